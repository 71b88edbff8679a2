"""The files that a study names, each read once for as long as it stays the same."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from slipfield._errors import StudyError
from slipfield._plugins.registry import installed, lookup
from slipfield._studies.values import shown


def file_stamp(file: Path, key: str) -> tuple[int, ...]:
    """Something that changes when a file does, to cache it by. A missing file is refused."""
    try:
        found = file.stat()
    except (OSError, ValueError):
        fix = "Give its path relative to the study file."
        raise StudyError(f"there is no file {shown(file)}", fix, key, absolute=True) from None
    return found.st_mtime_ns, found.st_ctime_ns, found.st_size


def grid_at(file: Path, key: str) -> Any:
    """The grid in a file, read once for as long as the file stays the same."""
    return _read_grid(file, file_stamp(file, key))


@lru_cache(maxsize=8)
def _read_grid(file: Path, stamp: object) -> Any:
    return read_file(file, "grid_reader", ".csv")


def read_file(file: Path, kind: str, usual: str) -> Any:
    """What a plugin reads from a file. A suffix that none of them knows is taken as ``usual``."""
    suffix = file.suffix.lower()
    return lookup(kind, suffix if suffix in installed(kind) else usual)(file)
