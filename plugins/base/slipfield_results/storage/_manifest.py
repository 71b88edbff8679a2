"""What Slipfield wrote into a folder, by which it tells its own files from the user's."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

import attrs

from slipfield_results.storage._store import write_atomically


@attrs.frozen(kw_only=True)
class Manifest:
    """The files of one writer: a run, or ``check``."""

    files: Mapping[str, str] = attrs.field(factory=dict)
    """The checksum of each as it was written, by its path within the folder."""
    identity: str | None = None
    """The :attr:`Run.identity` of the results."""
    partial: bool = False
    """Whether that run was interrupted."""
    subject: str | None = None
    """The :attr:`Run.subject` of the drawings."""

    @classmethod
    def read(cls, file: Path) -> Manifest:
        """The manifest in a file. One that is missing or damaged claims no file."""
        try:
            stored = json.loads(file.read_text(encoding="utf-8"))
            return cls(
                files=dict(stored["files"].items()),
                identity=stored.get("identity"),
                partial=bool(stored.get("partial")),
                subject=stored.get("subject"),
            )
        except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
            return cls()

    def write(self, file: Path) -> None:
        """Store it, whole or not at all."""
        write_atomically(file, json.dumps(attrs.asdict(self)).encode())


def checksum(file: Path) -> str:
    """A digest of a file's content. It is blank if there is no such file."""
    if not file.is_file():
        return ""
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def checksums(folder: Path) -> dict[str, str]:
    """That of each file under a folder, by its path within it."""
    files = sorted(file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): checksum(file) for file in files}
