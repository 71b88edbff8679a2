"""FS and pf against time, under the rain, the water level or the fill that drives them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from slipfield import AnalysisResult, Array, Json
from slipfield_drawing._style import BLUE, INK, MUTED, RED, WATER
from slipfield_files._measures import time_in_words
from slipfield_report._canvas import Picture, Sheet, probability_axis, series
from slipfield_report._subject import Subject
from slipfield_report.text._tables import Table, table
from slipfield_report.text._words import BLANK, decimals, factor, number, probability, quantity
from slipfield_results._details import design_changes

_LEFT = 0.72
_MM_AN_HOUR = 3.6e6  # in 1 m/s
_UNITS = (("years", 365.25 * 86400), ("days", 86400), ("h", 3600), ("min", 60), ("s", 1))
_FEWEST_UNITS = 4  # along the axis
_BALANCE = {
    "inflow": "Water that entered the soil",
    "outflow": "Water that left it",
    "stored": "Gain in the water that it holds",
    "runoff": "Rain that ran off",
}


def period_picture(subject: Subject) -> Picture | None:
    """One panel for each kind of driver, one for FS and one for pf, on the same axis of time."""
    result = subject.result
    listed = _curve(result.solver_details.get("fs_by_time"))
    if not len(listed) or design_changes(result):  # a design's FS is not that of these details
        return None
    start, end = listed[0, 0], listed[-1, 0]
    unit, seconds = _unit_of_time(end)
    sheet = Sheet()
    panels: list[Axes] = []

    def panel(name: str, height: float) -> Axes:
        if panels:  # only the lowest panel has its axis labelled, so they close up
            panels[-1].set(xlabel="", xticklabels=[])
            sheet.height -= 0.4
        axes = sheet.chart(f"Time ({unit})", name, height=height, left=_LEFT)
        margin = 0.02 * (end - start)
        axes.set_xlim((start - margin) / seconds, (end + margin) / seconds)
        panels.append(axes)
        return axes

    drivers = result.solver_details.get("drivers", ())
    rates = [driver for driver in drivers if driver["unit"] == "m/s"]
    levels = [driver for driver in drivers if driver["unit"] == "m"]
    if rates:
        _draw_rates(sheet, panel("Rate (mm/h)", 0.9), rates, seconds, end)
    if levels:
        _draw_levels(sheet, panel("Level (m)", 0.9), levels, seconds, end)
    _draw_fs(sheet, panel("FS", 1.5), result, listed, seconds)
    caption = ["FS is at mean values."]
    if result.details.get("pf_by_time"):
        caption += _draw_pf(sheet, panel("pf", 1.3), result, seconds)
    return sheet.picture("The slope through time", *caption)


def _unit_of_time(end: float) -> tuple[str, float]:
    """The longest unit of which a few fit into the period, and its length in seconds."""
    for unit, seconds in _UNITS:
        if end >= _FEWEST_UNITS * seconds:
            return unit, seconds
    return _UNITS[-1]


def _curve(points: Sequence[Sequence[float | None]] | None) -> Array:
    """Stored points as (k, 2), with NaN for a value that is missing."""
    return np.array(points or [], float).reshape(-1, 2)


def _carried_on(driver: Mapping[str, Json], end: float) -> Array:
    """A series from time 0 to the end. It is level beyond its own points."""
    points = _curve(driver["points"])
    first, last = (0, points[0, 1]), (max(end, points[-1, 0]), points[-1, 1])
    return np.vstack([first, points, last])


def _draw_rates(
    sheet: Sheet, axes: Axes, drivers: Sequence[Mapping[str, Json]], seconds: float, end: float
) -> None:
    for index, driver in enumerate(drivers):
        times, rates = _carried_on(driver, end).T
        colour = series(index)["color"] if index else WATER
        area = axes.fill_between(times / seconds, _MM_AN_HOUR * rates, color=colour, alpha=0.35)
        sheet.key(area, driver["label"])


def _draw_levels(
    sheet: Sheet, axes: Axes, drivers: Sequence[Mapping[str, Json]], seconds: float, end: float
) -> None:
    for index, driver in enumerate(drivers):
        times, levels = _carried_on(driver, end).T
        colour = series(index + 2)["color"]  # the first two are near those of pf
        (line,) = axes.plot(times / seconds, levels, c=colour, ls=series(index)["linestyle"])
        sheet.key(line, driver["label"])


def _draw_fs(
    sheet: Sheet, axes: Axes, result: AnalysisResult, listed: Array, seconds: float
) -> None:
    both = np.vstack([listed, _curve(result.solver_details.get("fs_between"))])
    times, fs = both[np.argsort(both[:, 0])].T
    axes.plot(times / seconds, fs, c=INK, lw=1)
    (marks,) = axes.plot(listed[:, 0] / seconds, listed[:, 1], "o", c=INK, ms=3)
    sheet.key(marks, "FS at a listed time")
    if result.fs is not None:
        worst = result.solver_details["time"]
        (ring,) = axes.plot(worst / seconds, result.fs, "o", c=RED, mfc="none", ms=8)
        sheet.key(ring, f"Least FS, {factor(result.fs)} at {time_in_words(worst)}")
    low, high = axes.get_ylim()
    if low - 0.5 * (high - low) < 1 < high:  # failure is marked only where it costs little room
        axes.axhline(1, c=MUTED, lw=0.8, ls=":")


def _draw_pf(sheet: Sheet, axes: Axes, result: AnalysisResult, seconds: float) -> list[str]:
    """Draw pf, and give the sentences that explain it."""
    times, at_instant = _curve(result.details["pf_by_time"]).T
    (line,) = axes.plot(times / seconds, at_instant, "o-", c=BLUE, ms=3, lw=1)
    sheet.key(line, "pf at that instant")
    so_far = _curve(result.details.get("pf_until_time"))
    if len(so_far):
        (line,) = axes.plot(so_far[:, 0] / seconds, so_far[:, 1], c=RED, ls="--", lw=1)
        sheet.key(line, "pf up to then")
    else:
        sheet.key(axes.axhline(result.pf or 0, c=RED, ls="--", lw=1), "pf over the period")
    shown = [*at_instant[np.isfinite(at_instant)].tolist(), result.pf or 0.0]
    caption = [
        "pf over the period is the chance of failing at any of the listed times.",
        probability_axis(axes, "y", shown),
    ]
    count = result.details.get("pf_by_time_failures")
    if count:
        caption.append(
            f"The curves of pf are from {count} failures, so they are rough, and have no point "
            "where none of those fails."
        )
    return caption


def period_tables(subject: Subject) -> Iterator[Table]:
    """The figures at each listed time, and the water balance, at mean values."""
    result = subject.result
    details = result.solver_details
    if design_changes(result):
        return
    columns = {"FS": {time: factor(fs) for time, fs in details.get("fs_by_time", ())}}
    columns["pf"] = {time: probability(pf) for time, pf in result.details.get("pf_by_time", ())}
    note = ""
    for load in details.get("consolidation", ()):
        columns[f"U under {load['load']}"] = {time: decimals(u, 2) for time, u in load["degrees"]}
        note = "U is the mean degree of consolidation where the load is greatest, of all placed."
    times = sorted(set().union(*columns.values()))
    if times:
        rows = [[time_in_words(t), *(c.get(t, BLANK) for c in columns.values())] for t in times]
        yield table("At each time", ["Time", *columns], rows, note)

    balance = details.get("water_balance")
    if balance:
        rows = [
            [words, quantity(number(balance[key], 4), "m³/m")]
            for key, words in _BALANCE.items()
            if balance.get(key)
        ]
        if balance.get("error") is not None:
            rows.append(["Error in the balance", quantity(number(100 * balance["error"], 2), "%")])
        yield table("Water balance at mean values", (), rows)
