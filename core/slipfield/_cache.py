"""Keeping prepared solvers and field maps for the next analysis that needs the same one."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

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
    import psutil

    return int(psutil.Process().memory_info().rss)


prepared = Cache(most=16, most_bytes=300 * 2**20)
