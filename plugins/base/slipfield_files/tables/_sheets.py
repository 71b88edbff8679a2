"""A page of cells, whether from text or from a workbook, before its headings are known."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice

import attrs

from slipfield import StudyError
from slipfield_files._text import decode_text
from slipfield_files.tables._spaces import PHRASES, WORDS, cells_of, spaced_rows
from slipfield_files.tables._workbook import Row, read_workbook

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
ROW_LIMIT = 5_000_000
TITLE_ROWS = 100
SPACES = {"  ": PHRASES, " ": WORDS}
"""The two separators that are no single letter: wide gaps, and any spaces."""
_LONGEST_HEADINGS = 10_000
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""The first bytes of an xlsx file, and of an xls file or one with a password."""


@attrs.frozen(eq=False)
class Sheet:
    """One sheet of a workbook, or a text, in which :func:`find_table` can look for a table."""

    name: str
    """It is blank for a text."""
    lines: Sequence[str] = ()
    """A text's lines."""
    cells: Sequence[Row] = ()
    """A workbook's rows that hold something."""

    @classmethod
    def from_text(cls, text: str) -> Sheet:
        """The sheet of a decoded file, or of text that was pasted."""
        text = text.replace("\r\n", "\n")
        if text.count("\n") > ROW_LIMIT:
            raise StudyError(f"it has more than {ROW_LIMIT:,} lines", "Thin out its points.")
        return cls("", lines=text.split("\n"))

    def separators(self) -> Sequence[str]:
        """What may stand between its cells. A workbook needs nothing."""
        if not self.lines:
            return [""]
        declared = re.match(r'"?sep=([^"\w])', self.lines[0], re.IGNORECASE)
        return [declared[1]] if declared else [";", "\t", "|", ",", *SPACES]

    def top(self, separator: str) -> list[Row]:
        """The first rows that hold something, each split by itself, since titles may be untidy."""
        if not self.lines:
            return list(self.cells[:TITLE_ROWS])
        filled = ((n, text) for n, text in enumerate(self.lines, 1) if text.strip(' \t,;"'))
        rows: list[Row] = []
        for line, text in islice(filled, TITLE_ROWS):
            text = text[:_LONGEST_HEADINGS]
            if separator in SPACES:
                rows.append((line, cells_of(text.lstrip("# "), SPACES[separator])))
            else:
                rows += _delimited_rows([text], separator, line)
        return rows

    def rows(self, separator: str, first: int) -> Iterator[Row]:
        """The rows from the line ``first`` on, counted from 1."""
        if not self.lines:
            return (row for row in self.cells if row[0] >= first)
        if separator in SPACES:
            return spaced_rows(enumerate(self.lines[first - 1 :], first))
        return _delimited_rows(self.lines[first - 1 :], separator, first)

    def titles(self, before: int) -> tuple[str, ...]:
        """The lines above a table, with tabs between a workbook's cells."""
        if self.lines:
            return tuple(filter(None, map(str.strip, self.lines[: before - 1])))
        rows = (cells for line, cells in self.cells[:TITLE_ROWS] if line < before)
        return tuple("\t".join(map(as_text, cells)).strip() for cells in rows)


def as_text(cell: str | float) -> str:
    """A cell as a spreadsheet shows it, so that the name 7 is not 7.0."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_workbook(data: bytes) -> bool:
    """Whether the content of a file starts as a workbook's does."""
    return data.startswith(_WORKBOOK_MARKS)


def load_sheets(
    data: bytes, *, sheet: str | None = None, hidden: bool = False, words_matter: bool = True
) -> list[Sheet]:
    """The sheets in the content of a file. A text file has one.

    Parameters
    ----------
    data
        The bytes of a text file or an xlsx workbook.
    sheet
        The name of the only sheet that is wanted.
    hidden
        Whether sheets that the workbook hides are wanted too.
    words_matter
        As for :func:`slipfield.decode_text`.
    """
    if is_workbook(data):
        pages = read_workbook(data, sheet, hidden)
        return [Sheet(name, cells=rows) for name, rows in pages.items()]
    if sheet is not None:
        raise StudyError("it is a text file, which has no sheets", "Leave out sheet.")
    return [Sheet.from_text(decode_text(data, "", words_matter))]


def _delimited_rows(lines: Sequence[str], delimiter: str, first: int) -> Iterator[Row]:
    reader = csv.reader((f"{s}\n" for s in lines), delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if len(lines) > 1 and any(cell.count("\n") and delimiter in cell for cell in cells):
                _check_quotes(lines[start : reader.line_num], delimiter)
            yield first + start, [cell.strip() for cell in cells]
            start = reader.line_num
    except csv.Error:
        problem = f"line {first + start} has a quote that is not closed, or a very long cell"
        raise StudyError(problem, "Close the quote, or remove it.") from None


def _check_quotes(lines: Sequence[str], delimiter: str) -> None:
    """An open quote swallows the rows below it: raise ``csv.Error`` unless it closes properly."""
    list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
