"""A surface from a DXF drawing: its faces, or else its contours, breaklines and points."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import attrs
import numpy as np

from slipfield import Array, StudyError, suggest
from slipfield_files._dxf import (
    Placed,
    curves,
    faces,
    open_drawing,
    placed_entities,
    plain,
    position,
    unit_of,
)
from slipfield_files._units import unit_factor
from slipfield_terrain._surfaces import Frame, Surface, from_faces, through_points
from slipfield_terrain.formats._projection import frame_beside

_FACES = ("3dface", "mesh")
_LINES = ("polyline", "line", "spline", "arc", "circle", "point")
_POINTS_ON_LINES = 40_000
"""About how many points are put along the lines, so that the triangles seldom cut across one."""


def read_drawing(path: Path, layer: str | None) -> Surface:
    """The surface that is shown in a drawing's model space, or on one of its layers."""
    drawing = open_drawing(path)
    wanted = {plain(layer)} if layer else set()
    shown = [placed for placed in placed_entities(drawing, wanted) if not placed.hidden]
    chosen = [placed for placed in shown if not layer or plain(placed.layer) in wanted]
    if layer and not chosen:
        fix = suggest(layer, sorted({placed.layer for placed in shown}))
        raise StudyError(f"nothing is on the layer {layer!r}", fix)
    kinds = _FACES if any(placed.kind in _FACES for placed in chosen) else _LINES
    used = [placed for placed in chosen if placed.kind in kinds]
    if not used:
        fix = "Explode the surface into 3D faces or polylines, or export it as LandXML."
        raise StudyError("it has no faces, contours or points", fix)

    frame = frame_beside(path)
    unit = unit_of(drawing)
    if unit:
        metres = unit_factor(unit, "length", "the drawing")
        frame = attrs.evolve(frame, unit=metres, level_unit=metres)
    passed = Counter(placed.kind for placed in chosen if placed.kind not in kinds)
    listed = ", ".join(f"{count:,} of {kind}" for kind, count in passed.items())
    notes = (f"Not used: {listed}.",) if passed else ()
    if kinds is _FACES:
        return _of_faces(used, frame, notes)
    return _of_lines(used, frame, notes)


def _of_faces(used: Sequence[Placed], frame: Frame, notes: tuple[str, ...]) -> Surface:
    layers = sorted({placed.layer for placed in used})
    if len(layers) > 1:
        notes += (
            f"Its faces are on the layers {', '.join(layers[:10])}, and the highest counts. If "
            'those are different surfaces, choose one with { file = "...", name = "LAYER" }.',
        )
    triangles = []
    for placed in used:
        for corners in faces(placed):
            triangles += [(corners[0], *pair) for pair in pairwise(corners[1:])]
    return from_faces(np.array(triangles, float), frame, notes)


def _of_lines(used: Sequence[Placed], frame: Frame, notes: tuple[str, ...]) -> Surface:
    lines = [(placed.layer, line) for placed in used for line in _lines(placed)]
    raised = {layer for layer, line in lines if line[:, 2].any()}
    if not raised:
        fix = "Give each contour its elevation, or export the surface as 3D faces."
        raise StudyError("all of its lines are drawn flat, at level 0", fix)
    # A frame or a road that is drawn in plan would cut a trench down to level 0.
    flat = sorted({layer for layer, _ in lines} - raised)
    if flat:
        notes += (f"The layers {', '.join(flat[:10])} are drawn flat at level 0, and not used.",)
    kept = [line for layer, line in lines if layer in raised]
    _check_zero_is_a_level(kept)
    step = sum(_distances(line)[-1] for line in kept) / _POINTS_ON_LINES
    return through_points(np.vstack([_divided(line, step) for line in kept]), frame, notes)


def _check_zero_is_a_level(lines: Sequence[Array]) -> None:
    """Refuse lines at level 0 that lie far below or above all the others."""
    levels = np.concatenate([line[:, 2] for line in lines])
    others = levels[levels != 0]
    if len(others) < len(levels) and 0 < 2 * np.ptp(others) < abs(others).min():
        problem = f"some of its lines are at level 0, and the rest start at {others.min():g}"
        raise StudyError(problem, "Give them their elevation, or move them to another layer.")


def _lines(placed: Placed) -> list[Array]:
    if placed.kind == "point":
        return [position(placed, 1.0)]
    return curves(placed, 1.0)


def _distances(line: Array) -> Array:
    """How far (k,) along a line each of its points lies, in plan."""
    return np.cumsum(np.hypot(*np.diff(line[:, :2], axis=0, prepend=line[:1, :2]).T))


def _divided(line: Array, step: float) -> Array:
    """A line's own points (k, 3), and more between them."""
    distances = _distances(line)
    if not distances[-1]:
        return line
    along = np.arange(step / 2, distances[-1], step)
    between = np.column_stack([np.interp(along, distances, axis) for axis in line.T])
    return np.vstack([line, between])
