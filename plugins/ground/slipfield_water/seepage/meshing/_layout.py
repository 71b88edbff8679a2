"""Laying triangles out on a square lattice, so that they follow the regions and can be refined.

The flow along a side that faces an obtuse corner runs uphill. Right-angled triangles have no such
corner, and keep that property when either axis is stretched for an anisotropic soil.
"""

from __future__ import annotations

import attrs
import numpy as np
import shapely

from slipfield import Array, Indices
from slipfield._types import Mask
from slipfield_meshing._lattice import lattice
from slipfield_meshing._wireframe import Wireframe, long_sides, pieces_of, side_keys
from slipfield_water.seepage._domain import Boundary, Domain
from slipfield_water.seepage._mesh import Triangles, tolerance_of
from slipfield_water.seepage.meshing._skin import with_skin

# These are judgements, between well-shaped triangles and their number.
_CLEARANCE = 0.45  # of an element, between a boundary and the lattice
_OBTUSE = np.cos(np.radians(110))
_MENDING_ROUNDS = 3
_OFF_CENTRE = 0.42  # of a side's length. Splitting it any nearer to an end would make a sliver
SLENDER = 0.45  # of a triangle's longest side: a shorter side is not halved


@attrs.frozen(eq=False)
class Layout:
    """The points of a domain's mesh, and the edges between them that it must follow."""

    domain: Domain
    wireframe: Wireframe

    @classmethod
    def of(cls, domain: Domain) -> Layout:
        """A lattice, with points on the boundaries that line up with it."""
        outline = shapely.Polygon(domain.outline)
        left, bottom, right, top = outline.bounds
        middle, size = (left + right) / 2, domain.size  # the same if the section is mirrored
        segments = _segments(domain)
        lines = [_divided(start, end, (middle, bottom), size) for start, end in segments]

        levels = bottom + size * np.arange(np.ceil((top - bottom) / size))
        inner = lattice(outline, levels, size, origin=middle, staggered=False)
        inner = inner[np.lexsort((inner[:, 1], inner[:, 0]))]  # column by column
        tree = shapely.STRtree(shapely.linestrings(segments))
        too_near, _ = tree.query(shapely.points(inner), "dwithin", _CLEARANCE * size)
        inner = np.delete(inner, too_near, axis=0)
        if domain.times:
            inner = with_skin(domain, lines, inner)
        return cls(domain, Wireframe.of(lines, inner))

    def meshed(self) -> tuple[Layout, Triangles]:
        """The triangles, with any edge split that an obtuse corner faces, as in a thin seam."""
        layout, mesh = self, self.triangulated()
        for _ in range(_MENDING_ROUNDS):
            edges, feet = layout._faced_by_obtuse(mesh)
            if not len(edges):
                break
            layout = Layout(self.domain, layout.wireframe.split(edges, feet))
            mesh = layout.triangulated()
        return layout, mesh

    def refined(self, mesh: Triangles, marked: Mask) -> Layout:
        """With the sides of the marked triangles (m,) halved."""
        sides = long_sides(mesh.points, mesh.corners[marked], SLENDER)
        return self.halved(sides)

    def halved(self, sides: Indices) -> Layout:
        """With a new point in the middle of each of these sides (s, 2)."""
        return Layout(self.domain, self.wireframe.halved(sides))

    def _stretches(self) -> Array:
        """For each soil, what y is multiplied by to make it isotropic."""
        return np.array([soil.ratio**-0.5 if soil else 1.0 for soil in self.domain.soils])

    def _faced_by_obtuse(self, mesh: Triangles) -> tuple[Indices, Array]:
        """The edges (k, 2) that an obtuse corner faces, and that corner's foot (k, 2) on each."""
        is_edge = np.isin(side_keys(mesh.sides), side_keys(self.wireframe.edges))
        triangle, side = np.nonzero(is_edge)
        edges = mesh.sides[triangle, side]
        start, end = mesh.points[edges.T]
        apex = mesh.points[mesh.corners[triangle, side]]
        scale = np.ones_like(apex)
        scale[:, 1] = self._stretches()[mesh.materials[triangle]]
        to_start, to_end = (start - apex) * scale, (end - apex) * scale

        cosine = (to_start * to_end).sum(axis=1) / np.hypot(*to_start.T) / np.hypot(*to_end.T)
        span = to_start - to_end
        share = (to_start * span).sum(axis=1) / (span**2).sum(axis=1)
        faced = (cosine < _OBTUSE) & (abs(share - 0.5) < _OFF_CENTRE)
        feet = start + share[:, None] * (end - start)
        return edges[faced], feet[faced]

    def triangulated(self) -> Triangles:
        """Each soil's triangles are Delaunay on the scale at which that soil is isotropic."""
        domain, points = self.domain, self.wireframe.points
        stretches = self._stretches()[list(domain.materials)]
        corners, materials = [], []
        for stretch in dict.fromkeys(stretches.tolist()):
            triangles = self.wireframe.triangles(stretch)
            centres = points[triangles].mean(axis=1)
            regions = np.full(len(triangles), -1)
            for index, polygon in enumerate(domain.polygons):
                regions[shapely.intersects_xy(shapely.Polygon(polygon), *centres.T)] = index
            own = stretches[regions] == stretch
            corners.append(triangles[own])
            materials.append(np.take(domain.materials, regions[own]))
        return Triangles(points, np.vstack(corners), np.concatenate(materials))


def _segments(domain: Domain) -> Array:
    """The sides (k, 2, 2) of the regions, cut-offs and drains, split where anything meets them."""
    near = 10 * tolerance_of(domain)
    rings = [np.array([*polygon, polygon[0]]) for polygon in domain.polygons]
    marks: list[Array | tuple[float, float]] = []
    for boundary in domain.boundaries:
        marks += [boundary.line[0], boundary.line[-1]]
    for boundary in domain.boundaries:
        marks.extend(_shores(boundary))
    lines = list(rings)
    for wall in domain.walls_and_drains:
        others = [shapely.LineString(line) for line in lines]
        crossings = shapely.intersection(shapely.LineString(wall), others)
        marks += [*wall, *shapely.get_coordinates(crossings)]
        lines.append(np.array(wall))

    points = np.unique(np.vstack(rings), axis=0)
    for mark in marks:
        if np.hypot(*(points - mark).T).min() > near:
            points = np.vstack([points, mark])
    return _split_at(np.vstack([pieces_of(line) for line in lines]), points, near)


def _split_at(sides: Array, points: Array, near: float) -> Array:
    """The distinct pieces (k, 2, 2) into which points cut the sides that they lie ``near``."""
    tree = shapely.STRtree(shapely.points(points))
    side, point = tree.query(shapely.linestrings(sides), "dwithin", near)
    starts, ends = sides[side, 0], sides[side, 1]
    along = ((points[point] - starts) * (ends - starts)).sum(axis=1)
    order = np.lexsort((along, side))
    side, point = side[order], point[order]
    pieces = np.column_stack([point[:-1], point[1:]])[side[:-1] == side[1:]]
    return points[np.unique(np.sort(pieces, axis=1), axis=0)]


def _shores(boundary: Boundary) -> Array:
    """Where (k, 2) a head meets its own line, unless that is all but at a corner."""
    if boundary.kind != "head":
        return np.empty((0, 2))
    line = np.array(boundary.line)
    starts, spans = line[:-1], np.diff(line, axis=0)
    with np.errstate(all="ignore"):  # a level piece never meets it
        share = (boundary.value - starts[:, 1]) / spans[:, 1]
    met = abs(share - 0.5) < 0.499
    return starts[met] + share[met, None] * spans[met]


def _divided(start: Array, end: Array, origin: tuple[float, float], size: float) -> Array:
    """Points along a side, where it crosses the lattice's columns or, if it is steep, its rows."""
    axis = int(abs(end - start).argmax())
    first = (start[axis] - origin[axis]) / size
    last = (end[axis] - origin[axis]) / size
    crossed = np.arange(np.ceil(min(first, last) + _CLEARANCE), max(first, last) - _CLEARANCE)
    shares = np.sort((crossed - first) / (last - first))
    return np.vstack([start, start + shares[:, None] * (end - start), end])
