"""Repeat Griffiths, Fenton & Denavit (2007), store the results, and write the validation page."""

from __future__ import annotations

import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))

from reproduction import (  # noqa: E402
    Stored,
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
TABLE_1 = (1.09, 1.17, 1.00, 1.33, 0.84)
PRINTED = {"FORM": "0.008143", "Integration": "0.009635"}
PRINTED_FORM = 0.382


def two_variables(run: Stored) -> str:
    """The four methods beside the paper's two."""
    rows = (
        (
            row["name"],
            PRINTED.get(row["name"], ""),
            pf_text(row, 6),
            f"{row['beta']:.5f}",
            f"{row['evaluations']:,}",
        )
        for row in run.rows
    )
    return table(["Method", "pf, paper", "pf, Slipfield", "β", "Evaluations"], rows)


def factors(published: Stored, default: Stored) -> str:
    """Table 1 on both inferred slopes."""
    found = [[row["fs"] for row in run.rows] for run in (published, default)]
    rows = [
        (f"{row['cohesion']:g}", row["tan_phi"], f"{printed:.2f}", *(f"{x:.3f}" for x in fs))
        for row, printed, *fs in zip(default.rows, TABLE_1, *found, strict=True)
    ]
    gaps = (max(abs(a - b) for a, b in zip(fs, TABLE_1, strict=True)) for fs in found)
    rows.append(("Largest difference", "", "", *(f"{gap:.3f}" for gap in gaps)))
    return table(["c′ (kPa)", "tan φ′", "Paper", "2:1, viscoplastic", "1.9:1, default"], rows)


def worst_case(run: Stored) -> str:
    """Whether RFEM rises above FORM at any correlation length."""
    rfem, form = run.select("RFEM"), run.select("FORM")[0]
    worst = max(rfem, key=lambda row: row["pf"])
    above = [f"{row['correlation_length'] / HEIGHT:g}" for row in rfem if side(row, form) > 0]
    largest = (
        f"The largest pf by RFEM is {pf_text(worst)}, at "
        f"Θ = {worst['correlation_length'] / HEIGHT:g}."
    )
    if above:
        return (
            f"A worst case appears: RFEM is clearly above FORM at Θ = {', '.join(above)}. "
            f"{largest} That is {worst['pf'] - form['pf']:.3f} above FORM, and "
            f"{worst['pf'] - rfem[-1]['pf']:.3f} above RFEM at the longest Θ."
        )
    return f"No worst case appears: at no Θ is RFEM clearly above FORM. {largest}"


def draw(run: Stored) -> None:
    """The paper's Figure 6."""
    theta = [length / HEIGHT for length in run.values("correlation_length")]
    with figure("griffiths-2007-correlation-length") as drawing:
        axes = drawing.subplots()
        plot_pf(axes, theta, run.select("RFEM"), label="RFEM, with its 95 % interval")
        plot_pf(axes, theta, run.select("FORM"), color="black", label="FORM")
        axes.axhline(PRINTED_FORM, color="tab:red", linestyle="--", label="FORM as printed")
        log_axis(axes, [0.05, 0.1, 0.25, 0.5, 1, 2, 4, 10, 100])
        axes.set(xlabel="Θ = θ/H", ylabel="Probability of failure", ylim=(0, None))
        axes.legend(frameon=False)


def write_page(runs: dict[str, Stored]) -> None:
    """Griffiths, Fenton & Denavit (2007) beside Slipfield."""
    sweep = runs["correlation-length"]
    draw(sweep)
    rfem = sweep.select("RFEM")
    fill_page(
        HERE,
        runs,
        two_variables=two_variables(runs["two-variables"]),
        point=runs["two-variables"].one("FORM")["design_point"],
        factors=factors(runs["table-1-viscoplastic"], runs["table-1"]),
        through_table=runs["fitted"].one("Table 1"),
        equation_10=runs["fitted"].one("Eq. 10"),
        form=sweep.select("FORM")[0],
        samples=rfem[0]["evaluations"],
        rfem=table(
            ["Θ", "pf by RFEM (95 % interval)"],
            ((f"{row['correlation_length'] / HEIGHT:g}", pf_text(row, 4)) for row in rfem),
        ),
        no_field=pf_text(runs["no-field"].one()),
        worst_case=worst_case(sweep),
    )


if __name__ == "__main__":
    reproduce(HERE, write_page)
