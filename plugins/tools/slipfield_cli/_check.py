"""What ``check`` does."""

from __future__ import annotations

from pathlib import Path

import attrs

from slipfield import AnalysisResult, Cells, Model, Problem, Run, Study, load
from slipfield_cli._arguments import folder_for, parse_changes
from slipfield_cli._progress import Progress
from slipfield_cli._showing import say_kept, say_some
from slipfield_cli._terminal import say, show_table
from slipfield_results import OutputFolder
from slipfield_results._details import notices_of, warnings_of


def check(
    study: Path, out: Path | None, workers: int | None, only: list[str] | None, settings: list[str]
) -> int:
    """Check and draw a study, and return the exit status."""
    job = Run(load(study, parse_changes(settings)), only, workers)
    found = _Findings(job)
    status = 0
    with Progress(job.size) as display:
        for result, problem in job.problems(display):
            if problem is None:
                reason = result.warnings[0]
                say(f"Error: {_name(result)} cannot be prepared: {reason}", "red", stderr=True)
                status = 1
            else:
                found.add(result, problem)
    found.show()

    folder = OutputFolder(folder_for(study, out))
    for path in folder.draw(job, found.cells, found.variants):
        say(f"Drawing: {path}")
    say_kept(folder)
    if status == 0:
        points = f", with {len(job.points):,} points in its sweep" if job.points[0] else ""
        say(f"{study} is valid{points}.", "green")
    return status


class _Findings:
    """What there is to say, and to draw, of the analyses that have been prepared."""

    def __init__(self, job: Run) -> None:
        self.cells: dict[str, Cells] = {}
        """Of each analysis of the study's own slope."""
        self.variants: dict[str, tuple[Study, Model, dict[str, Cells]]] = {}
        """Each other slope, with the cells of its analyses."""
        self._with_own_set = {analysis.name for analysis in job.study.analysis if analysis.set}
        self._rows: list[list[str]] = []
        self._warnings = list(job.record()["notes"])
        self._names_by_notice: dict[str, list[str]] = {}

    def add(self, result: AnalysisResult, problem: Problem) -> None:
        name = _name(result)
        drawn_with = self._cells_on_its_slope(result, problem.study)
        cell_count = "-"
        if problem.solver is not None:
            drawn_with[name] = problem.solver.cells
            cell_count = f"{len(problem.solver.cells):,}"
        self._rows.append([name, cell_count, f"{len(problem.inputs):,}", f"{problem.dimension:,}"])
        self._warnings += [f"{name}: {text}" for text in warnings_of(result)]
        for text in notices_of(result):
            self._names_by_notice.setdefault(text, []).append(name)

    def _cells_on_its_slope(self, result: AnalysisResult, study: Study) -> dict[str, Cells]:
        """The analyses of a case share its drawing, unless one has a ``set`` of its own."""
        if result.model is None:
            return self.cells
        slope = _name(result)
        if result.case and result.name not in self._with_own_set:
            slope = result.case
        title = f"{study.title}: {slope}" if study.title else slope
        titled = attrs.evolve(study, title=title)
        _, _, cells = self.variants.setdefault(slope, (titled, result.model, {}))
        return cells

    def show(self) -> None:
        headings = ["Analysis", "Cells", "Random inputs", "Standard normals"]
        show_table(headings, self._rows, figures=(1, 2, 3))
        say_some([f"{', '.join(names)}: {text}" for text, names in self._names_by_notice.items()])
        say_some(self._warnings, "! ", "yellow")
        say()


def _name(result: AnalysisResult) -> str:
    return f"{result.name} ({result.case})" if result.case else result.name
