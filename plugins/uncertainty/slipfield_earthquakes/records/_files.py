"""Reading a record from a file of any of the formats."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path

from slipfield import StudyError, file_stamp
from slipfield_earthquakes.records._archives import is_esm, is_peer, read_esm, read_peer
from slipfield_earthquakes.records._record import MOST_SAMPLES, Record, check_count
from slipfield_earthquakes.records._two_columns import read_two_columns
from slipfield_files._text import read_bytes
from slipfield_files.tables._sheets import load_sheets

_MOST_BYTES = 100 * MOST_SAMPLES  # room for two columns of full precision in UTF-16
_PEER_SUFFIXES = (".at2", ".vt2", ".dt2")
_HEADER_ROOM = 1000  # lines


def read_record(path: Path, unit: str = "") -> Record:
    """The record in a file. ``unit`` is that of its accelerations, if the user gives one."""
    try:
        sheets = load_sheets(read_bytes(path, _MOST_BYTES), words_matter=False)
        lines = sheets[0].lines if sheets else ()
        if is_esm(lines):
            return read_esm(path.name, lines, unit)
        if path.suffix.lower() in _PEER_SUFFIXES or is_peer(lines):
            return read_peer(path.name, lines, unit)
        filled = sum(map(bool, lines))
        if filled > MOST_SAMPLES + _HEADER_ROOM:  # refused before the time is spent on reading it
            check_count(filled)
        return read_two_columns(path, sheets, unit)
    except StudyError as error:
        raise error.under(file=str(path)) from None


def cached_record(path: Path, unit: str) -> Record:
    """:func:`read_record`, which reads a file once for as long as it stays the same."""
    return _cached(path, unit, file_stamp(path, ""))


@lru_cache(maxsize=256)
def _cached(path: Path, unit: str, stamp: object) -> Record:
    return read_record(path, unit)
