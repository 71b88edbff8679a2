"""Values that are usual in some other unit, and unusual in ours."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from slipfield import Input, Model


class OtherUnit(NamedTuple):
    """A range of values that are usual in another unit than ours."""

    low: float
    high: float
    unit: str
    to_ours: float
    """What to multiply a value in that unit by."""


_USUAL_WEIGHT = (8, 32)  # kN/m³, from fibrous peat to basalt
_USUAL_WATER = (9, 12)  # kN/m³, from hot water to brine
# Each is about the usual range in that unit, or the part of it that cannot be meant in kN/m³.
_OF_WEIGHT = (
    OtherUnit(0.0, 0.035, "MN/m³", 1000),
    OtherUnit(0.8, 3.5, "t/m³", 9.81),
    OtherUnit(50, 220, "lb/ft³", 0.15709),
    OtherUnit(800, 3500, "kg/m³", 0.00981),
    OtherUnit(8000, 35_000, "N/m³", 0.001),
)
# These ranges are judgements. Each starts where no real ground or load would have such a value.
_OF_KEY = {
    "friction_angle": (OtherUnit(0.0, 1.0, "radians", 180 / math.pi),),
    "youngs_modulus": (OtherUnit(0.0, 200, "MPa", 1000), OtherUnit(5e8, math.inf, "Pa", 0.001)),
    "sigma_ci": (OtherUnit(0.0, 250, "MPa", 1000),),  # where the ISRM's weakest grade, R0, begins
    "kh": (OtherUnit(1, math.inf, "m/s²", 1 / 9.81),),
    "moment_capacity": (OtherUnit(1e5, math.inf, "N·m/m", 0.001),),
    "bar_moment_capacity": (OtherUnit(5e5, math.inf, "N·m", 0.001),),
    "pressure": (OtherUnit(2000, math.inf, "Pa", 0.001),),
}
_STEEPEST_FRICTION = 70  # degrees. Past it, tan_phi has probably been given an angle.
_STRONGEST = 40  # kPa/m
"""Cohesion per metre of the section's height, past which FS would be over about ten."""


def doubt_unit(given: Input, mean: float | None, model: Model) -> str:
    """A sentence if an input's mean looks as if it were in another unit, and else nothing."""
    if mean is None or not model.sections:
        return ""
    unit = given.limits.get("unit", "")
    _, _, key = given.name.rpartition(".")
    if given.name.endswith((".pressure.0", ".pressure.1")):  # the two ends of a surcharge
        key = "pressure"
    if unit == "kN/m³" and key.endswith("unit_weight"):
        return _doubt_weight(given, mean)
    if key == "cohesion" and unit == "kPa":
        return _doubt_cohesion(given, mean, model)
    if key == "tan_phi":
        angle = math.degrees(math.atan(mean))
        if angle > _STEEPEST_FRICTION:
            return f"{given.key} stands for a friction angle of {angle:.0f} degrees."
    return _suggestion(given.key, mean, unit, _OF_KEY.get(key, ()))


def doubt_water(model: Model) -> str:
    """A sentence if the water is neither fresh nor salt, and else nothing."""
    weight = model.water_weight
    lightest, heaviest = _USUAL_WATER
    if lightest <= weight <= heaviest:
        return ""
    unusual = f"water.unit_weight is {weight:g} kN/m³, where fresh water has 9.81."
    return _suggestion("water.unit_weight", weight, "kN/m³", _OF_WEIGHT) or unusual


def _doubt_weight(given: Input, mean: float) -> str:
    lightest, heaviest = _USUAL_WEIGHT
    if mean == 0 or lightest <= mean <= heaviest:  # a weightless soil is a textbook's, and meant
        return ""
    unusual = f"{given.key} is {mean:g} kN/m³, which is unusual for soil or rock."
    return _suggestion(given.key, mean, "kN/m³", _OF_WEIGHT) or unusual


def _doubt_cohesion(given: Input, mean: float, model: Model) -> str:
    """A cohesion in Pa or in MPa. A strong bedrock, or a trace beside friction, is usual."""
    _, bottom, _, top = model.sections[0].bounds
    height = top - bottom
    cohesions = [model.means.get(f"{soil}.cohesion", 0.0) for soil in model.materials]
    all_are_strong = min(filter(None, cohesions), default=mean) > _STRONGEST * height
    if mean >= 1000 and all_are_strong:
        return _suggestion(given.key, mean, "kPa", [OtherUnit(0, math.inf, "Pa", 0.001)])
    other_keys = ("friction_angle", "tan_phi", "cohesion_gradient")
    owner, _, _ = given.name.rpartition(".")  # a material or a joint
    has_other_strength = any(model.means.get(f"{owner}.{key}") for key in other_keys)
    if height > 1 and not has_other_strength:  # a laboratory model may be of very soft clay
        return _suggestion(given.key, mean, "kPa", [OtherUnit(0, 0.5, "MPa", 1000)])
    return ""


def _suggestion(key: str, value: float, unit: str, others: Iterable[OtherUnit]) -> str:
    for other in others:
        if other.low < value < other.high:
            stated = f"{value:g}{unit}" if unit == "°" else f"{value:g} {unit}"
            return (
                f"{key} is {stated}, which is unusual. If it is in {other.unit}, give "
                f"{value * other.to_ours:.4g}."
            )
    return ""
