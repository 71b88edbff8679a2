"""pf given the past, as the ratio of two weighted sums over the same realisations.

A realisation of weight w scores w L for the past and w L F for the joint event. L is the
likelihood of all the observations, and F is one if it fails now. With forecasts, only a known share
π is solved, and a score w Y becomes w (forecast + (Y - forecast) / π), which has the same mean.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np

from slipfield import Array, Estimate, Evaluation, Mask
from slipfield_methods._estimates import (
    as_interrupted,
    not_converged,
    too_many_unresolved,
    unresolved_estimate,
    unresolved_warning,
)
from slipfield_methods._normal_tables import GivenRows
from slipfield_methods._problems import is_formula
from slipfield_methods._sampled_inputs import SingleVariables, WeightedSamples
from slipfield_methods._tally import all_of
from slipfield_methods.design_points._sensitivities import physical_point
from slipfield_methods.observations._evidence import Evidence, with_evidence
from slipfield_methods.observations._first_order import model_plausibility
from slipfield_methods.observations._joint_event import JointEvent
from slipfield_methods.observations._state import State
from slipfield_methods.sampling._centres import NoCentres
from slipfield_methods.sampling._mixture import interval_factor
from slipfield_methods.sampling._reservoir import FailureReservoir
from slipfield_methods.sampling.updating._centres import Centres
from slipfield_methods.sampling.updating._density import Density, Guide
from slipfield_reliability._intervals import Z95
from slipfield_reliability._probability import reliability_index
from slipfield_reliability._streams import Stream

_PAST, _JOINT = 0, 1  # the places of the two sums, in every array that holds both
_HELD_NUMBERS = 2_000_000  # at once, which is half of what a batch may hold
_SMALLEST_STAGE, _LARGEST_STAGE = 100, 50_000
# Effective samples, with fewer of which the weights say too little of their own scatter.
_FEWEST_FAILURES, _TRUSTED_FAILURES = 50, 30
# Effective samples of the past. They give each posterior mean to 7 % of its standard deviation,
# and with a formula to 1 %.
_FEWEST_PAST, _FEWEST_OF_A_FORMULA = 200, 10_000
# If so many realisations give fewer than so many effective ones, the centres are wrong.
_FRUITLESS, _FRUITLESS_OF_A_FORMULA, _FEW = 10_000, 200_000, 5
# A remedy often leaves a pf far below any target, where the weights scatter most. Such a pf gets
# only the solves that weights with this squared cov would need, and then a warning.
_NEGLIGIBLE, _FOR_A_NEGLIGIBLE_PF = 1e-8, 5


class Forecast(NamedTuple):
    """What is expected of some realisations, as (2, n): for the past, and for the joint event."""

    means: Array
    shares: Array
    """The probability of a solve."""


class Forecaster(Protocol):
    """Spares most of the solves."""

    @property
    def planned(self) -> int:
        """How many realisations should reach the target."""

    @property
    def fewest(self) -> int:
        """How many are worth drawing even if fewer reach it."""

    @property
    def unseen_error(self) -> float:
        """What one wrong forecast would do to pf, as a share of it, times the count."""

    def forecast(self, u: Array, log_weights: Array) -> Forecast:
        """For realisations (n, k) of the density."""


def solved_guides(joint: JointEvent) -> list[Guide]:
    """Guides that solve each state under ``at_limit``."""

    def guide(past: State) -> Guide:
        std = math.hypot(past.observation.std, past.then.noise)
        return Guide(lambda u: past.evaluate(u).g, std)

    return [guide(past) for past in joint.creeping]


class _Outcomes(NamedTuple):
    """What the solves of a stage (n,) showed. A realisation without one has zeros."""

    values: Array
    """L and L F, as (2, n)."""
    unknown: Mask
    """Whether some state has no value of g."""


class UpdatingSampler:
    """The running sums of one density."""

    def __init__(
        self, joint: JointEvent, density: Density, forecaster: Forecaster | None = None
    ) -> None:
        self._joint = joint
        self._density = density
        self._forecaster = forecaster
        self._formula = is_formula(joint.now)
        self._random = np.random.default_rng([joint.now.study.seed, Stream.UPDATING])
        # Each sum has its own unit, in which the squares of its scores cannot underflow.
        distances = [density.past.squared_distance, density.likeliest.squared_distance]
        self._log_units = -np.array(distances) / 2
        self._search_evaluations = joint.now.evaluations
        self.count = self._solved = self._failures = self._unresolved = 0
        self._totals = np.zeros(2)
        self._products = np.zeros((2, 2))
        self._unknown = np.zeros(2)
        """The part of each total that does, or could, rest on states without a value of g."""
        self._history: list[tuple[float, ...]] = []
        self._variables = SingleVariables(joint.as_problem())
        self._posterior: list[tuple[Array, Array]] = []
        self._samples = WeightedSamples(joint.as_problem())
        self._reservoir = FailureReservoir(joint.as_problem(), self._random)

    def run(self, most: int, target: float | None) -> Estimate:
        """Draw so many realisations, or fewer if they reach a ``target`` cov."""
        fruitless = _FRUITLESS_OF_A_FORMULA if self._formula else _FRUITLESS
        try:
            while self.count < most and not (target and self._has_enough(target)):
                self._draw_stage(min(self._stage_size(target), most - self.count))
                self._joint.now.progress(self.count, None if target else most, self._pf or None)
                if self.count >= fruitless and self._effective.min() < _FEW:
                    raise NoCentres("Samples round the design points did not fail")
        except KeyboardInterrupt:
            return as_interrupted(self._estimate(None))
        return self._estimate(target)

    def _stage_size(self, target: float | None) -> int:
        size = self.count / 5
        if self._formula:
            size = max(self.count, _FEWEST_OF_A_FORMULA)
        elif self._forecaster:
            size = max(self._forecaster.planned / 3, size)
            if target and self._pf:
                missing = self.count * ((self._cov / target) ** 2 - 1)
                size = np.clip(missing, size / 3, size)
        room = max(_HELD_NUMBERS // self._joint.variables, 16)
        return int(min(max(size, _SMALLEST_STAGE), _LARGEST_STAGE, room))

    def _draw_stage(self, size: int) -> None:
        u, log_weights = self._density.draw(self.count, self.count + size, Stream.UPDATING)
        forecast = Forecast(np.zeros((2, size)), np.ones((2, size)))
        if self._forecaster:
            forecast = self._forecaster.forecast(u, log_weights)
        chosen = self._random.random(size) < forecast.shares
        outcomes = self._solve(u, *chosen)

        weights = np.exp(log_weights - self._log_units[:, None])
        stands_for = weights * chosen / forecast.shares
        scores = weights * forecast.means + stands_for * (outcomes.values - forecast.means)
        self.count += size
        self._totals += scores.sum(axis=1)
        self._products += scores @ scores.T
        self._unknown[_PAST] += stands_for[_PAST] @ outcomes.unknown
        self._unknown[_JOINT] += stands_for[_JOINT] @ (outcomes.unknown * outcomes.values[_JOINT])
        self._solved += int(chosen.any(axis=0).sum())
        self._failures += int(np.count_nonzero(outcomes.values[_JOINT]))
        self._unresolved += int(outcomes.unknown.sum())
        if self._pf:
            self._history.append((self.count, self._pf, *self._interval))

        if self.count - size < self._variables.most_rows:
            self._posterior.append((u[:, self._variables.columns], scores[_PAST]))
        if not self._formula:
            parts_of_pf = stands_for[_JOINT] * outcomes.values[_JOINT]
            self._reservoir.offer(u, parts_of_pf * ~outcomes.unknown)
        self._keep_samples(u, weights[_PAST], forecast, chosen, outcomes)

    def _keep_samples(
        self, u: Array, weights: Array, forecast: Forecast, chosen: Mask, outcomes: _Outcomes
    ) -> None:
        """Keep, for the report, the realisations whose past and future were both solved."""
        failing = outcomes.values[_JOINT] > 0
        # The past of a failure is always solved, but that of a safe realisation only if chosen.
        kept = chosen[_JOINT] & (chosen[_PAST] | failing)
        chances_of_keeping = np.where(failing, forecast.shares[_JOINT], forecast.shares.min(axis=0))
        likelihoods = outcomes.values.max(axis=0)
        parts = weights * likelihoods / chances_of_keeping
        self._samples.add(u[kept], parts[kept], failing[kept], len(u))

    def _solve(self, u: Array, for_past: Mask, for_joint: Mask) -> _Outcomes:
        """Solve the future first, since the past of a safe realisation adds nothing to pf."""
        future = _solved_rows(self._joint.future, u[for_joint])
        fails, unknown = np.zeros((2, len(u)), bool)
        fails[for_joint] = future.failed
        unknown[for_joint] = future.unresolved

        likelihood = (for_past | fails).astype(float)
        past_unknown = np.zeros(len(u), bool)
        for past in self._joint.pasts:
            rows = np.flatnonzero(likelihood)
            found = _solved_rows(past, u[rows])
            likelihood[rows] *= np.where(found.unresolved, 1, _likelihood(past, found.g))
            past_unknown[rows] |= found.unresolved
        # A past that is unknown counts where the slope then fails, and not otherwise.
        values = np.array([likelihood * ~past_unknown, likelihood * fails])
        unknown = (unknown | past_unknown) & (likelihood > 0)
        return _Outcomes(values, unknown)

    @property
    def _pf(self) -> float:
        if not (self._totals > 0).all():
            return 0.0
        past, joint = self._totals
        unit = math.exp(self._log_units[_JOINT] - self._log_units[_PAST])
        return min(float(joint / past) * unit, 1.0)

    @property
    def _effective(self) -> Array:
        """How many equally weighted realisations would be as good, for each sum."""
        squares = np.diag(self._products)
        return np.square(self._totals.clip(min=0)) / np.where(squares, squares, 1)

    @property
    def _cov(self) -> float:
        """That of the ratio, allowing for one more wrong forecast where a solve is least likely."""
        influence = np.array([-1, 1]) / self._totals
        variance = max(float(influence @ self._products @ influence), 0)
        if self._forecaster:
            variance += (self._forecaster.unseen_error / self.count) ** 2
        return math.sqrt(variance)

    @property
    def _interval(self) -> tuple[float, float]:
        """95 %, symmetric in the logarithm of the odds. The lower end takes the unknown as safe."""
        pf = self._pf
        of_past, of_joint = self._effective.tolist()
        known_shares = (1 - self._unknown / self._totals).clip(0, 1)
        known = float(np.prod(known_shares))
        unseen = 3 / of_past  # the upper bound of a share of which none was seen
        if 1 - pf < unseen:
            return max(pf - unseen - Z95 * self._cov, 0) * known, 1.0
        cov_of_odds = self._cov / (1 - pf)
        of_survivals = (1 - pf) * of_past
        factor = interval_factor(cov_of_odds, min(of_joint, of_survivals))
        odds = pf / (1 - pf)
        return known * odds / (factor + odds), odds / (1 / factor + odds)

    def _has_enough(self, target: float) -> bool:
        of_past, of_joint = self._effective
        fewest = _FEWEST_OF_A_FORMULA if self._formula else _FEWEST_PAST
        if of_past < fewest or of_joint < _FEW:
            return False
        if self._forecaster and self.count < self._forecaster.fewest:
            return False
        is_dear = not self._formula and self._solved > _FOR_A_NEGLIGIBLE_PF / target**2
        if is_dear and self._interval[1] < _NEGLIGIBLE:
            return True
        return of_joint >= _FEWEST_FAILURES and self._cov <= target

    def _estimate(self, target: float | None) -> Estimate:
        joint, pf = self._joint, self._pf
        details: dict[str, object] = {
            "samples": self.count,
            "solved_samples": self._solved,
            "failures": self._failures,
            "unresolved": self._unresolved,
            "search_evaluations": self._search_evaluations,
            "effective_sample_size": float(self._effective[_JOINT]),
        }
        if self._unresolved:
            unknown_share = float((self._unknown / self._totals.clip(min=1e-300)).max())
            if too_many_unresolved(self._unresolved / self._solved, unknown_share):
                return unresolved_estimate(self._unresolved, self._solved, details)
        if not pf:
            reason = "No sample both agreed with the observations and failed. Use subset."
            return not_converged(reason, **details)

        arrays = {"convergence": np.array(self._history)}
        arrays |= self._samples.arrays(self.count / self._totals[_PAST])
        if self._reservoir.rows.any():
            arrays["failures"] = self._reservoir.rows[:, : joint.now.dimension]
        design_point = None
        if pf < 0.5 and joint.now.dimension:
            centre = self._density.likeliest.centre
            design_point = physical_point(joint.now, centre[: joint.now.dimension])
        estimate = Estimate(
            pf=pf,
            pf_interval=self._interval,
            beta=reliability_index(pf),
            design_point=design_point,
            warnings=self._warnings(target),
            details={"standard_error": self._cov * pf, "cov": self._cov, **details},
            arrays=arrays,
        )
        return with_evidence(joint, estimate, self._evidence())

    def _evidence(self) -> Evidence:
        probability = float(self._totals[_PAST]) / self.count * math.exp(self._log_units[_PAST])
        probability = min(probability, 1.0)
        normals, scores = map(np.concatenate, zip(*self._posterior, strict=True))
        return Evidence(
            probability=probability,
            interval=(probability, probability),
            plausibility=model_plausibility(self._joint, self._density.past, probability),
            inputs=self._variables.arrays(normals),
            weights=scores,
        )

    def _warnings(self, target: float | None) -> tuple[str, ...]:
        warnings = list(unresolved_warning(self._unresolved, self._solved))
        if self._effective.min() < _TRUSTED_FAILURES:
            warnings.append(
                "The weights cannot be trusted: the effective sample size is "
                f"{self._effective.min():.0f}. The true error may be larger than the interval. "
                "Check it with subset."
            )
        if target and self._cov > target:
            warnings.append(
                f"target_cov = {target:g} was not reached in {self.count:,} samples, so go by the "
                "interval."
            )
        return tuple(warnings)


def _solved_rows(state: State, u: Array) -> Evaluation:
    """A state's verdicts, or its g if it is under ``at_limit``, stored so that a run can resume."""
    if is_formula(state.then) or not len(u):
        return state.evaluate(u, verdict_only=True)
    return all_of(state.sample(len(u), GivenRows.of(u), verdict_only=True), len(u))


def _likelihood(past: State, g: Array) -> Array:
    """The probability (n,) of what was seen, as a share of the greatest that it can be."""
    if past.kind == "at_limit":
        with np.errstate(over="ignore"):
            return np.exp(-np.square(g / past.observation.std) / 2)
    return ((g < 0) == (past.kind == "failed")).astype(float)


def sample_given_the_past(
    joint: JointEvent, most: int, target: float | None, starts: int | None = None
) -> Estimate:
    """Find the centres and sample round them, with a solve for every realisation."""
    joint = joint.without_errors()
    density = Density(joint, Centres.found(joint, starts), solved_guides(joint))
    return UpdatingSampler(joint, density).run(most, target)
