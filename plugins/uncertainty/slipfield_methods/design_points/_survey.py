"""Finding every design point that matters, and not just the first that a search falls into."""

from __future__ import annotations

import math

import attrs
import numpy as np

from slipfield import Array, Mask, Problem
from slipfield_methods._problems import has_field, is_formula
from slipfield_methods.design_points._crossings import nearer_crossings, stray_crossings
from slipfield_methods.design_points._paraboloid import spread_of_failures
from slipfield_methods.design_points._probes import (
    PROBE_MARGIN,
    dormant_input_paths,
    input_directions,
    unit_rows,
)
from slipfield_methods.design_points._search import (
    SAME_PLACE,
    USUAL_ITERATIONS,
    SearchEnd,
    Searches,
    same_place,
    side_of,
)
from slipfield_methods.design_points._surface import Point, Surface, log_scaled
from slipfield_reliability._hlrf import Plane, length
from slipfield_reliability._streams import Stream

# These are judgements. Each balances the solves that a probe or a search costs against the chance
# that it finds another way to fail.
_MOST_ROUNDS = 4  # of probing, each round a nearer point than the last
_MOST_STARTS = 8  # from one set of probes
_FIELD_STARTS = 3  # from a field's sketches
_MOST_FOR_CURVATURE = 200  # variables, at two solves each
_USUAL_BETA = 3  # is assumed until there is a design point
_WIDENING_RADII = (1.0, 3.0, 6.0)  # from which to search while there is none
_FIELD_SAME_PLACE = 0.4  # of β. A field's design points lie in a continuum, so they differ less.
_EXAGGERATION = (1.5, 4.0)  # mild picks the likely mechanisms cleanly, strong the unusual ones
_ASIDE = 0.7  # how far along the tangent plane to probe, in standard deviations
_NEAR_LIMIT_STATE = 0.3  # standard deviations, within which a stalled search still marks it
# Probes are followed up by how g there compares with what the known planes predict.
_SHORTFALL = 0.25  # of g at the origin, on the path of a dormant input
_UNEXPECTED = 0.6  # of the predicted g, at a lone probe
_FIELD_FALL = 0.1  # of g at the origin, where a whole material is weakened


def tangents(alpha: Array) -> Array:
    """Orthonormal rows (k - 1, k) at right angles to a unit vector, by a reflection."""
    axis = int(np.argmax(np.abs(alpha)))
    mirror = alpha.copy()
    mirror[axis] += math.copysign(1, alpha[axis])
    reflection = np.eye(len(alpha)) - 2 * np.outer(mirror, mirror) / (mirror @ mirror)
    return np.delete(reflection, axis, axis=0)


@attrs.define(eq=False)
class Survey:
    """The design points of a problem, and the probing that finds them."""

    problem: Problem
    surface: Surface
    searches: Searches
    g_at_origin: float
    """On the surface's scale. It is NaN if g has no value there."""
    curvatures: Array | None = None
    """Rough curvatures at the nearest point; positive where failure is rarer than on a plane."""
    thin: bool = False
    """Whether g changes sign again just beyond the nearest point."""
    crossings: list[SearchEnd] = attrs.field(factory=list)
    """Places where g changes sign that no design point explains, as at a jump."""
    _rejected: list[SearchEnd] = attrs.field(factory=list)
    _examined: list[SearchEnd] = attrs.field(factory=list)
    _unexpected_failures: list[Array] = attrs.field(factory=list)
    _rows_drawn: int = 0

    @classmethod
    def from_origin(cls, problem: Problem, max_iterations: int = USUAL_ITERATIONS) -> Survey:
        """Search from the origin or, if that leads nowhere, from points round about."""
        surface = Surface.of(problem)
        (origin,) = surface.advance([Point(np.zeros(problem.dimension))])
        g = math.nan if origin.g is None else origin.g
        survey = cls(problem, surface, Searches(surface, max_iterations, side_of(g)), g)
        survey.searches.run([origin])
        survey._search_ever_wider()
        return survey

    @classmethod
    def from_point(cls, problem: Problem, plane: Plane, g_at_origin: float) -> Survey:
        """Adopt a design point found by other means. The plane is of g itself, and not scaled."""
        surface = Surface.of(problem)
        scaled_plane = Plane(plane.foot, 0.0, plane.gradient / (surface.limit or 1))
        end = SearchEnd(scaled_plane, converged=True)
        searches = Searches(surface, side=side_of(g_at_origin), ends=[end])
        scaled_g = float(log_scaled(np.array(g_at_origin), surface.limit))
        return cls(problem, surface, searches, scaled_g)

    @property
    def side(self) -> float:
        """1 if the origin is safe, else -1."""
        return self.searches.side

    @property
    def on_field(self) -> bool:
        """Whether there is a random field, and the solver gives its gradient."""
        return has_field(self.problem) and self.problem.has_gradient

    @property
    def points(self) -> list[SearchEnd]:
        """The distinct design points, nearest first."""
        return self._distinct([end for end in self.searches.ends if end.converged])

    @property
    def planes(self) -> list[Plane]:
        """The tangent planes at the design points, nearest first."""
        return [point.plane for point in self.points]

    @property
    def boundary_points(self) -> list[SearchEnd]:
        """The design points, and the other places at which g was seen to change sign."""
        near = [end for end in self.searches.ends if abs(end.plane.gap) < _NEAR_LIMIT_STATE]
        return self._distinct([*near, *self.crossings])

    def look_elsewhere(self) -> None:
        """Check that the nearest point is a true minimum, and probe for other ways to fail."""
        for _ in range(_MOST_ROUNDS):
            if not self._nearest_is_unexamined():
                break
            nearest = self.points[0]
            starts = self._examine(nearest)
            if len(self._examined) == 1 and math.isfinite(self.g_at_origin):
                starts += self._starts_along_inputs(nearest.plane)
            starts += self._starts_for_dormant_inputs(nearest.plane, abs(nearest.plane.beta))
            self.searches.run(starts)
            self.searches.run([Point(plane.u) for plane in self._nearer_crossings()])
            self._search_ever_wider()
        while self._nearest_is_unexamined():
            self._examine(self.points[0])

        if not math.isnan(self.g_at_origin):
            planes = [] if self.on_field else stray_crossings(self.surface, self.side, self.planes)
            planes += self._nearer_crossings()
            self.crossings = [SearchEnd(plane, converged=False) for plane in planes]

    def look_further(self, beta: float) -> None:
        """Probe for ways to fail as far out as this, if it is clearly beyond the nearest."""
        nearest = self.planes[0]
        if beta <= nearest.beta + 0.25:
            return
        starts = []
        if not self.on_field:
            starts = self._unexpected_starts(beta * input_directions(self.problem))[:_MOST_STARTS]
        self.searches.run(starts + self._starts_for_dormant_inputs(nearest, beta))
        strays = stray_crossings(self.surface, 1.0, self.planes)
        self.searches.run([Point(plane.u) for plane in strays])

    def flanks(self) -> Array:
        """Points (n, k) to which curvature moves failures from the nearest design point."""
        none = np.empty((0, self.surface.dimension))
        if self.curvatures is None or not self.points or self.points[0] is not self._examined[-1]:
            return none
        plane = self.planes[0]
        aside, beyond = spread_of_failures(plane.beta, self.curvatures)
        if not len(beyond):
            return none
        return plane.foot + aside @ tangents(plane.alpha) + np.outer(beyond, plane.alpha)

    def sketch_mechanisms(self, count: int) -> Array:
        """Rough design points (n, k) of a field's many mechanisms, at two solves each.

        In an exaggerated realisation it is chance that picks the mechanism. Weakening the ground
        along that one alone then gives its plane. Full searches start from the nearest few.
        """
        beta = self._nearest_beta()
        exaggerated = np.geomspace(*_EXAGGERATION, count)[:, None] * self._normals(count)
        by_chance = self.searches.planes_at(exaggerated)
        weakened = beta * np.array([plane.alpha for plane in by_chance])
        planes = [plane for plane in self.searches.planes_at(weakened) if plane.beta * beta > 0]
        planes.sort(key=lambda plane: abs(plane.beta))

        known = [plane.u for plane in self.planes]
        starts: list[Array] = []
        for plane in planes:
            u = plane.design_point
            new = not any(same_place(u, other, _FIELD_SAME_PLACE) for other in (*known, *starts))
            if new and len(starts) < _FIELD_STARTS and abs(plane.beta) < abs(beta) + 1:
                starts.append(u)
        self.searches.run([Point(u) for u in starts])
        return np.reshape([plane.design_point for plane in planes], (-1, self.surface.dimension))

    def search_at_random(self, count: int) -> None:
        """Search from the most promising quarter of some random points beyond the nearest."""
        radius = 1 + abs(self._nearest_beta())
        probes = radius * unit_rows(self._normals(4 * count))
        if is_formula(self.problem) or not self.points:
            self._search_from_lowest(probes, count)
        else:
            self.searches.run(self._unexpected_starts(probes)[:count])

    def _nearest_beta(self) -> float:
        known = self.boundary_points
        return known[0].plane.beta if known else _USUAL_BETA * self.side

    def _nearest_is_unexamined(self) -> bool:
        points = self.points
        return bool(points) and points[0] not in self._examined

    def _nearer_crossings(self) -> list[Plane]:
        return nearer_crossings(self.surface, self.side, self.planes, self._unexpected_failures)

    def _distinct(self, ends: list[SearchEnd]) -> list[SearchEnd]:
        """Drop repeats, and points on the far side of a failure region."""
        apart = _FIELD_SAME_PLACE if self.on_field else SAME_PLACE
        kept: list[SearchEnd] = []
        for end in sorted(ends, key=lambda end: length(end.plane.foot)):
            plane = end.plane
            faces_origin = self.side * plane.beta >= -self.surface.gap_tolerance(plane)
            repeat = any(same_place(plane.u, other.plane.u, apart) for other in kept)
            if faces_origin and not repeat and end not in self._rejected:
                kept.append(end)
        return kept

    def _normals(self, count: int) -> Array:
        """The next rows (count, k) of the survey's own stream."""
        start = self._rows_drawn
        self._rows_drawn += count
        return self.problem.normals(start, start + count, Stream.RANDOM_STARTS).astype(float)

    def _search_ever_wider(self) -> None:
        """While there is no design point, search from further and further out."""
        for radius in _WIDENING_RADII:
            if self.points:
                return
            directions = np.vstack([unit_rows(self._normals(4)), input_directions(self.problem)])
            self._search_from_lowest(radius * directions, 4)

    def _search_from_lowest(self, probes: Array, count: int) -> None:
        """Search from so many of the probes (n, k): those furthest towards the other side."""
        g = self.surface.values(probes)
        margins = np.where(np.isfinite(g), self.side * g, np.inf)
        lowest = np.argsort(margins, kind="stable")[:count]
        self.searches.run(self._as_starts(probes[lowest], g[lowest]))

    def _as_starts(self, probes: Array, g: Array) -> list[Point]:
        """Probes as starts. One that is past the limit state may be nearest to its far side, so
        it also gives a start drawn back towards the origin."""
        origin = self.g_at_origin
        starts = []
        for u, value in zip(probes, g.tolist(), strict=True):
            starts.append(Point(u, value))
            if math.isfinite(origin - value) and origin * value < 0:
                crossing = u * origin / (origin - value)
                starts.append(Point(crossing / 2))
        return starts

    def _examine(self, point: SearchEnd) -> list[Point]:
        """Probe beyond a point and to each side of it, and return any starts that seem nearer.

        The point is rejected if g only touches zero there.
        """
        self._examined.append(point)
        plane = point.plane
        blur = self.surface.gap_tolerance(plane)
        # One probe just clears the noise. Most failures lie within the other.
        just_beyond = self.side * max(5e-3, 5 * blur)
        well_beyond = self.side * 1.5 / max(abs(plane.beta), 1.5)
        beyond = plane.foot + np.outer([just_beyond, well_beyond], plane.alpha)
        beside = self._probes_beside(plane)
        g_beyond, g_beside = np.split(self.surface.values(np.vstack([beyond, beside])), [2])

        crossed_at_once, crossed_later = self._is_across(g_beyond)
        slope_beyond = abs(g_beyond[1] / well_beyond)
        crosses = crossed_at_once or (crossed_later and self.surface.noise)
        if not crosses and not (point.corner and slope_beyond):
            self._rejected.append(point)
        self.thin = not crossed_later
        if crossed_later and slope_beyond < plane.slope / 4:
            # g levels off, as where an input is clipped, so only part of what is beyond may fail.
            g_corners = self.surface.values(beside + well_beyond * plane.alpha)
            self.thin = not self._is_across(g_corners).all()

        gaps = g_beside / plane.slope
        self.curvatures = gaps.reshape(2, -1).sum(axis=0) / _ASIDE**2
        distances = np.hypot(np.maximum(abs(plane.beta) + self.side * gaps, 0), _ASIDE)
        nearer = [i for i in np.argsort(distances)[:2] if distances[i] < abs(plane.beta) - 2 * blur]
        return [Point(beside[i], float(g_beside[i])) for i in nearer]

    def _probes_beside(self, plane: Plane) -> Array:
        """Points (n, k) of the plane, either way along each tangent, if they can be afforded."""
        if self.on_field or self.surface.dimension > _MOST_FOR_CURVATURE:
            return np.empty((0, self.surface.dimension))
        offsets = _ASIDE * tangents(plane.alpha)
        return plane.foot + np.vstack([offsets, -offsets])

    def _is_across(self, g: Array) -> Mask:
        """Whether each g is across the limit state from the origin. An unknown one fails."""
        return (g >= 0) != (self.side > 0)

    def _starts_along_inputs(self, nearest: Plane) -> list[Point]:
        """Starts that weaken one input at a time, or strengthen what the known mechanism cuts."""
        directions = np.vstack([-self.side * nearest.alpha, input_directions(self.problem)])
        probes = (abs(nearest.beta) + PROBE_MARGIN) * directions
        if not self.on_field:
            return self._unexpected_starts(probes)[:_MOST_STARTS]
        # Weakening a whole material is so unlikely that any fall in g is worth following.
        opposite, along_inputs = probes[0], probes[1:]
        falls = self.side * (self.g_at_origin - self.surface.values(along_inputs))
        steepest = np.argsort(-falls)[:_MOST_STARTS]
        followed = steepest[falls[steepest] > _FIELD_FALL * abs(self.g_at_origin)]
        return [Point(u) for u in (opposite, *along_inputs[followed])]

    def _starts_for_dormant_inputs(self, nearest: Plane, beta: float) -> list[Point]:
        """On each input's path, the start at which g falls furthest short of what is expected."""
        paths = dormant_input_paths(self.problem, self.side * nearest.alpha, beta + PROBE_MARGIN)
        if not paths:
            return []
        probes = np.vstack(paths)
        expected = self._expected_margins(probes)
        if expected is None:
            return []
        g = self.surface.values(probes)
        at_origin = abs(self.g_at_origin)
        if not 0 < at_origin < math.inf:
            at_origin = nearest.slope * abs(nearest.beta)
        found = (self.side * g + 3 * self.surface.noise) / at_origin
        shortfalls = np.nan_to_num(np.minimum(expected, 1) - found)
        unexplained = (self.side * g < 0) & (expected > 0)
        self._unexpected_failures += list(probes[unexplained])
        # A crossing that no plane explains always counts, and comes before any mere shortfall.
        scores = np.where(unexplained, 1 + expected, np.minimum(shortfalls, 1))

        path_ends = np.cumsum([len(path) for path in paths])
        rows_by_path = np.split(np.arange(len(g)), path_ends[:-1])
        best = [rows[np.argmax(scores[rows])] for rows in rows_by_path]
        best.sort(key=lambda row: -scores[row])
        best = [row for row in best[:_MOST_STARTS] if scores[row] > _SHORTFALL]
        return self._as_starts(probes[best], g[best])

    def _unexpected_starts(self, probes: Array) -> list[Point]:
        """The probes that are much nearer to failure than the known design points explain."""
        expected = self._expected_margins(probes)
        if expected is None or not 0 < abs(self.g_at_origin) < math.inf:
            return []
        clear = expected > 0.5  # the others would only lead to a known point
        probes, expected = probes[clear], expected[clear]
        g = self.surface.values(probes)
        share_left = g / self.g_at_origin / np.minimum(expected, 1)
        lowest = np.argsort(share_left)[: np.count_nonzero(share_left < _UNEXPECTED)]
        return self._as_starts(probes[lowest], g[lowest])

    def _expected_margins(self, probes: Array) -> Array | None:
        """g (n,) as the known planes predict it, over g at the origin. None if there are none."""
        by_plane = [1 - probes @ plane.alpha / plane.beta for plane in self.planes if plane.beta]
        return np.min(by_plane, axis=0) if by_plane else None
