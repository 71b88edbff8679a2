"""Which realisations to solve, given a forecast of every state of a joint event."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import product

import attrs
import numpy as np

from slipfield import Array
from slipfield_methods._problems import has_field
from slipfield_methods.auto._screen import failure_chances
from slipfield_methods.auto._state_screens import StateScreen
from slipfield_methods.observations._joint_event import JointEvent
from slipfield_methods.observations._state import State
from slipfield_methods.sampling.updating._density import Density
from slipfield_methods.sampling.updating._sampler import Forecast
from slipfield_reliability._streams import Stream

# These are judgements. They change what a run costs, and do not bias pf.
_TRIAL_ROWS, _MOST_NUMBERS = 1000, 1_000_000
_FEWEST_TRIAL_ROWS = 200
_BLURRED = 4  # a screen is of no use if its scatter is so many times that of an at_limit
# The shares of the allowed error that may be kept for one wrong forecast which is not yet seen. A
# larger one spares solves, and needs more forecasts.
_RESERVES = (0.3, 0.5, 0.7)
_LIGHTEST = 0.05  # of the least chance of a solve at the typical weight
_GAINS = np.geomspace(0.03, 30, 13)  # from which the cheapest is chosen
_FEWEST_ON_A_FIELD, _FEWEST_WITH_SPLINES = 400, 2000  # rows. More sharpen the posterior.
# What drawing and forecasting a row costs in solves, as measured with the methods of slices. With
# finite elements it is less, but a run is then little dearer for the wrong guess.
_COST_ON_A_FIELD, _COST_OF_A_SPLINE = 0.5, 0.01
_LOG_HUGE = 300  # which leaves room to square a score


@attrs.frozen(eq=False)
class Triage:
    """Neyman's allocation of the solves, above a floor.

    Each array has the past's figure, and then the joint event's.
    """

    joint: JointEvent
    screens: Mapping[State, StateScreen]
    log_totals: Array
    """ln of the mean score."""
    typical: Array
    """The score of a typical row that counts, as a share of the mean."""
    gain: float
    """The chance of a solve, for each unit of doubt in a score."""
    # These three are as in Forecaster.
    planned: int
    fewest: int
    unseen_error: float

    @classmethod
    def cheapest(
        cls,
        joint: JointEvent,
        screens: Mapping[State, StateScreen],
        density: Density,
        target: float,
    ) -> Triage | None:
        """The cheapest way to a ``target`` cov, judged on a trial. None if it shows no way."""
        if any(screens[past].scatter > _BLURRED * past.observation.std for past in joint.creeping):
            return None
        rows = int(np.clip(_MOST_NUMBERS / joint.variables, _FEWEST_TRIAL_ROWS, _TRIAL_ROWS))
        u, log_weights = density.draw(0, rows, Stream.TRIAGE)
        means, doubts, fails = _likelihoods(joint, screens, u)
        # The doubt in one heavy row could outweigh all the failures, so here the forecast decides.
        of_past = np.exp(log_weights - log_weights.max()) * means[0]
        scores = np.array([of_past, of_past * fails])
        totals = scores.mean(axis=1, keepdims=True)
        if not (totals > 0).all():
            return None
        scores /= totals
        log_totals = np.log(totals) + log_weights.max()
        typical = np.square(scores).mean(axis=1, keepdims=True)
        variance_if_all_solved = np.var(scores[1] - scores[0])  # of the ratio of the two sums

        row_cost, fewest = _COST_OF_A_SPLINE, _FEWEST_WITH_SPLINES
        if has_field(joint.as_problem()):
            row_cost, fewest = _COST_ON_A_FIELD, _FEWEST_ON_A_FIELD
        parts = _parts(log_weights, log_totals)
        spreads = parts * doubts
        costs = {}
        for gain, reserve in product(_GAINS.tolist(), _RESERVES):
            left_by_unsolved = spreads * (1 / gain - spreads).clip(min=0)
            variance = variance_if_all_solved + left_by_unsolved.sum() / rows
            needed = variance / (1 - reserve**2) / target**2
            planned = int(max(needed, fewest))
            unseen_error = reserve * target * planned
            triage = cls(joint, screens, log_totals, typical, gain, planned, fewest, unseen_error)
            solves_for_each = triage._shares(parts, means, doubts).sum() / rows
            costs[triage] = planned * (row_cost + solves_for_each)
        return min(costs, key=costs.__getitem__)

    def forecast(self, u: Array, log_weights: Array) -> Forecast:
        """For realisations (n, k) of the density."""
        means, doubts, _ = _likelihoods(self.joint, self.screens, u)
        return Forecast(means, self._shares(_parts(log_weights, self.log_totals), means, doubts))

    def _shares(self, parts: Array, means: Array, doubts: Array) -> Array:
        # A heavy row needs a solve unless it is ruled out. Then it has the chance of a typical one.
        heaviest = np.where(means > 0, np.inf, self.typical)
        floors = parts.clip(_LIGHTEST * self.typical, heaviest) / self.unseen_error
        return np.maximum(self.gain * parts * doubts, floors).clip(max=1)


def _parts(log_weights: Array, log_totals: Array) -> Array:
    """Each row's score (2, n) if its likelihood is one, as a share of the mean score."""
    return np.exp(np.minimum(log_weights - log_totals, _LOG_HUGE))


def _likelihoods(
    joint: JointEvent, screens: Mapping[State, StateScreen], u: Array
) -> tuple[Array, Array, Array]:
    """The mean and the standard deviation (2, n) of L and of L F, and whether failure is likely."""
    of_past = math.prod(_moments(past, screens[past], u) for past in joint.pasts)
    of_future = _moments(joint.future, screens[joint.future], u)
    means, squares = np.stack([of_past, of_past * of_future], axis=1)
    deviations = np.sqrt((squares - means**2).clip(min=0))
    chances_of_failure, _ = of_future
    return means, deviations, chances_of_failure > 0.5


def _moments(state: State, screen: StateScreen, u: Array) -> Array:
    """The mean and the mean square (2, n) that a state's likelihood is forecast to have."""
    margins = screen.margins(u)
    if state.kind != "at_limit":
        fails = failure_chances(margins, screen.scatter)
        as_seen = fails if state.kind == "failed" else 1 - fails
        return np.tile(as_seen, (2, 1))  # it is 0 or 1, and so its own square
    variances = state.observation.std**2 / np.array([[1], [2]])  # of L, and of its square
    blurred = variances + screen.scatter**2
    return np.sqrt(variances / blurred) * np.exp(-np.square(margins) / (2 * blurred))
