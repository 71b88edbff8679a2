"""The user's own field: values at points, averaged over a solver's cells.

Each value holds over the ground that is nearer to its point than to any other.
"""

from __future__ import annotations

import hashlib
import itertools
import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import attrs
import numpy as np
from numpy.typing import NDArray

from slipfield import Array, Cells, Grid, Indices, Input, StudyError, installed
from slipfield_files._points import cached_points

_ROUNDING = 1e-9  # of the greatest value: more than running integrals leave of a zero
_DECIMALS = 6  # coordinates within a micrometre are the same
_FARTHEST = 1e9  # m; beyond any map's coordinates
_LEAST_FILL = 1 / 3
"""The share of a lattice's nodes that must be given for it to count as one. A judgement: a lattice
without its nodes above the ground passes, and scattered points, which fill few nodes, do not."""
_CHUNK = 500_000
"""How many points are looked up at once, which bounds the memory."""


@attrs.frozen(kw_only=True, eq=False)
class GridValues:
    """Values (p,) at distinct points (p, 2) or (p, 3), regular or scattered."""

    file: str
    points: Array
    values: Array

    @property
    def mean(self) -> float:
        """The mean of the values at the points."""
        return float(self.values.mean())

    @property
    def minimum(self) -> float:
        """The least value."""
        return float(self.values.min())

    @property
    def maximum(self) -> float:
        """The greatest value."""
        return float(self.values.max())

    @property
    def digest(self) -> str:
        """A hash of the numbers, whatever the file's form and the order of its rows."""
        return hashlib.sha256(self.points.tobytes() + self.values.tobytes()).hexdigest()

    def average(self, cells: Cells) -> Array:
        """The mean (m,) over each cell's box. A 2-D grid holds all along the crest."""
        axes = self.points.shape[1]
        if axes > cells.centres.shape[1]:
            fix = "Give one section's x, y and value, or use a 3-D solver."
            raise StudyError("the grid varies with z, but the solver is 2-D", fix, file=self.file)
        if not len(cells):
            return np.empty(0)
        origin = self.points.min(axis=0)
        points = self.points - origin
        # The cells of a 3-D solver repeat one box of a 2-D grid many times.
        boxes = np.hstack([cells.centres[:, :axes] - origin, cells.sizes[:, :axes]])
        boxes, box_of_cell = np.unique(boxes, axis=0, return_inverse=True)
        box_of_cell = box_of_cell.ravel()
        nodes = math.prod(len(np.unique(column)) for column in points.T)
        box_means = _on_lattice if len(points) >= _LEAST_FILL * nodes else _scattered
        means, covered = box_means(points, self.values, boxes[:, :axes], boxes[:, axes:])
        if not covered.all():
            raise self._uncovered(cells.centres[~covered[box_of_cell]], len(cells))
        if self.minimum == 0:  # a friction of exactly zero marks undrained soil
            means[means < _ROUNDING * self.maximum] = 0
        return np.clip(means, self.minimum, self.maximum)[box_of_cell]

    def _uncovered(self, centres: Array, total: int) -> StudyError:
        ranges = zip("xyz", self.points.min(axis=0), self.points.max(axis=0), strict=False)
        return StudyError(
            f"the grid does not cover {len(centres):,} of the {total:,} cells, such as the one at "
            f"{_place(centres[0].round(3))}; its points have "
            + ", ".join(f"{axis} from {low:.10g} to {high:.10g}" for axis, low, high in ranges),
            "Extend it over the whole material, in the section's own coordinates, with y up.",
            file=self.file,
        )


def grid_notes(inputs: Mapping[str, Input]) -> Iterator[str]:
    """What is not used of each grid's table. One in a unit that does not suit is refused."""
    readers = installed("grid_reader")
    for given in inputs.values():
        if not isinstance(given.quantity, Grid):
            continue
        file = given.quantity.grid
        if readers.get(file.suffix.lower(), readers[".csv"]) is load_grid:
            table = cached_points(file)
            table.check_unit(given, f"{given.key}.grid")
            yield from (f"{file.name}: {note}" for note in table.notes)


def load_grid(path: str | Path) -> GridValues:
    """Read a table with the columns x, y, value and, optionally, z."""
    table = cached_points(Path(path))
    axes = "xyz" if table.points.shape[1] == 3 and np.ptp(table.points[:, 2]) else "xy"
    points = table.points[:, : len(axes)]
    far = np.abs(points).max(axis=1) > _FARTHEST
    if far.any():
        problem = f"line {table.lines[far][0]}: the point {_place(points[far][0])} is too far out"
        raise StudyError(problem, "Give coordinates in metres.", file=str(path))
    points = points.round(_DECIMALS) + 0.0  # adding zero turns -0 into 0
    order = np.lexsort(points.T[::-1])
    points, lines = points[order], table.lines[order]
    repeats = np.flatnonzero((points[1:] == points[:-1]).all(axis=1))
    if repeats.size:
        at = repeats[0]
        raise StudyError(
            f"lines {lines[at]} and {lines[at + 1]} both give the point {_place(points[at])}",
            "Give each point once. A 3-D grid needs a column named z.",
            file=str(path),
        )
    for axis, column in zip(axes, points.T, strict=True):
        if not np.ptp(column):
            raise StudyError(
                f"every point has {axis} = {column[0]:.10g}, so the grid covers no area",
                f"To use one profile throughout, repeat it at the least and the greatest {axis}.",
                file=str(path),
            )
    return GridValues(file=str(path), points=points, values=table.values[order])


def _place(point: Array) -> str:
    return f"({', '.join(f'{coordinate:.10g}' for coordinate in point)})"


def _on_lattice(
    points: Array, values: Array, centres: Array, sizes: Array
) -> tuple[Array, NDArray[np.bool_]]:
    """Exact box means from a table of running integrals, and which centres are covered."""
    ticks, nodes = zip(*(np.unique(axis, return_inverse=True) for axis in points.T), strict=True)
    edges = [_edges(axis) for axis in ticks]
    lattice = np.full([len(axis) for axis in ticks], np.nan)
    lattice[nodes] = values - values.mean()  # small numbers keep the running integrals precise
    covered = np.ones(len(centres), bool)
    for edge, x in zip(edges, centres.T, strict=True):
        covered &= (edge[0] - 1e-6 <= x) & (x <= edge[-1] + 1e-6)

    missing = np.isnan(lattice)
    if missing.any():  # as above the ground
        from scipy.ndimage import maximum_filter
        from scipy.spatial import KDTree

        # A cell is covered if a node beside its own is given.
        own_nodes = tuple(_interval(edge, x) for edge, x in zip(edges, centres.T, strict=True))
        covered &= maximum_filter(~missing, size=3)[own_nodes]
        # A missing node takes the value of the nearest given one, which lies on the gap's rim.
        gaps = [axis[index] for axis, index in zip(ticks, missing.nonzero(), strict=True)]
        on_rim = maximum_filter(missing, size=3)[nodes]
        _, nearest = KDTree(points[on_rim]).query(np.column_stack(gaps))
        lattice[missing] = lattice[nodes][on_rim][nearest]

    for axis, edge in enumerate(edges):
        along_axis = [1] * len(edges)
        along_axis[axis] = -1
        lattice = np.cumsum(lattice * np.diff(edge).reshape(along_axis), axis=axis)
    integrals = np.pad(lattice, (1, 0))

    means = np.full(len(centres), values.mean())
    terms_by_axis = map(_mean_terms, edges, centres.T, sizes.T)
    for terms in itertools.product(*terms_by_axis):
        indices, weights = zip(*terms, strict=True)
        means += integrals[indices] * np.prod(weights, axis=0)
    return means, covered


def _edges(ticks: Array) -> Array:
    """The ends (k + 1,) of the intervals that k nodes on an axis stand for."""
    first = 1.5 * ticks[0] - ticks[1] / 2
    last = 1.5 * ticks[-1] - ticks[-2] / 2
    return np.concatenate([[first], (ticks[1:] + ticks[:-1]) / 2, [last]])


def _interval(edges: Array, x: Array) -> Indices:
    return np.clip(np.searchsorted(edges, x) - 1, 0, len(edges) - 2)


def _mean_terms(edges: Array, centres: Array, sizes: Array) -> list[tuple[Indices, Array]]:
    """The (index, weight) pairs that give (F(high) - F(low)) / (high - low) from F at the edges."""
    low = np.clip(centres - sizes / 2, edges[0], edges[-1])
    high = np.clip(centres + sizes / 2, edges[0], edges[-1])
    first, last = _interval(edges, low), _interval(edges, high)
    # A box within one interval has that interval's mean, which avoids dividing by its own size.
    within = (first == last) | (high - low < 1e-6)
    low = np.where(within, edges[first], low)
    high = np.where(within, edges[first + 1], high)
    last = np.where(within, first, last)
    terms: list[tuple[Indices, Array]] = []
    for sign, x, index in ((-1, low, first), (1, high, last)):
        share = (x - edges[index]) / (edges[index + 1] - edges[index])
        scale = sign / (high - low)
        terms += [(index, scale * (1 - share)), (index + 1, scale * share)]
    return terms


def _scattered(
    points: Array, values: Array, centres: Array, sizes: Array
) -> tuple[Array, NDArray[np.bool_]]:
    """Box means of the nearest point's value, by quadrature, and which centres are covered."""
    from scipy.spatial import ConvexHull, KDTree, QhullError

    axes = points.shape[1]
    try:
        hull = ConvexHull(points)
    except QhullError:  # the points lie on one line or plane
        return np.zeros(len(centres)), np.zeros(len(centres), bool)
    # The points cover their hull, and two of their spacings round it.
    spacing = (hull.volume / len(points)) ** (1 / axes)
    reach = min(2 * spacing, np.ptp(points, axis=0).min() / 4)
    covered = np.ones(len(centres), bool)
    for facet in hull.equations:
        covered &= centres @ facet[:-1] + facet[-1] <= reach
    if not covered.all():
        return np.zeros(len(centres)), covered
    # About a million samples in all, and at least two for each point in a box.
    affordable = np.clip(1e6 / len(centres), 32, 512)
    count = int(max(2 * len(points) / len(centres), affordable))
    steps = np.arange(count) + 0.5
    offsets = np.column_stack([steps / count, steps * 5**0.5 / 2 + steps / 2, steps * 2**0.5])
    offsets = offsets[:, :axes] % 1 - 0.5  # an even spread that no regular pattern can alias
    tree = KDTree(points, balanced_tree=False)
    means = np.empty(len(centres))
    step = max(1, _CHUNK // count)
    for start in range(0, len(centres), step):
        part = slice(start, start + step)
        nearest = tree.query(centres[part, None] + sizes[part, None] * offsets)[1]
        means[part] = values[nearest].mean(axis=1)
    return means, covered
