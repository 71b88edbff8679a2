"""The layer of slow soil that each point lies in, and Terzaghi's solution across it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from slipfield import Array, Indices, Section
from slipfield._types import Mask
from slipfield_geometry._verticals import crossings, thickness_above, within_sides

_JUST_BELOW = 1e-6  # in m
_EARLY = 0.15
"""The time factor up to which images are summed, and after which Fourier's terms are. With three
of either, the first that is left out is below 1e-8."""


class Layers(NamedTuple):
    """For each of p points, the unbroken stretch of soils with a cv on the vertical through it."""

    above: dict[int, Array]
    """By material, its thickness (p,) in m between the point and the layer's top."""
    below: dict[int, Array]
    """The same down to the layer's bottom."""
    underlain_by: Indices
    """The material (p,) under the layer, or -1 for the firm base."""
    highest: Array
    """The top (p,) of the highest such layer on the vertical, in m. It is -inf if there is none."""
    lowest: Array
    """The bottom (p,) of the lowest, or inf."""


def layers_at(section: Section, slow: Sequence[int], points: Array) -> Layers:
    """The layers that some materials form. A point outside them is taken into the nearest."""
    x, y = within_sides(section, points[:, 0]), points[:, 1]
    vertical, bottoms, tops = _stretches(section, slow, x)
    top, bottom = y.copy(), y.copy()
    distance = np.maximum(bottoms - y[vertical], y[vertical] - tops)
    nearest_last = np.argsort(-distance)  # of several values for one point, the last is kept
    top[vertical[nearest_last]] = tops[nearest_last]
    bottom[vertical[nearest_last]] = bottoms[nearest_last]
    highest, lowest = np.full(len(x), -np.inf), np.full(len(x), np.inf)
    np.maximum.at(highest, vertical, tops)
    np.minimum.at(lowest, vertical, bottoms)

    above, below = {}, {}
    thicknesses = thickness_above(section, x, np.stack([top, np.clip(y, bottom, top), bottom]))
    for material in thicknesses.keys() & set(slow):
        over_top, over_point, over_bottom = thicknesses[material]
        above[material] = np.maximum(over_point - over_top, 0)
        below[material] = np.maximum(over_bottom - over_point, 0)
    underlain_by = section.material_at(np.column_stack([x, bottom - _JUST_BELOW]))
    return Layers(above, below, underlain_by, highest, lowest)


def slow_soil_on(section: Section, slow: Sequence[int], x: Array) -> tuple[Array, Array]:
    """The highest and the lowest level of some materials on verticals: -inf and inf if none."""
    layers = layers_at(section, slow, np.column_stack([x, np.zeros(len(x))]))
    return layers.highest, layers.lowest


def _stretches(section: Section, slow: Sequence[int], x: Array) -> tuple[Indices, Array, Array]:
    """Where verticals run through some materials: each stretch's vertical, bottom and top."""
    regions = zip(section.polygons, section.materials, strict=True)
    soil = shapely.union_all([shapely.Polygon(polygon) for polygon, m in regions if m in slow])
    rings = shapely.get_rings(shapely.get_parts(soil))
    found = [crossings(shapely.get_coordinates(ring)[:-1], x) for ring in rings]
    if not found:
        return np.zeros(0, int), np.zeros(0), np.zeros(0)
    vertical, level, _ = map(np.concatenate, zip(*found, strict=True))
    upwards = np.lexsort((level, vertical))
    bottoms, tops = upwards[::2], upwards[1::2]
    return vertical[bottoms], level[bottoms], level[tops]


def left_after(time: Array, above: Array, below: Array, top_drains: bool, base: Mask) -> Array:
    """The share of an even excess pressure that is left at points of a layer after a time, in s.

    ``above`` and ``below`` are ∫ dz / √cv from each point to the layer's top and to its bottom.
    ``base`` says where the bottom drains.
    """
    if top_drains:
        from_drain = np.where(base, np.minimum(above, below), above)
        path = (above + below) / np.where(base, 2, 1)
    else:
        from_drain, path = below, above + below
    path = np.maximum(path, 1e-30)
    return isochrone(from_drain / path, time / path**2)


def isochrone(depth: Array, time_factor: Array) -> Array:
    """Terzaghi's u / u0, at a depth from the drained face as a share of the drainage path."""
    from scipy.special import erfc

    depth, time_factor = np.broadcast_arrays(depth, time_factor)
    left = np.ones(depth.shape)

    early = (time_factor > 0) & (time_factor < _EARLY)
    z, reach = depth[early], 2 * np.sqrt(time_factor[early])
    for image in range(3):
        both = erfc((2 * image + z) / reach) + erfc((2 * image + 2 - z) / reach)
        left[early] -= (-1) ** image * both

    late = time_factor >= _EARLY
    z, elapsed = depth[late], time_factor[late]
    modes = np.pi * (np.arange(3) + 0.5)
    left[late] = sum(2 / m * np.sin(m * z) * np.exp(-(m**2) * elapsed) for m in modes)
    return np.clip(left, 0, 1)
