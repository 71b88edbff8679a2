"""From a set of features to a study file.

A feature is the keys that it adds to a study. A value may be a function of the ``Draft``, as
``point(3, 5)`` is: that is how one set of features is written in place, mirrored and moved.
"""

import random
from pathlib import Path
from typing import NamedTuple

import attrs
import tomlkit


@attrs.frozen(eq=False)
class Feature:
    """One thing that a study may have."""

    name: str
    keys: dict
    """Dotted keys and their values. Tables are merged, and None is left out. ``analysis`` is the
    study's one analysis, ``materials.*`` is every soil so far, and ``uncertain`` is the
    distribution of the study's main random input."""
    needs: tuple[str, ...] = ()
    """The study must have a name from each of these, as in ``("janbu spencer", "nail")``."""
    uncertain: str | None = None
    """The key of the number that becomes the main random input. The last feature's counts."""
    idle: str | None = None
    """Why it may leave the answer as it is, with no note. If None, it must change the answer."""


class Place(NamedTuple):
    """Where the slope is drawn: x becomes ``east + way * x``, and y becomes ``up + y``."""

    way: int = 1
    east: float = 0
    up: float = 0


HOME = Place()
MIRRORED = Place(way=-1)
MOVED = Place(east=1024, up=-64)


@attrs.define
class Draft:
    """A study that is being written."""

    names: frozenset[str]
    """Its features."""
    seed: int
    place: Place = HOME
    fs: float = 1.5
    """Its FS at mean values. Limits are set near it, so that a few samples find a failure."""
    tables: dict = attrs.field(factory=dict)
    files: dict = attrs.field(factory=dict)
    """The files beside it: by name, a function of the draft that gives the text."""
    uncertain: str = ""
    """The key of the main random input."""
    mean: float = 0
    """The mean of that input."""

    def has(self, names):
        """Whether the study has any of these features."""
        return not self.names.isdisjoint(names.split())

    def worked_out(self, value):
        """A value with each function in it replaced by what that gives."""
        if callable(value):
            return self.worked_out(value(self))
        if isinstance(value, dict):
            return {key: self.worked_out(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.worked_out(item) for item in value]
        return value

    def add(self, feature):
        for key, value in feature.keys.items():
            _merge(self.tables, key.split("."), self.worked_out(value))
        if feature.uncertain:
            self.uncertain = feature.uncertain
            self.mean = self.get(feature.uncertain)

    def get(self, key):
        value = self.tables
        for part in key.split("."):
            value = value[part]
        return value

    def save(self, folder: Path) -> Path:
        """Write the study and its files, and give the study's path."""
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in self.files.items():
            (folder / name).write_text(text(self), encoding="utf-8")
        path = folder / "study.toml"
        path.write_text(tomlkit.dumps(self.tables), encoding="utf-8")
        return path


def write(features, seed, place=HOME, fs=1.5) -> Draft:
    """The study that has these features, which are added in the order given."""
    draft = Draft(frozenset(feature.name for feature in features), seed, place, fs)
    draft.tables["seed"] = seed
    for feature in features:
        draft.add(feature)
    _merge(draft.tables, draft.uncertain.split("."), draft.tables.pop("uncertain"))
    draft.tables["analysis"] = [draft.tables["analysis"]]
    draft.tables = _without_none(draft.tables)
    return draft


def _without_none(value):
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return [_without_none(item) for item in value]
    return value


def _merge(table, path, value):
    """Put a value at a path of keys, merging it with any table that is there."""
    first, *rest = path
    if first == "*":
        for name in table:
            _merge(table, [name, *rest], value)
    elif rest and isinstance(table, list):
        _merge(table[int(first)], rest, value)
    elif rest:
        _merge(table.setdefault(first, {}), rest, value)
    elif isinstance(value, dict):
        if not isinstance(table.get(first), dict):
            table[first] = {}
        for key, item in value.items():
            _merge(table[first], [key], item)
    elif value is not None:
        table[first] = value


# Values that depend on the study.


def one_of(subject, *choices):
    """Any of these, by the study's seed. Choices on the same subject are made alike."""
    return lambda draft: random.Random(f"{draft.seed} {subject}").choice(choices)


def when(names, then, otherwise=None):
    """One value if the study has any of these features, and another if not."""
    return lambda draft: then if draft.has(names) else otherwise


def beside(name, text):
    """The name of a file beside the study, whose text is a function of the draft."""

    def named(draft):
        draft.files[name] = text
        return name

    return named


def times_mean(factor):
    return lambda draft: round(factor * draft.mean, 6)


def times_fs(factor):
    return lambda draft: round(factor * draft.fs, 3)


# Values that depend on the place. Each is given as it is at home, where the slope faces right.


def x_at(x):
    return lambda draft: draft.place.east + draft.place.way * x


def level(y):
    """A level, which may be arithmetic on variables."""
    if isinstance(y, str):
        return lambda draft: f"{y} + ({draft.place.up})"
    return lambda draft: draft.place.up + y


def point(x, y):
    return [x_at(x), level(y)]


def left_to_right(*items):
    return lambda draft: items[:: draft.place.way]


def line(*points):
    return left_to_right(*(point(x, y) for x, y in points))


def span(left, right):
    return left_to_right(x_at(left), x_at(right))


def sided(at_home, mirrored):
    """A direction, which the mirror turns."""
    return lambda draft: at_home if draft.place.way == 1 else mirrored
