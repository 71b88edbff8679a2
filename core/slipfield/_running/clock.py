"""A clock for analyses, which stands still while code is imported, compiled or loaded.

Those happen once in a process, in whichever analysis comes first, so they belong to starting up.
"""

from __future__ import annotations

import builtins
import sys
import threading
import time
from collections import Counter
from typing import Any

THREAD_PREFIX = "slipfield"
_COMPILING = "numba:compiler_lock"
"""numba holds this lock to compile a kernel, and to load one from its cache."""


class Clock:
    """Wall time. Within ``with``, it leaves out what this thread and its workers spend loading."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._depths: Counter[int] = Counter()
        self._since = self._left_out = 0.0
        self._owner: threading.Thread | None = None
        self._listener: Any = None

    def __call__(self) -> float:
        """Seconds since an arbitrary start."""
        with self._lock:
            return (self._since if self._depths else time.perf_counter()) - self._left_out

    def __enter__(self) -> Clock:
        self._owner, self._plain_import = threading.current_thread(), builtins.__import__
        builtins.__import__ = self._import
        self._listen()
        return self

    def __exit__(self, *error: object) -> None:
        self._owner = None
        if builtins.__import__ == self._import:
            builtins.__import__ = self._plain_import
        if self._listener:
            sys.modules["numba.core.event"].unregister(_COMPILING, self._listener)
            self._listener = None

    def _import(self, *arguments: Any, **keywords: Any) -> Any:
        self._pause()
        try:
            return self._plain_import(*arguments, **keywords)
        finally:
            self._listen()
            self._resume()

    def _pause(self, *event: object) -> None:
        thread = threading.current_thread()
        if self._owner and (thread is self._owner or thread.name.startswith(THREAD_PREFIX)):
            with self._lock:
                if not self._depths:
                    self._since = time.perf_counter()
                self._depths[threading.get_ident()] += 1

    def _resume(self, *event: object) -> None:
        with self._lock:
            if (thread := threading.get_ident()) in self._depths:
                self._depths -= Counter([thread])
                if not self._depths:
                    self._left_out += time.perf_counter() - self._since

    def _listen(self) -> None:
        """Follow numba's events, as soon as a plugin has imported it."""
        events: Any = sys.modules.get("numba.core.event")
        with self._lock:
            if self._owner and not self._listener and hasattr(events, "unregister"):
                handlers = {"on_start": self._pause, "on_end": self._resume}
                self._listener = type("Pause", (events.Listener,), handlers)()
                events.register(_COMPILING, self._listener)
