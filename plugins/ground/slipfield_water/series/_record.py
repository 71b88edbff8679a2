"""A gauge's record of rain or of a level, from a spreadsheet."""

from __future__ import annotations

from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from slipfield import Array, Indices, StudyError, file_stamp
from slipfield_files import Column, Table, read_columns
from slipfield_files._dates import read_dates, with_time_of_day
from slipfield_files._measures import measure, time_in_words
from slipfield_files._numbers import is_number
from slipfield_files._units import Dimension, accepts, dimension_of, unit_factor
from slipfield_water.series._table import MOST_POINTS, Series

_DATES = (
    *("datetime", "date time", "date/time", "date and time", "date & time", "timestamp"),
    *("time stamp", "datum", "dato", "fecha", "zeitpunkt", "zeitstempel", "tijdstip"),
)
_TIMES = (
    *("t", "elapsed", "elapsed time", "time of day", "zeit", "uhrzeit", "tijd", "temps", "heure"),
    *("tid", "hora"),
)
_UNITS_AS_HEADINGS = ("hours", "hour", "days", "day", "minutes", "seconds")
_RAIN = (
    *("rain", "rainfall", "precipitation", "precip", "intensity", "rate", "niederschlag", "regen"),
    *("neerslag", "pluie", "précipitations", "nedbør", "nederbörd", "lluvia", "inflow", "flux"),
    *("infiltration", "recharge", "total", "hourly", "daily", "cumulative", "accumulated"),
)
_LEVELS = (
    *("water level", "level", "head", "total head", "pressure head", "stage", "river", "reservoir"),
    *("elevation", "wasserstand", "pegel", "waterstand", "peil", "niveau", "cote", "vannstand"),
)
_VOIDS = (-9999, -999, -999.9)
_DAY = 86_400.0
_REGULAR = 0.7
"""A record is regular if this share of its intervals are alike, and it has ``_FEWEST`` rows. These
are judgements, so that a flood wave that was typed by hand is not taken to have gaps."""
_FEWEST = 6
_GAP = 1.5
"""An interval of more than this many usual ones has a row missing."""


class Record(NamedTuple):
    """What a file says, in SI units."""

    points: Array
    """Each time and value (k, 2)."""
    origin: datetime | None
    """The date of its time 0, if it has dates."""
    notes: list[str]


def read_record(series: Series, dimension: Dimension, key: str) -> Record:
    """The record in a series' file. ``key`` is the series' own in the study."""
    assert series.file is not None
    stamp = file_stamp(series.file, f"{key}.file")
    chosen = tuple((series.columns or {}).items())
    plain = attrs.evolve(series, columns=None, before=None, scale=None)
    try:
        return _record(series.file, stamp, plain, chosen, dimension)
    except StudyError as error:
        raise error.under(file=str(series.file)) from None


@lru_cache(maxsize=8)
def _record(
    file: Path,
    stamp: object,
    series: Series,
    chosen: tuple[tuple[str, str | int], ...],
    dimension: Dimension,
) -> Record:
    table = _table(file, series.sheet, dict(chosen), dimension)
    times, origin = _times(table, series)
    values, is_depth = _values(table, series, dimension)
    _check_rows(times, values, table.lines, is_depth)
    usual = _usual_interval(times)
    _check_gaps(times, table.lines, usual, series.max_gap)
    if not is_depth:
        return Record(np.column_stack([times, values]), origin, list(table.notes))
    if origin is None and times[0] == 0 and values[0] > 0 and not _is_cumulative(table):
        problem = f"line {table.lines[0]}: rain has fallen by time 0"
        raise StudyError(problem, "Give each depth the time at which its interval ends.")
    points, notes = _rates(table, times, values, origin, usual)
    return Record(points, origin, [*table.notes, *notes])


def _is_cumulative(table: Table) -> bool:
    heading = table.headings["value"].casefold()
    return "cumul" in heading or "accum" in heading


def _rates(
    table: Table, times: Array, depths: Array, origin: datetime | None, usual: float
) -> tuple[Array, list[str]]:
    """The points (k, 2) of the rate of rain, from its depths, and notes on how they were read.

    ``usual`` is the interval of a regular record, or zero.
    """
    heading = table.headings["value"]
    if _is_cumulative(table):
        # A total starts from nothing at time 0, but one with dates starts from its first reading.
        counts_from_zero = origin is None and times[0] != 0
        fallen = np.diff(depths, prepend=0 if counts_from_zero else depths[0])
        return _blocks(times, np.diff(times, prepend=0), fallen), []
    if (np.diff(depths) >= 0).all() and len(np.unique(depths)) >= _FEWEST:
        problem = f"{heading!r} never falls, so it may be a running total"
        raise StudyError(problem, 'Head it "Cumulative rain (mm)" if it is, or end it with a 0.')
    if origin and origin.time() == datetime.min.time() and not (times % _DAY).any():
        intervals = _periods_from(times)
        note = f"Each {heading!r} is taken to fall evenly from the start of its date."
        return _blocks(times + intervals, intervals, depths), [note]
    first_interval = usual or times[1] - times[0]
    intervals = np.diff(times, prepend=times[0] - first_interval)
    intervals = np.minimum(intervals, usual or np.inf)  # it was dry in a gap
    note = f"Each {heading!r} is taken to fall evenly in the interval that ends at its time."
    return _blocks(times, intervals, depths), [note]


def _periods_from(dates: Array) -> Array:
    """The length in s of the day, the week or the month that each date starts. A gap is dry."""
    to_next = np.diff(dates)
    is_gap = to_next > _GAP * to_next.min()
    period = to_next[~is_gap].max()
    return np.append(np.where(is_gap, period, to_next), period)


def _table(
    file: Path, sheet: str | None, chosen: dict[str, str | int], dimension: Dimension
) -> Table:
    """With a column of dates, of times of day or of both as text, or of elapsed times in s."""
    is_rate = dimension == "speed"
    columns = [
        Column("date", "text", aliases=_DATES, optional=True),
        Column("time", "text", aliases=_TIMES, fallbacks=_UNITS_AS_HEADINGS, optional=True),
        Column(
            "value",
            "any" if is_rate else dimension,
            aliases=_RAIN if is_rate else _LEVELS,
            gaps=True,
            voids=_VOIDS,
        ),
    ]
    one_of = [("date", "time")]
    table = read_columns(file, columns, one_of=one_of, chosen=chosen, sheet=sheet)
    if "date" not in table.columns and is_number(table.columns["time"][0]):
        columns[1] = attrs.evolve(columns[1], dimension="time")
        table = read_columns(file, columns, one_of=one_of, chosen=chosen, sheet=sheet)
    if not 2 <= len(table.lines) <= MOST_POINTS:
        fix = f"Give from 2 to {MOST_POINTS:,}. Shorten the period, or take longer intervals."
        raise StudyError(f"it has {len(table.lines):,} rows", fix)
    return table


def _times(table: Table, series: Series) -> tuple[Array, datetime | None]:
    """Each row's time in s, and the first row's date if the rows have dates."""
    dates, times = table.columns.get("date"), table.columns.get("time")
    if times is not None and times.dtype != object:
        heading = table.headings["time"]
        named = heading if dimension_of(heading) == "time" else ""
        if "time" in table.stated_units:
            _check_same_unit(table, "time", series.time_unit, "time_unit")
            return times, None
        if not (named or series.time_unit):
            fix = 'Head it as "Time (h)", or give time_unit. Head a column of dates "Date".'
            raise StudyError(f"the column {heading!r} has no unit", fix)
        return times * unit_factor(series.time_unit or named, "time", "time_unit"), None
    if series.time_unit:
        raise StudyError("it has dates, so time_unit has no effect", "Remove that key.")
    cells = [str(cell) for cell in table.columns["time" if dates is None else "date"]]
    if dates is not None and times is not None:
        # A workbook gives a date alone the time of midnight.
        days = [cell.removesuffix(" 00:00:00") for cell in cells]
        # Beside dates that all differ, numbers are elapsed times, and add nothing.
        if len(set(days)) < len(days) or not all(map(is_number, times)):
            cells = [with_time_of_day(day, time) for day, time in zip(days, times, strict=True)]
    read = read_dates(cells, table.lines.tolist(), series.day_first)
    return np.array([(date - read[0]) / timedelta(seconds=1) for date in read]), read[0]


def _values(table: Table, series: Series, dimension: Dimension) -> tuple[Array, bool]:
    """Each row's value in SI units, and whether they are depths of rain in place of rates."""
    values, heading = table.columns["value"], table.headings["value"]
    unit = table.stated_units.get("value", series.unit or "")
    if dimension == "speed" and not unit:
        fix = 'Head it as "Rain (mm)" or "Rain (mm/h)", or give unit.'
        raise StudyError(f"the column {heading!r} has no unit", fix)
    is_depth = dimension == "speed" and accepts("length", unit)
    factor = unit_factor(unit, "length" if is_depth else dimension, repr(heading))
    if "value" not in table.stated_units:
        return values * factor, is_depth
    _check_same_unit(table, "value", series.unit, "unit")
    return values, is_depth


def _check_same_unit(table: Table, column: str, given: str | None, key: str) -> None:
    stated = table.stated_units[column]
    if given and unit_factor(given, "any", key) != unit_factor(stated, "any", column):
        problem = f"{table.headings[column]!r} is in {stated}, but {key} is {given!r}"
        raise StudyError(problem, "Remove that key, or correct the heading.")


def _first(faults: NDArray[np.bool_]) -> int | None:
    """The first row that has a fault, if any has."""
    return int(faults.argmax()) if faults.any() else None


def _check_rows(times: Array, values: Array, lines: Indices, is_depth: bool) -> None:
    row = _first(np.isnan(values))
    if row is not None:
        fix = "Fill it in, or delete the row and give max_gap to bridge it."
        raise StudyError(f"line {lines[row]} has no reading, which leaves a gap in the series", fix)
    steps = np.diff(times)
    row = _first(steps < 0)
    if row is not None:
        problem = f"the times are out of order: line {lines[row + 1]} is before line {lines[row]}"
        fix = "Sort the rows from the earliest. If the clocks went back there, give them in UTC."
        raise StudyError(problem, fix)
    # Two rows with one time make a step, but not in depths or in a gauge's regular record.
    is_repeat = (steps == 0) & (is_depth or _usual_interval(times) > 0 or not steps.any())
    is_repeat[1:] |= (steps[1:] == 0) & (steps[:-1] == 0)
    row = _first(is_repeat)
    if row is not None:
        problem = f"lines {lines[row]} and {lines[row + 1]} have the same time"
        raise StudyError(problem, "Keep one of them, or give each its time of day.")


def _usual_interval(times: Array) -> float:
    """The time between the rows of a regular record, or zero."""
    intervals = np.diff(times)
    median = float(np.median(intervals))
    alike = abs(intervals - median) <= 0.11 * median  # as months are
    return median if len(times) >= _FEWEST and alike.mean() >= _REGULAR else 0.0


def _check_gaps(times: Array, lines: Indices, usual: float, max_gap: float | str | None) -> None:
    longest = _GAP * usual or np.inf
    if max_gap is not None:
        longest = measure(max_gap, "time") * (1 + 1e-9)
    intervals = np.diff(times)
    row = _first(intervals > longest)
    if row is not None:
        problem = (
            f"there is a gap of {time_in_words(intervals[row])} in the series, between lines "
            f"{lines[row]} and {lines[row + 1]}"
        )
        widest = time_in_words(1.001 * intervals.max())
        fix = (
            f'Add the missing rows, or give max_gap = "{widest}". A level or a rate is then linear '
            "across it, and depths of rain leave it dry."
        )
        raise StudyError(problem, fix)


def _blocks(ends: Array, intervals: Array, depths: Array) -> Array:
    """The points (k, 2) of even rain in each interval, with none before, between or after them."""
    points: list[tuple[float, float]] = []
    for end, interval, depth in zip(ends, intervals, depths, strict=True):
        if interval == 0:
            continue
        start = end - interval
        if points and start <= points[-1][0] + 1e-6 * interval:
            start, _ = points.pop()  # the rain does not stop between the two
        else:
            points.append((start, 0.0))
        rate = depth / (end - start)
        points += [(start, rate), (end, rate), (end, 0.0)]
    found = np.array(points)
    is_within_a_spell = np.pad(
        (found[:-2, 1] == found[1:-1, 1]) & (found[2:, 1] == found[1:-1, 1]), 1
    )
    return found[~is_within_a_spell]
