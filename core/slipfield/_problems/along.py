"""A random field along a joint.

A joint has no thickness, so its field is drawn in one dimension, at stations along its line. Drawn
in a solver's cells it would be averaged across the joint too, and would vary too little.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np
import shapely

from slipfield._contracts.cells import Cells
from slipfield._problems.wrapped_maps import MapOfAMap
from slipfield._types import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Eight to a scale of fluctuation keep 92 % of a Markov field's variance in each.
_STATIONS_A_SCALE = 8
_FEWEST_STATIONS, _MOST_STATIONS = 16, 512


class Stations:
    """Equal stretches of a line (k, 2), for a field with these scales of fluctuation along x and y.

    Distance is counted in scales of fluctuation, so that the line's direction sets its own scale.
    """

    def __init__(self, line: Array, scales: Sequence[float]) -> None:
        self._line = line
        self.scale = min(scales[:2])
        """Of fluctuation, in the stations' own coordinate."""
        self._stretch = self.scale / np.array(scales[:2])
        pieces = np.linalg.norm(np.diff(line, axis=0) * self._stretch, axis=1)
        self._at_corners = np.append(0, np.cumsum(pieces))
        # A level line has no length in a field that varies with depth alone.
        self._length = max(self._at_corners[-1], 1e-6 * self.scale)
        wanted = np.ceil(_STATIONS_A_SCALE * self._length / self.scale)
        self._count = int(np.clip(wanted, _FEWEST_STATIONS, _MOST_STATIONS))

    @property
    def cells(self) -> Cells:
        """The stations, laid out along x."""
        size = self._length / self._count
        centres = np.outer(np.arange(self._count) + 0.5, [size, 0])
        sizes = np.tile([size, 0], (self._count, 1))
        return Cells(centres=centres, sizes=sizes, materials=np.zeros(self._count, int))

    def shares(self, cells: Cells) -> csr_array:
        """The weights (m, stations) that give each cell the mean of the stretch that is nearest."""
        from scipy.sparse import csr_array

        middles = shapely.LineString(self._line).project(shapely.points(cells.centres[:, :2]))
        spans = np.diff(self._line, axis=0)
        lengths = np.linalg.norm(spans, axis=1)
        in_metres = np.append(0, np.cumsum(lengths))
        piece = np.searchsorted(in_metres[1:-1], middles)
        extents = np.linalg.norm(cells.sizes[:, :2] * spans[piece], axis=1) / lengths[piece]

        ends = middles + np.outer([-0.5, 0.5], extents)
        first, last = np.interp(ends, in_metres, self._at_corners) * self._count / self._length
        first = np.minimum(first.round().astype(int), self._count - 1)
        counts = np.maximum(last.round().astype(int) - first, 1)
        starts = np.append(0, np.cumsum(counts))
        stations = np.repeat(first - starts[:-1], counts) + np.arange(starts[-1])
        weights = np.repeat(1 / counts, counts)
        return csr_array((weights, stations, starts), (len(cells), self._count))


@attrs.frozen(eq=False)
class AlongALine(MapOfAMap):
    """A field map from one at some stations to a solver's cells."""

    shares: csr_array

    def apply(self, normals: Array) -> Array:
        return np.ascontiguousarray((self.shares @ self.inner.apply(normals).T).T)

    def transpose(self, weights: Array) -> Array:
        return self.inner.transpose(np.ascontiguousarray(weights @ self.shares))
