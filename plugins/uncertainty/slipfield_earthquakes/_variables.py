"""Giving each random option of a ``displacement`` limit state a variable of the study.

All of a study's randomness is then in its inputs and variables, as every method expects.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

import attrs

from slipfield import Analysis, Json, Quantity, Random, Study, StudyError, capability, suggest
from slipfield._studies.inputs import stated_moments
from slipfield._studies.options import check_limits
from slipfield._studies.plain import part_name
from slipfield._studies.values import structure
from slipfield_earthquakes._limit_state import Displacement

_STANDARD_NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
_NAMES = {"scatter": "displacement_scatter", "limit": "displacement_limit", "scale": "record_scale"}


def with_variables(study: Study) -> tuple[Study, Sequence[str]] | None:
    """The study with its records read and those variables added, or None if that is done."""
    variables = dict(study.variables)
    analyses = []
    for index, analysis in enumerate(study.analysis):
        state = analysis.limit_state
        if isinstance(state, Displacement):
            try:
                _check_pairing(analysis, state, variables)
                if state.scatter is None and _NAMES["scatter"] in study.variables:
                    state = attrs.evolve(state, scatter=_NAMES["scatter"])
                state = _naming_variables(state.with_motions(), variables)
            except StudyError as error:
                raise error.under(f"analysis.{index}.limit_state") from None
        analyses.append(attrs.evolve(analysis, limit_state=state))
    pairs = zip(analyses, study.analysis, strict=True)
    if all(new.limit_state is old.limit_state for new, old in pairs):
        return None
    return attrs.evolve(study, variables=variables, analysis=tuple(analyses)), ()


def mean_of(quantity: Quantity) -> float:
    """A variable's stated mean."""
    return stated_moments(quantity.distribution)[0] if isinstance(quantity, Random) else quantity


def _naming_variables(state: Displacement, variables: dict[str, Quantity]) -> Displacement:
    """The limit state with a name for each distribution, which is added to ``variables``."""
    measures = {"scatter": structure(_STANDARD_NORMAL, Random), **state.measures}
    names: dict[str, Json] = {}
    for key, given in measures.items():
        if isinstance(given, Random):
            names[key] = _name_for(given, _NAMES.get(key, key), variables)
            variables[names[key]] = given
        elif isinstance(given, str) and given not in variables:
            fix = f"Add it under [variables]. {suggest(given, variables)}"
            raise StudyError(f"there is no variable {given!r}", fix, key)
        if not isinstance(given, float):
            quantity = variables[given] if isinstance(given, str) else given
            check_limits(mean_of(quantity), attrs.fields_dict(Displacement)[key].metadata, key)
    return attrs.evolve(state, **names) if names else state


def _name_for(quantity: Random, wanted: str, variables: dict[str, Quantity]) -> str:
    """The wanted name, with a number if another distribution has it.

    Analyses of the same earthquake thus share its variables, and so its random numbers.
    """
    names = (wanted if number == 1 else f"{wanted}_{number}" for number in count(1))
    return next(name for name in names if variables.get(name, quantity) == quantity)


def _check_pairing(analysis: Analysis, state: Displacement, variables: dict[str, Quantity]) -> None:
    over = getattr(analysis.method, "over", "")
    if over not in variables and isinstance(state.measures.get(over), Random):
        fix = f'Give its distribution under [variables], and write {over} = "{over}" here.'
        raise StudyError("the method steps through it, which needs a named variable", fix, over)
    if "ky" in variables and analysis.solver is not None:
        raise StudyError(
            "ky is a variable of the study, and the solver would give another",
            "Remove the solver, or rename the variable.",
        )
    if capability(analysis.method, "judges_fs"):
        raise StudyError(
            f"{part_name(analysis.method)} judges the factor of safety, and not a displacement",
            "Use it in an analysis of its own, with kh under [seismic].",
        )
