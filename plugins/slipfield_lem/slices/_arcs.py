"""Circular trial surfaces: which arcs join two points of the ground, and the FS of one.

The arcs on one chord are nested, and θ, half the angle that an arc subtends, orders them by
depth. A trial circle is (a, b, t): the distances of its ends along the ground, and its place t
from 0 to 1 between the shallowest arc that stays under the ground and the deepest that stays
above a floor. The constraints on a search are then plain bounds.
"""

from __future__ import annotations

import math

from slipfield import Array
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._compile import helper, kernel
from slipfield_lem.slices._equilibrium import balance_circle, least_m
from slipfield_lem.slices._records import Case, Terrain
from slipfield_lem.slices._slicing import case_of, cut, ground_point

Chord = tuple[float, float, float, float]
"""x and y of the upper end, then of the lower."""

_FLATTEST = 0.01  # θ; in sand its FS is within 0.01 % of the plane's


@helper
def _touching(chord: Chord, xs: Array, ys: Array, lowered: float, first: int, last: int) -> float:
    """θ of the arc that first touches the line (xs, ys − lowered) in strips first to last.

    With u along the chord from its middle, v below it and h half its length, the arc through
    (u, v) has its centre d = (h² − u² − v²) / 2v above the chord. Along a straight piece, d is
    greatest at an end or at the tangent point. θ is zero if the line crosses the chord.
    """
    xa, ya, xb, yb = chord
    h = 0.5 * math.hypot(xb - xa, yb - ya)
    cos, sin = 0.5 * (xb - xa) / h, 0.5 * (ya - yb) / h
    greatest, u0, v0 = -math.inf, 0.0, 0.0
    for k in range(first, last + 2):
        x, y = xs[k] - 0.5 * (xa + xb), ys[k] - lowered - 0.5 * (ya + yb)
        u, v = x * cos - y * sin, -x * sin - y * cos
        if v > 0:
            greatest = max(greatest, (h * h - u * u - v * v) / (2 * v))
        if k > first:
            du, dv = u - u0, v - v0
            if v0 * v <= 0 and abs(u0 * dv - v0 * du) < h * abs(dv):
                return 0.0
            # d is stationary where a s² + 2 b s + c = 0, s being the share of the piece.
            square = du * du + dv * dv
            a, b = square * dv, square * v0
            c = 2 * v0 * (u0 * du + v0 * dv) + dv * (h * h - u0 * u0 - v0 * v0)
            root = math.sqrt(max(b * b - a * c, 0.0))
            s = -c / (b + root) if b > 0 else (root - b) / a
            if 0 < s < 1 and v0 + s * dv > 0:
                ut, vt = u0 + s * du, v0 + s * dv
                greatest = max(greatest, (h * h - ut * ut - vt * vt) / (2 * vt))
        u0, v0 = u, v
    return math.atan2(h, greatest)


@helper
def arc_range(terrain: Terrain, a: float, b: float, floor: int) -> tuple[Chord, float, float]:
    """The chord from a to b, and the least and greatest θ. No arc fits if they are reversed."""
    edges, hair = terrain.edges, terrain.hair
    xa, ya, first = ground_point(edges, a)
    xb, yb, last = ground_point(edges, b)
    chord = (xa, ya, xb, yb)
    if b - a < terrain.min_length:
        return chord, 1.0, 0.0
    h = 0.5 * math.hypot(xb - xa, yb - ya)
    least = _FLATTEST
    for k in range(first + 1, last + 1):
        x, y = edges[k, r.X] - 0.5 * (xa + xb), edges[k, r.GROUND] - 0.5 * (ya + yb)
        v = (x * (yb - ya) - y * (xb - xa)) / (2 * h)
        if v > hair:
            least = max(least, math.atan2(2 * v * h, h * h - x * x - y * y))
    xs = edges[:, r.X]
    if terrain.min_depth > 0:
        least = max(least, _touching(chord, xs, edges[:, r.GROUND], terrain.min_depth, first, last))
    overhang = math.atan2(xb - xa, abs(yb - ya))
    return (
        chord,
        least,
        min(overhang, _touching(chord, xs, terrain.floors[floor], hair, first, last)),
    )


@helper
def trace_arc(chord: Chord, theta: float, pieces: int, line: Array) -> tuple[float, float, float]:
    """Put equally spaced points of the arc in ``line``. Returns its centre and radius."""
    xa, ya, xb, yb = chord
    offset = 0.5 / math.tan(theta)
    xc, yc = 0.5 * (xa + xb) + offset * (ya - yb), 0.5 * (ya + yb) + offset * (xb - xa)
    cos, sin = math.cos(2 * theta / pieces), math.sin(2 * theta / pieces)
    x, y = xa - xc, ya - yc
    for p in range(1, pieces):
        x, y = x * cos - y * sin, x * sin + y * cos
        line[p, 0], line[p, 1] = xc + x, yc + y
    line[0, 0], line[0, 1], line[pieces, 0], line[pieces, 1] = chord
    return xc, yc, math.hypot(x, y)


@helper
def arc_fs(
    terrain: Terrain, case: Case, chord: Chord, theta: float, pieces: int, final: bool
) -> float:
    """The FS of one arc, infinite if it has none. A ``final`` one is described in the record."""
    slices, record = case.slices, case.record
    xc, yc, radius = trace_arc(chord, theta, pieces, case.line)
    count, arm = cut(terrain, case, pieces + 1), radius * math.cos(theta / pieces)
    fs, lam, estimate = balance_circle(slices, count, (xc, yc), arm, terrain.method, final)
    record[r.TRIALS] += 1
    if math.isnan(fs):
        record[r.UNCONVERGED] += 1
        if estimate < record[r.LEAST_UNCONVERGED]:
            record[r.LEAST_UNCONVERGED] = estimate
        return math.inf
    if final:
        record[r.FS], record[r.LAMBDA], record[r.CIRCLE_ESTIMATE] = fs, lam, estimate
        record[r.CENTRE_X], record[r.CENTRE_Y], record[r.RADIUS] = xc, yc, radius
        record[r.LEAST_M] = least_m(slices, count, fs, lam)[0]
    return fs


@kernel
def analyse_arcs(terrain: Terrain, cases: Case, arcs: Array, final: bool) -> None:
    """Record each realisation's FS on its own arc: a row (n, 5) of the chord and θ, or of NaN."""
    for i in range(len(arcs)):
        if arcs[i, 4] > 0:
            chord = (arcs[i, 0], arcs[i, 1], arcs[i, 2], arcs[i, 3])
            arc_fs(terrain, case_of(cases, i), chord, arcs[i, 4], terrain.slices, final)
