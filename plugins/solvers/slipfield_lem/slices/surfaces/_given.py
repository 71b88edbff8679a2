"""The masses that a given surface cuts out of a section."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from slipfield import Array, Model, Section, StudyError
from slipfield_circles._circle import Circle
from slipfield_lem._warnings import THROUGH_FILL
from slipfield_lem.slices._options import Line, SliceOptions
from slipfield_lem.slices.section._members import barrier_beams
from slipfield_lem.slices.section._terrain import Strips, bodies, impenetrable
from slipfield_lem.slices.surfaces._snapping import cracks, onto_joints
from slipfield_lem.slices.surfaces._through_fill import through_fill

_ROUNDING = 2e-3  # of the section's depth: how far a circle given to a few figures may stray
_IN_ORDER = "Give points [x, y] in order, from on or above the ground, under it, and out again."
_THROUGH = "Give a circle that enters and leaves through the ground, or remove it to search."


class Given(NamedTuple):
    """One mass."""

    line: Array
    """Its surface (k, 2) from left to right, or only the ends of its arcs."""
    arcs: Array
    """None, one or two rows of x, y and the radius, from left to right."""
    way: int
    """Which way it must slide, or 0 if it may slide either."""
    slack: float
    """How far from the ground an end may be, and still be meant to lie on it."""
    warnings: tuple[str, ...] = ()
    """Of the joints that it was moved onto, or that it misses."""

    def runs_uphill(self, way: int) -> bool:
        """Whether it would do so if it slid to the right (+1), or to the left (−1)."""
        if self.way:
            return self.way != way
        return bool(way * (self.line[-1, 1] - self.line[0, 1]) > 0)

    def in_frame(self, strips: Strips, slices: int) -> tuple[Array, Array]:
        """The line and the arcs in the strips' frame, with the ends on the leaning faces.

        A line without arcs also gains a point for each of so many even ``slices``.
        """
        frame = strips.frame
        line = frame.line(self.line)
        for end in (0, -1):
            link = shapely.shortest_line(strips.ground, shapely.Point(line[end]))
            on_ground = shapely.get_coordinates(link)[0]
            if math.dist(on_ground, line[end]) <= self.slack:
                line[end] = on_ground
        arcs = self.arcs[:: frame.way]
        arcs = np.column_stack([frame.local(arcs[:, :2]), arcs[:, 2]])
        if len(arcs) == 0:
            even = np.linspace(line[0, 0], line[-1, 0], slices + 1)
            x = np.union1d(line[:, 0], even)
            x = x[np.diff(x, append=np.inf) > frame.hair / 2]
            line = np.column_stack([x, np.interp(x, *line.T)])
        return line, arcs


def given_masses(model: Model, options: SliceOptions) -> list[Given]:
    """The masses above the options' given surface. There are none if they ask for a search."""
    section = model.section
    slack = _ROUNDING * (section.bounds[3] - section.bounds[1])
    crack = model.means.get("tension_crack.depth", 0.0)
    if options.line is not None:
        masses = _masses_over(model, options.line, crack, slack)
    elif options.circle is None:
        return []
    elif options.passive_centre is None:
        masses = _masses_in(section, options.circle, options.composite, crack, slack)
    else:
        masses = [_two_arcs_in(section, options.circle, options.passive_centre, slack)]
    key = "circle" if options.line is None else "surface"
    if not options.composite:
        _refuse_impenetrable(model, masses, slack, key)
    _refuse_barriers(model, masses, key)
    return masses


def _refuse_barriers(model: Model, masses: list[Given], key: str) -> None:
    for beam in barrier_beams(model):
        wall = shapely.LineString(beam.points)
        for mass in masses:
            exit_ = min(mass.line[[0, -1]], key=lambda end: end[1])
            below_top = exit_[1] < beam.points[:, 1].max() - mass.slack
            comes_out_on_it = below_top and wall.dwithin(shapely.Point(exit_), mass.slack)
            if comes_out_on_it or wall.crosses(_drawn(mass)):
                raise StudyError(
                    f"it crosses {beam.name}, which has no limit and so is a barrier",
                    "Pass under the beam, or give the beam a moment_capacity or a shear_capacity.",
                    key,
                )


def _refuse_impenetrable(model: Model, masses: list[Given], slack: float, key: str) -> None:
    solid = impenetrable(model)
    if not any(solid):
        return
    slips = shapely.multilinestrings([_drawn(mass) for mass in masses])
    if key == "surface":
        slips -= shapely.MultiLineString([joint.points for joint in model.joints]).buffer(slack)
    for material, body in bodies(model.section):
        if solid[material] and body.buffer(-slack).intersects(slips):
            raise StudyError(
                f"it cuts into {model.materials[material]}, which is impenetrable",
                "Move it, or set composite = true for a circle that follows that soil.",
                key,
            )


def _drawn(mass: Given) -> shapely.LineString:
    """A mass's slip surface, with any arcs as many short pieces."""
    if len(mass.arcs) == 0:
        return shapely.LineString(mass.line)
    (x1, y1, r1), (x2, y2, r2) = mass.arcs[[0, -1]]
    x = np.linspace(mass.line[0, 0], mass.line[-1, 0], 200)
    left = y1 - np.sqrt(np.maximum(r1**2 - np.minimum(x - x1, 0) ** 2, 0))
    right = y2 - np.sqrt(np.maximum(r2**2 - np.maximum(x - x2, 0) ** 2, 0))
    return shapely.LineString(np.column_stack([x, np.maximum(left, right)]))


def _soil(section: Section, below_base: float = 0.0) -> shapely.Geometry:
    """The whole section, carried on a little way below its firm base."""
    lowered = section.base[::-1] - (0, below_base)
    return shapely.Polygon([*section.ground, *lowered]).buffer(0)


def _two_arcs_in(
    section: Section, circle: Circle, centre: tuple[float, float], slack: float
) -> Given:
    """The mass over an active and a passive arc that touch one level.

    It may slide either way, so that naming the arcs in the wrong order cannot make it look safe.
    """
    bottom = circle.y - circle.radius
    if centre[1] <= bottom:
        problem = f"it is not above y = {bottom:g}, the level that the circle touches"
        raise StudyError(problem, "Give the centre of the passive arc.", "second_centre")
    active_on_left = centre[0] > circle.x
    if centre[0] == circle.x:  # the active arc is then the one under the higher ground
        left, right = section.ground_level(circle.x + circle.radius * np.array([-1, 1]))
        active_on_left = left >= right
    arcs = np.array([(circle.x, circle.y, circle.radius), (*centre, centre[1] - bottom)])
    keys = ["circle", "second_centre"]
    if not active_on_left:
        arcs, keys = arcs[::-1], keys[::-1]
    ends = [_outcrop(section, arcs[end], end, slack, keys[end]) for end in (0, 1)]
    mass = Given(np.array(ends), arcs, 0, slack)
    if not _soil(section, slack).buffer(slack / 2).contains(_drawn(mass)):
        raise StudyError("the surface leaves the soil between its ends", _THROUGH, "circle")
    return mass


def _outcrop(section: Section, arc: Array, end: int, slack: float, key: str) -> Array:
    """Where an arc rises from its lowest point to the ground, on its left (0) or its right (1)."""
    centre, radius = arc[:2], arc[2]
    spans = _spans_inside(section.ground - centre, radius, 1e-9 * radius)
    found = [span[end] for span in spans if span[0, 0] < 0 < span[1, 0]]
    if not found or found[0][1] > slack or math.hypot(*found[0]) < radius - slack:
        raise StudyError("its arc does not come up to the ground", _THROUGH, key)
    return found[0] + centre


def _masses_in(
    section: Section, circle: Circle, composite: bool, crack: float, slack: float
) -> list[Given]:
    """The mass over each arc that runs from ground to ground.

    A circle that comes out through the face and dips under the ground again has two. So has one
    that passes just under the toe, since it may be a toe circle whose radius was rounded up.
    """
    centre, radius = np.array([circle.x, circle.y]), circle.radius
    ground, base = section.ground - centre, section.base - centre
    spans = _spans_inside(ground, radius, 1e-9 * radius)
    grazing = _spans_inside(ground, radius, slack)
    if len(grazing) > len(spans):
        spans.append(max(grazing, key=lambda ends: np.ptp(ends[:, 1])))
    heights = [float(np.ptp(ends[:, 1])) for ends in spans]
    masses, problems, tallest = [], [], 0.0
    for ends, height in zip(spans, heights, strict=True):
        way = 0
        upper = int(ends[:, 1].argmax())
        if slack < ends[upper, 1] <= crack + slack:  # the crack cuts off the overhang
            way = 1 if upper == 0 else -1
            ends[upper] = -way * radius, 0
        for end, corner in zip(ends, base[[0, -1]], strict=True):
            if composite and math.dist(end, corner) < slack:  # the soil thins out to nothing
                end[1] = -math.sqrt(max(radius**2 - end[0] ** 2, 0))
        problem = _fault_of_arc(ends, radius, None if composite else base, slack)
        if problem:
            problems.append(problem)
        elif ends[1, 0] - ends[0, 0] > slack:
            masses.append(Given(ends + centre, np.array([[*centre, radius]]), way, slack))
            tallest = max(tallest, height)
    # A faulty arc is harmless only if it is the tail of a circle that has left the slope.
    if not masses or tallest < max(heights) - slack:
        problem = problems[0] if problems else "it does not cut the ground"
        raise StudyError(problem, _THROUGH, "circle")
    return masses


def _fault_of_arc(ends: Array, radius: float, base: Array | None, slack: float) -> str:
    """Why an arc about the origin is no slip surface, if it is not. It may not cut the ``base``."""
    if ends[:, 1].max() > slack:
        return "it meets the ground above its centre, so the surface would overhang"
    if base is not None:
        under = shapely.clip_by_rect(shapely.LineString(base), ends[0, 0], -1e12, ends[1, 0], 1e12)
        if shapely.distance(under, shapely.Point(0, 0)) < radius - slack:
            return "it cuts into the firm base, which composite = true would have it follow"
    if any(math.hypot(*end) < radius - slack for end in ends):
        return "it leaves the section through a side"
    return ""


def _spans_inside(line: Array, radius: float, touch: float) -> list[Array]:
    """The ends (2, 2) of each stretch of a line that lies inside a circle about the origin.

    A corner within ``touch`` of the circle ends a stretch.
    """
    spans: list[Array] = []
    joined = False
    for start, end in pairwise(line):
        run = end - start
        # As shares of this piece: its point nearest the centre, and how far the circle reaches.
        nearest = -(start @ run) / (run @ run)
        reach = math.sqrt(max(nearest**2 + (radius**2 - start @ start) / (run @ run), 0))
        first, last = max(nearest - reach, 0), min(nearest + reach, 1)
        if first < last:
            if not joined:
                spans.append(np.array([start + first * run, end]))
            spans[-1][1] = start + last * run
        joined = first < last and math.hypot(*end) < radius - touch
    return spans


def _masses_over(model: Model, surface: Line, crack: float, slack: float) -> list[Given]:
    """The mass over a given line or, if fill covers an end, one for each way through the fill."""
    joints = cracks(model)
    points = _in_order(surface, joints, slack)
    masses = []
    for whole in through_fill(model, points, slack):
        mass = _line_in(model.section, whole, crack, joints, slack)
        if model.joints:
            line, warnings = onto_joints(model, mass.line)
            mass = mass._replace(line=line, warnings=warnings)
        if len(whole) > len(points):
            mass = mass._replace(warnings=(*mass.warnings, THROUGH_FILL))
        masses.append(mass)
    return masses


def _in_order(surface: Line, joints: shapely.Geometry, slack: float) -> Array:
    """A given line's points (k, 2) from left to right, but for any in some upright ``joints``."""
    points = np.array(surface, float).reshape(-1, 2)
    for _ in range(2):  # at each end, drop a piece that runs down such a joint
        is_upright = len(points) > 2 and abs(points[0, 0] - points[1, 0]) <= slack
        if is_upright and joints.dwithin(shapely.Point(points[1]), slack):
            points = points[1:]
        points = points[::-1]
    if len(points) and points[0, 0] > points[-1, 0]:
        points = points[::-1]
    if len(points) < 2 or (np.diff(points[:, 0]) <= 0).any():
        raise StudyError("x must rise, or fall, from each point to the next", _IN_ORDER, "surface")
    return points


def _line_in(
    section: Section, points: Array, crack: float, joints: shapely.Geometry, slack: float
) -> Given:
    """The part of a given line that lies under the ground.

    It may start in the tension crack, or in one of some upright ``joints``.
    """
    fix = _IN_ORDER
    buried = shapely.line_merge(shapely.LineString(points) & _soil(section, slack))
    parts = [part for part in shapely.get_parts(buried) if part.length > slack]
    if not parts:
        raise StudyError("it does not pass under the ground", fix, "surface")
    line = shapely.get_coordinates(max(parts, key=lambda part: part.length))
    line = line[np.argsort(line[:, 0])]

    ends = line[[0, -1]]
    gaps = shapely.distance(shapely.points(ends), shapely.LineString(section.ground))
    upper = int(ends[1, 1] > ends[0, 1])
    x, y = ends[upper]
    way = 0
    in_crack = section.ground_level(x) - y <= crack + slack and x in points[[0, -1], 0]
    if gaps[upper] > slack and (in_crack or joints.dwithin(shapely.Point(x, y), slack)):
        gaps[upper] = 0
        way = 1 if upper == 0 else -1
    if len(parts) > 1 or gaps.max() > slack:
        if shapely.distance(shapely.points(line), _soil(section)).max() > 0.99 * slack:
            raise StudyError("it cuts into the firm base", fix, "surface")
        if len(parts) == 1:
            fix += (
                " If fill covers its end, add that soil with fill, or give the earlier ground as "
                "before_fill.ground. The surface is then carried on through it."
            )
        raise StudyError("it is not one slip from ground to ground", fix, "surface")
    return Given(line, np.zeros((0, 3)), way, slack)
