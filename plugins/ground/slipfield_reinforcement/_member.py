"""What all reinforcement shares: a line, a capacity, and a limit on the force from each end."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import ClassVar, Literal, Self, TypeAlias

import attrs
import numpy as np
from attrs import field

from slipfield import Array, Bar, Model, Quantity, State, Study, StudyError, check_options, option
from slipfield_ground._lines import beam_at
from slipfield_reinforcement._axis import Point, distances, in_soil

Shared: TypeAlias = Quantity | str
"""A quantity, or the name of one of the study's variables, which several bars may share."""
_SHORTEST = 1e-6  # m, for a random length that reaches zero
_NOTABLE_LOSS = 0.01
"""The share of a bar's length that may stick out without a warning. It moves the bond as little."""


def shared(doc: str, unit: str = "", maximum: float | None = None) -> dict[str, object]:
    """The metadata of a field of the type :data:`Shared`, which is never negative."""
    return option(doc, unit=unit, minimum=0, maximum=maximum) | {"shared": True}


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Member:
    """A straight bar. Its force is the least of its capacity and what each end can hold."""

    head: Point = field(metadata=option("[x, y] of the end at the face, or of the top", unit="m"))
    tail: Point = field(metadata=option("[x, y] of the other end", unit="m"))
    capacity: Shared | None = field(
        default=None, metadata=shared("The most that it carries, per metre of crest", "kN/m")
    )
    development_length: tuple[Quantity, Quantity] | None = field(
        default=None,
        metadata=option(
            "[head, tail]: the length in which bond builds up the capacity; 0 is a fixed end",
            unit="m",
            minimum=0,
        ),
    )
    end_capacity: tuple[Quantity, Quantity] | None = field(
        default=None,
        metadata=option("[head, tail]: what each end holds without bond", unit="kN/m", minimum=0),
    )
    direction: Literal["axial", "tangent"] = field(
        default="axial", metadata=option("Of its force: along the bar, or along the slip")
    )
    application: Literal["active", "passive"] = field(
        default="passive", metadata=option("A passive force is divided by the factor of safety")
    )
    name: str = field(default="", metadata=option("What the report calls it"))

    _own_limit: ClassVar[str] = "tensile"
    """What the report calls the limit that is its own strength."""
    _stands: ClassVar[bool] = False
    """Whether its head may stand in the air."""

    @property
    def uses(self) -> tuple[str, ...]:
        """The study's variables that it reads."""
        return tuple(name for _, name in self._variables())

    def prepare(self, study: Study, model: Model, name: str) -> Self:
        """The part of it that lies in the soil."""
        for key, variable in self._variables():
            if model.means[variable] < 0:
                raise StudyError(f"the variable {variable} is negative", "Make it 0 or more.", key)
        head, tail = in_soil(model.sections[0], self.head, self.tail, stands=self._stands)
        return attrs.evolve(self, head=head, tail=tail)

    def bar(self, model: Model, name: str) -> Bar:
        """Where it lies and how it acts."""
        return Bar(
            name=name,
            ends=np.array([self.head, self.tail]),
            direction=self.direction,
            passive=self.application == "passive",
            label=self.name or type(self).__name__.lower(),
        )

    def limits(self, at: State) -> dict[str, Array]:
        """Its own strength, and what holds the parts on each side of a point. All are finite."""
        capacity = self._capacity(at)
        head_bond, tail_bond = self._bonds(at)
        from_head, length = distances(at, self.head, self.tail)
        if self.development_length and capacity is not None:
            if self.development_length[0]:
                head_bond = self._developed(at, capacity, 0) * from_head
            if self.development_length[1]:
                tail_bond = self._developed(at, capacity, 1) * (length - from_head)

        limits = {}
        if capacity is not None:
            limits[self._own_limit] = capacity
        plate = self._plate(at)
        if plate is not None:
            limits["connection"] = plate if head_bond is None else plate + head_bond
        elif head_bond is not None and self.end_capacity and self.end_capacity[0]:
            limits["connection"] = self._held_by_end(at, 0) + head_bond
        elif head_bond is not None and not self._is_fixed_to_beam(at):
            limits["pull-out at the head"] = head_bond
        if tail_bond is not None:
            limits["pull-out"] = self._held_by_end(at, 1) + tail_bond
        return limits

    def doubts(self, given: Member) -> Iterator[str]:
        """Sentences on what may not be meant in a bar that has been placed in the soil.

        Parameters
        ----------
        given
            The same bar as the study gives it.
        """
        lost = 1 - math.dist(self.head, self.tail) / math.dist(given.head, given.tail)
        if lost > _NOTABLE_LOSS and not self._stands:
            yield "an end sticks out of the soil, and only the length in the soil is counted."
        lengths = self.development_length or (0, 0)
        is_fixed = [
            not (length or bond) for length, bond in zip(lengths, self._bonded(), strict=True)
        ]
        ends = zip(self.end_capacity or (0, 0), is_fixed, strict=True)
        if any(held and fixed for held, fixed in ends):
            yield "end_capacity limits nothing at a fixed end. Give that end a development_length."
        yield from self._own_doubts()

    def _own_doubts(self) -> Iterator[str]:
        """Those of this kind of bar alone."""
        return iter(())

    def _is_fixed_to_beam(self, at: State) -> bool:
        return at.keep("fixed", lambda: beam_at(at.model, self.head) is not None)

    def _developed(self, at: State, capacity: Array, end: int) -> Array:
        """The bond in kN/m for each metre from one end, which is 0 at the head or 1 at the tail."""
        return capacity / np.maximum(at[f"development_length.{end}"], _SHORTEST)

    def _held_by_end(self, at: State, end: int) -> Array | float:
        """What one end holds without bond, in kN/m."""
        return at[f"end_capacity.{end}"] if self.end_capacity else 0.0

    def _capacity(self, at: State) -> Array | None:
        """Its own strength, in kN/m."""
        return self._read(at, "capacity") if self._has("capacity") else None

    def _per_metre(self, at: State, key: str) -> Array:
        """A force or a moment that is given for one bar of a row, per metre of crest."""
        return self._read(at, key) / at["spacing"]

    def _plate(self, at: State) -> Array | None:
        """What a data sheet says that its head holds, in kN/m."""
        return None

    def _bonded(self) -> tuple[bool, bool]:
        """Whether a data sheet gives the bond towards the head, and towards the tail."""
        return False, False

    def _bonds(self, at: State) -> tuple[Array | None, Array | None]:
        """That bond (n or 1, p) between each point and each end, in kN/m."""
        return None, None

    def _variables(self) -> Iterator[tuple[str, str]]:
        """Each key that names a variable, with that variable."""
        for each in attrs.fields(type(self)):
            given = getattr(self, each.name)
            if each.metadata.get("shared") and isinstance(given, str):
                yield each.name, given

    def _has(self, *keys: str) -> bool:
        return any(getattr(self, key) is not None for key in keys)

    def _read(self, at: State, key: str) -> Array:
        """The value of a :data:`Shared` key. A variable is held to that key's range."""
        given = getattr(self, key)
        if not isinstance(given, str):
            return at[key]
        most = attrs.fields_dict(type(self))[key].metadata.get("maximum")
        return np.clip(at.input(given), 0, most)

    def _either(self, key: str, *others: str) -> None:
        """Refuse a key that is given with one that takes its place."""
        for other in others:
            if self._has(key) and self._has(other):
                problem = f"{key} and {other} are both given"
                raise StudyError(problem, "Give only one of them.", other)

    def _needs(self, key: str, *others: str) -> None:
        """Refuse a key that is given without any of those that it needs."""
        if self._has(key) and not self._has(*others):
            raise StudyError(f"{key} needs it", "Add it.", others[0])

    def _one_head(self, plate: str) -> None:
        """Refuse a plate or a connection beside an ``end_capacity`` at the head."""
        if self._has(plate) and self.end_capacity and self.end_capacity[0]:
            problem = f"{plate} and end_capacity both say what the head holds"
            raise StudyError(problem, "Give only one of them.", plate)
