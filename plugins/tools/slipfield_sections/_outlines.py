"""Regions from the closed outlines and the hatches on a drawing's soil layers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import shapely

from slipfield import Array, StudyError
from slipfield_files._dxf import plain
from slipfield_sections._faces import place
from slipfield_sections._loops import NEAR, enclosed, filled, outlines
from slipfield_sections._sheet import LINES, MOVE, Shape, listed, noun


def outlined_regions(
    shapes: Sequence[Shape], metres: float, passed: Counter[tuple[str, str]]
) -> tuple[list[tuple[str, Array]], list[str]]:
    """The layer and corners of each region, and notes on those that were joined from lines."""
    regions: list[tuple[str, Array]] = []
    loose: dict[str, list[Shape]] = {}
    for shape in shapes:
        if not shape.is_region:
            loose.setdefault(plain(shape.layer), []).append(shape)
        elif shape.kind == "mpolygon":
            regions += [(shape.layer, points) for points in outlines(filled(shape.curves))]
        else:
            (ring,) = shape.curves
            is_repeated = (ring[0] == ring[-1]).all()
            regions.append((shape.layer, ring[:-1] if is_repeated else ring))

    notes, strays = [], []
    for name, on_layer in loose.items():
        layer = on_layer[0].layer
        outlined = [points for own, points in regions if plain(own) == name]
        drawn = covered(outlined)
        added, from_hatches = _loose_soil(on_layer, outlined, drawn)
        regions += [(layer, points) for points in added]
        if added and from_hatches:
            notes.append(f"The hatches on layer {layer!r} are taken as soil.")
        elif added:
            notes.append(f"Loose lines on layer {layer!r} were joined into soil.")
        joined = covered(added)
        soil = drawn.union(joined)
        for shape in on_layer:
            line = shapely.MultiLineString(shape.curves)
            if not soil.covers(line):
                strays.append(shape)
            if not joined.covers(line):
                passed[noun(shape.kind), layer] += 1

    if not regions:
        found = listed(passed) or "no shapes"
        raise StudyError(
            f"there is no closed polyline to use in model space; found {found}",
            "Draw each region as one, or draw the ground, each soil's top and the base on layers "
            "of those names. Check the names in section.layers.",
        )
    if strays:
        raise _stray(strays[0], metres)
    return regions, notes


def _loose_soil(
    shapes: Sequence[Shape], outlined: Sequence[Array], drawn: shapely.Geometry
) -> tuple[list[Array], bool]:
    """The polygons that a layer's lines and hatches add to its outlines, and if any is hatched."""
    lines = []
    for shape in shapes:
        if shape.kind in LINES:
            lines += shape.curves
    loops = enclosed(lines) if lines else []
    loops = [loop for loop in loops if not drawn.covers(loop)]
    hatched = [filled(shape.curves) for shape in shapes if shape.kind == "hatch"]
    hatched = [area for area in hatched if not drawn.covers(area)]
    if hatched:
        taken = [filled([points]) for points in outlined] + loops
        rest = shapely.union_all(hatched) - shapely.union_all(taken)
        loops += [part for part in shapely.get_parts(rest) if not part.buffer(-NEAR).is_empty]
    polygons = [points for loop in loops for points in outlines(loop)]
    return polygons, bool(hatched)


def covered(polygons: Iterable[Array]) -> shapely.Geometry:
    """The ground that polygons cover, with a margin for chords and for snapping."""
    whole = shapely.union_all([filled([points]) for points in polygons]).buffer(4 * NEAR)
    shapely.prepare(whole)
    return whole


def _stray(shape: Shape, metres: float) -> StudyError:
    """A shape on a soil's layer, outside that soil, is most likely soil that would go missing."""
    start, end = map(place, shape.curves[0][[0, -1]] / metres)
    if shape.kind in LINES:
        problem = f"the {shape.kind} from {start} to {end} on layer {shape.layer!r} is not closed"
        return StudyError(problem, f"Close it, or {MOVE}")
    problem = f"the {shape.kind} at {start} on layer {shape.layer!r} has no outline on that layer"
    return StudyError(problem, f"Draw a closed polyline round it, or {MOVE}")
