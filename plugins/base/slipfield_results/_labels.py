"""The words that tell one result from another: its analysis, its case and its point."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from slipfield import AnalysisResult, Json


def label(point: Mapping[str, Json]) -> str:
    """A point of a sweep in words."""
    return ", ".join(f"{key} = {value}" for key, value in point.items())


def short_keys(keys: Sequence[str]) -> list[str]:
    """The shortest endings of dotted keys that tell them apart."""
    most_dots = max((key.count(".") for key in keys), default=0)
    for words in range(1, most_dots + 1):
        endings = [".".join(key.split(".")[-words:]) for key in keys]
        starts_with_index = any(ending[:1].isdecimal() for ending in endings)
        if len(set(endings)) == len(keys) and not starts_with_index:
            return endings
    return list(keys)


def design_label(changes: Mapping[str, Json]) -> str:
    """The values that a design method found, such as the kh at which the slope yields."""
    values = [f"{value:.4g}" if isinstance(value, float) else value for value in changes.values()]
    return label(dict(zip(short_keys(list(changes)), values, strict=True)))


def who(result: AnalysisResult) -> str:
    """An analysis's name, with its case and its point of the sweep."""
    point = dict(zip(short_keys(list(result.sweep)), result.sweep.values(), strict=True))
    where = ", ".join(text for text in (result.case, label(point)) if text)
    return f"{result.name} ({where})" if where else result.name


def file_name(text: str) -> str:
    """A user's name as part of a file's, on any system. It may be empty."""
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:40]
