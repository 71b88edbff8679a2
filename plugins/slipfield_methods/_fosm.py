"""The first-order second-moment method: a Taylor series about the means."""

from __future__ import annotations

import math
from typing import Any, Literal

import attrs
import numpy as np

from slipfield import Array, Estimate, Problem, StudyError, check_options, option
from slipfield_methods._common import has_field, not_converged, probability, require_randomness
from slipfield_methods._surface import difference_step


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
            "Of the central differences, in standard deviations; 1 is the usual hand method. If "
            "left out it is as small as the solver's noise allows",
            minimum=1e-6,
            maximum=3,
        ),
    )

    def check(self, problem: Problem) -> None:
        """Refuse a field, and a lognormal FS where failure is not a limit on FS."""
        require_randomness(problem)
        if has_field(problem):
            raise StudyError(
                "fosm varies each input as one number, so it cannot use a random field",
                "Remove field from this analysis, or use monte_carlo or subset, or form with a "
                "solver that has gradients, such as fe2d.",
            )
        if self.distribution == "lognormal" and _fs_limit(problem) is None:
            raise StudyError(
                "a lognormal β needs a factor of safety and its limit",
                'Use limit_state = "factor_of_safety", or distribution = "normal".',
                "distribution",
            )

    def run(self, problem: Problem) -> Estimate:
        """Evaluate at the means, and a step to either side of each."""
        names = [item.name for item in problem.inputs]
        means, stds = np.array([item.distribution.moments() for item in problem.inputs]).T
        step = self.step or difference_step(problem.noise)
        offsets = np.diag(step * stds)
        points = np.vstack([means, means + offsets, means - offsets])
        result = problem.evaluate_at(dict(zip(names, points.T, strict=True)))
        if not np.isfinite(result.g).all():
            return not_converged("g has no finite value at or beside the means. Use monte_carlo.")
        correlation = _physical_correlation(problem, means, stds)

        def spread(values: Array) -> tuple[float, Array]:
            """The standard deviation, and the change for one of each input's."""
            changes = np.subtract(*values[1:].reshape(2, -1)) / (2 * step)
            return math.sqrt(max(changes @ correlation @ changes, 0)), changes

        g_mean, (g_std, changes) = float(result.g[0]), spread(result.g)
        if g_std <= 1e-10 * abs(g_mean):
            return not_converged(
                "To first order g does not vary at the means, so fosm gives no β. "
                "Use form or monte_carlo."
            )
        details: dict[str, Any] = {"g_mean": g_mean, "g_std": g_std}
        shares = (changes**2 / (changes @ changes)).tolist()
        details["importance"] = dict(zip(names, shares, strict=True))
        betas = {"normal": g_mean / g_std}
        fs_mean = fs_std = None
        if result.fs is not None and np.isfinite(result.fs).all():
            fs_mean, fs_std = float(result.fs[0]), spread(result.fs)[0]
            if fs_mean and fs_std and (limit := _fs_limit(problem)):
                variance = math.log1p((fs_std / fs_mean) ** 2)
                betas["lognormal"] = (math.log(fs_mean / limit) - variance / 2) / variance**0.5
                details["summary"] = (
                    f"β is {betas['normal']:.3f} if FS is normal and "
                    f"{betas['lognormal']:.3f} if it is lognormal."
                )
        if (beta := betas.get(self.distribution)) is None:
            return not_converged("FS is zero at the means, so it cannot be lognormal.")
        for shape, value in betas.items():
            details |= {f"beta_{shape}": value, f"pf_{shape}": probability(value)}
        return Estimate(
            pf=probability(beta), beta=beta, fs_mean=fs_mean, fs_std=fs_std, details=details
        )


def _fs_limit(problem: Problem) -> float | None:
    return getattr(problem.analysis.limit_state, "fs_limit", None)


def _physical_correlation(problem: Problem, means: Array, stds: Array) -> Array:
    """The correlation of the inputs' values, by Gauss-Hermite quadrature over their normals."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(48)
    weights = weights / weights.sum()

    def standardised(index: int, z: Array) -> Array:
        return (problem.inputs[index].distribution.from_normal(z) - means[index]) / stds[index]

    result = np.eye(len(means))
    for i, j in np.argwhere(np.triu(problem.correlation * np.outer(stds, stds), 1)):
        rho = problem.correlation[i, j]
        paired = rho * nodes[:, None] + math.sqrt(max(1 - rho**2, 0)) * nodes
        result[i, j] = result[j, i] = (
            (weights * standardised(i, nodes)) @ standardised(j, paired) @ weights
        )
    return result
