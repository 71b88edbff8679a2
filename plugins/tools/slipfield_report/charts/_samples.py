"""Figures of sampled results: histograms, densities, convergence, and pf side by side."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from slipfield import AnalysisResult, Array
from slipfield_drawing._style import BLUE, INK, MUTED, RED
from slipfield_report._canvas import (
    HALF,
    Picture,
    Sheet,
    logarithmic,
    probability_axis,
    series,
    text_width,
)
from slipfield_report.text._figures import pf_text
from slipfield_report.text._words import counted, factor, label, number, probability
from slipfield_results._details import design_changes, upper_bound

_MOST_CURVES, _MOST_BARS, _MOST_STEPS = 12, 24, 600
_FEWEST_FOR_A_DENSITY = 30


def _span(values: Array) -> tuple[float, float]:
    """The range of some finite values, without a tail so long that it would hide the rest."""
    least, low, first, third, high, most = np.quantile(values, [0, 0.01, 0.25, 0.75, 0.99, 1])
    spread = third - first
    if spread > 0:
        least = max(least, low - 3 * spread, first - 12 * spread)
        most = min(most, high + 2 * spread, third + 12 * spread)
    if most - least > 1e-9 * abs(most):
        return float(least), float(most)
    margin = 0.05 * abs(most) or 0.5  # the values are all alike
    return float(least - margin), float(most + margin)


def _bins(values: Array, limit: float | None) -> tuple[Array, float | None]:
    """The edges of a histogram's bars, and the limit if it is near enough to be drawn."""
    low, high = _span(values)
    span = high - low
    bars = np.clip(round(2.5 * len(values) ** (1 / 3)), 8, 60)
    step = span / bars
    if limit is not None and not low - 2 * span < limit < high + 2 * span:
        limit = None
    anchor = low if limit is None else limit  # so that no bar straddles the limit
    first, last = np.floor((low - anchor) / step), np.floor((high - anchor) / step) + 1
    return anchor + step * np.arange(first, last + 1), limit


def _mark_limit(sheet: Sheet, axes: Axes, name: str, limit: float) -> None:
    sheet.key(axes.axvline(limit, color=RED, lw=0.9), f"{name} = {number(limit)}")


def histogram_picture(result: AnalysisResult, limit: float | None, note: str) -> Picture | None:
    """The samples of FS, or else of g, with those that fail in red."""
    if "fs" in result.arrays:
        name, title, values = "FS", "Factor of safety", result.arrays["fs"]
    else:
        name, title, values = "g", "Limit state g", result.arrays.get("g", np.empty(0))
        limit = 0.0
    known = values[np.isfinite(values)]
    if not len(known):
        return None
    if "g" in result.arrays:
        fails = result.arrays["g"] < 0
    else:
        fails = values < (-np.inf if limit is None else limit)
    edges, near_limit = _bins(known, limit)
    counts, _ = np.histogram(known, edges)
    failures, _ = np.histogram(values[fails], edges)
    safe, failed = 100 * (counts - failures) / len(values), 100 * failures / len(values)

    sheet = Sheet(HALF)
    axes = sheet.chart(title, "Share of realisations (%)")
    axes.grid(False, axis="x")
    gap = 0.3 if len(edges) < 32 else 0.0
    bars = partial(axes.bar, edges[:-1], width=np.diff(edges), align="edge", ec="white", lw=gap)
    bars(safe, bottom=failed, fc="#8fb0d1")
    if failed.any():
        sheet.key(bars(failed, fc=RED)[0], "Fails")
    axes.set_ylim(0, 1.06 * (safe + failed).max() or 1)
    if near_limit is not None:
        _mark_limit(sheet, axes, name, near_limit)
    if name == "FS" and result.fs is not None and edges[0] <= result.fs <= edges[-1]:
        sheet.key(axes.axvline(result.fs, color=INK, lw=0.9, ls="--"), "At mean values")

    size = counted(len(values), "realisation")
    caption = [f"The first {size}." if "samples_in_arrays" in result.details else f"{size}."]
    if name == "FS" and result.fs_std is not None:
        mean, std = factor(result.fs_mean, 0), factor(result.fs_std, 0)
        caption.append(f"The mean is {mean} and the standard deviation {std}.")
    left_out = {
        "beyond the axis": len(known) - counts.sum(),
        "infinite": np.isinf(values).sum(),
        "unresolved, which count as failures": np.isnan(values).sum(),
    }
    missing = "; ".join(f"{count:,} {why}" for why, count in left_out.items() if count)
    if missing:
        caption.append(f"Not drawn: {missing}.")
    return sheet.picture(f"Histogram of {name}", *caption, note)


def density_of(result: AnalysisResult) -> Array | None:
    """FS and its density (k, 2): the method's own curve, or its samples under a normal kernel."""
    if "density" in result.arrays:
        return result.arrays["density"]
    values = result.arrays.get("fs", np.empty(0))
    known = values[np.isfinite(values)]
    if len(known) < _FEWEST_FOR_A_DENSITY:
        return None
    between_quartiles = np.ptp(np.quantile(known, [0.25, 0.75]))
    spread = min(known.std(), between_quartiles / 1.34)
    if not spread > 1e-9 * abs(known).min():
        return None
    width = 0.9 * spread * len(known) ** -0.2  # Silverman's rule
    low, high = _span(known)
    counts, edges = np.histogram(known, 400, (low - 3 * width, high + 3 * width))
    step = edges[1] - edges[0]
    kernel = np.exp(-0.5 * (np.arange(-150, 151) * step / width) ** 2)
    density = np.convolve(counts, kernel / kernel.sum(), "same") / (step * len(values))
    return np.column_stack([edges[:-1] + step / 2, density])


def densities_picture(
    results: Sequence[AnalysisResult], limit: float | None, note: str
) -> Picture | None:
    """The densities of FS of several analyses, or of one that has a curve and no samples."""
    curves = []
    for index, result in enumerate(results):
        density = density_of(result)
        if density is not None:
            curves.append((index, result, density))
    alone = len(results) == 1
    has_no_histogram = alone and curves and "fs" not in results[0].arrays
    if len(curves) < 2 and not has_no_histogram:
        return None
    sheet = Sheet(HALF) if alone else Sheet()
    axes = sheet.chart("Factor of safety", "Probability density")
    ends = []
    for index, result, curve in curves[:_MOST_CURVES]:
        fs, density = curve.T
        (line,) = axes.plot(fs, density, **series(index), markersize=0)
        axes.fill_between(fs, density, color=line.get_color(), alpha=0.06, lw=0)
        visible = fs[density >= 0.004 * density.max()]
        ends += [visible[0], visible[-1]]
        if not alone:
            designed = " (as designed)" if design_changes(result) else ""
            sheet.key(line, result.name + designed)
    low, high = max(min(ends), 0), max(ends)
    span = high - low
    if limit is not None and low - span < limit < high + span:
        _mark_limit(sheet, axes, "FS", limit)
        low, high = min(low, limit - 0.03 * span), max(high, limit + 0.03 * span)
    axes.set(xlim=(low, high), ylim=(0, None))
    caption = []
    if any("density" not in result.arrays for _, result, _ in curves):
        caption.append(
            "Curves from samples are smoothed, so read pf from the table and not from their tails."
        )
    if len(curves) > _MOST_CURVES:
        caption.append(f"The first {_MOST_CURVES} analyses are drawn.")
    return sheet.picture("Probability density of FS", *caption, note)


def convergence_picture(result: AnalysisResult, note: str) -> Picture | None:
    """The running pf within its 95 % interval."""
    history = result.arrays.get("convergence", np.empty((0, 4)))
    history = history[np.isfinite(history).all(axis=1)]
    if len(history) < 2:
        return None
    steps = np.unique(np.geomspace(1, len(history), _MOST_STEPS).round()).astype(int)
    history = history[steps - 1]
    # The first few realisations swing too widely to tell anything.
    start = np.searchsorted(history[:, 0], history[-1, 0] / 200)
    history = history[min(start, len(history) - 2) :]
    count, pf, low, high = history.T
    sheet = Sheet(HALF)
    axes = sheet.chart("Realisations", "Probability of failure", left=0.72)
    logarithmic(axes, "x", count[0], count[-1])
    band = axes.fill_between(count, low, high, color=BLUE, alpha=0.16, lw=0)
    if pf[-1] > 0:
        sheet.key(axes.plot(count, pf, color=BLUE)[0], "Estimate")
        axes.axhline(pf[-1], color=MUTED, lw=0.7, ls="--")
        reach = max(5 * (high[-1] - low[-1]), 0.1 * pf[-1])
        axes.set_ylim(max(pf[-1] - reach, 0), min(pf[-1] + reach, 1.005))
        axes.ticklabel_format(axis="y", scilimits=(-9, 9))
        if pf[-1] < 1e-3:
            logarithmic(axes, "y", max(low[-1] / 4, pf[-1] / 100), 4 * high[-1])
        ending = f"It ends at {probability(pf[-1])}."
    else:
        sheet.key(axes.plot(count, high, color=BLUE, ls="--")[0], "Upper bound")
        logarithmic(axes, "y", (high[-1] or 1e-12) / 3, high.max() or 1)
        ending = "Nothing failed, so there is only an upper bound."
    sheet.key(band, "95 % interval")
    return sheet.picture("pf as the realisations add up", ending, note)


def comparison_picture(results: Sequence[AnalysisResult]) -> Picture | None:
    """Each analysis's pf and interval on one axis."""
    rows = [
        (index, result) for index, result in enumerate(results) if result.pf or upper_bound(result)
    ]
    rows = rows[:_MOST_BARS]
    if len(rows) < 2:
        return None
    names, ends = [], []
    for _, result in rows:
        status = " (partial)" if result.status == "partial" else ""
        names.append(label(result.name, 34) + status)
        ends += [result.pf or 0, *(result.pf_interval or ())]
    left = min(0.25 + max(text_width(name, 0.06) for name in names), 3.4)
    sheet = Sheet()
    axes = sheet.axes(left, 0.05, sheet.width - left - 0.95, 0.25 * len(rows), 0.44)
    off_scale = probability_axis(axes, "x", ends)
    for row, (index, result) in enumerate(rows):
        colour = series(index)["color"]
        if result.pf_interval:
            axes.plot(
                result.pf_interval, [row, row], c=colour, lw=4, alpha=0.35, solid_capstyle="butt"
            )
        bound = upper_bound(result)
        if bound:
            axes.plot(bound, row, "<", c=colour, ms=5.5)
            sheet.key(Line2D([], [], c=MUTED, marker="<", ls=""), "Upper bound: nothing failed")
        else:
            axes.plot(result.pf or 0, row, "o", c=colour, ms=5.5)
        axes.text(1.02, row, pf_text(result), va="center", transform=axes.get_yaxis_transform())
    axes.set_yticks(range(len(rows)), names, color=INK, size=8.5)
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel="Probability of failure")
    axes.tick_params(axis="y", length=0)
    axes.grid(True, axis="x")
    caption = []
    if any(result.pf_interval for _, result in rows):
        caption.append("A bar is the 95 % interval.")
    if len(results) > _MOST_BARS:
        caption.append(f"At most {_MOST_BARS} analyses are drawn.")
    return sheet.picture("The probabilities side by side", *caption, off_scale)
