"""Opening a DXF drawing, and following its blocks down to curves."""

from __future__ import annotations

import io
import logging
import re
import unicodedata
from collections.abc import Iterable, Iterator, Set
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from slipfield import Array, StudyError
from slipfield_files._numbers import check_coordinates
from slipfield_files._text import decode_with, read_bytes

if TYPE_CHECKING:
    from ezdxf.document import Drawing
    from ezdxf.entities import DXFEntity
    from ezdxf.math import Matrix44
    from ezdxf.path import Path as CurvePath

SIZE_LIMIT = 50_000_000
ENTITY_LIMIT = 200_000
_DEPTH_LIMIT = 32
_HEADER = "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1021\n9\n$HANDSEED\n5\nFFFFFFFFFF\n0\nENDSEC\n"
_ARC_ERROR = 0.002  # m; within the snapping distance, so arcs that are split differently still join
_ARC_SEGMENTS = 24  # ezdxf makes a cubic of every three; eight cubics follow any arc closely
_FINEST = 1e-7  # of a curve's size. It bounds the chords of one that is over 20 km across
_UNITS = {  # by the drawing's $INSUNITS
    1: "inches",
    2: "feet",
    4: "millimetres",
    5: "centimetres",
    6: "metres",
    7: "kilometres",
    10: "yards",
    14: "decimetres",
    21: "ftUS",
}

# ezdxf would print what it skips. Whatever is then missing is named where it is needed.
logging.getLogger("ezdxf").addHandler(logging.NullHandler())


class Placed(NamedTuple):
    """An entity, with the layer and the transformation that its blocks give it."""

    entity: DXFEntity
    layer: str
    matrix: Matrix44
    hidden: bool
    """Whether a CAD program would leave it off the screen."""
    clipped: bool

    @property
    def kind(self) -> str:
        """Its type in lower case. A block that is kept in another file is an ``xref``."""
        written = self.entity.dxftype()
        kind = written.lower()
        if written != written.upper():  # ezdxf knows a type only in capitals
            return f"unknown {kind}"
        if kind == "polyline" and not (self.entity.is_2d_polyline or self.entity.is_3d_polyline):
            return "mesh"
        return {"lwpolyline": "polyline", "insert": "xref"}.get(kind, kind)


def plain(name: str) -> str:
    """A name without the case, spacing and form of accents that programs and people vary."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def open_drawing(path: Path) -> Drawing:
    """The drawing in a text or binary DXF file."""
    try:
        import ezdxf
    except ImportError:
        fix = 'Run: pip install "ezdxf>=1.3"'
        raise StudyError("reading a drawing needs the dxf extra", fix) from None
    data = read_bytes(path, SIZE_LIMIT)
    try:
        if data.startswith(b"AutoCAD Binary DXF"):
            drawing = ezdxf.readfile(path)
            states_unit = b"$INSUNITS" in data
        else:
            lines = io.StringIO(_text(data), newline=None)
            text = "".join(f"{line.strip()}\n" for line in lines)
            if "\nHEADER\n" not in text and "\nAcDbEntity\n" in text:
                text = _HEADER + text  # or ezdxf would read later entities as those of R12
            drawing = ezdxf.read(io.StringIO(text))
            states_unit = "\n$INSUNITS\n" in text
    except Exception as error:  # a damaged file can raise nearly anything
        problem = f"it is not a DXF drawing, or it is damaged ({str(error).strip()[:100]})"
        raise StudyError(problem, "Save it again as DXF from the CAD program.") from error
    if not states_unit:
        drawing.header["$INSUNITS"] = 0  # ezdxf makes up a header that says metres
    return drawing


def unit_of(drawing: Drawing) -> str:
    """The name of the drawing's unit, or a blank if it states none that suits a slope."""
    return _UNITS.get(drawing.header.get("$INSUNITS", 0), "")


def _text(data: bytes) -> str:
    """The file's text. A drawing that is not Unicode states its code page."""
    stated = re.search(rb"\$DWGCODEPAGE\s+3\s+ANSI_(\d{1,5})", data, re.IGNORECASE)
    return decode_with(f"cp{int(stated[1]) if stated else 1252}", data, "", words_matter=False)


def layer_name(stored: str) -> str:
    """A layer's name with the escapes of older drawings, such as ``\\U+00F6``, as letters."""
    # Half of a surrogate pair is left as it is written, since it could not be printed.
    escape = r"\\U\+(?![Dd][89A-Fa-f])([0-9A-Fa-f]{4})"
    return re.sub(escape, lambda found: chr(int(found[1], 16)), stored)


@contextmanager
def _refusing_damage(placed: Placed) -> Iterator[None]:
    """ezdxf checks an entity's values only when it works with them."""
    from ezdxf import DXFError

    subject = f"a {placed.entity.dxftype().lower()} on layer {placed.layer!r}"
    try:
        with np.errstate(all="raise", under="ignore"):
            yield
    except StudyError as error:
        raise StudyError(f"in {subject}, {error.problem}", error.fix) from None
    except (DXFError, ValueError, TypeError, IndexError, ArithmeticError, RecursionError) as error:
        raise StudyError(f"{subject} is damaged ({error!s:.100})", "Draw it again.") from None


def placed_entities(drawing: Drawing, wanted: Set[str]) -> Iterator[Placed]:
    """Everything in model space, with each block replaced by what it holds.

    A layer whose plain name is ``wanted`` counts as shown. ``ezdxf.disassemble`` cannot do this:
    it forgets the layer and the visibility that a block passes on, and has no limit on size.
    """
    from ezdxf.math import Matrix44

    layers = {plain(layer_name(layer.dxf.name)): layer for layer in drawing.layers}
    frozen = {name for name, layer in layers.items() if layer.is_frozen()} - wanted
    off = {name for name, layer in layers.items() if layer.is_off()} - wanted
    total = 0

    def count(more: int, depth: int) -> None:
        nonlocal total
        total += more
        if total > ENTITY_LIMIT or depth > _DEPTH_LIMIT:
            raise StudyError(
                f"it has more than {ENTITY_LIMIT:,} entities, or a block that holds itself",
                "Export only the section's polylines, or only the surface.",
            )

    def walk(entities: Iterable[DXFEntity], block: Placed, depth: int) -> Iterator[Placed]:
        for entity in entities:
            count(1, depth)
            own = _own_layer(entity)
            layer = block.layer if own == "0" else own  # in a block, 0 means the block's layer
            invisible = entity.dxf.is_supported("invisible") and entity.dxf.invisible
            hidden = bool(block.hidden or invisible or plain(layer) in frozen)
            placed = Placed(entity, layer, block.matrix, hidden, block.clipped)
            if entity.dxftype() != "INSERT":
                yield placed._replace(hidden=hidden or plain(layer) in off)
            elif _is_external(entity):
                yield placed
            else:  # unlike a frozen layer, one that is off does not hide a block's other layers
                yield from walk(entity.attribs, placed, depth + 1)
                rows, columns = entity.dxf.row_count, entity.dxf.column_count
                count(rows * columns if entity.mcount > 1 else 1, depth)
                for copy in _copies(placed):
                    yield from walk(entity.block(), copy, depth + 1)

    return walk(drawing.modelspace(), Placed(None, "0", Matrix44(), False, False), 0)


def _copies(insert: Placed) -> list[Placed]:
    """Where a block is drawn: once, or at each place of an array."""
    from ezdxf.xclip import XClip

    entity = insert.entity
    with _refusing_damage(insert):
        clip = XClip(entity)
        clipped = insert.clipped or (clip.has_clipping_path and clip.is_clipping_enabled)
        copies = entity.multi_insert() if entity.mcount > 1 else [entity]
        matrices = [copy.matrix44() @ insert.matrix for copy in copies]
    return [insert._replace(matrix=matrix, clipped=clipped) for matrix in matrices]


def _own_layer(entity: DXFEntity) -> str:
    """An entity's layer. ezdxf keeps an entity of a type that it does not know as bare tags."""
    if entity.dxf.is_supported("layer"):
        return layer_name(entity.dxf.layer)
    if hasattr(entity, "graphic_properties"):
        return layer_name(entity.graphic_properties().get("layer", "0"))
    return "0"


def _is_external(insert: DXFEntity) -> bool:
    """Whether a block is kept in another file, or is missing."""
    block = insert.block() if insert.dxf.name else None
    return block is None or bool(block.block.is_xref or block.block.is_xref_overlay)


def caption(placed: Placed) -> str:
    """The first line of a text."""
    with _refusing_damage(placed):
        return layer_name(placed.entity.plain_text()).strip().partition("\n")[0]


def position(placed: Placed, metres: float) -> Array:
    """The point (1, 3) at which a text or a point stands, in metres."""
    entity = placed.entity
    with _refusing_damage(placed):
        if placed.kind == "point":
            point = entity.dxf.location
        elif placed.kind == "mtext":
            point = entity.dxf.insert
        else:
            point = entity.ocs().to_wcs(entity.get_placement()[1])
        found = np.array([placed.matrix.transform(point).xyz])
        check_coordinates(found)
        return found * metres


def faces(placed: Placed) -> list[Array]:
    """The corners (k, 3) of each face of a 3D face, a polyface or a mesh."""
    from ezdxf.render import MeshBuilder

    entity = placed.entity
    with _refusing_damage(placed):
        if placed.kind == "3dface":
            polygons = [entity.wcs_vertices()]
        else:
            is_mesh = entity.dxftype() == "MESH"
            mesh = MeshBuilder.from_mesh(entity) if is_mesh else MeshBuilder.from_polyface(entity)
            polygons = list(mesh.faces_as_vertices())
        moved = (placed.matrix.transform_vertices(polygon) for polygon in polygons)
        return [np.array([corner.xyz for corner in polygon]) for polygon in moved]


def curves(placed: Placed, metres: float) -> list[Array]:
    """An entity's curves as points (k, 3) in metres, with arcs as chords.

    A closed one repeats its first point. ``metres`` is the length of the drawing's unit.
    """
    from ezdxf.math import Matrix44

    matrix = placed.matrix @ Matrix44.scale(metres)
    found = []
    with _refusing_damage(placed):
        for curve in filter(len, _paths(placed.entity)):
            curve = curve.transform(matrix)
            controls = np.array([vertex.xyz for vertex in curve.control_vertices()])
            check_coordinates(controls)
            error = max(_ARC_ERROR, _FINEST * np.ptp(controls, axis=0).max())
            corners = curve.flattening(error, segments=2)
            found.append(np.array([corner.xyz for corner in corners]))
    return found


def _paths(entity: DXFEntity) -> list[CurvePath]:
    from ezdxf import path

    if entity.dxftype() == "HATCH":
        return list(path.from_hatch(entity))
    if entity.dxftype() == "MPOLYGON":
        return list(path.from_hatch(entity, offset=entity.dxf.offset_vector))
    if entity.dxftype() == "POLYLINE":  # a smoothed one also holds its frame, which is not drawn
        entity = entity.copy()
        entity.vertices[:] = [
            vertex
            for vertex in entity.vertices
            if not vertex.dxf.flags & vertex.SPLINE_FRAME_CONTROL_POINT
        ]
    return [path.make_path(entity, segments=_ARC_SEGMENTS)]
