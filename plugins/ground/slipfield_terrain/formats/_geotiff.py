"""GeoTIFF rasters, through rasterio."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import attrs
import numpy as np

from slipfield import StudyError
from slipfield_files._numbers import LARGEST
from slipfield_terrain._surfaces import Frame, Raster, check_raster_size
from slipfield_terrain.formats._projection import REPROJECT, UNITS, frame_beside, frame_of

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

_BAND_UNITS = {
    **dict.fromkeys(["m", "metre", "meter", "metres", "meters"], UNITS["m"]),
    **dict.fromkeys(["ft", "foot", "feet"], UNITS["ft"]),
    "us survey foot": UNITS["us_ft"],
}


def read_geotiff(path: Path) -> Raster:
    """The raster in a file that has one band of levels."""
    try:
        import rasterio
    except ImportError:
        fix = 'Run: pip install "rasterio>=1.4". Or save it as an ESRI ASCII grid.'
        raise StudyError("reading a GeoTIFF needs the geotiff extra", fix) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path, driver="GTiff") as dataset:
                return _raster(dataset, path)
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        problem = f"it is not a GeoTIFF, or it is damaged ({error!s:.100})"
        raise StudyError(problem, "Export it again.") from None


def _raster(dataset: DatasetReader, path: Path) -> Raster:
    placing = dataset.transform
    if dataset.count != 1:
        fix = "Give the elevation model, which has one, and not a picture of it."
        raise StudyError(f"it has {dataset.count} bands", fix)
    if placing.is_identity:
        raise StudyError("it does not say where it lies", "Export it with its georeferencing.")
    if placing.b or placing.d or placing.a <= 0:
        raise StudyError("its rows do not run from west to east", REPROJECT)
    frame = _frame(dataset, path)
    check_raster_size(dataset.height, dataset.width)

    scale, offset = dataset.scales[0], dataset.offsets[0]
    if not (0 < abs(scale) <= LARGEST and abs(offset) <= LARGEST):
        raise StudyError(f"its scale is {scale:g}, and its offset {offset:g}", "Export it again.")
    levels = dataset.read(1, out_dtype=float)
    has_level = (dataset.read_masks(1) != 0) & (abs(levels) <= LARGEST)
    levels[~has_level] = np.nan
    levels *= scale
    levels += offset
    south = min(placing.f, placing.f + placing.e * dataset.height)
    return Raster(
        levels=levels[::-1] if placing.e < 0 else levels,
        corner=(placing.c + placing.a / 2, south + abs(placing.e) / 2),
        spacing=(placing.a, abs(placing.e)),
        frame=frame,
    )


def _frame(dataset: DatasetReader, path: Path) -> Frame:
    frame = frame_of(dataset.crs.to_wkt()) if dataset.crs else frame_beside(path)
    of_band = _BAND_UNITS.get((dataset.units[0] or "").lower())
    return attrs.evolve(frame, level_unit=of_band or frame.level_unit)
