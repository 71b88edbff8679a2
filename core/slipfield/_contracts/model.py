"""The slope as a solver sees it: geometry, loads, and the names and means of its inputs."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np

from slipfield._errors import StudyError
from slipfield._sections.geometry import Section
from slipfield._types import Array


@attrs.frozen(kw_only=True, eq=False)
class GroundLoad:
    """A surcharge or a support on one straight piece of the ground, per unit of its input."""

    input: str
    """The input that scales it, such as ``"surcharges.0.pressure"``."""
    ends: Array
    """The piece's two ends (2, 2), in the order of :attr:`Section.ground`."""
    traction: Array
    """Force (x, y) per metre along the piece at each end (2, 2). It is linear between them."""


@attrs.frozen(kw_only=True, eq=False)
class WaterTable:
    """The water table before the input ``"water.offset"`` raises it.

    Pore pressure is the unit weight of water times the vertical depth below the table, and zero
    above it. In a material that gives ``ru`` it is ru times the weight of the soil above, plus
    the pressure of any water ponded on the ground there.
    """

    points: Array
    """Its points (k, 2) from left to right."""
    unit_weight: float

    def level(self, x: Array) -> Array:
        """The table's y at each x. It runs level beyond its ends."""
        return np.interp(x, self.points[:, 0], self.points[:, 1])


@attrs.frozen(kw_only=True, eq=False)
class Model:
    """What a solver is prepared for. It holds no distribution, so a sweep can reuse the solver.

    An *input* is a number that may change from one realisation to the next. Its name is
    ``MATERIAL.KEY`` for a soil property, or one of ``seismic.kh``, ``water.offset``,
    ``supports.I.force`` and ``surcharges.I.pressure`` (with ``.0`` and ``.1`` for a pair).
    """

    materials: tuple[str, ...]
    sections: tuple[Section, ...]
    """The cross-sections along the crest, all with one outline. Mostly there is only one."""
    stations: tuple[float, ...] = ()
    """With an extrusion, the z from 0 to its length between which each section holds."""
    ends: tuple[str, ...] = ()
    """With an extrusion, ``"rough"`` or ``"smooth"`` for each end."""
    water: WaterTable | None = None
    ground_loads: tuple[GroundLoad, ...] = ()
    means: Mapping[str, float]
    """The mean of every input that the study gives."""
    random: frozenset[str] = frozenset()
    """The inputs that are random."""
    spatial: frozenset[str] = frozenset()
    """The inputs that differ from cell to cell: fields and grids."""
    features: frozenset[str] = frozenset()
    """Which of ``water``, ``ru``, ``surcharges``, ``seismic``, ``supports`` and ``regions.z``
    the study uses. The core refuses a solver whose ``honours`` lacks one of them."""

    @property
    def section(self) -> Section:
        """The cross-section, for a 2-D solver."""
        if len(self.sections) > 1:
            raise StudyError(
                "the materials change along the crest, which a 2-D solver cannot represent",
                "Use a 3-D solver, or remove z from the regions.",
                "regions",
                absolute=True,
            )
        return self.sections[0]
