"""The output folder: one writer at a time, and nothing in it lost."""

from __future__ import annotations

import shutil
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from os import PathLike
from pathlib import Path

import attrs
import filelock

from slipfield import Cells, Model, Run, Study, StudyError, registry
from slipfield_results._labels import file_name
from slipfield_results._results import Results
from slipfield_results.storage._drawings import DRAWINGS
from slipfield_results.storage._formats import array_files, as_json, load_results, results_folder
from slipfield_results.storage._manifest import Manifest, checksum, checksums
from slipfield_results.storage._store import Shelf, StorageError, write_atomically
from slipfield_results.summary._rows import as_csv

_OWN = ".slipfield"
_USUAL = ["results.json", "summary.csv", "report.html", DRAWINGS]


class OutputError(OSError):
    """A plugin could not write its outputs. The results themselves are stored."""


class OutputFolder:
    """An output folder. Give one to :func:`run` as ``out``, to learn what became of its files.

    Files are written aside and then moved in, so that a full disk leaves the earlier ones in
    place. A manifest holds the checksum of each. Any other file that is in the way, be it the
    user's own or one that they have edited, moves to ``previous``.

    Parameters
    ----------
    path
        The folder. It is made when it is first written to.
    """

    path: Path
    """The folder."""
    archived: Path | None
    """Where earlier files were moved to, if any were."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        self.archived = None

    def __fspath__(self) -> str:
        return str(self.path)

    @contextmanager
    def _opened(self, writer: str) -> Iterator[None]:
        """Each writer has a manifest of its own, so ``check`` can draw while a run goes on."""
        path = self.path
        self._manifest = path / _OWN / f"{writer}.json"
        self._drafts = path / _OWN / f"{writer}-drafts"
        with ExitStack() as stack:
            try:
                _check_nothing_is_in_the_way(path)
                (path / _OWN).mkdir(parents=True, exist_ok=True)
                if writer == "run":  # the system lets go of the lock if the process is killed
                    stack.enter_context(filelock.FileLock(path / _OWN / "lock", timeout=0))
                    shutil.rmtree(self._drafts, ignore_errors=True)
            except filelock.Timeout:
                problem = "another run is writing this folder"
                fix = "Wait for it to end, or choose another --out."
                raise StudyError(problem, fix, file=str(path)) from None
            except OSError as error:
                problem = f"it cannot be written to: {error.strerror or error}"
                raise StudyError(problem, "Choose another --out.", file=str(path)) from None
            yield

    @contextmanager
    def _store(self) -> Iterator[Callable[[str], Shelf]]:
        """Hold the folder for a run, and give its shelves of batches."""
        with self._opened("run"):
            summary = self.path / "summary.csv"
            if summary.is_file():
                self._move(summary, summary)  # so that a spreadsheet stops the run at its start
            yield lambda key: Shelf(self.path / _OWN / "batches" / key[:20])

    def _save(self, results: Results, identity: str | None, subject: str | None) -> None:
        """Write the results. Those of another study, or fuller ones, move to ``previous``."""
        with self._draft() as draft:
            for name, content in array_files(results):
                write_atomically(draft / name, content)
            write_atomically(draft / "summary.csv", as_csv(results.analyses))
            write_atomically(draft / "results.json", as_json(results).encode())
            known = Manifest.read(self._manifest)
            coming = checksums(draft)
            failed = any(result.status == "failed" for result in results.analyses)
            same_study = identity is not None and identity == known.identity
            no_worse = known.partial or not (results.partial or failed)
            spare = known.files if same_study and no_worse else {}
            self._clear([*_USUAL, *known.files, *coming], spare, coming)
            self._retire_drawings(subject)
            self._move_in(draft, coming, Manifest(identity=identity, partial=results.partial))

    def report(self, results: Results) -> list[Path]:
        """Have each plugin write its outputs. A run calls it once the results are stored.

        Parameters
        ----------
        results
            What to report.

        Returns
        -------
        list of Path
            The files that were written.
        """
        return self._collect("slipfield_write_outputs", results=results)

    def rebuild(self) -> list[Path]:
        """Write the outputs again from the stored results."""
        self.path = results_folder(self.path)
        with self._opened("run"):
            return self.report(load_results(self.path))

    def draw(
        self,
        run: Run,
        cells: Mapping[str, Cells],
        variants: Mapping[str, tuple[Study, Model, Mapping[str, Cells]]] | None = None,
    ) -> list[Path]:
        """Have each plugin draw the section and the cells, in the place of earlier drawings.

        Parameters
        ----------
        run
            The run whose first point is drawn. It need not have been performed.
        cells
            The cells of each analysis that has a solver, by the analysis's name.
        variants
            The same for each slope that differs from the study's, by the name of its case or its
            analysis. Each is drawn in a folder of its own, under ``cases``.

        Returns
        -------
        list of Path
            The files that were written. A study without a slope has none.
        """
        model = run.record()["model"]
        if model is None and not self.path.is_dir():
            return []
        with self._opened("check"):
            known = Manifest.read(self._manifest)
            with self._draft() as draft:
                self._clear(known.files, known.files, {})
                self._move_in(draft, {}, Manifest(subject=run.subject))
            if model is None:
                return []
            hook = "slipfield_draw_section"
            written = self._collect(hook, study=run.study, model=model, cells=cells)
            for position, (name, variant) in enumerate((variants or {}).items()):
                study, model, cells = variant
                within = f"cases/{position:03}-{file_name(name) or 'case'}"
                written += self._collect(hook, within, study=study, model=model, cells=cells)
            return written

    def _collect(self, hook: str, within: str = "", **arguments: object) -> list[Path]:
        """Take in the files that a hook writes. A plugin that fails does not stop the others."""
        written: list[Path] = []
        failures = []

        def write(writer: object, call: Callable[..., object]) -> None:
            with self._draft() as draft:
                (draft / within).mkdir(parents=True, exist_ok=True)
                try:
                    call(directory=draft / within)
                except OSError:
                    raise
                except Exception as error:
                    failures.append(f"{writer} failed to write: {type(error).__name__}: {error}.")
                else:
                    written.extend(self._take_in(draft))

        # The hook's wrappers get a draft of their own, around those of the plugins.
        write(f"A wrapper of {hook}", partial(registry().each, hook, write, **arguments))
        if failures:
            raise OutputError(f"{' '.join(failures)} All else is in {self.path}.")
        return written

    def _take_in(self, draft: Path) -> list[Path]:
        """Move a draft's files into the folder, and give their new paths."""
        coming = checksums(draft)
        if coming:
            known = Manifest.read(self._manifest)
            changed = [name for name in coming if checksum(self.path / name) != coming[name]]
            self._clear(changed, known.files, coming)
            self._move_in(draft, coming, known)
        return [self.path / name for name in coming]

    @contextmanager
    def _draft(self) -> Iterator[Path]:
        draft = self._drafts / uuid.uuid4().hex[:8]
        try:
            draft.mkdir(parents=True)
            yield draft
        except StorageError:
            raise
        except OSError as error:
            place = Path(error.filename2 or error.filename or self.path)
            raise StorageError.at(place, error) from error
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def _clear(
        self, names: Iterable[str], spare: Mapping[str, str], coming: Mapping[str, str]
    ) -> None:
        """Move these files to ``previous``, but for those that are ``spare`` and as written.

        Both mappings hold checksums by name. A spare file is deleted, unless one that is ``coming``
        will take its place.
        """
        # The summary goes first: a spreadsheet that has it open stops the move before it begins.
        for name in sorted(dict.fromkeys(names), key=lambda name: name != "summary.csv"):
            file = self.path / name
            if Path(name).anchor or ".." in Path(name).parts or not file.is_file():
                continue
            if name not in spare or spare[name] != checksum(file):
                self.archived = self.archived or self._new_archive(file)
                (self.archived / name).parent.mkdir(parents=True, exist_ok=True)
                self._move(file, self.archived / name)
            elif name not in coming:
                file.unlink()

    def _move(self, source: Path, target: Path) -> None:
        try:
            source.replace(target)
        except OSError as error:
            seen = target if source.is_relative_to(self._drafts) else source
            raise StorageError.at(seen, error) from error

    def _retire_drawings(self, subject: str | None) -> None:
        """Move what ``check`` drew to ``previous``, unless it is of this study."""
        manifest = self.path / _OWN / "check.json"
        known = Manifest.read(manifest)
        if not subject or known.subject != subject:
            self._clear(known.files, {}, {})
            manifest.unlink(missing_ok=True)

    def _new_archive(self, file: Path) -> Path:
        stamp = time.strftime("%Y-%m-%d-%H%M%S", time.localtime(file.stat().st_mtime))
        place, copies = self.path / "previous" / stamp, 0
        while place.exists():
            copies += 1
            place = place.with_name(f"{stamp}-{copies}")
        return place

    def _move_in(self, draft: Path, coming: Mapping[str, str], known: Manifest) -> None:
        attrs.evolve(known, files={**known.files, **coming}).write(self._manifest)
        # results.json goes last, since a reader takes it as the sign that the rest is there.
        for name in sorted(coming, key=lambda name: name == "results.json"):
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            self._move(draft / name, self.path / name)


def _check_nothing_is_in_the_way(path: Path) -> None:
    """Refuse a folder where a file must go, and a file where a folder must."""
    folders = [path / name for name in _USUAL if (path / name).is_dir()]
    files = [path / name for name in ("samples", "previous") if (path / name).is_file()]
    obstacles = [*folders, *files]
    if obstacles:
        fix = "Move it, or choose another --out."
        raise StudyError("it is in the way of the results", fix, file=str(obstacles[0]))
