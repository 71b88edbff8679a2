"""The joints as straight pieces, with their strength at nodes along each."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import shapely

from slipfield import Array, Batch, Cells, Indices, Model, State
from slipfield_geometry._verticals import runs
from slipfield_ground import Probe
from slipfield_lem.slices import _records as r
from slipfield_lem.slices.section._frame import Frame

UPRIGHT = 1e-3
"""Run over rise. A joint as steep as this that reaches the ground is a crack behind the slide."""
_STEPS = 100  # across the section, for a strength that follows the stress. A field gets more.
_STRAIGHT = 1e-3  # of the nearness: a corner that turns less is only rounding


def nearness(model: Model) -> float:
    """How near to a joint a base counts as lying on it, in m."""
    left, bottom, right, top = model.section.bounds
    return r.MARGIN * max(right - left, top - bottom)


def pieces_of(model: Model) -> tuple[Array, Indices]:
    """The ends (j, 2, 2) of the joints' straight pieces in the soil, and the joint of each."""
    pieces, owners = [np.empty((0, 2, 2))], []
    near = nearness(model)
    for number, joint in enumerate(model.joints):
        given = np.stack([joint.points[:-1], joint.points[1:]], axis=1)
        x, y = given.mean(axis=1).T
        beside = [model.section.ground_level(x + shift) for shift in (-near, 0, near)]
        buried = given[y <= np.max(beside, axis=0) + near]
        for stretch in shapely.get_parts(shapely.line_merge(shapely.multilinestrings(buried))):
            corners = shapely.get_coordinates(stretch.simplify(_STRAIGHT * near))
            pieces.append(np.stack([corners[:-1], corners[1:]], axis=1))
            owners += [number] * (len(corners) - 1)
    return np.concatenate(pieces), np.array(owners, int)


def leaning(points: Array, hair: float) -> Array:
    """A line (k, 2) with x strictly rising: it loses repeated points, and upright pieces lean."""
    kept = [points[0]]
    for x, y in points[1:]:
        last_x, last_y = kept[-1]
        if math.hypot(max(x - last_x, 0), y - last_y) > r.SLIVER * hair:
            least_run = 0.1 * UPRIGHT * abs(y - last_y) + 2 * hair
            kept.append(np.array([max(x, last_x + least_run), y]))
    return np.array(kept)


class Joints:
    """Reads the strength of a model's joints. Each node stands for an equal part of its piece.

    Attributes
    ----------
    owners
        The joint (j,) to which each piece belongs.
    are_random
        Whether any input of theirs is.
    points, reach
        The nodes (nodes, 2), and how far along x and y each has any effect.
    probes
        For each joint, at its own nodes.
    """

    def __init__(self, model: Model, cells: Cells) -> None:
        self._model = model
        self.are_random = any(name.startswith("joints.") for name in model.random)
        self._ends, self.owners = pieces_of(model)
        step = nearness(model) / r.MARGIN / _STEPS
        if model.spatial & model.random:
            step = min(step, float(cells.sizes.min()) / 2)
        starts, spans = self._ends[:, 0], self._ends[:, 1] - self._ends[:, 0]
        self._counts = np.ceil(np.hypot(*spans.T) / step).astype(int)
        self._firsts = np.cumsum(self._counts) - self._counts
        piece, place = runs(self._counts)
        steps = spans[piece] / self._counts[piece, None]
        self.points = starts[piece] + (place[:, None] + 0.5) * steps
        self.reach = np.abs(steps) + nearness(model)
        self._nodes = [self.owners[piece] == number for number in range(len(model.joints))]
        self.probes = [Probe(model, cells, self.points[own]) for own in self._nodes]

    def rows(self, frame: Frame) -> Array:
        """:attr:`Terrain.joints`."""
        ends = frame.local(self._ends)
        run, rise = (ends[:, 1] - ends[:, 0]).T
        backwards = np.where(np.abs(run) > frame.hair, run < 0, rise > 0)
        ends[backwards] = ends[backwards, ::-1]
        counts = np.where(backwards, -self._counts, self._counts)
        return np.column_stack([ends.reshape(-1, 4), np.hypot(run, rise), self._firsts, counts])

    def read(self, batch: Batch) -> Array:
        """c and tan φ (n or 1, nodes, 2)."""
        pairs = zip(self.probes, self._model.joints, strict=True)
        strengths = [probe.at(batch).joint_strength(joint.name) for probe, joint in pairs]
        rows = max(len(values) for both in strengths for values in both)
        table = np.empty((rows, len(self.points), 2))
        for own, (cohesion, tan_phi) in zip(self._nodes, strengths, strict=True):
            table[:, own, 0], table[:, own, 1] = cohesion, tan_phi
        return table

    def weighted(self, number: int, weights: Array) -> Callable[[State], Array]:
        """One joint's c and tan φ times ``weights`` (n, nodes, 2), as a function of the state."""
        own = weights[:, self._nodes[number]]

        def change(at: State) -> Array:
            cohesion, tan_phi = at.joint_strength(self._model.joints[number].name)
            return own[..., 0] * cohesion + own[..., 1] * tan_phi

        return change
