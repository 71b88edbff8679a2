"""The truncated normal and lognormal distributions."""

from __future__ import annotations

import math

import attrs
import numpy as np
import scipy

from slipfield import Array, StudyError, check_options, option
from slipfield_distributions._stated import (
    FURTHEST,
    Stated,
    check_order,
    normal_from_tails,
    weighted_moments,
)
from slipfield_distributions._unbounded import Lognormal, log_moments

_NEAR = 1e-6
"""Within this many standard deviations of a bound, a series replaces a difference that cancels."""


def _density(t: float) -> float:
    return math.exp(-t * t / 2) / math.sqrt(2 * math.pi)


@attrs.frozen
class _Cut:
    """A normal with this mean and standard deviation, cut off at two bounds."""

    mean: float
    std: float
    bounds: tuple[float, float]

    def quadrature(self, reach: float) -> tuple[Array, Array]:
        """Nodes, in standard deviations from the mean and within ``reach``, and their weights.

        Unlike the closed forms of the moments, this keeps its precision between close bounds.
        """
        a, b, _ = self._reduced()
        a, b = np.clip([a, b], -10, reach)
        nodes, weights = np.polynomial.legendre.leggauss(64)
        t = (a + b) / 2 + (b - a) / 2 * nodes
        return t, weights * np.exp(-t * t / 2)

    def _reduced(self) -> tuple[float, float, float]:
        """The bounds in standard deviations from the mean, and the probability between them."""
        a, b = ((bound - self.mean) / self.std for bound in self.bounds)
        mass = (math.erf(b / math.sqrt(2)) - math.erf(a / math.sqrt(2))) / 2
        return a, b, mass

    def from_normal(self, z: Array) -> Array:
        ndtr = scipy.special.ndtr
        a, b, mass = self._reduced()
        tail = mass * ndtr(-np.minimum(np.abs(z), FURTHEST))
        # The probabilities of the uncut normal below and above the value.
        below = ndtr(a) + np.where(z < 0, tail, mass - tail)
        above = ndtr(-b) + np.where(z < 0, mass - tail, tail)
        x = self.mean + self.std * normal_from_tails(below, above)
        # Each bound in turn, with the upper one mirrored so that it is a lower one at t.
        for side, t, bound in zip((1, -1), (a, -b), self.bounds, strict=True):
            near = (tail < _NEAR * _density(t)) & (side * z < 0)
            if near.any():
                gap = np.where(near, tail, 0) / _density(t)
                to_second_order = gap * (1 + t * gap / 2)
                x = np.where(near, bound + side * self.std * to_second_order, x)
        return np.clip(x, *self.bounds)

    def to_normal(self, x: Array) -> Array:
        ndtr = scipy.special.ndtr
        a, b, mass = self._reduced()
        x = np.clip(x, *self.bounds)
        tails = []
        for side, t, bound in zip((1, -1), (a, -b), self.bounds, strict=True):
            tail = ndtr(side * (x - self.mean) / self.std) - ndtr(t)
            if math.isfinite(bound):
                gap = np.minimum(np.abs(x - bound) / self.std, _NEAR)
                to_second_order = _density(t) * gap * (1 - t * gap / 2)
                tail = np.where(gap < _NEAR, to_second_order, tail)
            tails.append(tail / mass)
        return normal_from_tails(*tails)


@attrs.frozen(kw_only=True, field_transformer=check_options)
class _Truncated(Stated):
    """A distribution cut off at one or two bounds."""

    lower: float | None = attrs.field(
        default=None, metadata=option("The least value; none if left out", infinite=True)
    )
    upper: float | None = attrs.field(
        default=None, metadata=option("The greatest value; none if left out", infinite=True)
    )

    def nominal(self) -> tuple[float, float]:
        """The stated mean and standard deviation, which are those before truncation."""
        return float(self.mean), self._std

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


@attrs.frozen(kw_only=True, field_transformer=check_options)
class TruncatedNormal(_Truncated):
    """A normal cut off at one or two bounds. Its mean and spread are given as before the cut."""

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation after truncation."""
        if not self._std:
            return self.nominal()
        shift, spread = weighted_moments(*self._cut().quadrature(10))
        return self.mean + self._std * shift, self._std * spread

    def _cut(self) -> _Cut:
        return _Cut(self.mean, self._std, self._bounds())

    def _from_normal(self, z: Array) -> Array:
        return self._cut().from_normal(z)

    def _to_normal(self, x: Array) -> Array:
        return self._cut().to_normal(x)


@attrs.frozen(kw_only=True, field_transformer=check_options)
class TruncatedLognormal(_Truncated):
    """A lognormal cut off at one or two bounds. Its mean and spread are given as before the cut."""

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation after truncation."""
        if not self._std:
            return self.nominal()
        cut = self._cut()
        # The square of the value moves the integrand's peak up by twice the logarithm's std.
        t, weights = cut.quadrature(10 + 2 * cut.std)
        shift, spread = weighted_moments(np.expm1(cut.std * t), weights)
        return math.exp(cut.mean) * (1 + shift), math.exp(cut.mean) * spread

    def _check(self) -> None:
        Lognormal(mean=self.mean, std=self._std)  # which refuses a mean that is not positive
        super()._check()

    def _cut(self) -> _Cut:
        """The distribution of the logarithm."""
        lower, upper = (math.log(bound) if bound > 0 else -math.inf for bound in self._bounds())
        return _Cut(*log_moments(self.mean, self._std), (lower, upper))

    def _from_normal(self, z: Array) -> Array:
        return np.clip(np.exp(self._cut().from_normal(z)), *self._bounds())

    def _to_normal(self, x: Array) -> Array:
        return self._cut().to_normal(np.log(np.maximum(x, 0)))
