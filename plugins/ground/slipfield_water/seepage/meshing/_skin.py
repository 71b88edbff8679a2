"""Rows of points that follow sloping ground, in place of the lattice just under it.

A wetting front runs parallel to the ground. Where the elements do too, they can be halved across
the front alone, which takes a fraction of the nodes that halving them both ways would.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from slipfield import Array
from slipfield_water.seepage._domain import OPEN_KINDS, Domain
from slipfield_water.seepage._mesh import tolerance_of

# All are in elements, and are judgements between well-shaped triangles and their number.
_DEPTHS = (0.7, 1.6, 2.6)
_CLEAR_OF_LINES = 0.45
_CLEAR_OF_SKIN = 0.4
_CLEAR_OF_LATTICE = 0.75


def with_skin(domain: Domain, lines: Sequence[Array], lattice: Array) -> Array:
    """The free points (p, 2) of a mesh, given the points (j, 2) along each straight line of it."""
    size, outline = domain.size, shapely.Polygon(domain.outline)
    roots, inwards = _roots(domain, lines)
    depths = size * np.repeat(_DEPTHS, len(roots))
    points = np.tile(roots, (len(_DEPTHS), 1))
    points += depths[:, None] * np.tile(inwards, (len(_DEPTHS), 1))

    places = shapely.points(points)
    every_line = shapely.MultiLineString([line[[0, -1]] for line in lines])
    is_clear = shapely.contains(outline, places)
    is_clear &= shapely.distance(every_line, places) > _CLEAR_OF_LINES * size
    # Inside a corner, a row stops where it meets that of the other side.
    is_clear &= shapely.distance(outline.exterior, places) > 0.8 * depths
    points = points[is_clear]
    if not len(points):
        return lattice
    crowded = KDTree(points).query_pairs(_CLEAR_OF_SKIN * size, output_type="ndarray")
    points = np.delete(points, _later_of(crowded), axis=0)
    to_skin, _ = KDTree(points).query(lattice)
    return np.vstack([points, lattice[to_skin > _CLEAR_OF_LATTICE * size]])


def _later_of(pairs: Array) -> list[int]:
    """Enough points to leave out that no pair (k, 2) remains."""
    left_out: set[int] = set()
    for earlier, later in sorted(pairs.tolist()):
        if earlier not in left_out:
            left_out.add(later)
    return sorted(left_out)


def _roots(domain: Domain, lines: Sequence[Array]) -> tuple[Array, Array]:
    """The points (k, 2) on sloping open ground, and the step (k, 2) from each to a depth of 1 m."""
    near = 20 * tolerance_of(domain)
    kinds = (*OPEN_KINDS, "flux")
    opened = shapely.MultiLineString(
        [each.line for each in domain.boundaries if each.kind in kinds]
    )
    regions = [shapely.Polygon(polygon) for polygon in domain.polygons]
    points: list[Array] = [np.zeros((0, 2))]
    steps: list[Array] = [np.zeros((0, 2))]
    for line in lines:
        (run, rise), middle = line[-1] - line[0], (line[0] + line[-1]) / 2
        if min(abs(run), abs(rise)) < near or not opened.dwithin(shapely.Point(middle), near):
            continue
        for normal in np.outer([1, -1], [-rise, run]) / np.hypot(run, rise):
            for region in np.flatnonzero(shapely.contains_xy(regions, *(middle + near * normal))):
                soil = domain.soils[domain.materials[region]]
                # This is square to the ground on the scale at which the soil is isotropic.
                conducted = normal * [1, soil.ratio if soil else 1]
                points.append(line)
                steps.append(np.tile(conducted / (conducted @ normal), (len(line), 1)))
    roots, shared = np.unique(np.vstack(points), axis=0, return_inverse=True)
    summed = np.zeros_like(roots)
    np.add.at(summed, shared.ravel(), np.vstack(steps))
    return roots, summed / np.bincount(shared.ravel())[:, None]
