"""The limit state as a search sees it: values, gradients, and how far to trust them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence

import attrs
import numpy as np

from slipfield import Array, Indices, Problem, StudyError
from slipfield_methods._problems import fs_limit, is_formula, require_randomness, require_smooth
from slipfield_reliability._hlrf import Plane, length

# The most variables to difference. Each gradient takes one or two evaluations for each, and a
# search takes tens of gradients, so with more than these sampling is cheaper.
_MOST_DIFFERENCED, _MOST_DIFFERENCED_IN_A_FORMULA = 200, 2000
# Bounds on memory: on the numbers that are evaluated together or remembered, and on the points.
_MOST_NUMBERS = 1_000_000
_FEWEST_REMEMBERED, _MOST_REMEMBERED = 100, 5000
# The standard deviation of ln FS in an ordinary slope. It turns a solver's noise into a distance
# where g is not a limit on FS.
_TYPICAL_SLOPE = 0.1


def difference_step(noise: float) -> float:
    """The step of a central difference, in standard deviations, for this scatter in FS.

    The cube root balances the noise against the error of truncation.
    """
    return min(max(2 * noise ** (1 / 3), 1e-4), 0.5)


def log_scaled(g: Array, limit: float) -> Array:
    """g = FS - limit as ln(FS / limit), which has the same zeros and is nearly linear in the
    normals of lognormal strengths. With a limit of zero, g as it is."""
    if not limit:
        return g
    with np.errstate(divide="ignore"):
        return np.log1p(np.maximum(g / limit, -1))


def log_scaled_with_gradient(g: Array, gradients: Array, limit: float) -> tuple[Array, Array]:
    """:func:`log_scaled` g (n,), and its gradients (n, k) from those of g itself."""
    if not limit:
        return g, gradients
    fs = g + limit
    with np.errstate(all="ignore"):
        return log_scaled(g, limit), gradients / fs[:, None]


def present(planes: Iterable[Plane | None]) -> list[Plane]:
    """The planes, without the gaps that are left where g was flat or had no value."""
    return [plane for plane in planes if plane is not None]


@attrs.frozen(eq=False)
class Point:
    """A point u (k,) of the standard normal space, and what is known there so far."""

    u: Array
    g: float | None = None
    gradient: Array | None = None


@attrs.define(eq=False)
class Surface:
    """A function of standard normals that is negative at failure, with its derivatives."""

    dimension: int
    function: Callable[[Array], Array]
    with_gradient: Callable[[Array], tuple[Array, Array]] | None = None
    """Gives the function (n,) and its gradients (n, k). Without it they are differenced."""
    noise: float = 0.0
    limit: float = 0.0
    """If not zero, the function is ln(FS / limit), and ``noise`` is its absolute scatter."""
    unresolved: int = 0
    """At how many of the points tried it had no value."""
    failures: int = 0
    failing_points: list[Array] = attrs.field(factory=list)
    """The first points tried that failed."""
    safe_points: list[Array] = attrs.field(factory=list)

    @classmethod
    def of(cls, problem: Problem) -> Surface:
        """A problem's g, which is :func:`log_scaled` if failure is a limit on FS."""
        limit = fs_limit(problem) or 0.0

        def function(u: Array) -> Array:
            return log_scaled(problem.evaluate(u).g, limit)

        def with_gradient(u: Array) -> tuple[Array, Array]:
            evaluation, gradients = problem.gradient(u)
            return log_scaled_with_gradient(evaluation.g, gradients, limit)

        exact = with_gradient if problem.has_gradient else None
        return cls(problem.dimension, function, exact, problem.noise, limit)

    @property
    def stencil(self) -> float:
        """How far from a point g is evaluated to find the gradient there."""
        if self.with_gradient is not None:
            return 0.0
        return difference_step(self.noise) if self.noise else 1e-5

    def values(self, u: Array) -> Array:
        """The function (n,) at u (n, k)."""
        if not len(u):
            return np.empty(0)
        g = self.function(u)
        self._record(u, g)
        return g

    def points_across(self, side: float) -> list[Array]:
        """The points tried that lie across the limit state from the origin, which is on a side."""
        return self.failing_points if side > 0 else self.safe_points

    def advance(self, points: Sequence[Point]) -> list[Point]:
        """In few batches, find g at each point that lacks it, and the gradient at the others."""
        if not points:
            return []
        if self.with_gradient is not None:
            u = np.array([point.u for point in points])
            g, gradients = self.with_gradient(u)
            self._record(u, g)
            return [Point(point.u, float(g[i]), gradients[i]) for i, point in enumerate(points)]
        at_once = max(_MOST_NUMBERS // (2 * self.dimension**2), 1)
        advanced = []
        for start in range(0, len(points), at_once):
            advanced += self._advance_by_differences(points[start : start + at_once])
        return advanced

    def _advance_by_differences(self, points: Sequence[Point]) -> list[Point]:
        offsets = self.stencil * np.eye(self.dimension)
        if self.noise:
            offsets = np.vstack([offsets, -offsets])
        rows = [point.u[None] if point.g is None else point.u + offsets for point in points]
        firsts = np.cumsum([0, *map(len, rows[:-1])])
        u = np.vstack(rows)
        g = self.function(u)
        self._record(u, g, firsts)

        advanced = []
        for point, own in zip(points, np.split(g, firsts[1:]), strict=True):
            if point.g is None:
                advanced.append(Point(point.u, float(own[0])))
            else:
                advanced.append(Point(point.u, point.g, self._differences(point.g, own)))
        return advanced

    def gap_tolerance(self, plane: Plane) -> float:
        """How near to the surface, in standard deviations, counts as on it.

        It is the distance that the solver's noise amounts to, but moves β by no more than 0.03 or
        one per cent.
        """
        slope = plane.slope if self.limit else _TYPICAL_SLOPE
        loosest = max(0.03, 0.01 * length(plane.u))
        return min(max(self.noise / slope, 1e-4), loosest)

    def angle_tolerance(self, plane: Plane) -> float:
        """How nearly, in radians, the gradient must point along u. β errs by half its square."""
        angle = 1.5 * math.sqrt(self.noise)
        if self.noise and self.with_gradient is None:
            scatter = self.gap_tolerance(plane) / difference_step(self.noise)
            angle = max(angle, scatter * math.sqrt(self.dimension))
        return min(max(angle, 1e-4), 0.12)  # at most 0.7 % of β

    def _record(self, u: Array, g: Array, distinct: Indices | None = None) -> None:
        """Count the outcomes, and remember the ``distinct`` rows. The rest are steps from those."""
        rows = np.arange(len(u)) if distinct is None else distinct
        most = min(_MOST_REMEMBERED, max(_MOST_NUMBERS // self.dimension, _FEWEST_REMEMBERED))
        for points, belongs in ((self.failing_points, g < 0), (self.safe_points, g >= 0)):
            new = rows[belongs[rows]]
            points += list(u[new[: most - len(points)]])
        self.unresolved += int(np.isnan(g).sum())
        self.failures += int((g < 0).sum())

    def _differences(self, centre: float, around: Array) -> Array:
        """Central differences where both sides have a value, else one-sided ones."""
        with np.errstate(invalid="ignore", over="ignore"):
            ahead = (around[: self.dimension] - centre) / self.stencil
            if not self.noise:
                return ahead
            behind = (centre - around[self.dimension :]) / self.stencil
            one_sided = np.where(np.isfinite(ahead), ahead, behind)
            return np.where(np.isfinite(ahead + behind), (ahead + behind) / 2, one_sided)


def require_gradient(problem: Problem) -> None:
    """Refuse a problem whose gradient would cost too many evaluations."""
    require_randomness(problem)
    if not problem.has_gradient:  # differences would fall on a step, or between two
        require_smooth(problem)
    most = _MOST_DIFFERENCED_IN_A_FORMULA if is_formula(problem) else _MOST_DIFFERENCED
    if not problem.has_gradient and problem.dimension > most:
        raise StudyError(
            f"this method needs the gradient of g. The solver gives none, and "
            f"{problem.dimension:,} random variables are too many for finite differences "
            f"(the limit is {most:,})",
            "Use auto, subset or monte_carlo, which need no gradient; a solver with gradients, "
            'such as fe2d with algorithm = "splitting"; or field = "kl" with fewer terms.',
        )


def can_follow_gradient(problem: Problem) -> bool:
    """Whether :func:`require_gradient` would let the problem pass."""
    try:
        require_gradient(problem)
    except StudyError:
        return False
    return True
