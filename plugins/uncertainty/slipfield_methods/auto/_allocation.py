"""How many realisations to forecast, and which share of them to solve."""

from __future__ import annotations

import math

import attrs
import numpy as np

from slipfield import Array, Problem
from slipfield_methods.auto._scouting import BATCH

LEAST_SOLVES = 200
"""No run stops on fewer realisations, since they would say too little of their own scatter."""
USUAL_SQUARED_COV = 5
"""Of one weighted sample, until there are failures to tell it. A plane at β = 4.4 gives this."""

# What a forecast costs, as a share of a verdict: with a normal for each cell, and at most.
_FORECAST_COST, _MOST_FORECAST_COST = 0.02, 0.2
# The shares of the allowed error that may be kept for a wrong forecast which is not yet seen. A
# larger one spares solves, and needs more forecasts. Whichever is cheapest is taken.
_RESERVES = (0.3, 0.4, 0.5)
_LIGHTEST = 1e-3  # of the typical weight. It keeps every chance of a solve above zero.


def training_rows(target: float) -> int:
    """How many gradients train the screen. The finer the target, the more repay their cost."""
    return BATCH * round(np.clip(4 / target, 32, 320) / BATCH)


def unscreened_solves(target: float) -> float:
    """About how many weighted samples reach the target, if every one is solved."""
    return max(USUAL_SQUARED_COV / target**2, LEAST_SOLVES)


@attrs.frozen(eq=False)
class Allocation:
    """The chance that each realisation has of a solve."""

    typical_weight: float
    """The weight of a typical failure."""
    gain: float
    """The chance of a solve, for each unit of doubt in a forecast of typical weight."""
    floor: float
    """The least chance of a solve at the typical weight."""
    count: float
    """How many realisations should reach the target."""
    forecast_cost: float
    """In solves."""

    @classmethod
    def cheapest(
        cls, problem: Problem, weights: Array, chances: Array, spread: float, target: float
    ) -> Allocation:
        """The cheapest way to a ``target`` cov, judged on a trial of realisations.

        Those have these ``weights`` and forecast ``chances`` of failure (n,), and their scores have
        the standard deviation ``spread``.
        """
        forecast_cost = _forecast_cost(problem)
        scores = weights * chances
        allowed_error = target * float(scores.mean())
        typical_weight = float(weights @ scores / scores.sum())
        doubt = float((weights * np.sqrt(chances * (1 - chances))).mean())
        # Neyman's optimum: its variance for one realisation, and its chance of a solve.
        variance = spread * (spread + doubt / math.sqrt(forecast_cost))
        gain = typical_weight * math.sqrt(forecast_cost) / spread

        candidates = []
        for reserve in _RESERVES:
            count = max(variance / (1 - reserve**2) / allowed_error**2, LEAST_SOLVES)
            # At this floor one wrong forecast moves pf by the reserve.
            floor = min(typical_weight / (count * reserve * allowed_error), 1)
            candidates.append(cls(typical_weight, gain, floor, count, forecast_cost))
        return min(candidates, key=lambda each: each.cost(weights, chances))

    def cost(self, weights: Array, chances: Array) -> float:
        """The cost of the whole run, in solves."""
        solved_share = float(self.shares(weights, chances).mean())
        return self.count * (self.forecast_cost + solved_share)

    def shares(self, weights: Array, chances: Array) -> Array:
        """Each realisation's chance (n,) of a solve: Neyman's allocation, above a floor.

        A forecast that just misses a rare failure has a large weight, and would swamp the sum if
        its solve were unlikely. So wherever failure is not ruled out, the floor grows with weight.
        """
        relative_weights = (weights / self.typical_weight).clip(min=_LIGHTEST)
        by_doubt = self.gain * relative_weights * np.sqrt(chances * (1 - chances))
        floors = self.floor * np.where(chances > 0, relative_weights, relative_weights.clip(max=1))
        return np.maximum(by_doubt, floors).clip(max=1)


def _forecast_cost(problem: Problem) -> float:
    """In verdicts. A forecast takes time for each normal, and a verdict for each cell."""
    assert problem.solver is not None
    cost = _FORECAST_COST * problem.dimension / len(problem.solver.cells)
    return float(np.clip(cost, _FORECAST_COST, _MOST_FORECAST_COST))
