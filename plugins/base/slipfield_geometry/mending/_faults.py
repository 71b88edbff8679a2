"""The faults that keep some regions from being one section: overlaps, gaps and overhangs."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import shapely

from slipfield import Array, Indices, StudyError
from slipfield_geometry._messages import Names, patch, place
from slipfield_geometry._polygons import Ring
from slipfield_geometry.mending._outline import from_bottom_left
from slipfield_geometry.mending._snapping import edges

_SLIVER = 0.06
"""A notch whose width is less than this share of its depth is a gap. It is a judgement: a trench
is wider, and two edges that were meant to coincide are closer."""
_INTERIORS_MEET = "T********"  # in shapely's notation for how two shapes relate
_CLOSE = "Give neighbouring regions the same corners along their common edge."


def check_simple(ring: Ring, region: int, names: Names) -> None:
    """Refuse a polygon that has no area, or that crosses or touches itself."""
    if len(ring) < 3 or not shapely.multipoints(ring).convex_hull.area:
        where = f", at {place(ring[0])}," if ring else ""
        fix = "Give at least three corners that are not on one line."
        raise names.fault(f"{{}}{where} has no area", fix, region)
    # The reason ends with the place, as in "Self-intersection[2 5]".
    crossing = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(shapely.Polygon(ring)))
    if crossing:
        where = place([float(value) for value in crossing.groups()])
        fix = "List its corners in order round the edge, each once."
        raise names.fault(f"{{}} crosses or touches itself at {where}", fix, region)


def outline_of(rings: Sequence[Ring], names: Names) -> Ring:
    """The outer edge of rings that share their corners. They must fill it exactly once."""
    shapes = np.array([shapely.Polygon(ring) for ring in rings])
    tree = shapely.STRtree(shapes)
    _check_overlaps(tree, names)
    main, *apart = sorted(shapely.get_parts(shapely.union_all(shapes)), key=lambda part: -part.area)
    if apart:
        raise _not_joined(min(apart, key=main.distance), main, tree, names)
    if main.interiors:
        hole = max(map(shapely.Polygon, main.interiors), key=lambda part: part.area)
        beside = [i for i in sorted(tree.query(hole)) if hole.intersection(shapes[i]).length]
        raise names.fault(f"there is a gap between {{}} {patch(hole)}", _CLOSE, *beside)
    return list(shapely.orient_polygons(main).exterior.coords[:-1])


def _check_overlaps(tree: shapely.STRtree, names: Names) -> None:
    shapes = tree.geometries
    for one, shape in enumerate(shapes):
        for other in sorted(tree.query(shape, "intersects")):
            if other < one and shape.relate_pattern(shapes[other], _INTERIORS_MEET):
                problem = f"{{}} overlap {patch(shape.intersection(shapes[other]))}"
                fix = f"{_CLOSE} A lens must lie wholly inside one region."
                raise names.fault(problem, fix, one, other)


def _not_joined(
    piece: shapely.Polygon, main: shapely.Polygon, tree: shapely.STRtree, names: Names
) -> StudyError:
    """The error for soil that lies apart from the rest. It names the region on each side."""
    bridge = shapely.shortest_line(piece, main)
    start, end = map(place, bridge.coords)
    if bridge.length:
        how = f"a gap of {bridge.length:.3g} m runs from {start} to {end}"
    else:
        how = f"they touch only at {start}, with a gap beside it"
    nearest = []
    for part, bridge_end in zip((piece, main), shapely.points(bridge.coords), strict=True):
        regions = tree.query(part, "covers")
        nearest.append(regions[shapely.distance(bridge_end, tree.geometries[regions]).argmin()])
    return names.fault(f"{{}} are not joined: {how}", _CLOSE, *nearest)


def check_outline(
    rings: Sequence[Ring], outline: Ring, tolerance: float, names: Names, may_overhang: bool
) -> None:
    """Refuse a sliver of a gap that opens to the outside, and an overhang if it is not allowed."""
    outline = from_bottom_left(outline)
    region_of_edge = {edge: index for index, ring in enumerate(rings) for edge in edges(ring)}
    regions = np.array([region_of_edge.get(edge, 0) for edge in edges(outline)])
    closed = np.array([*outline, outline[0]])
    _check_slivers(closed, regions, tolerance, names)
    _check_overhangs(closed, regions, names, may_overhang)


def _check_overhangs(closed: Array, regions: Indices, names: Names, may_overhang: bool) -> None:
    """The outline must run to the right along the base, and then to the left along the ground."""
    runs = np.diff(closed[:, 0])
    on_base = np.arange(len(runs)) < np.argmax(closed[:, 0])
    backward = np.flatnonzero(np.where(on_base, runs < 0, (runs > 0) & (not may_overhang)))
    if backward.size:
        edge = backward[0]
        what = "the base doubles back" if on_base[edge] else "the ground overhangs"
        raise names.fault(
            f"{what} from {place(closed[edge])} to {place(closed[edge + 1])}, along {{}}",
            "Close any gap there: soil must be unbroken from the base up to the ground.",
            regions[edge],
        )


def _check_slivers(closed: Array, regions: Indices, tolerance: float, names: Names) -> None:
    """Go equally far both ways from each re-entrant corner. In a sliver, those places are close."""
    steps = np.diff(closed, axis=0)
    along = np.concatenate([[0], np.cumsum(np.hypot(*steps.T))])
    perimeter = along[-1]
    before = np.roll(steps, 1, axis=0)
    turns_clockwise = before[:, 0] * steps[:, 1] < before[:, 1] * steps[:, 0]
    tips = np.flatnonzero(turns_clockwise)
    soil = shapely.Polygon(closed)
    depth = perimeter / 3
    while depth > 10 * tolerance:
        reached = (along[tips] + [[depth], [-depth]]) % perimeter  # (2, tips)
        walls = np.stack([np.interp(reached, along, axis) for axis in closed.T], axis=-1)
        wall_regions = regions[np.searchsorted(along[1:-1], reached)]
        widths = np.hypot(*(walls[0] - walls[1]).T)
        is_narrow = widths < _SLIVER * depth
        for notch in np.flatnonzero(is_narrow & (wall_regions[0] != wall_regions[1])):
            if not shapely.contains_xy(soil, *walls[:, notch].mean(axis=0)):
                raise names.fault(
                    f"a thin gap opens between {{}} from {place(closed[tips[notch]])}; it is "
                    f"{widths[notch]:.3g} m wide at {place(walls[0, notch])}",
                    _CLOSE,
                    *wall_regions[:, notch],
                )
        depth /= 1.5
