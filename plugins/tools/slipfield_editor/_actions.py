"""What the page can ask for. Each action takes and returns JSON values."""

from __future__ import annotations

import secrets
import threading
import tomllib
from collections.abc import Sequence
from pathlib import Path

import slipfield
from slipfield import Json, StudyError
from slipfield_cli._schema import study_schema
from slipfield_editor._folder import (
    check_inside,
    free_name,
    have_changed,
    is_inside,
    stamps_of_files,
)
from slipfield_editor._jobs import Mechanisms, StudyRun, failure
from slipfield_editor._json_values import as_json
from slipfield_editor._layers import as_polygons, layered
from slipfield_editor._pasted import read_pasted
from slipfield_editor._preview import preview
from slipfield_editor._progress import Compiling
from slipfield_editor._subject import Subject
from slipfield_editor.saving._merging import merged
from slipfield_editor.saving._moves import moves_from
from slipfield_editor.saving._study_file import Conflict, StudyFile

_Table = dict[str, Json]
NAMES = (
    "open",
    "read",
    "stamp",
    "changed",
    "save",
    "save_copy",
    "example",
    "model",
    "preview",
    "mechanism",
    "compiling",
    "polygons",
    "layer",
    "points",
    "run",
    "progress",
    "cancel",
)
"""The methods that the page may call."""
_RUNS_KEPT = 8
"""Each holds its report in memory, for the tab that started it."""


def _example_titles() -> dict[str, str]:
    titles = {}
    for name, file in slipfield.installed("example").items():
        tables = tomllib.loads(Path(file).read_text("utf-8"))
        titles[name] = tables.get("title", name)
    return titles


class Actions:
    """The editor of a study in the current folder. ``name`` may also be a model to import.

    An action's ``file`` names another study in the folder, whose unsaved changes a page has taken
    up. Its ``text``, ``tables`` and ``moves`` are as for :func:`merged`.
    """

    def __init__(self, name: str | None, workers: int | None) -> None:
        readers = slipfield.installed("study_reader")
        self._is_named = bool(name)
        self._importable = readers.keys() - {".toml"}
        self._imported = None
        suffix = Path(name or "").suffix.lower()
        if name and suffix in self._importable:
            self._imported = as_json(readers[suffix](Path(name)))
            name = free_name(Path(name).stem)
        self._name = name or free_name("study")
        self._files = {self._name: StudyFile(self._name)}
        self._file("").read()  # so that a file which cannot be read is refused at once
        self._workers = workers
        self._mechanisms = Mechanisms()
        self._runs: dict[str, StudyRun] = {}
        self._writing = threading.Lock()
        self._previewing = threading.Lock()
        self._compiling = threading.Event()
        Compiling(self._compiling.set)

    def close(self) -> None:
        """Stop all work."""
        self._mechanisms.close()
        for run in self._runs.values():
            run.cancel()

    def _file(self, name: str) -> StudyFile:
        name = name or self._name
        if name not in self._files:
            if Path(name).name != name or Path(name).suffix != ".toml" or not is_inside(name):
                raise StudyError(f"{name!r} is no study in this folder", "Start the editor on it.")
            self._files[name] = StudyFile(name)
        return self._files[name]

    def open(self) -> _Table:
        """The study, the schema and, if there is no file yet, what it may start from."""
        found: _Table = {
            "folder": str(Path.cwd()),
            "name": self._name,
            "named": self._is_named,
            "schema": study_schema(),
        }
        try:
            found |= self.read()
        except (StudyError, OSError) as error:  # the page waits for the file to be mended
            return found | {"fault": failure(error)["error"]}
        if not found["file"]["stamp"]:
            found["examples"] = _example_titles()
            found["models"] = self._models()
            found["imported"] = self._imported
        return found

    def _models(self) -> list[str]:
        files = (file for file in Path().iterdir() if file.suffix.lower() in self._importable)
        return sorted(file.name for file in files if is_inside(file))

    def read(self, file: str = "") -> _Table:
        """The study as it now is on disk."""
        return {"file": self._file(file).read()}

    def stamp(self, file: str = "") -> _Table:
        """A digest of the file as it now is on disk."""
        return {"stamp": self._file(file).stamp()}

    def changed(self, files: dict[str, str]) -> _Table:
        """Whether the ``files`` that a preview or a run gave have changed since."""
        return {"changed": have_changed(files)}

    def save(
        self, text: str, stamp: str, tables: _Table, moves: Sequence[Json] = (), file: str = ""
    ) -> _Table:
        """Write the study, unless it has changed on disk."""
        with self._writing:
            try:
                self._file(file).save(merged(text, tables, moves_from(moves)), stamp)
            except Conflict:
                return {"conflict": True}
            return self.read(file)

    def save_copy(
        self, text: str, tables: _Table, moves: Sequence[Json] = (), file: str = ""
    ) -> _Table:
        """Write the study to a new file."""
        return {"name": self._file(file).save_copy(merged(text, tables, moves_from(moves)))}

    def example(self, name: str) -> _Table:
        """Write out an example, with its files, as the study. No other file is replaced."""
        with self._writing:
            slipfield.installed("command")["example"](name, out=self._file("").path)
            return self.read()

    def model(self, name: str) -> _Table:
        """The tables of another program's model in this folder."""
        if name not in self._models():
            raise StudyError(f"there is no model {name!r} in the study's folder", "Copy it there.")
        read = slipfield.installed("study_reader")[Path(name).suffix.lower()]
        return {"tables": as_json(read(Path(name)))}

    def preview(
        self,
        tables: _Table,
        analysis: _Table,
        thorough: bool,
        case: int | None = None,
        copied: Sequence[str] = (),
    ) -> _Table:
        """The slope at its mean values, by a quick solver."""
        with self._previewing:
            try:
                return preview(tables, Subject(analysis, case, copied), thorough)
            finally:
                self._compiling.clear()

    def mechanism(
        self, tables: _Table, analysis: _Table, case: int | None = None, copied: Sequence[str] = ()
    ) -> _Table:
        """The same, by a slow one."""
        return self._mechanisms.find(tables, Subject(analysis, case, copied))

    def compiling(self) -> _Table:
        """Which of those two are waiting for their solvers to be compiled."""
        return {"preview": self._compiling.is_set(), "mechanism": self._mechanisms.compiling}

    def polygons(self, tables: _Table) -> _Table:
        """The study's section as regions, with any water table that its file gives."""
        check_inside(tables)
        return as_polygons(tables)

    def layer(self, regions: list[_Table], line: list[list[float]], material: str) -> _Table:
        """The regions, cut by the top of a new layer."""
        return {"regions": layered(regions, line, material)}

    def points(
        self,
        text: str,
        html: str = "",
        width: int = 2,
        formulas: bool = False,
        in_section: bool = True,
    ) -> _Table:
        """The points in some text, as :func:`read_pasted` finds them."""
        return read_pasted(text, html, width, formulas, in_section)._asdict()

    def run(self, text: str, tables: _Table, moves: Sequence[Json] = (), file: str = "") -> _Table:
        """Start the study just as saving would write it. The answer's ``id`` names the run."""
        check_inside(tables)
        out = Path(f"{self._file(file).path.stem}-results")
        if not all(map(is_inside, [out, *out.rglob("*")])):
            problem = "it links to a place outside the study's folder"
            raise StudyError(problem, "Remove the link, or use slipfield run.", file=str(out))
        with self._writing:
            if any(run.state["running"] for run in self._runs.values()):
                raise StudyError("another tab is running a study", "Wait for it, or cancel it.")
            run_id = secrets.token_hex(8)
            written = merged(text, tables, moves_from(moves))
            self._runs[run_id] = StudyRun(written, str(out), self._workers, stamps_of_files(tables))
            if len(self._runs) > _RUNS_KEPT:
                del self._runs[next(iter(self._runs))]
        return self.progress(run_id)

    def progress(self, id: str = "") -> _Table:
        """How a run stands. Without an ``id``, it is any that is still going."""
        for run_id, run in list(self._runs.items()):
            state = run.state
            if run_id == id or (not id and state["running"]):
                return {**state, "id": run_id}
        return {"running": False}

    def cancel(self, id: str) -> _Table:
        """Stop a run."""
        if id in self._runs:
            self._runs[id].cancel()
        return self.progress(id)

    def report(self, run_id: str) -> bytes:
        """The report that a run wrote, or nothing."""
        return self._runs[run_id].report if run_id in self._runs else b""
