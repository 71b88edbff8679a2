"""A section that is typed as a ground line and the tops of its layers."""

from __future__ import annotations

from typing import TypeAlias

import attrs
import numpy as np
import shapely
from attrs import field

from slipfield import Array, StudyError, check_options, option
from slipfield_geometry._limits import COORDINATE_LIMIT, CORNER_LIMIT, REGION_LIMIT
from slipfield_geometry._messages import place
from slipfield_geometry._polygons import area_under, solid_rings, without_hairs
from slipfield_geometry._tables import Point, Region

Line: TypeAlias = tuple[Point, ...]
_GRID = 1e-7  # m; lines that are typed to coincide then do so exactly


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Layer:
    """A soil, from its top down to the next layer."""

    material: str = field(metadata=option("The name of a material"))
    top: float | Line | None = field(
        default=None,
        metadata=option("A level, or points [x, y]; the first layer's top is the ground", unit="m"),
    )


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Strata:
    """A ground line and the layers under it, in place of ``[slope]`` or ``[[regions]]``."""

    ground: Line = field(metadata=option("Points [x, y] from one side to the other", unit="m"))
    base: float | Line = field(
        metadata=option("The firm base: a level, or points [x, y]", unit="m")
    )
    layers: tuple[Layer, ...] = field(metadata=option("From the top down"))

    def __attrs_post_init__(self) -> None:
        if not 1 <= len(self.layers) <= REGION_LIMIT:
            fix = f'Give from 1 to {REGION_LIMIT:,}, as {{ material = "clay", top = 10 }}.'
            raise StudyError(f"there are {len(self.layers):,}", fix, "layers")
        for index, layer in enumerate(self.layers):
            key = f"layers.{index}.top"
            if index == 0 and layer.top is not None:
                raise StudyError("the first layer starts at the ground", "Remove it.", key)
            if index > 0 and layer.top is None:
                raise StudyError("this key is missing", "Give a level, or points [x, y].", key)


def layered_regions(strata: Strata) -> tuple[Region, ...]:
    """The soil at a point is that of the last layer whose top lies above it."""
    ground = _points(strata.ground, "ground")
    left, right = ground[[0, -1], 0]
    if left == right:
        raise StudyError("it has no width", "Give points from side to side.", "strata.ground")
    base = _points(strata.base, "base")
    tops = [_points(layer.top, f"layers.{i}.top") for i, layer in enumerate(strata.layers) if i]
    floor = min(line[:, 1].min() for line in (ground, base, *tops)) - 1

    frame = shapely.box(left, floor, right, ground[:, 1].max())
    soil = area_under(ground, left, right, floor).intersection(frame, grid_size=_GRID)
    soil = soil.difference(area_under(base, left, right, floor), grid_size=_GRID)
    if not soil.area:
        raise StudyError("it lies above all the ground", "Lower it.", "strata.base")

    # From the bottom up, each layer takes what is left of the soil under its top.
    under_tops = [frame, *(area_under(top, left, right, floor) for top in tops)]
    regions: list[Region] = []
    for index, layer in reversed(list(enumerate(strata.layers))):
        own = without_hairs(soil.intersection(under_tops[index], grid_size=_GRID), _GRID)
        soil = without_hairs(soil.difference(under_tops[index], grid_size=_GRID), _GRID)
        if own.is_empty:
            raise StudyError(
                f"no {layer.material} lies between the ground, the base and the layers after it",
                "List the layers from the top down, and check their levels.",
                f"strata.layers.{index}",
            )
        pieces = [Region(material=layer.material, polygon=tuple(r)) for r in solid_rings(own)]
        regions = pieces + regions
    return tuple(regions)


def _points(line: float | Line | None, key: str) -> Array:
    """A line's points from left to right. A level is one point."""
    given = line if isinstance(line, tuple) else [(0.0, line)]
    points = np.array(given, float).reshape(-1, 2)
    if not 1 <= len(points) <= CORNER_LIMIT or np.abs(points).max() > COORDINATE_LIMIT:
        fix = f"Give from 1 to {CORNER_LIMIT:,} points, in metres."
        raise StudyError("it is empty, or too large", fix, f"strata.{key}")
    if points[0, 0] > points[-1, 0]:
        points = points[::-1]
    turns = points[:-1][np.diff(points[:, 0]) < 0]
    if len(turns):
        fix = "List its points in order, from one side to the other."
        raise StudyError(f"it turns back at {place(turns[0])}", fix, f"strata.{key}")
    return points
