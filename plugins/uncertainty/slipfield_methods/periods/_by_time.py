"""pf against time.

A realisation that fails at some instant is one of the period's failures. So the failures that a
sampling method has kept give the whole curve, without another run. Any other method is run again
at each instant.
"""

from __future__ import annotations

from typing import Annotated

import attrs
import numpy as np

from slipfield import AnalysisResult, Array, Problem, StudyError, option, report_stage
from slipfield._problems.period import Period
from slipfield_files._measures import time_in_words
from slipfield_methods._problems import run_again
from slipfield_methods.mesh._correction import as_corrected
from slipfield_reliability._additions import (
    with_details,
    with_warnings,
)
from slipfield_reliability._analyses import subject_of
from slipfield_reliability._observations import for_the_future_alone

PF_BY_TIME_KEY = Annotated[
    bool,
    option(
        "true runs the method again at each instant, and false gives no pf against time. If it is "
        "left out, a sampling method's own failures give the curve"
    ),
]

_MOST_EXAMINED = 48
"""Failures that are solved again. They give a share of a half to ±14 points."""
_MOST_RUNS = 12  # each is a whole analysis, so more are run only if the user asks


def with_pf_by_time(problem: Problem, result: AnalysisResult) -> AnalysisResult:
    """The result with ``details["pf_by_time"]``, whose entries are [t, pf at that instant]."""
    asked = problem.analysis.extras.get("pf_by_time")
    if not isinstance(problem.solver, Period):
        if asked:
            warning = "pf_by_time has no effect, since the analysis is of one instant."
            return with_warnings(result, warning)
        return result
    if asked is False or not result.pf:
        return result
    report_stage("finding pf against time")
    changes = result.details.get("changes")
    if asked and not changes:  # run again, a design would find another design at each instant
        return _from_runs(problem, result, every=True)
    # Such a method is many analyses already, and keeps the failures of only one of them.
    runs_another = hasattr(problem.analysis.method, "reliability")
    if "failures" in result.arrays and (changes or not runs_another):
        subject = as_corrected(subject_of(problem, changes), result.details)
        curves = _from_failures(subject, result.pf, result.arrays["failures"])
        return with_details(result, **curves)
    return result if runs_another else _from_runs(problem, result, every=False)


def _from_failures(problem: Problem, pf: float, failures: Array) -> dict[str, object]:
    """pf at each instant and up to it. It is None where none of the failures shows any."""
    period = problem.solver
    if not isinstance(period, Period):
        return {}
    rows = failures[:_MOST_EXAMINED, : problem.dimension]
    spans = problem._evaluator.spans(len(rows))
    g = np.vstack([period.history(problem.batch(rows[span])).g for span in spans])
    failing = ~(g >= 0)
    failing = failing[failing.any(axis=1)]  # a method may have kept one on a forecast alone
    if not len(failing):
        return {}

    def curve(shares: Array) -> list[list[float | None]]:
        pairs = zip(period.times.tolist(), shares.tolist(), strict=True)
        return [[time, pf * share or None] for time, share in pairs]

    return {
        "pf_by_time": curve(failing.mean(axis=0)),
        "pf_until_time": curve(np.logical_or.accumulate(failing, axis=1).mean(axis=0)),
        "pf_by_time_failures": len(failing),
    }


def _from_runs(problem: Problem, result: AnalysisResult, *, every: bool) -> AnalysisResult:
    times = np.array(problem.model.times)
    if not every and len(times) > _MOST_RUNS:
        chosen = np.linspace(0, len(times) - 1, _MOST_RUNS - 1).round().astype(int)
        times = np.union1d(times[chosen], [result.solver_details["time"]])
    evaluations_before = problem.evaluations
    curve, warnings = [], []
    for time in times.tolist():
        problem.progress(0)
        report_stage(f"pf at {time_in_words(time)}")
        try:
            estimate = run_again(problem.vary(for_the_future_alone(problem, "time", time)))
        except StudyError as error:
            warnings.append(f"There is no pf at {time_in_words(time)}: {error.problem}.")
            continue
        # Without a word, a gap in the curve would pass for an instant at which nothing fails.
        if estimate.status == "not_converged" and estimate.details.get("always") != "safe":
            warnings.append(
                " ".join([f"There is no pf at {time_in_words(time)}.", *estimate.warnings])
            )
        curve.append([time, estimate.pf])

    assert result.pf is not None
    greatest = max((pf for _, pf in curve if pf), default=0)
    # The methods that search are good to some percent, and sampling to its own interval.
    if greatest > 1.25 * (result.pf_interval[1] if result.pf_interval else result.pf):
        warnings.append(
            f"pf at one instant is {greatest:.2g}, which is more than that over the whole period, "
            'so the method has missed a likelier failure. Use method = "auto".'
        )
    return attrs.evolve(
        result,
        details={**result.details, "pf_by_time": curve},
        warnings=(*warnings, *result.warnings),
        evaluations=result.evaluations + problem.evaluations - evaluations_before,
    )
