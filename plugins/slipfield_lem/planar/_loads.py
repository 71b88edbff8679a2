"""What bears on the wedge besides its weight: supports, surcharges and water."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import attrs
import numpy as np

from slipfield import Array, Model
from slipfield_lem.planar._profile import TOLERANCE, Profile


class FaceLoad(NamedTuple):
    """A load on the face, for each unit of its input. Every wedge carries all of it."""

    input: str
    down: float
    out: float
    rise: float
    """How much of the face's height it covers, in m."""


class CrestLoad(NamedTuple):
    """A vertical load between two setbacks, for each unit of its input."""

    input: str
    start: float
    stop: float
    first: float
    """Force for each unit of setback, at the start."""
    last: float

    def carried(self, setback: Array) -> Array:
        """The part that rests on the wedges with these setbacks."""
        width = np.clip(setback, self.start, self.stop) - self.start
        return width * (
            self.first + (self.last - self.first) * width / (self.stop - self.start) / 2
        )


def sort_loads(model: Model, profile: Profile) -> tuple[list[FaceLoad], list[CrestLoad]]:
    """The loads on the face and on the crest. Those beyond the toe rest on no wedge."""
    face, crest, height = [], [], profile.height
    for load in model.ground_loads:
        ends = profile.local(load.ends)
        levels, support = ends[:, 1] / height, load.input.startswith("supports.")
        if not support and levels.min() > 1 - TOLERANCE:
            order = np.argsort(ends[:, 0])
            setbacks = ends[order, 0] / height - profile.gradient
            if setbacks[1] > setbacks[0]:
                crest.append(CrestLoad(load.input, *setbacks, *-load.traction[order, 1] * height))
        elif support or levels.max() > TOLERANCE or ends[:, 0].mean() > 0:
            x, y = load.traction.mean(axis=0) * math.dist(*ends)
            face.append(FaceLoad(load.input, -y, -x * profile.inward, float(np.ptp(ends[:, 1]))))
    return face, crest


@attrs.frozen(kw_only=True, eq=False)
class Phreatic:
    """The water table from the toe inwards, in local coordinates over the slope's height."""

    pieces: tuple[tuple[float, float, float, float], ...]
    """Each straight piece's start, stop, level at its start, and slope."""
    scale: float
    """γw H², which turns a mean head into a force."""

    @classmethod
    def of(cls, model: Model, profile: Profile) -> Phreatic | None:
        """The model's water table, if it has one."""
        if model.water is None:
            return None
        points = (profile.local(model.water.points) / profile.height)[:: profile.inward]
        pieces = [(0.0, points[0, 0], points[0, 1], 0.0)]
        for (start, level), (stop, next_level) in pairwise(points):
            if stop > start:
                slope = (next_level - level) / (stop - start)
                pieces.append((max(start, 0), stop, level - slope * min(start, 0), slope))
        pieces.append((max(points[-1, 0], 0), math.inf, points[-1, 1], 0.0))
        return cls(
            pieces=tuple(piece for piece in pieces if piece[1] > 0),
            scale=model.water.unit_weight * profile.height**2,
        )

    def thrust(self, offset: Array, start: tuple[float, float], run: Array, rise: float) -> Array:
        """H times the mean water pressure along a line, exactly, in kN/m.

        The line goes ``run`` inwards and ``rise`` up from ``start``; ``offset`` raises the table.
        """
        run = np.maximum(run, 1e-100)
        total = np.zeros(np.broadcast_shapes(offset.shape, run.shape))
        for first, last, level, slope in self.pieces:
            near, far = (np.clip((x - start[0]) / run, 0, 1) for x in (first, last))
            head = offset + (level + slope * (start[0] - first) - start[1])
            change = slope * run - rise
            total += (far - near) * _positive_mean(head + change * near, head + change * far)
        return self.scale * total


def _positive_mean(first: Array, last: Array) -> Array:
    """The mean of max(h, 0) where h runs linearly between two values."""
    wet = np.maximum(first, 0) + np.maximum(last, 0)
    return wet / 2 * (wet / np.maximum(np.abs(first) + np.abs(last), np.finfo(float).tiny))
