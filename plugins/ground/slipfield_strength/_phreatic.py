"""A soil that has one strength above the phreatic line and another below it."""

from __future__ import annotations

from typing import TypeAlias

import attrs
import numpy as np
from attrs import field

from slipfield import (
    Array,
    Model,
    State,
    StrengthModel,
    Study,
    StudyError,
    capability,
    check_options,
    option,
)
from slipfield_geometry._limits import COORDINATE_LIMIT
from slipfield_ground._state import nested

Span: TypeAlias = tuple[float, float]
"""The least and the greatest x, in m."""


def table_span(study: Study) -> Span | None:
    """Where the study's water table acts, or None if it has no table."""
    water = study.water
    if not (water and water.table):
        return None
    if water.extend:
        return -COORDINATE_LIMIT, COORDINATE_LIMIT
    across = [x for x, _ in water.table]
    return min(across), max(across)


def submergence(at: State, span: Span | None) -> Array:
    """How far (n or 1, p) the phreatic line lies above each point, in m.

    Under a table the pressure may be anything, so it is the pond that gives the table's level.
    Beyond the table's ``span`` there is no water.
    """
    if span is None:
        return at.main_pressure / at.model.water_weight
    left, right = span
    x = at.points[:, 0]
    below_table = at.pond / at.model.water_weight + at.depth
    return np.where((x >= left) & (x <= right), below_table, 0)


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Phreatic:
    """One strength model above the phreatic line, and another below it."""

    above: StrengthModel = field(metadata=option("The strength of the moist soil"))
    below: StrengthModel = field(metadata=option("The strength of the saturated soil"))
    span: Span | None = field(default=None, repr=False, metadata={"internal": True})

    def __attrs_post_init__(self) -> None:
        for side, model in (("above", self.above), ("below", self.below)):
            if capability(model, "directional") or capability(model, "impenetrable"):
                fix = "Draw the two parts of the soil as regions of their own."
                raise StudyError("this strength cannot change at the phreatic line", fix, side)

    def prepare(self, study: Study, model: Model, name: str) -> Phreatic:
        """The model with both its sides prepared. It has an envelope only if one of them has."""
        above = _prepared(self.above, study, model, f"{name}.above")
        below = _prepared(self.below, study, model, f"{name}.below")
        is_curved = capability(above, "envelope") or capability(below, "envelope")
        kind = _CurvedPhreatic if is_curved else Phreatic
        return kind(above=above, below=below, span=table_span(study))

    def shear_strength(self, at: State) -> tuple[Array, Array]:
        """c and tan φ on each point's own side of the line."""
        wet = submergence(at, self.span) > 0
        moist_cohesion, moist_tan_phi = self.above.shear_strength(nested(at, "above"))
        wet_cohesion, wet_tan_phi = self.below.shear_strength(nested(at, "below"))
        cohesion = np.where(wet, wet_cohesion, moist_cohesion)
        return cohesion, np.where(wet, wet_tan_phi, moist_tan_phi)


class _CurvedPhreatic(Phreatic):
    def envelope(self, at: State, normal: Array) -> Array:
        above = _envelope(self.above, nested(at, "above"), normal)
        below = _envelope(self.below, nested(at, "below"), normal)
        return np.where(submergence(at, self.span) > 0, below, above)


def _prepared(strength: StrengthModel, study: Study, model: Model, name: str) -> StrengthModel:
    prepare = capability(strength, "prepare")
    return prepare(study, model, name) if prepare else strength


def _envelope(strength: StrengthModel, at: State, normal: Array) -> Array:
    """A model's shear strength at some normal stresses, whether it is curved or straight."""
    curve = capability(strength, "envelope")
    if curve:
        return curve(at, normal)
    cohesion, tan_phi = strength.shear_strength(at)
    return np.maximum(cohesion + normal * tan_phi, 0)
