"""The two ways from ky to a displacement: on records, and by an empirical model.

Displacement falls as ky rises. So in each realisation of the earthquake there is one *required*
ky, below which the limit is exceeded, and it does not depend on the soil. One standard normal,
the *scatter*, picks the realisation: the higher it is, the more the slope moves.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol, TypeAlias

import attrs
import numpy as np

from slipfield import Array
from slipfield_earthquakes.models._protocol import DisplacementModel
from slipfield_earthquakes.records._record import Record

Earthquake: TypeAlias = Mapping[str, Array]
"""The values of a limit state's options, by their keys. They broadcast together."""

MOST_KY = 2.0
"""The most that ``seismic.kh`` may be. A slope that stands under it is given this ky."""
_LEAST_KY = 1e-4  # any less is no different from none
_FIRST_GRID, _FINER_GRID, _REFINEMENTS = 48, 17, 3  # with these the required ky is good to 1e-9


class Shaking(Protocol):
    """An earthquake's effect on a slope of known ky."""

    def required_ky(self, earthquake: Earthquake) -> Array:
        """The ky (n,) below which the displacement exceeds the limit, for options (n,)."""

    def chance(self, ky: Array, earthquake: Earthquake) -> Array:
        """The probability, over the scatter, that a ky above zero gives more than the limit."""

    def median(self, ky: float, earthquake: Earthquake) -> float:
        """The median displacement, in m, in one earthquake."""


@attrs.frozen(eq=False)
class Recorded:
    """A rigid block on some records. Each is as likely as another, and so is each polarity."""

    records: Sequence[Record]
    factors: Sequence[float]
    """Each record's own scale."""

    def scales(self, earthquake: Earthquake) -> list[Array]:
        """What each record's accelerations are multiplied by."""
        if "pga" in earthquake:
            return [earthquake["pga"] / record.peak for record in self.records]
        common = earthquake.get("scale", np.ones(()))
        return [factor * common for factor in self.factors]

    def _required_by_each(self, earthquake: Earthquake) -> Array:
        """The required ky (..., 2 × records) of each record in each polarity."""
        by_record = []
        for record, scale in zip(self.records, self.scales(earthquake), strict=True):
            by_record.append(record.yield_for(earthquake["limit"], scale))
        return np.concatenate(by_record, axis=-1)

    def required_ky(self, earthquake: Earthquake) -> Array:
        """That of the record and polarity whose rank the scatter picks."""
        from scipy.special import ndtr

        ranked = np.sort(self._required_by_each(earthquake), axis=-1)
        rows, count = ranked.shape
        rank = np.minimum(count * ndtr(earthquake["scatter"]), count - 1).astype(int)
        return ranked[np.arange(rows), rank]

    def chance(self, ky: Array, earthquake: Earthquake) -> Array:
        """The share of the records and polarities that exceed the limit."""
        return np.asarray((ky[..., None] < self._required_by_each(earthquake)).mean(axis=-1))

    def displacements(self, ky: float, earthquake: Earthquake) -> Array:
        """Those (records, 2) of each record and polarity, in m."""
        scaled = zip(self.records, self.scales(earthquake), strict=True)
        return np.array([record.displacements(ky, scale.item()) for record, scale in scaled])

    def median(self, ky: float, earthquake: Earthquake) -> float:
        """That of all the records and polarities."""
        return float(np.median(self.displacements(ky, earthquake)))


@attrs.frozen(eq=False)
class Predicted:
    """An empirical model, with its scatter and its chance of no displacement."""

    model: DisplacementModel

    def _log_chance(self, ky: Array, earthquake: Earthquake) -> Array:
        from scipy.special import log_ndtr

        with np.errstate(divide="ignore", over="ignore"):  # a median of zero has no logarithm
            median, sigma, p_zero = self.model.predict(ky, earthquake)
            deviations = np.log(median / earthquake["limit"]) / sigma
            return np.asarray(np.log1p(-p_zero) + log_ndtr(deviations))

    def chance(self, ky: Array, earthquake: Earthquake) -> Array:
        """The chance that the slope moves, times that of its then moving too far."""
        return np.exp(self._log_chance(ky, earthquake))

    def median(self, ky: float, earthquake: Earthquake) -> float:
        """The model's own median, which is that of the displacements that are not negligible."""
        return float(np.asarray(self.model.predict(np.array([ky]), earthquake).median).item())

    def required_ky(self, earthquake: Earthquake) -> Array:
        """The greatest ky whose chance of exceeding the limit is the scatter's own.

        It is the greatest because some formulas turn over at a very low ky, where they would have
        a weaker slope move less. It is NaN if the model's prediction is.
        """
        from scipy.special import log_ndtr

        columns = {key: values[:, None] for key, values in earthquake.items()}
        log_wanted = log_ndtr(-columns["scatter"])

        def excess_at(ky: Array) -> Array:
            """It is above zero at each ky (n, m) that would let the slope move too far."""
            return self._log_chance(ky, columns) - log_wanted

        grid = np.tile(np.geomspace(_LEAST_KY, MOST_KY, _FIRST_GRID), (len(log_wanted), 1))
        excess = excess_at(grid)
        is_unknown = np.isnan(excess).any(axis=1)
        every_ky_suffices = (excess <= 0).all(axis=1)
        no_ky_suffices = excess[:, -1] > 0

        span = _last_crossing(grid, excess)
        for _ in range(_REFINEMENTS):
            grid = np.linspace(span.low, span.high, _FINER_GRID, axis=1, dtype=float)
            span = _last_crossing(grid, excess_at(grid))

        required = span.interpolated()
        required[no_ky_suffices] = MOST_KY
        required[every_ky_suffices] = 0.0
        required[is_unknown] = np.nan
        return required


class _Span(NamedTuple):
    """Two neighbouring values of ky (n,), and a function's values at them."""

    low: Array
    high: Array
    at_low: Array
    at_high: Array

    def interpolated(self) -> Array:
        """The ky at which the straight line between them is zero."""
        with np.errstate(divide="ignore", invalid="ignore"):  # in the rows that have no crossing
            share = self.at_low / (self.at_low - self.at_high)
        return self.low + (self.high - self.low) * np.nan_to_num(share).clip(0, 1)


def _last_crossing(grid: Array, values: Array) -> _Span:
    """In each row (n, m), the last span that starts above zero or, failing that, the first."""
    starts_above = values[:, :-1] > 0
    last = (np.arange(starts_above.shape[1]) * starts_above).max(axis=1)
    rows = np.arange(len(grid))
    return _Span(grid[rows, last], grid[rows, last + 1], values[rows, last], values[rows, last + 1])
