"""The grid that is subdivided: the cells' own if they have one."""

from __future__ import annotations

import attrs
import numpy as np

from slipfield import Array, Indices, Mask
from slipfield_fields._boxes import NO_WIDTH, Boxes

_TOLERANCE = 1e-5
"""A box lies on the grid if it is within this share of a side from a grid cell."""
_LEAST_ON_GRID = 0.2
"""The share of the boxes that make their grid worth using. Fewer may be far from typical."""


@attrs.frozen(eq=False)
class Lattice:
    """An endless regular grid."""

    origin: Array
    step: Array

    def locate(self, points: Array) -> Indices:
        """The grid cell (n, d) of each point. One on a face belongs to the cell above."""
        return np.floor((points - self.origin) / self.step + _TOLERANCE).astype(np.int64)

    def occupied(self, points: Array) -> tuple[Array, Indices]:
        """The centres of the grid cells that hold points, and each point's index among them."""
        cells = self.locate(points)
        order = np.lexsort(cells.T[::-1])
        starts_a_cell = np.append(True, np.diff(cells[order], axis=0).any(axis=1))
        index = np.empty(len(points), np.int64)
        index[order] = np.cumsum(starts_a_cell) - 1
        distinct = cells[order[starts_a_cell]]
        return self.origin + (distinct + 0.5) * self.step, index

    def scaled(self, axis: int, factor: float) -> Lattice:
        """The grid with its step along one axis multiplied."""
        step = self.step.copy()
        step[axis] *= factor
        return Lattice(self.origin, step)


def find_lattice(boxes: Boxes) -> tuple[Lattice, Mask]:
    """The grid of the commonest box, and which boxes (m,) are its cells.

    If too few of the boxes share one, it is a grid of typical boxes that none lies on.
    """
    solid = (boxes.sizes > NO_WIDTH * boxes.extent).all(axis=1)
    if solid.any():
        solid_sizes = boxes.sizes[solid]
        commonest_size = solid_sizes[_commonest(np.log(solid_sizes))]
        same_size = solid & (np.abs(boxes.sizes / commonest_size - 1) < _TOLERANCE).all(axis=1)
        step = boxes.sizes[same_size].mean(axis=0)

        # In steps: each box's lowest corner, and how far that lies past a whole number.
        corners = boxes.centres / step - 0.5
        phases = (corners[same_size] + _TOLERANCE) % 1 - _TOLERANCE
        phase = phases[_commonest(phases)]
        places = corners - phase
        on_grid = same_size & (np.abs(places - np.rint(places)) < _TOLERANCE).all(axis=1)
        if on_grid.mean() >= _LEAST_ON_GRID:
            below_every_box = np.where(phase > _TOLERANCE, phase - 1, phase)
            return Lattice(below_every_box * step, step), on_grid
    return Lattice(np.zeros(len(boxes.axes)), boxes.typical_size()), np.zeros(len(boxes), bool)


def _commonest(rows: Array) -> int:
    """The index of a row that many others equal, to the tolerance."""
    keys = np.rint(rows / _TOLERANCE + 1 / np.pi)  # so that no round number falls between two keys
    _, first, counts = np.unique(keys, axis=0, return_index=True, return_counts=True)
    return int(first[counts.argmax()])
