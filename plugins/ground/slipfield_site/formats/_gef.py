"""GEF-CPT-Report, the Dutch exchange format."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from slipfield import Array, StudyError
from slipfield_files._units import unit_factor
from slipfield_site.soundings._sounding import (
    NoSounding,
    Sounding,
    cut_short,
    not_used,
    number,
    reading_factor,
    sounding,
    spare_factor,
    water_not_used,
)

_QUANTITIES: dict[float, str] = {
    1: "length",
    2: "qc",
    3: "fs",
    4: "friction_ratio",
    6: "u2",
    8: "inclination",
    9: "inclination_x",
    10: "inclination_y",
    11: "depth",
    13: "qt",
    21: "inclination_x",
    22: "inclination_y",
}
_AREA_RATIO, _PREDRILLED, _GROUNDWATER, _OPEN_WATER, _FINAL_LENGTH = 3, 13, 14, 15, 16
"""Numbers of #MEASUREMENTVAR. The others describe the cone, its zero readings and the method."""
_KNOWN_KEYS = re.compile(
    r"GEFID|COLUMN(INFO|VOID|SEPARATOR|MINMAX|TEXT)?|RECORDSEPARATOR|(FIRST|LAST)SCAN|XYID|ZID"
    r"|(REPORT|PROCEDURE|MEASUREMENT|ANALYSIS)(CODE|TEXT|VAR)|SPECIMEN(TEXT|VAR)|(REPORT)?DATAFORMAT"
    r"|(TEST|PROJECT|COMPANY)ID|PROJECTNAME|FILE(DATE|OWNER)|START(DATE|TIME)|DATATYPE|COMMENT"
    r"|OS|LANGUAGE|EQUIPMENT|PARENT|CHILD"
)
"""Those that are read, and those that only describe the test or the file."""
_WHOLE = 0.9
"""Headers often miscount. A file with under this share of the rows that it states is truncated."""


class _Header:
    """The lines ``#KEY= a, b, ...`` above the data."""

    def __init__(self, text: str) -> None:
        self._lines = defaultdict[str, list[str]](list)
        for key, value in re.findall(r"(?m)^[ \t]*#[ \t]*(\w+)[ \t]*=(.*)", text):
            self._lines[key.upper()].append(value.strip())

    def unknown_keys(self) -> list[str]:
        return [key for key in self._lines if not _KNOWN_KEYS.fullmatch(key)]

    def text(self, key: str) -> str:
        return next(iter(self._lines[key]), "")

    def rows(self, key: str) -> list[list[str]]:
        return [[item.strip() for item in line.split(",")] for line in self._lines[key]]

    def number(self, key: str, place: int, first: int | None = None) -> float:
        """One item of the line, or of the line that starts with the number ``first``."""
        rows = (row for row in self.rows(key) if first is None or number(row[0]) == first)
        return next((number(row[place]) for row in rows if len(row) > place), math.nan)


def read_gef(text: str, stem: str) -> list[Sounding]:
    """The file's one sounding."""
    end = re.search(r"(?im)^[ \t]*#[ \t]*EOH.*", text)
    if not end:
        raise cut_short("its header has no end, #EOH")
    header = _Header(text[: end.start()])
    infos = [row for row in header.rows("COLUMNINFO") if len(row) > 3 and number(row[0]) >= 1]
    used = _used_columns(infos)
    _check_kind(header, used)

    width = int(max(number(row[0]) for row in infos))
    first_line = text.count("\n", 0, end.end()) + 1
    table, notes = _table(text[end.end() :], header, width, first_line)
    columns: dict[str, Array | float] = {}
    columns["area_ratio"] = header.number("MEASUREMENTVAR", 1, _AREA_RATIO)
    for name, (place, unit) in used.items():
        values = table[:, place - 1]
        is_void = np.isclose(values, header.number("COLUMNVOID", 1, place), rtol=1e-6, atol=0)
        columns[name] = np.where(is_void, np.nan, values) * reading_factor(unit, name)

    places = {place for place, _ in used.values()}
    notes += not_used("Columns", (row[2] for row in infos if number(row[0]) not in places))
    notes += not_used("Keywords", header.unknown_keys())
    for kind in (_GROUNDWATER, _OPEN_WATER):
        notes += water_not_used(f"#MEASUREMENTVAR {kind}", header.number("MEASUREMENTVAR", 1, kind))
    x, y = header.number("XYID", 1), header.number("XYID", 2)
    if x == y == 0:  # as a logger writes when it is given none
        x = y = math.nan
    name = header.text("TESTID") or stem
    found = sounding(name, columns, (x, y, header.number("ZID", 1)), _predrilled(header), notes)
    return [_checked_for_truncation(found, header, len(table))]


def _checked_for_truncation(found: Sounding, header: _Header, rows: int) -> Sounding:
    """The sounding, unless it has far fewer rows than its header states and stops short too."""
    skipped = np.nan_to_num(header.number("FIRSTSCAN", 0) - 1)
    stated = header.number("LASTSCAN", 0) - skipped
    final_length = abs(header.number("MEASUREMENTVAR", 1, _FINAL_LENGTH))
    reaches_its_end = 0 < 0.98 * final_length < found.depth[-1]
    lacks_rows = rows < stated - 1
    if reaches_its_end or not lacks_rows:
        return found
    evidence = f"it has {rows:,} rows, and #LASTSCAN states {stated:,.0f}"
    if rows < _WHOLE * stated:
        raise cut_short(evidence)
    return found.noting(f"It may be cut short: {evidence}.")


def _used_columns(infos: list[list[str]]) -> dict[str, tuple[int, str]]:
    """Each reading's column, from 1, and its unit. Only the quantity's number says what it is."""
    given: dict[str, tuple[int, str]] = {}
    for row in infos:
        quantity = next(filter(math.isfinite, map(number, row[3:])), 0)  # a name may hold commas
        if quantity in _QUANTITIES:
            given.setdefault(_QUANTITIES[quantity], (int(number(row[0])), row[1]))
    spare = {"friction_ratio", "inclination", "inclination_x", "inclination_y"}
    if "length" in given:
        spare.add("depth")
    unused = {name for name in spare & given.keys() if spare_factor(given[name][1], name) is None}
    if "fs" in given:
        unused.add("friction_ratio")
    if "inclination" in given.keys() - unused:
        unused |= {"inclination_x", "inclination_y"}
    return {name: column for name, column in given.items() if name not in unused}


def _check_kind(header: _Header, used: dict[str, tuple[int, str]]) -> None:
    """Refuse another kind of test, and a file whose numbers are not the readings themselves."""
    code = header.text("REPORTCODE") or header.text("PROCEDURECODE")
    if re.search("BORE|DISS|SIEVE", code.split(",")[0].upper()):
        problem = f"this GEF file is a {code.split(',')[0][:40]}, not a cone penetration test"
        raise NoSounding(problem, "Leave it out.")
    if not {"qc", "qt"} & used.keys():
        raise NoSounding("this GEF file is not of a cone penetration test", "Leave it out.")
    for key in header.unknown_keys():
        if key.startswith("COLUMN"):
            problem = f"#{key[:40]} is not known, and may change what a column means"
            raise StudyError(problem, "Ask for a plain GEF-CPT-Report, or remove the line.")


def _predrilled(header: _Header) -> float:
    """The depth of the open hole, in m."""
    for row in header.rows("MEASUREMENTVAR"):
        kind, depth, unit, *_ = *row, "", ""
        if number(kind) == _PREDRILLED and number(depth, "the pre-drilled depth"):
            return number(depth) * unit_factor(unit, "length", "the pre-drilled depth")
    return 0.0


def _table(body: str, header: _Header, width: int, first_line: int) -> tuple[Array, list[str]]:
    """The numbers (n, width), and notes. Any text after them in a row is a remark."""
    lines = body.rstrip().split("\n")
    last_line = first_line + len(lines) - 1
    between, after = header.text("COLUMNSEPARATOR")[:1], header.text("RECORDSEPARATOR")[:1]
    rows = []
    has_more_numbers = False
    for line, text in enumerate(lines, first_line):
        for cells in _records(text, between, after):
            if len(cells) < width:
                evidence = f"line {line} has {len(cells)} of its {width} columns"
                if line == last_line:
                    raise cut_short(evidence)
                raise StudyError(evidence, "Mend it, or ask for the file again.")
            rows.append([number(cell, f"line {line}") for cell in cells[:width]])
            if len(cells) > width and math.isfinite(number(cells[width])):
                has_more_numbers = True
    if not rows:
        raise cut_short("there are no readings below its header")
    note = f"Numbers after the {width} columns of #COLUMNINFO are not used."
    return np.array(rows), [note] if has_more_numbers else []


def _records(text: str, between: str, after: str) -> Iterator[list[str]]:
    """The cells of each record in a line. Files often use other separators than they declare."""
    records = text.split(after) if after and after != between else [text]
    for record in records:
        record = record.strip().rstrip("!")
        if between and between in record:
            yield record.split(between)
        elif ";" in record:
            yield record.split(";")
        elif record:
            yield record.split()
