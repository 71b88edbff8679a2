"""The prisms of soil under the open ground that seepage might lift. They owe nothing to a mesh."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import attrs
import numpy as np
import shapely

from slipfield import Array
from slipfield_geometry._verticals import crossings
from slipfield_water.seepage._domain import OPEN_KINDS, Domain
from slipfield_water.seepage._mesh import tolerance_of

_WIDTH = 0.5
"""Of a prism, over its depth: the proportions of Terzaghi's."""
_ACROSS = np.array([-1, 0, 1]) / 3
"""Where the head is read across that width."""
_ROUGHNESS = 0.1
"""Ground that strays from a line by less than this share of a prism's depth is straight."""
_MOST = 5_000
"""About the most prisms along the ground. Beyond that they stand further apart."""


@attrs.frozen(eq=False)
class Prisms:
    """Points (k, 3, 2) across the top of each prism, and across its base."""

    tops: Array
    bases: Array

    @property
    def depths(self) -> Array:
        """From the top of each to its base (k,), in m."""
        return np.hypot(*(self.tops - self.bases)[:, 1].T)


def prisms_of(domain: Domain) -> Prisms:
    """Those that reach ``exit_depth`` in from the surface, and the columns of any blanket."""
    ground = shapely.LineString(domain.ground)
    width = _WIDTH * domain.exit_depth
    spacing = max(width / 2, ground.length / _MOST)
    tops: list[Array] = [np.zeros((0, 3, 2))]
    bases: list[Array] = [np.zeros((0, 3, 2))]
    for start, end in _straight_stretches(domain, ground):
        own_width = min(width, end - start)
        # An odd number, so that there is one in the middle whichever way the ground runs.
        on_each_side = int(np.ceil((end - start - own_width) / spacing / 2 - 1e-6))
        middles = np.linspace(start + own_width / 2, end - own_width / 2, 2 * on_each_side + 1)
        top = _along(ground, middles[:, None] + own_width * _ACROSS)
        run, rise = _along(ground, np.array(end)) - _along(ground, np.array(start))
        inwards = np.array([rise, -run]) / np.hypot(run, rise)
        tops.append(top)
        bases.append(top + domain.exit_depth * inwards)
        if not run:  # a vertical face has no column of soil under it
            continue
        for surface, underside in _blankets(domain, top[:, 1]):
            tops.append(np.repeat(surface[:, None], 3, axis=1))
            bases.append(np.repeat(underside[:, None], 3, axis=1))
    top, base = np.vstack(tops), np.vstack(bases)
    in_soil = shapely.contains_xy(shapely.Polygon(domain.outline), base[..., 0], base[..., 1])
    paths = shapely.linestrings(np.stack([top, base], axis=2))
    cut_off = shapely.crosses(paths, shapely.MultiLineString(domain.cutoffs))
    is_whole = (in_soil & ~cut_off).all(axis=1)
    return Prisms(top[is_whole], base[is_whole])


def _along(ground: shapely.LineString, distances: Array) -> Array:
    """The points (..., 2) at some distances along the ground."""
    corners = shapely.get_coordinates(ground)
    knots = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
    return np.stack([np.interp(distances, knots, axis) for axis in corners.T], axis=-1)


def _straight_stretches(
    domain: Domain, ground: shapely.LineString
) -> Iterator[tuple[float, float]]:
    """From where to where along the ground it is open, straight and crossed by no cut-off."""
    near = 20 * tolerance_of(domain)
    lines = [each.line for each in domain.boundaries if each.kind in OPEN_KINDS]
    if not lines:
        return
    ends = shapely.points([(line[0], line[-1]) for line in (*lines, *domain.cutoffs)]).ravel()
    breaks = shapely.line_locate_point(ground, ends[shapely.dwithin(ends, ground, near)])
    knots = shapely.line_locate_point(ground, shapely.points(domain.ground))
    opened = shapely.MultiLineString(lines)
    for start, end in pairwise(np.union1d(breaks, [0, ground.length])):
        middle = ground.interpolate((start + end) / 2)
        if end - start < near or not opened.dwithin(middle, near):
            continue
        between = knots[(knots > start + near) & (knots < end - near)]
        piece = shapely.LineString(_along(ground, np.array([start, *between, end])))
        corners = shapely.points(piece.simplify(_ROUGHNESS * domain.exit_depth).coords)
        yield from pairwise(start + shapely.line_locate_point(piece, corners))


def _blankets(domain: Domain, surface: Array) -> Iterator[tuple[Array, Array]]:
    """For each soil that covers a more permeable one: points of the surface, and its underside."""
    regions = [shapely.Polygon(polygon) for polygon in domain.polygons]
    permeability = [soil.permeability if soil else 0 for soil in domain.soils]
    slight = 100 * tolerance_of(domain)
    for polygon, soil in zip(domain.polygons, domain.materials, strict=True):
        above, y, sign = crossings(np.array(polygon), surface[:, 0])
        x = surface[above, 0]
        covers = np.zeros(len(x), bool)
        for region, other in zip(regions, domain.materials, strict=True):
            if permeability[other] > permeability[soil]:
                covers |= shapely.intersects_xy(region, x, y - slight)
        is_underside = sign > 0
        covers &= is_underside & (y < surface[above, 1] - slight)
        yield surface[above[covers]], np.column_stack([x, y])[covers]
