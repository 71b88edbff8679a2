"""Uplift-Van's surfaces: an active arc, a level stretch and a passive arc."""

from __future__ import annotations

import math

from slipfield import Array
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._arcs import trace_arc
from slipfield_lem.slices._choosing import ACTIVE, FLOOR, LEVEL, A, B, T
from slipfield_lem.slices._compile import routine
from slipfield_lem.slices._cracks import entry_point
from slipfield_lem.slices._records import Case, Terrain
from slipfield_lem.slices._strips import ground_point, level, strip_at, too_short


@routine
def trace_two_arcs(
    case: Case, ends: tuple[float, float, float, float], x1: float, x2: float, y: float, pieces: int
) -> int:
    """Join two ends by arcs that touch the level y at x₁ and x₂. Returns the line's size."""
    xa, ya, xb, yb = ends
    record, line = case.record, case.line
    first, second = math.hypot(x1 - xa, ya - y), math.hypot(xb - x2, yb - y)
    each = pieces / (first + second + x2 - x1)
    active, passive = max(int(each * first), pieces // 3), max(int(each * second), pieces // 4)
    circle = trace_arc((xa, ya, x1, y), math.atan2(ya - y, x1 - xa), active, line)
    record[r.CENTRE_X], record[r.CENTRE_Y], record[r.RADIUS] = x1, circle[1], circle[2]
    flat = math.ceil(each * (x2 - x1) - 1e-6)
    for p in range(1, flat):
        line[active + p, 0], line[active + p, 1] = x1 + (x2 - x1) * p / flat, y
    rest = line[active + flat :]
    circle = trace_arc((x2, y, xb, yb), math.atan2(yb - y, xb - x2), passive, rest)
    record[r.SECOND_X], record[r.SECOND_Y], record[r.FORM] = x2, circle[1], r.TWO_ARCS
    return active + flat + passive + 1


@routine
def lay_two_arcs(terrain: Terrain, case: Case, point: Array, pieces: int) -> int:
    """Trace the trial surface (a, b, t, active, level). Returns the line's size, or 0.

    t takes the level from the lower end down to the floor, or as far as the arcs can reach
    without overhanging. The other two share out the room that is left between the three parts.
    """
    xs, (low, high) = terrain.edges[:, r.X], terrain.rules.lowest
    xa, ya, _ = entry_point(terrain, case, point[A])
    xb, yb, _ = ground_point(terrain.edges, point[B])
    middle = 0.5 * (xa + xb)
    bed = level(xs, terrain.floors[int(point[FLOOR])], strip_at(xs, middle), middle)
    top, bottom = min(ya, yb, high), max(bed, 0.5 * (ya + yb + xa - xb), low)
    y = top + point[T] * (bottom - top)
    if too_short(terrain, point[A], point[B]) or bottom > top or y > min(ya, yb) - 1e-4 * (xb - xa):
        return 0
    first, last = xa + ya - y, xb - yb + y
    x1 = first + point[ACTIVE] * max(last - first, 0.0)
    x2 = x1 + point[LEVEL] * max(last - x1, 0.0)
    return trace_two_arcs(case, (xa, ya, xb, yb), x1, x2, y, pieces)
