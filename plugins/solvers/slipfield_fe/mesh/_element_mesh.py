"""A finite-element mesh: its nodes, its restraints and its cells."""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np
import shapely

from slipfield import Array, Cells, Indices, Mesh, Section
from slipfield._types import Mask
from slipfield_meshing._wireframe import distinct_sides, sides_of


class Contacts(NamedTuple):
    """The j points at which the two faces of a joint touch."""

    nodes: Indices = np.empty((0, 2), int)
    """The node on each face (j, 2). The second is -1 on the firm base."""
    elements: Indices = np.empty((0, 2), int)
    """The element behind each face (j, 2). Against a beam or the base, the first is repeated."""
    normals: Array = np.empty((0, 2))
    """From the first face to the second (j, 2)."""
    lengths: Array = np.empty(0)
    """The length of joint (j,) that each stands for, in m."""
    owners: Indices = np.empty(0, int)
    """Each point's joint (j,)."""
    faces: Indices = np.empty(0, int)
    """2 where a joint lines both faces of a beam (j,), and otherwise 1."""
    grips: Mask = np.empty(0, bool)
    """False (j,) at the buried tip of a beam. Both its faces touch one node of the soil there, so
    neither could dilate, and any friction would lock it."""


class BeamNodes(NamedTuple):
    """The s links of a beam, in order."""

    ends: Indices
    """The nodes (s, 2) that each joins."""
    turns: Indices
    """A node (s,) whose only unknown stands for the link's rotation."""
    elements: Indices
    """An element (s,) beside each."""


@attrs.frozen(kw_only=True, eq=False)
class ElementMesh:
    """Elements with straight sides, in 2-D or 3-D, in the user's coordinates."""

    nodes: Array
    """Coordinates (p, d). The corners come first, and are the points of ``shapes``."""
    elements: Indices
    """Each element's nodes (m, a) in the order of its reference element, then -1 to fill."""
    fixed: Mask
    """Which displacements (p, d) are held at zero."""
    ground: Indices
    """The nodes of each element side on the ground, as a reference element orders them: (g, 2)
    or (g, 3) from left to right, or (g, 8) in 3-D."""
    cells: Cells
    """One cell an element."""
    contacts: Contacts = attrs.field(factory=Contacts)
    """Of the joints."""
    beams: tuple[BeamNodes, ...] = ()
    uncut: Mesh | None = None
    """With beams or joints, the ``shapes`` as they were before each face got its own corners."""

    @property
    def dimension(self) -> int:
        """2 for a section and 3 for a solid."""
        return self.nodes.shape[1]

    @property
    def node_counts(self) -> Indices:
        """How many nodes each element (m,) has."""
        return (self.elements >= 0).sum(axis=1)

    @property
    def shapes(self) -> Mesh:
        """The elements by their corners alone."""
        assert self.cells.mesh is not None
        return self.cells.mesh

    @property
    def length(self) -> float:
        """Along the crest, in m. A section stands for 1 m."""
        return float(np.ptp(self.nodes[:, 2])) if self.dimension == 3 else 1.0


def plane_mesh(shapes: Mesh, section: Section, *, quadratic: bool = True) -> ElementMesh:
    """Turn quadrilaterals and triangles into elements, with 8 and 6 nodes or with 4 and 3.

    The firm base is fixed, and the sides are on rollers.
    """
    corners, nodes = shapes.elements, shapes.points
    sides = sides_of(corners)
    is_real = sides[..., 0] != sides[..., 1]  # a triangle repeats its last corner
    edges, numbers, uses = distinct_sides(sides[is_real])
    middles = nodes[edges].mean(axis=1)

    elements = np.where(is_real, corners, -1)
    if quadratic:
        middle_nodes = np.full_like(corners, -1)
        middle_nodes[is_real] = len(nodes) + numbers
        elements = np.hstack([elements, middle_nodes])
        edges = np.column_stack([edges, len(nodes) + np.arange(len(edges))])
        nodes = np.vstack([nodes, middles])

    outer = edges[uses == 1]
    on_ground, on_base, on_sides = _boundary_of(section, middles[uses == 1])
    fixed = np.zeros(nodes.shape, bool)
    fixed[outer[on_base]] = True
    fixed[outer[on_sides], 0] = True
    ground = outer[on_ground]
    ground[:, [0, 1]] = ground[:, [1, 0]]  # the outline runs anticlockwise, so from the right
    return ElementMesh(
        nodes=nodes,
        elements=_gaps_last(elements),
        fixed=fixed,
        ground=ground,
        cells=_cells(shapes, section),
    )


def materials_at(section: Section, centres: Array) -> Indices:
    """Each element's material. A sliver that rounding left outside takes the nearest one."""
    materials = section.material_at(centres)
    strays = shapely.points(centres[materials < 0])
    distances = [shapely.distance(shapely.Polygon(each), strays) for each in section.polygons]
    materials[materials < 0] = np.take(section.materials, np.argmin(distances, axis=0))
    return materials


def stretches(x: Array) -> list[Indices]:
    """Elements, given by their corners' x (k, c), in groups that overlap, from left to right."""
    lefts, rights = x.min(axis=1), x.max(axis=1)
    order = np.argsort(lefts)
    # A stretch ends where the next element starts beyond all those before it.
    reached = np.maximum.accumulate(rights[order])
    gaps = np.flatnonzero(lefts[order][1:] > reached[:-1]) + 1
    return np.split(order, gaps)


def _gaps_last(elements: Indices) -> Indices:
    """The elements with their -1s moved to the end, and without columns that hold nothing else."""
    order = np.argsort(elements < 0, axis=1, kind="stable")
    most_nodes = (elements >= 0).sum(axis=1).max()
    return np.take_along_axis(elements, order, axis=1)[:, :most_nodes]


def _boundary_of(section: Section, points: Array) -> tuple[Mask, Mask, Mask]:
    """Which points (k, 2) of the outline are on the ground, on the base and on a side."""
    lines = [section.ground, section.base]
    for end in (0, -1):
        top, foot = section.ground[end], section.base[end]
        if (top != foot).any():
            lines.append(np.array([top, foot]))
    places = shapely.points(points)
    distances = [shapely.distance(shapely.LineString(line), places) for line in lines]
    nearest = np.argmin(distances, axis=0)
    return nearest == 0, nearest == 1, nearest > 1


def _cells(shapes: Mesh, section: Section) -> Cells:
    """A box at each centroid with the element's area and the proportions of its extent."""
    corners = shapes.points[shapes.elements]
    polygons = shapely.polygons(corners - corners[:, :1])  # map coordinates would lose digits
    centres = shapely.get_coordinates(shapely.centroid(polygons)) + corners[:, 0]
    extents = np.ptp(corners, axis=1)
    sizes = extents * np.sqrt(shapely.area(polygons) / extents.prod(axis=1))[:, None]
    materials = materials_at(section, centres)
    return Cells(centres=centres, sizes=sizes, materials=materials, mesh=shapes)
