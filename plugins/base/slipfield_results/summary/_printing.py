"""The summary as plain text, and as HTML for a notebook."""

from __future__ import annotations

from html import escape

from slipfield_results._cases import CaseTable
from slipfield_results.summary._table import Summary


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
