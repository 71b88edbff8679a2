"""A real levee under this version and under an earlier one, taking turns on one core.

python tests/benchmarks/levee.py OTHER_PYTHON Tutorial_v2023_1.stix [PATTERN ...]

The model is not part of Slipfield; docs/validation/imports.md says where it is published. Its
"Improvement" scenario is run with correlation lengths of 50 m and 1 m. Each job is a whole
analysis in a new process, and is timed, as CPU time, once the solver is loaded.
"""

import json
import re
import subprocess
import sys
import time
from pathlib import Path

AUTO = {"field": "las", "method": {"type": "auto", "target_cov": 0.1}}
DEEP = {"type": "fe2d", "min_depth": 5}
# Each job's analysis, and the nearest one that a version without limits for fe2d can run.
JOBS = {
    "fe2d, one FS": ({"solver": "fe2d"}, None),
    "auto, bishop": ({"solver": "bishop", **AUTO}, None),
    "auto, bishop, 5 m deep": ({"solver": {"type": "bishop", "min_depth": 5}, **AUTO}, None),
    "auto, fe2d, 5 m deep": ({"solver": DEEP, **AUTO}, {"solver": "fe2d", **AUTO}),
    "the same, refined twice more": ({"solver": DEEP | {"refinements": 5}, **AUTO}, {}),
}


def perform(file, analysis):
    """Seconds, peak MB, FS and β."""
    from jobs import cutting, plain
    from threadpoolctl import threadpool_limits
    from timing import with_peak

    import slipfield

    studies = slipfield.installed("study_reader")[".stix"].studies(Path(file))
    tables = next(each for each in studies if each["imported"]["part"] == "Improvement")
    del tables["imported"]
    tables |= {"seed": 1, "analysis": [analysis]}
    if "field" in analysis:
        tables["correlation_length"] = [50, 1]
    study = slipfield.load(tables)
    coarse = {"type": "fe2d", "element_size": 3, "refinements": 1}
    small = "bishop" if "bishop" in str(analysis) else coarse
    with threadpool_limits(1):
        slipfield.run(slipfield.load(cutting(plain(2), small)), workers=1)
        start = time.process_time()
        result, peak = with_peak(lambda: slipfield.run(study, workers=1)[0])
    return time.process_time() - start, peak, result.fs, result.beta


def in_new_process(python, file, analysis):
    """What ``perform`` gives under this Python."""
    command = [python, __file__, "--once", file, json.dumps(analysis)]
    return json.loads(subprocess.check_output(command))


def main(other, file, patterns):
    from bench_fe import FORTRAN, laplacian_seconds

    unit = FORTRAN["realisation"] * laplacian_seconds()
    print(f"A unit, the estimated time of one realisation in the Fortran, is {unit:.3f} s.")
    print(f"{'Job':32}{'Version':8}{'Seconds':>8}{'Units':>7}{'MB':>6}{'FS':>7}{'β':>6}")
    for name, (ours, theirs) in JOBS.items():
        if not any(re.search(pattern, name) for pattern in patterns or [""]):
            continue
        turns = ("other", other, ours if theirs is None else theirs), ("this", sys.executable, ours)
        for version, python, analysis in turns:
            if analysis:
                seconds, peak, fs, beta = in_new_process(python, file, analysis)
                figures = f"{seconds:8.1f}{seconds / unit:7.1f}{peak:6.0f}{fs:7.3f}"
                print(f"{name:32}{version:8}{figures}{f'{beta:6.2f}' if beta else ''}", flush=True)


if __name__ == "__main__":
    if sys.argv[1] == "--once":
        print(json.dumps(perform(sys.argv[2], json.loads(sys.argv[3]))))
    else:
        main(sys.argv[1], sys.argv[2], sys.argv[3:])
