"""The likely failures of a few variables given the past, with the searches made on splines.

Without the solver's gradient, each step of a search takes many solves of every state. So the solves
go to single probes, in the places where the careful search would look, and the steps are free.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from slipfield import Array
from slipfield_methods.auto._scouting import BATCH
from slipfield_methods.auto._state_screens import SplineScreen
from slipfield_methods.design_points._probes import (
    PROBE_MARGIN,
    dormant_input_paths,
    input_directions,
    unit_rows,
)
from slipfield_methods.observations._joint_event import JointEvent
from slipfield_methods.observations._linearised import Linearised, near_centres
from slipfield_methods.observations._state import State
from slipfield_methods.sampling.updating._centres import Centres
from slipfield_reliability._streams import Stream

# These are judgements, which balance solves against missing a way to fail.
_FIRST_RADIUS = 4.0  # standard deviations of the posterior, as for a usual target
_ROWS_FOR_EACH = 4  # variable: round the past, and again at random far out
_MOST_STARTS = 12
_ROUNDS = 2  # of solving round the centres, and searching again


class SplineSearch:
    """The centres of a joint event, and the splines that have learned from finding them."""

    def __init__(self, joint: JointEvent) -> None:
        self._joint = joint
        self._drawn = 0
        self.screens = {state: SplineScreen(joint, state) for state in (joint.future, *joint.pasts)}
        self.centres = Centres(joint, {state: each.planes for state, each in self.screens.items()})
        self._update = self.centres.pasts[0].update
        self._problem = joint.updated(self._update).as_problem()

    def run(self) -> None:
        """Probe far out, search from the lowest probes, and then probe round what was found."""
        count = _ROWS_FOR_EACH * self._joint.variables
        self._learn_round(self.centres.pasts, count)
        directions = np.vstack([input_directions(self._problem), unit_rows(self._normals(count))])
        starts = self._probe(_FIRST_RADIUS * directions)
        self.centres.add_failures(starts)
        for number in range(_ROUNDS):
            self._learn_round(self.centres.failures, max(count // 2, BATCH // 2))
            if not number:
                starts = np.vstack([starts, self._probe(self._unexplored())])
            known = [model.centre for model in self.centres.failures]
            self.centres.add_failures(np.vstack([*known, starts]))

    def _unexplored(self) -> Array:
        """Where an input that is idle at the likeliest failure would come to matter, and where
        each input alone would be as likely a way to fail, if that is beyond the first probes."""
        likeliest = min(self.centres.failures, key=lambda model: model.squared_distance)
        squared = likeliest.squared_distance - self.centres.pasts[0].squared_distance
        radius = math.sqrt(max(squared, 0)) + PROBE_MARGIN
        probes = dormant_input_paths(self._problem, likeliest.bounds[0].alpha, radius)
        if radius > _FIRST_RADIUS + PROBE_MARGIN:
            probes.append(radius * input_directions(self._problem))
        return np.vstack([np.empty((0, self._joint.variables)), *probes])

    def _probe(self, normals: Array) -> Array:
        """Solve at these normals of the posterior, and return the points of the lowest g."""
        u = self._update.at(normals)
        g = learn(self.screens, u)
        return u[np.argsort(np.nan_to_num(g, nan=-np.inf), kind="stable")[:_MOST_STARTS]]

    def _learn_round(self, models: Sequence[Linearised], count: int) -> None:
        learn(self.screens, near_centres(models, self._normals(count)))

    def _normals(self, count: int) -> Array:
        self._drawn += count
        return self._joint.normals(self._drawn - count, self._drawn, Stream.SPLINE_SEARCH)


def learn(screens: Mapping[State, SplineScreen], u: Array) -> Array:
    """Teach every state's spline these rows (n, k). Return the first state's g (n,)."""
    first, *_ = [screen.learn(u) for screen in screens.values()]
    return first
