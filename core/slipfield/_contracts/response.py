"""What a solver gives back."""

from __future__ import annotations

import enum
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from slipfield._types import Array, Indices, Json, Mask


class Status(enum.IntEnum):
    """How one realisation's solve ended. Only ``OK`` can count as safe."""

    OK = 0
    """The solve gave a result."""
    NOT_CONVERGED = 1
    """The solve gave up before it had a result."""
    INVALID = 2
    """The result is not a number."""


@attrs.frozen(kw_only=True, eq=False)
class Response:
    """A solver's answers for a batch of n realisations."""

    fs: Array
    """Factors of safety (n,): never negative, and infinite where no mechanism exists."""
    status: Indices = attrs.field()
    """A :class:`Status` for each realisation (n,). By default all are ``OK``."""
    outputs: Mapping[str, Array] = attrs.field(factory=dict)
    """Other named results (n,) that a limit state may use."""
    flags: Mapping[str, Mask] = attrs.field(factory=dict)
    """Warnings, each a sentence, with the realisations (n,) that it applies to. The core counts
    them into the result's warnings."""

    @status.default
    def _all_ok(self) -> Indices:
        return np.zeros(len(self.fs), np.int8)


def join_flags(parts: Sequence[tuple[Mapping[str, Mask], int]]) -> dict[str, Mask]:
    """The flags of several batches, each given with its number of rows, end to end."""
    warnings = dict.fromkeys(warning for flags, _ in parts for warning in flags)
    joined = {}
    for warning in warnings:
        rows = [flags.get(warning, np.zeros(size, bool)) for flags, size in parts]
        joined[warning] = np.concatenate(rows)
    return joined


@attrs.frozen(kw_only=True, eq=False)
class Mechanism:
    """How one realisation fails."""

    fs: float
    """Its factor of safety."""
    displacement: Array | None = None
    """The movement of each of the mesh's points (p, d), to any scale."""
    intensity: Array | None = None
    """The plastic shear strain in each cell (m,), to any scale."""
    surfaces: Mapping[str, Array] = attrs.field(factory=dict)
    """Slip surfaces (k, 2) in m, by their labels."""
    details: Mapping[str, Json] = attrs.field(factory=dict)
    """Values that describe it, such as a circle's centre and radius."""
