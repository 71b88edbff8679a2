"""Dates and times of day as people save them."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from dateutil import parser

from slipfield import StudyError
from slipfield_files._numbers import read_number

_EITHER_ORDER = re.compile(r"(?<![\d./:-])(\d{1,2})([./-]) ?(\d{1,2})\2 ?(?:\d{4}|\d{2})(?!\d)")
"""A date in numbers that ends with its year, so that the day may be first or second."""
_END_OF_DAY = re.compile(r"(?<![\d:+-])24:00(:00)?(?![\d:])")
_OTHER_CLOCK = re.compile(r"(?<=[ T])(\d{1,2})[.h](\d\d)$")
"""A time of day such as 06.30 or 6h30."""
_SERIALS = (10_000, 80_000)
"""The numbers that are taken for a spreadsheet's dates: those from 1927 to 2119."""
_YEARS = range(1600, 3000)
"""A date outside them is a slip of the keys, such as 0224 or 20240."""
_DAY_ZERO = datetime(1899, 12, 30)
_FILLERS = (datetime(2000, 1, 1), datetime(2004, 3, 2))
"""A text that gives different dates with these two for what it lacks is not a whole date."""


def read_dates(
    cells: Sequence[str], lines: Sequence[int], day_first: bool | None
) -> list[datetime]:
    """Each cell's date and time. Those with an offset from UTC are turned into UTC.

    Parameters
    ----------
    cells
        The text of one column.
    lines
        Each one's line, for an error.
    day_first
        Whether 01/02/2024 is in February. If it is None, the other dates must show it.
    """
    if day_first is None:
        day_first = _order(cells, lines)
    dates = []
    for line, cell in zip(lines, cells, strict=True):
        try:
            dates.append(read_date(cell, day_first))
        except StudyError as error:
            raise StudyError(f"line {line}: {error.problem}", error.fix) from None
    for line, date in zip(lines, dates, strict=True):
        if (date.tzinfo is None) != (dates[0].tzinfo is None):
            problem = f"only one of lines {lines[0]} and {line} has a time zone"
            raise StudyError(problem, "Give all the dates one, or none.")
    return [in_utc(date) for date in dates]


def with_time_of_day(date: str, time: str) -> str:
    """The text of a date and of a time from two columns. The time may be a whole hour, or 0630."""
    if time.isdigit():
        time = f"{time}:00" if len(time) < 3 else f"{time[:-2]}:{time[-2:]}"
    return f"{date} {time}"


def in_utc(date: datetime) -> datetime:
    """A date without its time zone, in UTC if it had one."""
    return date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date


def read_date(text: str, day_first: bool | None = None) -> datetime:
    """One date, with any time of day. ``day_first`` is needed only if it could be read two ways."""
    text = " ".join(text[:80].split())
    serial = read_number(text)
    if serial is not None and _SERIALS[0] < serial < _SERIALS[1]:
        return _DAY_ZERO + timedelta(seconds=round(serial * 86_400))
    plain, ends_day = _END_OF_DAY.subn("00:00", _OTHER_CLOCK.sub(r"\1:\2", text))
    numbers = _EITHER_ORDER.search(plain)
    if numbers and day_first is None:
        day_first = _order([text], None)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", parser.UnknownTimezoneWarning)
            first, second = (
                parser.parse(plain, default=filler, dayfirst=bool(numbers and day_first))
                for filler in _FILLERS
            )
        first.utcoffset()  # which refuses an offset of a day or more
    except (ValueError, ArithmeticError, parser.UnknownTimezoneWarning):
        raise _not_a_date(text) from None
    if first != second or first.year not in _YEARS:
        raise _not_a_date(text)
    # The parser swaps the day and the month by itself if it must.
    if numbers and first.day != int(numbers[1 if day_first else 3]):
        raise _not_a_date(text, " in the order of the others")
    return first + timedelta(days=ends_day)


def _not_a_date(text: str, how: str = "") -> StudyError:
    return StudyError(f"{text!r} is not a date{how}", "Write it as 2024-03-01 06:00.")


def _order(cells: Sequence[str], lines: Sequence[int] | None) -> bool:
    """Whether the day comes before the month, where a date shows it."""
    doubtful = None
    for index, cell in enumerate(cells):
        numbers = _EITHER_ORDER.search(cell)
        if numbers is None:
            continue
        first, second = int(numbers[1]), int(numbers[3])
        if max(first, second) > 12:
            return first > 12
        # No country writes the month first between points.
        if first != second and numbers[2] != "." and doubtful is None:
            doubtful = index
    if doubtful is None:
        return True
    problem = f"{cells[doubtful][:40]!r} could have the day or the month first"
    if lines is None:
        raise StudyError(problem, "Write it as 2024-03-01.")
    fix = "Say which with day_first = true or false, or write the dates as 2024-03-01."
    raise StudyError(f"line {lines[doubtful]}: {problem}", fix)
