"""Results as strict JSON and plain arrays, and back. Nothing here can run code on reading."""

from __future__ import annotations

import json
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from os import PathLike
from pathlib import Path
from types import UnionType
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

import attrs
import numpy as np

from slipfield import (
    AnalysisResult,
    InputSummary,
    Json,
    StudyError,
)
from slipfield._results.records import strict_json
from slipfield_results._labels import file_name
from slipfield_results._results import Crossing, Results
from slipfield_results.storage._drawings import DRAWINGS, Arrays, drawings_as_arrays, drawings_from
from slipfield_results.storage._store import npz_bytes

FORMAT_VERSION = 3
_WITHOUT_CASES = 2
"""Only results with cases need format 3, since an earlier release would mistake them for results of
the slope as it is written. It can still open any others."""
_DAMAGE = (
    AttributeError,
    EOFError,
    LookupError,
    NotImplementedError,
    OSError,
    RecursionError,
    TypeError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
)
"""What reading a file that is cut short, or edited, can raise."""
_EARLIER_NOTICE = re.compile(
    r"No field: |This analysis sets its own "
    r"|.* has no correlation_length, so it is a single random variable"
)
"""The wording of the notices in results that do not list them. It never changes."""
_EARLIER_INFINITE_FS = "At mean values: No failure mechanism exists"
"""Likewise, the start of the warning in results that have no ``fs_is_infinite``."""

_Record = TypeVar("_Record", AnalysisResult, Crossing, InputSummary, Results)


def _samples_file(position: int, result: AnalysisResult) -> str | None:
    if not result.arrays:
        return None
    name = file_name(f"{result.case or ''} {result.name}")
    return f"samples/{position:03}-{name or 'analysis'}.npz"


def as_json(results: Results) -> str:
    """The text of ``results.json``. The arrays and the drawings have files of their own."""
    rows = []
    for position, result in enumerate(results.analyses):
        row = attrs.asdict(result, recurse=False)
        del row["arrays"], row["snapshots"], row["model"]
        rows.append(row | {"samples_file": _samples_file(position, result)})
    document = attrs.asdict(results, recurse=False) | {"analyses": rows}
    del document["model"]
    has_cases = any(result.case is not None for result in results.analyses)
    version = FORMAT_VERSION if has_cases else _WITHOUT_CASES
    whole = strict_json({"format_version": version, **document})
    return json.dumps(whole, indent=1, allow_nan=False) + "\n"


def array_files(results: Results) -> Iterator[tuple[str, memoryview]]:
    """The name and the content of each file of arrays."""
    for position, result in enumerate(results.analyses):
        name = _samples_file(position, result)
        if name:
            yield name, npz_bytes(result.arrays)
    yield DRAWINGS, npz_bytes(drawings_as_arrays(results))


def results_folder(directory: str | PathLike[str]) -> Path:
    """The folder that holds results, from its own path or that of its result file."""
    folder = Path(directory)
    if folder.name == "results.json":
        folder = folder.parent
    if not (folder / "results.json").is_file():
        fix = "Give the folder that slipfield run wrote."
        if folder.is_dir():
            fix += " A run that was killed carries on if it is started again."
        raise StudyError("there is no results.json here", fix, file=str(folder))
    return folder


def load_results(directory: str | PathLike[str]) -> Results:
    """Read the results that a run wrote into a folder. It needs none of the run's plugins.

    Parameters
    ----------
    directory
        The run's output folder, or the ``results.json`` in it.

    Raises
    ------
    StudyError
        If the results are missing, damaged, or in the format of a later release.
    """
    folder = results_folder(directory)
    file = folder / "results.json"
    try:
        document = json.loads(file.read_text(encoding="utf-8-sig"))
        version = document["format_version"]
        if version > FORMAT_VERSION:
            problem = f"it has format {version}, and this release reads up to {FORMAT_VERSION}"
            raise StudyError(problem, "Upgrade Slipfield.", file=str(file))
        if version not in range(1, FORMAT_VERSION + 1):
            raise ValueError(f"there is no format {version}")
        return _results(document, folder)
    except _DAMAGE as error:
        problem = f"the results are damaged ({type(error).__name__}: {error})"
        raise StudyError(problem, "Run the study again.", file=str(folder)) from error


def _results(document: dict[str, Json], folder: Path) -> Results:
    rows = document["analyses"]
    model, snapshots, models = drawings_from(_read(folder, DRAWINGS), len(rows))
    analyses = []
    for row, own_snapshots, own_model in zip(rows, snapshots, models, strict=True):
        result = _record(
            AnalysisResult,
            row,
            arrays=_read(folder, row.get("samples_file")),
            snapshots=own_snapshots,
            model=own_model,
            inputs=_inputs(row),
        )
        if "notices" not in row:
            notices = tuple(filter(_EARLIER_NOTICE.match, result.warnings))
            result = attrs.evolve(result, notices=notices)
        if "fs_is_infinite" not in row:
            is_infinite = any(text.startswith(_EARLIER_INFINITE_FS) for text in result.warnings)
            result = attrs.evolve(result, fs_is_infinite=is_infinite)
        analyses.append(result)
    for result in analyses:
        probabilities = (result.pf or 0, *(result.pf_interval or ()))
        if not all(0 <= each <= 1 + 1e-9 for each in probabilities):
            raise ValueError(f"the pf of {result.name} is not a probability")
        if result.sweep.keys() != analyses[0].sweep.keys():
            raise ValueError("the analyses have different sweeps")
    return _record(
        Results,
        document,
        analyses=tuple(analyses),
        crossings=tuple(_record(Crossing, row) for row in document.get("crossings", ())),
        inputs=_inputs(document),
        model=model,
    )


def _inputs(holder: Mapping[str, Json]) -> tuple[InputSummary, ...]:
    return tuple(_record(InputSummary, row) for row in holder.get("inputs", ()))


def _record(cls: type[_Record], row: Mapping[str, Json], **others: Any) -> _Record:
    """An object from a row whose values have its types. Keys of a later release are left out."""
    given = dict(others)
    for key in (attrs.fields_dict(cls).keys() & row.keys()) - others.keys():
        value, hint = row[key], _hints(cls)[key]
        if not _fits(value, hint):
            raise ValueError(f"{key} cannot be {value!r:.60}")
        if isinstance(value, list) and hint is not Any:
            value = tuple(value)
        given[key] = value
    return cls(**given)


_hints: Callable[[type], dict[str, object]] = cache(get_type_hints)


def _fits(value: object, hint: object) -> bool:
    """Whether a JSON value has a type. A number that was not finite is null, even in a mapping."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is UnionType:
        return any(_fits(value, each) for each in arguments)
    if origin is Literal:
        return value in arguments
    if origin is tuple:
        if not isinstance(value, list):
            return False
        if arguments[-1] is ...:
            return all(_fits(item, arguments[0]) for item in value)
        return len(arguments) == len(value) and all(map(_fits, value, arguments))
    if origin is Mapping:
        if not isinstance(value, dict):
            return False
        return all(item is None or _fits(item, arguments[1]) for item in value.values())
    if hint is float:
        return type(value) in (int, float)
    return hint is Any or type(value) is hint


def _read(folder: Path, name: str | None) -> Arrays:
    """The arrays in one of the folder's own files. None are there if the file has been removed."""
    if name is None:
        return {}
    file = (folder / name).resolve()
    if not file.is_file():
        return {}
    if not file.is_relative_to(folder.resolve()):
        raise ValueError(f"{name} lies outside the folder")
    try:
        with file.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
            return dict(archive)
    except _DAMAGE as error:
        fix = "Run the study again, or delete this file to have a report without its figures."
        raise StudyError(f"it is damaged ({error})", fix, file=str(folder / name)) from error
