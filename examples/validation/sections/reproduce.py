"""Analyse the published sections, store the results, and write the validation page from them.

With --page-only the page and its figure are rebuilt from the stored results.
"""

from __future__ import annotations

import sys
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import slipfield

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent))

from reproduction import DOCS, reproduce_whole  # noqa: E402

PUBLISHED = tomllib.loads((HERE / "published" / "values.toml").read_text(encoding="utf-8"))


def tolerance(analysis: str) -> float:
    """The agreement that is expected, in %."""
    return 4 if analysis == "fe2d" else 3 if analysis.endswith("noncircular") else 1.5


def analyse(section: str, analysis: str) -> dict[str, Any]:
    """FS and, for a method of slices, the critical surface."""
    problem = slipfield.Problem(slipfield.load(HERE / f"{section}.toml"), analysis)
    found: dict[str, Any] = {"fs": round(float(problem.evaluate_at().fs[0]), 4)}
    if analysis != "fe2d":
        (surface,) = problem.snapshot(analysis).mechanism.surfaces.values()
        found["surface"] = np.vstack([surface[:-1:2], surface[-1]]).round(2).tolist()
    print(section, analysis, found["fs"], flush=True)
    return found


def draw(results: dict[str, Any]) -> None:
    """Each section, with its water and its critical surfaces."""
    figure = Figure(figsize=(10, 8), layout="constrained")
    for axes, (section, analyses) in zip(figure.subplots(4, 3).flat, results.items(), strict=True):
        study = slipfield.load(HERE / f"{section}.toml")
        for region in study.regions:
            shade = 0.92 - 0.11 * list(study.materials).index(region.material)
            axes.fill(
                *np.transpose(region.polygon), color=(shade + 0.05, shade, shade - 0.12), lw=0
            )
        if study.water:
            axes.plot(*np.transpose(study.water.table), ":", color="tab:cyan")
        for name, found in analyses.items():
            if "surface" in found:
                colour = "tab:red" if name.endswith("noncircular") else "tab:blue"
                axes.plot(*np.transpose(found["surface"]), color=colour, lw=1)
        axes.set_title(section, fontsize=10)
        axes.set_aspect("equal")
        axes.tick_params(labelsize=8)
    (DOCS / "figures").mkdir(parents=True, exist_ok=True)
    figure.savefig(DOCS / "figures" / "sections.png", dpi=90)


def write_page(results: dict[str, Any]) -> None:
    """The table, and the cause of each value that lies outside its tolerance."""
    rows, exceptions = [], []
    for section, entry in PUBLISHED.items():
        for name, reference in entry["analyses"].items():
            fs = results[section][name]["fs"]
            difference = 100 * (fs / reference["fs"] - 1)
            shown = f"{difference:+.1f} %".replace("-", "−")
            if abs(difference) > tolerance(name):
                cause = reference.get("cause", "The cause is not known.").strip()
                values = {key: found["fs"] for key, found in results[section].items()}
                exceptions.append(f"### `{section}`, `{name}`\n\n{cause.format(**values)}")
                shown = f"**{shown}**"
            rows.append(
                f"| `{section}` | `{name}` | {fs:.3f} | {reference['fs']:g} | {shown} "
                f"| {reference['by']} |"
            )
    page = (HERE / "page.md.in").read_text(encoding="utf-8")
    page = page.format(
        met=len(rows) - len(exceptions),
        count=len(rows),
        rows="\n".join(rows),
        exceptions="\n\n".join(exceptions) or "There are none.",
        sources="\n".join(f"| `{name}` | {entry['source']} |" for name, entry in PUBLISHED.items()),
    )
    (DOCS / "sections.md").write_text(page, encoding="utf-8", newline="\n")


def analyse_all() -> dict[str, Any]:
    """Every analysis of every section."""
    return {
        section: {name: analyse(section, name) for name in entry["analyses"]}
        for section, entry in PUBLISHED.items()
    }


def draw_and_write(results: dict[str, Any]) -> None:
    """The page and its figure."""
    draw(results)
    write_page(results)


if __name__ == "__main__":
    reproduce_whole(HERE, analyse_all, draw_and_write)
