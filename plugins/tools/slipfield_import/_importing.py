"""Writing a model's studies, and setting its stored results beside ours."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path

import attrs

from slipfield import Analysis, Case, Json, Run, Study, StudyError, installed, load
from slipfield._studies.recipes import Recipe
from slipfield_import._cases import as_cases, stored_name
from slipfield_import._draft import text
from slipfield_import._readers import check_complete
from slipfield_import._record import Stored
from slipfield_import._toml import as_toml
from slipfield_results import run


def import_file(
    file: Path, out: Path, *, leave_out: bool, compare: bool, force: bool, cases: bool = False
) -> None:
    """Write each study that is whole. Any other is refused, once those are written."""
    studies = _studies(file)
    texts: dict[Path, str] = {}
    whole: list[Mapping[str, Json]] = []
    refusals: list[StudyError] = []
    for number, tables in enumerate(studies, 1):
        try:
            if isinstance(tables, StudyError):
                raise tables
            if not leave_out:
                check_complete(tables)
            part = tables.get("imported", {}).get("part", "")
            name = _file_name(file, part, number, len(studies))
            texts[out / name] = _checked(tables, part)
            whole.append(tables)
        except StudyError as error:
            refusals.append(error)
    if cases and whole:
        try:
            texts = {out / _file_name(file): _checked(as_cases(whole, file), "")}
        except StudyError as error:
            raise StudyError(error.problem, "Import it without --cases.", file=str(file)) from None
    _write(texts, out, force)
    for path in texts:
        print(f"Wrote {path}")
        for line in _account(path, compare):
            print(f"  {line}", flush=True)
    if refusals:
        raise _one_refusal(refusals, len(studies), file)


def _one_refusal(refusals: list[StudyError], total: int, file: Path) -> StudyError:
    problems = [f"{each.key}: {each.problem}" if each.key else each.problem for each in refusals]
    if total > 1:
        problems.insert(0, f"{len(refusals)} of its {total} studies cannot be written")
    fixes = dict.fromkeys(each.fix for each in refusals)
    return StudyError(". ".join(problems), " ".join(fixes), file=str(file))


def _studies(file: Path) -> list[Mapping[str, Json] | StudyError]:
    readers = {
        suffix: read for suffix, read in installed("study_reader").items() if suffix != ".toml"
    }
    reader = readers.get(file.suffix.lower())
    if reader is None:
        fix = f"Give one of: {', '.join(readers)}."
        raise StudyError("no importer reads this kind of file", fix, file=str(file))
    return list(reader.studies(file)) if hasattr(reader, "studies") else [reader(file)]


def _file_name(model: Path, part: str = "", number: int = 1, count: int = 1) -> str:
    """The name of one of a model's studies, which are numbered if there are several.

    It has letters and digits alone, so that the file stays in its folder on any system.
    """
    words = model.stem[:60]
    if count > 1:
        digits = len(str(count))
        words += f" {number:0{digits}} {part[:60]}"
    name = re.sub(r"\W+", "-", words.lower()).strip("-")[:80]
    is_windows_device = re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", name)
    if is_windows_device or not name:
        name = f"study-{name}"
    return f"{name.strip('-')}.toml"


def _checked(tables: Mapping[str, Json], part: str) -> str:
    """The text of a study that loads, and that its solvers accept."""
    written = as_toml(tables)
    try:
        Run(load(tomllib.loads(written)), workers=1)
    except StudyError as error:
        problem = f"the study would not be valid at {error.key}: {error.problem}"
        raise StudyError(problem, error.fix, part) from None
    return written


def _write(texts: Mapping[Path, str], out: Path, force: bool) -> None:
    data = {path: written.encode("utf-8") for path, written in texts.items()}
    for path in data:
        same = path.is_file() and path.read_bytes() == data[path]
        if os.path.lexists(path) and not (same or force):
            raise StudyError(f"{path} exists, and differs", "Choose another --out, or add --force.")
    if out.exists() and not out.is_dir():
        raise StudyError(f"{out} is not a folder", "Choose another.", "--out")
    for path in data:
        out.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)  # so that a link is replaced, and not followed
        path.write_bytes(data[path])


def _account(path: Path, compare: bool) -> Iterator[str]:
    """What the user should know of a study, and each stored result with ours on its surface."""
    study = load(path)
    record = study.extras.get("imported")
    if record is None:
        return
    yield from (f"! Left out: {thing}." for thing in record.left_out)
    yield from (f"! {note}" for note in record.notes)
    for name, one, analysis in _each_analysis(study):
        stored = record.stored.get(name)
        if stored is None:
            continue
        line = f"{text(name)}: stored {stored}"
        if not any(getattr(analysis.solver, key, None) for key in ("circle", "surface")):
            yield f"{line}; slipfield run makes the search"
        elif not compare:
            yield line
        else:
            yield f"{line}, Slipfield {_ours(one, analysis.name, stored)}"


def _each_analysis(study: Study) -> Iterator[tuple[str, Study, Analysis]]:
    """Each analysis of each case: the name of its stored result, the case alone, and its table."""
    if not study.cases:
        yield from ((analysis.name, study, analysis) for analysis in study.analysis)
    for position, case in enumerate(study.cases):
        changed, _ = Recipe(study, case=position).study()
        alone = attrs.evolve(changed, cases=(Case(name=case.name),))
        for analysis in changed.analysis:
            yield stored_name(case.name, analysis.name), alone, analysis


def _ours(study: Study, name: str, stored: Stored) -> str:
    """Slipfield's result for one analysis, and how far it lies from the stored one."""
    try:
        (result,) = run(study, only=name, workers=1).analyses
    except StudyError as error:
        return f"has none: {error.problem}."
    if stored.fs and result.fs is not None:
        return f"{result.fs:.3f} ({100 * (result.fs / stored.fs - 1):+.1f} %)"
    if stored.beta is not None and result.beta is not None:
        aside = "; the stored one is of a search" if stored.searched else ""
        return f"{result.beta:.3f} ({result.beta - stored.beta:+.2f}{aside})"
    return f"has none. {' '.join(result.warnings)}"
