"""What an algorithm is given for each realisation, and what it finds."""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np

from slipfield import Array, Indices, Status
from slipfield._types import Mask
from slipfield_fe.joints._joints import JointStrength, Sliding
from slipfield_fe.strength._soil import Soil, rows_of

_TRACE = 1e-3  # of the joints' movement: so little yield in the soil is the iteration's noise


@attrs.frozen(eq=False)
class Cases:
    """The strengths and loads of n realisations. A first axis of one is shared by them all."""

    size: int
    soil: Soil
    forces: Array
    """Nodal forces (n or 1, p, d)."""
    limits: Array
    """What each point of the bars and the beams can carry (n or 1, b)."""
    joints: JointStrength = attrs.field(factory=JointStrength.none)

    @property
    def unknown(self) -> Mask:
        """Which cases (n,) have a NaN. A kernel's comparisons would take it for no limit at all."""
        soil = self.soil
        strengths = (soil.cohesion, soil.tan_phi) if soil.lines is None else (soil.lines,)
        of_joints = self.joints.cohesion, self.joints.tan_phi
        unknown = np.zeros(self.size, bool)
        for values in (*strengths, *of_joints, soil.tan_psi, self.forces, self.limits):
            least = values.reshape(len(values), -1).min(axis=1, initial=0)
            unknown |= np.isnan(least)
        return unknown

    def braced(self, extra: Array) -> Cases:
        """With this much (n, m) more cohesion in each cell, and in the joints beside it."""
        return attrs.evolve(self, soil=self.soil.braced(extra), joints=self.joints.braced(extra))

    def rows(self, chosen: list[int]) -> Cases:
        """These realisations alone."""
        forces, limits = rows_of(self.forces, chosen), rows_of(self.limits, chosen)
        return Cases(len(chosen), self.soil.rows(chosen), forces, limits, self.joints.rows(chosen))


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
    parting: Array
    """Half of the slip and the gap of each joint beside the element."""

    @property
    def yielding(self) -> Array:
        """The soil's own slip and cracking."""
        return self.slip + self.opening

    @property
    def strain(self) -> Array:
        """Those, and the movement of the joints."""
        return self.yielding + self.parting

    def busiest(self, share: float) -> Indices:
        """The fewest elements that hold this share of the strain, the most strained first."""
        ranked = np.argsort(-self.strain, kind="stable")
        totals = np.cumsum(self.strain[ranked])
        return ranked[: np.searchsorted(totals, share * totals[-1]) + 1]


@attrs.frozen(eq=False)
class Collapse:
    """How one realisation collapses. Its flow, pulls and sliding need ``detail``."""

    fs: float
    status: Status
    iterations: int
    motion: Array
    """The mechanism's value of each unknown."""
    _flow: Flow | None = None
    _pulls: Array | None = None
    _sliding: Sliding | None = None
    braced: float = 0.0
    """The share of its resistance that came from bracing, and was taken out of its FS."""
    reduction: float = attrs.Factory(lambda self: self.fs, takes_self=True)
    """The F that its stresses and forces were found at. It differs from an FS that has since been
    lowered for bracing or for the dilation of joints."""

    @property
    def flow(self) -> Flow:
        """The plastic flow in each element."""
        assert self._flow is not None
        return self._flow

    @property
    def pulls(self) -> Array:
        """The stretch and the force (b, 2) at each point of the bars and the beams."""
        assert self._pulls is not None
        return self._pulls

    @property
    def sliding(self) -> Sliding:
        """The movement and the stress at each point of the joints."""
        assert self._sliding is not None
        return self._sliding

    @property
    def sheared(self) -> float:
        """The work that is done against the reduced shear strength of the soil and the joints."""
        return float(self.flow.sheared.sum() + self.sliding.dissipation.sum())

    @property
    def is_rigid(self) -> bool:
        """Whether it is known that only joints move, which any mesh represents exactly."""
        flow = self._flow
        return flow is not None and bool(flow.yielding.sum() < _TRACE * flow.parting.sum())
