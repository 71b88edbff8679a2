"""A year's hazard, and the chance of failure over a design life."""

from __future__ import annotations

from collections.abc import Iterator

from slipfield_drawing._style import BLUE, MUTED, RED
from slipfield_report._canvas import HALF, Picture, Sheet, probability_axis
from slipfield_report._subject import Subject
from slipfield_report.text._tables import Table, table
from slipfield_report.text._words import label, number, pf_interval, probability, with_unit


def life_tables(subject: Subject) -> Iterator[Table]:
    """pf in one year, and over the design life."""
    result = subject.result
    life = result.details.get("design_life")
    if not life:
        return
    years = f"{number(life['years'])} years"
    periods = [
        ("One year", result.pf, result.pf_interval),
        (f"{years}, with only the level changing", life["pf"], life["pf_interval"]),
        (f"{years}, with every year independent", life["pf_if_independent"], None),
    ]
    cells = [[period, probability(pf), pf_interval(ends)] for period, pf, ends in periods]
    note = (
        "The soil is the same every year, so years are not independent. If another input is new "
        "each year, the chance lies between the last two."
    )
    yield table("The chance over the design life", ["Period", "pf", "95 % interval"], cells, note)


def hazard_picture(subject: Subject) -> Picture | None:
    """The chance that each level is exceeded, and that it is exceeded and the slope fails."""
    result = subject.result
    if "hazard" not in result.arrays:
        return None
    level, exceeded, and_fails = result.arrays["hazard"].T
    over = str(result.details["over"])
    sheet = Sheet(HALF)
    name = with_unit(label(over, 34), subject.units.get(over, ""))
    axes = sheet.chart(name, "Probability", left=0.72)
    sheet.key(axes.plot(level, exceeded, c=MUTED)[0], "The level is exceeded")
    sheet.key(axes.plot(level, and_fails, c=RED, ls="--")[0], "And the slope fails")
    shown = exceeded > 1e-3 * (result.pf or 0)
    probability_axis(axes, "y", [*exceeded[shown], result.pf or 0])
    axes.set_xlim(level[0], level[shown][-1] if shown[1] else None)
    return sheet.picture(
        "Hazard curve", "The dashed curve starts at pf, and falls over the levels that make it up."
    )


def life_picture(subject: Subject) -> Picture | None:
    """The chance of a failure by each year of the design life."""
    if "design_life" not in subject.result.arrays:
        return None
    years, pf, if_independent = subject.result.arrays["design_life"].T
    sheet = Sheet(HALF)
    axes = sheet.chart("Years", "pf by then", left=0.72)
    sheet.key(axes.plot(years, pf, c=BLUE)[0], "Only the level changes")
    sheet.key(axes.plot(years, if_independent, c=MUTED, ls="--")[0], "Independent years")
    probability_axis(axes, "y", [*pf, *if_independent])
    axes.set_xlim(0, years[-1])
    return sheet.picture(
        "pf over the design life",
        "A slope that has stood for some years is less likely to be a weak one.",
    )
