"""Independent runs of subset simulation, pooled until they are accurate enough.

No run is thrown away, and none is larger than memory allows.
"""

from __future__ import annotations

import math

import attrs
import numpy as np

from slipfield import Array, Estimate, Problem
from slipfield_methods._estimates import as_interrupted
from slipfield_methods._problems import failures_to_keep
from slipfield_methods.auto._costs import FIRST_LEVEL_SIZE
from slipfield_methods.sampling._subset import MISSED_A_WAY, Subset, last_level_warnings, simulate
from slipfield_reliability._intervals import Z95
from slipfield_reliability._probability import reliability_index
from slipfield_reliability._streams import Stream

_MOST_NUMBERS = 4_000_000  # in a level, as in a batch
_SMALLEST_LEVEL = 400  # samples, however many normals each has, so that there are 40 chains
_SPARE = 1.1  # times the samples that seem to be needed, so that the next run is the last


class PooledSubset:
    """The runs so far of one problem, towards a ``target`` cov."""

    def __init__(self, problem: Problem, target: float) -> None:
        self._problem = problem
        self._target = target
        self._largest_level = max(_MOST_NUMBERS // problem.dimension, _SMALLEST_LEVEL)
        self._runs: list[Estimate] = []
        self._random = np.random.default_rng([problem.study.seed, Stream.POOLING])
        self.estimate = Estimate(status="partial")

    @property
    def needs_more(self) -> bool:
        """Whether there is a pf, which has not yet reached the target."""
        return self.estimate.status == "ok" and self.estimate.details["cov"] > self._target

    def add_run(self, most_solves: int) -> None:
        """Add a run of about the size that is missing, within so many solves."""
        options = Subset(samples=self._next_size(most_solves))
        run = simulate(options, self._problem, replicate=len(self._runs))
        if not self._runs or run.status == "not_converged":
            self.estimate = run
        elif run.status == "partial":
            self.estimate = as_interrupted(self.estimate)
        else:
            self.estimate = self._pooled(run)
        self._runs.append(attrs.evolve(run, arrays={}))

    def _next_size(self, most_solves: int) -> int:
        if not self._runs:
            return min(FIRST_LEVEL_SIZE, self._largest_level)
        details = self.estimate.details
        missing = details["samples"] * (_SPARE * (details["cov"] / self._target) ** 2 - 1)
        affordable = most_solves / (1 + len(details["levels"]))
        # Ctrl-C loses the run in hand, so that is never the greater part of the samples.
        size = min(missing, affordable, details["samples"])
        return int(np.clip(size, _SMALLEST_LEVEL, self._largest_level))

    def _pooled(self, latest: Estimate) -> Estimate:
        """The mean of the runs, each weighted by its size."""
        runs = [*self._runs, latest]
        sizes = np.array([run.details["samples"] for run in runs])
        weights = sizes / sizes.sum()
        pfs = np.array([run.pf or 0.0 for run in runs])
        pf = float(weights @ pfs)

        errors = np.array([run.details.get("standard_error", 0.0) for run in runs])
        within = float(np.square(weights * errors).sum())
        # A run that misses a way to fail does not know it, but it differs from the others.
        between = float(weights @ np.square(pfs - pf)) / (len(runs) - 1)
        cov = math.sqrt(max(within, between)) / pf
        factor = math.exp(math.asinh(Z95 * cov))  # the interval is as wide as a normal's

        unknown = [run.details["unresolved"] / max(run.details["failures"], 1) for run in runs]
        known_pf = pf - float(weights @ (pfs * unknown))
        counts = {}
        for key in ("samples", "failures", "unresolved", "families"):
            counts[key] = sum(run.details.get(key, 0) for run in runs)
        missed_ways = []
        for run in runs:
            missed_ways += [text for text in run.warnings if text.startswith(MISSED_A_WAY)]
        doubts = last_level_warnings(counts["failures"], counts["unresolved"], counts["families"])
        return Estimate(
            pf=pf,
            pf_interval=(known_pf / factor, min(pf * factor, 1.0)),
            beta=reliability_index(pf),
            warnings=(*dict.fromkeys(missed_ways), *doubts),
            details={
                "standard_error": cov * pf,
                "cov": cov,
                "runs": len(runs),
                "levels": runs[int(sizes.argmax())].details["levels"],
                **counts,
            },
            arrays=self._pooled_arrays(latest, float(weights[-1] * pfs[-1]) / pf),
        )

    def _pooled_arrays(self, latest: Estimate, share: float) -> dict[str, Array]:
        """The arrays, with this share of the kept failures now from the latest run."""
        arrays = dict(self.estimate.arrays)
        if "failures" in arrays and "failures" in latest.arrays:
            kept = failures_to_keep(self._problem)
            new = self._random.binomial(kept, share)
            rows = np.vstack([arrays["failures"][: kept - new], latest.arrays["failures"][:new]])
            arrays["failures"] = self._random.permutation(rows)
        return arrays
