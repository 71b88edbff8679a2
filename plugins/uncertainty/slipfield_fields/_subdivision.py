"""Local average subdivision (Fenton and Vanmarcke, 1990).

A coarse grid is drawn exactly. Each stage then halves its cells along one axis: one half is drawn
given the cells around it, and the other keeps the parent's average. Boxes that are not grid cells
are drawn last, in the same way, each with the covariances of its own shape.
"""

from __future__ import annotations

import attrs
import numpy as np

from slipfield import Array, Indices, Mask
from slipfield_fields._boxes import Boxes
from slipfield_fields._covariance import conditional_weights, covariance_matrix, variances
from slipfield_fields._lattice import Lattice, find_lattice
from slipfield_fields._linear_map import LinearMap, Rows
from slipfield_fields._neighbours import by_locality, merged, nearest, nearest_earlier, renumbered
from slipfield_fields._tabulation import Table, tabulate

FIRST_STAGE = 320
"""The most cells whose covariance is factorised directly. That stage is exact, but its share of
every realisation's work grows as the square of this."""

# The neighbourhoods, by the number of axes. Wider ones are more exact, and the time to prepare a
# field grows as their square or faster. With these, docs/theory/las.md's table of errors stays
# within 2 % of a variance in 2-D and 5 % in 3-D.
_PARENTS = {1: 9, 2: 45, 3: 81}
"""How many grid cells a half is conditioned on."""
AROUND = {1: 12, 2: 36, 3: 48}
"""How many grid cells a box off the grid is conditioned on."""
PEERS = {1: 32, 2: 28, 3: 32}
"""How many earlier boxes off the grid it is conditioned on."""

_CROWD = 4
"""A grid cell is halved if it holds more than this many smaller boxes that are off the grid. More
would fill each other's neighbourhoods, and hide the larger scales from them."""
_FINEST_SHARE = 1 / 64
"""No cell is halved below this share of a typical one, since overlapping boxes never thin out."""
_NEGLIGIBLE = 1e-7
"""The share of a cell's variance that the first stage may leave out. The table errs by more."""
_CHECKED = 96
"""How many cells have their variance checked. Each takes the work of one realisation."""
_WARN_ABOVE = 0.05
"""The relative error in a variance that earns a warning. It is 2.5 % of a standard deviation."""


def subdivide(boxes: Boxes, table: Table | None = None) -> LinearMap:
    """The map from standard normals to the boxes' averages."""
    if not len(boxes.axes):
        return LinearMap.from_matrix(np.ones((1, 1)), _details(1, 0, 0))
    table = table or tabulate(boxes)
    if len(boxes) <= FIRST_STAGE:
        factor = _factorise(boxes, covariance_matrix(table, boxes.centres, boxes.sizes))
        return LinearMap.from_matrix(factor, _details(len(boxes), 0, 0))

    finest, on_grid = find_lattice(boxes)
    reach = 1 + finest.step  # the lag over which two cells' averages stay correlated
    coarsest, doubled_axes = _coarsen(boxes, finest, reach)
    plan = _Plan(boxes, table, coarsest)
    for axis in reversed(doubled_axes):
        plan.halve(axis, on_grid)
    outputs = np.empty(len(boxes), np.int64)
    outputs[on_grid] = plan.homes[on_grid]
    plan.thin_crowds(_FINEST_SHARE * finest.step, reach)
    off_grid = np.flatnonzero(~on_grid)
    if len(off_grid):
        scattered = _drawing_order(boxes, off_grid)
        outputs[scattered] = plan.add_boxes(scattered, finest.step, reach)
    field = plan.assemble(outputs, _details(len(plan.factor), plan.stages, len(off_grid)))
    return with_variance_error(field, boxes, table, on_grid)


def with_variance_error(field: LinearMap, boxes: Boxes, table: Table, on_grid: Mask) -> LinearMap:
    """The map, with the worst error in the variance of a sample of cells on and off the grid."""
    shuffled = np.random.default_rng(0).permutation(len(boxes))
    off_grid_first = shuffled[np.argsort(on_grid[shuffled], kind="stable")]
    sample = np.concatenate([off_grid_first[: _CHECKED // 2], off_grid_first[-_CHECKED // 2 :]])
    found = []
    for cells in np.array_split(sample, 3):  # to spare memory
        weights = field.select(cells).transpose(np.eye(len(cells)))
        found.append((weights**2).sum(axis=1))
    exact = variances(table, boxes.centres[sample], boxes.sizes[sample])
    error = float(np.abs(np.concatenate(found) / exact - 1).max())
    warning = (
        f"The field's variance is off by up to {100 * error:.0f} % in some cells. Cells that are "
        "more regular, or small against the shortest correlation length, reduce this error."
    )
    return attrs.evolve(
        field,
        details={**field.details, "variance_error": round(error, 5)},
        warnings=() if error <= _WARN_ABOVE else (warning,),
    )


def neighbour_units(step: Array, reach: Array) -> list[Array]:
    """The units (d,) in which to find the nearest boxes: a cell, and a correlation length."""
    stretched = _stretched(step, reach)
    return [step] if np.allclose(stretched, step, rtol=0.3, atol=0) else [step, stretched]


def _stretched(step: Array, reach: Array) -> Array:
    """The smallest box (d,) that has the correlation's proportions and holds a cell."""
    return reach * (step / reach).max()


def _details(first: int, stages: int, off_grid: int) -> dict[str, int]:
    return {"first_stage_cells": first, "subdivisions": stages, "cells_off_grid": off_grid}


def _relative_steps(lattice: Lattice, reach: Array) -> Array:
    """The logarithm (d,) of each step over the reach, rounded so that equal axes tie exactly."""
    return np.log(lattice.step / reach).round(6)


def _coarsen(boxes: Boxes, lattice: Lattice, reach: Array) -> tuple[Lattice, list[int]]:
    """The first stage's grid, and the axes that were doubled to reach it.

    Doubling the axis that is shortest against the correlation makes the coarse grids isotropic.
    """
    doubled_axes = []
    centres, _ = lattice.occupied(boxes.centres)
    while len(centres) > FIRST_STAGE:
        has_several_cells = np.ptp(lattice.locate(centres), axis=0) > 0
        steps = np.where(has_several_cells, _relative_steps(lattice, reach), np.inf)
        axis = int(steps.argmin())
        doubled_axes.append(axis)
        lattice = lattice.scaled(axis, 2)
        centres, _ = lattice.occupied(centres)
    return lattice, doubled_axes


def _prisms(boxes: Boxes, chosen: Indices) -> Indices:
    """A number (n,) for each box, which those at one place in the section share.

    They are chosen in rising order, in which an extrusion's boxes follow one another.
    """
    section = boxes.centres[chosen, :2] / boxes.extent[:2]
    moves = (np.abs(np.diff(section, axis=0)) > 1e-9).any(axis=1)
    return np.cumsum(np.append(0, moves))


def _drawing_order(boxes: Boxes, chosen: Indices) -> Indices:
    """Scattered, so that each box soon has earlier ones on every side.

    An extrusion's boxes are taken a whole prism at a time, so that their layouts repeat.
    """
    prisms = _prisms(boxes, chosen)
    ranks = np.random.default_rng(0).permutation(prisms[-1] + 1)
    return chosen[np.argsort(ranks[prisms], kind="stable")]


def _working_order(boxes: Boxes, chosen: Indices, unit: Array) -> Indices:
    """Positions (n,) in ``chosen``, with close prisms together, so that covariances are reused."""
    rising = np.argsort(chosen)
    prisms = _prisms(boxes, chosen[rising])
    _, firsts = np.unique(prisms, return_index=True)
    places = boxes.centres[chosen[rising[firsts]], :2] / unit[:2]
    ranks = np.argsort(by_locality(places))
    return rising[np.argsort(ranks[prisms], kind="stable")]


def _factorise(boxes: Boxes, covariance: Array) -> Array:
    """L (m, rank) with L Lᵀ = covariance, by Cholesky's method with pivoting."""
    variance = covariance.diagonal()
    unexplained = variance.copy()
    columns = np.zeros_like(covariance)
    rank = 0
    while True:
        shares = unexplained / variance
        if not shares.max() > _NEGLIGIBLE:
            break
        # The first of near ties, so that rounding does not choose, and a seed gives one field.
        pivot = np.argmax(shares > 0.9 * shares.max())
        column = covariance[pivot] - columns[:rank, pivot] @ columns[:rank]
        columns[rank] = np.where(unexplained != 0, column, 0) / np.sqrt(unexplained[pivot])
        unexplained -= columns[rank] ** 2
        unexplained[pivot] = 0
        rank += 1
    factor = columns[:rank].T
    misfit = np.abs(factor @ factor.T - covariance).max()
    if not misfit < 0.01 * variance.max():
        raise boxes.invalid(f"it is not positive definite in {len(boxes.axes)}-D")
    return factor


class _Plan:
    """The boxes drawn so far, which are numbered in order, and how each one is drawn."""

    def __init__(self, boxes: Boxes, table: Table, lattice: Lattice) -> None:
        self.boxes = boxes
        self.table = table
        self.lattice = lattice
        """The finest grid so far."""
        self.centres, self.homes = lattice.occupied(boxes.centres)
        """``homes`` is the smallest grid cell so far round each of the solver's boxes."""
        self.sizes = np.tile(lattice.step, (len(self.centres), 1))
        self.factor = _factorise(boxes, covariance_matrix(table, self.centres, self.sizes))
        """From normals to the first stage."""
        self.leaves = np.arange(len(self.centres))
        """The grid cells that are not divided."""
        self.stages = 0
        self._newest = 0
        """The number of the latest stage's first cell."""
        self._blocks: list[tuple[Indices, Array]] = []
        """For later boxes: those that each is drawn from, and their weights. The last weight is
        that of the box's own normal."""

    def halve(self, axis: int, on_grid: Mask | bool) -> bool:
        """Halve the newest cells that hold a box on the grid, or a crowd. False if none does."""
        finer = self.lattice.scaled(axis, 0.5)
        fits_in_a_half = self.boxes.sizes[:, axis] <= 1.001 * finer.step[axis]
        demands = np.where(on_grid, _CROWD + 1, fits_in_a_half)
        crowding = np.bincount(self.homes, demands, len(self.centres))
        parents = self._newest + np.flatnonzero(crowding[self._newest :] > _CROWD)
        count = len(parents)
        if not count:
            return False
        self._newest = len(self.centres)
        lower = self._newest + np.arange(count)
        upper = lower + count
        lower_half_of = np.full(self._newest, -1)
        lower_half_of[parents] = lower

        step, parent_centres = self.lattice.step, self.centres[parents]
        found = nearest(self.centres[self.leaves], parent_centres, step, _PARENTS[len(step)])
        around = renumbered(found, self.leaves)
        halves_around = renumbered(around, lower_half_of)
        earlier_halves = np.where(halves_around < lower[:, None], halves_around, -1)
        shift = (step - finer.step) / 2
        self._append(parent_centres - shift, finer.step)
        self._draw(lower, merged(around, earlier_halves))
        # The upper half is twice the parent less the lower, and has no normal of its own.
        self._append(parent_centres + shift, finer.step)
        sources = np.column_stack([parents, lower, upper])
        self._blocks.append((sources, np.tile([2.0, -1.0, 0.0], (count, 1))))

        fine_places = finer.locate(self.boxes.centres)[:, axis]
        coarse_places = self.lattice.locate(self.boxes.centres)[:, axis]
        in_upper_half = fine_places > 2 * coarse_places
        home_halves = lower_half_of[self.homes]
        self.homes = np.where(home_halves < 0, self.homes, home_halves + count * in_upper_half)
        undivided = self.leaves[lower_half_of[self.leaves] < 0]
        self.leaves = np.concatenate([undivided, lower, upper])
        self.lattice = finer
        self.stages += 1
        return True

    def thin_crowds(self, least: Array, reach: Array) -> None:
        """Go on halving where small boxes crowd, as far as steps of ``least``."""
        halved = True
        while halved:
            longest_first = np.argsort(-_relative_steps(self.lattice, reach), kind="stable")
            axes = [axis for axis in longest_first if self.lattice.step[axis] > least[axis]]
            halved = any(self.halve(axis, on_grid=False) for axis in axes)

    def add_boxes(self, chosen: Indices, step: Array, reach: Array) -> Indices:
        """Draw boxes that are not grid cells, and return their numbers.

        Their neighbours are the nearest both in cells and in correlation lengths.
        """
        centres = self.boxes.centres[chosen]
        numbers = len(self.centres) + np.arange(len(chosen))
        cells_around = AROUND[len(step)]
        if 5 * len(chosen) < len(self.boxes):
            cells_around *= 2  # which a few boxes can afford
        units = neighbour_units(step, reach)

        neighbours = [self.homes[chosen, None]]
        for unit in units:
            around = nearest(self.centres[self.leaves], centres, unit, cells_around)
            peers = nearest_earlier(centres, unit, PEERS[len(step)])
            neighbours += [renumbered(around, self.leaves), renumbered(peers, numbers)]
        self._append(centres, self.boxes.sizes[chosen])
        order = _working_order(self.boxes, chosen, np.sqrt(step * _stretched(step, reach)))
        self._draw(numbers, merged(*neighbours), order)
        return numbers

    def assemble(self, outputs: Indices, details: dict[str, int]) -> LinearMap:
        """The map. A box with a variance of its own gets a normal of its own."""
        next_normal = self.factor.shape[1]
        own_normals = sum(int(np.count_nonzero(weights[:, -1])) for _, weights in self._blocks)
        dimension = next_normal + own_normals
        for sources, weights in self._blocks:
            sources += dimension  # the map lists the boxes after the normals
            random = np.flatnonzero(weights[:, -1])
            sources[random, -1] = next_normal + np.arange(len(random))
            next_normal += len(random)
        rows = Rows.build(self.factor, self._blocks)
        return LinearMap(dimension=dimension, rows=rows, outputs=outputs, details=details)

    def _append(self, centres: Array, sizes: Array) -> None:
        self.centres = np.vstack([self.centres, centres])
        self.sizes = np.vstack([self.sizes, np.broadcast_to(sizes, centres.shape)])

    def _draw(
        self, numbers: Indices, neighbours: Indices, order: Indices | slice = slice(None)
    ) -> None:
        """Condition boxes on their neighbours. The ``order`` of working changes only the time."""
        groups = np.column_stack([neighbours, numbers])
        weights = np.empty(groups.shape)
        weights[order] = conditional_weights(self.table, self.centres, self.sizes, groups[order])
        self._blocks.append((groups, weights))
