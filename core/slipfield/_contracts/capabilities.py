"""Every optional attribute and method that a plugin's object may have."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from slipfield._contracts.model import Batch
from slipfield._types import Json


class Capability(NamedTuple):
    """Something optional: who may have it, and what stands in for it otherwise."""

    holders: tuple[str, ...]
    """The names of the protocols whose objects may have it."""
    default: object = None
    """What a part that lacks it is taken to have."""


_GROUND = ("StrengthModel", "PorePressure", "Load", "Reinforcement", "Beam", "Joint")

CAPABILITIES = {
    "honours": Capability(("Solver", "ReliabilityMethod"), frozenset()),
    "ignores": Capability(("Solver",), frozenset()),
    "ignores_fixed": Capability(("Solver",), frozenset()),
    "depends_on": Capability(("ReliabilityMethod",), "study"),
    "draws_samples": Capability(("ReliabilityMethod",), True),
    "judges_fs": Capability(("ReliabilityMethod",), False),
    "against": Capability(("Solver",), "sliding"),
    "standalone": Capability(("Solver",), False),
    "check": Capability(("Solver", "ReliabilityMethod")),
    "noise": Capability(("PreparedSolver", "PorePressure"), 0.0),
    "batch_size": Capability(("PreparedSolver", "PorePressure")),
    "releases_gil": Capability(("PreparedSolver",), False),
    "verdict": Capability(("PreparedSolver",)),
    "gradient": Capability(("PreparedSolver",)),
    "gradient_by_input": Capability(("PreparedSolver",)),
    "yield_coefficient": Capability(("PreparedSolver",)),
    "mechanism": Capability(("PreparedSolver",)),
    "mechanisms": Capability(("PreparedSolver",)),
    "fs_map": Capability(("PreparedSolver",)),
    "hold_surface": Capability(("PreparedSolver",)),
    "stiffness": Capability(("PreparedSolver",)),
    "finer": Capability(("PreparedSolver",)),
    "coarser": Capability(("PreparedSolver",)),
    "outputs": Capability(("PreparedSolver", "PorePressure"), ()),
    "warnings": Capability(("PreparedSolver", "FieldMap"), ()),
    "details": Capability(("PreparedSolver", "FieldMap", "PorePressure"), {}),
    "mean": Capability(("FieldMap",)),
    "by_input": Capability(("RandomFieldGenerator",), False),
    "extend": Capability(("RandomFieldGenerator",)),
    "nominal": Capability(("Distribution",)),
    "tabulated": Capability(("Distribution",)),
    "illustrate": Capability(("ReliabilityMethod", "FieldMap", "StrengthModel")),
    "subject": Capability(("ReliabilityMethod",)),
    "fs_limit": Capability(("LimitState",)),
    "own_load": Capability(("LimitState",), False),
    "steps": Capability(("LimitState",), ""),
    "of_one_event": Capability(("LimitState",), frozenset()),
    "bind": Capability(("LimitState",)),
    "uses": Capability(("LimitState", *_GROUND)),
    "prepare": Capability(_GROUND),
    "sketch": Capability(_GROUND),
    "times": Capability(_GROUND, ()),
    "unfinished": Capability(_GROUND, ()),
    "envelope": Capability(("StrengthModel",)),
    "directional": Capability(("StrengthModel",)),
    "impenetrable": Capability(("StrengthModel",), False),
    "pond": Capability(("PorePressure",)),
    "role": Capability(("PorePressure",), "main"),
    "load_stress": Capability(("PorePressure",)),
    "gained_stress": Capability(("PorePressure",)),
    "adjoint": Capability(("PorePressure",)),
    "kinks": Capability(("PorePressure",), ()),
    "spacing": Capability(("PorePressure",)),
    "findings": Capability(("PorePressure",)),
    "feature": Capability(("Load",)),
}
"""The optional capabilities, by name. The manual's page of that name says what each one means."""


def capability(part: object, name: str) -> Any:
    """One of a part's optional capabilities, or its default.

    Parameters
    ----------
    part
        A plugin's object, such as a solver. None has no capability.
    name
        A key of :data:`CAPABILITIES`, which decides the type of the result. Any other name raises
        ``KeyError``, so that a slip of spelling is not taken for a lack.
    """
    return getattr(part, name, CAPABILITIES[name].default)


def details_of(solver: object, means: Callable[[], Batch]) -> Mapping[str, Json]:
    """A prepared solver's details, which it may work out from a batch of the mean values."""
    details = capability(solver, "details") or {}
    return details(means()) if callable(details) else details
