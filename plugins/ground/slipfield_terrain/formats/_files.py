"""Any file of a surface, told by how it starts, and read once for as long as it stays the same."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path

from slipfield import StudyError, file_stamp
from slipfield_files._text import TEXT_LIMIT, decode_text, file_size, read_bytes
from slipfield_files.tables._sheets import is_workbook
from slipfield_terrain._surfaces import Surface
from slipfield_terrain.formats._ascii_grid import is_ascii_grid, read_ascii_grid
from slipfield_terrain.formats._drawing import read_drawing
from slipfield_terrain.formats._geotiff import read_geotiff
from slipfield_terrain.formats._landxml import read_landxml
from slipfield_terrain.formats._points import read_surveyed_points
from slipfield_terrain.formats._stl import read_stl

_LARGEST = 2_000_000_000  # bytes, of a GeoTIFF
_START = 2000  # letters, in which a table shows whether it has headings
_CONVERT = {
    ".dwg": "Save it as DXF.",
    **dict.fromkeys([".las", ".laz"], "Make a grid of its ground points in a GIS."),
    **dict.fromkeys([".shp", ".gpkg"], "Export it as DXF with elevations, or as a grid."),
    **dict.fromkeys([".img", ".adf", ".hgt", ".flt", ".bil", ".nc"], "Save it as a GeoTIFF."),
    **dict.fromkeys([".obj", ".ply"], "Save it as STL, with z up."),
    ".zip": "Unpack it.",
}
"""What to do with the formats that surveys also come in."""


def stamp_of(path: Path, key: str) -> tuple[object, ...]:
    """Something that changes when a file does, or the projection beside it."""
    projections = (path.with_suffix(suffix) for suffix in (".prj", ".PRJ"))
    files = [path, *(projection for projection in projections if projection.is_file())]
    return tuple(file_stamp(file, key) for file in files)


def read_surface(path: Path, name: str | None) -> Surface:
    """The surface in a file, in the file's own units. ``name`` chooses one of several."""
    return _read(path, name, stamp_of(path, ""))


@lru_cache(maxsize=4)
def _read(path: Path, name: str | None, stamp: object) -> Surface:
    suffix = path.suffix.lower()
    if suffix in _CONVERT:
        raise StudyError(f"{suffix} files are not read", _CONVERT[suffix])
    if suffix == ".dxf":
        return read_drawing(path, name)
    if suffix in (".xml", ".landxml"):
        return read_landxml(path, name)
    if name is not None:
        raise StudyError("only LandXML and DXF name their surfaces", "Remove name.")
    if suffix == ".stl":
        return read_stl(path)
    if suffix in (".tif", ".tiff"):
        file_size(path, _LARGEST)
        return read_geotiff(path)
    data = read_bytes(path, TEXT_LIMIT)
    text = "" if is_workbook(data) else decode_text(data, "", words_matter=False)
    if is_ascii_grid(text):
        return read_ascii_grid(path, text)
    return read_surveyed_points(path, text[:_START])
