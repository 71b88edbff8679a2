"""One cone penetration test, and what every format's reader needs to make one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import attrs
import numpy as np

from slipfield import Array, StudyError
from slipfield_files import Dimension
from slipfield_files._numbers import read_number
from slipfield_files._units import is_blank, unit_factor
from slipfield_files.tables._tables import listed
from slipfield_site.soundings._depths import resultant, vertical_depths

DIMENSIONS: dict[str, Dimension] = {
    "length": "depth",
    "depth": "depth",
    "qc": "pressure",
    "qt": "pressure",
    "fs": "pressure",
    "u2": "water pressure",
    "friction_ratio": "ratio",
    "inclination": "angle",
    "inclination_x": "angle",
    "inclination_y": "angle",
    "area_ratio": "ratio",
}
"""The readings from which a sounding is made."""
VOIDS = (-999, -999.25, -999.9, -999.99, -9999, -32768, -99999, -999999)
_GREATEST = {"qc": 2e5, "qt": 2e5, "fs": 9e3, "u2": 5e4, "length": 990.0, "depth": 990.0}
"""No cone reads beyond these, in kPa and m, so such a number marks a void."""
_MOST_NOTES = 30


class NoSounding(StudyError):
    """The file holds something else, so in a folder or an archive it is passed over."""


@attrs.frozen(kw_only=True, eq=False)
class Sounding:
    """The readings (n,) that have a cone resistance, from the top down, in m and kPa.

    What was not measured is NaN, or None.
    """

    name: str
    x: float | None
    y: float | None
    """x and y are map coordinates."""
    ground_level: float | None
    predrilled: float
    depth: Array
    qc: Array
    fs: Array
    u2: Array
    qt: Array
    """The corrected cone resistance, as the file gives it."""
    area_ratio: Array
    notes: tuple[str, ...] = ()

    def noting(self, note: str) -> Sounding:
        """The sounding with one more sentence about it, which comes first."""
        return attrs.evolve(self, notes=(note, *self.notes))


def sounding(
    name: str,
    columns: Mapping[str, Array | float],
    place: Sequence[float] = (math.nan,) * 3,
    predrilled: float = 0.0,
    notes: Sequence[str] = (),
) -> Sounding:
    """A sounding from its readings, which may be in any order.

    Parameters
    ----------
    name
        What it is called.
    columns
        Any of :data:`DIMENSIONS`, in m, kPa and degrees. ``length`` is along the rods.
    place
        Its x, y and ground level, in m.
    predrilled
        The depth of the open hole, in m.
    notes
        What its reader has to say.
    """
    notes = list(notes)
    shape = np.broadcast_shapes(*map(np.shape, columns.values()))
    found = {key: np.full(shape, columns.get(key, np.nan), float) for key in DIMENSIONS}
    for key in _GREATEST:
        found[key] = _without_voids(name, key, found[key])
    qc, fs, area_ratio = found["qc"], found["fs"], _area_ratio(found["area_ratio"])
    if np.isnan(qc).all() and np.isfinite(found["qt"]).any():
        qc, area_ratio = found["qt"], np.ones(shape)
        notes.append("It gives only qt, which stands for qc.")
    ratio = found["friction_ratio"]
    if np.isnan(fs).all() and np.isfinite(ratio).any():
        fs = np.where((ratio >= 0) & (ratio < 1), ratio, np.nan) * qc
        notes.append("It gives no fs, which is found from the friction ratio and qc.")
    inclination = found["inclination"]
    if np.isnan(inclination).all():
        inclination = resultant(found["inclination_x"], found["inclination_y"])
    depth, depth_notes = vertical_depths(name, found["length"], found["depth"], inclination)
    notes += depth_notes
    kept = np.flatnonzero(np.isfinite(depth + qc))
    if not len(kept):
        raise NoSounding(f"{name} has no reading of the cone resistance", "Leave it out.")
    lost = np.isfinite(qc).sum() - len(kept)
    if lost:
        notes.append(f"Its {lost:,} readings with no depth below the ground are left out.")
    if len(kept) > 2 and not np.ptp(depth[kept]):
        problem = f"{name} stays at one depth, as a dissipation test does"
        raise NoSounding(problem, "Leave it out.")
    if qc[kept].max() < 100:
        notes.append("Its cone resistance stays below 0.1 MPa. Check the unit that is stated.")
    kept = kept[np.argsort(depth[kept], kind="stable")]
    x, y, level = (None if math.isnan(value) else float(value) for value in place)
    return Sounding(
        name=name,
        x=x,
        y=y,
        ground_level=level,
        predrilled=abs(predrilled) if abs(predrilled) < _GREATEST["depth"] else 0.0,
        depth=depth[kept],
        qc=qc[kept],
        fs=fs[kept],
        u2=found["u2"][kept],
        qt=found["qt"][kept],
        area_ratio=area_ratio[kept],
        notes=tuple(notes),
    )


def _without_voids(name: str, key: str, values: Array) -> Array:
    """The values with NaN for each void. Many different impossible ones mean a wrong unit."""
    void = np.isin(values, VOIDS) | (abs(values) > _GREATEST[key])
    if len(np.unique(values[void])) > max(3, len(void) // 10):
        unit = "m" if DIMENSIONS[key] == "depth" else "kPa"
        problem = f"{key} of {name} reaches {abs(values[void]).max():,.0f} {unit}"
        raise StudyError(f"{problem}, which no cone can read", "Check the unit that is stated.")
    return np.where(void, np.nan, values)


def _area_ratio(stated: Array) -> Array:
    ratio = np.where(stated > 20, stated / 100, stated)  # some give a percentage
    return np.where((ratio > 0.2) & (ratio <= 1), ratio, np.nan)


def gathered(notes: Iterable[tuple[str, str]]) -> Iterator[str]:
    """Each sentence once, after the names of the soundings that it is said of."""
    said: dict[str, list[str]] = {}
    for name, text in notes:
        said.setdefault(text, []).append(name)
    for text, names in list(said.items())[:_MOST_NOTES]:
        noun = "Soundings" if len(names) > 1 else "Sounding"
        others = f" and {len(names) - 4} more" if len(names) > 4 else ""
        yield f"{noun} {', '.join(names[:4])}{others}: {text}"
    if len(said) > _MOST_NOTES:
        yield f"There are {len(said) - _MOST_NOTES} more such notes on soundings."


def not_used(what: str, names: Iterable[str]) -> list[str]:
    """A note that names the things of one kind that are passed over, if there are any."""
    distinct = list(dict.fromkeys(names))
    return [f"{what} that are not used: {listed(distinct)}."] if distinct else []


def water_not_used(source: str, value: float) -> list[str]:
    """A note on a file's own water level. Loggers write 0 where it was not measured."""
    if not 0 < abs(value) < _GREATEST["depth"]:
        return []
    return [f"{source} gives the water as {value:g}, but the water that you give is used."]


def number(text: str | None, where: str = "") -> float:
    """A number with either decimal mark. Other text is NaN, or is refused if ``where`` is given."""
    value = read_number(text or "")
    if value is None and where:
        problem = f"{where}: {str(text)[:40]!r} is not a number"
        raise StudyError(problem, "Mend it, or ask for the file again.")
    return math.nan if value is None else value


def reading_factor(unit: str, key: str) -> float:
    """What turns one of the readings into m, kPa or degrees, in a format that must state units."""
    if is_blank(unit):
        raise StudyError(f"{key} has no unit", "State it, or ask for the file again.")
    return unit_factor(unit, DIMENSIONS[key], key)


def spare_factor(unit: str, key: str) -> float | None:
    """The same for a reading that a sounding can do without. None if its unit does not suit."""
    try:
        return reading_factor(unit, key)
    except StudyError:
        return None


def cut_short(evidence: str) -> StudyError:
    """The error for a truncated file."""
    return StudyError(f"the file is truncated: {evidence}", "Ask for the whole file again.")
