"""The nodes at which the methods of slices ask for the water's pressure, and what it lifts."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from slipfield import Array, Batch, Cells, Indices, Model
from slipfield._types import Mask
from slipfield_geometry._verticals import runs
from slipfield_ground import Probe, State
from slipfield_lem._uplift import UPLIFT_SLACK
from slipfield_lem.slices import _records as r
from slipfield_lem.slices.section._terrain import Strips, across

_SHORE_COLUMNS = 32  # ru's pressure bends at the edge of a pond, wherever that comes to lie
_MOST_NODES = 60_000  # about, which keeps a realisation's pressures to half a megabyte


class Lattice:
    """A row of nodes on the ground, then rows and columns in each layer of each strip.

    Making it writes their places into the strips. A node is read just inside its own strip, so the
    pressure may jump from one strip to the next, as at a vertical step in the water table.

    Attributes
    ----------
    points
        The nodes (nodes, 2), in the user's coordinates.
    ponds
        Which of them are on the ground.
    materials
        The material at each, or under it.
    reach
        How far (nodes, 2) along x and y a node's pressure has any effect.
    probes
        At the nodes: one for each state of the water.
    """

    def __init__(self, model: Model, cells: Cells, strips: Strips) -> None:
        edges, layers, strip, hair = strips.edges, strips.layers, strips.strip, strips.frame.hair
        xs, ground = edges[:, r.X], edges[:, r.GROUND]
        width, rise = strips.widths, np.diff(ground)
        bottom, top = strips.spans
        thickness = (top - bottom).max(axis=1)
        columns, rows = _divisions(model, cells, strips, thickness)

        # Number the nodes on the ground, and then those in the soil, column by column.
        pond_strip, pond_column = runs(columns + 1)
        layer, place = runs((columns[strip] + 1) * (rows + 1))
        column, row = np.divmod(place, rows[layer] + 1)
        edges[:-1, r.COLUMNS] = columns
        edges[:-1, r.POND_NODE] = np.flatnonzero(pond_column == 0)
        layers[:, r.ROWS] = rows
        layers[:, r.NODE] = len(pond_strip) + np.flatnonzero(place == 0)
        k = np.concatenate([pond_strip, strip[layer]])  # each node's strip
        owner = np.concatenate([strips.first_layer[pond_strip], layer])  # and its layer
        self.ponds = np.arange(len(k)) < len(pond_strip)
        in_soil = ~self.ponds

        share = np.concatenate([pond_column, column]) / columns[k]
        surface = ground[k] + share * rise[k]
        low, high = across(bottom[layer], share[in_soil]), across(top[layer], share[in_soil])
        y = np.concatenate([surface[self.ponds], low + (high - low) * row / rows[layer]])
        inset = np.minimum(hair, width / 2)[k]
        x = xs[k] + np.clip(share * width[k], inset, width[k] - inset)
        # On a vertical face, the pond is read in front of it and the pore pressure behind it.
        vertical = (width <= r.FACE_WIDTH * hair) & (np.abs(rise) > 1e3 * width)
        foot = np.where(rise < 0, xs[1:], xs[:-1])
        outwards = -np.sign(rise)[k] * np.where(self.ponds, hair, -hair)
        x = np.where(vertical[k], foot[k] + outwards, x)
        self.points = strips.frame.world(np.column_stack([x, y]))
        self.materials = layers[owner, r.MATERIAL].astype(int)

        column_width = width / columns
        row_height = thickness / rows + np.abs(layers[:, r.DIP]) * column_width[strip]
        upright_reach = np.abs(rise / columns)[k] + row_height[owner]
        self.reach = np.column_stack([column_width[k], np.where(self.ponds, np.inf, upright_reach)])

        states = [None, "drawdown"] if "drawdown" in model.features else [None]
        self.probes = [Probe(model, cells, self.points, self.materials, water=s) for s in states]
        # A pond's pressure is given for the ground's own level, and on a face a node lies below it.
        below_ground = model.section.ground_level(self.points[:, 0]) - self.points[:, 1]
        self._below_pond = model.water_weight * below_ground

        # What the check for uplift needs.
        depth = surface - y
        self._hydrostatic = model.water_weight * depth
        self._strip, self._from_edge = k, share * width[k]
        self._checked = in_soil & ~vertical[k] & (depth > r.SLIVER * hair)
        self._checked &= layers[owner, r.SOLID] == 0
        lowest = row == 0
        self._on_underside = np.flatnonzero(in_soil)[lowest]
        own_strip = k[self._on_underside]
        at_side = (column[lowest] == 0) | (column[lowest] == columns[own_strip])
        carried = column_width[own_strip] * np.where(at_side, 0.5, 1) * ~vertical[own_strip]
        # The width (nodes on undersides, bodies) of each body that each of those nodes stands for.
        self._widths = np.zeros((len(carried), strips.bodies.max() + 1))
        self._widths[np.arange(len(carried)), strips.bodies[layer[lowest]]] = carried

    def pressure(self, state: State) -> Array:
        """The pressure (n or 1, nodes) in one state of the water."""
        return np.where(self.ponds, state.pond + self._below_pond, state.pore_pressure)

    def weighted(self, weights: Array) -> Callable[[State], Array]:
        """The pressure times ``weights``, as a function of the state."""
        return lambda state: weights * self.pressure(state)

    def read(self, batch: Batch, loads: Array) -> tuple[Array, Mask, Mask]:
        """The pressures (n or 1, states, nodes), and where soil heaves and where it floats (n,)."""
        states = [probe.at(batch) for probe in self.probes]
        pressures = [self.pressure(state) for state in states]
        heaves, floats = np.zeros((2, batch.size), bool)
        for state in states:
            heaving, floating = self._lifted(state, loads)
            heaves |= heaving.any(axis=1)
            floats |= floating.any(axis=1)
        return np.stack(np.broadcast_arrays(*pressures), axis=1), heaves, floats & heaves

    def floating(self, batch: Batch, loads: Array) -> Mask:
        """The nodes at which soil floats, in a batch of one."""
        found = np.zeros(len(self.points), bool)
        for probe in self.probes:
            _, floating = self._lifted(probe.at(batch), loads)
            found |= floating[0]
        return found

    def _lifted(self, state: State, loads: Array) -> tuple[Mask, Mask]:
        """The nodes (n or 1, nodes) at which soil heaves, and those at which it floats.

        Soil heaves where the water lifts more than the weight and the ``loads`` above. It floats
        if buoyancy alone does so under a whole body of soil, or by more than the soil can carry in
        tension, c / tan φ.
        """
        lift = state.pore_pressure - state.total_stress - UPLIFT_SLACK * state.overburden
        heaving = (lift > 0) & self._checked
        if not heaving.any():
            return heaving, heaving
        if (loads == loads[:1]).all():  # then one row serves, unless the water differs
            loads = loads[:1]
        lift = lift - loads[:, self._strip, r.DOWN_AT_EDGE]
        lift -= loads[:, self._strip, r.DOWN_RATE] * self._from_edge
        heaving = (lift > 0) & self._checked

        still_water = np.maximum(state.pond, 0) + self._hydrostatic
        buoyancy = lift - np.maximum(state.pore_pressure - still_water, 0)
        cohesion, tan_phi = state.strength()
        floating = (buoyancy * tan_phi > cohesion) & self._checked
        buoyant_bodies = buoyancy[:, self._on_underside] @ self._widths > 0
        floating[:, self._on_underside] |= buoyant_bodies @ (self._widths.T > 0)
        return heaving, floating


def _divisions(
    model: Model, cells: Cells, strips: Strips, thickness: Array
) -> tuple[Indices, Indices]:
    """How many columns each strip has, and how many rows each layer."""
    width = strips.widths
    spacing = model.water_spacing
    has_ru = "ru" in model.features
    if has_ru and len(cells) > len(model.materials):  # the pressure follows each cell's weight
        spacing = min(spacing, float(cells.sizes.max()))
    area = thickness @ width[strips.strip]
    spacing = max(spacing, float(np.sqrt(area / _MOST_NODES)))
    columns = np.maximum(np.ceil(width / spacing), 1)
    rows = np.maximum(np.ceil(thickness / spacing), 1)
    if has_ru and model.features & {"water", "pore_pressure"}:
        columns = np.maximum(columns, np.ceil(_SHORE_COLUMNS * width / width.max()))
    return columns.astype(int), rows.astype(int)
