"""What a run records of each analysis and each input."""

from __future__ import annotations

import math
from collections.abc import Mapping

import attrs
import numpy as np

from slipfield._contracts.estimate import AnalysisStatus, Snapshot
from slipfield._contracts.model import Model
from slipfield._studies.inputs import stated_moments
from slipfield._studies.plain import part_name, plain
from slipfield._studies.resolved import Resolved
from slipfield._studies.study import Random
from slipfield._types import Json, StoredArray


@attrs.frozen(kw_only=True, eq=False)
class AnalysisResult:
    """One analysis of one case, at one point of the sweep. A figure that does not apply is None."""

    name: str
    """The analysis's name in the study."""
    status: AnalysisStatus
    """How it ended: ``ok``, ``no_failure``, ``not_converged``, ``failed`` or ``partial``."""
    fs: float | None = None
    """The factor of safety at mean values."""
    pf: float | None = None
    """The probability of failure."""
    pf_interval: tuple[float, float] | None = None
    """The 95 % confidence interval of pf."""
    beta: float | None = None
    """The reliability index, -Φ⁻¹(pf)."""
    fs_mean: float | None = None
    """The mean of the factor of safety."""
    fs_std: float | None = None
    """The standard deviation of the factor of safety."""
    design_point: Mapping[str, float] | None = None
    """The most likely point of failure, as each input's value in its own unit."""
    evaluations: int = 0
    """The method's evaluations of the limit state."""
    seconds: float = 0.0
    """Wall time, with meshing and factorising, and without compiling or drawing."""
    sweep: Mapping[str, Json] = attrs.field(factory=dict)
    """The value of each swept key."""
    warnings: tuple[str, ...] = ()
    """Sentences that qualify the figures. Read them before using any."""
    solver: str | None = None
    """The solver's name, if there was one."""
    field: str | None = None
    """The name of the random field's generator, if there was one."""
    method: str = ""
    """The reliability method's name."""
    limit_state: str = ""
    """The limit state's name."""
    reused: int = 0
    """How many of the evaluations an earlier run had stored."""
    details: Mapping[str, Json] = attrs.field(factory=dict, repr=False)
    """The method's :attr:`Estimate.details`."""
    solver_details: Mapping[str, Json] = attrs.field(factory=dict, repr=False)
    """What the solver records of itself, such as the size of its mesh."""
    field_details: Mapping[str, Json] = attrs.field(factory=dict, repr=False)
    """The details of each field's map, by the name of its input."""
    arrays: Mapping[str, StoredArray] = attrs.field(factory=dict, repr=False)
    """The method's :attr:`Estimate.arrays` and :attr:`Illustration.arrays`."""
    snapshots: tuple[Snapshot, ...] = attrs.field(default=(), repr=False)
    """Realisations to draw. In a sweep, only the first point has them."""
    case: str | None = None
    """The name of its case, if the study has cases."""
    required_fs: float | None = None
    """The least FS that its case requires."""
    required_beta: float | None = None
    """The least reliability index that its case requires."""
    meets: bool | None = None
    """Whether it shows that each requirement is met, of those on figures of its kind. An analysis
    that should have given the figure, and did not, does not meet it."""
    differences: tuple[str, ...] = ()
    """Sentences on what its case, and then its own ``set``, change in the study as written."""
    study: Mapping[str, Json] = attrs.field(factory=dict, repr=False)
    """Its own study as JSON values, if that differs. Only the first point of a sweep has it."""
    inputs: tuple[InputSummary, ...] = attrs.field(default=(), repr=False)
    """The inputs of :attr:`study`, where it has one."""
    model: Model | None = attrs.field(default=None, repr=False)
    """The slope of :attr:`study`, where it has one."""
    notices: tuple[str, ...] = attrs.field(default=(), repr=False)
    """Those of the :attr:`warnings` that only restate a choice, such as to have no field."""
    fs_is_infinite: bool = attrs.field(default=False, repr=False)
    """Whether no mechanism exists at the mean values. :attr:`fs` is then None."""


@attrs.frozen(kw_only=True)
class InputSummary:
    """One input or variable, as the study states it."""

    name: str
    """Its name, such as ``"clay.cohesion"``."""
    unit: str
    """The unit of its mean and standard deviation. It is blank for a pure number."""
    distribution: str | None
    """A distribution's name, ``"grid"``, or None for a fixed value."""
    mean: float
    """Its stated mean, or its fixed value."""
    std: float | None = None
    """Its stated standard deviation, if it is random."""
    correlation_length: Json = None
    """θ in m as the study gives it: a number or a list, with ``"inf"`` for infinity."""
    correlation: str | None = None
    """The correlation model's name, if it has a correlation length."""


def summarise_inputs(resolved: Resolved) -> tuple[InputSummary, ...]:
    """A summary of each of a study's inputs and variables."""
    summaries = []
    for name, given in resolved.given.items():
        quantity = given.quantity
        if name == "water.offset" and quantity == 0:  # every water table has it, unasked
            continue
        summary = InputSummary(
            name=name,
            unit=given.limits.get("unit", ""),
            distribution="grid" if name in resolved.grids else None,
            mean=resolved.means[name],
        )
        if isinstance(quantity, Random):
            _, std = stated_moments(quantity.distribution)
            summary = attrs.evolve(
                summary,
                distribution=part_name(quantity.distribution),
                std=std,
                correlation_length=plain(quantity.correlation_length),
                correlation=quantity.correlation if quantity.correlation_length else None,
            )
        summaries.append(summary)
    return tuple(summaries)


def strict_json(value: object) -> Json:
    """A result as JSON values, with null in the place of a number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    cls = type(value)
    if attrs.has(cls):
        value = {field.name: getattr(value, field.name) for field in attrs.fields(cls)}
    if isinstance(value, Mapping):
        return {str(key): strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    return str(value)
