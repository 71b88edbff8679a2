"""Refining the mesh where the flow at mean values needs it at some instant, as at a wetting front.

Only the sides along which the head curves are halved, so the elements become thin across a front
and stay long along it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from slipfield import Array, Indices
from slipfield_meshing._wireframe import long_sides
from slipfield_water.seepage._domain import Domain
from slipfield_water.seepage._mesh import Triangles
from slipfield_water.seepage._network import Network
from slipfield_water.seepage.exits._prisms import Prisms
from slipfield_water.seepage.meshing._layout import SLENDER, Layout
from slipfield_water.seepage.meshing._refinement import coarse_at_exits, steepest_exits
from slipfield_water.seepage.transient._curvature import Curvature
from slipfield_water.seepage.transient._history import History, Stepper
from slipfield_water.seepage.transient._march import Trail

# These were chosen so that the closed forms and the published models are met with room to spare.
# The errors are means over the soil, as a share of the mean change of head since time 0.
_STEP_ERROR = 3e-3
_ROUGH_STEP_ERROR = 1.5e-2
"""In the first solve, which only shows where to refine. No later solve is rougher."""
_STEP_OVER_MESH = 0.25
"""Where a front is too sharp for the mesh, a step may have this share of the mesh's error."""
_MESH_ERROR = 1e-2
_STEADY_ERROR = 1.5e-3
"""At time 0, as a share of how far the heads then are from their mean."""
_LEAST_CHANGE = 0.2
"""A change that is under this share of the greatest in the period is taken to be so large."""
_SLIGHT, _SLIGHT_IF_CONFINED = 5e-3, 1e-5
"""So is a mean change under this share of the section's thickness. Confined flow is linear, so its
slightest change costs no more to follow than a large one."""
_PASSES = (3, 6)
"""Of halving, before the second solve and before the third. Each time they start from the first
mesh, since that shows a front as much wider than it is."""
_BULK = 0.7
"""The greatest share of the error whose elements one pass halves."""
_SHORTEST = 1 / 10
"""In elements: a side that is shorter is not halved."""
_MOST_GROWTH = 5
"""Times the nodes that the mesh starts with."""
_TIP_HALVINGS, _TIP_GRADING = 3, 0.6
"""Near a tip, an element is halved while its side is more than this share of its distance."""
_INSTANTS = 8
"""The most of the study's own instants at which the error is estimated."""
_GLIMPSES = np.array([1 / 8, 1 / 4, 1 / 2, 3 / 4])
"""The shares of the period at which it is estimated too."""


class Adapted(NamedTuple):
    """A mesh, and the flow on it at mean values."""

    stepper: Stepper
    mean: History
    curvature: Curvature
    scales: Array
    """What the error of each of the curvature's fields, summed over the soil, is a share of."""

    def error(self, mesh: Triangles | None = None) -> float:
        """The estimated error of its own mesh or another, at the instant when it is greatest."""
        mesh = mesh or self.stepper.network.mesh
        sums = self.curvature.errors(mesh).max(axis=2) @ mesh.areas
        return float((sums / self.scales).max(initial=0))


def adapted(domain: Domain, prisms: Prisms) -> Adapted:
    """The mesh on which every realisation is solved."""
    first_layout, first_mesh = _graded_to_tips(Layout.of(domain)).meshed()
    allowed = _MESH_ERROR * domain.coarseness**2
    found = _solved(Network(domain, first_mesh), _ROUGH_STEP_ERROR, None)
    for passes in _PASSES:
        exits = _steepest_exits(found, prisms)
        layout = _halved(first_layout, first_mesh, found, exits, allowed, passes)
        network = found.stepper.network
        if layout is not first_layout:
            network = Network(domain, layout.meshed()[1])
        unavoidable = min(_STEP_OVER_MESH * found.error(network.mesh), _ROUGH_STEP_ERROR)
        found = _solved(network, max(_STEP_ERROR * domain.coarseness**0.5, unavoidable), found)
        if found.error() < 1.5 * allowed and unavoidable < 1.5 * _STEP_OVER_MESH * allowed:
            break
    return found


def _graded_to_tips(layout: Layout) -> Layout:
    """Refined where a head's line, a drain or a cut-off ends, other than in a corner.

    The gradient is infinite there. The heads' curvature shows only the error close by, but too much
    water passes, and that raises the heads everywhere.
    """
    domain = layout.domain
    ends = [line[end] for line in domain.walls_and_drains for end in (0, -1)]
    for boundary in domain.boundaries:
        if boundary.kind in ("head", "pressure"):
            highest = boundary.schedule.at_means[:, 1].max() if boundary.kind == "head" else np.inf
            ends += [(x, y) for x, y in (boundary.line[0], boundary.line[-1]) if y <= highest]
    places = np.reshape(ends, (-1, 2))
    # The soil fills half of a disc on a straight side, and a quarter of one in a square corner.
    discs = shapely.buffer(shapely.points(places), domain.size / 4)
    in_soil = shapely.area(shapely.intersection(discs, shapely.Polygon(domain.outline)))
    tips = places[in_soil > 0.3 * shapely.area(discs)]
    if not len(tips):
        return layout
    spots = np.column_stack([tips, np.zeros(len(tips))])
    for _ in range(_TIP_HALVINGS):
        mesh = layout.triangulated()
        layout = layout.refined(mesh, coarse_at_exits(mesh, spots, _TIP_GRADING))
    return layout


def _solved(network: Network, tolerance: float, earlier: Adapted | None) -> Adapted:
    """The flow at mean values, with what an earlier solve has shown of its size."""
    domain, mesh = network.domain, network.mesh
    area = mesh.areas.sum()
    # Changes of head are summed over the soil. This is the sum of one as great as it is thick.
    whole = area * area / np.ptp(mesh.points[:, 0])
    change, near = _SLIGHT * whole, None
    if earlier:
        change = _least_change(domain, earlier.mean, whole)
        _, nearest = KDTree(earlier.stepper.network.mesh.points).query(mesh.points)
        near = None if earlier.mean.unsolved_from == 0 else earlier.mean.heads[0, nearest]
    stepper = Stepper(network, tolerance, change)
    given, trail = network.at_means(), stepper.trail(_GLIMPSES * domain.times[-1])
    mean = stepper.solve(given, stepper.start(given, near), domain.times, trail)

    curvature, scales = _curvature_and_scales(stepper, mean, trail)
    least = _least_change(domain, mean, whole)
    return Adapted(stepper, mean, curvature, np.maximum(scales, least))


def _curvature_and_scales(stepper: Stepper, mean: History, trail: Trail) -> tuple[Curvature, Array]:
    """The curvature of the changes of head at some instants, and of the heads at time 0.

    The error of each of those fields is taken as a share of its scale.
    """
    network = stepper.network
    y, areas = network.mesh.points[:, 1], stepper.volumes.of_nodes
    start, listed = mean.heads[0], mean.heads[1:]
    chosen = np.linspace(0, len(listed) - 1, min(_INSTANTS, len(listed))).astype(int)
    glimpsed = trail.heads[trail.steps[:, 0] > 0] + network.datum
    later = np.vstack([listed[chosen], glimpsed])

    # A change counts for less in a great suction, as it does in the error of a step.
    suction = np.maximum(y - np.minimum(start, later), 0)
    changes = (later - start) * stepper.thickness / (stepper.thickness + suction)
    spread = abs(start - np.average(start, weights=areas)) @ areas
    scales = np.append(abs(changes) @ areas, spread * _STEADY_ERROR / _MESH_ERROR)

    known = np.isfinite(scales)
    fields = np.vstack([changes, start])
    pressures = np.vstack([later, start]) - y
    return Curvature(network, fields[known], pressures[known]), scales[known]


def _least_change(domain: Domain, mean: History, whole: float) -> float:
    """The least sum of changes of head that an error is taken as a share of."""
    slight = _SLIGHT_IF_CONFINED if domain.confined else _SLIGHT
    return max(_LEAST_CHANGE * mean.change, slight * whole)


def _steepest_exits(found: Adapted, prisms: Prisms) -> Array:
    """Those at the instant when the most water leaves the ground."""
    solutions = [found.mean.at(time) for time in found.mean.instants]
    fullest = max(solutions, key=lambda solution: np.nan_to_num(solution.outflow))
    return steepest_exits(found.stepper.network, fullest, prisms)


def _halved(
    layout: Layout, mesh: Triangles, found: Adapted, exits: Array, allowed: float, passes: int
) -> Layout:
    """The layout after some passes of halving. It is the same object if none was needed."""
    domain, most_nodes = layout.domain, _MOST_GROWTH * len(mesh.points)
    for done in range(passes):
        mesh = layout.triangulated() if done else mesh
        near_exits = coarse_at_exits(mesh, exits, domain.grading)
        sides = [long_sides(mesh.points, mesh.corners[near_exits], SLENDER)]
        lengths = np.linalg.norm(mesh.spans, axis=-1)
        for errors, scale in zip(found.curvature.errors(mesh), found.scales, strict=True):
            error = errors.max(axis=1) @ mesh.areas / scale
            if error > 1.1 * allowed:
                # Halving takes away about two thirds of an element's error.
                bulk = min(1.5 * (1 - allowed / error), _BULK)
                sides.append(_worst_sides(mesh, errors, lengths, bulk, _SHORTEST * domain.size))
        if not sum(map(len, sides)):
            break
        finer = layout.halved(np.vstack(sides))
        if len(finer.wireframe.points) > most_nodes:
            break
        layout = finer
    return layout


def _worst_sides(
    mesh: Triangles, errors: Array, lengths: Array, bulk: float, shortest: float
) -> Indices:
    """A side (s, 2) of each element among those that hold the share ``bulk`` of the error."""
    greatest = errors.max(axis=1)
    parts = greatest * mesh.areas
    ranked = np.sort(parts)[::-1]
    least = ranked[np.searchsorted(np.cumsum(ranked), bulk * parts.sum())]
    # The diagonal of a thin cell has the error of its short side, which is the one to halve.
    side = np.where(errors >= 0.15 * greatest[:, None], lengths, np.inf).argmin(axis=1)
    elements = np.arange(len(side))
    marked = (parts >= 0.8 * least) & (lengths[elements, side] > shortest)
    return mesh.sides[elements[marked], side[marked]]
