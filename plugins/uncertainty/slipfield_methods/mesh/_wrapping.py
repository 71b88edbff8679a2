"""What a sampling method does about its mesh: it corrects pf if asked to, and otherwise checks."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from typing import TypeAlias

import numpy as np

from slipfield import Array, Estimate, Problem, capability, report_stage
from slipfield_methods._estimates import as_interrupted
from slipfield_methods.mesh._check import MOST_NEAR_FAILURE, checked
from slipfield_methods.mesh._correction import on_converged_mesh
from slipfield_reliability._additions import with_warnings
from slipfield_reliability._streams import Stream

NearFailure: TypeAlias = Callable[[Problem, Estimate], Array]
"""Gives a run's realisations (n, k) that fail or nearly do, the most telling first."""

# One method may run another, or itself again. Only the outermost checks the mesh.
_check_is_pending: ContextVar[bool] = ContextVar("mesh_check", default=False)


def has_mesh_error(problem: Problem) -> bool:
    """Whether the solver offers another mesh, and no method further out is already using it."""
    offered = capability(problem.solver, "finer") or capability(problem.solver, "coarser")
    return bool(offered) and problem.fs_factor is None and not _check_is_pending.get()


def kept_failures(problem: Problem, estimate: Estimate) -> Array:
    """The failures (n, k) that a method kept, each once."""
    rows = estimate.arrays.get("failures", np.empty((0, problem.dimension)))
    distinct = {row.tobytes(): row for row in rows}
    return np.array(list(distinct.values())).reshape(-1, rows.shape[1])


def beside_design_points(problem: Problem, estimate: Estimate) -> Array:
    """Realisations on the plane at the nearest design point, which by itself is too smooth."""
    if "design_points" not in estimate.arrays:
        return kept_failures(problem, estimate)
    point = estimate.arrays["design_points"][0]
    noise = problem.normals(0, MOST_NEAR_FAILURE, Stream.BESIDE_DESIGN_POINT)
    out_of_plane = np.outer(noise @ point / (point @ point), point)
    return point + noise - out_of_plane


def with_mesh_error(
    problem: Problem, run: Callable[[Problem], Estimate], near_failure: NearFailure = kept_failures
) -> Estimate:
    """Run a method, and correct pf for the mesh if that was asked for, or else check the mesh."""
    if capability(problem.solver, "finer"):
        return on_converged_mesh(problem, run)
    evaluations_before = problem.evaluations
    token = _check_is_pending.set(True)
    try:
        estimate = run(problem)
    finally:
        _check_is_pending.reset(token)
    if estimate.pf is None:
        return estimate
    if estimate.status == "ok":
        with suppress(KeyboardInterrupt):
            report_stage("checking the mesh")
            evaluations = problem.evaluations - evaluations_before
            return checked(problem, estimate, near_failure(problem, estimate), evaluations)
    warning = "The run was stopped before its mesh was checked."
    return as_interrupted(with_warnings(estimate, warning))
