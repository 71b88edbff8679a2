"""Run every method on one slope, store the results, and write the page on choosing a method.

With --page-only the page is rebuilt from the stored results. Naming studies runs only those.
"""

from __future__ import annotations

import argparse
import json
import math
from pathlib import Path
from string import Template
from typing import Any

from scipy import stats

import slipfield

HERE = Path(__file__).parent
RESULTS = HERE / "results.json"
PAGE = HERE.parents[2] / "docs" / "howto" / "choosing-a-method.md"
STUDIES = ("variables", "field-0.3", "field-0.2")

Row = dict[str, Any]


def measure(study: str) -> list[Row]:
    """What the page needs from each analysis of a study."""
    results = slipfield.run(HERE / f"{study}.toml", progress=True)
    keys = ("name", "fs", "pf", "pf_interval", "beta", "evaluations")
    return [
        {key: getattr(result, key) for key in keys} | {"cov": result.details.get("cov")}
        for result in results.analyses
    ]


def exact_pf(fs: float) -> float:
    """pf for variables.toml, from the fact that FS is proportional to cohesion over unit weight."""
    spread = math.sqrt(math.log1p(0.15**2))
    strength = stats.lognorm(spread, scale=fs * math.exp(-(spread**2) / 2))
    return float(stats.norm(1, 0.08).expect(strength.cdf, lb=0, ub=2))


def table(rows: list[Row], reference: float) -> str:
    """The rows in Markdown, each beside a reference pf."""
    lines = [
        "| Method | Solves | pf | 95 % interval | cov | β | pf over the reference |",
        "| --- | ---: | ---: | --- | ---: | ---: | ---: |",
    ]
    for row in rows:
        interval = "{:.2e} to {:.2e}".format(*row["pf_interval"]) if row["pf_interval"] else ""
        cov = f"{100 * row['cov']:.0f} %" if row["cov"] else ""
        lines.append(
            f"| {row['name']} | {row['evaluations']:,} | {row['pf']:.2e} | {interval} | {cov} "
            f"| {row['beta']:.2f} | {row['pf'] / reference:.2f} |"
        )
    return "\n".join(lines)


def write_page(stored: dict[str, list[Row]]) -> None:
    """Fill in the page's template."""
    variables, moderate, rare = (stored[study] for study in STUDIES)
    plain = next(row["pf"] for row in moderate if row["name"] == "monte_carlo")
    weighted = next(row for row in rare if row["name"] == "importance_sampling")
    exact = exact_pf(variables[0]["fs"])
    page = Template((HERE / "page.md.in").read_text(encoding="utf-8")).substitute(
        fs=f"{variables[0]['fs']:.2f}",
        exact=f"{exact:.2e}",
        variables=table(variables, exact),
        moderate=table(moderate, plain),
        rare=table(rare, weighted["pf"]),
        millions=f"{1e-6 / (weighted['pf'] * weighted['cov'] ** 2):.0f}",
    )
    PAGE.write_text(page, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(STUDIES)}")
    parser.add_argument("--page-only", action="store_true")
    arguments = parser.parse_args()
    stored = json.loads(RESULTS.read_text(encoding="utf-8")) if RESULTS.exists() else {}
    if not arguments.page_only:
        stored |= {study: measure(study) for study in arguments.studies or STUDIES}
        RESULTS.write_text(json.dumps(stored, indent=1) + "\n", encoding="utf-8")
    if all(study in stored for study in STUDIES):
        write_page(stored)


if __name__ == "__main__":
    main()
