"""Groundwater: tables, head lines, measured pressures, consolidation, drawdown and seepage."""

from collections.abc import Iterator, Mapping
from typing import Annotated

from slipfield import AnalysisResult, Model, Problem, Property, Study, hookimpl, option
from slipfield_water._checks import check_keys
from slipfield_water._doubts import doubts
from slipfield_water._levels import Line
from slipfield_water._suction import Suction
from slipfield_water._water import NoPressure, Water, with_readings
from slipfield_water.consolidation._drains import WickDrains
from slipfield_water.consolidation._lifts import Lift
from slipfield_water.consolidation._table import Consolidation
from slipfield_water.lines._drawdown import Drawdown, DrawdownStrength
from slipfield_water.lines._head_lines import HeadLine, ReferenceLine, with_head_lines
from slipfield_water.seepage._curves import Unsaturated
from slipfield_water.seepage._heave import Heave
from slipfield_water.seepage._mesh_check import with_check_of_mesh
from slipfield_water.seepage.study._keys import Flux, Head, InitialHead, RegularTimes
from slipfield_water.seepage.study._records import with_records
from slipfield_water.seepage.study._table import Seepage
from slipfield_water.series._table import Series

__all__ = [
    "Consolidation",
    "Drawdown",
    "DrawdownStrength",
    "Flux",
    "Head",
    "HeadLine",
    "Heave",
    "InitialHead",
    "Lift",
    "NoPressure",
    "ReferenceLine",
    "RegularTimes",
    "Seepage",
    "Series",
    "Suction",
    "Unsaturated",
    "Water",
    "WickDrains",
]


@hookimpl
def slipfield_tables() -> dict[str, object]:
    """The study's water, and the keys that it adds to a material."""
    return {
        "water": Water,
        "head_lines": Annotated[
            Mapping[str, Line],
            option("Named lines of head, whose points are as the water table's", unit="m"),
        ],
        "reference_lines": tuple[ReferenceLine, ...],
        "consolidation": tuple[Consolidation, ...],
        "drawdown": Annotated[Drawdown, option("A rapid fall of the water", feature="drawdown")],
        "seepage": Seepage,
        "materials.permeability": Annotated[
            Property, option("kx, for seepage", unit="m/s", minimum=1e-20, maximum=1e4)
        ],
        "materials.permeability_ratio": Annotated[
            Property, option("ky / kx; 1 if left out", minimum=1e-6, maximum=1e6)
        ],
        "materials.specific_storage": Annotated[
            Property,
            option("For transient seepage, in saturated soil", unit="1/m", minimum=0, maximum=1e3),
        ],
        "materials.drainable_porosity": Annotated[
            Property,
            option(
                "For transient seepage: saturated less residual water content",
                minimum=0,
                maximum=1,
            ),
        ],
        "materials.unsaturated": Annotated[
            Unsaturated, option("How permeability and water fall with suction; at once if left out")
        ],
        "materials.drawdown_strength": Annotated[
            DrawdownStrength, option("Its undrained strength in a drawdown; it drains without one")
        ],
    }


@hookimpl
def slipfield_pore_pressures() -> dict[str, type]:
    """The sources that a material's ``pore_pressure`` takes."""
    return {"none": NoPressure, "head_line": HeadLine}


@hookimpl
def slipfield_solvers() -> dict[str, type]:
    """The solver of seepage alone."""
    return {"seepage": Heave}


@hookimpl
def slipfield_strengths() -> dict[str, type]:
    """The one strength model that takes account of suction."""
    return {"suction": Suction}


@hookimpl
def slipfield_expand_study(study: Study) -> tuple[Study, list[str]]:
    """Check the water's keys, read its files, and find the head lines that materials name."""
    check_keys(study)
    study, notes = with_readings(study)
    study, more_notes = with_records(study)
    return with_head_lines(study), [*notes, *more_notes]


@hookimpl
def slipfield_check_model(study: Study, model: Model) -> list[str]:
    """Warn of water that misses the section, of a sloping pond and of a drowned crest."""
    return list(doubts(study, model)) if model.sections and not model.terrain else []


@hookimpl
def slipfield_follow_up(problem: Problem, result: AnalysisResult) -> Iterator[AnalysisResult]:
    """Check a transient flow's mesh on the realisations that fail, or at mean values."""
    yield with_check_of_mesh(problem, result)
