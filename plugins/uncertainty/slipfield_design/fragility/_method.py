"""The ``fragility`` method: its options, their checks, and the first levels."""

from __future__ import annotations

from typing import ClassVar, cast

import attrs
import numpy as np

from slipfield import (
    Estimate,
    Problem,
    RandomInput,
    ReliabilityMethod,
    StudyError,
    capability,
    check_options,
    option,
)
from slipfield._problems.inputs import clip
from slipfield_design._names import choose_from
from slipfield_design._nested_method import as_method, check_method, unanswered
from slipfield_design._observed import check_honoured, kind_that_lacks
from slipfield_design._roots import NoAnswer
from slipfield_design.fragility._levels import SolvedLevels, with_level
from slipfield_reliability._inputs import independent_variables
from slipfield_reliability._observations import OBSERVATIONS

# The level's standard normal at the first levels. They reach further up, where failure usually is.
_FIRST_SCORES = np.arange(-3, 6.1, 1.5)
_MOST_LEVELS = 100  # a judgement: each is a whole reliability analysis


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Fragility:
    """pf at each of several water levels or loads, and over the distribution of that level."""

    over: str = attrs.field(
        metadata=option('The random input or variable that is the level, such as "water.offset"')
    )
    levels: tuple[float, ...] = attrs.field(
        default=(), metadata=option("The levels to solve at; if left out, as many as pf needs")
    )
    reliability: ReliabilityMethod = attrs.field(
        default=cast(ReliabilityMethod, "form"),
        converter=as_method,
        metadata=option("The method that finds pf at each level"),
    )
    design_life: float | None = attrs.field(
        default=None,
        metadata=option(
            "Also give pf over so many years, if the level is the worst of one year",
            unit="years",
            minimum=1,
            maximum=1e5,
        ),
    )

    honours: ClassVar[frozenset[str]] = OBSERVATIONS

    def __attrs_post_init__(self) -> None:
        if self.levels and not 2 <= len(set(self.levels)) <= _MOST_LEVELS:
            fix = f"Give from 2 to {_MOST_LEVELS} different levels."
            raise StudyError(f"there are {len(set(self.levels))}", fix, "levels")

    def check(self, problem: Problem) -> None:
        """Refuse a level that is not one independent random number."""
        level = self._level(problem)
        first = self._first_levels(problem, level)
        for value in (first[0], first[-1]):
            check_method(self.reliability, with_level(problem, level, value))
        key = problem.declared[level.name].key
        check_honoured(self.reliability, problem)
        kind = kind_that_lacks(problem, key)
        if kind:
            when = "that was survived" if kind == "survived" else f"under {kind}"
            fix = f'Give "{key}" in each state under {kind}.'
            raise StudyError(f"the level {when} is not known", fix, "over")

    def run(self, problem: Problem) -> Estimate:
        """Run the nested method with the level fixed, and integrate the curve that it gives."""
        solved = SolvedLevels(problem, self._level(problem), self.reliability, self.design_life)
        try:
            for value in self._first_levels(problem, solved.level):
                solved.add(value)
            settled = bool(self.levels) or solved.refine()
            return solved.estimate(settled)
        except NoAnswer as reason:
            return unanswered(reason, {"over": solved.level.name, "levels": solved.table()})

    def _level(self, problem: Problem) -> RandomInput:
        for item in problem.inputs:
            if self.over not in (item.name, problem.declared[item.name].key):
                continue
            if item not in independent_variables(problem) or not item.std:
                fault = f"{item.name} is a field, is correlated or has no spread"
                raise StudyError(fault, "Name one independent random number.", "over")
            return item
        fix = "Give the level a distribution."
        if problem.inputs:
            fix = choose_from(item.name for item in problem.inputs)
        raise StudyError(f"{self.over!r} is not a random input of this analysis", fix, "over")

    def _first_levels(self, problem: Problem, level: RandomInput) -> list[float]:
        limits = problem.declared[level.name].limits
        usual = level.distribution.from_normal(_FIRST_SCORES)
        tabulated = capability(level.distribution, "tabulated")
        usual = clip(np.append(usual, tabulated() if tabulated else ()), limits)
        return sorted(set(self.levels or usual.tolist()))
