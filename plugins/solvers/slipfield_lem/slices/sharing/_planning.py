"""When the realisations of a field share their trial surfaces, and the libraries that they use."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from slipfield import Array, Batch
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._side import Outcome, Planner, Side, starts_of_plan
from slipfield_lem.slices.search import _plans as searches
from slipfield_lem.slices.search._candidates import BOWL, CORNERS, VALUE, A, B, Plan
from slipfield_lem.slices.section._ground import Ground, Tables
from slipfield_lem.slices.sharing._library import Library, Means
from slipfield_lem.slices.sharing._screening import strengths
from slipfield_lem.slices.sharing._survey import MeanSoil


class _AtMeans(NamedTuple):
    """The whole search at the mean values, from which shared surfaces start."""

    tables: Tables
    soil: MeanSoil
    fs: float
    outcomes: list[Outcome]


def can_share(ground: Ground) -> bool:
    """Whether there are fields, and c and tan φ say where the soil is weak.

    They do not in a soil whose strength depends on the direction or on drawdown.
    """
    model = ground.model
    fields = model.spatial & model.random
    unranked = list(model.materials) if ground.drawdown else []
    if ground.directional:
        materials = np.unique(ground.cells.materials[ground.directional.cells])
        unranked += [model.materials[material] for material in materials]
    prefixes = tuple(f"{material}." for material in unranked)
    return bool(fields) and not any(name.startswith(prefixes) for name in fields)


class Sharing:
    """The libraries of every pass, each made from the model alone when it is first needed.

    ``search`` gives the outcomes and the tables of a batch of one, by the whole search.
    """

    def __init__(
        self, ground: Ground, search: Callable[[Batch], tuple[list[Outcome], Tables]]
    ) -> None:
        self._ground, self._search = ground, search
        self._lock = threading.Lock()
        self._means: _AtMeans | None = None
        self._libraries: dict[tuple[Side, bool], list[Library]] = {}

    def planners(
        self, batch: Batch, tables: Tables
    ) -> Callable[[Side, bool], list[Planner]] | None:
        """For a batch, what plans the searches of each pass.

        There is nothing for a batch without its fields, as at the mean values, or if the mean
        values give no FS to compare surfaces with.
        """
        model = self._ground.model
        fields = model.spatial & model.random & batch.values.keys()
        if all(batch.values[name].shape[1] == 1 for name in fields):
            return None
        with self._lock:
            if self._means is None:
                self._means = self._analyse_means()
        means = self._means
        if not 0 < means.fs < math.inf:
            return None
        strength = strengths(batch)
        steady = np.full(batch.size, not self._ground.curved)
        pairs = zip(_besides_strength(tables), _besides_strength(means.tables), strict=True)
        for now, at_means in pairs:
            steady &= (now == at_means).all(axis=tuple(range(1, now.ndim)))

        def of_pass(side: Side, uncracked: bool) -> list[Planner]:
            key = side, uncracked
            with self._lock:
                if key not in self._libraries:
                    self._libraries[key] = _libraries(side, means, uncracked)
            return [partial(library.plan, strength, steady) for library in self._libraries[key]]

        return of_pass

    def _analyse_means(self) -> _AtMeans:
        ground = self._ground
        batch = Batch.at_means(ground.model, ground.cells)
        outcomes, tables = self._search(batch)
        fs = min(float(outcome.fs[0]) for outcome in outcomes)
        if tables.floats[0] or tables.broken[0]:
            fs = math.nan
        scaled = np.zeros(len(ground.cells), bool)
        if ground.nodes:
            scaled[ground.nodes.cells] = True
        soil = MeanSoil(
            materials=np.array(ground.cells.materials, np.int64),
            strength=strengths(batch)[0, :, :, 0].copy(),
            scaled=scaled,
        )
        return _AtMeans(tables, soil, fs, outcomes)


def _libraries(side: Side, at_means: _AtMeans, uncracked: bool) -> list[Library]:
    """The surfaces that each of a side's searches shares, in one pass."""
    of_circles, *of_polylines = side.plans
    case = side.cases(at_means.tables, uncracked)
    circles = _circles_among(at_means.outcomes, side, uncracked)
    if circles is None:  # nothing slides this way at the mean values, so it was not searched
        circles = searches.circles(side.terrain, case, of_circles, np.array([at_means.fs]))
    best = circles[0, circles[0, :, VALUE] < np.inf]

    means = Means(side.terrain, case, at_means.soil, at_means.fs)
    stages = searches.SHARED_STARTS if of_polylines else searches.SHARED_CIRCLES
    libraries = [Library(means, of_circles._replace(stages=stages), best, polylines=False)]
    means = means._replace(terrain=side.for_polylines)
    for number, plan in enumerate(of_polylines, start=1):
        libraries.append(_library_of_bowls(means, plan, starts_of_plan(number, circles)))
    return libraries


def _circles_among(outcomes: list[Outcome], side: Side, uncracked: bool) -> Array | None:
    """The best circles of one side in one pass, if the outcomes have them."""
    for outcome in outcomes:
        same_pass = outcome.side is side and outcome.cases.state[0, r.UNCRACKED] == uncracked
        if same_pass and outcome.circles is not None:
            return outcome.circles
    return None


def _library_of_bowls(means: Means, plan: Plan, circles: Array) -> Library:
    """The shared bowls of a plan, scattered round those that it refines at the mean values."""
    plan, least = plan._replace(stages=searches.PROTOTYPES), np.array([means.fs])
    best, bowls = searches.polylines(means.terrain, means.case, plan, least, circles)
    kept = best[:, VALUE] < np.inf
    points = int(plan.stages[-1, CORNERS])
    best, bowls = best[kept], bowls[kept, :points].copy()
    best[:, BOWL] = np.arange(len(best))
    best[:, A], best[:, B] = bowls[:, 0, 0], bowls[:, -1, 0]
    plan = plan._replace(bowls=bowls, stages=searches.SHARED_POLYLINES)
    return Library(means, plan, best, polylines=True)


def _besides_strength(tables: Tables) -> list[Array]:
    """All that affects FS and that the first-order estimate does not see."""
    weights = tables.soil[..., r.UNIT_WEIGHT]
    loads = tables.scales.values()
    return [weights, tables.nodal, tables.water, tables.holds, tables.joints, tables.state, *loads]
