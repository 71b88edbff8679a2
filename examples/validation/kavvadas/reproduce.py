"""Repeat Kavvadas et al., store the results, and write the validation page from them.

With --page-only the page and its figures are rebuilt from the stored results.
"""

from __future__ import annotations

import runpy
import sys
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from matplotlib.figure import Figure

import slipfield
from slipfield_design import undrained_pf
from slipfield_lem import planar_factor_of_safety

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent))

from reproduction import DOCS, reproduce_whole  # noqa: E402

SAMPLES = 5000
SCATTERED = 1500
"""How many slopes are stored for the scatter plot."""


def drained() -> dict[str, Any]:
    """The sweep of Table 2, and one of its slopes again through the study file."""
    sweep = runpy.run_path(str(HERE / "sweep.py"))
    slopes, angles, pf = sweep["marginal_slopes"](SAMPLES)
    found: dict[str, Any] = sweep["statistics"](slopes, pf)
    thinned = [sweep["statistics"](slopes.select(np.s_[k::15]), pf[k::15]) for k in range(15)]
    friction = [part["correlations"][0] for part in thinned]
    shown = np.random.default_rng(0).choice(len(pf), SCATTERED, replace=False)
    x = sweep["abscissa"](slopes)
    (one,) = np.flatnonzero(np.isclose(np.transpose(slopes), [20, 40, 30, 0.025]).all(axis=1))
    by_file = estimate(slipfield.Problem(slipfield.load(HERE / "drained.toml")))
    return found | {
        "slopes": len(sweep["table_2"]().height),
        "thinned_friction_correlation": [min(friction), max(friction)],
        "histogram": np.bincount(np.floor(pf * 100 + 1e-9).astype(int)).tolist(),
        "x": x[shown].round(4).tolist(),
        "pf": pf[shown].round(4).tolist(),
        "one_in_sweep": [angles[one], pf[one]],
        "one_by_file": [by_file.details["solved"]["value"], by_file.pf],
    }


def undrained() -> list[dict[str, float]]:
    """Each point of undrained.toml, with a normal cu and with one truncated at zero."""
    study = slipfield.load(HERE / "undrained.toml")
    problem, rows = slipfield.Problem(attrs.evolve(study, sweep={})), []
    truncated = {"distribution": "truncated_normal", "mean": 100, "cov": 0.4, "lower": 0}
    for height in study.sweep["slope.height"]:
        for force in study.sweep["supports.0.force"]:
            point = problem.vary({"slope.height": height, "supports.0.force": force})
            normal = estimate(point)
            cut = estimate(point.vary({"materials.clay.cohesion": truncated}))
            row = {"height": height, "force": force, "angle": normal.details["solved"]["value"]}
            rows.append(row | {"normal": normal.pf, "truncated": cut.pf})
    return rows


def estimate(problem: slipfield.Problem) -> Any:
    """Run a problem's own method."""
    return problem.analysis.method.run(problem)


def compute() -> dict[str, Any]:
    """Everything that the page shows."""
    slope = {"height": 10, "face_angle": 60, "unit_weight": 21, "cohesion": 20, "tan_phi": 3**-0.5}
    check = planar_factor_of_safety(**slope, force=200, force_angle=10, plane_angle=40)
    return {
        "equation_7": float(check),
        "equation_19": [float(undrained_pf(1.54, 0.4, truncated=cut)) for cut in (False, True)],
        "undrained": undrained(),
        "drained": drained(),
    }


def draw(found: dict[str, Any]) -> None:
    """The paper's Figures 2 and 3."""
    (DOCS / "figures").mkdir(parents=True, exist_ok=True)
    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes = figure.subplots()
    shares = 100 * np.array(found["histogram"]) / found["marginal"]
    axes.bar(np.arange(len(shares)) / 100, shares, 0.01, align="edge", edgecolor="white")
    axes.set(xlabel="Probability of failure", ylabel="Share of the marginal slopes (%)")
    figure.savefig(DOCS / "figures" / "kavvadas-histogram.png", dpi=100)

    figure = Figure(figsize=(6, 3.8), layout="constrained")
    axes = figure.subplots()
    x = np.array([0, max(found["x"])])
    axes.plot(found["x"], found["pf"], ".", ms=3, alpha=0.5, label=f"{SCATTERED:,} of the slopes")
    axes.plot(x, found["intercept"] + found["gradient"] * x, "k", label=f"Fit: {line(found)}")
    axes.plot(x, 0.087 + 0.33 * x, "--", color="tab:red", label="Eq. 8 as printed: 0.087 + 0.33 x")
    axes.set(xlabel="x = (1 − F/γH²) c′/γH", ylabel="Probability of failure")
    axes.legend(frameon=False)
    figure.savefig(DOCS / "figures" / "kavvadas-fit.png", dpi=100)


def line(found: dict[str, Any]) -> str:
    """The fitted line as text."""
    return f"{found['intercept']:.3f} + {found['gradient']:.3f} x".replace("-", "−")


def write_page(results: dict[str, Any]) -> None:
    """The validation page and its figures."""
    found = results["drained"]
    draw(found)
    rows = "\n".join(
        "| {height:g} | {force:g} | {angle:.2f} | {normal:.4f} | {truncated:.4f} |".format(**row)
        for row in results["undrained"]
    )
    template = (HERE / "page.md.in").read_text(encoding="utf-8")
    page = template.format(**results, **found, rows=rows, line=line(found), samples=SAMPLES)
    (DOCS / "kavvadas.md").write_text(page.replace(" -0.", " −0."), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    reproduce_whole(HERE, compute, write_page)
