"""Where a problem's analysis stands in its study, and which slope its pf belongs to."""

from __future__ import annotations

from collections.abc import Mapping

from slipfield import Problem, capability


def analysis_key(problem: Problem) -> str:
    """The dotted key of the problem's analysis in its study, such as ``analysis.0``."""
    names = [analysis.name for analysis in problem.study.analysis]
    return f"analysis.{names.index(problem.analysis.name)}"


def subject_of(problem: Problem, changes: Mapping[str, object] | None = None) -> Problem:
    """The problem whose failures the method found, which is not always the one that it got.

    ``changes`` are those of a design, from the result's details.
    """
    subject = capability(problem.analysis.method, "subject")
    if subject:
        problem = subject(problem)
    return problem.vary(changes) if changes else problem
