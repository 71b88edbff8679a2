"""The search for the critical circle: scan many, then refine the best of each kind."""

from __future__ import annotations

import math

import numpy as np

from slipfield import Array, Indices
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._arcs import arc_fs, arc_range
from slipfield_lem.slices._compile import helper, kernel
from slipfield_lem.slices._records import Case, Terrain
from slipfield_lem.slices._slicing import case_of

# The columns of a trial circle. A seed also has its kind and its sag below the chord.
A, B, T, FLOOR, VALUE, KIND, SAG = range(7)
FINALISTS = 3


@helper
def _trial(terrain: Terrain, case: Case, point: Array, floor: int, pieces: int) -> float:
    """The FS of the circle (a, b, t)."""
    chord, least, most = arc_range(terrain, point[A], point[B], floor)
    if least > most:
        case.record[r.TRIALS] += 1
        case.record[r.INADMISSIBLE] += 1
        return math.inf
    return arc_fs(terrain, case, chord, least + point[T] * (most - least), pieces, False)


@helper
def _copy(source: Array, target: Array) -> None:
    for j in range(len(target)):
        target[j] = source[j]


@helper
def _reach(simplex: Array, bounds: Array, factor: float, point: Array) -> None:
    """The point ``factor`` of the way from the best three's centre to the worst, in bounds."""
    for j in range(3):
        centre = (simplex[0, j] + simplex[1, j] + simplex[2, j]) / 3
        point[j] = min(max(centre + factor * (simplex[3, j] - centre), bounds[0, j]), bounds[1, j])


@helper
def _sort(rows: Array, count: int) -> None:
    """Order the first rows by their value."""
    for i in range(1, count):
        while i > 0 and rows[i, VALUE] < rows[i - 1, VALUE]:
            for j in range(rows.shape[1]):
                rows[i, j], rows[i - 1, j] = rows[i - 1, j], rows[i, j]
            i -= 1


@helper
def _refine(
    terrain: Terrain,
    case: Case,
    circle: Array,
    bounds: Array,
    step: float,
    tolerance: float,
    pieces: int,
) -> None:
    """Improve a circle in place by Nelder and Mead's simplex, within ``bounds`` (2, 3)."""
    floor, simplex = int(circle[FLOOR]), np.empty((6, VALUE + 1))
    tried, other = simplex[4], simplex[5]
    for i in range(4):
        _copy(circle, simplex[i])
        if i < 3:
            size = step * (1.0 if i == T else circle[B] - circle[A])
            below, above = circle[i] - bounds[0, i], bounds[1, i] - circle[i]
            simplex[i, i] += min(size, above) if above > below else -min(size, below)
        simplex[i, VALUE] = _trial(terrain, case, simplex[i], floor, pieces)
    for _ in range(150):
        _sort(simplex, 4)
        best, worst = simplex[0, VALUE], simplex[3, VALUE]
        if best == math.inf or worst - best <= tolerance * best:
            break
        _reach(simplex, bounds, -1.0, tried)
        tried[VALUE] = _trial(terrain, case, tried, floor, pieces)
        if not best <= tried[VALUE] < simplex[2, VALUE]:
            factor = -2.0 if tried[VALUE] < best else -0.5 if tried[VALUE] < worst else 0.5
            _reach(simplex, bounds, factor, other)
            other[VALUE] = _trial(terrain, case, other, floor, pieces)
            if other[VALUE] < tried[VALUE]:
                _copy(other, tried)
        if tried[VALUE] < worst:
            _copy(tried, simplex[3])
            continue
        for i in range(1, 4):
            for j in range(3):
                simplex[i, j] = 0.5 * (simplex[0, j] + simplex[i, j])
            simplex[i, VALUE] = _trial(terrain, case, simplex[i], floor, pieces)
    _sort(simplex, 4)
    for j in (A, B, T, VALUE):
        circle[j] = simplex[0, j]


@helper
def choose(seeds: Array, values: Array, extra: int, chosen: Indices) -> int:
    """Pick seeds to refine: the best of each kind, and ``extra`` more that lie well apart.

    Kind 0, the flattest, gets no extras, since in sand it would take them all. A seed with
    twice the least FS is past hope. Returns the count, and spoils ``values``.
    """
    count, limit = 0, math.inf
    while count < len(chosen):
        best = 0
        for i in range(len(values)):
            if values[i] < values[best]:
                best = i
        if not values[best] < limit:
            break
        limit, kind = min(limit, 2 * values[best]), seeds[best, KIND]
        for i in range(count):
            if seeds[chosen[i], KIND] == kind:
                extra -= 1
                break
        chosen[count], count = best, count + 1
        length, sag = seeds[best, B] - seeds[best, A], seeds[best, SAG]
        for i in range(len(values)):
            apart = abs(seeds[i, A] - seeds[best, A]) + abs(seeds[i, B] - seeds[best, B])
            near = apart < 0.35 * length and abs(seeds[i, SAG] - sag) <= 0.35 * sag
            if seeds[i, KIND] == kind and (near or kind == 0):
                values[i] = math.inf
        for j in range(count if extra <= 0 else 0):
            for i in range(len(values)):
                if seeds[i, KIND] == seeds[chosen[j], KIND]:
                    values[i] = math.inf
    return count


@helper
def _release(terrain: Terrain, circle: Array) -> None:
    """Describe the same circle with the firm base as its floor, so that it may go deeper."""
    _, least, most = arc_range(terrain, circle[A], circle[B], int(circle[FLOOR]))
    circle[FLOOR] = 0
    _, _, deepest = arc_range(terrain, circle[A], circle[B], int(circle[FLOOR]))
    if deepest > least:
        circle[T] = min(circle[T] * (most - least) / (deepest - least), 1.0)


@helper
def _confine(bounds: Array, corners: Array, circle: Array) -> None:
    """Keep each end between the corners on either side of it, where FS has kinks or jumps."""
    for j in (A, B):
        k = 1
        while k < len(corners) - 1 and corners[k] < circle[j]:
            k += 1
        bounds[0, j], bounds[1, j] = corners[k - 1], corners[k]


@kernel
def search_circles(
    terrain: Terrain, cases: Case, seeds: Array, corners: Array, starts: int, found: Array
) -> None:
    """Fill ``found`` (n, 3, 7) with each realisation's best circles, the critical one first.

    A row is a, b, the chord and θ. ``corners`` are distances along the ground, from end to end.
    ``starts`` seeds are refined besides the best of each kind.
    """
    values, chosen = np.empty(len(seeds)), np.empty(starts + len(terrain.floors) + 1, np.int64)
    circles, free, confined = np.empty((len(chosen), VALUE + 1)), np.empty((2, 3)), np.empty((2, 3))
    for j in range(3):
        free[0, j] = confined[0, j] = 0.0
        free[1, j] = confined[1, j] = 1.0 if j == T else corners[-1]
    fine, medium, coarse = terrain.slices, max(terrain.slices // 2, 10), min(terrain.slices, 12)
    for n in range(len(found)):
        case = case_of(cases, n)
        for i in range(len(seeds)):
            values[i] = _trial(terrain, case, seeds[i], int(seeds[i, FLOOR]), coarse)
        count = choose(seeds, values, starts, chosen)
        for i in range(count):
            _copy(seeds[chosen[i]], circles[i])
            _refine(terrain, case, circles[i], free, 0.12, 1e-3, medium)
        _sort(circles, count)
        count = min(count, FINALISTS)
        for i in range(count):
            _refine(terrain, case, circles[i], free, 0.06, 3e-5, fine)
        _sort(circles, count)
        for i in range(count):
            if i == 0 or circles[i, VALUE] < 1.003 * circles[0, VALUE]:
                _confine(confined, corners, circles[i])
                _refine(terrain, case, circles[i], confined, 0.02, 1e-6, fine)
                _release(terrain, circles[i])
                _refine(terrain, case, circles[i], free, 0.01, 1e-6, fine)
        _sort(circles, count)
        for i in range(count):
            a, b = circles[i, A], circles[i, B]
            chord, least, most = arc_range(terrain, a, b, int(circles[i, FLOOR]))
            if circles[i, VALUE] < math.inf:
                found[n, i, 0], found[n, i, 1] = a, b
                found[n, i, 2], found[n, i, 3], found[n, i, 4], found[n, i, 5] = chord
                found[n, i, 6] = least + circles[i, T] * (most - least)


@kernel
def measure_seeds(terrain: Terrain, seeds: Array) -> None:
    """Fill in each seed's sag. It stays NaN if no arc fits, or if its floor does not limit it."""
    base = int(np.int64(0))  # not a literal, for which numba would compile the callee again
    for seed in seeds:
        floor = int(seed[FLOOR])
        chord, least, most = arc_range(terrain, seed[A], seed[B], floor)
        deepest = arc_range(terrain, seed[A], seed[B], base)[2]
        if least <= most and (floor == 0 or most < deepest):
            half = 0.5 * math.hypot(chord[2] - chord[0], chord[3] - chord[1])
            seed[SAG] = half * math.tan(0.5 * (least + seed[T] * (most - least)))
