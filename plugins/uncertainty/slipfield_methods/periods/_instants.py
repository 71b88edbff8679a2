"""The course of events at mean values, and whether the listed times hold the least FS.

The least over some instants is never below the true least, so sparse times err on the unsafe side.
No rule on the listed values can see a peak that lies wholly between two of them. So a few
realisations are solved again, at instants in between.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from slipfield import AnalysisResult, Array, Json, Mask, Problem, report_stage
from slipfield._contracts.model import TIME
from slipfield._problems.period import Period
from slipfield._results.records import strict_json
from slipfield._running.usual import with_usual_fs
from slipfield_files._measures import time_in_words
from slipfield_ground._reader import state_in_each_material
from slipfield_methods.slides._measuring import failing_rows
from slipfield_reliability._additions import (
    with_first_warnings,
)
from slipfield_reliability._analyses import analysis_key, subject_of

_MISSED = 0.01
"""A fall of FS, as a share, that is worth a warning. It is about the solvers' own accuracy."""
# These are judgements, which keep the check to about the cost of five realisations.
_MOST_MIDDLES, _MOST_BREAKS, _FAILURES = 12, 8, 4
_JUST_BEFORE = 1 - 1e-9


def with_course_of_events(problem: Problem, result: AnalysisResult) -> AnalysisResult:
    """The result with its instant, and with what the parts that change have to tell."""
    model = problem.model
    if not model.times or problem.solver is None:
        return result
    details = {"time": model.means[TIME], **result.solver_details}
    for tell, at in state_in_each_material(model)._able_parts("details"):
        for key, value in tell(at).items():
            is_shared = isinstance(value, list) and key in details
            details[key] = [*details[key], *value] if is_shared else value
    warnings = dict.fromkeys([*result.warnings, *details.pop("warnings", ())])
    return attrs.evolve(result, solver_details=strict_json(details), warnings=tuple(warnings))


def with_check_of_times(problem: Problem, result: AnalysisResult) -> AnalysisResult:
    """The result with FS between the listed times, and a warning if it is lower there."""
    if not isinstance(problem.solver, Period):
        return result
    report_stage("checking between the listed times")
    changes = result.details.get("changes")
    subject = subject_of(problem, changes)
    period = subject.solver
    if not isinstance(period, Period):  # a design may have brought its instants together
        return result
    listed = period.times
    failures = failing_rows(subject, result.arrays)[:_FAILURES]
    batches = [subject.batch()]
    if len(failures):
        batches.append(subject.batch(failures))
    worst = listed[np.concatenate([period.history(batch).worst for batch in batches])]

    # The worst instants are solved again too, so that like is compared with like on a new mesh.
    times = np.union1d(worst, _between(subject, worst))
    closer = subject.vary({f"{analysis_key(subject)}.time": times.tolist()})
    assert isinstance(closer.solver, Period)
    fs = closer.solver.history(closer.batch()).fs
    if len(failures):
        if closer.dimension != subject.dimension:  # a field on another mesh has other normals
            failures = closer.normals(0, len(failures))
        fs = np.vstack([fs, closer.solver.history(closer.batch(failures)).fs])

    is_listed = np.isin(times, listed)
    warnings = tuple(_warnings(times, fs, is_listed, listed[-1]))
    result = with_first_warnings(result, *warnings)
    if changes:  # the solver's details are those of the slope as given
        return result
    shown = ~is_listed & (times < listed[-1])
    usual = with_usual_fs(closer)
    if usual is not closer:
        assert isinstance(usual.solver, Period)
        fs = usual.solver.history(usual.batch()).fs
    between = np.column_stack([times, fs[0]])[shown]
    details = {**result.solver_details, "fs_between": strict_json(between.tolist())}
    return attrs.evolve(result, solver_details=details)


def _between(problem: Problem, worst: Array) -> Array:
    """The instants that are not listed, at which FS is most likely to be lower."""
    model = problem.model
    listed = np.array(model.times)
    middles = _nearest((listed[1:] + listed[:-1]) / 2, worst, _MOST_MIDDLES)
    before_lifts = [_JUST_BEFORE * until for until, _ in model.unfinished]
    breaks: list[float] = []
    for tell, at in state_in_each_material(model)._able_parts("details"):
        for driver in tell(at).get("drivers", ()):
            breaks += _turning_points(driver)
    within = [time for time in (*breaks, *before_lifts) if listed[0] < time < listed[-1]]
    beyond = []
    # An analysis that lists its own times has chosen where its period ends.
    if listed[-1] in worst and problem.analysis.time is None:
        beyond = [2 * listed[-1] - listed[-2]]
    return np.concatenate([middles, within, beyond])


def _nearest(times: Array, worst: Array, count: int) -> Array:
    """So many of some times: those nearest to any of the worst instants."""
    distances = abs(times[:, None] - worst).min(axis=1)
    return times[np.argsort(distances, kind="stable")[:count]]


def _turning_points(driver: Mapping[str, Json]) -> Sequence[float]:
    """The times of a series' points or, of a long one, those of its greatest changes of slope."""
    times, values = np.reshape(driver["points"], (-1, 2)).T
    bends = abs(np.diff(values, 2, prepend=values[:1], append=values[-1:]))
    chosen = [*np.argsort(-bends, kind="stable")[:_MOST_BREAKS], values.argmax()]
    return [float(time) for time in times[chosen]]


def _warnings(times: Array, fs: Array, is_listed: Mask, end: float) -> Iterator[str]:
    """What FS (n, k) at these times shows. The first row is that of the mean values."""
    within = times <= end
    if np.isnan(fs[:, within & ~is_listed]).any():
        yield "FS could not be found at some instants between the listed times, and may be lower."
    fs = np.where(np.isnan(fs), np.inf, fs)
    least = fs[:, is_listed].min(axis=1, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        falls = np.nan_to_num(1 - fs / least)
    between = _greatest_fall(times, np.where(within, falls, 0))
    if between:
        yield (
            f"The listed times are too sparse to hold the least FS. {between} than at any of "
            "them, so FS is too high and pf too low. Add times round that one."
        )
    later = _greatest_fall(times, np.where(within, 0, falls))
    if later:
        yield f"FS is still falling when the period ends. {later}. Add later times."


def _greatest_fall(times: Array, falls: Array) -> str:
    """A clause on the greatest of the falls of FS (n, k). It is blank if none is worth a word."""
    # The mean values are named if they show one, since their FS is the one that is printed.
    row = 0 if falls[0].max() > _MISSED else int(falls.max(axis=1).argmax())
    column = int(falls[row].argmax())
    if falls[row, column] <= _MISSED:
        return ""
    whose = "FS at mean values" if row == 0 else "The FS of a realisation"
    return f"{whose} is {100 * falls[row, column]:.0f} % lower at {time_in_words(times[column])}"
