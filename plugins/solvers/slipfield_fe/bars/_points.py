"""Points that each have one strain, and one force that does work on it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slipfield import Array, Indices, Model
from slipfield_fe.mesh._element_mesh import ElementMesh
from slipfield_ground import Probe

AT_LIMIT = 0.01
"""Of the greatest stretch in any bar. Less is the iteration's noise."""


class Points(NamedTuple):
    """b points of bars or beams."""

    positions: Array
    lengths: Array
    """The length (b,) that each stands for, in m."""
    elements: Indices
    """The element (b,) that each lies in, or beside."""
    nodes: Indices
    """The nodes (b, a) that strain it, and then -1 to fill."""
    strains: Array
    """What multiplies (b, a d) their displacements to give its strain."""

    def probe(self, model: Model, mesh: ElementMesh) -> Probe:
        """What reads the ground at these points, each in the soil of its element."""
        return Probe(model, mesh.cells, self.positions, mesh.cells.materials[self.elements])


def joined(groups: Sequence[Points], mesh: ElementMesh) -> tuple[Points, Indices]:
    """Some groups' points one after another, and the group (b,) of each."""
    slots = mesh.elements.shape[1]
    none = Points(
        positions=np.empty((0, 2)),
        lengths=np.empty(0),
        elements=np.empty(0, int),
        nodes=np.empty((0, slots), int),
        strains=np.empty((0, slots * mesh.dimension)),
    )
    owners = np.repeat(np.arange(len(groups)), [len(each.lengths) for each in groups])
    return Points(*map(np.concatenate, zip(none, *groups, strict=True))), owners
