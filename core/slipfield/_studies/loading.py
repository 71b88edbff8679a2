"""Loading a study, and reading the files that it names."""

from __future__ import annotations

import inspect
import os
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import attrs

from slipfield._errors import StudyError
from slipfield._plugins.registry import lookup, registry
from slipfield._studies import sweep
from slipfield._studies.checks import check_study
from slipfield._studies.correlating import with_input_names
from slipfield._studies.editing import check_depth, name_of, with_changes
from slipfield._studies.structuring import beside, shown, spelling, structure
from slipfield._studies.study import Region, SectionFile, Study


def load(
    source: str | os.PathLike[str] | Mapping[str, Any], changes: Mapping[str, Any] | None = None
) -> Study:
    """Read and check a study, from a TOML file or from a mapping with the same tables.

    ``changes`` sets dotted keys first, as ``--set`` does. Bad input raises :class:`StudyError`.
    """
    file, tables = None, source
    if not isinstance(source, Mapping):
        from slipfield._reading.text import read_toml

        file = Path(os.path.abspath(source))  # noqa: PTH100
        with beside(file):
            tables = read_toml(Path(source))
    with beside(file):
        check_depth(tables)
        edited, names = dict(with_changes(tables, changes or {})), []
        if (key := spelling("analysis", map(str, edited))) and isinstance(edited[key], list):
            edited[key] = [_with_name(table, i) for i, table in enumerate(edited[key])]
            names = [str(name_of(table)) for table in edited[key]]
        if (key := spelling("sweep", map(str, edited))) and isinstance(edited[key], Mapping):
            edited[key] = sweep.without(sweep.flatten(edited[key]), changes or {}, names)
        study = attrs.evolve(structure(edited, Study), file=file)
        first = next(sweep.points(study))
        try:
            resolve(sweep.study_at(study, first))
        except StudyError as error:
            raise sweep.at_point(error, first) from None
    return study


def _with_name(table: Any, position: int) -> Any:
    if isinstance(table, Mapping) and not spelling("name", map(str, table)):
        return {"name": f"analysis {position + 1}", **table}
    return table


def resolve(study: Study) -> tuple[Study, list[str]]:
    """The checked study with its section file read into regions, and notes for its author."""
    ways = [name for name in ("slope", "regions", "section") if getattr(study, name)]
    if len(ways) > 1:
        raise StudyError(
            f"{' and '.join(ways)} each give the geometry", "Keep only one of them.", ways[1]
        )
    notes: tuple[str, ...] = ()
    if study.section:
        regions, notes = _read_section(study.section)
        regions = tuple(
            attrs.evolve(r, material=spelling(r.material, study.materials) or r.material)
            for r in regions
        )
        for region in regions:
            if region.material not in study.materials:
                raise StudyError(
                    f"{shown(study.section.file)} has the material {region.material!r}",
                    f"Add [materials.{region.material}], or map a layer with section.layers.",
                    "section.file",
                )
        study = attrs.evolve(study, section=None, regions=regions)
    study = with_input_names(study)
    return study, [*notes, *check_study(study)]


def _read_section(section: SectionFile) -> tuple[tuple[Region, ...], tuple[str, ...]]:
    known = [offer.name for offer in registry().offers("section_reader")]
    if section.file.suffix.lower() not in known:
        raise StudyError(
            f"{shown(section.file)} is not a kind of file that can be read",
            f"Give one of: {', '.join(known)}.",
            "section.file",
        )
    layers = section.layers and tuple(section.layers.items())
    stamp = file_stamp(section.file, "section.file")
    try:
        return _read_regions(section.file, stamp, section.sheet, section.scale, layers)
    except StudyError as error:
        raise (error if error.file else error.under("section")) from None


@lru_cache(maxsize=8)
def _read_regions(
    file: Path, stamp: object, sheet: str | None, scale: float | None, layers: Any
) -> tuple[tuple[Region, ...], tuple[str, ...]]:
    reader = lookup("section_reader", file.suffix.lower())
    options = {"sheet": sheet, "scale": scale, "layers": dict(layers) if layers else None}
    given = {key: value for key, value in options.items() if value is not None}
    for key, value in given.items():
        try:
            inspect.signature(reader).bind(file, **{key: value})
        except TypeError:
            raise StudyError(f"a {file.suffix} file has no use for it", "Remove it.", key) from None
    regions, notes = reader(file, **given)
    return tuple(regions), tuple(notes)


def file_stamp(file: Path, key: str) -> tuple[int, ...]:
    """Something that changes when a file does."""
    try:
        found = file.stat()
    except (OSError, ValueError):
        fix = "Give its path relative to the study file."
        raise StudyError(f"there is no file {shown(file)}", fix, key, absolute=True) from None
    return found.st_mtime_ns, found.st_ctime_ns, found.st_size


def grid_at(file: Path, key: str) -> Any:
    """The grid in a file, read once for as long as the file stays the same."""
    return _read_grid(file, file_stamp(file, key))


@lru_cache(maxsize=8)
def _read_grid(file: Path, stamp: object) -> Any:
    from slipfield._reading.grid import load_grid

    return load_grid(file)
