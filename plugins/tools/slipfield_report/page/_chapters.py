"""Each analysis's part of the report and of its appendix, and which of them are printed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from slipfield import AnalysisResult
from slipfield_report._subject import at_means, subject_of
from slipfield_report.page import _analyses, _exhibits
from slipfield_report.page._illustrations import hand_check, illustrations
from slipfield_report.page._images import Image, drawn
from slipfield_report.page._quantities import changed_inputs
from slipfield_report.section._slices import slice_tables
from slipfield_report.text._figures import figures_of, has_pf_of_design
from slipfield_report.text._names import sweep_note
from slipfield_report.text._tables import Table
from slipfield_report.text._terms import using_terms_of
from slipfield_report.text._words import BLANK, file_stem
from slipfield_results import Results
from slipfield_results._details import is_code_check

_MOST_ILLUSTRATED, _MOST_DETAILED = 12, 60


class Chapter(NamedTuple):
    """One analysis of one case. In a sweep, it is at the first point."""

    result: AnalysisResult
    own: Results
    """The results with this analysis's own study, whose terms its text is in."""
    folded: bool
    """Whether it repeats an analysis for a later case, and so is printed only if it is opened."""
    note: str
    figures: list[tuple[str, str]]
    parts: list[_analyses.Part]
    exhibits: list[Table]
    """The tables that come before its pictures."""
    pictures: list[Image]
    tables: list[Table]
    workings: list[Table]
    """For the appendix, as are the slices."""
    slices: list[Table]
    slices_pictures: list[Image]


def chapters_of(results: Results, firsts: Sequence[AnalysisResult]) -> list[Chapter]:
    """A chapter for each of ``firsts``, up to a limit. Each analysis's first case leads."""
    leading: dict[str, AnalysisResult] = {}
    for result in firsts:
        leading.setdefault(result.name, result)
    later = [result for result in firsts if result is not leading[result.name]]
    ordered = [*leading.values(), *later][:_MOST_DETAILED]
    return [
        _chapter(results, result, position, folded=position >= len(leading))
        for position, result in enumerate(ordered)
    ]


def _chapter(results: Results, result: AnalysisResult, position: int, folded: bool) -> Chapter:
    subject = subject_of(results, result)
    own = subject.results
    with using_terms_of(own) as terms:
        notes = [sweep_note(result)]
        if has_pf_of_design(result):
            notes.append("† pf and β are those of the design that was found.")
        exhibits = [] if result.case else list(changed_inputs(results, subject, terms))
        exhibits += [table for make in _exhibits.TABLES for table in make(subject)]
        pictures, slices_pictures, slices = [], [], []
        if position < _MOST_ILLUSTRATED:
            pictures = drawn(illustrations(subject, first=position == 0))
            slices_pictures = drawn(hand_check(subject))
            if result.snapshots:
                file = file_stem(results.analyses.index(result), result.name, 1)
                slices = list(slice_tables(result.snapshots[0], file))
        else:
            notes.append(f"Only the first {_MOST_ILLUSTRATED} analyses have figures.")
        return Chapter(
            result=result,
            own=own,
            folded=folded,
            note=" ".join(filter(None, notes)),
            figures=[(name, text) for name, text in figures_of(result).items() if text != BLANK],
            parts=list(_analyses.parts_of(own, result)),
            exhibits=exhibits,
            pictures=pictures,
            tables=list(_analyses.result_tables(own, result)),
            workings=list(_analyses.working_tables(own, result)),
            slices=slices,
            slices_pictures=slices_pictures,
        )


def governing(chapters: Sequence[Chapter]) -> AnalysisResult | None:
    """The result whose slices are printed: the worst check to a code, or else the least FS."""
    sliced = [chapter.result for chapter in chapters if chapter.slices]
    checks = [result for result in sliced if is_code_check(result)]
    plain = [result for result in sliced if result.snapshots[0] is at_means(result)]
    return min(checks or plain or sliced, key=_fs_of_slices, default=None)


def _fs_of_slices(result: AnalysisResult) -> float:
    mechanism = result.snapshots[0].mechanism
    return mechanism.fs if mechanism else math.inf
