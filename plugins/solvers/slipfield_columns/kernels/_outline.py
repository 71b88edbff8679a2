"""Following the rim of a slide outwards from its seed, one row at a time.

A row is a vertical section along s, in which the surface is a circle. A point on that circle is
told by τ = tan(θ / 2), θ being its angle from the bottom, so that no sine is needed. A row is told
by w, which is t along the cylinder, and beyond it gains the radius times the angle round the end.
"""

from __future__ import annotations

import math
from typing import Final, TypeAlias

from slipfield import Array
from slipfield_columns import _records as r
from slipfield_columns._records import Site
from slipfield_columns.kernels._levels import Place, between, clip, floor_at, locate
from slipfield_kernels._roles import helper, routine

Row: TypeAlias = tuple[float, float, float, float, float, float, int]
"""The x, y and z of a circle's centre, its radius, the x and z of the way it slides, its floor."""
ROW_Y: Final = 1
ROW_RADIUS: Final = 3
ROW_FLOOR: Final = 6

THIN = 1e-7
"""In m. Any less is no soil, as where a floor lies on the ground."""
BULGE = 0.02
"""The share of a slide's length by which its rim may pass that of the rows which measured it."""
_GOLDEN = 0.382
_HALVINGS = 3  # of the last step across, before the rim is extrapolated
_STEPS_ALONG = 6  # in the length of the last row


@helper
def across(shape: Array, w: float) -> tuple[float, float, float]:
    """A row's t, and the cosine and sine of its angle round the end."""
    straight = shape[r.HALF_STRAIGHT]
    if abs(w) <= straight:
        return w, 1.0, 0.0
    angle = math.copysign(abs(w) - straight, w) / shape[r.RADIUS]
    sin = math.sin(angle)
    t = math.copysign(straight, w) + shape[r.HALF_WIDTH] * sin
    return t, math.sqrt(1 - sin * sin), sin


@helper
def w_at(shape: Array, t: float) -> float:
    """The row at a distance t from the middle, or the last one if there is none so far out."""
    straight = shape[r.HALF_STRAIGHT]
    if abs(t) <= straight:
        return t
    sin = min((abs(t) - straight) / shape[r.HALF_WIDTH], 1 - 1e-9)
    return math.copysign(straight + shape[r.RADIUS] * math.asin(sin), t)


@helper
def row_at(shape: Array, t: float, cos: float) -> Row:
    """The section at t, whose radius is ``cos`` times the greatest."""
    east, north = shape[r.EAST], shape[r.NORTH]
    x, z = shape[r.CENTRE_X] - t * north, shape[r.CENTRE_Z] + t * east
    return x, shape[r.CENTRE_Y], z, cos * shape[r.RADIUS], east, north, int(shape[r.FLOOR])


@helper
def on_arc(row: Row, tau: float) -> tuple[float, float, float, float]:
    """A point of a row's circle: its s, x, y and z."""
    x, y, z, radius, east, north, _ = row
    scale = radius / (1 + tau * tau)
    s = 2 * tau * scale
    return s, x + s * east, y - (1 - tau * tau) * scale, z + s * north


@helper
def base_at(site: Site, row: Row, tau: float) -> tuple[Place, float]:
    """The place and the level of the slip surface, which is on the row's circle or on its floor."""
    _, x, y, z = on_arc(row, tau)
    place, floor = locate(site, x, z), row[ROW_FLOOR]
    if y < site.floor_tops[floor]:
        y = max(y, floor_at(site, floor, place))
    return place, y


@helper
def thickness(site: Site, row: Row, tau: float) -> float:
    """How far the slip surface lies below the ground. It is negative in the air."""
    place, y = base_at(site, row, tau)
    return between(site.surfaces[0], place) - y - THIN


@helper
def depth_under(site: Site, shape: Array, measures: Array, x: float, z: float) -> float:
    """How deep a slide that has been measured is at a place. It is not positive outside it."""
    dx, dz = x - shape[r.CENTRE_X], z - shape[r.CENTRE_Z]
    s, t = dx * shape[r.EAST] + dz * shape[r.NORTH], dz * shape[r.EAST] - dx * shape[r.NORTH]
    margin = BULGE * (measures[r.FRONT] - measures[r.BACK])
    beyond_ends = max(measures[r.BACK] - s, s - measures[r.FRONT])
    beyond_sides = max(measures[r.LEFT] - t, t - measures[r.RIGHT])
    if max(beyond_ends, beyond_sides) > margin:
        return 0.0
    round_end = max(abs(t) - shape[r.HALF_STRAIGHT], 0.0) / shape[r.HALF_WIDTH]
    drop_squared = shape[r.RADIUS] ** 2 * (1 - round_end**2) - s**2
    if drop_squared <= 0:
        return 0.0
    place = locate(site, x, z)
    on_shape = shape[r.CENTRE_Y] - math.sqrt(drop_squared)
    base = max(on_shape, floor_at(site, int(shape[r.FLOOR]), place))
    return between(site.surfaces[0], place) - base - THIN


@helper
def _crossing(site: Site, row: Row, inside: float, depth: float, out: float, gap: float) -> float:
    """Where the thickness is zero, between a τ with ``depth`` and one with a negative ``gap``."""
    enough = 3e-3 * abs(out - inside)
    halve = False
    for step in range(24):
        secant = (out - inside) * depth / (depth - gap)
        if abs(secant) < enough:
            break
        # Under smooth ground a secant lands in the soil. At a toe or a cliff it crawls.
        tau = (inside + out) / 2 if halve else inside + secant
        found = thickness(site, row, tau)
        if found > 0:
            inside, depth = tau, found
        else:
            out, gap = tau, found
        halve = not halve and (found <= 0 or step > 1)
    return inside + (out - inside) * depth / (depth - gap)


@helper
def _through_neck(site: Site, row: Row, taus: tuple, depths: tuple) -> tuple[float, float]:
    """The τ and the thickness of a neck, from three points of which the middle is thinnest.

    A circle that passes just above a toe comes out there, however soon it goes in again.
    """
    before, middle, after = taus
    at_before, least, at_after = depths
    for _ in range(24):
        if least <= 0 or least > 2 * (max(at_before, at_after) - least):
            break
        if abs(after - middle) < abs(before - middle):
            before, after, at_before, at_after = after, before, at_after, at_before
        tau = middle + _GOLDEN * (after - middle)
        found = thickness(site, row, tau)
        if found < least:
            before, at_before, middle, least = middle, least, tau, found
        else:
            after, at_after = tau, found
    return middle, least


@routine
def _end_of_row(site: Site, row: Row, start: float, step: float, other: float) -> float:
    """The end of a row that is nearest to ``start``, on the side to which ``step`` points.

    It is NaN if there is no soil from there back to the ``other`` end.
    """
    tau, depth = start, thickness(site, row, start)
    while not depth > 0:
        inner = tau - step
        if not (inner - other) * step > 0:
            return math.nan
        found = thickness(site, row, inner)
        if found > 0:
            return _crossing(site, row, inner, found, tau, depth)
        tau, depth = inner, found
    before = tau - step
    at_before = thickness(site, row, before)
    while tau * math.copysign(1.0, step) < 1:
        after = clip(tau + step, -1.0, 1.0)
        at_after = thickness(site, row, after)
        if not at_after > 0:
            return _crossing(site, row, tau, depth, after, at_after)
        if depth < at_before and depth <= at_after:
            taus, depths = (before, tau, after), (at_before, depth, at_after)
            neck, least = _through_neck(site, row, taus, depths)
            if least <= 0:
                return _crossing(site, row, before, at_before, neck, least)
        before, at_before, tau, depth = tau, depth, after, at_after
        step *= 1.1
    return tau


@helper
def ends_of_row(site: Site, row: Row, back: float, front: float) -> tuple[float, float]:
    """The τ of a row's two ends, given those of a neighbour. An empty row has no length."""
    step = (front - back) / _STEPS_ALONG
    found_back = _end_of_row(site, row, back, -step, front)
    if math.isnan(found_back):
        return 0.0, 0.0
    found_front = _end_of_row(site, row, front, step, found_back)
    if not found_front > found_back:
        return 0.0, 0.0
    return found_back, found_front


@routine
def trace(site: Site, shape: Array, outline: Array, step: float) -> tuple[float, float, int, int]:
    """Fill ``outline`` with the w and both ends of some rows, the seed's being the middle one.

    ``step`` is the first stride in τ. Returns the least and the greatest w of the slide, and the
    first and the last row that were filled. The slide has no width if the seed is not in soil.
    """
    east, north = shape[r.EAST], shape[r.NORTH]
    dx, dz = shape[r.SEED_X] - shape[r.CENTRE_X], shape[r.SEED_Z] - shape[r.CENTRE_Z]
    w = w_at(shape, dz * east - dx * north)
    t, cos, _ = across(shape, w)
    row = row_at(shape, t, cos)
    sin = clip((dx * east + dz * north) / row[ROW_RADIUS], -1.0, 1.0)
    tau = sin / (1 + math.sqrt(1 - sin * sin))
    if not thickness(site, row, tau) > 0:
        return 0.0, 0.0, 0, 0
    middle = r.MOST_STEPS_ACROSS
    outline[middle, 0] = w
    outline[middle, 1] = _end_of_row(site, row, tau, -step, tau)
    outline[middle, 2] = _end_of_row(site, row, tau, step, tau)
    if not outline[middle, 2] > outline[middle, 1]:
        return 0.0, 0.0, 0, 0
    least, first = _side(site, shape, outline, -1)
    most, last = _side(site, shape, outline, 1)
    return least, most, first, last


@routine
def _side(site: Site, shape: Array, outline: Array, way: int) -> tuple[float, int]:
    """The w at which the slide ends on one side, and the last row that was filled there."""
    last = r.MOST_STEPS_ACROSS
    straight = shape[r.HALF_STRAIGHT]
    limit = w_at(shape, way * math.inf)
    northwards = way * shape[r.EAST] > 0
    if site.smooth[int(northwards)]:
        end = site.size[1] if northwards else 0.0
        limit = w_at(shape, (end - shape[r.CENTRE_Z]) * shape[r.EAST])
    stride = 0.4 * shape[r.RADIUS] * (outline[last, 2] - outline[last, 1])
    empty = math.nan  # the w of the nearest row that has no soil, once one is found
    halvings = 0
    while halvings < _HALVINGS and abs(last - r.MOST_STEPS_ACROSS) < r.MOST_STEPS_ACROSS:
        inner = outline[last, 0]
        if not (limit - inner) * way > 0:
            return limit, last
        if not math.isnan(empty):
            w = (inner + empty) / 2
            halvings += 1
        elif inner * way < straight:
            w = way * min(inner * way + max(stride, straight / 4), straight)
        else:
            w = inner + way * stride
            stride *= 1.2
        w = way * min(w * way, limit * way)
        t, cos, _ = across(shape, w)
        back, front = ends_of_row(site, row_at(shape, t, cos), outline[last, 1], outline[last, 2])
        if front > back:
            last += way
            outline[last, 0], outline[last, 1], outline[last, 2] = w, back, front
        else:
            empty = w
    if math.isnan(empty):
        return limit, last
    if last == r.MOST_STEPS_ACROSS:
        return empty, last
    # Near a smooth rim, the square of a row's length falls in a straight line.
    outer = (outline[last, 2] - outline[last, 1]) ** 2
    fall = (outline[last - way, 2] - outline[last - way, 1]) ** 2 - outer
    room = abs(empty - outline[last, 0])
    if fall > 0:
        room = min(room, abs(outline[last, 0] - outline[last - way, 0]) * outer / fall)
    return outline[last, 0] + way * room, last
