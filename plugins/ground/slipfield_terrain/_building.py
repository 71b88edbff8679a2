"""From a study's ``[terrain]`` to its surfaces on one grid."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import numpy as np

from slipfield import Array, Study, StudyError, Terrain
from slipfield._types import Mask
from slipfield_terrain._metres import in_metres
from slipfield_terrain._surfaces import Frame, Raster, Surface, Triangles
from slipfield_terrain._table import BelowGround, Source, SurfaceFile, TerrainTable
from slipfield_terrain.formats._files import stamp_of

MOST_LEVELS = 40_000_000
"""The nodes of the terrain's grid, times its surfaces. They then take 320 MB."""
_USUAL_NODES = 500_000
"""At most, for a ground that has no grid of its own. A breakline is rounded over one cell."""
_ROUND_SIZES = (1, 2, 2.5, 5, 10)
_SMALL_HOLE = 25
"""In cells. A hole of up to 5 by 5 is a drop-out of the survey, and is filled."""
_RIM = 1.5
"""In cells. A surface that stops this little short of the ground's edge is taken to reach it."""
_ROUNDING, _MOST_ROUNDING = 0.02, 0.25
"""How much of a crest the grid may cut off unremarked: a share of the relief, and at most in m."""
_CROSSING = 0.01  # m; surfaces that cross by less only meet


def terrain_of_study(study: Study) -> tuple[Terrain, tuple[str, ...]]:
    """A completed study's terrain, and notes on how its files were read."""
    table = study.extras["terrain"]
    files = _files(table)
    stamps = tuple(stamp_of(given.file, f"terrain.{key}") for key, given in files.items())
    return _built(table, tuple(study.materials), stamps)


def _files(table: TerrainTable) -> dict[str, SurfaceFile]:
    files = {}
    for key, source in table.sources():
        if isinstance(source, Path):
            files[key] = SurfaceFile(file=source)
        elif isinstance(source, SurfaceFile):
            files[key] = source
    return files


@contextmanager
def _naming(key: str, given: SurfaceFile) -> Iterator[None]:
    try:
        yield
    except StudyError as error:
        problem = f"in {given.file.name}, {error.problem}"
        raise StudyError(problem, error.fix, f"terrain.{key}", absolute=True) from None


@lru_cache(maxsize=2)  # so that a sweep of anything else builds it once
def _built(
    table: TerrainTable, materials: tuple[str, ...], stamps: object
) -> tuple[Terrain, tuple[str, ...]]:
    files = _files(table)
    read: dict[str, Surface] = {}
    notes: list[str] = []
    for key, given in files.items():
        of_ground = read["ground"].frame if "ground" in read else None
        with _naming(key, given):
            read[key] = in_metres(given, table, of_ground)
        notes += [f"{given.file.name}: {note}" for note in read[key].notes]

    leader = next(iter(read.values()), None)  # the first file sets the grid and the frame
    east, north, spacing = _nodes(table, leader)
    grid = _Grid(east, north, spacing, read.get("ground", table.ground))
    levels = {}
    for key, source in table.sources():
        if key in files and key != "ground":
            with _naming(key, files[key]):
                levels[key] = grid.of_surface(read[key], files[key])
        else:
            levels[key] = grid.of_source(source)
    levels.setdefault("base", grid.usual_base())
    _put_absent_below_base(levels)
    _check_base(levels, grid.known)

    water = levels.pop("water", None)
    frame = leader.frame if leader else Frame()
    terrain = Terrain(
        surfaces=np.array(list(levels.values())),
        materials=tuple(materials.index(layer.material) for layer in table.layers),
        known=grid.known,
        spacing=spacing,
        water=water,
        origin=(float(east[0]), float(north[0])),
        projection=frame.projection,
        unit=frame.unit or 1.0,
    )
    notes += [
        *grid.notes,
        *_on_rounding(read.get("ground"), terrain),
        *_on_layers(table, terrain),
        *_on_water(terrain),
    ]
    return terrain, tuple(notes)


def _nodes(table: TerrainTable, leader: Surface | None) -> tuple[Array, Array, tuple[float, float]]:
    """The eastings and the northings of the grid's nodes, and their spacing."""
    low, high = _extent(table, leader)
    if isinstance(leader, Raster) and table.cell_size is None:
        spacing = np.array(leader.spacing)
        low = leader.corner + np.ceil((low - leader.corner) / spacing - 1e-6) * spacing
    else:
        spacing = np.full(2, table.cell_size or _usual_cell(high - low))
    counts = np.floor((high - low) / spacing + 1e-6) + 1
    if counts.min() < 2:
        key = "terrain.cell_size" if table.cell_size else "terrain.window"
        fix = "Give a larger window, or smaller cells."
        raise StudyError("the terrain is less than one cell wide", fix, key, absolute=True)
    surfaces = len({"base", *dict(table.sources())})
    if counts.prod() * surfaces > MOST_LEVELS:
        raise StudyError(
            f"it has {surfaces} surfaces of {counts.prod():,.0f} cells, and the limit is "
            f"{MOST_LEVELS:,} in all",
            "Give a window round the site, or a larger cell_size.",
            "terrain",
            absolute=True,
        )
    east, north = (low[axis] + np.arange(counts[axis]) * spacing[axis] for axis in (0, 1))
    return east, north, (float(spacing[0]), float(spacing[1]))


def _extent(table: TerrainTable, leader: Surface | None) -> tuple[Array, Array]:
    """The south-west and the north-east corner of what is analysed."""
    if table.window is None:
        if leader is None:
            fix = "Give the ground as a file, or add a window."
            raise StudyError("a level has no extent", fix, "terrain.ground", absolute=True)
        return leader.bounds[0], leader.bounds[1]
    low, high = np.sort(table.window, axis=0)
    if leader is None:
        return low, high
    low, high = np.maximum(low, leader.bounds[0]), np.minimum(high, leader.bounds[1])
    if (low >= high).any():
        problem = f"it lies off the survey, which runs {_in_words(leader.bounds)}"
        raise StudyError(problem, "Give [east, north] in metres.", "terrain.window", absolute=True)
    return low, high


def _in_words(bounds: Array) -> str:
    (west, south), (east, north) = bounds
    return f"from east {west:.0f} to {east:.0f} m and from north {south:.0f} to {north:.0f} m"


def _usual_cell(sides: Array) -> float:
    """The least round size that gives no more than the usual number of nodes."""
    size = math.sqrt(sides.prod() / _USUAL_NODES)
    decade = 10.0 ** math.floor(math.log10(size))
    return next(step * decade for step in _ROUND_SIZES if step * decade >= size)


class _Grid:
    """The nodes with the ground on them, on which the other surfaces are then laid."""

    def __init__(
        self, east: Array, north: Array, spacing: tuple[float, float], ground: Surface | Source
    ) -> None:
        self._east, self._north, self._spacing = east, north, spacing
        self.notes: list[str] = []
        if isinstance(ground, float):
            levels = np.full((len(north), len(east)), ground)
        else:
            assert isinstance(ground, Surface)
            levels = ground.on_grid(east, north)
        self._fill_small_holes(levels)
        self.known: Mask = np.isfinite(levels)
        known = self.known
        if not (known[1:, 1:] & known[1:, :-1] & known[:-1, 1:] & known[:-1, :-1]).any():
            fix = "Check the window, and the file's no-data value."
            raise StudyError("no cell of it has data", fix, "terrain.ground", absolute=True)
        if not known.all():
            self.notes.append(
                f"The ground has no data in {100 * (1 - known.mean()):.2g} % of its rectangle. "
                "No slide that reaches there is analysed."
            )
        self._ground = self._from_nearest(levels)

    def _fill_small_holes(self, levels: Array) -> None:
        """Fill each small hole that has data all round it, linearly from its rim."""
        missing = np.isnan(levels)
        if not missing.any():
            return
        from scipy.interpolate import griddata
        from scipy.ndimage import binary_dilation, label

        holes, _ = label(missing)
        is_small = np.bincount(holes.ravel()) <= _SMALL_HOLE
        is_small[np.concatenate([[0], holes[0], holes[-1], holes[:, 0], holes[:, -1]])] = False
        filled = is_small[holes]
        if filled.any():
            rims = binary_dilation(filled) & ~missing
            levels[filled] = griddata(np.argwhere(rims), levels[rims], np.argwhere(filled))
            self.notes.append(
                f"Small holes in the ground are filled from their rims: {is_small.sum():,}, of "
                f"{filled.sum():,} cells in all."
            )

    def _from_nearest(self, levels: Array) -> Array:
        """The levels, with that of the nearest node in place of each NaN."""
        missing = np.isnan(levels)
        if not missing.any():
            return levels
        from scipy.ndimage import distance_transform_edt

        sampling = self._spacing[::-1]
        rows, columns = distance_transform_edt(missing, sampling, False, return_indices=True)
        return levels[rows, columns]

    def of_source(self, source: Source) -> Array:
        """The levels (nz, nx) of a level, of a depth, or of the ground's own file."""
        if isinstance(source, float):
            return np.full(self._ground.shape, source)
        if isinstance(source, BelowGround):
            return self._ground - source.depth
        return self._ground

    def of_surface(self, surface: Surface, given: SurfaceFile) -> Array:
        """A file's levels (nz, nx), which are NaN where the study says that it is absent."""
        levels = surface.on_grid(self._east, self._north)
        missing = np.isnan(levels)
        if missing[self.known].all():
            own = np.array([(self._east[end], self._north[end]) for end in (0, -1)])
            problem = f"it runs {_in_words(surface.bounds)}, and the ground {_in_words(own)}"
            raise StudyError(problem, "Give both in one coordinate system.")
        if given.beyond == "absent" or not missing.any():
            return levels
        from scipy.ndimage import distance_transform_edt

        uncovered = self.known & (distance_transform_edt(missing) > _RIM)
        if given.beyond is None and uncovered.any():
            raise StudyError(
                f"there is no data under {100 * uncovered.sum() / self.known.sum():.2g} % of the "
                "ground",
                'Say what holds there, as { file = "...", beyond = "nearest" } or "absent"; or '
                "give a window.",
            )
        return self._from_nearest(levels)

    def usual_base(self) -> Array:
        """A level base as far below the lowest ground as the highest is above it."""
        width = min(np.ptp(self._east), np.ptp(self._north))
        depth = np.ptp(self._ground) or width / 2
        return np.full(self._ground.shape, self._ground.min() - depth)


def _put_absent_below_base(levels: dict[str, Array]) -> None:
    """Give an absent top the base's level, and put absent water far below it."""
    base = levels["base"]
    if np.isnan(base).any():
        fix = 'Give beyond = "nearest".'
        raise StudyError("the base cannot be absent", fix, "terrain.base.beyond", absolute=True)
    height = abs(levels["ground"].max() - base.min())
    for key, own in levels.items():
        # Water is put so low that no offset raises it into the soil.
        below = height if key == "water" else 0.0
        levels[key] = np.where(np.isnan(own), base - below, own)


def _check_base(levels: Mapping[str, Array], known: Mask) -> None:
    if not (levels["base"] < levels["ground"])[known].any():
        ground = levels["ground"]
        problem = f"it is nowhere below the ground, at {ground.min():g} to {ground.max():g} m"
        raise StudyError(problem, "Give a lower level.", "terrain.base", absolute=True)


def _on_rounding(ground: Surface | None, terrain: Terrain) -> Iterator[str]:
    """A note if the grid is too coarse for the crests of a triangulated ground."""
    if not isinstance(ground, Triangles):
        return
    x, y, z = terrain.to_model(ground.points).T
    # A closed solid also has points under the ground, so only those above the grid count.
    misses = (y - terrain.ground_level(x, z))[terrain.covers(x, z)]
    miss = np.quantile(misses, 0.9) if len(misses) else 0.0
    if miss > np.clip(_ROUNDING * terrain.height, _CROSSING, _MOST_ROUNDING):
        yield (
            f"Cells of {terrain.spacing[0]:g} m cut {miss:.2g} m or more off a tenth of the "
            "ground's points, which flattens its slopes. Give a smaller cell_size, with a window."
        )


def _on_layers(table: TerrainTable, terrain: Terrain) -> Iterator[str]:
    """Notes on layers that cross or lie nowhere."""
    surfaces = terrain.surfaces[:, terrain.known]
    ground, below = surfaces[0], surfaces[-1]
    for index in reversed(range(len(table.layers))):
        top, name = np.minimum(surfaces[index], ground), table.layers[index].material
        crossed = (top < np.minimum(below, ground) - _CROSSING) & (below > surfaces[-1])
        if not (top > below).any():
            yield f"terrain.layers.{index}, {name}, has no thickness anywhere. Check the tops."
        elif index and crossed.any():
            yield (
                f"The top of terrain.layers.{index}, {name}, lies below that of a later layer "
                f"under {100 * crossed.mean():.2g} % of the ground. The later layer holds there."
            )
        below = np.maximum(below, top)


def _on_water(terrain: Terrain) -> Iterator[str]:
    """Notes on water that may be in another datum."""
    if terrain.water is None:
        return
    water = terrain.water[terrain.known]
    ground = terrain.ground[terrain.known]
    if (water <= terrain.base[terrain.known]).all():
        yield "terrain.water lies below the base everywhere. Check its datum."
    ponded = water > ground + _CROSSING
    if ponded.any():
        yield (
            f"terrain.water stands on {100 * ponded.mean():.2g} % of the ground, up to "
            f"{(water - ground).max():.3g} m deep. It loads the ground there as a pond."
        )
