"""How a variant comes from the study as the user wrote it.

A sweep, a case, an analysis's ``set`` and ``Problem.vary`` all add to one list of changes, in that
order. The list is always applied afresh to the written study, and never to one that the plugins
have completed. So whatever they work out from a key follows its new value.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TypeAlias

import attrs

from slipfield._errors import StudyError, errors_under
from slipfield._plugins.registry import registry
from slipfield._studies import sweep
from slipfield._studies.cases import changes_of, check_no_clash
from slipfield._studies.keys import Changes, address, overwrites, value_at, with_changes
from slipfield._studies.paths import beside, shown
from slipfield._studies.study import Case, Study
from slipfield._studies.values import structure

Steps: TypeAlias = Sequence[tuple[str, object]]
"""Dotted keys with their new values, in order. A key may come more than once."""

EARTHWORKS = ("fill", "cut")
_NOT_OF_THE_SLOPE = ("analysis", "cases", "seed", "title")
# The keys of an analysis that say when, and by what measure, the slope fails; and its solver's.
_QUESTION = re.compile(r"analysis[.\[].+\.(time|limit_state)([.\[].*)?", re.IGNORECASE)
_SOLVER = re.compile(r"analysis[.\[].+\.solver(?:\.(\w+).*)?", re.IGNORECASE)
_GIVEN_SLIPS = ("surface", "circle")


@attrs.frozen(eq=False)
class Recipe:
    """The written study, and the changes that make one variant of it."""

    written: Study
    point: Changes = attrs.field(factory=dict)
    """The values at one point of the sweep."""
    case: int | None = None
    """The position of its case."""
    later: Steps = ()
    """An analysis's own ``set``, and then what a method has changed."""
    undone: bool = False
    """Whether the case's changes to the slope are left out."""

    def then(self, changes: Changes) -> Recipe:
        """The recipe with further changes."""
        return attrs.evolve(self, later=(*self.later, *changes.items()))

    def own_case(self) -> Case | None:
        """Its case, with any changes to the case's own keys, such as the width of its berm."""
        if self.case is None:
            return None
        steps = [step for step in (*self.point.items(), *self.later) if _table(step) == "cases"]
        return _applied(self.written, steps).cases[self.case]

    def without_case(self) -> Recipe:
        """The recipe for the slope before its case. It is this one if that is the same slope."""
        case = self.own_case()
        if case is None or self.undone:
            return self
        steps = [*self._earthworks(case), *changes_of(case, self.written)]
        of_slope = [address(key, ()) for key in _keys_of_the_slope(steps)]
        if not of_slope:
            return self

        def outlasts_case(key: str) -> bool:
            """A change to what the case brought, such as the width of its berm, goes with it."""
            return not any(overwrites(place, address(key, ())) for place in of_slope)

        point = {key: value for key, value in self.point.items() if outlasts_case(key)}
        later = tuple((key, value) for key, value in self.later if outlasts_case(key))
        return attrs.evolve(self, point=point, later=later, undone=True)

    def keys_apart_from_case(self) -> list[str]:
        """The keys of the slope that the sweep and the later steps change, each once."""
        steps = (*self.point.items(), *self.later)
        return list(dict.fromkeys(_keys_of_the_slope(steps)))

    def check_not_changed(self, changes: Changes) -> None:
        """Refuse an analysis's ``set`` if the sweep or the case changes one of the same values."""
        check_no_clash(changes, self.point, self.written, of_sweep=True)
        case = self.own_case()
        if case:
            settings = dict([*self._earthworks(case), *changes_of(case, self.written)])
            check_no_clash(changes, settings, self.written, of_sweep=False)

    def study(self) -> tuple[Study, Sequence[str]]:
        """The variant as if it were written out alone, and notes on any file that was read."""
        steps = [step for step in self._steps() if _table(step) != "cases"]
        study = self.written
        if study.sweep or study.cases:
            study = attrs.evolve(study, sweep={}, cases=())
        early, late = _around_inlining(study, steps)
        study = _applied(study, early)
        if not late:
            return study, ()
        study, notes = with_section_inlined(study)
        return _applied(study, late), notes

    def _steps(self) -> Steps:
        case = self.own_case()
        if case is None:
            return [*self.point.items(), *self.later]
        own = changes_of(case, self.written)
        earthworks = self._earthworks(case)
        with errors_under(f"cases.{self.case}.set", shown(self.written.file)):
            check_no_clash(dict(own), self.point, self.written, of_sweep=True)
            for key, _ in own:
                if key.lower() in dict(earthworks):
                    raise StudyError(f"the case has its own {key} too", "Remove one.", key)
        for key in self.point:
            if key.lower() in dict(earthworks):
                fix = "Sweep one of its values, such as fill.0.width, or remove one of them."
                problem = f"it would take the place of the case's own {key.lower()}"
                raise StudyError(problem, fix, f'sweep."{key}"', shown(self.written.file))
        if self.undone:
            earthworks = []
            undone = _keys_of_the_slope(own)
            own = [(key, value) for key, value in own if key not in undone]
        return [*earthworks, *self.point.items(), *own, *self.later]

    def _earthworks(self, case: Case) -> Steps:
        """The case's fills and cuts, each after those that the study has in every case."""
        steps = []
        for key in EARTHWORKS:
            if getattr(case, key):
                steps.append((key, (*self.written.extras.get(key, ()), *getattr(case, key))))
        return steps

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """Have an error say in which case, and at which point of the sweep, it arose."""
        try:
            yield
        except StudyError as error:
            raise sweep.at_point(self._in_case(error), self.point) from None

    def _in_case(self, error: StudyError) -> StudyError:
        """The error with its case's name, and with the key under which the case gives the value."""
        if self.case is None:
            return error
        case = self.written.cases[self.case]
        key = error.key
        table = key.partition(".")[0]
        if table in EARTHWORKS and getattr(case, table) and table not in self.written.extras:
            key = f"cases.{self.case}.{key}"
        elif key and value_at(case.set, key) is not None:
            key = f"cases.{self.case}.set.{key}"
        problem = f"{error.problem.rstrip('.')} (in the case {case.name!r})"
        return StudyError(problem, error.fix, key, error.file, error.absolute)


def with_section_inlined(study: Study) -> tuple[Study, Sequence[str]]:
    """The study with what its section file or its strata give written out, and notes on that."""
    with beside(study.file):
        return registry().first("slipfield_inline_section", study=study) or (study, ())


def _table(step: tuple[str, object]) -> str:
    """The study's top table in which a change is made."""
    key, _ = step
    return address(key, ())[0]


def _keys_of_the_slope(steps: Steps) -> list[str]:
    """The keys that change what is analysed, and not only how that is worked out.

    A given slip is among them, and then so are the solver's other options, which must suit it.
    """
    moves_slip = any(_gives_a_slip(key, value) for key, value in steps)
    return [
        key
        for key, _ in steps
        if address(key, ())[0] not in _NOT_OF_THE_SLOPE
        or _QUESTION.fullmatch(key)
        or (moves_slip and _SOLVER.fullmatch(key))
    ]


def _gives_a_slip(key: str, value: object) -> bool:
    of_solver = _SOLVER.fullmatch(key)
    if not of_solver:
        return False
    if of_solver[1]:
        return of_solver[1].lower() in _GIVEN_SLIPS
    return any(value_at(value, slip) is not None for slip in _GIVEN_SLIPS)


def _applied(study: Study, steps: Steps) -> Study:
    """The study after these changes. Only the last state need be valid."""
    if not steps:
        return study
    with beside(study.file):
        tables: object = study
        for key, value in steps:
            tables = with_changes(tables, {key: value})
        return attrs.evolve(structure(tables, Study), file=study.file)


def _around_inlining(study: Study, steps: Steps) -> tuple[Steps, Steps]:
    """The changes to make before a section file or strata are written out, and those after.

    Changes to different tables do not meet, so only the order within each table has to be kept.
    """
    if not (study.section or "strata" in study.extras):
        return steps, ()
    early, late = [], []
    waiting: set[str] = set()
    for step in steps:
        if _table(step) in waiting or _needs_inlining(*step, from_file=bool(study.section)):
            waiting.add(_table(step))
            late.append(step)
        else:
            early.append(step)
    return early, late


def _needs_inlining(key: str, value: object, from_file: bool) -> bool:
    """Whether a change is to the regions or the water line, or would drive that line out."""
    place = address(key, ())
    if place[0] == "regions":
        return True
    if not from_file:
        return False
    if place[0] == "water":
        return place[1:2] in ((), ("table",), ("pressures",))
    # A file's water line is passed over if the study is written with an ru. One that is given to
    # one soil afterwards must not dry out all the others.
    if place[0] != "materials" or value is None:
        return False
    soils = value.values() if len(place) == 1 and isinstance(value, Mapping) else [value]
    return place[2:3] == ("ru",) or any(value_at(soil, "ru") is not None for soil in soils)
