"""The straight segments (k, 2, 2) that a mesh must follow, in a frame of unit width."""

from __future__ import annotations

import math

import numpy as np
import shapely

from slipfield import Array
from slipfield_meshing._wireframe import pieces_of

GRID = 2.0**-26
"""Coordinates closer than this are one point. It leaves half a float's digits for arithmetic."""

NEAR = 1e-5
"""Lines and loads this close to a boundary are put on it. It is 1 mm in a section of 100 m, which
is about how far rounded coordinates miss."""


def straightened(line: Array) -> Array:
    """A line without the points that lie on the straight between their neighbours."""
    simplified = shapely.simplify(shapely.LineString(line), 4 * GRID)
    return shapely.get_coordinates(simplified)


def segments_of(lines: shapely.Geometry) -> Array:
    """The straight pieces, in an order that does not depend on how they were drawn."""
    points, owners = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
    pieces = pieces_of(points)[owners[:-1] == owners[1:]]
    distinct = {tuple(sorted(map(tuple, piece))) for piece in pieces}
    return np.array(sorted(distinct)).reshape(-1, 2, 2)


def within_soil(lines: list[Array], boundaries: shapely.Geometry, domain: shapely.Polygon) -> Array:
    """The pieces of some lines that lie in the soil, and not along a boundary."""
    joined = shapely.union_all([shapely.LineString(line) for line in lines], grid_size=GRID)
    pieces = segments_of(shapely.difference(joined, boundaries, grid_size=GRID))
    middles = shapely.points(pieces.mean(axis=1))
    inside = shapely.within(middles, domain)
    clear = shapely.distance(middles, boundaries) > NEAR
    return pieces[inside & clear]


def with_segment(segments: Array, start: Array, end: Array) -> Array:
    """The segments and one more, whose ends may lie on the others."""
    segments, start = with_corner(segments, start)
    segments, end = with_corner(segments, end)
    if (start == end).all():
        return segments
    return np.vstack([segments, [[start, end]]])


def with_line(segments: Array, line: Array, domain: shapely.Polygon) -> Array:
    """The segments and the pieces of a line (k, 2) that lie in the soil.

    It may cross the others, end on them or run along them, and gets a corner wherever they meet.
    """
    for start, end in pieces_of(line):
        if domain.dwithin(shapely.Point((start + end) / 2), NEAR):
            segments = _with_piece(segments, start, end)
    return segments


def _with_piece(segments: Array, start: Array, end: Array) -> Array:
    """The segments and one straight piece, which is cut at each corner that lies on it."""
    segments, start = with_corner(segments, start)
    segments, end = with_corner(segments, end)
    length = math.dist(start, end)
    if not length:
        return segments
    along = (end - start) / length
    across = np.array([-along[1], along[0]])

    # A corner is made wherever it crosses a segment.
    offsets = (segments - start) @ across
    straddling = (offsets.min(axis=1) < -NEAR) & (offsets.max(axis=1) > NEAR)
    crossed = zip(segments[straddling], offsets[straddling], strict=True)
    for (first, last), (before, after) in crossed:
        crossing = first + (last - first) * before / (before - after)
        if 0 < (crossing - start) @ along < length:
            segments, _ = with_corner(segments, crossing)

    corners = np.unique(np.vstack([segments.reshape(-1, 2), start, end]), axis=0)
    distances = (corners - start) @ along
    is_between = (distances > NEAR / 2) & (distances < length - NEAR / 2)
    on_it = is_between & (np.abs((corners - start) @ across) <= NEAR)
    chain = np.vstack([start, corners[on_it][np.argsort(distances[on_it])], end])
    return _with_new(segments, pieces_of(chain))


def _with_new(segments: Array, pieces: Array) -> Array:
    """The segments, and the pieces (k, 2, 2) that are not among them either way round."""

    def ends_of(piece: Array) -> frozenset[tuple[float, ...]]:
        return frozenset(map(tuple, piece.tolist()))

    known = set(map(ends_of, segments))
    is_new = [ends_of(piece) not in known for piece in pieces]
    return np.vstack([segments, pieces[is_new]])


def with_corner(segments: Array, point: Array) -> tuple[Array, Array]:
    """The segments with a corner at a point that lies on or near them, and that corner.

    A point that is clear of them all is returned as it is.
    """
    corners = segments.reshape(-1, 2)
    gaps = np.linalg.norm(corners - point, axis=1)
    if gaps.min() < NEAR:
        return segments, corners[np.argmin(gaps)]

    starts = segments[:, 0]
    spans = segments[:, 1] - starts
    along = np.clip(np.vecdot(point - starts, spans) / np.vecdot(spans, spans), 0, 1)
    feet = starts + along[:, None] * spans
    nearest = np.argmin(np.linalg.norm(feet - point, axis=1))
    foot = feet[nearest]
    if math.dist(foot, point) >= NEAR:
        return segments, point

    start, end = segments[nearest]
    others = np.delete(segments, nearest, axis=0)
    return np.vstack([others, [[start, foot], [foot, end]]]), foot
