"""The drawing of one case: its slope, what it changes, and where it slides."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from slipfield import AnalysisResult, Array, Model
from slipfield_drawing._style import INK, WATER
from slipfield_geometry._bodies import slip_points
from slipfield_report._canvas import Picture, Sheet, halo, series, slip_colour
from slipfield_report._subject import at_means
from slipfield_report.section import _frame
from slipfield_report.section._features import draw_features
from slipfield_report.section._loads import draw_earthquake
from slipfield_report.text._words import label
from slipfield_results._slides import entries

_SAME = 1e-6  # m
_MOST_SLIPS = 6


def case_picture(
    name: str,
    model: Model,
    as_written: Model | None,
    results: Sequence[AnalysisResult],
) -> Picture:
    """The case's section with the slip of each of its ``results``, over the slope as written."""
    sheet, section = Sheet(), model.sections[0]
    slips = dict(_slips(results))
    before = list(_lines_as_written(model, as_written)) if as_written else []
    of_note = [*slips.values(), *(bar.ends for bar in model.bars)]
    of_note += [line[np.isfinite(line[:, 1])] for text, line, _ in before if "Ground" in text]
    window = _frame.window_round(model, np.vstack(of_note)[:, 0]) if slips else None
    place = _frame.frame(sheet, model, bar=False, tallest=2.0, window=window)
    _frame.draw_soils(place.axes, section)
    _frame.key_soils(sheet, model, means=False)
    # The ground as written takes in what the geometry sketches of the ground before a fill.
    sketches = tuple(each for each in model.sketches if each.label != "Ground before fill")
    draw_features(sheet, place, attrs.evolve(model, sketches=sketches), section, detail=True)
    draw_earthquake(place, model, section)
    for text, line, colour in before:
        (drawn,) = place.axes.plot(*line.T, c=colour, lw=0.9, ls=(0, (2, 2)), zorder=6)
        sheet.key(drawn, text)
    for index, (text, points) in enumerate(slips.items()):
        colour, dashes = slip_colour(index), series(index)["linestyle"]
        effects = None if index else halo(3.2)  # a later halo would wipe out the slip beneath it
        (drawn,) = place.axes.plot(
            *points.T, c=colour, ls=dashes, lw=1.6, zorder=8, path_effects=effects
        )
        sheet.key(drawn, text)
    caption = ["Slips are at mean values, unless the key says otherwise." if slips else ""]
    if len(model.sections) > 1:
        caption.append("The first stretch along the crest is drawn.")
    return sheet.picture(name, *caption)


def _slips(results: Sequence[AnalysisResult]) -> Iterator[tuple[str, Array]]:
    """Each different slip surface (k, 2), with its entry in the legend."""
    found: list[Array] = []
    for result in results[:_MOST_SLIPS]:
        slip = _slip_of(result)
        if slip is None:
            continue
        which, points = slip
        if not any(each.shape == points.shape and np.allclose(each, points) for each in found):
            found.append(points)
            yield f"{label(result.name, 30)}{which}", points


def _slip_of(result: AnalysisResult) -> tuple[str, Array] | None:
    """An analysis's slip at mean values, or else its first, with words on which that is."""
    snapshot, which = at_means(result), ""
    if snapshot is None and result.snapshots and not result.details.get("changes"):
        snapshot = result.snapshots[0]
        which = f": {snapshot.title.lower()}"
    surfaces = snapshot.mechanism.surfaces if snapshot and snapshot.mechanism else {}
    if snapshot and surfaces and slip_points(snapshot.mechanism) is None:
        return which, next(iter(surfaces.values()))[:, :2]
    # Finite elements have no surface, but list the outline of each slide.
    outlines = [slide["outline"] for slide in entries(result, "slides") if "outline" in slide]
    return ("", np.array(outlines[0], float)) if outlines else None


def _lines_as_written(model: Model, as_written: Model) -> Iterator[tuple[str, Array, str]]:
    """The ground and the water table of the study as written, where the case has moved them."""
    old, new = as_written.sections[0], model.sections[0]
    corners = np.union1d(old.ground[:, 0], new.ground[:, 0])
    x = np.union1d(corners, np.linspace(corners[0], corners[-1], 400))
    lines = {
        "Ground as written": (old.ground_level(x), new.ground_level(x), INK),
        "Water table as written": (
            _frame.water_level(as_written, x),
            _frame.water_level(model, x),
            WATER,
        ),
    }
    for text, (before, now, colour) in lines.items():
        if before is None:
            continue
        moved = np.full(len(x), True) if now is None else abs(before - now) > _SAME
        moved = np.convolve(moved, [1, 1, 1], "same") > 0  # so that the line reaches its ends
        if moved.any():
            yield text, np.column_stack([x, np.where(moved, before, np.nan)]), colour
