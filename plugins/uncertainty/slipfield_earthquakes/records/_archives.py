"""The formats of two archives of strong motion: PEER's AT2, and ESM's text.

Each has a header and then values at a fixed step. What a header says of the event, the station and
the processing does not bear on the displacement, and is passed over.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from slipfield import Array, StudyError
from slipfield_earthquakes.records._record import Record, check_count, checked
from slipfield_earthquakes.records._wording import (
    LONGEST_LINE,
    check_horizontal,
    check_quantity,
    in_g,
    not_acceleration,
    unit_among,
    vertical,
)
from slipfield_files._numbers import LARGEST, read_number

HEADER_LINES = 100
"""How far down a file its header is looked for. ESM's has 64 lines."""

_NUMBER = r"[-+]?(?:\d{1,30}(?:\.\d{0,60})?|\.\d{1,60})(?:[eE][-+]?\d{1,3})?"
# Fortran leaves no space before a minus sign when a value fills its field.
_VALUE = re.compile(rf"{_NUMBER}(?=\s|-|$)")
_PEER_UNIT = re.compile(r"IN UNITS OF\s+([\w/^*]+)", re.I)
_PEER_STEPS = (
    re.compile(rf"NPTS\s*=\s*(\d+)[\s,;]*DT\s*=\s*({_NUMBER})", re.I),
    re.compile(rf"^\s*(\d+)[\s,;]+({_NUMBER})[\s,;]+NPTS", re.I),  # in older files
)
_FULL_LINE = 8  # values. Some programs fill the last line with zeros
_ESM_ENTRY = re.compile(r"\s*([A-Za-z][\w/^.]*)\s*:(.*)")


def _top(lines: Sequence[str]) -> list[str]:
    """As much of the first lines as is searched for a header."""
    return [line[:LONGEST_LINE] for line in lines[:HEADER_LINES]]


def is_peer(lines: Sequence[str]) -> bool:
    """Whether a text is in PEER's format, and not two columns that have kept its header."""
    for index, line in enumerate(_top(lines)):
        if any(pattern.search(line) for pattern in _PEER_STEPS):
            rows = (row for row in lines[index + 1 :] if row.strip())
            row = next(rows, "").strip()
            return len(_VALUE.findall(row)) > 2 or bool(_VALUE.fullmatch(row))
    return False


def is_esm(lines: Sequence[str]) -> bool:
    """Whether a text has the header of the Engineering Strong-Motion database."""
    starts = (line.lstrip().upper() for line in lines[:HEADER_LINES])
    return any(start.startswith("SAMPLING_INTERVAL_S") for start in starts)


def read_peer(name: str, lines: Sequence[str], unit: str) -> Record:
    """An AT2 file. ``unit`` is what the user gave, or blank."""
    first, count, step = _peer_steps(lines)
    header = [line.strip() for line in _top(lines[:first])]
    named = _PEER_UNIT.search("\n".join(header))
    stated = named[1] if named else unit_among(header)
    check_quantity([*header, name], has_unit=bool(stated))
    check_horizontal([*header, name.rpartition(".")[0]])
    factor = in_g(stated, unit)
    values = _values(lines, first, count)
    return checked(name, step * np.arange(count), factor * values)


def _peer_steps(lines: Sequence[str]) -> tuple[int, int, float]:
    """How many lines the header has, and the number of samples and the step that it gives."""
    for number, line in enumerate(_top(lines), 1):
        for pattern in _PEER_STEPS:
            found = pattern.search(line)
            if found:
                return number, int(found[1][:18]), _step(found[2], "DT")
    raise StudyError(
        "its header does not give the number of samples and their step",
        "The fourth line of an AT2 file is like this: NPTS=   6000, DT=   .0100 SEC",
    )


def read_esm(name: str, lines: Sequence[str], unit: str) -> Record:
    """An ESM file. ``unit`` is what the user gave, or blank."""
    header, first = {}, 0
    for number, line in enumerate(lines[:HEADER_LINES], 1):
        entry = _ESM_ENTRY.match(line)
        if entry:
            header[entry[1].upper()] = entry[2].strip()
            first = number
    for key in ("STREAM", "NDATA", "SAMPLING_INTERVAL_S"):
        if not header.get(key):
            raise StudyError(f"its header gives no {key}", "Download the whole file again.")

    kind = (header.get("DATA_TYPE") or "ACC").upper()  # without one, the unit tells
    if "ACC" not in kind or "SPECTR" in kind:
        raise not_acceleration(f"its DATA_TYPE is {kind[:60]}")
    if header["STREAM"].upper().endswith(("Z", "U")):
        raise vertical(f"its STREAM is {header['STREAM'][:20]}")
    if not header["NDATA"].isdecimal():
        raise StudyError(f"its NDATA is {header['NDATA'][:20]!r}", "Give the number of samples.")
    count = int(header["NDATA"][:18])
    step = _step(header["SAMPLING_INTERVAL_S"], "SAMPLING_INTERVAL_S")
    factor = in_g(header.get("UNITS", ""), unit)
    values = _values(lines, first, count)
    notes: tuple[str, ...] = ()
    if "UNPROCESSED" in kind:
        notes = ("It is unprocessed, and an offset in its baseline would change the displacement.",)
    return checked(name, step * np.arange(count), factor * values, notes)


def _step(text: str, key: str) -> float:
    step = read_number(text)
    if step is None or not step > 0:
        raise StudyError(f"its {key} is {text[:20]!r}", "Give the step in seconds, such as 0.005.")
    return step


def _values(lines: Sequence[str], first: int, count: int) -> Array:
    """The ``count`` numbers that follow a header of ``first`` lines."""
    check_count(count)
    words: list[str] = []
    for number, line in enumerate(lines[first:], first + 1):
        rest = _VALUE.sub("", line).strip()
        if rest:
            raise StudyError(
                f"line {number} holds {rest[:20]!r}, which is not a number",
                "The file may be truncated or damaged. Download or copy it again.",
            )
        words += _VALUE.findall(line)
    if len(words) < count + _FULL_LINE and not any(map(float, words[count:])):
        del words[count:]
    check_count(count, len(words))
    # A value that has lost its exponent would be read as a huge pulse.
    if count > 2 and "E" not in words[-1].upper() and all("E" in w.upper() for w in words[:-1]):
        problem = f"it is truncated within its last value, {words[-1]}"
        raise StudyError(problem, "Download or copy the whole file again.")
    values = np.array(words, float)
    if (abs(values) > LARGEST).any():
        problem = f"it holds the value {words[abs(values).argmax()]}"
        raise StudyError(problem, "The file may be damaged. Download or copy it again.")
    return values
