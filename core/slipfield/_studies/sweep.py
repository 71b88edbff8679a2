"""The points of a sweep. Each line of a sweep varies one key, or several that commas join."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from slipfield._errors import StudyError, errors_under
from slipfield._studies.declarations import Value
from slipfield._studies.hints import is_list
from slipfield._studies.keys import Address, Changes, address, overwrites
from slipfield._studies.plain import plain
from slipfield._studies.study import Study

# Every point is checked before a run starts, and every key against every other. These limits keep
# that to minutes, and lie far above what anyone would read.
MOST_POINTS = 100_000
MOST_KEYS = 1_000
FIXED_KEYS = re.compile(
    r"|sweep(\..*)?|(analysis|cases)(\.[^.]*(\.name|\.analyses(\..*)?)?)?", re.IGNORECASE
)
"""What decides which results there are, and so cannot change between them: a blank key, the sweep
itself, whole analyses and cases, their names, and the analyses that a case runs."""


def points(study: Study) -> Iterator[dict[str, object]]:
    """The changes for every combination; the last line varies fastest. Without a sweep, one."""
    for combination in itertools.product(*_axes(study)):
        point: dict[str, object] = {}
        for changes in combination:
            point.update(changes)
        yield point


def _axes(study: Study) -> list[list[Changes]]:
    """For each line of the sweep, the changes that it makes in turn."""
    _check_keys(study)
    axes = [_steps(line, values) for line, values in study.sweep.items()]
    count = math.prod(len(axis) for axis in axes)
    if count > MOST_POINTS:
        fix = f"The limit is {MOST_POINTS:,}. Use fewer values, or vary keys together."
        raise StudyError(f"it has {count:,} combinations", fix, "sweep")
    return axes


def _check_keys(study: Study) -> None:
    count = sum(len(_keys(line)) for line in study.sweep)
    if count > MOST_KEYS:
        raise StudyError(f"it has {count:,} keys", f"The limit is {MOST_KEYS:,}.", "sweep")
    analyses = [analysis.name for analysis in study.analysis]
    swept: dict[Address, str] = {}
    for line in study.sweep:
        for key in _keys(line):
            place = _address(key, analyses, line)
            undone = [other for earlier, other in swept.items() if overwrites(place, earlier)]
            if key in undone:
                raise StudyError(f"{key} is swept twice", "Remove one.", _where(line))
            if undone:
                raise StudyError(f"{key} would undo {undone[0]}", "Remove one.", _where(line))
            if FIXED_KEYS.fullmatch(key):
                fix = "Give the key of a value."
                raise StudyError(f"{key!r} cannot be swept", fix, _where(line))
            swept[place] = key


def _steps(line: str, values: Sequence[Value]) -> list[Changes]:
    keys = _keys(line)
    if not values:
        raise StudyError("it has no values", "Give at least one.", _where(line))
    if len(keys) == 1:
        return [{keys[0]: value} for value in values]
    if not all(is_list(row) and len(row) == len(keys) for row in values):
        fix = f"Give a list of lists, each with {len(keys)} values in the order of the keys."
        raise StudyError("the values do not match the keys", fix, _where(line))
    return [dict(zip(keys, row, strict=True)) for row in values]


def _keys(line: str) -> list[str]:
    return [key.strip() for key in line.split(",")]


def _where(line: str) -> str:
    """A line's own key in the study, for an error."""
    return f'sweep."{line[:200]}"'


def _address(key: str, analyses: Sequence[str], line: str) -> Address:
    with errors_under(_where(line)):
        return address(key, analyses)


def at_point(error: StudyError, point: Changes) -> StudyError:
    """The same error, saying at which point of the sweep it arose."""
    if not point:
        return error
    label = ", ".join(f"{key} = {plain(value)}" for key, value in point.items())
    problem = f"{error.problem.rstrip('.')} (in the sweep, at {label})"
    return StudyError(problem, error.fix, error.key, error.file, error.absolute)


def without(
    sweep: Mapping[str, object], fixed: Iterable[str], analyses: Sequence[str]
) -> dict[str, object]:
    """A sweep's table without the lines whose keys have been set to one value, as by ``--set``."""
    fixed_at = {address(key, analyses): key for key in fixed}
    kept = {}
    for line, values in sweep.items():
        swept = {_address(key, analyses, line) for key in _keys(line)}
        if swept <= fixed_at.keys():
            continue
        if not swept.isdisjoint(fixed_at):
            problem = "only some of these keys, which vary together, are set to one value"
            raise StudyError(problem, "Set all of them or none.", _where(line))
        for place, key in fixed_at.items():
            if any(overwrites(each, place) for each in swept):
                fix = "Set the swept key itself, or change the sweep."
                raise StudyError(f"it would undo the setting of {key}", fix, _where(line))
        kept[line] = values
    return kept
