"""Forces that act at one point of the mass: line loads, and bars where the slip crosses them.

Each gets a slice of its own, of no width, whose base has the slip's own inclination there. So FS
does not jump when the point passes from one slice to the next.
"""

from __future__ import annotations

import math

from slipfield import Array
from slipfield_kernels._intervals import interval_at
from slipfield_kernels._roles import helper, routine
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._records import Case, Terrain
from slipfield_lem.slices.equilibrium._balance import by_forces
from slipfield_lem.slices.section._strips import level

_NEW_ROWS = 2  # for each force: its own, and the second part of the slice that it splits


@helper
def _insert(case: Case, count: int, x: float) -> int:
    """Split the slice at x, and put an empty one between its parts. Returns the empty one's row."""
    slices, record = case.slices, case.record
    i = 0
    while i < count - 1 and (
        slices[i, r.WIDTH] == 0 or slices[i, r.MID_X] + 0.5 * slices[i, r.WIDTH] < x
    ):
        i += 1
    # Make three copies of that slice. The columns from UNDRAINED on belong to the finished rows,
    # and must last from one stage of a drawdown to the next.
    for j in range(count + 1, i, -1):
        for column in range(r.UNDRAINED):
            slices[j, column] = slices[max(j - _NEW_ROWS, i), column]
    empty = i + 1

    width, middle, y = slices[i, r.WIDTH], slices[i, r.MID_X], slices[i, r.MID_Y]
    share = min(max(0.5 + (x - middle) / width, 1e-6), 1 - 1e-6)
    slope = -slices[i, r.SIN] / slices[i, r.COS]
    for j, start, part in ((i, 0.0, share), (empty, share, 0.0), (empty + 1, share, 1 - share)):
        shift = (start + 0.5 * part - 0.5) * width
        slices[j, r.MID_X] = middle + shift
        slices[j, r.MID_Y] = y + slope * shift
        for column in (r.WIDTH, r.DOWN, r.PUSH, r.TURN, r.BOND, r.WEIGHT):
            slices[j, column] *= part
    water_on_left = slices[i - 1, r.SIDE_WATER] if i else 0.0
    side_water = water_on_left + share * (slices[i, r.SIDE_WATER] - water_on_left)
    slices[i, r.SIDE_WATER] = slices[empty, r.SIDE_WATER] = side_water
    slices[empty, r.BAR] = -1

    dx = record[r.CENTRE_X] - slices[empty, r.MID_X]
    dy = record[r.CENTRE_Y] - slices[empty, r.MID_Y]
    if record[r.FORM] == r.CIRCLE and dy > 0:  # take the circle's own tangent
        distance = math.hypot(dx, dy)
        slices[empty, r.SIN], slices[empty, r.COS] = dx / distance, dy / distance
    return empty


@helper
def _ease_scarp(row: Array, line: Array, x: float, width: float) -> None:
    """Keep a load of this width, at x, from standing on a scarp that is far narrower.

    Its row may be as steep as an active wedge. It may also be twice as steep as the slip's chord
    under the load, which no parabola exceeds while it still falls.
    """
    xs, ys = line[:, 0], line[:, 1]
    start = max(x - 0.5 * width, xs[0])
    end = min(start + width, xs[-1])
    if not end > start:
        return
    drop = level(xs, ys, interval_at(xs, start), start) - level(xs, ys, interval_at(xs, end), end)
    active_wedge = row[r.FRICTION] + math.hypot(1.0, row[r.FRICTION])  # tan(45° + φ/2)
    steepest = max(active_wedge, 2 * drop / (end - start))
    if row[r.SIN] > steepest * row[r.COS]:
        row[r.COS] = 1 / math.hypot(1.0, steepest)
        row[r.SIN] = steepest * row[r.COS]


@routine
def add_line_loads(terrain: Terrain, case: Case, points: int, count: int) -> int:
    """Add the line loads that bear on the mass. Returns the new number of slices, or zero."""
    line, slices, slack = case.line, case.slices, 100 * terrain.hair
    # A load V drives by V tan α in the balance of forces, which has no bound on an upright scarp.
    # A search would find that scarp. Moments about a circle's centre have no such term.
    may_run_away = terrain.rules.searches and by_forces(case.record[r.FORM], terrain.rules.method)
    for force in case.forces:
        x, y = force[r.FORCE_X], force[r.FORCE_Y]
        if not line[0, 0] - slack <= x <= line[points - 1, 0] + slack:
            continue
        slip_level = level(line[:, 0], line[:, 1], interval_at(line[:points, 0], x), x)
        if not y >= slip_level - slack:
            continue
        if count + _NEW_ROWS > len(slices):
            return 0
        i = _insert(case, count, x)
        count += _NEW_ROWS
        if may_run_away:
            _ease_scarp(slices[i], line[:points], x, force[r.FORCE_WIDTH])
        slices[i, r.PUSH] = force[r.FORCE_PUSH]
        slices[i, r.DOWN] = force[r.FORCE_DOWN]
        slices[i, r.TURN] = force[r.FORCE_PUSH] * (y - slices[i, r.MID_Y])
    return count


@helper
def crossing(bar: Array, line: Array, points: int) -> tuple[float, float]:
    """Where a slip pulls on a bar, as a share of the way from its head, or NaN if it does not.

    Also returns +1 if the bar is anchored towards its tail, and −1 if towards its head. A bar
    that the mass would push is slack, but a pile or a beam resists either way. A bar that only a
    tension crack cuts is not counted. A slip that comes out on a beam's face crosses it.
    """
    head_x, head_y = bar[r.HEAD_X], bar[r.HEAD_Y]
    dx, dy = bar[r.TAIL_X] - head_x, bar[r.TAIL_Y] - head_y
    x0, y0 = line[0, 0], line[0, 1]
    last_side = (x0 - head_x) * dy - (y0 - head_y) * dx
    for p in range(1, points):
        x, y = line[p, 0], line[p, 1]
        side = (x - head_x) * dy - (y - head_y) * dx  # its sign says which side of the bar
        if (side > 0) != (last_side > 0):
            run, rise = x - x0, y - y0
            share = last_side / (last_side - side)
            place = (x0 + share * run - head_x) * dx + (y0 + share * rise - head_y) * dy
            place /= dx * dx + dy * dy
            anchored = -1.0 if side > 0 else 1.0
            stretched = anchored * dx <= 0 or anchored * (dx * run + dy * rise) < 0
            if 0 <= place <= 1 and (stretched or bar[r.DIRECTION] >= r.HORIZONTAL):
                return place, anchored
        x0, y0, last_side = x, y, side
    if bar[r.DIRECTION] == r.ACROSS:
        length, touch = math.hypot(dx, dy), bar[r.TOUCH]
        along = ((x0 - head_x) * dx + (y0 - head_y) * dy) / length
        if abs(last_side) <= touch * length and touch < along <= length + touch:
            return min(along / length, 1.0), 1.0
    return math.nan, 0.0


@helper
def least_limit(holds: Array, place: float) -> tuple[float, int]:
    """A bar's force at a share of the way from its head, and which limit sets it."""
    steps = holds.shape[1] - 1
    k = min(int(place * steps), steps - 1)
    share = place * steps - k
    force, which = math.inf, 0
    for limit in range(len(holds)):
        value = holds[limit, k] + share * (holds[limit, k + 1] - holds[limit, k])
        if value < force:
            force, which = value, limit
    return max(force, 0.0), which


@routine
def add_bars(terrain: Terrain, case: Case, points: int, count: int) -> int:
    """Add each bar that the slip crosses. Returns the new number of slices, or zero."""
    slices = case.slices
    if count == 0:
        return 0
    for b in range(len(terrain.bars)):
        bar = terrain.bars[b]
        place, anchored = crossing(bar, case.line, points)
        if math.isnan(place):
            continue
        if count + _NEW_ROWS > len(slices):
            return 0
        force, _ = least_limit(case.holds[b], place)
        dx, dy = bar[r.TAIL_X] - bar[r.HEAD_X], bar[r.TAIL_Y] - bar[r.HEAD_Y]
        i = _insert(case, count, bar[r.HEAD_X] + place * dx)
        count += _NEW_ROWS
        sin, cos = slices[i, r.SIN], slices[i, r.COS]
        if bar[r.DIRECTION] == r.TANGENT:
            push, down = -force * cos, -force * sin
        elif bar[r.DIRECTION] == r.AXIAL:
            scale = anchored * force / math.hypot(dx, dy)
            push, down = scale * dx, -scale * dy
        elif bar[r.DIRECTION] == r.ACROSS:
            scale = math.copysign(force, dy * cos + dx * sin) / math.hypot(dx, dy)
            push, down = -scale * dy, -scale * dx
        else:
            push, down = -force, 0.0
        slices[i, r.BAR] = b
        slices[i, r.ALONG_SLIP] = -push * cos - down * sin
        slices[i, r.INTO_BASE] = down * cos - push * sin
    return count


@routine
def apply_bar(bars: Array, row: Array, fs: float) -> bool:
    """Let a bar act on its slice, for a trial F. Returns whether what it does depends on F.

    An active force is a load. A passive one is divided by F: along the slip it is a cohesion,
    and across it adds friction, which is divided by F again. A bar never drives the mass, since
    the movement would then shorten it.
    """
    along, into = row[r.ALONG_SLIP], row[r.INTO_BASE]
    has_friction = row[r.FRICTION] > 0
    resisting = along + into * row[r.FRICTION] / fs
    if bars[int(row[r.BAR]), r.PASSIVE]:
        row[r.BOND] = max(resisting, 0.0)
        return has_friction
    if resisting >= 0:
        row[r.DOWN] = into * row[r.COS] - along * row[r.SIN]
        row[r.PUSH] = -(into * row[r.SIN] + along * row[r.COS])
    else:
        row[r.DOWN] = row[r.PUSH] = 0.0
    return has_friction and min(along, into) < 0


@routine
def between_bars(bars: Array, line: Array, points: int, thickness: float) -> bool:
    """Whether a slip is one that the facing of a reinforced face holds.

    It comes out on that face, is thinner than the bars there are apart, and crosses none of them.
    """
    x, y = line[points - 1, 0], line[points - 1, 1]
    on_face = False
    for bar in bars:
        near = math.hypot(x - bar[r.HEAD_X], y - bar[r.HEAD_Y]) <= 1.01 * bar[r.REACH]
        on_face |= near and thickness < bar[r.SPACING]
    if not on_face:
        return False
    crosses = False
    for bar in bars:
        place, _ = crossing(bar, line, points)
        crosses |= not math.isnan(place)
    return not crosses
