"""Keeping prepared solvers and field maps for the next analysis that needs the same one."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import attrs
import psutil

from slipfield._problems.digest import digest

T = TypeVar("T")


class Cache:
    """The most recently used things, bounded in number and in memory.

    A thing's size is the growth of the process while it was made. Room is made before the next
    one is, so a large factorisation is let go before another takes its place.
    """

    def __init__(self, most: int, most_bytes: int) -> None:
        self._most, self._most_bytes = most, most_bytes
        self._held: dict[Hashable, tuple[Any, int]] = {}
        self._lock = threading.RLock()

    def get(self, key: Hashable | None, make: Callable[[], T]) -> T:
        """The thing held under ``key``, made if need be. Nothing is held under None."""
        if key is None:
            return make()
        with self._lock:
            if key in self._held:
                entry = self._held.pop(key)
            else:
                self._make_room()
                before = _resident()
                entry = (make(), max(_resident() - before, 0))
            self._held[key] = entry
            return entry[0]

    def _make_room(self) -> None:
        held = self._held
        while len(held) >= self._most or sum(size for _, size in held.values()) > self._most_bytes:
            del held[next(iter(held))]

    def clear(self) -> None:
        """Let everything go."""
        with self._lock:
            self._held.clear()


def _resident() -> int:
    return int(psutil.Process().memory_info().rss)


solvers = Cache(most=8, most_bytes=400 * 2**20)
fields = Cache(most=32, most_bytes=200 * 2**20)
_in_a_run: ContextVar[bool] = ContextVar("in_a_run", default=False)


@contextmanager
def one_run() -> Iterator[None]:
    """A span in which a user's own objects cannot change. All is let go at its end."""
    token = _in_a_run.set(True)
    try:
        yield
    finally:
        _in_a_run.reset(token)
        solvers.clear()
        fields.clear()


def key_for(part: object, *content: object) -> Hashable | None:
    """What tells one preparation from another: the part's options and what it is prepared for."""
    if (key := digest(part, content)) is not None:
        return _Itself(type(part)), key
    key = digest(content)
    return (_Itself(part), key) if key and _in_a_run.get() else None


@attrs.frozen
class _Itself:
    """An object whose options cannot be read, compared by identity and kept alive."""

    part: object = attrs.field(eq=id)
