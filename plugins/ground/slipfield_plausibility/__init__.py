"""Warnings about input that is valid but may well not be meant."""

from collections.abc import Mapping

from slipfield import Input, Model, hookimpl
from slipfield_plausibility._scatter import doubt_scatter
from slipfield_plausibility._units import doubt_unit, doubt_water

__all__: list[str] = []


@hookimpl
def slipfield_check_model(model: Model, inputs: Mapping[str, Input]) -> list[str]:
    """A sentence for each likely slip of unit, and for each cov that may be in per cent."""
    doubts = []
    for name, given in inputs.items():
        doubts.append(doubt_unit(given, model.means.get(name), model))
        doubts.append(doubt_scatter(given))
    doubts.append(doubt_water(model))
    return [doubt for doubt in doubts if doubt]
