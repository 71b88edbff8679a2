"""The values that a sampling method drew for each input that is one variable."""

from __future__ import annotations

import numpy as np

from slipfield import Array, Mask, Problem
from slipfield._problems.inputs import clip
from slipfield._types import StoredArray
from slipfield_methods._normal_tables import Source, in_blocks

INPUT = "input."
"""How the name of each input's array begins."""
# Bounds on what is kept, which then takes at most 16 MB, and on what is drawn again at once.
_MOST_ROWS, _MOST_NUMBERS = 100_000, 2_000_000


class SingleVariables:
    """Turns standard normals into the values of the inputs that are not fields.

    They are correlated only with one another, so no field has to be made.
    """

    def __init__(self, problem: Problem) -> None:
        places = [i for i, item in enumerate(problem.inputs) if item.field is None]
        self.inputs = [problem.inputs[place] for place in places]
        self.columns = np.array([item.columns.start for item in self.inputs], int)
        self.most_rows = min(_MOST_ROWS, _MOST_NUMBERS // max(len(places), 1))
        """How many realisations are worth keeping."""
        self._problem = problem
        self._mixing: Array | None = None
        if np.count_nonzero(problem.correlation[np.ix_(places, places)]) > len(places):
            axes = np.zeros((len(places), problem.dimension))
            axes[np.arange(len(places)), self.columns] = 1
            gaussians = problem.gaussians(axes)
            self._mixing = np.hstack([gaussians[item.name] for item in self.inputs])

    def arrays(self, normals: Array) -> dict[str, Array]:
        """Each one's values (n,) as an array to store, from their own :attr:`columns` of u."""
        gaussians = normals if self._mixing is None else normals @ self._mixing
        arrays = {}
        for item, z in zip(self.inputs, gaussians.T, strict=True):
            limits = self._problem.declared[item.name].limits
            arrays[INPUT + item.name] = clip(item.distribution.from_normal(z), limits)
        return arrays

    def drawn_again(self, source: Source, count: int) -> Array:
        """Their columns (count, m) of the first rows of a table."""
        if not self.inputs or not count:
            return np.empty((count, len(self.inputs)))
        size = max(_MOST_NUMBERS // self._problem.dimension, 1)
        return np.vstack([rows[:, self.columns] for rows in in_blocks(source, count, size)])


class WeightedSamples:
    """The first realisations that a method solved, each with the probability that it stands for."""

    def __init__(self, problem: Problem) -> None:
        self._variables = SingleVariables(problem)
        self._parts: list[tuple[Array, Array, Mask]] = []
        self._kept = 0
        self._drawn = 0

    @property
    def has_room(self) -> bool:
        """Whether more are wanted."""
        return bool(self._variables.inputs) and self._kept < self._variables.most_rows

    def add(self, u: Array, weights: Array, failed: Mask, drawn: int) -> None:
        """Keep the rows (n, k) that were solved among so many more that were ``drawn``."""
        if self.has_room:
            self._parts.append((u[:, self._variables.columns], weights, failed))
            self._kept += len(u)
            self._drawn += drawn

    def add_table(self, source: Source, weights: Array, failed: Mask) -> None:
        """Keep the first rows of a table, all of which were solved."""
        count = min(len(weights), self._variables.most_rows)
        if self.has_room:
            normals = self._variables.drawn_again(source, count)
            self._parts.append((normals, weights[:count], failed[:count]))
            self._kept += count
            self._drawn += count

    def arrays(self, scale: float = 1.0) -> dict[str, StoredArray]:
        """The inputs, ``failed`` and ``weight``. The weights of the failures add up to about pf."""
        if not self._parts:
            return {}
        normals, weights, failed = map(np.concatenate, zip(*self._parts, strict=True))
        weights = weights * scale / self._drawn
        return {**self._variables.arrays(normals), "weight": weights, "failed": failed}
