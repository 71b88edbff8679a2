"""Whether the mesh of a transient flow serves the figures that an analysis gives.

Where a front reaches the water table, a slight error in its depth is a large one in the pressure,
which the heads' curvature does not show. Besides, the mesh follows the flow at mean values, but pf
comes from wetter ones. So FS itself is found again on another mesh.
"""

from __future__ import annotations

import attrs
import numpy as np

from slipfield import AnalysisResult, Batch, Problem, report_stage
from slipfield_reliability._analyses import subject_of
from slipfield_water.seepage._heave import Heave
from slipfield_water.seepage._source import COARSER, FINER, MESH_SCALE, TransientSource

_FAILURES = 4
"""A judgement. With its meshing, the check then costs about fifty realisations."""
_MOST_CHANGE = 0.01
"""In FS, as a share. It is about the solvers' own accuracy."""
_FINE_ENOUGH = 0.5
"""Times the default size. A mesh that is so fine is not checked, since that would be dear."""


def with_check_of_mesh(problem: Problem, result: AnalysisResult) -> AnalysisResult:
    """The result with how FS changes on a finer mesh, and a warning if by much.

    It is the FS of a few failures or, if the method kept none, that at mean values.
    """
    source = problem.model.parts.get("seepage")
    if not isinstance(source, TransientSource):
        return result
    if source.domain.confined or source.domain.coarseness <= _FINE_ENOUGH:
        return result
    if problem.solver is None or isinstance(problem.analysis.solver, Heave):
        return result  # heave has a check of its own
    failures = result.arrays.get("failures", result.arrays.get("design_points", np.zeros((0, 0))))
    if not len(failures) and not result.fs:
        return result

    report_stage("checking the seepage mesh")
    subject = subject_of(problem, result.details.get("changes"))
    if len(failures):
        batch = subject.batch(failures[:_FAILURES, : subject.dimension])
    else:
        batch = subject.batch()
        # A coarser mesh costs far less than a finer one, and its FS usually differs by more.
        if abs(_change(subject, batch, COARSER)) <= _MOST_CHANGE:
            return result

    change = _change(subject, batch, FINER)
    if np.isnan(change):
        warning = "The seepage mesh could not be checked, since no FS was found on a finer one."
        return attrs.evolve(result, warnings=(*result.warnings, warning))
    result = attrs.evolve(result, details={**result.details, "seepage_mesh_change": change})
    if abs(change) <= _MOST_CHANGE:
        return result
    warning = _warning(change, source.domain.size, of_failures=bool(len(failures)))
    return attrs.evolve(result, warnings=(warning, *result.warnings))


def _change(problem: Problem, batch: Batch, scale: float) -> float:
    """The mean change of FS, as a share, on elements ``scale`` times as large. NaN if unknown."""
    assert problem.solver is not None
    scaled = attrs.evolve(batch, values={**batch.values, MESH_SCALE: np.full((1, 1), scale)})
    fs = problem.solver.solve(batch).fs
    other_fs = problem.solver.solve(scaled).fs
    known = np.isfinite(fs) & np.isfinite(other_fs) & (fs > 0)
    if not known.any():
        return np.nan
    return float(np.mean(other_fs[known] / fs[known]) - 1)


def _warning(change: float, size: float, *, of_failures: bool) -> str:
    way, error = ("lower", "low") if change < 0 else ("higher", "high")
    amount = f"{100 * abs(change):.1f} % {way}"
    if of_failures:
        found = f"the realisations that fail have an FS that is {amount}, so pf is too {error}"
    else:
        found = f"FS at mean values is {amount}"
    return f"On a finer seepage mesh, {found}. Give seepage.element_size = {FINER * size:.2g}."
