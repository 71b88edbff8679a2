"""Stacking 15-node wedges on a plan, between the surfaces of the layers.

Each layer is cut by sheets that follow the ground. Where a sheet is not wanted, or a layer pinches
out, its node is the one above it. The wedges there lose an edge or two, and still fit together.
"""

from __future__ import annotations

from itertools import pairwise

import attrs
import numpy as np

from slipfield import Array, Cells, Indices, Mesh, StudyError, Terrain
from slipfield._types import Mask
from slipfield_fe.mesh._element_mesh import ElementMesh
from slipfield_fe.terrain._plan import Plan
from slipfield_meshing._wireframe import distinct_sides, side_keys

# The corners that each of a wedge's other nodes lies between, and the order of all fifteen.
_EDGES = np.array([[0, 1], [1, 2], [2, 0], [3, 4], [4, 5], [5, 3], [0, 3], [1, 4], [2, 5]])
_ORDER = [0, 1, 2, 6, 7, 8, 3, 4, 5, 9, 10, 11, 12, 13, 14]

_STEEPEST_SHEET = 0.7  # rise over run. Sheets that followed a steep face would shear the wedges
# Judgements, between the number of wedges and their shape.
_GROWTH = 2.5  # of the space between sheets, from one to the next, below the slide
_CLEARANCE = 0.45  # of that space, between a sheet and a layer's surface
_SKIN = 0.2  # of a wedge's height: the row on a layer's floor
_SLIVER = 0.1  # of a layer's thickness at the next point, and of a wedge's height: it has ended
_FILM = 1e-3  # of a wedge's height: a thinner layer would spoil the factor in single precision


@attrs.frozen(eq=False)
class Wedges:
    """A mesh of wedges, and where each of its parts stands on the plan."""

    mesh: ElementMesh
    plan: Plan
    triangles: Indices
    """The plan's triangle (m,) over each wedge."""
    verticals: Indices
    """The plan's point (c,) over each corner. The corners of a vertical run from the top down."""
    ground: Array
    """The level (p,) of the mesh's surface at the plan's points, in m."""
    datum: Array
    """The level (p,) from which the sheets are spaced, in m."""
    on_edge: Mask
    """Which nodes lie on the edge of the terrain."""

    def depths_below(self, levels: Array) -> Array:
        """How far (m,) each wedge's centre lies below a surface with these levels (p,), in m."""
        above = levels[self.plan.triangles].mean(axis=1)[self.triangles]
        return above - self.mesh.cells.centres[:, 1]


def stack(terrain: Terrain, plan: Plan, heights: Array, depth: float, rough: bool) -> Wedges:
    """The wedges under a plan.

    Parameters
    ----------
    terrain, plan
        The surfaces, and the triangles on which they are taken to be flat.
    heights
        The height (p,) that a wedge should have at each of the plan's points, in m.
    depth
        Below which the wedges grow taller, in m.
    rough
        Whether the soil at the terrain's edges is fixed, or on rollers.
    """
    boundaries = _without_slivers(terrain.boundaries(*plan.points.T), plan, heights.min())
    datum = _datum(plan, boundaries[0])
    levels, layers = _levels(boundaries, datum, heights, depth)
    corners, verticals, numbers = _corners(plan, levels)

    # A wedge lies between two faces of one triangle, wherever they do not wholly coincide.
    faces = numbers[:, plan.triangles]
    has_volume = (faces[1:] != faces[:-1]).any(axis=2)
    triangles, rows = np.nonzero(has_volume.T)
    if not len(rows):
        fix = "Lower terrain.base, or give a smaller element_size."
        raise StudyError("the mesh finds no soil above the firm base", fix)
    wedges = np.hstack([faces[rows, triangles], faces[rows + 1, triangles]])
    used, wedges = np.unique(wedges, return_inverse=True)
    wedges = wedges.reshape(-1, 6)
    corners, verticals = corners[used], verticals[used]
    on_base = np.isin(used, numbers[-1])

    elements, parents = _with_middles(wedges, len(corners))
    held = _held_by_edges(plan, verticals[parents])
    on_edge = held[:, 0] | held[:, 1]
    fixed = np.insert(held, 1, False, axis=1)
    fixed[on_base[parents].all(axis=1) | (on_edge & rough)] = True

    _, uppermost = np.unique(triangles, return_index=True)
    materials = np.take(terrain.materials, layers[rows])
    mesh = ElementMesh(
        nodes=corners[parents].mean(axis=1),
        elements=elements,
        fixed=fixed,
        ground=elements[uppermost, :6],
        cells=_cells(corners, wedges, plan.areas[triangles], materials),
    )
    return Wedges(mesh, plan, triangles, verticals, boundaries[0], datum, on_edge)


def sheet_depths(height: float, depth: float, deepest: float) -> Array:
    """How far below the datum the sheets lie, down to ``deepest``, in m."""
    depths = list(height * np.arange(np.ceil(min(depth, deepest) / height) + 1))
    step = height
    while depths[-1] < deepest:
        step *= _GROWTH
        depths.append(depths[-1] + step)
    return np.array(depths)


def _without_slivers(boundaries: Array, plan: Plan, height: float) -> Array:
    """The layers' surfaces (l + 1, p), with each layer ended where it has all but pinched out."""
    boundaries = boundaries.copy()
    for top, bottom in pairwise(boundaries):
        thickness = top - bottom
        beside = np.zeros_like(thickness)
        np.maximum.at(beside, plan.sides, thickness[plan.sides[:, ::-1]])
        has_ended = thickness < np.clip(_SLIVER * beside, _FILM * height, _SLIVER * height)
        bottom[has_ended] = top[has_ended]
    return boundaries


def _datum(plan: Plan, ground: Array) -> Array:
    """The highest surface (p,) that is nowhere above the ground, and nowhere steep."""
    ends = np.vstack([plan.sides, plan.sides[:, ::-1]])
    rises = _STEEPEST_SHEET * np.linalg.norm(np.diff(plan.points[ends], axis=1)[:, 0], axis=1)
    datum = ground.copy()
    while (datum[ends[:, 0]] > datum[ends[:, 1]] + rises).any():
        np.minimum.at(datum, ends[:, 0], datum[ends[:, 1]] + rises)
    return datum


def _levels(boundaries: Array, datum: Array, heights: Array, depth: float) -> tuple[Array, Indices]:
    """The levels (k + 1, p) of the wedges' faces from the top down, and each row's layer (k,)."""
    height = float(heights.min())
    above = np.arange(-np.ceil((boundaries[0] - datum).max() / height) - 1, 0)
    below = sheet_depths(height, depth, (datum - boundaries[-1]).max())
    depths = np.concatenate([height * above, below])
    sheets, spaces = datum - depths[:, None], np.gradient(depths)[:, None]

    # Where the triangles are large, only every second, fourth or eighth sheet is kept.
    strides = 2 ** np.floor(np.log2(np.maximum(heights / spaces, 1))).astype(int)
    is_wanted = (np.arange(len(depths)) - len(above))[:, None] % strides == 0
    clearance = _CLEARANCE * spaces * strides

    levels, layers = [boundaries[:1]], []
    for layer, (top, bottom) in enumerate(pairwise(boundaries)):
        # A slide often runs along a layer's floor, where a thin row gives it a sharp slip.
        is_in_reach = (datum - bottom < depth + height) & (heights < 2 * height)
        has_skin = is_in_reach & (top - bottom > 3 * _SKIN * height)
        floor = bottom + _SKIN * height * has_skin
        is_kept = is_wanted & (sheets < top - clearance) & (sheets > floor + clearance)
        is_kept = np.vstack([is_kept, has_skin])
        own = np.where(is_kept, np.vstack([sheets, floor]), top)[is_kept.any(axis=1)]
        levels += [np.minimum.accumulate(own), bottom[None]]
        layers += [layer] * (len(own) + 1)
    return np.vstack(levels), np.array(layers)


def _corners(plan: Plan, levels: Array) -> tuple[Array, Indices, Indices]:
    """The distinct corners (c, 3), the plan's point (c,) over each, and the corner at each level.

    ``levels`` is (k + 1, p), and so is the last result. A vertical is numbered downward.
    """
    is_new = np.vstack([np.ones(len(plan.points), bool), levels[1:] < levels[:-1]]).T
    numbers = np.cumsum(is_new).reshape(is_new.shape) - 1
    verticals, _ = np.nonzero(is_new)
    corners = np.insert(plan.points[verticals], 1, levels.T[is_new], axis=1)
    return corners, verticals, numbers.T


def _with_middles(wedges: Indices, count: int) -> tuple[Indices, Indices]:
    """Each wedge's nodes (m, 15), and the two corners (p, 2) that each node lies between."""
    edges = wedges[:, _EDGES]
    has_length = edges[..., 0] != edges[..., 1]
    distinct = distinct_sides(edges[has_length])
    middles = edges[..., 0].copy()  # an edge of no length has its corner as its middle
    middles[has_length] = count + distinct.numbers
    of_corners = np.arange(count).repeat(2).reshape(-1, 2)
    parents = np.vstack([of_corners, distinct.ends])
    return np.ascontiguousarray(np.hstack([wedges, middles])[:, _ORDER]), parents


def _held_by_edges(plan: Plan, between: Indices) -> Mask:
    """Whether x and z (p, 2) are held, for nodes that lie between two points (p, 2) of the plan.

    A roller can only run along an axis, so an oblique edge holds both.
    """
    outline = plan.sides[plan.on_outline]
    spans = abs(np.diff(plan.points[outline], axis=1)[:, 0])
    held = []
    for across in (spans[:, ::-1] > 1e-6 * spans).T:
        sides = outline[across]
        upright = sides.reshape(-1, 1).repeat(2, axis=1)
        held.append(np.isin(side_keys(between), side_keys(np.vstack([sides, upright]))))
    return np.column_stack(held)


def _cells(corners: Array, wedges: Indices, areas: Array, materials: Indices) -> Cells:
    """A box at each centroid, square in plan, with the wedge's volume."""
    tops, bottoms = corners[wedges[:, :3]], corners[wedges[:, 3:]]
    heights = (tops - bottoms)[..., 1]
    total = heights.sum(axis=1, keepdims=True)
    shares = (heights + total) / (4 * total)
    centres = (shares[..., None] * (tops + bottoms) / 2).sum(axis=1)
    sizes = np.column_stack([np.sqrt(areas), total / 3, np.sqrt(areas)])
    shapes = Mesh(points=corners, elements=wedges[:, [0, 1, 2, 2, 3, 4, 5, 5]])
    return Cells(centres=centres, sizes=sizes, materials=materials, mesh=shapes)
