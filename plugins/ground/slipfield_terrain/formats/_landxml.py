"""The triangulated surfaces of a LandXML file."""

from __future__ import annotations

from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import attrs
import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from slipfield import StudyError, suggest
from slipfield_files._text import read_text
from slipfield_terrain._surfaces import Frame, Surface, Triangles, through_points
from slipfield_terrain.formats._projection import UNITS, frame_of

_UNITS = {
    "millimeter": 0.001,
    "centimeter": 0.01,
    "meter": UNITS["m"],
    "kilometer": 1000.0,
    "inch": 0.0254,
    "foot": UNITS["ft"],
    "feet": UNITS["ft"],
    "ussurveyfoot": UNITS["us_ft"],
}
_EXPORT_AGAIN = "Export the surface again, with its points and faces."


def read_landxml(path: Path, name: str | None) -> Surface:
    """The file's one surface, or the one of this name."""
    try:
        root = ElementTree.fromstring(read_text(path).strip(), forbid_dtd=True)
    except (ParseError, DefusedXmlException) as error:
        raise StudyError(f"its XML is damaged ({error!s:.100})", _EXPORT_AGAIN) from None
    surface = _chosen(root.findall(".//{*}Surfaces/{*}Surface"), name)
    try:
        return _surface(surface, _frame(root))
    except (ValueError, KeyError) as error:
        problem = f"a point or a face is damaged or missing ({error!s:.60})"
        raise StudyError(problem, _EXPORT_AGAIN) from None


def _chosen(surfaces: list[Element], name: str | None) -> Element:
    names = [surface.get("name", "") for surface in surfaces]
    if not surfaces:
        raise StudyError("it holds no LandXML surface", _EXPORT_AGAIN)
    if name is None and len(surfaces) > 1:
        fix = f'Name one, as in {{ file = "...", name = "{names[0]}" }}.'
        raise StudyError(f"it holds the surfaces {', '.join(map(repr, names))}", fix)
    if name is not None and name not in names:
        raise StudyError(f"it has no surface {name!r}", suggest(name, names))
    return surfaces[0 if name is None else names.index(name)]


def _frame(root: Element) -> Frame:
    system = root.find("{*}CoordinateSystem")
    frame = frame_of("" if system is None else system.get("ogcWktCode", ""))
    units = root.find("{*}Units/*")
    if units is None:
        return frame
    plan = units.get("linearUnit", "meter")
    level = units.get("elevationUnit", plan)
    for unit in (plan, level):
        if unit.lower() not in _UNITS:
            raise StudyError(f"its unit {unit!r} is not known", "Export it in metres.")
    return attrs.evolve(frame, unit=_UNITS[plan.lower()], level_unit=_UNITS[level.lower()])


def _surface(surface: Element, frame: Frame) -> Surface:
    listed = surface.findall("{*}Definition/{*}Pnts/{*}P")
    if not listed:
        raise StudyError("its surface has no points", _EXPORT_AGAIN)
    points = np.array([(point.text or "").split() for point in listed], float)
    points = points.reshape(len(listed), 3)[:, [1, 0, 2]]  # LandXML gives the northing first
    faces = surface.findall("{*}Definition/{*}Faces/{*}F")
    if not faces:
        return through_points(points, frame)
    row_of = {point.get("id"): row for row, point in enumerate(listed)}
    if len(row_of) < len(listed):
        raise StudyError("two of its points have the same id", _EXPORT_AGAIN)
    corners = []
    for face in faces:
        if face.get("i") not in ("1", "true"):  # which marks one outside the surface's boundary
            first, *others = (row_of[word] for word in (face.text or "").split())
            corners += [(first, *pair) for pair in pairwise(others)]
    return Triangles(points=points, corners=np.array(corners, int), frame=frame)
