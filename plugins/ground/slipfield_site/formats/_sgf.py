"""The format of the Swedish Geotechnical Society: a header after $, and readings after #."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from slipfield import Array, StudyError
from slipfield_site.soundings._depths import goes_down_twice
from slipfield_site.soundings._sounding import (
    NoSounding,
    Sounding,
    cut_short,
    not_used,
    number,
    sounding,
    water_not_used,
)

_CONE_METHODS = re.compile(r"0?7|107[AB]?|CPT-?U?", re.IGNORECASE)
_REMARKS = {"K", "T"}
"""The codes of a row's comment, as a number and as text."""
_FIELD = re.compile(r"(?:^|,)\s*([A-Za-z]\w{0,3})=((?:[^,]|,(?=\d))*)")
_Fields = dict[str, str]
_Rows = list[tuple[int, _Fields]]
"""Each reading's line, and its values by their codes."""


def read_sgf(text: str, stem: str) -> list[Sounding]:
    """Each cone test among the file's methods."""
    tests, others = [], []
    for header, rows in _methods(text):
        if _is_cone(header, rows):
            tests.append((header, rows))
        elif rows:
            others.append(header.get("HM", ""))
    if not tests:
        problem = "this SGF file has no readings of a cone penetration test, or is truncated"
        if others:
            problem += f" (its method is HM={others[0][:20]})"
        raise NoSounding(problem, "Leave it out, or ask for the whole file.")

    labels = [header.get("HK", "").strip() for header, _ in tests]
    if len(set(labels) - {""}) < len(tests):
        labels = [str(index) for index in range(1, len(tests) + 1)]
    found = []
    for label, (header, rows) in zip(labels, tests, strict=True):
        name = f"{stem} {label}" if len(tests) > 1 else stem
        found.append(_sounding(name, header, rows, not_used("Methods", others)))

    _, rows = tests[-1]
    last_line, _ = rows[-1]
    if last_line > text.rstrip().count("\n"):
        found[-1] = _checked_for_truncation(found[-1], rows)
    return found


def _checked_for_truncation(found: Sounding, rows: _Rows) -> Sounding:
    """The sounding among whose readings the file ends. One that stops within a row is refused."""
    line, last = rows[-1]
    if "K" in last:  # the code that says why the test stopped
        return found
    before = rows[-2][1] if len(rows) > 1 else {}
    lacks = ({"QC", "Q", "FS", "U"} & before.keys()) - last.keys()
    if lacks:
        raise cut_short(f"line {line} stops before {' and '.join(sorted(lacks))}")
    return found.noting("It may be cut short: it has no stop code and no end, #$.")


def _methods(text: str) -> Iterator[tuple[_Fields, _Rows]]:
    """The header and the readings of each test, of whatever method."""
    header: _Fields = {}
    rows: _Rows = []
    in_data = False
    for line, content in enumerate([*map(str.strip, text.split("\n")), "$"], 1):
        # Of a code that comes twice in a line, the first counts.
        pairs = reversed(_FIELD.findall(content))
        fields = {code.upper(): value for code, value in pairs if value.strip()}
        if content in ("$", "#$"):
            yield header, rows
            header, rows, in_data = {}, [], False
        elif content == "#":
            in_data = True
        elif not in_data:
            header |= fields
        elif "D" in fields or content in ("D", "D="):
            rows.append((line, fields))
        elif fields.keys() & {"HM", "QC", "Q"}:
            problem = f"line {line} is among the readings, and has no depth D"
            raise StudyError(problem, "Mend it. If another test starts there, put $ above it.")


def _is_cone(header: _Fields, rows: _Rows) -> bool:
    method = _CONE_METHODS.fullmatch(header.get("HM", "07").strip())
    return bool(method) and any("QC" in row or "Q" in row for _, row in rows)


def _sounding(name: str, header: _Fields, rows: _Rows, notes: list[str]) -> Sounding:
    def column(code: str) -> Array:
        return np.array([number(row.get(code), f"line {line}") for line, row in rows])

    counts = Counter(code for _, row in rows for code in row)
    cone = "QC" if "QC" in counts else "Q"
    # One maker's F is the friction. Another's is a flag, which only some rows have.
    sleeve = "F" if "FS" not in counts and 2 * counts["F"] > len(rows) else "FS"
    codes = {"length": "D", "qc": cone, "fs": sleeve, "u2": "U", "inclination": "TA"}
    columns = {key: column(code) for key, code in codes.items()}
    columns["qc"] *= 1000  # it alone is in MPa
    if goes_down_twice(columns["length"], columns["qc"]):
        problem = f"{name} goes through the same depths twice, so it may be two soundings"
        raise StudyError(problem, "Start each with $ and a header of its own.")
    notes += not_used("Codes", sorted(counts.keys() - codes.values() - _REMARKS))
    notes += water_not_used("HG", number(header.get("HG")))
    ratio = number(header.get("MA") or header.get("IE"))
    x, y, level = (number(header.get(code)) for code in ("HX", "HY", "HZ"))
    place = (x, y, level)
    if x == y == 0:  # as a logger writes when it is given none
        place = (math.nan, math.nan, level or math.nan)
    predrilled = number(header.get("HO"), "the pre-drilled depth HO")
    return sounding(name, {**columns, "area_ratio": ratio}, place, predrilled, notes)
