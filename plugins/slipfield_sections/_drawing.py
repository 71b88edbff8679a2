"""A section from a DXF drawing: each closed polyline is a region, and its layer the material."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from slipfield import Array, Region, StudyError
from slipfield_sections._entities import layer_name, open_drawing, placed_entities, vertices
from slipfield_sections._layers import layer_materials, plain

_UNITS = {  # by the drawing's $INSUNITS
    1: ("inches", 0.0254),
    2: ("feet", 0.3048),
    4: ("millimetres", 1e-3),
    5: ("centimetres", 1e-2),
    6: ("metres", 1.0),
    7: ("kilometres", 1e3),
    10: ("yards", 0.9144),
    14: ("decimetres", 0.1),
    21: ("US survey feet", 1200 / 3937),
}
_SHAPES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "HATCH", "REGION", "SOLID", "3DFACE"}
_NEAR = 0.005  # m
_POINT_LIMIT = 1_000_000
_SCALE_FIX = "Give scale, the metres in one unit: 1 for metres, 0.001 for millimetres."


def read_drawing(
    path: Path,
    *,
    scale: float | None = None,
    layers: Mapping[str, str] | None = None,
) -> tuple[tuple[Region, ...], list[str]]:
    """The regions in a drawing's model space, and notes on how it was read."""
    try:
        drawing = open_drawing(Path(path))
        code = drawing.header.get("$INSUNITS", 0)
        metres = scale or _UNITS.get(code, ("", 1.0))[1]
        outlines, notes = _outlines(drawing, metres, layers or {})
        axes = _plane(outlines)
        if scale is None:
            notes += _check_units(code, np.vstack([points[:, axes] for _, points in outlines]))
    except StudyError as error:
        raise error if error.key else error.under(file=str(path)) from None
    if axes != [0, 1]:
        notes.append("The section is drawn in the x-z plane, so z is taken as the level.")
    materials = layer_materials(layers or {}, (layer for layer, _ in outlines))
    regions = tuple(
        Region(
            material=materials.get(plain(layer), layer),
            polygon=tuple(map(tuple, points[:, axes].round(9).tolist())),
        )
        for layer, points in outlines
    )
    return regions, notes


def _outlines(
    drawing: Any, metres: float, layers: Mapping[str, str]
) -> tuple[list[tuple[str, Array]], list[str]]:
    """The layer and points (m) of each closed polyline that counts, and notes on the rest."""
    chosen = {plain(layer) for layer in layers}
    hidden = {
        plain(layer_name(layer.dxf.name))
        for layer in drawing.layers
        if layer.is_off() or layer.is_frozen()
    }
    closed: list[tuple[str, Array]] = []
    unclosed: list[tuple[str, Array]] = []
    passed: Counter[tuple[str, str]] = Counter()
    total = 0
    for placed in placed_entities(drawing):
        layer, kind = placed.layer, placed.entity.dxftype()
        used = plain(layer) in chosen if chosen else plain(layer) not in hidden
        if not placed.is_polyline:
            if used and kind in _SHAPES:
                passed[kind.lower(), layer] += 1
        elif not used:
            passed["polyline" if chosen else "hidden polyline", layer] += 1
        elif len(points := vertices(placed, metres) * metres) < 3:
            passed["line", layer] += 1
        elif (total := total + len(points)) > _POINT_LIMIT:
            raise StudyError(f"it has more than {_POINT_LIMIT:,} points", "Simplify its polylines.")
        elif math.dist(points[0], points[-1]) <= _NEAR:
            closed.append((layer, points[:-1] if (points[0] == points[-1]).all() else points))
        else:
            unclosed.append((layer, points))
            passed["open polyline", layer] += 1
    _check_closed(unclosed, chosen or {plain(layer) for layer, _ in closed}, metres)
    listed = ", ".join(f"{n} × {kind} on {layer!r}" for (kind, layer), n in passed.most_common(12))
    if not closed:
        raise StudyError(
            f"there is no closed polyline to use in model space; found {listed or 'no shapes'}",
            "Draw each region as one (JOIN or BOUNDARY can), and check the names in layers.",
        )
    return closed, [f"Not used from the drawing: {listed}."] if listed else []


def _check_closed(unclosed: Sequence[tuple[str, Array]], soils: set[str], metres: float) -> None:
    """An open polyline on a soil's layer is most likely a region, and must not go missing."""
    for layer, points in unclosed:
        if plain(layer) in soils:
            start, end = (f"({x:.10g}, {y:.10g})" for x, y, _ in points[[0, -1]] / metres)
            raise StudyError(
                f"the polyline from {start} to {end} on layer {layer!r} is not closed",
                "Close it, or move it to a layer that is not a soil.",
            )


def _plane(outlines: Sequence[tuple[str, Array]]) -> list[int]:
    """Which of the drawing's axes are the section's x and y."""
    for axes, normal in (([0, 1], 2), ([0, 2], 1)):
        if all(np.ptp(points[:, normal]) <= _NEAR for _, points in outlines):
            return axes
    layer = max(outlines, key=lambda outline: np.ptp(outline[1][:, 2]))[0]
    raise StudyError(
        f"a polyline on layer {layer!r} does not lie in the x-y plane",
        "Rotate the section into that plane, with y upward.",
    )


def _check_units(code: int, points: Array) -> list[str]:
    """Drawings often keep their template's unit, so refuse one that gives no likely slope."""
    unit, metres = _UNITS.get(code, ("", 1.0))
    width, height = np.ptp(points, axis=0)
    size = f"{width:.6g} m wide and {height:.6g} m high"
    if code and not unit:
        raise StudyError(f"its unit ($INSUNITS = {code}) is not one for a slope", _SCALE_FIX)
    if height > 1500 or (metres < 0.1 and width / metres < 1000):
        stated = f"its unit is {unit}" if unit else "it states no unit"
        raise StudyError(f"{stated}, so the section would be {size}", _SCALE_FIX)
    if not unit:
        return [f"The drawing states no unit. In metres, the section is {size}."]
    return [f"Converted the drawing from {unit}: the section is {size}."] if metres != 1 else []
