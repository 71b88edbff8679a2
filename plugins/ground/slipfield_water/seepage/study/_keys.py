"""The tables within ``[seepage]``."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np
from attrs import field

from slipfield import Quantity, StudyError, check_options, option
from slipfield_water._levels import check_points
from slipfield_water.seepage._domain import Polyline
from slipfield_water.series._schedule import Amount
from slipfield_water.series._table import Series, check_changing

MOST_POINTS = 2_000
MOST_TIMES = 1_000


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Head:
    """A stretch of the outline with a known head. A total head on the ground is also a pond."""

    head: Quantity | str | Series | None = field(
        default=None,
        metadata=option("The level; it may name a variable, or be a series", unit="m"),
    )
    pressure_head: Quantity | str | Series | tuple[float, ...] | None = field(
        default=None,
        metadata=option(
            "In place of head: a value, a series, or a value for each point of the line. "
            "It holds in suction too, and makes no pond",
            unit="m",
        ),
    )
    line: Polyline = field(metadata=option("Points [x, y] along the outline", unit="m"))

    def __attrs_post_init__(self) -> None:
        check_points(self.line, "line", MOST_POINTS)
        _check_one_head(self.head, self.pressure_head)
        if isinstance(self.pressure_head, tuple) and len(self.pressure_head) != len(self.line):
            problem = f"it has {len(self.pressure_head)} values for {len(self.line)} points"
            raise StudyError(problem, "Give one for each point of the line.", "pressure_head")


def _check_one_head(head: object, pressure_head: object) -> None:
    if head is None and pressure_head is None:
        raise StudyError("this key is missing", "Add it, or give a pressure_head.", "head")
    if head is not None and pressure_head is not None:
        raise StudyError("head and pressure_head are both given", "Give only one of them.")
    check_changing(head, "level", "head")
    check_changing(pressure_head, "length", "pressure_head")


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Flux:
    """A stretch of the outline through which water enters at a known rate, at any pressure."""

    inflow: Quantity | str | Series = field(
        metadata=option(
            "Per unit area of the line, and negative if it leaves; it may be a series", unit="m/s"
        )
    )
    line: Polyline = field(metadata=option("Points [x, y] along the outline", unit="m"))

    def __attrs_post_init__(self) -> None:
        check_points(self.line, "line", MOST_POINTS)
        check_changing(self.inflow, "speed", "inflow")


@attrs.frozen(kw_only=True, field_transformer=check_options)
class InitialHead:
    """The same head, or the same pressure head, everywhere at time 0."""

    head: Quantity | str | None = field(
        default=None, metadata=option("The level of still water", unit="m")
    )
    pressure_head: Quantity | str | None = field(
        default=None, metadata=option("In place of head; it is negative in suction", unit="m")
    )

    def __attrs_post_init__(self) -> None:
        _check_one_head(self.head, self.pressure_head)


@attrs.frozen(kw_only=True, field_transformer=check_options)
class RegularTimes:
    """Times at even intervals from 0."""

    every: float | str = field(metadata=option('The interval, such as "6 h"', unit="s", above=0))
    until: float | str = field(metadata=option("The last time", unit="s", above=0))

    def __attrs_post_init__(self) -> None:
        check_changing(self.every, "time", "every")
        check_changing(self.until, "time", "until")


def seconds_of(
    times: tuple[float | str, ...] | RegularTimes, means: Mapping[str, float]
) -> list[float]:
    """The times as they are listed, in s, with any variable at its mean."""
    if isinstance(times, tuple):
        return [Amount.of(time, "time").mean(means) for time in times]
    every, until = seconds_of((times.every, times.until), means)
    if not (every > 0 and until > 0):
        raise StudyError("every and until must be after 0", 'Give times such as "6 h".', "times")
    count = np.ceil(until / every - 1e-9)
    check_count(count)
    return [*(every * np.arange(1, count)).tolist(), until]


def check_count(count: float) -> None:
    """Refuse too many times."""
    if count > MOST_TIMES:
        fix = f"The limit is {MOST_TIMES:,}. The solver chooses its own steps between them."
        raise StudyError(f"it has {count:,.0f} times", fix, "times")
