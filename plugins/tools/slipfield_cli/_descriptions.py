"""An options class in words, for listings and reference pages."""

from __future__ import annotations

import inspect
import json
from collections.abc import Iterator, Mapping
from typing import NamedTuple, get_args, get_origin

import attrs

from slipfield import Analysis, Case, Grid, Key, Material, Random, Study, table_keys
from slipfield._studies.declarations import is_union

_HOLDERS = {"": Study, "materials": Material, "analysis": Analysis, "cases": Case, "random": Random}


class OptionSummary(NamedTuple):
    """One key of a table, in words."""

    key: str
    """Dotted for a key of a nested table; ``NAME`` stands for a name of the user's own."""
    doc: str
    """What it means."""
    type: str
    """What a study may give for it, such as ``"a number"``."""
    unit: str
    """Its unit, or blank."""
    limits: str
    """The range that it must lie in, or blank."""
    default: str
    """As a study file would give it, ``"required"``, or blank if it can simply be left out."""


def headline(thing: object) -> str:
    """The first line of a docstring."""
    return inspect.cleandoc(getattr(thing, "__doc__", None) or "").partition("\n")[0]


def describe_options(cls: type) -> list[OptionSummary]:
    """Every key of a plugin's options class or a study's table, with those of nested tables.

    ``describe_options(Study)`` covers the whole file, apart from the keys of :class:`Random`
    and of the plugins, which :func:`installed` lists.

    Parameters
    ----------
    cls
        An options class, or the class of one of a study's tables.
    """
    return list(_rows(cls, "", ())) if isinstance(cls, type) else []


def describe_table(name: str) -> list[OptionSummary]:
    """A table or a key that a plugin adds to studies, by its name in ``slipfield_tables``."""
    holder, _, key = name.rpartition(".")
    rows = describe_options(_HOLDERS.get(holder, object))
    return [row for row in rows if row.key.partition(".")[0] == key]


def table_headline(name: str) -> str:
    """What such a table or key is."""
    return next((row.doc for row in describe_table(name)), "")


def _rows(cls: type, prefix: str, within: tuple[type, ...]) -> Iterator[OptionSummary]:
    """``within`` holds the tables that this one lies in, since a table may hold its own kind."""
    for name, key in table_keys(cls).items():
        nested = list(_nested(key.hint, f"{prefix}{name}."))
        doc = key.metadata.get("doc", "")
        if nested and not doc:
            first_table, _ = nested[0]
            doc = headline(first_table)
        type_in_words, limits = key.words
        yield OptionSummary(
            key=f"{prefix}{name}",
            doc=doc or "",
            type=type_in_words,
            unit=key.metadata.get("unit", ""),
            limits=limits,
            default=_default(key),
        )
        for table, path in nested:
            if table not in (cls, *within):
                yield from _rows(table, path, (cls, *within))


def _nested(hint: object, path: str) -> Iterator[tuple[type, str]]:
    """The tables that a value of this type may hold, each with the start of its keys."""
    if isinstance(hint, type) and attrs.has(hint) and hint not in (Random, Grid):
        yield hint, path
    elif get_origin(hint) in (Mapping, dict):
        yield from _nested(get_args(hint)[1], f"{path}NAME.")
    elif is_union(hint) or get_origin(hint) is tuple:
        for member in dict.fromkeys(get_args(hint)):
            yield from _nested(member, path)


def _default(key: Key) -> str:
    if key.required:
        return "required"
    return _toml(key.default) if key.default not in (None, [], {}) else ""


def _toml(value: object) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{key} = {_toml(item)}" for key, item in value.items())
        return f"{{ {pairs} }}"
    if value in ("inf", "-inf"):
        return value
    return json.dumps(value, ensure_ascii=False)
