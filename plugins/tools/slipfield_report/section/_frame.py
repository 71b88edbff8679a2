"""What every drawing of a cross-section shares: its frame, its soils and its restraints."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from slipfield import Array, Model, Section
from slipfield_drawing._style import GREY_SOIL, INK, MUTED
from slipfield_report._canvas import Sheet
from slipfield_report.text._terms import is_undrained, title_of
from slipfield_report.text._words import label, number, quantity, unit_of

_SOILS = (
    *("#e6d3a8", "#b9c7a0", "#d3a688", "#b7bcc6", "#f0e6b0", "#c3aec4"),
    *("#9fbfb4", "#c9b08a", "#e9bfb4", "#a3a683", "#ddd9d0", "#b08f7a"),
)
_UNDRAINED = {"unit_weight": "γ", "cohesion": "cu"}
_DRAINED = {"unit_weight": "γ", "cohesion": "c′", "friction_angle": "φ′", "tan_phi": "tan φ′"}
_HATCHING = Path(
    [(-4, 1), (4, 1), *(end for x in (-2, 0, 2, 4) for end in ((x, 1), (x - 2, -1)))],
    [Path.MOVETO, Path.LINETO] * 5,
)
_MOST_MATERIALS = 14
_AXIS_LABELS = 0.62  # inches, to the left of the axes
_LEAST_HEIGHT = 0.55  # inches; a flatter section is stretched, and its axis says so


class Frame(NamedTuple):
    """Axes that hold a section."""

    axes: Axes
    inch: Array
    """Metres to the inch along x and y (2,)."""


def frame(
    sheet: Sheet,
    model: Model,
    title: str = "",
    *,
    bar: bool,
    tallest: float,
    window: tuple[float, ...] | None = None,
) -> Frame:
    """Axes to scale at the foot of the sheet, with room for the loads and for a colour bar.

    They show the whole section, or a ``window``: its least x and y, then its greatest. The section
    is at most ``tallest`` inches high.
    """
    left, bottom, right, top = window or _bounds_with_water(model)
    side, below, above = _margins(model)
    room = sheet.width - _AXIS_LABELS - (0.8 if bar else 0.15)
    across = max((right - left) / (room - 2 * side), (top - bottom) / tallest)
    stretch = max(1, int(np.ceil(_LEAST_HEIGHT * across / (top - bottom))))
    inch = np.array([across, across / stretch])
    width = (right - left) / inch[0] + 2 * side
    height = (top - bottom) / inch[1] + (below + above)
    start = sheet.height + (0.26 if title else 0.04)
    axes = sheet.axes(_AXIS_LABELS + (room - width) / 2, start, width, height, 0.42)
    axes.set_xlim(left - side * inch[0], right + side * inch[0])
    axes.set_ylim(bottom - below * inch[1], top + above * inch[1])
    axes.set(xlabel="x (m)", ylabel="y (m)" if stretch == 1 else f"y (m), ×{stretch}")
    axes.set_title(label(title, 100))
    steps = [1, 2, 5, 10]
    axes.xaxis.set_major_locator(MaxNLocator(max(2, int(width / 0.7)), steps=steps))
    axes.yaxis.set_major_locator(MaxNLocator(max(3, int(height / 0.35)), steps=steps))
    return Frame(axes, inch)


def window_round(model: Model, x: Iterable[float]) -> tuple[float, ...] | None:
    """The part of a wide section that holds these x, or None for all of it."""
    left, bottom, right, top = _bounds_with_water(model)
    ends = list(x)
    if not ends:
        return None
    margin = top - bottom
    start, stop = max(min(ends) - margin, left), min(max(ends) + margin, right)
    is_most_of_it = stop - start > 0.8 * (right - left)
    return None if is_most_of_it else (start, bottom, stop, top)


def _bounds_with_water(model: Model) -> tuple[float, float, float, float]:
    """The section's bounds, raised for the table and for the heads. Each may double its height."""
    section = model.sections[0]
    left, bottom, right, top = section.bounds
    table = water_level(model, section.ground[:, 0])
    heads = [each.points[:, 1].max() for each in model.sketches if each.kind in ("water", "head")]
    for level in (top if table is None else float(table.max()), max(heads, default=top)):
        top = max(top, min(level, 2 * top - bottom))
    return left, bottom, right, top


def _margins(model: Model) -> tuple[float, float, float]:
    """The inches to leave at each side, below and above, for the arrows of the loads."""
    side = 0.3 if model.features & {"supports", "ground_loads"} else 0.16
    surcharged = any(not load.input.startswith("supports") for load in model.ground_loads)
    above = 0.5 if model.point_loads or surcharged else 0.16
    return side, 0.14, above


def soil_colour(material: int) -> str:
    """A material's colour."""
    return _SOILS[material % len(_SOILS)]


def draw_soils(axes: Axes, section: Section, plain: bool = False) -> None:
    """The regions in their materials' colours, or in grey."""
    colours = [GREY_SOIL if plain else soil_colour(material) for material in section.materials]
    axes.add_collection(PolyCollection(section.polygons, facecolors=colours, lw=0), autolim=False)


def key_soils(
    sheet: Sheet, model: Model, *, means: bool, strengths: Mapping[str, str] = {}
) -> None:
    """Name the materials in the legend from the top down, with their means if asked.

    ``strengths`` has the name of each material's strength model.
    """
    regions: list[tuple[int, Array]] = []
    for section in model.sections:
        regions += zip(section.materials, section.polygons, strict=True)
    regions.sort(key=lambda region: -shapely.Polygon(region[1]).centroid.y)
    from_top = model.terrain.materials if model.terrain else [material for material, _ in regions]
    used = list(dict.fromkeys(from_top))
    for material in used[:_MOST_MATERIALS]:
        name = model.materials[material]
        values = _mean_properties(model, name, strengths) if means else []
        text = f"{label(name)}: {', '.join(values)}" if values else name
        sheet.key(Patch(facecolor=soil_colour(material), edgecolor=MUTED, lw=0.5), text)
    if len(used) > _MOST_MATERIALS:
        sheet.key(Patch(visible=False), f"and {len(used) - _MOST_MATERIALS} more materials")


def _mean_properties(model: Model, soil: str, strengths: Mapping[str, str]) -> list[str]:
    symbols = _UNDRAINED if is_undrained(soil, model.means) else _DRAINED
    values = []
    for key, symbol in symbols.items():
        mean = model.means.get(f"{soil}.{key}")
        if mean is not None:
            unit = unit_of(f"materials.NAME.{key}")
            values.append(f"{symbol} = {quantity(number(mean, 3), unit)}")
    if f"{soil}.cohesion" in model.derived:
        values.append(title_of(strengths.get(soil, "strength model")))
    return values


def along(line: Array, place: Frame, spacing: float) -> tuple[Array, Array]:
    """Points (k, 2) about ``spacing`` inches apart on a line, and its direction on the page."""
    steps = np.diff(line, axis=0) / place.inch
    lengths = np.hypot(*steps.T)
    ends = np.r_[0, lengths.cumsum()]
    count = max(1, round(ends[-1] / spacing))
    at = (np.arange(count) + 0.5) * ends[-1] / count
    piece = np.clip(np.searchsorted(ends, at) - 1, 0, len(steps) - 1)
    directions = steps[piece] / np.maximum(lengths[piece, None], 1e-300)
    return line[piece] + directions * (at - ends[piece])[:, None] * place.inch, directions


def water_level(model: Model, x: Array) -> Array | None:
    """The water table's mean level at each x."""
    return model.water.level(x) + model.means.get("water.offset", 0.0) if model.water else None


def draw_restraints(sheet: Sheet, place: Frame, section: Section, rollers: bool) -> None:
    """Hatching under the firm base and, for finite elements, rollers on each side."""
    place.axes.plot(*section.base.T, color=INK, lw=1.2, zorder=4)
    points, ways = along(section.base, place, 0.075)
    strokes = 0.06 * (ways[:, ::-1] * (1, -1) - ways) * place.inch
    hatch = LineCollection(list(np.stack([points, points + strokes], 1)), colors=MUTED, lw=0.6)
    place.axes.add_collection(hatch, autolim=False)
    sheet.key(Line2D([], [], c=MUTED, ls="", marker=_HATCHING, ms=15, mew=0.7), "Firm base")
    for end, way in ((0, -1), (-1, 1)):
        side = np.array([section.base[end], section.ground[end]])
        if rollers and side[1, 1] > side[0, 1]:
            x, y = along(side, place, 0.17)[0].T
            x = x + way * 0.036 * place.inch[0]
            (marks,) = place.axes.plot(x, y, "o", mfc="white", mec=MUTED, mew=0.7, ms=4.5)
            sheet.key(marks, "Side (rollers)")
