"""Finite-element solvers."""

from slipfield import hookimpl
from slipfield_fe.stress_circle import Circle, StressCircle

__all__ = ["Circle", "StressCircle"]


@hookimpl
def slipfield_solvers() -> dict[str, type]:
    return {"stress_circle": StressCircle}
