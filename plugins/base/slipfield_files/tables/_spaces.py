"""Text whose columns are set apart by spaces, in which a blank cell shows only by its place."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from slipfield import StudyError
from slipfield_files._numbers import is_number
from slipfield_files.tables._workbook import Row

WORDS = re.compile(r'"[^"]*"|\S+(?: ?[(\[][^()\[\]]*[)\]])*(?!\S)')
"""Cells between any spaces. A unit in brackets stays with its heading."""
PHRASES = re.compile(r"\S+(?: \S+)*")
"""Cells between runs of two or more spaces."""
RULE = re.compile(r"(?=.*?[-=_]{3})[-=_+|\s]+", re.DOTALL)
"""A line that is drawn across a table."""
ALIGN = "Put each cell under its heading, write n/a in the blank ones, or separate them by commas."

_Line = tuple[int, str]


class _Stretch(NamedTuple):
    """Some letters' places in a line, and whether any line but the headings fills them."""

    start: int
    stop: int
    has_data: bool

    def joined(self, later: _Stretch) -> _Stretch:
        return _Stretch(self.start, max(self.stop, later.stop), self.has_data or later.has_data)


def cells_of(text: str, pattern: re.Pattern[str] = WORDS) -> list[str]:
    """A line's cells, without their quotes."""
    if pattern is WORDS and not re.search(r'["(\[]', text):
        return text.split()
    return [cell.strip('"') for cell in pattern.findall(text)]


def spaced_rows(lines: Iterable[_Line]) -> Iterator[Row]:
    """The cells of a table's lines, of which the first holds any headings."""
    (first, heading), *rest = lines
    body = [(line, text) for line, text in rest if _holds_cells(text)]
    heading = re.sub(r"^(\s*)#", r"\1 ", heading)
    counts = {len(cells_of(text)) for _, text in body}
    for pattern in (PHRASES, WORDS):
        headings = cells_of(heading, pattern)
        if counts <= {len(headings)}:
            yield first, headings
            yield from ((line, cells_of(text)) for line, text in body)
            return
    yield from _aligned_rows([(first, heading), *body])


def _holds_cells(text: str) -> bool:
    return bool(text.strip()) and not text.lstrip().startswith("# ") and not RULE.fullmatch(text)


def _aligned_rows(lines: Sequence[_Line]) -> Iterator[Row]:
    """Each cell by where it stands in its line, since some lines have fewer than others."""
    columns = _columns(lines)
    starts = [column.start for column in columns]
    heading_line, heading = lines[0]
    heading = heading.expandtabs()
    for line, text in lines:
        cells: list[list[str]] = [[] for _ in columns]
        for word in WORDS.finditer(text.expandtabs()):
            place = bisect_right(starts, word.start()) - 1
            cells[place].append(word[0].strip('"'))
        for words, column in zip(cells, columns, strict=True):
            crowded = line != heading_line and sum(map(is_number, words)) > 1
            headless = words and not heading[column.start : column.stop].strip()
            if crowded or headless:
                raise _unaligned(lines)
        yield line, [" ".join(words) for words in cells]


def _columns(lines: Sequence[_Line]) -> list[_Stretch]:
    """The stretches of a line between those that are blank on every line."""
    stretches: set[_Stretch] = set()
    for index, (_, text) in enumerate(lines):
        words = WORDS.finditer(text.expandtabs())
        stretches.update(_Stretch(*word.span(), has_data=index > 0) for word in words)

    apart: list[_Stretch] = []
    for stretch in sorted(stretches):
        if apart and stretch.start < apart[-1].stop:
            apart[-1] = apart[-1].joined(stretch)
        else:
            apart.append(stretch)

    # A long heading reaches past its numbers. A word with nothing below it joins its neighbour.
    columns = apart[:1]
    for stretch in apart[1:]:
        before = columns[-1]
        if stretch.start - before.stop <= 1 and not (stretch.has_data and before.has_data):
            columns[-1] = before.joined(stretch)
        else:
            columns.append(stretch)
    return columns


def _unaligned(lines: Sequence[_Line]) -> StudyError:
    """The refusal, which names the first line with another number of cells than the headings."""
    counts = {line: len(cells_of(text)) for line, text in lines}
    heading_line = lines[0][0]
    expected = counts[heading_line]
    line = next((line for line, count in counts.items() if count != expected), heading_line)
    return StudyError(
        f"line {line} has {counts[line]} cells for {expected} headings, and the columns do not "
        "line up, so it cannot be told which cell is which",
        ALIGN,
    )
