"""The first-order second-moment method: a Taylor series about the means."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import ClassVar, Literal

import attrs
import numpy as np

from slipfield import (
    Array,
    Distribution,
    Estimate,
    Evaluation,
    Problem,
    StudyError,
    check_options,
    option,
)
from slipfield_methods._estimates import FIELD_WARNING, not_converged
from slipfield_methods._problems import fs_limit, has_field, require_randomness, require_smooth
from slipfield_methods.design_points._probes import dormant_input_paths, input_directions
from slipfield_methods.design_points._sensitivities import mixing_matrix
from slipfield_methods.design_points._surface import difference_step, require_gradient
from slipfield_reliability._hlrf import length
from slipfield_reliability._probability import probability
from slipfield_results import rounded

_FARTHEST = 8.0  # standard deviations, beyond which nothing is solved: pf would be under 1e-15
_QUADRATURE_NODES = 48


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Fosm:
    """First-order second-moment method: the mean and spread of FS from a Taylor series."""

    distribution: Literal["normal", "lognormal"] = attrs.field(
        default="normal",
        metadata=option("The shape assumed for FS in pf and β; the details give both"),
    )
    step: float | None = attrs.field(
        default=None,
        metadata=option(
            "The step of the central differences, in standard deviations; 1 is the usual hand "
            "method. If left out it is as small as the solver's noise allows",
            minimum=1e-6,
            maximum=3,
        ),
    )

    depends_on: ClassVar[str] = "inputs"
    draws_samples: ClassVar[bool] = False

    def check(self, problem: Problem) -> None:
        """Refuse too large a field, and a lognormal FS where failure is not a limit on FS."""
        require_smooth(problem)
        require_randomness(problem)
        if has_field(problem):
            require_gradient(problem)
        if self.distribution == "lognormal" and fs_limit(problem) is None:
            raise StudyError(
                "a lognormal β needs a factor of safety and its limit",
                'Use limit_state = "factor_of_safety", or distribution = "normal".',
                "distribution",
            )

    def run(self, problem: Problem) -> Estimate:
        """Evaluate at the means, and a step to either side of them."""
        expand = _along_fields if has_field(problem) else _along_inputs
        series = expand(problem, self.step or difference_step(problem.noise))
        g, fs = series.result.g, series.result.fs
        if not np.isfinite(g).all():
            return not_converged("g has no finite value at or beside the means. Use monte_carlo.")
        g_mean, g_std = series.moments(g)
        if g_std <= 1e-10 * abs(g_mean):
            return not_converged(
                "To first order g does not vary at the means, so fosm gives no β. "
                "Use form or monte_carlo."
            )

        betas = {"normal": g_mean / g_std}
        fs_mean = fs_std = None
        if fs is not None and np.isfinite(fs).all():
            fs_mean, fs_std = series.moments(fs)
        limit = fs_limit(problem)
        if fs_mean and fs_std and limit:
            variance = math.log1p((fs_std / fs_mean) ** 2)  # of ln FS
            betas["lognormal"] = (math.log(fs_mean / limit) - variance / 2) / variance**0.5
        if self.distribution not in betas:
            return not_converged("FS is zero at the means, so it cannot be lognormal.")
        beta = betas[self.distribution]

        changes = series.changes(g)
        alpha = -changes @ series.directions
        alpha /= length(alpha) or 1
        details: dict[str, object] = {
            "summary": _summary(betas),
            "g_mean": g_mean,
            "g_std": g_std,
            "importance": _importance(problem, alpha if has_field(problem) else changes),
        }
        for shape, value in betas.items():
            details |= {f"beta_{shape}": value, f"pf_{shape}": probability(value)}
        return Estimate(
            pf=probability(beta),
            beta=beta,
            fs_mean=fs_mean,
            fs_std=fs_std,
            warnings=_warnings_from_true_solves(problem, alpha, beta),
            details=details,
        )


def _summary(betas: Mapping[str, float]) -> str:
    if "lognormal" not in betas:
        return "pf assumes that g is normal, and that there is one way to fail."
    return (
        f"β is {rounded(betas['normal'], 'beta')} if FS is normal and "
        f"{rounded(betas['lognormal'], 'beta')} if it is lognormal."
    )


@attrs.frozen(eq=False)
class _Series:
    """Solves at the means, then a step along each of m directions, then a step back."""

    result: Evaluation
    step: float
    directions: Array
    """(m, k): the standard normals that each step is a measure of."""
    correlation: Array
    """(m, m), between the steps."""

    def changes(self, values: Array) -> Array:
        """The change (m,) for one standard deviation."""
        ahead, behind = values[1:].reshape(2, -1)
        return (ahead - behind) / (2 * self.step)

    def moments(self, values: Array) -> tuple[float, float]:
        """The mean and the standard deviation."""
        changes = self.changes(values)
        variance = float(changes @ self.correlation @ changes)
        return float(values[0]), math.sqrt(max(variance, 0))


def _along_inputs(problem: Problem, step: float) -> _Series:
    """Move one input at a time."""
    names = [item.name for item in problem.inputs]
    means, stds = np.array([item.distribution.moments() for item in problem.inputs]).T
    offsets = np.diag(step * stds)
    points = np.vstack([means, means + offsets, means - offsets])
    result = problem.evaluate_at(dict(zip(names, points.T, strict=True)))
    return _Series(
        result, step, mixing_matrix(problem), _physical_correlation(problem, means, stds)
    )


def _along_fields(problem: Problem, step: float) -> _Series:
    """Take each cell as the mean plus std times its Gaussian, and move one normal at a time.

    With the solver's gradient, one direction for each input holds all of its variance. That is
    found at the medians, which errs only by the square of the angle from that at the means.
    """
    if problem.has_gradient:
        _, gradients = problem.gradient(np.zeros(problem.dimension))
        gradient = np.nan_to_num(gradients[0])
        directions = np.zeros((len(problem.inputs), problem.dimension))
        for row, item in zip(directions, problem.inputs, strict=True):
            row[item.columns] = gradient[item.columns] / (length(gradient[item.columns]) or 1)
    else:
        directions = np.eye(problem.dimension)
    u = step * np.vstack([0 * directions[0], directions, -directions])
    gaussians = problem.gaussians(u)
    values = {}
    for item in problem.inputs:
        values[item.name] = _linear(item.distribution, gaussians[item.name])
    return _Series(problem.evaluate_at(values), step, directions, np.eye(len(directions)))


def _linear(distribution: Distribution, z: Array) -> Array:
    """Values (n, m) that are linear in z about its first row, which is zero unless the field is
    conditioned. In a conditioned field the mean moves with the median, and std with the slope."""
    mean, std = distribution.moments()
    if z[0].any():
        around = np.array([[-0.01], [0], [0.01]])
        low, median, high = distribution.from_normal(around + z[0])
        usual_low, usual_median, usual_high = distribution.from_normal(around)
        mean = mean + median - usual_median
        std = std * (high - low) / (usual_high - usual_low or 1)
    return mean + std * (z - z[0])


def _importance(problem: Problem, changes: Array) -> dict[str, float]:
    """Each input's share of the squared changes (k,)."""
    squares = np.square(changes) / (changes @ changes)
    return {item.name: float(squares[item.columns].sum()) for item in problem.inputs}


def _warnings_from_true_solves(problem: Problem, alpha: Array, beta: float) -> tuple[str, ...]:
    """Solve a little short of where the series puts failure, and a little beyond it.

    Those places lie where pf would be about twice and half as great. The nearer distance is also
    tried along each input and on the way to it, for another way to fail.
    """
    side = math.copysign(1, beta)
    margin = 0.7 / max(abs(beta), 1)  # about ln 2 / β
    near, far = np.minimum([abs(beta) - margin, abs(beta) + margin], _FARTHEST)
    probes = [side * np.outer([far, near], alpha)]
    if near > 0 and len(problem.inputs) > 1:
        probes.append(near * input_directions(problem))
    if near > 0 and alpha.any():
        for path in dormant_input_paths(problem, side * alpha, near):
            shrink = np.minimum(near / np.linalg.norm(path, axis=1), 1)
            probes.append(path * shrink[:, None])
    crossed = problem.evaluate(np.vstack(probes), verdict_only=True).failed == (side > 0)
    crosses_early = crossed[1:].any()
    crosses_late = far < _FARTHEST and not crossed[0]

    warnings = [FIELD_WARNING] if has_field(problem) else []
    if not crosses_early and not crosses_late:
        return tuple(warnings)
    if crosses_early == (side > 0):
        way = "too low"
    elif has_field(problem):
        way = "out"  # since the field errs the other way
    else:
        way = "too high"
    warnings.append(
        f"True solves show that pf is probably far {way}: g does not have the "
        "distribution that fosm assumes. Use form or a sampling method."
    )
    return tuple(warnings)


def _physical_correlation(problem: Problem, means: Array, stds: Array) -> Array:
    """The correlation of the inputs' values, by Gauss-Hermite quadrature over their normals."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(_QUADRATURE_NODES)
    weights = weights / weights.sum()

    def standardised(index: int, z: Array) -> Array:
        return (problem.inputs[index].distribution.from_normal(z) - means[index]) / stds[index]

    correlation = np.eye(len(means))
    correlated_pairs = np.argwhere(np.triu(problem.correlation * np.outer(stds, stds), 1))
    for i, j in correlated_pairs:
        rho = problem.correlation[i, j]
        paired = rho * nodes[:, None] + math.sqrt(max(1 - rho**2, 0)) * nodes
        mean_product = (weights * standardised(i, nodes)) @ standardised(j, paired) @ weights
        correlation[i, j] = correlation[j, i] = mean_product
    return correlation
