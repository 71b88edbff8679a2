"""Studies, tables and grids, read as people save them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path

from slipfield import Input, Json, hookimpl
from slipfield_files._grid import GridValues, grid_notes, load_grid
from slipfield_files._text import decode_text, read_bytes, read_toml
from slipfield_files._units import Dimension
from slipfield_files.tables._columns import Column
from slipfield_files.tables._sheets import TABLE_SUFFIXES
from slipfield_files.tables._tables import Table, read_columns, read_table

__all__ = [
    "Column",
    "Dimension",
    "Table",
    "decode_text",
    "read_bytes",
    "read_columns",
    "read_table",
]


@hookimpl
def slipfield_study_readers() -> Mapping[str, Callable[[Path], Mapping[str, Json]]]:
    """The reader of study files."""
    return {".toml": read_toml}


@hookimpl
def slipfield_grid_readers() -> Mapping[str, Callable[[Path], GridValues]]:
    """The reader of grids in text files and workbooks."""
    return dict.fromkeys(TABLE_SUFFIXES, load_grid)


@hookimpl
def slipfield_check_model(inputs: Mapping[str, Input]) -> list[str]:
    """Notes on the columns and rows of each grid's table that are not used."""
    return list(grid_notes(inputs))
