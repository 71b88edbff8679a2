"""Slow work, in processes of its own, so that the drawing never waits for it."""

from __future__ import annotations

import _thread
import multiprocessing
import os
import queue
import signal
import threading
import tomllib
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path

import slipfield_results
from slipfield import Json, StudyError
from slipfield_editor._pictures import refusal
from slipfield_editor._preview import preview
from slipfield_editor._progress import Compiling, listener
from slipfield_editor._results import shown
from slipfield_editor._subject import Subject

_COMPILING = {"compiling": True}
_DIED = {"key": "", "message": "The calculation stopped early. It may have run out of memory."}


def _start(work: Callable[..., None], *arguments: object) -> tuple[BaseProcess, Connection]:
    """A process that calls ``work(connection, ...)``, and this end of the connection."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=work, args=(theirs, *arguments))
    process.start()
    theirs.close()
    return process, ours


def failure(error: Exception) -> dict[str, Json]:
    """Any error, as the page shows it."""
    if isinstance(error, StudyError):
        return {"error": refusal(error)}
    message = str(error) if isinstance(error, OSError) else f"{type(error).__name__}: {error}"
    return {"error": {"key": "", "message": message}}


class Mechanisms:
    """Finite-element previews, one at a time."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: BaseProcess | None = None
        self._connection: Connection  # to that process, once there is one
        self.compiling = False

    def find(self, tables: dict[str, Json], subject: Subject) -> dict[str, Json]:
        """As :func:`preview`."""
        with self._lock:
            if not (self._process and self._process.is_alive()):
                self._process, self._connection = _start(_find_mechanisms)
            try:
                self._connection.send((tables, subject))
                found = self._connection.recv()
                while found == _COMPILING:
                    self.compiling = True
                    found = self._connection.recv()
                return found
            except (EOFError, OSError):
                return {"error": _DIED}
            finally:
                self.compiling = False

    def close(self) -> None:
        """End the process."""
        if self._process:
            self._process.kill()


def _find_mechanisms(connection: Connection) -> None:
    def listen() -> None:
        with suppress(EOFError, OSError):
            while True:
                requests.put(connection.recv())
        os._exit(0)  # the editor has gone

    requests: queue.Queue[tuple[dict[str, Json], Subject]] = queue.Queue()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=listen, daemon=True).start()
    Compiling(lambda: connection.send(_COMPILING))
    while True:
        tables, subject = requests.get()
        try:
            connection.send(preview(tables, subject, thorough=False))
        except Exception as error:
            connection.send(failure(error))


class StudyRun:
    """One run of a study's text. ``state`` holds its progress, and then its results or error."""

    def __init__(self, text: str, out: str, workers: int | None, files: dict[str, str]) -> None:
        self.state: dict[str, Json] = {"running": True, "files": files}
        self.report = b""
        """This run's own, whatever a later one writes to the same folder."""
        self._process, self._connection = _start(_run, text, out, workers)
        threading.Thread(target=self._follow, daemon=True).start()

    def _follow(self) -> None:
        with suppress(EOFError, OSError):
            while not {"results", "error"} & self.state.keys():
                news = self._connection.recv()
                self.report = news.pop("report", b"")
                self.state = {**self.state, **news}
        self._process.join()
        last = {**self.state, "running": False}
        if not {"results", "error", "cancelled"} & last.keys():
            last["error"] = _DIED
        self.state = last

    def cancel(self) -> None:
        """Stop as Ctrl-C would, which keeps the samples so far. A second call does not wait."""
        if self.state.get("cancelled"):
            self._process.kill()
        elif self.state["running"]:
            self.state = {**self.state, "cancelled": True}
            with suppress(OSError):
                self._connection.send("stop")


def _run(connection: Connection, text: str, out: str, workers: int | None) -> None:
    def listen() -> None:
        with suppress(EOFError, OSError):  # the editor has gone, which also means stop
            connection.recv()
        _thread.interrupt_main()

    signal.signal(signal.SIGINT, signal.default_int_handler)
    listener.set(connection.send)
    Compiling(lambda: connection.send(_COMPILING))
    with suppress(KeyboardInterrupt, BrokenPipeError):
        threading.Thread(target=listen, daemon=True).start()
        try:
            results = slipfield_results.run(
                tomllib.loads(text), out=out, workers=workers, progress=True
            )
            report = Path(out, "report.html")
            page = report.read_bytes() if report.is_file() else b""
            connection.send({"results": shown(results), "report": page})
        except Exception as error:
            connection.send(failure(error))
