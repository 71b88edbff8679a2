"""Design: the check of Eurocode 7, design to a target, fragility curves and the length effect."""

from typing import Annotated

from slipfield import hookimpl, option
from slipfield_design._length_effect import LengthEffect
from slipfield_design._target import DesignToTarget
from slipfield_design._undrained import undrained_fs, undrained_pf
from slipfield_design.eurocode7._factors import PartialFactors
from slipfield_design.eurocode7._method import Eurocode7
from slipfield_design.fragility._method import Fragility

__all__ = [
    "DesignToTarget",
    "Eurocode7",
    "Fragility",
    "LengthEffect",
    "PartialFactors",
    "undrained_fs",
    "undrained_pf",
]


@hookimpl
def slipfield_methods() -> dict[str, type]:
    """The design methods."""
    return {
        "eurocode7": Eurocode7,
        "design": DesignToTarget,
        "fragility": Fragility,
        "length_effect": LengthEffect,
    }


@hookimpl
def slipfield_tables() -> dict[str, object]:
    """The characteristic value that a distribution may state."""
    return {"random.characteristic": Annotated[float, option("Its value for eurocode7")]}
