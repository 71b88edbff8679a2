"""The actions on a slope, and every combination of their favourable and unfavourable values."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from slipfield import Array, Problem

MOST_APART = 8
"""The actions that are combined in every way, which takes 2⁸ solves."""
WEIGHT = "weight"
"""The name of the soil and the water, which are one permanent action."""


class _Action(NamedTuple):
    """Loads or supports that take their factor together."""

    names: list[str]
    unfavourable: float
    favourable: float


def combinations_of_actions(
    problem: Problem, factors: Mapping[str, float], permanent: frozenset[str]
) -> dict[str, Array]:
    """Each action's multiplier (n, 1) in each combination. The first is all unfavourable.

    On any one mechanism FS moves one way as an action grows, so the least FS between the two
    values lies at one of them. A larger factor only widens that range, and so cannot help.
    """
    actions = _actions(problem, factors, permanent)
    # An action whose two factors are equal adds no combinations.
    choices = [dict.fromkeys([action.unfavourable, action.favourable]) for action in actions]
    combinations = np.array(list(product(*choices)), float)
    multipliers: dict[str, Array] = {}
    for column, action in enumerate(actions):
        multipliers |= dict.fromkeys(action.names, combinations[:, [column]])
    return multipliers


def _actions(
    problem: Problem, factors: Mapping[str, float], permanent: frozenset[str]
) -> list[_Action]:
    on_permanent = max(factors["permanent_action"], 1)
    on_support = 1 / max(factors["support"], 1)
    loads = load_names(problem)
    permanent_loads = [name for name in loads if name in permanent]
    supports = [name for name in force_inputs(problem) if name not in loads]

    actions = [_Action([WEIGHT], on_permanent, 1.0)]
    for name in loads:
        if name not in permanent:
            actions.append(_Action([name], factors["variable_action"], 0.0))
    for names, factor in ((permanent_loads, on_permanent), (supports, on_support)):
        if len(loads) + len(supports) <= MOST_APART:
            actions += [_Action([name], factor, 1.0) for name in names]
        else:
            actions.append(_Action(names, factor, 1.0))
    actions.append(_Action(member_names(problem), on_support, 1.0))
    return [action for action in actions if action.names]


def force_inputs(problem: Problem) -> dict[str, set[str]]:
    """The inputs of each load and support that acts on the ground or at a point, by its name."""
    found: dict[str, set[str]] = {}
    model = problem.model
    inputs = [load.input for load in model.ground_loads]
    inputs += [load.input for load in model.area_loads]
    inputs += [load.input for load in model.point_loads]
    for name in inputs:
        found.setdefault(problem.declared[name].part, set()).add(name)
    return found


def load_names(problem: Problem) -> list[str]:
    """The names of those that are not supports."""
    return [name for name in force_inputs(problem) if not name.startswith("supports.")]


def member_names(problem: Problem) -> list[str]:
    """The names of the bars and the beams."""
    return [bar.name for bar in problem.model.bars] + [beam.name for beam in problem.model.beams]
