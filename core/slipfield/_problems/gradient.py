"""The chain rule from a solver's derivatives back to the standard normals.

For an input with the value x and the Gaussian z,

    dg/du = (∂g/∂FS · dFS/dx + ∂g/∂x) · dx/dz · dz/du.

An input whose dFS/dx the solver does not give is differenced instead, at two solves a step.
"""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np

from slipfield._contracts.evaluation import Outcome
from slipfield._contracts.model import Batch
from slipfield._contracts.response import Response
from slipfield._contracts.stages import during
from slipfield._problems.by_input import ByInput, gradient_by_input, offers_gradient
from slipfield._problems.evaluator import Evaluator
from slipfield._problems.inputs import RandomInput, clip, gaussian
from slipfield._types import Array

_STEP = 1e-5
"""For central differences of the cheap, smooth links: distributions and the limit state. It is
near the cube root of a double's precision, where rounding and truncation balance."""
_SOLVER_STEPS = (1e-4, 0.5)
"""The least and the greatest step through a solver, in standard deviations. Between them it is the
cube root of the solver's noise, for the same reason."""


@attrs.frozen(eq=False)
class Derivatives:
    """The derivatives of g for one batch. An input that was differenced is only in dg/du."""

    outcome: Outcome
    by_normal: Array
    """dg/du (n, k)."""
    by_gaussian: Mapping[str, Array]
    """dg/dz (n, cells or 1), by the input's name."""
    by_value: Mapping[str, Array]
    """dg/dx (n, cells or 1), by the input's name."""
    extra_solves: int
    """How many solves the differences took."""


def has_gradient(evaluator: Evaluator) -> bool:
    """Whether the solver gives derivatives of all that the limit state reads from it."""
    outputs_read = set(evaluator.outputs)
    if evaluator.uses is not None:
        outputs_read &= evaluator.uses
    return evaluator.reader is not None and offers_gradient(evaluator.solver) and not outputs_read


def differentiate(evaluator: Evaluator, u: Array) -> Derivatives:
    """g and its derivatives for one batch of standard normals."""
    gaussians = evaluator.inputs.gaussians(u)
    batch, flags = evaluator.batch(len(u), evaluator.physical(gaussians))
    response, fs_by_input = _solve_with_derivatives(evaluator, batch)
    outcome = evaluator.judge(batch, response, flags)
    values = evaluator.values(batch, response)
    g_by_fs = _g_by(evaluator, values, "fs", scale=1.0) * evaluator.fs_factor

    by_normal = np.zeros(u.shape)
    by_gaussian, by_value = {}, {}
    extra_solves = 0
    for item in evaluator.inputs.items:
        name = item.name
        fs_by_value = fs_by_input[name]
        if fs_by_value is None:
            by_mixed, solves = _differences(evaluator, item, u, batch)
            extra_solves += solves
        else:
            by_value[name] = g_by_fs * fs_by_value
            if name in evaluator.scalars:  # the limit state also reads it directly
                by_value[name] = by_value[name] + _g_by(evaluator, values, name, scale=item.std)
            value_by_gaussian = _value_by_gaussian(evaluator, item, gaussians[name])
            by_gaussian[name] = by_value[name] * value_by_gaussian
            by_mixed = by_gaussian[name]
            if item.field is not None:
                by_mixed = item.field.transpose(np.ascontiguousarray(by_mixed))
        evaluator.inputs.unmix(item, by_mixed, by_normal)
    by_normal[outcome.evaluation.unresolved] = np.nan
    return Derivatives(outcome, by_normal, by_gaussian, by_value, extra_solves)


def solves_per_gradient(evaluator: Evaluator) -> int:
    """What one row of :func:`differentiate` costs. Finding that out takes a single solve."""
    batch, _ = evaluator.batch_at(np.zeros((1, evaluator.inputs.dimension)))
    _, fs_by_input = _solve_with_derivatives(evaluator, batch)
    solves = 1
    for item in evaluator.inputs.items:
        if fs_by_input[item.name] is None:
            normals = item.columns.stop - item.columns.start
            cells = batch.values[item.name].shape[1]
            solves += 2 * min(normals, cells)
    return solves


def _solve_with_derivatives(evaluator: Evaluator, batch: Batch) -> tuple[Response, ByInput]:
    """The response, and dFS/dx for each random input."""
    assert evaluator.solver is not None  # see has_gradient
    declared = [evaluator.plan.given[item.name] for item in evaluator.inputs.items]
    return gradient_by_input(evaluator.solver, batch, declared, evaluator.spatial)


def _g_by(evaluator: Evaluator, values: Mapping[str, Array], name: str, scale: float) -> Array:
    """The limit state's derivative (n, 1) with respect to one of the values that it reads."""
    step = _STEP * (scale or 1.0)
    size = len(values[name])
    above = evaluator.g({**values, name: values[name] + step}, size)
    below = evaluator.g({**values, name: values[name] - step}, size)
    with np.errstate(invalid="ignore"):  # an infinite FS has no derivative, and gives NaN
        return ((above - below) / (2 * step))[:, None]


def _value_by_gaussian(evaluator: Evaluator, item: RandomInput, z: Array) -> Array:
    """dx/dz. It is zero where the value is clipped."""
    limits = evaluator.plan.given[item.name].limits
    above = clip(item.distribution.from_normal(z + _STEP), limits)
    below = clip(item.distribution.from_normal(z - _STEP), limits)
    return (above - below) / (2 * _STEP)


def _differences(
    evaluator: Evaluator, item: RandomInput, u: Array, batch: Batch
) -> tuple[Array, int]:
    """dg by an input's mixed normals from central differences, and the solves that they took.

    A field is stepped cell by cell if it has fewer cells than normals.
    """
    step = float(np.clip(evaluator.noise ** (1 / 3), *_SOLVER_STEPS))
    mixed = evaluator.inputs.mixed(item, u)
    z = gaussian(item, mixed)
    by_cell = item.field is not None and z.shape[1] < mixed.shape[1]
    centre = z if by_cell else mixed

    # One solve for each row, column and side of the centre, with the step up before the step down.
    count = 2 * centre.size
    g = np.empty(count)
    for span in evaluator.spans(count):
        solves = np.arange(span.start, span.stop)
        rows, columns, sides = np.unravel_index(solves, (*centre.shape, 2))
        moved = centre[rows]
        moved[np.arange(len(rows)), columns] += np.where(sides == 0, step, -step)
        moved_z = moved if by_cell else gaussian(item, moved)
        values = {other.name: batch.values[other.name][rows] for other in evaluator.inputs.items}
        values[item.name] = item.distribution.from_normal(moved_z)
        with during(f"differencing {item.name}, solve {span.start + 1:,} of {count:,}"):
            g[span] = evaluator.solve(*evaluator.batch(len(rows), values)).evaluation.g

    slopes: Array = ((g[::2] - g[1::2]) / (2 * step)).reshape(centre.shape)
    if item.field is not None and by_cell:
        slopes = item.field.transpose(slopes)
    return slopes, count
