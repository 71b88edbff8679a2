"""The points of a sweep."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs

from slipfield._errors import StudyError
from slipfield._studies.editing import changed, plain
from slipfield._studies.study import Study

MOST_POINTS = 100_000
_FIXED = re.compile(r"|sweep(\..*)?|analysis(\.[^.]*(\.name)?)?", re.IGNORECASE)


def axes(study: Study) -> list[list[dict[str, Any]]]:
    """For each line of the sweep, the changes that it makes in turn.

    Keys that are joined by commas are varied together, and take a list of values each time.
    """
    found, seen = [], set()
    for line, values in study.sweep.items():
        keys, where = [key.strip() for key in line.split(",")], f'sweep."{line}"'
        for key in keys:
            if key in seen:
                raise StudyError(f"{key} is swept twice", "Remove one.", where)
            if _FIXED.fullmatch(key):
                raise StudyError(f"{key!r} cannot be swept", "Give the key of a value.", where)
            seen.add(key)
        rows = [value if len(keys) > 1 else [value] for value in values]
        if not rows:
            raise StudyError("it has no values", "Give at least one.", where)
        if any(not isinstance(row, list | tuple) or len(row) != len(keys) for row in rows):
            fix = f"Give a list of lists, each with {len(keys)} values in the order of the keys."
            raise StudyError("the values do not match the keys", fix, where)
        found.append([dict(zip(keys, row, strict=True)) for row in rows])
    if (count := math.prod(map(len, found))) > MOST_POINTS:
        fix = f"The limit is {MOST_POINTS:,}. Use fewer values, or vary keys together."
        raise StudyError(f"it has {count:,} combinations", fix, "sweep")
    return found


def points(study: Study) -> Iterator[dict[str, Any]]:
    """The changes for every combination; the last line varies fastest. Without a sweep, one."""
    for combination in itertools.product(*axes(study)):
        yield {key: value for changes in combination for key, value in changes.items()}


def study_at(study: Study, point: Mapping[str, Any]) -> Study:
    """The study at one point, with no sweep left in it."""
    return changed(attrs.evolve(study, sweep={}), point) if study.sweep else study


def label(point: Mapping[str, Any]) -> str:
    """A point in words."""
    return ", ".join(f"{key} = {plain(value)}" for key, value in point.items())


def at_point(error: StudyError, point: Mapping[str, Any]) -> StudyError:
    """The same error, saying at which point of the sweep it arose."""
    if not point:
        return error
    problem = f"{error.problem.rstrip('.')} (in the sweep, at {label(point)})"
    return StudyError(problem, error.fix, error.key, error.file, error.absolute)


def flatten(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A sweep's table with dotted keys, as if each had been written in quotes."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, Mapping)
        flat |= flatten(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat


def without(table: Mapping[str, Any], fixed: Iterable[str]) -> dict[str, Any]:
    """A sweep's table without the lines whose keys have been set to one value."""
    keys, kept = {key.strip().lower() for key in fixed}, {}
    for line, values in table.items():
        own = {key.strip().lower() for key in line.split(",")}
        if own.isdisjoint(keys):
            kept[line] = values
        elif not own <= keys:
            problem = "only some of these keys, which vary together, are set to one value"
            raise StudyError(problem, "Set all of them or none.", f'sweep."{line}"')
    return kept
