"""The soil of one realisation, tabulated for the search.

The tables only rank the trials. The FS that is reported comes from the ground itself, read at each
column of the critical slide.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from slipfield import Array, Batch, Cells, Model, State, Terrain
from slipfield._types import Mask
from slipfield_columns._records import Soil
from slipfield_columns.ground._boxes import Boxes
from slipfield_columns.ground._cells import has_cohesion_gradient
from slipfield_columns.ground._site import layers_with
from slipfield_columns.kernels._bedding import bedding_of
from slipfield_ground._probe import Probe

_BEDDED_STEPS, _CURVED_STEPS = 41, 9  # inclinations, at equal steps of their sine
_USUAL_FRICTION = 0.55
"""tan φ / F in the first guess at a base's normal stress, at which a curved envelope is touched.
The tangent errs by the square of the error in that stress."""


def tangent(at: State, normal: Array) -> tuple[Array, Array]:
    """The cohesion and tan φ of the line that touches the envelope at each normal stress."""
    step = 1e-3 * normal + 1e-6
    strength = at.envelope(normal)
    tan_phi = (at.envelope(normal + step) - strength) / step
    return strength - normal * tan_phi, tan_phi


def body_forces(model: Model, at: State) -> tuple[Array, Array]:
    """The outward and the downward share (n or 1, 1) of the soil's weight that loads add."""
    outward = downward = np.zeros((1, 1))
    for load in model.body_loads:
        outward = outward + load.outward * at.input(load.input)
        downward = downward + load.downward * at.input(load.input)
    return outward, downward


class Tables:
    """Reads each realisation's :class:`Soil` at the entries of some boxes."""

    def __init__(
        self, model: Model, terrain: Terrain, cells: Cells, boxes: Boxes, loads: Mapping[str, Array]
    ) -> None:
        self._model, self._boxes, self._loads = model, boxes, loads
        self._probe = Probe(model, cells, boxes.points, boxes.materials)
        self._step = boxes.thickness / 8
        # Probes one and two steps down, which show how cohesion changes with depth.
        self._lower: list[Probe] = []
        if has_cohesion_gradient(model) or any(name.endswith(".strength") for name in model.parts):
            down = np.outer(self._step, [0, -1, 0])
            for points in (boxes.points + down, boxes.points + 2 * down):
                self._lower.append(Probe(model, cells, points, boxes.materials))

        def entries_with(capability: str) -> Mask:
            layers = layers_with(model, terrain, capability)
            return np.isin(boxes.materials, np.array(terrain.materials)[layers])

        self._solid = entries_with("impenetrable")
        self._bedded = entries_with("directional")
        self._curved = entries_with("envelope")
        if self._bedded.any():
            sines = np.linspace(-1, 1, _BEDDED_STEPS)
        elif self._curved.any():
            sines = np.linspace(-1, 1, _CURVED_STEPS)
        else:
            sines = np.zeros(1)
        self._angles = np.arcsin(sines)[:, None, None]

    def read(self, batch: Batch) -> Soil:
        """The tables for a batch of one."""
        at = self._probe.at(batch)
        entries = len(self._boxes.points)
        dip, dip_direction = bedding_of(at)
        inclination = dip + np.degrees(self._angles) if self._bedded.any() else None
        cohesion, tan_phi = at.strength(inclination)
        rise = np.zeros((1, 1))
        if self._lower:
            middle, lowest = (probe.at(batch).strength(inclination)[0] for probe in self._lower)
            # A jump, as at a phreatic line, spoils one of the two steps. The smaller is the trend.
            first, second = middle - cohesion, lowest - middle
            rise = np.where(abs(first) < abs(second), first, second) / self._step
        if self._curved.any():
            relief = np.maximum(1 + _USUAL_FRICTION * np.tan(0.95 * self._angles), 0.5)
            intercept, slope = tangent(at, at.effective_stress / relief)
            cohesion = np.where(self._curved, intercept, cohesion)
            tan_phi = np.where(self._curved, slope, tan_phi)
            rise = np.where(self._curved, 0.0, rise)

        def by_inclination(values: Array) -> Array:
            table = np.empty((len(self._angles), 1, entries))
            table[:] = np.where(self._solid, 0.0, values) if self._solid.any() else values
            return table.reshape(-1, entries)

        outward, downward = body_forces(self._model, at)
        pressures: Array = np.zeros(1)
        for name, unit in self._loads.items():
            pressures = pressures + unit * batch.scalar(name)
        return Soil(
            cohesion=by_inclination(cohesion),
            cohesion_rise=by_inclination(rise),
            tan_phi=by_inclination(tan_phi),
            unit_weight=at.overburden[0] / self._boxes.lattice.depths,
            ru=at.soil("ru", -1.0)[0],
            dip=np.radians(dip[0]) + np.zeros(entries),
            dip_direction=np.radians(dip_direction[0]) + np.zeros(entries),
            pressures=pressures,
            water_offset=float(batch.scalar("water.offset")[0]),
            outward=float(outward[0, 0]),
            downward=float(downward[0, 0]),
        )


def is_sound(soil: Soil) -> bool:
    """Whether everything in the tables is a number."""
    return bool(np.isfinite(sum(np.sum(part) for part in soil)))
