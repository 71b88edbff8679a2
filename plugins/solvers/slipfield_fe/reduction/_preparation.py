"""Checking a model for ``fe2d`` or ``fe3d``, and preparing its solver with all that it offers."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import attrs

from slipfield import Batch, Json, Model, StudyError
from slipfield_fe.collapse._splitting import has_dilation
from slipfield_fe.limits._limits import Limits
from slipfield_fe.loading._line_loads import with_strips
from slipfield_fe.mesh._layout import Layout
from slipfield_fe.reduction._caveats import (
    VERDICTS_A_SOLVE,
    Details,
    assumptions,
    bound_dilation,
    compare_with_finer,
)
from slipfield_fe.reduction._listing import explain_zero, list_slides
from slipfield_fe.reduction._mesh_plan import MeshPlan
from slipfield_fe.reduction._options import StrengthReduction
from slipfield_fe.reduction._prepared import Prepared

_SMALL = 2500  # elements in a mesh that can be halved at little cost
_FEWEST_ROWS = 5  # in the slope's height, as in the default of fe3d. Fewer draw a warning
_ONLY_SPLITTING = frozenset(
    {"curved_strength", "tensile_strength", "reinforcement", "beams", "joints"}
)


def check(options: StrengthReduction, model: Model, *, solid: bool) -> None:
    """Refuse what the algorithm cannot do, and an element size that is too small for memory."""
    beyond = sorted(model.features & _ONLY_SPLITTING)
    if beyond and options.algorithm == "viscoplastic":
        problem = f"viscoplastic cannot take account of {' or '.join(beyond)}"
        raise StudyError(problem, 'Use algorithm = "splitting".', "algorithm")
    options._limits.check(model.sections[0])
    if options.element_size is not None:
        model, _ = with_strips(model)
        layout = Layout.for_slides(model, options.min_depth)
        MeshPlan.of(options, layout, solid=solid).check("element_size")


def prepare(options: StrengthReduction, model: Model, *, solid: bool) -> Prepared:
    """Mesh the model for ``fe2d`` or, if ``solid``, for ``fe3d``."""
    if not solid:
        model = attrs.evolve(model, sections=(model.section,))
    model, notes = with_strips(model)
    layout = Layout.for_slides(model, options.min_depth)
    plan = MeshPlan.of(options, layout, solid=solid)
    solver = plan.solver(options, "element_size")
    solver.warnings += [*layout.features.warnings, *notes, *assumptions(model)]
    solver.details["element_size"] = plan.size

    if model.joints:
        solver.allow_for_dilation(options._corrects_dilation)
    if options.algorithm == "splitting" and has_dilation(model):
        bound_dilation(solver)
    if options.mesh_check:
        solver.coarser = partial(_coarser, plan, solver), VERDICTS_A_SOLVE[options.algorithm]
    if options.mesh_error:
        _estimate_error(plan, solver)
    else:
        solver.warnings += _coarseness(plan)
    solver.details = Details(solver.details, partial(_at_means, plan, solver, model))
    return solver


def _at_means(plan: MeshPlan, solver: Prepared, surveyed: Model, means: Batch) -> dict[str, Json]:
    """The details that take solves. ``surveyed`` is the model before its lines were thinned."""
    options = solver.options
    if options.algorithm == "viscoplastic":  # it takes no limits, so it can find no other slide
        return {"warnings": explain_zero(solver, means, options._limits)}

    def within(limits: Limits) -> Prepared:
        mean_slope = attrs.evolve(surveyed, random=frozenset())
        layout = Layout.for_slides(mean_slope, limits.min_depth)
        other = plan.for_listing(layout).solver(options._within(limits), "element_size")
        if surveyed.joints:
            other.allow_for_dilation(options._corrects_dilation)
        return other

    return list_slides(solver, options._limits, within, means)


def _coarser(plan: MeshPlan, solver: Prepared) -> Prepared:
    """The solver on a mesh like this one, with elements about twice as large."""
    layout = plan.layout
    if plan.solid or layout.simple:
        doubled = attrs.evolve(plan, size=2 * plan.size, settled=None)
        return doubled.solver(solver.options, "mesh_check")
    mesh = layout.coarsen(solver.mesh)
    coarser = Prepared(solver.options, layout.model, mesh, layout.features, solver.patches)
    coarser.correction = solver.correction
    return coarser


def _estimate_error(plan: MeshPlan, solver: Prepared) -> None:
    """Extrapolate to no element size. The error of a collapse load is proportional to it.

    The finer mesh is also offered to the method, which can then correct pf.
    """
    ratio = 1.5 if plan.solid or len(solver.cells) > _SMALL else 2.0
    size, passes = plan.size / ratio, solver.details.get("refinements", 0)
    finer_plan = attrs.evolve(plan, size=size, passes=passes, settled=None)
    finer = finer_plan.solver(solver.options, "mesh_error")
    finer.correction = solver.correction
    solver.finer = {"element_size": size, "refinements": passes, "mesh_error": False}, ratio
    compare_with_finer(solver, finer, ratio)


def _coarseness(plan: MeshPlan) -> Iterator[str]:
    """A warning if the elements are large for the slope, and are not refined."""
    height = plan.layout.model.sections[0].height
    if height and not plan.passes and plan.size > 1.001 * height / _FEWEST_ROWS:
        yield (
            f"Elements of {plan.size:.3g} m are coarse for a slope {height:.3g} m high, and a "
            "coarse mesh overstates FS. Set mesh_error = true to see by how much."
        )
