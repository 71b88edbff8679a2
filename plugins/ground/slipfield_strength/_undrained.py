"""Undrained strengths that follow from the vertical effective stress."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np
from attrs import field

from slipfield import (
    Array,
    Model,
    Property,
    State,
    StrengthModel,
    Study,
    StudyError,
    check_options,
    option,
)
from slipfield_strength._phreatic import Phreatic
from slipfield_strength._strength_table import Rows, check_rows, strength_from
from slipfield_strength.history._yield_stress import yield_stress

_THINNEST_FILL = 1e-3  # m


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Shansep:
    """su = ratio σ′v OCR^exponent. Without ``pop`` or ``ocr``, OCR follows any ``[[stages]]``."""

    ratio: Property = field(metadata=option("su / σ′v when normally consolidated", minimum=0))
    exponent: Property = field(
        default=0.8, metadata=option("The exponent m on OCR", minimum=0, maximum=1)
    )
    pop: Property | None = field(
        default=None,
        metadata=option(
            "Pre-overburden pressure: the yield stress less σ′v, before any consolidating load",
            unit="kPa",
            minimum=0,
        ),
    )
    ocr: Property | None = field(
        default=None,
        metadata=option("Overconsolidation ratio, before any consolidating load", minimum=1),
    )
    minimum: Property = field(
        default=0.0, metadata=option("su is never less than this", unit="kPa", minimum=0)
    )

    def __attrs_post_init__(self) -> None:
        if self.pop is not None and self.ocr is not None:
            raise StudyError("pop and ocr are both given", "Give only one of them.")

    def shear_strength(self, at: State) -> tuple[Array, float]:
        """su, and no friction."""
        stress = at.effective_stress
        exponent = np.minimum(at["exponent"], 1)  # a derivative steps past 1
        preconsolidation = self._yield_stress(at)
        if preconsolidation is not None:
            # This is σ′v OCR^m, in a form that stays finite where σ′v is zero.
            stress = stress ** (1 - exponent) * preconsolidation**exponent
        return np.maximum(at["ratio"] * stress, at["minimum"]), 0.0

    def _yield_stress(self, at: State) -> Array | None:
        """A new load leaves it where it was, until the soil has gained enough to pass it."""
        if self.pop is not None:
            return np.maximum(at.initial_stress + at["pop"], at.effective_stress)
        if self.ocr is not None:
            return np.maximum(at.initial_stress * at["ocr"], at.effective_stress)
        return yield_stress(at)


@attrs.frozen(kw_only=True, field_transformer=check_options)
class UndrainedTable:
    """A table of undrained strength against vertical effective stress."""

    points: Rows = field(
        metadata=option("[[σ′v, su], ...]; the first and last pieces run on", unit="kPa")
    )
    factor: Property = field(
        default=1.0, metadata=option("Multiplies every su: the table's uncertainty", minimum=0)
    )
    exponent: Property | None = field(
        default=None,
        metadata=option(
            "The exponent m. With it, the table is read at the yield stress that the [[stages]] "
            "leave, and su is multiplied by OCR^(m − 1)",
            minimum=0,
            maximum=1,
        ),
    )

    def __attrs_post_init__(self) -> None:
        check_rows(self.points)

    def shear_strength(self, at: State) -> tuple[Array, float]:
        """su, and no friction."""
        stress = at.effective_stress
        preconsolidation = None if self.exponent is None else yield_stress(at)
        if preconsolidation is None:
            return at["factor"] * strength_from(self.points, stress), 0.0
        at_yield = at["factor"] * strength_from(self.points, preconsolidation)
        inverse_ocr = np.ones_like(preconsolidation)
        np.divide(stress, preconsolidation, out=inverse_ocr, where=preconsolidation > 0)
        return at_yield * inverse_ocr ** (1 - at["exponent"]), 0.0


def follows_stages(strength: StrengthModel | None) -> bool:
    """Whether a strength model takes its yield stress from the study's stages."""
    for model in _undrained_in(strength):
        if isinstance(model, Shansep) and model.pop is None and model.ocr is None:
            return True
        if isinstance(model, UndrainedTable) and model.exponent is not None:
            return True
    return False


def gain_under_fill(study: Study, model: Model) -> Iterator[str]:
    """A warning if an undrained soil takes its strength from the weight of a new fill at once."""
    undrained = [soil for soil, own in study.materials.items() if _undrained_in(own.strength)]
    if not undrained or "before_fill" not in study.extras:
        return
    fills = _soils_above(np.array(study.extras["before_fill"].ground), model)
    consolidating = {table.load for table in study.extras.get("consolidation", ())}
    if fills - consolidating:
        yield (
            f"The undrained strength of {', '.join(undrained)} is that after full consolidation "
            "under the fill. For the end of construction, give the fill a material of its own and "
            "name it as the load of a [[consolidation]]."
        )


def _undrained_in(strength: StrengthModel | None) -> list[Shansep | UndrainedTable]:
    """The undrained models in a strength, which may have one on each side of the phreatic line."""
    if isinstance(strength, Phreatic):
        return _undrained_in(strength.above) + _undrained_in(strength.below)
    return [strength] if isinstance(strength, Shansep | UndrainedTable) else []


def _soils_above(earlier_ground: Array, model: Model) -> set[str]:
    """The materials that lie halfway between an earlier ground (k, 2) and the present one."""
    section = model.sections[0]
    corners = np.union1d(section.ground[:, 0], earlier_ground[:, 0])
    x = (corners[:-1] + corners[1:]) / 2
    now = section.ground_level(x)
    halfway = (now + np.interp(x, *earlier_ground.T)) / 2
    in_fill = np.column_stack([x, halfway])[now > halfway + _THINNEST_FILL]
    return {model.materials[soil] for soil in section.material_at(in_fill) if soil >= 0}
