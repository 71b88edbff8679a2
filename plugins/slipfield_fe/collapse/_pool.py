"""Running a batch through the SIMD lanes, each lane refilled as its realisation finishes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol

import attrs
import numpy as np
from numpy.typing import NDArray

from slipfield import Array, Batch, Indices, Status
from slipfield_fe.collapse._lanes import LANES

ROUND = 5
"""Iterations between two looks at the lanes. Every lane starts at the start of a round."""


@attrs.frozen(eq=False)
class Cases:
    """The strengths and loads of n realisations. A first axis of one is shared by them all."""

    size: int
    cohesion: Array
    tan_phi: Array
    tan_psi: Array
    forces: Array
    """Nodal forces (n or 1, p, d)."""

    @classmethod
    def of(cls, batch: Batch, forces: Array) -> Cases:
        tan_phi = batch.soil("tan_phi")
        tan_psi = np.minimum(np.tan(np.radians(batch.soil("dilation_angle"))), tan_phi)
        return cls(batch.size, batch.soil("cohesion"), tan_phi, tan_psi, forces)

    def weakened(self, kept: Array) -> Cases:
        """The same loads on a share ``kept`` (m,) of each element's strength."""
        cohesion, tan_phi, tan_psi = (kept * x for x in (self.cohesion, self.tan_phi, self.tan_psi))
        return Cases(self.size, cohesion, tan_phi, tan_psi, self.forces)

    def soil(self, unit: float) -> Array:
        """c / ``unit``, tan φ and tan ψ as (n or 1, m, 3), within the range of float32."""
        parts = np.minimum(self.cohesion / unit, 1e12), self.tan_phi, self.tan_psi
        return np.stack(np.broadcast_arrays(*parts), axis=2, dtype=np.float32)


def row(values: Array, index: int) -> Array:
    """One realisation's row of an array that may be shared."""
    return values[index % len(values)]


@attrs.frozen(eq=False)
class Collapse:
    """How one realisation collapses."""

    fs: float
    status: Status
    iterations: int
    motion: Array
    """The mechanism's value of each unknown."""
    slip: Array | None = None
    """Each element's integrals (m, 2) of plastic slip, and of slip times the normal stress."""


class Worker(Protocol):
    """An algorithm's lanes."""

    def start(self, lane: int, index: int) -> None:
        """Put a realisation in a lane."""

    def advance(self) -> NDArray[np.bool_]:
        """Run a round or more, and say which lanes have finished."""

    def finish(self, lane: int) -> Collapse:
        """Read a finished lane."""


def run_lanes(worker: Worker, count: int) -> Iterator[tuple[int, Collapse]]:
    """Each realisation's number and result, in the order in which they finish."""
    holds: Indices = np.full(LANES, -1)
    waiting = iter(range(count))
    while True:
        for lane, index in zip(np.flatnonzero(holds < 0).tolist(), waiting, strict=False):
            worker.start(lane, index)
            holds[lane] = index
        if (holds < 0).all():
            return
        for lane in np.flatnonzero(worker.advance() & (holds >= 0)).tolist():
            yield int(holds[lane]), worker.finish(lane)
            holds[lane] = -1
