"""The outcome of each check against a code, which comes before any other figure."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from slipfield import AnalysisResult, Json
from slipfield._contracts.estimate import FINISHED
from slipfield_results._details import is_code_check
from slipfield_results._rounding import rounded

_IN_A_ROW = {True: "pass", False: "fail", None: "no verdict"}


class Verdict(NamedTuple):
    """Whether one analysis's slope satisfies a code, and a sentence that says so."""

    satisfied: bool
    text: str


def verdict_columns(result: AnalysisResult) -> dict[str, Json]:
    """A result's verdict, for a row of figures. It is blank if the result checks no code."""
    details = result.details
    return {
        "verdict": _IN_A_ROW[details.get("satisfied")] if is_code_check(result) else "",
        "design_fs": details.get("design_fs"),
        "required_fs": details.get("required_fs"),
    }


def verdicts(analyses: Sequence[AnalysisResult]) -> list[Verdict]:
    """A verdict for each check, failures first. A sweep gives its worst point."""
    # A point at which the analysis failed holds no details, and must still be counted.
    checking = {result.name for result in analyses if is_code_check(result)}
    checks: dict[str, list[AnalysisResult]] = {}
    for result in analyses:
        if is_code_check(result) or (result.name in checking and result.status not in FINISHED):
            name = f"{result.name} ({result.case})" if result.case else result.name
            checks.setdefault(name, []).append(result)
    names_of: dict[Verdict, list[str]] = {}
    for name, points in checks.items():
        for verdict in _verdicts_of_one_check(points):
            names_of.setdefault(verdict, []).append(name)
    if len(names_of) == 1:  # all agree, so none needs naming
        return list(names_of)
    named = [
        Verdict(verdict.satisfied, f"{', '.join(names)}: {verdict.text}")
        for verdict, names in names_of.items()
    ]
    return sorted(named, key=lambda verdict: verdict.satisfied)


def _verdicts_of_one_check(points: list[AnalysisResult]) -> Iterator[Verdict]:
    codes = [result.details["code"] for result in points if "code" in result.details]
    code = codes[0] if codes else "Eurocode 7"
    judged = [result for result in points if result.details.get("satisfied") is not None]
    if len(judged) < len(points):
        where = _where(len(points) - len(judged), len(points))
        yield Verdict(False, f"The check to {code} gave no verdict{where}.")
    if not judged:
        return
    failing = [result for result in judged if not result.details["satisfied"]]
    verb = "does not satisfy" if failing else "satisfies"
    where = _where(len(failing or judged), len(points))
    worst = min(judged, key=_margin)
    fs = _design_fs(worst)
    if len(points) > 1:
        fs = f"at worst {fs}"
    required = rounded(worst.details["required_fs"], "fs")
    yield Verdict(
        not failing,
        f"The slope {verb} {code}{where}. Its factor of safety at design values is {fs}, and must "
        f"be at least {required}.",
    )


def _design_fs(result: AnalysisResult) -> str:
    """The factor of safety at design values. The result holds none where it is infinite."""
    fs = result.details.get("design_fs")
    return "infinite" if fs is None else rounded(fs, "fs", result.details["required_fs"])


def _margin(result: AnalysisResult) -> float:
    fs = result.details.get("design_fs")
    return math.inf if fs is None else fs / result.details["required_fs"]


def _where(count: int, points: int) -> str:
    return f" at {count:,} of the sweep's {points:,} points" if points > 1 else ""
