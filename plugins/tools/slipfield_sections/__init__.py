"""Sections from spreadsheets and CAD drawings."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from slipfield import hookimpl

if TYPE_CHECKING:
    from slipfield_sections._faces import SectionRead

__all__: list[str] = []


@hookimpl
def slipfield_section_readers() -> Mapping[str, Callable[..., SectionRead]]:
    """The readers of a section from a table of corners, and from a DXF drawing."""
    from slipfield_files.tables._sheets import TABLE_SUFFIXES
    from slipfield_sections._drawing import read_drawing
    from slipfield_sections._spreadsheet import read_spreadsheet

    return {**dict.fromkeys(TABLE_SUFFIXES, read_spreadsheet), ".dxf": read_drawing}
