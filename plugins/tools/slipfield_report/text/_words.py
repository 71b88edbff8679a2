"""Numbers, keys and names as an engineer would write them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache

from slipfield import Json, Study
from slipfield_cli._descriptions import describe_options
from slipfield_report.text._terms import in_terms
from slipfield_results import rounded

BLANK = "–"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_MOST_ITEMS = 12
_WORDS = {
    "alpha": "α",
    "beta": "β",
    "betas": "βs",
    "breitung": "(Breitung)",
    "form": "FORM",
    "fs": "FS",
    "hohenbichler": "(Hohenbichler)",
    "lambda": "λ",
    "phi": "φ",
    "poisson": "Poisson's",
    "std": "standard deviation",
    "youngs": "Young's",
}
_SYMBOLS = {"pf", "g", "ru", "kh", "x", "y", "z", "tan", "cov"}


def power_of_ten(exponent: int) -> str:
    """Ten with a raised exponent."""
    return f"10{str(exponent).translate(_RAISED)}"


def number(value: float, figures: int = 4) -> str:
    """A number to so many significant figures, with all of its whole part."""
    if math.isnan(value):
        return BLANK
    if math.isinf(value):
        text = "∞" if value > 0 else "-∞"
    elif value and not 1e-3 <= abs(value) < 1e9:
        mantissa, exponent = f"{value:.{min(figures, 4) - 1}e}".split("e")
        text = f"{float(mantissa):g}\xa0×\xa0{power_of_ten(int(exponent))}"
    elif abs(value) >= 10**figures - 1:
        text = f"{value:,.0f}"
    else:
        text = f"{value + 0:,.{figures}g}"  # adding 0 turns -0.0 into 0.0
    return text.replace("-", "−")


def decimals(value: float | None, places: int = 3) -> str:
    """A figure to fixed decimal places."""
    if value is None:
        return BLANK
    return f"{value:.{places}f}".replace("-", "−") if abs(value) < 1e5 else number(value)


def factor(fs: float | None, limit: float = 1.0) -> str:
    """A factor of safety."""
    return BLANK if fs is None else typeset(rounded(fs, "fs", limit))


def reliability_index(beta: float | None) -> str:
    """β."""
    return BLANK if beta is None else typeset(rounded(beta, "beta"))


def typeset(figure: str) -> str:
    """A rounded figure, with a power of ten and a true minus sign."""
    text = re.sub(r"e(.\d+)", lambda found: f" × {power_of_ten(int(found[1]))}", figure)
    return text.replace("-", "−").replace(" ", "\xa0")


def metres(coordinate: float, places: int = 1) -> str:
    """A coordinate, which on a survey grid has more figures than other numbers."""
    return f"{round(float(coordinate), places) + 0:.12g}".replace("-", "−")


def probability(pf: float | None) -> str:
    """A probability to three figures. One short of certainty is never rounded up to it."""
    return BLANK if pf is None else typeset(rounded(pf, "pf"))


def pf_interval(ends: Iterable[float] | None) -> str:
    """The two ends of an interval of probability."""
    return " to ".join(map(probability, ends or ())) or BLANK


def from_to(texts: Iterable[str]) -> str:
    """A range, such as "2 to 5", or only "2" if its ends are written alike."""
    return " to ".join(dict.fromkeys(texts))


def coordinates(point: Iterable[float]) -> str:
    """A point to the centimetre."""
    return ", ".join(metres(value, 2) for value in point)


def text_of(value: object, figures: int = 4) -> str:
    """Any JSON value on one line. A long list is cut short, and says so."""
    if value is None:
        return BLANK
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}".replace("-", "−")
    if isinstance(value, float):
        return number(value, figures)
    if isinstance(value, Mapping):
        return listed([f"{key} = {_nested(item, figures)}" for key, item in value.items()])
    if isinstance(value, list | tuple):
        items = [_nested(item, figures) for item in value]
        separator = "; " if any("," in item for item in items) else ", "
        return listed(items, separator) or "none"
    return "∞" if value == "inf" else str(value)


def _nested(value: object, figures: int) -> str:
    text = text_of(value, figures)
    return f"({text})" if isinstance(value, Mapping | list | tuple) else text


def given(value: object) -> str:
    """A value that the user gave, with the figures that they are likely to have typed."""
    return text_of(value, 9)


def file_stem(position: int, name: str, count: int) -> str:
    """The name of a file for one snapshot of an analysis."""
    latin = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    slug = "-".join(re.findall("[a-z0-9]+", latin.lower()))[:40] or "analysis"
    return f"{position:03}-{slug}-{count}"


def listed(items: list[str], separator: str = ", ", most: int = _MOST_ITEMS) -> str:
    """Items in a row, up to a limit."""
    more = [f"and {len(items) - most:,} more"] if len(items) > most else []
    return separator.join([*items[:most], *more])


def counted(count: int, noun: str) -> str:
    """A count with its noun."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def heading(key: str) -> str:
    """A program's key, such as ``design_fs``, as a heading."""
    if not re.fullmatch(r"[a-z0-9_]+", key):
        return key
    words = key.split("_")
    text = " ".join(_WORDS.get(word, word) for word in words)
    if words[0] in _SYMBOLS or not text[0].isascii():
        return text
    return capitalised(text)


def capitalised(text: str) -> str:
    """Text with a capital first, and the rest as it was."""
    return text[:1].upper() + text[1:]


def label(text: str, most: int = 44) -> str:
    """The user's text for a figure: on one line, printable, and no longer than ``most``."""
    text = _UNPRINTABLE.sub(" ", in_terms(text))
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


@cache
def _units() -> dict[str, str]:
    return {row.key: row.unit for row in describe_options(Study)}


def unit_of(key: str) -> str:
    """The unit of a dotted key of the study, or blank."""
    parts = [part for part in key.split(".") if not part.isdigit()]
    if parts[-1:] in (["correlation_length"], ["element_size"]):
        return "m"
    if parts[-1:] in (["mean"], ["std"], ["lower"], ["upper"]):
        parts.pop()
    if parts[:1] == ["materials"] and len(parts) > 2:
        parts = ["materials", "NAME", *parts[2:]]
    return _units().get(".".join(parts), "")


def with_unit(name: str, unit: str) -> str:
    """A heading or an axis's label."""
    return f"{name} ({unit})" if unit else name


def quantity(value: str, unit: str) -> str:
    """A value and its unit."""
    return f"{value}{unit}" if unit in ("", "°") else f"{value}\xa0{unit}"


def short_key(key: str) -> str:
    """A swept key in words, or else without the table that goes without saying."""
    return in_terms(key).removeprefix("materials.").removeprefix("variables.")


def point_of(sweep: Mapping[str, Json], keys: Iterable[str] | None = None) -> str:
    """A point of the sweep in words."""
    chosen = sweep if keys is None else keys
    return ", ".join(f"{short_key(key)}\xa0=\xa0{given(sweep[key])}" for key in chosen)
