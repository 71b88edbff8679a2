"""Install Slipfield from a wheel and from a git URL, and run examples away from the checkout.

Run it with a Python that has the ``dev`` extra, whose other packages the new installs borrow. It
runs one example, or with --every-example all that are bundled, each as it stands.
"""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from plugins import SLIPFIELD, call, make_environment

import slipfield

CHECKOUT = Path(__file__).resolve().parents[1]
PIP = ("-m", "pip", "install", "--no-deps", "--no-build-isolation", "--ignore-installed")


def install(source: str | Path, folder: Path) -> Path:
    """The Python of a new environment that has Slipfield from this source."""
    folder.mkdir()
    python = make_environment(folder / "environment")
    call(folder, python, *PIP, source)
    found = call(folder, python, "-c", "import slipfield; print(slipfield.__file__)")
    if not Path(found.strip()).resolve().is_relative_to(folder.resolve()):
        sys.exit(f"The install from {source} is not the one in use: {found}")
    return python


def run_example(python: Path, folder: Path, name: str) -> None:
    """Every analysis must end well, and the report must be whole."""
    call(folder, python, *SLIPFIELD, "example", name)
    printed = call(folder, python, *SLIPFIELD, "run", f"{name}.toml", "--json", "--workers", "1")
    analyses = json.loads(printed)["analyses"]
    unsound = [analysis["name"] for analysis in analyses if analysis["status"] != "ok"]
    if unsound or not analyses:
        sys.exit(f"From {folder.name}, {name} gave no result for {unsound}")
    report = (folder / f"{name}-results" / "report.html").read_text("utf-8")
    if "could not be drawn" in report or "could not be made" in report:
        sys.exit(f"From {folder.name}, the report of {name} lacks a figure or a section")
    print(f"From {folder.name}, {name} gave {len(analyses)} results.", flush=True)


def main(root: Path, examples: list[str]) -> None:
    call(root, sys.executable, "-m", "build", "--no-isolation", "--outdir", root, CHECKOUT)
    sources = {"wheel": next(root.glob("*.whl")), "git": f"git+{CHECKOUT.as_uri()}"}

    def try_out(kind: str) -> None:
        python = install(sources[kind], root / kind)
        for name in examples:
            run_example(python, root / kind, name)

    with ThreadPoolExecutor(len(sources)) as pool:
        list(pool.map(try_out, sources))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every-example", action="store_true")
    every = parser.parse_args().every_example
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        main(Path(scratch), list(slipfield.installed("example")) if every else ["two-variables"])
