"""The balance of a slide's columns.

Each column balances vertically, and its base's shear acts in the vertical plane of sliding. That
leaves it with a thrust along s, which its neighbours must take:

    E = (DRIVE − HOLD / (F + TILT)) / (1 + λ (tan α − GRIP / (F + TILT)))

λ is the gradient of the forces between columns. Janbu's method is Σ E = 0, and Bishop's is
Σ (E (ARM − λ s) − TURN) = 0, both with λ = 0. Spencer's finds the λ that meets both.

The three formulas at the top take numbers in a kernel, and whole arrays in Python.
"""

from __future__ import annotations

import math
from typing import TypeAlias, TypeVar

import numpy as np

from slipfield import Array
from slipfield_columns import _records as r
from slipfield_kernels._roles import entry, helper, loose_helper, routine

Value = TypeVar("Value", float, Array)
_Rows: TypeAlias = tuple[Array, Array, Array]
"""The columns' TAN, ARM and ALONG."""

LEAST_M = 0.2
"""No denominator falls below this share of what it is on a level base. It is the customary limit
on m_α. Without it one sliver at a steep rim could resist without bound, or make a false root."""
_TOLERANCE = 1e-7  # on Newton's last step, so the error that is left is far smaller
_LEAST_FS = 1e-6  # any less is given as zero
_BALANCED = 2e-3  # a net drive below this share of its parts is the columns' own error
_GRADIENTS = (-0.5, 2.0)  # the values of λ that are believed: from 27° upwards to 63° downwards
_NEAR_BISHOP = (0.6, 1.6)  # a root outside these multiples of Bishop's FS is taken to be false


@helper
def pond_thrust(sides: tuple[Value, Value, Value, Value], offset: Value) -> tuple[Value, Value]:
    """A pond's push on a column along s, and its moment about the base, for a unit weight of water.

    ``sides`` is FLOOD_BEHIND, FLOOD_AHEAD, DEPTH_BEHIND and DEPTH_AHEAD. Both results are for a
    unit of width. The pond presses on all the column's faces, so only the change in its pressure
    is a load. That spares deep water the difference of large numbers.
    """
    behind, ahead, depth_behind, depth_ahead = sides
    wet_behind, wet_ahead = np.maximum(behind + offset, 0.0), np.maximum(ahead + offset, 0.0)
    # The column's depth at each end of the part that is under water.
    deepening = (depth_ahead - depth_behind) / (ahead - behind + (ahead == behind))
    first = depth_behind + deepening * (wet_behind - (behind + offset))
    last = depth_ahead + deepening * (wet_ahead - (ahead + offset))
    fall = wet_behind - wet_ahead
    return fall * (first + last) / 2, fall * (first * first + first * last + last * last) / 6


@helper
def terms_of(
    base: tuple[Value, Value, Value, Value],
    strength: Value,
    tan_phi: Value,
    down: Value,
    push: Value,
) -> tuple[Value, Value, Value, Value]:
    """DRIVE, HOLD, TILT and GRIP.

    ``base`` is AREA, TAN, SEC and STEEP. ``strength`` is that under the vertical effective stress,
    and ``down`` and ``push`` are the loads on each m² of plan.
    """
    area, tan, sec, steep = base
    drive = area * (down * tan + push)
    return drive, area * strength * sec * steep, tan_phi * tan * steep / sec, tan_phi * sec * steep


@loose_helper
def thrust(terms: tuple[Value, Value, Value, Value], tan: Value, fs: Value, lam: Value) -> Value:
    """E, from what :func:`terms_of` gives."""
    drive, hold, tilt, grip = terms
    inverse = 1 / np.maximum(fs + tilt, LEAST_M * fs)
    return (drive - hold * inverse) / np.maximum(1 + lam * (tan - grip * inverse), LEAST_M)


@entry
def balance_all(columns: Array, terms: Array, method: int, fs: Array, lam: Array) -> None:
    """Fill in FS and λ (n,) of one slide, given the terms (n, terms, columns) of n realisations."""
    for n in range(len(terms)):
        fs[n], lam[n] = balance(columns, 0, columns.shape[1], terms[n], method)


@routine
def balance(
    columns: Array, start: int, count: int, terms: Array, method: int
) -> tuple[float, float]:
    """FS and λ of the columns from ``start``.

    FS is infinite if nothing drives them. λ is NaN where Spencer's method has no root, and FS is
    then Bishop's.
    """
    rows = (
        columns[r.TAN, start : start + count],
        columns[r.ARM, start : start + count],
        columns[r.ALONG, start : start + count],
    )
    fs = _simplified(terms, rows[1], method != r.JANBU)
    if method != r.SPENCER or not 0 < fs < math.inf:
        return fs, 0.0
    return _spencer(terms, rows, fs)


@loose_helper
def _simplified(terms: Array, arms: Array, by_moments: bool) -> float:
    """Solve for F with λ = 0. The reciprocal of the resistance is nearly straight in F."""
    drive, hold, tilt, turn = terms[r.DRIVE], terms[r.HOLD], terms[r.TILT], terms[r.TURN]
    driving = gross = total = 0.0
    for i in range(len(arms)):
        weight = arms[i] if by_moments else 1.0
        driving += weight * drive[i] - (turn[i] if by_moments else 0.0)
        gross += abs(weight * drive[i])
        total += weight * hold[i]
    if not math.isfinite(driving + total):
        return math.nan
    if driving <= _BALANCED * gross:
        return math.inf
    fs, low, high = total / driving, 0.0, math.inf
    for _ in range(100):
        if fs < _LEAST_FS:
            return 0.0
        resisting = falling = 0.0
        for i in range(len(arms)):
            capped = fs + tilt[i] < LEAST_M * fs
            inverse = 1 / (LEAST_M * fs if capped else fs + tilt[i])
            term = (arms[i] if by_moments else 1.0) * hold[i] * inverse
            resisting += term
            falling += term * inverse * (LEAST_M if capped else 1.0)
        step = (resisting / driving - 1) * resisting / falling
        if abs(step) < _TOLERANCE * fs:
            return fs + step
        if resisting > driving:
            low = fs
        else:
            high = fs
        fs = fs + step if low < fs + step < high else min((low + high) / 2, 2 * fs)
    return math.nan


@loose_helper
def _unbalanced(terms: Array, rows: _Rows, fs: float, lam: float) -> tuple[float, float]:
    """The force and the moment that are left over."""
    tans, arms, alongs = rows
    drive, hold, tilt, grip = terms[r.DRIVE], terms[r.HOLD], terms[r.TILT], terms[r.GRIP]
    turn = terms[r.TURN]
    force = moment = 0.0
    for i in range(len(arms)):
        left_over = thrust((drive[i], hold[i], tilt[i], grip[i]), tans[i], fs, lam)
        force += left_over
        moment += left_over * (arms[i] - lam * alongs[i]) - turn[i]
    return force, moment


@helper
def _spencer(terms: Array, rows: _Rows, bishop: float) -> tuple[float, float]:
    """Newton's method on F and λ, from Bishop's FS and a little under the slope of the chord."""
    tans = rows[0]
    run = fall = 0.0
    for i in range(len(tans)):
        run += abs(terms[r.DRIVE, i]) / (1 + tans[i] ** 2)
        fall += abs(terms[r.DRIVE, i]) / (1 + tans[i] ** 2) * tans[i]
    fs, lam, nudge = bishop, min(0.5 * fall / run, 0.7), 1e-6
    for _ in range(25):
        force, moment = _unbalanced(terms, rows, fs, lam)
        stronger = _unbalanced(terms, rows, fs * (1 + nudge), lam)
        steeper = _unbalanced(terms, rows, fs, lam + nudge)
        force_by_fs, moment_by_fs = stronger[0] - force, stronger[1] - moment
        force_by_lam, moment_by_lam = steeper[0] - force, steeper[1] - moment
        scale = nudge / (force_by_fs * moment_by_lam - force_by_lam * moment_by_fs)
        growth = scale * (force_by_lam * moment - moment_by_lam * force)
        turn = scale * (moment_by_fs * force - force_by_fs * moment)
        damping = 1 / max(1.0, abs(growth) / 0.2, abs(turn) / 0.2)
        fs, lam = fs * (1 + damping * growth), lam + damping * turn
        believed = _GRADIENTS[0] < lam < _GRADIENTS[1]
        if not (believed and _NEAR_BISHOP[0] < fs / bishop < _NEAR_BISHOP[1]):
            break
        if abs(growth) + abs(turn) < 1e-5:
            return fs, lam
    return bishop, math.nan
