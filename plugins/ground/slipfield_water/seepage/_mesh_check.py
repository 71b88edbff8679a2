"""Whether the mesh of a transient flow serves the realisations that fail.

It follows the flow at mean values, but pf comes from wetter ones. Where a front reaches the water
table, a slight error in its depth is a large one in the pressure, which the heads' curvature does
not show. So a few failures are solved again on a finer mesh.
"""

from __future__ import annotations

import attrs
import numpy as np

from slipfield import AnalysisResult, Problem, capability, report_stage
from slipfield_water.seepage._source import ON_FINER_MESH, TransientSource
from slipfield_water.seepage.heave._solver import Heave

_FAILURES = 4
"""A judgement. With its meshing, the check then costs about fifty realisations."""
_MOST_CHANGE = 0.01
"""In their mean FS, as a share. It is about the solvers' own accuracy."""
_FINE_ENOUGH = 0.5
"""Times the default size. A mesh that is so fine is not checked, since that would be dear."""


def with_check_of_mesh(problem: Problem, result: AnalysisResult) -> AnalysisResult:
    """The result with how its failures' FS changes on a finer mesh, and a warning if by much."""
    source = problem.model.parts.get("seepage")
    if not isinstance(source, TransientSource) or source.domain.confined:
        return result
    if problem.solver is None or isinstance(problem.analysis.solver, Heave):
        return result  # heave has a check of its own
    failures = result.arrays.get("failures", result.arrays.get("design_points", np.zeros((0, 0))))
    if not len(failures) or source.domain.coarseness <= _FINE_ENOUGH:
        return result

    report_stage("checking the seepage mesh")
    subject = capability(problem.analysis.method, "subject")
    problem = subject(problem) if subject else problem
    changes = result.details.get("changes")  # those of a design
    problem = problem.vary(changes) if changes else problem
    assert problem.solver is not None
    batch = problem.batch(failures[:_FAILURES, : problem.dimension])
    finer = attrs.evolve(batch, values={**batch.values, ON_FINER_MESH: np.ones((1, 1))})
    fs, finer_fs = (problem.solver.solve(each).fs for each in (batch, finer))

    known = np.isfinite(fs) & np.isfinite(finer_fs) & (fs > 0)
    if not known.any():
        warning = (
            "The seepage mesh could not be checked, since no failure has an FS on a finer one."
        )
        return attrs.evolve(result, warnings=(*result.warnings, warning))
    change = float(np.mean(finer_fs[known] / fs[known]) - 1)
    result = attrs.evolve(result, details={**result.details, "seepage_mesh_change": change})
    if abs(change) <= _MOST_CHANGE:
        return result
    way, error = ("lower", "low") if change < 0 else ("higher", "high")
    warning = (
        f"On a finer seepage mesh, the realisations that fail have an FS that is "
        f"{100 * abs(change):.1f} % {way}, so pf is too {error}. "
        f"Give seepage.element_size = {source.domain.size / 2:.2g}."
    )
    return attrs.evolve(result, warnings=(warning, *result.warnings))
