"""The truncated normal distribution."""

from __future__ import annotations

import math

import attrs
import numpy as np
import scipy

from slipfield import Array, StudyError, check_options, option
from slipfield_distributions._stated import Stated, check_order, normal_from_tails

_NEAR = 1e-6
"""Within this many standard deviations of a bound, a series replaces a difference that cancels."""


def _density(t: float) -> float:
    return math.exp(-t * t / 2) / math.sqrt(2 * math.pi)


@attrs.frozen(kw_only=True, field_transformer=check_options)
class TruncatedNormal(Stated):
    """A normal distribution cut off at one or two bounds. Its stated moments are the parent's."""

    lower: float | None = attrs.field(
        default=None, metadata=option("The least value; none if left out", infinite=True)
    )
    upper: float | None = attrs.field(
        default=None, metadata=option("The greatest value; none if left out", infinite=True)
    )

    def nominal(self) -> tuple[float, float]:
        """The stated mean and standard deviation, which are those of the parent normal."""
        return float(self.mean), self._std

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation after truncation."""
        if not self._std:
            return self.nominal()
        # Unlike the closed form, quadrature keeps its precision between close bounds.
        a, b = np.clip(self._reduced()[:2], -10, 10)
        nodes, weights = np.polynomial.legendre.leggauss(64)
        t = (a + b) / 2 + (b - a) / 2 * nodes
        weights = weights * np.exp(-t * t / 2)
        shift = np.average(t, weights=weights)
        variance = np.average((t - shift) ** 2, weights=weights)
        return float(self.mean + self._std * shift), self._std * math.sqrt(variance)

    def _check(self) -> None:
        if self.lower is None and self.upper is None:
            raise StudyError("lower and upper are both missing", "Give one of them, or both.")
        lower, upper = self._bounds()
        check_order(lower, upper)
        if not lower <= self.mean <= upper:
            raise StudyError(
                f"{self.mean:g} lies outside the bounds",
                f"Give a mean from {lower:g} to {upper:g}.",
                "mean",
            )

    def _bounds(self) -> tuple[float, float]:
        return (
            -math.inf if self.lower is None else self.lower,
            math.inf if self.upper is None else self.upper,
        )

    def _reduced(self) -> tuple[float, float, float]:
        """The bounds in standard deviations from the mean, and the probability between them."""
        a, b = ((bound - self.mean) / self._std for bound in self._bounds())
        return a, b, (math.erf(b / math.sqrt(2)) - math.erf(a / math.sqrt(2))) / 2

    def _from_normal(self, z: Array) -> Array:
        ndtr = scipy.special.ndtr
        a, b, mass = self._reduced()
        tail = mass * ndtr(-np.minimum(np.abs(z), 37.5))
        below = ndtr(a) + np.where(z < 0, tail, mass - tail)
        above = ndtr(-b) + np.where(z < 0, mass - tail, tail)
        x = self.mean + self._std * normal_from_tails(below, above)
        for side, t, bound in zip((1, -1), (a, -b), self._bounds(), strict=True):
            near = (tail < _NEAR * _density(t)) & (side * z < 0)
            if near.any():
                gap = np.where(near, tail, 0) / _density(t)
                x = np.where(near, bound + side * self._std * gap * (1 + t * gap / 2), x)
        return np.clip(x, *self._bounds())

    def _to_normal(self, x: Array) -> Array:
        ndtr = scipy.special.ndtr
        a, b, mass = self._reduced()
        x = np.clip(x, *self._bounds())
        tails = []
        for side, t, bound in zip((1, -1), (a, -b), self._bounds(), strict=True):
            tail = ndtr(side * (x - self.mean) / self._std) - ndtr(t)
            if math.isfinite(bound):
                gap = np.minimum(np.abs(x - bound) / self._std, _NEAR)
                tail = np.where(gap < _NEAR, _density(t) * gap * (1 - t * gap / 2), tail)
            tails.append(tail / mass)
        return normal_from_tails(*tails)
