"""The table of cases by analyses, and what it says of their requirements."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from statistics import NormalDist
from typing import NamedTuple

from slipfield import AnalysisResult
from slipfield._contracts.estimate import FINISHED
from slipfield._results.requirements import judged_fs, meets_beta, meets_fs
from slipfield_results._details import against, design_changes, is_code_check, upper_bound
from slipfield_results._labels import design_label, label, short_keys, who
from slipfield_results._rounding import rounded
from slipfield_results._verdicts import Verdict

_MOST_NAMED = 6
_MEETS, _FAILS, _NOT_SHOWN = "meets", "FAILS", "not shown"


class CaseTable(NamedTuple):
    """A row for each case at each point of the sweep, and a column for each analysis."""

    headings: list[str]
    rows: list[list[str]]
    meets: list[bool | None]
    """For each row, whether all that is required is shown to be met. None if nothing is."""


def case_table(analyses: Sequence[AnalysisResult]) -> CaseTable | None:
    """The table, or None if the results are of a study without cases."""
    groups = _by_case(analyses)
    if not groups:
        return None
    keys = list(analyses[0].sweep)
    names = list(dict.fromkeys(result.name for result in analyses))
    verdicts = [_verdict(group) for group in groups]
    headings = ["Case", *short_keys(keys), *names]
    if any(verdicts):
        headings += ["Required", "Verdict"]
    rows = []
    for group, verdict in zip(groups, verdicts, strict=True):
        first = group[0]
        cells = {result.name: _cell(result) for result in group}
        row = [str(first.case), *(str(first.sweep[key]) for key in keys)]
        row += [cells.get(name, "-") for name in names]
        if any(verdicts):
            row += [_required(first) or "-", verdict or "-"]
        rows.append(row)
    meets = [None if verdict is None else verdict == _MEETS for verdict in verdicts]
    return CaseTable(headings, rows, meets)


def case_verdicts(analyses: Sequence[AnalysisResult]) -> Iterator[Verdict]:
    """Sentences on the cases that fall short of their requirements, and on those that do not."""
    verdicts_of: dict[str, set[str | None]] = {}  # by case, at the points of the sweep
    for group in _by_case(analyses):
        verdicts_of.setdefault(str(group[0].case), set()).add(_verdict(group))
    failing = [case for case, verdicts in verdicts_of.items() if _FAILS in verdicts]
    unproven = [case for case, verdicts in verdicts_of.items() if _NOT_SHOWN in verdicts]
    meeting = [case for case, verdicts in verdicts_of.items() if verdicts == {_MEETS}]
    if failing:
        somewhere = ", at some point of the sweep," if analyses[0].sweep else ""
        yield Verdict(False, f"What is required is not met{somewhere} in: {_some(failing)}.")
    if unproven:
        names = _some(unproven)
        yield Verdict(False, f"The analyses do not show that what is required is met in: {names}.")
    if meeting:
        yield Verdict(True, f"What is required is met in: {_some(meeting)}.")


def case_cautions(analyses: Sequence[AnalysisResult]) -> list[str]:
    """Warnings of a requirement that nothing checks, and of a verdict that sampling could turn."""
    cautions = []
    for group in _by_case(analyses):
        cautions += [
            f"{group[0].case}: no analysis gives its {name}." for name in _unchecked(group)
        ]
        for result in group:
            cautions += [
                f"{who(result)}: the required {name} lies within the 95 % interval. "
                "More samples would settle the verdict."
                for name in _too_close(result)
            ]
    return list(dict.fromkeys(cautions))


def _by_case(analyses: Sequence[AnalysisResult]) -> list[list[AnalysisResult]]:
    """The results of each case at each point, which follow one another."""
    groups = groupby(analyses, lambda result: (result.case, label(result.sweep)))
    return [list(group) for (case, _), group in groups if case is not None]


def _verdict(group: list[AnalysisResult]) -> str | None:
    """The word for one case at one point, or None if it requires nothing."""
    if not _required(group[0]):
        return None
    if any(map(_falls_short, group)):
        return _FAILS
    if any(_unchecked(group)) or any(result.meets is False for result in group):
        return _NOT_SHOWN
    return _MEETS


def _falls_short(result: AnalysisResult) -> bool:
    """Whether it has a figure that is too low, and does not merely lack one."""
    fs = judged_fs(result)
    low_fs = fs is not None and fs < (result.required_fs or -math.inf)
    low_beta = result.status in FINISHED and bool(result.pf) and meets_beta(result) is False
    return low_fs or low_beta or result.details.get("satisfied") is False


def _unchecked(group: list[AnalysisResult]) -> Iterator[str]:
    """The required figures that none of a case's analyses seeks."""
    if group[0].required_fs is not None and all(meets_fs(result) is None for result in group):
        yield "FS"
    if group[0].required_beta is not None and all(meets_beta(result) is None for result in group):
        yield "β"


def _too_close(result: AnalysisResult) -> Iterator[str]:
    """The required figures that lie within a result's sampling error."""
    if result.required_fs is not None and "fs_posterior_interval" in result.details:
        low, high = result.details["fs_posterior_interval"]
        if low < result.required_fs < high:
            yield "FS"
    if result.required_beta is not None and result.pf_interval and meets_beta(result) is not None:
        low, high = result.pf_interval
        if low < NormalDist().cdf(-result.required_beta) < high:
            yield "β"


def _required(result: AnalysisResult) -> str:
    figures = {"FS": result.required_fs, "β": result.required_beta}
    return ", ".join(f"{name} ≥ {value:g}" for name, value in figures.items() if value is not None)


def _cell(result: AnalysisResult) -> str:
    """One result's figures. Any that falls short of its requirement says so."""
    figures = []
    fs = judged_fs(result)
    if fs is not None:
        name = "updated FS" if "posterior" in result.details else "FS"
        if against(result) != "sliding":
            name += f" against {against(result)}"
        figures.append(_factor(name, fs, result.required_fs))
    elif result.fs_is_infinite:
        figures.append("FS infinite")
    if is_code_check(result) and result.details.get("design_fs") is not None:
        required = result.details["required_fs"]
        figures.append(_factor("design FS", result.details["design_fs"], required))
    design = design_changes(result)
    bound = upper_bound(result)
    if design:  # any pf is that of the design, and not of the case
        figures.append(design_label(design))
    elif bound:
        figures.append(f"pf < {rounded(bound, 'pf')}")
    elif result.pf is not None:
        figures.append(f"pf {rounded(result.pf, 'pf')}")
    if result.beta is not None and result.required_beta is not None and not design:
        beta = rounded(result.beta, "beta")
        figures.append(f"β {beta}{' (low)' if result.beta < result.required_beta else ''}")
    if result.status not in FINISHED:
        figures.append(result.status.replace("_", " "))
    return ", ".join(figures) or "no figure"


def _factor(name: str, fs: float, required: float | None) -> str:
    is_low = required is not None and fs < required
    return f"{name} {rounded(fs, 'fs', required or 1)}{' (low)' if is_low else ''}"


def _some(names: list[str]) -> str:
    listed = "; ".join(names[:_MOST_NAMED])
    return f"{listed} and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else listed
