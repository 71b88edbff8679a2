"""The analyses side by side: as cells of text, HTML and CSV."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import NamedTuple

from slipfield import AnalysisResult, Json
from slipfield_results import _seepage, _slides
from slipfield_results._cases import CaseTable, case_cautions, case_verdicts
from slipfield_results._csv import csv_bytes
from slipfield_results._details import (
    design_changes,
    method_sentences,
    upper_bound,
    with_own_studies,
)
from slipfield_results._labels import label, short_keys, who
from slipfield_results._notices import notices_of, warnings_of
from slipfield_results._rounding import rounded
from slipfield_results._verdicts import Verdict, verdict_columns, verdicts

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


def probability(pf: float | None) -> str:
    """A probability, or a dash."""
    return "-" if pf is None else rounded(pf, "pf")


def _pf(result: AnalysisResult) -> str:
    bound = upper_bound(result)
    text = f"< {probability(bound)}" if bound else probability(result.pf)
    return f"{text} *" if _is_of_a_design(result) else text


def _cells(analyses: Sequence[AnalysisResult]) -> tuple[list[str], list[list[str]]]:
    """The headings and the rows of the comparison."""
    keys = list(analyses[0].sweep) if analyses else []
    headings = ["Analysis", *short_keys(keys), "FS", "pf", "95 % interval", "beta"]
    headings += ["Evaluations", "Time (s)", "Status"]
    rows = [
        [
            result.name,
            *(str(result.sweep[key]) for key in keys),
            "-" if result.fs is None else rounded(result.fs, "fs", result.required_fs or 1),
            _pf(result),
            " to ".join(map(probability, result.pf_interval)) if result.pf_interval else "-",
            "-" if result.beta is None else rounded(result.beta, "beta"),
            f"{result.evaluations:,}",
            f"{result.seconds:.2f}",
            result.status.replace("_", " "),
        ]
        for result in analyses
    ]
    large = [_slides.large_slide(result) for result in analyses]
    if any(large):
        column = headings.index("FS") + 1
        headings.insert(column, "Large-slide FS")
        for row, slide in zip(rows, large, strict=True):
            row.insert(column, rounded(slide["fs"], "fs") if slide else "-")
    designs = [_design(result) for result in analyses]
    if any(designs):
        column = headings.index("Evaluations")
        headings.insert(column, "Design")
        for row, design in zip(rows, designs, strict=True):
            row.insert(column, design or "-")
    if any(result.case for result in analyses):
        headings.insert(0, "Case")
        for row, result in zip(rows, analyses, strict=True):
            row.insert(0, str(result.case))
    return headings, rows


def _design(result: AnalysisResult) -> str:
    """The value that a design method found, such as the kh at which the slope yields."""
    changes = design_changes(result)
    values = [f"{value:.4g}" if isinstance(value, float) else value for value in changes.values()]
    return label(dict(zip(short_keys(list(changes)), values, strict=True)))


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


def as_text(title: str, summary: Summary, cases: CaseTable | None) -> str:
    """The comparison in aligned columns."""
    lines = [title]
    if cases:
        lines += _aligned([cases.headings, *cases.rows])
    lines += [verdict.text for verdict in summary.verdicts]
    lines += _aligned([summary.headings, *summary.rows])
    lines += [*summary.statements, *summary.cautions]
    return "\n".join(line for line in lines if line)


def _aligned(table: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def as_html(title: str, summary: Summary, cases: CaseTable | None) -> str:
    """The comparison for a notebook."""

    def each(tag: str, texts: list[str]) -> str:
        return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)

    def table(headings: list[str], rows: list[list[str]]) -> str:
        body = "".join(f"<tr>{each('td', row)}</tr>" for row in rows)
        return f"<table><thead><tr>{each('th', headings)}</tr></thead><tbody>{body}</tbody></table>"

    return (
        f"<div>{each('h4', [title] if title else [])}"
        f"{table(cases.headings, cases.rows) if cases else ''}"
        f"{each('h5', [verdict.text for verdict in summary.verdicts])}"
        f"{table(summary.headings, summary.rows)}"
        f"{each('p', summary.statements)}<ul>{each('li', summary.cautions)}</ul></div>"
    )


def flat_rows(analyses: Sequence[AnalysisResult]) -> list[dict[str, Json]]:
    """One flat mapping for each result. New columns go last, for scripts that count them."""
    rows = []
    for result in analyses:
        lower, upper = result.pf_interval or (None, None)
        large = _slides.large_slide(result)
        rows.append(
            {
                "name": result.name,
                **result.sweep,
                "status": result.status,
                "fs": result.fs,
                "pf": result.pf,
                "pf_lower": lower,
                "pf_upper": upper,
                "beta": result.beta,
                "fs_mean": result.fs_mean,
                "fs_std": result.fs_std,
                "evaluations": result.evaluations,
                "seconds": result.seconds,
                "solver": result.solver,
                "field": result.field,
                "method": result.method,
                "design": label(design_changes(result)),
                "warnings": " ".join(result.warnings),
                **verdict_columns(result),
                "large_slide_fs": large["fs"] if large else None,
                "case": result.case,
                "meets": result.meets,
                "case_required_fs": result.required_fs,
                "case_required_beta": result.required_beta,
                "ky": result.details.get("ky"),
                "displacement": result.details.get("displacement"),
            }
        )
    return rows


def as_csv(analyses: Sequence[AnalysisResult]) -> bytes:
    """The content of ``summary.csv``."""
    rows = flat_rows(analyses)
    headings = [row.keys() for row in rows[:1]]
    return csv_bytes([*headings, *(row.values() for row in rows)])
