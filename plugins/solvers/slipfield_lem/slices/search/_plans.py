"""The two searches, of circles and of polylines: their plans, and the room that they work in."""

from __future__ import annotations

from math import inf

import numpy as np

from slipfield import Array
from slipfield_circles._simplex import SPARE_ROWS
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._records import Case, Terrain
from slipfield_lem.slices.search import _circles, _polylines, _seeds
from slipfield_lem.slices.search._bowls import MOST_POINTS
from slipfield_lem.slices.search._candidates import FLOOR, HOPELESS, SEED_COLUMNS, VALUE, Plan

# The stages of refining, whose columns are named in _candidates. Early ones take many surfaces
# roughly, and later ones a few precisely. The figures trade time against accuracy. The tests hold
# the whole search to a dense one on generated sections, and the shared search to the whole.
CIRCLES = np.array(
    [
        (0.12, 1e-3, 0.5, inf, inf),
        (0.06, 3e-5, 1, 3, inf),
        (0.02, 1e-6, 1, 3, 1.003),
        (0.01, 1e-6, 1, 3, 1.003),
    ]
)
POLYLINES = np.array(
    [
        (0.05, 2e-3, 0.25, inf, HOPELESS, 5, 1e-2, 3),
        (0.02, 4e-4, 0.5, 3, inf, 8, 2e-3, 3),
        (0.01, 2e-4, 0.75, 2, inf, 12, 1e-3, 3),
        (0.005, 2e-5, 1, 1, inf, MOST_POINTS, 1e-4, 3),
    ]
)
PROTOTYPES = np.array([(0.05, 1e-3, 0.4, inf, HOPELESS, 6, 4e-3, 3)])
"""Makes the bowls round which the shared ones are scattered."""

# Shared surfaces start close to the critical one, and so need less.
SHARED_CIRCLES = np.array(
    [
        (0.08, 3e-3, 0.4, inf, inf),
        (0.03, 3e-4, 1, 3, 1.02),
        (0.01, 1e-4, 1, 3, 1.003),
    ]
)
SHARED_STARTS = np.array([(0.08, 6e-3, 0.4, inf, inf), (0.03, 1e-3, 1, 3, 1.02)])
"""For circles that go on to be polylines."""
SHARED_POLYLINES = np.array(
    [
        (0.05, 4e-3, 0.3, inf, 1.15, 6, 6e-3, 1),
        (0.025, 1e-3, 0.5, 2, 1.02, 9, 3e-3, 1),
        (0.01, 2e-3, 1, 1, 1.02, 14, 1e-3, 1),
    ]
)
_MORE_CIRCLES, _MORE_POLYLINES = 40, 9  # starts, besides the best of each kind and a plan's extras


def plans(terrain: Terrain, pairs: Array, density: _seeds.Density, noncircular: bool) -> list[Plan]:
    """The search of circles, and then any of polylines, within the terrain's limits.

    They start from these ``pairs`` (k, 2) of distances along the ground.
    """
    rules, floors = terrain.rules, len(terrain.floors)
    allowed = _seeds.within(pairs, rules.entry, rules.exit)
    arcs = _seeds.arcs(allowed, density.depths, floors, two_arcs=rules.method == r.UPLIFT_VAN)
    found = [_whole_plan(arcs, density.extra, CIRCLES)]
    if noncircular:
        found.append(_whole_plan(_seeds.wedges(allowed, floors), _seeds.EXTRA_WEDGES, POLYLINES))
    # Slips along joints have a search of their own, so that they crowd out none of the others.
    on_paths = _seeds.on_paths(pairs, terrain, _seeds.ON_EACH_PATH)
    if len(on_paths):
        found.append(_whole_plan(on_paths, _seeds.EXTRA_WEDGES, POLYLINES))
    return found


def _whole_plan(seeds: Array, extra: int, stages: Array) -> Plan:
    """The plan in which every realisation tries every seed."""
    return Plan(seeds, np.arange(len(seeds))[None], np.zeros((0, 0, 2)), extra, stages)


def circles(terrain: Terrain, cases: Case, plan: Plan, ceilings: Array) -> Array:
    """Search for the critical circles. Returns each realisation's best (n, k, 11), in order."""
    kinds = 3 * len(terrain.floors) + 2
    found = np.empty((len(ceilings), kinds + plan.extra + _MORE_CIRCLES, SEED_COLUMNS))
    corners = _circles.MOST_COORDINATES + 1
    room = _circles.Room(
        seeds=np.empty((plan.picks.shape[1] + 1, SEED_COLUMNS)),
        simplex=np.empty((corners + SPARE_ROWS, SEED_COLUMNS)),
        values=np.empty(corners),
        bounds=np.empty((2, _circles.MOST_COORDINATES)),
        drivers=np.empty(len(terrain.edges)),
    )
    _circles.search_circles(terrain, cases, plan, ceilings, found, room)
    return found


def least_on_each_path(terrain: Terrain, case: Case, pairs: Array) -> Array:
    """A rough FS (paths,) for each of the terrain's paths, in a batch of one."""
    seeds = _seeds.on_paths(pairs, terrain, _seeds.TO_RANK_PATH)
    plan = _whole_plan(seeds, 0, POLYLINES)
    _polylines.rate_seeds(terrain, case, plan, np.empty((2, MOST_POINTS, 2)))
    least = np.full(len(terrain.paths), inf)
    np.fmin.at(least, seeds[:, FLOOR].astype(int) - len(terrain.floors), seeds[:, VALUE])
    return least


def polylines(
    terrain: Terrain, cases: Case, plan: Plan, ceilings: Array, starts: Array
) -> tuple[Array, Array]:
    """Search for the critical polylines, also from the circles ``starts``.

    Returns the last realisation's refined seeds, and their bowls.
    """
    most_chosen = len(terrain.floors) + len(terrain.paths) + plan.extra + _MORE_POLYLINES
    room = _polylines.Room(
        seeds=np.zeros((plan.picks.shape[1], SEED_COLUMNS)),
        chosen=np.zeros((most_chosen, SEED_COLUMNS)),
        bowls=np.zeros((most_chosen, MOST_POINTS, 2)),
        tried=np.empty((MOST_POINTS, 2)),
        before=np.empty((MOST_POINTS, 2)),
        hull=np.empty((MOST_POINTS, 2)),
        steps=np.empty(2 * MOST_POINTS),
    )
    _polylines.search_polylines(terrain, cases, plan, ceilings, starts, room)
    return room.chosen, room.bowls
