"""Numbers that the titles above a table state, such as a ground level."""

from __future__ import annotations

import re
from collections.abc import Sequence

from slipfield_files._numbers import read_number
from slipfield_files._units import accepts, unit_factor
from slipfield_files.tables._columns import Column, Headings

_STATEMENT = re.compile(
    r"(?P<label>\S.*?)[\s:=,;|]+(?P<number>[-+−]?\d+(?:[.,]\d+)?)[\s,;|]*(?P<unit>[^\d,;|\t]*)"
)


def title_values(titles: Sequence[str], columns: Sequence[Column]) -> dict[str, float]:
    """The numbers of lines such as ``Ground level: 3.5 m``, converted as in a table.

    Parameters
    ----------
    titles
        Those of a :class:`~slipfield.Table`. A line of any other form is passed over.
    columns
        The quantities to look for, by their headings.
    """
    wanted = Headings(columns)
    found: dict[str, float] = {}
    for title in titles:
        statement = _STATEMENT.fullmatch(title[:200].replace('"', "").strip(" \t,;|"))
        if statement is None:
            continue
        number = read_number(statement["number"])
        matches = wanted.matches(statement["label"])
        if number is None or not matches:
            continue
        column = matches[0].column
        unit = matches[0].unit or statement["unit"]
        if column.dimension != "text" and accepts(column.dimension, unit):
            found.setdefault(column.name, number * unit_factor(unit, column.dimension, ""))
    return found
