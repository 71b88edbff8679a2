"""Whether a result shows that its case has the factor of safety and the reliability it requires."""

from __future__ import annotations

from statistics import NormalDist

from slipfield._contracts.estimate import FINISHED
from slipfield._results.records import AnalysisResult


def meets_requirements(result: AnalysisResult) -> bool | None:
    """Whether each requirement on a figure of its kind is met. None if there is no such one."""
    checks = [check for check in (meets_fs(result), meets_beta(result)) if check is not None]
    if checks and "satisfied" in result.details:  # a check to a code must pass too
        checks.append(bool(result.details["satisfied"]))
    return all(checks) if checks else None


def judged_fs(result: AnalysisResult) -> float | None:
    """The FS that a requirement is held to: at the mean values, given all that was observed."""
    if "posterior" in result.details:
        return result.details.get("fs_posterior")
    return result.fs


def meets_fs(result: AnalysisResult) -> bool | None:
    """Whether FS is high enough. None without a requirement, or if it gives no such FS."""
    if result.required_fs is None or result.solver is None:
        return None
    if result.status not in FINISHED:
        return False
    # What the slope has shown may disprove the stated means, so their FS must not pass a remedy.
    if "posterior" in result.details and "fs_posterior" not in result.details:
        return None
    fs = judged_fs(result)
    if fs is None:  # it is infinite, or was not found
        return result.fs_is_infinite
    return fs >= result.required_fs


def meets_beta(result: AnalysisResult) -> bool | None:
    """Whether β is high enough. None without a requirement, or if the method seeks no β."""
    if result.required_beta is None:
        return None
    # A design's β is that of the slope which it found, and not of the case as it is given.
    if result.details.get("changes"):
        return None
    if result.status not in FINISHED:
        return False
    if result.beta is not None:
        return result.beta >= result.required_beta
    if result.pf is None and result.pf_interval is None:
        return None
    # Where nothing failed, only the upper bound of pf says anything.
    _, highest = result.pf_interval or (result.pf, result.pf)
    return highest is not None and highest <= NormalDist().cdf(-result.required_beta)
