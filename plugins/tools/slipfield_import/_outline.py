"""A model's polygons, made into the regions of a section."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import product

import numpy as np
import shapely

from slipfield import Array, StudyError
from slipfield_geometry._limits import COORDINATE_LIMIT
from slipfield_geometry._polygons import area_inside
from slipfield_geometry._regions import build_section
from slipfield_import._draft import Draft, tidy

_LEAN = 0.1
"""An end that leans less than this, as run over rise, is the side of the model and not a slope."""
_SLIVER = 0.02
"""In m. A thinner gap or overlap between layers is a slip of the mouse, and is closed."""


class Outline:
    """The soil of a model: the polygons of each of its layers, and the ground over them."""

    def __init__(
        self, layers: Mapping[str, Array], draft: Draft, removed: Sequence[Array] = ()
    ) -> None:
        """``removed`` are lines above which the soil is dug away."""
        shapes = {name: _area(points) for name, points in layers.items()}
        if not any(shape.area for shape in shapes.values()):
            raise StudyError("the model is empty: it has no soil", "Draw its layers, and save it.")
        shapes = _trimmed(shapes, removed, draft)
        self.pieces = _pieces(shapes)
        """Each polygon with its layer. One that lies inside another takes its place."""
        try:
            self.ground = _ground_over(self.pieces)
            """The surface (k, 2), from left to right."""
        except StudyError as error:
            self.pieces = _pieces(_fitted(shapes))
            try:
                self.ground = _ground_over(self.pieces)
            except StudyError:  # the first fault is the one in the user's own drawing
                problem = f"its layers make no section: {error.problem}"
                raise StudyError(problem, error.fix) from None
            draft.note(f"Gaps and overlaps thinner than {_SLIVER:g} m between layers are closed.")

    def stations(self, count: int) -> Array:
        """Values of x that are evenly spread from side to side."""
        return np.linspace(self.ground[0, 0], self.ground[-1, 0], count)

    def level(self, x: Array | float) -> Array:
        """The ground's y at each x."""
        return along(self.ground, x)

    def piece_at(self, point: Sequence[float] | Array) -> int | None:
        """Which of the pieces holds a point."""
        place = shapely.Point(point)
        held = [(s.area, i) for i, s in enumerate(self._shapes) if s.intersects(place)]
        return min(held)[1] if held else None

    def point_in(self, piece: int) -> tuple[float, float]:
        """A point that one piece holds."""
        own = self._shapes[piece]
        inner = shapely.union_all([shape for shape in self._shapes if shape.area < own.area])
        return (own - inner).point_on_surface().coords[0]

    @cached_property
    def _shapes(self) -> list[shapely.Polygon]:
        return [shapely.Polygon(ring) for _, ring in self.pieces]


def _trimmed(
    shapes: Mapping[str, shapely.Geometry], removed: Sequence[Array], draft: Draft
) -> dict[str, shapely.Geometry]:
    """The layers without what is dug away, and with the model's sides cut straight."""
    left, bottom, right, top = shapely.total_bounds(list(shapes.values()))
    cuts = [_area([*line, (line[-1][0], top + 1), (line[0][0], top + 1)]) for line in removed]
    first, last = _sides(shapely.union_all(list(shapes.values())))
    if first > left or last < right:
        cuts.append(shapely.box(left - 1, bottom - 1, first, top + 1))
        cuts.append(shapely.box(last, bottom - 1, right + 1, top + 1))
        draft.note(f"The model's sides are cut straight, at x = {first:g} and {last:g}.")
    trimmed = dict(shapes)
    for cut, name in product(cuts, shapes):
        if trimmed[name].intersection(cut).area:  # else its corners stay as they were drawn
            trimmed[name] -= cut
    return trimmed


def _ground_over(pieces: Sequence[tuple[str, Array]]) -> Array:
    """The surface (k, 2) of the section that the study's regions will make."""
    polygons = [np.array(tidy(ring), float) for _, ring in pieces]
    section, _ = build_section(polygons, [0] * len(polygons))
    return section.ground


def _area(points: Array | list) -> shapely.Geometry:
    if not (np.abs(points) < COORDINATE_LIMIT).all():
        raise ValueError("a corner is too far out")
    return area_inside(points)


def _sides(soil: shapely.Geometry) -> tuple[float, float]:
    """The x between which to keep the soil, so that a leaning or ragged side is not a cliff."""
    main = max(shapely.get_parts(soil), key=lambda part: part.area)
    anticlockwise = shapely.get_coordinates(shapely.orient_polygons(main).exterior)[:-1]
    left, _, right, _ = soil.bounds
    mirrored = anticlockwise[::-1] * [-1, 1]
    return -_right_side(mirrored, -left), _right_side(anticlockwise, right)


def _right_side(ring: Array, otherwise: float) -> float:
    """The least x of the wall that starts at an anticlockwise ring's rightmost corner, if any."""
    lowest_rightmost = np.lexsort((-ring[:, 1], ring[:, 0]))[-1]
    path = np.roll(ring, -lowest_rightmost, axis=0)  # up this side, and on along the ground
    run, rise = np.diff(path, axis=0).T
    is_steep = abs(run) < _LEAN * rise
    steep_so_far = np.logical_and.accumulate(np.cumsum(abs(run)) < _LEAN * np.cumsum(rise))
    wall = np.flatnonzero(steep_so_far & is_steep)
    if not len(wall):
        return otherwise
    top = wall[-1] + 1
    is_ground = np.logical_and.accumulate(run[top:] <= 0)
    slopes = is_ground & (run[top:] != 0) & (rise[top:] != 0)
    if not slopes.any():
        return otherwise  # there is no other slope, so this end is the slope
    return path[: top + 1, 0].min()


def _is_thin(area: shapely.Geometry) -> bool:
    return bool(area.buffer(-_SLIVER / 2).is_empty)


def _pieces(shapes: Mapping[str, shapely.Geometry]) -> list[tuple[str, Array]]:
    """A hole is left to the polygon that fills it. One that nothing fills is refused."""
    found = []
    for name, shape in shapes.items():
        for part in _polygons(shape):
            others = [other for other in shapes.values() if other is not shape]
            for hole in map(shapely.Polygon, part.interiors):
                void = hole - shapely.union_all(others)
                if not _is_thin(void):
                    x, y = void.point_on_surface().coords[0]
                    raise StudyError(f"there is no soil round ({x:g}, {y:g})", "Fill the hole.")
            found.append((name, shapely.get_coordinates(part.exterior)[:-1]))
    return found


def _polygons(shape: shapely.Geometry) -> Iterator[shapely.Polygon]:
    """Its parts, without the hairs that a cut along an edge leaves."""
    return (part for part in shapely.get_parts(shape) if part.area > 1e-4 * part.length)


def _fitted(shapes: Mapping[str, shapely.Geometry]) -> dict[str, shapely.Geometry]:
    """The layers with each thin overlap given to the smaller, and each thin gap to a neighbour.

    They are left as they are if any gap or overlap is not thin.
    """
    names = sorted(shapes, key=lambda name: shapes[name].area)
    boundaries = [shapes[name].boundary for name in names if shapes[name].area]
    edges = shapely.union_all(boundaries, grid_size=1e-4)
    faces: dict[str, list[shapely.Geometry]] = {name: [] for name in shapes}
    for face in shapely.polygonize([edges]).geoms:
        point = face.point_on_surface()
        owners = [name for name in names if shapes[name].intersects(point)]
        if owners:
            owner, *around = owners
            is_sound = _is_thin(face) or all(
                shapes[name].buffer(_SLIVER).covers(shapes[owner]) for name in around
            )
        else:
            near = face.buffer(1e-3)
            owner = max(names, key=lambda name: near.intersection(shapes[name]).area)
            is_sound = _is_thin(face)
        if not is_sound:
            return dict(shapes)
        faces[owner].append(face)
    return {name: shapely.union_all(own, grid_size=1e-4) for name, own in faces.items()}


def along(line: Array, x: Array | float, beyond: float | None = None) -> Array:
    """A line's y at each x. Past its ends it runs level, or has the value ``beyond``."""
    return np.asarray(np.interp(x, line[:, 0], line[:, 1], left=beyond, right=beyond))


def left_to_right(points: Array, what: str) -> Array:
    """A line whose x never falls, with two points at least."""
    points = np.array(points if points[0, 0] <= points[-1, 0] else points[::-1])
    if (np.maximum.accumulate(points[:, 0]) - points[:, 0]).max() > _SLIVER:
        raise StudyError(f"{what} turns back on itself", "Draw it from left to right.")
    points[:, 0] = np.maximum.accumulate(points[:, 0])
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    return points if len(points) > 1 else points + np.array([[0, 0], [1, 0]])


def under_ground(line: Array, outline: Outline) -> Array:
    """A line across the section, brought down to the ground wherever it lies above it."""
    (left, _), (right, _) = outline.ground[[0, -1]]
    inner = line[(line[:, 0] > left) & (line[:, 0] < right)]
    across = np.vstack([[left, along(line, left)], inner, [right, along(line, right)]])
    floor = min(across[:, 1].min(), outline.ground[:, 1].min()) - 1
    below_line, below_ground = (
        _area(np.vstack([top, [right, floor], [left, floor]])) for top in (across, outline.ground)
    )
    edge = shapely.orient_polygons(below_line & below_ground, exterior_cw=True).exterior
    ring = shapely.get_coordinates(edge)[:-1]
    # Clockwise from the floor's left corner, the ring runs up, along the top, and down again.
    start = np.lexsort((ring[:, 0], ring[:, 1]))[0]
    return np.roll(ring, -start, axis=0)[1:-1]
