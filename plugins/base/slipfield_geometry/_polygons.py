"""From corners, which may cross or touch, to valid areas, and from areas back to corners."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike

from slipfield import Section
from slipfield_geometry._tables import Point

Ring: TypeAlias = list[Point]
"""A polygon's corners, anticlockwise, without the first repeated at the end."""


def area_inside(corners: ArrayLike) -> shapely.Geometry:
    """The valid area inside a ring of corners (k, 2).

    A ring that crosses or touches itself gives several polygons. Any part without width is
    dropped, so fewer than three corners give an empty area.
    """
    ring = np.reshape(corners, (-1, 2))
    if len(ring) < 3:
        return shapely.Polygon()
    shape = shapely.Polygon(ring)
    if shape.is_valid:
        return shape
    return shapely.make_valid(shape, method="structure", keep_collapsed=False)


def area_under(line: ArrayLike, left: float, right: float, floor: float) -> shapely.Geometry:
    """The area between a line and a floor.

    Parameters
    ----------
    line
        Points (k, 2) from left to right, in m. It runs level beyond its ends.
    left, right
        The area reaches at least a metre past these x, so that its sides cut nothing between them.
    floor
        A level below the whole line.
    """
    points = np.reshape(line, (-1, 2))
    first = min(left, points[0, 0]) - 1
    last = max(right, points[-1, 0]) + 1
    closing = [(last, points[-1, 1]), (last, floor), (first, floor), (first, points[0, 1])]
    return area_inside([*points, *closing])


def soil_area(section: Section, deeper: float = 0.0) -> shapely.Geometry:
    """All the soil of a section, with its firm base lowered by ``deeper`` metres."""
    return area_inside([*section.ground, *(section.base[::-1] - (0, deeper))])


def relief(section: Section) -> float:
    """A height in m to measure others by: the slope's, or the soil's depth on level ground."""
    _, bottom, _, top = section.bounds
    return section.height or top - bottom


def without_hairs(shape: shapely.Geometry, width: float) -> shapely.MultiPolygon:
    """A shape's polygons, less any whose area over its perimeter is within ``width`` metres.

    Cutting along an edge leaves such hairs, and lines and points too.
    """
    parts = shapely.get_parts(shape)
    return shapely.MultiPolygon([part for part in parts if part.area > width * part.length])


def solid_rings(area: shapely.Geometry) -> Iterator[Ring]:
    """Anticlockwise polygons without holes that make up an area. A vertical cuts each hole."""
    for part in shapely.get_parts(area):
        if not isinstance(part, shapely.Polygon) or part.is_empty:
            continue
        for piece in _cut_through_holes(part):
            yield list(shapely.orient_polygons(piece).exterior.coords[:-1])


def _cut_through_holes(polygon: shapely.Polygon) -> list[shapely.Polygon]:
    if not polygon.interiors:
        return [polygon]
    _, bottom, _, top = polygon.bounds
    corners_x = np.unique(shapely.get_coordinates(polygon)[:, 0])
    cuts = []
    for left, _, right, _ in shapely.bounds(list(polygon.interiors)):
        within = corners_x[(corners_x >= left) & (corners_x <= right)]
        widest = np.diff(within).argmax()  # so that the cut passes close to no corner
        x = within[widest : widest + 2].mean()
        cuts.append(shapely.LineString([(x, bottom - 1), (x, top + 1)]))
    faces = shapely.polygonize([shapely.union_all([polygon.boundary, *cuts])]).geoms
    return [face for face in faces if polygon.contains(face.point_on_surface())]
