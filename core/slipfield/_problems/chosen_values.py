"""Realisations whose physical values a method chooses itself, as a check to a code does."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from slipfield._contracts.evaluation import Outcome
from slipfield._contracts.model import FACTOR, Model
from slipfield._errors import StudyError, suggest
from slipfield._problems.evaluator import Evaluator
from slipfield._types import Array

Chosen: TypeAlias = Mapping[str, float | Array]
"""By name: a number, an array (n,), or an array (n or 1, cells)."""


def as_columns(evaluator: Evaluator, values: Chosen, factors: Chosen) -> dict[str, Array]:
    """Values and partial factors as a batch holds them. An unknown name is refused."""
    columns = {}
    inputs = evaluator.plan.resolved.means
    for name, value in values.items():
        if name not in inputs:
            raise StudyError(f"there is no input {name!r}", suggest(name, inputs))
        columns[name] = _as_column(value)
    factored = _names_that_take_a_factor(evaluator.model)
    for name, factor in factors.items():
        if name not in factored:
            raise StudyError(f"{name!r} takes no factor", suggest(name, factored))
        columns[FACTOR + name] = _as_column(factor)
    return columns


def outcome_at(evaluator: Evaluator, columns: Mapping[str, Array]) -> Outcome:
    """The outcome with these columns, and with every other input at its mean."""
    if not columns:
        return evaluator.judge(evaluator.mean_batch(), evaluator.at_means, {})
    (count,) = np.broadcast_shapes(*(column.shape[:1] for column in columns.values()))
    outcomes = []
    for span in evaluator.spans(count):
        in_span = {}
        for name, column in columns.items():
            in_span[name] = column if len(column) == 1 else column[span]
        batch, flags = evaluator.batch(span.stop - span.start, in_span)
        outcomes.append(evaluator.solve(batch, flags))
    return Outcome.join(outcomes)


def _names_that_take_a_factor(model: Model) -> list[str]:
    """The strengths that are not inputs themselves, and then the bars and the beams."""
    holders = [
        name.removesuffix(".cohesion") for name in model.derived if name.endswith(".cohesion")
    ]
    holders += [joint.name for joint in model.joints]
    keys = ("cohesion", "tan_phi", "undrained_strength")
    strengths = [f"{holder}.{key}" for holder in sorted(holders) for key in keys]
    return [*strengths, *(bar.name for bar in model.bars), *(beam.name for beam in model.beams)]


def _as_column(value: float | Array) -> Array:
    array = np.asarray(value, float)
    return array if array.ndim == 2 else array.reshape(-1, 1)
