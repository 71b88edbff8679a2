"""The columns that a reader asks for, and which of them a heading names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import attrs

from slipfield import StudyError, suggest
from slipfield_files._units import Dimension, accepts, dimension_of, is_blank

_CHOSEN, _OWN = -1, 0
"""The ranks of a heading that the user chose, and of a name or an alias. Fallbacks follow."""
_LONGEST = 120
"""The letters of a heading that are looked at, which bounds the ways to cut it."""
_LIKE_WORDS = ("time", "acceleration")
"""Their units, such as min, h and g, are also ordinary words and symbols in a heading."""
_BEFORE_A_UNIT = re.compile(r" ?[(\[]| (?:in|en|i) |[ ,/]+")
_BRACKETS = re.compile(r"(.*?) ?[(\[]([^()\[\]]*)[)\]]")


@attrs.frozen
class Column:
    """A column to look for in a table.

    Headings are compared without regard to letter case, accents, hyphens and underscores. Two
    of a column's headings may stand together, as in ``Cone resistance qc``, and a unit may follow.
    """

    name: str
    """Its key in the :class:`~slipfield.Table`, which is also a heading for it."""
    dimension: Dimension | Literal["text"]
    """What it holds, and so which units it accepts.

    A ``length`` comes in m. So does a ``level``, which refuses a unit such as ``m bgl``, and a
    ``depth``, which refuses one such as ``m AOD``. A ``pressure`` comes in kPa, and so does a
    ``water pressure``, which also accepts a head of water. The others are ``ratio`` (a fraction),
    ``angle`` (degrees), ``unit weight`` (kN/m³), ``force`` (kN), ``line load`` (kN/m), ``time``
    (s), ``speed`` (m/s), ``diffusivity`` (m²/s), ``acceleration`` (g), ``any`` of these, and
    ``text``.
    """
    aliases: Sequence[str] = attrs.field(default=(), kw_only=True)
    """Other headings for it."""
    fallbacks: Sequence[str] = attrs.field(default=(), kw_only=True)
    """Headings that count only if no alias, nor an earlier fallback, is in the table."""
    optional: bool = attrs.field(default=False, kw_only=True)
    """Whether a table may lack it."""
    unless: Sequence[str] = attrs.field(default=(), kw_only=True)
    """Earlier columns that make this one needless. Beside one of them, it is left unused."""
    gaps: bool = attrs.field(default=False, kw_only=True)
    """Whether a blank cell or ``n/a`` is NaN. Otherwise it is refused."""
    voids: Sequence[float] = attrs.field(default=(), kw_only=True)
    """Numbers that stand for NaN, whatever the unit, such as −9999."""


def suits(column: Column, unit: str) -> bool:
    """Whether a column's values can be in a unit."""
    return column.dimension == "text" or accepts(column.dimension, unit)


class Match(NamedTuple):
    """A heading that names a column."""

    rank: int
    column: Column
    unit: str
    """The unit in the heading."""


class Choice(NamedTuple):
    """What the user says of a column: its heading or its place from 0, and any unit."""

    heading: str = ""
    place: int | None = None
    unit: str = ""


@lru_cache(maxsize=4096)
def plain_words(text: str) -> str:
    """A heading without what makes no difference to it."""
    text = unicodedata.normalize("NFKD", text.casefold())
    text = re.sub(r"[\u0300-\u036f]", "", text)
    return " ".join(re.sub(r"[_.,:()\[\]]|(?<=\w)-(?=\w)", " ", text).split())


def _tidy(heading: str) -> str:
    text = unicodedata.normalize("NFKC", heading[:_LONGEST].replace("º", "°"))
    return " ".join(text.replace("_", " ").strip("#'\" :*").split())


def _choice(given: str | int) -> Choice:
    """From ``"Tip"``, ``"Tip (MPa)"``, ``3`` or ``"3 (MPa)"``."""
    text, unit = _tidy(str(given)), ""
    bracketed = _BRACKETS.fullmatch(text)
    if bracketed and dimension_of(bracketed[2]):
        text, unit = bracketed.groups()
    if text.isascii() and text.isdigit() and int(text) > 0:
        return Choice(place=int(text) - 1, unit=unit)
    return Choice(heading=plain_words(text), unit=unit)


class Headings:
    """Every heading of some columns, with what the user says of them."""

    def __init__(
        self,
        columns: Sequence[Column],
        one_of: Sequence[Sequence[str]] = (),
        chosen: Mapping[str, str | int] | None = None,
    ) -> None:
        self.columns = {column.name: column for column in columns}
        self.needs = [[column.name] for column in columns if not column.optional]
        self.needs += map(list, one_of)
        self.choices: dict[str, Choice] = {}
        names = {plain_words(name): name for name in self.columns}
        for key, given in (chosen or {}).items():
            if plain_words(key) not in names:
                raise StudyError(f"no column {key!r} is read", suggest(key, self.columns))
            self.choices[names[plain_words(key)]] = _choice(given)
        self._ranks = {column.name: self._ranked(column) for column in columns}

    def _ranked(self, column: Column) -> dict[str, int]:
        choice = self.choices.get(column.name)
        if choice == Choice():
            return {}  # the user wants it left unread
        ranks: dict[str, int] = {}
        if choice and choice.heading:
            ranks[choice.heading] = _CHOSEN
        for heading in (column.name, *column.aliases):
            ranks.setdefault(plain_words(heading), _OWN)
        for rank, heading in enumerate(column.fallbacks, _OWN + 1):
            ranks.setdefault(plain_words(heading), rank)
        return ranks

    def are_met_by(self, names: Collection[str]) -> bool:
        """Whether these are all the columns that a table must have."""
        return all(any(name in names for name in need) for need in self.needs)

    def matches(self, heading: str, place: int | None = None) -> list[Match]:
        """The columns that a heading may name, the likeliest first."""
        text = _tidy(heading)
        found = []
        for name, column in self.columns.items():
            choice = self.choices.get(name, Choice())
            if place is not None and choice.place == place:
                found.append(Match(_CHOSEN, column, _any_unit(text)))
                continue
            match = self._match(text, column) if text else None
            if match:
                found.append(match)
        # The order of fallbacks ranks one column's headings. Between columns, the earlier wins.
        return sorted(found, key=lambda match: min(match.rank, _OWN + 1))

    def _match(self, text: str, column: Column) -> Match | None:
        for label, unit, bracketed in _labels(text):
            rank = self._rank(plain_words(label), column.name)
            if rank is None:
                continue
            if column.dimension == "text":
                return Match(rank, column, "") if bracketed or not unit else None
            if rank == _CHOSEN and not unit:
                return Match(rank, column, _any_unit(text))
            # Outside brackets, a word is a unit only if it suits: "depth min" is no depth.
            doubtful = column.dimension == "any" and dimension_of(unit) in _LIKE_WORDS
            if bracketed or (suits(column, unit) and not doubtful):
                return Match(rank, column, unit)
        return None

    def _rank(self, label: str, name: str) -> int | None:
        """The rank of one of a column's headings, or of two of them side by side."""
        ranks = self._ranks[name]
        if label in ranks:
            return ranks[label]
        for space in re.finditer(" ", label):
            pair = label[: space.start()], label[space.end() :]
            if pair[0] in ranks and pair[1] in ranks and pair[0] != pair[1]:
                return max(_OWN, *(ranks[part] for part in pair))
        return None

    def assign(
        self, headings: Sequence[str], units: Sequence[str]
    ) -> dict[str, list[tuple[int, Match]]]:
        """For each column, the places that give it: one, or several that are as likely.

        ``units`` are those of a row of units. A unit decides between the columns that one heading
        may name, as between a friction in kPa and one in %.
        """
        claims: dict[str, list[tuple[int, Match]]] = {name: [] for name in self.columns}
        for place, (heading, below) in enumerate(zip(headings, units, strict=True)):
            matches = self.matches(heading, place)
            suited = [
                match
                for match in matches
                if match.rank == _CHOSEN or suits(match.column, _either(match.unit, below))
            ]
            # A heading whose unit suits no column goes to the likeliest, to be refused by name.
            if matches:
                likeliest = (suited or matches)[0]
                claims[likeliest.column.name].append((place, likeliest))
        assigned: dict[str, list[tuple[int, Match]]] = {}
        for name, found in claims.items():
            if not found:
                continue
            best = min(match.rank for _, match in found)
            if best == _CHOSEN or not self._is_needless(name, assigned, claims):
                assigned[name] = [(place, match) for place, match in found if match.rank == best]
        return assigned

    def _is_needless(
        self, name: str, assigned: Collection[str], claims: Mapping[str, list[tuple[int, Match]]]
    ) -> bool:
        """Whether an earlier column serves in its place, or the user chose one that stands in."""
        if any(other in assigned for other in self.columns[name].unless):
            return True
        for other, column in self.columns.items():
            is_alternative = any(name in need and other in need for need in self.needs)
            was_chosen = any(is_chosen(match) for _, match in claims[other])
            if name in column.unless and is_alternative and was_chosen:
                return True
        return False


def is_chosen(match: Match) -> bool:
    """Whether the user said that this heading is this column."""
    return match.rank == _CHOSEN


def _either(first: str, second: str) -> str:
    return second if is_blank(first) else first


def _labels(text: str) -> Iterator[tuple[str, str, bool]]:
    """Each way to cut a heading into a label and a unit, and whether the unit is in brackets."""
    yield text, "", False
    for cut in reversed(list(_BEFORE_A_UNIT.finditer(text))):
        label, unit = text[: cut.start()], text[cut.end() :].strip(")] ")
        if len(re.findall(r"[(\[]", label)) == len(re.findall(r"[)\]]", label)):
            yield label, unit, cut[0][-1] in "(["


def _any_unit(text: str) -> str:
    """The unit of a heading that is not known: what its last brackets hold, or its last word."""
    bracketed = _BRACKETS.fullmatch(text)
    if bracketed:
        return bracketed[2]
    label, _, word = text.rpartition(" ")
    is_unit = dimension_of(word) not in (None, *_LIKE_WORDS)
    return word if label and is_unit else ""
