"""Importance sampling round the design points."""

from __future__ import annotations

import math
from typing import ClassVar

import attrs
import numpy as np

from slipfield import Array, Estimate, Evaluation, Illustration, Problem, check_options, option
from slipfield_methods._estimates import (
    as_interrupted,
    not_converged,
    too_many_unresolved,
    unresolved_estimate,
    unresolved_warning,
)
from slipfield_methods._problems import is_formula
from slipfield_methods._sampled_inputs import WeightedSamples
from slipfield_methods._tally import stages
from slipfield_methods.design_points._doubts import obstacle_to_design_point
from slipfield_methods.design_points._figures import illustrate_design_points
from slipfield_methods.design_points._sensitivities import physical_point, sensitivities
from slipfield_methods.design_points._survey import Survey
from slipfield_methods.mesh._wrapping import beside_design_points, has_mesh_error, with_mesh_error
from slipfield_methods.observations._checks import joint_event_of, require_joint_gradient
from slipfield_methods.observations._conditioning import conditioned
from slipfield_methods.observations._joint_event import JointEvent
from slipfield_methods.sampling._centres import NoCentres, likely_failures
from slipfield_methods.sampling._mixture import FARTHEST_CENTRE, Mixture, interval_factor
from slipfield_methods.sampling._monte_carlo import MonteCarlo
from slipfield_methods.sampling._subset import Subset, evidence_of
from slipfield_methods.sampling.updating._sampler import sample_given_the_past
from slipfield_methods.slides._measuring import failures_wanted
from slipfield_reliability._additions import with_arrays
from slipfield_reliability._hlrf import length
from slipfield_reliability._observations import OBSERVATIONS
from slipfield_reliability._probability import reliability_index

# With the search that makes about as many solves as Monte Carlo's default, for a cov of about 5 %.
_DEFAULT_SAMPLES = 1700
_MOST_SAMPLES = 200_000
# Below these the weights say too little about their own scatter. They are common rules of thumb.
_FEWEST_SAMPLES, _FEW_EFFECTIVE = 200, 30
_LARGEST_SHARE = 0.1  # of pf, that one sample may carry without a warning


@attrs.define
class _Weights:
    """Running sums over the failing samples' weights, in units of ``scale``."""

    scale: float
    samples: WeightedSamples
    count: int = 0
    failures: int = 0
    unresolved: int = 0
    total: float = 0.0
    squares: float = 0.0
    known: float = 0.0
    """The total without the unresolved samples."""
    known_squares: float = 0.0
    largest: float = 0.0
    history: list[tuple[float, ...]] = attrs.field(factory=list)
    by_row: dict[int, float] = attrs.field(factory=dict)
    """The weights of the first failures that are resolved, by their rows in the mixture."""

    def add(self, stage: Evaluation, mixture: Mixture) -> None:
        """Count the mixture's next rows."""
        failed = stage.failed
        logs = mixture.log_weights(self.count, self.count + len(failed))
        if self.samples.has_room:
            u = mixture(self.count, self.count + len(failed))
            self.samples.add(u, np.exp(logs), failed, len(failed))
        weights = np.exp(logs[failed] - math.log(self.scale))
        resolved = ~stage.unresolved[failed]
        known = weights[resolved]
        if len(self.by_row) < _MOST_SAMPLES:
            known_rows = self.count + np.flatnonzero(failed)[resolved]
            self.by_row.update(zip(known_rows.tolist(), known.tolist(), strict=True))

        self.count += len(failed)
        self.failures += len(weights)
        self.unresolved += int(stage.unresolved.sum())
        self.total += float(weights.sum())
        self.squares += float(np.square(weights).sum())
        self.known += float(known.sum())
        self.known_squares += float(np.square(known).sum())
        self.largest = float(weights.max(initial=self.largest))
        if self.squares:
            self.history.append((self.count, self.pf, *self.interval))

    def some_failures(self, mixture: Mixture, count: int) -> Array:
        """A few failures (n, k), each drawn in proportion to its part in pf."""
        weights = np.array(list(self.by_row.values()))
        random = np.random.default_rng(mixture.seed)
        rows = random.choice(list(self.by_row), count, p=weights / weights.sum())
        return np.vstack([mixture(row, row + 1) for row in rows.tolist()])

    @property
    def pf(self) -> float:
        return min(self.scale * self.total / self.count, 1.0)

    @property
    def effective(self) -> float:
        """How many equally weighted failures would be as good."""
        return self.total**2 / self.squares if self.squares else 0.0

    @property
    def cov(self) -> float:
        return self._cov(self.effective)

    @property
    def interval(self) -> tuple[float, float]:
        """95 %. The lower end takes the unresolved samples as safe."""
        lower = self._end(self.known, self.known_squares, -1) if self.known_squares else 0.0
        return lower, self._end(self.total, self.squares, 1)

    def _cov(self, effective: float) -> float:
        return math.sqrt(max(self.count / effective - 1, 0) / max(self.count - 1, 1))

    def _end(self, total: float, squares: float, side: int) -> float:
        """The lower (-1) or upper (1) end of the interval for weights with these sums."""
        effective = total**2 / squares
        factor = interval_factor(self._cov(effective), effective)
        return min(self.scale * total / self.count * factor**side, 1.0)


@attrs.frozen(kw_only=True, field_transformer=check_options)
class ImportanceSampling:
    """Importance sampling round the design points: a small pf from few solves."""

    samples: int | None = attrs.field(
        default=None,
        metadata=option(
            "Realisations after the search; 1,700 if left out. With target_cov it is the most to "
            "draw: 200,000 if left out",
            minimum=20,
            maximum=1e9,
        ),
    )
    target_cov: float | None = attrs.field(
        default=None,
        metadata=option("Stop when the standard error of pf is this share of pf", above=0, below=1),
    )
    starts: int | None = attrs.field(
        default=None,
        metadata=option(
            "Random starts in the search for more design points; if left out, 80 on a field, "
            "48 for a formula, and otherwise 12",
            minimum=0,
            maximum=1000,
        ),
    )

    depends_on: ClassVar[str] = "inputs"
    honours: ClassVar[frozenset[str]] = OBSERVATIONS

    def check(self, problem: Problem) -> None:
        """Refuse a problem whose design points are out of reach."""
        require_joint_gradient(problem)

    def run(self, problem: Problem) -> Estimate:
        """Find the design points, then sample from a mixture of normals centred on them."""
        if has_mesh_error(problem):
            return with_mesh_error(problem, self.run, beside_design_points)
        joint = joint_event_of(problem)
        if joint is not None:
            return self._given_the_past(joint)
        survey = Survey.from_origin(problem)
        if not survey.g_at_origin >= 0:
            return self._unshifted(problem)
        centres = likely_failures(survey, self.starts)
        if centres is None:
            return _nowhere_to_sample(survey)
        return self._sample(survey, centres)

    def illustrate(self, problem: Problem, estimate: Estimate) -> Illustration:
        """The slope at the nearest design points or, without any, one of its failures."""
        if "design_points" not in estimate.arrays and "failures" in estimate.arrays:
            u = estimate.arrays["failures"][0, : problem.dimension]
            return Illustration(snapshots=(problem.snapshot("A failing realisation", u),))
        return illustrate_design_points(problem, estimate)

    @property
    def _most_samples(self) -> int:
        if self.samples is not None:
            return int(self.samples)
        return _MOST_SAMPLES if self.target_cov else _DEFAULT_SAMPLES

    def _given_the_past(self, joint: JointEvent) -> Estimate:
        if joint.only_survived:
            return conditioned(joint, self.run, evidence_of)
        try:
            return sample_given_the_past(joint, self._most_samples, self.target_cov, self.starts)
        except NoCentres as why:
            reason = not_converged(f"{why}. Use subset.")
        # It is the observations that are at fault, if they are nearly impossible.
        return conditioned(joint, lambda _: reason, evidence_of)

    def _sample(self, survey: Survey, centres: Array) -> Estimate:
        problem, total = survey.problem, self._most_samples
        searched = problem.evaluations
        mixture = Mixture.around(problem.study.seed, centres)
        weights = _Weights(math.exp(-(length(centres[0]) ** 2) / 2), WeightedSamples(problem))
        try:
            for stage in stages(problem.sample(total, source=mixture, verdict_only=True), total):
                weights.add(stage, mixture)
                problem.progress(weights.count, total, weights.pf)
                if self._accurate(weights):
                    break
        except KeyboardInterrupt:  # an observed state may be solved outside Problem.sample
            if not weights.count:
                raise
            return as_interrupted(self._estimate(survey, weights, searched))
        if not weights.count:
            return Estimate(status="partial")
        estimate = self._estimate(survey, weights, searched)
        if is_formula(problem) or not any(weights.by_row.values()):
            return estimate
        return with_arrays(
            estimate, failures=weights.some_failures(mixture, failures_wanted(problem))
        )

    def _unshifted(self, problem: Problem) -> Estimate:
        total = self._most_samples
        plain = MonteCarlo(samples=total, target_cov=self.target_cov, verdict_only=True)
        estimate = plain.run(problem)
        name = "Monte Carlo"
        few = min(_FEW_EFFECTIVE, total / 10)
        if estimate.status == "ok" and estimate.details["failures"] < few:
            # Failure is rare though the medians fail: it is a small region round them.
            estimate = Subset().run(problem)
            name = "subset simulation"
        warning = f"The median values already fail, so nothing was shifted: this is {name}."
        details = {**estimate.details, "effective_sample_size": estimate.details.get("failures")}
        return attrs.evolve(estimate, warnings=(warning, *estimate.warnings), details=details)

    def _accurate(self, weights: _Weights) -> bool:
        enough = weights.count >= _FEWEST_SAMPLES and weights.effective >= _FEW_EFFECTIVE
        return self.target_cov is not None and enough and weights.cov <= self.target_cov

    def _estimate(self, survey: Survey, weights: _Weights, searched: int) -> Estimate:
        details: dict[str, object] = {
            "samples": weights.count,
            "failures": weights.failures,
            "unresolved": weights.unresolved,
            "search_evaluations": searched,
            "effective_sample_size": weights.effective,
        }
        if not weights.squares:
            return not_converged("No sample round the design points failed. Use subset.", **details)
        unknown_share = 1 - weights.known / weights.total
        if too_many_unresolved(weights.unresolved / weights.count, unknown_share):
            return unresolved_estimate(weights.unresolved, weights.count, details)
        warnings = [*unresolved_warning(weights.unresolved, weights.count)]
        share = weights.largest / weights.total
        if weights.effective < _FEW_EFFECTIVE or share > _LARGEST_SHARE:
            warnings.append(
                f"The weights cannot be trusted: the effective sample size is "
                f"{weights.effective:.0f}, and one sample carries {share:.0%} of pf. The true "
                "error may be larger than the interval. Raise samples, or check with subset."
            )
        if self.target_cov is not None and not self._accurate(weights):
            warnings.append(
                f"target_cov = {self.target_cov:g} was not reached in {weights.count:,} samples."
            )
        planes = [point.plane for point in survey.boundary_points]
        return Estimate(
            pf=weights.pf,
            pf_interval=weights.interval,
            beta=reliability_index(weights.pf),
            design_point=physical_point(survey.problem, planes[0].foot),
            warnings=tuple(warnings),
            details={
                "standard_error": weights.cov * weights.pf,
                "cov": weights.cov,
                **details,
                "largest_weight_share": share,
                "design_point_betas": [plane.beta for plane in planes],
                **sensitivities(survey.problem, planes[0].alpha),
            },
            arrays={
                "convergence": np.array(weights.history),
                "design_points": np.array([plane.foot for plane in planes]),
                **weights.samples.arrays(),
            },
        )


def _nowhere_to_sample(survey: Survey) -> Estimate:
    saw_trouble = survey.surface.failures or survey.surface.unresolved
    if saw_trouble and not survey.boundary_points:
        return not_converged(obstacle_to_design_point(survey) or "")
    warning = (
        "No failure was reached: the search found no design point with β under "
        f"{FARTHEST_CENTRE}. Use subset for an upper bound on pf."
    )
    return Estimate(status="no_failure", warnings=(warning,))
