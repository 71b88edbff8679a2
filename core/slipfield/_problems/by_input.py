"""The derivatives of FS by a study's inputs, whichever of the two capabilities a solver has."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from typing import TypeAlias

from slipfield._contracts.capabilities import capability
from slipfield._contracts.model import Batch, NamedInput
from slipfield._contracts.protocols import PreparedSolver
from slipfield._contracts.response import Response
from slipfield._types import Array

ByInput: TypeAlias = Mapping[str, Array | None]
"""dFS (n, cells or 1) by the values of each input, or None where that is not known."""


def offers_gradient(solver: PreparedSolver | None) -> bool:
    """Whether :func:`gradient_by_input` can be asked of a solver."""
    return bool(capability(solver, "gradient_by_input") or capability(solver, "gradient"))


def gradient_by_input(
    solver: PreparedSolver, batch: Batch, inputs: Sequence[NamedInput], fields: Container[str]
) -> tuple[Response, ByInput]:
    """The response and its derivatives. ``fields`` names the inputs with a value in each cell."""
    own = capability(solver, "gradient_by_input")
    if own:
        return own(batch, inputs, fields)
    # Most solvers differentiate by the properties that they read, and the ground does the rest.
    response, by_property = capability(solver, "gradient")(batch)
    assert batch.probe is not None
    return response, batch.probe.by_input(batch, by_property, inputs, fields)
