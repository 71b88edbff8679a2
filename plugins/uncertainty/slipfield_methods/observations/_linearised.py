"""Several states as planes at one point, and the likeliest place at which they all hold."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import TypeAlias

import attrs
import numpy as np

from slipfield import Array
from slipfield_methods._problems import fs_limit
from slipfield_methods.design_points._search import Searches, nearest_beyond
from slipfield_methods.design_points._surface import Surface
from slipfield_methods.observations._gaussian import Gaussian
from slipfield_methods.observations._joint_event import JointEvent
from slipfield_methods.observations._state import State
from slipfield_reliability._hlrf import Plane, length

PlanesAt: TypeAlias = Callable[[Array], list[Plane | None]]
"""Gives a state's plane, if it has one, at each of some points (n, k), as :class:`Surface` does."""

# These are judgements, in standard deviations.
_LONGEST_STEP = 4.0
_SAME_PLACE = 0.2
_NEAR_LIMIT = 0.3  # in ln FS. Further off, the logarithm is the better guide to where g is zero.


@attrs.frozen(eq=False)
class Linearised:
    """The first-order model of some states."""

    creeping: tuple[Plane, ...]
    """The planes of the states under ``at_limit``, in the unit of their own g."""
    update: Gaussian
    """The normals, given those."""
    bounds: tuple[Plane, ...]
    """The planes of the other states in the normals of ``update``. The event lies beyond all."""
    centre: Array
    """The likeliest point (k,) of the event."""
    squared_distance: float
    """How unlikely that point is: its density falls as exp(-squared_distance / 2)."""

    @classmethod
    def of(cls, planes: Mapping[State, Plane | None], dimension: int) -> Linearised | None:
        """None if a plane is lacking, or the planes leave no room for the event."""
        creeping, stds, others = [], [], []
        for state, plane in planes.items():
            if plane is None:
                if state.kind != "survived":  # which holds best where no mechanism is left
                    return None
            elif state.kind == "at_limit":
                creeping.append(_unscaled(plane, fs_limit(state.then)))
                stds.append(state.observation.std)
            else:
                others.append((plane, state.observation.sign))
        update = Gaussian.given(creeping, stds, dimension)
        bounds = [update.standardised(plane, sign) for plane, sign in others]
        nearest = nearest_beyond(bounds, 1.0)[0] if bounds else np.zeros(dimension)
        if not len(nearest):
            return None
        squared_distance = update.misfit + float(nearest @ nearest)
        return cls(tuple(creeping), update, tuple(bounds), update.at(nearest), squared_distance)

    @property
    def likelihood(self) -> float:
        """The mean of exp(-h² / 2σ²), over all the states under ``at_limit`` together."""
        return math.exp(-self.update.misfit / 2) * float(self.update.deviations.prod())


def near_centres(models: Sequence[Linearised], noise: Array) -> Array:
    """Realisations (n, k) round each model's centre in turn, for standard normals (n, k)."""
    pairs = zip(cycle(models), noise)
    return np.array([model.centre + model.update.narrowed(row) for model, row in pairs])


def _unscaled(plane: Plane, limit: float | None) -> Plane:
    """A plane of ln(FS / limit) as one of g = FS - limit, in which an error is normal."""
    if not limit:
        return plane
    near = min(max(plane.g, -_NEAR_LIMIT), _NEAR_LIMIT)
    fs = limit * math.exp(near)
    return Plane(plane.u, fs - limit + fs * (plane.g - near), fs * plane.gradient)


def solved_planes(joint: JointEvent, state: State) -> PlanesAt:
    """A state's planes from its solver's gradients, or else by differences."""
    return Searches(Surface.of(joint.failure_in(state))).planes_or_gaps


def planes_by_point(u: Array, states: Mapping[State, PlanesAt]) -> list[dict[State, Plane | None]]:
    """For each point (n, k), the plane of each of these states."""
    by_state = [planes_at(u) for planes_at in states.values()]
    return [dict(zip(states, each, strict=True)) for each in zip(*by_state, strict=True)]


def linearised_at(u: Array, states: Mapping[State, PlanesAt]) -> list[Linearised | None]:
    """The model of these states at each point (n, k)."""
    return [Linearised.of(planes, u.shape[1]) for planes in planes_by_point(u, states)]


@attrs.define(eq=False)
class _Walker:
    """One search, which steps from each point towards the centre of the model there."""

    u: Array
    step: Array | None = None
    share: float = 1.0
    model: Linearised | None = None

    def advance(self, model: Linearised) -> None:
        step = model.centre - self.u
        if self.step is not None and step @ self.step < 0:  # it overshot, as on a tight curve
            self.share /= 2
        self.step = step * min(self.share, _LONGEST_STEP / length(step))
        self.u = self.u + self.step
        self.model = model

    def retreat(self) -> bool:
        """Take back half of the last step, which led to no model. False if there was none."""
        if self.step is None:
            return False
        self.step = self.step / 2
        self.u = self.u - self.step
        return True


def settle(
    starts: Sequence[Array], states: Mapping[State, PlanesAt], tolerance: float, most_steps: int
) -> tuple[list[Linearised], list[Linearised]]:
    """Search from each start for a point that is the centre of its own model.

    Returns the distinct models that settled, likeliest first, and the last ones of the searches
    that did not.
    """
    walkers = [_Walker(start) for start in starts]
    settled: list[Linearised] = []
    for _ in range(most_steps):
        if not walkers:
            break
        models = linearised_at(np.array([walker.u for walker in walkers]), states)
        moving: list[_Walker] = []
        for walker, model in zip(walkers, models, strict=True):
            if model is None:
                if walker.retreat():
                    moving.append(walker)
            elif _is_among(model.centre, [each.centre for each in settled]):
                continue
            elif length(model.centre - walker.u) <= tolerance:
                settled.append(model)
            else:
                walker.advance(model)
                if not _is_among(walker.u, [each.u for each in moving]):
                    moving.append(walker)
        walkers = moving
    settled.sort(key=lambda model: model.squared_distance)
    return settled, [walker.model for walker in walkers if walker.model]


def _is_among(u: Array, others: Sequence[Array]) -> bool:
    return any(length(u - other) < _SAME_PLACE for other in others)
