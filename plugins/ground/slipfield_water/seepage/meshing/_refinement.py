"""Refining the mesh where the flow at mean values needs it, as round the tip of a sheet pile."""

from __future__ import annotations

import numpy as np

from slipfield import Array
from slipfield._types import Mask
from slipfield_water.seepage._domain import Domain
from slipfield_water.seepage._mesh import Triangles
from slipfield_water.seepage._network import Network, Solution
from slipfield_water.seepage.exits._gradients import Exits
from slipfield_water.seepage.exits._prisms import Prisms
from slipfield_water.seepage.meshing._layout import Layout

# These are judgements between accuracy and the cost of every realisation. With them, the flow under
# a sheet pile is within 0.5 % of its closed form.
_ROUNDS = 6
_ENOUGH = 0.005
"""The estimated error of the flow at which refinement stops."""
_ERROR = 2e-5
"""An element is halved if its error is more than this share of the energy that the flow loses."""
_MOST = 0.04
"""The share of the elements that one round may halve."""
_SLIGHT = 0.1
"""An exit with less than this share of the greatest gradient is not refined for."""


def refined(domain: Domain, prisms: Prisms) -> tuple[Network, Solution]:
    """The network on which every realisation is solved, and the solution at mean values."""
    layout, mesh = Layout.of(domain).meshed()
    network = Network(domain, mesh)
    solution = network.solve(network.at_means())
    for _ in range(_ROUNDS):
        errors = _errors(network, solution)
        marked = errors > np.maximum(_ERROR, np.quantile(errors, 1 - _MOST))
        marked &= errors.sum() >= _ENOUGH
        marked |= coarse_at_exits(mesh, steepest_exits(network, solution, prisms), domain.grading)
        if not marked.any():
            break
        layout, mesh = layout.refined(mesh, marked).meshed()
        network = Network(domain, mesh)
        solution = network.solve(network.at_means())
    return network, solution


def steepest_exits(network: Network, solution: Solution, prisms: Prisms) -> Array:
    """The middle (x, y) and the depth of the prisms (k, 3) through which water leaves most steeply.

    Soils differ in weight, so the steepest exit through each may be the one that heaves.
    """
    mesh = network.mesh
    gradients = Exits(network, prisms).gradients(solution)
    middles = (prisms.tops + prisms.bases)[:, 1] / 2
    soils = mesh.materials[mesh.holding(middles)]
    steep_soils = np.unique(soils[gradients > _SLIGHT * gradients.max(initial=0)])
    steepest = [np.where(soils == soil, gradients, 0).argmax() for soil in steep_soils]
    return np.column_stack([middles, prisms.depths])[steepest]


def coarse_at_exits(mesh: Triangles, exits: Array, grading: float) -> Mask:
    """Which elements (m,) are too large for how near they are to the :func:`steepest_exits`."""
    wanted = np.full(len(mesh.areas), np.inf)
    for *middle, depth in exits:
        distance = np.hypot(*(mesh.centres - middle).T)
        wanted = np.minimum(wanted, grading * np.maximum(distance, depth))
    return np.sqrt(2 * mesh.areas) > wanted


def _errors(network: Network, solution: Solution) -> Array:
    """Each element's share (m,) of the error in the flow, after Zienkiewicz and Zhu.

    It is the energy of the difference between the element's gradient and the mean gradient round
    its corners, in its own material and with the kr of its driest corner.
    """
    mesh, given, heads = network.mesh, network.at_means(), solution.heads
    if np.isnan(solution.inflow) or np.ptp(heads) < 1e-9 * network.domain.size:
        return np.zeros(len(mesh.areas))
    suction = (mesh.points[:, 1] - heads)[mesh.corners].max(axis=1)
    kr = np.ones(len(mesh.areas))
    for soil, table in enumerate(network.tables(given, network.floors).knots):
        knots, above_least = table.T[:2]
        own = mesh.materials == soil
        kr[own] += np.interp(suction[own], knots, above_least) - above_least[0]
    weight = given.permeability * kr * mesh.areas
    gradient = np.einsum("mad,ma->md", mesh.slopes, heads[mesh.corners])
    gradient[:, 1] *= np.sqrt(given.ratio)

    nodes = mesh.corners_in_materials

    def round_corners(values: Array) -> Array:
        """The weighted sum (m, 3) of some elements' values round each corner of each element."""
        return np.bincount(nodes.ravel(), np.repeat(weight * values, 3)).astype(float)[nodes]

    total = np.maximum(round_corners(np.ones(1)), 1e-300)
    error = np.zeros(len(mesh.areas))
    for component in gradient.T:
        smoothed = round_corners(component) / total
        error += ((smoothed - component[:, None]) ** 2).mean(axis=1)
    falls = np.diff(heads[network.links.ends], axis=1)[:, 0]
    energy = abs(float(solution.flows @ falls))
    return weight * error / max(energy, 1e-300)
