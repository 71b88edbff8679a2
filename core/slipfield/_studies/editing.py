"""A study as plain tables again, and changes to it by dotted key."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from slipfield._errors import StudyError, suggest
from slipfield._plugins.registry import offer_of
from slipfield._studies.structuring import (
    PROTOCOLS,
    beside,
    is_random,
    options_of,
    spelling,
    structure,
)
from slipfield._studies.study import Study

_PAIRS = [("cov", "std"), ("gradient", "angle"), ("friction_angle", "tan_phi")]
_ALTERNATIVE = {a: b for pair in _PAIRS for a, b in (pair, pair[::-1])}
_NAMED_TABLES = ("materials", "variables")


def part_name(part: object) -> str:
    """The name that a study uses for a plugin's object, or else its name in Python."""
    if offer := offer_of(type(part)):
        return offer.name
    return getattr(getattr(part, "function", None), "__name__", type(part).__name__)


def _is_part(node: object) -> bool:
    return any(isinstance(node, protocol) for protocol in PROTOCOLS)


def _open(node: Any, *, defaults: bool = True) -> dict[str, Any]:
    """One level of an attrs object as its table. A plugin's class stands for its name."""
    table = {}
    for key, field in options_of(type(node)).items():
        value = getattr(node, field.name)
        usual = isinstance(value, str | int | float | None) and value == field.default
        if not usual or (defaults and value is not None):
            table[key] = value
    if is_random(type(node)) and attrs.has(type(node.distribution)):
        inner = _open(table.pop("distribution"), defaults=defaults)
        return {"distribution": inner.pop("type"), **inner, **table}
    return {"type": type(node), **table} if _is_part(node) else table


def plain(node: Any) -> Any:
    """A study, or any part of it, as strict JSON values. Infinity becomes ``"inf"``."""
    if isinstance(node, np.ndarray | np.generic):
        node = node.tolist()
    if isinstance(node, float):
        return node if math.isfinite(node) else str(node)
    if node is None or isinstance(node, str | int):
        return node
    if isinstance(node, type):
        return offer.name if (offer := offer_of(node)) else node.__name__
    if attrs.has(type(node)):
        return plain(_open(node))
    if isinstance(node, Mapping):
        return {str(key): plain(value) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [plain(item) for item in node]
    return str(node) if isinstance(node, Path) else getattr(node, "__name__", type(node).__name__)


def changed(study: Study, changes: Mapping[str, Any]) -> Study:
    """The study with each dotted key set to its value."""
    if not changes:
        return study
    with beside(study.file):
        return attrs.evolve(structure(with_changes(study, changes), Study), file=study.file)


def with_changes(tables: Any, changes: Mapping[str, Any]) -> Any:
    """A study, or its file's tables, with changes that are yet to be checked."""
    for key, value in changes.items():
        try:
            tables = _set(tables, key.strip(), value, "")
        except StudyError as error:
            raise error.under(key) from None
    return tables


def _set(node: Any, path: str, value: Any, parent: str) -> Any:
    if attrs.has(type(node)):
        node = _open(node, defaults=False)
    elif isinstance(node, str) and parent in PROTOCOLS.values():
        node = {"type": node}
    elif node is None:
        node = {}
    if isinstance(node, list | tuple):
        items = list(node)
        for index, rest in _positions(items, path):
            items[index] = _set(items[index], rest, value, "") if rest else value
        return items
    if not isinstance(node, Mapping):
        raise StudyError(
            f"{parent or 'it'} is {node!r:.40}, which has no {path}",
            "Set it whole, or make it a table in the study.",
        )
    table = dict(node)
    key, rest = _split(path, list(table))
    if key not in table and parent in _NAMED_TABLES and rest:
        raise StudyError(f"{parent} has no {key!r}", suggest(key, table))
    table[key] = _set(table.get(key), rest, value, key) if rest else value
    if parent not in _NAMED_TABLES and key.lower() in _ALTERNATIVE:
        table.pop(spelling(_ALTERNATIVE[key.lower()], table), None)
    return table


def _split(path: str, names: list[str]) -> tuple[str, str]:
    """The first key of a path, which may be a name with dots in it, and the rest."""
    parts = path.split(".")
    for count in range(len(parts), 0, -1):
        if name := spelling(".".join(parts[:count]).strip("\"'"), names):
            return name, ".".join(parts[count:])
    return parts[0].strip("\"'"), ".".join(parts[1:])


def _positions(items: list[Any], path: str) -> list[tuple[int, str]]:
    """The items that a path's first key picks by name, by position, or all with ``*``."""
    labels = [i.get("name") if isinstance(i, Mapping) else getattr(i, "name", 0) for i in items]
    names = [label for label in labels if isinstance(label, str)]
    key, rest = _split(path, names)
    if key in names:
        return [(labels.index(key), rest)]
    if key == "*" and items:
        return [(index, rest) for index in range(len(items))]
    if key.isdecimal() and int(key) < len(items):
        return [(int(key), rest)]
    fix = suggest(key, [*names, *map(str, range(len(items)))])
    raise StudyError(f"the list has no item {key!r}", f"{fix} Positions count from 0.")
