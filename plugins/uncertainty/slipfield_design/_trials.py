"""The design that just meets a target probability of failure."""

from __future__ import annotations

import math
from collections.abc import Callable

import attrs

from slipfield import (
    Estimate,
    Problem,
    ReliabilityMethod,
)
from slipfield_design._nested_method import pf_in_words, why_no_pf
from slipfield_design._roots import Interrupted, NoAnswer, first_crossing, ordered, safe_root
from slipfield_design._unknown import find_unknown
from slipfield_reliability._probability import probability, reliability_index

_MOST_BETA = 8.0
"""It stands for the infinite β of a pf of 0 or 1, and lies beyond every allowed target."""
# These are judgements. Each further trial is a whole reliability analysis.
_SCAN = 4
"""Parts into which the range is cut when its two ends lie on the same side of the target."""
_MISS = 0.02
"""The most by which a method without an interval may pass the target β, short of a jump."""
_NEGLIGIBLE = 0.03
"""The share of the width of β's interval that is not worth another trial."""


class Trials:
    """The nested method's estimates at the values tried so far."""

    def __init__(
        self,
        problem: Problem,
        method: ReliabilityMethod,
        solve_for: str,
        between: tuple[float, float],
        pf: float | None,
        beta: float | None,
        tolerance: float,
    ) -> None:
        self._problem = problem
        self._method = method
        self._name = solve_for
        self.unknown = find_unknown(problem, solve_for, between)
        self._low, self._high = ordered(between)
        self._tolerance = tolerance * (self._high - self._low)
        self._estimates: dict[float, Estimate] = {}
        self._dimensions: set[int] = set()
        self.beta = _bounded_beta(pf) if pf else (beta or 0.0)
        self.pf = pf or probability(self.beta)
        self.best_value: float | None = None
        """The safe value that is nearest to the target so far."""
        self.best_estimate = Estimate()
        """The estimate there, which alone keeps its arrays."""

    def at(self, value: float) -> Problem:
        """The problem with the key at this value."""
        return self.unknown.at(self._problem, value)

    def solve(self) -> float:
        """The value that just meets the target."""
        low, high = self._low, self._high
        scan = [low + (high - low) * part / _SCAN for part in range(_SCAN)] + [high]
        bracket = first_crossing(self._margin, (low, high)) or first_crossing(self._margin, scan)
        if bracket is None:
            ends = (f"{pf_in_words(self._estimates[end])} at {end:.5g}" for end in (low, high))
            side = "meets" if self._margin(low) >= 0 else "misses"
            raise NoAnswer(
                f"No value of {self._name} in the range gives pf = {self.pf:.3g}. "
                f"Every value tried {side} that target: {' and '.join(ends)}. Change between."
            )
        value = safe_root(self._margin, bracket, self._tolerance)
        self._refuse_a_jump(value)
        return value

    def interval(self, value: float) -> list[float | None] | None:
        """The values at which the target is an end of pf's 95 % interval, the lesser first.

        An end that lies outside the range is None.
        """
        if self._estimates[value].pf_interval is None:
            return None
        safer_upward = self._is_safer_upward(value)
        ends = []
        for upward in (False, True):
            # On the safer side it is pf's upper end that meets the target.
            margin = self._margin_of_bound(1 if upward == safer_upward else 0)
            tried = sorted(self._estimates, reverse=not upward)
            outwards = tried[tried.index(value) :]
            bracket = first_crossing(margin, outwards)
            ends.append(None if bracket is None else safe_root(margin, bracket, self._tolerance))
        return ends

    def table(self) -> list[dict[str, float | None]]:
        """Every trial, for the result file."""
        return [
            {"value": value, "pf": estimate.pf, "beta": estimate.beta}
            for value, estimate in sorted(self._estimates.items())
        ]

    def warnings(self) -> list[str]:
        """What the trials show about how far the value can be trusted."""
        if len(self._dimensions) == 1:
            return [*self.unknown.warnings]
        return [
            *self.unknown.warnings,
            f"{self._name} changes the number of random variables, so the trials do "
            "not share their random numbers, and pf scatters from one to the next.",
        ]

    def _estimate(self, value: float) -> Estimate:
        if value in self._estimates:
            return self._estimates[value]
        trial = self.at(value)
        estimate = self._method.run(trial)
        self._dimensions.add(trial.dimension)
        where = f"{self._name} = {value:.5g}"
        if estimate.status == "partial":
            raise Interrupted(f"The search was interrupted at {where}.")
        if estimate.pf is None and estimate.status != "no_failure":
            raise NoAnswer(f"The reliability method gave no pf at {where}. {why_no_pf(estimate)}")
        self._estimates[value] = attrs.evolve(estimate, arrays={})
        least_so_far = math.inf if self.best_value is None else self._margin(self.best_value)
        if 0 <= self._margin(value) <= least_so_far:
            self.best_value, self.best_estimate = value, estimate
        return self._estimates[value]

    def _margin(self, value: float) -> float:
        """How far β lies above the target. A spare that is lost in sampling counts as none."""
        estimate = self._estimate(value)
        margin = _bounded_beta(estimate.pf or 0.0) - self.beta
        return 0.0 if 0 <= margin < _negligible(estimate) else margin

    def _margin_of_bound(self, side: int) -> Callable[[float], float]:
        """The margin of the lower (0) or upper (1) end of pf's interval."""

        def margin(value: float) -> float:
            estimate = self._estimate(value)
            bound = estimate.pf_interval[side] if estimate.pf_interval else estimate.pf
            found = _bounded_beta(bound or 0.0) - self.beta
            return 0.0 if abs(found) < _negligible(estimate) else found

        return margin

    def _is_safer_upward(self, value: float) -> bool:
        """Whether safety rises with the key at the solution."""
        unsafe = [tried for tried in self._estimates if self._margin(tried) < 0]
        return min(unsafe, key=lambda tried: abs(tried - value)) < value

    def _refuse_a_jump(self, value: float) -> None:
        estimate = self._estimates[value]
        where = f"{self._name} = {value:.5g}"
        if not estimate.pf:
            raise NoAnswer(
                f"At {where} the method finds no failures ({pf_in_words(estimate)}), so it cannot "
                f"resolve a target of {self.pf:.3g}. Raise its samples, or use form, "
                "importance_sampling or subset."
            )
        within_interval = estimate.pf_interval and estimate.pf_interval[1] >= self.pf
        if self._margin(value) > _MISS and not within_interval:
            raise NoAnswer(
                f"At {where}, pf jumps past the target of {self.pf:.3g} to {estimate.pf:.3g}. "
                "If pf should be smooth there, narrow between or lower tolerance."
            )


def _negligible(estimate: Estimate) -> float:
    """A change in β that is too small to be worth another trial."""
    low, high = estimate.pf_interval or (0, 1)
    if low <= 0 or high >= 1:
        return 0.0
    return _NEGLIGIBLE * (_bounded_beta(low) - _bounded_beta(high))


def _bounded_beta(pf: float) -> float:
    beta = reliability_index(pf)
    if beta is None:
        return _MOST_BETA if pf <= 0 else -_MOST_BETA
    return min(beta, _MOST_BETA)
