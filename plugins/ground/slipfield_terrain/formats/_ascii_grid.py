"""ESRI ASCII grids, read and written."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from slipfield import Array, StudyError, Terrain
from slipfield_files._numbers import LARGEST
from slipfield_terrain._surfaces import Raster, check_raster_size
from slipfield_terrain.formats._projection import frame_beside

_KEYS = "ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|dx|dy|nodata(?:_value)?"
_HEADING = re.compile(rf"\s*({_KEYS})[ \t]+(\S+)", re.IGNORECASE)
_NO_DATA = -9999
_EXPORT_AGAIN = "Export the grid again."


def is_ascii_grid(text: str) -> bool:
    """Whether a text starts as such a grid does."""
    return _HEADING.match(text) is not None


def read_ascii_grid(path: Path, text: str) -> Raster:
    """The raster in a file's text, with the frame of any ``.prj`` file beside it."""
    # Nothing but spaces separates the numbers, so a comma can only be a decimal mark.
    text = text.replace(",", ".")
    header, position = {}, 0
    while found := _HEADING.match(text, position):
        key = found[1].lower().replace("centre", "center").removesuffix("_value")
        header[key], position = _number(found[2], found[1]), found.end()

    rows, columns = (_count(header, key) for key in ("nrows", "ncols"))
    check_raster_size(rows, columns)
    steps = [_positive(header, key if key in header else "cellsize") for key in ("dx", "dy")]
    east, north = (_first_centre(header, *axis) for axis in zip("xy", steps, strict=True))
    levels = _values(text[position:])
    if levels.size != rows * columns:
        problem = f"it holds {levels.size:,} values, and its header says {columns:,} × {rows:,}"
        raise StudyError(problem, _EXPORT_AGAIN)
    levels[abs(levels) > LARGEST] = np.nan
    # The header's no-data value is often written to fewer figures than the cells' is.
    is_void = np.isclose(levels, header.get("nodata", _NO_DATA), rtol=1e-6, atol=0)
    levels[is_void] = np.nan
    return Raster(
        levels=levels.reshape(rows, columns)[::-1],
        corner=(east, north),
        spacing=(steps[0], steps[1]),
        frame=frame_beside(path),
    )


def _number(word: str, key: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise StudyError(f"its {key}, {word[:20]!r}, is not a number", _EXPORT_AGAIN) from None


def _positive(header: Mapping[str, float], key: str) -> float:
    if not 0 < header.get(key, 0) < np.inf:
        raise StudyError(f"its header gives no {key} above 0", _EXPORT_AGAIN)
    return header[key]


def _count(header: Mapping[str, float], key: str) -> int:
    count = _positive(header, key)
    if not count.is_integer():
        raise StudyError(f"its {key}, {count:g}, is not a whole number", _EXPORT_AGAIN)
    return int(count)


def _first_centre(header: Mapping[str, float], axis: str, spacing: float) -> float:
    from_corner = header.get(f"{axis}llcorner", np.nan) + spacing / 2
    centre = header.get(f"{axis}llcenter", from_corner)
    if not np.isfinite(centre):
        raise StudyError(f"its header gives no {axis}llcorner", _EXPORT_AGAIN)
    return centre


def _values(text: str) -> Array:
    """All the numbers in a text. The format lets a row run over any number of lines."""
    lines = [np.empty(0)]
    for line in text.replace("−", "-").split("\n"):
        try:
            lines.append(np.array(line.split(), float))
        except ValueError as error:
            raise StudyError(f"a cell is not a number ({error!s:.80})", _EXPORT_AGAIN) from None
    return np.concatenate(lines)


def write_ascii_grid(path: Path, terrain: Terrain, values: Array) -> None:
    """Write values (nz, nx) at a terrain's nodes in the survey's coordinates, with its ``.prj``."""
    spacing = np.divide(terrain.spacing, terrain.unit)
    first_node = np.add(terrain.origin, (terrain.left, 0))
    west, south = first_node / terrain.unit - spacing / 2
    rows, columns = values.shape
    header = {"ncols": columns, "nrows": rows, "xllcorner": west, "yllcorner": south}
    if np.isclose(spacing[0], spacing[1], rtol=1e-6):
        header["cellsize"] = spacing[0]
    else:
        header |= {"dx": spacing[0], "dy": spacing[1]}
    header["NODATA_value"] = _NO_DATA
    cells = io.StringIO()
    np.savetxt(cells, np.where(np.isfinite(values), values, _NO_DATA)[::-1], fmt="%.5g")
    heading = "".join(f"{key} {value:.15g}\n" for key, value in header.items())
    path.write_text(heading + cells.getvalue(), encoding="utf-8")
    if terrain.projection:
        path.with_suffix(".prj").write_text(terrain.projection + "\n", encoding="utf-8")
