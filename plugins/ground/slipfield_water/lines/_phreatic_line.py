"""Pore pressure from a water table, and from the line of a head."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from slipfield import Array, Sketch, State
from slipfield_water._levels import Profile

_ON_THE_GROUND = 1e-3
"""In m. A table that is typed to the millimetre may miss the ground by this."""


@attrs.frozen(kw_only=True, eq=False)
class PhreaticLine:
    """A water table: u = γw h, or γw h cos²θ if it is ``corrected``."""

    line: Profile
    corrected: bool = False
    corrected_on_ground: bool = True
    """Whether the correction also holds where the line lies on the ground."""
    extend: bool = True
    """Whether it runs level past its ends. If not, it gives no pressure there."""
    role: str = "main"
    """``"main"`` for the study's own water, or ``"stage"`` for the level after a drawdown."""

    spacing = np.inf

    @property
    def kinks(self) -> tuple[Array, ...]:
        return (self.line.points,)

    def level(self, at: State) -> Array:
        """Its y (n or 1, p) above each point, in m."""
        return self.line.level(at) + self._offset(at)

    def water_pressure(self, at: State) -> Array:
        y = at.points[:, 1]
        level = self.line.level(at)
        pressure_head = level + self._offset(at) - y
        if self.corrected:
            slope = self.line.steepness(at)
            if not self.corrected_on_ground:
                on_the_ground = abs(level - (y + at.depth)) < _ON_THE_GROUND
                slope = np.where(on_the_ground, 0, slope)
            pressure_head = pressure_head / (1 + slope**2)
        return self.pressure_of(at, pressure_head)

    def pond(self, at: State) -> Array:
        return self.pressure_of(at, self.level(at) - at.points[:, 1] - at.depth)

    def sketch(self, at: State) -> Iterator[Sketch]:
        left, _, right, _ = at.model.sections[0].bounds
        points = self.line.across(left, right) if self.extend else self.line.points
        if self.role == "main":
            raised = points + np.array([0, self._offset(at).item()])
            yield Sketch(kind="water", points=raised, label="Water table")
        else:
            yield Sketch(kind="head", points=points, label="After drawdown")

    def pressure_of(self, at: State, pressure_head: Array) -> Array:
        """The pressure in kPa of a head of water in m, or none where the line has ended."""
        if not self.extend:
            x = at.points[:, 0]
            first, last = self.line.points[[0, -1], 0]
            pressure_head = np.where((x >= first) & (x <= last), pressure_head, 0)
        return at.model.water_weight * pressure_head

    def _offset(self, at: State) -> Array:
        return at.input("water.offset") if self.role == "main" else np.zeros((1, 1))


@attrs.frozen(kw_only=True, eq=False)
class PiezometricLine:
    """The level to which water would rise in a standpipe. It makes no pond."""

    name: str
    line: Profile

    spacing = np.inf

    @property
    def kinks(self) -> tuple[Array, ...]:
        return (self.line.points,)

    def level(self, at: State) -> Array:
        """Its y (n or 1, p) above each point, in m."""
        return self.line.level(at)

    def water_pressure(self, at: State) -> Array:
        return at.model.water_weight * (self.level(at) - at.points[:, 1])

    def sketch(self, at: State) -> Iterator[Sketch]:
        left, _, right, _ = at.model.sections[0].bounds
        yield Sketch(kind="head", points=self.line.across(left, right), label=self.name)
