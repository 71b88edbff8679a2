"""Running one analysis, and gathering its figures, warnings and details into a result."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator

import attrs
import numpy as np

from slipfield._contracts.capabilities import capability
from slipfield._contracts.estimate import FINISHED, AnalysisStatus, Estimate, Illustration
from slipfield._contracts.response import Status
from slipfield._contracts.stages import during
from slipfield._errors import StudyError
from slipfield._plugins.registry import Implementation, Origin, registry
from slipfield._problems.evaluator import NO_MECHANISM, Evaluator
from slipfield._problems.plan import Plan
from slipfield._results.clock import stopwatch
from slipfield._results.records import AnalysisResult, strict_json
from slipfield._running.problem import Problem
from slipfield._running.session import Session
from slipfield._running.usual import with_usual_fs
from slipfield._studies.plain import part_name

_MEANS = "Mean values"
_OF_FS = ("fs", "density")


def checked_problem(plan: Plan, session: Session) -> Problem:
    """The problem for a plan, once its method has agreed to the pairing."""
    problem = Problem._within(session, plan)
    check = capability(plan.analysis.method, "check")
    if check:
        with plan.blame("method"):
            check(problem)
    return problem


def as_warning(error: BaseException) -> str:
    """An error as a sentence. Its traceback goes to the ``slipfield`` logger."""
    logging.getLogger("slipfield").debug("An analysis failed", exc_info=error)
    return str(error) if isinstance(error, StudyError) else f"{type(error).__name__}: {error}"


def blank_result(plan: Plan, status: AnalysisStatus, *warnings: str) -> AnalysisResult:
    """A result without figures."""
    analysis = plan.analysis
    return AnalysisResult(
        name=analysis.name,
        status=status,
        warnings=warnings,
        solver=None if analysis.solver is None else part_name(analysis.solver),
        field=None if analysis.field is None else part_name(analysis.field),
        method=part_name(analysis.method),
        limit_state=part_name(analysis.limit_state),
    )


def analyse(plan: Plan, session: Session, *, illustrate: bool) -> AnalysisResult:
    """One analysis's result. Whatever goes wrong in it becomes its status."""
    elapsed = stopwatch(plan.analysis.solver is not None)
    problem, estimate = _run_method(plan, session)
    session.interruption.deferred = False  # the method may have left a sample unfinished
    result = _from_estimate(plan, session, estimate)
    if problem is not None:
        completion = _Completion(problem, session, estimate, result)
        completion.run(illustrate)
        result = completion.result
    return attrs.evolve(result, seconds=elapsed())


def _run_method(plan: Plan, session: Session) -> tuple[Problem | None, Estimate]:
    """The problem, if it could be prepared, and the method's estimate or what became of it."""
    problem = None
    try:
        problem = checked_problem(plan, session)
        with plan.blame("method"):
            estimate = plan.analysis.method.run(problem)
        if not isinstance(estimate, Estimate):
            raise TypeError(f"the method returned {type(estimate).__name__}, not an Estimate")
    except KeyboardInterrupt:
        estimate = Estimate(status="partial")
    except Exception as error:
        if error is session.storage_error:
            raise
        session.cut_short |= session.interruption.requested  # a library may disguise Ctrl-C
        estimate = Estimate(status="failed", warnings=(as_warning(error),))
    if estimate.status == "partial":  # the method may have caught the interruption itself
        session.interruption.requested = True
        session.cut_short = True
    return problem, estimate


def _from_estimate(plan: Plan, session: Session, estimate: Estimate) -> AnalysisResult:
    status = estimate.status
    warnings = [*estimate.warnings, *session.warnings()]
    if session.cut_short:
        status = "partial"
        warnings.insert(0, f"Interrupted after {session.evaluations:,} evaluations.")
    if capability(plan.analysis.limit_state, "own_load"):  # these would be taken for the usual FS
        arrays = {key: each for key, each in estimate.arrays.items() if key not in _OF_FS}
        estimate = attrs.evolve(estimate, fs_mean=None, fs_std=None, arrays=arrays)
    interval = strict_json(estimate.pf_interval)
    return attrs.evolve(
        blank_result(plan, status, *warnings),
        pf=strict_json(estimate.pf),
        pf_interval=None if interval is None else tuple(interval),
        beta=strict_json(estimate.beta),
        fs_mean=strict_json(estimate.fs_mean),
        fs_std=strict_json(estimate.fs_std),
        design_point=strict_json(estimate.design_point),
        evaluations=session.evaluations,
        reused=session.reused,
        details=strict_json(estimate.details),
        arrays=estimate.arrays,
    )


def with_notes_of_parts(
    result: AnalysisResult, evaluator: Evaluator, *, is_probabilistic: bool = True
) -> AnalysisResult:
    """A result with the warnings and the notices that hold for every realisation."""
    changes = evaluator.plan.changes
    on_changes = [f"This analysis sets its own {', '.join(changes)}."] if changes else []
    on_variables = list(_single_variable_notices(evaluator)) if is_probabilistic else []
    warnings = [*result.warnings, *on_changes, *evaluator.warnings(), *on_variables]
    return attrs.evolve(
        result, warnings=tuple(dict.fromkeys(warnings)), notices=(*on_changes, *on_variables)
    )


def _single_variable_notices(evaluator: Evaluator) -> Iterator[str]:
    """Which random soil properties do not vary in space."""
    plan = evaluator.plan
    properties = [item.name for item in evaluator.inputs.items if plan.given[item.name].material]
    if plan.analysis.field is not None:
        for name in properties:
            if plan.given[name].may_vary and not plan.resolved.random[name].correlation_length:
                yield f"{name} has no correlation_length, so it is a single random variable."
    elif properties and evaluator.solver is not None:
        yield (
            "No field: each random property is a single random variable, the same throughout "
            "its material, so spatial variation is ignored."
        )


@attrs.define
class _Completion:
    """The work that follows a method. Each step adds to ``result``, which outlasts a failure."""

    problem: Problem
    session: Session
    estimate: Estimate
    result: AnalysisResult

    @property
    def _evaluator(self) -> Evaluator:
        return self.problem._evaluator

    def run(self, illustrate: bool) -> None:
        """Add the FS at mean values, the parts' details, the plugins' checks and the figures."""
        interruption = self.session.interruption
        self._add_notes_of_parts()
        has_pf = self.estimate.pf is not None
        if has_pf:
            interruption.spare_briefly()  # so that a partial pf still has its FS beside it
        is_checked = False
        try:
            if has_pf or not self.session.cut_short:
                usual = with_usual_fs(self.problem)._evaluator
                self._add_mean_fs(usual)
                self._add_solver_details(usual)
            if self.result.status in FINISHED:
                self._follow_up()
            is_checked = not self.session.cut_short
            if illustrate and not interruption.requested:
                self._add_figures()
        except KeyboardInterrupt:
            interruption.requested = True
        except Exception as error:
            if error is self.session.storage_error:
                raise
            if self.result.status != "failed":
                reason = as_warning(error)
                self._warn([f"The mean values or the figures could not be worked out: {reason}"])
        interruption.deferred = False
        # Only the figures can be spared. Without the rest, a warning may be missing.
        if interruption.requested and not is_checked and self.result.status in FINISHED:
            self.session.cut_short = True
            self.result = attrs.evolve(self.result, status="partial")
            self._warn(["Interrupted after the method had finished, in the work that follows it."])

    def _warn(self, warnings: Iterable[str]) -> None:
        distinct = dict.fromkeys([*self.result.warnings, *warnings])
        self.result = attrs.evolve(self.result, warnings=tuple(distinct))

    def _add_notes_of_parts(self) -> None:
        result = self.result
        statistics = (result.pf, result.pf_interval, result.beta, result.fs_std)
        is_probabilistic = any(figure is not None for figure in statistics)
        result = with_notes_of_parts(result, self._evaluator, is_probabilistic=is_probabilistic)
        fields = [item for item in self.problem.inputs if item.field is not None]
        details = {item.name: capability(item.field, "details") for item in fields}
        self.result = attrs.evolve(result, field_details=strict_json(details))

    def _add_mean_fs(self, usual: Evaluator) -> None:
        response = usual.at_means
        if response is None:
            return
        fs = float(response.fs[0])
        is_solved = response.status[0] == Status.OK and fs > -np.inf  # which NaN is not
        warnings = [warning for warning, rows in response.flags.items() if np.any(rows)]
        if not is_solved:
            warnings.append("The solver found no factor of safety.")
        self._warn(f"At mean values: {text}" for text in warnings if text not in self.session.flags)
        if is_solved and fs == np.inf:  # even if samples say the same, since it explains a blank FS
            self._warn([f"At mean values: {NO_MECHANISM}"])
            self.result = attrs.evolve(self.result, fs_is_infinite=True)
        self.result = attrs.evolve(self.result, fs=strict_json(fs) if is_solved else None)

    def _add_solver_details(self, usual: Evaluator) -> None:
        details = strict_json(usual.details())
        self._warn(details.pop("warnings", ()))  # these were found along with the details
        self.result = attrs.evolve(self.result, solver_details=details)

    def _follow_up(self) -> None:
        """Add what the plugins find. One that fails keeps what it has, and stops no other."""

        def when_its_turn_comes(_: Origin, function: Implementation) -> Iterator[AnalysisResult]:
            yield from function(result=self.result) or ()

        follow_ups = registry().each(
            "slipfield_follow_up", when_its_turn_comes, problem=self.problem, result=self.result
        )
        for follow_up in follow_ups:
            try:
                for fuller in follow_up:
                    self.result = attrs.evolve(fuller, details=strict_json(fuller.details))
            except Exception as error:
                if error is self.session.storage_error:
                    raise
                self.session.interruption.check()  # a library may disguise Ctrl-C
                reason = as_warning(error)
                self._warn([f"The work that follows the method was not finished: {reason}"])

    def _add_figures(self) -> None:
        with during("solving for the figures"):
            figures = _illustration(self.problem, self.estimate)
        self.result = attrs.evolve(
            self.result,
            snapshots=(*self.result.snapshots, *figures.snapshots),
            arrays={**self.result.arrays, **figures.arrays},
            details={**self.result.details, **strict_json(figures.details)},
        )


def _illustration(problem: Problem, estimate: Estimate) -> Illustration:
    """What the method, the fields and the ground's parts have to draw; at least the mean slope."""
    figures = Illustration()
    illustrate_method = capability(problem.analysis.method, "illustrate")
    if illustrate_method and estimate.status not in ("failed", "not_converged"):
        figures = illustrate_method(problem, estimate)

    arrays = dict(figures.arrays)
    fields = [(item.name, item.field) for item in problem.inputs]
    for name, part in (*fields, *problem.model.parts.items()):
        illustrate_part = capability(part, "illustrate")
        if illustrate_part:
            arrays.update(illustrate_part(problem, name))

    snapshots = figures.snapshots
    # The results hold neither the slope at its worst instant, nor a list of a terrain's slides.
    needs_means = problem.model.times or problem.model.terrain
    lacks_means = needs_means and all(s.title != _MEANS for s in snapshots)
    has_slope = problem.solver is not None and problem.model.sections
    if has_slope and (not snapshots or lacks_means):
        snapshots = (problem.snapshot(_MEANS), *snapshots)
    return attrs.evolve(figures, arrays=arrays, snapshots=snapshots)
