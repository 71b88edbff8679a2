"""The nodes at which a strength that follows from the stress is worked out.

Such a strength, as SHANSEP's, changes too quickly with depth for one value in each cell. So each
layer of each strip has nodes, between which a slice's base finds its own. The cells then hold
only what a field makes of that strength, as a factor.
"""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np
import shapely

from slipfield import Array, Batch, Cells, Indices, Model
from slipfield._types import Mask
from slipfield_geometry._verticals import runs
from slipfield_ground import Probe
from slipfield_lem.slices import _records as r
from slipfield_lem.slices.section._terrain import Strips, across

_SQUARES = 4000  # that would cover the soil, at the spacing of the columns: as many as the cells
# With these, FS on a slip a hundredth as deep as its layer is within 0.6 % of the integral's.
_LEAST_ROWS, _LEAST_TOP_ROWS = 4, 16
_SAMPLES_AT_JUMP = 4  # along a base; one would leave FS on a levee 0.3 % out
# A field is tried at this share of its mean, which is about one usual standard deviation below it.
_TRIAL = 0.8
_MISFIT = 0.01  # of a node's strength: about what the nodes' own spacing costs on a thin slip


class StrengthNodes:
    """Rows and columns of nodes in the layers of some ``materials``.

    The rows crowd towards a layer's top and its underside, where the effective stress may vanish.
    Layers beyond the ``reach`` of every slip get few. Making it writes their places in the strips.
    """

    def __init__(
        self,
        model: Model,
        cells: Cells,
        strips: Strips,
        materials: Indices,
        reach: shapely.Geometry,
    ) -> None:
        self._model, self._all_cells = model, cells
        self._inputs = [n for n in model.means if ".strength." in n or n.startswith("stages.")]
        own = np.flatnonzero(np.isin(strips.layers[:, r.MATERIAL], materials))
        points, layer = _lay_nodes(strips, own, reach)
        self.count = len(points)
        at_nodes = strips.layers[layer, r.MATERIAL].astype(int)
        self._nodes = Probe(model, cells, strips.frame.world(points), at_nodes)

        # The friction changes within a layer where its strength jumps, as at the phreatic line.
        friction = _strength(self._nodes, Batch.at_means(model, cells))[0, :, 1]
        jumps = (np.diff(friction) != 0) & (np.diff(layer) == 0)
        strips.layers[own, r.SAMPLES] = 1
        strips.layers[layer[1:][jumps], r.SAMPLES] = _SAMPLES_AT_JUMP

        self.cells = np.flatnonzero(np.isin(cells.materials, materials))
        """The cells that hold a factor in the place of a strength."""
        self._centres = Probe(model, cells, cells.centres[self.cells], cells.materials[self.cells])

    def read(self, batch: Batch) -> Array:
        """c and tan φ (n or 1, nodes, 2), without the fields of strength."""
        return _strength(self._nodes, self._smoothed(batch))

    def factors(self, batch: Batch, actual: Array) -> Array:
        """What the fields multiply the ``actual`` c and tan φ (n, cells, 2) of the cells by."""
        smoothed = self._smoothed(batch)
        if smoothed is batch:
            return np.ones(actual.shape)
        return self._over_usual(actual, smoothed)

    def rates(self, batch: Batch) -> Array:
        """The derivatives (n or 1, cells, 2) of those factors by the cells' c and tan φ."""
        usual = _strength(self._centres, self._smoothed(batch))
        return np.divide(1, usual, out=np.zeros(usual.shape), where=usual > 0)

    def has_fields(self, batch: Batch) -> bool:
        """Whether any strength, or its history, differs from cell to cell in a batch."""
        return any(batch.values[name].shape[1] > 1 for name in self._inputs if name in batch.values)

    @cached_property
    def uneven(self) -> Mask:
        """The cells (all cells,) in which one factor cannot stand for what some field does.

        Each field is lowered in turn, and its effect at the nodes is compared with the factor.
        """
        model, count = self._model, len(self._all_cells)
        means = Batch.at_means(model, self._all_cells)
        usual = self.read(means)[0]
        # A field of the cells' own numbers shows which cell each node reads.
        numbered = attrs.evolve(means, values={"cell": np.arange(count, dtype=float)[None]})
        cell = np.broadcast_to(self._nodes.at(numbered).input("cell")[0], self.count).astype(int)

        uneven = np.zeros(count, bool)
        for name in model.spatial.intersection(self._inputs):
            trial = attrs.evolve(means, values={**means.values, name: _TRIAL * means.values[name]})
            factors = np.ones((count, 2))
            factors[self.cells] = self._over_usual(_strength(self._centres, trial), means)[0]
            misfit = abs(factors[cell] * usual - self.read(trial)[0])
            uneven[cell[(misfit > _MISFIT * usual).any(axis=1)]] = True
        return uneven

    def _over_usual(self, actual: Array, smoothed: Batch) -> Array:
        """The cells' ``actual`` c and tan φ (n, cells, 2) over those in a batch without fields."""
        usual = _strength(self._centres, smoothed)
        return np.divide(actual, usual, out=np.ones(actual.shape), where=usual > 0)

    def _smoothed(self, batch: Batch) -> Batch:
        """The batch with its strengths and their history at the means, if any of them is a field.

        Weights and water stay as they are, so the nodes have each realisation's own stress.
        """
        if not self.has_fields(batch):
            return batch
        held = {name: np.full((1, 1), self._model.means[name]) for name in self._inputs}
        return attrs.evolve(batch, values={**batch.values, **held})


def _lay_nodes(strips: Strips, own: Indices, reach: shapely.Geometry) -> tuple[Array, Indices]:
    """The nodes (k, 2) in the layers ``own``, and each one's layer. It notes them in the strips."""
    frame, strip = strips.frame, strips.strip[own]
    on_top = np.isin(own, strips.first_layer)
    sides = np.column_stack([strips.edges[strip, r.X], strips.edges[strip + 1, r.X]])
    bottom, top = (levels[own] for levels in strips.spans)
    width, thickness = strips.widths[strip], (top - bottom).max(axis=1)

    lower_corners, upper_corners = np.stack([sides, bottom], -1), np.stack([sides, top], -1)
    outlines = np.hstack([lower_corners, upper_corners[:, ::-1]])
    reached = shapely.intersects(reach, shapely.polygons(frame.world(outlines)))
    area = width @ (thickness * reached)
    spacing = np.sqrt(max(area, frame.hair) / _SQUARES)
    least_rows = np.where(on_top, _LEAST_TOP_ROWS, _LEAST_ROWS)
    rows = np.maximum(2 * np.ceil(thickness / spacing), least_rows)
    rows = np.where(reached, rows, 2).astype(int)
    columns = np.where(reached, np.ceil(width / spacing), 1).astype(int)

    layer, place = runs((columns + 1) * (rows + 1))
    strips.layers[own, r.STRENGTH_NODE] = np.flatnonzero(place == 0)
    strips.layers[own, r.STRENGTH_ROWS] = rows
    strips.layers[own, r.STRENGTH_COLUMNS] = columns

    column, row = np.divmod(place, rows[layer] + 1)
    share, evenly = column / columns[layer], row / rows[layer]
    up = np.where(evenly < 0.5, 2 * evenly**2, 1 - 2 * (1 - evenly) ** 2)
    low, high = across(bottom[layer], share), across(top[layer], share)
    # A node on a boundary is read just inside its own layer and its own strip.
    inset = np.minimum(r.SLIVER * frame.hair, np.maximum(high - low, 0) / 4)
    y = np.clip(low + up * (high - low), low + inset, high - inset * ~on_top[layer])
    inset = np.minimum(frame.hair, width / 2)[layer]
    x = sides[layer, 0] + np.clip(share * width[layer], inset, width[layer] - inset)
    return np.column_stack([x, y]), own[layer]


def _strength(probe: Probe, batch: Batch) -> Array:
    """c and tan φ (n or 1, points, 2)."""
    return np.stack(np.broadcast_arrays(*probe.at(batch).strength()), axis=-1)
