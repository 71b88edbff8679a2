"""Finding the soundings in files, folders and zip archives. A format is known by its content."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path, PurePath, PurePosixPath

import attrs

from slipfield import StudyError, file_stamp
from slipfield_files import Table, decode_text, read_bytes
from slipfield_files._archive import Archive, Limits, member_name
from slipfield_files.tables._sheets import TABLE_SUFFIXES, Sheet, load_sheets
from slipfield_files.tables._tables import check_chosen, listed
from slipfield_site.formats._ags import read_ags
from slipfield_site.formats._bro import read_bro
from slipfield_site.formats._gef import read_gef
from slipfield_site.formats._headings import COLUMNS
from slipfield_site.formats._sgf import read_sgf
from slipfield_site.formats._sheets import read_sheets
from slipfield_site.soundings._contents import Contents, Place, joined
from slipfield_site.soundings._sounding import NoSounding, Sounding

FILE_LIMIT, MOST_FILES = 100_000_000, 5_000
LIMITS = Limits(MOST_FILES, 250_000_000, FILE_LIMIT, "Unpack it, and give the files that you need.")
_FORMATS: dict[str, Callable[[str, str], list[Sounding]]] = {
    r"\A\s*<": read_bro,
    r"(?im)^[ \t]*#[ \t]*(GEFID|COLUMNINFO)[ \t]*=": read_gef,
    r'(?im)^"?GROUP"?[,;\t]|\A\s*"\*\*[A-Z]{4}"': read_ags,
    r"(?m)^\$[ \t]*$": read_sgf,
}
_SUFFIXES = (".gef", ".xml", ".ags", ".cpt", ".std", ".sgf", *TABLE_SUFFIXES)
"""What is looked at in a folder or an archive."""
_Chosen = tuple[tuple[str, str | int], ...]


def read_soundings(
    paths: Iterable[Path], columns: Mapping[str, str | int] | None = None
) -> Contents:
    """The soundings in some files, placed by any list of places among them.

    Parameters
    ----------
    paths
        Files, folders, zip archives and patterns.
    columns
        Which column of a table is which, as :func:`slipfield_files.read_columns` takes it.
    """
    chosen = tuple((columns or {}).items())
    _check_columns(dict.fromkeys(columns or (), ""), ())  # their names, before any file is blamed
    paths = list(paths)
    parts = []
    for path in paths:
        parts += [_read(file, named, chosen) for file, named in _files(path)]
    found = joined(parts)
    if not found.soundings:
        fix = "Give GEF, BRO-XML, AGS4 or SGF files, or tables with the columns depth and qc."
        problem = f"there is no sounding in {listed([path.name for path in paths])}."
        raise StudyError(" ".join([problem, *found.notes[:3]]), fix)
    _check_columns(columns or {}, found.tables)
    places = {name.casefold(): place for name, place in found.places.items()}
    placed = [_placed(each, places.get(each.name.casefold())) for each in found.soundings]
    return attrs.evolve(found, soundings=tuple(placed))


def _placed(sounding: Sounding, place: Place | None) -> Sounding:
    """The sounding, with what a list of places says of it in place of what its own file does."""
    if place is None:
        return sounding
    x, y, level = map(float, place)
    return attrs.evolve(
        sounding,
        x=x if math.isfinite(x) else sounding.x,
        y=y if math.isfinite(y) else sounding.y,
        ground_level=level if math.isfinite(level) else sounding.ground_level,
    )


def _check_columns(columns: Mapping[str, str | int], tables: Sequence[Table]) -> None:
    try:
        check_chosen(COLUMNS, columns, tables)
    except StudyError as error:
        raise error.under("columns") from None


def _files(path: Path) -> list[tuple[Path, bool]]:
    """Each file that a path stands for, and whether the user named it."""
    if path.is_dir():
        inside = [file for file in path.iterdir() if file.suffix.lower() in (*_SUFFIXES, ".zip")]
    elif not path.exists() and re.search(r"[*?]", path.name):
        inside = list(path.parent.glob(re.sub(r"\*+", "*", path.name)))
    else:
        return [(path, True)]
    # ~$ starts the lock file of an open workbook.
    files = [file for file in inside if file.is_file() and not file.name.startswith((".", "~$"))]
    if not 0 < len(files) <= MOST_FILES:
        fix = f"Give a folder or a pattern with from 1 to {MOST_FILES:,} files of soundings."
        raise StudyError(f"there are {len(files):,} such files", fix, file=str(path))
    return [(file, False) for file in sorted(files)]


def _read(file: Path, named: bool, chosen: _Chosen) -> Contents:
    try:
        return _cached(file, file_stamp(file, ""), chosen)
    except NoSounding as error:
        if named:
            raise error.under(file=str(file)) from None
        return Contents(notes=(f"{file.name} is passed over: {error.problem}.",))
    except StudyError as error:
        raise error if error.absolute else error.under(file=str(file)) from None


@lru_cache(maxsize=MOST_FILES)
def _cached(file: Path, stamp: object, chosen: _Chosen) -> Contents:
    data = read_bytes(file, FILE_LIMIT)
    if data.startswith(b"PK") and file.suffix.lower() not in (".xlsx", ".xlsm", ".ods"):
        return joined(_unpacked(data, file, chosen))
    return _parsed(data, file, chosen)


def _parsed(data: bytes, file: PurePath, chosen: _Chosen) -> Contents:
    if not data.strip():
        raise StudyError("the file is empty", "Ask for it again.")
    if data.startswith((b"PK", b"\xd0\xcf")):
        return read_sheets(load_sheets(data, hidden=True), file, dict(chosen))
    text = decode_text(data, "", words_matter=False)
    for mark, reader in _FORMATS.items():
        if re.search(mark, text[:20_000]):
            return Contents(tuple(reader(text, file.stem)))
    return read_sheets([Sheet.from_text(text)], file, dict(chosen))


def _unpacked(data: bytes, file: Path, chosen: _Chosen) -> Iterator[Contents]:
    """What each file in an archive holds. Archives inside the archive are not opened."""
    archive = Archive(data, LIMITS)
    for member in archive.members:
        name = PurePosixPath(member_name(member))
        if name.suffix.lower() not in _SUFFIXES or name.name.startswith("."):
            continue
        content = archive.read(member)
        try:
            yield _parsed(content, name, chosen)
        except NoSounding as error:
            yield Contents(notes=(f"{name} in {file.name} is passed over: {error.problem}.",))
        except StudyError as error:
            raise StudyError(f"in {name}, {error.problem}", error.fix) from None
