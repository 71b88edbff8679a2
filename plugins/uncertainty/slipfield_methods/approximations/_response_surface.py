"""FORM on a quadratic that is refitted at its own design point."""

from __future__ import annotations

from typing import ClassVar

import attrs
import numpy as np

from slipfield import Array, Estimate, Illustration, Problem, StudyError, check_options, option
from slipfield_methods._estimates import not_converged
from slipfield_methods._problems import has_field, require_randomness, require_smooth
from slipfield_methods.design_points._doubts import (
    nearest_point_warnings,
    obstacle_to_design_point,
    shape_warnings,
)
from slipfield_methods.design_points._figures import illustrate_design_points
from slipfield_methods.design_points._search import Searches, side_of
from slipfield_methods.design_points._sensitivities import (
    mixing_matrix,
    physical_point,
    sensitivities,
)
from slipfield_methods.design_points._surface import Point, Surface, difference_step
from slipfield_methods.design_points._survey import Survey
from slipfield_reliability._additions import with_warnings
from slipfield_reliability._hlrf import Plane, length
from slipfield_reliability._probability import probability

_MOST_VARIABLES = 200  # as for FORM's differences, which take as many solves
# These two are judgements, which balance the number of fits against overshooting.
_LONGEST_MOVE = 3.0  # standard deviations, or the distance already covered if that is more
_LEAST_DAMPING = 0.2  # which is passed at the third swing to and fro


@attrs.frozen(eq=False)
class _Quadratic:
    """g ≈ constant + Σ linear z + Σ square z², in the inputs' correlated normals z = matrix @ u."""

    matrix: Array
    constant: float
    linear: Array
    square: Array

    @classmethod
    def through(cls, matrix: Array, centre: Array, spacing: float, g: Array) -> _Quadratic:
        """The fit to g at the centre z, then a step above it on each axis, then a step below."""
        above, below = g[1:].reshape(2, -1)
        slope = (above - below) / (2 * spacing)
        square = (above + below - 2 * g[0]) / spacing**2 / 2
        constant = float(g[0] - slope @ centre + square @ centre**2)
        return cls(matrix, constant, slope - 2 * square * centre, square)

    def __call__(self, u: Array) -> tuple[Array, Array]:
        z = u @ self.matrix.T
        g = self.constant + z @ self.linear + z**2 @ self.square
        return g, (self.linear + 2 * z * self.square) @ self.matrix

    def design_point(self, start: Array, side: float) -> Plane | None:
        """The quadratic's own design point or, failing that, its tangent plane at ``start``."""
        surface = Surface(len(start), function=lambda u: self(u)[0], with_gradient=self)
        searches = Searches(surface, side=side)
        searches.run([Point(start)])
        for end in searches.ends:
            if end.converged and side * end.plane.beta >= 0:
                return end.plane
        g, gradient = self(start[None])
        return Plane(start, float(g[0]), gradient[0]) if gradient.any() else None

    def coefficients(self, names: list[str], offsets: Array, scales: Array) -> dict[str, object]:
        """The coefficients in the variables y = offset + scale z."""
        square = self.square / scales**2
        linear = self.linear / scales
        return {
            "constant": float(self.constant - linear @ offsets + square @ offsets**2),
            "linear": dict(zip(names, (linear - 2 * square * offsets).tolist(), strict=True)),
            "square": dict(zip(names, square.tolist(), strict=True)),
        }


class _Centre:
    """The point round which the next quadratic is fitted, and the spacing of its other points."""

    def __init__(self, problem: Problem, spacing: float) -> None:
        self.u: Array = np.zeros(problem.dimension)
        self.spacing = spacing
        self._finest_spacing = difference_step(problem.noise)
        self._last_move: Array = np.zeros(problem.dimension)
        self._damping = 1.0

    def move_by(self, move: Array) -> None:
        """Go towards the latest design point, less far if the centre is swinging to and fro."""
        if move @ self._last_move < -0.5 * self._last_move @ self._last_move:
            self._damping /= 2
            if self._damping < _LEAST_DAMPING:  # the fits straddle a kink
                self._close_in()
        longest = max(_LONGEST_MOVE, length(self.u))
        share = min(self._damping, longest / (length(move) or 1))
        self.u = self.u + share * move
        self._last_move = move

    def restart_at(self, u: Array) -> None:
        """Go to a nearer failure. A wide fit that led away from there would do so again."""
        self.u = u
        self._last_move = np.zeros_like(u)
        self._close_in()

    def _close_in(self) -> None:
        """Take a third of the spacing, as far as the solver's noise allows."""
        self.spacing = max(self.spacing / 3, min(self._finest_spacing, self.spacing))
        self._damping = 1.0


@attrs.frozen(kw_only=True, field_transformer=check_options)
class ResponseSurface:
    """FORM on a quadratic through 2n + 1 solves, refitted at the design point until pf settles."""

    spacing: float = attrs.field(
        default=1.0,
        metadata=option(
            "The distance from a fit's centre to its other points, in standard deviations",
            minimum=1e-3,
            maximum=3,
        ),
    )
    tolerance: float = attrs.field(
        default=1e-3,
        metadata=option("Change in β that counts as settled; solver noise raises it", above=0),
    )
    max_iterations: int = attrs.field(
        default=25, metadata=option("Fits allowed", minimum=2, maximum=1000)
    )

    depends_on: ClassVar[str] = "inputs"

    def check(self, problem: Problem) -> None:
        """Refuse a problem with too many variables."""
        require_smooth(problem)
        require_randomness(problem)
        if problem.dimension > _MOST_VARIABLES:
            raise StudyError(
                f"each fit takes 2n + 1 solves, and {problem.dimension:,} variables are too many "
                f"(the limit is {_MOST_VARIABLES})",
                "Use subset or monte_carlo; form with a solver that has gradients, such as fe2d; "
                'or field = "kl" with fewer terms.',
            )

    def run(self, problem: Problem) -> Estimate:
        """Fit, find the design point, move there, and repeat."""
        advice = "Use form, subset or monte_carlo."
        matrix = np.eye(problem.dimension) if has_field(problem) else mixing_matrix(problem)
        centre = _Centre(problem, self.spacing)
        fits: list[_Quadratic] = []
        betas: list[float] = []
        while len(fits) < self.max_iterations:
            fit = _fit(problem, matrix, centre.u, centre.spacing)
            if fit is None:
                return not_converged(f"g has no finite value at a point of the fit. {advice}")
            fits.append(fit)
            g_at_origin = fits[0].constant
            plane = fit.design_point(centre.u, side_of(g_at_origin))
            if plane is None:
                return not_converged(f"The fitted surface is flat and never fails. {advice}")
            betas.append(plane.beta)
            move = plane.design_point - centre.u
            if not self._settled(problem, betas, move, plane):
                centre.move_by(move)
                continue

            survey = Survey.from_point(problem, plane, g_at_origin)
            survey.look_elsewhere()
            obstacle = obstacle_to_design_point(survey)
            if obstacle:
                return not_converged(obstacle)
            nearest = survey.planes[0]
            if abs(plane.beta) - abs(nearest.beta) <= 0.01 * max(abs(plane.beta), 2):
                estimate = _estimate(problem, plane, fits, betas)
                warnings = nearest_point_warnings(survey) + shape_warnings(survey)
                return with_warnings(estimate, *warnings)
            centre.restart_at(nearest.u)
        return not_converged(f"pf had not settled after {len(fits)} fits. {advice}")

    def illustrate(self, problem: Problem, estimate: Estimate) -> Illustration:
        """The slope at the design point and, for two variables, the limit state."""
        return illustrate_design_points(problem, estimate)

    def _settled(self, problem: Problem, betas: list[float], move: Array, plane: Plane) -> bool:
        """Whether β has stopped changing, and the fit's centre, where it is exact, is on g = 0."""
        if len(betas) < 2:
            return False
        tolerance = max(self.tolerance, min(10 * problem.noise, 0.03))
        steady = abs(betas[-1] - betas[-2]) <= tolerance
        on_limit_state = abs(float(move @ plane.alpha)) <= tolerance
        # A move along the limit state changes β only by its square.
        in_place = length(move) <= tolerance**0.5 * max(1, abs(plane.beta))
        same_side = betas[-1] * betas[0] >= -tolerance
        return steady and on_limit_state and in_place and same_side


def _fit(problem: Problem, matrix: Array, centre: Array, widest: float) -> _Quadratic | None:
    """The quadratic round a centre. The points close in if g has no value at one of them."""
    axes = np.eye(len(matrix))
    for spacing in widest / np.array([1, 3, 9]):
        z = matrix @ centre + spacing * np.vstack([np.zeros(len(matrix)), axes, -axes])
        if has_field(problem):
            g = problem.evaluate(z).g
        else:
            columns = zip(problem.inputs, z.T, strict=True)
            values = {item.name: item.distribution.from_normal(c) for item, c in columns}
            g = problem.evaluate_at(values).g
        if np.isfinite(g).all():
            return _Quadratic.through(matrix, z[0], spacing, g)
    return None


def _estimate(
    problem: Problem, plane: Plane, fits: list[_Quadratic], betas: list[float]
) -> Estimate:
    names = [item.name for item in problem.inputs]
    if has_field(problem):
        names = [f"u{column + 1}" for column in range(problem.dimension)]
    variables: dict[str, tuple[Array, Array]] = {
        "coefficients": (np.zeros(len(names)), np.ones(len(names)))
    }
    logarithms = _logarithms(problem)
    if logarithms:
        variables["ln_coefficients"] = logarithms
    details: dict[str, object] = {**sensitivities(problem, plane.alpha)}
    details |= {"iterations": len(fits), "betas": betas}
    for key, (offsets, scales) in variables.items():
        details[key] = fits[-1].coefficients(names, offsets, scales)
        details[f"first_{key}"] = fits[0].coefficients(names, offsets, scales)
    return Estimate(
        pf=probability(plane.beta),
        beta=plane.beta,
        design_point=physical_point(problem, plane.foot),
        details=details,
        arrays={"design_points": plane.foot[None]},
    )


def _logarithms(problem: Problem) -> tuple[Array, Array] | None:
    """The mean and standard deviation of each input's logarithm, if all are lognormal."""
    z = np.array([0.0, 1.0, -3.0, 3.0])
    values = np.array([item.distribution.from_normal(z) for item in problem.inputs])
    if has_field(problem) or (values <= 0).any():
        return None
    logs = np.log(values)
    means, stds = logs[:, 0], logs[:, 1] - logs[:, 0]
    straight = np.allclose(logs, means[:, None] + np.outer(stds, z), rtol=0, atol=1e-10)
    return (means, stds) if straight and stds.all() else None
