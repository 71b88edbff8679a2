"""A regular lattice of boxes, with an entry for each layer that passes through each box."""

from __future__ import annotations

from typing import TypeAlias

import attrs
import numpy as np
from scipy.ndimage import distance_transform_edt

from slipfield import Array, Cells, Indices, Terrain
from slipfield_columns._records import Lattice

Plan: TypeAlias = tuple[float, float, float, float]
"""The least and the greatest x, and the same for z."""

_SHARES = np.array([0.5, 0.05, 0.95])  # of a box's side, at which it is sounded; the middle first
_CLIFF = 20.0  # a gradient that no surveyed ground has


@attrs.frozen(eq=False)
class Boxes:
    """The lattice, and for each of its entries a stretch of a vertical in that layer and box."""

    lattice: Lattice
    points: Array
    """The middle (entries, 3) of each stretch."""
    thickness: Array
    materials: Indices
    centres: Array
    """Those of the entries' boxes (entries, 3)."""

    def cells(self) -> Cells:
        """One cell for each material in each box."""
        distinct = np.unique(np.column_stack([self.centres, self.materials]), axis=0)
        sizes = np.tile(1 / np.array(self.lattice.per_step), (len(distinct), 1))
        return Cells(centres=distinct[:, :3], sizes=sizes, materials=distinct[:, 3].astype(int))


def lay_boxes(
    terrain: Terrain, plan: Plan, heights: tuple[float, float], counts: Indices, draped: bool
) -> Boxes:
    """So many boxes along x, y and z. If ``draped``, a height is minus the root of the depth."""
    corner = np.array([plan[0], heights[0], plan[2]])
    step = np.maximum(np.array([plan[1], heights[1], plan[3]]) - corner, 1e-6) / counts
    nx, ny, nz = counts

    # Each stack of boxes is sounded on nine verticals, whose x and z are (nz, nx, 9).
    x = corner[0] + step[0] * (np.arange(nx)[None, :, None] + np.repeat(_SHARES, 3))
    z = corner[2] + step[2] * (np.arange(nz)[:, None, None] + np.tile(_SHARES, 3))
    x, z = np.broadcast_arrays(x, z)
    levels = terrain.boundaries(x, z)
    bounds = -np.sqrt(levels[0] - levels) if draped else levels
    edges = (corner[1] + step[1] * np.arange(ny + 1))[:, None, None, None]
    preference = _preference(terrain, x, z, levels[0])

    entries = np.zeros((len(terrain.materials), ny, nz, nx), np.int64)
    parts, total = [], 0
    for layer, material in enumerate(terrain.materials):
        # The part of each vertical (ny, nz, nx, 9) that is in both this layer and its box.
        tops = np.minimum(bounds[layer], edges[1:])
        bottoms = np.maximum(bounds[layer + 1], edges[:-1])
        overlap = (tops - bottoms) * preference
        thickest = overlap.max(axis=-1)
        present = thickest > 1e-6 * step[1]
        present.flat[thickest.argmax()] = True  # even a lens that every vertical missed needs one

        # A box that holds the layer is read on the vertical that has the most of it.
        k, j, i = np.nonzero(present)
        vertical = overlap[k, j, i].argmax(axis=-1)
        ends = np.array([tops[k, j, i, vertical], bottoms[k, j, i, vertical]])
        ground = levels[0, j, i, vertical]
        top, bottom = ground - ends**2 if draped else ends
        middle = np.minimum((top + bottom) / 2, ground - 1e-6)
        points = np.column_stack([x[j, i, vertical], middle, z[j, i, vertical]])
        centres = corner + step * (np.column_stack([i, k, j]) + 0.5)
        thickness = np.maximum(top - bottom, 1e-6)
        parts.append((points, thickness, np.full(len(k), material), centres, ground - middle))

        # Any other takes the nearest entry, so that every look-up finds one.
        entries[layer][present] = total + np.arange(len(k))
        spacing = None if draped else step[[1, 2, 0]]
        nearest = distance_transform_edt(~present, spacing, False, return_indices=True)
        entries[layer] = entries[layer][tuple(nearest)]
        total += len(k)
    points, thickness, materials, centres, depths = map(np.concatenate, zip(*parts, strict=True))
    lattice = Lattice(entries, tuple(corner.tolist()), tuple((1 / step).tolist()), draped, depths)
    return Boxes(lattice, points, thickness, materials, centres)


def _preference(terrain: Terrain, x: Array, z: Array, ground: Array) -> Array:
    """How well each vertical stands for its box. The middle one is best, if it is surveyed."""
    preference = np.where(np.arange(x.shape[-1]) == 0, 2.0, 1.0) * terrain.covers(x, z)
    # On a vertical face, which the grid spreads over a cell, it is in doubt where the ground is.
    spacing = terrain.spacing[0]
    beside = terrain.ground_level([x - spacing, x + spacing], z)
    return preference * (abs(beside - ground).max(axis=0) < _CLIFF * spacing)
