"""Nodal forces on the soil skeleton. The stresses that balance them are effective stresses."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np
import scipy.sparse as sp

from slipfield import Array, Batch, GroundLoad, Indices, Model
from slipfield_fe._elements import Quadrature, reference
from slipfield_fe._mesh import ElementMesh


class Loads:
    """Gravity, an earthquake, water, surcharges and supports, for whole batches.

    Water acts as the seepage force -∇u. That equals pore pressure inside the soil and ponded
    water on its surface together, without the cancellation between them under deep water.
    """

    def __init__(self, model: Model, points: Quadrature) -> None:
        mesh = points.mesh
        self._model, self._points = model, points
        self._spread = points.to_points(points.shape * points.weights[:, None]).T.tocsr()
        count = len(points.weights)
        owners = sp.csr_array((np.ones(count), (np.arange(count), points.elements)))
        self._weigh = (self._spread @ owners).tocsr()
        self._level_step = 0.05 * float(np.median(mesh.cells.sizes[:, 1]))
        self.ground: dict[str, Array] = {}
        """The nodal forces (p, d) of a unit of each surcharge and support."""
        for load in model.ground_loads:
            self.ground[load.input] = self.ground.get(load.input, 0) + _ground_forces(mesh, load)
        if model.features & {"water", "ru"}:
            axes = range(mesh.dimension)
            self._slopes = [points.to_points(points.gradients[..., axis]) for axis in axes]
        if "ru" in model.features:
            uses = np.array([f"{name}.ru" in model.means for name in model.materials])
            self._by_ratio = uses[mesh.cells.materials][points.elements]
            self._columns = _soil_above(points)

    def forces(self, batch: Batch, facing: int = 1) -> Array:
        """The forces (n or 1, p, d) in kN/m or kN. An earthquake acts along x by ``facing``."""
        weight = batch.soil("unit_weight")
        gravity = (self._weigh @ weight.T).T
        parts = [(1, -gravity)]
        if "seismic" in self._model.features:
            parts.append((0, facing * _scalar(batch, "seismic.kh") * gravity))
        for name, unit in self.ground.items():
            parts += [(axis, _scalar(batch, name) * unit[:, axis]) for axis in (0, 1)]
        if self._model.features & {"water", "ru"}:
            parts += self._water(batch, weight)
        forces = np.zeros((max(len(part) for _, part in parts), *self._points.mesh.nodes.shape))
        for axis, part in parts:
            forces[..., axis] += part
        return forces

    def derivatives(self, batch: Batch, motion: Array, facing: Array) -> dict[str, Array]:
        """The derivatives of the work done on ``motion`` (n, p, d), by cell and by load."""
        down, out = ((self._weigh.T @ motion[..., axis].T).T for axis in (1, 0))
        found = {"unit_weight": facing[:, None] * _scalar(batch, "seismic.kh") * out - down}
        weight = batch.soil("unit_weight")
        if "seismic" in self._model.features:
            found["seismic.kh"] = facing * (weight * out).sum(axis=1)
        for name, unit in self.ground.items():
            found[name] = (motion * unit).sum(axis=(1, 2))
        if self._model.water is not None:
            level, step = _scalar(batch, "water.offset"), self._level_step
            raised, lowered = (
                self.forces(attrs.evolve(batch, values={**batch.values, "water.offset": moved}))
                for moved in (level + step, level - step)
            )
            found["water.offset"] = (motion * (raised - lowered)).sum(axis=(1, 2)) / (2 * step)
        if "ru" in self._model.features:
            strains = [slope @ motion[..., axis].T for axis, slope in enumerate(self._slopes)]
            swell = np.sum(strains, axis=0).T * self._points.weights * self._by_ratio
            found["ru"] = self._points.sum_by_element(swell * (self._columns @ weight.T).T)
            ratio = batch.soil("ru")[:, self._points.elements]
            found["unit_weight"] += (self._columns.T @ (swell * ratio).T).T
        return found

    def _water(self, batch: Batch, weight: Array) -> Iterator[tuple[int, Array]]:
        points, water = self._points, self._model.water
        nodes = points.mesh.nodes
        buried = np.zeros((1, len(nodes)))  # the table's pore pressure, less that on the ground
        if water is not None:
            level = water.level(nodes[:, 0]) + _scalar(batch, "water.offset")
            pressure = water.unit_weight * np.maximum(level - nodes[:, 1], 0)
            for axis in (0, 1):
                yield axis, -(self._spread @ (self._slopes[axis] @ pressure.T)).T
            surface = np.minimum(level, self._model.sections[0].ground_level(nodes[:, 0]))
            buried = water.unit_weight * np.maximum(surface - nodes[:, 1], 0)
        if "ru" in self._model.features:
            pressure = batch.soil("ru")[:, points.elements] * (self._columns @ weight.T).T
            excess = pressure - (points.to_points(points.shape) @ buried.T).T
            for axis, slope in enumerate(self._slopes):
                yield axis, (slope.T @ (excess * points.weights * self._by_ratio).T).T


def _scalar(batch: Batch, name: str) -> Array:
    """An input as (n, 1), or (1, 1) if the realisations share it."""
    return batch.values.get(name, np.zeros((1, 1)))


def _ground_forces(mesh: ElementMesh, load: GroundLoad) -> Array:
    """Integrate a load exactly over the part of each element side that it covers."""
    start, length = load.ends[0], np.linalg.norm(load.ends[1] - load.ends[0])
    along = (load.ends[1] - start) / length
    ends = mesh.nodes[mesh.ground[:, :2], :2] - start
    at = ends @ along
    covered = np.clip(at, 0, length)
    off_line = np.abs(ends @ [along[1], -along[0]]).max(axis=1)
    on_line = off_line < 0.01 * np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    chosen = on_line & (covered[:, 1] > covered[:, 0])
    sides, at, covered = mesh.ground[chosen], at[chosen], covered[chosen]
    layers = len(np.unique(mesh.cells.centres[:, 2])) if mesh.dimension == 3 else 1
    if abs(np.diff(covered).sum() / layers - length) > 0.01 * length + 1e-5 * np.ptp(ends):
        raise RuntimeError(f"{load.input} does not lie on the mesh's surface")
    forces = np.zeros(mesh.nodes.shape)
    places, shares = np.polynomial.legendre.leggauss(2)
    for place, share in zip(places, shares, strict=True):
        distance = covered @ [(1 - place) / 2, (1 + place) / 2]
        local = 2 * (distance - at[:, 0]) / (at[:, 1] - at[:, 0]) - 1
        traction = load.traction[0] + np.outer(distance / length, np.diff(load.traction, axis=0))
        weights = _side_shape(mesh, sides, local) * (share / 2 * np.diff(covered))
        np.add.at(forces[:, :2], sides, weights[..., None] * traction[:, None])
    return forces


def _side_shape(mesh: ElementMesh, sides: Indices, local: Array) -> Array:
    """The shape functions of each side's nodes at ``local`` (-1 to 1), integrated along z."""
    if mesh.dimension == 3:
        rows = [np.column_stack([local, np.full_like(local, z)]) for z in (-(3**-0.5), 3**-0.5)]
        depth = np.ptp(mesh.nodes[sides, 2], axis=1, keepdims=True)
        return sum(reference(8).shape(row)[0] for row in rows) * depth / 2
    if sides.shape[1] == 2:
        return np.column_stack([1 - local, 1 + local]) / 2
    return np.column_stack([local * (local - 1) / 2, local * (local + 1) / 2, 1 - local**2])


def _soil_above(points: Quadrature) -> sp.csr_array:
    """The thickness (q, m) of each element on the vertical above each point."""
    cells, positions = points.mesh.cells, points.positions
    assert cells.mesh is not None
    corners = cells.mesh.points[cells.mesh.elements[:, :4]]
    starts, ends = corners.reshape(-1, corners.shape[2]), np.roll(corners, -1, axis=1)
    ends = ends.reshape(starts.shape)
    layer = np.zeros(len(cells), int)
    if points.mesh.dimension == 3:
        layer = np.unique(cells.centres[:, 2], return_inverse=True)[1]
    # A complex number sorts by layer and then by x.
    keys = layer[points.elements] + 1j * positions[:, 0]
    order = np.argsort(keys)
    span = np.sort([starts[:, 0], ends[:, 0]], axis=0)
    first, last = np.searchsorted(keys[order], np.repeat(layer, 4) + 1j * span)
    side = np.repeat(np.arange(len(first)), last - first)
    point = order[np.arange(len(side)) + np.repeat(last - np.cumsum(last - first), last - first)]
    run, rise = (ends - starts)[side, :2].T
    height = starts[side, 1] + (positions[point, 0] - starts[side, 0]) * rise / run
    above = -np.sign(run) * np.maximum(height - positions[point, 1], 0)
    columns = sp.csr_array((above, (point, side // 4)), (len(positions), len(cells)))
    columns.eliminate_zeros()
    return columns
