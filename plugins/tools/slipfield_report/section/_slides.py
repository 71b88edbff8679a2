"""The slides at mean values, on the section and as a table, and the table of pf by depth."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from slipfield import AnalysisResult, Model, Section
from slipfield_report._canvas import Picture, Sheet, halo, slip_colour
from slipfield_report._subject import Subject
from slipfield_report.section._features import draw_features, plain_section
from slipfield_report.section._frame import window_round
from slipfield_report.text._figures import STATUS
from slipfield_report.text._tables import Table, table
from slipfield_report.text._words import (
    BLANK,
    factor,
    given,
    metres,
    pf_interval,
    probability,
    reliability_index,
)
from slipfield_results import _slides
from slipfield_results._slides import Entry, two_figures, unit_of_volume

_HEAVE = "#f08c00"  # not blue, which would be lost on the water table
_MOST_DRAWN = 6  # of each kind


def slide_tables(subject: Subject) -> Iterator[Table]:
    """The slides at mean values, and then pf at each ``min_depth``."""
    result = subject.result
    labelled = _slides.labelled(result)
    if labelled:
        yield _at_means(labelled)
    if result.details.get("pf_by_depth"):
        yield _by_depth(result.details["pf_by_depth"])


def _at_means(labelled: list[tuple[str, str, Entry]]) -> Table:
    rows = [
        [
            name,
            factor(entry["fs"]),
            *(two_figures(entry[key]) if key in entry else BLANK for key in ("volume", "depth")),
            " to ".join(map(metres, entry["x"])),
            entry.get("towards", BLANK),
        ]
        for _, name, entry in labelled
    ]
    volume = f"Volume ({unit_of_volume(labelled[0][2])})"
    kinds = {kind for kind, _, _ in labelled}
    notes = {
        "slides": "Each slide has the least FS of those like it.",
        "left_out": "A slip that is left out lies beyond the solver's limits, so it is in neither "
        "FS nor pf.",
        "heave": "Heave is ground that the water lifts, and its FS is against that alone.",
    }
    note = " ".join(text for kind, text in notes.items() if kind in kinds)
    return table(
        "Slides at mean values", ["", "FS", volume, "Depth (m)", "x (m)", "Towards"], rows, note
    )


def _by_depth(rows: list[Entry]) -> Table:
    cells = [
        [
            given(row["min_depth"]),
            factor(row["fs"]),
            probability(row["pf"] or None),
            pf_interval(row["pf_interval"]),
            reliability_index(row["beta"]),
            two_figures(row["volume"]) if row["volume"] else BLANK,
            STATUS.get(row.get("status", "ok"), ""),
        ]
        for row in rows
    ]
    unit = next((row["unit"] for row in rows if row["volume"]), "")
    volume = f"Typical failure ({unit})"
    headings = ["Least depth (m)", "FS", "pf", "95 % interval", "β", volume, "Status"]
    note = "Each row is a whole analysis with that min_depth. The first is the analysis itself."
    return table("pf against the size of slide", headings, cells, note)


def slides_picture(result: AnalysisResult, model: Model) -> Picture | None:
    """The slides, the slips that the limits leave out and the ground that heaves."""
    labelled = _slides.labelled(result)
    if not labelled:
        return None
    sheet, section = Sheet(), model.sections[0]
    window = window_round(model, [x for _, _, entry in labelled for x in entry["x"]])
    place = plain_section(sheet, model, tallest=2.9, window=window)
    draw_features(sheet, place, model, section)
    drawn = Counter[str]()
    for number, (kind, name, entry) in enumerate(labelled):
        drawn[kind] += 1
        if drawn[kind] > _MOST_DRAWN:
            continue
        text = f"{name}: {_slides.factor(entry)}"
        if kind == "heave":
            colour, width, marker = _HEAVE, 4.0, "|"
        else:
            text += f", {_slides.size(entry)}"
            colour, width, marker = slip_colour(number), 1.6, "o"
        points = entry.get("outline") or _ground_between(section, *entry["x"])
        (line,) = place.axes.plot(
            *np.transpose(points),
            c=colour,
            lw=width,
            ls="--" if kind == "left_out" else "-",
            marker=marker,  # so that even a crumb can be found
            markevery=[0, -1],
            ms=3.5,
            path_effects=halo(3.5),
            zorder=7 + number / len(labelled),
        )
        sheet.key(line, text)
    return sheet.picture(
        "Slides at mean values",
        "Each has its own FS, so that a small one does not hide a large one.",
    )


def _ground_between(section: Section, left: float, right: float) -> list[list[float]]:
    corners = section.ground[:, 0]
    x = np.union1d([left, right], corners[(left < corners) & (corners < right)])
    return np.column_stack([x, section.ground_level(x)]).tolist()
