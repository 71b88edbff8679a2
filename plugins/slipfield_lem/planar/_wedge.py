"""The wedge with everything that may act on it, and the search for its critical plane."""

from __future__ import annotations

import math

import attrs
import numpy as np

from slipfield import Array, Indices
from slipfield_lem.planar._closed_form import Forces, resolve
from slipfield_lem.planar._fan import Fan, Soil
from slipfield_lem.planar._loads import CrestLoad, Phreatic

_GOLDEN = (math.sqrt(5) - 1) / 2
_STEPS = 44
"""Golden sections, which shrink a bracket to 6e-10 of its width."""


@attrs.frozen(kw_only=True, eq=False)
class Wedge:
    """The wedges of n realisations. Arrays are (n or 1, 1) unless they say otherwise."""

    fan: Fan
    soil: Soil
    down: Array
    """The loads on the face, downwards."""
    out: Array
    """The loads on the face, out of the slope."""
    kh: Array
    crest_loads: tuple[tuple[CrestLoad, Array], ...]
    """Each with the value of its input."""
    water: Phreatic | None
    offset: Array
    """The rise of the water table, over the slope's height."""
    has_ru: bool

    def forces(self, rows: Indices, setback: Array) -> Forces:
        """The forces in the realisations ``rows`` (r,) on planes ``setback`` (r or 1, k)."""
        height, gradient = self.fan.profile.height, self.fan.profile.gradient
        cohesion, tan_phi, unit_weight, ru = (self._at(part, rows, setback) for part in self.soil)
        cotangent = gradient + setback
        weight = unit_weight * (height * height / 2) * setback
        down = weight + _pick(self.down, rows)
        out = _pick(self.kh, rows) * weight + _pick(self.out, rows)
        for load, value in self.crest_loads:
            down = down + _pick(value, rows) * load.carried(setback)
        ponded: Array | float = 0.0
        pore: Array | float = 0.0
        if self.water is not None:
            offset = _pick(self.offset, rows)
            on_face = self.water.thrust(offset, (0, 0), np.array(gradient), 1)
            on_crest = self.water.thrust(offset, (gradient, 1), setback, 0)
            ponded = on_face * gradient + on_crest * setback
            down, out = down + ponded, out - on_face
            if not self.has_ru:
                pore = self.water.thrust(offset, (0, 0), cotangent, 1)
        if self.has_ru:
            pore = (ru * weight + ponded) / cotangent
        uplift = pore * (1 + cotangent * cotangent)
        return resolve(cotangent, cohesion * height, tan_phi, down, out, uplift)

    def critical(self, count: int, trials: Array) -> Array:
        """The setback (count,) of least FS: every dip among ``trials`` (k,) is refined."""
        danger = self.forces(np.arange(count), trials[None]).danger
        danger = np.broadcast_to(danger, (count, len(trials)))
        peaks = np.ones(danger.shape, bool)
        peaks[:, 1:] &= ~(danger[:, 1:] <= danger[:, :-1])
        peaks[:, :-1] &= ~(danger[:, :-1] < danger[:, 1:])
        rows, at = np.nonzero(peaks)
        low, high = trials[np.maximum(at - 1, 0)], trials[np.minimum(at + 1, len(trials) - 1)]
        setback, peak = self._refine(rows, low, high)
        setback = np.where(peak > danger[rows, at], setback, trials[at])
        order = np.lexsort((-np.fmax(peak, danger[rows, at]), rows))
        return setback[order[np.searchsorted(rows, np.arange(count))]]

    def _refine(self, rows: Indices, low: Array, high: Array) -> tuple[Array, Array]:
        """Golden-section search of all the brackets at once. Either end may be the greater."""
        best = low + _GOLDEN * (high - low)
        peak = self.forces(rows, best[:, None]).danger[:, 0]
        for _ in range(_STEPS):
            trial = high - _GOLDEN * (high - low)
            danger = self.forces(rows, trial[:, None]).danger[:, 0]
            better = danger > peak
            low, high = np.where(better, low, high), np.where(better, best, trial)
            best, peak = np.where(better, trial, best), np.where(better, danger, peak)
        return best, peak

    def _at(self, averages: Array, rows: Indices, setback: Array) -> Array:
        """Interpolate between the fan's planes. Beyond the last one its averages hold."""
        if averages.shape[1] == 1:
            return _pick(averages, rows)
        planes = self.fan.setbacks
        position = np.interp(setback, planes, np.arange(len(planes)))
        before = np.minimum(np.nan_to_num(position).astype(int), len(planes) - 2)
        row = rows[:, None] if len(averages) > 1 else 0
        first = averages[row, before]
        return first + (position - before) * (averages[row, before + 1] - first)


def _pick(values: Array, rows: Indices) -> Array:
    return values if len(values) == 1 else values[rows]
