"""The masses that a given circle cuts out of a section."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import shapely

from slipfield import Array, Section, StudyError

if TYPE_CHECKING:
    from slipfield_lem.slices._options import Circle

_ROUNDING = 2e-3  # of the section's depth: how far a circle given to a few figures may stray


def masses_in(section: Section, circle: Circle) -> list[Array]:
    """The ends (2, 2), from left to right, of each arc that runs from ground to ground.

    A circle that comes out through the face and dips under the ground again has two. So has one
    that passes just under the toe, since it may be a toe circle whose radius was rounded up.
    """
    centre, radius = np.array([circle.x, circle.y]), circle.radius
    ground, base = section.ground - centre, section.base - centre
    _, bottom, _, top = section.bounds
    slack = _ROUNDING * (top - bottom)
    spans = _spans_inside(ground, radius, 1e-9 * radius)
    grazing = _spans_inside(ground, radius, slack)
    if len(grazing) > len(spans):
        spans.append(max(grazing, key=lambda ends: np.ptp(ends[:, 1])))
    masses, problems = [], []
    for ends in spans:
        outside = [end for end in ends if math.hypot(*end) < radius - slack]
        floor = shapely.clip_by_rect(shapely.LineString(base), ends[0, 0], -1e12, ends[1, 0], 1e12)
        if ends[:, 1].max() > slack:
            problems.append("it meets the ground above its centre, so the surface would overhang")
        elif shapely.distance(floor, shapely.Point(0, 0)) < radius - slack:
            problems.append("it cuts into the firm base")
        elif outside:
            problems.append("it leaves the section through a side")
        elif ends[1, 0] - ends[0, 0] > slack:
            masses.append(ends + centre)
    # A faulty arc is harmless only if it is the tail of a circle that has left the slope.
    heights = [np.ptp(ends[:, 1]) for ends in spans]
    if not masses or max(np.ptp(ends[:, 1]) for ends in masses) < max(heights) - slack:
        raise StudyError(
            problems[0] if problems else "it does not cut the ground",
            "Give a circle that enters and leaves through the ground, or remove it to search.",
            "circle",
        )
    return masses


def _spans_inside(line: Array, radius: float, touch: float) -> list[Array]:
    """The ends (2, 2) of each stretch of a line that lies inside a circle about the origin.

    A corner within ``touch`` of the circle ends a stretch.
    """
    spans: list[Array] = []
    joined = False
    for start, end in pairwise(line):
        run = end - start
        nearest = -(start @ run) / (run @ run)
        reach = math.sqrt(max(nearest**2 + (radius**2 - start @ start) / (run @ run), 0))
        first, last = max(nearest - reach, 0), min(nearest + reach, 1)
        if first < last:
            if not joined:
                spans.append(np.array([start + first * run, end]))
            spans[-1][1] = start + last * run
        joined = first < last and math.hypot(*end) < radius - touch
    return spans


def line_in(section: Section, surface: tuple[tuple[float, float], ...]) -> Array:
    """The part (k, 2) of a given line that lies under the ground, from left to right."""
    _, bottom, _, top = section.bounds
    slack = _ROUNDING * (top - bottom)
    fix = "Give points [x, y] in order, from on or above the ground, under it, and out again."
    points = np.array(surface, float).reshape(-1, 2)
    points = points[::-1] if len(points) and points[0, 0] > points[-1, 0] else points
    if len(points) < 2 or (np.diff(points[:, 0]) <= 0).any():
        raise StudyError("x must rise, or fall, from each point to the next", fix, "surface")
    ground = shapely.LineString(section.ground)
    soil = shapely.Polygon([*section.ground, *section.base[::-1]]).buffer(0)
    cover = shapely.Polygon([*section.ground, *(section.base[::-1] - (0, slack))]).buffer(0)
    parts = shapely.get_parts(shapely.line_merge(shapely.LineString(points) & cover))
    parts = [part for part in parts if part.length > slack]
    if not parts:
        raise StudyError("it does not pass under the ground", fix, "surface")
    line = shapely.get_coordinates(max(parts, key=lambda part: part.length))
    line = line[np.argsort(line[:, 0])]
    ends = shapely.points(line[[0, -1]])
    if len(parts) > 1 or shapely.distance(ends, ground).max() > slack:
        dips = shapely.distance(shapely.points(line), soil).max() > 0.99 * slack
        problem = (
            "it cuts into the firm base" if dips else "it is not one slip from ground to ground"
        )
        raise StudyError(problem, fix, "surface")
    return line
