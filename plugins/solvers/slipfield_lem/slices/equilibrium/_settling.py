"""Balancing slices whose strengths depend on the solution: curved envelopes, bars and joints."""

from __future__ import annotations

import math

from slipfield import Array
from slipfield_kernels._roles import helper, routine
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._records import Case, Terrain
from slipfield_lem.slices.equilibrium._balance import balance, note_stresses
from slipfield_lem.slices.equilibrium._envelopes import apex, tangent
from slipfield_lem.slices.equilibrium._on_joints import open_joints
from slipfield_lem.slices.equilibrium._point_forces import apply_bar

_SETTLED = 1e-8  # of FS: below the noise of 1e-7 that is declared for a curved envelope
# An FS that has not settled after so many steps is swinging between a root and none. The least of
# the steps that are left then counts.
_PATIENCE, _MOST_STEPS = 30, 40
_TOWARDS_APEX = 0.2  # the least share of a stress's distance from the apex that one step leaves


@routine
def settle(terrain: Terrain, case: Case, count: int, undrained: bool) -> float:
    """FS, repeated until the envelopes' tangents, the bars' forces and open joints agree with it.

    The tangents are at the last normal stresses. The F for the bars, ``guess``, is found by the
    secant rule on its logarithm. If ``undrained``, the bases that have the undrained strength of a
    drawdown keep that.
    """
    curved = len(case.curves) > 0
    if undrained:
        _use_undrained_strengths(case.slices, count)
    fs = guess = last_guess = 1.0
    lowest = math.inf
    for step in range(_MOST_STEPS):
        depends_on_fs = False
        if curved or undrained or len(terrain.bars):
            depends_on_fs = _update_strengths(terrain, case, count, undrained, step, guess)
        opens_below = 0.0
        if len(terrain.joints):  # they are first taken as shut, which they mostly stay
            opens_below = open_joints(case.slices, count, guess if step else math.inf, undrained)
        last = fs
        fs = balance(terrain, case, count)
        depends_on_fs |= fs < opens_below or (step > 0 and guess < opens_below)
        if not (depends_on_fs and 0 < fs < math.inf):
            return fs
        change = abs(fs - guess)
        if curved:
            change += abs(fs - last)
        if change < _SETTLED * fs:
            return fs
        if curved:
            note_stresses(terrain, case, count, fs)
        # The rate is d log FS / d log guess. Between −1 and 0, it keeps the next guess short of FS.
        rate = math.log(fs / last) / math.log(guess / last_guess) if step else 0.0
        rate = max(rate, -1.0) if rate < 0 else 0.0
        last_guess = guess
        guess *= (fs / guess) ** (1 / (1 - rate))
        if step > _PATIENCE:
            lowest = min(fs, lowest)
    return lowest


@helper
def is_undrained(slices: Array, i: int) -> bool:
    """Whether a slice has a base, with the undrained strength of a drawdown."""
    return slices[i, r.WIDTH] > 0 and slices[i, r.UNDRAINED] >= 0


@helper
def _use_undrained_strengths(slices: Array, count: int) -> None:
    for i in range(count):
        if is_undrained(slices, i):
            slices[i, r.BOND] = slices[i, r.UNDRAINED] * slices[i, r.WIDTH] / slices[i, r.COS]
            slices[i, r.FRICTION] = 0.0


@helper
def _update_strengths(
    terrain: Terrain, case: Case, count: int, undrained: bool, step: int, guess: float
) -> bool:
    """Renew the bars' forces and the envelopes' tangents. Returns whether they depend on FS."""
    slices = case.slices
    depends_on_fs = False
    for i in range(count):
        if slices[i, r.WIDTH] == 0:
            slices[i, r.FRICTION] = slices[i - 1, r.FRICTION]
            if slices[i, r.BAR] >= 0:
                depends_on_fs |= apply_bar(terrain.bars, slices[i], guess)
        elif len(case.curves) and not (undrained and is_undrained(slices, i)):
            cell = int(slices[i, r.CELL])
            if terrain.kinds[cell, r.CURVE] >= 0 and slices[i, r.JOINT] == 0:
                _take_tangent(terrain, case, slices[i], cell, step)
                depends_on_fs = True
    return depends_on_fs


@helper
def _take_tangent(terrain: Terrain, case: Case, row: Array, cell: int, step: int) -> None:
    """Give a base the tangent of its curved envelope, at its last normal stress.

    The first step takes the ordinary method's stress. Later ones go only a part of the way to the
    envelope's apex, where the tangent is very steep.
    """
    width, cos = row[r.WIDTH], row[r.COS]
    curve = case.curves[terrain.kinds[cell, r.CURVE]]
    if step == 0:
        stress = max(row[r.DOWN], 0.0) * cos * cos / width
    else:
        tip = apex(terrain.stresses, curve)
        stress = max(row[r.STRESS], tip + _TOWARDS_APEX * (row[r.TANGENT_AT] - tip))
    cohesion, tan_phi = tangent(terrain.stresses, curve, stress)
    row[r.BOND] = (cohesion + case.soil[cell, r.COHESION]) * width / cos
    row[r.FRICTION] = tan_phi
    row[r.TANGENT_AT] = stress
