"""Repeat Farah et al., store the results, and write the validation page from them.

With --page-only the page and its figures are rebuilt from the stored results.
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import slipfield

HERE = Path(__file__).parent
RESULTS = HERE / "results.json"
DOCS = HERE.parents[2] / "docs" / "validation"
Rows = list[dict[str, Any]]

# The paper's mean and standard deviation of FS by perturbation, SSFEM and Monte Carlo.
TABLE_3 = {
    0.1: (1.621, 0.202, 1.440, 0.199, 1.239, 0.067),
    0.2: (1.622, 0.202, 1.445, 0.203, 1.227, 0.062),
    0.3: (1.593, 0.202, 1.454, 0.214, 1.230, 0.067),
    0.4: (1.624, 0.202, 1.562, 0.249, 1.210, 0.056),
    0.5: (1.597, 0.202, 1.706, 0.325, 1.223, 0.050),
}
TABLE_4 = {
    5: (1.622, 0.202, 1.445, 0.203, 1.227, 0.062),
    10: (1.608, 0.202, 1.448, 0.207, 1.242, 0.040),
    20: (1.610, 0.202, 1.448, 0.207, 1.219, 0.075),
    30: (1.616, 0.202, 1.448, 0.207, 1.226, 0.075),
    40: (1.602, 0.202, 1.448, 0.207, 1.240, 0.079),
    50: (1.622, 0.202, 1.448, 0.207, 1.236, 0.089),
}


def record(result: Any) -> dict[str, Any]:
    """What the page needs of one analysis."""
    kept = {key: getattr(result, key) for key in ("fs", "beta", "fs_mean", "fs_std")}
    kept["circle"] = result.solver_details["circle"]
    if "surfaces" in result.details:
        least = result.details["surfaces"]["least β"]
        kept |= {"circle": least["circle"], "fs": least["fs"]}
    return kept


def densities(results: Any) -> dict[str, Any]:
    """The three methods' densities of FS for a Gaussian modulus with a cov of 0.2."""
    taylor, spectral, sampled = results.analyses[3:6]
    heights, edges = np.histogram(sampled.arrays["fs"], 45, density=True)
    return {
        "Perturbation": taylor.arrays["density"][::2].round(4).tolist(),
        "SSFEM": spectral.arrays["density"].round(4).tolist(),
        "histogram": [heights.round(4).tolist(), edges.round(4).tolist()],
    }


def compute(workers: int | None) -> dict[str, Any]:
    """Everything that the page shows."""
    runs = {n: slipfield.run(HERE / f"table-{n}.toml", workers=workers) for n in "2345"}
    found: dict[str, Any] = {n: list(map(record, run.analyses)) for n, run in runs.items()}
    for name, snapshot in [("least FS", None), ("least β", runs["2"].analyses[2].snapshots[0])]:
        circle = snapshot.mechanism.details if snapshot else found["2"][2]["circle"]
        study = slipfield.load(HERE / "table-2.toml", {"analysis.0.solver.circle": dict(circle)})
        found[name] = record(slipfield.run(study, only=study.analysis[0].name).analyses[0])
    return found | {"densities": densities(runs["3"])}


def circle_text(row: dict[str, Any]) -> str:
    return "{x:.2f}, {y:.2f}, {radius:.2f}".format(**row["circle"])


def table(rows: list[list[Any]]) -> str:
    """The body of a Markdown table."""
    cells = ([f"{v:.3f}" if isinstance(v, float) else str(v) for v in row] for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def moments(paper: dict[Any, tuple[float, ...]], found: Rows, with_paper: bool = True) -> str:
    """For each swept value, the three methods' mean ± standard deviation."""
    rows = []
    for index, (value, printed) in enumerate(paper.items()):
        row = [f"{value:g}"]
        for method, ours in enumerate(found[3 * index : 3 * index + 3]):
            if with_paper:
                row.append("{:.3f} ± {:.3f}".format(*printed[2 * method : 2 * method + 2]))
            solved = ours["fs_mean"] is not None
            row.append("{fs_mean:.3f} ± {fs_std:.3f}".format(**ours) if solved else "no solution")
        rows.append(row)
    return table(rows)


def disagreement(found: Rows) -> list[float]:
    """The greatest difference from Monte Carlo in the mean and in the std, in per cent."""
    values = np.array([[row["fs_mean"], row["fs_std"]] for row in found]).reshape(-1, 3, 2)
    return list(100 * np.abs(values[:, :2] / values[:, 2:] - 1).max(axis=(0, 1)))


def draw(results: dict[str, Any]) -> None:
    """The circles, and the densities."""
    figure = Figure(figsize=(9, 2.9), layout="constrained")
    section, plot = figure.subplots(1, 2, width_ratios=[3, 2])
    section.fill([10, 40, 20, 10], [0, 0, 10, 10], color="0.92", edgecolor="0.3")
    circles = {
        "Paper, least FS": (results["2"][0], "C0", "--"),
        "Paper, least β": (results["2"][1], "C3", "--"),
        "Slipfield, least FS": (results["least FS"], "C0", "-"),
        "Slipfield, least β": (results["least β"], "C3", "-"),
    }
    x = np.linspace(15, 40, 1001)
    for label, (row, colour, style) in circles.items():
        centre, level, radius = (row["circle"][key] for key in ("x", "y", "radius"))
        y = level - np.sqrt(np.maximum(radius**2 - (x - centre) ** 2, 0))
        inside = y <= np.interp(x, [20, 40], [10, 0])
        section.plot(x[inside], y[inside], style, color=colour, linewidth=1.1, label=label)
    section.set(aspect="equal", xlabel="x (m)", ylabel="y (m)", xlim=(10, 41), ylim=(-1, 12))
    section.legend(fontsize=8, frameon=False)
    found = results["densities"]
    plot.stairs(*found["histogram"], fill=True, color="0.85", label="Monte Carlo")
    for label, style in [("Perturbation", "--"), ("SSFEM", "-")]:
        plot.plot(*np.transpose(found[label]), style, label=label)
    plot.set(xlabel="FS", ylabel="Probability density", xlim=(0.8, 2.8))
    plot.legend(fontsize=8, frameon=False)
    figure.savefig(DOCS / "figures" / "farah.png", dpi=110)


def write_page(results: dict[str, Any]) -> None:
    """The validation page and its figure."""
    draw(results)
    first, second, search = results["2"]
    circles = [
        ("Paper's least FS", first, 1.631, 2.462),
        ("Paper's least β", second, 1.652, 2.389),
        ("Slipfield's least FS", results["least FS"], "", ""),
        ("Slipfield's least β", results["least β"], "", ""),
    ]
    short, long = results["5"][:3], results["5"][3:]
    fields = [
        (5, "Paper's", short[1], 3.238),
        (5, "Slipfield's", short[0], ""),
        (50, "Paper's", long[2], "missing"),
        (50, "Slipfield's", long[0], ""),
    ]
    page = (HERE / "page.md.in").read_text(encoding="utf-8")
    page = page.format(
        table_2=table([[n, circle_text(r), fs, r["fs"], b, r["beta"]] for n, r, fs, b in circles]),
        searched_beta=search["beta"],
        table_3=moments(TABLE_3, results["3"]),
        lognormal=moments(TABLE_3, results["3"][15:], with_paper=False),
        table_4=moments(TABLE_4, results["4"]),
        agreement=disagreement(results["4"]),
        std=results["4"][0]["fs_std"],
        table_5=table(
            [
                [n, k, circle_text(r), r["fs_mean"], r["fs_std"], b, r["beta"]]
                for n, k, r, b in fields
            ]
        ),
    )
    (DOCS / "farah.md").write_text(page, encoding="utf-8", newline="\n")


def main() -> None:
    """Run everything, or only rebuild the page."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--page-only", action="store_true", help="use the stored results")
    parser.add_argument("--workers", type=int, help="how many cores to use")
    arguments = parser.parse_args()
    if not arguments.page_only:
        text = json.dumps(compute(arguments.workers))
        RESULTS.write_text(text + "\n", encoding="utf-8", newline="\n")
    write_page(json.loads(RESULTS.read_text(encoding="utf-8")))


if __name__ == "__main__":
    main()
