"""pf as the share of a stream of equally likely realisations that fail."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

import attrs

from slipfield import Estimate, Evaluation, Indices, Problem
from slipfield._types import StoredArray
from slipfield_methods._estimates import (
    as_interrupted,
    too_many_unresolved,
    unresolved_estimate,
    unresolved_warning,
)
from slipfield_methods._tally import Moments, Tally, stages
from slipfield_reliability._probability import reliability_index

MOST_STORED = 2_000_000
"""The realisations that are kept, whose g and FS take 32 MB."""
# With fewer than these, the binomial standard error is itself too unsure to stop on.
_FEWEST_SAMPLES, _FEW_FAILURES = 100, 10

GiveUp: TypeAlias = Callable[[int, int], bool]
"""Whether to stop short of the target, given the count of realisations and of failures."""


@attrs.frozen(kw_only=True)
class Counting:
    """When to stop reading the stream, and what is known of each realisation in it."""

    most: int
    target_cov: float | None
    verdict_only: bool = True
    is_stratified: bool = False

    def estimate(
        self,
        problem: Problem,
        batches: Iterable[Evaluation],
        *,
        groups: Callable[[Indices], Indices] | None = None,
        give_up: GiveUp | None = None,
    ) -> Estimate:
        """Read the stream until it is accurate enough. ``groups`` is as for :class:`Tally`."""
        tally, moments = Tally(groups), Moments()
        stored: list[Evaluation] = []
        interrupted = False
        try:
            for stage in stages(batches, self.most):
                if tally.count < MOST_STORED:
                    stored.append(stage)
                tally.add(stage)
                if stage.fs is not None and not self.verdict_only:
                    moments.add(stage.fs)
                problem.progress(tally.count, self._expected(tally), tally.pf)
                if self._accurate(tally) or (give_up and give_up(tally.count, tally.failures)):
                    break
        except KeyboardInterrupt:  # an observed state may be solved outside Problem.sample
            interrupted = True
        if not tally.count:
            return Estimate(status="partial")
        estimate = self._estimate(tally, moments, Evaluation.join(stored))
        return as_interrupted(estimate) if interrupted else estimate

    def _accurate(self, tally: Tally) -> bool:
        enough = tally.count >= _FEWEST_SAMPLES and tally.failures >= _FEW_FAILURES
        if self.target_cov is None or not enough:
            return False
        return tally.standard_error <= self.target_cov * tally.pf

    def _expected(self, tally: Tally) -> int:
        """How many realisations the run looks like needing."""
        if self.target_cov is None or not tally.failures:
            return self.most
        excess = tally.standard_error / (self.target_cov * tally.pf)
        return int(min(self.most, tally.count * max(excess**2, 1)))

    def _estimate(self, tally: Tally, moments: Moments, stored: Evaluation) -> Estimate:
        unresolved = tally.unresolved
        details: dict[str, object] = {
            "samples": tally.count,
            "failures": tally.failures,
            "unresolved": unresolved,
        }
        if too_many_unresolved(unresolved / tally.count, unresolved / max(tally.failures, 1)):
            return unresolved_estimate(unresolved, tally.count, details)
        details |= {"standard_error": None, "cov": None}
        if 0 < tally.pf < 1:
            details["standard_error"] = tally.standard_error
            details["cov"] = tally.standard_error / tally.pf
        if self.is_stratified:
            details["effective_sample_size"] = tally.effective_count
        if len(stored.g) < tally.count:
            details["samples_in_arrays"] = len(stored.g)

        convergence = tally.convergence()
        lower, upper = convergence[-1, 2:].tolist()
        return Estimate(
            pf=tally.pf,
            pf_interval=(lower, upper),
            beta=reliability_index(tally.pf),
            fs_mean=moments.mean if moments.count else None,
            fs_std=moments.std,
            warnings=self._warnings(tally, moments, upper),
            details=details,
            arrays={"convergence": convergence, **self._outcomes(stored)},
        )

    def _outcomes(self, stored: Evaluation) -> Mapping[str, StoredArray]:
        """The arrays (n,) that say what came of each realisation."""
        if self.verdict_only:
            return {"failed": stored.failed, "unresolved": stored.unresolved}
        if stored.fs is None:
            return {"g": stored.g}
        return {"g": stored.g, "fs": stored.fs}

    def _warnings(self, tally: Tally, moments: Moments, upper: float) -> tuple[str, ...]:
        warnings = [*unresolved_warning(tally.unresolved, tally.count)]
        advice = "Raise samples, or use auto, importance_sampling or subset."
        if not tally.failures:
            warnings.append(
                f"No failures in {tally.count:,} realisations. That does not make pf zero: it "
                f"gives only the upper bound pf < {upper:.2g}. {advice}"
            )
        elif tally.failures < min(_FEW_FAILURES, tally.count / 2):
            warnings.append(
                f"Only {tally.failures} of {tally.count:,} realisations failed, so go by the "
                f"interval and not by pf. {advice}"
            )
        if self.target_cov is not None and not self._accurate(tally):
            warnings.append(
                f"target_cov = {self.target_cov:g} was not reached in {tally.count:,} realisations."
            )
        if moments.infinite:
            warnings.append(
                f"FS is infinite in {moments.infinite:,} realisations. They count as safe, and "
                "are left out of its mean and standard deviation."
            )
        return tuple(warnings)
