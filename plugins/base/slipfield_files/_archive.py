"""The one reader of zip archives. It works in memory, and within limits on what is unpacked."""

from __future__ import annotations

import io
import unicodedata
import zipfile
from typing import NamedTuple

from slipfield import StudyError
from slipfield_files._text import decoded

_UTF8_NAME = 0x800
"""The flag by which a member says that its name is in UTF-8."""


class Limits(NamedTuple):
    """The most that one kind of archive may hold, so that a small file cannot fill the memory."""

    files: int
    unpacked: int
    """All its files together, in bytes."""
    each: int
    """Any file that is read, in bytes."""
    fix: str
    """What to do about an archive that holds more."""


class DamagedArchive(StudyError):
    """The bytes are no whole zip archive, or a file in it cannot be unpacked."""


class Archive:
    """The files in a zip archive. One that exceeds its limits is refused."""

    def __init__(self, data: bytes, limits: Limits) -> None:
        self._limits = limits
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
            problem = "it is truncated or damaged: it is no whole zip archive"
            raise DamagedArchive(problem, "Save it again, or ask for it again.") from None
        members = self._zip.infolist()
        if len(members) > limits.files:
            problem = f"it unpacks to {len(members):,} files"
            raise StudyError(problem, f"The limit is {limits.files:,}. {limits.fix}")
        self._check_size("it", sum(member.file_size for member in members), limits.unpacked)
        self.members = [member for member in members if not member.filename.endswith("/")]

    def read(self, member: zipfile.ZipInfo) -> bytes:
        """One file's content. No more is unpacked than the archive declares for it."""
        subject = f"its {member_name(member)}"
        self._check_size(subject, member.file_size, self._limits.each)
        try:
            with self._zip.open(member) as stream:
                return stream.read(member.file_size)
        except Exception as error:  # each kind of compression has errors of its own
            problem = f"{subject} is truncated, damaged or encrypted ({error})"
            raise DamagedArchive(problem, "Save it again, or ask for it again.") from None

    def _check_size(self, subject: str, size: int, limit: int) -> None:
        if size > limit:
            fix = f"The limit is {limit / 1e6:,.0f} MB. {self._limits.fix}"
            raise StudyError(f"{subject} unpacks to {size / 1e6:,.0f} MB", fix)


def member_name(member: zipfile.ZipInfo) -> str:
    """A file's path in its archive, with forward slashes and each accent joined to its letter."""
    name = member.filename
    # From Python 3.12, zipfile takes the name from the extra field for Unicode, if there is one.
    is_from_header = name.replace("\\", "/") == member.orig_filename.replace("\\", "/")
    if is_from_header and not name.isascii() and not member.flag_bits & _UTF8_NAME:
        # The format then prescribes this code page, but some programs write UTF-8 unmarked.
        name = decoded(name.encode("cp437"), ["utf_8", "cp437"], words_matter=False) or name
    return unicodedata.normalize("NFC", name.replace("\\", "/"))
