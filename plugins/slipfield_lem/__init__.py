"""Limit-equilibrium solvers."""

from slipfield import hookimpl
from slipfield_lem.planar._closed_form import planar_factor_of_safety
from slipfield_lem.planar._solver import Planar
from slipfield_lem.slices._options import Bishop, Circle, MorgensternPrice, Spencer

__all__ = ["Bishop", "Circle", "MorgensternPrice", "Planar", "Spencer", "planar_factor_of_safety"]


@hookimpl
def slipfield_solvers() -> dict[str, type]:
    """The limit-equilibrium solvers."""
    return {
        "planar": Planar,
        "bishop": Bishop,
        "spencer": Spencer,
        "morgenstern_price": MorgensternPrice,
    }
