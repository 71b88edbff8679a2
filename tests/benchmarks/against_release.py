"""The same jobs under this version and under an earlier one, taking turns on one core.

python tests/benchmarks/against_release.py OTHER_PYTHON [PATTERN ...]

OTHER_PYTHON is that of an environment which holds the other version. A job is run if its name
matches a regular expression, or if none is given. Times are CPU time with meshing, and leave out
compiling except in the jobs that measure it. A short job's is the least of several.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from functools import partial

from jobs import FE, NONCIRCULAR, ROOT, cutting, field, long_slope, plain, rare, reference

_LONG = 4  # seconds, after which a job is not repeated


def searched(name, solver):
    file = ROOT / "examples" / "validation" / "sections" / f"{name}.toml"
    return file, {"analysis": [{"solver": solver}]}


WET = {"water": {"table": [[0, 17], [20, 16], [40, 10]]}}
LONG = {"extrusion": {"length": 30, "ends": "smooth"}}
JOBS = {
    "fe2d, RFEM": reference(FE, plain(512)),
    "fe2d, RFEM, ten times the elements": reference(FE | {"element_size": 0.1**0.5}, plain(128)),
    "fe2d, RFEM verdicts": reference(FE, plain(1024, True)),
    "fe2d, drained RFEM": reference(FE, plain(256), cohesion=field(18.5), tan_phi=field(0.27)),
    "fe2d, wet RFEM": reference(FE, plain(256), WET, cohesion=field(25), tan_phi=field(0.35)),
    "fe2d, RFEM on the cutting": cutting(plain(128)),
    "fe2d, one reduction": searched("griffiths-lane-1", "fe2d"),
    "fe2d, one on layers": searched("acads-1c", "fe2d"),
    "fe3d, verdicts": reference({"type": "fe3d", "element_size": 3}, plain(32, True), LONG),
    "bishop, fields": reference("bishop", plain(512)),
    "bishop, wet fields": reference("bishop", plain(512), WET, cohesion=field(25), tan_phi=0.35),
    "bishop, fields on the cutting": cutting(plain(1000), "bishop"),
    "non-circular spencer, fields on the cutting": cutting(plain(400), NONCIRCULAR),
    **{
        f"{solver}, {name}": searched(name, solver)
        for name in ("acads-1a", "acads-1c", "arai-tagyo-1")
        for solver in ("bishop", "spencer")
    },
    "non-circular spencer, acads-3a": searched("acads-3a", NONCIRCULAR),
}
# A study, a target_cov, and the method to use for it in a version that has no auto. Monte Carlo's
# time and solves are scaled up to the target from a shorter run.
SHIFTED = {"type": "importance_sampling"}
TARGETS = {
    "pf to 1 %, reference": (partial(reference, FE), 0.01, plain(4000, True)),
    "pf to 5 %, strength cov 0.2": (rare, 0.05, SHIFTED | {"target_cov": 0.05}),
    "pf to 10 %, cutting": (cutting, 0.1, SHIFTED | {"target_cov": 0.1}),
    "pf to 5 %, 3-D": (long_slope, 0.05, plain(384, True)),
}
COMPILED = {
    "compiling, RFEM": reference(FE | {"element_size": 4}, plain(4)),
    "compiling, bishop": searched("acads-1a", "bishop"),
    "compiling, non-circular spencer": searched("acads-1a", NONCIRCULAR),
}


def perform(job, target=None):
    """Seconds, solves, and pf for a target or else the mean FS, or pf where there is none."""
    import slipfield

    study = slipfield.load(job) if isinstance(job, dict) else slipfield.load(*job)
    start = time.process_time()
    problem = slipfield.Problem(study)
    ready = time.process_time()
    if isinstance(job, dict):
        found = problem.analysis.method.run(problem)
        figure = found.pf if target or found.fs_mean is None else found.fs_mean
    else:
        figure = float(problem.evaluate_at().fs[0])
    scaled = target and job["analysis"][0]["method"]["type"] == "monte_carlo"
    more = (found.details["cov"] / target) ** 2 if scaled else 1
    seconds = ready - start + (time.process_time() - ready) * more
    cache = sys.modules["slipfield._problems.cache"]
    cache.solvers.clear()
    cache.fields.clear()
    return seconds, problem.evaluations * more, figure


def answer(name):
    import slipfield

    if name in COMPILED:  # in a process with an empty cache, less one that finds it full
        with tempfile.TemporaryDirectory() as folder:
            command, changed = (
                [sys.executable, __file__, "--once", name],
                {"NUMBA_CACHE_DIR": folder},
            )
            cold, warm = (
                json.loads(subprocess.check_output(command, env=os.environ | changed))
                for _ in range(2)
            )
        return cold[0] - warm[0], *warm[1:]
    if name in TARGETS:
        study, target, method = TARGETS[name]
        try:
            slipfield.load(job := study({"type": "auto", "target_cov": target}))
        except slipfield.StudyError:
            job = study(method)
        return perform(job, target)
    runs = [perform(JOBS[name])]
    while len(runs) < 8 and sum(run[0] for run in runs) < _LONG:
        runs.append(perform(JOBS[name]))
    return min(runs)


def serve():
    """Answer each job's name on the input, once every kernel is compiled."""
    from threadpoolctl import threadpool_limits

    coarse = {"type": "fe2d", "element_size": 3, "refinements": 1}
    for solver in (coarse, "bishop", NONCIRCULAR):
        perform(cutting(plain(2), solver))
    perform(reference({"type": "fe3d", "element_size": 6}, plain(2, True), LONG))
    perform(reference(FE, plain(2, True)))
    for line in sys.stdin:
        with threadpool_limits(1):
            print(json.dumps(answer(line.strip())), flush=True)


def main(other, patterns):
    from bench_fe import FORTRAN, laplacian_seconds

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    servers = [subprocess.Popen([python, __file__], **pipes) for python in (other, sys.executable)]

    def ask(server, name):
        print(name, file=server.stdin, flush=True)
        return json.loads(server.stdout.readline())

    for server in servers:
        ask(server, "bishop, acads-1a")
    print(f"The Fortran takes {FORTRAN['realisation'] * laplacian_seconds():.3f} s a realisation.")
    print(f"{'Job':44}{'Other (s)':>10}{'This (s)':>10}{'Ratio':>7}{'Solves':>16}   FS or pf")
    for name in (*JOBS, *TARGETS, *COMPILED):
        if any(re.search(pattern, name) for pattern in patterns or [""]):
            (old, many, was), (new, few, now) = (ask(server, name) for server in servers)
            times = f"{old:10.3f}{new:10.3f}{new / old:7.3f}"
            print(f"{name:44}{times}{many:8.0f}{few:8.0f}   {was:.5g} {now:.5g}", flush=True)
    for server in servers:
        server.communicate()


if __name__ == "__main__":
    if sys.argv[1:2] == ["--once"]:
        print(json.dumps(perform(COMPILED[sys.argv[2]])))
    elif sys.argv[1:]:
        main(sys.argv[1], sys.argv[2:])
    else:
        serve()
