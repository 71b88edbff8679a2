"""A coordinate system's units and datums, from its WKT or from the old ArcInfo form."""

from __future__ import annotations

import re
from pathlib import Path

from slipfield import StudyError
from slipfield_files import decode_text, read_bytes
from slipfield_files._numbers import read_number
from slipfield_terrain._surfaces import Frame

UNITS = {"m": 1.0, "ft": 0.3048, "us_ft": 1200 / 3937}
"""The metres in each unit that a study may name."""
REPROJECT = (
    "Reproject it to UTM or to the national grid: in QGIS, Raster > Projections > Warp; or "
    "gdalwarp -t_srs EPSG:CODE -r bilinear."
)
_ARCINFO_UNITS = {"meters": UNITS["m"], "feet": UNITS["us_ft"]}
_LONGEST = 100_000  # bytes
_SHORTEST_UNIT, _LONGEST_UNIT = 1e-3, 2e3  # m: from a millimetre to a nautical mile


def frame_beside(path: Path) -> Frame:
    """The frame in the ``.prj`` file of the same name, if there is one."""
    for suffix in (".prj", ".PRJ"):
        beside = path.with_suffix(suffix)
        if beside.is_file():
            text = decode_text(read_bytes(beside, _LONGEST), str(beside), words_matter=False)
            return frame_of(text.strip())
    return Frame()


def frame_of(projection: str) -> Frame:
    """The frame of a coordinate system. One whose lengths are not true is refused."""
    is_projected = re.search(r"\b(PROJCS|PROJCRS)\s*\[", projection)
    if re.search(r"\bGEO[GD]C?R?S\s*\[|Projection\s+GEOGRAPHIC", projection) and not is_projected:
        raise StudyError("its coordinates are in degrees", REPROJECT)
    if re.search(r"Pseudo.Mercator|Web.Mercator|Mercator.Auxiliary", projection, re.IGNORECASE):
        raise StudyError("it is in Web Mercator, whose stretch flattens every slope", REPROJECT)
    if "[" not in projection:
        unit, level_unit = (_arcinfo_unit(projection, key) for key in ("Units", "Zunits"))
        return Frame(projection=projection, unit=unit, level_unit=level_unit)
    plan, *vertical = re.split(r"\bVERT_?CR?S\s*\[", projection, maxsplit=1)
    level_unit = _last_unit(vertical[0]) if vertical else None
    return Frame(projection=projection, unit=_last_unit(plan), level_unit=level_unit)


def datums_of(projection: str) -> tuple[str, str]:
    """The names of the datums in plan and in level. One that is not stated is empty."""
    plan = re.search(r'\b(?:DATUM|ENSEMBLE)\s*\[\s*"([^"]+)"|^Datum\s+(\w+)', projection, re.M)
    level = re.search(r'\bV(?:ERT_)?DATUM\s*\[\s*"([^"]+)"', projection)
    return (plan[1] or plan[2]) if plan else "", level[1] if level else ""


def is_same_datum(first: str, second: str) -> bool:
    """Whether two names may be those of one datum.

    Each program spells them its own way, as in NAD27 and D_North_American_1927, but keeps the
    initial and the year.
    """

    def gist(name: str) -> tuple[str, str]:
        year = re.search(r"(\d\d)(?!\d)", name)
        return name.removeprefix("D_")[:1].lower(), year[1] if year else ""

    return gist(first) == gist(second)


def _last_unit(text: str) -> float | None:
    factors = re.findall(r'\b(?:LENGTH)?UNIT\s*\[\s*"[^"]*"\s*,\s*([^,\]\s]*)', text)
    if not factors:
        return None
    metres = read_number(factors[-1])
    if metres is None or not _SHORTEST_UNIT <= metres <= _LONGEST_UNIT:
        problem = f"its coordinate system has a unit of {factors[-1][:20]!r} m"
        raise StudyError(problem, "Export it again with its projection.")
    return metres


def _arcinfo_unit(text: str, key: str) -> float | None:
    found = re.search(rf"^{key}\s+(\w+)", text, re.IGNORECASE | re.MULTILINE)
    return _ARCINFO_UNITS.get(found[1].lower()) if found else None
