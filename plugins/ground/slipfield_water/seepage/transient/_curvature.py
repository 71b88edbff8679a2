"""The error that linear elements make in the heads, on the mesh that gave them or on another.

Along a side it is an eighth of the head's second difference.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial import KDTree

from slipfield import Array
from slipfield_water.seepage._curves import steepness
from slipfield_water.seepage._mesh import Triangles
from slipfield_water.seepage._network import Network

_ROUGHNESS = 0.15
"""Where water falls through a coarse soil, the suction is rough by about this share of a side on
any mesh. That is not counted, since it is a few centimetres and refinement would never end."""


class Curvature:
    """The second derivatives of j fields of head.

    Parameters
    ----------
    network
        That on which they were found.
    fields
        Heads, or changes of head (j, nodes), in m.
    pressures
        The pressure head (j, nodes) that goes with each.
    """

    def __init__(self, network: Network, fields: Array, pressures: Array) -> None:
        self._mesh = mesh = network.mesh
        self._second = _second_derivatives(mesh, fields)
        self._tree = KDTree(mesh.centres)
        has_suction = pressures[:, mesh.corners].min(axis=2) < 0
        self._is_dry = has_suction.T & (not network.domain.confined)
        soils = range(len(network.domain.soils))
        self._alphas = np.array([steepness(*network.curve_of(soil)) for soil in soils])

    def errors(self, mesh: Triangles) -> Array:
        """Along each side (j, m, 3) of a mesh of the same section, in m."""
        second, is_dry = self._second, self._is_dry
        if mesh is not self._mesh:
            _, nearest = self._tree.query(mesh.centres)
            second, is_dry = self._within(mesh, second[nearest]), is_dry[nearest]
        run, rise = np.moveaxis(mesh.spans, -1, 0)
        errors = abs(second @ np.stack([run**2, run * rise, rise**2], axis=1)) / 8
        lengths = np.hypot(run, rise)
        # A soil is coarse if kr falls by more than a few times over a side.
        rough = _ROUGHNESS * np.maximum(lengths - 4 / self._alphas[mesh.materials, None], 0)
        errors -= is_dry[:, :, None] * rough[:, None]
        return np.moveaxis(np.maximum(errors, 0), 1, 0)

    def _within(self, mesh: Triangles, at_centres: Array) -> Array:
        """Those at the centres, but the mean in an element that holds several of the first mesh.

        A thin front would else be missed. Its two edges curve opposite ways, and must not cancel.
        """
        _, holders = KDTree(mesh.centres).query(self._mesh.centres)
        count, areas = len(holders), self._mesh.areas
        holding = coo_array((areas, (holders, np.arange(count))), (len(mesh.areas), count)).tocsr()
        coarse = np.flatnonzero(np.diff(holding.indptr) > 1)
        signs = np.where(self._second[..., 0] + self._second[..., 2] < 0, -1, 1)
        sums = holding[coarse] @ (self._second * signs[..., None]).reshape(count, -1)
        means = sums / holding.sum(axis=1)[coarse, None]
        at_centres[coarse] = means.reshape(len(coarse), *at_centres.shape[1:])
        return at_centres


def _second_derivatives(mesh: Triangles, fields: Array) -> Array:
    """The factors (m, j, 3) of x², xy and y², from the mean gradient of j fields at each corner."""
    count = len(mesh.areas)
    gradients = fields[:, mesh.corners].transpose(1, 0, 2) @ mesh.slopes
    copies = mesh.corners_in_materials
    entries = np.repeat(mesh.areas, 3), (copies.ravel(), np.repeat(np.arange(count), 3))
    round_copies = coo_array(entries)
    means = round_copies @ gradients.reshape(count, -1) / round_copies.sum(axis=1)[:, None]
    second = (means[copies].transpose(0, 2, 1) @ mesh.slopes).reshape(count, len(fields), 4)
    xx, xy, yx, yy = np.moveaxis(second, -1, 0)
    return np.stack([xx, xy + yx, yy], axis=-1)
