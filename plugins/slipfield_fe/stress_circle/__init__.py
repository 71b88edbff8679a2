"""The factor of safety of a circle in a linear-elastic stress field."""

from slipfield_fe.stress_circle._options import Circle, StressCircle

__all__ = ["Circle", "StressCircle"]
