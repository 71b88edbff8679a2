"""The methods of slices: Bishop, Spencer and Morgenstern-Price."""

from slipfield_lem.slices._options import Bishop, Circle, MorgensternPrice, Spencer

__all__ = ["Bishop", "Circle", "MorgensternPrice", "Spencer"]
