"""Running a study: every analysis of every case, at every point of its sweep."""

from __future__ import annotations

import platform
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.metadata import version

import attrs

from slipfield._contracts.services import Display
from slipfield._contracts.stages import listening, relayed
from slipfield._errors import StudyError
from slipfield._plugins.registry import Origin, registry
from slipfield._problems.cache import one_run
from slipfield._problems.common_numbers import CommonNumbers
from slipfield._problems.digest import digest
from slipfield._problems.plan import Plan
from slipfield._results.analysis import (
    analyse,
    as_warning,
    blank_result,
    checked_problem,
    with_notes_of_parts,
)
from slipfield._results.clock import stopwatch
from slipfield._results.labels import labelled, study_to_store
from slipfield._results.notes import Notes
from slipfield._results.records import AnalysisResult, summarise_inputs
from slipfield._results.repeats import ResultKeys, result_keys
from slipfield._results.requirements import meets_requirements
from slipfield._results.schedule import Schedule
from slipfield._running.interruption import Interruption, catching_ctrl_c
from slipfield._running.problem import Problem
from slipfield._running.remote import fingerprint, one_blas_thread
from slipfield._running.session import Session, Store
from slipfield._running.workers import Workers
from slipfield._studies.declarations import Value
from slipfield._studies.paths import beside
from slipfield._studies.plain import plain
from slipfield._studies.recipes import Recipe
from slipfield._studies.resolved import Resolved
from slipfield._studies.study import Study
from slipfield._studies.variants import resolve
from slipfield._types import Json

_MOST_PAIRINGS = 64
"""How many different pairings of a sweep's later points are prepared before the run starts. It
balances a refusal that comes early against a long wait for the first result."""


class Run:
    """A study, checked in every case and at every point of its sweep. :func:`run` is built on it.

    Parameters
    ----------
    study
        The study, as from :func:`load`.
    only
        The names of the analyses, or of the cases, to run. By default, all of them.
    workers
        How many cores to use. By default, all of them.
    scheduler
        A cluster's address, or an executor whose workers are processes.
    """

    study: Study
    """As the plugins completed it, at the first point of the sweep."""
    points: list[dict[str, Json]]
    """The changes that make each point of the sweep."""
    size: int
    """How many results there will be."""
    identity: str | None
    """A digest of all that fixes the results. None if the study holds the user's own code."""
    subject: str | None
    """A digest of the study with its section, to tell what a drawing is of."""
    varied: set[str]
    """The analyses whose methods changed the study, so that they may be of another slope."""

    def __init__(
        self,
        study: Study,
        only: str | Iterable[str] | None = None,
        workers: int | None = None,
        scheduler: str | Executor | None = None,
    ) -> None:
        self._written = study
        self._workers = Workers(workers, scheduler)
        self.varied = set()
        with beside(study.file), self._workers.announced():
            self._schedule = schedule = Schedule(study, only)
        self.points = schedule.points
        self.size = schedule.size
        self._first = schedule.first
        self.study = self._first.study

        self._origins: dict[Origin | None, None] = {}  # a set that keeps its order
        self._notes = Notes(study)
        self._pairings: dict[Hashable, tuple[int, Plan]] = {}
        """The first plan of each pairing in each case, with its point."""
        self._prepared: dict[tuple[int, int | None, int], AnalysisResult] = {}
        """How the preparing of those went, by point, case and analysis."""
        self._common = CommonNumbers()
        fingerprints = []
        most_prepared = self.size // len(self.points) + _MOST_PAIRINGS
        for point, plan in self._plans():
            if point == 0 or len(self._pairings) < most_prepared:
                self._pairings.setdefault((plan.resolved.recipe.case, plan.pairing), (point, plan))
            fingerprints.append(fingerprint(plan))
            self._origins |= dict.fromkeys(plan.origins())
            with self._at(plan):
                self._notes.add(plan)

        tables = plain(study)
        self.identity = digest(tables, schedule.chosen, fingerprints) if all(fingerprints) else None
        self.subject = digest(tables, self._first.model)

    @contextmanager
    def _at(self, plan: Plan) -> Iterator[None]:
        """Work on one plan. Any error names its case and its point of the sweep."""
        with plan.resolved.recipe.named_in_errors(), self._workers.announced():
            yield

    def _plans(self) -> Iterator[tuple[int, Plan]]:
        """Each analysis to run, with its point of the sweep."""
        plans = self._schedule.plans()
        for _ in range(self.size):
            with self._workers.announced():
                point, plan = next(plans)
            yield point, plan

    @contextmanager
    def _showing_stages(
        self, display: Display | None, interruption: Interruption
    ) -> Iterator[None]:
        """Show the stages that this thread reports, and stop it at one if the run is asked to."""
        stage = self._workers.stage
        show = getattr(display, "stage", None)
        with listening(stage, interruption.should_stop), relayed(stage, show):
            yield

    def problems(
        self, display: Display | None = None
    ) -> Iterator[tuple[AnalysisResult, Problem | None]]:
        """Prepare and check each analysis, at the first point and wherever its pairing changes.

        Parameters
        ----------
        display
            As for :meth:`perform`.

        Yields
        ------
        tuple
            For each analysis of each case at the first point, a result that holds its warnings,
            and its problem. One that crashed has no problem.
        """
        prepared = self._prepare(self._pairings.values(), display, Interruption())
        for plan, result, problem in prepared:
            yield labelled(result, plan, self.points[0], is_first=True), problem
            del problem  # so that its memory is free for the next one

    def _prepare(
        self,
        plans: Iterable[tuple[int, Plan]],
        display: Display | None,
        interruption: Interruption,
    ) -> Iterator[tuple[Plan, AnalysisResult, Problem | None]]:
        for point, plan in plans:
            elapsed = stopwatch(plan.analysis.solver is not None)
            problem: Problem | None = None  # so that the last one's memory is free for this one
            try:
                with self._at(plan), self._showing_stages(display, interruption):
                    self._common.share_with(plan)
                    problem = checked_problem(plan, Session())
                self._common.remember(problem._evaluator)
                result = with_notes_of_parts(blank_result(plan, "ok"), problem._evaluator)
            except StudyError:
                raise
            except Exception as error:
                problem = None
                result = blank_result(plan, "failed", as_warning(error))
            place = (point, plan.resolved.recipe.case, plan.index)
            self._prepared[place] = attrs.evolve(result, seconds=elapsed())
            if point == 0:
                yield plan, result, problem

    def perform(
        self,
        open_store: Callable[[], Store | None] = lambda: None,
        display: Display | None = None,
    ) -> list[AnalysisResult]:
        """Run the analyses. After Ctrl-C, it gives the results that there are.

        Parameters
        ----------
        open_store
            Called once all is known to be valid. It may return a function from a key to a shelf of
            batches, so that samples are stored and a later run can carry on from them.
        display
            Shows the progress, as one from the hook ``slipfield_progress`` does.
        """
        import_module("scipy.special")  # so that the limit on threads reaches its BLAS
        results: list[AnalysisResult] = []
        with (
            one_run(),
            self._workers,
            self._workers.announced(),
            one_blas_thread(),
            catching_ctrl_c() as interruption,
        ):
            unlike = _one_of_each_kind(self._pairings.values())
            deque(self._prepare(unlike, display, interruption), maxlen=0)  # keeping none of them
            interruption.check()
            store = open_store()
            with (
                one_blas_thread(),  # again, for the libraries that preparing has loaded
                suppress(KeyboardInterrupt),
                self._showing_stages(display, interruption),
            ):
                for result in self._results(store, display, interruption):
                    results.append(result)
                    interruption.check()
        return results

    def _results(
        self, store: Store | None, display: Display | None, interruption: Interruption
    ) -> Iterator[AnalysisResult]:
        earlier: dict[Hashable, AnalysisResult] = {}
        for point, plan in self._plans():
            self._workers.stage.text = ""
            if display:
                display.begin(_title(plan))
            self._common.share_with(plan)
            session = Session(self._workers, store, interruption, display)
            result = self._analyse(point, plan, session, earlier)
            if session.evaluator is not None:
                self._common.remember(session.evaluator)
            if session.varied or plan.changes:
                self.varied.add(plan.analysis.name)
            result = labelled(result, plan, self.points[point], is_first=point == 0)
            yield attrs.evolve(result, meets=meets_requirements(result))

    def _analyse(
        self, point: int, plan: Plan, session: Session, earlier: dict[Hashable, AnalysisResult]
    ) -> AnalysisResult:
        """One result. A point that changes nothing for this analysis repeats an earlier one."""
        keys = result_keys(plan) if self._written.sweep else ResultKeys()
        for key in keys:
            if key in earlier:
                return attrs.evolve(earlier[key], snapshots=())
        prepared = self._prepared.get((point, plan.resolved.recipe.case, plan.index))
        if prepared and prepared.status == "failed":
            return prepared
        result = analyse(plan, session, illustrate=point == 0)
        if prepared:  # the cache spared this analysis that time
            result = attrs.evolve(result, seconds=result.seconds + prepared.seconds)
        key = keys.whole if session.varied else keys.narrow
        if key is not None:
            earlier[key] = result
        return result

    def record(self) -> dict[str, Value]:
        """What :class:`Results` holds of the study: all its fields but those of the analyses."""
        study = self._written
        first = self._first
        return {
            "title": study.title,
            "seed": study.seed,
            "notes": (*self._notes.sentences(self._schedule.is_whole), *registry().complaints()),
            "inputs": summarise_inputs(self._without_sweep()),
            "study": study_to_store(study, self.points[0]),
            "versions": self._versions(),
            "model": first.sketched_model if first.model.sections else None,
        }

    def _without_sweep(self) -> Resolved:
        """The study with its own values, or at its first point if only the sweep completes it."""
        if len(self.points) > 1:
            with suppress(StudyError):
                return resolve(Recipe(self._written))
        return self._first

    def _versions(self) -> dict[str, str]:
        versions = {name: version(name) for name in ("slipfield", "numpy", "scipy", "numba")}
        versions["python"] = platform.python_version()
        return versions | {origin.module: origin.version for origin in self._origins if origin}


def _one_of_each_kind(plans: Iterable[tuple[int, Plan]]) -> Iterable[tuple[int, Plan]]:
    """The plans, but for those of cases that differ from an earlier one only in their numbers.

    Such a case is refused where the earlier one is, and to prepare a long list of them beforehand
    would push each out of the cache before its turn came.
    """
    first: dict[Hashable, tuple[int, Plan]] = {}
    for point, plan in plans:
        case = plan.resolved.recipe.own_case()
        kind_of_case: Hashable = ()
        if case:
            kind_of_case = (*(case.set or ()), *case.remove, len(case.fill), len(case.cut))
        first.setdefault((plan.pairing, kind_of_case), (point, plan))
    return first.values()


def _title(plan: Plan) -> str:
    case = plan.resolved.recipe.own_case()
    return f"{case.name}: {plan.analysis.name}" if case else plan.analysis.name
