"""The answer: the comparison, what it says in plain words, and what to beware of."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from slipfield import AnalysisResult
from slipfield_report.page._headline import headline
from slipfield_report.text._figures import figures_of, has_pf_of_design
from slipfield_report.text._names import names_of, place_of, who
from slipfield_report.text._terms import title_of
from slipfield_report.text._words import (
    BLANK,
    counted,
    given,
    listed,
    probability,
    short_key,
    typeset,
    unit_of,
    with_unit,
)
from slipfield_results import Results, _seepage, _slides
from slipfield_results._cases import CaseTable, case_cautions, case_verdicts
from slipfield_results._details import (
    UNFINISHED,
    method_sentences,
    notices_of,
    upper_bound,
    warnings_of,
    with_own_studies,
)
from slipfield_results._verdicts import Verdict, verdicts

_MEANINGS = {
    "Design FS": "Design FS is the factor of safety at design values.",
    "FS": "FS is the factor of safety at mean values.",
    "Updated FS": "Updated FS is that at the means which the slope's observed past gives.",
    "Heave FS": "Heave FS is that against the water lifting the ground.",
    "Large-slide FS": "Large-slide FS is the least FS of a large slide, where that differs.",
    "pf": "pf is the probability of failure.",
    "95 % interval": "The interval is of sampling error, not of error in the model or its inputs.",
    "β": "β is the reliability index.",
    "Target β": "Its target is that of the consequence class, over 50 years.",
    "Design": "Design is the value that was solved for.",
}
_MOST_ROWS, _MOST_SENTENCES, _MOST_ALIKE = 120, 40, 2
_NOT_ZERO = "That does not make pf zero"
_SIGNED = re.compile(r"(?<= )-?\d[\d.]*(?:e[+-]\d+)?")
_FIGURE = re.compile(r"(?<![\w.])\d[\d.,e+-]*")


class Row(NamedTuple):
    """One line of the comparison."""

    result: AnalysisResult
    parts: str
    """The plugins that it used."""
    point: list[str]
    figures: dict[str, str]
    differences: str
    """What it changes in the study, in brief."""


class Comparison(NamedTuple):
    """The analyses side by side."""

    keys: list[str]
    columns: list[str]
    """Which of each row's figures to show: those that some analysis has."""
    rows: list[Row]
    notes: list[str]


class Remark(NamedTuple):
    """A sentence, and the analyses that it is about."""

    who: str
    text: str


class Answer(NamedTuple):
    """All that the report says before its figures, in its order. The editor shows it too."""

    verdicts: list[Verdict]
    alerts: list[str]
    """What the reader must know before any figure."""
    headline: list[str]
    cases: CaseTable | None
    """The cases by the analyses, which leads if the study has cases."""
    comparison: Comparison
    statements: list[Remark]
    notices: list[Remark]
    """How the analyses were set up, where that bears on the figures."""
    warnings: list[Remark]


def answer_of(results: Results) -> Answer:
    """The verdicts, the figures as rounded text, and the sentences on them."""
    notices = [(result, text) for result in results.analyses for text in notices_of(result)]
    # The row of such an analysis says what it sets.
    notices = [(each, text) for each, text in notices if not _repeats_row(each, text)]
    return Answer(
        verdicts=[*case_verdicts(results.analyses), *verdicts(results.analyses)],
        alerts=list(alerts(results)),
        headline=headline(results),
        cases=_typeset_cases(results),
        comparison=comparison(results),
        statements=statements(results),
        notices=remarks(results, notices),
        warnings=warnings(results),
    )


def _repeats_row(result: AnalysisResult, notice: str) -> bool:
    return bool(result.differences) and notice.startswith("This analysis sets its own")


def _typeset_cases(results: Results) -> CaseTable | None:
    """The terminal's table of cases, with the keys and the numbers as the report writes them."""
    found = results.case_table()
    if found is None:
        return None
    keys = [with_unit(short_key(key), unit_of(key)) for key in results.analyses[0].sweep]
    first = 1 + len(keys)  # the first column of figures
    rows = [[*row[:first], *map(_typeset_cell, row[first:])] for row in found.rows]
    return found._replace(headings=["Case", *keys, *found.headings[first:]], rows=rows)


def _typeset_cell(cell: str) -> str:
    return BLANK if cell == "-" else _SIGNED.sub(lambda number: typeset(number[0]), cell)


def comparison(results: Results, shared: int = 0) -> Comparison:
    """The table, with only the columns that some analysis fills.

    So many of each row's differences are ``shared`` by all the rows, and are left out.
    """
    shown = _rows_to_show(results.analyses)
    keys = list(shown[0].sweep) if shown else []
    rows = []
    for result in shown:
        plugins = [name for name in (result.solver, result.field, result.method) if name]
        point = [given(result.sweep[key]) for key in keys]
        parts = " · ".join(map(title_of, plugins))
        changes = [text.partition(", in place of")[0] for text in result.differences[shared:]]
        brief = "; ".join(text.removesuffix(".") for text in changes)
        rows.append(Row(result, parts, point, figures_of(result), brief))
    names = rows[0].figures if rows else ()
    columns = [name for name in names if any(row.figures[name] != BLANK for row in rows)]

    notes = [_MEANINGS[name] for name in columns if name in _MEANINGS]
    if len(shown) < len(results.analyses):
        notes.append(
            f"{len(shown)} of {len(results.analyses):,} results; summary.csv has them all."
        )
    if any(map(upper_bound, shown)):
        notes.append("< marks an upper bound at 95 % confidence, where nothing failed.")
    if any(map(has_pf_of_design, shown)):
        notes.append(
            "† pf and β are those of the design that was found, not of the slope as given."
        )
    corrected = [result for result in shown if "mesh_correction" in result.details]
    if corrected:
        whose = names_of(corrected)
        notes.append(f"For {whose}, pf and its interval also allow for the error of the mesh.")
    headings = [with_unit(short_key(key), unit_of(key)) for key in keys]
    return Comparison(headings, columns, rows, notes)


def _rows_to_show(analyses: Sequence[AnalysisResult]) -> list[AnalysisResult]:
    """The results, analysis by analysis. Of too many, those with something amiss are kept first."""
    amiss = [i for i, result in enumerate(analyses) if result.status in (*UNFINISHED, "partial")]
    by_priority = dict.fromkeys([*amiss[: _MOST_ROWS // 2], *range(len(analyses))])
    kept = [analyses[i] for i in sorted(list(by_priority)[:_MOST_ROWS])]
    names = list(dict.fromkeys(result.name for result in analyses))
    cases = list(dict.fromkeys(result.case for result in analyses))
    return sorted(kept, key=lambda result: (cases.index(result.case), names.index(result.name)))


def alerts(results: Results) -> Iterator[str]:
    """What the reader must know before any figure."""
    if results.partial:
        yield "The run was interrupted, so these results are partial. Run it again to carry on."
    verbs = {"failed": "could not be completed", "not_converged": "did not converge"}
    for status, verb in verbs.items():
        names = [who(result) for result in results.analyses if result.status == status]
        if names:
            yield f"No probability from {listed(names, '; ', 4)}, which {verb}. See the warnings."


def _capped(remarks: list[Remark]) -> list[Remark]:
    more = len(remarks) - _MOST_SENTENCES
    if more <= 0:
        return remarks
    return [*remarks[:_MOST_SENTENCES], Remark("", f"And {more:,} more in results.json.")]


def _gathered(results: Results, said: Sequence[tuple[AnalysisResult, str]]) -> list[Remark]:
    """Each sentence once. In a sweep, many that differ only in their figures give one example."""
    alike: dict[tuple[str, str], list[tuple[AnalysisResult, str]]] = {}
    for result, text in said:
        without_figures = _FIGURE.sub("0", text)
        alike.setdefault((result.name, without_figures), []).append((result, text))
    all_points = Counter(result.name for result in results.analyses)
    sayers: dict[str, list[str]] = {}
    for (name, _), group in alike.items():
        first, example = group[0]
        points = len({id(result) for result, _ in group})
        identical = all(text == example for _, text in group)
        if identical and points == all_points[name]:
            sayers.setdefault(example, []).append(name)
        elif first.sweep and points > _MOST_ALIKE:
            some = f"{name} (at {counted(points, 'point')}, such as {place_of(first)})"
            sayers.setdefault(example, []).append(some)
        else:
            for result, text in group:
                sayers.setdefault(text, []).append(who(result))
    return [Remark(listed(names), text) for text, names in sayers.items()]


def statements(results: Results) -> list[Remark]:
    """The comparisons between analyses, and then what is said of each."""
    return [*findings(results), *remarks(results, sentences(results))]


def remarks(results: Results, said: Sequence[tuple[AnalysisResult, str]]) -> list[Remark]:
    """Sentences on some of the results, each once, and not too many."""
    return _capped(_gathered(results, said))


def sentences(results: Results) -> list[tuple[AnalysisResult, str]]:
    """Each method's own sentences, those on its slides and its flow, and the upper bounds."""
    said = []
    for result in with_own_studies(results.analyses):
        study = result.study or results.study
        texts = [*method_sentences(result), *_slides.sentences(result, study)]
        texts += _seepage.sentences(result, study)
        bound = upper_bound(result)
        if bound and not any(_NOT_ZERO in text for text in result.warnings):
            texts.append(f"Nothing failed. {_NOT_ZERO}: it is below {probability(bound)}.")
        said += [(result, text) for text in texts]
    return said


def findings(results: Results) -> list[Remark]:
    """The comparisons between analyses."""
    return [
        *_capped(_shortened(results, results.findings)),
        *_capped(_shortened(results, results.crossings)),
    ]


def _shortened(results: Results, sentences: Sequence[object]) -> list[Remark]:
    """The core's sentences, with the swept keys as the rest of the report writes them."""
    texts = list(map(str, sentences))
    for key in results.analyses[0].sweep if results.analyses else ():
        texts = [text.replace(f" {key} = ", f" {short_key(key)}\xa0=\xa0") for text in texts]
    return [Remark("", text) for text in texts]


def warnings(results: Results) -> list[Remark]:
    """Why any analysis failed, then the other warnings and the notes on the study."""
    ranked = sorted(results.analyses, key=lambda result: result.status not in UNFINISHED)
    said = [(result, text) for result in ranked for text in warnings_of(result)]
    notes = [Remark("", text) for text in (*case_cautions(results.analyses), *results.notes)]
    return [*remarks(results, said), *_capped(notes)]
