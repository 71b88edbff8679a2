"""Strength models: what a material's ``strength`` takes."""

from slipfield import Model, Study, StudyError, hookimpl
from slipfield_strength._anisotropic import Anisotropic
from slipfield_strength._curves import PowerCurve, ShearTable
from slipfield_strength._davis import Davis
from slipfield_strength._hoek_brown import HoekBrown
from slipfield_strength._impenetrable import Impenetrable
from slipfield_strength._mohr_coulomb import MohrCoulomb
from slipfield_strength._phreatic import Phreatic
from slipfield_strength._undrained import Shansep, UndrainedTable, follows_stages, gain_under_fill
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
    return [*doubts_of_stages(study, model), *gain_under_fill(study, model)]
