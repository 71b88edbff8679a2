"""The likeliest points of the past, and of failure given the past, round which to sample."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import attrs
import numpy as np

from slipfield import Array
from slipfield_methods._problems import has_field, is_formula
from slipfield_methods.design_points._survey import Survey
from slipfield_methods.observations._first_order import likeliest_pasts
from slipfield_methods.observations._joint_event import JointEvent
from slipfield_methods.observations._linearised import (
    Linearised,
    PlanesAt,
    linearised_at,
    near_centres,
    planes_by_point,
    settle,
    solved_planes,
)
from slipfield_methods.observations._state import State
from slipfield_methods.sampling._centres import NoCentres, likely_failures
from slipfield_methods.sampling._mixture import FARTHEST_CENTRE
from slipfield_reliability._hlrf import Plane
from slipfield_reliability._streams import Stream

# These are judgements. A centre need not be exact, and each step costs a solve of every state.
_TOLERANCE = 0.15  # standard deviations
_MOST_STEPS, _MOST_OF_A_FORMULA = 8, 40
_MECHANISMS = 16  # of a field, that are solved at once
_FEWEST_OF_THE_PAST = 8  # of those, which start round the past and not at a known failure
_MOST_ROUNDS = 3  # of such solves, in the search for the past
_FAR = 4.0  # the squared distance at which the past has other mechanisms than the prior
_FREEDOM = 0.3  # the share of the difference between two mechanisms that a tied model keeps


class Centres:
    """First-order models of a joint event, each at its own likeliest point."""

    def __init__(self, joint: JointEvent, planes: Mapping[State, PlanesAt]) -> None:
        self._joint = joint
        self._planes = planes
        self.on_field = has_field(joint.as_problem()) and joint.has_gradient
        self._most_steps = _MOST_OF_A_FORMULA if is_formula(joint.now) else _MOST_STEPS
        self.pasts = self._past_mechanisms() if self.on_field else self._past_points()
        """Those of the past alone, the likeliest first."""
        self.failures: list[Linearised] = []
        """Those of the past and failure together. There may be none if failure is common."""
        self.tied: list[Linearised] = []
        """The same again, if failure now goes closely with the states under ``at_limit``."""
        if not self.pasts:
            raise NoCentres("The search found no values that agree with the observations")

    @classmethod
    def found(cls, joint: JointEvent, starts: int | None) -> Centres:
        """The centres from a survey with so many random starts."""
        states = (joint.future, *joint.pasts)
        centres = cls(joint, {state: solved_planes(joint, state) for state in states})
        centres.add_failures(centres.surveyed_failures(starts))
        return centres

    def surveyed_failures(self, starts: int | None) -> Array:
        """Points (n, k) at which the slope would fail, if the past were as its planes have it."""
        update = self.pasts[0].update
        survey = Survey.from_origin(self._joint.updated(update).as_problem())
        found = likely_failures(survey, starts) if survey.g_at_origin >= 0 else None
        if found is None:
            return np.empty((0, self._joint.variables))
        # Without a field, the others only flank the first few, and would settle on them.
        return update.at(found if self.on_field else found[: len(survey.boundary_points)])

    def add_failures(self, starts: Array) -> None:
        """Search from these points (n, k), the likeliest first, and from the past's own centres.

        Away from those centres the planes of the past part from a curved limit state, and may
        have missed a way to fail that lies along it.
        """
        if self.on_field:
            noise = self._joint.normals(0, _MECHANISMS, Stream.FUTURE_MECHANISMS)
            rows = np.vstack([starts[:_MECHANISMS], near_centres(self.pasts, noise)])
            count = max(_MECHANISMS, len(starts) + _FEWEST_OF_THE_PAST)
            self.add_mechanisms(rows[:count], self._planes)
        else:
            every_start = [*starts, *(model.centre for model in self.pasts)]
            settled, unsettled = settle(every_start, self._planes, _TOLERANCE, self._most_steps)
            self.failures = _with_rough(settled, unsettled)
        if not any(model.squared_distance < FARTHEST_CENTRE**2 for model in self.failures):
            raise NoCentres("No design point was found")

    def add_mechanisms(self, u: Array, planes: Mapping[State, PlanesAt]) -> None:
        """Add the models at these realisations (n, k) of a field, which has more mechanisms than
        any search finds.

        If two states slide on different surfaces, their planes claim that one surface could be
        weakened without the other state's noticing. In truth that state would move to it. So each
        model also comes tied, with most of that freedom taken away.
        """
        joint = self._joint
        by_point = planes_by_point(u, planes)
        self.failures += _rough(Linearised.of(each, joint.variables) for each in by_point)
        if joint.creeping:
            tied = (each | {joint.future: _tied_plane(joint, each)} for each in by_point)
            self.tied += _rough(Linearised.of(each, joint.variables) for each in tied)

    def _past_points(self) -> list[Linearised]:
        return _with_rough(*likeliest_pasts(self._joint, _TOLERANCE, self._most_steps))

    def _past_mechanisms(self) -> list[Linearised]:
        """Models at realisations that are drawn again from the last models, and so come to resemble
        those of the posterior. The smooth field at a design point is stronger than they are."""
        planes = {past: self._planes[past] for past in self._joint.pasts}
        models: list[Linearised] = []
        for number in range(_MOST_ROUNDS):
            rows = self._joint.normals(
                number * _MECHANISMS, (number + 1) * _MECHANISMS, Stream.PAST_MECHANISMS
            )
            if models:
                rows = near_centres(models, rows)
            models = _rough(linearised_at(rows, planes)) or models
            if number and models and models[0].squared_distance < _FAR:
                break
        return models


def _tied_plane(joint: JointEvent, planes: Mapping[State, Plane | None]) -> Plane | None:
    """The future's plane, with most of what its fields do apart from ``at_limit`` taken away."""
    own = planes[joint.future]
    creeping = [plane.gradient for past in joint.creeping if (plane := planes[past])]
    if own is None or not creeping:
        return None
    gradients = np.transpose(creeping)
    shared = gradients @ np.linalg.lstsq(gradients, own.gradient)[0]
    freedom = np.full(len(shared), _FREEDOM)
    freedom[[item.columns.start for item in joint.inputs if item.field is None]] = 1
    return Plane(own.u, own.g, shared + freedom * (own.gradient - shared))


def _with_rough(settled: list[Linearised], unsettled: list[Linearised]) -> list[Linearised]:
    return settled + _no_nearer_than(settled, unsettled)


def _rough(models: Iterable[Linearised | None]) -> list[Linearised]:
    """Models that were not iterated, likeliest first. The likeliest quarter count as equals,
    since one that is far too near would take all the samples."""
    ordered = sorted(filter(None, models), key=lambda model: model.squared_distance)
    return _no_nearer_than(ordered[len(ordered) // 4 :], ordered)


def _no_nearer_than(known: Sequence[Linearised], rough: Sequence[Linearised]) -> list[Linearised]:
    """Rough models, which may not claim to be likelier than the likeliest that is known."""
    least = min((model.squared_distance for model in known), default=0.0)
    return [attrs.evolve(m, squared_distance=max(m.squared_distance, least)) for m in rough]
