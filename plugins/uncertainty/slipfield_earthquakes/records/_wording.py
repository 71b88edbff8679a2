"""What the words of a header, or a file's name, say of a record's unit, quantity and direction."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from slipfield import StudyError
from slipfield_files._units import dimension_of, unit_factor

LONGEST_LINE = 500
"""How many letters of a line are searched for words."""

_OF_ONE_VALUE = re.compile(r"(peak|max|\bpg[avd]\b|\bvs|shear).*", re.I)
"""What is said of a peak, or of the site's stiffness, says nothing of the values."""

_PER_SECOND_SQUARED = re.compile(r"\b([cm]?m|ft)[ ._·]s(?:ec)?\^?[-−⁻]?[2²]")
_UNIT = r"([\w/^²%']+)(?![\w/^²%']|\s*[x×*]\s*[\d.])"  # not one with a factor, as in g x 0.1
_UNITS_IN_A_TITLE = (
    re.compile(rf"\b(?:units?|in|acc\w*)\b[\s:=(\[]*(?=(?:(?:of|are|is)\s+)?{_UNIT})", re.I),
    re.compile(rf"[(\[]{_UNIT}[)\]]\W*$"),
    re.compile(r"\bacc[a-z]*_(g|gal)\b", re.I),
)

_OTHER_QUANTITY = re.compile(
    r"(?<![a-z])(vel(ocity)?|disp(lacement)?(?! analys)|spectr(um|a)|[vd]t2$)(?![a-z])", re.I
)
_OTHER_SERIES = re.compile(r"(velocity|displacement) time[ -](series|histor\w+)", re.I)
_FITTED = re.compile(r"match|compatib|scaled", re.I)  # to a spectrum

_CODE = "UP|DWN|U-?D[12]?|VRT|VERT|[BEHS][GHLN]Z"
_WORD = rf"(?:{_CODE}|DOWN|V|VER|Z)"  # some of these count only where a component is expected
_VERTICAL = (
    re.compile(r"(?<![a-z])(vertical)(?![a-z]|\W+(?:array|datum|profile|stress))", re.I),
    re.compile(rf"[-_., ]({_CODE})\W*$"),
    re.compile(rf"(?<!scaled)[-_.]({_CODE})$", re.I),
    re.compile(rf"\b(?:comp\w*|dir\w*|channel|orientation|stream)\W+({_WORD})(?![\w-])", re.I),
    re.compile(rf",[\s-]*({_WORD})\s*(\([^()]*\))?\s*$", re.I),  # as PEER names a component
    re.compile(rf"^({_CODE}|Z(?=\W))\s*($|[(\[])", re.I),  # a heading
)


def in_g(stated: str, given: str) -> float:
    """What turns a file's values into g, from the unit that it states and that the user gave."""
    stated, given = _plain_units(stated), _plain_units(given)
    if dimension_of(stated) in ("speed", "length"):
        raise not_acceleration(f"its unit is {stated}")
    if not (stated or given):
        raise StudyError(
            "it does not say what unit its accelerations are in",
            'Give the unit, as --unit g or unit = "g"; or head the column Acceleration (g).',
        )
    factors = [unit_factor(unit, "acceleration", "the record") for unit in (stated, given) if unit]
    if not math.isclose(factors[0], factors[-1]):
        raise StudyError(
            f"its unit is {stated}, and {given} is given for it",
            'Leave the unit out, or give it only where it is needed: { file = "...", unit = "g" }.',
        )
    return factors[0]


def _plain_units(text: str) -> str:
    """With m s-2 and m/s**2 as m/s2."""
    return _PER_SECOND_SQUARED.sub(r"\1/s2", text.replace("**", ""))


def unit_among(lines: Iterable[str]) -> str:
    """The one unit of acceleration that a header states, or blank."""
    units = {}
    for line in lines:
        words = _plain_units(_OF_ONE_VALUE.sub("", line))
        for pattern in _UNITS_IN_A_TITLE:
            for unit in pattern.findall(words):
                if dimension_of(unit) == "acceleration":
                    units[unit_factor(unit, "acceleration", "the record")] = unit
    return next(iter(units.values())) if len(units) == 1 else ""


def check_quantity(lines: Iterable[str], has_unit: bool) -> None:
    """The first line that names a quantity must name acceleration.

    If the file has a unit, that is the better evidence, and a passing word counts for nothing.
    """
    for line in lines:
        words = _OF_ONE_VALUE.sub("", line)
        if "acc" in words.lower():
            return
        other = (_OTHER_SERIES if has_unit else _OTHER_QUANTITY).search(words)
        if other and not (other[1].lower().startswith("spectr") and _FITTED.search(words)):
            raise not_acceleration(f"its name or header says {other[0]!r}")


def check_horizontal(lines: Iterable[str]) -> None:
    """Refuse a record that one of these lines calls vertical."""
    for line in lines:
        for pattern in _VERTICAL:
            found = pattern.search(line)
            if found and "horizontal" not in line.lower():
                raise vertical(f"its name or header says {found[1]!r}")


def not_acceleration(evidence: str) -> StudyError:
    """The refusal of a record of velocity, of displacement or of a spectrum."""
    fix = "Give the record of acceleration against time, and not of velocity or displacement."
    return StudyError(f"it is not a record of acceleration: {evidence}", fix)


def vertical(evidence: str) -> StudyError:
    """The refusal of a vertical component."""
    fix = "Give a horizontal one, which is what drives a slide. If this is one, remove that word."
    return StudyError(f"it is a vertical component: {evidence}", fix)
