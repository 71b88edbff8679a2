"""What results hold of the study that they are of, so that they can be read without its files."""

from __future__ import annotations

from contextlib import suppress

import attrs

from slipfield._contracts.model import Model
from slipfield._errors import StudyError
from slipfield._problems.plan import Plan
from slipfield._results.records import AnalysisResult, summarise_inputs
from slipfield._studies.differences import differences
from slipfield._studies.keys import Changes
from slipfield._studies.plain import plain
from slipfield._studies.recipes import with_section_inlined
from slipfield._studies.resolved import Resolved
from slipfield._studies.study import Study
from slipfield._types import Json


def labelled(
    result: AnalysisResult, plan: Plan, point: Changes, *, is_first: bool
) -> AnalysisResult:
    """A result with its point of the sweep and its case.

    If its slope is not the study's own, it holds that too, but only at the first point.
    """
    recipe = plan.resolved.recipe
    changes = tuple(differences(recipe, plan.changes))
    result = attrs.evolve(result, sweep=plain(point), differences=changes)
    case = recipe.own_case()
    if case:
        result = attrs.evolve(
            result,
            case=case.name,
            required_fs=case.required_fs,
            required_beta=case.required_beta,
        )
    if not (is_first and changes):
        return result
    return attrs.evolve(
        result,
        study=plain(_outliving_its_file(plan.resolved.written)),
        inputs=summarise_inputs(plan.resolved),
        model=_drawn_model(plan.resolved),
    )


def study_to_store(study: Study, point: Changes) -> dict[str, Json]:
    """The whole study as JSON values. ``point`` is any one of its sweep."""
    if _changes_the_file(study, point):
        return plain(study)
    return plain(_outliving_its_file(study))


def _changes_the_file(study: Study, point: Changes) -> bool:
    """Whether a sweep, a case or an analysis reads the section's file in another way."""
    keys = list(point)
    for case in study.cases:
        keys += [*(case.set or {}), *case.remove]
    for analysis in study.analysis:
        keys += analysis.set or {}
    return any(key.lower().startswith("section") for key in keys)


def _outliving_its_file(study: Study) -> Study:
    """The study with the regions and any water line of its section's file in the file's place."""
    if study.section:
        with suppress(StudyError):  # the file may name a material that only the cases define
            study, _ = with_section_inlined(study)
    return study


def _drawn_model(resolved: Resolved) -> Model | None:
    """A variant's slope, with its sketches unless they cannot be made."""
    if not resolved.model.sections:
        return None
    try:
        return resolved.sketched_model
    except StudyError:  # the analysis has reported the same fault
        return resolved.model
