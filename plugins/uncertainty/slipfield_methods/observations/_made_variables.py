"""Variables that a limit state makes of its own options, as ``displacement`` does of its pga.

Results and warnings name the variable, while the study names the option. A past state may use
either key, and both must mean the same.
"""

from __future__ import annotations

from collections.abc import Mapping

from slipfield import Problem
from slipfield._studies.declarations import own_options
from slipfield_reliability._analyses import analysis_key
from slipfield_reliability._observations import lies_under


def written_out(problem: Problem, changes: Mapping[str, object]) -> dict[str, object]:
    """The changes that put under ``[variables]`` each made variable which ``changes`` touch."""
    steps: dict[str, object] = {}
    for name, option in _options_by_variable(problem).items():
        variable = f"variables.{name}"
        if any(lies_under(key, variable) for key in changes):
            steps[variable] = problem.study.variables[name]
            steps[f"{analysis_key(problem)}.limit_state.{option}"] = name
    return steps


def keys_of_made_variable(problem: Problem, name: str) -> list[str]:
    """The keys of the option that an input was made of. Any other input has none."""
    option = _options_by_variable(problem).get(name)
    if option is None:
        return []
    tables = (analysis_key(problem), f"analysis.{problem.analysis.name}")
    return [f"{table}.limit_state.{option}" for table in tables]


def _options_by_variable(problem: Problem) -> dict[str, str]:
    written = problem._evaluator.plan.resolved.written
    made = problem.study.variables.keys() - written.variables.keys()
    limit_state = problem.analysis.limit_state
    options = {}
    for option, field in own_options(type(limit_state)).items():
        given = getattr(limit_state, field.name)
        if isinstance(given, str) and given in made:
            options[given] = option
    return options
