"""Carrying a given slip surface on through fill that has been placed over its ends."""

from __future__ import annotations

import math
from itertools import product

import numpy as np
import shapely

from slipfield import Array, Model, Section

# In degrees above the horizontal. A passive wedge leaves level ground at 45° - φ/2, and a berm's
# falling face at less. The first keeps just inside the fill, and off the ground under it.
_EXIT_ANGLES = (0.5, 5, 10, 15, 20, 25, 30, 35, 40, 45)
# An active wedge rises at 45° + φ/2.
_ENTRY_ANGLES = (45, 55, 65)


def through_fill(model: Model, points: Array, slack: float) -> list[Array]:
    """The ways in which a line (k, 2), from left to right, may reach today's ground.

    If no fill covers either end, the only one is the line itself.
    """
    if "before_fill" not in model.parts:
        return [points]
    before = np.array(model.parts["before_fill"].ground)
    endings = []  # for each end, the alternative lists of points to add there
    for end, inner, other in (points[[0, 1, -1]], points[[-1, -2, 0]]):
        outcrops = []
        if _is_covered(end, before, model.section, slack):
            angles = _ENTRY_ANGLES if end[1] > other[1] else _EXIT_ANGLES
            outcrops = _outcrops(end, inner, angles, model.section)
        endings.append([[point] for point in outcrops] or [[]])
    return [np.array([*first, *points, *last]) for first, last in product(*endings)]


def _is_covered(end: Array, before: Array, section: Section, slack: float) -> bool:
    """Whether an end that reached the earlier ground now lies in the soil."""
    point = shapely.Point(end)
    x, y = end
    on_earlier_ground = shapely.LineString(before).distance(point) <= slack
    reached_air = on_earlier_ground or y > np.interp(x, *before.T)
    under_ground = section.material_at(end[None])[0] >= 0
    clear_of_ground = shapely.LineString(section.ground).distance(point) > slack
    return bool(reached_air and under_ground and clear_of_ground)


def _outcrops(end: Array, inner: Array, angles: tuple[float, ...], section: Section) -> list[Array]:
    """Where straight lines from an end first meet the ground. None bends the surface downwards."""
    run, rise = end - inner
    own_angle = math.degrees(math.atan2(rise, abs(run)))
    left, bottom, right, top = section.bounds
    reach = math.hypot(right - left, top - bottom)
    ground = shapely.LineString(section.ground)
    found = []
    for angle in np.radians(sorted({max(angle, own_angle) for angle in angles})):
        way = np.array([math.copysign(math.cos(angle), run), math.sin(angle)])
        crossings = shapely.get_coordinates(shapely.LineString([end, end + reach * way]) & ground)
        if len(crossings):  # a flat line may leave through the side instead
            found.append(crossings[np.hypot(*(crossings - end).T).argmin()])
    return found
