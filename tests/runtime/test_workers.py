import json
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import slipfield as sf
from runtime_parts import Strip, random, slope
from slipfield import _workers


def study(solver, **analysis):
    soil = {"cohesion": random(50, 0.5, correlation_length=10)}
    return sf.load(slope(soil, {"solver": solver, "field": "exact", **analysis}))


def events(kind):
    """The process of each event that the solver logged."""
    lines = Path("log").read_text("utf-8").splitlines()
    return [line.split()[1] for line in lines if line.startswith(kind)]


def assert_undisturbed(result):
    alone = sf.run(study(Strip()), workers=1)[0]
    assert (result.status, result.warnings) == ("ok", alone.warnings)
    assert np.array_equal(result.arrays["fs"], alone.arrays["fs"])


@pytest.fixture
def eager(monkeypatch):
    """Processes are taken to cost nothing to start."""
    monkeypatch.setattr(_workers, "_START_UP", 0.0)


def test_threads_share_one_prepared_solver():
    assert_undisturbed(sf.run(study(Strip(threads=True, delay=0.005, log="log")), workers=2)[0])
    assert len(events("prepare")) == len(set(events("solve"))) == 1


def test_given_rows_are_shared_out_too():
    seen = set()

    def g(fs):
        seen.add(threading.get_ident())
        return fs - 1

    class Direct:
        def run(self, problem):
            return sf.Estimate(arrays={"fs": problem.evaluate(problem.normals(0, 200)).fs})

    solver = Strip(threads=True, delay=0.01)
    result = sf.run(study(solver, method=Direct(), limit_state=g), workers=2)[0]
    assert len(seen) == 2
    assert np.array_equal(result.arrays["fs"], sf.run(study(Strip()))[0].arrays["fs"])


def test_a_cheap_job_stays_in_this_process():
    sf.run(study(Strip(log="log")), workers=2)
    assert len(set(events("solve"))) == 1


def test_processes_take_a_lambda_and_survive_the_loss_of_one(eager):
    solver = Strip(delay=0.01, log="log", die_at=4)
    assert_undisturbed(sf.run(study(solver, limit_state=lambda fs: fs - 1), workers=2)[0])
    assert Path("log.died").exists()
    assert len(set(events("solve"))) >= 3
    assert len(events("prepare")) == len(set(events("prepare")))


def test_what_cannot_be_pickled_runs_here(eager):
    lock = threading.Lock()
    unportable = study(Strip(delay=0.01), limit_state=lambda fs: fs - 1 + lock.locked())
    with pytest.warns(UserWarning, match="one core"):
        assert_undisturbed(sf.run(unportable, workers=2)[0])


@pytest.fixture
def cluster(tmp_path):
    """The address of a Dask scheduler on loopback that has two workers."""
    pytest.importorskip("distributed")
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", "scheduler.json"]
    worker = ["worker", "--nthreads", "1", "--no-nanny", "--local-directory", "."]
    with ExitStack() as stack:
        for role in (["scheduler", "--port", "0"], worker, worker):
            command = [sys.executable, "-m", "dask", *role, *common]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
        file, deadline = tmp_path / "scheduler.json", time.monotonic() + 120
        while not (file.exists() and file.read_text("utf-8").endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        yield json.loads(file.read_text("utf-8"))["address"]


def test_dask_gives_the_same_samples_although_a_worker_dies(cluster, tmp_path):
    from distributed import Client

    with Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    solver = Strip(delay=0.01, log=str(tmp_path / "log"), die_at=4)
    assert_undisturbed(sf.run(study(solver), scheduler=cluster, out="out")[0])
    assert Path("log.died").exists()
    assert len(events("prepare")) == len(set(events("prepare"))) == 3


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"workers": 0}, "from 1 to"),
        ({"scheduler": "none.json"}, "no file"),
        ({"scheduler": "other://127.0.0.1"}, "no plugin"),
    ],
)
def test_bad_places_to_run_are_refused(given, words):
    with pytest.raises(sf.StudyError, match=words):
        sf.run(slope(), **given)
