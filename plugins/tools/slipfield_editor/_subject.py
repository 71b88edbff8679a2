"""The study behind the figure beside the drawing: the user's, with one more analysis.

That analysis is the editor's own, and is made from parts of the user's. A sweep or a case must
change it where it changes those parts, and nowhere else.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import slipfield
from slipfield import Json, Study
from slipfield._studies.cases import changes_of
from slipfield._studies.keys import address, flatten, value_at
from slipfield._studies.sweep import points
from slipfield_editor._json_values import from_json

_Table = dict[str, Json]
NAME = "the editor's own"
_EVERY_ANALYSIS = re.compile(r"\s*analysis(?:\.\*|\[\*\])(\..+)", re.IGNORECASE)


class Subject(NamedTuple):
    """What the figure beside the drawing is of."""

    analysis: _Table
    """The ``solver`` to use, with any ``set`` and ``time``."""
    case: int | None = None
    """The position of the case to show, or None for the study as it is written."""
    copied: Sequence[str] = ()
    """The keys from which that analysis was made, such as ``analysis.1.solver.min_depth``."""


def runnable(tables: _Table, subject: Subject) -> _Table:
    """The tables, with the subject's analysis if they have none of their own yet."""
    return tables if tables.get("analysis") else _with_analysis(tables, subject.analysis)


def study_of(tables: _Table, subject: Subject) -> Study:
    """The study at the first point of any sweep, with the subject's analysis last."""
    point: _Table = {}
    if any(key.lower() == "sweep" for key in tables):
        point = next(points(slipfield.load(from_json(runnable(tables, subject)))))
    unswept = {key: value for key, value in tables.items() if key.lower() != "sweep"}
    extended = from_json(_with_analysis(unswept, subject.analysis))
    changes = _for_own_analyses(point, tables)
    study = slipfield.load(extended, changes)

    made = list(changes.items())
    if subject.case is not None:
        made += changes_of(study.cases[subject.case], study)
    of_copy = dict(_changes_to_copy(made, subject.copied, study))
    if of_copy:
        study = slipfield.load(extended, changes | of_copy)
    return study


def _with_analysis(tables: _Table, analysis: _Table) -> _Table:
    """The tables with one more analysis. Any that are malformed are left for ``load`` to refuse."""
    analyses, cases = tables.get("analysis", []), tables.get("cases")
    extended = dict(tables)
    if isinstance(analyses, list):
        extended["analysis"] = [*analyses, {**analysis, "name": NAME}]
    if isinstance(cases, list):
        extended["cases"] = [_opened(case, tables) for case in cases]
    return extended


def _opened(case: Json, tables: _Table) -> Json:
    """A case that runs the added analysis too, and does not change it."""
    if not isinstance(case, dict):
        return case
    opened = {key: value for key, value in case.items() if key != "analyses"}
    if isinstance(case.get("set"), dict):
        settings = flatten(case["set"], whole=("distribution", "type"))
        opened["set"] = _for_own_analyses(settings, tables)
    removed = case.get("remove")
    if isinstance(removed, list) and all(isinstance(key, str) for key in removed):
        opened["remove"] = list(_for_own_analyses(dict.fromkeys(removed), tables))
    return opened


def _for_own_analyses(changes: _Table, tables: _Table) -> _Table:
    """The changes, with each ``analysis.*`` written out for the analyses that the tables have."""
    analyses = tables.get("analysis")
    if not isinstance(analyses, list):
        return changes
    written_out = {}
    for key, value in changes.items():
        every = _EVERY_ANALYSIS.fullmatch(key)
        if every:
            for position in range(len(analyses)):
                written_out[f"analysis.{position}{every[1]}"] = value
        else:
            written_out[key] = value
    return written_out


def _changes_to_copy(
    changes: Iterable[tuple[str, Json]], copied: Sequence[str], study: Study
) -> Iterator[tuple[str, Json]]:
    """What some changes do to the keys that were copied, as changes to the last analysis."""
    names = [analysis.name for analysis in study.analysis]
    copy = f"analysis.{len(names) - 1}"
    for key, value in changes:
        changed = address(key, names)
        for source in (address(each, names) for each in copied):
            if changed[: len(source)] == source:
                # An address has one name for both of a pair, such as angle and gradient.
                steps = key.replace("[", ".").replace("]", "").split(".")
                within = steps[2 - len(changed) :]
                yield ".".join([copy, *within]), value
            elif source[: len(changed)] == changed:  # as when a whole solver is replaced
                inner = value_at(value, ".".join(source[len(changed) :]))
                yield ".".join([copy, *source[2:]]), inner
