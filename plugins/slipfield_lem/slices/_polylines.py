"""The search for the critical non-circular surface.

A trial surface is a bowl, a line of straight pieces that bends only upwards, cut off by a
floor: where the bowl dips below the floor, the surface follows the floor. So a few points
describe a slide along a thin seam of any shape. A bowl is an array (p, 2) whose first and last
rows hold the distances of its ends along the ground, and whose other rows are points (x, y).
"""

from __future__ import annotations

import math

import numpy as np

from slipfield import Array
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._arcs import trace_arc
from slipfield_lem.slices._circles import FLOOR, A, B, T, choose
from slipfield_lem.slices._compile import helper, kernel
from slipfield_lem.slices._lines import searched_line_fs
from slipfield_lem.slices._records import Case, Terrain
from slipfield_lem.slices._rounding import round_corners
from slipfield_lem.slices._slicing import case_of, cut, ground_point, level, strip_at

# Each stage: the points of a bowl, how many bowls go on, and the first and last step as shares
# of the bowl's length.
_STAGES = ((5, 99, 0.05, 1e-2), (8, 3, 0.02, 2e-3), (12, 2, 0.01, 1e-3), (18, 1, 0.005, 1e-4))
MOST_POINTS = _STAGES[-1][0]
_EXTRA_STARTS = 2


@helper
def _hull(terrain: Terrain, bowl: Array, points: int, hull: Array) -> int:
    """The bowl's lower convex hull, from ground to ground. Returns its size, or 0."""
    hull[0, 0], hull[0, 1], _ = ground_point(terrain.edges, bowl[0, 0])
    xb, yb, _ = ground_point(terrain.edges, bowl[points - 1, 0])
    size = 1
    for p in range(1, points):
        x, y = (bowl[p, 0], bowl[p, 1]) if p < points - 1 else (xb, yb)
        if x <= hull[size - 1, 0] + terrain.hair:
            return 0
        while size > 1:
            x0, y0 = hull[size - 2, 0], hull[size - 2, 1]
            if (hull[size - 1, 1] - y0) * (x - x0) < (y - y0) * (hull[size - 1, 0] - x0):
                break
            size -= 1
        hull[size, 0], hull[size, 1], size = x, y, size + 1
    return size


@helper
def _trace(terrain: Terrain, hull: Array, size: int, floor: int, line: Array) -> int:
    """Put the higher of the hull and the floor in ``line``, and return its size."""
    edges, hair = terrain.edges, terrain.hair
    xs, bed = edges[:, r.X], terrain.floors[floor]
    x, y = hull[0, 0], hull[0, 1]
    k = strip_at(edges, r.X, x)
    line[0, 0], line[0, 1], count = x, y, 1
    clear = y - level(xs, bed, k, x)
    for p in range(1, size):
        slope = (hull[p, 1] - hull[p - 1, 1]) / (hull[p, 0] - hull[p - 1, 0])
        while x < hull[p, 0]:
            while k < len(xs) - 2 and xs[k + 1] <= x:
                k += 1
            stop = min(hull[p, 0], xs[k + 1]) if k < len(xs) - 2 else hull[p, 0]
            height, below = hull[p, 1] - slope * (hull[p, 0] - stop), level(xs, bed, k, stop)
            if clear * (height - below) < 0 and min(abs(clear), abs(height - below)) > hair:
                share = clear / (clear - height + below)
                line[count, 0], line[count, 1] = x + share * (stop - x), y + share * (height - y)
                count += 1
            x, y, clear = stop, height, height - below
            if clear >= -hair or p == size - 1 or x == xs[k + 1]:
                line[count, 0], line[count, 1], count = x, max(height, below), count + 1
    return count


@helper
def _trial(
    terrain: Terrain, case: Case, bowl: Array, points: int, floor: int, slices: int, hull: Array
) -> float:
    """The FS of a bowl, infinite if it has none.

    A root below its bound scores as far above it, which leads the search back to credible ones.
    """
    record, count = case.record, 0
    record[r.TRIALS] += 1
    a, b = bowl[0, 0], bowl[points - 1, 0]
    if a >= 0 and a + terrain.min_length <= b <= terrain.edges[-1, r.ALONG]:
        size = _hull(terrain, bowl, points, hull)
        if size:
            size = _trace(terrain, hull, size, floor, case.outline)
            size = round_corners(terrain, case, size, floor, slices)
        if size:
            count = cut(terrain, case, size)
    if count == 0 or record[r.THICKNESS] < max(terrain.min_depth, 2e-3 * (b - a)):
        record[r.INADMISSIBLE] += 1
        return math.inf
    fs, bound = searched_line_fs(case, size, count)
    if not fs < math.inf:
        return math.inf
    record[r.FS], record[r.BOUND] = fs, bound
    return max(fs, 2 * bound - fs)


@helper
def _copy(source: Array, target: Array, points: int) -> None:
    for p in range(points):
        target[p, 0], target[p, 1] = source[p, 0], source[p, 1]


@helper
def _seat(terrain: Terrain, bowl: Array, points: int, hull: Array) -> None:
    """Lower onto the hull any point that has risen above it, where it would have no effect."""
    size, h = _hull(terrain, bowl, points, hull), 0
    for p in range(1, points - 1 if size else 0):
        while h < size - 2 and hull[h + 1, 0] <= bowl[p, 0]:
            h += 1
        bowl[p, 1] = level(hull[:, 0], hull[:, 1], h, bowl[p, 0])


@helper
def _split(terrain: Terrain, bowl: Array, points: int, floor: int) -> None:
    """Add a point in the middle of the longest stretch that lies above the floor."""
    edges = terrain.edges
    x0, y0, _ = ground_point(edges, bowl[0, 0])
    xb, yb, _ = ground_point(edges, bowl[points - 1, 0])
    longest, place, new_x, new_y, clear0 = -1.0, 1, x0, y0, 0.0
    for p in range(points):
        x, y = (x0, y0) if p == 0 else (bowl[p, 0], bowl[p, 1]) if p < points - 1 else (xb, yb)
        clear = y - level(edges[:, r.X], terrain.floors[floor], strip_at(edges, r.X, x), x)
        start, stop = 0.0, 1.0
        if clear0 * clear < 0:
            crossing = clear0 / (clear0 - clear)
            start, stop = (0.0, crossing) if clear0 > 0 else (crossing, 1.0)
        length = math.hypot(x - x0, y - y0) * (stop - start if max(clear0, clear) > 0 else 1e-3)
        if p > 0 and length > longest:
            middle = 0.5 * (start + stop)
            longest, place = length, p
            new_x, new_y = x0 + middle * (x - x0), y0 + middle * (y - y0)
        x0, y0, clear0 = x, y, clear
    for p in range(points, place, -1):
        bowl[p, 0], bowl[p, 1] = bowl[p - 1, 0], bowl[p - 1, 1]
    bowl[place, 0], bowl[place, 1] = new_x, new_y


@helper
def _move(terrain: Terrain, bowl: Array, points: int, move: int, step: float) -> None:
    """One of the 2 × points moves of the search.

    An inner point moves up, or along the line between its neighbours. An end moves along the
    ground, alone or dragging the nearer points after it.
    """
    p, second = move // 2, move % 2
    xa, ya, _ = ground_point(terrain.edges, bowl[0, 0])
    xb, yb, _ = ground_point(terrain.edges, bowl[points - 1, 0])
    if p == 0 or p == points - 1:
        bowl[p, 0] = min(max(bowl[p, 0] + step, 0.0), terrain.edges[-1, r.ALONG])
        shift = ground_point(terrain.edges, bowl[p, 0])[0] - (xb if p else xa)
        for q in range(1, points - 1 if second else 0):
            share = (bowl[q, 0] - xa) / (xb - xa)
            bowl[q, 0] += shift * (share if p else 1 - share)
    elif second:
        x0, y0 = (bowl[p - 1, 0], bowl[p - 1, 1]) if p > 1 else (xa, ya)
        x1, y1 = (bowl[p + 1, 0], bowl[p + 1, 1]) if p < points - 2 else (xb, yb)
        scale = step / math.hypot(x1 - x0, y1 - y0)
        bowl[p, 0], bowl[p, 1] = bowl[p, 0] + scale * (x1 - x0), bowl[p, 1] + scale * (y1 - y0)
    else:
        bowl[p, 1] += 0.5 * step


@helper
def _descend(
    terrain: Terrain, case: Case, bowl: Array, points: int, floor: int, slices: int, stage: int
) -> float:
    """Improve a bowl in place by a pattern search, and return its FS.

    Each move has its own step, which grows when it succeeds and shrinks when it fails both
    ways. After each round of moves, their sum is repeated for as long as that helps.
    """
    tried, before, hull = np.empty((points, 2)), np.empty((points, 2)), np.empty((points, 2))
    length, steps = bowl[points - 1, 0] - bowl[0, 0], np.empty(2 * points)
    smallest = _STAGES[stage][3] * length
    for move in range(len(steps)):
        steps[move] = _STAGES[stage][2] * length
    best, idle = _trial(terrain, case, bowl, points, floor, slices, hull), 0
    for _ in range(40):
        _copy(bowl, before, points)
        was = best
        for move in range(len(steps)):
            factor = 0.4
            for _ in range(2):
                _copy(bowl, tried, points)
                _move(terrain, tried, points, move, steps[move])
                fs = _trial(terrain, case, tried, points, floor, slices, hull)
                if fs < best * (1 - 1e-9):
                    best, factor = fs, 1.5
                    _copy(tried, bowl, points)
                    break
                steps[move] = -steps[move]
            steps[move] = math.copysign(max(factor * abs(steps[move]), smallest), steps[move])
        while best < was:
            for p in range(points):
                for j in range(2):
                    tried[p, j] = 2 * bowl[p, j] - before[p, j]
            fs = _trial(terrain, case, tried, points, floor, slices, hull)
            if not fs < best * (1 - 1e-9):
                break
            best = fs
            _copy(tried, bowl, points)
        _seat(terrain, bowl, points, hull)
        idle = 0 if best < was * (1 - 0.2 * _STAGES[stage][3]) else idle + 1
        if idle == 3:
            break
    return best


@helper
def _wedges(terrain: Terrain, seed: Array, bowl: Array) -> None:
    """A bowl of three points: an active and a passive plane, which meet below the floor."""
    xa, ya, _ = ground_point(terrain.edges, seed[A])
    xb, yb, _ = ground_point(terrain.edges, seed[B])
    falling, rising = 1.0 + seed[T], 0.8 - 0.5 * seed[T]
    x = (ya - yb + falling * xa + rising * xb) / (falling + rising)
    bowl[0, 0], bowl[0, 1], bowl[2, 0], bowl[2, 1] = seed[A], 0.0, seed[B], 0.0
    bowl[1, 0], bowl[1, 1] = x, ya - falling * (x - xa)


@kernel
def search_polylines(terrain: Terrain, cases: Case, seeds: Array, circles: Array) -> None:
    """Record each realisation's critical surface, starting from seeds and its best circles."""
    chosen = np.empty(_EXTRA_STARTS + len(terrain.floors), np.int64)
    room = len(chosen) + circles.shape[1]
    bowls, hull = np.empty((room, MOST_POINTS, 2)), np.empty((MOST_POINTS, 2))
    floors, sizes = np.empty(room, np.int64), np.empty(room, np.int64)
    values, scores = np.empty(len(seeds)), np.empty(room)
    # Plain integers: numba would compile a callee again for each literal.
    three, extra, coarse = int(np.int64(3)), int(np.int64(_EXTRA_STARTS)), min(terrain.slices, 12)
    for n in range(len(circles)):
        case = case_of(cases, n)
        for i in range(len(seeds)):
            _wedges(terrain, seeds[i], bowls[0])
            values[i] = _trial(terrain, case, bowls[0], three, int(seeds[i, FLOOR]), coarse, hull)
        count = choose(seeds, values, extra, chosen)
        for i in range(count):
            _wedges(terrain, seeds[chosen[i]], bowls[i])
            floors[i], sizes[i], scores[i] = int(seeds[chosen[i], FLOOR]), 3, 0.0
        for circle in circles[n]:
            if circle[6] > 0:
                chord, size = (circle[2], circle[3], circle[4], circle[5]), _STAGES[0][0]
                trace_arc(chord, circle[6], size - 1, bowls[count])
                bowls[count, 0, 0], bowls[count, size - 1, 0] = circle[0], circle[1]
                floors[count], sizes[count], scores[count], count = 0, size, 0.0, count + 1
        best = 0
        for stage in range(len(_STAGES)):
            points, kept, _, _ = _STAGES[stage]
            slices = max(terrain.slices * (stage + 1) // len(_STAGES), coarse)
            _keep_best(scores, count, kept)
            for i in range(count):
                if scores[i] < math.inf:
                    while sizes[i] < points:
                        _split(terrain, bowls[i], sizes[i], floors[i])
                        sizes[i] += 1
                    scores[i] = _descend(terrain, case, bowls[i], points, floors[i], slices, stage)
            for i in range(count):
                best = i if scores[i] < scores[best] else best
        case.record[r.FS] = math.inf
        if count and scores[best] < math.inf:
            _trial(terrain, case, bowls[best], sizes[best], floors[best], terrain.slices, hull)


@helper
def _keep_best(scores: Array, count: int, kept: int) -> None:
    """Make all but the least ``kept`` scores infinite."""
    for i in range(count - 1, -1, -1):
        better = 0
        for j in range(count):
            better += scores[j] < scores[i] or (scores[j] == scores[i] and j < i)
        if better >= kept:
            scores[i] = math.inf
