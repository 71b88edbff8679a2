"""The sections that plugins add to a report."""

from __future__ import annotations

from collections.abc import Callable
from html import escape

import attrs

from slipfield import registry
from slipfield_results._results import Results


@attrs.frozen(kw_only=True)
class ReportSection:
    """A plugin's own part of the report."""

    title: str
    """Plain text."""
    html: str
    """Self-contained HTML, in which the plugin has escaped any of the user's text."""


def report_sections(results: Results) -> list[ReportSection]:
    """Every plugin's own sections for a report. A plugin that fails gets one that says so.

    Parameters
    ----------
    results
        The results that the report is of.
    """

    def ask(origin: object, call: Callable[[], list[ReportSection]]) -> list[ReportSection]:
        try:
            return list(call() or ())
        except Exception as error:
            text = escape(f"This section could not be made: {type(error).__name__}: {error}")
            return [ReportSection(title=str(origin), html=f"<p>{text}</p>")]

    sections: list[ReportSection] = []
    for answer in registry().each("slipfield_report_sections", ask, results=results):
        sections += answer
    return sections
