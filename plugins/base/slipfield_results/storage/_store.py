"""Finished batches on disk, so that a run can carry on."""

from __future__ import annotations

import io
import os
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slipfield import Evaluation

_NAME = re.compile(r"(\d+)-(\d+)\.npz")


class StorageError(OSError):
    """Results could not be written. What was stored before is intact."""

    @classmethod
    def at(cls, path: Path, error: OSError) -> StorageError:
        """The error for a user, from the system's."""
        if isinstance(error, PermissionError):
            fix = (
                "If it is open in a spreadsheet or another program, close it, and run again to "
                "carry on. Otherwise check the folder's permissions."
            )
        else:
            fix = "Free some space or choose another --out, and run again to carry on."
        reason = error.strerror or error
        return cls(f"{path}: cannot write here: {reason}. What was stored is intact. {fix}")


def write_atomically(path: Path, content: bytes | memoryview) -> None:
    """Write a file that a reader sees either whole or not at all."""
    draft = path.with_name(f"{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        if os.path.lexists(draft) and not draft.is_dir():
            draft.unlink()
        raise StorageError.at(path, error) from error


def npz_bytes(arrays: Mapping[str, ArrayLike]) -> memoryview:
    """A file for ``numpy.load``. Unlike ``numpy.savez``, it takes any name and never pickles."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, values in arrays.items():
            array = np.asarray(values)
            if array.dtype.hasobject:
                array = array.astype(str)
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return content.getbuffer()


class Shelf:
    """The stored rows of one source of one analysis: a file ``START-STOP.npz`` for each batch."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._stops: dict[int, int] = {}
        if not folder.is_dir():
            return
        for file in folder.iterdir():
            match = _NAME.fullmatch(file.name)
            if match:
                start, stop = map(int, match.groups())
                self._stops[start] = max(stop, self._stops.get(start, 0))

    def _path(self, start: int, stop: int) -> Path:
        return self._folder / f"{start}-{stop}.npz"

    def starts(self, count: int, size: int) -> set[int]:
        """The first row of each stored batch that is long enough for a sample of ``count``."""
        return {
            start
            for start, stop in self._stops.items()
            if start < count and start % size == 0 and stop >= min(start + size, count)
        }

    def read(self, start: int) -> tuple[Evaluation, dict[str, NDArray[np.bool_]]] | None:
        """A batch and its flags. None if its file is damaged, which its checksums tell."""
        try:
            with np.load(self._path(start, self._stops[start]), allow_pickle=False) as file:
                evaluation = Evaluation(g=file["g"], fs=file.get("fs"), status=file["status"])
                flags = dict(zip(file["warnings"].tolist(), file["flags"], strict=True))
        except (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile):
            return None
        return (evaluation, flags) if len(evaluation.g) == self._stops[start] - start else None

    def write(self, start: int, found: Evaluation, flags: Mapping[str, NDArray[np.bool_]]) -> None:
        """Store a batch, in the place of a shorter one that starts at the same row."""
        stop = start + len(found.g)
        arrays: dict[str, ArrayLike] = {
            "g": found.g,
            "status": found.status,
            "warnings": np.array(list(flags), str),
            "flags": np.array(list(flags.values()), bool),
        }
        if found.fs is not None:
            arrays["fs"] = found.fs
        write_atomically(self._path(start, stop), npz_bytes(arrays))
        earlier_stop = self._stops.get(start, stop)
        if earlier_stop != stop:
            self._path(start, earlier_stop).unlink(missing_ok=True)
        self._stops[start] = stop
