"""A model's file as a tree that remembers what has been read of it.

An importer must never skip what it does not know. So it reads a file only through :class:`Part`,
and afterwards :func:`unread` lists whatever it did not read and no :class:`Harmless` covers.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from slipfield_files._numbers import read_number


class Harmless:
    """Parts that cannot affect the answer if the importer has not read them, and why.

    ``paths`` are separated by spaces. In a path, ``*`` stands for any part of one name, and a
    leading ``**/`` for any place. Each is ``under`` one path, if that is given. A part that the
    importer has opened is not covered: each thing in it is judged by itself. So one path can name
    all the soils, and covers the unused ones.
    """

    def __init__(self, reason: str, paths: str, under: str = "") -> None:
        self.reason = reason
        patterns = [
            re.escape(under + path).replace(r"\*\*/", "(?:.+/)?").replace(r"\*", "[^/]*")
            for path in paths.split()
        ]
        self._pattern = re.compile("|".join(patterns), re.DOTALL)

    def covers(self, path: str) -> bool:
        """Whether it names the part at a path."""
        return self._pattern.fullmatch(path) is not None


REFUSED = Harmless("The whole of it is refused by name", "*")


class Part:
    """A member of an archive, an XML element or attribute, or a key of a JSON object.

    The items of a list are parts of one name. A part that the file lacks is empty and false, so a
    path can be followed through it.
    """

    def __init__(
        self, name: str, value: str = "", contents: Callable[[], Iterable[Part]] = tuple
    ) -> None:
        self.name, self.value = name, value
        self.opened = False
        self.value_used = False
        self.excuses: list[Harmless] = []
        self._contents = contents

    def __bool__(self) -> bool:
        return bool(self.name)

    @cached_property
    def parts(self) -> list[Part]:
        """All that it holds. To look at them is not to read them."""
        return list(self._contents())

    def named(self, name: str) -> list[Part]:
        """The parts of one name that it holds, without opening them."""
        return [part for part in self.parts if part.name == name]

    def peek(self, key: str) -> str:
        """A value by which to find or name this part. It does not count as read."""
        return next((part.value for part in self.parts if part.name == key), "")

    def open(self) -> Part:
        """Mark it as used, so that everything in it must be read or be harmless."""
        self.opened = True
        return self

    def excuse(self, harmless: Harmless) -> None:
        """Let paths below this part be harmless here, though they are not so everywhere."""
        self.excuses.append(harmless)

    def child(self, path: str) -> Part:
        """The first part at a path of names."""
        found = self
        for name in filter(None, path.split("/")):
            matches = found.named(name)
            found = matches[0].open() if matches else Part("")
        return found

    def children(self, path: str) -> list[Part]:
        """All the parts that have the path's last name."""
        return [part.open() for part in self._listed(path)]

    def by_id(self, path: str, key: str = "ID") -> Mapping[str, Part]:
        """The same by their ids, each opened only when it is looked up."""
        return _Index(self._listed(path), path.rpartition("/")[2], key)

    def _listed(self, path: str) -> list[Part]:
        holder, _, name = path.rpartition("/")
        return self.child(holder).named(name)

    def word(self, path: str = "", otherwise: str = "") -> str:
        """The text at a path, or its own."""
        found = self.child(path)
        found.value_used = True
        return found.value or otherwise

    def number(self, path: str = "", otherwise: float | None = 0.0) -> float:
        """The number at a path. It is required if ``otherwise`` is None."""
        word = self.word(path)
        if not word:
            if otherwise is None:
                raise KeyError(f"the {path} of a {self.name}")
            return otherwise
        value = read_number(word)
        # Both formats write a decimal point, so a comma could as well part thousands.
        if value is None or math.isnan(value) or "," in word:
            raise ValueError(f"the {path} of a {self.name} is {word[:20]!r}, and not a number")
        return value

    def choice(self, path: str, options: Collection[str], otherwise: str) -> str:
        """One of some words. Any other gives ``otherwise``, and is left unread."""
        found = self.child(path)
        if found.value in options or found.value == otherwise:
            return found.word(otherwise=otherwise)
        return otherwise

    def switch(self, path: str, otherwise: bool = False) -> bool:
        """A value that is true or false."""
        return self.choice(path, ("true", "false"), str(otherwise).lower()) == "true"


class _Index(Mapping[str, Part]):
    def __init__(self, parts: Iterable[Part], name: str, key: str) -> None:
        self._name = name
        self._key = key
        self._parts: dict[str, list[Part]] = {}
        for part in parts:
            self._parts.setdefault(part.peek(key), []).append(part)

    def __getitem__(self, identity: str) -> Part:
        if identity not in self._parts:
            raise KeyError(f"the {self._name} with the {self._key} {identity!r}")
        part, *others = self._parts[identity]
        if others:
            raise ValueError(f"more than one {part.name} has the {self._key} {identity}")
        part.word(self._key)
        return part.open()

    def __contains__(self, identity: object) -> bool:
        return identity in self._parts

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)


class Unread(NamedTuple):
    """Something in a file that is neither used nor known to be harmless."""

    what: str
    where: str
    empty: bool
    """Whether it holds no value at all. A zero is a value, and so is a switch that is off."""

    def __str__(self) -> str:
        return f"{self.what} in {self.where or 'the file'}"


def unread(root: Part, harmless: Sequence[Harmless]) -> list[Unread]:
    """What an importer has not accounted for, in the file's order."""
    return list(dict.fromkeys(_unread(root, "", [("", each) for each in harmless])))


def _unread(holder: Part, where: str, rules: list[tuple[str, Harmless]]) -> Iterator[Unread]:
    """Each rule comes with the path to ``holder`` from the part to which the rule belongs."""
    rules = rules + [("", each) for each in holder.excuses]
    for part in holder.parts:
        if not part.opened:
            if not any(rule.covers(path + part.name) for path, rule in rules):
                yield Unread(part.name, where, _is_empty(part))
            continue
        if part.value and not part.value_used:
            yield Unread(f"{part.name} = {part.value}", where, empty=False)
        if part.parts:
            label = part.peek("Name") or part.peek("Label")
            place = f"{part.name} {label!r}" if label else part.name
            inner = [(f"{path}{part.name}/", rule) for path, rule in rules]
            yield from _unread(part, f"{where}/{place}" if where else place, inner)


def _is_empty(part: Part) -> bool:
    return not part.value and all(map(_is_empty, part.parts))
