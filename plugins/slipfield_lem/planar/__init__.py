"""Limit equilibrium of a rigid wedge on a plane through the toe."""

from slipfield_lem.planar._closed_form import planar_factor_of_safety
from slipfield_lem.planar._solver import Planar

__all__ = ["Planar", "planar_factor_of_safety"]
