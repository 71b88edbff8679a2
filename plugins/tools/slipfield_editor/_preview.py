"""The slope at its mean values, while it is being drawn."""

from __future__ import annotations

import numpy as np

import slipfield
from slipfield import AnalysisResult, Json, Problem, StudyError, capability
from slipfield._contracts.capabilities import details_of
from slipfield._results.records import strict_json
from slipfield._studies.plain import plain
from slipfield._studies.sweep import points
from slipfield_editor._folder import check_inside, stamps_of_files
from slipfield_editor._json_values import from_json
from slipfield_editor._pictures import figure, outline, realisation, refusal, sketches, slides
from slipfield_editor._subject import NAME, Subject, runnable, study_of
from slipfield_files._measures import time_in_words
from slipfield_results import Results
from slipfield_results._labels import label

_Table = dict[str, Json]
_SLOPE_TABLES = {"slope", "regions", "section", "strata"}


def preview(tables: _Table, subject: Subject, thorough: bool) -> _Table:
    """The section, and one solver's FS and mechanism.

    Parameters
    ----------
    tables
        The study as the page holds it.
    subject
        The solver and the case.
    thorough
        Whether also to check the whole study, and to give its warnings, slides and sketches.

    Returns
    -------
    dict
        What the page shows. ``error`` says why the study is not valid, and ``obstacle`` why this
        solver gives no FS.
    """
    found: _Table = {"notes": []}
    try:
        check_inside(tables)
        check_inside(subject.analysis)
        if thorough:
            found["files"] = stamps_of_files(tables)
        has_slope = any(key.lower() in _SLOPE_TABLES for key in tables)
        if has_slope:
            _solve(study_of(tables, subject), subject.case, thorough, found)
        if thorough:
            _check(runnable(tables, subject) if has_slope else tables, found)
    except StudyError as error:
        found["error"] = refusal(error)
    return found


def _check(tables: _Table, found: _Table) -> None:
    """Add the notes on the whole study, and its section if no solver has given one."""
    study = slipfield.load(from_json(tables))
    point = next(points(study))
    if point:
        found["sweep"] = f"This is the first point of the sweep: {label(point)}."
        study = slipfield.load(from_json(tables), point)
    record = slipfield.Run(study).record()
    found["notes"] += record["notes"]
    if record["model"] and not record["model"].terrain and "section" not in found:
        found["section"] = outline(record["model"])
        found["sketches"] = sketches(record["model"])


def _solve(study: slipfield.Study, case: int | None, thorough: bool, found: _Table) -> None:
    """Add what the last analysis, which is the editor's own, gives at mean values."""
    required = 1.0 if case is None else study.cases[case].required_fs or 1.0
    found["stored"] = _stored(study)
    try:
        problem = Problem(study, -1, case)
        model = problem.model
        found["section"] = outline(model)
        found["means"] = {name: problem.means.get(name) for name in study.variables}
        # The problem's own model has only the instants that its analysis asks for.
        times = problem._evaluator.plan.resolved.model.times
        found["times"] = [{"seconds": time, "text": time_in_words(time)} for time in times]
        if len(model.times) == 1:
            found["instant"] = f"At {time_in_words(model.times[0])}"
        found |= realisation(problem.snapshot(""), required=required)
        if thorough or found["fs"] is None:
            _explain(problem, required, found)
    except StudyError as error:
        if not error.key.startswith(f"analysis.{len(study.analysis) - 1}."):
            raise
        found["obstacle"] = str(StudyError(error.problem, error.fix))


def _stored(study: slipfield.Study) -> dict[str, str]:
    """What the program that a study was imported from found, by the name of the analysis."""
    record = study.extras.get("imported")
    results = record.stored if record else {}
    return {name: f"The model stores {result}, as imported" for name, result in results.items()}


def _explain(problem: Problem, required: float, found: _Table) -> None:
    """Add the FS as a run gives it, with the solver's warnings and slides, and the sketches."""
    assert problem.solver is not None
    means = problem.batch()
    response = problem.solver.solve(means)
    fs = np.nan if response.status[0] else float(response.fs[0])
    found |= figure(fs, required)

    details = strict_json(details_of(problem.solver, lambda: means))
    found["notes"] += capability(problem.solver, "warnings")
    found["notes"] += [text for text, rows in response.flags.items() if np.any(rows)]
    found["notes"] += details.pop("warnings", ())
    result = AnalysisResult(name=NAME, status="ok", fs=strict_json(fs), solver_details=details)
    found["slides"] = slides(result, required)
    found["statements"] = _statements(result, problem)

    model = problem.model
    if isinstance(details.get("time"), float):
        model = model.at_time(details["time"])
        found.setdefault("instant", f"Least FS, at {time_in_words(details['time'])}")
        found["section"] = outline(model)
    if model.reader:
        found["sketches"] = sketches(model.reader.sketched(model))


def _statements(result: AnalysisResult, problem: Problem) -> list[str]:
    """What a run's summary would say of the result, such as which slides count."""
    study = plain(problem.study)
    said = Results(analyses=(result,), study=study).summary().statements
    sentences = [sentence.removeprefix(f"{NAME}: ") for sentence in said]
    # The page lists these slides itself, so that each can be picked.
    return [
        text for text in sentences if not text.startswith(("The slides at", "The limits leave"))
    ]
