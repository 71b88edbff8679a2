"""An analysis's seconds hold its own work, and not what a process loads once."""

import builtins
import time
from pathlib import Path

import numba
import pytest
from numba.extending import overload

import slipfield as sf
from runtime_parts import Strip, slope


@pytest.fixture
def spend(monkeypatch):
    """Passes time without waiting."""
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(time, "spend", lambda s: now.__setitem__(0, now[0] + s), raising=False)
    return time.spend


def test_importing_and_compiling_are_left_out_and_preparing_is_not(spend, monkeypatch):
    Path("slow_library.py").write_text("import time\ntime.spend(100)", encoding="utf-8")
    monkeypatch.syspath_prepend(Path.cwd())

    def slow_to_compile():
        pass

    @overload(slow_to_compile)
    def implementation():
        spend(1000)
        return lambda: None

    class Solver:
        def prepare(self, model):
            import slow_library  # noqa: F401

            numba.njit(lambda: slow_to_compile())()
            spend(3)
            return Strip().prepare(model)

    plain_import = builtins.__import__
    assert sf.run(slope(analysis={"solver": Solver()}))[0].seconds == 3
    assert time.perf_counter() >= 1103
    assert builtins.__import__ is plain_import
