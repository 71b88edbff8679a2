"""The notes on a study as a whole, gathered from all its variants."""

from __future__ import annotations

from collections.abc import Iterator

from slipfield._problems.plan import Plan
from slipfield._results.reading import meant_for_solver, names_read
from slipfield._studies.study import Study


class Notes:
    """Each note once, with the cases that it applies to unless it applies to them all."""

    def __init__(self, study: Study) -> None:
        self._study = study
        # Each of these dictionaries is a set that keeps its order.
        self._cases_of: dict[str, dict[str, None]] = {}
        self._cases: dict[str, None] = {}
        self._analyses: set[int] = set()
        self._defined: dict[str, None] = {}
        self._used: set[str] = set()
        self._given: dict[str, None] = {}
        self._read: set[str] = set()

    def add(self, plan: Plan) -> None:
        """Take in the notes on one analysis's study."""
        resolved = plan.resolved
        position = resolved.recipe.case
        case = "" if position is None else self._study.cases[position].name
        self._cases[case] = None
        self._analyses.add(plan.index)
        for note in resolved.notes:
            self._cases_of.setdefault(note, {})[case] = None
        self._defined |= dict.fromkeys(resolved.written.materials)
        self._used.update(resolved.study.materials)
        self._given |= dict.fromkeys(meant_for_solver(plan))
        self._read.update(names_read(plan))

    def sentences(self, is_whole: bool) -> Iterator[str]:
        """The notes. What no case uses is known only if the run ``is_whole``."""
        for note, cases in self._cases_of.items():
            yield note if len(cases) == len(self._cases) else f"{', '.join(cases)}: {note}"
        unread = [name for name in self._given if name not in self._read]
        if unread and is_whole:
            yield f"The solvers of this study take no account of {' or '.join(unread)}."
        if self._study.cases and not is_whole:
            return
        unused = [name for name in self._defined if name not in self._used]
        if unused:
            noun = "material" if len(unused) == 1 else "materials"
            yield f"No part of the section uses the {noun} {', '.join(map(repr, unused))}."
        for index, analysis in enumerate(self._study.analysis):
            if self._study.cases and index not in self._analyses:
                yield f"No case runs the analysis {analysis.name!r}."
