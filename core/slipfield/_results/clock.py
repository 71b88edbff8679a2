"""A stopwatch for analyses, which stands still while numba compiles or loads a kernel."""

import time
from collections.abc import Callable
from functools import cache
from typing import Any


def stopwatch(has_solver: bool) -> Callable[[], float]:
    """A function that gives the seconds from now. Only a solver is worth importing numba for."""
    compiling = _compiler_timer() if has_solver else None

    def now() -> float:
        return time.perf_counter() - (compiling.duration if compiling and compiling.done else 0)

    started = now()
    return lambda: max(now() - started, 0.0)


@cache
def _compiler_timer() -> Any:
    from numba.core import event

    event.register("numba:compiler_lock", timer := event.TimingListener())
    return timer
