"""What was seen of the slope, as the keys ``survived``, ``failed`` and ``at_limit`` state it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Literal, TypeAlias, get_args

import attrs

from slipfield import Analysis, Json, Problem, check_options, option
from slipfield._studies.keys import address, overwrites, value_at
from slipfield_reliability._analyses import analysis_key

Kind: TypeAlias = Literal["survived", "failed", "at_limit"]
OBSERVATIONS: frozenset[str] = frozenset(get_args(Kind))
"""The ``honours`` of a method that takes every kind into account."""


@attrs.frozen(kw_only=True, field_transformer=check_options)
class AtLimit:
    """A state in which the slope was on the point of failure, as a creeping landslide is."""

    set: Mapping[str, Json] | None = attrs.field(
        default=None,
        hash=False,
        metadata=option("Dotted keys and their values then; if left out, the study as written"),
    )
    std: float = attrs.field(
        default=0.02,
        metadata=option("The standard deviation of g about zero, in g's unit", minimum=1e-6),
    )


OBSERVATION_KEYS = {
    "analysis.survived": Annotated[
        tuple[Mapping[str, Json], ...],
        option(
            "States in which the slope is known to have stood, each as dotted keys and their "
            "values; pf is conditional on them"
        ),
    ],
    "analysis.failed": Annotated[
        tuple[Mapping[str, Json], ...],
        option(
            "States in which the slope is known to have failed, each as dotted keys and their "
            "values; pf is conditional on them"
        ),
    ],
    "analysis.at_limit": Annotated[
        tuple[AtLimit, ...],
        option("States in which g was zero, as in a creeping landslide; pf is conditional on them"),
    ],
}


@attrs.frozen(eq=False)
class Observation:
    """One state of the slope, and what its limit state h was then."""

    kind: Kind
    label: str = ""
    """Its key within the analysis, such as ``failed.0``."""
    changes: Mapping[str, object] = attrs.field(factory=dict)
    std: float = 0.0
    """That of h about zero, for ``at_limit``."""

    @property
    def sign(self) -> float:
        """What h is multiplied by to be negative where it agrees with what was seen."""
        return -1.0 if self.kind == "survived" else 1.0

    def gives(self, key: str) -> bool:
        """Whether the state sets a dotted key, or the whole of a table that holds it."""
        return any(lies_under(key, changed) for changed in self.changes)


def observations_of(analysis: Analysis) -> list[Observation]:
    """All that an analysis says was seen."""
    found = []
    for kind in get_args(Kind):
        for index, entry in enumerate(analysis.extras.get(kind) or ()):
            label = f"{kind}.{index}"
            if isinstance(entry, AtLimit):
                found.append(Observation(kind, label, _by_dotted_key(entry.set or {}), entry.std))
            else:
                found.append(Observation(kind, label, _by_dotted_key(entry)))
    return found


def for_the_future_alone(problem: Problem, key: str, value: object) -> dict[str, object]:
    """The changes that give a dotted key of an analysis a new value, except in its past states.

    A slope that was seen to fail did so at its own instant, and by a slide of its own size.
    """
    table = analysis_key(problem)
    states: dict[str, list[object]] = {}
    for each in observations_of(problem.analysis):
        as_it_was = value_at(problem.without_case().analysis, key)
        changes = {f"{table}.{key}": as_it_was, **each.changes}
        entry = {"set": changes, "std": each.std} if each.kind == "at_limit" else changes
        states.setdefault(f"{table}.{each.kind}", []).append(entry)
    return {f"{table}.{key}": value, **states}


def lies_under(key: str, table: str) -> bool:
    """Whether a dotted key is another, or lies within it, however either is written."""
    return overwrites(address(table.lower(), ()), address(key.lower(), ()))


def _by_dotted_key(table: Mapping[str, object], prefix: str = "") -> dict[str, object]:
    """Values by dotted key, whether or not the file put quotes round the keys.

    A table that names a distribution or a type is one value.
    """
    values: dict[str, object] = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and value and not {"distribution", "type"} & set(value):
            values |= _by_dotted_key(value, f"{prefix}{key}.")
        else:
            values[prefix + key] = value
    return values
