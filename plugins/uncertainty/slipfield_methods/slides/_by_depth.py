"""pf against the size of slide.

A solver gives only a realisation's least FS, so a small slide hides a large one that fails in the
same soil. Sorting one run's failures by size would miss those, and would see nothing of a large
slide that is far rarer. So the analysis is run again for each ``min_depth``.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated

import attrs
import numpy as np

from slipfield import (
    Analysis,
    AnalysisResult,
    Estimate,
    Problem,
    Study,
    StudyError,
    option,
    report_stage,
)
from slipfield._running.usual import with_usual_fs
from slipfield_methods._problems import method_name, run_again
from slipfield_methods.slides._measuring import SlideMeasurer, failing_rows, rounded_up
from slipfield_reliability._additions import (
    with_warnings,
)
from slipfield_reliability._analyses import analysis_key, subject_of
from slipfield_reliability._observations import for_the_future_alone
from slipfield_results._slides import large_slide

PF_BY_DEPTH_KEY = Annotated[
    bool | tuple[float, ...],
    option(
        "Also find pf with the solver's min_depth at each of these depths; true chooses them",
        unit="m",
    ),
]

_MOST_DEPTHS = 12  # each is a whole analysis
# Of the depth of a large slide. They double, and stop short of leaving that slide out too.
_SHARES = (1 / 12, 1 / 6, 1 / 3, 2 / 3)
_MEASURED = 8  # failures at each depth, for the volume of a typical one, which only labels a point
# Of the slope as given.
_WITHOUT_A_PF = ("deterministic", "design", "eurocode7", "next_sounding", "sobol")


def check_pf_by_depth(study: Study) -> None:
    """Refuse the key wherever it could give no curve."""
    for index, analysis in enumerate(study.analysis):
        if analysis.extras.get("pf_by_depth", False) is not False:
            try:
                _check(analysis)
            except StudyError as error:
                raise error.under(f"analysis.{index}.pf_by_depth") from None


def _check(analysis: Analysis) -> None:
    solver, method = analysis.solver, method_name(analysis.method)
    if not hasattr(solver, "min_depth"):
        fix = "Use a method of slices, fe2d, fe3d or stress_circle, or remove the key."
        raise StudyError("it needs a solver that takes min_depth", fix)
    if method in _WITHOUT_A_PF:
        problem = f"the method {method} does not find the pf of the slope as given"
        raise StudyError(problem, 'Use method = "auto", or remove the key.')
    try:
        attrs.evolve(solver, min_depth=1.0)  # type: ignore[misc]
    except StudyError as error:
        raise StudyError(error.problem, "Let the solver search, or remove the key.") from None
    depths, own = analysis.extras["pf_by_depth"], _own_depth(analysis)
    if depths is True:
        return
    none_below = all(own <= depth < np.inf for depth in depths)
    if not none_below or not any(depth > own for depth in depths):
        problem = f"the depths must be above the solver's own min_depth, which is {own:g} m"
        raise StudyError(problem, "Give greater depths, or true to have them chosen.")
    if len(depths) > _MOST_DEPTHS:
        raise StudyError(f"{len(depths)} depths are too many", f"Keep {_MOST_DEPTHS}.")


def with_each_depth(problem: Problem, result: AnalysisResult) -> Iterator[AnalysisResult]:
    """The result again after each depth, with that point added to ``details["pf_by_depth"]``."""
    asked = problem.analysis.extras.get("pf_by_depth")
    if not asked:
        return
    wanted = _chosen_depths(problem, result) if asked is True else asked
    depths = sorted({depth for depth in wanted if depth > _own_depth(problem.analysis)})
    if not depths:
        warning = "pf_by_depth chose no depth above the solver's own min_depth. Give it a list."
        yield with_warnings(result, warning)
        return

    curve = [_point_of_curve(problem, result, result.fs, result.evaluations)]
    already_said = set(result.warnings)
    for depth in depths:
        problem.progress(0)
        report_stage(f"min_depth = {depth:g}")
        evaluations_before = problem.evaluations
        try:
            deeper = _with_min_depth(problem, depth)
            estimate = run_again(deeper)
        except StudyError as error:
            warning = f"pf_by_depth stops before min_depth = {depth:g}: {error.problem}."
            yield with_warnings(result, warning)
            return
        evaluations = problem.evaluations - evaluations_before
        curve.append(_point_of_curve(deeper, estimate, _fs_at_means(deeper), evaluations))
        new = [text for text in estimate.warnings if text not in already_said]
        result = attrs.evolve(
            result,
            details={**result.details, "pf_by_depth": list(curve)},
            warnings=(*result.warnings, *(f"With min_depth = {depth:g}: {text}" for text in new)),
            evaluations=result.evaluations + evaluations,
        )
        yield result


def _with_min_depth(problem: Problem, depth: float) -> Problem:
    changes = for_the_future_alone(problem, "solver.min_depth", depth)
    # The key is removed, since the new min_depth is above some of its depths.
    changes[f"{analysis_key(problem)}.pf_by_depth"] = None
    return problem.vary(changes)


def _own_depth(analysis: Analysis) -> float:
    return float(getattr(analysis.solver, "min_depth", None) or 0)


def _chosen_depths(problem: Problem, result: AnalysisResult) -> list[float]:
    """Round depths that about double, up to most of the slope's height or of its slide's depth."""
    listed = large_slide(result)
    if listed:
        slide_depth = listed["depth"]
    else:
        shown = SlideMeasurer(problem).at_means()
        slide_depth = shown.depth if shown else 0.0
    large = max(problem.model.sections[0].height, slide_depth)
    return [rounded_up(share * large) for share in _SHARES] if large else []


def _fs_at_means(problem: Problem) -> float | None:
    fs = with_usual_fs(problem).evaluate_at().fs
    return None if fs is None else float(fs[0])


def _point_of_curve(
    problem: Problem, found: Estimate | AnalysisResult, fs: float | None, evaluations: int
) -> dict[str, object]:
    """One point of the curve."""
    subject = subject_of(problem)
    failures = failing_rows(subject, found.arrays)[:_MEASURED]
    slides = [slide for _, slide in SlideMeasurer(subject).of(failures) if slide]
    return {
        "min_depth": _own_depth(problem.analysis),
        "status": found.status,
        "fs": fs,
        "pf": found.pf,
        "pf_interval": found.pf_interval,
        "beta": found.beta,
        "volume": float(np.median([slide.volume for slide in slides])) if slides else None,
        "unit": slides[0].unit if slides else None,
        "evaluations": evaluations,
    }
