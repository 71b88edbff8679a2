"""What a run returns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

import attrs
from numpy.typing import NDArray

from slipfield._contracts.estimate import Snapshot
from slipfield._contracts.model import Model
from slipfield._errors import suggest


@attrs.frozen(kw_only=True, eq=False)
class AnalysisResult:
    """One analysis at one point of the sweep. A figure that does not apply is None."""

    name: str
    status: Literal["ok", "no_failure", "not_converged", "failed", "partial"]
    fs: float | None = None
    """The factor of safety at mean values."""
    pf: float | None = None
    pf_interval: tuple[float, float] | None = None
    """The 95 % confidence interval of pf."""
    beta: float | None = None
    fs_mean: float | None = None
    fs_std: float | None = None
    design_point: Mapping[str, float] | None = None
    evaluations: int = 0
    """The method's evaluations of the limit state."""
    seconds: float = 0.0
    """Wall time, with meshing and factorising, and without importing, compiling or drawing."""
    sweep: Mapping[str, Any] = attrs.field(factory=dict)
    """The value of each swept key."""
    warnings: tuple[str, ...] = ()
    solver: str | None = None
    field: str | None = None
    method: str = ""
    limit_state: str = ""
    reused: int = 0
    """How many of the evaluations an earlier run had stored."""
    details: Mapping[str, Any] = attrs.field(factory=dict, repr=False)
    """The method's :attr:`Estimate.details`."""
    solver_details: Mapping[str, Any] = attrs.field(factory=dict, repr=False)
    field_details: Mapping[str, Any] = attrs.field(factory=dict, repr=False)
    """The details of each field's map, by the name of its input."""
    arrays: Mapping[str, NDArray[Any]] = attrs.field(factory=dict, repr=False)
    """The method's :attr:`Estimate.arrays` and :attr:`Illustration.arrays`."""
    snapshots: tuple[Snapshot, ...] = attrs.field(default=(), repr=False)
    """Realisations to draw. In a sweep, only the first point has them."""


@attrs.frozen(kw_only=True)
class InputSummary:
    """One input or variable, as the study states it."""

    name: str
    unit: str
    distribution: str | None
    """A distribution's name, ``"grid"``, or None for a fixed value."""
    mean: float
    std: float | None = None
    correlation_length: Any = None
    """θ as the study gives it: a number or a list, with ``"inf"`` for infinity."""
    correlation: str | None = None


@attrs.frozen(kw_only=True)
class Crossing:
    """The value of a swept key at which two analyses give the same pf."""

    key: str
    value: float
    interval: tuple[float | None, float | None]
    """Its 95 % interval from sampling. An end that lies outside the sweep is None."""
    pf: float
    higher_below: str
    """The analysis with the higher pf below the crossing."""
    higher_above: str
    sweep: Mapping[str, Any] = attrs.field(factory=dict)
    """The values of the other swept keys."""

    def __str__(self) -> str:
        low, high = ("beyond the sweep" if end is None else f"{end:.3g}" for end in self.interval)
        spread = "" if self.interval[0] == self.interval[1] else f" (95 %: {low} to {high})"
        others = "".join(f", with {key} = {value}" for key, value in self.sweep.items())
        return (
            f"{self.higher_above} and {self.higher_below} cross at {self.key} = {self.value:.3g}"
            f"{spread}{others}. Above it, {self.higher_above} gives the higher pf."
        )


@attrs.frozen(kw_only=True)
class ReportSection:
    """A plugin's own part of the report."""

    title: str
    """Plain text."""
    html: str
    """Self-contained HTML, in which the plugin has escaped any of the user's text."""


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Results:
    """Every analysis of a study. ``results["RFEM"]`` picks one by name, or by position."""

    title: str = ""
    seed: int = 0
    partial: bool = False
    """True if the run was interrupted."""
    analyses: tuple[AnalysisResult, ...] = ()
    """Point by point of the sweep, and within a point in the study's order."""
    findings: tuple[str, ...] = ()
    """Sentences that compare the analyses."""
    crossings: tuple[Crossing, ...] = ()
    notes: tuple[str, ...] = ()
    """Sentences on the study as a whole, such as what was mended in its section."""
    inputs: tuple[InputSummary, ...] = ()
    study: Mapping[str, Any] = attrs.field(factory=dict)
    """The resolved study as JSON values, with its defaults and the regions that were read."""
    versions: Mapping[str, str] = attrs.field(factory=dict)
    """Of Slipfield, each plugin used, Python and the numerical libraries."""
    model: Model | None = None
    """The slope at the first point of the sweep. None without a slope."""

    def __getitem__(self, which: str | int) -> AnalysisResult:
        if isinstance(which, int):
            return self.analyses[which]
        if len(found := self.select(which)) == 1:
            return found[0]
        if found:
            raise KeyError(f"the sweep has {len(found)} results for {which!r}; use select()")
        raise KeyError(f"no analysis {which!r}. {suggest(which, (a.name for a in self.analyses))}")

    def __contains__(self, name: object) -> bool:
        return any(analysis.name == name for analysis in self.analyses)

    def select(self, name: str) -> tuple[AnalysisResult, ...]:
        """One analysis at every point of the sweep."""
        return tuple(analysis for analysis in self.analyses if analysis.name == name)

    def rows(self) -> list[dict[str, Any]]:
        """The rows of ``summary.csv``, as ``pandas.DataFrame`` takes them."""
        from slipfield._outputs.summary import flat_rows

        return flat_rows(self)

    def __repr__(self) -> str:
        from slipfield._outputs.summary import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from slipfield._outputs.summary import as_html

        return as_html(self)
