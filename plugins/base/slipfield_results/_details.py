"""Reading a result, in the same way for the terminal, the report and the editor."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import attrs

from slipfield import AnalysisResult, Json, capability, installed

SENTENCES = ("summary", "modes_summary", "mesh_summary")
"""The details in which a method sums up its work."""
UNFINISHED = ("failed", "not_converged")
"""The statuses of an analysis that gave no sound answer."""


def pf_bounds(result: AnalysisResult) -> tuple[float, float]:
    """The interval of pf, which has no width if the method gives none."""
    pf = result.pf or 0.0
    return result.pf_interval or (pf, pf)


def upper_bound(result: AnalysisResult) -> float | None:
    """The upper bound of pf, if nothing failed."""
    if result.pf or not result.pf_interval:
        return None
    return result.pf_interval[1] or None


def design_changes(result: AnalysisResult) -> dict[str, Json]:
    """What a design method changed in the study before it found pf, by dotted key."""
    changes = result.details.get("changes")
    if not isinstance(changes, Mapping):
        return {}
    return {key: value for key, value in changes.items() if value is not None}


def method_sentences(result: AnalysisResult) -> list[str]:
    """What the method says of its work."""
    return [str(result.details[key]) for key in SENTENCES if result.details.get(key)]


def notices_of(result: AnalysisResult) -> list[str]:
    """The sentences that only restate a choice of the study's, such as to have no field.

    They are stored among the warnings, so that they stay with the figures. They are shown once and
    apart, since a reader who meets them under every analysis stops reading the warnings.
    """
    return list(result.notices)


def warnings_of(result: AnalysisResult) -> list[str]:
    """A result's warnings, without its notices."""
    return [text for text in result.warnings if text not in result.notices]


def is_code_check(result: AnalysisResult) -> bool:
    """Whether the analysis checks the slope against a code, such as Eurocode 7."""
    return "required_fs" in result.details


def against(result: AnalysisResult) -> str:
    """What the result's FS is against, such as ``heave``. FS of two kinds cannot be compared."""
    solver = installed("solver").get(result.solver) if result.solver else None
    return str(capability(solver, "against"))


def swept_keys(line: str) -> list[str]:
    """The keys that one line of a sweep varies together."""
    return [key.strip() for key in line.split(",")]


def is_swept_number(value: object) -> bool:
    """Whether a swept value is a number. Results hold infinity as text."""
    return type(value) in (int, float) or value == "inf"


def with_own_studies(analyses: Sequence[AnalysisResult]) -> list[AnalysisResult]:
    """The results, each with any study of its own. As stored, only the first point holds that."""
    studies = {(each.case, each.name): each.study for each in analyses if each.study}
    return [attrs.evolve(each, study=studies.get((each.case, each.name), {})) for each in analyses]


def table_of(study: Mapping[str, Json], result: AnalysisResult) -> Mapping[str, Json]:
    """An analysis's own table in a study, without the sweep's values."""
    analyses = study.get("analysis") or ()
    return next((table for table in analyses if table.get("name") == result.name), {})


def options_of(study: Mapping[str, Json], result: AnalysisResult, part: str) -> dict[str, Json]:
    """The options of an analysis's ``part``, such as its solver, at this point of the sweep."""
    analyses = study.get("analysis") or ()
    names = [analysis.get("name") for analysis in analyses]
    if result.name not in names:
        return {}
    index = names.index(result.name)
    stated = analyses[index].get(part)
    options = dict(stated) if isinstance(stated, Mapping) else {}
    for key, value in result.sweep.items():
        # Both analysis.0.solver.slices and analysis[0].solver.slices become 0.solver.slices.
        # A swept key ignores capitals, as every key of a study does.
        within = re.sub(r"^analysis(?:\.|\[(\d+|\*)\])", r"\1", key.lower())
        analysis, found, option = within.partition(f".{part}")
        if not found or analysis not in (result.name.lower(), str(index), "*"):
            continue
        if option:
            option = option.removeprefix(".")
            spellings = {name.lower(): name for name in options}
            options[spellings.get(option, option)] = value
        else:  # the whole part is swept
            options = dict(value) if isinstance(value, Mapping) else {}
    return options
