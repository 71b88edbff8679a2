"""Carrying a field over to other cells, so that two cases have the same soil where both have soil.

In each of these maps, the first normals are those of the earlier maps and have the same effect.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import attrs
import numpy as np
from scipy.spatial import KDTree

from slipfield import Array, Cells, Correlation, Indices
from slipfield_fields._boxes import Boxes, scaled_boxes
from slipfield_fields._covariance import _NUGGET, conditional_weights, variances
from slipfield_fields._linear_map import LinearMap, Rows
from slipfield_fields._neighbours import by_locality, merged, nearest, nearest_earlier, renumbered
from slipfield_fields._subdivision import AROUND, PEERS, neighbour_units, with_variance_error
from slipfield_fields._tabulation import tabulate

# A new box also depends on this many of every fourth known one, which carry the larger scales. On
# a slope with a berm, they cut the worst error in a covariance from 0.017 to 0.006.
_FARTHER, _THINNING = 24, 4

Earlier: TypeAlias = Sequence[tuple[Cells, LinearMap]]
"""Sets of cells with their maps, of which each was carried over from those before it."""


def subdivide_further(earlier: Earlier, correlation: Correlation, cells: Cells) -> LinearMap:
    """The averages of the earlier cells' realisation over these cells.

    A cell that has been drawn keeps its value. Any other is drawn given the cells around it, as a
    subdivision draws those that are off its grid, and takes one more normal.
    """
    boxes, of_cell = scaled_boxes(correlation, _joined([*(each for each, _ in earlier), cells]))
    own = of_cell[-len(cells) :]
    _, field = earlier[-1]
    row_of_box = np.full(len(boxes), -1)
    row_of_box[of_cell[: -len(cells)]] = np.concatenate([each.outputs for _, each in earlier])
    known = np.flatnonzero(row_of_box >= 0)
    new = np.flatnonzero(row_of_box < 0)
    if not len(new):
        return attrs.evolve(field, outputs=row_of_box[own])

    new = np.random.default_rng(0).permutation(new)  # so that each soon has earlier ones all round
    row_of_box[new] = len(field.rows.starts) + np.arange(len(new))
    groups = np.column_stack([_neighbours(boxes, known, new), new])
    table = tabulate(boxes)
    order = by_locality(boxes.centres[new] / boxes.typical_size())
    weights = np.empty(groups.shape)
    weights[order] = conditional_weights(table, boxes.centres, boxes.sizes, groups[order])
    # The regression allows for a little noise in each neighbour. Where boxes of two meshes nearly
    # coincide its weights are large, and that noise is then a share of the variance to make good.
    known_variances = variances(table, boxes.centres, boxes.sizes)[groups[:, :-1]]
    noise = _NUGGET * (weights[:, :-1] ** 2 * known_variances).sum(axis=1)
    weights[:, -1] = np.sqrt(weights[:, -1] ** 2 + noise)

    dimension = field.dimension + len(new)
    sources = dimension + renumbered(groups, row_of_box)  # the map lists rows after the normals
    sources[:, -1] = field.dimension + np.arange(len(new))
    whole = LinearMap(
        dimension=dimension,
        rows=_with_more_rows(field, len(new), sources, weights),
        outputs=row_of_box,
        carried=field.carried + len(new),
        details={**field.details, "cells_carried_over": len(new)},
    )
    is_known = np.isin(np.arange(len(boxes)), known)
    return with_variance_error(whole, boxes, table, is_known).select(own)


def _joined(sets: Sequence[Cells]) -> Cells:
    return Cells(
        centres=np.vstack([cells.centres for cells in sets]),
        sizes=np.vstack([cells.sizes for cells in sets]),
        materials=np.concatenate([cells.materials for cells in sets]),
    )


def _neighbours(boxes: Boxes, known: Indices, new: Indices) -> Indices:
    """For each new box, the nearest known ones, and the nearest new ones that come before it."""
    step = boxes.typical_size()
    centres = boxes.centres[new]
    lists = []
    for unit in neighbour_units(step, 1 + step):
        around = nearest(boxes.centres[known], centres, unit, AROUND[len(step)])
        peers = nearest_earlier(centres, unit, PEERS[len(step)])
        lists += [renumbered(around, known), renumbered(peers, new)]
    few = np.random.default_rng(0).permutation(known)[::_THINNING]
    farther = nearest(boxes.centres[few], centres, 1 + step, _FARTHER)
    return merged(*lists, renumbered(farther, few))


def _with_more_rows(field: LinearMap, normals: int, sources: Indices, weights: Array) -> Rows:
    """A map's rows, after so many more normals, and then rows with these sources and weights."""
    old = field.rows
    moved = np.where(old.sources >= field.dimension, old.sources + normals, old.sources)
    used = weights != 0
    lengths = used.sum(axis=1)
    ends = np.cumsum(lengths)
    return Rows(
        ends=np.concatenate([old.ends, old.ends[-1] + ends]),
        weights=np.concatenate([old.weights, weights[used]]),
        starts=np.concatenate([old.starts, len(moved) + ends - lengths]),
        sources=np.concatenate([moved, sources[used]]).astype(old.sources.dtype),
    )


def turned_towards(earlier: Earlier, field: LinearMap, cells: Cells) -> LinearMap:
    """An expansion with its normals rotated, so that it is most like the earlier ones.

    A rotation leaves standard normals as they are, so the field has just the same law. The best
    one is the orthogonal factor of the two maps' product over the ground that they share.
    """
    modes = field.apply(np.eye(field.dimension))
    # It takes at least as many normals as any earlier map, so that it can follow each of theirs.
    dimension = max(field.dimension, *(other.dimension for _, other in earlier))
    volumes = cells.sizes[:, (cells.sizes > 0).all(axis=0)].prod(axis=1)
    product = np.zeros((dimension, field.dimension))
    for other_cells, other in earlier:
        distances, closest = KDTree(other_cells.centres).query(cells.centres)
        shared = distances <= np.linalg.norm(other_cells.sizes[closest], axis=1) / 2
        wanted = other.apply(np.eye(other.dimension))[:, closest[shared]]
        product[: other.dimension] += (wanted * volumes[shared]) @ modes[:, shared].T
    # The identity settles the directions that no shared ground does, in place of rounding.
    product += 1e-9 * (np.abs(product).max() or 1) * np.eye(*product.shape)
    left, _, right = np.linalg.svd(product, full_matrices=False)
    rows = Rows.build((left @ right @ modes).T)
    return attrs.evolve(field, dimension=dimension, rows=rows, outputs=np.arange(len(cells)))
