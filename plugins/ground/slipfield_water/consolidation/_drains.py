"""Wick drains, by Hansbo's solution for equal strain with smear and well resistance."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import attrs
import numpy as np
import shapely
from attrs import field

from slipfield import Array, Quantity, Section, Sketch, StudyError, check_options, option
from slipfield_water.consolidation._layers import slow_soil_on

_CELL_DIAMETER = {"triangular": math.sqrt(2 * math.sqrt(3) / math.pi), "square": 2 / math.pi**0.5}
"""In spacings: that of the circle with the same area as the soil which one drain serves."""
_MOST_DRAWN = 30


@attrs.frozen(kw_only=True, field_transformer=check_options)
class WickDrains:
    """Vertical drains on a regular grid, which discharge at the top of the soil that has a cv."""

    spacing: float = field(metadata=option("Between neighbours", unit="m", above=0))
    pattern: Literal["triangular", "square"] = field(
        default="triangular", metadata=option("Of the grid in plan")
    )
    diameter: float = field(
        default=0.052,
        metadata=option("dw; half the width plus the thickness of a band", unit="m", above=0),
    )
    smear_ratio: Quantity = field(
        metadata=option("ds / dw, the smeared zone's diameter over the drain's", minimum=1)
    )
    permeability_ratio: Quantity = field(
        metadata=option("kh / ks, intact soil over smeared; 1 for no smear", minimum=1)
    )
    well_resistance: Quantity = field(
        default=0.0,
        metadata=option("kh / qw, over the drain's discharge capacity", unit="1/m²", minimum=0),
    )
    ch: Mapping[str, Quantity | str] = field(
        factory=dict,
        metadata=option("By material, written as cv is; cv if left out", unit="m²/s", minimum=0),
    )
    x: tuple[float, float] | None = field(
        default=None, metadata=option("[from, to]; the whole section if left out", unit="m")
    )
    bottom: float | None = field(
        default=None, metadata=option("The level y of their tips; the base if left out", unit="m")
    )

    def __attrs_post_init__(self) -> None:
        if self.spacing < 2 * self.diameter:
            fix = "Give both in metres."
            raise StudyError("it is less than twice the drain's diameter", fix, "spacing")
        if (
            isinstance(self.smear_ratio, float)
            and self.smear_ratio > _cell_diameter(self) / self.diameter
        ):
            fix = "Give ds / dw, which is usually from 2 to 6."
            raise StudyError("the smeared zones would overlap", fix, "smear_ratio")


class Zone(NamedTuple):
    """The part of a section that some drains serve, in m."""

    left: float
    right: float
    tips: float
    """The level of their lower ends."""


def _cell_diameter(drains: WickDrains) -> float:
    """De, in m."""
    return _CELL_DIAMETER[drains.pattern] * drains.spacing


def radial_rate(drains: WickDrains, smear: Array, ratio: Array, well: Array) -> Array:
    """8 / (μ De²) in 1/m², so that 1 − Uh = exp(−rate ch t).

    ``smear`` is ds / dw and ``ratio`` is kh / ks. ``well`` is the drain's own part of μ,
    π z (2 l − z) kh / qw.
    """
    cell = _cell_diameter(drains)
    n = cell / drains.diameter
    s = np.minimum(smear, n)
    leading = n**2 * (np.log(n / s) + ratio * np.log(s) - 0.75)
    # These two matter only where the drains are close together.
    of_intact = s**2 * (1 - s**2 / (4 * n**2))
    of_smeared = ratio * ((s**4 - 1) / (4 * n**2) - s**2 + 1)
    mu = (leading + of_intact + of_smeared) / (n**2 - 1) + well * (1 - 1 / n**2)
    return 8 / (mu * cell**2)


def zone_of(drains: WickDrains, section: Section) -> Zone:
    """Where the drains are, within the section."""
    left, tips, right, _ = section.bounds
    if drains.x is not None:
        left = max(min(drains.x), left)
        right = min(max(drains.x), right)
    if drains.bottom is not None:
        tips = max(drains.bottom, tips)
    return Zone(left, right, tips)


def check_reach(drains: WickDrains, section: Section, slow: Sequence[int], key: str) -> None:
    """Refuse drains that enter none of the ``slow`` materials. ``key`` is theirs in the study."""
    zone = zone_of(drains, section)
    soils = zip(section.polygons, section.materials, strict=True)
    regions = [shapely.Polygon(polygon) for polygon, soil in soils if soil in slow]
    _, _, _, top = section.bounds
    if zone.left < zone.right and zone.tips < top:
        drained = shapely.box(zone.left, zone.tips, zone.right, top)
        if any(drained.intersection(region).area for region in regions):
            return
    fix = "Give x within the section, and bottom as a level y and not a depth."
    raise StudyError("they reach no soil that has a cv", fix, key, absolute=True)


def line_of_tips(drains: WickDrains, section: Section) -> tuple[Array, ...]:
    """The line below which and beyond whose ends the pressure jumps, if there is one."""
    if drains.x is None and drains.bottom is None:
        return ()
    left, right, tips = zone_of(drains, section)
    return (np.array([[left, tips], [right, tips]]),)


def drawn_drains(drains: WickDrains, section: Section, slow: Sequence[int]) -> Iterator[Sketch]:
    """A line for each drain, or for some if they are many, through the ``slow`` materials."""
    zone = zone_of(drains, section)
    count = int(np.clip((zone.right - zone.left) / drains.spacing, 1, _MOST_DRAWN))
    x = np.linspace(zone.left, zone.right, 2 * count + 1)[1::2]
    tops, bottoms = slow_soil_on(section, slow, x)
    for place, top, tip in zip(x, tops, np.maximum(zone.tips, bottoms), strict=True):
        if top > tip:
            ends = np.array([[place, top], [place, tip]])
            yield Sketch(kind="line", points=ends, label="Wick drains")
