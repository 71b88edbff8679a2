"""Running a study, and keeping what it gives."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import AbstractContextManager, ExitStack, nullcontext
from os import PathLike
from typing import Any

from slipfield import AnalysisResult, Json, Run, Study, load, registry
from slipfield_results._comparison import findings
from slipfield_results._crossings import crossings
from slipfield_results._results import Crossing, Results
from slipfield_results.storage._folder import OutputFolder
from slipfield_results.storage._store import Shelf


def run(
    study: Study | Mapping[str, Json] | str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    only: str | Iterable[str] | None = None,
    scheduler: str | Executor | None = None,
    progress: bool = False,
) -> Results:
    """Run a study's analyses. Bad input raises :class:`StudyError` before any of them starts.

    An analysis that goes wrong gets the status ``failed``, and the others still run. Ctrl-C
    returns what there is, marked as partial.

    Parameters
    ----------
    study
        A study, its tables, or the path of its file.
    out
        A folder for the results, the report and the finished batches, from which a later run
        carries on. Without it nothing is written.
    workers
        How many cores to use; all of them by default.
    only
        The analyses to run, or the cases, by name.
    scheduler
        A Dask scheduler's address, or any executor whose workers are processes.
    progress
        Whether to show progress on stderr.

    Returns
    -------
    Results
        Every analysis of every case, at every point of the sweep.
    """
    if not isinstance(study, Study):
        study = load(study)
    job = Run(study, only, workers, scheduler)
    folder = out if out is None or isinstance(out, OutputFolder) else OutputFolder(out)
    with ExitStack() as locked:

        def open_store() -> Callable[[str], Shelf] | None:
            # The folder stays locked until the report has been written.
            return locked.enter_context(folder._store()) if folder else None

        with _display(job.size) if progress else nullcontext() as display:
            found = job.perform(open_store, display)
        results = _results(job, found, study.sweep)
        if folder:
            folder._save(results, job.identity, job.subject)
            folder.report(results)
    return results


def _display(analyses: int) -> AbstractContextManager[Any]:
    """The display of the first plugin that offers one."""
    return registry().first("slipfield_progress", analyses=analyses) or nullcontext()


def _results(job: Run, found: list[AnalysisResult], sweep: Iterable[str]) -> Results:
    record = job.record()
    not_started = job.size - len(found)
    if not_started:
        record["notes"] += (f"{not_started} of the {job.size} analyses were not started.",)
    by_case: dict[str | None, list[AnalysisResult]] = {}
    for result in found:
        by_case.setdefault(result.case, []).append(result)
    sentences: list[str] = []
    crossed: list[Crossing] = []
    for case, own in by_case.items():  # analyses are compared with one another within a case
        comparable = [result for result in own if result.name not in job.varied]
        for text in findings(comparable, record["study"]):
            sentences.append(f"{case}: {text}" if case else text)
        crossed += crossings(own, sweep)
    return Results(
        **record,
        partial=not_started > 0 or any(result.status == "partial" for result in found),
        analyses=tuple(found),
        findings=tuple(sentences),
        crossings=tuple(crossed),
    )
