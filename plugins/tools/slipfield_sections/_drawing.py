"""A section from a DXF drawing: closed outlines and hatches, or open lines and labels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from slipfield import Array, StudyError
from slipfield_files._dxf import Placed, open_drawing, plain, unit_of
from slipfield_files._units import unit_factor
from slipfield_sections._faces import (
    Line,
    Mark,
    SectionRead,
    Stroke,
    as_regions,
    regions_between,
    water_line,
)
from slipfield_sections._layers import Legend, check_layers
from slipfield_sections._loops import NEAR, enclosed, filled
from slipfield_sections._outlines import covered, outlined_regions
from slipfield_sections._sheet import LINES, Shape, Sheet, listed, noun

_XY, _XZ = [0, 1], [0, 2]
"""The drawing's axes that may be the section's x and y."""
_HIGHEST = 1500
"""In m. Few slopes are higher, and a section in mm that is read as m is."""
_SCALE_FIX = "Give scale, the metres in one unit: 1 for metres, 0.001 for millimetres."


class _Soil(NamedTuple):
    """The soil in a drawing."""

    regions: list[tuple[str, Array]]
    """Each one's material and corners (k, 2)."""
    notes: list[str]
    axes: list[int]


def read_drawing(
    path: Path,
    *,
    scale: float | None = None,
    layers: Mapping[str, str] | None = None,
    materials: Sequence[str] = (),
    water: bool = False,
) -> SectionRead:
    """The regions in a drawing's model space, notes on how it was read, and any water line."""
    try:
        drawing = open_drawing(Path(path))
        unit = unit_of(drawing)
        metres = scale or unit_factor(unit, "length", "the drawing")
        sheet = Sheet(drawing, metres, Legend(layers or {}, materials))
        regions, notes, axes = _soil(sheet)
        table = _water(sheet, axes, notes) if water else None
        notes += _not_used(sheet, has_table=table is not None)
        if scale is None:
            corners = np.vstack([points for _, points in regions])
            notes += _check_units(drawing.header.get("$INSUNITS", 0), unit, metres, corners)
    except StudyError as error:
        raise error.under(file=str(path)) from None
    if axes == _XZ:
        notes.append("The section is drawn in the x-z plane, so z is taken as the level.")
    check_layers(layers or {}, (placed.layer for placed in sheet.shown))
    found = as_regions((soil, points.round(9)) for soil, points in regions)
    return (found, notes) if table is None else (found, notes, table)


def _not_used(sheet: Sheet, has_table: bool) -> list[str]:
    """A note on the entities that gave neither soil nor the water table, if there are any."""
    for placed in filter(sheet.is_water, sheet.shown):
        if not (has_table and placed.kind in LINES):
            sheet.passed[noun(placed.kind), placed.layer] += 1
    return [f"Not used from the drawing: {listed(sheet.passed)}."] if sheet.passed else []


def _water(sheet: Sheet, axes: list[int], notes: list[str]) -> Line | None:
    """The water line. A fault in it is refused if ``layers`` names it, and else is a note."""
    shapes = sheet.shapes(lambda placed: sheet.is_water(placed) and placed.kind in LINES)
    try:
        # An entity that cannot be read is a fault, unless that would take away a good water line.
        if sheet.legend.chosen or not shapes:
            shapes = sheet.shapes(sheet.is_water)
        curves = _curves(shapes, axes)
        return water_line(curves) if curves else None
    except StudyError as error:
        if sheet.legend.chosen:
            raise
        notes.append(f"The slope is taken as dry, since {error.problem}. {error.fix}")
        return None


def _curves(shapes: Iterable[Shape], axes: list[int]) -> list[Array]:
    """All the curves (k, 2) of some shapes, in the section's plane."""
    return [curve[:, axes] for shape in shapes for curve in shape.curves]


def _soil(sheet: Sheet) -> _Soil:
    """The soil, from closed outlines and hatches if they place every material, else from lines."""
    legend = sheet.legend

    def is_outline(placed: Placed) -> bool:
        return placed.kind in ("polyline", "mpolygon") and not sheet.is_water(placed)

    def is_hatch(placed: Placed) -> bool:
        return placed.kind == "hatch" and legend.role(placed.layer) != "water"

    closed = [shape for shape in sheet.shapes(is_outline) if shape.is_region]
    hatches = sheet.shapes(is_hatch)
    if closed:
        hatches = [hatch for hatch in hatches if legend.soil(hatch.layer)]
    filling = closed + hatches
    if _has_open_lines(sheet, filling):
        return _from_lines(sheet)

    filled_layers = {plain(shape.layer) for shape in filling}
    shapes = sheet.use(lambda each: plain(each.layer) in filled_layers or legend.soil(each.layer))
    axes = _plane([shape for shape in shapes if shape.is_region] or shapes)
    flat = [shape._replace(curves=_curves([shape], axes)) for shape in shapes]
    by_layer, notes = outlined_regions(flat, sheet.metres, sheet.passed)
    regions = [(legend.soil(layer) or layer, points) for layer, points in by_layer]
    return _Soil(regions, notes, axes)


def _has_open_lines(sheet: Sheet, filling: Sequence[Shape]) -> bool:
    """Whether a material that has no outline is placed by the ground, a top or a label."""
    legend = sheet.legend
    outlined = {legend.soil(shape.layer) for shape in filling}
    unplaced = set(legend.materials.values()) - outlined
    if not unplaced:
        return False
    lines = sheet.shapes(lambda placed: placed.kind in LINES and legend.knows(placed.layer))
    axes = _plane([*filling, *lines])
    soils = [shape for shape in filling if legend.soil(shape.layer)]
    drawn = covered(_curves(soils, axes))

    labels = [label for label in sheet.labels if label.layer in unplaced]
    if labels and (None in outlined or not filling):
        return True
    if any(drawn.covers(_label_point(label, axes)) for label in labels):
        return True
    for shape in lines:
        soil = legend.soil(shape.layer)
        if legend.role(shape.layer) in ("ground", "base", "boundary"):
            if not drawn.covers(shapely.MultiLineString(_curves([shape], axes))):
                return True
        elif soil in unplaced:
            on_its_layer = [other for other in lines if other.layer == shape.layer]
            if not enclosed(_curves(on_its_layer, axes)):
                return True
            unplaced.discard(soil)
    return False


def _label_point(label: Shape, axes: list[int]) -> shapely.Point:
    return shapely.Point(label.curves[0][0, axes])


def _from_lines(sheet: Sheet) -> _Soil:
    """The soil between open lines. Those on unknown layers count only if the labels need them."""
    passed_before = sheet.passed.copy()
    try:
        return _between_lines(sheet, every_line=False)
    except StudyError:
        if not sheet.labels:
            raise
        sheet.passed = passed_before
        return _between_lines(sheet, every_line=True)


def _between_lines(sheet: Sheet, every_line: bool) -> _Soil:
    legend = sheet.legend

    def is_used(placed: Placed) -> bool:
        if legend.role(placed.layer) == "water":
            return False
        return legend.knows(placed.layer) or (every_line and placed.kind in LINES | {"hatch"})

    shapes = sheet.use(is_used)
    axes = _plane(shapes)
    marks = [Mark(label.layer, _label_point(label, axes)) for label in sheet.labels]
    strokes = []
    for shape in shapes:
        curves = _curves([shape], axes)
        soil = legend.soil(shape.layer)
        if soil and (shape.is_region or shape.kind not in LINES):
            marks.append(Mark(soil, filled(curves)))
            soil = None  # it holds its soil, and is not the top of it
        role = legend.role(shape.layer)
        strokes += [Stroke(curve, shape.layer, soil, role) for curve in curves]
    if not strokes:
        fix = "Draw the ground, the layers and the base as lines."
        raise StudyError("there are no lines round its labels", fix)
    regions, notes = regions_between(strokes, marks, list(legend.materials.values()))
    return _Soil(regions, notes, axes)


def _plane(shapes: Sequence[Shape]) -> list[int]:
    """Which of the drawing's axes are the section's x and y."""
    extents = [np.ptp(np.vstack(shape.curves), axis=0) for shape in shapes]
    for axes, normal in ((_XY, 2), (_XZ, 1)):
        if all(extent[normal] <= NEAR for extent in extents):
            return axes
    worst = shapes[int(np.argmax([extent[2] for extent in extents]))]
    raise StudyError(
        f"a polyline on layer {worst.layer!r} does not lie in the x-y plane",
        "Rotate the section into that plane, with y upward.",
    )


def _check_units(code: int, unit: str, metres: float, points: Array) -> list[str]:
    """Drawings often keep their template's unit, so refuse one that gives no likely slope."""
    width, height = np.ptp(points, axis=0)
    size = f"{width:.6g} m wide and {height:.6g} m high"
    if code and not unit:
        raise StudyError(f"its unit ($INSUNITS = {code}) is not one for a slope", _SCALE_FIX)
    drawn_in_metres = metres < 0.1 and width / metres < 1000
    if height > _HIGHEST or drawn_in_metres:
        stated = f"its unit is {unit}" if unit else "it states no unit"
        raise StudyError(f"{stated}, so the section would be {size}", _SCALE_FIX)
    if not unit:
        return [f"The drawing states no unit. In metres, the section is {size}."]
    if metres != 1:
        return [f"Converted the drawing from {unit}: the section is {size}."]
    return []
