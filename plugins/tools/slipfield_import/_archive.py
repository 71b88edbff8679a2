"""A model's file, which in both formats is a zip archive."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from slipfield import StudyError
from slipfield_files import read_bytes
from slipfield_files._archive import Archive, DamagedArchive, Limits, member_name

LIMITS = Limits(
    files=100_000,
    unpacked=1_000_000_000,
    each=100_000_000,
    fix="Save a copy without its results, or with fewer analyses.",
)
SAVE_AGAIN = "Save it again from the program that made it."


class ModelArchive:
    """The files that hold something, by their paths in lower case."""

    def __init__(self, path: Path, program: str) -> None:
        try:
            self._archive = Archive(read_bytes(path, LIMITS.unpacked), LIMITS)
        except DamagedArchive:
            problem = f"it is not a {program} file, or it is damaged: it is no whole zip archive"
            raise StudyError(problem, SAVE_AGAIN) from None
        self.members = {
            member_name(member).lower(): member
            for member in self._archive.members
            if member.file_size
        }

    def read(self, name: str) -> bytes:
        """One file's content."""
        return self._archive.read(self.members[name])


@contextmanager
def refusing_damage() -> Iterator[None]:
    """Refuse a model that lacks what its format requires, wherever that comes to light."""
    from shapely.errors import ShapelyError

    try:
        yield
    except KeyError as error:
        raise StudyError(f"it is damaged: it lacks {error.args[0]!s:.80}", SAVE_AGAIN) from error
    except (
        *(ValueError, TypeError, AttributeError, IndexError),
        *(ArithmeticError, RecursionError, ShapelyError),
    ) as error:
        raise StudyError(f"it is damaged ({str(error)[:120]})", SAVE_AGAIN) from error
