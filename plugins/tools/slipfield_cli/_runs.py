"""What ``run`` and ``report`` do."""

from __future__ import annotations

import atexit
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import slipfield_results
from slipfield import load
from slipfield_cli._arguments import folder_for, parse_changes
from slipfield_cli._showing import say_kept, show
from slipfield_cli._terminal import INTERRUPTED, say
from slipfield_results import OutputFolder, Results
from slipfield_results._details import UNFINISHED


@contextmanager
def stdout_kept_clean(wanted: bool) -> Iterator[Callable[[str], None] | None]:
    """Send whatever plugins and workers print to stderr. Yields the way to the real stdout."""
    if not wanted:
        yield None
        return
    sys.stdout.flush()
    texts: list[str] = []
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield texts.append
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)
        sys.stdout.write("".join(texts))
        sys.stdout.flush()
        atexit.register(os.dup2, 2, 1)  # for what a plugin, or a C library, prints at exit


def run(
    study: Path,
    out: Path | None,
    emit: Callable[[str], None] | None,
    workers: int | None,
    only: list[str] | None,
    settings: list[str],
    scheduler: str | None,
) -> int:
    """Run a study, and return the exit status. With ``emit``, it is given the result file."""
    results = slipfield_results.run(
        load(study, parse_changes(settings)),
        out=_ShownFolder(folder_for(study, out), emit),
        workers=workers,
        only=only,
        scheduler=scheduler,
        progress=True,
    )
    if results.partial:
        say("Run the same command again to carry on.")
        return INTERRUPTED
    if any(result.status in UNFINISHED for result in results.analyses):
        return 1
    return 0


class _ShownFolder(OutputFolder):
    """Prints the results as soon as they are stored, since the report is slow and may fail."""

    def __init__(self, path: Path, emit: Callable[[str], None] | None = None) -> None:
        super().__init__(path)
        self._emit = emit

    def report(self, results: Results) -> list[Path]:
        stored = self.path / "results.json"
        if self._emit:
            self._emit(stored.read_text(encoding="utf-8"))
        show(results)
        say(f"Results: {stored}")
        try:
            written = super().report(results)
            for path in written:
                if path.suffix == ".html":
                    say(f"Report: {path}")
        finally:
            say_kept(self)
        return written


def report(directory: Path) -> None:
    """Write a folder's outputs again from its stored results."""
    _ShownFolder(directory).rebuild()
