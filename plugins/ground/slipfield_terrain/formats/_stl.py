"""STL files, as text or binary."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from slipfield import Array, StudyError
from slipfield_files import decode_text, read_bytes
from slipfield_files._numbers import check_coordinates
from slipfield_files._text import TEXT_LIMIT
from slipfield_terrain._surfaces import Triangles, from_faces
from slipfield_terrain.formats._projection import frame_beside

_HEADER = 84  # bytes, of which the last four count the facets
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_COARSE = 0.02
"""In the file's unit. Coordinates that are rounded to more than this spoil a survey."""


def read_stl(path: Path) -> Triangles:
    """The triangles of a file whose z is up."""
    data = read_bytes(path, TEXT_LIMIT)
    count = int.from_bytes(data[_HEADER - 4 : _HEADER], "little")
    # A binary file may start with "solid" too, so only its length tells it from a text.
    if len(data) != _HEADER + count * _FACET.itemsize:
        return from_faces(_text_faces(data), frame_beside(path))
    faces = np.frombuffer(data, _FACET, offset=_HEADER)["corners"]
    check_coordinates(faces)
    rounding = float(np.spacing(abs(faces).max(initial=0)))
    notes: tuple[str, ...] = ()
    if rounding > _COARSE:
        notes = (
            f"A binary STL rounds coordinates this large to {rounding:.2g}, which roughens the "
            "surface. LandXML, DXF and text STL keep them.",
        )
    return from_faces(faces.astype(float), frame_beside(path), notes)


def _text_faces(data: bytes) -> Array:
    damaged = StudyError("it is not an STL file, or it is cut short", "Export the surface again.")
    try:
        text = decode_text(data, "", words_matter=False).lower().replace(",", ".")
        corners = re.findall(r"^[ \t]*vertex\s+(\S+)\s+(\S+)\s+(\S+)", text, re.MULTILINE)
        faces = np.array(corners, float).reshape(-1, 3, 3)
    except (ValueError, StudyError):
        raise damaged from None
    if "endsolid" not in text:
        raise damaged
    return faces
