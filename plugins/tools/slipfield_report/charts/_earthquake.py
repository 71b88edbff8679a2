"""How far the slope moves in an earthquake: on a record, and as a probability."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from slipfield_drawing._style import BLUE, INK, RED
from slipfield_report._canvas import Picture, Sheet, logarithmic, probability_axis
from slipfield_report._subject import Subject
from slipfield_report.text._tables import Table, table
from slipfield_report.text._words import decimals, label, number, probability, quantity

_MEASURES = {
    "pga": ("Peak ground acceleration", "g"),
    "pgv": ("Peak ground velocity", "m/s"),
    "arias_intensity": ("Arias intensity", "m/s"),
    "spectral_acceleration": ("Spectral acceleration", "g"),
    "period": ("Period of the sliding mass", "s"),
    "magnitude": ("Magnitude", ""),
}
_OF_A_HAZARD_CURVE = (
    "ky is at mean values. The shaking comes from a hazard curve, whose mean is no earthquake to "
    "design for, so no displacement is given at it."
)


def earthquake_tables(subject: Subject) -> Iterator[Table]:
    """ky and the displacement at mean values, and then each record's own."""
    details = subject.result.details
    if details.get("ky") is None:
        return
    rows = [["Model", details["displacement_model"]]] if details.get("displacement_model") else []
    ky_row = ["Yield coefficient ky", decimals(details["ky"], 3)]
    if details.get("hazard_curve"):
        limit_row = ["Limit", quantity(number(details["displacement_limit"], 3), "m")]
        yield table("The earthquake", (), [*rows, ky_row, limit_row], _OF_A_HAZARD_CURVE)
        return
    for key, value in details.get("earthquake", {}).items():
        name, unit = _MEASURES[key]
        rows.append([name, quantity(number(value, 3), unit)])
    rows.append(ky_row)
    if "displacement_limit" in details:
        rows.append(["ky that the limit requires", decimals(details["required_ky"], 3)])
        rows.append(["Limit", quantity(number(details["displacement_limit"], 3), "m")])
    if details.get("displacement") is not None:
        rows.append(["Median displacement", quantity(number(details["displacement"], 2), "m")])
    if "sigma_ln" in details:
        rows.append(["Standard deviation of its logarithm", decimals(details["sigma_ln"], 2)])
    if details.get("p_zero"):
        rows.append(["Probability of a negligible displacement", probability(details["p_zero"])])
    yield table("The earthquake at mean values", (), rows)

    rows = []
    for record in details.get("records", ()):
        figures = [decimals(record[key], 3) for key in ("scale", "pga", "normal", "inverse")]
        rows.append([record["name"], *figures])
    if rows:
        headings = ["Record", "Scale", "Peak (g)", "As recorded (m)", "Inverted (m)"]
        yield table("Displacement on each record, at mean values", headings, rows)


def sliding_picture(subject: Subject) -> Picture | None:
    """A record with ky, over the block's displacement against time."""
    result = subject.result
    if "sliding" not in result.arrays or result.details.get("hazard_curve"):
        return None
    time, acceleration, normal, inverse = result.arrays["sliding"].T
    ky = result.details["ky"]
    sheet = Sheet()
    upper = sheet.chart("Time (s)", "Acceleration (g)", height=1.6, left=0.72)
    upper.plot(time, acceleration, c=INK, lw=0.5)
    lower = sheet.chart("Time (s)", "Displacement (m)", height=1.3, left=0.72)
    for sign, travelled, colour, dashes, name in (
        (1, normal, RED, "-", "As recorded: it slides above ky"),
        (-1, inverse, BLUE, "--", "Inverted: it slides below −ky"),
    ):
        upper.axhline(sign * ky, c=colour, ls=dashes, lw=0.9)
        sheet.key(lower.plot(time, travelled, c=colour, ls=dashes)[0], name)
    upper.set(xlim=(time[0], time[-1]))
    lower.set(xlim=upper.get_xlim(), ylim=(0, None))
    is_one_of_many = len(result.details["records"]) > 1
    return sheet.picture(
        "The sliding block",
        f"{label(result.details['record_drawn'], 80)}, with ky = {ky:.3f} at mean values.",
        "Of all the records, this moves the slope most." if is_one_of_many else "",
    )


def exceedance_picture(subject: Subject) -> Picture | None:
    """The probability of exceeding each displacement, with the method's own pf at the limit."""
    result = subject.result
    points = [point for point in result.details.get("exceedance", ()) if point["pf"]]
    if not points:
        return None
    displacement = np.array([point["displacement"] for point in points])
    pf = [point["pf"] for point in points]
    low, high = np.array([point["pf_interval"] for point in points]).T
    sheet = Sheet()
    axes = sheet.chart("Displacement (m)", "Probability of exceeding it", left=0.72)
    sheet.key(axes.plot(displacement, pf, c=BLUE)[0], "Curve of exceedance")
    band = axes.fill_between(displacement, low, high, color=BLUE, alpha=0.15, lw=0)
    sheet.key(band, "Its 95 % interval")
    limit = result.details["displacement_limit"]
    if result.pf:
        axes.vlines(limit, *(result.pf_interval or (result.pf, result.pf)), color=RED)
        sheet.key(axes.plot(limit, result.pf, "o", c=RED)[0], "pf at the limit")
    every = result.details["exceedance"]
    logarithmic(axes, "x", every[0]["displacement"], every[-1]["displacement"])
    off_scale = probability_axis(axes, "y", [*pf, result.pf or pf[0]])
    return sheet.picture(
        "Exceedance of displacement",
        "The soil and the earthquake both vary. If the earthquake is a year's greatest, from a "
        "hazard curve, the probabilities are annual.",
        off_scale,
    )
