"""What a reliability method returns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Literal, TypeAlias, get_args

import attrs

from slipfield._contracts.cells import Cells
from slipfield._contracts.model import Model
from slipfield._contracts.response import Mechanism
from slipfield._types import Array, Json, StoredArray

AnalysisStatus: TypeAlias = Literal["ok", "no_failure", "not_converged", "failed", "partial"]
FINISHED = ("ok", "no_failure")
"""The statuses of a method that ran to its end, and stands by its answer."""


@attrs.frozen(kw_only=True, eq=False)
class Estimate:
    """A method's answer. A figure that does not apply is None.

    The status ``no_failure`` is for a search that never reached failure; it may give an upper
    bound in ``pf_interval``. ``not_converged`` and ``failed`` can hold no probability at all.
    """

    status: Literal["ok", "no_failure", "not_converged", "failed", "partial"] = "ok"
    """How the method ended. ``partial`` is for a run that was interrupted."""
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
    warnings: tuple[str, ...] = ()
    """Sentences for the user."""
    details: Mapping[str, Json] = attrs.field(factory=dict)
    """JSON values for the result file and the report. A sentence under ``summary`` is also
    shown in the terminal. A method whose pf is for a changed study gives the dotted keys and
    their values under ``changes``, and its pf is then marked wherever it is shown."""
    arrays: Mapping[str, StoredArray] = attrs.field(factory=dict)
    """Arrays to store. The report draws these: ``fs`` and ``g`` (n,), equally likely samples;
    ``convergence`` (k, 4), the count, pf and its interval; ``density`` (k, 2), FS and its
    probability density. The size of the slides that fail is checked from ``failures`` (n, k),
    standard normals that each stand for an equal part of pf, or else from the first of
    ``design_points`` (n, k)."""

    def __attrs_post_init__(self) -> None:
        figures = (self.pf, self.pf_interval, self.beta)
        if self.status in ("not_converged", "failed") and any(f is not None for f in figures):
            raise ValueError(f"an estimate with the status {self.status} holds no probability")
        if self.pf is not None and not 0 <= self.pf <= 1:
            raise ValueError(f"pf = {self.pf} is not a probability")
        ends = self.pf_interval
        if ends is not None and (len(ends) != 2 or not all(map(math.isfinite, ends))):
            raise ValueError(f"pf_interval = {ends} is not a pair of numbers")
        known = get_args(AnalysisStatus)
        if self.status not in known:
            raise ValueError(f"the status {self.status!r} is not one of {known}")
        if isinstance(self.warnings, str):
            raise TypeError("warnings must be a tuple of sentences")


@attrs.frozen(kw_only=True, eq=False)
class Snapshot:
    """One realisation, to draw."""

    title: str
    """The heading of its figure."""
    cells: Cells
    """The solver's m cells."""
    values: Mapping[str, Array]
    """Each property that differs between cells (m,), by its key in a material."""
    mechanism: Mechanism | None = None
    """How it fails, if the solver can show that."""
    sensitivity: Array | None = None
    """Each cell's share (m,) of the variance of g, to first order. They add up to one."""
    model: Model | None = None
    """The slope to draw it on, if the method changed the analysis's own, as a design does.
    If it changes in time, it is as it stands at the instant that is drawn, which is its one entry
    of ``times``, and has this realisation's water among its sketches."""


@attrs.frozen(kw_only=True, eq=False)
class Illustration:
    """Material for figures."""

    snapshots: tuple[Snapshot, ...] = ()
    """The realisations to draw."""
    arrays: Mapping[str, StoredArray] = attrs.field(factory=dict)
    """More :attr:`Estimate.arrays`. For two variables the report draws ``plane`` (4, a, b): on a
    grid, the two values in the order of the design point, the distance from the origin of the
    standard normals, and g."""
    details: Mapping[str, Json] = attrs.field(factory=dict)
    """More :attr:`Estimate.details`."""
