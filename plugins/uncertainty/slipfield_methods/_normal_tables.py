"""Endless tables of standard normals, in which a row depends only on the seed and its number.

The stratified tables are made of independent replicates. ``groups`` tells which one a row belongs
to, and the scatter between them measures the sampling error.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeAlias

import attrs
import numpy as np

from slipfield import Array, Indices
from slipfield_methods._tally import MOST_REPLICATES
from slipfield_reliability._streams import Stream

if TYPE_CHECKING:
    from scipy.stats.qmc import Sobol

# A run must hold several replicates to measure its error, and each must be large enough to gain
# from its strata. These are a judgement for runs of a few thousand.
_HYPERCUBE_ROWS = 100
_SCRAMBLINGS = 16
# Later variables are plain random ones, since each column costs time to scramble.
_SOBOL_COLUMNS = 4096
_engines = threading.local()

Source: TypeAlias = Callable[[int, int], Array]
"""Gives the rows (stop - start, k) of a table."""


def uniforms(seed: int, stream: int, start: int, stop: int, columns: int) -> Array:
    """Rows ``start`` to ``stop`` of a table of uniforms, strictly between 0 and 1."""
    bits = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(stream,)))
    bits.advance(start * columns)
    top_52_bits = bits.random_raw((stop - start, columns)) >> np.uint64(12)
    return (top_52_bits + 0.5) * 2.0**-52


def to_normals(probabilities: Array) -> Array:
    """Φ⁻¹, kept finite."""
    from scipy.special import ndtri

    return ndtri(np.minimum(probabilities, 1 - 2.0**-53))


def in_blocks(source: Source, count: int, size: int) -> Iterator[Array]:
    """The first ``count`` rows of a table, in blocks of this size."""
    for start in range(0, count, size):
        yield source(start, min(start + size, count))


@attrs.frozen
class PlainNormals:
    """Independent normals."""

    seed: int
    dimension: int
    stream: int = 0

    def __call__(self, start: int, stop: int) -> Array:
        return to_normals(
            uniforms(self.seed, Stream.PLAIN + self.stream, start, stop, self.dimension)
        )


@attrs.frozen
class GivenRows:
    """Rows that were chosen beforehand, as bytes so that equal tables compare equal."""

    dimension: int
    packed: bytes = attrs.field(repr=False)

    @classmethod
    def of(cls, u: Array) -> GivenRows:
        """The table that holds these rows (n, k)."""
        return cls(u.shape[1], u.astype("<f8", copy=False).tobytes())

    def __call__(self, start: int, stop: int) -> Array:
        return np.frombuffer(self.packed, "<f8").reshape(-1, self.dimension)[start:stop].copy()


@attrs.frozen
class LatinHypercubes:
    """One independent Latin hypercube after another."""

    seed: int
    dimension: int

    def __call__(self, start: int, stop: int) -> Array:
        size = _HYPERCUBE_ROWS
        first = start // size * size
        last = math.ceil(stop / size) * size
        # Sorting random keys permutes each variable's strata within each whole hypercube.
        keys = uniforms(self.seed, Stream.STRATA, first, last, self.dimension)
        permutations = keys.reshape(-1, self.dimension, size).argsort(axis=2)
        strata = permutations.transpose(0, 2, 1).reshape(-1, self.dimension)
        within = uniforms(self.seed, Stream.PLACE_IN_STRATUM, start, stop, self.dimension)
        return to_normals((strata[start - first : stop - first] + within) / size)

    def groups(self, rows: Indices) -> Indices:
        """Whole hypercubes, dealt out in turn."""
        return rows // _HYPERCUBE_ROWS % MOST_REPLICATES


@attrs.frozen
class SobolSequences:
    """Independent scramblings of the Sobol sequence, interleaved row by row."""

    seed: int
    dimension: int

    def __call__(self, start: int, stop: int) -> Array:
        columns = min(self.dimension, _SOBOL_COLUMNS)
        points = np.empty((stop - start, self.dimension))
        points[:, columns:] = uniforms(
            self.seed, Stream.PAST_SOBOL_COLUMNS, start, stop, self.dimension - columns
        )
        for row in range(start, min(stop, start + _SCRAMBLINGS)):
            target = points[row - start :: _SCRAMBLINGS, :columns]
            target[:] = self._draw(row, len(target), columns)
        return to_normals(points)

    def groups(self, rows: Indices) -> Indices:
        """The scrambling of each row."""
        return rows % _SCRAMBLINGS

    def _draw(self, row: int, count: int, columns: int) -> Array:
        """``count`` points of the scrambling that ``row`` belongs to, from that row on."""
        position, scrambling = divmod(row, _SCRAMBLINGS)
        engine = self._engine(scrambling, columns)
        if engine.num_generated > position:
            engine.reset()
        if engine.num_generated < position:
            engine.fast_forward(position - engine.num_generated)
        # SciPy warns about a first draw that is not a power of two.
        points = np.concatenate([engine.random(n) for n in (1, count - 1) if n])
        return points + 0.5**engine.bits / 2  # the middle of each cell, so that none is zero

    def _engine(self, scrambling: int, columns: int) -> Sobol:
        """This thread's engine. It is kept because skipping ahead costs as much as drawing."""
        from scipy.stats.qmc import Sobol

        if getattr(_engines, "owner", None) != self:
            _engines.owner, _engines.made = self, {}
        if scrambling not in _engines.made:
            seeds = np.random.SeedSequence(self.seed, spawn_key=(Stream.SCRAMBLING, scrambling))
            _engines.made[scrambling] = Sobol(columns, rng=np.random.default_rng(seeds))
        return _engines.made[scrambling]
