"""The jobs of levee.py, if SLIPFIELD_MODELS names the folder of the model, and a bundled levee."""

import os
import sys
from pathlib import Path

from bench_fe import FORTRAN, laplacian_seconds
from levee import JOBS, in_new_process
from threadpoolctl import threadpool_limits
from timing import least_time

import slipfield as sf


def real_levee(file):
    unit = FORTRAN["realisation"] * laplacian_seconds()
    for name, (analysis, _) in JOBS.items():
        seconds, peak, fs, beta = in_new_process(sys.executable, file, analysis)
        answer = f"FS {fs:.3f}" if beta is None else f"β {beta:.2f}"
        yield f"{name} ({answer}): time", seconds, "s", ""
        yield f"{name}: time in Fortran realisations", seconds / unit, "", ""
        yield f"{name}: peak memory", peak, "MB", ""


def bundled_levee():
    file = sf.installed("example")["surveyed-levee"]
    with threadpool_limits(1):
        # Another mesh first, so that compiling is not timed, nor the solver used again.
        coarse = {"type": "fe2d", "element_size": 3, "refinements": 1, "min_depth": 3}
        index = [analysis.name for analysis in sf.load(file).analysis].index("RFEM")
        sf.run(sf.load(file, {f"analysis.{index}.solver": coarse}), only=["RFEM"], workers=1)
        seconds = least_time(lambda: sf.run(file, only=["RFEM"], workers=1))
    yield "The RFEM of the example `surveyed-levee`: time", seconds, "s", ""


def run() -> list[dict]:
    rows = []
    if folder := os.environ.get("SLIPFIELD_MODELS"):
        rows += real_levee(str(Path(folder, "geolib_tutorial_2023.stix")))
    rows += bundled_levee()
    return [dict(zip(("what", "value", "unit", "target"), row, strict=True)) for row in rows]
