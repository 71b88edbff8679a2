"""Limit-equilibrium solvers."""

from slipfield import hookimpl
from slipfield_lem.planar import Planar

__all__ = ["Planar"]


@hookimpl
def slipfield_solvers() -> dict[str, type]:
    """The limit-equilibrium solvers."""
    return {"planar": Planar}
