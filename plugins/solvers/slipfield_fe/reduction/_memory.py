"""Refusing a mesh that will not fit, before it is made."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path

import psutil

from slipfield import Model, StudyError, worker_count
from slipfield_fe.mesh._layout import round_up

_SHARE = 0.75  # of the machine's memory, which leaves some for the fields and other programs
_RESERVED = 0.45e9  # bytes of address space, for the compiler and the libraries
_RESERVED_A_WORKER = 0.1e9
_ADVISED = 0.85  # of the room, which is never quite the same twice
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def plain_workers(model: Model, workers: int) -> int:
    """How many workers on Mohr-Coulomb soil would hold as much as these do on the model's."""
    has_chords = "curved_strength" in model.features  # for every element in a batch
    return 3 * workers if has_chords else workers


def solid_bytes(section: float, layers: float, workers: int) -> float:
    """An upper estimate for an extrusion of ``section`` elements in ``layers`` layers.

    The factor's size for each element goes with the square root of the smallest cut across the
    mesh; the constants are measured on compact blocks of bricks, the worst case.
    """
    cut = min(section, layers * math.sqrt(section))
    return section * layers * (10e3 * math.sqrt(cut) + 25e3 + 12e3 * workers)


def plane_bytes(elements: float, workers: int) -> float:
    """An upper estimate, in bytes, for a section."""
    return elements * (10e3 + 4e3 * workers)


def require_room(
    size: float, needs: Callable[[float, int], float], key: str, least: float, most: float
) -> None:
    """Refuse an element size for which ``needs(size, workers)`` bytes are more than there are.

    The size that is advised instead lies between ``least`` and ``most``.
    """
    workers = worker_count()
    room = max(min(_SHARE * _memory(), _address_space(workers)), 0)
    needed = needs(size, workers)
    if needed <= room:
        return

    def fits(trial: float) -> bool:
        return needs(trial, workers) <= _ADVISED * room

    largest = round_up(max(most, size))
    if fits(largest):
        advised = _least_that_fits(fits, max(size, least), largest)
        fix = f"Use an element_size of {advised:g} m or more."
    else:
        fix = "No element size would fit. Simplify the section, or allow more memory."
    if workers > 1 and needs(size, 1) <= room:
        fix += " This mesh would also fit with --workers 1."
    raise StudyError(
        f"elements of {size:.3g} m make a mesh too large for memory: it needs about "
        f"{needed / 1e9:,.2f} GB, and {room / 1e9:,.2f} GB can be used",
        fix,
        key,
    )


def _least_that_fits(fits: Callable[[float], bool], too_small: float, enough: float) -> float:
    """A size to two significant figures, by bisection of its logarithm."""
    while True:
        middle = round_up(math.sqrt(too_small * enough))
        if not too_small < middle < enough:
            return enough
        if fits(middle):
            enough = middle
        else:
            too_small = middle


def _address_space(workers: int) -> float:
    """What is left under ``ulimit -v`` and ``ulimit -d``, on a system that has them."""
    process = psutil.Process()
    used = process.memory_info()
    left = math.inf
    for name, part in (("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")):
        if hasattr(psutil, name):
            limit, _ = process.rlimit(getattr(psutil, name))
            if limit >= 0:
                left = min(left, limit - getattr(used, part))
    return left - _RESERVED - workers * _RESERVED_A_WORKER


def _memory() -> float:
    """The bytes that the machine has, or that its container allows."""
    total = float(psutil.virtual_memory().total)
    try:
        return min(total, float(_CONTAINER_LIMIT.read_text(encoding="utf-8")))
    except (OSError, ValueError):
        return total
