"""Which of a study's inputs an analysis reads."""

from __future__ import annotations

from slipfield._contracts.capabilities import capability
from slipfield._problems.plan import Plan
from slipfield._studies.checks import names_used
from slipfield._studies.inputs import Input, key_in_material


def inputs_read(plan: Plan) -> dict[str, Input]:
    """The inputs that the solver or the limit state may read, by name."""
    named = names_used(plan.analysis.limit_state, frozenset([*plan.given, "fs"]))
    return {
        name: given
        for name, given in plan.given.items()
        if named is None or name in named or _solver_reads(plan, name)
    }


def meant_for_solver(plan: Plan) -> list[str]:
    """The names of what a user would expect any solver to read: the soils and the extrusion."""
    if plan.analysis.solver is None:
        return []
    model = plan.resolved.model
    names = [name for name, given in plan.given.items() if given.material and name in model.means]
    return [*names, "extrusion"] if model.stations else names


def names_read(plan: Plan) -> list[str]:
    """The names of the inputs that are read, with the extrusion unless the solver ignores it."""
    names = list(inputs_read(plan))
    is_given = "extrusion" in meant_for_solver(plan)
    if is_given and "extrusion" not in capability(plan.analysis.solver, "ignores"):
        names.append("extrusion")
    return names


def _solver_reads(plan: Plan, name: str) -> bool:
    solver = plan.analysis.solver
    if solver is None:
        return False
    if capability(solver, "standalone"):
        return True
    ignored = set(capability(solver, "ignores"))
    if name not in plan.resolved.random:
        ignored.update(capability(solver, "ignores_fixed"))
    return name in plan.resolved.model.means and key_in_material(plan.given[name]) not in ignored
