"""What ``run``, ``check`` and ``report`` do."""

from __future__ import annotations

import atexit
import os
import sys
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import attrs

import slipfield_results
from slipfield import Cells, Json, Model, Run, Study, StudyError, load
from slipfield_cli._progress import Progress
from slipfield_cli._terminal import INTERRUPTED, say, show_table
from slipfield_results import OutputFolder, Results
from slipfield_results._details import UNFINISHED, notices_of, warnings_of

_MOST_ROWS, _MOST_LINES, _MOST_DIFFERENCES = 200, 40, 4


@contextmanager
def stdout_kept_clean(wanted: bool) -> Iterator[Callable[[str], None] | None]:
    """Send whatever plugins and workers print to stderr. Yields the way to the real stdout."""
    if not wanted:
        yield None
        return
    sys.stdout.flush()
    texts: list[str] = []
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield texts.append
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)
        sys.stdout.write("".join(texts))
        sys.stdout.flush()
        atexit.register(os.dup2, 2, 1)  # for what a plugin, or a C library, prints at exit


def parse_changes(settings: list[str]) -> dict[str, Json]:
    """Each ``KEY=VALUE``. A value is read as TOML, or else as text."""
    changes = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals and text):
            fix = "Write KEY=VALUE, as in --set materials.clay.cohesion.cov=0.3."
            raise StudyError(f"{setting!r} is not a setting", fix, "--set")
        last_word = key.lower().rpartition(".")[2]
        changes[key] = _value(text, is_name=last_word in ("title", "name"))
    return changes


def _value(text: str, is_name: bool) -> object:
    """A name stays text even if it looks like a number, though it may be quoted."""
    spelled = text.lower() if text.lower() in ("true", "false") else text
    with suppress(ValueError, RecursionError):
        (value,) = tomllib.loads(f"value = {spelled}").values()
        if isinstance(value, str) or not is_name:
            return value
    if not is_name:
        with suppress(ValueError):
            return float(text)  # such as .5, which TOML refuses
    return text


def _folder_for(study: Path, out: Path | None) -> Path:
    return out or Path(f"{study.stem}-results")


def run(
    study: Path,
    out: Path | None,
    emit: Callable[[str], None] | None,
    workers: int | None,
    only: list[str] | None,
    settings: list[str],
    scheduler: str | None,
) -> int:
    """Run a study, and return the exit status. With ``emit``, it is given the result file."""
    results = slipfield_results.run(
        load(study, parse_changes(settings)),
        out=_ShownFolder(_folder_for(study, out), emit),
        workers=workers,
        only=only,
        scheduler=scheduler,
        progress=True,
    )
    if results.partial:
        say("Run the same command again to carry on.")
        return INTERRUPTED
    if any(result.status in UNFINISHED for result in results.analyses):
        return 1
    return 0


def show(results: Results) -> None:
    """Print the comparison, what it says, and its warnings."""
    headings, rows, statements, cautions, verdicts = results.summary()
    if results.title:
        say(results.title, "bold")
    cases = results.case_table()
    if cases:
        show_table(cases.headings, cases.rows[:_MOST_ROWS])
        say()
    for verdict in verdicts[:_MOST_LINES]:
        say(verdict.text, "bold green" if verdict.satisfied else "bold red")
    if cases and verdicts:
        say()
    show_table(headings, rows[:_MOST_ROWS], figures=range(2 if cases else 1, len(headings) - 1))
    if len(rows) > _MOST_ROWS:
        say(f"... and {len(rows) - _MOST_ROWS:,} more rows in summary.csv.")
    resumed = sum(result.reused for result in results.analyses)
    if resumed:
        statements.append(f"{resumed:,} evaluations came from an earlier run into this folder.")
    _say_some(_differences(results), "", "")
    _say_some(statements, "", "")
    _say_some(cautions, "! ", "yellow")
    say()


def _differences(results: Results) -> list[str]:
    """What each case changes: all that its analyses have in common, at the first point."""
    of_case: dict[str, list[str]] = {}
    for result in results.analyses:
        if result.case and result.sweep == results.analyses[0].sweep:
            common = of_case.get(result.case, result.differences)
            of_case[result.case] = [text for text in common if text in result.differences]
    return [f"{case}: {_abridged(texts)}" for case, texts in of_case.items() if texts]


def _abridged(sentences: list[str]) -> str:
    left = len(sentences) - _MOST_DIFFERENCES
    more = [f"There are {left:,} more changes."] if left > 1 else sentences[_MOST_DIFFERENCES:]
    return " ".join([*sentences[:_MOST_DIFFERENCES], *more])


def _say_some(lines: list[str], mark: str, style: str) -> None:
    if lines:
        say()
    for line in lines[:_MOST_LINES]:
        say(f"{mark}{line}", style)
    if len(lines) > _MOST_LINES:
        say(f"... and {len(lines) - _MOST_LINES:,} more in results.json.", style)


class _ShownFolder(OutputFolder):
    """Prints the results as soon as they are stored, since the report is slow and may fail."""

    def __init__(self, path: Path, emit: Callable[[str], None] | None = None) -> None:
        super().__init__(path)
        self._emit = emit

    def report(self, results: Results) -> list[Path]:
        stored = self.path / "results.json"
        if self._emit:
            self._emit(stored.read_text(encoding="utf-8"))
        show(results)
        say(f"Results: {stored}")
        try:
            written = super().report(results)
            for path in written:
                if path.suffix == ".html":
                    say(f"Report: {path}")
        finally:
            _say_kept(self)
        return written


def _say_kept(folder: OutputFolder) -> None:
    if folder.archived:
        say(f"The folder's earlier files are kept in {folder.archived}")


def check(
    study: Path, out: Path | None, workers: int | None, only: list[str] | None, settings: list[str]
) -> int:
    """Check and draw a study, and return the exit status."""
    job = Run(load(study, parse_changes(settings)), only, workers)
    notes = list(job.record()["notes"])
    rows, status = [], 0
    cells: dict[str, Cells] = {}
    variants: dict[str, tuple[Study, Model, dict[str, Cells]]] = {}
    notices: dict[str, list[str]] = {}
    with Progress(job.size) as display:
        for result, problem in job.problems(display):
            name = f"{result.name} ({result.case})" if result.case else result.name
            if problem is None:
                say(f"Error: {name} cannot be prepared: {result.warnings[0]}", "red", stderr=True)
                status = 1
                continue
            drawn_with = cells
            if result.model is not None:
                # The analyses of a case share its drawing, unless one has a `set` of its own.
                has_set = any(each.set for each in job.study.analysis if each.name == result.name)
                slope = result.case if result.case and not has_set else name
                title = ": ".join(filter(None, (problem.study.title, slope)))
                titled = attrs.evolve(problem.study, title=title)
                *_, drawn_with = variants.setdefault(slope, (titled, result.model, {}))
            size = "-"
            if problem.solver is not None:
                drawn_with[name] = problem.solver.cells
                size = f"{len(problem.solver.cells):,}"
            rows.append([name, size, f"{len(problem.inputs):,}", f"{problem.dimension:,}"])
            notes += [f"{name}: {text}" for text in warnings_of(result)]
            for text in notices_of(result):
                notices.setdefault(text, []).append(name)
    show_table(["Analysis", "Cells", "Random inputs", "Standard normals"], rows, figures=(1, 2, 3))
    _say_some([f"{', '.join(names)}: {text}" for text, names in notices.items()], "", "")
    _say_some(notes, "! ", "yellow")
    say()
    folder = OutputFolder(_folder_for(study, out))
    for path in folder.draw(job, cells, variants):
        say(f"Drawing: {path}")
    _say_kept(folder)
    points = f", with {len(job.points):,} points in its sweep" if job.points[0] else ""
    if not status:
        say(f"{study} is valid{points}.", "green")
    return status


def report(directory: Path) -> None:
    """Write a folder's outputs again from its stored results."""
    _ShownFolder(directory).rebuild()
