"""Laying the user's lines on the outline of the section."""

from __future__ import annotations

from functools import cached_property
from itertools import groupby, pairwise

import numpy as np
import shapely

from slipfield import Array, Section, StudyError
from slipfield_geometry._messages import place
from slipfield_water.seepage._domain import Polyline

_SLACK = 0.002
"""How far a point may be from the outline, as a share of the section's height. It is a
judgement: 2 cm in 10 m allows for rounded coordinates, and catches a wrong one."""
_ROUGHNESS = 0.02
"""How far the outline may stray from a straight line between two points, over its length."""


class Outline:
    """The outer edge of a section, anticlockwise."""

    def __init__(self, section: Section) -> None:
        self.shape = shapely.orient_polygons(
            shapely.union_all([shapely.Polygon(polygon) for polygon in section.polygons])
        )
        self.ring = shapely.LineString(self.shape.exterior.coords)
        self.points = shapely.get_coordinates(self.ring)
        self.slack = _SLACK * np.ptp(self.points, axis=0).min()
        """How far a point may be from it, in m."""
        lengths = np.hypot(*np.diff(self.points, axis=0).T)
        self._corners = np.append(0, np.cumsum(lengths))
        """How far round it each corner is, in m."""
        self._perimeter = self._corners[-1]
        self._marks = self._corners
        """The same, with the points of the lines that have been laid on it so far."""

    def laid(self, line: Polyline, key: str) -> Polyline:
        """The stretch of the outline that a line follows, through each of its corners."""
        for point in line:
            self._check_is_on(point, key)
        distances = [self._snapped(point) for point in line]
        followed: list[tuple[float, float]] = []
        for (start, end), (first, last) in zip(pairwise(line), pairwise(distances), strict=True):
            way = self._shorter_way(first, last)
            self._check_follows(start, end, way, key)
            followed += [(x, y) for x, y in way.tolist()]
        points = tuple(point for point, _ in groupby(followed))
        if len(points) < 2:
            raise StudyError("it has no length", "Give two or more points on the outline.", key)
        if not shapely.LineString(points).is_simple:
            raise StudyError("it doubles back", "List its points in order along the outline.", key)
        return points

    def drain(self, line: Polyline, key: str) -> Polyline:
        """A drain, which may also lie along the outline, as a blanket under a dam does."""
        return self.laid(line, key) if self._runs_along(np.array(line)) else self.wall(line, key)

    def _runs_along(self, points: Array) -> bool:
        middles = shapely.points((points[1:] + points[:-1]) / 2)
        return bool(shapely.dwithin(self.ring, middles, self.slack).all())

    def wall(self, line: Polyline, key: str) -> Polyline:
        """A line without any part outside the soil, and joined to the outline that it meets."""
        given = shapely.LineString([*line, line[-1]])  # so that even one point makes a line
        inside = shapely.line_merge(self.shape.intersection(given))
        if inside.geom_type != "LineString" or inside.length <= self.slack:
            raise StudyError("it is not one line in the soil", "Check its coordinates.", key)
        points = shapely.get_coordinates(inside)
        if self._runs_along(points):
            raise StudyError("it lies along the outline", "Leave that stretch closed instead.", key)
        for end in (0, -1):
            if self.ring.distance(shapely.Point(points[end])) <= self.slack:
                points[end] = self._point_at(self._snapped(points[end]))
        return tuple(map(tuple, points.tolist()))

    def _check_is_on(self, point: tuple[float, float], key: str) -> None:
        given = shapely.Point(point)
        gap = self.ring.distance(given)
        if gap > self.slack:
            nearest = self._point_at(self.ring.project(given))
            problem = f"{place(point)} is {gap:.3g} m off the section's outline"
            raise StudyError(problem, f"The nearest point on it is {place(nearest)}.", key)

    def follows(self, start: tuple[float, float], end: tuple[float, float], way: Array) -> bool:
        """Whether a straight piece of a line may stand for a way (k, 2) between its ends."""
        chord = shapely.LineString([start, end])
        strays = shapely.distance(chord, shapely.points(way))
        return bool(strays.max() <= max(_ROUGHNESS * chord.length, 10 * self.slack))

    def is_along(self, line: shapely.Geometry) -> bool:
        """Whether all of a line lies on the outline."""
        return bool(self._near_ring.covers(line))

    def is_in_soil(self, line: shapely.Geometry) -> bool:
        """Whether all of a line lies on the outline or within it."""
        return bool(self._near_soil.covers(line))

    @cached_property
    def _near_ring(self) -> shapely.Geometry:
        return self.ring.buffer(self.slack)

    @cached_property
    def _near_soil(self) -> shapely.Geometry:
        return self.shape.buffer(self.slack)

    def _check_follows(
        self, start: tuple[float, float], end: tuple[float, float], way: Array, key: str
    ) -> None:
        """Refuse a straight piece of a line from which the outline between its ends strays."""
        if not self.follows(start, end, way):
            strays = shapely.distance(shapely.LineString([start, end]), shapely.points(way))
            raise StudyError(
                f"from {place(start)} to {place(end)} it leaves the section's outline",
                f"Add the corners between them, such as {place(way[strays.argmax()])}.",
                key,
            )

    def _snapped(self, point: tuple[float, float] | Array) -> float:
        """How far round the outline a point is. It joins a corner or an end that is close by."""
        distance = self.ring.project(shapely.Point(point))
        mark = self._nearest_mark(distance)
        if abs(mark - distance) <= self.slack:
            distance = mark
        self._marks = np.append(self._marks, distance)
        return float(distance % self._perimeter)

    def _nearest_mark(self, distance: float) -> float:
        return self._marks[abs(self._marks - distance).argmin()]

    def _point_at(self, distance: float) -> Array:
        return np.array([np.interp(distance, self._corners, axis) for axis in self.points.T])

    def _shorter_way(self, first: float, last: float) -> Array:
        """The points (k, 2) from one distance round the outline to another."""
        span = (last - first) % self._perimeter
        if 2 * span <= self._perimeter:
            return self._onwards(first, span)
        return self._onwards(last, self._perimeter - span)[::-1]

    def _onwards(self, first: float, span: float) -> Array:
        """The points (k, 2) from one distance round the outline to ``span`` further round."""
        beyond_first = (self._corners[:-1] - first) % self._perimeter
        rounding = 1e-9 * self._perimeter
        passed = np.flatnonzero((beyond_first > rounding) & (beyond_first < span - rounding))
        corners = self.points[passed[np.argsort(beyond_first[passed])]]
        last = self._nearest_mark((first + span) % self._perimeter)  # exactly where it was marked
        return np.vstack([self._point_at(first), corners, self._point_at(last)])
