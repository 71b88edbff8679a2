"""A cheap forecast of g in any soil, from the mechanisms that earlier solves have shown."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from slipfield import Array, Evaluation, Mask, Problem
from slipfield_methods._problems import fs_limit
from slipfield_methods.design_points._surface import log_scaled_with_gradient
from slipfield_reliability._hlrf import Plane
from slipfield_reliability._inputs import independent_variables

# The library stops growing at this many derivatives. With their values they take about 100 MB.
_MOST_NUMBERS = 12_000_000

# These are in standard deviations of g. They are judgements, which change how many solves a run
# takes and never bias pf.
_SOFTNESSES = (0.0, 0.1, 0.2, 0.4, 0.8, 1.6)  # of the minimum, from which the best is chosen
_NEAR = 1.25  # a row so near to g = 0 is a fair test of the forecast
_FALSE_ALARM = 0.1  # a tangent that forecasts such a row too low by more is dropped
_LEAST_SCATTER = 0.01

_FEWEST_TESTS = 8  # forecasts, from which to judge their error
_CAUTION = 1.15  # widens the scatter that so few forecasts showed
# In scatters. The errors have a long tail: on a levee, one forecast in a hundred is out by over 4.
# Further out, a large weight could make much of a tiny chance.
# Chosen on that levee and on the reference slope, where 8 took a third more solves.
_BEYOND_DOUBT = 6
_LOGISTIC_SCALE = math.sqrt(3) / math.pi  # of a logistic with a standard deviation of one
_STEP = 1e-4  # standard deviations, for the slope of a distribution
_MANY_DECADES = 1e6  # in a storm, ln k left a tenth of the scatter that k did
_HUGE = 1e20  # stands for an infinite g


class Screen:
    """A library of mechanisms. Each gives g as a linear function of the inputs' values in the
    cells, which is its tangent where it was found, and the forecast is a soft minimum of them.

    In undrained soil each is an upper bound, and the plain minimum is best. With friction or water
    they err both ways, and it is better to average the lowest. The softness is fitted.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._limit = fs_limit(problem) or 0.0
        self._in_logs = {name for name in problem.declared if _spans_decades(problem, name)}
        width = _side_by_side(problem.physical(problem.normals(0, 1))).shape[1]

        # Mechanism i forecasts g = derivatives[i] @ values + offsets[i].
        self._derivatives = np.empty((0, width), np.float32)
        self._offsets = np.empty(0, np.float32)
        # The row in which each was found, which tests the forecasts of the others.
        self._values = np.empty((0, width), np.float32)
        self._g = np.empty(0)
        self._deviations = np.empty(0)
        self._typical = np.empty(0, bool)

        self._softness, self._bias = 0.0, 0.0
        self.scatter = 1.0
        """The standard deviation of a forecast's error."""
        self.latest = Evaluation(g=np.zeros(0), fs=None, status=np.zeros(0, np.int8))
        """g in the rows that it learned last."""

    def __len__(self) -> int:
        return len(self._offsets)

    def learn(self, u: Array, *, typical: bool = False) -> list[Plane | None]:
        """Solve these rows (n, k), keep their mechanisms, and return each one's plane, if any.

        The forecasts are fitted to the rows that are ``typical`` of those to be screened, and only
        those rows raise the solver's warnings.
        """
        if not len(u):
            return []
        self.latest, gradients, by_value = self._problem.linearise(u, warn=typical)
        g = self.latest.g
        by_input = self._problem.physical(u)
        values = _side_by_side(self._scaled(by_input))
        by_value = self._of_single_variables(u, gradients) | by_value
        for name in self._in_logs & by_value.keys():
            by_value[name] = by_value[name] * by_input[name]
        # Any other input that was differenced has no derivative by its values, and is not forecast.
        derivatives = _side_by_side(
            {name: by_value.get(name, 0 * each) for name, each in by_input.items()}
        )
        offsets = g - (derivatives * values).sum(axis=1)
        deviations = np.linalg.norm(gradients, axis=1)
        usable = np.isfinite(offsets + deviations) & (deviations > 0)

        if self._derivatives.size < _MOST_NUMBERS:
            self._derivatives = np.vstack([self._derivatives, derivatives[usable]])
            self._offsets = np.append(self._offsets, offsets[usable].astype(np.float32))
            self._values = np.vstack([self._values, values[usable]])
            self._g = np.append(self._g, g[usable])
            self._deviations = np.append(self._deviations, deviations[usable])
            self._typical = np.append(self._typical, np.full(usable.sum(), typical))
            self._fit()
        return self._planes(u, g, gradients, usable)

    def margins(self, u: Array) -> Array:
        """The forecast (n,) of g."""
        return self._margins(self._scaled(self._problem.physical(u))) + self._bias

    def chances(self, u: Array) -> Array:
        """The probability (n,) that each row fails, as far as the forecast can tell."""
        return failure_chances(self.margins(u), self.scatter)

    def _scaled(self, by_input: Mapping[str, Array]) -> dict[str, Array]:
        """The inputs' values on the scales in which g is nearest to linear."""
        return {name: np.log(x) if name in self._in_logs else x for name, x in by_input.items()}

    def _of_single_variables(self, u: Array, gradients: Array) -> dict[str, Array]:
        """g's derivatives (n, 1) by each independent variable's value, from those by its normal."""
        derivatives = {}
        for item in independent_variables(self._problem):
            z = u[:, item.columns]
            rise = item.distribution.from_normal(z + _STEP) - item.distribution.from_normal(z)
            rise = np.where(rise > 0, rise, np.inf)  # it is flat at a bound
            derivatives[item.name] = gradients[:, item.columns] * _STEP / rise
        return derivatives

    def _planes(self, u: Array, g: Array, gradients: Array, usable: Mask) -> list[Plane | None]:
        """The tangent planes on the scale that the search for design points uses."""
        scaled_g, scaled_gradients = log_scaled_with_gradient(g, gradients, self._limit)
        usable = usable & np.isfinite(scaled_g)  # FS = 0 has no logarithm
        planes: list[Plane | None] = [None] * len(u)
        for row in np.flatnonzero(usable):
            planes[row] = Plane(u[row], float(scaled_g[row]), scaled_gradients[row])
        return planes

    def _margins(self, values: Mapping[str, Array]) -> Array:
        by_mechanism = _side_by_side(values) @ self._derivatives.T
        by_mechanism += self._offsets
        return _soft_minimum(by_mechanism, self._softness)

    def _fit(self) -> None:
        """Fit the softness, bias and scatter to the known rows that are near to failing."""
        near = abs(self._g) < _NEAR * self._deviations
        if not near.any():
            self.scatter = float(np.median(self._deviations)) if len(self) else self.scatter
            return
        deviation = float(np.median(self._deviations[near]))
        forecasts = self._values @ self._derivatives.T + self._offsets  # (row, mechanism)
        np.fill_diagonal(forecasts, np.inf)  # a row's own mechanism would be no test

        # A tangent from far off may miss the limit state, so it goes if it raises a false alarm.
        too_low_by = (self._g[:, None] - forecasts)[near].max(axis=0)
        misleading = ~near & (too_low_by > _FALSE_ALARM * deviation)
        self._offsets[misleading] = np.inf
        forecasts[:, misleading] = np.inf

        tests = near & self._typical
        if tests.sum() < _FEWEST_TESTS:
            self.scatter = deviation
            return
        softnesses = [share * deviation for share in _SOFTNESSES]
        errors = [self._g[tests] - _soft_minimum(forecasts[tests], each) for each in softnesses]
        best = int(np.argmin(np.std(errors, axis=1)))
        self._softness = softnesses[best]
        self._bias = float(errors[best].mean())
        least = max(self._problem.noise * self._limit, _LEAST_SCATTER * deviation)
        self.scatter = math.hypot(_CAUTION * float(errors[best].std(ddof=1)), least)


def failure_chances(margins: Array, scatter: float) -> Array:
    """The probability (n,) that g is negative, given forecasts of it that have this scatter."""
    from scipy.special import expit

    scatters = margins / scatter
    return expit(-scatters / _LOGISTIC_SCALE) * (scatters < _BEYOND_DOUBT)


def _spans_decades(problem: Problem, name: str) -> bool:
    """Whether an input's physical range is such that it acts by its logarithm, as permeability."""
    limits = problem.declared[name].limits
    least, most = limits.get("minimum", 0), limits.get("maximum", 0)
    return bool(0 < least * _MANY_DECADES <= most)


def _side_by_side(by_input: Mapping[str, Array]) -> Array:
    """The arrays (n, cells or 1) of all the inputs as one, in single precision."""
    return np.concatenate(list(by_input.values()), axis=1, dtype=np.float32)


def _soft_minimum(g: Array, softness: float) -> Array:
    """-s ln Σ exp(-g / s) of each row (n, m), s being the softness."""
    least = g.min(axis=1, initial=_HUGE)
    if softness:
        with np.errstate(invalid="ignore"):
            # The floor keeps exp from underflowing, which is slow.
            exponents = np.maximum(least[:, None] - g, -40 * softness) / softness
            terms = np.exp(exponents)
        least = least - softness * np.log(terms.sum(axis=1))
    return np.nan_to_num(least.astype(float), posinf=_HUGE, neginf=-_HUGE)
