"""Regions from open lines: the areas that they close in, and the soil of each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import compress
from typing import NamedTuple, TypeAlias

import numpy as np
import shapely

from slipfield import Array, StudyError
from slipfield_geometry import Region
from slipfield_sections._loops import NEAR, outlines

Line: TypeAlias = tuple[tuple[float, float], ...]
SectionRead: TypeAlias = (
    tuple[tuple[Region, ...], list[str]] | tuple[tuple[Region, ...], list[str], Line]
)
"""What a reader of sections gives: the regions, notes, and the water line if there is one."""

_OVERSHOOT = 10 * NEAR  # how far a line may run past the one that it was drawn up to
_GRID = 1e-7  # m; lines that are drawn to coincide then do so exactly
_MOST_POINTS = 100_000
_NAME_IT = (
    "Put its material's name in it as text, or draw its top on a layer of that name. "
    "If it is not soil, choose the section's own lines with section.layers."
)


class Stroke(NamedTuple):
    """A line (k, 2) that may part two soils."""

    points: Array
    layer: str
    soil: str | None
    """The material under it, if its layer names one."""
    role: str | None


class Mark(NamedTuple):
    """A label's point, or a filled area, that names the soil there."""

    soil: str
    shape: shapely.Geometry


_Drawn: TypeAlias = Sequence[tuple[Stroke, shapely.LineString]]
"""Each stroke, with its line once that is joined to the others."""
_Named: TypeAlias = list[tuple[str | None, shapely.Polygon]]
"""Each area of soil, with its material if that is known."""


def as_regions(polygons: Iterable[tuple[str, Array]]) -> tuple[Region, ...]:
    """A region for each material and its corners (k, 2)."""
    regions = []
    for material, corners in polygons:
        polygon = tuple((x, y) for x, y in corners.tolist())
        regions.append(Region(material=material, polygon=polygon))
    return tuple(regions)


def place(point: Sequence[float] | Array) -> str:
    """A point as a message shows it."""
    return f"({point[0]:.10g}, {point[1]:.10g})"


def regions_between(
    strokes: Sequence[Stroke], marks: Sequence[Mark], materials: Sequence[str]
) -> tuple[list[tuple[str, Array]], list[str]]:
    """The material and the corners of each area between the lines, and notes on what was found.

    An area is named by a label in it, by the least filled area round it, or by the line along its
    top. Failing those, the soil under the ground is the one material that is still to be placed.
    """
    if sum(len(stroke.points) for stroke in strokes) > _MOST_POINTS:
        raise StudyError(f"its lines have more than {_MOST_POINTS:,} points", "Simplify them.")
    lines = _joined([stroke.points for stroke in strokes])
    drawn = list(zip(strokes, lines, strict=True))
    ground, base = _with_role(drawn, "ground"), _with_role(drawn, "base")
    tops = _soil_tops(drawn)

    noded = shapely.union_all([*lines, *_sides(lines, ground)], grid_size=_GRID)
    faces = shapely.polygonize([noded]).geoms
    faces = [face for face in faces if face.area > 10 * _GRID * face.length]  # without hairs
    named = _name_faces(faces, ground, base, tops, marks)
    if not named:
        fix = "Draw the ground and the base from side to side, on layers of those names."
        raise StudyError("its lines close in no soil", fix)
    _check_ends(drawn, noded, shapely.union_all([face for _, face in named]))
    labels = [mark for mark in marks if not mark.shape.area]
    found, notes = _with_topsoil(named, drawn, ground, () if labels else materials)

    areas: dict[str, float] = {}
    for soil, face in found:
        areas[soil] = areas.get(soil, 0.0) + face.area
    for soil in tops:
        if soil not in areas:
            raise StudyError(
                f"no {soil} lies under the line of that name",
                "A soil's line is its top. Draw the base of the section below it, on a layer "
                "'base'.",
            )
    for soil, point in labels:
        if any(face.intersects(point) for _, face in found):
            continue
        fault = f"label {soil!r} at {place(point.coords[0])} lies in no closed area"
        if soil not in areas:
            raise StudyError(f"the {fault}", "Close the lines round it, or move it into its soil.")
        notes.append(f"The {fault}.")
    listed = ", ".join(f"{area:.6g} m² of {soil}" for soil, area in areas.items())
    regions = [(soil, points) for soil, face in found for points in outlines(face)]
    return regions, [f"The lines close in {listed}.", *notes]


def _with_role(drawn: _Drawn, role: str) -> shapely.MultiLineString:
    return shapely.MultiLineString([line for stroke, line in drawn if stroke.role == role])


def _soil_tops(drawn: _Drawn) -> dict[str, shapely.Geometry]:
    """The line along the top of each soil that has one besides the ground."""
    tops = {}
    for stroke, _ in drawn:
        if stroke.soil and stroke.role != "ground" and stroke.soil not in tops:
            pieces = [line for other, line in drawn if other.soil == stroke.soil]
            tops[stroke.soil] = shapely.union_all(pieces)
    return tops


def _name_faces(
    faces: Sequence[shapely.Polygon],
    ground: shapely.Geometry,
    base: shapely.Geometry,
    tops: dict[str, shapely.Geometry],
    marks: Sequence[Mark],
) -> _Named:
    """The faces between the ground and the base, and any bank that is drawn on the ground."""
    is_inside = [_between(face.point_on_surface(), ground, base) for face in faces]
    interior = shapely.union_all(list(compress(faces, is_inside))).buffer(-NEAR)
    buried = {soil: line for soil, line in tops.items() if line.intersects(interior)}
    banks = {soil: line for soil, line in tops.items() if soil not in buried}
    named: _Named = []
    for face, inside in zip(faces, is_inside, strict=True):
        soil = _marked(face, marks) or _topped(face, tops if inside else banks)
        if inside and not soil and not marks:
            soil = _next_above(face.point_on_surface(), buried)
        if inside or soil:
            named.append((soil, face))
    return named


def _joined(curves: Sequence[Array]) -> list[shapely.LineString]:
    """The lines, with each end that nearly meets another line made a corner of it."""
    lines = [shapely.LineString(curve) for curve in curves]
    tree = shapely.STRtree(lines)
    for index in range(len(lines)):
        for end in (0, -1):
            points = shapely.get_coordinates(lines[index])
            tip = shapely.Point(points[end])
            for other in tree.query(tip, "dwithin", NEAR):
                if other == index:
                    continue
                corners = shapely.get_coordinates(lines[other])
                gaps = np.hypot(*(corners - points[end]).T)
                if gaps.min() <= NEAR:
                    points[end] = corners[gaps.argmin()]
                else:
                    points[end] = shapely.shortest_line(tip, lines[other]).coords[1]
                    meeting = shapely.Point(points[end])
                    lines[other] = shapely.snap(lines[other], meeting, 10 * _GRID)
            lines[index] = shapely.LineString(points)
    left, _, right, _ = shapely.total_bounds(lines)

    def to_sides(points: Array) -> Array:
        for x in (left, right):
            points[abs(points[:, 0] - x) <= NEAR, 0] = x
        return points

    return list(shapely.transform(lines, to_sides))


def _sides(lines: Sequence[shapely.LineString], ground: shapely.Geometry) -> list[shapely.Geometry]:
    """Verticals at the two ends of the ground, or of all the lines if none is the ground."""
    left, bottom, right, top = shapely.total_bounds(lines)
    if not ground.is_empty:
        left, _, right, _ = ground.bounds
    return [shapely.LineString([(x, bottom - 1), (x, top + 1)]) for x in (left, right)]


def _rise(point: shapely.Point, line: shapely.Geometry) -> Array:
    """How far above a point a line crosses its vertical, each time that it does."""
    _, bottom, _, top = line.bounds
    vertical = shapely.LineString([(point.x, bottom - 1), (point.x, top + 1)])
    return shapely.get_coordinates(line.intersection(vertical))[:, 1] - point.y


def _between(point: shapely.Point, ground: shapely.Geometry, base: shapely.Geometry) -> bool:
    """Whether a point lies under the ground and over the base, so far as they are drawn."""
    if not base.is_empty and (_rise(point, base) > 0).any():
        return False
    if ground.is_empty:
        return True
    rises = _rise(point, ground)
    left, _, right, _ = ground.bounds
    in_a_gap = not rises.size and left < point.x < right  # which another line closes
    return bool((rises > 0).any() or in_a_gap)


def _marked(face: shapely.Polygon, marks: Sequence[Mark]) -> str | None:
    """The soil of the label in a face, or else of the least filled area round it."""
    labels = {soil: shape for soil, shape in marks if not shape.area and face.contains(shape)}
    if len(labels) > 1:
        places = [f"{soil!r} at {place(point.coords[0])}" for soil, point in labels.items()]
        fix = "Run the line between them right up to the lines at its two ends."
        raise StudyError(f"the labels {places[0]} and {places[1]} lie in one area", fix)
    if labels:
        return next(iter(labels))
    middle = face.point_on_surface()
    around = [(shape.area, soil) for soil, shape in marks if shape.contains(middle)]
    return min(around)[1] if around else None


def _upper_edges(face: shapely.Polygon) -> Array:
    """The middles of the edges that have the face below them."""
    ring = shapely.get_coordinates(shapely.orient_polygons(face).exterior)
    middles = (ring[1:] + ring[:-1]) / 2
    leftward = np.diff(ring[:, 0]) < -NEAR  # the ring runs anticlockwise
    return shapely.points(middles[leftward])


def _topped(face: shapely.Polygon, tops: dict[str, shapely.Geometry]) -> str | None:
    """The soil whose line lies along a face's top. That of a soil which has run out may too."""
    edges = _upper_edges(face)
    followed = {}
    for soil, top in tops.items():
        followed[soil] = set(np.flatnonzero(shapely.dwithin(top, edges, 10 * _GRID)))
    if not any(followed.values()):
        return None
    first, *others = sorted(followed, key=lambda soil: -len(followed[soil]))
    for other in others:
        if not followed[other] < followed[first]:
            where = place(face.point_on_surface().coords[0])
            problem = f"the area round {where} lies under the tops of both {first} and {other}"
            raise StudyError(problem, "End one line where it meets the other, or label the area.")
    return first


def _next_above(point: shapely.Point, tops: dict[str, shapely.Geometry]) -> str | None:
    """The soil whose top is next above a point, as where a cutting has removed that top."""
    above = []
    for soil, line in tops.items():
        above += [(rise, soil) for rise in _rise(point, line) if rise > 0]
    return min(above)[1] if above else None


def _check_ends(
    drawn: _Drawn,
    noded: shapely.Geometry,
    soil: shapely.Geometry,
) -> None:
    """Refuse a named line that parts nothing: it has most likely fallen short, and lost a soil."""
    _, bridges, loose, _ = shapely.polygonize_full([noded])
    idle = shapely.MultiLineString([*bridges.geoms, *loose.geoms])
    ends = shapely.get_parts(shapely.line_merge(idle))
    within, near = soil.buffer(-NEAR), soil.buffer(NEAR)
    for piece in ends:
        if piece.length <= _OVERSHOOT:
            continue
        middle = piece.interpolate(0.5, normalized=True)
        for stroke, line in drawn:
            if not (stroke.soil or stroke.role) or not line.dwithin(middle, 10 * _GRID):
                continue
            runs_out = stroke.role != "ground" and line.intersection(near).length > _OVERSHOOT
            if within.contains(middle) or not runs_out:
                start, end = map(place, shapely.get_coordinates(piece)[[0, -1]])
                raise StudyError(
                    f"the line from {start} to {end} on layer {stroke.layer!r} closes in no soil",
                    "Run every line up to another, or to the side of the section.",
                )


def _with_topsoil(
    named: _Named,
    drawn: _Drawn,
    ground: shapely.Geometry,
    materials: Sequence[str],
) -> tuple[list[tuple[str, shapely.Polygon]], list[str]]:
    """Name the areas under the ground that nothing else has named."""
    on_ground = [stroke.soil for stroke, _ in drawn if stroke.role == "ground" and stroke.soil]
    given = list(dict.fromkeys(on_ground))
    placed = {soil for soil, _ in named} | {stroke.soil for stroke, _ in drawn}
    choices = given or [name for name in materials if name not in placed]
    found, notes = [], []
    for soil, face in named:
        if soil is None:
            on_top = shapely.dwithin(ground, _upper_edges(face), 10 * _GRID).all()
            if len(choices) != 1 or not on_top:
                where = place(face.point_on_surface().coords[0])
                problem = f"nothing says which soil fills the {face.area:.4g} m² round {where}"
                raise StudyError(problem, _NAME_IT)
            soil = choices[0]
            if not given:
                notes = [f"The soil under the ground is taken as {soil}, which has no other place."]
        found.append((soil, face))
    return found, notes


def water_line(curves: Sequence[Array]) -> Line:
    """The points of the one line that pieces make, without the marks that are drawn beside it."""
    merged = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(_joined(curves))))
    pieces = [shapely.get_coordinates(line) for line in merged]
    if not pieces:
        raise StudyError("the water has only one point", "Give one at each side.")
    widest = max(np.ptp(piece[:, 0]) for piece in pieces)
    kept: list[Array] = []
    for piece in sorted(pieces, key=lambda piece: -np.ptp(piece[:, 0])):
        left, right = piece[:, 0].min(), piece[:, 0].max()
        beside = any(left < other[-1, 0] and right > other[0, 0] for other in kept)
        if beside and right - left < widest / 10:
            continue  # a mark, such as the triangle that stands on a water level
        if piece[0, 0] > piece[-1, 0]:
            piece = piece[::-1]
        if beside or (np.diff(piece[:, 0]) < 0).any():
            raise StudyError(
                f"the water is not one open line from side to side: see {place(piece[0])}",
                "Keep one line on its layer, or give water.table and leave that layer out.",
            )
        kept.append(piece)
    points = np.vstack(sorted(kept, key=lambda piece: piece[0, 0])).round(9)
    return tuple(dict.fromkeys(map(tuple, points.tolist())))
