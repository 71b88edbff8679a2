"""A series as a study writes it, in place of a level or a rate."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TypeAlias

import attrs
import numpy as np
from attrs import field

from slipfield import Array, Quantity, StudyError, check_options, option
from slipfield_files._measures import time_in_words
from slipfield_files._units import Dimension, unit_factor
from slipfield_geometry._limits import COORDINATE_LIMIT
from slipfield_water._levels import Level, variables_in
from slipfield_water.series._schedule import Amount, Schedule

MOST_POINTS = 20_000
"""It holds a year of hourly rain, in which each hour takes two."""
LATEST = 1e15
"""The latest time, in s."""
OF_A_FILE = ("sheet", "columns", "day_first", "max_gap")
"""The keys that say how to read a file."""


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Series:
    """A level or a rate against time. It is linear between points, and level beyond them."""

    series: tuple[tuple[Level, Level], ...] | None = field(
        default=None,
        metadata=option(
            'Points [t, value]. Either may name variables and end with a unit, as "storm h". '
            "A repeated time is a step"
        ),
    )
    file: Path | None = field(
        default=None, metadata=option("In place of series: a CSV or xlsx file of dates or times")
    )
    time_unit: str | None = field(
        default=None, metadata=option('Of the times that name none, such as "h"; s if left out')
    )
    unit: str | None = field(
        default=None,
        metadata=option('Of the values that name none, such as "mm/h"; m or m/s if left out'),
    )
    before: Level | None = field(
        default=None,
        metadata=option("The value until time 0, under which the flow starts steady"),
    )
    scale: Level | None = field(
        default=None, metadata=option("Multiplies every value; it may name variables")
    )
    sheet: str | None = field(default=None, metadata=option("Of a workbook that has several"))
    columns: Mapping[str, str | int] | None = field(
        default=None, metadata=option("The heading or number of the file's date, time and value")
    )
    day_first: bool | None = field(
        default=None,
        metadata=option("Whether 01/02/2024 is in February, if the file's dates do not show it"),
    )
    max_gap: float | str | None = field(
        default=None,
        metadata=option("The longest time between readings that may be bridged", unit="s", above=0),
    )

    def __attrs_post_init__(self) -> None:
        if (self.series is None) == (self.file is None):
            fix = 'Give series = [[t, value], ...] or file = "NAME.csv".'
            raise StudyError("it needs either points or a file", fix)
        if self.series is None:
            return
        for key in OF_A_FILE:
            if getattr(self, key) is not None:
                raise StudyError("there is no file to use it", "Remove it.", key)
        if not self.series:
            raise StudyError("it has no points", "Give [[t, value], ...].", "series")
        if len(self.series) > MOST_POINTS:
            problem = f"it has {len(self.series):,} points"
            fix = f"The limit is {MOST_POINTS:,}. Shorten the period, or take longer intervals."
            raise StudyError(problem, fix, "series")


Changing: TypeAlias = Quantity | str | Series
"""The type of a level or a rate that may change in time."""


def check_changing(given: object, dimension: Dimension, key: str) -> None:
    """Refuse text that cannot be read as a level or a rate."""
    try:
        variables_of(given, dimension)
    except StudyError as error:
        raise error.under(key) from None


def variables_of(given: object, dimension: Dimension) -> frozenset[str]:
    """The variables that a level or a rate names."""
    amounts = []
    if isinstance(given, str):
        amounts.append(Amount.of(given, dimension))
    elif isinstance(given, Series):
        amounts += [amount for point in _amounts(given, dimension) for amount in point]
        amounts.append(_scale(given) or Amount(1.0))
    return variables_in(amount.written for amount in amounts)


def schedule_of(
    given: Changing, dimension: Dimension, means: Mapping[str, float], key: str
) -> Schedule:
    """A level or a rate, which has this whole key in the study, in SI units."""
    if isinstance(given, Series):
        schedule = Schedule.of(list(_amounts(given, dimension)), means, _scale(given))
        _check_order(schedule.at_means[:, 0], f"{key}.series")
    else:
        value = Amount.of(given, dimension) if isinstance(given, str) else Amount(key)
        schedule = Schedule.of([(Amount(0.0), value)], means)
    greatest = abs(schedule.at_means[:, 1]).max()
    if not greatest <= COORDINATE_LIMIT:
        named = repr(given) if isinstance(given, str) else "a value"
        fix = "Give a rate in m/s." if dimension == "speed" else "Give a level in metres."
        problem = f"{named} is {greatest:g} at the variables' means"
        raise StudyError(problem, fix, key, absolute=True)
    return schedule


def _scale(series: Series) -> Amount | None:
    try:
        return None if series.scale is None else Amount.of(series.scale, "ratio")
    except StudyError as error:
        raise error.under("scale") from None


def _amounts(series: Series, dimension: Dimension) -> Iterator[tuple[Amount, Amount]]:
    """Each point's time and value. A file has none until it has been read."""
    if series.series is None:
        return
    seconds = unit_factor(series.time_unit or "", "time", "time_unit")
    factor = unit_factor(series.unit or "", dimension, "the values")
    key = "before"
    try:
        if series.before is not None:
            yield Amount(0.0), Amount.of(series.before, dimension, factor)
        for index, (time, value) in enumerate(series.series):
            key = f"series.{index}"
            point = Amount.of(time, "time", seconds), Amount.of(value, dimension, factor)
            if index == 0 and series.before is not None:
                yield point[0], Amount.of(series.before, dimension, factor)
            yield point
    except StudyError as error:
        raise error.under(key) from None


def _check_order(times: Array, key: str) -> None:
    check_times(times, key)
    back = np.flatnonzero(np.diff(times) < 0)
    if len(back):
        earlier, later = map(time_in_words, times[back[0] : back[0] + 2])
        problem = f"its times are out of order: {later} comes after {earlier}"
        raise StudyError(problem, "List the points from the earliest.", key, absolute=True)


def check_times(times: Array, key: str) -> None:
    """Refuse a time before the start, or past the limit."""
    outside = times[~((times >= 0) & (times <= LATEST))]  # which NaN is too
    if len(outside):
        fix = f"Give times from 0 to {LATEST:g} s."
        raise StudyError(f"the time {outside[0]:g} s is out of range", fix, key, absolute=True)
