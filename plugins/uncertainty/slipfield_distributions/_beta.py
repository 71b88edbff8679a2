"""The beta distribution."""

from __future__ import annotations

from functools import lru_cache

import attrs
import numpy as np
import scipy

from slipfield import Array, Mask, check_options
from slipfield_distributions._stated import Between, normal_from_tails

_REACH, _STEP = 8.5, 1 / 128
"""The table of quantiles covers |z| up to this reach, in these steps. Beyond it lies a
probability of 1e-17, for which the slow inverse will do."""


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Beta(Between):
    """The beta distribution between two bounds."""

    def _shapes(self) -> tuple[float, float]:
        mean, std = self._unit_moments()
        sum_of_shapes = mean * (1 - mean) / std**2 - 1
        return mean * sum_of_shapes, (1 - mean) * sum_of_shapes

    def _is_normal(self) -> bool:
        """Whether it is so narrow that its skewness is lost in rounding."""
        return self._std < 1e-6 * min(self.mean - self.lower, self.upper - self.mean)

    def _from_normal(self, z: Array) -> Array:
        if self._is_normal():
            return self.mean + self._std * z
        a, b = self._shapes()
        flat = z.ravel()
        table = _table(a, b)
        if table is None:
            return self._from_logit(_logit_quantile(a, b, flat).reshape(z.shape))
        beyond = ~(np.abs(flat) < _REACH - _STEP)
        logit = _interpolate(table, np.where(beyond, 0, flat))
        if beyond.any():
            logit[beyond] = _logit_quantile(a, b, flat[beyond])
        return self._from_logit(logit.reshape(z.shape))

    def _to_normal(self, x: Array) -> Array:
        if self._is_normal():
            return (x - self.mean) / self._std
        logit = self._to_logit(x)
        # Measured from the nearer bound, which is the lower one if the distribution is mirrored.
        first, second = _mirrored_unless(logit < 0, *self._shapes())
        distance = scipy.special.expit(-np.abs(logit))
        nearer = scipy.special.betainc(first, second, distance)
        further = scipy.special.betaincc(first, second, distance)
        z = normal_from_tails(nearer, further)
        return np.where(logit < 0, z, -z)


def _mirrored_unless(lower_half: Mask, a: float, b: float) -> tuple[Array, Array]:
    """The shapes of x in the lower half, and elsewhere those of 1 - x."""
    return np.where(lower_half, a, b), np.where(lower_half, b, a)


def _logit_quantile(a: float, b: float, z: Array) -> Array:
    """ln(x / (1 - x)) for the quantile x of Beta(a, b) at each standard normal."""
    special = scipy.special
    first, second = _mirrored_unless(z < 0, a, b)
    tail = special.ndtr(-np.minimum(np.abs(z), 37))
    with np.errstate(divide="ignore", over="ignore"):
        log_x = np.log(special.betaincinv(first, second, tail))
        log_rest = np.log(special.betainccinv(second, first, tail))
    inverted = log_x - log_rest
    # Very near a bound the inverse can fail, and the tail is x^a / (a B(a, b)).
    leading_term = (np.log(tail * first) + special.betaln(a, b)) / first
    next_term_is_lost = leading_term + np.log1p(second) < -30
    logit = np.where(next_term_is_lost | np.isnan(inverted), leading_term, inverted)
    return np.where(z < 0, logit, -logit)


@lru_cache(maxsize=64)
def _table(a: float, b: float) -> Array | None:
    """Cubics (4, steps) through the logit quantile, or None if they are not within 1e-9 of it.

    A field asks for a quantile in every cell, and inverting the beta function is slow.
    """
    z = np.arange(-_REACH - _STEP, _REACH + 1.5 * _STEP, _STEP)
    knots = _logit_quantile(a, b, z)
    if not np.isfinite(knots).all():
        return None
    before, start, end, after = knots[:-3], knots[1:-2], knots[2:-1], knots[3:]
    cubic = (after - before) / 6 - (end - start) / 2
    square = (before + end) / 2 - start
    linear = end - start - square - cubic
    table = np.array([cubic, square, linear, start])
    middles = z[1:-2] + _STEP / 2
    error = np.abs(_interpolate(table, middles) - _logit_quantile(a, b, middles))
    return table if error.max() < 1e-9 else None


def _interpolate(table: Array, z: Array) -> Array:
    place = (z + _REACH) / _STEP
    step = place.astype(np.intp)
    cubic, square, linear, constant = table.take(step, axis=1)
    t = place - step
    return ((cubic * t + square) * t + linear) * t + constant
