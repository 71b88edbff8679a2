"""The density that importance sampling draws from."""

from __future__ import annotations

import math

import attrs
import numpy as np

from slipfield import Array, Mask
from slipfield_methods._normal_tables import to_normals, uniforms
from slipfield_reliability._intervals import Z95
from slipfield_reliability._streams import Stream

FARTHEST_CENTRE = 30
"""The β beyond which the squares of the weights underflow."""
# The share drawn round the origin. It bounds every weight by 25, and wastes few samples.
_UNSHIFTED = 0.04
# A centre with less than this share of the nearest one's has 1e-4 of its density, and is dropped.
_NEGLIGIBLE = 0.01
_CHUNK = 1_000_000  # numbers drawn at once


def interval_factor(cov: float, effective_failures: float) -> float:
    """The factor either way on a weighted pf that gives 95 %.

    Weights are skewed, so the interval is symmetric in ln pf. It is widened, much as by Student's
    t, when few failures count.
    """
    reach = Z95 * cov * (1 + 1.5 / effective_failures)
    return math.exp(min(reach, 50))


def centre_shares(centres: Array, squared_distances: Array) -> tuple[Mask, Array]:
    """Which of the centres (c, k) matter, and numbers in proportion to their shares of a sample.

    Shares follow the square root of each centre's density: that is only a first-order guess
    at its part in pf, and too small a share costs far more than too large a one. Centres
    that crowd together divide one share between them.
    """
    squared = np.square(centres).sum(axis=1)
    overlaps = np.exp(centres @ centres.T - (squared[:, None] + squared) / 2)
    root_density = np.exp((squared_distances.min() - squared_distances) / 4)
    kept = root_density > _NEGLIGIBLE
    return kept, (root_density / overlaps.sum(axis=1))[kept]


@attrs.frozen
class Mixture:
    """Unit normals round several centres, as an endless table of rows."""

    seed: int
    shares: tuple[float, ...]
    packed_centres: bytes = attrs.field(repr=False)
    """The centres (c, k) as bytes, so that equal mixtures compare equal. The last is the origin."""

    @classmethod
    def around(cls, seed: int, centres: Array) -> Mixture:
        """A mixture on those of the centres (c, k) that matter."""
        kept, shares = centre_shares(centres, np.square(centres).sum(axis=1))
        shares *= (1 - _UNSHIFTED) / shares.sum()
        with_origin = np.vstack([centres[kept], np.zeros_like(centres[0])])
        return cls(seed, (*shares.tolist(), _UNSHIFTED), with_origin.astype("<f8").tobytes())

    @classmethod
    def unshifted(cls, dimension: int) -> Mixture:
        """The standard normal itself."""
        return cls(0, (1.0,), np.zeros(dimension, "<f8").tobytes())

    @property
    def centres(self) -> Array:
        """All the centres (c, k)."""
        return np.frombuffer(self.packed_centres, "<f8").reshape(len(self.shares), -1)

    @property
    def shifted_centres(self) -> Array:
        """The centres (c - 1, k) without the origin."""
        return self.centres[:-1]

    def centres_picked_by(self, picks: Array) -> Array:
        """The centre (n, k) that each uniform number (n,) stands for."""
        return self.centres[np.searchsorted(np.cumsum(self.shares[:-1]), picks)]

    def __call__(self, start: int, stop: int) -> Array:
        draws = uniforms(self.seed, Stream.MIXTURE, start, stop, 1 + self.centres.shape[1])
        return self.centres_picked_by(draws[:, 0]) + to_normals(draws[:, 1:])

    def log_weights(self, start: int, stop: int) -> Array:
        """ln of the standard normal density over the mixture's, at these rows (n,)."""
        step = max(_CHUNK // max(self.centres.shape), 1)
        blocks = (self(row, min(row + step, stop)) for row in range(start, stop, step))
        return np.concatenate([self.log_weights_at(u) for u in blocks])

    def log_weights_at(self, u: Array) -> Array:
        """ln of the standard normal density over the mixture's, at any points (n, k)."""
        centres = self.centres
        offsets = np.log(self.shares) - np.square(centres).sum(axis=1) / 2
        log_ratios = u @ centres.T + offsets
        largest = log_ratios.max(axis=1)  # is taken out, so that the sum cannot overflow
        return -largest - np.log(np.exp(log_ratios - largest[:, None]).sum(axis=1))
