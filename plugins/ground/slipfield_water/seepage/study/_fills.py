"""Raising a boundary that a fill has buried to the fill's surface.

A head or an exit face says what lies against the ground: water at a level, or air. A fill moves
the ground, and neither of those. So a line that was drawn on the ground before the fill keeps its
x and rises to the new ground, as a surcharge does.
"""

from __future__ import annotations

from itertools import groupby, pairwise

import numpy as np
import shapely
from shapely.ops import substring

from slipfield import Array, StudyError
from slipfield_water.seepage._domain import Boundary, Domain, Polyline
from slipfield_water.seepage.study._outline import Outline

_HAIR = 1e-6
"""In m. The half width of a vertical, so that it meets a vertical face despite rounding."""
_ON_NEW_GROUND = "Give its line on the new ground; in a case, with set."


class Fills:
    """The ground (k, 2) before some fills and after them, and the outline that they leave."""

    def __init__(self, before: Array, after: Array, outline: Outline) -> None:
        self._before = shapely.LineString(before)
        self._after = shapely.LineString(after)
        self._outline = outline
        self._slack = outline.slack

    def raised(self, line: Polyline, *, spreads: bool) -> Polyline:
        """A line with its buried pieces on the new ground. It is the same line if it has none.

        One that ``spreads``, and that ends under a fill, goes on to the edge of that fill.
        """
        is_buried = [self._is_buried(start, end) for start, end in pairwise(line)]
        if not any(is_buried):
            return line
        points: list[tuple[float, ...]] = []
        for index, (start, end) in enumerate(pairwise(line)):
            if not is_buried[index]:
                points += [start, end]
                continue
            first, last = self._distance_above(start), self._distance_above(end)
            way = np.sign(self._distance_before(end) - self._distance_before(start))
            if spreads and index == 0 and not self._is_bare(start):
                first = self._edge_beyond(first, -way)
            if spreads and index == len(is_buried) - 1 and not self._is_bare(end):
                last = self._edge_beyond(last, way)
            points += substring(self._after, first, last).coords
        return tuple((x, y) for (x, y), _ in groupby(points))

    def check_is_bare(self, line: Polyline, key: str) -> None:
        """Refuse a buried line whose value would not mean the same on the new ground."""
        if any(self._is_buried(start, end) for start, end in pairwise(line)):
            problem = "a fill covers it, and only a head or an exit face rises with the ground"
            raise StudyError(problem, _ON_NEW_GROUND, key)

    def check_head(self, drawn: Polyline, head: Boundary, domain: Domain) -> None:
        """Refuse a raised head that would draw water out of the fill, as if it were a pump."""
        level = head.schedule.at_means[:, 1].min() + self._slack
        points = np.array(head.line)
        if domain.confined:
            is_new = ~shapely.dwithin(self._before, shapely.points(points), self._slack)
            if (points[is_new, 1] > level).any():
                problem = "a fill on it rises above the water, which confined flow cannot follow"
                fix = "Give exit_faces, so that the flow has a free surface."
                raise StudyError(problem, fix, f"{head.key}.line", absolute=True)
        lowest_before = min(y for _, y in drawn) + self._slack
        if points[:, 1].min() > max(level, lowest_before):
            problem = "a fill buries all the ground that lay under its water"
            fix = f"{_ON_NEW_GROUND} A filled ditch that still drains is one of seepage.drains."
            raise StudyError(problem, fix, f"{head.key}.line", absolute=True)

    def _is_buried(self, start: tuple[float, float], end: tuple[float, float]) -> bool:
        """Whether a straight piece follows the old ground, and some of that is now in the soil."""
        if not shapely.dwithin(self._before, shapely.points([start, end]), self._slack).all():
            return False
        stretch = substring(self._before, self._distance_before(start), self._distance_before(end))
        if not self._outline.follows(start, end, shapely.get_coordinates(stretch)):
            return False
        return self._outline.is_in_soil(stretch) and not self._outline.is_along(stretch)

    def _is_bare(self, point: tuple[float, float]) -> bool:
        return bool(self._after.dwithin(shapely.Point(point), self._slack))

    def _distance_before(self, point: tuple[float, float]) -> float:
        return float(self._before.project(shapely.Point(point)))

    def _distance_above(self, point: tuple[float, float]) -> float:
        """How far along the new ground it passes over a point of the old."""
        along = self._distance_before(point)
        place = self._before.interpolate(along)
        if self._is_bare(point):
            return float(self._after.project(place))
        # A berm against a toe that stands on the base makes the ground longer.
        if along <= self._slack:
            return 0.0
        if along >= self._before.length - self._slack:
            return float(self._after.length)
        _, bottom, _, top = self._after.bounds
        vertical = shapely.box(place.x - _HAIR, bottom - 1, place.x + _HAIR, top + 1)
        nearest, _ = shapely.shortest_line(self._after & vertical, place).coords
        return float(self._after.project(shapely.Point(nearest)))

    def _edge_beyond(self, distance: float, way: float) -> float:
        """The next distance along the new ground, in one direction, at which there is no fill."""
        corners = shapely.points([*self._before.coords, *self._after.coords])
        on_before = shapely.dwithin(self._before, corners, self._slack)
        on_after = shapely.dwithin(self._after, corners, self._slack)
        edges = shapely.line_locate_point(self._after, corners[on_before & on_after])
        if way > 0:
            return float(edges[edges > distance + self._slack].min(initial=self._after.length))
        return float(edges[edges < distance - self._slack].max(initial=0))
