"""The modes of failure of one analysis: all on one section, and as a table."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from slipfield import AnalysisResult, Array, Json, Model
from slipfield_drawing._style import MUTED
from slipfield_report._canvas import Picture, Sheet, halo, slip_colour
from slipfield_report._subject import Subject
from slipfield_report.section import _frame
from slipfield_report.section._features import draw_features, plain_section
from slipfield_report.text._tables import Table, table
from slipfield_report.text._words import from_to, metres, number, probability

_LETTER, _LINE = 0.062, 0.2  # of a label, in inches
_ROWS = 3  # of labels that may stand below a slide


def modes_of(result: AnalysisResult) -> Sequence[Mapping[str, Json]]:
    """The modes, if the method grouped its failures and they can be drawn on the section."""
    return result.details.get("modes", ()) if "slides" in result.arrays else ()


def _is_one_slide(modes: Sequence[Mapping[str, Json]]) -> bool:
    """Whether every failure is the same slide, as on a given surface, so that none compares."""
    return len(modes) == 1 and math.isclose(*modes[0]["volume_range"], rel_tol=1e-3)


def _percent(share: float) -> str:
    return f"{100 * share:.0f}"


def _volume(value: float) -> str:
    return number(float(f"{value:.2g}"), 2)


def modes_picture(result: AnalysisResult, model: Model, note: str) -> Picture | None:
    """Every mode's slides, with its share of pf and its volume beside the typical one."""
    modes = modes_of(result)
    if not modes or _is_one_slide(modes):
        return None
    sheet, section, slides = Sheet(), model.sections[0], result.arrays["slides"]
    place = plain_section(sheet, model, tallest=2.9)
    draw_features(sheet, place, model, section)
    taken: list[Array] = []
    for index, mode in enumerate(modes):
        colour = slip_colour(index)
        others = slides[result.arrays["slide_modes"] == index][1:]
        faint = LineCollection(list(others), colors=colour, lw=0.5, alpha=0.35, zorder=5)
        place.axes.add_collection(faint, autolim=False)
        line = {"c": colour, "lw": 1.1 + 1.6 * mode["share"], "zorder": 8 - index / len(modes)}
        place.axes.plot(*slides[index].T, path_effects=halo(4), **line)
        text = f"{index + 1}: {_percent(mode['share'])} %, {_volume(mode['volume'])} {mode['unit']}"
        point, middle = _free_place(place, slides[: len(modes)], index, len(text), taken)
        place.axes.annotate(
            text,
            tuple(point),
            tuple(middle),
            ha="center",
            va="center",
            size=8,
            color=colour,
            weight="bold",
            zorder=10,
            bbox={"fc": "white", "ec": colour, "lw": 0.6, "boxstyle": "round,pad=0.25"},
            arrowprops={"arrowstyle": "-", "color": colour, "lw": 0.7, "shrinkA": 0, "shrinkB": 0},
        )
    sheet.key(Line2D([], [], c=MUTED, lw=2), "A mode's typical slide")
    if len(slides) > len(modes):
        sheet.key(Line2D([], [], c=MUTED, lw=0.5), "Its other slides")
    solid = "A slide in 3-D is drawn at its deepest, wherever along the crest that is."
    return sheet.picture(
        "Modes of failure",
        "Each label gives a mode's number, its share of pf and the mean volume that slides.",
        solid if modes[0]["unit"] == "m³" else "",
        note,
    )


def _free_place(
    place: _frame.Frame, slides: Array, index: int, letters: int, taken: list[Array]
) -> tuple[Array, Array]:
    """A point of a slide, and the middle of a label near it that hides as little as it can.

    ``taken`` holds the middle and the half size of each label so far, and gains this one's.
    """
    half = np.array([letters * _LETTER + 0.15, _LINE]) / 2 * place.inch
    low, high = np.transpose([place.axes.get_xlim(), place.axes.get_ylim()])
    steps = np.array([way * row for row in range(1, _ROWS + 1) for way in (-1, 1)])
    points = np.repeat(slides[index, 10:-10:3], len(steps), axis=0)
    middles = points + np.outer(np.resize(steps, len(points)), [0, 2.2 * half[1]])
    middles = middles.clip(low + half, high - half)
    lines_away = np.hypot(*((middles - points) / place.inch).T) / _LINE
    off_centre = abs(points[:, 0] - points[:, 0].mean()) / np.ptp(points[:, 0])
    under_label = (abs(middles[:, None, None] - slides) < half).all(axis=3)
    slides_hidden = under_label.mean(axis=2).sum(axis=1)
    # The weights only rank the faults: covering a label is worst, and then covering a slide.
    cost = lines_away + 0.5 * off_centre + 20 * slides_hidden
    for x, y, *other_half in taken:
        overlaps = (abs(middles - (x, y)) < half + other_half).all(axis=1)
        cost += 100 * overlaps
    best = int(cost.argmin())
    taken.append(np.r_[middles[best], half])
    return points[best], middles[best]


def mode_tables(subject: Subject) -> Iterator[Table]:
    """Each mode's share, volume and place."""
    result = subject.result
    modes = modes_of(result)
    if not modes or _is_one_slide(modes):
        return
    rows = [
        [
            str(count),
            _percent(mode["share"]),
            " to ".join(map(_percent, mode["share_interval"])),
            probability(mode["share"] * result.pf if result.pf else None),
            _volume(mode["volume"]),
            from_to(map(_volume, mode["volume_range"])),
            " to ".join(map(metres, mode["x"])),
            metres(mode["lowest_y"]),
            mode["towards"],
        ]
        for count, mode in enumerate(modes, 1)
    ]
    headings = ["Mode", "Share (%)", "95 % interval", "Part of pf", f"Volume ({modes[0]['unit']})"]
    headings += ["Volumes seen", "x (m)", "Lowest y (m)", "Towards"]
    rest = 1 - sum(mode["share"] for mode in modes)
    note = (
        f"From {sum(mode['failures'] for mode in modes)} failures, drawn in proportion to their "
        "part in pf, so a rare mode may be missing. Each counts for the mode of its least FS. The "
        "volume is that of the first slide, and x and y are those of the typical one."
    )
    if rest > 0.005:
        note += f" In {_percent(rest)} % no sliding mass was found."
    yield table("Modes of failure", headings, rows, note)
