"""The second-order reliability method."""

from __future__ import annotations

from statistics import NormalDist
from typing import ClassVar

import attrs
import numpy as np

from slipfield import Array, Estimate, Problem, StudyError, check_options
from slipfield_methods._estimates import not_converged
from slipfield_methods._problems import is_formula, require_smooth
from slipfield_methods.approximations._form import Form, first_order, survey_for
from slipfield_methods.design_points._doubts import obstacle_to_design_point, one_sided_details
from slipfield_methods.design_points._paraboloid import (
    asymptotic_probability,
    paraboloid_probability,
)
from slipfield_methods.design_points._surface import Surface
from slipfield_methods.design_points._survey import tangents
from slipfield_reliability._hlrf import Plane
from slipfield_reliability._probability import probability, reliability_index

# The curvatures of k variables take k (k - 1) evaluations: at most 3,540 solves, or 39,800.
_MOST_VARIABLES, _MOST_IN_A_FORMULA = 60, 200


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Sorm(Form):
    """Second-order reliability method: FORM, corrected for the limit state's curvature."""

    honours: ClassVar[frozenset[str]] = frozenset()

    def check(self, problem: Problem) -> None:
        """Refuse a problem with too many curvatures to measure."""
        require_smooth(problem)  # first, since fewer variables would not help
        most = _MOST_IN_A_FORMULA if is_formula(problem) else _MOST_VARIABLES
        if problem.dimension > most:
            raise StudyError(
                f"sorm measures curvature between every pair of variables, and "
                f"{problem.dimension:,} variables are too many (the limit is {most})",
                "Use subset or monte_carlo; form or importance_sampling with a solver that has "
                'gradients, such as fe2d; or field = "kl" with fewer terms.',
            )
        super().check(problem)

    def run(self, problem: Problem) -> Estimate:
        """Find the design point, and fit a paraboloid there."""
        survey = survey_for(self, problem)
        obstacle = obstacle_to_design_point(survey)
        if obstacle:
            return not_converged(obstacle, **one_sided_details(survey))
        advice = "Use auto, importance_sampling or subset."
        plane = survey.planes[0]
        hessian = _tangent_hessian(survey.surface, plane)
        if survey.points[0].corner or not np.isfinite(hessian).all():
            return not_converged(
                f"The limit state has a kink or a gap at the design point, so it has no "
                f"curvature. {advice}",
                form_beta=plane.beta,
            )
        curvatures, axes = np.linalg.eigh(hessian / plane.slope)
        pf = paraboloid_probability(plane.beta, curvatures)
        poor_fit = []
        if not _fits(survey.surface, plane, curvatures, axes.T @ tangents(plane.alpha)):
            poor_fit = [f"A paraboloid fits the limit state badly, so pf may be far out. {advice}"]
        form = first_order(survey)
        beta = reliability_index(pf)
        # Hohenbichler's formula has this ratio where Breitung's has β.
        hazard = NormalDist().pdf(plane.beta) / (probability(plane.beta) or 1)
        return attrs.evolve(
            form,
            pf=pf,
            beta=plane.beta if beta is None else beta,
            warnings=(*form.warnings, *poor_fit),
            details={
                **form.details,
                "form_beta": plane.beta,
                "form_pf": form.pf,
                "curvatures": curvatures.tolist(),
                "pf_breitung": asymptotic_probability(plane.beta, curvatures, plane.beta),
                "pf_hohenbichler": asymptotic_probability(plane.beta, curvatures, hazard),
            },
        )


def _tangent_hessian(surface: Surface, plane: Plane) -> Array:
    """Second derivatives (k - 1, k - 1) in the tangent plane, by central differences."""
    # The fourth root balances the noise in a second difference against its truncation.
    step = min(max(5 * surface.noise**0.25, 0.01), 1.0)
    basis = step * tangents(plane.alpha)
    rows, columns = np.triu_indices(len(basis), 1)
    offsets = np.vstack([basis, basis[rows] + basis[columns]])
    ahead, behind = surface.values(plane.u + np.vstack([offsets, -offsets])).reshape(2, -1)
    with np.errstate(invalid="ignore"):
        second_differences = (ahead + behind - 2 * plane.g) / step**2
        along_axes, along_diagonals = np.split(second_differences, [len(basis)])
        mixed = (along_diagonals - along_axes[rows] - along_axes[columns]) / 2
    hessian = np.diag(along_axes)
    hessian[rows, columns] = mixed
    hessian[columns, rows] = mixed
    return hessian


def _fits(surface: Surface, plane: Plane, curvatures: Array, axes: Array) -> bool:
    """Whether the paraboloid is still near the limit state where most failures lie.

    Along each principal axis, that is within one and a half of their standard deviations.
    """
    deviations = 1 / np.sqrt(np.maximum(1 + max(plane.beta, 0) * curvatures, 0.5))
    reach = 1.5 * deviations
    raised = plane.foot + np.outer(curvatures * reach**2 / 2, plane.alpha)
    offsets = reach[:, None] * axes
    gaps = surface.values(np.vstack([raised + offsets, raised - offsets])) / plane.slope
    with np.errstate(invalid="ignore"):
        mean_gaps = np.abs(gaps.reshape(2, -1).mean(axis=0))
    # A gap changes ln pf by about β times itself.
    return bool((mean_gaps * max(plane.beta, 1) < 0.5).all())
