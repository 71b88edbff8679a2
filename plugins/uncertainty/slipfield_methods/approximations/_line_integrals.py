"""The probability of failure along straight lines, from every crossing of the limit state."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_minimum, find_root
from scipy.special import ndtr

from slipfield import Array, Indices, Mask
from slipfield_methods.design_points._surface import Surface

_HUGE = 1e100  # stands for an infinite g; minus it stands for an unknown one


class _Brackets(NamedTuple):
    """Stretches (n,) of the lines, each of which holds one crossing of the limit state."""

    line: Indices
    low: Array
    high: Array
    entering: Mask
    """Whether failure begins there, as t rises."""


def line_probabilities(
    surface: Surface, origins: Array, direction: Array, stations: Array, precision: float
) -> Array:
    """For each line ``origin + t direction``, t being standard normal: the probability that it
    fails, roughly that g is unknown, and 1 if it crosses more than once (3, n).

    g is scanned at the stations t, and keeps its sign beyond the outermost. Crossings are then
    located to ``precision``.
    """
    scan = _Scan(surface, origins, direction, stations)
    found = [scan.sign_changes(), *scan.hidden_crossings(precision)]
    brackets = _Brackets._make(map(np.concatenate, zip(*found, strict=True)))

    count = len(origins)
    failing = (scan.g[:, 0] < 0).astype(float)
    if len(brackets.line):
        roots = scan.roots(brackets, precision)
        # Each crossing adds or removes the tail above it. Whole numbers and tails are summed
        # apart, so that a tiny probability below the origin is not lost against 1.
        signs = np.where(brackets.entering, 1.0, -1.0)
        below = roots < 0
        tails = np.where(below, -signs, signs) * ndtr(-np.abs(roots))
        failing += np.bincount(brackets.line, signs * below, count)
        failing += np.bincount(brackets.line, tails, count)

    midpoints = (stations[1:] + stations[:-1]) / 2
    by_station = np.diff(ndtr(np.concatenate([[-np.inf], midpoints, [np.inf]])))
    unknown = (scan.g == -_HUGE) @ by_station
    crosses_again = np.bincount(brackets.line, minlength=count) > 1
    return np.array([failing, unknown, crosses_again])


class _Scan:
    """g (lines, stations) along parallel lines."""

    def __init__(self, surface: Surface, origins: Array, direction: Array, stations: Array) -> None:
        self._surface = surface
        self._origins = origins
        self._direction = direction
        self._stations = stations
        lines, t = np.meshgrid(np.arange(len(origins)), stations, indexing="ij")
        self.g = self._solve(t, lines)

    def sign_changes(self) -> _Brackets:
        """The crossings that show between neighbouring stations."""
        failing = self.g < 0
        line, at = np.nonzero(failing[:, 1:] != failing[:, :-1])
        return _Brackets(line, self._stations[at], self._stations[at + 1], failing[line, at + 1])

    def hidden_crossings(self, precision: float) -> list[_Brackets]:
        """The pairs that hide between stations, where g dips towards zero and comes back."""
        line, at = np.nonzero(_dips(self.g, self._surface.noise))
        if not len(line):
            return []
        sign = np.sign(self.g[line, at + 1])
        before, middle, after = (self._stations[at + i] for i in range(3))
        lowest = find_minimum(
            lambda t, lines, sign: sign * self._solve(t, lines),
            (before, middle, after),
            args=(line, sign),
            tolerances={"xatol": precision, "xrtol": 0},
            maxiter=40,
        )
        crossed = lowest.f_x < 0
        line, bottom, was_safe = line[crossed], lowest.x[crossed], sign[crossed] > 0
        return [
            _Brackets(line, before[crossed], bottom, was_safe),
            _Brackets(line, bottom, after[crossed], ~was_safe),
        ]

    def roots(self, brackets: _Brackets, precision: float) -> Array:
        """The t (n,) of each crossing."""
        noise = self._surface.noise / 2 if self._surface.limit else 0
        found = find_root(
            self._recall_or_solve,
            (brackets.low, brackets.high),
            args=(brackets.line,),
            tolerances={"xatol": precision, "fatol": noise},
        )
        low, high = found.bracket
        g_low, g_high = found.f_bracket
        return low + (high - low) * np.nan_to_num(g_low / (g_low - g_high)).clip(0, 1)

    def _solve(self, t: Array, lines: Indices) -> Array:
        u = self._origins[lines.ravel().astype(int)] + t.reshape(-1, 1) * self._direction
        g = np.nan_to_num(self._surface.values(u).clip(-_HUGE / 2, _HUGE), nan=-_HUGE)
        return np.where(g == 0, 1 / _HUGE, g).reshape(t.shape)  # zero is safe, not a crossing

    def _recall_or_solve(self, t: Array, lines: Indices) -> Array:
        """g, without solving again at the stations, where the search for roots begins."""
        at = np.searchsorted(self._stations, t).clip(max=len(self._stations) - 1)
        if (self._stations[at] == t).all():
            return self.g[lines.astype(int), at]
        return self._solve(t, lines)


def _dips(g: Array, noise: float) -> Mask:
    """Whether, at each station but the ends, |g| has a minimum that might reach zero."""
    sign = np.sign(g[:, 1:-1])
    before, here, after = sign * g[:, :-2], sign * g[:, 1:-1], sign * g[:, 2:]
    lowest = (here < before * (1 - 10 * noise)) & (here <= after)
    return lowest & (2 * here < np.maximum(before, after))
