"""Each case's part of the report: what differs, its drawing and its figures."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice, takewhile
from typing import NamedTuple

import attrs
import numpy as np

from slipfield import AnalysisResult, Model
from slipfield_report._subject import at_means, subject_of
from slipfield_report.page import _answer
from slipfield_report.page._analyses import bar_tables
from slipfield_report.page._images import Image, drawn
from slipfield_report.page._quantities import changed_inputs
from slipfield_report.section._case import case_picture
from slipfield_report.section.terrain._pictures import case_plan
from slipfield_report.text._names import sweep_note
from slipfield_report.text._tables import Table
from slipfield_report.text._terms import using_terms_of
from slipfield_results import Results

_MOST_CASES = 40


class CasePart(NamedTuple):
    """One case. In a sweep, its drawing is of the first point."""

    name: str
    own: Results
    """The results with this case's own study, whose terms its text is in."""
    differences: list[str]
    note: str
    pictures: list[Image]
    comparison: _answer.Comparison
    statements: list[_answer.Remark]
    tables: list[Table]


class Cases(NamedTuple):
    """The cases, and what holds in all of them."""

    parts: list[CasePart]
    common: list[_answer.Remark]
    """The statements that compare analyses, or that every case would repeat."""
    left_out: int


def cases_of(results: Results) -> Cases:
    """The report's part on the cases, of which there may be none."""
    by_case: dict[str, list[AnalysisResult]] = {}
    for result in results.analyses:
        if result.case is not None:
            by_case.setdefault(result.case, []).append(result)
    if not by_case:
        return Cases([], [], 0)
    common = _said_in_every_case(results)
    repeated = {(result.name, text) for result, text in common}
    parts = [
        _part(results, name, analyses, repeated)
        for name, analyses in list(by_case.items())[:_MOST_CASES]
    ]
    statements = [*_answer.findings(results), *_answer.remarks(results, common)]
    return Cases(parts, statements, len(by_case) - len(parts))


def _said_in_every_case(results: Results) -> list[tuple[AnalysisResult, str]]:
    """The sentences that an analysis gives wherever it is run, if that is more than once."""
    said = _answer.sentences(results)
    runs = Counter(result.name for result in results.analyses)
    times = Counter((result.name, text) for result, text in said)
    return [(each, text) for each, text in said if times[each.name, text] == runs[each.name] > 1]


def _part(
    results: Results, name: str, analyses: list[AnalysisResult], repeated: set[tuple[str, str]]
) -> CasePart:
    firsts = [result for result in analyses if result.sweep == analyses[0].sweep]
    # An analysis's own ``set`` adds to its case's differences, so the fewest are nearest the case.
    plainest = min(firsts, key=lambda result: len(result.differences))
    differences = _shared(firsts)
    subject = subject_of(results, plainest)
    on_it = [each for each in firsts if _same_ground(each.model or results.model, subject.model)]
    notes = [sweep_note(plainest)]
    if len(differences) < len(plainest.differences):
        notes.append(f"The drawing and the inputs are those of {plainest.name}, which sets more.")
    # Within the case's part, no sentence need name the case.
    unnamed = tuple(attrs.evolve(result, case=None) for result in analyses)
    within = attrs.evolve(subject.results, analyses=unnamed, findings=(), crossings=())
    said = _answer.sentences(within)
    said = [(each, text) for each, text in said if (each.name, text) not in repeated]
    with using_terms_of(subject.results) as terms:
        pictures = []
        if subject.model:
            draw = partial(case_picture, name, subject.model, results.model, on_it)
            if subject.model.terrain:
                draw = partial(case_plan, name, subject.model, on_it)
            pictures = drawn([draw])
        tables = list(changed_inputs(results, subject, terms))
        tables += islice(_bar_tables(on_it), 1)
        return CasePart(
            name=name,
            own=subject.results,
            differences=differences,
            note=" ".join(filter(None, notes)),
            pictures=pictures,
            comparison=_answer.comparison(within, shared=len(differences)),
            statements=_answer.remarks(within, said),
            tables=tables,
        )


def _same_ground(model: Model | None, other: Model | None) -> bool:
    """Whether a slip in one can be drawn on the other, although its soil or its water differ."""
    if model is None or other is None:
        return False
    return np.array_equal(model.sections[0].ground, other.sections[0].ground)


def _bar_tables(results: Sequence[AnalysisResult]) -> Iterator[Table]:
    """The forces in the bars at mean values, from each analysis that has them."""
    for result in results:
        snapshot = at_means(result)
        for found in bar_tables(snapshot) if snapshot else ():
            yield found._replace(title=f"Forces in the reinforcement: {result.name}")


def _shared(results: Sequence[AnalysisResult]) -> list[str]:
    """The differences that all of a case's analyses begin with, which are the case's own."""
    in_turn = zip(*(result.differences for result in results), strict=False)
    return [texts[0] for texts in takewhile(lambda texts: len(set(texts)) == 1, in_turn)]
