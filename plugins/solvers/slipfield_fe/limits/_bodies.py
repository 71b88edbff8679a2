"""The body of soil that a collapse moves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slipfield import Array, Status
from slipfield._types import Mask
from slipfield_fe.collapse._cases import Collapse
from slipfield_fe.mesh._element_mesh import stretches
from slipfield_fe.stiffness._system import System
from slipfield_geometry._slides import Slide, Strips

_NEARLY_ALL = 0.98  # of a mechanism's strain


def slide_of(collapse: Collapse, system: System, strips: Strips) -> Slide | None:
    """The slide of a collapse that has its flow. None if the solve broke, or nothing moves."""
    if collapse.status == Status.INVALID or collapse.fs == np.inf:
        return None
    shapes = system.points.mesh.shapes
    # A crumb moves so little that the solve's error can outweigh it, but only the crumb yields.
    # So movement counts only near yielding soil, and not in the ground between two crumbs.
    yielding = shapes.points[shapes.elements[collapse.flow.busiest(_NEARLY_ALL)]]
    near = np.zeros(len(shapes.points), bool)
    for zone in _zones(yielding):
        near |= zone.is_near(shapes.points)
    return strips.moved_by(system.at_corners(collapse.motion) * near[:, None])


class _Zone(NamedTuple):
    """The extent of some yielding soil, in m."""

    left: float
    right: float
    bottom: float

    @property
    def reach(self) -> tuple[float, float]:
        """The x within its own width to either side."""
        width = self.right - self.left
        return self.left - width, self.right + width

    def is_near(self, points: Array) -> Mask:
        """Which points (p, d) lie within its reach, and not below it."""
        left, right = self.reach
        return (points[:, 0] >= left) & (points[:, 0] <= right) & (points[:, 1] >= self.bottom)


def _zones(corners: Array) -> list[_Zone]:
    """Elements, given by their corners (k, c, d), gathered until no two zones' reaches overlap."""
    x, y = corners[..., 0], corners[..., 1]
    zones: list[_Zone] = []
    for own in stretches(x):
        zone = _Zone(x[own].min(), x[own].max(), y[own].min())
        while zones and zones[-1].reach[1] >= zone.reach[0]:
            before = zones.pop()
            zone = _Zone(before.left, zone.right, min(before.bottom, zone.bottom))
        zones.append(zone)
    return zones
