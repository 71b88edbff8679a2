"""The calculation on a critical surface: its slices, as a table and a drawing, and its search."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from slipfield import Array, Json, Model, Snapshot
from slipfield_drawing._style import BLUE, INK, MUTED, RED
from slipfield_report._canvas import Picture, Sheet
from slipfield_report.section import _frame
from slipfield_report.section._features import draw_features, plain_section
from slipfield_report.section._realisation import HEAT, draw_surfaces, factor_of_safety
from slipfield_report.text._tables import Table, table
from slipfield_report.text._words import BLANK, coordinates, file_stem, number, text_of
from slipfield_results import Results
from slipfield_results._csv import csv_bytes

CALCULATION = ("table", "totals", "thrust", "trials")
"""The details of a mechanism that are shown here."""
_EDGES = ("x left (m)", "x right (m)", "Base y left (m)", "Base y right (m)")
_MOST_COLUMNS, _MOST_SLICES, _MOST_NUMBERS = 11, 150, 14


def _details(snapshot: Snapshot) -> Mapping[str, Json]:
    return snapshot.mechanism.details if snapshot.mechanism else {}


def write_slices(results: Results, directory: Path) -> None:
    """Write ``slices/ANALYSIS-SNAPSHOT.csv`` for each surface that has a table of slices."""
    for position, result in enumerate(results.analyses):
        for count, snapshot in enumerate(result.snapshots, 1):
            columns = _details(snapshot).get("table")
            if not columns:
                continue
            values = [np.asarray(column).tolist() for column in columns.values()]
            rows = [[i, *row] for i, row in enumerate(zip(*values, strict=True), 1)]
            file = directory / "slices" / f"{file_stem(position, result.name, count)}.csv"
            file.parent.mkdir(exist_ok=True)
            file.write_bytes(csv_bytes([["Slice", *columns], *rows]))


def _column(heading: str, values: Array) -> list[str]:
    """A column's numbers, all to the places that give its greatest four figures."""
    if values.dtype.kind != "f":
        return [text_of(value) for value in values.tolist()]
    greatest = abs(values[np.isfinite(values)]).max(initial=0) or 1
    places = int(np.clip(3 - np.floor(np.log10(greatest)), 0, 4))
    if heading.endswith("(m)"):
        places = 2
    texts = (f"{round(v, places) + 0:.{places}f}" if np.isfinite(v) else BLANK for v in values)
    return [text.replace("-", "−") for text in texts]


def _has_content(values: Array) -> bool:
    """Whether a column would show anything but zeros."""
    return values.dtype.kind != "f" or bool((abs(values) >= 5e-5).any())


def slice_tables(snapshot: Snapshot, file: str) -> Iterator[Table]:
    """The slices, in as many tables as the page's width needs, and the totals."""
    details, name = _details(snapshot), snapshot.title.lower()
    columns = {key: np.asarray(values) for key, values in details.get("table", {}).items()}
    shown = [key for key, values in columns.items() if key in _EDGES or _has_content(values)]
    parts = math.ceil(len(shown) / _MOST_COLUMNS)
    for part, keys in enumerate(np.array_split(shown, parts) if shown else [], 1):
        cells = zip(*(_column(key, columns[key]) for key in keys), strict=True)
        rows = [[str(i), *row] for i, row in enumerate(cells, 1)]
        title = f"Slices: {name}, part {part}" if parts > 1 else f"Slices: {name}"
        note = ""
        if part == parts:
            note = f"Columns of zeros are left out. slices/{file}.csv has every figure in full."
            if len(rows) > _MOST_SLICES:
                note = f"These are the first {_MOST_SLICES} slices. {note}"
        found = table(title, ["Slice", *keys], rows[:_MOST_SLICES], note, most=_MOST_SLICES)
        yield found._replace(dense=True)
    if details.get("totals"):
        rows = [[key, number(value, 5)] for key, value in details["totals"].items()]
        yield table(f"Totals: {name}", (), rows, factor_of_safety(snapshot))


def slices_picture(snapshot: Snapshot, model: Model, note: str) -> Picture | None:
    """The sliding mass close up: its slices, the circle's centre and the line of thrust."""
    details, section = _details(snapshot), model.sections[0]
    if not set(_EDGES) <= details.get("table", {}).keys():
        return None
    left, right, base_left, base_right = (np.asarray(details["table"][key]) for key in _EDGES)
    x, base = np.r_[left, right], np.r_[base_left, base_right]
    feet = np.column_stack([x, base])
    heads = np.column_stack([x, np.maximum(section.ground_level(x), base)])
    ends = feet[[x.argmin(), x.argmax()]]
    centres = _centres(details)
    # The centre of a flat circle is so far off that showing it would shrink the slices to nothing.
    chord = math.dist(*ends)
    near = [centre for centre in centres if math.dist(centre, ends.mean(axis=0)) < 1.5 * chord]
    points = np.vstack([heads, feet, *near])
    margin = 0.08 * max(np.ptp(x), np.ptp(points[:, 1]))
    window = (*(points.min(axis=0) - margin), *(points.max(axis=0) + margin / 2))

    sheet = Sheet()
    place = plain_section(sheet, model, tallest=3.6, window=window)
    axes = place.axes
    sides = list(np.stack([feet, heads], axis=1))
    axes.add_collection(LineCollection(sides, colors=INK, lw=0.3, zorder=4), autolim=False)
    _number_slices(place, (left + right) / 2, (base_left + base_right) / 2, np.ptp(x))
    thrust = details.get("thrust")
    if thrust is not None and len(thrust):
        (line,) = axes.plot(*np.transpose(thrust), c=BLUE, ls="--", lw=1.1, zorder=7)
        sheet.key(line, "Line of thrust")
    for centre in near:
        own_ends = ends
        if len(centres) > 1:  # each of two arcs has one end of the surface
            own_ends = ends[[np.argmin(abs(ends[:, 0] - centre[0]))]]
        for end in own_ends:
            axes.plot(*np.transpose([centre, end]), c=MUTED, lw=0.5, ls=":", zorder=7)
        (cross,) = axes.plot(*centre, "+", c=RED, ms=8, zorder=7)
        sheet.key(cross, "Centre")
    draw_surfaces(sheet, axes, snapshot, shade=True)
    draw_features(sheet, place, model, section)

    caption = [note, f"There are {len(left):,} slices, numbered as in the table."]
    if centres:
        places = " and ".join(f"({coordinates(centre)})" for centre in centres)
        subject = "The centres are" if len(centres) > 1 else "The centre is"
        caption.append(f"{subject} at {places}.")
    return sheet.picture(f"Slices: {snapshot.title.lower()}", *caption)


def _centres(details: Mapping[str, Json]) -> list[tuple[float, float]]:
    """The centre of each arc of the surface: none, one, or the two of Uplift-Van."""
    centres = []
    if details.get("circle"):
        centres.append((details["circle"]["x"], details["circle"]["y"]))
    if "second_centre" in details:
        x, y = details["second_centre"]
        centres.append((x, y))
    return centres


def _number_slices(place: _frame.Frame, x: Array, base: Array, width: float) -> None:
    """Write a slice's number under the middle of its base, wherever there is room."""
    last_x = -np.inf
    for i in np.argsort(x):
        if x[i] - last_x > width / _MOST_NUMBERS:
            y = base[i] - 0.11 * place.inch[1]
            place.axes.text(x[i], y, str(i + 1), size=6.5, ha="center", va="center")
            last_x = x[i]


def search_picture(snapshot: Snapshot, model: Model, note: str) -> Picture | None:
    """The trial surfaces, each in the colour of its FS, with the lowest on top."""
    trials = _details(snapshot).get("trials")
    fs = np.asarray(trials["fs"] if trials else [], float)
    solved = np.flatnonzero(np.isfinite(fs))
    if not trials or not len(solved):
        return None
    order = solved[np.argsort(-fs[solved])]
    least = fs[order[-1]]
    scale = Normalize(least, max(min(fs[order[0]], 2 * least), least + 0.01))
    colours = ScalarMappable(scale, HEAT.reversed())
    sheet, section = Sheet(), model.sections[0]
    place = _frame.frame(sheet, model, bar=True, tallest=2.4)
    _frame.draw_soils(place.axes, section, plain=True)
    surfaces = list(np.asarray(trials["surfaces"])[order])
    lines = LineCollection(surfaces, colors=colours.to_rgba(fs[order]), lw=1.6, rasterized=True)
    place.axes.add_collection(lines, autolim=False)
    sheet.scale_bar(place.axes, colours, "Least FS", extend="max")
    for points in snapshot.mechanism.surfaces.values() if snapshot.mechanism else ():
        place.axes.plot(*points.T[:2], c="white", lw=2.6, zorder=8)
        place.axes.plot(*points.T[:2], c=INK, lw=1.1, ls="--", zorder=8)
        sheet.key(Line2D([], [], c=INK, lw=1.1, ls="--"), "Critical surface")
    draw_features(sheet, place, model, section)
    return sheet.picture(
        f"The search: {snapshot.title.lower()}",
        note,
        f"{len(order):,} of the trial surfaces are drawn. Each point has the least FS of those "
        "that pass through it, so a second dark band is a second way to fail.",
    )
