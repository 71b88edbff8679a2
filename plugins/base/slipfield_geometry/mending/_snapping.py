"""Making neighbouring polygons share their corners exactly."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from slipfield import Array, Indices, StudyError
from slipfield_geometry._polygons import Ring
from slipfield_geometry._tables import Point

_PAIR_LIMIT = 1_000_000
"""The most pairs of neighbours that are looked at, so that a heap of corners cannot hang a run."""


class _Edge(NamedTuple):
    """An edge of one of the rings."""

    ring: int
    start: Point
    end: Point


class _Foot(NamedTuple):
    """The place on an edge's line that is nearest to a corner."""

    distance: float
    along: float
    """From 0 at the edge's start to 1 at its end."""
    point: Point
    edge: _Edge


def edges(ring: Ring) -> Iterator[tuple[Point, Point]]:
    """Each edge's start and end."""
    return zip(ring, ring[1:] + ring[:1], strict=True)


def without_repeats(ring: Ring) -> Ring:
    """The ring without its edges that have no length."""
    return [start for start, end in edges(ring) if start != end]


def moved(rings: Sequence[Ring], moves: Mapping[Point, Point]) -> list[Ring]:
    """The rings with some corners moved, and without the edges that are left with no length."""
    return [without_repeats([moves.get(corner, corner) for corner in ring]) for ring in rings]


def digits(*numbers: float) -> int:
    """How long numbers are when written. Of two near neighbours, the shorter is the one meant."""
    return sum(len(np.format_float_positional(abs(number))) for number in numbers)


def snap(
    rings: Sequence[Ring], tolerance: float, noise: float
) -> tuple[list[Ring], dict[Point, Point]]:
    """Join corners to the corners and edges within ``tolerance``. Returns the rings and the moves.

    Edges that two rings already share are sound, so they and their corners take no part. A corner
    within ``noise`` of an edge is put into that edge as it stands.
    """
    merges = _merges(rings, tolerance)
    rings = moved(rings, merges)
    if min(map(len, rings)) < 3:
        return rings, merges
    rings, _ = _junctions(rings, noise, noise)  # what fits already is settled, and then left alone
    rings, slides = _junctions(rings, tolerance, noise)
    merged_and_slid = {old: slides.get(new, new) for old, new in merges.items()}
    return moved(rings, slides), slides | merged_and_slid


def _loose_edges(rings: Sequence[Ring]) -> list[_Edge]:
    """Each edge that no neighbour shares. A neighbour would run along it the other way."""
    every = {edge for ring in rings for edge in edges(ring)}
    loose = []
    for index, ring in enumerate(rings):
        loose += [
            _Edge(index, start, end) for start, end in edges(ring) if (end, start) not in every
        ]
    return loose


def _corners_of(loose: Sequence[_Edge]) -> set[Point]:
    return {edge.start for edge in loose} | {edge.end for edge in loose}


def _reaches(rings: Sequence[Ring], points: Array, tolerance: float) -> Array:
    """How far each point may move: beside a thin seam, only a quarter of its thickness."""
    reach = np.full(len(points), tolerance)
    for shape in map(shapely.Polygon, rings):
        quarter_thickness = shape.area / shape.length / 2
        if 0 < quarter_thickness < tolerance:
            shapely.prepare(shape)
            near = shapely.dwithin(shape, points, tolerance)
            reach[near] = np.minimum(reach[near], quarter_thickness)
    return reach


def _near(shapes: Array, points: Array, reach: Array) -> Iterator[Indices]:
    """For each point, the shapes within its reach."""
    tree = shapely.STRtree(shapes)
    pairs = 0
    for point, distance in zip(points, reach, strict=True):
        near = tree.query(point, "dwithin", distance)
        pairs += len(near)
        if pairs > _PAIR_LIMIT:
            problem = "a great many corners lie almost on top of one another"
            raise StudyError(problem, "Simplify the polygons.")
        yield near


def _merges(rings: Sequence[Ring], tolerance: float) -> dict[Point, Point]:
    """Corners move to the most used corner nearby. None moves twice, so no chain can form."""
    uses = Counter(corner for ring in rings for corner in ring)
    loose = _corners_of(_loose_edges(rings))
    corners = sorted(loose, key=lambda corner: (-uses[corner], digits(*corner), corner))
    points = shapely.points(np.reshape(corners, (-1, 2)))
    reach = _reaches(rings, points, tolerance)
    moves: dict[Point, Point] = {}
    for index, near in enumerate(_near(points, points, reach)):
        if len(near) == 1:  # only itself
            continue
        for other in sorted(near):
            if other < index and corners[other] not in moves:
                moves[corners[index]] = corners[other]
                break
    return moves


def _junctions(
    rings: Sequence[Ring], tolerance: float, noise: float
) -> tuple[list[Ring], dict[Point, Point]]:
    """Put each corner into the neighbours' edges that pass it, and slide it onto the nearest."""
    loose = _loose_edges(rings)
    corners = sorted(_corners_of(loose))
    points = shapely.points(np.reshape(corners, (-1, 2)))
    lines = shapely.linestrings(np.reshape([(edge.start, edge.end) for edge in loose], (-1, 2, 2)))
    own_corners = [set(ring) for ring in rings]
    added: dict[_Edge, list[tuple[float, Point]]] = defaultdict(list)
    slides: dict[Point, Point] = {}
    nearby = _near(lines, points, _reaches(rings, points, tolerance))
    for corner, near in zip(corners, nearby, strict=True):
        passing = [loose[i] for i in near if corner not in own_corners[loose[i].ring]]
        joined: set[int] = set()
        for foot in sorted(_foot(corner, edge) for edge in passing):
            if not 0 < foot.along < 1 or foot.edge.ring in joined:
                continue
            if not joined and foot.distance > noise:
                slides[corner] = foot.point
            joined.add(foot.edge.ring)
            added[foot.edge].append((foot.along, corner))
    return [_with_added(index, ring, added) for index, ring in enumerate(rings)], slides


def _with_added(index: int, ring: Ring, added: Mapping[_Edge, list[tuple[float, Point]]]) -> Ring:
    """A ring with the corners that are added to its edges, each given with how far along it is."""
    corners = []
    for start, end in edges(ring):
        corners.append(start)
        on_edge = added.get(_Edge(index, start, end))
        if on_edge:
            corners += [corner for _, corner in sorted(on_edge)]
    return corners


def _foot(corner: Point, edge: _Edge) -> _Foot:
    (x0, y0), (x1, y1) = edge.start, edge.end
    run, rise = x1 - x0, y1 - y0
    x, y = corner[0] - x0, corner[1] - y0
    length_squared = run * run + rise * rise
    along = (x * run + y * rise) / length_squared
    distance = abs(x * rise - y * run) / length_squared**0.5
    return _Foot(distance, along, (x0 + along * run, y0 + along * rise), edge)
