"""The endless table of standard normals."""

from __future__ import annotations

import attrs
import numpy as np

from slipfield._types import Array

_BLOCK = 2**15


@attrs.frozen
class Normals:
    """Rows of independent standard normals. Each block of rows has a generator of its own."""

    seed: int
    dimension: int
    stream: int = 0

    def __call__(self, start: int, stop: int) -> Array:
        found = np.empty((max(stop - start, 0), self.dimension))
        rows = max(1, _BLOCK >> max(self.dimension - 1, 0).bit_length())
        for block in range(start // rows, -(-stop // rows)) if found.size else ():
            seeds = np.random.SeedSequence(self.seed, spawn_key=(self.stream, block))
            generator = np.random.Generator(np.random.SFC64(seeds))
            first, last = max(start, block * rows), min(stop, (block + 1) * rows)
            generator.standard_normal((first - block * rows) * self.dimension)
            generator.standard_normal(out=found[first - start : last - start])
        return found
