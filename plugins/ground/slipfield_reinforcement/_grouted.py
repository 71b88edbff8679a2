"""Soil nails and ground anchors: bars grouted into drilled holes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Literal, Self

import attrs
import numpy as np
import shapely
from attrs import field

from slipfield import Array, Model, Quantity, State, Study, StudyError, check_options, option
from slipfield_reinforcement._axis import Pieces
from slipfield_reinforcement._facing import Faced
from slipfield_reinforcement._member import Shared, shared

_WIDEST_HOLE = 2.0  # m, which also catches a diameter in mm
_GRAZING = 1e-3  # of the grout's length. A soil that holds less of it need have no bond.


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Grouted(Faced):
    """A row of bars along the crest. A data sheet's forces are for one bar."""

    spacing: Quantity | None = field(
        default=None,
        metadata=option("The distance between the bars, along the crest", unit="m", above=0),
    )
    bar_capacity: Shared | None = field(
        default=None, metadata=shared("The strength of one bar, in place of capacity", "kN")
    )
    plate_capacity: Shared | None = field(
        default=None, metadata=shared("What the plate or facing holds at one bar's head", "kN")
    )
    diameter: Quantity | None = field(
        default=None,
        metadata=option(
            "The diameter of the grout, in place of development_length",
            unit="m",
            above=0,
            maximum=_WIDEST_HOLE,
        ),
    )
    bond_strength: Shared | None = field(
        default=None,
        metadata=shared("The bond between grout and soil; if left out, each soil's own", "kPa"),
    )

    def __attrs_post_init__(self) -> None:
        if not self._has("capacity", "bar_capacity"):
            fix = "Add it in kN per metre of crest, or bar_capacity in kN with spacing."
            raise StudyError("this key is missing", fix, "capacity")
        self._either("capacity", "bar_capacity")
        self._either("development_length", "bond_strength", "diameter")
        self._needs("bond_strength", "diameter")
        self._one_head("plate_capacity")
        per_bar = ("bar_capacity", "plate_capacity", "diameter")
        for key in per_bar:
            self._needs(key, "spacing")
        if self._has("spacing") and not self._has(*per_bar):
            fix = "Give one bar's strength in kN as bar_capacity, or remove spacing."
            raise StudyError("capacity is already per metre of crest", fix, "spacing")

    def prepare(self, study: Study, model: Model, name: str) -> Self:
        """The part of it that lies in the soil, with a bond strength all along its grout."""
        placed = super().prepare(study, model, name)
        if self._has("diameter") and not self._has("bond_strength"):
            placed._check_soils_have_bond(model)
        return placed

    def _check_soils_have_bond(self, model: Model) -> None:
        section = model.sections[0]
        from_tail = shapely.LineString([self.tail, self.head])
        grout_end = from_tail.interpolate(self._grout() or math.inf)
        grout = shapely.LineString([self.tail, grout_end])
        for polygon, material in zip(section.polygons, section.materials, strict=True):
            soil = model.materials[material]
            length_in_soil = grout.intersection(shapely.Polygon(polygon)).length
            has_bond = f"{soil}.bond_strength" in model.means
            if length_in_soil > _GRAZING * grout.length and not has_bond:
                fix = f"Add it here, or to materials.{soil}, in which the grout lies."
                raise StudyError("this key is missing", fix, "bond_strength")

    def _own_doubts(self) -> Iterator[str]:
        if self._has("capacity") and self.spacing not in (None, 1):
            yield "capacity is per metre of crest. Give one bar's strength as bar_capacity."

    def _grout(self) -> float | None:
        """The grouted length at the tail, or None for all of the bar."""
        return None

    def _capacity(self, at: State) -> Array | None:
        if self._has("capacity"):
            return super()._capacity(at)
        return self._per_metre(at, "bar_capacity")

    def _plate(self, at: State) -> Array | None:
        if not self._has("plate_capacity"):
            return None
        return self._per_metre(at, "plate_capacity")

    def _bonded(self) -> tuple[bool, bool]:
        return self._has("diameter"), self._has("diameter")

    def _bonds(self, at: State) -> tuple[Array | None, Array | None]:
        if not self._has("diameter"):
            return None, None
        pieces = Pieces.of(at, self.head, self.tail, self._grout())
        if self._has("bond_strength"):
            bond = self._read(at, "bond_strength")
        else:
            sides = [soil.soil("bond_strength", 0) for soil in pieces.states(at)]
            bond = (sides[0] + sides[-1]) / 2
        to_head, to_tail = pieces.sums(np.pi * at["diameter"] * bond / at["spacing"])
        head_is_bonded, _ = self._bonded()
        return (to_head if head_is_bonded else None), to_tail


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Nail(Grouted):
    """A soil nail or a rock dowel, grouted all along. Given a bond, its head is not fixed."""


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Anchor(Grouted):
    """A stressed tendon, fixed at its head and grouted at its tail."""

    application: Literal["active", "passive"] = field(
        default="active", metadata=option("A passive force is divided by the factor of safety")
    )
    bond_length: float | None = field(
        default=None, metadata=option("The grouted length at the tail", unit="m", above=0)
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        self._needs("diameter", "bond_length")
        self._needs("bond_length", "diameter")

    def prepare(self, study: Study, model: Model, name: str) -> Self:
        """As for a nail, if the grout fits on the tendon."""
        length = math.dist(self.head, self.tail)
        if self.bond_length and self.bond_length > 1.001 * length:  # its ends may be rounded
            problem = f"it is longer than the anchor's {length:.3g} m"
            raise StudyError(problem, "Shorten it, or move the tail.", "bond_length")
        return super().prepare(study, model, name)

    def _grout(self) -> float | None:
        return self.bond_length

    def _bonded(self) -> tuple[bool, bool]:
        return self._has("diameter") and self._has("plate_capacity"), self._has("diameter")


def check_bond_is_used(study: Study) -> None:
    """Refuse a soil's bond strength if no bar reads it."""
    grouted = [bar for bar in study.reinforcement if isinstance(bar, Grouted) and bar.diameter]
    if all(bar.bond_strength is not None for bar in grouted):
        for soil, material in study.materials.items():
            if "bond_strength" in material.extras:
                fix = "Give a nail or an anchor a diameter and no bond_strength, or remove this."
                raise StudyError("no bar uses it", fix, f"materials.{soil}.bond_strength")
