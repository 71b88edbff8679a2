"""Numbers as people write them."""

from __future__ import annotations

import math
import re
from collections.abc import Container, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from slipfield import Array, StudyError

LARGEST = 1e100
"""No quantity is larger, in any unit. Below it, a change of unit or a square cannot overflow."""
SMALLEST = 1 / LARGEST
"""A number that is nearer to zero is read as zero, so that no quotient overflows."""
FARTHEST = 1e11
"""No coordinate is larger, in a file's own unit. It allows any map grid in millimetres."""


def _spelling(point: str, group: str) -> re.Pattern[str]:
    """The numbers with this decimal mark, and this mark between groups of digits."""
    thousands = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+"
    lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"  # as in India: 12,34,567
    digits = rf"(?:\d+|{thousands}|{lakhs})(?:[{point}]\d*)?|[{point}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}
_PLAIN = str.maketrans("−–’\u00a0\u202f\u2009", "--'   ") | _FULL_WIDTH
"""Typographic and East Asian signs, spaces and digits, as their plain forms."""
GAPS = frozenset(["", "-", "--", "–", "NaN", "nan", "NAN", "NA", "N/A", "n/a", "#N/A"])
_DIGITS = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def possible_values(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark with which it makes sense."""
    text = cell.translate(_PLAIN).strip("' ")
    if len(text) > 64:
        return {}
    marks = (mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text))
    return {mark: float(text.translate(_DIGITS[mark])) for mark in marks}


def is_number(cell: str | float) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return not isinstance(cell, str) or bool(possible_values(cell))


def read_number(text: str) -> float | None:
    """A number that stands alone, in which a single point or comma is the decimal mark.

    It is NaN for a blank, for a word for a gap such as ``n/a``, and for a number beyond
    :data:`LARGEST`. It is None for any other text.
    """
    if text.strip() in GAPS:
        return math.nan
    try:
        value = float(text)
    except ValueError:
        values = possible_values(text).values()
        if not values:
            return None
        value = min(values, key=abs)
    if not abs(value) <= LARGEST:
        return math.nan
    return 0.0 if 0 < abs(value) < SMALLEST else value


def check_coordinates(coordinates: ArrayLike, subject: str = "a coordinate") -> None:
    """Refuse coordinates that are no numbers, or that lie beyond any map."""
    sizes = np.abs(coordinates)
    if np.isnan(sizes).any():
        raise StudyError(f"{subject} is not a number", "Mend it, or export the file again.")
    if (sizes > FARTHEST).any():
        fix = "Remove that point, or check the unit."
        raise StudyError(f"{subject} is {sizes.max():.3g}, which is too far out", fix)


def parse_numbers(
    columns: Mapping[str, Sequence[str | float]],
    lines: Sequence[int],
    usual: str | None,
    gappy: Container[str] = (),
) -> dict[str, Array]:
    """Each column's numbers. In those that are ``gappy``, an empty cell or n/a is NaN.

    A cell such as 1,234 has two values. The table's other cells decide between them; if none
    does, the ``usual`` decimal mark decides where it is the cell's own, or the cell is refused.
    """
    known: dict[str | float, float] = {}
    ambiguous: dict[str | float, tuple[str, dict[str, float]]] = {}
    marks_seen: set[str] = set()
    for name, cells in columns.items():
        for line, cell in zip(lines, cells, strict=True):
            if cell in known or cell in ambiguous or (cell in GAPS and name in gappy):
                continue
            by_mark = possible_values(cell) if isinstance(cell, str) else {".": cell, ",": cell}
            values = set(by_mark.values())
            if not values or not all(abs(value) <= LARGEST for value in values):
                fault = f"is {str(cell)[:40]!r}, not a finite number" if cell else "is empty"
                fix = "Give a plain number, with any unit in the heading, or delete the row."
                raise StudyError(f"line {line}: {name} {fault}", fix)
            if len(values) > 1:
                ambiguous[cell] = (f"line {line}: {name}", by_mark)
                continue
            known[cell] = values.pop()
            if len(by_mark) == 1:
                marks_seen.update(by_mark)

    for cell, (place, by_mark) in ambiguous.items():
        if len(marks_seen) == 1:
            (mark,) = marks_seen
            known[cell] = by_mark[mark]
        elif not marks_seen and usual and usual in str(cell):
            known[cell] = by_mark[usual]
        else:
            small, large = sorted(by_mark.values(), key=abs)
            raise StudyError(
                f"{place} is {cell!r}, which could mean {small:g} or {large:.0f}",
                f"Write {small:.4f} or {large:.0f}, and use one decimal mark throughout.",
            )

    known |= dict.fromkeys(GAPS, math.nan)
    numbers = {}
    for name, cells in columns.items():
        numbers[name] = np.array([known[cell] for cell in cells], float)
    return numbers
