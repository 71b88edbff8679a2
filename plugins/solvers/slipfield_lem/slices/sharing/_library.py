"""Trial surfaces that all the realisations of a field share.

Each is analysed once, at the mean values, which also gives its FS to first order in any other
strengths. One sparse product then ranks them all, for a whole batch. That estimate is blind to
weights, water, loads and joints, so it only compares like with like: the surfaces are grouped into
families, and the search analyses the best of every family by the method itself.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slipfield import Array, Indices
from slipfield._types import Mask
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._records import Case, Terrain
from slipfield_lem.slices.search._bowls import MOST_POINTS
from slipfield_lem.slices.search._candidates import (
    ACTIVE,
    BOWL,
    FLOOR,
    HOPELESS,
    LEVEL,
    SIZE,
    SLACK,
    VALUE,
    A,
    B,
    Plan,
    T,
)
from slipfield_lem.slices.sharing._screening import Rates, Singles, least_of_each
from slipfield_lem.slices.sharing._survey import MOST_SAMPLES, SURVEY_SLICES, MeanSoil, survey

# These figures trade time against the chance of missing a realisation's critical slide. The tests
# hold the result to a whole search of each realisation, on generated sections with fields.
_SCATTERED = 12_000  # surfaces, besides the seeds
_MOST_EACH = 400  # round one seed, on a side of the section that has few worth trying
# The power by which a seed's share of those falls with its FS, and the scatter of their depth t.
_FOR_CIRCLES, _FOR_POLYLINES = (1.5, 0.1), (2.5, 0.25)
_SLACK = 1.1  # what refining may take off a surface that is critical at the mean values
_DOUBT = 1.15  # the error allowed for in a first-order FS
_END_SPREAD = 0.12  # of a seed's length: the standard deviation by which its ends are scattered
_SNAP = 0.02  # of that length: an end that falls so near to a corner is put on it
_SHAPE_SPREAD = 0.2  # the standard deviation of the changes to a bowl's shape
_FAMILY = 0.3  # how much the members of the weakest family may differ, in their ends and thickness
_WIDEST_ENDS, _WIDEST_THICKNESS = 1.4, 0.6  # and those of any family

_AT_ONCE = 2000  # surfaces, which bounds the room that is set aside for their rates


class Means(NamedTuple):
    """The realisation in which a library is analysed, and the least FS that it has."""

    terrain: Terrain
    case: Case
    soil: MeanSoil
    fs: float


class Library:
    """The shared surfaces of one search: a plan's seeds, and many more scattered round them.

    ``best`` are the search's own results at the mean values, which are bowls for ``polylines``.
    The further a seed's FS is above the least, the fewer surfaces it gets, the wider is their
    family, and the more is expected of refining one.
    """

    def __init__(self, means: Means, plan: Plan, best: Array, polylines: bool) -> None:
        random = np.random.default_rng(0)
        parents = np.vstack([best, plan.seeds])
        parts = _survey(means, plan._replace(seeds=parents), polylines)

        # Share out the scattered surfaces among the parents, the weakest of which get the most.
        falloff, spread = _FOR_POLYLINES if polylines else _FOR_CIRCLES
        closeness = means.fs / np.maximum(parents[:, VALUE], means.fs)
        odds = closeness**falloff
        if polylines and len(best):  # wedges are poor shapes, so the refined bowls get the most
            odds[: len(best)] *= max(1.5 * odds.sum() / len(best), 1)
        expected = odds * _SCATTERED / max(odds.sum(), _SCATTERED / _MOST_EACH)
        counts = (expected + random.random(len(odds))).astype(int)  # rounded up or down at random
        children = np.repeat(parents, counts, axis=0)
        bowls = _scatter(means.terrain, children, plan.bowls, spread, random)
        parts += _survey(means, plan._replace(seeds=children, bowls=bowls), polylines)

        seeds = np.vstack([parents, children])
        above_least = np.maximum(seeds[:, VALUE] / means.fs, 1)
        seeds[:, SLACK] = np.minimum(_SLACK * np.sqrt(above_least), HOPELESS)
        family = _families(seeds, above_least, means.terrain)
        order = np.lexsort((seeds[:, VALUE], family))
        order = order[family[order] >= 0]
        self._plan = plan._replace(seeds=seeds[order], bowls=bowls)
        self._rates = Rates.joined(parts).take(order)
        # Where each family starts, and where the last stops. Limits may leave a side with none.
        starts = np.flatnonzero(np.diff(family[order], prepend=-1))
        self._families = np.append(starts, len(order))

    def plan(self, strength: Singles, steady: Mask, ceilings: Array) -> Plan:
        """The plan in which each realisation tries the best of every family.

        Where all but the strength is ``steady`` at its mean, the estimate misses nothing, and
        families far above the least or the ceiling are passed over.
        """
        picks, fs = least_of_each(self._rates, self._families, strength)
        picks, fs = picks[: len(steady)], fs[: len(steady)]
        least = np.minimum(fs.min(axis=1, initial=np.inf), ceilings)
        trusted = steady & (least > 0)
        hopeless = fs > _DOUBT * self._plan.seeds[picks, SLACK] * least[:, None]
        picks = np.where(hopeless & trusted[:, None], -1, picks)
        return self._plan._replace(picks=np.ascontiguousarray(picks))


def _survey(means: Means, plan: Plan, polylines: bool) -> list[Rates]:
    """Fill in the FS and the thickness of a plan's seeds, and find their rates, in parts."""
    most_slices = 2 * MOST_POINTS + SURVEY_SLICES + len(means.terrain.layers)
    most_rows = _AT_ONCE * MOST_SAMPLES * most_slices
    cells, rates = np.empty(most_rows, np.int32), np.empty((most_rows, 2), np.float32)
    two_bowls = np.empty((2, MOST_POINTS, 2))
    parts = []
    for start in range(0, max(len(plan.seeds), 1), _AT_ONCE):
        some = plan._replace(seeds=plan.seeds[start : start + _AT_ONCE])
        count = len(some.seeds)
        found = Rates(np.zeros((count, 2), np.int64), cells, rates, np.empty(count))
        survey(means.terrain, means.case, some, polylines, means.soil, found, two_bowls)
        used = found.spans.max(initial=0)
        parts.append(found._replace(cells=cells[:used].copy(), rates=rates[:used].copy()))
    return parts


def _scatter(
    terrain: Terrain, seeds: Array, bowls: Array, spread: float, random: np.random.Generator
) -> Array:
    """Move each seed a little, in place: its ends, and by ``spread`` the shares that shape it.

    Returns the ``bowls``, followed by those of the seeds that have one.
    """
    count, rules, corners = len(seeds), terrain.rules, terrain.corners
    with_bowl = np.flatnonzero(seeds[:, BOWL] >= 0)
    old_ends = _ends(terrain, seeds[with_bowl])
    length = seeds[:, B] - seeds[:, A]
    between_corners = (corners[1:] + corners[:-1]) / 2
    no_path = np.tile([0, -np.inf, np.inf, 0], (len(terrain.floors), 1))
    outcrops = np.vstack([no_path, terrain.path_ends])[seeds[:, FLOOR].astype(int)]
    first, last = outcrops[:, r.PATH_ENTRY], outcrops[:, r.PATH_EXIT]
    for end, limits, outcrop in ((A, rules.entry, first), (B, rules.exit, last)):
        moved = seeds[:, end] + _END_SPREAD * length * random.standard_normal(count)
        nearest = corners[np.searchsorted(between_corners, moved)]
        moved = np.where(abs(nearest - moved) < _SNAP * length, nearest, moved)
        moved = np.where(seeds[:, end] == outcrop, outcrop, moved.clip(first, last))
        seeds[:, end] = moved.clip(*limits)
    for column in (T, ACTIVE, LEVEL):
        moved = seeds[:, column] + spread * random.standard_normal(count)
        seeds[:, column] = np.where(seeds[:, column] < 0, -1, moved.clip(0, 1))
    if len(with_bowl) == 0:
        return bowls

    shapes = bowls[seeds[with_bowl, BOWL].astype(int)]
    _reshape(shapes[:, 1:-1], old_ends, _ends(terrain, seeds[with_bowl]), terrain.hair, random)
    shapes[:, 0, 0], shapes[:, -1, 0] = seeds[with_bowl, A], seeds[with_bowl, B]
    seeds[with_bowl, BOWL] = len(bowls) + np.arange(len(with_bowl))
    return np.concatenate([bowls, shapes])


def _reshape(
    points: Array, old_ends: Array, new_ends: Array, hair: float, random: np.random.Generator
) -> None:
    """Stretch bowls' inner points (k, p, 2) between new ends, and deepen, skew and flatten them."""
    deeper, skew, flatter = _SHAPE_SPREAD * random.standard_normal((3, len(points), 1))
    (x0, x1), (y0, y1) = old_ends
    share = (points[..., 0] - x0) / (x1 - x0)
    sag = np.maximum(y0 + share * (y1 - y0) - points[..., 1], 0)
    deepest = sag.max(axis=1, keepdims=True) + hair

    share += np.tanh(skew) * share * (1 - share)
    sag = deepest * np.exp(deeper) * (sag / deepest) ** np.exp(flatter)
    (x0, x1), (y0, y1) = new_ends
    points[..., 0] = x0 + share * (x1 - x0)
    points[..., 1] = y0 + share * (y1 - y0) - sag


def _ends(terrain: Terrain, seeds: Array) -> Array:
    """x and y (2, 2, k, 1) of the seeds' two ends."""
    along, edges = seeds[:, [A, B]].T[..., None], terrain.edges
    x = np.interp(along, edges[:, r.ALONG], edges[:, r.X])
    y = np.interp(along, edges[:, r.ALONG], edges[:, r.GROUND])
    return np.array([x, y])


def _families(seeds: Array, above_least: Array, terrain: Terrain) -> Indices:
    """Each seed's family, or -1 if it is not allowed.

    The weakest seed that is left founds a family, of those that are like it in place and thickness
    and span the same spots where loads start and end. They share any path along joints too.
    ``above_least`` is each one's FS over the least.
    """
    spots = np.sort(terrain.spots[:, 0])
    family = np.full(len(seeds), -1)
    allowed = np.argsort(seeds[:, VALUE], kind="stable")
    allowed = allowed[np.isfinite(seeds[allowed, SIZE])]
    first_spot = np.searchsorted(spots, seeds[allowed, A])
    last_spot = np.searchsorted(spots, seeds[allowed, B])
    path = np.maximum(seeds[allowed, FLOOR] - len(terrain.floors) + 1, 0)
    loading = (path * (len(spots) + 1) + first_spot) * (len(spots) + 1) + last_spot
    for same in np.unique(loading):
        rows = allowed[loading == same]
        a, b, size = seeds[rows][:, [A, B, SIZE]].T
        while len(rows):
            reach = min(_FAMILY * above_least[rows[0]], _WIDEST_ENDS)
            gap = abs(a - a[0]) + abs(b - b[0])
            other = gap > reach * np.maximum(b - a, b[0] - a[0])
            other |= abs(size - size[0]) > min(reach, _WIDEST_THICKNESS) * np.maximum(size, size[0])
            other[0] = False
            family[rows[~other]] = rows[0]
            rows, a, b, size = rows[other], a[other], b[other], size[other]
    return family
