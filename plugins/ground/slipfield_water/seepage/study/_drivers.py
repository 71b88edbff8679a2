"""The levels and the rates that drive a flow, as the study gives them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from slipfield_files._units import Dimension
from slipfield_water.seepage._domain import Kind
from slipfield_water.seepage.study._keys import Head, InitialHead
from slipfield_water.series._schedule import Schedule
from slipfield_water.series._table import Changing, schedule_of


class Driver(NamedTuple):
    """A level or a rate as the study gives it."""

    key: str
    """Within ``[seepage]``."""
    given: Changing
    kind: Kind

    @property
    def dimension(self) -> Dimension:
        if self.kind in ("flux", "rain"):
            return "speed"
        return "level" if self.kind == "head" else "length"

    def schedule(self, means: Mapping[str, float]) -> Schedule:
        return schedule_of(self.given, self.dimension, means, f"seepage.{self.key}")


def head_driver(key: str, table: Head | InitialHead) -> Driver:
    """The head or the pressure head of the table that has this key."""
    if table.head is not None:
        return Driver(f"{key}.head", table.head, "head")
    given = table.pressure_head
    # Values at the line's points are the boundary's profile, and nothing is added to them.
    added = 0.0 if given is None or isinstance(given, tuple) else given
    return Driver(f"{key}.pressure_head", added, "pressure")
