"""Opening a DXF drawing, and following its blocks down to polylines."""

from __future__ import annotations

import codecs
import io
import math
import re
from collections.abc import Iterable, Iterator
from itertools import count, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from slipfield import Array, StudyError

SIZE_LIMIT = 50_000_000
ENTITY_LIMIT = 200_000
_DEPTH_LIMIT = 32
_ARC_ERROR = 0.002  # m; within the snapping distance, so arcs that are split differently still join
_ARC_STEP = math.radians(10)


class Placed(NamedTuple):
    """An entity, with the layer and the transformation that its blocks give it."""

    entity: Any
    layer: str
    matrix: Array
    """(4, 4), acting on rows [x, y, z, 1]."""

    @property
    def is_polyline(self) -> bool:
        if self.entity.dxftype() == "POLYLINE":
            return bool(self.entity.is_2d_polyline or self.entity.is_3d_polyline)
        return bool(self.entity.dxftype() == "LWPOLYLINE")


def open_drawing(path: Path) -> Any:
    """The drawing in a text or binary DXF file."""
    try:
        import ezdxf
    except ImportError:
        fix = 'Run: pip install "ezdxf>=1.3"'
        raise StudyError("reading a drawing needs the dxf extra", fix) from None
    if not path.is_file():
        raise StudyError("there is no such file", "Check its name and folder.")
    if path.stat().st_size > SIZE_LIMIT:
        fix = "Export only the section's polylines."
        raise StudyError(f"the drawing is larger than {SIZE_LIMIT / 1e6:.0f} MB", fix)
    try:
        if (data := path.read_bytes()).startswith(b"AutoCAD Binary DXF"):
            return ezdxf.readfile(path)
        lines = io.StringIO(_text(data), newline=None)
        return ezdxf.read(io.StringIO("".join(f"{line.strip()}\n" for line in lines)))
    except PermissionError:
        fix = "Check its permissions, and close it in any other program."
        raise StudyError("it cannot be read", fix) from None
    except Exception as error:  # a damaged file can raise nearly anything
        problem = f"it is not a DXF drawing, or it is damaged ({str(error).strip()[:100]})"
        raise StudyError(problem, "Save it again as DXF from the CAD program.") from error


def _text(data: bytes) -> str:
    """The file's text, by its byte-order mark, as UTF-8, or in the code page that it declares."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-32" if data.startswith(codecs.BOM_UTF32_LE) else "utf-16")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        declared = re.search(rb"\$DWGCODEPAGE\s+3\s+ANSI_(\d+)", data, re.IGNORECASE)
        return data.decode(f"cp{int(declared[1]) if declared else 1252}", "replace")


def layer_name(stored: str) -> str:
    """A layer's name with the escapes of older drawings, such as ``\\U+00F6``, as letters."""
    return re.sub(r"\\U\+([0-9A-Fa-f]{4})", lambda found: chr(int(found[1], 16)), stored)


def placed_entities(drawing: Any) -> Iterator[Placed]:
    """Everything in model space, with each block replaced by what it holds."""
    counter = count()

    def tick(depth: int) -> None:
        if next(counter) > ENTITY_LIMIT or depth > _DEPTH_LIMIT:
            raise StudyError(
                f"it has more than {ENTITY_LIMIT:,} entities, or a block that holds itself",
                "Export only the section's polylines.",
            )

    def walk(entities: Iterable[Any], parent: str, matrix: Array, depth: int) -> Iterator[Placed]:
        for entity in entities:
            tick(depth)
            own = layer_name(entity.dxf.layer) if entity.dxf.is_supported("layer") else "0"
            layer = parent if own == "0" else own  # in a block, layer 0 means the block's layer
            if entity.dxftype() != "INSERT":
                yield Placed(entity, layer, matrix)
                continue
            for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                tick(depth)
                inner = np.array(list(copy.matrix44().rows())) @ matrix
                yield from walk(entity.block() or (), layer, inner, depth + 1)

    return walk(drawing.modelspace(), "0", np.eye(4), 0)


def vertices(placed: Placed, metres: float) -> Array:
    """A polyline's points (k, 3) in the drawing's own axes and units, with arcs as chords.

    A closed one repeats its first point. ``metres`` is the length of one unit.
    """
    line = placed.entity
    if line.dxftype() == "LWPOLYLINE":
        rows = [(x, y, line.dxf.elevation, bulge) for x, y, bulge in line.get_points("xyb")]
    else:
        drawn = (v.dxf for v in line.vertices if not v.dxf.flags & v.SPLINE_FRAME_CONTROL_POINT)
        rows = [(*vertex.location.xyz, vertex.bulge) for vertex in drawn]
    if not np.isfinite(rows).all():
        problem = f"a polyline on layer {placed.layer!r} has a coordinate that is not a number"
        raise StudyError(problem, "Draw it again.")
    rows += rows[:1] if line.is_closed else []
    error = _ARC_ERROR / (metres * np.linalg.norm(placed.matrix[:3, :3], 2))
    points = [point for start, end in pairwise(rows) for point in _chords(start, end, error)]
    local = np.reshape([*points, *(row[:3] for row in rows[-1:])], (-1, 3))
    if line.dxftype() == "LWPOLYLINE" or line.is_2d_polyline:
        axes = line.ocs()  # a mirrored polyline keeps its numbers and flips these axes
        local = local @ np.array([axes.ux.xyz, axes.uy.xyz, axes.uz.xyz])
    return local @ placed.matrix[:3, :3] + placed.matrix[3, :3]


def _chords(
    start: tuple[float, ...], end: tuple[float, ...], error: float
) -> list[tuple[float, ...]]:
    """The points from a segment's start up to its end. Its bulge is tan(angle / 4)."""
    first, chord = complex(*start[:2]), complex(*end[:2]) - complex(*start[:2])
    if abs(start[3] * chord) / 2 < 1e-3 * error:
        return [start[:3]]
    angle = 4 * math.atan(start[3])
    radius = abs(chord / (2 * math.sin(angle / 2)))
    step = min(_ARC_STEP, math.sqrt(8 * error / radius))
    pieces = min(max(math.ceil(abs(angle) / step - 1e-6), 1), 1000)
    turns = np.expm1(1j * angle * np.arange(pieces + 1) / pieces)
    return [(p.real, p.imag, start[2]) for p in first + chord * turns[:-1] / turns[-1]]
