"""Each input before and after what was observed of the slope."""

from __future__ import annotations

from collections.abc import Iterator

from matplotlib.patches import Patch

from slipfield_drawing._style import BLUE, MUTED
from slipfield_report._canvas import WIDTH, Picture, Sheet
from slipfield_report._subject import Subject
from slipfield_report.text._tables import Table, table
from slipfield_report.text._words import factor, given, label, number, with_unit

_COLUMNS, _MOST_DRAWN = 3, 9
_HEIGHT, _FOOT, _GAP = 1.15, 0.5, 0.25  # inches


def observation_tables(subject: Subject) -> Iterator[Table]:
    """The states in which the slope was seen."""
    analyses = subject.results.study.get("analysis") or ()
    by_name = {each.get("name"): each for each in analyses}
    own = by_name.get(subject.result.name, {})
    seen = [("It stood", state) for state in own.get("survived") or ()]
    seen += [("It failed", state) for state in own.get("failed") or ()]
    for entry in own.get("at_limit") or ():
        seen.append((f"It was at its limit: g = 0 ± {number(entry['std'])}", entry.get("set")))
    rows = []
    for outcome, state in seen:
        changes = [f"{key} = {given(value)}" for key, value in (state or {}).items()]
        rows.append([outcome, ", ".join(changes) or "As in the study"])
    if rows:
        note = "It was seen without this case’s changes." if subject.result.case else ""
        yield table("What was observed", ["The slope", "In the state"], rows, note)


def posterior_tables(subject: Subject) -> Iterator[Table]:
    """The mean and the standard deviation of each single variable, before and after."""
    details = subject.result.details
    rows = []
    for name, after in details.get("posterior", {}).items():
        before = details["prior"][name]
        figures = (before["mean"], after["mean"], before["std"], after["std"])
        rows.append([_heading(subject, name), *(number(each, 3) for each in figures)])
    if not rows:
        return
    note = "“After” is given all that was observed, and pf rests on it."
    if details.get("fs_posterior") is not None:
        note += f" FS at those means is {factor(details['fs_posterior'])}."
    headings = ["Input", "Mean before", "Mean after", "Std before", "Std after"]
    yield table("What the observations show", headings, rows, note)


def posterior_picture(subject: Subject) -> Picture | None:
    """The two densities of each single variable, the most changed first."""
    result = subject.result
    if "posterior" not in result.arrays:
        return None
    densities = dict(zip(result.details["posterior"], result.arrays["posterior"], strict=True))

    def change(name: str) -> float:
        values, before, after = densities[name]
        return float(abs(after - before).sum() * (values[1] - values[0]))

    names = sorted(densities, key=change, reverse=True)[:_MOST_DRAWN]
    sheet = Sheet()
    columns = 2 if len(names) in (1, 2, 4) else _COLUMNS
    pitch = WIDTH / columns
    for place, name in enumerate(names):
        values, before, after = densities[name]
        row, column = divmod(place, columns)
        top = 0.1 + row * (_HEIGHT + _FOOT)
        left = column * pitch + _GAP / 2
        axes = sheet.axes(left, top, pitch - _GAP, _HEIGHT, _FOOT - 0.06)
        sheet.key(axes.plot(values, before, c=MUTED, ls="--")[0], "Before")
        axes.fill_between(values, after, fc=BLUE, alpha=0.2)
        axes.plot(values, after, c=BLUE)
        axes.set(xlim=(values[0], values[-1]), ylim=(0, None), yticks=[])
        axes.set_xlabel(_heading(subject, name, 30))
        axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
        axes.spines["left"].set_visible(False)
    sheet.key(Patch(fc=(BLUE, 0.2), ec=BLUE), "After the observations")
    caption = ["Each curve is a probability density."]
    if len(names) > 1:
        caption.append("The observations also tie the inputs together, which pf allows for.")
    if len(names) < len(densities):
        caption.append(f"These are the {len(names)} that changed most.")
    return sheet.picture("The inputs before and after", *caption)


def _heading(subject: Subject, name: str, most: int = 44) -> str:
    return with_unit(label(name, most), subject.units.get(name, ""))
