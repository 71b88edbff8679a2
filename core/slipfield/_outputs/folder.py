"""The output folder: one writer at a time, and no earlier results lost."""

from __future__ import annotations

import json
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from html import escape
from itertools import count
from pathlib import Path
from typing import Any

import filelock

from slipfield._errors import OutputError, StudyError
from slipfield._outputs.packing import DRAWINGS, array_files, as_json
from slipfield._outputs.results import ReportSection, Results
from slipfield._outputs.summary import as_csv
from slipfield._plugins.registry import registry
from slipfield._running.store import StorageError, write_atomically

_OWN = ".slipfield"
_USUAL = ["results.json", "summary.csv", "report.html", DRAWINGS]


class Folder:
    """A locked output folder."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.batches = path / _OWN / "batches"
        self.archived: Path | None = None
        self._manifest = path / _OWN / "manifest.json"

    @classmethod
    @contextmanager
    def locked(cls, path: Path) -> Iterator[Folder]:
        """Hold the folder. The system lets go of it if the process is killed."""
        lock = filelock.FileLock(path / _OWN / "lock", timeout=0)
        try:
            (path / _OWN).mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except filelock.Timeout:
            fix = "Wait for it to end, or choose another --out."
            raise StudyError("another run is writing this folder", fix, file=str(path)) from None
        except OSError as error:
            problem = f"results cannot be written here: {error.strerror or error}"
            raise StudyError(problem, "Choose another --out.", file=str(path)) from None
        try:
            yield cls(path)
        finally:
            lock.release()

    def save(self, results: Results, identity: str | None) -> None:
        """Write the results. Those of another study, or fuller ones, move to ``previous``.

        All is written aside first, so that a full disk leaves the earlier results in place.
        """
        draft = self.path / _OWN / "draft"
        shutil.rmtree(draft, ignore_errors=True)
        try:
            names = []
            for name, content in array_files(results):
                write_atomically(draft / name, content)
                names.append(name)
            write_atomically(draft / "summary.csv", _encoded(as_csv(results)))
            write_atomically(draft / "results.json", as_json(results).encode())
            names += ["summary.csv", "results.json"]
            whole = not results.partial and all(r.status != "failed" for r in results.analyses)
            self._retire(identity, whole, names)
            self._record(identity=identity, partial=results.partial, files=names)
            for name in names:
                (self.path / name).parent.mkdir(exist_ok=True)
                (draft / name).replace(self.path / name)
        except StorageError:
            raise
        except OSError as error:
            raise StorageError.at(Path(error.filename or self.path), error) from error
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def report(self, results: Results) -> list[Path]:
        """Have each plugin write its outputs. One that fails does not stop the others."""
        written, failures = [], []
        for origin, call in registry().implementations("slipfield_write_outputs"):
            try:
                written += [Path(p) for p in call(results=results, directory=self.path) or ()]
            except OSError as error:
                raise StorageError.at(Path(error.filename or self.path), error) from error
            except Exception as error:
                failures.append(f"{origin} failed to write: {type(error).__name__}: {error}.")
        names = [p.relative_to(self.path).as_posix() for p in written if self._inside(p)]
        known = self._read_manifest()
        self._record(**known | {"files": list(dict.fromkeys([*known.get("files", ()), *names]))})
        if failures:
            raise OutputError(f"{' '.join(failures)} The results are in {self.path}.")
        return written

    def _inside(self, path: Path) -> bool:
        return path.is_relative_to(self.path) and ".." not in path.relative_to(self.path).parts

    def _read_manifest(self) -> dict[str, Any]:
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads(self._manifest.read_text(encoding="utf-8")))
        return {}

    def _record(self, **manifest: object) -> None:
        write_atomically(self._manifest, json.dumps(manifest).encode())

    def _retire(self, identity: str | None, whole: bool, coming: list[str]) -> None:
        """Clear the way. The same study's files go if the new ones are no less complete."""
        known = self._read_manifest()
        same = identity and identity == known.get("identity") and (whole or known.get("partial"))
        names = dict.fromkeys(
            known.get("files", ()) if same else [*_USUAL, *known.get("files", ()), *coming]
        )
        files = [f for name in names if self._inside(f := self.path / name) and f.is_file()]
        if files and not same:
            stamp = time.strftime("%Y-%m-%d-%H%M%S", time.localtime(files[0].stat().st_mtime))
            places = (self.path / "previous" / (f"{stamp}-{n}" if n else stamp) for n in count())
            self.archived = next(place for place in places if not place.exists())
        # The summary goes first: a spreadsheet that has it open stops the move before it begins.
        for file in sorted(files, key=lambda file: file.name != "summary.csv"):
            name = file.relative_to(self.path)
            if self.archived:
                (self.archived / name).parent.mkdir(parents=True, exist_ok=True)
                file.replace(self.archived / name)
            elif name.as_posix() not in coming:
                file.unlink()


def _encoded(text: str) -> bytes:
    """UTF-8, with the mark that Excel needs if the text is not plain ASCII."""
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")


def report_sections(results: Results) -> list[ReportSection]:
    """Every plugin's own sections for a report. A plugin that fails gets one that says so."""
    sections: list[ReportSection] = []
    for origin, call in registry().implementations("slipfield_report_sections"):
        try:
            sections += call(results=results) or ()
        except Exception as error:
            text = escape(f"This section could not be made: {type(error).__name__}: {error}")
            sections.append(ReportSection(title=str(origin), html=f"<p>{text}</p>"))
    return sections
