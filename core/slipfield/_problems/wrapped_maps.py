"""Field maps that hand another's values on to other cells."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from slipfield._contracts.capabilities import capability
from slipfield._contracts.protocols import FieldMap
from slipfield._types import Array, Json, Mask


@attrs.frozen(eq=False)
class MapOfAMap:
    """It takes the same normals as the map within it, and has the same things to say."""

    inner: FieldMap

    @property
    def dimension(self) -> int:
        return self.inner.dimension

    @property
    def warnings(self) -> Sequence[str]:
        return capability(self.inner, "warnings")

    @property
    def details(self) -> Mapping[str, Json]:
        return capability(self.inner, "details")


@attrs.frozen(eq=False)
class SomeCells(MapOfAMap):
    """A field map that gives the values of only some of another's cells."""

    chosen: Mask

    @property
    def mean(self) -> Array | None:
        mean = capability(self.inner, "mean")
        return None if mean is None else mean[self.chosen]

    def apply(self, normals: Array) -> Array:
        return self.inner.apply(normals)[:, self.chosen]

    def transpose(self, weights: Array) -> Array:
        in_all_cells = np.zeros((len(weights), len(self.chosen)))
        in_all_cells[:, self.chosen] = weights
        return self.inner.transpose(in_all_cells)
