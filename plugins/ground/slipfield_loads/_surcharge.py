"""A pressure on the ground."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Literal

import attrs
import numpy as np
import shapely
from attrs import field

from slipfield import (
    AreaLoad,
    Array,
    GroundLoad,
    Model,
    Quantity,
    Section,
    StudyError,
    Terrain,
    check_options,
    option,
)
from slipfield_loads._surface import open_to_the_sky, pieces_between, unit_vector


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Surcharge:
    """A pressure on the ground. It is per unit of plan area, unless its angle is "normal"."""

    x: tuple[float, float] | None = field(
        default=None, metadata=option("[from, to], on a section", unit="m")
    )
    area: tuple[tuple[float, float], ...] | None = field(
        default=None, metadata=option("Corners [east, north], on a terrain", unit="m")
    )
    pressure: Quantity | tuple[Quantity, Quantity] = field(
        metadata=option("One value, or a pair for the two ends", unit="kPa", minimum=0)
    )
    angle: float | Literal["normal"] = field(
        default=90.0,
        metadata=option(
            'Clockwise from +x, so 90 is down; or "normal" to the ground',
            unit="°",
            minimum=-360,
            maximum=360,
        ),
    )
    name: str = field(default="", metadata=option("What the report calls it"))

    def __attrs_post_init__(self) -> None:
        if self.area is None:
            if self.x is None:
                fix = "Add it, as [from, to]; or on a terrain, add area."
                raise StudyError("this key is missing", fix, "x")
        elif self.x is not None:
            raise StudyError("x and area are both given", "Give exactly one of them.")
        elif self.angle != 90:
            raise StudyError("the pressure on an area acts downwards", "Remove it.", "angle")
        elif isinstance(self.pressure, tuple):
            raise StudyError("the pressure on an area is uniform", "Give one value.", "pressure")
        elif len(self.area) < 3 or not shapely.Polygon(self.area).is_valid:
            fix = "Give at least three corners, in order round its edge."
            raise StudyError("it is not a polygon, or it crosses itself", fix, "area")

    @property
    def feature(self) -> str:
        """A solver that honours only ``surcharges`` may take them to be vertical."""
        return "surcharges" if self.angle == 90 else "ground_loads"

    def forces(self, model: Model, name: str) -> Iterator[GroundLoad | AreaLoad]:
        """Its traction on each piece of a section's ground, or its area on a terrain."""
        if model.terrain:
            yield AreaLoad(input=f"{name}.pressure", polygon=self._in_plan(model.terrain))
            return
        for ends, along in self._pieces(model.sections[0], f"{name}.x"):
            traction = self._unit_traction(ends)
            if not traction.any():  # a vertical face has no area in plan
                continue
            if isinstance(self.pressure, tuple | list):
                shares = {"pressure.0": 1 - along, "pressure.1": along}
            else:
                shares = {"pressure": np.ones(2)}
            for key, share in shares.items():
                at_ends = np.outer(share, traction)
                yield GroundLoad(input=f"{name}.{key}", ends=ends, traction=at_ends)

    def _in_plan(self, terrain: Terrain) -> Array:
        """The area's corners (k, 2), as the model's x and z."""
        if self.area is None:
            fix = "Give area = [[east, north], ...] in its place."
            raise StudyError("it is drawn on a section, and [terrain] cannot take it", fix, "x")
        corners = np.subtract(self.area, terrain.origin)
        if not shapely.Polygon(corners).intersection(shapely.box(0, 0, *terrain.size)).area:
            (west, south), (east, north) = terrain.origin, np.add(terrain.origin, terrain.size)
            problem = (
                f"it lies off the terrain, which runs from east {west:.0f} to {east:.0f} m and "
                f"from north {south:.0f} to {north:.0f} m"
            )
            raise StudyError(problem, "Give each corner as [east, north].", "area")
        return corners

    def _unit_traction(self, ends: Array) -> Array:
        """The force (2,) on each m² of a piece of the ground, for a pressure of 1."""
        run, rise = ends[1] - ends[0]
        force = np.array([rise, -run]) if self.angle == "normal" else unit_vector(self.angle) * run
        return force / math.hypot(run, rise)

    def _pieces(self, section: Section, key: str) -> list[tuple[Array, Array]]:
        """Each loaded piece (2, 2), and how far its ends are from the first pressure to the second.

        A vertical face counts if it is inside the range. If it is the range, it runs downwards.
        """
        if self.x is None:
            raise StudyError("there is no [terrain] for it", "Give x = [from, to].", "area")
        first, last = self.x
        pieces = list(pieces_between(section, [section.ground], self.x, key))
        if first != last:
            pieces = open_to_the_sky(section, pieces)
            inside = [ends for ends in pieces if not self._is_face_at_an_end(ends)]
            return [(ends, (ends[:, 0] - first) / (last - first)) for ends in inside]
        if self.angle != "normal":
            raise StudyError("it has no width", "Give two different x.", key, absolute=True)
        if not pieces:
            fix = "Give two different x, or that of a vertical face."
            raise StudyError("it has no width", fix, key, absolute=True)
        levels = np.array(pieces)[:, :, 1]
        from_top = (levels.max() - levels) / np.ptp(levels)
        return list(zip(pieces, from_top, strict=True))

    def _is_face_at_an_end(self, ends: Array) -> bool:
        left, right = ends[:, 0]
        return left == right and left in (self.x or ())
