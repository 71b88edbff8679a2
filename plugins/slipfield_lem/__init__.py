"""Limit-equilibrium solvers."""

from slipfield import hookimpl
from slipfield_lem.planar import Planar
from slipfield_lem.slices import Bishop, Circle, MorgensternPrice, Spencer

__all__ = ["Bishop", "Circle", "MorgensternPrice", "Planar", "Spencer"]


@hookimpl
def slipfield_solvers() -> dict[str, type]:
    """The limit-equilibrium solvers."""
    return {
        "planar": Planar,
        "bishop": Bishop,
        "spencer": Spencer,
        "morgenstern_price": MorgensternPrice,
    }
