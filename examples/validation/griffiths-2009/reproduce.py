"""Repeat Griffiths, Huang & Fenton (2009), store the results, and write the validation page."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))

import critical  # noqa: E402
import published  # noqa: E402
from reproduction import Stored, fill_page, pf_text, reproduce, table  # noqa: E402

Printed = Mapping[float, Sequence[float]]
SLOPES = ("2:1, 1.25", "2:1, 1.47", "2:1, 1.70", "3:1, 1.47", "1:1, 1.47")


def cells(run: Stored, key: str, printed: Printed) -> Iterator[list[tuple[float, float]]]:
    """For each v, every column's printed pf and Slipfield's."""
    for index, cov in enumerate(published.COVS):
        yield [
            (column[index], run.one(cov=cov, **{key: value})["pf"])
            for value, column in printed.items()
        ]


def compared(run: Stored, key: str, printed: Printed, header: Sequence[str]) -> dict[str, Any]:
    """A printed table with Slipfield's figure in each cell, and the largest difference."""
    rows = list(cells(run, key, printed))
    texts = (
        [cov, *(f"{paper:.3f} / {ours:.3f}" for paper, ours in row)]
        for cov, row in zip(published.COVS, rows, strict=True)
    )
    return {
        "table": table(["v", *header], texts),
        "gap": max(abs(paper - ours) for row in rows for paper, ours in row),
    }


def table_2(run: Stored) -> str:
    """The five drained slopes' FS."""
    rows = (
        (
            f"{row['gradient']}:1",
            f"{row['cohesion']:.2f}",
            f"{row['tan_phi']:.2f}",
            f"{published.TABLE_2[row['cohesion']]:.2f}",
            f"{row['fs']:.3f}",
        )
        for row in run.rows
    )
    return table(["Slope", "c′ (kPa)", "tan φ′", "FS, paper", "FS, Slipfield"], rows)


def analyses(run: Stored) -> str:
    """Each analysis of a study that has no sweep."""
    rows = ((r["name"], f"{r['fs']:.3f}", pf_text(r), f"{r['evaluations']:,}") for r in run.rows)
    return table(["Analysis", "FS", "pf (95 % interval)", "Evaluations"], rows)


def write_page(runs: dict[str, Stored]) -> None:
    """Griffiths, Huang & Fenton (2009) beside Slipfield."""
    betas = zip(published.TABLE_3, runs["table-3"].rows, strict=True)
    fill_page(
        HERE,
        runs,
        table_1=compared(
            runs["table-1"], "mean", published.TABLE_1, [f"FS = {x:.2f}" for x in published.TABLE_1]
        ),
        table_2=table_2(runs["table-2"]),
        table_3=", ".join(f"{row['beta']:.3f} for {paper:.3f}" for paper, row in betas),
        table_4=compared(runs["table-4"], "mean", published.TABLE_4, SLOPES),
        table_5=compared(runs["table-5"], "rho", published.TABLE_5, ["ρ = 0", "ρ = −0.5"]),
        reference=analyses(runs["reference"]),
        cho=analyses(runs["cho"]),
        undrained=critical.undrained(runs["critical-undrained"]),
        steep=critical.weaker(runs["steep"]),
        drained=critical.drained(runs["critical-drained"]),
    )


if __name__ == "__main__":
    reproduce(HERE, write_page)
