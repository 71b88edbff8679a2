"""Reliability methods: ways to find the probability of failure."""

from slipfield import hookimpl
from slipfield_methods._deterministic import Deterministic
from slipfield_methods._monte_carlo import MonteCarlo

__all__ = ["Deterministic", "MonteCarlo"]


@hookimpl
def slipfield_methods() -> dict[str, type]:
    return {"deterministic": Deterministic, "monte_carlo": MonteCarlo}
