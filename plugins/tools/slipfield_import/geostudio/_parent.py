"""Pore pressure from a parent analysis."""

from __future__ import annotations

from collections.abc import Mapping

from slipfield import Array, StudyError
from slipfield_import._draft import Draft, Table
from slipfield_import._nodal import nodal_water
from slipfield_import._outline import Outline
from slipfield_import._parts import Part
from slipfield_import.geostudio._project import Analysis
from slipfield_import.geostudio._results import Results
from slipfield_import.geostudio._seepage import Unrepresentable, seepage
from slipfield_import.geostudio._transient import step_times, transient_seepage


def from_parent(
    file: Part,
    analysis: Analysis,
    materials: Mapping[str, Table],
    outline: Outline,
    results: Results,
    draft: Draft,
) -> Table:
    """The parent's boundary conditions or, if they cannot be represented, its stored pressures.

    ``file`` is an unread copy, since what is harmless to stability may matter to seepage.
    """
    identity = analysis.settings.word("ParentID")
    parent = Analysis(file, identity) if identity in file.by_id("Analyses/Analysis") else None
    try:
        if parent is None:
            raise Unrepresentable("there is no parent")
        if (parent.method, parent.kind) == ("Transient", "SEEP/W"):
            flow, soils = transient_seepage(parent, analysis, outline, results, draft)
        else:
            flow, soils = seepage(parent, analysis, outline, draft)
    except Unrepresentable as reason:
        nodes = results.pore_pressures()
        if nodes is None and parent is not None:
            nodes = _stored_by(parent, analysis, results)
        if nodes is None:
            draft.leave_out(
                f"the pore pressure from the parent analysis, since {reason}, and the file does "
                "not store its pressures at one instant that this analysis names"
            )
            return {}
        draft.note(f"The parent's stored pore pressures are used as they stand, since {reason}.")
        return {"water": nodal_water(nodes, analysis.water_weight, outline)}
    for key, table in materials.items():
        table |= soils[key]
    return {"water": {"unit_weight": analysis.water_weight}, "seepage": flow}


def instants(file: Part, analysis: Analysis, results: Results) -> tuple[float | None, float | None]:
    """Under a transient parent, the time of the stored surface and that of a search.

    Each is None where all the steps are analysed.
    """
    parent = Analysis(file, analysis.settings.word("ParentID"))
    times, named = step_times(parent), _named_step(parent, analysis)
    if named is None:
        critical = times.get(results.step) if results.steps > 1 else None
        return critical, None
    if named not in times:
        raise StudyError(f"it names time step {named}, which is not saved", "Solve it again.")
    return times[named], times[named]


def _named_step(parent: Analysis, analysis: Analysis) -> int | None:
    """The one step of its parent at which an analysis is solved, unless it is solved at each."""
    named = analysis.water.word("ResultInputInfo/Path/path").rpartition(";")[2].strip()
    if parent.method == "SteadyState":
        return 1
    if named == "(last)":
        return len(parent.settings.children("TimeIncrements/TimeSteps/TimeStep")) or None
    return int(named) if named.isdigit() else None


def _stored_by(parent: Analysis, analysis: Analysis, results: Results) -> Array | None:
    """The pressures among a SEEP/W parent's own results, at the step that the analysis names."""
    covers = parent.assigned("Material").keys() >= analysis.assigned("Material").keys()
    if parent.kind != "SEEP/W" or parent.geometry_number != analysis.geometry_number or not covers:
        return None
    step = _named_step(parent, analysis)
    if step is None and results.steps > 1:  # only its results say which step is the worst
        step = results.step
    return None if step is None else results.pressures_of(parent, step)
