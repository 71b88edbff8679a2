"""What a study with a terrain may hold besides."""

from __future__ import annotations

from collections.abc import Mapping

import attrs

from slipfield import Grid, Input, Random, Study, StudyError, suggest
from slipfield._studies.declarations import values_of
from slipfield_geometry._materials import material_named, with_only
from slipfield_terrain._table import TerrainLayer, TerrainTable

_GEOMETRIES = ("slope", "regions", "section", "strata", "extrusion")
_OF_A_SECTION = (
    *("fill", "cut", "before_fill", "stages", "supports", "line_loads", "tension_crack"),
    *("reinforcement", "beams", "joints"),
    *("seepage", "drawdown", "consolidation", "head_lines", "reference_lines"),
)
"""The tables that are drawn on a cross-section."""
_DRAWN_ON_A_SECTION = "it is drawn on a section, and [terrain] cannot take it"
_CUT_A_SECTION = "Remove it, or cut a 2-D study from the terrain with slipfield section."


def completed(study: Study) -> Study:
    """The study with its terrain's layers named as its materials are, and no material unused."""
    _check_tables(study)
    table: TerrainTable = study.extras["terrain"]
    layers = _named_layers(table, study)
    if layers != table.layers:
        extras = {**study.extras, "terrain": attrs.evolve(table, layers=layers)}
        study = attrs.evolve(study, extras=extras)
    return with_only({layer.material for layer in layers}, study)


def _check_tables(study: Study) -> None:
    given = {key for key, table in values_of(study).items() if table}
    for key in _GEOMETRIES:
        if key in given:
            raise StudyError(f"terrain and {key} each give the geometry", "Keep only one.", key)
    keys = [key for key in _OF_A_SECTION if key in given]
    for index, case in enumerate(study.cases):
        keys += [f"cases.{index}.{key}" for key in ("fill", "cut") if getattr(case, key)]
    if keys:
        fix = _CUT_A_SECTION
        if keys[0].endswith(("fill", "cut")):
            fix = 'Give the new ground as a file: in a case, set = { "terrain.ground" = "..." }.'
        raise StudyError(_DRAWN_ON_A_SECTION, fix, keys[0])
    for key in ("table", "pressures"):
        if study.water and getattr(study.water, key):
            raise StudyError(
                _DRAWN_ON_A_SECTION, "Give the water as terrain.water.", f"water.{key}"
            )


def _named_layers(table: TerrainTable, study: Study) -> tuple[TerrainLayer, ...]:
    if not study.materials:
        raise StudyError("the study has no soil", "Add a [materials.NAME] table.", "materials")
    if not table.layers and len(study.materials) > 1:
        fix = 'List them from the top, as [{ material = "a" }, { material = "b", top = 5 }].'
        raise StudyError("it is needed when there are several materials", fix, "terrain.layers")
    layers = []
    only_layer = TerrainLayer(material=next(iter(study.materials)))
    for index, layer in enumerate(table.layers or [only_layer]):
        name = material_named(layer.material, study.materials)
        if name not in study.materials:
            key = f"terrain.layers.{index}.material"
            raise StudyError(f"there is no material {name!r}", suggest(name, study.materials), key)
        layers.append(attrs.evolve(layer, material=name))
    return tuple(layers)


def check_inputs(inputs: Mapping[str, Input]) -> None:
    """Refuse an input whose axes are a section's."""
    for given in inputs.values():
        quantity = given.quantity
        if isinstance(quantity, Grid):
            problem = "a grid of values is in a section's coordinates, and [terrain] cannot take it"
            fix = "Give a distribution with measurements."
            raise StudyError(problem, fix, f"{given.key}.grid")
        lengths = quantity.correlation_length if isinstance(quantity, Random) else None
        if isinstance(lengths, tuple) and len(lengths) == 3:
            problem = "a terrain has no crest for a third length to run along"
            fix = "Give [horizontal, vertical]."
            raise StudyError(problem, fix, f"{given.key}.correlation_length")
