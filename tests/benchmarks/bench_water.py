"""Speed of steady seepage, alone and beside xslope's, and of random permeability under Bishop.

xslope is not a dependency. Install it and gmsh in an environment of their own, and put that
environment's Python in SLIPFIELD_XSLOPE_PYTHON; without it the comparison is left out.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from timing import least_time

import slipfield
from slipfield_water.seepage.exits._prisms import prisms_of
from slipfield_water.seepage.meshing._refinement import refined

SILT = {"type": "van_genuchten", "alpha": 0.2835, "n": 2.765}
SHARP = {"type": "linear", "kr_min": 0.001, "suction_head": 1.0}
FIELD = {"distribution": "lognormal", "mean": 2e-7, "cov": 1.0, "correlation_length": [20, 4]}


def dam(regions: dict, soils: dict, reservoir: list, face: list) -> dict:
    strength = {"unit_weight": 20, "cohesion": 10, "friction_angle": 30}
    return {
        "regions": [{"material": name, "polygon": polygon} for name, polygon in regions.items()],
        "materials": {
            name: {**strength, "permeability": k, "unsaturated": curve}
            for name, (k, curve) in soils.items()
        },
        "seepage": {"heads": [{"head": reservoir[-1][1], "line": reservoir}], "exit_faces": [face]},
        "analysis": [{"solver": "seepage"}],
    }


DAMS = {
    "a uniform dam": dam(
        {"fill": [[0, 0], [100, 0], [60, 20], [50, 20]]},
        {"fill": (6.67e-6, SILT)},
        [[0, 0], [46.25, 18.5]],
        [[60, 20], [100, 0]],
    ),
    "a dam with a toe drain": dam(
        {
            "fill": [[0, 0], [100, 0], [145, 22.5], [100, 45], [90, 45]],
            "drain": [[100, 0], [190, 0], [145, 22.5]],
        },
        {"fill": (2e-7, SILT), "drain": (1e-4, SILT)},
        [[0, 0], [80, 40]],
        [[100, 45], [190, 0]],
    ),
    "a dam with a core": dam(
        {
            "upstream": [[0, 0], [45, 0], [60, 24]],
            "core": [[45, 0], [83, 0], [68, 24], [60, 24]],
            "downstream": [[83, 0], [128, 0], [68, 24]],
        },
        {"upstream": (1e-5, SHARP), "core": (1e-7, SHARP), "downstream": (1e-5, SHARP)},
        [[0, 0], [52.5, 21]],
        [[68, 24], [128, 0]],
    ),
}


def row(what: str, value: float, unit: str, target: str = "") -> dict:
    return {"what": what, "value": value, "unit": unit, "target": target}


def steady(name: str, python: str | None) -> list[dict]:
    """One solve starts from saturated soil, and so takes nothing from the meshing."""
    domain = slipfield.Problem(slipfield.load(DAMS[name])).model.parts["seepage"].domain
    network, solution = refined(domain, prisms_of(domain))
    solve = least_time(lambda: network.solve(network.at_means()), 5)
    whole = least_time(lambda: refined(domain, prisms_of(domain)), 3)
    rows = [
        row(
            f"seepage through {name}: one solve on {len(solution.heads):,} nodes", 1e3 * solve, "ms"
        ),
        row(f"seepage through {name}: meshing, refining and solving", 1e3 * whole, "ms"),
    ]
    if python:
        command = [python, Path(__file__).with_name("_xslope_seepage.py"), json.dumps(DAMS[name])]
        output = subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout
        theirs = next(json.loads(line) for line in output.splitlines() if line.startswith("{"))
        what = f"seepage through {name}, against xslope on {theirs['nodes']:,} nodes"
        rows += [
            row(f"{what}: speed of the solve", theirs["solve"] / solve, "times", "at least 10"),
            row(f"{what}: speed with meshing", theirs["whole"] / whole, "times"),
            row(f"{what}: flow above its", 100 * (solution.inflow / theirs["flow"] - 1), "%"),
        ]
    return rows


def realisations(count: int = 1000, workers: int = 2) -> list[dict]:
    """A whole run in a process of its own, start-up included."""
    study = json.loads(json.dumps(DAMS["a dam with a toe drain"]))
    study["materials"]["fill"]["permeability"] = FIELD
    method = {"type": "monte_carlo", "samples": count}
    study["analysis"] = [{"solver": "bishop", "field": "las", "method": method}]
    program = (
        "import json, sys, slipfield;"
        f"found = slipfield.run(slipfield.load(json.loads(sys.argv[1])), workers={workers});"
        "sys.exit(found.analyses[0].status != 'ok')"
    )
    with tempfile.TemporaryDirectory() as folder:
        start, memory, cpu = time.perf_counter(), 0, 0.0
        process = psutil.Popen([sys.executable, "-c", program, json.dumps(study)], cwd=folder)
        while process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]
                memory = max(memory, *(each.memory_info().rss for each in family))
                cpu = max(cpu, sum(sum(each.cpu_times()[:2]) for each in family))
            except psutil.NoSuchProcess:
                continue
            time.sleep(0.1)
    if process.returncode:
        raise RuntimeError("the run with random permeability failed")
    what = f"bishop with a field of permeability, {count:,} realisations on {workers} workers"
    return [
        row(f"{what}: time", time.perf_counter() - start, "s", "at most 120"),
        row(f"{what}: CPU time", cpu, "s"),
        row(f"{what}: memory of the largest process", memory / 2**20, "MB", "at most 500"),
    ]


def run() -> list[dict]:
    python = os.environ.get("SLIPFIELD_XSLOPE_PYTHON")
    return [*(each for name in DAMS for each in steady(name, python)), *realisations()]


if __name__ == "__main__":
    for found in run():
        print(f"{found['what']}: {found['value']:.4g} {found['unit']} {found['target']}")
