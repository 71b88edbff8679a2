"""Compare fe2d with non-circular Spencer, within the same limits, on real D-Stability models.

    python levees.py FOLDER [--write]

The files are not part of Slipfield. docs/validation/imports.md names the public repositories that
hold them. It prints the table of docs/validation/levees.md.
"""

import argparse
import sys
from pathlib import Path

import slipfield as sf

sys.path.insert(0, str(Path(__file__).parents[1]))

from reproduction import DOCS, fill_mark

LIMITS = ("min_depth", "entry_x", "exit_x", "towards")
DEPTH = 3
SOLVERS = {"type": "spencer", "search": "noncircular"}, {"type": "fe2d"}


def limits_to_try(tables):
    """A least depth alone, and then the limits of the model's first search, if it has any."""
    yield f"{DEPTH} m deep", {"min_depth": DEPTH}
    for analysis in tables["analysis"]:
        if own := {key: value for key, value in analysis["solver"].items() if key in LIMITS}:
            yield "Its own", own
            return


def solved(tables, solver):
    """FS at mean values."""
    problem = sf.Problem(sf.load({**tables, "analysis": [{"solver": solver}]}))
    found = problem.evaluate_at()
    assert not found.unresolved.any()
    return float(found.fs[0])


def rows(files):
    """The table's lines."""
    yield "| File | Part | Limits | Spencer | `fe2d` | Gap |"
    yield "| --- | --- | --- | ---: | ---: | ---: |"
    for file in files:
        for tables in sf.installed("study_reader")[".stix"].studies(file):
            if isinstance(tables, sf.StudyError):
                continue
            part = tables.pop("imported")["part"]
            for name, limits in limits_to_try(tables):
                slices, elements = (solved(tables, solver | limits) for solver in SOLVERS)
                figures = f"{slices:.3f} | {elements:.3f} | {100 * (elements / slices - 1):+.1f} %"
                yield f"| {file.stem} | {part} | {name} | {figures} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("paths", nargs="+", type=Path, help="a folder of models, or models")
    parser.add_argument("--write", action="store_true", help="also put the table on the page")
    options = parser.parse_args()
    files = []
    for path in options.paths:
        files += sorted(path.glob("*.stix")) if path.is_dir() else [path]
    if not files:
        parser.error("there are no .stix files in that folder")
    lines = []
    for line in rows(files):
        print(line, flush=True)
        lines.append(line)
    if options.write:
        fill_mark(DOCS / "levees.md", "pairs", "\n".join(lines))


if __name__ == "__main__":
    main()
