"""Reading the moments, the density of FS and pf from a chaos that has been solved."""

from __future__ import annotations

import attrs
import numpy as np

from slipfield import Estimate, Problem
from slipfield_reliability._additions import (
    with_details,
    with_first_warnings,
)
from slipfield_reliability._probability import reliability_index
from slipfield_sfem._surrogate import (
    Sample,
    Surrogate,
    density,
    failure_probability,
    find_tail,
    read,
)
from slipfield_sfem._system import LinearSolver
from slipfield_sfem._verification import moments, spoilt_by_tails, verify

_ADVICE = "Raise the order, or use form or a sampling method for pf."


def conclude(
    problem: Problem,
    solver: LinearSolver,
    surrogate: Surrogate,
    count: int,
    start: Estimate,
    diverges: bool,
) -> Estimate:
    """Read the result. A chaos ``diverges`` with its order if a modulus is often negative."""
    tail = find_tail(problem, surrogate)
    shift = np.zeros(problem.dimension) if tail is None else tail.normals
    plain = read(problem, surrogate, count, shift)
    if spoilt_by_tails(problem, solver, plain):
        text = "A few true solves show that the chaos is far out at its extremes"
        if diverges:
            return with_first_warnings(start, f"{text}. Use a lognormal modulus, or monte_carlo.")
        start = with_first_warnings(
            start, f"{text}, so the spread of FS is rough. Raise the order."
        )
    result = _with_moments(start, plain)

    samples = [plain, read(problem, surrogate, count // 2, shift, shifted=True)]
    pf, error, failures = failure_probability(samples, shift)
    unknown = sum(int(np.isnan(sample.readings["g"]).sum()) for sample in samples)
    if unknown:
        result = with_first_warnings(
            result, f"g is not a number at {unknown:,} points, counted as failures."
        )
        if unknown > failures / 2:
            return with_first_warnings(
                result, "Most of the failures have no value of g, so there is no pf."
            )
    if tail is not None:
        checked, doubts = verify(problem, solver, tail.normals, tail.g, tail.slope, _ADVICE)
        result = with_details(with_first_warnings(result, *doubts), **checked)

    # The 95 % interval. An outcome that was never seen is bounded by the count alone.
    unseen = 1 - 0.025 ** (1 / count)
    if pf == 0:
        interval = (0.0, unseen)
        text = f"No point failed, which gives only the upper bound pf < {unseen:.1g}."
        result = with_first_warnings(result, text)
    elif pf == 1:
        interval = (1 - unseen, 1.0)
    else:
        interval = (max(pf - 1.96 * error, 0.0), min(pf + 1.96 * error, 1.0))
    summary = (
        f"pf assumes that the order-{start.details['order']} chaos holds for the displacements "
        "out to failure. Its interval is the error of reading that chaos, not of cutting it short."
    )
    result = with_details(result, summary=summary)
    return attrs.evolve(
        result, status="ok", pf=pf, pf_interval=interval, beta=reliability_index(pf)
    )


def _with_moments(estimate: Estimate, sample: Sample) -> Estimate:
    """The estimate with the moments of each response, and the density of FS."""
    found = {}
    for name, values in sample.readings.items():
        with np.errstate(invalid="ignore"):
            found[name] = moments(float(values.mean()), float(values.std()))
    arrays = dict(estimate.arrays)
    curve = density(sample.readings["fs"])
    if curve is not None:
        arrays["density"] = curve
    fs = found["fs"]
    estimate = with_details(estimate, moments=found)
    return attrs.evolve(estimate, fs_mean=fs["mean"], fs_std=fs["std"], arrays=arrays)
