"""Seepage as a source of pore pressure. The numerical code loads on first use."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, cast

import attrs
import numpy as np
import shapely

from slipfield import Array, Json, Sketch, State
from slipfield_files._measures import time_in_words
from slipfield_ground import Probe
from slipfield_water.seepage._domain import Boundary, Domain
from slipfield_water.series._schedule import values_at

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from slipfield_water.seepage._flow import Change, Flow
    from slipfield_water.seepage._network import Solution
    from slipfield_water.seepage.transient._flow import TransientFlow

_UNSOLVED = "The seepage did not converge, so its pore pressures are not used."
_CONFINED = (
    "The seepage has no exit face and no unsaturated curve, so all the soil conducts in full, "
    "although the pressure is negative in part of it. For a free surface, give exit_faces."
)
_PRESSING = (
    "Seepage presses against ground that is closed. Unless a lining or a structure covers it, "
    "give an exit face there, or carry the head's line further up the slope."
)
_DRIVERS = {
    "head": ("Level", "m"),
    "pressure": ("Pressure head", "m"),
    "flux": ("Inflow", "m/s"),
    "rain": ("Rain", "m/s"),
}
MESH_SCALE = "seepage.mesh_scale"
"""A value in a batch, as the instant is. With it, any solver reads the water of another mesh."""
FINER, COARSER = 0.5, 2.0
"""The values that it may have: that mesh's element size, over the study's."""
_MOST_MESH_ERROR = 0.1
"""In the mean change of head, beyond which a warning is given."""


@attrs.frozen(slots=False)
class SeepageSource:
    """The pore pressure, ponds and outputs of the study's seepage."""

    domain: Domain
    raised: tuple[str, ...] = ()
    """The keys of the boundaries that have risen to the surface of a fill."""

    outputs = ("flow", "exit_gradient")

    @property
    def flow(self) -> Flow:
        from slipfield_water.seepage._flows import flow_of

        return flow_of(self.domain)

    @property
    def spacing(self) -> float:
        return self.domain.size

    @property
    def kinks(self) -> tuple[Array, ...]:
        lines = [bed for _, bed in self._beds]
        for wall in self.domain.cutoffs:
            lines += [_left_to_right(np.array(piece)) for piece in pairwise(wall)]
        return tuple(lines)

    @cached_property
    def _beds(self) -> list[tuple[Boundary, Array]]:
        """Each stretch (k, 2) of the ground that has a head, from left to right."""
        ground = shapely.LineString(self.domain.ground)
        beds = []
        for boundary in self.domain.boundaries:
            if boundary.kind != "head":
                continue
            line = np.array(boundary.line)
            middles = shapely.points((line[1:] + line[:-1]) / 2)
            on_ground = shapely.dwithin(ground, middles, 1e-6 * self.domain.size)
            arrives_or_leaves = np.flatnonzero(np.diff(np.pad(on_ground, 1)))
            for first, last in arrives_or_leaves.reshape(-1, 2):
                beds.append((boundary, _left_to_right(line[first : last + 1])))
        return beds

    def heads(self, at: State) -> Array:
        """Total head (n or 1, p), in m."""
        read = self._interpolation(at)
        return np.array([read @ solution.heads for solution in self._flow_of(at).solutions(at)])

    def _flow_of(self, at: State) -> Flow:
        scale = at.input(MESH_SCALE, 1.0)[0, 0]
        if scale == FINER:
            return self.flow.finer
        return self.flow.coarser if scale == COARSER else self.flow

    def adjoint(self, at: State, by_pressure: Array) -> Iterator[tuple[Probe, Change]]:
        by_head = at.model.water_weight * by_pressure
        return self._flow_of(at).adjoint(at, (self._interpolation(at).T @ by_head.T).T)

    def _interpolation(self, at: State) -> csr_array:
        flow = self._flow_of(at)
        key = "interpolation", flow.domain.size
        return at.keep(key, lambda: flow.network.mesh.interpolation(at.points))

    def water_pressure(self, at: State) -> Array:
        return at.model.water_weight * (self.heads(at) - at.points[:, 1])

    def pond(self, at: State) -> Array:
        (left, _), (right, _) = self.domain.ground[0], self.domain.ground[-1]
        x = np.clip(at.points[:, 0], left, right)
        level = np.full((1, 1), -np.inf)
        for boundary, bed in self._beds:
            over_bed = (x >= bed[0, 0]) & (x <= bed[-1, 0])
            level = np.maximum(level, np.where(over_bed, boundary.schedule.read(at), -np.inf))
        depth = np.where(level == -np.inf, 0, level - at.points[:, 1] - at.depth)
        return at.model.water_weight * depth

    def findings(self, at: State) -> tuple[dict[str, Array], dict[str, Array]]:
        flow = self._flow_of(at)
        confined = self.domain.confined
        y = flow.network.mesh.points[:, 1]
        inflows, gradients, stray_heads = [], [], []
        for solution in flow.solutions(at):
            inflows.append(solution.inflow)
            gradients.append(flow.exits.gradients(solution).max(initial=0))
            # Confined flow should have no suction, and free flow no pressure under closed ground.
            if confined:
                stray_heads.append((y - solution.heads).max())
            else:
                stray_heads.append(flow.exits.pressing(solution))
        outputs = {"flow": np.array(inflows), "exit_gradient": np.array(gradients)}
        warning = _CONFINED if confined else _PRESSING
        flags = {
            warning: np.array(stray_heads) > self.domain.exit_depth,
            _UNSOLVED: np.isnan(inflows),
        }
        return outputs, flags

    def sketch(self, at: State) -> Iterator[Sketch]:
        from slipfield_water.seepage._flow_net import flow_net

        for boundary, bed in self._beds:
            head = boundary.schedule.read(at)[0, 0]
            low = shapely.box(bed[0, 0] - 1, bed[:, 1].min() - 1, bed[-1, 0] + 1, head)
            for part in shapely.get_parts(shapely.line_merge(low & shapely.LineString(bed))):
                left, bottom, right, _ = part.bounds
                if bottom < head:
                    level = np.array([[left, head], [right, head]])
                    yield Sketch(kind="water", points=level, label="Phreatic line")
        for wall in self.domain.cutoffs:
            yield Sketch(kind="line", points=np.array(wall), label="Cut-off")
        for boundary in self.domain.boundaries:
            if boundary.kind == "drain":
                yield Sketch(kind="line", points=np.array(boundary.line), label="Drain")
        yield from flow_net(self.flow.network, self._drawn(at))

    def _drawn(self, at: State) -> Solution:
        return self.flow.at_means(at)


@attrs.frozen(slots=False)
class TransientSource(SeepageSource):
    """The same at each instant of a period."""

    noise = 1e-5
    """The scatter of the pressures as an input moves a little, from the choice of steps."""

    @property
    def flow(self) -> TransientFlow:
        return cast("TransientFlow", super().flow)

    @property
    def times(self) -> tuple[float, ...]:
        return self.domain.times

    @property
    def spacing(self) -> float:
        """Half an element, since the mesh is refined near the ground."""
        return self.domain.size / 2

    @property
    def batch_size(self) -> int:
        """The most realisations whose histories can all be kept."""
        return self.flow.room(2 * len(self.times))

    def _drawn(self, at: State) -> Solution:
        return next(self.flow.solutions(at))

    def details(self, at: State) -> dict[str, Json]:
        """The water balance up to the last instant, the series, and the size of the solve."""
        flow, last = self.flow, max(at.model.times or self.times)
        history = next(flow.histories(at))
        series = [each for each in self.domain.boundaries if len(each.schedule.points) > 1]
        rain = [each for each in self.domain.boundaries if each.kind == "rain"]
        return {
            "water_balance": history.balance(last),
            "drivers": [_driver(each, last) for each in dict.fromkeys([*rain, *series])],
            "transient": {
                "nodes": len(flow.network.y),
                "steps": history.steps,
                "mesh_error": flow.mesh_error,
            },
            "warnings": list(self._warnings(history.unsolved_from)),
        }

    def _warnings(self, unsolved_from: float | None) -> Iterator[str]:
        if unsolved_from == 0:
            yield "The steady flow at time 0 did not converge. Try another seepage.initial."
        elif unsolved_from is not None:
            yield f"The seepage did not converge on the way to {time_in_words(unsolved_from)}."
        if self.flow.mesh_error > _MOST_MESH_ERROR:
            yield (
                "A wetting front is thinner than the seepage mesh can follow: the changes of head "
                f"may be wrong by {self.flow.mesh_error:.0%}. Compare FS with "
                f"seepage.element_size = {self.domain.size / 2:.2g}."
            )


def _driver(boundary: Boundary, until: float) -> dict[str, Json]:
    """A boundary's series from time 0 to the last instant, to be drawn."""
    points = boundary.schedule.at_means
    first, last = values_at(points, np.array([0, until]))
    within = points[points[:, 0] < until].tolist()
    label, unit = _DRIVERS[boundary.kind]
    if boundary.kind != "rain":
        label += f" ({boundary.key.removeprefix('seepage.')})"
    return {"label": label, "unit": unit, "points": [[0.0, first], *within, [until, last]]}


def _left_to_right(line: Array) -> Array:
    return line[::-1] if line[0, 0] > line[-1, 0] else line
