"""Analyse the walls, facings and joints, store the results, and write the validation page.

With --page-only the page is rebuilt from the stored results.
"""

from __future__ import annotations

import math
import sys
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import brentq

import slipfield

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent))

from reproduction import reproduce_whole  # noqa: E402

PAGE = HERE.parents[2] / "docs" / "validation" / "structures.md"
MODELS = tomllib.loads((HERE / "models.toml").read_text(encoding="utf-8"))
SPENCER = {"type": "spencer", "search": "noncircular"}
ROCK = {"unit_weight": 25, "strength": "impenetrable"}
REFINEMENTS = (0, 1, 2, 3, 5, 7)
MISSED_BY_SLICES = {
    "torggler_3a_plate": "A beam with no capacity is a barrier, which cannot turn",
    "torggler_3b_plate": "The same",
    "rj008": "The columns topple, and slices see only sliding",
    "rj017": "The bridges crack, and `fe2d` agrees if they cannot",
    "rj019": "The bridge breaks in tension",
}

Tables = dict[str, Any]


def analyse(tables: Tables, solver: Tables | None = None, **options: Any) -> dict[str, Any]:
    """FS at mean values and, from fe2d, the elements and the FS with associated flow."""
    analysis = {"solver": solver or {"type": "fe2d", **options}}
    problem = slipfield.Problem(slipfield.load({**tables, "analysis": [analysis]}))
    fs = float(problem.evaluate_at().fs[0])
    found = {"fs": round(fs, 4)}
    if solver is None:
        dilation = problem.solver.details.get("joint_dilation", {})
        found["associated"] = round(dilation.get("fs_associated", fs), 4)
        found["smooth"] = round(dilation.get("fs_no_dilation", fs), 4)
        found["elements"] = len(problem.solver.cells)
    print(found, flush=True)
    return found


def joint(line: list, cohesion: float, friction: float) -> Tables:
    return {"line": line, "cohesion": cohesion, "friction_angle": friction}


def soil(cohesion: float, friction: float, weight: float = 20) -> Tables:
    return {"unit_weight": weight, "cohesion": cohesion, "friction_angle": friction}


def regions(**polygons: list) -> list[Tables]:
    return [{"material": name, "polygon": polygon} for name, polygon in polygons.items()]


def wedge(wet: bool) -> tuple[Tables, float]:
    """A wedge of 1,500 kN/m on one joint, and its FS. The water stands 3 m over its middle."""
    tables = {
        "materials": {"rock": soil(2000, 45, 25)},
        "regions": regions(rock=[[0, -5], [40, -5], [40, 0], [25, 0], [20, 10], [0, 10]]),
        "joints": [joint([[25, 0], [8, 10]], 10, 25)],
    }
    if wet:
        table = [[0, 10], [8, 10], [16.5, 8], [25, 0], [40, 0]]
        tables["water"] = {"table": table, "unit_weight": 10}
    length = math.hypot(17, 10)
    normal = 1500 * 17 / length - wet * 15 * length
    return tables, (10 * length + normal * math.tan(math.radians(25))) / (1500 * 10 / length)


def cantilever() -> tuple[Tables, float]:
    """5 m of sand behind a smooth wall in rock, and the FS at which Rankine's moment hinges it."""
    tables = {
        "materials": {"sand": soil(0, 30), "rock": ROCK},
        "regions": regions(
            sand=[[5, 0], [20, 0], [20, 5], [5, 5]], rock=[[5, -3], [25, -3], [25, 0], [5, 0]]
        ),
        "beams": [{"line": [[20, 5], [20, -2]], "moment_capacity": 220}],
        "joints": [joint([[20, 5], [20, 0]], 0, 0), joint([[5, 0], [20, 0]], 0, 45)],
    }

    def spare_moment(fs: float) -> float:
        friction = math.atan(math.tan(math.radians(30)) / fs)
        return 220 / fs - math.tan(math.pi / 4 - friction / 2) ** 2 * 20 * 5**3 / 6

    return tables, brentq(spare_moment, 0.5, 5)


def geogrid_wall() -> Tables:
    """An upright wall of sand, 6 m high, with ten grids 4.5 m long."""
    grid = {"type": "geosynthetic", "capacity": 30, "interaction": 0.8, "connection_capacity": 25}
    levels = [0.3 + 0.6 * row for row in range(10)]
    return {
        "materials": {"firm": soil(10, 30, 19), "retained": soil(0, 30, 19), "fill": soil(0, 34)},
        "regions": regions(
            firm=[[0, -5], [40, -5], [40, 0], [0, 0]],
            retained=[[0, 0], [15.5, 0], [15.5, 6], [0, 6]],
            fill=[[15.5, 0], [20, 0], [20, 6], [15.5, 6]],
        ),
        "surcharges": [{"x": [5, 19], "pressure": 12}],
        "reinforcement": [
            grid | {"head": [20, y], "tail": [15.5, y], "facing": True} for y in levels
        ],
    }


def unfaced(tables: Tables) -> Tables:
    return tables | {"reinforcement": [bar | {"facing": False} for bar in tables["reinforcement"]]}


def in_blocks(tables: Tables) -> Tables:
    """A tiered wall whose facing is rigid blocks, 0.6 m high, with friction joints round them."""
    friction = tables["materials"]["m1"]["friction_angle"]
    joints = []
    for front, foot in ((6, 6), (7.2, 9), (8.4, 12)):
        back = front + 0.3
        joints.append(joint([[back, foot], [back, foot + 3]], 0, friction))
        for y in foot + 0.6 * np.arange(5):
            joints.append(joint([[front, y], [back, y]], 0, 34))
    materials = tables["materials"] | {"m3": ROCK | {"unit_weight": 18}}
    return tables | {"materials": materials, "joints": joints}


def in_slices(name: str) -> float:
    """FS by non-circular Spencer, which takes no tensile strength."""
    study = MODELS[name]["study"]
    materials = {key: soil | {"tensile_strength": None} for key, soil in study["materials"].items()}
    return analyse(study | {"materials": materials}, SPENCER)["fs"]


def run() -> dict[str, Any]:
    results: dict[str, Any] = {"models": {}, "blocks": {}, "meshes": {}, "exact": {}, "faced": {}}
    for name, model in MODELS.items():
        results["models"][name] = analyse(model["study"])
        if "Leshchinsky" in model["source"]:
            results["blocks"][name] = analyse(in_blocks(model["study"]))
    for name in ("rj008", "rj017"):
        study = MODELS[name]["study"]
        results["meshes"][name] = [analyse(study, refinements=count) for count in REFINEMENTS]
    study = MODELS["rj008"]["study"]
    undilating = {"m1": study["materials"]["m1"] | {"dilation_angle": 0}}
    results["davis"] = analyse(study | {"materials": undilating})
    study = MODELS["rj017"]["study"]
    uncut = {"m1": study["materials"]["m1"] | {"tensile_strength": None}}
    results["slices"] = {name: in_slices(name) for name in MISSED_BY_SLICES}
    results["no cut-off"] = analyse(study | {"materials": uncut})
    results["no joints"] = analyse(study | {"joints": []})

    for what, (tables, exact), has_slices in (
        ("A wedge on one joint, dry", wedge(False), True),
        ("The same, wet", wedge(True), True),
        ("A smooth cantilever wall in sand, by Rankine", cantilever(), False),
    ):
        by_slices = analyse(tables, SPENCER)["fs"] if has_slices else None
        results["exact"][what] = [round(exact, 4), analyse(tables)["fs"], by_slices]

    nailed = tomllib.loads((files("slipfield_examples") / "nailed-cut.toml").read_text("utf-8"))
    for what, tables in (("The example `nailed-cut`", nailed), ("A geogrid wall", geogrid_wall())):
        found = analyse(tables, SPENCER), analyse(tables), analyse(unfaced(tables))
        results["faced"][what] = [each["fs"] for each in found]
    return results


def per_cent(value: float, reference: float) -> str:
    return f"{round(100 * (value / reference - 1), 1) + 0:+.1f} %".replace("-", "−")


def rows(cells: list[list[object]]) -> str:
    def shown(cell: object) -> str:
        return f"{cell:.3f}" if isinstance(cell, float) else "" if cell is None else str(cell)

    return "\n".join(f"| {' | '.join(map(shown, row))} |" for row in cells)


def write_page(results: dict[str, Any]) -> None:
    checked, advisory, met = [], [], 0
    for name, model in MODELS.items():
        found, published = results["models"][name], model["published"]
        difference = per_cent(found["fs"], published["fs"])
        is_met = abs(found["fs"] / published["fs"] - 1) <= published["tolerance"]
        others = ", ".join(f"{by} {fs:g}" for by, fs in model["also"].items())
        row = [f"`{name}`", model["what"], found["fs"], f"{published['fs']:g}"]
        if model.get("advisory"):
            blocks = results["blocks"].get(name, {}).get("fs")
            advisory.append([*row, difference, blocks, published["by"], others])
        else:
            met += is_met
            associated = found["associated"] if found["associated"] > 1.01 * found["fs"] else None
            shown = difference if is_met else f"**{difference}**"
            checked.append([*row, shown, associated, published["by"], others])

    def meshes(name: str) -> str:
        found = results["meshes"][name]
        return rows([[f"{x['elements']:,}", x["associated"], x["smooth"]] for x in found])

    page = (HERE / "page.md.in").read_text(encoding="utf-8")
    page = page.format(
        exact=rows([[what, *found] for what, found in results["exact"].items()]),
        faced=rows(
            [
                [what, spencer, fe, per_cent(fe, spencer), bare]
                for what, (spencer, fe, bare) in results["faced"].items()
            ]
        ),
        met=met,
        count=len(checked),
        checked=rows(checked),
        advisory=rows(advisory),
        rj008=meshes("rj008"),
        rj017=meshes("rj017"),
        slices=rows(
            [
                [f"`{name}`", results["slices"][name], results["models"][name]["fs"], why]
                for name, why in MISSED_BY_SLICES.items()
            ]
        ),
        davis=results["davis"]["fs"],
        no_cut_off=results["no cut-off"]["fs"],
        no_joints=results["no joints"]["fs"],
        sources=rows([[f"`{name}`", model["source"]] for name, model in MODELS.items()]),
    )
    PAGE.parent.mkdir(parents=True, exist_ok=True)
    PAGE.write_text(page, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    reproduce_whole(HERE, run, write_page)
