"""Giving a case the random numbers of the earlier ones.

A row of a table of normals depends on the table's width, so a case with one more input would have
other numbers throughout. Instead, each input takes its columns from the first case's table. Any
others come from a table that is named after the input, and so is the same in every later case.
Either way they are independent standard normals, as in a study of that case alone.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import attrs
import numpy as np

from slipfield._contracts.cells import Cells
from slipfield._problems.digest import digest
from slipfield._problems.inputs import RandomInput
from slipfield._problems.normals import Normals
from slipfield._studies.recipes import EARTHWORKS
from slipfield._studies.resolved import Resolved
from slipfield._types import Array

Source: TypeAlias = Callable[[int, int], Array]
"""Gives the rows (stop - start, k) of a table of standard normals, from ``start`` and ``stop``."""
Grounds: TypeAlias = tuple[Cells, ...]
"""The different sets of cells in which one field is drawn, in the order of their cases."""
Columns: TypeAlias = Mapping[str, tuple[int, int]]
"""The start and the stop of each input's columns of u, by its name."""


def leading_to(cells: Cells, earlier: Grounds) -> Grounds:
    """The earlier grounds that these cells' field goes on from, and lastly the cells themselves."""
    alike = tuple(each for each in earlier if each.centres.shape[1] == cells.centres.shape[1])
    for count, each in enumerate(alike, start=1):
        if np.array_equal(each.centres, cells.centres) and np.array_equal(each.sizes, cells.sizes):
            return alike[:count]
    return (*alike, cells)


@attrs.frozen(eq=False)
class Layout:
    """Where one analysis keeps its random numbers: in one case, or in all the cases so far."""

    columns: Columns
    """For several cases, those of the first."""
    grounds: Mapping[str, Grounds]
    """The cells of each input that is a field."""

    @classmethod
    def of(cls, inputs: Sequence[RandomInput], grounds: Mapping[str, Grounds]) -> Layout:
        """That of a prepared analysis."""
        columns = {item.name: (item.columns.start, item.columns.stop) for item in inputs}
        return cls(columns, grounds)

    @property
    def dimension(self) -> int:
        """How many columns there are."""
        return max((stop for _, stop in self.columns.values()), default=0)

    @property
    def has_other_grounds(self) -> bool:
        """Whether a field is drawn in more than one set of cells."""
        return any(len(grounds) > 1 for grounds in self.grounds.values())

    def is_apart_from(self, earlier: Layout | None) -> bool:
        """Whether sharing with the earlier cases gives other samples than the case has alone."""
        return earlier is not None and (self.has_other_grounds or self.columns != earlier.columns)

    def after(self, earlier: Layout | None) -> Layout | None:
        """The layout of the earlier cases and this one. None until one has random numbers."""
        if earlier is None:
            return self if self.columns else None
        grounds = dict(earlier.grounds)
        for name, own in self.grounds.items():
            grounds[name] = max(grounds.get(name, ()), own, key=len)  # one starts with the other
        return Layout(earlier.columns, grounds)

    def table(self, table: Callable[[int], Source], earlier: Layout | None, seed: int) -> Source:
        """This case's rows of a kind of table, which is given as a function of its width."""
        if earlier is None or earlier.columns == self.columns or not earlier.columns:
            return table(self.dimension)
        return _Rearranged(table(earlier.dimension), earlier.columns, self.columns, seed)


def shared_with_variant(
    own: Layout, earlier: Layout | None, study: Resolved, variant: Resolved
) -> Layout | None:
    """The random numbers that a variant of a problem goes on from, as a case does from the earlier.

    ``own`` and ``study`` are the problem's, and ``earlier`` is the layout of the cases before it.
    """
    before, after = study.written.extras, variant.written.extras
    if any(before.get(key) != after.get(key) for key in EARTHWORKS):
        return own.after(earlier)  # so that each size of a berm stands on the same soil
    if own.is_apart_from(earlier) or study.recipe.undone:
        return earlier
    return None  # a case that is laid out as the first one stays just what it would be alone


@attrs.frozen
class _Rearranged:
    """The first case's table, with each input's normals moved to its columns in another case."""

    first: Source
    first_columns: Columns = attrs.field(hash=False)
    columns: Columns = attrs.field(hash=False)
    seed: int

    def __call__(self, start: int, stop: int) -> Array:
        first = self.first(start, stop)
        parts = [first[:, :0]]
        for name, (left, right) in self.columns.items():
            first_left, first_right = self.first_columns.get(name, (0, 0))
            shared = min(right - left, first_right - first_left)
            parts.append(first[:, first_left : first_left + shared])
            parts += self._further(name, right - left - shared, start, stop)
        return np.hstack(parts)

    def _further(self, name: str, count: int, start: int, stop: int) -> list[Array]:
        """An input's further columns, of which each is the same however many are wanted.

        They come in tables that double in width, so that few are drawn only to be dropped.
        """
        parts = []
        done = 0
        while done < count:
            width = max(done, 1)
            label = digest(self.first, name, done)
            if label is None:  # the further columns of two such tables would not be independent
                raise TypeError("a table that cases share must be a frozen attrs object")
            normals = Normals(self.seed, width, stream=int(label[:16], 16))
            parts.append(normals(start, stop)[:, : count - done])
            done += width
        return parts
