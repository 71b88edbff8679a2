"""Numbers and units as people write them in tables."""

from __future__ import annotations

import math
import re
from collections.abc import Container, Mapping, Sequence

import numpy as np

from slipfield import Array, StudyError


def _factors(spellings: Mapping[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in spellings.items() for name in names.split()}


_LENGTHS = _factors(
    {
        "- m metre metres meter meters maod mod masl mahd": 1.0,
        "mm": 1e-3,
        "cm": 1e-2,
        "km": 1e3,
        "ft feet foot": 0.3048,
        "in inch inches": 0.0254,
    }
)
_UNITS = _LENGTHS | _factors(
    {
        "kpa kn/m2 kn/m3 kpa/m kn kn/m ° deg degree degrees": 1.0,
        "pa n/m2 n/m3": 1e-3,
        "mpa mn/m2 n/mm2": 1e3,
        "gpa": 1e6,
        "bar": 100.0,
        "kg/cm2 kgf/cm2": 98.0665,
        "tsf": 95.76051796,
        "psf": 0.04788025898,
        "ksf": 47.88025898,
        "psi": 6.894757293,
        "pcf": 0.1570874638,
        "rad": 180 / math.pi,
        "%": 1e-2,
    }
)


def _spelling(point: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+"
    lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    digits = rf"(?:\d+|{thousands}|{lakhs})(?:[{point}]\d*)?|[{point}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_PLAIN = str.maketrans("−–’\u00a0\u202f\u2009", "--'   ") | {
    code: code - 0xFEE0
    for code in range(0xFF0B, 0xFF1A)  # full-width digits and signs
}
_GAPS = frozenset(["", "NaN", "nan", "NA", "N/A", "n/a", "#N/A"])
_DIGITS = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def is_unit(text: str) -> bool:
    """Whether the text names a unit that can be converted."""
    return _unit_name(text) in _UNITS


def unit_factor(unit: str, length: bool) -> float | None:
    """What turns a value in this unit into m, kN, kPa and degrees. None if it is unknown."""
    return (_LENGTHS if length else _UNITS).get(_unit_name(unit)) if unit else 1.0


def _unit_name(text: str) -> str:
    """``"[kN/m²]"`` gives ``"kn/m2"``, and ``"m AOD"`` gives ``"m"``."""
    words = text.casefold().translate(str.maketrans("²³º", "23°", "^()[]")).split()
    return words[0] if words else ""


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark with which it makes sense."""
    text = cell.translate(_PLAIN).strip("' ")
    if len(text) > 64:
        return {}
    marks = (mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text))
    return {mark: float(text.translate(_DIGITS[mark])) for mark in marks}


def parse_numbers(
    columns: Mapping[str, Sequence[str | float]],
    lines: Sequence[int],
    usual: str | None,
    gappy: Container[str] = (),
) -> dict[str, Array]:
    """Each column's numbers. In those that are ``gappy``, an empty cell or n/a is NaN.

    A cell such as 1,234 has two readings. The table's other cells decide between them; if none
    does, the ``usual`` decimal mark decides where it is the cell's own, or the cell is refused.
    """
    known: dict[str | float, float] = {}
    doubtful: dict[str | float, tuple[str, dict[str, float]]] = {}
    marks: set[str] = set()
    for name, cells in columns.items():
        for line, cell in zip(lines, cells, strict=True):
            if cell in known or cell in doubtful or (cell in _GAPS and name in gappy):
                continue
            found = readings(cell) if isinstance(cell, str) else {".": cell, ",": cell}
            values = set(found.values())
            if not values or not all(map(math.isfinite, values)):
                what = f"is {str(cell)[:40]!r}, not a finite number" if cell else "is empty"
                fix = "Give a plain number, with any unit in the heading, or delete the row."
                raise StudyError(f"line {line}: {name} {what}", fix)
            if len(values) > 1:
                doubtful[cell] = (f"line {line}: {name}", found)
            else:
                known[cell] = values.pop()
                marks.update(found if len(found) == 1 else ())
    for cell, (place, found) in doubtful.items():
        if len(marks) == 1:
            known[cell] = found[next(iter(marks))]
        elif not marks and usual and usual in str(cell):
            known[cell] = found[usual]
        else:
            small, large = sorted(found.values(), key=abs)
            raise StudyError(
                f"{place} is {cell!r}, which could mean {small:g} or {large:.0f}",
                f"Write {small:.4f} or {large:.0f}, and use one decimal mark throughout.",
            )
    known |= dict.fromkeys(_GAPS, math.nan)
    return {name: np.array([known[c] for c in cells], float) for name, cells in columns.items()}
