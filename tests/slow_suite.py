"""Run the slow suite: the validation studies, the slow tests, and then the benchmarks.

python tests/slow_suite.py [PATTERN ...] [--afresh] [--summary]

The studies and the benchmarks rewrite their pages of the manual. Each step and each test is
recorded as it ends, so the same command carries on after an interruption, and repeats only what
did not pass. Patterns such as "tests" or "validation/griffiths*" choose among the steps.

docs/performance.md lists the variables that name files and programs from outside Slipfield.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections import Counter, defaultdict
from fnmatch import fnmatch
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RECORD = ROOT / ".slow-suite.jsonl"
VALIDATION = ROOT / "examples" / "validation"
BENCHMARKS = ROOT / "tests" / "benchmarks"

LONG_PAPERS = ("griffiths-2009", "griffiths-3d")
"""Their studies take many minutes, so each is a step of its own."""


def steps():
    """Each step's name and its arguments to Python. Tests read what the studies have stored."""
    for page in sorted(VALIDATION.glob("*/page.md.in")):
        name = page.parent.name
        script = page.with_name("reproduce.py")
        if name in LONG_PAPERS:
            for study in sorted(page.parent.glob("*.toml")):
                yield f"validation/{name}/{study.stem}", [script, "--study", study.stem]
        else:
            yield f"validation/{name}", [script]
    if models := os.environ.get("SLIPFIELD_MODELS"):
        scripts = VALIDATION / "imports"
        yield "validation/imports", [scripts / "reproduce.py", models, "--searches", "--write"]
        yield "validation/levees", [scripts / "levees.py", models, "--write"]
    yield "tests", ["-m", "pytest", "-q", "-m", "slow", "-n", "auto", "-p", "slow_suite"]
    yield "installs", [ROOT / ".ci" / "installs.py", "--every-example"]
    for file in sorted(BENCHMARKS.glob("bench_*.py")):
        name = file.stem.removeprefix("bench_")
        yield f"benchmarks/{name}", [BENCHMARKS / "run.py", name]


@cache
def commit():
    command = ["git", "rev-parse", "--short", "HEAD"]
    return subprocess.check_output(command, cwd=ROOT, encoding="utf-8").strip()


def record(name, outcome, seconds):
    entry = {"name": name, "outcome": outcome, "seconds": round(seconds, 2), "commit": commit()}
    with RECORD.open("a", encoding="utf-8") as file:
        print(json.dumps(entry), file=file)


def recorded():
    """The latest entry of each step and test, by its name."""
    if not RECORD.exists():
        return {}
    entries = map(json.loads, RECORD.read_text("utf-8").splitlines())
    return {entry["name"]: entry for entry in entries}


def settled():
    """The names of the steps and tests that need not be run again."""
    return {name for name, entry in recorded().items() if entry["outcome"] in ("passed", "xfailed")}


def pytest_configure(config):
    """Under "-p slow_suite", pytest leaves out what is settled, and records the rest.

    The workers must all collect the same tests, so only the main process reads the record.
    """
    if not hasattr(config, "workerinput"):
        config.pluginmanager.register(Recorder())


def pytest_collection_modifyitems(config, items):
    done = set(config.workerinput["settled"])
    items[:] = [item for item in items if item.nodeid not in done]


class Recorder:
    """The part of the pytest plugin that runs in the main process."""

    def __init__(self):
        self.settled = sorted(settled())

    def pytest_configure_node(self, node):
        node.workerinput["settled"] = self.settled

    def pytest_runtest_logreport(self, report):
        if report.when != "call" and report.passed:
            return
        expected = report.skipped and hasattr(report, "wasxfail")
        record(report.nodeid, "xfailed" if expected else report.outcome, report.duration)

    def pytest_sessionfinish(self, session, exitstatus):
        import pytest

        if exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED and self.settled:
            session.exitstatus = pytest.ExitCode.OK


def run(name, arguments):
    print(f"== {name}", flush=True)
    # Each core has a job of its own, for which more threads would only wait.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    start = time.monotonic()
    done = subprocess.run([sys.executable, *arguments], cwd=ROOT, env=environment, check=False)
    record(name, "failed" if done.returncode else "passed", time.monotonic() - start)


def summarise():
    """Print what the record holds, and return whether every step has passed."""
    entries = recorded()
    outcomes, minutes = defaultdict(Counter), Counter()
    for name, entry in entries.items():
        group = "slow tests" if "::" in name else f"{name.partition('/')[0]} step"
        outcomes[group][entry["outcome"]] += 1
        minutes[group] += entry["seconds"] / 60
        if entry["outcome"] in ("failed", "skipped"):
            print(f"{entry['outcome']}: {name}")
    for group, counts in outcomes.items():
        counted = ", ".join(f"{count} {outcome}" for outcome, count in counts.items())
        print(f"{group}: {counted}, in {minutes[group]:.1f} min")
    commits = dict.fromkeys(entry["commit"] for entry in entries.values())
    print(f"Run at: {', '.join(commits)}")
    done = settled()
    left = [name for name, _ in steps() if name not in done]
    print(f"Still to pass: {', '.join(left) or 'nothing'}")
    return not left


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("patterns", nargs="*", default=["*"], help="the steps to run")
    parser.add_argument("--afresh", action="store_true", help="forget what has been run")
    parser.add_argument("--summary", action="store_true", help="only say what has been run")
    options = parser.parse_args()
    if options.summary:
        return 0 if summarise() else 1

    chosen = {
        name: arguments
        for name, arguments in steps()
        if any(fnmatch(name, pattern) for pattern in options.patterns)
    }
    if not chosen:
        parser.error(f"the steps are {', '.join(name for name, _ in steps())}")
    if options.afresh:
        if options.patterns != ["*"]:
            parser.error("--afresh forgets every step, so it takes no pattern")
        RECORD.unlink(missing_ok=True)
    for name, arguments in chosen.items():
        if name not in settled():
            run(name, arguments)
    summarise()
    return 0 if chosen.keys() <= settled() else 1


if __name__ == "__main__":
    sys.exit(main())
