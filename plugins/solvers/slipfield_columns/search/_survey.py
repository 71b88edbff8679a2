"""The search of the whole terrain at the mean values, and each realisation's search from that.

Trials are ranked on few columns, and only the best go on to more. The counts here were chosen on
the generated terrains of the tests, against a search with eight times the effort.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slipfield import Array, Indices, report_stage
from slipfield_columns import _records as r
from slipfield_columns._records import Site, Soil
from slipfield_columns._slide import Body
from slipfield_columns.kernels._trials import cut_trial, improve, rate_library
from slipfield_columns.search._space import Space

ROUGH, COARSE, MEDIUM = 6, 10, 20
"""Columns each way."""

_PLACES = 600  # for each size of slide
_PLACES_VARIED = 24  # of those, at which other depths, widths and floors are tried
_REGIONS = 4  # each way, each of which keeps its own best trials


class _Stage(NamedTuple):
    """One stage of refining."""

    trials: int
    across: int
    """Columns each way."""
    budget: int
    """Appraisals for each trial."""
    size: float
    """Of its simplex. Changing the sign sends a restart out the other way."""


_STAGES = (
    _Stage(80, ROUGH, 60, 1.0),
    _Stage(24, COARSE, 120, -0.7),
    _Stage(8, COARSE, 250, 0.7),
    _Stage(3, MEDIUM, 200, -0.4),
)


class Searcher:
    """Appraises and improves trials in one realisation."""

    def __init__(self, site: Site, space: Space, soil: Soil) -> None:
        self._site, self._space, self._soil = site, space, soil

    def improved(
        self, trials: Array, across: int, budget: int = 0, size: float = 1.0
    ) -> tuple[Array, Array]:
        """The trials after so many appraisals each, and their merits, with the best first."""
        trials, merits = np.array(trials, order="C"), np.empty(len(trials))
        rules, steps = self._space.rules, size * self._space.steps
        improve(self._site, self._soil, rules, trials, merits, steps, budget, r.work_for(across))
        order = np.argsort(merits, kind="stable")
        return trials[order], merits[order]

    def body(self, trial: Array, across: int) -> tuple[Body, float]:
        """The soil that a trial cuts out, and its merit."""
        work, rules, merit = r.work_for(across), self._space.rules, np.empty(1)
        count = cut_trial(self._site, rules, trial.copy(), work)
        starts = np.array([0, count], np.int64)
        rate_library(self._site, self._soil, rules.method, work.columns, starts, work, merit)
        return Body.of(work, count), float(merit[0])


class Survey:
    """What the search at the mean values found, which all realisations share."""

    def __init__(self, site: Site, space: Space, soil: Soil, effort: float, across: int) -> None:
        self._site, self._space, self._across = site, space, across
        searcher = Searcher(site, space, soil)
        found = list(_scan(searcher, space, effort))
        trials, merits = _ranked(found)
        self.count = len(trials)
        """About how many trials were appraised."""
        trials = trials[self._diverse(trials, merits, math.ceil(_STAGES[0].trials * effort))]
        for stage in _STAGES:
            report_stage("refining the critical slide")
            trials = trials[_apart(trials, math.ceil(stage.trials * effort), 0.25)]
            trials, merits = searcher.improved(trials, stage.across, stage.budget, stage.size)
            found.append((trials, merits))
            self.count += len(trials) * stage.budget
        trials, merits = searcher.improved(trials[: math.ceil(2 * effort**0.5)], MEDIUM, 200, 0.3)
        trials, merits = searcher.improved(trials, across, 60, -0.05)
        self.critical = trials[merits < r.REFUSED]
        """The best few trials, with the best first. There is none if no trial meets the limits."""
        self._found = _ranked(found)

    def library(self, count: int) -> Library:
        """About so many trials, of all sizes and places, for the realisations to share."""
        trials, merits = self._found
        allowed = merits < r.REFUSED
        trials, merits = trials[allowed], merits[allowed]
        trials = np.vstack([self.critical, trials[self._diverse(trials, merits, count)]])
        work, kept, columns = r.work_for(COARSE), [], []
        for trial in trials:
            used = cut_trial(self._site, self._space.rules, trial, work)
            if used:
                kept.append(trial)
                columns.append(work.columns[:, :used].copy())
        return Library(
            self._site, self._space, np.array(kept), columns, self.critical, self._across
        )

    def _diverse(self, trials: Array, merits: Array, count: int) -> Indices:
        """Some of the ranked trials: the best, but with a handicap on those like a better one."""
        region = np.floor(_REGIONS * (trials[:, :2] - [self._site.left, 0]) / self._site.size)
        size, sag = (trials[:, r.LOG_REACH] / 0.7).round(), (trials[:, r.LOG_SAG] / 0.8).round()
        floor, stretch = trials[:, r.TRIAL_FLOOR], abs(trials[:, r.STRETCH]).round()
        form = _places_in_kind(np.column_stack([size, sag, floor, stretch]))
        place = _places_in_kind(np.column_stack([region, size, floor]))
        # A trial that breaks a limit by a little may still lead to the best that keeps it.
        fs = np.where(merits < r.REFUSED, merits, 1.2 * (merits - r.REFUSED)) + 1e-3
        score = np.log(fs) + 0.1 * np.log1p(form) + 0.25 * np.log1p(place)
        chosen = np.argsort(score, kind="stable")[:count]
        return np.sort(chosen[np.isfinite(score[chosen])])


class Library:
    """Slides that are cut into columns once, and ranked in each realisation."""

    def __init__(
        self,
        site: Site,
        space: Space,
        trials: Array,
        columns: list[Array],
        critical: Array,
        across: int,
    ) -> None:
        self._site, self._space, self._across = site, space, across
        self._trials, self._critical = trials, critical
        self._columns = np.ascontiguousarray(np.hstack(columns))
        self._starts = np.cumsum([0, *(each.shape[1] for each in columns)], dtype=np.int64)

    def search(self, soil: Soil, starts: int, restart: bool) -> Array:
        """A realisation's critical trial, refined from so many of the library's best.

        A small library may hold nothing near it, and ``restart`` lets the best travel further.
        """
        merits = np.empty(len(self._trials))
        method, work = self._space.rules.method, r.work_for(COARSE)
        rate_library(self._site, soil, method, self._columns, self._starts, work, merits)
        searcher = Searcher(self._site, self._space, soil)
        trials = self._trials[np.argsort(merits, kind="stable")[: 12 * starts]]
        # Chosen on a cutting with two fields, where many short descents beat a few long ones.
        trials, _ = searcher.improved(trials[_apart(trials, starts, 0.3)], COARSE, 40, 0.7)
        trials = trials[_apart(trials, math.ceil(starts / 3), 0.1)]
        trials, _ = searcher.improved(trials, COARSE, 80, -0.7)
        trials = trials[:1]
        if restart:
            trials, _ = searcher.improved(trials, COARSE, 100, 0.7)
        trials, _ = searcher.improved(trials, MEDIUM, 50, 0.25)
        # More columns may show a trial to break a limit, or to join a second body. One of its
        # near neighbours then seldom does.
        refined, merit = searcher.improved(trials, self._across, 1, -0.03)
        usual, usual_merit = searcher.improved(self._critical, self._across)
        return refined[0] if merit[0] < usual_merit[0] else usual[0]


def _scan(searcher: Searcher, space: Space, effort: float) -> Iterator[tuple[Array, Array]]:
    """Trials and their merits: spheres of each size, and other forms where those are best."""
    for reach in space.reaches(1 + 0.5 / effort ** (1 / 3)):
        report_stage("searching the terrain")
        spacing = 0.5 * reach / effort ** (1 / 3)
        spheres = space.spread(reach, spacing, int(_PLACES * effort))
        if not len(spheres):
            continue
        spheres, merits = searcher.improved(spheres, ROUGH)
        yield spheres, merits
        best = spheres[_apart(spheres, math.ceil(_PLACES_VARIED * effort**0.5), 0.7)]
        yield searcher.improved(space.variants(best), ROUGH)


def _ranked(found: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Several sets of trials and their merits as one, with the best first."""
    trials = np.vstack([np.empty((0, r.TRIAL_SIZE)), *(trials for trials, _ in found)])
    merits = np.concatenate([np.empty(0), *(merits for _, merits in found)])
    order = np.argsort(merits, kind="stable")
    return trials[order], merits[order]


def _places_in_kind(kinds: Array) -> Indices:
    """For each row of whole numbers, how many equal rows come before it."""
    order = np.lexsort(kinds.T)
    first = np.append(True, np.diff(kinds[order], axis=0).any(axis=1))[: len(kinds)]
    counted = np.arange(len(kinds))
    places = np.empty(len(kinds), int)
    places[order] = counted - np.maximum.accumulate(counted * first)
    return places


def _apart(trials: Array, count: int, gap: float) -> list[int]:
    """The first so many trials that each differ from all before by ``gap``, in place or form."""
    free = np.ones(len(trials), bool)
    chosen: list[int] = []
    while len(chosen) < count and free.any():
        best = int(free.argmax())
        chosen.append(best)
        offsets = abs(trials - trials[best])
        offsets[:, :2] /= math.exp(trials[best, r.LOG_REACH])
        offsets[:, [r.AZIMUTH, r.LOG_WIDTH, r.STRETCH]] *= [0, 0.3, 0.3]
        free &= offsets.max(axis=1) > gap
    return chosen
