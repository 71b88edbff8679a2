"""The factor of safety of one trial surface, through the stages that its ground needs."""

from __future__ import annotations

import math

from slipfield import Array
from slipfield_kernels._roles import helper, routine
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._records import Case, Terrain
from slipfield_lem.slices.equilibrium._balance import note_stresses
from slipfield_lem.slices.equilibrium._cracks import crack_depth
from slipfield_lem.slices.equilibrium._envelopes import after_drawdown, tangent
from slipfield_lem.slices.equilibrium._point_forces import between_bars
from slipfield_lem.slices.equilibrium._settling import is_undrained, settle
from slipfield_lem.slices.equilibrium._simplified import janbus_correction
from slipfield_lem.slices.equilibrium._slicing import cut
from slipfield_lem.slices.section._strips import strip_at

_BEFORE, _AFTER = range(2)  # the states of the water. Only a drawdown has the second.
_DRAINS = -1.0  # in the place of a base's undrained strength


@routine
def surface_fs(terrain: Terrain, case: Case, points: int) -> float:
    """The FS of the surface in the case's line, whose form and centres are in the record.

    It is infinite if nothing drives the mass or the surface is not allowed, and the record's counts
    tell those apart.
    """
    record = case.record
    record[r.TRIALS] += 1
    count = _cut_if_allowed(terrain, case, points, _BEFORE)
    if count == 0:
        return math.inf
    fs = settle(terrain, case, count, False)
    # The correction goes by the drained strengths, so that it cannot jump when one base drains.
    correction = 1.0
    if terrain.rules.method == r.CORRECTED_JANBU:
        correction = janbus_correction(case.slices, count, case.line, points)
    has_drawdown = len(case.water) > _AFTER
    if has_drawdown and not math.isnan(fs):
        fs, count = _draw_down(terrain, case, points, count, fs)
        if count == 0:
            return math.inf

    rootless = terrain.rules.method >= r.SPENCER and math.isnan(record[r.ROOT])
    if math.isnan(fs) or rootless:
        record[r.UNCONVERGED] += 1
    if fs < math.inf:
        record[r.DRIVEN] += 1
    fs *= correction
    if len(terrain.bars) and between_bars(terrain.bars, case.line, points, record[r.THICKNESS]):
        note_left_out(record, fs)
        return math.inf
    if record[r.LOGGED] < len(case.log) and fs < math.inf:
        _log(case, points, fs)
    return fs


@helper
def note_left_out(record: Array, fs: float) -> None:
    """Keep the least FS of the slips that the search leaves out by design."""
    if fs < record[r.PROBE]:
        record[r.PROBE] = fs


@helper
def _cut_if_allowed(terrain: Terrain, case: Case, points: int, stage: int) -> int:
    """Cut the slices and return how many, or count the surface as not allowed and return zero."""
    count = cut(terrain, case, points, stage) if points > 1 else 0
    if count == 0 or not _thick_enough(terrain, case):
        case.record[r.INADMISSIBLE] += 1
        return 0
    return count


@helper
def _thick_enough(terrain: Terrain, case: Case) -> bool:
    """Whether a mass has the thickness that this pass of the search is for."""
    record = case.record
    if record[r.FORM] == r.CIRCLE:  # its range of θ has already seen to that
        return True
    if record[r.THICKNESS] < terrain.rules.min_depth:
        return False
    if not case.state[r.UNCRACKED]:
        return True
    x = record[r.ENTRY]
    return record[r.THICKNESS] < crack_depth(terrain, case, strip_at(terrain.edges, x), x)


@routine
def _draw_down(
    terrain: Terrain, case: Case, points: int, count: int, before: float
) -> tuple[float, int]:
    """FS after a drawdown and the number of slices, given the slices and the FS ``before`` it.

    It takes Duncan, Wright and Wong's three stages. The number is zero if the surface is no longer
    allowed.
    """
    # 1. The stresses before the drawdown set the undrained strengths.
    note_stresses(terrain, case, count, before)
    _consolidate(case, count, before)

    # 2. Those strengths hold the mass under the lower water.
    count = _cut_if_allowed(terrain, case, points, _AFTER)
    if count == 0:
        return math.inf, 0
    fs = settle(terrain, case, count, True)
    if math.isnan(fs):
        return fs, count
    note_stresses(terrain, case, count, fs)

    # 3. Each base whose drained strength is now the lower takes that. Cutting again restores it.
    cut(terrain, case, points, _AFTER)
    any_drains = _drain(terrain, case, count)
    is_shown = len(case.log) > 0  # then its slices must be solved, even if FS stays as it is
    if any_drains or is_shown:
        fs = settle(terrain, case, count, True)
    return fs, count


@routine
def _consolidate(case: Case, count: int, fs: float) -> None:
    """Give each base that does not drain the undrained strength that its stresses leave it."""
    for row in case.slices[:count]:
        soil = case.soil[int(row[r.CELL])]
        row[r.UNDRAINED] = _DRAINS
        if row[r.WIDTH] > 0 and soil[r.INTERCEPT] >= 0:
            cohesion = row[r.BOND] * row[r.COS] / row[r.WIDTH]
            strength = after_drawdown(soil, cohesion, row[r.FRICTION], row[r.STRESS], fs)
            row[r.UNDRAINED] = max(strength, 0.0)


@routine
def _drain(terrain: Terrain, case: Case, count: int) -> bool:
    """Let each base drain whose drained strength is the lower. Returns whether any does."""
    slices = case.slices
    any_drains = False
    for i in range(count):
        if not is_undrained(slices, i):
            continue
        cohesion = slices[i, r.BOND] * slices[i, r.COS] / slices[i, r.WIDTH]
        tan_phi, stress = slices[i, r.FRICTION], slices[i, r.STRESS]
        curve = terrain.kinds[int(slices[i, r.CELL]), r.CURVE]
        if curve >= 0 and slices[i, r.JOINT] == 0:
            cohesion, tan_phi = tangent(terrain.stresses, case.curves[curve], stress)
        if cohesion + stress * tan_phi < slices[i, r.UNDRAINED]:
            slices[i, r.UNDRAINED] = _DRAINS
            any_drains = True
    return any_drains


@routine
def _log(case: Case, points: int, fs: float) -> None:
    """Add the case's line to the log, as so many of its points as that has room for."""
    entry = case.log[int(case.record[r.LOGGED])]
    case.record[r.LOGGED] += 1
    entry[0, 0] = fs
    for j in range(1, len(entry)):
        p = round((j - 1) * (points - 1) / (len(entry) - 2))
        entry[j, 0], entry[j, 1] = case.line[p, 0], case.line[p, 1]
