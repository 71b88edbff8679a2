"""The cells in what a spreadsheet puts on the clipboard, or in what a user types."""

from __future__ import annotations

import re
from html.parser import HTMLParser
from typing import TypeAlias

from slipfield_files._numbers import is_number, possible_values
from slipfield_files.tables._sheets import Sheet
from slipfield_files.tables._spaces import cells_of

Cells: TypeAlias = list[str | float]
"""One row."""


def rows_of(text: str, html: str, width: int) -> list[Cells]:
    """The rows of any table in the HTML, or else of the text. Each should hold ``width`` values."""
    return _rows_of_html(html) or _rows_of_text(text, width)


class _Tables(HTMLParser):
    """Gathers the cells of the tables in some HTML."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Cells] = []
        self._cell: dict[str, str | None] | None = None
        self._text = ""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th") and self.rows:
            self._cell, self._text = dict(attrs), ""
        elif tag == "br":
            self._text += " "

    def handle_data(self, data: str) -> None:
        self._text += data

    def handle_endtag(self, tag: str) -> None:
        if tag not in ("td", "th") or self._cell is None:
            return
        shown = " ".join(self._text.split())
        # LibreOffice, and Excel before 2007, give the number behind the rounded one that is shown.
        exact = possible_values(self._cell.get("sdval") or self._cell.get("x:num") or "")
        is_exact = is_number(shown) and "." in exact
        self.rows[-1].append(exact["."] if is_exact else shown)
        span = self._cell.get("colspan") or ""
        if span.isdecimal():
            self.rows[-1] += [""] * (min(int(span), 100) - 1)
        self._cell = None


def _rows_of_html(html: str) -> list[Cells]:
    tables = _Tables()
    tables.feed(html)
    has_columns = any(len(cells) > 1 for cells in tables.rows)
    return tables.rows if has_columns else []


def _rows_of_text(text: str, width: int) -> list[Cells]:
    if re.match(r"\s*\[\s*[-+\d.\[]", text):  # as in a study: [[0, 8], [20, 8]]
        text = re.sub(r"\]\s*,?\s*", "\n", text).replace("[", "")
    sheet = Sheet.from_text(text)
    separator = _separator([line for line in sheet.lines if line.strip()], width)
    if separator:
        return [list(cells) for _, cells in sheet.rows(separator, 1)]
    return [_typed_cells(line, width) for line in sheet.lines]


def _separator(lines: list[str], width: int) -> str | None:
    """What parts the cells of a spreadsheet or of a CSV file. None for lines that were typed."""
    for separator in "\t;|":
        if lines and 2 * sum(separator in line for line in lines) >= len(lines):
            return separator
    for line in lines:
        headings = line.split(",")
        if len(headings) >= width and not re.search(r"\d|, ", line):
            return ","
    return None


def _typed_cells(line: str, width: int) -> Cells:
    """A line's cells, where a comma may stand between them, or be a decimal mark, or both."""
    line = line.strip()
    after_spaced_commas = re.split(r"\s*,\s+", line)
    if len(after_spaced_commas) >= width:
        return list(after_spaced_commas)
    words = cells_of(line)
    if sum(map(is_number, words)) >= width or "," not in line:
        return list(words)
    return [cell.strip(' "') for cell in line.split(",")]
