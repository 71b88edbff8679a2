"""Running a batch through the SIMD lanes, each lane refilled as its realisation finishes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import attrs
import numpy as np
from numpy.typing import NDArray

from slipfield import Array, Indices, Status
from slipfield_fe.collapse._lanes import LANES
from slipfield_fe.collapse._strengths import Soil

ROUND = 5
"""Iterations between two looks at the lanes. Every lane starts at the start of a round."""


@attrs.frozen(eq=False)
class Cases:
    """The strengths and loads of n realisations. A first axis of one is shared by them all."""

    size: int
    soil: Soil
    forces: Array
    """Nodal forces (n or 1, p, d)."""
    limits: Array
    """What each point of the bars can carry (n or 1, b)."""


def row(values: Array, index: int) -> Array:
    """One realisation's row of an array that may be shared."""
    return values[index % len(values)]


class Flow(NamedTuple):
    """A mechanism's plastic flow, integrated over each element (m,)."""

    slip: Array
    """∫ λ cos φ: the dissipation's derivative by the reduced c."""
    opening: Array
    """Its derivative by the reduced tensile strength."""
    pressed: Array
    """Slip times the normal stress: its derivative by the reduced tan φ."""
    sheared: Array
    """Slip times the shear stress: the dissipation itself."""
    normal: Array
    """About the normal stress at which the element would slip, whether or not it does."""

    @property
    def strain(self) -> Array:
        return self.slip + self.opening


@attrs.frozen(eq=False)
class Collapse:
    """How one realisation collapses."""

    fs: float
    status: Status
    iterations: int
    motion: Array
    """The mechanism's value of each unknown."""
    flow: Flow | None = None
    pulls: Array | None = None
    """The stretch and the force (b, 2) at each point of the bars."""


class Worker(Protocol):
    """An algorithm's lanes."""

    def start(self, lanes: Indices, indices: Indices) -> None:
        """Put a realisation in each of these lanes."""

    def advance(self) -> NDArray[np.bool_]:
        """Run a round or more, and say which lanes have finished."""

    def finish(self, lanes: Indices) -> list[Collapse]:
        """Read finished lanes."""


def run_lanes(worker: Worker, count: int) -> Iterator[tuple[int, Collapse]]:
    """Each realisation's number and result, in the order in which they finish."""
    holds: Indices = np.full(LANES, -1)
    started = 0
    while started < count or (holds >= 0).any():
        if len(free := np.flatnonzero(holds < 0)[: count - started]):
            holds[free] = started + np.arange(len(free))
            worker.start(free, holds[free])
            started += len(free)
        if len(done := np.flatnonzero(worker.advance() & (holds >= 0))):
            yield from zip(holds[done].tolist(), worker.finish(done), strict=True)
            holds[done] = -1
