"""The cost of starting, of the runner itself, and how a run scales with workers and samples."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

import slipfield

REFERENCE_SLOPE = """
seed = 1
slope = { height = 10, gradient = 2, depth_ratio = 2, crest_width = 20, toe_width = 20 }
[materials.clay]
unit_weight = 20
friction_angle = 0
cohesion = { distribution = "lognormal", mean = 50, cov = 0.5, correlation_length = 10 }
[[analysis]]
name = "RFEM"
solver = { type = "fe2d", element_size = 1.0 }
field = "las"
method = "monte_carlo"
[[analysis]]
name = "mean"
solver = { type = "fe2d", element_size = 1.0 }
"""
MEASURED = """
import json, sys, psutil, slipfield
samples, workers = map(int, sys.argv[3:])
study = slipfield.load(sys.argv[1], {"analysis.RFEM.method.samples": samples})
slipfield.run(study, only="mean")
seconds = slipfield.run(study, only="RFEM", workers=workers, out=sys.argv[2])[0].seconds
print(json.dumps([seconds, psutil.Process().memory_info().rss / 2**20]))
"""
FORMULA = {
    "variables": {
        "r": {"distribution": "normal", "mean": 4, "std": 1},
        "s": {"distribution": "normal", "mean": 2, "std": 1},
    },
    "analysis": [
        {
            "limit_state": {"type": "expression", "g": "r - s"},
            "method": {"type": "monte_carlo", "samples": 1_000_000},
        }
    ],
}


def timed(function, *arguments):
    started = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started


def command(*arguments):
    subprocess.run([sys.executable, "-m", "slipfield", *arguments], check=True, capture_output=True)


def plain_numpy():
    u = np.random.default_rng(0).standard_normal((1_000_000, 2))
    return np.mean((4 + u[:, 0]) - (2 + u[:, 1]) < 0)


def rfem(study, samples, workers):
    """Seconds and peak MB of a run in a fresh process whose kernels are already loaded."""
    out = study.with_name(f"{samples}-{workers}")
    script = [sys.executable, "-c", MEASURED, study, out, str(samples), str(workers)]
    peak = 0.0
    with psutil.Popen(script, stdout=subprocess.PIPE) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, process.memory_info().rss / 2**20)
            time.sleep(0.05)
        seconds, last = json.loads(process.stdout.read())
    return seconds, max(peak, last)


def run(samples: int = 1024) -> list[dict]:
    with tempfile.TemporaryDirectory() as scratch:
        study = Path(scratch, "study.toml")
        study.write_text(REFERENCE_SLOPE, encoding="utf-8")
        rfem(study, 64, 1)  # fills the kernel cache
        helped = min(timed(command, "--help") for _ in range(5))
        mean = min(
            timed(command, "run", study, "--only", "mean", "--out", Path(scratch, f"mean{i}"))
            for i in range(3)
        )
        formula = min(
            slipfield.run(FORMULA, out=Path(scratch, str(i)))[0].seconds for i in range(3)
        )
        numpy = min(timed(plain_numpy) for _ in range(3))
        few, many = rfem(study, samples, 1), rfem(study, 10 * samples, 1)
        two = rfem(study, 10 * samples, 2)
    rows = [
        ("slipfield --help", helped, "s", "< 0.4"),
        ("A deterministic run with its report", mean, "s", "< 3"),
        ("A million samples of a formula, against plain NumPy", formula / numpy, "x time", "<= 2"),
        ("RFEM on two workers, against one", many[0] / two[0], "x speed", ">= 1.7"),
        ("RFEM with ten times the samples: time", many[0] / few[0], "x", "<= 11"),
        ("RFEM with ten times the samples: peak memory", many[1] / few[1], "x", "about 1"),
        ("RFEM on two workers: peak memory", two[1], "MB", "< 1000"),
    ]
    return [dict(zip(("what", "value", "unit", "target"), row, strict=True)) for row in rows]


if __name__ == "__main__":
    for row in run(*map(int, sys.argv[1:])):
        print(f"{row['what']:<56}{row['value']:>9.3g} {row['unit']:<8} target {row['target']}")
