"""The table that compares the analyses, with what it says in sentences and its warnings."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from slipfield import AnalysisResult, Json
from slipfield_results import _seepage, _slides
from slipfield_results._cases import case_cautions, case_verdicts
from slipfield_results._details import (
    design_changes,
    method_sentences,
    notices_of,
    upper_bound,
    warnings_of,
    with_own_studies,
)
from slipfield_results._labels import design_label, short_keys, who
from slipfield_results._rounding import rounded
from slipfield_results._verdicts import Verdict, verdicts

_MOST_NAMED = 4
_INTERRUPTED = "The run was interrupted, so these results are partial."
_AS_DESIGNED = "* pf and beta are those of the design that was found, not of the slope as given."


class Summary(NamedTuple):
    """A table of the analyses, what it says in sentences, and the warnings."""

    headings: list[str]
    rows: list[list[str]]
    statements: list[str]
    cautions: list[str]
    verdicts: list[Verdict]
    """The outcome of the cases, and of each check against a code. It is shown first."""


def summarise(
    analyses: Sequence[AnalysisResult],
    partial: bool,
    comparison: Sequence[str],
    notes: Sequence[str],
    study: Mapping[str, Json],
) -> Summary:
    """The summary of a run's results."""
    statements = []
    if partial:
        statements.append(_INTERRUPTED)
    if any(map(_is_of_a_design, analyses)):
        statements.append(_AS_DESIGNED)
    for result in analyses:
        statements += [f"{who(result)}: {text}" for text in method_sentences(result)]
    statements += comparison
    analyses = with_own_studies(analyses)
    statements += _once_each(analyses, lambda each: _slides.sentences(each, each.study or study))
    statements += _once_each(analyses, lambda each: _seepage.sentences(each, each.study or study))
    statements += _once_each(analyses, notices_of)
    warnings = _once_each(analyses, warnings_of)
    headings, rows = _cells(analyses)
    cautions = [*case_cautions(analyses), *notes, *warnings]
    outcomes = [*case_verdicts(analyses), *verdicts(analyses)]
    return Summary(headings, rows, statements, cautions, outcomes)


def _is_of_a_design(result: AnalysisResult) -> bool:
    """Whether its pf is that of a design that the method found."""
    has_pf = result.pf is not None or result.pf_interval is not None
    return has_pf and bool(design_changes(result))


def _probability(pf: float | None) -> str:
    """A probability, or a dash."""
    return "-" if pf is None else rounded(pf, "pf")


def _pf(result: AnalysisResult) -> str:
    bound = upper_bound(result)
    text = f"< {_probability(bound)}" if bound else _probability(result.pf)
    return f"{text} *" if _is_of_a_design(result) else text


def _cells(analyses: Sequence[AnalysisResult]) -> tuple[list[str], list[list[str]]]:
    """The headings and the rows of the comparison. A column that no result fills is left out."""
    columns: list[tuple[str, list[str]]] = []

    def add(heading: str, cell: Callable[[AnalysisResult], str], *, always: bool = True) -> None:
        cells = [cell(result) for result in analyses]
        if always or any(cells):
            columns.append((heading, [text or "-" for text in cells]))

    add("Case", lambda result: result.case or "", always=False)
    add("Analysis", lambda result: result.name)
    keys = list(analyses[0].sweep) if analyses else []
    for key, heading in zip(keys, short_keys(keys), strict=True):
        columns.append((heading, [str(result.sweep[key]) for result in analyses]))
    add("FS", _fs)
    add("Large-slide FS", _fs_of_large_slide, always=False)
    add("pf", _pf)
    add("95 % interval", lambda result: " to ".join(map(_probability, result.pf_interval or ())))
    add("beta", lambda result: "" if result.beta is None else rounded(result.beta, "beta"))
    add("Design", lambda result: design_label(design_changes(result)), always=False)
    add("Evaluations", lambda result: f"{result.evaluations:,}")
    add("Time (s)", lambda result: f"{result.seconds:.2f}")
    add("Status", lambda result: result.status.replace("_", " "))
    rows = zip(*(cells for _, cells in columns), strict=True)
    return [heading for heading, _ in columns], [list(row) for row in rows]


def _fs(result: AnalysisResult) -> str:
    if result.fs is None:
        return "infinite" if result.fs_is_infinite else ""
    return rounded(result.fs, "fs", result.required_fs or 1)


def _fs_of_large_slide(result: AnalysisResult) -> str:
    slide = _slides.large_slide(result)
    return rounded(slide["fs"], "fs") if slide else ""


def _once_each(
    analyses: Sequence[AnalysisResult], said_of: Callable[[AnalysisResult], Iterable[str]]
) -> list[str]:
    """Each sentence once, with the analyses that it applies to."""
    found: dict[str, dict[str, list[AnalysisResult]]] = {}
    for result in analyses:
        for text in said_of(result):
            found.setdefault(text, {}).setdefault(result.name, []).append(result)
    points = Counter(result.name for result in analyses)
    lines = []
    for text, by_name in found.items():
        names = [_some_of(name, some, points[name]) for name, some in by_name.items()]
        lines.append(f"{', '.join(names)}: {text}")
    return lines


def _some_of(name: str, some: list[AnalysisResult], points: int) -> str:
    """An analysis's name, and which of its ``points`` are meant unless all are."""
    if len(some) == points:
        return name
    if len(some) > _MOST_NAMED:
        if not some[0].sweep:
            return f"{name} (in {len(some):,} of {points:,} cases)"
        return f"{name} (at {len(some):,} of {points:,} points)"
    return ", ".join(map(who, some))
