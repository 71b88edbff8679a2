"""Where water leaves the ground, and how steeply."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, eye_array, kron

from slipfield import Array
from slipfield_water.seepage._domain import OPEN_KINDS
from slipfield_water.seepage._mesh import Triangles, tolerance_of
from slipfield_water.seepage._network import Network, Solution
from slipfield_water.seepage.exits._prisms import Prisms


class Exits:
    """The gradient up through each prism under the open ground, as one mesh gives it."""

    def __init__(self, network: Network, prisms: Prisms) -> None:
        mesh, domain = network.mesh, network.domain
        ground = mesh.rim[mesh.along(mesh.rim, [domain.ground], tolerance_of(domain))]
        is_open = np.isin(ground, network.sides_of(*OPEN_KINDS))
        closed_sides = mesh.ends(ground[~is_open])
        is_wall = np.ptp(mesh.points[closed_sides, 0], axis=1) == 0
        self._closed = np.unique(closed_sides[~is_wall])
        self._y = mesh.points[:, 1]
        self._depths = prisms.depths
        self._tops = _means(mesh, prisms.tops)
        self._bases = _means(mesh, prisms.bases)

    def pressing(self, solution: Solution) -> float:
        """The greatest pressure head under closed ground, apart from its walls, in m."""
        return (solution.heads - self._y)[self._closed].max(initial=0)

    def gradients(self, solution: Solution) -> Array:
        """The fall of head (k,) per metre from the base of each prism to its top."""
        heads = solution.heads
        # Water that leaves dry ground does so at the level of that ground, whatever the suction.
        surface = np.where(solution.held, heads, np.maximum(heads, self._y))
        gradients = (self._bases @ heads - self._tops @ surface) / self._depths
        return np.where(abs(gradients) < 1e-9, 0, gradients)  # still water, but for rounding


def _means(mesh: Triangles, points: Array) -> csr_array:
    """A sparse matrix from the nodes to the mean over each row of points (k, j, 2)."""
    count, across, _ = points.shape
    mean = kron(eye_array(count), np.full((1, across), 1 / across), "csr")
    return mean @ mesh.interpolation(points.reshape(-1, 2))
