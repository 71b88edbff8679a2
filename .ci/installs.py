"""Install Slipfield from a wheel and from a git URL, and run an example away from the checkout.

Run it with a Python that has the ``dev`` extra, whose other packages the new installs borrow.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from plugins import SLIPFIELD, call, make_environment, run_study

CHECKOUT = Path(__file__).resolve().parents[1]
PIP = ("-m", "pip", "install", "--no-deps", "--no-build-isolation", "--ignore-installed")


def main(root: Path) -> None:
    call(root, sys.executable, "-m", "build", "--no-isolation", "--outdir", root, CHECKOUT)
    sources = {"wheel": next(root.glob("*.whl")), "git": f"git+{CHECKOUT.as_uri()}"}
    for name, source in sources.items():
        folder = root / name
        folder.mkdir()
        python = make_environment(folder / "environment")
        call(folder, python, *PIP, source)
        found = call(folder, python, "-c", "import slipfield; print(slipfield.__file__)")
        if not Path(found.strip()).resolve().is_relative_to(folder.resolve()):
            sys.exit(f"The install from {name} is not the one in use: {found}")
        print(f"Installed from {name}:")
        call(folder, python, *SLIPFIELD, "example", "two-variables")
        run_study(python, folder / "two-variables.toml", workers=1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        main(Path(scratch))
