"""Strength models: what a material's ``strength`` takes."""

from collections.abc import Iterator, Mapping

import numpy as np

from slipfield import Input, Model, Study, StudyError, hookimpl
from slipfield_strength._anisotropic import Anisotropic
from slipfield_strength._curves import PowerCurve, ShearTable
from slipfield_strength._davis import Davis
from slipfield_strength._hoek_brown import HoekBrown
from slipfield_strength._impenetrable import Impenetrable
from slipfield_strength._mohr_coulomb import MohrCoulomb
from slipfield_strength._phreatic import Phreatic
from slipfield_strength._undrained import Shansep, UndrainedTable, follows_stages
from slipfield_strength.history._yield_stress import Stage, doubts_of_stages

__all__ = [
    "Anisotropic",
    "HoekBrown",
    "Impenetrable",
    "MohrCoulomb",
    "PowerCurve",
    "Shansep",
    "ShearTable",
    "UndrainedTable",
]

_THINNEST_FILL = 1e-3  # m


@hookimpl
def slipfield_strengths() -> dict[str, type]:
    """The built-in strength models."""
    return {
        "mohr_coulomb": MohrCoulomb,
        "power_curve": PowerCurve,
        "hoek_brown": HoekBrown,
        "shear_table": ShearTable,
        "shansep": Shansep,
        "su_table": UndrainedTable,
        "anisotropic": Anisotropic,
        "impenetrable": Impenetrable,
        "davis": Davis,
        "phreatic": Phreatic,
    }


@hookimpl
def slipfield_tables() -> dict[str, object]:
    """The stress history."""
    return {"stages": tuple[Stage, ...]}


@hookimpl
def slipfield_expand_study(study: Study) -> None:
    """Refuse a stress history that no soil would feel."""
    strengths = (material.strength for material in study.materials.values())
    if study.extras.get("stages") and not any(map(follows_stages, strengths)):
        fix = "Give a material shansep without pop or ocr, or su_table with an exponent."
        raise StudyError("no strength takes its yield stress from them", fix, "stages")


@hookimpl
def slipfield_check_model(study: Study, model: Model) -> list[str]:
    """Warn of a stress history that may not be meant."""
    return [*doubts_of_stages(study, model), *_gain_under_fill(study, model)]


def _gain_under_fill(study: Study, model: Model) -> Iterator[str]:
    """A warning if an undrained soil takes its strength from the weight of a new fill at once."""
    if "before_fill" not in study.extras:
        return
    waiting = {table.load for table in study.extras.get("consolidation", ())}
    section = model.sections[0]
    before = np.array(study.extras["before_fill"].ground)
    x = np.union1d(section.ground[:, 0], before[:, 0])
    x = (x[:-1] + x[1:]) / 2
    middle = np.column_stack([x, (section.ground_level(x) + np.interp(x, *before.T)) / 2])
    is_filled = section.ground_level(x) > middle[:, 1] + _THINNEST_FILL
    fills = {model.materials[soil] for soil in section.material_at(middle[is_filled]) if soil >= 0}
    undrained = [
        soil
        for soil, material in study.materials.items()
        if isinstance(material.strength, Shansep | UndrainedTable)
    ]
    if undrained and fills - waiting:
        yield (
            f"The undrained strength of {', '.join(undrained)} is that after full consolidation "
            "under the fill. For the end of construction, give the fill a material of its own and "
            "name it as the load of a [[consolidation]]."
        )
