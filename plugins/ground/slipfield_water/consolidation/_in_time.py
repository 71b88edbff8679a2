"""Excess pore pressure that drains away: upwards and downwards, and sideways into wick drains.

Each lift's excess decays from the moment it is placed, and the lifts add up. The shares that are
left by vertical and by radial flow multiply (Carrillo, 1942).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

import attrs
import numpy as np

from slipfield import Array, Json, Model, Section, Sketch, State
from slipfield_formulas._operations import Value
from slipfield_ground import Probe
from slipfield_water._levels import value_of
from slipfield_water.consolidation._drains import WickDrains, drawn_drains, radial_rate, zone_of
from slipfield_water.consolidation._excess import ExcessPressure
from slipfield_water.consolidation._layers import Layers, layers_at, left_after, slow_soil_on
from slipfield_water.consolidation._lifts import Programme

_LEAST_CV = 1e-20  # in m²/s. It stands for a random cv that comes out as zero or less
_DEPTHS = 400
"""Over which the degree of consolidation is averaged. They give U to 0.001 at any time."""


@attrs.frozen
class Coefficient:
    """A coefficient of consolidation: an input, or arithmetic on variables with a unit."""

    name: str
    arithmetic: str = ""
    factor: float = 1.0

    def read(self, read_input: Callable[[str], Value]) -> Value:
        """Its value in m²/s."""
        if self.arithmetic:
            return value_of(self.arithmetic, read_input) * self.factor
        return read_input(self.name)


@attrs.frozen(eq=False)
class Subsoil:
    """The soils that are slow to drain, and the ways out of them."""

    name: str
    """The key of the table that describes it."""
    cv: Mapping[str, Coefficient]
    ch: Mapping[str, Coefficient]
    drainage: str | None
    sealing: tuple[int, ...]
    """The materials that are rock, and take no water although they have no cv."""
    drains: WickDrains | None

    def slow(self, model: Model) -> list[int]:
        """The materials that have a cv, as indices."""
        return [model.materials.index(soil) for soil in self.cv]

    def layers(self, at: State) -> Layers:
        slow = self.slow(at.model)
        return at.keep("layers", lambda: layers_at(at.model.section, slow, at.points))

    def share_left(self, at: State, elapsed: Array) -> Array:
        """How much (n or 1, p) of an excess is left after a time (n or 1, 1), in s."""
        share = self._by_vertical_flow(at, elapsed)
        if self.drains:
            share = share * self._by_radial_flow(at, elapsed, self.drains)
        return share * np.isin(at.materials, self.slow(at.model))

    def _by_vertical_flow(self, at: State, elapsed: Array) -> Array:
        # Soils that touch form one layer, in which each counts as its thickness over √cv.
        layers = self.layers(at)
        above = below = np.zeros((1, len(at.points)))
        for material in layers.above:
            cv = self.cv[at.model.materials[material]].read(at.input)
            root = np.sqrt(np.maximum(cv, _LEAST_CV))
            above = above + layers.above[material] / root
            below = below + layers.below[material] / root
        if self.drainage is None:
            base = ~np.isin(layers.underlain_by, [-1, *self.sealing])
        else:
            base = np.full(len(at.points), self.drainage != "top")
        return left_after(elapsed, above, below, self.drainage != "bottom", base)

    def _by_radial_flow(self, at: State, elapsed: Array, drains: WickDrains) -> Array:
        def own(key: str) -> Array:
            return at.input(f"{self.name}.drains.{key}")

        layers = self.layers(at)
        x, y = at.points.T[:2]
        left, right, tips = zone_of(drains, at.model.section)
        served = (x >= left) & (x <= right) & (y >= tips) & np.isfinite(layers.highest)
        top = np.where(served, layers.highest, y)
        length = np.where(served, top - np.maximum(layers.lowest, tips), 0)
        depth = np.clip(top - y, 0, length)
        well = np.pi * depth * (2 * length - depth) * own("well_resistance")
        rate = radial_rate(drains, own("smear_ratio"), own("permeability_ratio"), well)
        ch = np.zeros((1, 1))
        for soil, coefficient in self.ch.items():
            in_soil = at.materials == at.model.materials.index(soil)
            ch = ch + np.maximum(coefficient.read(at.input), 0) * in_soil
        return np.exp(-rate * ch * elapsed * served)


@attrs.frozen(eq=False)
class Dissipation(ExcessPressure):
    """The excess pressure under one load, at each instant."""

    subsoil: Subsoil
    programme: Programme
    times: tuple[float, ...]

    @property
    def unfinished(self) -> list[tuple[float, Section]]:
        return self.programme.unfinished()

    def _excess(self, at: State) -> Array:
        excess, _ = self._excess_and_load(at, at.time)
        return excess

    def _excess_and_load(self, at: State, time: Array) -> tuple[Array, Array]:
        """The excess at a time (n or 1, 1), and the stress of all that is placed by then."""
        excess = load = np.zeros((1, 1))
        for start, band in zip(self.programme.starts, self.programme.bands, strict=True):
            placed = time >= start
            if placed.any():
                stress = self._final_stress(at, band) * placed
                excess = excess + stress * self.subsoil.share_left(at, np.maximum(time - start, 0))
                load = load + stress
        return excess, load

    def sketch(self, at: State) -> Iterator[Sketch]:
        yield from self.programme.sketches()
        subsoil = self.subsoil
        if subsoil.drains:
            yield from drawn_drains(subsoil.drains, at.model.section, subsoil.slow(at.model))

    def details(self, at: State) -> dict[str, Json]:
        """The mean degree of consolidation where the load is greatest, and the fill's level."""
        details: dict[str, Json] = {}
        if self.programme.fill is not None and not self.programme.outline.is_empty:
            levels = self.programme.levels(at.model.times[-1])
            details["drivers"] = [{"label": f"Top of {self.load}", "unit": "m", "points": levels}]
        column = self._heaviest_column(at)
        if column is None:
            warning = f"No soil with a cv lies under {self.load}, so it adds no pore pressure."
            return {**details, "warnings": [warning]}
        degrees = []
        for time in at.model.times:
            excess, load = self._excess_and_load(column, np.full((1, 1), time))
            degrees.append([time, float(1 - excess.sum() / load.sum()) if load.any() else None])
        x = float(column.points[0, 0])
        return {**details, "consolidation": [{"load": self.load, "x": x, "degrees": degrees}]}

    def _heaviest_column(self, at: State) -> State | None:
        """The slow soil on the vertical that is loaded most, at evenly spaced points."""
        section = at.model.section
        slow = self.subsoil.slow(at.model)
        left, _, right, _ = section.bounds
        x = np.linspace(left, right, 2 * _DEPTHS + 1)[1::2]
        tops, bottoms = slow_soil_on(section, slow, x)
        has_soil = np.isfinite(tops)
        if not has_soil.any():
            return None
        x, tops, bottoms = x[has_soil], tops[has_soil], bottoms[has_soil]
        stress = self._final_stress(_state(at, np.column_stack([x, bottoms])))[0]
        if not stress.any():
            return None
        heaviest = np.flatnonzero(stress >= 0.999 * stress.max())
        middle = heaviest[len(heaviest) // 2]
        y = np.linspace(bottoms[middle], tops[middle], 2 * _DEPTHS + 1)[1::2]
        points = np.column_stack([np.full(len(y), x[middle]), y])
        return _state(at, points[np.isin(section.material_at(points), slow)])


def _state(at: State, points: Array) -> State:
    """The same realisations at other points (p, 2)."""
    if at.cells.centres.shape[1] == 3:
        points = np.column_stack([points, np.zeros(len(points))])
    return Probe(at.model, at.cells, points).at(at)
