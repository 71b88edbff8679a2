"""Subset simulation: a small probability as a product of larger conditional ones."""

from __future__ import annotations

import math
from typing import ClassVar

import attrs
import numpy as np

from slipfield import (
    Estimate,
    Evaluation,
    Illustration,
    Mask,
    Problem,
    StudyError,
    check_options,
    option,
)
from slipfield_methods._estimates import (
    as_interrupted,
    not_converged,
    too_many_unresolved,
    unresolved_estimate,
)
from slipfield_methods._normal_tables import PlainNormals
from slipfield_methods._problems import failures_to_keep, is_formula, require_randomness
from slipfield_methods._sampled_inputs import WeightedSamples
from slipfield_methods.mesh._wrapping import has_mesh_error, with_mesh_error
from slipfield_methods.observations._checks import joint_event_of, joint_or_own
from slipfield_methods.observations._conditioning import conditioned, sampled_evidence
from slipfield_methods.observations._evidence import IMPOSSIBLE, Evidence
from slipfield_methods.observations._joint_event import JointEvent
from slipfield_methods.sampling._chains import Chains, Level
from slipfield_reliability._additions import (
    with_arrays,
    with_first_warnings,
)
from slipfield_reliability._intervals import Z95, clopper_pearson
from slipfield_reliability._observations import OBSERVATIONS
from slipfield_reliability._probability import reliability_index
from slipfield_reliability._streams import Stream

_OF_THE_PAST = 10_000  # the replicate that samples the observations, which auto never reaches
# Samples in a level. A cheap formula can afford more, unless its normals would fill the memory.
_LEVEL_SIZE, _FORMULA_LEVEL_SIZE = 2000, 20_000
_MOST_NUMBERS = 250_000_000  # samples × variables, which take 2 GB
_FEWEST_CHAINS = 5
_FEW_FAMILIES = 8  # fewer say too little about their own scatter
_MOST_CROSS_CHECKED = 20  # variables; with more, the weights of a wide sample scatter too much
MISSED_A_WAY = "The chains missed a way to fail"
"""How the warning of the cross-check begins."""


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Subset:
    """Subset simulation: reaches a small pf level by level, with any solver and no gradients."""

    samples: int | None = attrs.field(
        default=None,
        metadata=option(
            "Realisations in each level; if left out, 2,000, or 20,000 for a formula of up to "
            "1,000 variables",
            minimum=50,
            maximum=1e7,
        ),
    )
    level_probability: float = attrs.field(
        default=0.1,
        metadata=option("The share of a level that seeds the next", minimum=0.01, maximum=0.5),
    )
    smallest_pf: float = attrs.field(
        default=1e-16,
        metadata=option("Give up when pf is known to be below this", minimum=1e-100, below=1),
    )

    depends_on: ClassVar[str] = "inputs"
    honours: ClassVar[frozenset[str]] = OBSERVATIONS

    def check(self, problem: Problem) -> None:
        """Refuse levels that would not fit in memory, or would have too few chains."""
        problem = joint_or_own(problem)
        require_randomness(problem)
        size = self._size(problem)
        if size * problem.dimension > _MOST_NUMBERS:
            raise StudyError(
                f"a level of {size:,} samples of {problem.dimension:,} variables "
                "is too large to hold",
                f"Give at most {_MOST_NUMBERS // problem.dimension:,}.",
                "samples",
            )
        if size * self.level_probability < _FEWEST_CHAINS:
            raise StudyError(
                f"each level would have fewer than {_FEWEST_CHAINS} chains",
                "Raise samples or level_probability.",
                "samples",
            )

    def run(self, problem: Problem) -> Estimate:
        """Lower the threshold of g, level by level, until it reaches zero."""
        if has_mesh_error(problem):
            return with_mesh_error(problem, self.run)
        joint = joint_event_of(problem)
        if joint is not None:
            return conditioned(joint, self.run, evidence_of)
        return simulate(self, problem)

    def illustrate(self, problem: Problem, estimate: Estimate) -> Illustration:
        """One of the realisations that failed."""
        if "failing_u" not in estimate.arrays:
            return Illustration()
        snapshot = problem.snapshot("A failing realisation", estimate.arrays["failing_u"])
        return Illustration(snapshots=(snapshot,))

    def _size(self, problem: Problem) -> int:
        if self.samples is not None:
            return int(self.samples)
        cheap = is_formula(problem) and problem.dimension <= 1000
        return _FORMULA_LEVEL_SIZE if cheap else _LEVEL_SIZE


def evidence_of(joint: JointEvent, cov: float = 1.0) -> Evidence:
    """The evidence of the observations: by Monte Carlo to this cov or, if they were unlikely, by
    a run of subset simulation that is independent of the joint event's."""
    # An at_limit is met by a small share even of the realisations that it makes likely.
    options = Subset(smallest_pf=IMPOSSIBLE / 100 ** len(joint.creeping))

    def if_rare(observed: Problem) -> Estimate:
        if not is_formula(joint.now):  # a tenth of the solves can show that it is hopeless
            short = Subset(samples=_LEVEL_SIZE // 10, smallest_pf=options.smallest_pf / 1000)
            pilot = simulate(short, observed, _OF_THE_PAST + 1)
            _, upper = pilot.pf_interval or (0, 1)
            if pilot.status == "partial" or (not pilot.pf and upper < options.smallest_pf):
                return pilot
        return simulate(options, observed, _OF_THE_PAST)

    return sampled_evidence(joint, if_rare, cov)


@attrs.define(eq=False)
class _Descent:
    """How far a run has come."""

    level: Level
    probability: float = 1.0
    """That of the region which the level samples."""
    squared_cov: float = 0.0
    """Of that probability, if the levels were independent."""
    history: list[dict[str, float]] = attrs.field(factory=list)

    def step_down(self, chains: Chains, threshold: float) -> None:
        """Replace the level by the next, which lies below this threshold."""
        below = self.level.g < threshold
        self.probability *= float(below.mean())
        self.squared_cov += self.level.squared_cov(below)
        self.level = chains.descend(self.level, threshold)
        self.history.append(
            {
                "g": min(threshold, np.finfo(float).max),
                "probability": self.probability,
                "acceptance": chains.acceptance,
            }
        )

    def error(self, hits: Mask) -> tuple[float, float, float]:
        """For the probability of these samples: its cov, the factor either way that gives 95 %,
        and the effective number of families.

        Families are all but independent, so the scatter of their shares of the hits includes the
        correlation along chains and between levels. With few families that figure is noisy, so it
        is never taken below the sum of the levels' own squared covs. The cov is that of a normal
        with an interval as wide, so it too allows for the noise.
        """
        from scipy.special import stdtrit

        shares = np.bincount(self.level.family, hits) / hits.sum()
        concentration = float(np.square(shares).sum())
        families = 1 / concentration
        # Both are variances of ln pf.
        between_families = -math.log1p(-min(concentration - 1 / len(hits), 0.9))
        within_levels = math.log1p(self.squared_cov + self.level.squared_cov(hits))
        students_t = float(stdtrit(max(families, 3), 0.975))
        reach = students_t * math.sqrt(max(between_families, within_levels))
        return math.sinh(reach) / Z95, math.exp(reach), families


def simulate(options: Subset, problem: Problem, replicate: int = 0) -> Estimate:
    """One run. Those of different ``replicate`` numbers are independent.

    Every level gives an unbiased pf, if a rough one, so after Ctrl-C the level in hand is used.
    """
    size = options._size(problem)
    descent = _Descent(_first_level(problem, size, replicate))
    key = (Stream.SUBSET, replicate) if replicate else (Stream.SUBSET,)
    random = np.random.default_rng(np.random.SeedSequence(problem.study.seed, spawn_key=key))
    chains = Chains(problem, random, interrupted=len(descent.level.g) < size)
    while not chains.interrupted:
        threshold = descent.level.next_threshold(options.level_probability)
        hopeless = descent.probability <= options.smallest_pf and descent.level.g.min() >= 0
        if threshold is None or hopeless:
            break
        descent.step_down(chains, threshold)
        problem.progress(problem.evaluations)

    interrupted = chains.interrupted
    estimate = _estimate(descent, interrupted)
    if len(descent.history) > 1 and problem.dimension <= _MOST_CROSS_CHECKED and not interrupted:
        try:
            estimate = _cross_checked(estimate, problem, random, size // 2)
        except KeyboardInterrupt:
            interrupted = True
    level = descent.level
    if estimate.status == "ok":
        samples = WeightedSamples(problem)
        weights = np.full(len(level.g), descent.probability)
        samples.add(level.u, weights, level.g < 0, len(level.g))
        estimate = with_arrays(estimate, **samples.arrays())
    failing = np.flatnonzero((level.g < 0) & ~level.unresolved)
    if not is_formula(problem) and estimate.status == "ok" and len(failing):
        kept = random.permutation(failing)[: failures_to_keep(problem)]
        first = level.u[failing[0]].copy()  # a view would keep the whole level alive
        estimate = with_arrays(estimate, failing_u=first, failures=level.u[kept])
    return as_interrupted(estimate) if interrupted else estimate


def _first_level(problem: Problem, size: int, replicate: int) -> Level:
    """Plain samples. The first run takes the study's own, which Monte Carlo may have stored."""
    source = None
    if replicate:
        source = PlainNormals(problem.study.seed, problem.dimension, Stream.SUBSET + replicate)
    evaluation = Evaluation.join(list(problem.sample(size, source=source)))
    rows = source or problem.normals
    return Level.first(rows(0, len(evaluation.g)), evaluation)


def _estimate(descent: _Descent, interrupted: bool) -> Estimate:
    """pf and its error, from the last level."""
    failed = descent.level.g < 0
    size, failures = len(failed), int(failed.sum())
    unresolved = int(descent.level.unresolved.sum())
    details = {
        "levels": descent.history,
        "samples": size,
        "failures": failures,
        "unresolved": unresolved,
    }
    if not failures:
        return attrs.evolve(_upper_bound(descent, interrupted), details=details)
    if too_many_unresolved(unresolved / size, unresolved / failures):
        return unresolved_estimate(unresolved, size, details)

    pf = descent.probability * failures / size
    if descent.history:
        cov, factor, families = descent.error(failed)
        lower = pf * (1 - unresolved / failures) / factor
        upper = min(pf * factor, 1.0)
    else:  # this is plain Monte Carlo
        cov = math.sqrt((1 - pf) / failures)
        families = size
        lower, upper = clopper_pearson(size, failures - unresolved, failures).tolist()
    return Estimate(
        pf=pf,
        pf_interval=(lower, upper),
        beta=reliability_index(pf),
        warnings=last_level_warnings(failures, unresolved, families),
        details={"standard_error": cov * pf, "cov": cov, "families": families, **details},
    )


def _upper_bound(descent: _Descent, interrupted: bool) -> Estimate:
    """The answer if nothing failed. Each chain counts as one independent sample."""
    level = descent.level
    chains = int(level.chain.max()) + 1
    upper = descent.probability * float(clopper_pearson(chains, 0, 0)[1])
    if descent.history:
        _, factor, _ = descent.error(np.ones(len(level.g), bool))
        upper = min(upper * factor, 1.0)
    if interrupted:
        reason = "the run was stopped first"
    elif level.g.min() == level.g.max():
        reason = "g is the same in every sample"
    else:
        reason = "the levels passed smallest_pf"
    warning = (
        f"No failure was reached: {reason}, and the lowest g is {level.g.min():.4g}. "
        f"That gives only the upper bound pf < {upper:.2g}."
    )
    return Estimate(status="no_failure", pf_interval=(0.0, upper), warnings=(warning,))


def last_level_warnings(failures: int, unresolved: int, families: float) -> tuple[str, ...]:
    """The warnings for a last level with these counts."""
    warnings = []
    if unresolved:
        warnings.append(
            f"{unresolved:,} of the {failures:,} failures in the last level "
            "gave no value of g (NaN or an unconverged solve). The interval's lower end allows "
            "for their being safe."
        )
    if families < _FEW_FAMILIES:
        warnings.append(
            "The failures descend from very few independent samples, so pf and its interval are "
            "rough and a way to fail may have been missed. Raise samples."
        )
    return tuple(warnings)


def _cross_checked(
    estimate: Estimate, problem: Problem, random: np.random.Generator, count: int
) -> Estimate:
    """The estimate, unless a wide sample shows a way to fail that the chains lost.

    Normals with a larger spread reach every way to fail, whatever g does on the way there, and
    their weights give a rough but unbiased pf. It counts only if it is too high to be chance.
    """
    if estimate.pf_interval is None:
        return estimate
    upper = estimate.pf_interval[1]
    dimension = problem.dimension
    # This adds about β² to the mean squared distance from the origin.
    spread = min(math.sqrt(1 - 2 * math.log(upper) / dimension), 3)
    z = random.standard_normal((count, dimension))
    failing = z[problem.evaluate(spread * z, verdict_only=True).g < 0]
    weights = spread**dimension * np.exp((1 - spread**2) * np.square(failing).sum(axis=1) / 2)
    pf = float(weights.sum()) / count
    if not pf:
        return estimate

    cov = float(np.linalg.norm(weights / weights.sum()))
    least = pf * math.exp(-4 * cov)
    warning = (
        f"{MISSED_A_WAY}: a wider sample puts pf near {pf:.1g}, above their "
        "interval. Use importance_sampling, or raise samples."
    )
    if least > 2 * upper:
        return not_converged(warning, levels=estimate.details["levels"])
    if least > upper:
        return with_first_warnings(estimate, warning)
    return estimate
