"""Changing a study by dotted keys, as ``--set``, a sweep, a case and ``set`` do."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import attrs

from slipfield._errors import StudyError, errors_under, suggest
from slipfield._studies.declarations import Value, field_type, is_tuple, options_of, spelling
from slipfield._studies.hints import PART_KINDS
from slipfield._studies.plain import as_table
from slipfield._studies.study import Study

Changes: TypeAlias = Mapping[str, object]
"""New values by dotted key. None removes a key."""
Address: TypeAlias = tuple[str, ...]
"""The place that a key sets, which is the same for every way to write the key."""

_ALTERNATIVE = {
    "cov": "std",
    "std": "cov",
    "gradient": "angle",
    "angle": "gradient",
    "friction_angle": "tan_phi",
    "tan_phi": "friction_angle",
}
"""Keys that say the same thing in two ways, so that to set one removes the other."""
_NAMED_TABLES = ("materials", "variables")
"""The tables whose keys are the user's own names."""
_DEEPEST = 32
"""Far deeper than any study, and well within Python's limit on recursion."""


def with_changes(tables: Value, changes: Changes) -> Value:
    """A study, or its file's tables, with changes that are yet to be checked."""
    for key, value in changes.items():
        with errors_under(key[:200]):
            check_depth(value)
            tables = _set(tables, _dotted(key), value, parent="")
    return tables


def check_depth(value: object, depth: int = 0) -> None:
    """Refuse tables and lists that are nested far deeper than any study's."""
    if depth > _DEEPEST:
        raise StudyError("a value is nested too deeply", f"The limit is {_DEEPEST} levels.")
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            check_depth(item, depth + 1)


def flatten(
    table: Mapping[str, object], prefix: str = "", whole: Sequence[str] = ()
) -> dict[str, object]:
    """Nested tables as one table of dotted keys, since TOML nests a key that is not in quotes.

    A table that has one of the keys in ``whole`` is a value, and is kept as it is.
    """
    return dict(dotted_items(table, prefix, whole))


def dotted_items(
    table: Mapping[str, object], prefix: str = "", whole: Sequence[str] = ()
) -> Iterator[tuple[str, object]]:
    """The items of :func:`flatten`, among which a key that is written in two ways comes twice."""
    for key, value in table.items():
        if isinstance(value, Mapping) and value.keys().isdisjoint(whole):
            yield from dotted_items(value, f"{prefix}{key}.", whole)
        else:
            yield f"{prefix}{key}", value


def value_at(holder: object, key: str) -> object:
    """What a study, or any part of one, has at a dotted key. None if it has nothing there."""
    path = _dotted(key)
    while path:
        if attrs.has(type(holder)):
            holder = as_table(holder)
        if isinstance(holder, Mapping):
            name, path = _split(path, list(holder))
            holder = holder.get(name)
        elif isinstance(holder, list | tuple):
            try:
                positions, path = _positions(list(holder), path)
            except StudyError:
                return None
            holder = holder[positions[0]]
        else:
            return None
    return holder


def address(key: str, analyses: Sequence[str]) -> Address:
    """The place that a key sets, in a study whose analyses have these names."""
    table, rest = _split(_dotted(key), [])
    table = table.lower()
    place = [table]
    if rest and table == "analysis":
        name, rest = _split(rest, analyses)
        place.append(str(analyses.index(name)) if name in analyses else name)
    elif rest and table in _NAMED_TABLES:
        name, rest = _split(rest, [])
        place.append(name)
    if rest:
        for step in rest.lower().split("."):
            place.append(min(step, _ALTERNATIVE.get(step, step)))  # one name for both of a pair
    return tuple(place)


def overwrites(later: Address, earlier: Address) -> bool:
    """Whether setting one address undoes the setting of another, at it or within it."""
    if len(later) > len(earlier):
        return False
    steps = zip(later, earlier, strict=False)
    return all(one == other or "*" in (one, other) for one, other in steps)


def name_of(item: object) -> object:
    """The name in a table or an object, if it has one."""
    return item.get("name") if isinstance(item, Mapping) else getattr(item, "name", None)


def _dotted(key: str) -> str:
    """A key, with each ``[0]`` as ``.0``."""
    if key.count(".") + key.count("[") > _DEEPEST:
        raise StudyError("the key is nested too deeply", f"The limit is {_DEEPEST} levels.")
    return re.sub(r"(?<=\w)\[(\d+|\*)\]", r".\1", key.strip())


def _set(holder: object, path: str, value: object, parent: str) -> object:
    """A copy of a table or a list with one value set. ``parent`` is the holder's own key."""
    if attrs.has(type(holder)):
        holder = as_table(holder, with_defaults=False)
    elif isinstance(holder, str) and parent in PART_KINDS.values():
        holder = {"type": holder}  # a part that was given by its name alone
    elif holder is None:
        if value is None:
            return None  # there is no table to remove the key from
        holder = [] if _picks_an_item(path, parent) else {}
    if isinstance(holder, list | tuple):
        return _set_in_list(list(holder), path, value)
    if isinstance(holder, Mapping):
        return _set_in_table(dict(holder), path, value, parent)
    raise StudyError(
        f"{parent or 'it'} is {holder!r:.40}, which has no {path}",
        "Set it whole, or make it a table in the study.",
    )


def _picks_an_item(path: str, parent: str) -> bool:
    """Whether a path starts at a position in a list, where the study leaves that list out."""
    first, _, rest = path.partition(".")
    if parent in _NAMED_TABLES or not (first.isdecimal() or first == "*"):
        return False
    # A number alone may also be a name, as a drawing's layer 0 is.
    return bool(rest) or is_tuple(field_type(Study, parent.lower()))


def _set_in_list(items: list[object], path: str, value: object) -> list[object]:
    positions, rest = _positions(items, path)
    if value is None and not rest:
        return [item for index, item in enumerate(items) if index not in positions]
    for index in positions:
        items[index] = _set(items[index], rest, value, parent="") if rest else value
    return items


def _set_in_table(
    table: dict[str, object], path: str, value: object, parent: str
) -> dict[str, object]:
    key, rest = _split(path, list(table))
    if key not in table:
        if parent in _NAMED_TABLES and rest:
            raise StudyError(f"{parent} has no {key!r}", suggest(key, table))
        if not parent:
            _check_not_a_name(table, key, path)
    table[key] = _set(table.get(key), rest, value, parent=key) if rest else value
    if value is not None and parent not in _NAMED_TABLES and key.lower() in _ALTERNATIVE:
        replaced = spelling(_ALTERNATIVE[key.lower()], table)
        if replaced is not None:
            del table[replaced]
    return table


def _check_not_a_name(tables: Mapping[str, object], key: str, path: str) -> None:
    """Refuse a key that starts at a material or a variable, without the table that holds it."""
    if key in options_of(Study):
        return
    for holder in _NAMED_TABLES:
        named = tables.get(holder)
        if isinstance(named, Mapping) and key in named:
            raise StudyError("this key is not known", f"Did you mean '{holder}.{path}'?")


def _split(path: str, names: Sequence[str]) -> tuple[str, str]:
    """The first key of a path, which may be one of the names with dots in it, and the rest."""
    steps = path.split(".")
    for count in range(len(steps), 0, -1):
        head = ".".join(steps[:count]).strip("\"'")
        name = spelling(head, names)
        if name:
            return name, ".".join(steps[count:])
    return steps[0].strip("\"'"), ".".join(steps[1:])


def _positions(items: list[object], path: str) -> tuple[Sequence[int], str]:
    """The items that a path's first key picks, by name, position or ``*``, and the path's rest."""
    labels = [name_of(item) for item in items]
    names = [label for label in labels if isinstance(label, str)]
    key, rest = _split(path, names)
    if key in names:
        return [labels.index(key)], rest
    if key == "*" and items:
        return range(len(items)), rest
    if key.isdecimal() and len(key) < 10 and int(key) < len(items):
        return [int(key)], rest
    choices = suggest(key, [*names, *map(str, range(len(items)))])
    fix = f"{choices} Positions count from 0, and * is all."
    raise StudyError(f"the list has no item {key!r}", fix)
