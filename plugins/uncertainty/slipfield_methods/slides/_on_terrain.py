"""Where the slides of a 3-D analysis lie: maps of FS and of pf, and the size of what fails."""

from __future__ import annotations

import numpy as np

from slipfield import AnalysisResult, Array, Problem, capability, report_stage
from slipfield_geometry._bodies import body_of
from slipfield_ground._terrain import terrain_of
from slipfield_methods.slides._measuring import SlideMeasurer, failing_rows
from slipfield_reliability._additions import (
    with_arrays,
    with_details,
    with_first_warnings,
    with_warnings,
)
from slipfield_reliability._analyses import subject_of
from slipfield_results._slides import MUCH_SMALLER, two_figures

_MEASURED = 7  # failures, of which the median's volume is taken


def with_fs_map(problem: Problem, result: AnalysisResult) -> AnalysisResult:
    """The result with ``fs_map`` among its arrays, if the solver was asked for one."""
    fs_map = capability(problem.solver, "fs_map")
    if fs_map is None:
        return result
    report_stage("mapping the least FS")
    least = np.asarray(fs_map(problem.batch()), float)
    return with_arrays(result, fs_map=least)


def with_pf_map(problem: Problem, result: AnalysisResult) -> AnalysisResult:
    """The result with a ``pf_map`` beside its map of FS, unless its pf is that of a design."""
    if "fs_map" not in result.arrays or not result.pf or result.details.get("changes"):
        return result
    if "failures" not in result.arrays:
        warning = "There is no map of pf, since this method keeps no failures. auto does."
        return with_warnings(result, warning)
    report_stage("mapping pf")
    subject = subject_of(problem)
    shares, count = _shares(subject, result.arrays["failures"][:, : subject.dimension])
    if not count:
        return result
    return with_details(with_arrays(result, pf_map=result.pf * shares), mapped_failures=count)


def _shares(problem: Problem, failures: Array) -> tuple[Array, int]:
    """The share (nz, nx) of the failures whose slide takes each node, and how many had a slide."""
    terrain = terrain_of(problem.model)
    rows, repeats = np.unique(failures, axis=0, return_counts=True)
    taken = np.zeros(terrain.known.size)
    count = 0
    for mechanism, repeat in zip(SlideMeasurer(problem).solve(rows), repeats, strict=True):
        body = body_of(mechanism, terrain)
        if body:
            taken[body.nodes_under()] += repeat
            count += int(repeat)
    shares = taken.reshape(terrain.known.shape) / max(count, 1)
    return np.where(terrain.known, shares, np.nan), count


def with_volume_warning(problem: Problem, result: AnalysisResult) -> AnalysisResult:
    """The result, with a warning if its pf on a terrain comes mostly from much smaller slides."""
    if not (result.pf and problem.model.terrain and capability(problem.solver, "mechanism")):
        return result
    problem = subject_of(problem, result.details.get("changes"))
    rows = failing_rows(problem, result.arrays)[:_MEASURED]
    if not len(rows):
        return result
    report_stage("measuring the slides that fail")
    at_means = capability(problem.solver, "mechanism")(problem.batch()).details.get("volume")
    solved = SlideMeasurer(problem).solve(rows)
    volumes = [each.details["volume"] for each in solved if each.details.get("volume")]
    if not (at_means and volumes) or np.median(volumes) >= MUCH_SMALLER * at_means:
        return result
    warning = (
        f"pf comes mostly from slides of about {two_figures(float(np.median(volumes)))} m³, while "
        f"the FS at mean values belongs to one of {two_figures(at_means)} m³. If such small slides "
        "do not count, leave them out with the solver's volume or min_depth."
    )
    return with_first_warnings(result, warning)
