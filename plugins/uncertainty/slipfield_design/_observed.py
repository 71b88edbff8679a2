"""What was seen of the slope, for a method that leaves it to its nested method."""

from __future__ import annotations

from slipfield import Estimate, Json, Problem, ReliabilityMethod, StudyError, capability
from slipfield_reliability._observations import observations_of

_LEARNED = ("prior", "posterior", "posterior_samples", "plausibility")


def check_honoured(method: ReliabilityMethod, problem: Problem) -> None:
    """Refuse a nested method that would pass over an observation."""
    for seen in observations_of(problem.analysis):
        if seen.kind not in capability(method, "honours"):
            fix = "Use form, auto, importance_sampling, monte_carlo or subset."
            raise StudyError(f"this method cannot take account of {seen.kind}", fix, "reliability")


def kind_that_lacks(problem: Problem, key: str) -> str | None:
    """The kind of the first observation whose state does not give this dotted key."""
    for seen in observations_of(problem.analysis):
        if not seen.gives(key):
            return seen.kind
    return None


def learned(estimate: Estimate) -> dict[str, Json]:
    """The details of a nested estimate that depend on the past alone."""
    return {key: estimate.details[key] for key in _LEARNED if key in estimate.details}
