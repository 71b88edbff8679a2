"""What a run returns."""

from __future__ import annotations

from collections.abc import Mapping

import attrs

from slipfield import AnalysisResult, InputSummary, Json, Model, suggest
from slipfield_results._cases import CaseTable, case_table
from slipfield_results.summary._printing import as_html, as_text
from slipfield_results.summary._rows import flat_rows
from slipfield_results.summary._table import Summary, summarise


@attrs.frozen(kw_only=True)
class Crossing:
    """The value of a swept key at which two analyses give the same pf."""

    key: str
    """The swept key, dotted."""
    value: float
    """Its value at the crossing, in the key's own unit."""
    interval: tuple[float | None, float | None]
    """Its 95 % interval from sampling. An end that lies outside the sweep is None."""
    pf: float
    """The probability of failure that both give there."""
    higher_below: str
    """The analysis with the higher pf below the crossing."""
    higher_above: str
    """The analysis with the higher pf above it."""
    sweep: Mapping[str, Json] = attrs.field(factory=dict)
    """The values of the other swept keys."""
    case: str | None = None
    """The name of the case, if the study has cases."""

    def __str__(self) -> str:
        low, high = ("beyond the sweep" if end is None else f"{end:.3g}" for end in self.interval)
        spread = "" if self.interval[0] == self.interval[1] else f" (95 %: {low} to {high})"
        others = "".join(f", with {key} = {value}" for key, value in self.sweep.items())
        if self.case is not None:
            others += f", in the case {self.case}"
        return (
            f"{self.higher_above} and {self.higher_below} cross at {self.key} = {self.value:.3g}"
            f"{spread}{others}. Above it, {self.higher_above} gives the higher pf."
        )


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Results:
    """Every analysis of a study.

    ``results["RFEM"]`` picks one by name, or by position, and ``results["Berm", "RFEM"]`` by the
    names of its case and of itself.
    """

    title: str = ""
    """The study's title."""
    seed: int = 0
    """The seed that fixes every realisation."""
    partial: bool = False
    """True if the run was interrupted."""
    analyses: tuple[AnalysisResult, ...] = ()
    """Point by point of the sweep, then case by case, and then in the study's order."""
    findings: tuple[str, ...] = ()
    """Sentences that compare the analyses."""
    crossings: tuple[Crossing, ...] = ()
    """Where two analyses change places along the sweep."""
    notes: tuple[str, ...] = ()
    """Sentences on the study as a whole, such as what was mended in its section."""
    inputs: tuple[InputSummary, ...] = ()
    """Each input and variable, as the study states it."""
    study: Mapping[str, Json] = attrs.field(factory=dict)
    """The resolved study as JSON values, with its defaults and the regions that were read."""
    versions: Mapping[str, str] = attrs.field(factory=dict)
    """Of Slipfield, each plugin used, Python and the numerical libraries."""
    model: Model | None = None
    """The slope as written, at the first point of the sweep. None without a slope."""

    def __getitem__(self, which: str | int | tuple[str, str]) -> AnalysisResult:
        if isinstance(which, int):
            return self.analyses[which]
        case, name = which if isinstance(which, tuple) else (None, which)
        found = self.select(name, case)
        if len(found) == 1:
            return found[0]
        if len({result.case for result in found}) > 1:
            raise KeyError(f"{name!r} has a result in several cases; use results[case, {name!r}]")
        if found:
            raise KeyError(f"the sweep has {len(found)} results for {name!r}; use select()")
        if name in self:
            cases = [result.case for result in self.select(name) if result.case]
            raise KeyError(f"no case {case!r} of {name!r}. {suggest(str(case), cases)}")
        names = [analysis.name for analysis in self.analyses]
        raise KeyError(f"no analysis {name!r}. {suggest(name, names)}")

    def __contains__(self, name: object) -> bool:
        return any(analysis.name == name for analysis in self.analyses)

    def select(self, name: str, case: str | None = None) -> tuple[AnalysisResult, ...]:
        """One analysis at every point of the sweep.

        Parameters
        ----------
        name
            The analysis's name. An unknown one gives no results.
        case
            The name of one case. By default, those of every case are given.
        """
        named = (result for result in self.analyses if result.name == name)
        return tuple(result for result in named if case in (None, result.case))

    def case_table(self) -> CaseTable | None:
        """The cases by the analyses, with verdicts, as text. None if the study has no cases.

        It has ``headings`` and ``rows``, and in ``meets`` a verdict for each row.
        """
        return case_table(self.analyses)

    def rows(self) -> list[dict[str, Json]]:
        """The rows of ``summary.csv``, as ``pandas.DataFrame`` takes them."""
        return flat_rows(self.analyses)

    def summary(self) -> Summary:
        """The comparison as text: its verdicts, headings, rows, statements and cautions."""
        comparison = [*self.findings, *map(str, self.crossings)]
        return summarise(self.analyses, self.partial, comparison, self.notes, self.study)

    def __repr__(self) -> str:
        return as_text(self.title, self.summary(), self.case_table())

    def _repr_html_(self) -> str:
        return as_html(self.title, self.summary(), self.case_table())
