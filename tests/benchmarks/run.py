"""Run the benchmarks, each in a process of its own, and print every figure with its target.

The rows that help a user to choose or to plan are also written to the performance page.

python tests/benchmarks/run.py [NAME ...]
"""

import importlib
import json
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[1] / "examples" / "validation"))

PAGE = HERE.parents[1] / "docs" / "performance.md"
NAMES = sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py"))
ON_THE_PAGE = {
    "fe": r"^(?!.*(kernel|viscoplastic|Program|One 2-D))",
    "auto": r"^(?!.*Fortran)",
    "levee": r"^(?!.*Fortran)",
    "runtime": r"deterministic|two workers",
    "slices": r"acads-1c: (prep|speed)|non-circular|fields",
    "columns": r"",
    "solid": r"",
    "water": r"with a core(:|.*speed)|realisations.*: (time|memory)",
    "storm": r"^(?!.*Fortran)",
    "transient": r"",
    "site": r"conditioning|peak memory$|ten times",
    "earthquakes": r"",
    "cases": r"",
    "observations": r"^(?!.*evaluations)",
    "editor": r"",
    "structures": r"",
    "sfem": r"faster by",
    "fields": r"las on (910|50,050)",
}


def measure(name):
    command = [sys.executable, __file__, "--json", name]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def figure(value):
    return f"{float(f'{value:.3g}'):,g}"


def result(row):
    return f"{figure(row['value'])} {row['unit']}".strip()


def table(rows):
    lines = (f"| {row['what']} | {result(row)} |" for row in rows)
    return "\n".join(["| Measurement | Result |", "| --- | ---: |", *lines])


def machine():
    from llvmlite.binding import get_host_cpu_name

    return (
        f"The machine has {os.cpu_count()} {platform.machine()} cores ({get_host_cpu_name()}) and "
        f"runs {platform.system()} with Python {platform.python_version()}."
    )


def main(arguments):
    if arguments[:1] == ["--json"]:
        print(json.dumps(importlib.import_module(f"bench_{arguments[1]}").run()))
        return

    # The measuring processes do without this, which would add to their memory.
    from reproduction import fill_mark

    if set(arguments) - set(NAMES):
        sys.exit(f"The benchmarks are: {', '.join(NAMES)}")
    fill_mark(PAGE, "machine", machine())
    for name in arguments or NAMES:
        rows = measure(name)
        for row in rows:
            target = f" (target: {row['target']})" * bool(row["target"])
            print(f"{name}: {row['what']}: {result(row)}{target}", flush=True)
        if name in ON_THE_PAGE:
            fill_mark(PAGE, name, table(r for r in rows if re.search(ON_THE_PAGE[name], r["what"])))


if __name__ == "__main__":
    main(sys.argv[1:])
