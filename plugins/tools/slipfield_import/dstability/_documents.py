"""The documents of a ``.stix`` file, which name one another by their ids."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator, Mapping
from functools import cache, partial

import numpy as np

from slipfield import Array, StudyError
from slipfield_import._archive import SAVE_AGAIN, ModelArchive
from slipfield_import._draft import named, text
from slipfield_import._parts import Part

NEWEST_VERSION = 2


class Documents:
    """Each document is parsed once, when it is first needed."""

    def __init__(self, archive: ModelArchive) -> None:
        self._archive = archive
        self._parsed = cache(self._parse)
        if "soils.json" not in archive.members:
            raise StudyError("it is not a D-Stability model: it has no soils.json", SAVE_AGAIN)

    def unread(self) -> Part:
        """The whole file, with nothing read yet. A document in a folder has the folder's name."""
        return Part("file", contents=self._members)

    def _members(self) -> Iterator[Part]:
        for member in sorted(self._archive.members, key=_sequence):
            name = member.partition("/")[0]
            if member.endswith(".json"):
                yield Part(name, contents=partial(self._contents, member))
            else:
                is_known_folder = name in ("results", "__macosx")
                yield Part(name if is_known_folder else member, "a file")

    def _contents(self, member: str) -> Iterator[Part]:
        return _keys(self._parsed(member))

    def _parse(self, name: str) -> Mapping[str, object]:
        try:
            document = json.loads(self._archive.read(name))
            version = float(document.get("ContentVersion") or 1)
        except (ValueError, TypeError, AttributeError, RecursionError) as error:
            raise StudyError(f"its {text(name)} is damaged ({error})", SAVE_AGAIN) from None
        if version > NEWEST_VERSION:
            raise StudyError(
                f"its content version is {version:g}, which is newer than this Slipfield reads",
                f"It reads versions 1 and {NEWEST_VERSION}: look for a newer Slipfield.",
            )
        if name.startswith("results/"):
            document.pop("SlipPlaneResults", None)  # every trial of a search: megabytes
        return document


def _sequence(member: str) -> int:
    """The number that ends a member's name. It orders the scenarios, and the stages before 2023."""
    found = re.search(r"_(\d{1,9})\.json", member)
    return int(found[1]) if found else 0


def _keys(table: Mapping[str, object]) -> Iterator[Part]:
    for key, value in table.items():
        yield from _parts(key or '""', value)


def _parts(key: str, value: object) -> Iterator[Part]:
    """A value that is not set is null or NaN, and is no part."""
    if isinstance(value, list):
        for item in value:
            yield from _parts(key, item)
    elif isinstance(value, dict):
        yield Part(key, contents=partial(_keys, value))
    elif isinstance(value, bool):
        yield Part(key, str(value).lower())
    elif value is not None and str(value) not in ("NaN", "nan"):
        yield Part(key, str(value))


def find(file: Part, folder: str, identity: str) -> Part:
    """The document with an id. Without an id there is none, and a missing one is damage."""
    if not identity:
        return Part("")
    return file.by_id(folder, "Id")[identity]


def point(given: Part) -> Array:
    """[x, y], which is NaN if it is not set."""
    return np.array([given.number("X", math.nan), given.number("Z", math.nan)])


def points(holder: Part, key: str = "Points") -> Array:
    """A line's points (k, 2)."""
    found = np.array([point(each) for each in holder.children(key)]).reshape(-1, 2)
    if not np.isfinite(found).all():
        raise ValueError(f"a point of {named(holder, 'a line')} is not a number")
    return found
