"""Conditioning any generator's field on readings, by kriging its own error at them.

With z the cells' averages, d the readings and K the kriging weights, a realisation is

    K d + (z - K d*)

where z is the generator's own realisation and d* is what the readings would have been in it. Each
of those is drawn given the cells around it, so the generator need know nothing of them.
"""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np
import scipy.linalg
import scipy.sparse

from slipfield import Array, Cells, Correlation, FieldMap, Indices, Json, capability
from slipfield_fields._boxes import Boxes, scaled_boxes
from slipfield_fields._covariance import (
    conditional_weights,
    covariance_matrix,
    cross_covariance,
    variances,
)
from slipfield_fields._expansion import expand_remainder
from slipfield_fields._linear_map import LinearMap, Rows
from slipfield_fields._neighbours import merged, nearest, nearest_earlier, renumbered
from slipfield_fields._subdivision import subdivide
from slipfield_fields._tabulation import tabulate
from slipfield_fields.conditioning._pooling import Pooled, pool

_MOST_POOLED = 2000
"""The most pooled readings. The time to solve their equations grows as its cube."""
_MOST_PAIRS = 10_000_000
"""The limit on their number times the cells', each of which is a covariance to work out."""
_FEWEST_POOLED = 600
"""So many are kept however large the mesh, since fewer would blur the soundings."""
_CELLS, _PEERS = 40, 24
"""On how many cells, and earlier readings, a simulated reading depends. They are about what the
subdivision gives a cell off its grid."""
_DENSE_CELLS = 3500
"""The most cells whose conditioned covariance is formed, in 100 MB, to find its modes."""
_PAIRS_AT_ONCE = 2**20
_DROPPED = 0.01
"""The sum of the smallest weights that a cell does without. It adds its square to a variance."""
_ROUGH = 4.0
"""The mean square of the readings' standardised errors at which they contradict the model. It is
1 if they agree, and at 4 the model's standard deviation is half what it should be."""


@attrs.frozen(kw_only=True, eq=False)
class Remainder:
    """The linear map to z - K d*. Its normals are the generator's and then the readings'.

    Any that carry the field over from an earlier case come last, so that the readings' normals have
    the same place in every case.
    """

    field: FieldMap
    readings: LinearMap
    """From the cells and the readings' normals to d*."""
    weights: LinearMap
    """K."""

    @property
    def dimension(self) -> int:
        cells = len(self.weights.outputs)
        return self.field.dimension + self.readings.dimension - cells

    @property
    def _carried(self) -> int:
        return self.field.carried if isinstance(self.field, LinearMap) else 0

    def apply(self, normals: Array) -> Array:
        ends = [self.field.dimension - self._carried, self.dimension - self._carried]
        first, others, carried = np.split(normals, ends, axis=1)
        cells = self.field.apply(np.hstack([first, carried]))
        simulated = self.readings.apply(np.hstack([cells, others]))
        return cells - self.weights.apply(simulated)

    def transpose(self, weights: Array) -> Array:
        back = self.readings.transpose(self.weights.transpose(weights))
        cells, others = np.split(back, [weights.shape[1]], axis=1)
        own = self.field.transpose(weights - cells)
        first, carried = np.split(own, [self.field.dimension - self._carried], axis=1)
        return np.hstack([first, -others, carried])


@attrs.frozen(kw_only=True, eq=False)
class Kriged:
    """A field given its readings."""

    mean: Array
    remainder: FieldMap
    details: Mapping[str, Json]
    warnings: tuple[str, ...]


def krige(
    field: FieldMap,
    correlation: Correlation,
    cells: Cells,
    points: Array,
    values: Array,
    noise: Array,
) -> Kriged:
    """The field given these values (n,) at points (n, d), whose errors have the variance noise."""
    own, of_cell = scaled_boxes(correlation, cells)
    _, first = np.unique(of_cell, return_index=True)
    lengths = np.array(correlation.lengths)
    cell = _typical_cell(own, lengths)
    most = int(np.clip(_MOST_PAIRS // len(own), _FEWEST_POOLED, _MOST_POOLED))
    pooled = pool(points, values, noise, cell, lengths, most)
    system = _System(correlation, cells.centres[first], cells.sizes[first], cell, pooled)
    weights, mean, left = system.solve()

    found: FieldMap
    whole: Array | FieldMap
    if isinstance(field, LinearMap) and field.truncation:
        # The readings explain the largest modes, so the modes of what is left are found anew.
        if len(own) <= _DENSE_CELLS:
            whole = system.covariance()
        else:
            readings = system.simulated(np.arange(len(own)), len(own))
            whole = Remainder(field=subdivide(own), readings=readings, weights=weights)
        found = expand_remainder(own, whole, left, *field.truncation).select(of_cell)
        field = found  # the details and the warnings are then those of the new modes
    else:
        readings = system.simulated(first, len(cells))
        found = Remainder(field=field, readings=readings, weights=weights.select(of_cell))
    share_left = float(own.shares @ left / (own.shares @ system.variances))
    details = {
        "measurements": len(values),
        "pooled_measurements": len(pooled.values),
        "variance_left": round(share_left, 4),
    }
    return Kriged(
        mean=mean[of_cell],
        remainder=found,
        details={**capability(field, "details"), **details},
        warnings=(*capability(field, "warnings"), *system.warnings()),
    )


def _typical_cell(boxes: Boxes, lengths: Array) -> Array:
    """A cell's usual sides (d,) in m. Along an axis that the cells lack, a part of θ stands in."""
    sides = np.where(np.isinf(lengths), 1.0, lengths / 8)
    sides[boxes.axes] = boxes.typical_size() * np.array(boxes.correlation.lengths)[boxes.axes]
    return sides


class _System:
    """The kriging equations of m distinct cells and p pooled readings, which follow them."""

    def __init__(
        self, correlation: Correlation, centres: Array, sizes: Array, cell: Array, pooled: Pooled
    ) -> None:
        m = self._m = len(centres)
        p = self._p = len(pooled.values)
        order = np.random.default_rng(0).permutation(p)  # so that each has earlier ones all round
        both = Cells(
            centres=np.vstack([centres, pooled.centres[order]]),
            sizes=np.vstack([sizes, pooled.sizes[order]]),
            materials=np.zeros(m + p, int),
        )
        boxes, index = scaled_boxes(correlation, both)
        self._centres = boxes.centres[index]
        self._sizes = boxes.sizes[index]
        self._cell = (cell / boxes.correlation.lengths)[boxes.axes]
        finest = np.minimum(self._cell, boxes.typical_size()) / 4
        self._table = tabulate(boxes, finest)
        self.variances = variances(self._table, self._centres[:m], self._sizes[:m])
        """Of the cells (m,), before conditioning."""
        among = covariance_matrix(self._table, self._centres[m:], self._sizes[m:])
        # Readings that are pooled side by side do not fill their box, so they stray from its mean.
        # They are judged to do so by a tenth of the variance within it.
        side_by_side = (self._sizes[m:] > 1e-9).sum(axis=1) > 1
        variance_within = 1 - among.diagonal()
        self._noise = pooled.noise[order] + side_by_side * variance_within / 10
        self._factor = self._factorise(among, boxes)
        self._scores = self._whiten(pooled.values[order])

    def _factorise(self, among: Array, boxes: Boxes) -> Array:
        """The Cholesky factor, with the least added noise that outweighs the table's own error."""
        for nugget in (1e-5, 1e-4, 1e-3):
            try:
                factor = np.linalg.cholesky(among + np.diag(np.maximum(self._noise, nugget)))
            except np.linalg.LinAlgError:
                continue
            if (factor.diagonal() ** 2 > nugget / 2).all():
                self._noise = np.where(self._noise > 0, np.maximum(self._noise, nugget), 0)
                return factor
        raise boxes.invalid("it is not positive definite at the measurements")

    def _whiten(self, columns: Array, transposed: bool = False) -> Array:
        """L⁻¹, or its transpose, times the columns. L is the readings' Cholesky factor."""
        return scipy.linalg.solve_triangular(
            self._factor, columns, trans=int(transposed), lower=True, check_finite=False
        )

    def _explained(self, cells: Indices) -> Array:
        """(p, cells): their covariance with the whitened readings."""
        readings = self._m + np.arange(self._p)
        cross = cross_covariance(self._table, self._centres, self._sizes, cells, readings)
        return self._whiten(cross.T)

    def solve(self) -> tuple[LinearMap, Array, Array]:
        """K, and each cell's mean and variance (m,) given the readings."""
        blocks, means, left = [], [], []
        batches = 1 + self._m * self._p // _PAIRS_AT_ONCE
        for cells in np.array_split(np.arange(self._m), batches):
            explained = self._explained(cells)
            means.append(self._scores @ explained)
            left.append(np.maximum(self.variances[cells] - (explained**2).sum(axis=0), 0))
            blocks.append(_sparse(self._whiten(explained, transposed=True).T))
        matrix = scipy.sparse.vstack(blocks, format="csr")
        ends = matrix.indptr.astype(np.int64)
        rows = Rows(ends, matrix.data, ends[:-1].copy(), matrix.indices.astype(np.uint32))
        kriging = LinearMap(dimension=self._p, rows=rows, outputs=np.arange(self._m))
        return kriging, np.concatenate(means), np.concatenate(left)

    def covariance(self) -> Array:
        """The cells' covariance (m, m) given the readings."""
        explained = self._explained(np.arange(self._m))
        before = covariance_matrix(self._table, self._centres[: self._m], self._sizes[: self._m])
        return before - explained.T @ explained

    def simulated(self, places: Indices, count: int) -> LinearMap:
        """The map to d* from ``count`` cells, among which ours have ``places``, and new normals."""
        p = self._p
        own = np.arange(p)
        groups = np.column_stack([self._neighbours(), self._m + own])
        weights = conditional_weights(self._table, self._centres, self._sizes, groups)
        # The values are the cells, a normal for each point, one for each error, and the points.
        errors = p if self._noise.any() else 0
        dimension = count + p + errors
        sources = np.concatenate([places, dimension + own])[groups]
        sources[:, -1] = count + own
        blocks = [(sources, weights)]
        if errors:
            sums = np.column_stack([dimension + own, count + p + own])
            blocks.append((sums, np.column_stack([np.ones(p), np.sqrt(self._noise)])))
        rows = Rows.build(np.zeros((0, 1)), blocks)
        return LinearMap(dimension=dimension, rows=rows, outputs=errors + own)

    def _neighbours(self) -> Indices:
        """The cells and earlier readings (p, k) nearest to each reading, in cells and in θ."""
        m, p = self._m, self._p
        if not len(self._cell):  # the field is uniform, so one cell tells all
            return np.zeros((p, 1), np.int64)
        cells, readings = np.split(self._centres, [m])
        lists = []
        for unit in (self._cell, 1 + self._cell):
            lists.append(nearest(cells, readings, unit, _CELLS))
            lists.append(renumbered(nearest_earlier(readings, unit, _PEERS), m + np.arange(p)))
        return merged(*lists)

    def warnings(self) -> tuple[str, ...]:
        """A sentence if the readings are far less likely than the model says."""
        square = float(np.mean(self._scores**2))
        if square < _ROUGH + 10 / self._p:  # a few readings may stray that far by chance
            return ()
        return (
            f"The measurements stray {square**0.5:.2g} times as far as the distribution, its "
            "correlation_length and measurement_std allow, so the conditioned field is too sure "
            "of itself. Estimate these with slipfield fit.",
        )


def _sparse(weights: Array) -> scipy.sparse.csr_array:
    """Each row without its smallest weights, as far as they add up to ``_DROPPED``."""
    rising = np.sort(abs(weights), axis=1)
    needed = rising.cumsum(axis=1) > _DROPPED
    least = np.where(needed, rising, np.inf).min(axis=1)
    return scipy.sparse.csr_array(weights * (abs(weights) >= least[:, None]))
