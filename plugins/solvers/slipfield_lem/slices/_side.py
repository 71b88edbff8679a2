"""The section as a mass that slides one way sees it, and the searches run on that view."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from slipfield import Array, Batch, Indices
from slipfield._types import Mask
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._options import SliceOptions
from slipfield_lem.slices._records import Case, Terrain
from slipfield_lem.slices.search import _plans as searches
from slipfield_lem.slices.search import _seeds as seeds
from slipfield_lem.slices.search._bowls import MOST_POINTS
from slipfield_lem.slices.search._candidates import Plan
from slipfield_lem.slices.search._chains import with_paths
from slipfield_lem.slices.section._for_kernels import cases_of, range_along, terrain_of
from slipfield_lem.slices.section._ground import Ground, Tables
from slipfield_lem.slices.section._terrain import Strips
from slipfield_lem.slices.surfaces._given import Given
from slipfield_lem.slices.surfaces._held import analyse_given

_OF_CIRCLES, _OF_POLYLINES, _OF_PATHS = range(3)  # the places of a side's plans

Planner = Callable[[Array], Plan]
"""Gives a search's plan for a batch, from the least FS (n,) so far."""


class Outcome(NamedTuple):
    """One pass over a batch: each realisation's critical surface is left in its case."""

    side: Side
    cases: Case
    circles: Array | None = None
    """After a search of circles, each realisation's best (n, k, 11)."""

    @property
    def fs(self) -> Array:
        """The FS (n,) of those surfaces."""
        return self.cases.record[:, r.FS]

    @property
    def slices(self) -> Array:
        """The critical surface's rows of :attr:`Case.slices`, in a batch of one."""
        return self.cases.slices[: int(self.cases.record[0, r.SLICE_COUNT])]

    def line(self, n: int) -> Array:
        """Realisation n's critical surface (k, 2), in the side's frame."""
        return self.cases.line[n, : int(self.cases.record[n, r.POINTS])]


Critical = Sequence[tuple[Outcome, Mask]]
"""Each pass, with the realisations whose critical surface it found."""


class Limits(NamedTuple):
    """Which slips a search takes. Its ranges are of the distance along the ground."""

    min_depth: float
    entry: tuple[float, float]
    exit: tuple[float, float]


class Side:
    """The section as a mass that slides one way sees it.

    Attributes
    ----------
    frame, terrain
        Its coordinates, and what the kernels are given.
    for_polylines
        The terrain for a search of polylines, which follow the lowest level that they are allowed
        as they would a floor.
    points
        The most that a trial surface can have.
    plans
        Those of its searches: of circles, of polylines, and of polylines along joints. The list
        stops short where the rest are not needed.
    """

    def __init__(
        self,
        ground: Ground,
        options: SliceOptions,
        strips: Strips,
        index: Indices,
        given: list[Given],
    ) -> None:
        self.frame, self._strips = strips.frame, strips
        self._options, self._model = options, ground.model
        self.terrain = terrain_of(ground, options, strips, index)
        own_masses = [mass for mass in given if mass.way in (0, self.frame.way)]
        self._given = [mass.in_frame(strips, options.slices) for mass in own_masses]

        # Room to spare: a surface may gain several points at each corner and at each strip's edge.
        corners = MOST_POINTS + len(strips.edges) + 2 * len(self.terrain.joints)
        self.points = 2 * options.slices + 6 * corners
        self.points += max((len(line) for line, _ in self._given), default=0)

        self._density = seeds.IN_VARYING_SOIL if ground.model.spatial else seeds.IN_UNIFORM_SOIL
        self.plans: list[Plan] = []
        if options.searches:
            self._prepare_search(ground)
        lowest, _ = self.terrain.rules.lowest
        self.for_polylines = self.terrain._replace(floors=np.maximum(strips.floors, lowest))

    def _prepare_search(self, ground: Ground) -> None:
        """Add to the terrain what only a search needs, and plan the searches."""
        model, strips = self._model, self._strips
        spots = seeds.short_slips(model, strips)
        heads = np.array([bar.ends[0] for bar in ground.bars]).reshape(-1, 2)
        corners = seeds.Corners(strips, spots, seeds.distance_along(strips, heads))
        self._pairs = corners.pairs(self._density.stations)
        rules = self.terrain.rules._replace(min_length=corners.shortest)
        self.terrain = self.terrain._replace(spots=spots, corners=corners.along, rules=rules)
        if not self._options.restricted:  # or else the user has said that short slips do not count
            self.terrain = self.terrain._replace(probes=seeds.probes(strips, spots))
        if ground.joints and self._options.noncircular:
            at_means = self.cases(ground.read(Batch.at_means(model, ground.cells)))
            self.terrain = with_paths(self.terrain, strips, ground.joints, at_means, self._pairs)
        self.plans = self._plans_in(self.terrain)

    def _plans_in(self, terrain: Terrain) -> list[Plan]:
        return searches.plans(terrain, self._pairs, self._density, self._options.noncircular)

    @property
    def limits(self) -> Limits:
        """The limits on this side's search."""
        rules = self.terrain.rules
        return Limits(rules.min_depth, rules.entry, rules.exit)

    @property
    def no_limits(self) -> Limits:
        """The limits that leave out nothing."""
        whole = range_along(self._strips, None)
        return Limits(0.0, whole, whole)

    def within(self, limits: Limits) -> Side:
        """The same side, searched within other limits."""
        rules = self.terrain.rules._replace(**limits._asdict())
        other = copy.copy(self)
        other.terrain = self.terrain._replace(rules=rules)
        other.for_polylines = self.for_polylines._replace(rules=rules)
        other.plans = self._plans_in(other.terrain)
        return other

    def cases(self, tables: Tables, uncracked: bool = False, logged: bool = False) -> Case:
        """A batch in this frame, with room to work in."""
        model, strips, terrain = self._model, self._strips, self.terrain
        return cases_of(model, strips, terrain, tables, self.points, uncracked, logged)

    def analyse(
        self,
        tables: Tables,
        least: Array,
        uncracked: bool,
        logged: bool = False,
        planners: Sequence[Planner] = (),
    ) -> list[Outcome]:
        """The critical surface of each family: each given one, or that of each search.

        ``least`` is the least FS (n,) so far, which is lowered in place. If ``logged``, a batch of
        one keeps its trial surfaces. Without ``planners``, the searches try every seed.
        """
        outcomes = []
        for line, arcs in self._given:
            cases = self.cases(tables, logged=logged)
            analyse_given(self.terrain, cases, line, arcs)
            outcomes.append(Outcome(self, cases))
        for number, whole_plan in enumerate(self.plans):
            cases = self.cases(tables, uncracked, logged)
            plan = planners[number](least) if planners else whole_plan
            if number == _OF_CIRCLES:
                circles = searches.circles(self.terrain, cases, plan, least)
                outcome = Outcome(self, cases, circles)
            else:
                starts = starts_of_plan(number, circles)
                searches.polylines(self.for_polylines, cases, plan, least, starts)
                outcome = Outcome(self, cases)
            np.fmin(least, outcome.fs, out=least)
            outcomes.append(outcome)
        return outcomes

    def along_joints(self, tables: Tables, uncracked: bool) -> Iterator[Outcome]:
        """The search of the paths alone, in a batch of one. There is none if no path fits."""
        for plan in self.plans[_OF_PATHS:]:
            cases = self.cases(tables, uncracked)
            no_ceiling, no_circles = np.full(1, np.inf), plan.seeds[None, :0]
            searches.polylines(self.for_polylines, cases, plan, no_ceiling, no_circles)
            yield Outcome(self, cases)


def starts_of_plan(number: int, circles: Array) -> Array:
    """The circles (n, k, 11) from which one of a side's plans of polylines also starts."""
    return circles if number == _OF_POLYLINES else circles[:, :0]
