"""Solve the models of transient seepage, store the results, and write the validation page.

With --page-only the page is rebuilt from the stored results.
"""

from __future__ import annotations

import sys
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

import slipfield

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent))
from reproduction import fill_page, reproduce_whole, table  # noqa: E402

RESULTS = HERE / "results.json"
MODELS = tomllib.loads((HERE / "models.toml").read_text(encoding="utf-8"))
Table = dict[str, Any]


def solved(model: Table, check: Table) -> float | list[float]:
    """FS, or the head at each probe, with default options."""
    study = model["study"] | {"analysis": [{"solver": check["solver"], "time": check["time"]}]}
    study["seepage"] = check.get("seepage", study["seepage"])
    (result,) = slipfield.run(slipfield.load(study), workers=1).analyses
    return np.round(result.fs if "fs" in check else result.solver_details["heads"], 5).tolist()


def gap(check: Table, found: Any) -> tuple[float, float]:
    """The greatest difference from the reference, and the tolerance: in m, or a share of FS."""
    if "fs" in check:
        return found / check["fs"] - 1, check["tolerance"]
    if "front" in check:
        front, y = check["front"], np.array(check["solver"]["probes"])[:, 1]
        levels = np.interp(front["pressure_heads"], found - y, y)
        return abs(levels - front["y"]).max(), front["tolerance"]
    return abs(np.subtract(found, check["heads"])).max(), check["head_tolerance"]


def infinite_slope_gap(model: Table, check: Table, found: list[float]) -> float:
    """The greatest relative difference in the FS of a 2:1 infinite slope at the probes."""
    (soil,) = model["study"]["materials"].values()
    strength = soil.get("strength", soil)
    (x, y), (_, left) = (
        np.transpose(check["solver"]["probes"]),
        model["study"]["regions"][0]["polygon"][-1],
    )
    expected = np.array(check["infinite_slope_fs"])
    buried = expected > 0
    weight = (soil["unit_weight"] * (left - x / 2 - y))[buried]
    suction = 9.81 * (y - found)[buried]
    friction = np.tan(np.radians(strength["friction_angle"]))
    of_suction = np.tan(np.radians(strength.get("suction_angle", strength["friction_angle"])))
    resisting = (
        strength["cohesion"]
        + 0.8 * weight * friction
        + suction * np.where(suction > 0, of_suction, friction)
    )
    return abs(resisting / (0.4 * weight) / expected[buried] - 1).max()


def write_page(results: Table) -> None:
    """Fill the page's template from the results."""
    heads, factors, slopes = [], [], []
    counts = {"count": 0, "met": 0}
    for name, model in MODELS.items():
        for check, found in zip(model["checks"], results[name], strict=True):
            difference, tolerance = gap(check, found)
            is_met, is_advisory = abs(difference) <= tolerance, check.get("advisory", False)
            counts["count"] += not is_advisory
            counts["met"] += is_met and not is_advisory
            verdict = "for comparison" if is_advisory else "yes" if is_met else "**no**"
            label = f"`{name}`" + " under rain" * ("seepage" in check)
            first = [label, f"{check['time']:,.10g}"]
            if "fs" in check:
                figures = [f"{each:.3f}" for each in (check["fs"], check["xslope"], found)]
                factors.append([*first, *figures, f"{100 * difference:+.1f} %", verdict])
            else:
                heads.append([*first, check["by"], f"{difference:.4f}", f"{tolerance:g}", verdict])
            if "infinite_slope_fs" in check:
                slopes.append(infinite_slope_gap(model, check, found))
    fill_page(
        HERE,
        {},
        **counts,
        models=len(MODELS),
        sources=table(
            ["Model", "Source"], [(f"`{n}`", m["source"]) for n, m in MODELS.items()]
        ).replace("---:", "---"),
        heads=table(
            ["Model", "Time (s)", "Reference", "Difference (m)", "Tolerance (m)", "Met"], heads
        ),
        factors=table(
            ["Model", "Time (s)", "SLOPE/W", "xslope", "Slipfield", "Difference", "Met"], factors
        ),
        infinite_slope=f"{100 * max(slopes):.1f} %",
    )


def solve_all() -> dict[str, Any]:
    """Every check of every model."""
    return {name: [solved(m, check) for check in m["checks"]] for name, m in MODELS.items()}


if __name__ == "__main__":
    reproduce_whole(HERE, solve_all, write_page)
