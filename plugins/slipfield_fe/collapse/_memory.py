"""Refusing a mesh that will not fit, before it is made."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path

import psutil

from slipfield import StudyError
from slipfield_fe._meshing import round_up

_SHARE = 0.75  # of the machine's memory
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def solid_bytes(section: float, layers: float, workers: int) -> float:
    """An upper estimate for an extrusion of ``section`` elements in ``layers`` layers.

    The factor's size for each element goes with the square root of the smallest cut across the
    mesh; the constants are measured on compact blocks of bricks, the worst case.
    """
    cut = min(section, layers * math.sqrt(section))
    return section * layers * (10e3 * math.sqrt(cut) + 25e3 + 12e3 * workers)


def plane_bytes(elements: float, workers: int) -> float:
    """An upper estimate for a section."""
    return elements * (10e3 + 4e3 * workers)


def require_room(size: float, needs: Callable[[float, int], float], key: str) -> None:
    """Refuse an element size for which ``needs(size, workers)`` bytes are more than there are."""
    workers, room = psutil.cpu_count() or 1, _SHARE * _memory()
    if (needed := needs(size, workers)) > room:
        fits = size
        while needs(fits, workers) > room and fits < 1e12:
            fits = round_up(fits * 1.02)
        raise StudyError(
            f"elements of {size:.3g} m make a mesh too large for memory: it needs about "
            f"{needed / 1e9:.3g} GB, and {room / 1e9:.3g} GB can be used",
            f"Use an element_size of {fits:g} m or more.",
            key,
        )


def _memory() -> float:
    total = float(psutil.virtual_memory().total)
    try:
        return min(total, float(_CONTAINER_LIMIT.read_text(encoding="utf-8")))
    except (OSError, ValueError):
        return total
