"""The XML of the BRO, the Dutch national register of the subsurface."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from slipfield import Array, StudyError
from slipfield_site.soundings._sounding import NoSounding, Sounding, cut_short, number, sounding

XML_LIMIT = 30_000_000
_COLUMNS = {
    "length": (0, 1.0),
    "depth": (1, 1.0),
    "qc": (3, 1e3),
    "qt": (4, 1e3),
    "inclination_x": (13, 1.0),
    "inclination_y": (14, 1.0),
    "inclination": (15, 1.0),
    "fs": (18, 1e3),
    "u2": (22, 1e3),
    "friction_ratio": (24, 1e-2),
}
"""Each reading's place in a row, and what turns it into m, kPa or degrees."""
_WIDTH, _VOID = 25, -999999
_ENDS_EARLY = (3, 5, 6)
"""The XML parser's codes for a document that stops inside an element, a tag or a letter."""


def read_bro(text: str, stem: str) -> list[Sounding]:
    """Each sounding in the document. Names are matched without their namespaces, which vary."""
    if len(text) > XML_LIMIT:
        fix = f"The limit for XML is {XML_LIMIT / 1e6:.0f} MB. Give each sounding its own file."
        raise StudyError(f"it holds {len(text) / 1e6:,.0f} MB", fix)
    try:
        root = ElementTree.fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        problem = "it declares a DOCTYPE or XML entities, which are never expanded"
        raise StudyError(problem, "Remove the declaration: the BRO's files have none.") from None
    except ElementTree.ParseError as error:
        if error.code in _ENDS_EARLY:
            raise cut_short(f"its XML stops at line {error.position[0]}") from None
        raise StudyError(f"it is not valid XML ({error})", "Ask for the file again.") from None
    tests = [each for each in root.iter() if each.find("{*}conePenetrometerSurvey") is not None]
    if not tests:
        raise NoSounding("this XML is not a cone penetration test of the BRO", "Leave it out.")
    return [_sounding(test, _text(root, "objectIdAccountableParty") or stem) for test in tests]


def _text(element: Element, path: str) -> str:
    """The text of the first element at a path, at any depth and in any namespace."""
    anywhere = ".//{*}" + path.replace("/", "//{*}")
    return (element.findtext(anywhere) or "").strip()


def _sounding(test: Element, otherwise: str) -> Sounding:
    name = _text(test, "broId") or otherwise
    columns: dict[str, Array | float] = dict(zip(_COLUMNS, _readings(test, name).T, strict=True))
    columns["area_ratio"] = number(_text(test, "coneSurfaceQuotient"))
    position = [number(word) for word in _text(test, "deliveredLocation/pos").split()]
    x, y, *_ = *position, math.nan, math.nan
    level = number(_text(test, "deliveredVerticalPosition/offset"))
    predrilled = number(_text(test, "predrilledDepth"), "the pre-drilled depth")
    return sounding(name, columns, (x, y, level), predrilled)


def _readings(test: Element, name: str) -> Array:
    """The columns (n, k) of :data:`_COLUMNS`, in m, kPa and degrees."""
    encoding = test.find(".//{*}cptResult//{*}TextEncoding")
    marks = {} if encoding is None else encoding.attrib
    blocks = _text(test, "cptResult/values").split(marks.get("blockSeparator") or ";")
    rows = []
    for row, block in enumerate(filter(str.strip, blocks), 1):
        cells = block.split(marks.get("tokenSeparator") or ",")
        if len(cells) != _WIDTH:
            problem = f"row {row} of {name} has {len(cells)} values in place of {_WIDTH}"
            raise StudyError(problem, "Ask for the file again.")
        rows.append([number(cells[place], f"row {row}") for place, _ in _COLUMNS.values()])
    table = np.reshape(rows, (-1, len(_COLUMNS)))
    factors = [factor for _, factor in _COLUMNS.values()]
    return np.where(table == _VOID, np.nan, table) * factors
