"""Progress on stderr: a bar in a terminal or a notebook, and now and then a line in a log."""

from __future__ import annotations

import time
from contextlib import ExitStack
from typing import Any

from slipfield_cli._compiling import notice
from slipfield_cli._terminal import console, printable

_LOG_EVERY = 10.0


class Progress:
    """Shows the analysis in hand, how far it has come, and its running pf."""

    def __init__(self, analyses: int) -> None:
        self._analyses, self._begun, self._label = analyses, 0, ""
        self._console = console(stderr=True)
        self._bar: Any = None
        self._open = ExitStack()
        self._logged = time.monotonic()

    def __enter__(self) -> Progress:
        self._open.enter_context(notice.shown())
        if self._console.is_terminal or self._console.is_jupyter:
            from rich import progress

            self._bar = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(bar_width=24),
                progress.TextColumn("{task.fields[state]}", markup=False),
                progress.TimeRemainingColumn(compact=True),
                console=self._console,
                transient=True,
                refresh_per_second=4,
            )
            self._task = self._bar.add_task("Preparing", total=None, state="")
            self._open.enter_context(self._bar)
        return self

    def __exit__(self, *error: object) -> None:
        self._open.close()

    def begin(self, name: str) -> None:
        """Move on to the next analysis."""
        self._begun += 1
        self._label = printable(f"{name} ({self._begun} of {self._analyses})")
        if self._bar:
            self._bar.remove_task(self._task)
            self._task = self._bar.add_task(self._label, total=None, state="")
        elif self._analyses <= 20 or self._due():
            self._console.print(self._label, soft_wrap=True)

    def update(self, done: int, total: int | None, pf: float | None) -> None:
        """Show how far the analysis has come."""
        state = f"{done:,}" + (f" of {total:,}" if total else "")
        state += "" if pf is None else f"  pf {pf:.3g}"
        if self._bar:
            self._bar.update(self._task, completed=done, total=total, state=state)
        elif self._due():
            self._console.print(f"{self._label}: {state}", soft_wrap=True)

    def _due(self) -> bool:
        if due := time.monotonic() - self._logged > _LOG_EVERY:
            self._logged = time.monotonic()
        return due
