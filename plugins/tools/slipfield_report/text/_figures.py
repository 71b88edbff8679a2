"""A result's figures, as the report writes them."""

from __future__ import annotations

from statistics import NormalDist

from slipfield import AnalysisResult
from slipfield_files._measures import time_in_words
from slipfield_report.text._words import (
    BLANK,
    decimals,
    factor,
    given,
    number,
    pf_interval,
    probability,
    quantity,
    reliability_index,
    short_key,
    unit_of,
)
from slipfield_results._details import against, design_changes, is_code_check, upper_bound
from slipfield_results._slides import large_slide

STATUS = {
    "no_failure": "No failure reached",
    "not_converged": "Not converged",
    "failed": "Analysis failed",
    "partial": "Partial",
}
_VERDICTS = {True: "Satisfied", False: "Not satisfied", None: "None"}


def figures_of(result: AnalysisResult) -> dict[str, str]:
    """The figures of a result, by their headings, with a code check's first."""
    details, large = result.details, large_slide(result)
    time = result.solver_details.get("time")
    displacement = None if details.get("hazard_curve") else details.get("displacement")
    limit = result.required_fs or 1
    heaves = against(result) == "heave"
    at_means = "∞" if result.fs_is_infinite else factor(result.fs, limit)
    figures = {
        "Verdict": BLANK,
        "Design FS": BLANK,
        "Required": BLANK,
        "FS": BLANK if heaves else at_means,
        "Updated FS": factor(details.get("fs_posterior"), limit),
        "Heave FS": at_means if heaves else BLANK,
        "At": BLANK if time is None else time_in_words(time).replace(" ", "\xa0"),
        "Large-slide FS": factor(large["fs"]) if large else BLANK,
        "ky": decimals(details.get("ky"), 3),
        "Displacement (m)": BLANK if displacement is None else number(displacement, 2),
        "pf": pf_text(result),
        "95 % interval": pf_interval(result.pf_interval),
        "β": _beta_text(result),
        "Target β": BLANK,
        "Design": design_text(result) or BLANK,
    }
    if is_code_check(result):
        fs, required = details.get("design_fs"), details["required_fs"]
        satisfied = details.get("satisfied")
        figures["Verdict"] = _VERDICTS[satisfied]
        figures["Design FS"] = "∞" if fs is None and satisfied else factor(fs, required)
        figures["Required"] = factor(required)
        figures["Target β"] = decimals(details.get("target_beta"), 1)
    return figures


def pf_text(result: AnalysisResult) -> str:
    """pf or its upper bound, with a dagger if it is not that of the slope as given."""
    bound = upper_bound(result)
    text = f"<\xa0{probability(bound)}" if bound else probability(result.pf)
    return f"{text}\xa0†" if has_pf_of_design(result) else text


def has_pf_of_design(result: AnalysisResult) -> bool:
    """Whether it has a pf, or a bound on one, that is not of the slope as given."""
    has_pf = result.pf is not None or bool(upper_bound(result))
    return has_pf and bool(design_changes(result))


def _beta_text(result: AnalysisResult) -> str:
    bound = upper_bound(result)
    if result.beta is None and bound and bound < 1:
        return f">\xa0{reliability_index(-NormalDist().inv_cdf(bound))}"
    return reliability_index(result.beta)


def design_text(result: AnalysisResult) -> str:
    """What a design method changed in the study before it found pf, or blank."""
    changes = []
    for key, value in design_changes(result).items():
        text = number(value) if isinstance(value, float) else given(value)
        changes.append(f"{short_key(key)} = {quantity(text, unit_of(key))}")
    return ", ".join(changes)
