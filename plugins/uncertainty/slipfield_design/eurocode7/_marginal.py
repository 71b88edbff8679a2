"""The design that just satisfies the code."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from slipfield import Json, Problem
from slipfield_design._nested_method import fs_at_means, fs_clause, new_warnings
from slipfield_design._roots import NoAnswer
from slipfield_design._safety_factor import fs_in_words, reach_fs
from slipfield_design._unknown import Unknown
from slipfield_design.eurocode7._design_values import Rules
from slipfield_reliability._probability import finite


class Design(NamedTuple):
    """The slope that was solved for, and what the result says of it."""

    problem: Problem
    figures: dict[str, Json]
    sentence: str
    warnings: list[str]


def marginal_design(
    problem: Problem, combinations: Mapping[str, Rules], unknown: Unknown, required: float
) -> Design:
    """Search for it. ``required`` is the design FS of the combination that governs as given."""

    def design_fs(trial: Problem) -> float:
        """The least of the combinations, each on the scale of the one that now governs."""
        rescaled = [
            rules.worst(trial).fs * (required / rules.required) for rules in combinations.values()
        ]
        return float(np.min(rescaled))  # which, unlike min, keeps a NaN

    found = reach_fs(problem, unknown, design_fs, required)
    reached = fs_in_words(found.fs, required)
    if found.fs < required:
        raise NoAnswer(
            f"No value of {unknown.label} that was tried {found.span} satisfies the code: "
            f"the design FS reaches only {reached}."
        )
    design = unknown.at(problem, found.value)
    design_fs(design)  # brings its flags into the result
    at_means = finite(fs_at_means(design))
    figures = {
        "value": found.value,
        "design_fs": finite(found.fs),
        "fs": at_means,
        "marginal": found.spare is None,
    }

    at = f"{unknown.label} at {unknown.show(found.value)}"
    warnings = new_warnings(problem, design)
    if found.spare is None:
        sentence = f"The code is just satisfied with {at}{fs_clause(at_means)}."
    else:
        sentence = f"With {at} the design FS is {reached}, more than is needed: {found.spare}."
        warnings.insert(0, f"No design just satisfies the code. {sentence}")
    return Design(design, figures, sentence, warnings)
