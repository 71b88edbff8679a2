"""A surface as a file gives it: a raster, or triangles. Either can be sampled on a grid."""

from __future__ import annotations

from itertools import pairwise
from typing import TypeAlias

import attrs
import numpy as np

from slipfield import Array, Indices, StudyError, Terrain
from slipfield_files._numbers import LARGEST, check_coordinates
from slipfield_geometry._verticals import runs

MOST_NODES = 25_000_000
"""In a raster that is read. It then takes 200 MB."""
MOST_POINTS = 2_000_000
"""That are triangulated, which then takes some seconds."""
_ON_EDGE = 1e-6  # of a cell: a node this near to a triangle or to a raster is on it
_AT_ONCE = 1_000_000
"""How many nodes are filled in together, which bounds the memory."""


@attrs.frozen(kw_only=True)
class Frame:
    """What a file says of its coordinates. A unit is in metres, and None if it is not stated."""

    projection: str = ""
    unit: float | None = None
    level_unit: float | None = None


@attrs.frozen(kw_only=True, eq=False)
class Raster:
    """Levels (rows, columns) at the centres of cells, from the south-west. No-data is NaN."""

    levels: Array
    corner: tuple[float, float]
    """The centre of the first cell."""
    spacing: tuple[float, float]
    frame: Frame = Frame()
    notes: tuple[str, ...] = ()

    def __attrs_post_init__(self) -> None:
        if min(self.levels.shape) < 2:
            raise StudyError("it has only one row or column", "Give at least two of each.")
        check_coordinates(self.corner, "a coordinate of its corner")
        check_coordinates(self.spacing, "the size of its cells")

    @property
    def bounds(self) -> Array:
        """The least and the greatest (2, 2) of east and north."""
        reach = (np.array(self.levels.shape[::-1]) - 1) * self.spacing
        return np.array([self.corner, self.corner + reach])

    def scaled(self, plan: float, level: float) -> Raster:
        """The surface with its coordinates multiplied by these factors."""
        (east, north), (along_east, along_north) = self.corner, self.spacing
        return attrs.evolve(
            self,
            levels=self.levels * level,
            corner=(east * plan, north * plan),
            spacing=(along_east * plan, along_north * plan),
        )

    def on_grid(self, east: Array, north: Array) -> Array:
        """The levels (nz, nx) at a grid's nodes. They are NaN beyond the cells, and in no-data."""
        bands = np.array_split(north, min(1 + len(east) * len(north) // _AT_ONCE, len(north)))
        return np.vstack([self._on_band(east, band) for band in bands])

    def _on_band(self, east: Array, north: Array) -> Array:
        """The same for a few rows, from only the cells round them."""
        x, z = east - self.corner[0], north[:, None] - self.corner[1]
        rows = _nodes_round(z / self.spacing[1], self.levels.shape[0])
        columns = _nodes_round(x / self.spacing[0], self.levels.shape[1])
        part = self.levels[rows, columns]
        known = np.isfinite(part)
        grids = np.array([np.where(known, part, 0), known])
        plan = Terrain(surfaces=grids, materials=(), known=known, spacing=self.spacing)
        within = x - columns.start * self.spacing[0], z - rows.start * self.spacing[1]
        levels, weights = plan.sample(grids, *within)
        inside = weights > 1 - _ON_EDGE
        sizes = np.ptp(self.bounds, axis=0)
        for place, size, spacing in zip((x, z), sizes, self.spacing, strict=True):
            inside &= abs(place - size / 2) <= size / 2 + (0.5 + _ON_EDGE) * spacing
        return np.divide(levels, weights, out=np.full(levels.shape, np.nan), where=inside)


def _nodes_round(steps: Array, count: int) -> slice:
    """Of a row of ``count`` nodes, the two or more that enclose places so many steps along it."""
    first, last = np.clip([steps.min(), steps.max()], 0, count - 2).astype(int)
    return slice(first, last + 2)


@attrs.frozen(kw_only=True, eq=False)
class Triangles:
    """Triangles (t, 3) between points (k, 3) of east, north and level."""

    points: Array
    corners: Indices
    frame: Frame = Frame()
    notes: tuple[str, ...] = ()

    def __attrs_post_init__(self) -> None:
        if not len(self.corners):
            raise StudyError("it holds no triangles", "Export the surface again.")
        _check_points(self.points)
        if not np.ptp(self.bounds, axis=0).all():
            raise StudyError("it covers no area in plan", "Give east, north and level, with z up.")

    @property
    def levels(self) -> Array:
        """The level (k,) of each point."""
        return self.points[:, 2]

    @property
    def bounds(self) -> Array:
        """The least and the greatest (2, 2) of east and north."""
        used = self.points[np.unique(self.corners), :2]
        return np.array([used.min(axis=0), used.max(axis=0)])

    def scaled(self, plan: float, level: float) -> Triangles:
        """The surface with its coordinates multiplied by these factors."""
        return attrs.evolve(self, points=self.points * [plan, plan, level])

    def on_grid(self, east: Array, north: Array) -> Array:
        """The levels (nz, nx) at a grid's nodes, NaN where there is no triangle.

        Where triangles lie over one another, as those of a closed solid do, the highest counts.
        """
        first = np.array([east[0], north[0], 0])
        steps = np.array([east[1] - east[0], north[1] - north[0], 1])
        triangles = ((self.points - first) / steps)[self.corners]
        normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        has_area = abs(normals[:, 2]) > _ON_EDGE**2
        triangles = triangles[has_area]
        gradients = -normals[has_area, :2] / normals[has_area, 2:]

        levels = np.full((len(north), len(east)), np.nan)
        heights = np.ptp(triangles[:, :, 1], axis=1).clip(None, len(north))
        work = 1 + heights + abs(normals[has_area, 2]).clip(None, levels.size)
        batches = np.flatnonzero(np.diff(np.cumsum(work) // _AT_ONCE)) + 1
        for batch in np.split(np.arange(len(triangles)), batches):
            _raise_to(levels, triangles[batch], gradients[batch])
        return levels


Surface: TypeAlias = Raster | Triangles


def _check_points(points: Array) -> None:
    """Refuse points (k, 3) that lie nowhere. A level may still be a mark for no data, as 1e30."""
    check_coordinates(points[:, :2])
    if not (abs(points[:, 2]) <= LARGEST).all():
        raise StudyError("a level is not a number", "Export the surface again.")


def _raise_to(levels: Array, triangles: Array, gradients: Array) -> None:
    """Raise a grid's nodes to the triangles (t, 3, 3) over them, whose plan is in grid steps."""
    south, north = triangles[:, :, 1].min(axis=1), triangles[:, :, 1].max(axis=1)
    triangle, row = _whole_numbers_between(south, north, levels.shape[0])
    starts = triangles[triangle]
    run, rise, _ = np.moveaxis(np.roll(starts, -1, axis=1) - starts, -1, 0)
    to_row = row.clip(south[triangle], north[triangle])[:, None] - starts[:, :, 1]
    with np.errstate(divide="ignore", invalid="ignore"):
        along = to_row / rise
        crossings = np.where((along >= 0) & (along <= 1), starts[:, :, 0] + along * run, np.nan)
    west, east = np.nanmin(crossings, axis=1), np.nanmax(crossings, axis=1)

    line, column = _whole_numbers_between(west, east, levels.shape[1])
    triangle, row = triangle[line], row[line]
    corner, gradient = triangles[triangle, 0], gradients[triangle]
    found = corner[:, 2] + gradient[:, 0] * (column - corner[:, 0])
    found += gradient[:, 1] * (row - corner[:, 1])
    # A sliver is so steep that a node just beside it would otherwise get any level at all.
    lowest, highest = triangles[:, :, 2].min(axis=1), triangles[:, :, 2].max(axis=1)
    np.fmax.at(levels, (row, column), found.clip(lowest[triangle], highest[triangle]))


def _whole_numbers_between(low: Array, high: Array, count: int) -> tuple[Indices, Indices]:
    """Each whole number from 0 to below ``count`` in some ranges, after the range that it is in."""
    first = np.ceil(low - _ON_EDGE).clip(0, count).astype(int)
    last = np.floor(high + _ON_EDGE).clip(-1, count - 1).astype(int)
    which, place = runs((last - first + 1).clip(0))
    return which, first[which] + place


def check_raster_size(rows: int, columns: int) -> None:
    """Refuse a raster that is too large, before its cells are read."""
    if rows * columns > MOST_NODES:
        problem = f"it has {rows:,.12g} by {columns:,.12g} cells, and the limit is {MOST_NODES:,}"
        raise StudyError(problem, "Clip it to the site, or resample it, in a GIS.")


def from_faces(faces: Array, frame: Frame, notes: tuple[str, ...] = ()) -> Triangles:
    """The surface of some triangles (t, 3, 3), each with its own corners."""
    corners = np.arange(3 * len(faces)).reshape(-1, 3)
    return Triangles(points=faces.reshape(-1, 3), corners=corners, frame=frame, notes=notes)


def through_points(points: Array, frame: Frame, notes: tuple[str, ...] = ()) -> Surface:
    """The surface through points (k, 3): their own grid if they fill one, or else triangles."""
    _check_points(points)
    points = np.unique(points, axis=0)
    _check_one_level(points)
    points = points[np.diff(points[:, :2], axis=0, prepend=np.nan).any(axis=1)]
    raster = _as_raster(points)
    if raster:
        return attrs.evolve(raster, frame=frame, notes=notes)
    if len(points) > MOST_POINTS:
        problem = f"it has {len(points):,} points, and the limit is {MOST_POINTS:,}"
        raise StudyError(problem, "Thin them out, or make a grid of them in a GIS.")
    corners = _delaunay(points[:, :2] - points[:1, :2])
    if not len(corners):
        fix = "Give at least three points that are not in one line."
        raise StudyError("its points cover no area in plan", fix)
    return Triangles(points=points, corners=corners, frame=frame, notes=notes)


def _delaunay(places: Array) -> Indices:
    """The triangles (t, 3) that fill the convex hull of distinct places (k, 2).

    SciPy's would take minutes over points in straight lines, as those of a breakline are.
    """
    import pythoncdt as cdt
    import shapely

    hull = shapely.convex_hull(shapely.multipoints(places))
    if not hull.area:
        return np.empty((0, 3), int)
    row_of = {complex(*place): row for row, place in enumerate(places.tolist())}
    ring = [row_of[complex(*corner)] for corner in hull.exterior.coords]
    mesher = cdt.Triangulation(
        cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    mesher.insert_vertices(places)
    mesher.insert_edges(np.array(list(pairwise(ring)), np.uintc))
    mesher.erase_outer_triangles()
    return mesher.triangles_array()["vertices"].astype(int)


def _check_one_level(points: Array) -> None:
    """Refuse sorted points of which two lie on one vertical, more than a survey's error apart."""
    steps = np.diff(points, axis=0)
    clashes = np.flatnonzero(~steps[:, :2].any(axis=1) & (steps[:, 2] > 0.05))
    if len(clashes):
        (east, north, lower), upper = points[clashes[0]], points[clashes[0] + 1, 2]
        problem = f"the point ({east:.10g}, {north:.10g}) has the levels {lower:g} and {upper:g}"
        raise StudyError(problem, "Keep one, or move the top of a vertical face back a little.")


def _as_raster(points: Array) -> Raster | None:
    """The raster that points (k, 3) are the nodes of, if they fill one with square cells."""
    (east, column), (north, row) = (np.unique(axis, return_inverse=True) for axis in points.T[:2])
    if len(east) * len(north) != len(points) or min(len(east), len(north)) < 3:
        return None
    steps = np.concatenate([np.diff(east), np.diff(north)])
    if np.ptp(steps) > 0.01 * steps.mean():  # which allows for coordinates that were rounded
        return None
    levels = np.full((len(north), len(east)), np.nan)
    levels[row, column] = points[:, 2]
    spacing = (float(np.diff(east).mean()), float(np.diff(north).mean()))
    return Raster(levels=levels, corner=(float(east[0]), float(north[0])), spacing=spacing)
