"""The report: which figures and tables it has, and in what order."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Iterator
from functools import partial
from html import escape
from pathlib import Path

import jinja2

from slipfield import AnalysisResult
from slipfield_report.charts import _samples
from slipfield_report.page._answer import answer_of
from slipfield_report.page._cases import cases_of
from slipfield_report.page._chapters import chapters_of, governing
from slipfield_report.page._illustrations import common_limit, first_points, sweep_curves
from slipfield_report.page._images import Drawing, drawn
from slipfield_report.page._inputs import input_tables, region_tables
from slipfield_report.page._quantities import key_table
from slipfield_report.section._overview import section_picture, setting_of
from slipfield_report.text._figures import STATUS
from slipfield_report.text._names import named_by_case, sweep_note
from slipfield_report.text._terms import Terms, in_terms, using_terms_of
from slipfield_results import ReportSection, Results, report_sections
from slipfield_results._details import against, upper_bound

_PROJECT = {"name": "Project", "client": "Client", "revision": "Revision"}
_SIGNATURES = {"author": "Prepared by", "checker": "Checked by"}
_LONG_WORD = re.compile(r"[^ ]{25}")
"""Two columns of shorter words still leave room for the figures on a printed page."""


def _project(results: Results) -> dict[str, object]:
    """What the template takes from the study's ``[project]``."""
    project = results.study.get("project") or {}
    stated = {name: project.get(key, "") for key, name in _PROJECT.items()}
    signatures = {name: project.get(key, "") for key, name in _SIGNATURES.items()}
    notes = project.get("notes", "").strip()
    return {
        "project": {name: text for name, text in stated.items() if text != ""},
        "signatures": signatures if project else {},
        "remarks_of_author": re.split(r"\n\s*\n", notes) if notes else [],
    }


def _plugin_sections(results: Results) -> Iterator[ReportSection]:
    for section in report_sections(results):
        if isinstance(section, ReportSection):
            yield section
        else:
            text = f"A plugin gave a {type(section).__name__} in place of a ReportSection."
            yield ReportSection(title="A section that is missing", html=f"<p>{escape(text)}</p>")


def _overview(results: Results, firsts: list[AnalysisResult]) -> list[Drawing]:
    """The figures of the answer: the curves of a sweep, or else the probabilities."""
    if firsts and firsts[0].sweep:
        return sweep_curves(results)
    if results.case_table():
        firsts = named_by_case([result for result in firsts if result.pf or upper_bound(result)])
    return [partial(_samples.comparison_picture, firsts)]


def _content(results: Results, terms: Terms) -> dict[str, object]:
    """All that the template takes."""
    firsts = first_points(results)
    note = sweep_note(firsts[0]) if firsts else ""
    section, overlay = [], []
    if results.model:
        is_changed = any(result.differences for result in firsts)
        as_written = f"This is the study as written. {note}" if is_changed else note
        section.append(partial(section_picture, results.model, setting_of(results), as_written))
    sliding = named_by_case([result for result in firsts if against(result) == "sliding"])
    if len(sliding) > 1:
        overlay.append(partial(_samples.densities_picture, sliding, common_limit(results), note))
    chapters = chapters_of(results, firsts)
    return {
        "results": results,
        "today": datetime.date.today(),
        **_project(results),
        "statuses": STATUS,
        "answer": answer_of(results),
        "overview": drawn(_overview(results, firsts)),
        "section": drawn(section),
        "cases": cases_of(results),
        "inputs": list(input_tables(results, terms)),
        "overlay": drawn(overlay),
        "chapters": chapters,
        "governing": governing(chapters),
        "undetailed": len(firsts) - len(chapters),
        "extras": list(_plugin_sections(results)),
        "keys": [*region_tables(results.study), *key_table(results, terms)],
    }


def _in_terms_of(results: Results, caller: Callable[[], str]) -> str:
    """A block of the template, worded for a case's own study, which may name its bars afresh."""
    with using_terms_of(results):
        return caller()


def write_report(results: Results, directory: Path) -> None:
    """Write ``report.html``, which needs no other file or network. Only a 3-D view has a script."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("slipfield_report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["worded"] = in_terms
    templates.tests["with_long_word"] = _LONG_WORD.search
    templates.globals["in_terms_of"] = _in_terms_of
    with using_terms_of(results) as terms:
        page = templates.get_template("report.html").render(_content(results, terms))
    (directory / "report.html").write_bytes(page.encode("utf-8", "replace"))
