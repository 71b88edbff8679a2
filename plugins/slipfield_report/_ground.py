"""What every drawing of a cross-section shares: its frame, its soils, its water and its loads."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from slipfield import Array, GroundLoad, Model, Section
from slipfield_report._canvas import INK, MUTED, PAPER, WATER, Sheet
from slipfield_report._words import label, number, quantity, unit_of

SOILS = (
    *("#e6d3a8", "#b9c7a0", "#d3a688", "#b7bcc6", "#f0e6b0", "#c3aec4"),
    *("#9fbfb4", "#c9b08a", "#e9bfb4", "#a3a683", "#ddd9d0", "#b08f7a"),
)
_LOAD, _SUPPORT = "#b4500f", "#12705c"
_SYMBOLS = {"unit_weight": "γ", "cohesion": "c", "friction_angle": "φ", "tan_phi": "tan φ"}
_HATCHING = Path(
    [(-4, 1), (4, 1), *(end for x in (-2, 0, 2, 4) for end in ((x, 1), (x - 2, -1)))],
    [Path.MOVETO, Path.LINETO] * 5,
)
_MOST_LABELS, _MOST_MATERIALS = 6, 14
_LEAST_HEIGHT = 0.55  # inches; a flatter section is stretched, and its axis says so


class Frame(NamedTuple):
    """Axes that hold a section."""

    axes: Axes
    inch: Array
    """Metres to the inch along x and y (2,)."""


def frame(sheet: Sheet, model: Model, title: str = "", *, bar: bool, tallest: float) -> Frame:
    """Axes to scale at the foot of the sheet, with room for the loads and for a colour bar."""
    left, bottom, right, top = model.sections[0].bounds
    if (level := water_level(model, model.sections[0].ground[:, 0])) is not None:
        top = max(top, min(float(level.max()), 2 * top - bottom))
    side, below = 0.3 if "supports" in model.features else 0.16, 0.14
    above = 0.5 if "surcharges" in model.features else 0.16
    room = sheet.width - 0.62 - (0.8 if bar else 0.15)
    across = max((right - left) / (room - 2 * side), (top - bottom) / tallest)
    stretch = max(1, int(np.ceil(_LEAST_HEIGHT * across / (top - bottom))))
    inch = np.array([across, across / stretch])
    width, height = (right - left, top - bottom) / inch + (2 * side, below + above)
    start = sheet.height + (0.26 if title else 0.04)
    axes = sheet.axes(0.62 + (room - width) / 2, start, width, height, 0.42)
    axes.set_xlim(left - side * inch[0], right + side * inch[0])
    axes.set_ylim(bottom - below * inch[1], top + above * inch[1])
    axes.set(xlabel="x (m)", ylabel="y (m)" if stretch == 1 else f"y (m), ×{stretch}")
    axes.set_title(label(title, 100))
    steps = [1, 2, 5, 10]
    axes.xaxis.set_major_locator(MaxNLocator(max(2, int(width / 0.7)), steps=steps))
    axes.yaxis.set_major_locator(MaxNLocator(max(3, int(height / 0.35)), steps=steps))
    return Frame(axes, inch)


def soil_colour(material: int) -> str:
    """A material's colour."""
    return SOILS[material % len(SOILS)]


def draw_soils(axes: Axes, section: Section, plain: bool = False) -> None:
    """The regions in their materials' colours, or in grey."""
    colours = ["#eceef0" if plain else soil_colour(material) for material in section.materials]
    axes.add_collection(PolyCollection(section.polygons, facecolors=colours, lw=0), autolim=False)


def key_soils(sheet: Sheet, model: Model, *, means: bool) -> None:
    """Name the materials in the legend, with their mean weight and strength if asked."""
    used = sorted({material for section in model.sections for material in section.materials})
    for material in used[:_MOST_MATERIALS]:
        name = model.materials[material]
        values = [
            f"{symbol} = {quantity(number(mean, 3), unit_of(f'materials.NAME.{key}'))}"
            for key, symbol in _SYMBOLS.items()
            if means and (mean := model.means.get(f"{name}.{key}")) is not None
        ]
        text = f"{label(name)}: {', '.join(values)}" if values else name
        sheet.key(Patch(facecolor=soil_colour(material), edgecolor=MUTED, lw=0.5), text)
    if (more := len(used) - _MOST_MATERIALS) > 0:
        sheet.key(Patch(visible=False), f"and {more} more materials")


def draw_setting(sheet: Sheet, place: Frame, model: Model, section: Section) -> None:
    """The boundaries between regions, the ground, the water and the loads."""
    outlines = PolyCollection(section.polygons, facecolors="none", edgecolors=MUTED, lw=0.5)
    place.axes.add_collection(outlines, autolim=False).set_zorder(3)
    place.axes.plot(*section.ground.T, color=INK, lw=1.2, zorder=4, solid_joinstyle="miter")
    _draw_water(sheet, place, model, section)
    groups: dict[str, list[GroundLoad]] = {}
    for load in model.ground_loads:
        groups.setdefault(".".join(load.input.split(".")[:2]), []).append(load)
    _draw_surcharges(sheet, place, model, [g for n, g in groups.items() if n.startswith("sur")])
    for name, group in groups.items():
        if name.startswith("supports"):
            _draw_support(sheet, place, model, group)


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


def _draw_water(sheet: Sheet, place: Frame, model: Model, section: Section) -> None:
    # Where a face comes down to the base, the water that stands against it is outside the section.
    tips = section.ground[[0, -1]]
    free = (tips == section.base[[0, -1]]).all(axis=1)
    beyond = tips + np.outer([-1, 1] * free, [0.3 * place.inch[0], 0])
    ground = np.vstack([beyond[0], section.ground, beyond[1]])
    at = np.union1d(np.linspace(0, len(ground) - 1, 600), np.arange(len(ground)))
    x, y = (np.interp(at, np.arange(len(ground)), column) for column in ground.T)
    if (level := water_level(model, x)) is None:
        return
    (line,) = place.axes.plot(x, level, color=WATER, lw=1.2, zorder=5)
    sheet.key(line, "Water table")
    ponded = level > y + 1e-3 * place.inch[1]
    if ponded.any():
        pond = place.axes.fill_between(x, y, np.maximum(level, y), color="#cde5f7", lw=0)
        sheet.key(pond, "Ponded water")
    mark = np.median(np.unique(x[ponded])) if ponded.any() else 0.93 * x[0] + 0.07 * x[-1]
    height = np.interp(mark, x, level) + 0.045 * place.inch[1]
    place.axes.plot(mark, height, "v", color=WATER, mfc="white", ms=6, mew=0.9, zorder=5)


def _arrows(place: Frame, tips: Array, lengths: Array, colour: str) -> None:
    """Arrows that end at ``tips`` (k, 2), with their extents (k, 2) in inches."""
    style: dict[str, Any] = {"width": 0.011, "headwidth": 4.5, "headlength": 6, "zorder": 6}
    style |= {"units": "inches", "scale_units": "inches", "scale": 1, "headaxislength": 5.5}
    place.axes.quiver(*tips.T, *lengths.T, pivot="tip", color=colour, minlength=0, **style)


def _pressures(model: Model, group: list[GroundLoad]) -> Iterator[tuple[float, float, float]]:
    """x, y and the mean pressure on plan, at both ends of each piece of a surcharge."""
    pieces: dict[bytes, tuple[Array, Array]] = {}
    for load in group:
        run, rise = load.ends[1] - load.ends[0]
        part = -model.means[load.input] * load.traction[:, 1] * np.hypot(run, rise) / run
        _, before = pieces.get(load.ends.tobytes(), (None, 0.0))
        pieces[load.ends.tobytes()] = (load.ends, before + part)
    for ends, pressure in pieces.values():
        yield from zip(*ends.T, pressure, strict=True)


def _draw_surcharges(
    sheet: Sheet, place: Frame, model: Model, groups: list[list[GroundLoad]]
) -> None:
    profiles = [np.array(list(_pressures(model, group))).T for group in groups]
    greatest = max((pressure.max() for _, _, pressure in profiles), default=0) or 1
    for x, y, pressure in profiles:
        inches = pressure / (pressure.max() or 1) * (0.12 + 0.16 * pressure.max() / greatest)
        roof = y + inches * place.inch[1]
        band = place.axes.fill_between(x, y, roof, fc=f"{_LOAD}22", ec=_LOAD, lw=0.7, zorder=5)
        sheet.key(band, "Surcharge")
        tips, _ = along(np.column_stack([x, y]), place, 0.15)
        _arrows(place, tips, np.outer(np.interp(tips[:, 0], x, inches), [0, -1]), _LOAD)
        if len(profiles) <= _MOST_LABELS:
            ends = " to ".join(dict.fromkeys(number(round(p, 6)) for p in pressure[[0, -1]]))
            middle = (x[0] + x[-1]) / 2, roof.max() + 0.03 * place.inch[1]
            place.axes.text(*middle, f"{ends} kPa", color=_LOAD, ha="center", va="bottom", size=8)


def _draw_support(sheet: Sheet, place: Frame, model: Model, group: list[GroundLoad]) -> None:
    pull = group[0].traction[0]
    angle = np.degrees(np.arctan2(-pull[1], abs(pull[0])))
    way = pull / place.inch / np.hypot(*(pull / place.inch))
    tips = np.vstack([along(load.ends, place, 0.24)[0] for load in group])
    tips = tips[:: 1 + len(tips) // 24]
    _arrows(place, tips, np.tile(0.26 * way, (len(tips), 1)), _SUPPORT)
    force = number(model.means[group[0].input])
    handle = Line2D([], [], color=_SUPPORT, lw=1, marker="<" if pull[0] < 0 else ">")
    sheet.key(handle, f"Support, {force} kN/m at {number(round(angle, 1))}°")


def draw_restraints(sheet: Sheet, place: Frame, section: Section) -> None:
    """Hatching under the firm base, and rollers on each side."""
    place.axes.plot(*section.base.T, color=INK, lw=1.2, zorder=4)
    points, ways = along(section.base, place, 0.075)
    strokes = 0.06 * (ways[:, ::-1] * (1, -1) - ways) * place.inch
    hatch = LineCollection(list(np.stack([points, points + strokes], 1)), colors=MUTED, lw=0.6)
    place.axes.add_collection(hatch, autolim=False)
    sheet.key(Line2D([], [], c=MUTED, ls="", marker=_HATCHING, ms=15, mew=0.7), "Firm base (fixed)")
    for end, way in ((0, -1), (-1, 1)):
        side = np.array([section.base[end], section.ground[end]])
        if side[1, 1] > side[0, 1]:
            x, y = along(side, place, 0.17)[0].T
            x = x + way * 0.036 * place.inch[0]
            (rollers,) = place.axes.plot(x, y, "o", mfc="white", mec=MUTED, mew=0.7, ms=4.5)
            sheet.key(rollers, "Side (rollers)")


def draw_earthquake(place: Frame, model: Model, section: Section) -> None:
    """An arrow for kh, pointing out of each face."""
    if not (kh := model.means.get("seismic.kh")):
        return
    x = np.linspace(*section.bounds[::2], 101)
    top, bottom = section.ground_level(x), np.interp(x, *section.base.T)
    middle = np.average(x, weights=(top - bottom) ** 2)
    y = np.interp(middle, x, (top + bottom) / 2)
    style = "<|" * (-1 in section.facings) + "-" + "|>" * (1 in section.facings)
    reach = 0.33 * place.inch[0]
    arrow = {"arrowstyle": style, "color": INK, "lw": 1.3}
    place.axes.annotate("", (middle + reach, y), (middle - reach, y), arrowprops=arrow, zorder=7)
    text = f"kh = {number(kh)}"
    place.axes.text(middle, y + 0.08 * place.inch[1], text, ha="center", bbox=PAPER, zorder=7)
