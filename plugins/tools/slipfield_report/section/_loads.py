"""Loads and bars on a drawing of the section."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from matplotlib.lines import Line2D

from slipfield import Array, GroundLoad, Model, Section
from slipfield_drawing._style import INK
from slipfield_report._canvas import PAPER, Sheet
from slipfield_report.section._frame import Frame, along
from slipfield_report.text._words import from_to, number

_LOAD, _SUPPORT = "#b4500f", "#12705c"
_MOST_LABELS = 6


def draw_loads(sheet: Sheet, place: Frame, model: Model) -> None:
    """The pressures, the line loads and the bars, at their mean values."""
    groups: dict[str, list[GroundLoad]] = {}
    for load in model.ground_loads:
        name = ".".join(load.input.split(".")[:2])  # such as surcharges.0
        groups.setdefault(name, []).append(load)
    supports = [group for name, group in groups.items() if name.startswith("supports.")]
    others = [group for name, group in groups.items() if not name.startswith("supports.")]
    _draw_surcharges(sheet, place, model, [group for group in others if _is_vertical(group)])
    for group in others:
        if not _is_vertical(group):
            _draw_pressure(sheet, place, model, group)
    for group in supports:
        _draw_support(sheet, place, model, group)
    _draw_line_loads(sheet, place, model)
    for bar in model.bars:
        pile = bar.direction == "horizontal"
        colour, width = ("#4a4f57", 3.2) if pile else (_SUPPORT, 1.5)
        (line,) = place.axes.plot(*bar.ends.T, c=colour, lw=width, solid_capstyle="butt", zorder=6)
        sheet.key(line, "Pile" if pile else "Reinforcement")


def _is_vertical(group: list[GroundLoad]) -> bool:
    return all(not load.traction[:, 0].any() and np.ptp(load.ends[:, 0]) for load in group)


def _on_page(place: Frame, forces: Array, inches: float) -> Array:
    """Forces (k, 2) as arrows, of which the longest has so many inches."""
    ways = forces / place.inch
    return inches * ways / (np.hypot(*ways.T).max() or 1)


def _draw_pressure(sheet: Sheet, place: Frame, model: Model, group: list[GroundLoad]) -> None:
    """A pressure that is inclined, or normal to the ground."""
    tractions: dict[tuple[float, ...], Array] = {}
    for load in group:
        for tip in along(load.ends, place, 0.15)[0]:
            share = np.hypot(*(tip - load.ends[0])) / np.hypot(*(load.ends[1] - load.ends[0]))
            part = model.means[load.input] * ([1 - share, share] @ load.traction)
            tractions[tuple(tip)] = tractions.get(tuple(tip), 0) + part
    forces = np.array(list(tractions.values()))
    _arrows(place, np.array(list(tractions)), _on_page(place, forces, 0.26), _LOAD)
    values = from_to(number(model.means[load.input]) for load in group)
    handle = Line2D([], [], color=_LOAD, lw=1, marker=">", ms=4)
    sheet.key(handle, f"Pressure, {values} kPa")


def _draw_line_loads(sheet: Sheet, place: Frame, model: Model) -> None:
    for load in model.point_loads:
        force = model.means[load.input] * load.force
        arrow = _on_page(place, force[None], 0.34)
        _arrows(place, load.point[None], arrow, _LOAD)
        sheet.key(Line2D([], [], color=_LOAD, ls="", marker="v", ms=4), "Line load")
        if len(model.point_loads) <= _MOST_LABELS:
            tail = load.point + ([0, 0.03] - arrow[0]) * place.inch
            text = f"{number(float(np.hypot(*force)))} kN/m"
            place.axes.text(
                tail[0], tail[1], text, color=_LOAD, ha="center", va="bottom", size=8, zorder=7
            )


def _arrows(place: Frame, tips: Array, lengths: Array, colour: str) -> None:
    """Arrows that end at ``tips`` (k, 2), with their extents (k, 2) in inches."""
    place.axes.quiver(
        *tips.T,
        *lengths.T,
        pivot="tip",
        color=colour,
        minlength=0,
        units="inches",
        scale_units="inches",
        scale=1,
        width=0.011,
        headwidth=4.5,
        headlength=6,
        headaxislength=5.5,
        zorder=6,
    )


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
        peak_inches = 0.12 + 0.16 * pressure.max() / greatest  # even a light load can be seen
        inches = pressure / (pressure.max() or 1) * peak_inches
        roof = y + inches * place.inch[1]
        band = place.axes.fill_between(x, y, roof, fc=f"{_LOAD}22", ec=_LOAD, lw=0.7, zorder=5)
        sheet.key(band, "Surcharge")
        tips, _ = along(np.column_stack([x, y]), place, 0.15)
        _arrows(place, tips, np.outer(np.interp(tips[:, 0], x, inches), [0, -1]), _LOAD)
        if len(profiles) <= _MOST_LABELS:
            ends = from_to(number(round(p, 6)) for p in pressure[[0, -1]])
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


def draw_earthquake(place: Frame, model: Model, section: Section) -> None:
    """An arrow for kh, pointing out of each face."""
    kh = sum(model.means[load.input] * load.outward for load in model.body_loads)
    kv = sum(model.means[load.input] * load.downward for load in model.body_loads)
    if not (kh or kv):
        return
    x = np.linspace(*section.bounds[::2], 101)
    top, bottom = section.ground_level(x), np.interp(x, *section.base.T)
    middle = np.average(x, weights=(top - bottom) ** 2)
    y = np.interp(middle, x, (top + bottom) / 2)
    left_head = "<|" if -1 in section.facings else ""
    right_head = "|>" if 1 in section.facings else ""
    reach = 0.33 * place.inch[0]
    arrow = {"arrowstyle": f"{left_head}-{right_head}", "color": INK, "lw": 1.3}
    if kh:
        place.axes.annotate(
            "", (middle + reach, y), (middle - reach, y), arrowprops=arrow, zorder=7
        )
    text = ", ".join(f"{name} = {number(k)}" for name, k in (("kh", kh), ("kv", kv)) if k)
    place.axes.text(middle, y + 0.08 * place.inch[1], text, ha="center", bbox=PAPER, zorder=9)
