"""pf on a converged mesh, from a few failures that are solved again on a finer one."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from statistics import NormalDist

import attrs
import numpy as np

from slipfield import Array, Estimate, Json, Problem, capability
from slipfield_methods._normal_tables import GivenRows
from slipfield_methods._problems import fs_limit
from slipfield_methods._tally import all_of
from slipfield_methods.mesh._pairing import Pairing
from slipfield_reliability._additions import (
    with_first_warnings,
    with_warnings,
)
from slipfield_reliability._analyses import analysis_key
from slipfield_reliability._intervals import Z95
from slipfield_reliability._observations import OBSERVATIONS
from slipfield_reliability._probability import probability, reliability_index
from slipfield_reliability._streams import Stream

# The first three are judgements, which keep the correction cheaper than the run that it corrects.
_PILOT = {"type": "auto", "target_cov": 0.15}
_ROUND, _MOST_PAIRED = 16, 64  # realisations, each of which is solved twice on the finer mesh
_ENOUGH = 0.5  # the pairs' sampling error may be this share of the extrapolation's error
_FEWEST_PAIRED = 3
_LEAST_SOLVED = 0.9  # of the pairs. If more have no FS, the rest are no fair sample.
_STEP = 1e-3  # in ln FS, for the derivative of g


@attrs.frozen
class _Drop:
    """By how much ln FS on this mesh is above its value on a converged one."""

    measured: float
    """As far as the finer mesh."""
    whole: float
    reach: float
    """Either side of ``whole``, for 95 %."""
    solves: int


def on_converged_mesh(problem: Problem, run: Callable[[Problem], Estimate]) -> Estimate:
    """Run a method with FS reduced by the mesh's error, and widen its interval for what is not
    known of that error."""
    finer_options, ratio = capability(problem.solver, "finer")
    key = analysis_key(problem)
    # A problem that has a factor, even of one, is not corrected again.
    uncorrected = problem.corrected(1.0)
    for_pilot: dict[str, object] = {f"{key}.method": _PILOT}
    for kind in sorted(OBSERVATIONS & problem.analysis.extras.keys()):
        for_pilot[f"{key}.{kind}"] = None
    coarse = uncorrected.vary(for_pilot)
    pilot = coarse.analysis.method.run(coarse)
    if pilot.status == "partial":
        return Estimate(status="partial")

    if 0 < (pilot.pf or 0) < 0.5 and "failures" in pilot.arrays:
        rows, beta = pilot.arrays["failures"], pilot.beta
    else:
        rows, beta = coarse.normals(0, _MOST_PAIRED, Stream.MESH_CORRECTION), None
    fs, margins = _fs_and_margins(coarse, rows)
    beta, deviation = _equivalent_normal(margins, beta)
    _, order = np.unique(abs(margins), return_index=True)  # nearest to failing first, each once
    order = order[np.isfinite(margins[order])]

    drop = None
    if len(order) >= _FEWEST_PAIRED and deviation > 0:
        changes = {f"{key}.solver.{name}": value for name, value in finer_options.items()}
        fine = coarse.vary(changes)
        drop = _measure_drop(coarse, fine, rows[order], fs[order], beta / deviation, ratio)
    if drop is None:
        return _not_corrected(run(uncorrected))
    estimate = run(problem.corrected(math.exp(-drop.whole)))
    return _with_correction(estimate, pilot, drop, deviation, ratio)


def as_corrected(problem: Problem, details: Mapping[str, Json]) -> Problem:
    """The problem with the factor on FS, if any, under which a result's failures were found."""
    if "mesh_correction" in details:
        return problem.corrected(details["mesh_correction"]["fs_factor"])
    nested = details.get("reliability")  # those of the method that a design ran
    return as_corrected(problem, nested) if isinstance(nested, Mapping) else problem


def _fs_and_margins(problem: Problem, rows: Array) -> tuple[Array, Array]:
    """FS (n,), and by how much ln FS could fall before g reached zero."""
    found = problem.evaluate(rows)
    assert found.fs is not None
    rate = found.fs  # at which g grows with ln FS
    if fs_limit(problem) is None:
        rate = (problem.corrected(1 + _STEP).evaluate(rows).g - found.g) / _STEP
    with np.errstate(divide="ignore", invalid="ignore"):
        return found.fs, -np.log1p(-found.g / rate)


def _equivalent_normal(margins: Array, beta: float | None) -> tuple[float, float]:
    """β and the standard deviation of the normal that the margins are like near zero.

    With a β, the margins are those of failures. Without, they are of plain samples.
    """
    margins = margins[np.isfinite(margins)]
    if len(margins) < _FEWEST_PAIRED:
        return 0.0, 0.0
    if beta is None:
        deviation = float(margins.std(ddof=1))
        return float(np.clip(margins.mean() / (deviation or 1), -6, 6)), deviation
    # How far the mean failure of a standard normal lies beyond β.
    mean_excess = NormalDist().pdf(beta) / probability(beta) - beta
    return beta, -float(margins.clip(max=0).mean()) / mean_excess


def _measure_drop(
    coarse: Problem, fine: Problem, rows: Array, fs: Array, density_slope: float, ratio: float
) -> _Drop | None:
    """Solve the rows on the finer mesh until the mean drop of ln FS is known well enough.

    A scatter s in the drop adds to pf as would a further drop of ``density_slope`` s² / 2, that
    being the rate at which the logarithm of ln FS's density grows at failure.
    """
    pairing = Pairing(coarse, fine)
    further = 1 / (ratio - 1)  # the error of a collapse load is proportional to the element size
    drops = np.empty((0, 2))
    for start in range(0, min(len(rows), _MOST_PAIRED), _ROUND):
        stop = start + _ROUND
        finer_fs = _solve_twice(fine, pairing, rows[start:stop], start)
        with np.errstate(divide="ignore", invalid="ignore"):
            drops = np.vstack([drops, np.log(fs[start:stop, None] / finer_fs)])
        solved = drops[np.isfinite(drops).all(axis=1)]
        if len(solved) < max(_LEAST_SOLVED * len(drops), _FEWEST_PAIRED):
            return None
        for_scatter = density_slope * (solved - solved.mean()) ** 2 / 2
        by_row = (solved + for_scatter).mean(axis=1)
        measured = float(by_row.mean())
        sampling = Z95 * (1 + further) * float(by_row.std(ddof=1)) / math.sqrt(len(by_row))
        if sampling <= _ENOUGH * further * abs(measured):
            break
    reach = math.hypot(further * measured, sampling)
    return _Drop(measured, (1 + further) * measured, reach, drops.size)


def _solve_twice(fine: Problem, pairing: Pairing, u: Array, first_row: int) -> Array:
    """FS (n, 2) on the finer mesh, with the finer detail ξ and then -ξ.

    Most of the detail's effect then cancels in the mean.
    """
    detail = fine.normals(first_row, first_row + len(u), Stream.MESH_CORRECTION)
    both = np.stack([pairing(u, detail), pairing(u, -detail)], axis=1).reshape(2 * len(u), -1)
    solved = all_of(fine.sample(len(both), source=GivenRows.of(both)), len(both))
    return np.asarray(solved.fs).reshape(-1, 2)


def _with_correction(
    estimate: Estimate, pilot: Estimate, drop: _Drop, deviation: float, ratio: float
) -> Estimate:
    """The corrected estimate, with the wider interval and with what was done to it."""
    factor = math.exp(-drop.whole)
    correction: dict[str, object] = {
        "fs_factor": factor,
        "fs_factor_interval": [math.exp(-drop.whole + side * drop.reach) for side in (-1, 1)],
        "fs_factor_finer": math.exp(-drop.measured),
        "finer_solves": drop.solves,
        "sampling_interval": estimate.pf_interval and list(estimate.pf_interval),
    }
    sentence = (
        f"pf is corrected toward a converged mesh: {drop.solves} solves on a mesh {ratio:g} times "
        f"finer show that each FS must be multiplied by {factor:.3f}. The interval "
        "includes the doubt in that factor."
    )
    conditional = "plausibility" in estimate.details  # which the pilot is not
    if estimate.pf and pilot.pf and pilot.pf_interval and not conditional:
        on_mesh = probability(_finite_beta(estimate.pf) + drop.whole / deviation)
        on_mesh = float(np.clip(on_mesh, *pilot.pf_interval))
        correction["pf_on_mesh"] = on_mesh
        sentence += f" On this mesh alone pf is about {on_mesh:.2g}."
    return attrs.evolve(
        with_warnings(estimate, sentence),
        pf_interval=_widened_interval(estimate, pilot, drop, deviation),
        details={**estimate.details, "mesh_correction": correction},
    )


def _widened_interval(
    estimate: Estimate, pilot: Estimate, drop: _Drop, deviation: float
) -> tuple[float, float] | None:
    """The errors of sampling and of the drop are independent, so in β they add in quadrature."""
    if estimate.pf_interval is None:
        return None
    lower, upper = estimate.pf_interval
    rate = 1 / deviation  # at which β changes with ln FS
    if pilot.pf_interval and drop.whole:  # another way to fail may have taken over
        least_change = _finite_beta(pilot.pf_interval[1]) - _finite_beta(lower)
        rate = max(rate, least_change / abs(drop.whole))
    beta = _finite_beta(estimate.pf or upper)
    highest_beta = beta + math.hypot(_finite_beta(lower) - beta, rate * drop.reach)
    lowest_beta = beta - math.hypot(_finite_beta(upper) - beta, rate * drop.reach)
    least = probability(highest_beta) if lower > 0 else 0.0
    return least, probability(lowest_beta)


def _finite_beta(pf: float) -> float:
    return reliability_index(min(max(pf, 1e-300), 1 - 1e-16)) or 0.0


def _not_corrected(estimate: Estimate) -> Estimate:
    warning = (
        "pf is not corrected for the mesh, and its interval leaves that error out: too few "
        "realisations had an FS on both meshes, or g does not vary with FS. Compare a run with a "
        "smaller element_size."
    )
    return with_first_warnings(estimate, warning)
