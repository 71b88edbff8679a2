"""Repeat Griffiths, Huang & Fenton's 3-D paper, store the results, and write the page."""

from __future__ import annotations

import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))

from matplotlib.axes import Axes  # noqa: E402
from reproduction import (  # noqa: E402
    Stored,
    crossing_text,
    figure,
    fill_page,
    log_axis,
    pf_text,
    plot_pf,
    reproduce,
    side,
    table,
)

HEIGHT = 10
ENDS = ("smooth", "rough")
SOLID, PLANE, SINGLE = "3-D RFEM", "2-D RFEM", "One variable"
SYMBOLS = {"length": "L/H", "correlation_length": "Θ"}
CROSSINGS = (
    ("length", "length", "v = 0.5", "about 10", "about 18, extrapolated"),
    ("length-variable", "length", "v = 1", "2.4", "4"),
    ("correlation-length", "correlation_length", "L/H = 6", "1.5", "3.8"),
)
"""The study, its key, what it fixes, and the paper's crossings with smooth and rough ends."""
PROGRAM = (("strips", "Five strips, 40 m long", 1.58, 1.60), ("short", "Uniform, 10 m", 1.73, 1.75))
"""The study, its description, and the factors at which program 6.12 stands and fails."""


def scaled(run: Stored, key: str) -> list[float]:
    """A swept length over the slope's height."""
    return [value / HEIGHT for value in run.values(key)]


def section(run: Stored) -> str:
    """The section's FS on each mesh and by slices."""
    rows = (
        (
            row["name"],
            f"{row['elements']:,}" if "elements" in row else "",
            f"{row['fs']:.3f}",
            f"{row['mesh_error']['fs_limit']:.3f}" if "mesh_error" in row else "",
        )
        for row in run.rows
    )
    return table(["Analysis", "Elements", "FS", "Extrapolated by `mesh_error`"], rows)


def factors(run: Stored) -> str:
    """The paper's Figure 3, drawn and as a table."""
    x, plane = scaled(run, "length"), run.select("2-D")[0]["fs"]
    smooth, rough = ([row["fs"] for row in run.select("3-D", ends=ends)] for ends in ENDS)
    with figure("griffiths-3d-fs", height=3.2) as drawing:
        axes = drawing.subplots()
        axes.plot(x, smooth, "o", ms=4, label="3-D, smooth ends")
        axes.plot(x, rough, "o-", ms=4, label="3-D, rough ends")
        axes.axhline(plane, color="black", lw=1, zorder=0, label="2-D")
        axes.set(xlabel="L/H", ylabel="Factor of safety", xlim=(0, None))
        axes.legend(frameon=False)
    rows = (
        (f"{ratio:g}", f"{one:.3f}", f"{other:.3f}", f"{other / plane:.3f}")
        for ratio, one, other in zip(x, smooth, rough, strict=True)
    )
    return table(["L/H", "Smooth ends", "Rough ends", "Rough over 2-D"], rows)


def program(runs: dict[str, Stored]) -> str:
    """The two slopes that program 6.12 was run on."""
    rows = []
    for name, words, stands, fails in PROGRAM:
        found = runs[name].one()
        gap = found["fs"] / ((stands + fails) / 2) - 1
        bracket = f"{stands:.2f} to {fails:.2f}"
        rows.append((words, bracket, f"{found['fs']:.3f}", f"{gap:+.1%}", found["elements"]))
    return table(["Slope", "Program 6.12", "Slipfield", "Difference", "Bricks"], rows)


def probabilities(run: Stored, key: str) -> str:
    """pf at each point of a sweep, by each analysis."""
    columns = [run.select(SOLID, ends=ends) for ends in ENDS]
    columns += [run.select(name, ends=ENDS[0]) for name in (PLANE, SINGLE)]
    points = zip(scaled(run, key), *columns, strict=True)
    rows = ((f"{x:g}", *(pf_text(row, 2) for row in found)) for x, *found in points)
    return table([SYMBOLS[key], "3-D, smooth ends", "3-D, rough ends", PLANE, SINGLE], rows)


def plot(axes: Axes, run: Stored, key: str) -> None:
    """The same as curves."""
    x = scaled(run, key)
    for ends in ENDS:
        plot_pf(axes, x, run.select(SOLID, ends=ends), label=f"3-D, {ends} ends")
    plot_pf(axes, x, run.select(PLANE, ends=ENDS[0]), color="black", ms=0, label=PLANE)
    plot_pf(axes, x, run.select(SINGLE, ends=ENDS[0]), color="grey", ls="--", label=SINGLE)
    axes.set(xlabel=SYMBOLS[key], ylabel="Probability of failure", ylim=(0, None))


def draw(runs: dict[str, Stored]) -> None:
    """The paper's Figures 6, 8 and 7."""
    with figure("griffiths-3d-length", width=8) as drawing:
        left, right = drawing.subplots(1, 2)
        for axes, (name, key, title, *_) in zip((left, right), CROSSINGS, strict=False):
            plot(axes, runs[name], key)
            axes.set(title=title, xlim=(0, None))
        right.legend(frameon=False, fontsize="small")
    with figure("griffiths-3d-correlation-length") as drawing:
        axes = drawing.subplots()
        plot(axes, runs["correlation-length"], "correlation_length")
        log_axis(axes, scaled(runs["correlation-length"], "correlation_length"))
        axes.legend(frameon=False, fontsize="small")


def crossing(run: Stored, key: str, ends: str) -> str:
    """Where 3-D RFEM rises above 2-D RFEM, or else what the intervals can say."""
    if found := run.rises(SOLID, PLANE, key, ends=ends):
        return crossing_text(found, HEIGHT, 1)
    pairs = zip(run.select(SOLID, ends=ends), run.select(PLANE, ends=ends), strict=True)
    sides = [(side(solid, plane), solid[key] / HEIGHT) for solid, plane in pairs]
    if higher := [x for way, x in sides if way > 0]:
        return f"below {min(higher):g}"
    if lower := [x for way, x in sides if way < 0]:
        if sides[-1][0] < 0:
            return f"none up to {max(lower):g}"
        return f"beyond {max(lower):g}, where the intervals overlap"
    return "not resolved"


def crossings(runs: dict[str, Stored]) -> str:
    """Every crossing beside the paper's."""
    rows = (
        (f"{SYMBOLS[key]}, with {fixed}", ends, paper, crossing(runs[name], key, ends))
        for name, key, fixed, *printed in CROSSINGS
        for ends, paper in zip(ENDS, printed, strict=True)
    )
    return table(["Along", "Ends", "Paper", "Slipfield (95 % interval)"], rows)


def dip(run: Stored) -> str:
    """Where pf is least with smooth ends, and whether that is clearly below the 2-D value."""
    least = min(run.select(SOLID, ends="smooth"), key=lambda row: row["pf"])
    clear = side(least, run.select(PLANE)[0]) < 0
    return (
        f"{pf_text(least, 2)} at L/H = {least['length'] / HEIGHT:g}, which "
        f"{'is clearly below' if clear else 'the intervals cannot put below'} the 2-D value"
    )


def write_page(runs: dict[str, Stored]) -> None:
    """Griffiths, Huang & Fenton's 3-D paper beside Slipfield."""
    draw(runs)
    moderate = runs["length"]
    fill_page(
        HERE,
        runs,
        section=section(runs["section"]),
        factors=factors(runs["factor-of-safety"]),
        program=program(runs),
        plane=moderate.select(PLANE)[0],
        single=moderate.select(SINGLE)[0],
        pf={name: probabilities(runs[name], key) for name, key, *_ in CROSSINGS},
        samples={name: runs[name].select(SOLID)[0]["evaluations"] for name, *_ in CROSSINGS},
        dip={name: dip(runs[name]) for name in ("length", "length-variable")},
        crossings=crossings(runs),
    )


if __name__ == "__main__":
    reproduce(HERE, write_page, sampled="fe3d")
