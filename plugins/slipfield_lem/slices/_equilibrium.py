"""The factor of safety of a mass that has been cut into slices.

For a slice, V is the vertical load, H the horizontal load, α the base's inclination and C the
base's strength under no normal force. Every function returns infinity for a mass that nothing
drives, and NaN where the equations have no acceptable root.
"""

from __future__ import annotations

import math

from slipfield import Array
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._compile import helper

_TOLERANCE = 1e-7  # on Newton's last step, so the error left is far smaller
_LEAST_FS = 1e-6
_STEEP_ENTRY = 0.01  # the least m_α where the base falls: a circle may start almost vertically


@helper
def _without_shear(slices: Array, count: int, driving: float, forces: bool) -> float:
    """Solve Σ w (C cos α + V tan φ) / (F cos α + sin α tan φ) = driving for F.

    w is 1 for moments (Bishop) and 1 / cos α for ``forces`` (Janbu). The sum falls steadily
    with F above its last pole, and its reciprocal is nearly straight, which suits Newton.
    """
    pole = total = 0.0
    for i in range(count):
        cos, tan_phi = slices[i, r.COS], slices[i, r.FRICTION]
        strength = slices[i, r.BOND] * cos + slices[i, r.DOWN] * tan_phi
        total += max(strength, 0.0)
        if strength > 0 and -slices[i, r.SIN] * tan_phi > pole * cos:
            pole = -slices[i, r.SIN] * tan_phi / cos
    low, high, fs = pole, math.inf, max(total / driving, 1.5 * pole)
    for _ in range(100):
        if fs < _LEAST_FS:
            return 0.0
        resisting = rate = 0.0
        for i in range(count):
            cos, tan_phi = slices[i, r.COS], slices[i, r.FRICTION]
            inverse = 1 / (fs * cos + slices[i, r.SIN] * tan_phi)
            term = (slices[i, r.BOND] * cos + slices[i, r.DOWN] * tan_phi) * inverse
            if forces:
                term /= cos
            resisting += term
            rate += term * cos * inverse
        step = (resisting / driving - 1) * resisting / rate
        if abs(step) < _TOLERANCE * fs and abs(resisting - driving) < 0.01 * driving:
            return fs + step
        low, high = (fs, high) if resisting > driving else (low, fs)
        if high - low < _TOLERANCE * fs:
            return fs
        fs = fs + step if low < fs + step < high else min(0.5 * (low + high), 2 * fs)
    return math.nan


@helper
def bishop(slices: Array, count: int, x: float, y: float, arm: float) -> float:
    """Moments about (x, y), from which the bases lie ``arm`` away, with no shear between slices."""
    moment = gross = 0.0
    for i in range(count):
        part = (
            slices[i, r.DOWN] * (x - slices[i, r.MID_X])
            + slices[i, r.PUSH] * (y - slices[i, r.MID_Y])
            - slices[i, r.TURN]
        )
        moment, gross = moment + part, gross + abs(part)
    if moment <= 1e-4 * gross:
        return math.inf
    return _without_shear(slices, count, moment / arm, False)


@helper
def janbu(slices: Array, count: int) -> float:
    """Horizontal forces, with no shear between slices: the driving force is Σ (V tan α + H)."""
    force = gross = 0.0
    for i in range(count):
        part = slices[i, r.DOWN] * slices[i, r.SIN] / slices[i, r.COS] + slices[i, r.PUSH]
        force, gross = force + part, gross + abs(part)
    if force <= 1e-4 * gross:
        return math.inf
    return _without_shear(slices, count, force, True)


@helper
def least_m(slices: Array, count: int, fs: float, lam: float) -> tuple[float, float]:
    """The least m_α = cos(α − θ) + sin(α − θ) tan φ / F where the base rises, and anywhere.

    θ is the inclination of the force between slices, tan θ = λ f.
    """
    rising = anywhere = 1.0
    lam = 0.0 if math.isnan(lam) else lam
    for i in range(count):
        sin, cos, slant = slices[i, r.SIN], slices[i, r.COS], lam * slices[i, r.SHAPE]
        friction = slices[i, r.FRICTION] / max(fs, _LEAST_FS)
        m = (cos + friction * sin + slant * (sin - friction * cos)) / math.sqrt(1 + slant * slant)
        anywhere = min(anywhere, m)
        if sin < 0:
            rising = min(rising, m)
    return rising, anywhere


@helper
def _newton_step(slices: Array, count: int, k: float, lam: float) -> tuple[float, float]:
    """Newton's step in k = 1 / F and λ. It is NaN beyond a pole, where some m_α is negative.

    With the shear X = λ f (E + U), p = cos α + k tan φ sin α and q = sin α − k tan φ cos α, the
    thrust E passes from slice to slice by

        E' (p + λ f' q) = (V + X − λ f' U') q + (H + E) p − k C.

    The last E must vanish, and so must Σ [b (X + X') − b tan α (E + E')] / 2 − Σ H h. Names
    that end in _k and _l are derivatives.
    """
    e = e_k = e_l = x = x_k = x_l = moment = moment_k = moment_l = gross = 0.0
    for i in range(count):
        sin, cos, tan_phi = slices[i, r.SIN], slices[i, r.COS], slices[i, r.FRICTION]
        f, water, bond = slices[i, r.SHAPE], slices[i, r.SIDE_WATER], slices[i, r.BOND]
        p_k, q_k, slant = tan_phi * sin, -tan_phi * cos, lam * f
        p, q = cos + k * p_k, sin + k * q_k
        if p + slant * q <= 0:
            return math.nan, math.nan
        inverse = 1 / (p + slant * q)
        down, push = slices[i, r.DOWN] + x - slant * water, slices[i, r.PUSH] + e
        new = (down * q + push * p - k * bond) * inverse
        new_k = (
            x_k * q + e_k * p + (down - slant * new) * q_k + (push - new) * p_k - bond
        ) * inverse
        new_l = ((x_l - f * (water + new)) * q + e_l * p) * inverse
        shear, shear_k = slant * (new + water), slant * new_k
        shear_l = f * (new + water) + slant * new_l
        half = 0.5 * slices[i, r.WIDTH]
        drop = half * sin / cos
        moment += half * (x + shear) - drop * (e + new) - slices[i, r.TURN]
        moment_k += half * (x_k + shear_k) - drop * (e_k + new_k)
        moment_l += half * (x_l + shear_l) - drop * (e_l + new_l)
        gross += half * abs(slices[i, r.DOWN])
        e, e_k, e_l, x, x_k, x_l = new, new_k, new_l, shear, shear_k, shear_l
    if abs(moment) < 1e-11 * gross:  # as on a plane in sand, where every λ serves
        return -e / e_k, 0.0
    determinant = e_k * moment_l - e_l * moment_k
    return (e_l * moment - moment_l * e) / determinant, (moment_k * e - e_k * moment) / determinant


@helper
def _root(slices: Array, count: int, fs: float, lam: float) -> tuple[float, float]:
    """F and λ by Newton's method with short steps, never crossing a pole."""
    k, step_k, step_lam = 1 / fs, 0.5 / fs, 0.5 * lam
    for _ in range(25):
        next_k, next_lam = _newton_step(slices, count, k, lam)
        if not math.isfinite(next_k + next_lam):
            step_k, step_lam = 0.5 * step_k, 0.5 * step_lam
            k, lam = k - step_k, lam - step_lam
            continue
        if abs(next_k) < _TOLERANCE * k and abs(next_lam) < 1e2 * _TOLERANCE:
            return 1 / (k + next_k), lam + next_lam
        damping = max(1.0, abs(next_k) / (0.4 * k), abs(next_lam) / (0.3 + 0.3 * abs(lam)))
        step_k, step_lam = next_k / damping, next_lam / damping
        k, lam = k + step_k, lam + step_lam
    return math.nan, math.nan


@helper
def rigorous(
    slices: Array, count: int, start: float, least_fs: float, margin: float
) -> tuple[float, float]:
    """F and λ that balance both forces and moments, starting from the estimate ``start``.

    Spurious roots lie beside the poles, so m_α must be at least 0.2 where the base rises and
    ``margin`` elsewhere. A root below ``least_fs`` is returned only if no higher one is found.
    """
    run = drop = 0.0
    for i in range(count):
        run += slices[i, r.WIDTH]
        drop += slices[i, r.WIDTH] * slices[i, r.SIN] / slices[i, r.COS]
    best = best_lam = math.nan
    for lam in (0.7 * drop / run + 0.05, 1.2 * drop / run + 0.3, 0.0):
        fs, found = _root(slices, count, start, lam)
        if fs > 0 and not fs <= best:
            rising, anywhere = least_m(slices, count, fs, found)
            if rising >= r.SMALL_M and anywhere >= margin:
                best, best_lam = fs, found
        if best >= least_fs:
            break
    return best, best_lam


@helper
def balance_circle(
    slices: Array, count: int, centre: tuple[float, float], arm: float, method: int, need_lam: bool
) -> tuple[float, float, float]:
    """FS, λ and Bishop's FS on a circle.

    Without friction on the arc, moments alone fix FS whatever the forces between the slices,
    so every method gives Bishop's value, even where no λ balances the forces.
    """
    fs = estimate = bishop(slices, count, centre[0], centre[1], arm) if count else math.nan
    if method == r.BISHOP or not 0 < fs < math.inf:
        return fs, math.nan, estimate
    friction, lam = 0.0, math.nan
    for i in range(count):
        friction += slices[i, r.FRICTION]
    if friction > 0 or need_lam:
        least_fs = 0.9 * min(estimate, janbu(slices, count))
        root, lam = rigorous(slices, count, estimate, least_fs, _STEEP_ENTRY)
        if friction > 0:
            fs = root if root >= least_fs else math.nan
    return fs, lam, estimate


@helper
def balance_line(slices: Array, count: int) -> tuple[float, float, float]:
    """FS, λ and Janbu's FS on a given surface of any shape."""
    estimate = janbu(slices, count) if count else math.nan
    if not 0 < estimate < math.inf:
        return estimate, math.nan, estimate
    fs, lam = rigorous(slices, count, 1.1 * estimate, estimate, _STEEP_ENTRY)
    return fs if fs >= 0.9 * estimate else math.nan, lam, estimate
