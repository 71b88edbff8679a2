"""The vertical effective stress in the ground as it was in an earlier stage."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol, TypeAlias

import attrs
import numpy as np

from slipfield import Array, Grid, Material, Model, Random, State, Study, StudyError, suggest
from slipfield._studies.checks import check_tables
from slipfield._studies.resolved import Resolved
from slipfield._studies.values import structure
from slipfield._types import Json
from slipfield_geometry._sections import notes_on_sections
from slipfield_geometry._verticals import thickness_above
from slipfield_ground._probe import state_at_means
from slipfield_strength._phreatic import Span, submergence, table_span
from slipfield_strength.history._tables import StageRegion, StageTables

Weight: TypeAlias = float | str
"""A unit weight in kN/m³, or the name of the input that it follows."""


class Weights(NamedTuple):
    """A soil's unit weights, above the phreatic line and below it."""

    moist: Weight
    saturated: Weight


class Consolidation(Protocol):
    """One ``[[consolidation]]`` table, whose class belongs to the plugin for water."""

    load: str
    degree: Mapping[str, float] | None
    """It is None where the degree follows from cv and time."""
    above_water: bool


class _Columns(NamedTuple):
    """The columns of soil above some points, split so that their weights can be random."""

    added: Array
    """The stress (1, p) in kPa from the loads, less the pore pressure."""
    layers: list[tuple[Weight, Array]]
    """Each unit weight, with the thickness (p,) in m that it acts over."""


@attrs.frozen(eq=False)
class EarlierGround:
    """A stage as a model of its own, with its water and loads at their means."""

    model: Model
    span: Span | None
    """Of its water table, if it has one."""
    weights: Mapping[str, Weights]
    consolidation: tuple[Consolidation, ...]
    notes: tuple[str, ...]
    """What may well not be meant in the stage's own water."""

    def effective_stress(self, at: State) -> Array:
        """σ′v (n or 1, p) in kPa at today's points. It is zero where there was no soil."""
        columns = at.keep(("earlier", id(self)), lambda: self._columns(at.points[:, :2]))
        stress = columns.added
        for weight, thickness in columns.layers:
            unit_weight = at.input(weight) if isinstance(weight, str) else weight
            stress = stress + thickness * unit_weight
        return np.maximum(stress, 0)

    def _columns(self, points: Array) -> _Columns:
        model = self.model
        then = state_at_means(model, points)
        x, y = points.T
        water_level = y + np.maximum(submergence(then, self.span)[0], 0)
        thicknesses = thickness_above(model.section, x, np.stack([y, water_level]))

        added = then.effective_stress - then.overburden
        layers: list[tuple[Weight, Array]] = []
        for material, (whole, moist) in thicknesses.items():
            soil = model.materials[material]
            # The water's share of a fill is taken off its true weight, and not off the model's.
            carried = self._share_in_water(then, soil)
            added = added + carried * whole * model.means[f"{soil}.unit_weight"]
            layers.append((self.weights[soil].moist, (1 - carried) * moist))
            layers.append((self.weights[soil].saturated, (1 - carried) * (whole - moist)))
        return _Columns(np.where(then.depth > 0, added, 0), layers)

    def _share_in_water(self, then: State, fill: str) -> Array:
        """The share (p,) of a soil's weight that the pore water still carried: 1 − U."""
        carried = np.zeros(len(then.points))
        for index, table in enumerate(self.consolidation):
            if table.load != fill:
                continue
            for soil in table.degree or ():
                degree = self.model.means[f"consolidation.{index}.degree.{soil}"]
                carried[then.materials == self.model.materials.index(soil)] = 1 - degree
            if not table.above_water:
                carried[then.main_pressure[0] <= 0] = 0
        return carried


def earlier_ground(stage: StageTables, study: Study, model: Model) -> EarlierGround:
    """The ground in a stage. Its tables are checked and built by the same plugins as a study's."""
    weights = _weights(stage, study, model)
    tables = _ground_tables(stage, study, model, weights)
    try:
        ground = attrs.evolve(structure(tables, Study), file=study.file)
        then = Resolved(ground, check=check_tables)
        earlier_model = then.model
        notes = _notes_on_water(then) if stage.water else ()
    except StudyError as error:
        # Even a key that is whole in a study lies under the stage here.
        raise StudyError(error.problem, error.fix, error.key, error.file) from None
    if earlier_model.times:
        fix = "Give the degree that the soil had reached."
        raise StudyError("a stage is one moment, so it takes no cv", fix, "consolidation")
    return EarlierGround(
        model=earlier_model,
        span=table_span(then.study),
        weights=weights,
        consolidation=tuple(then.study.extras.get("consolidation", ())),
        notes=notes,
    )


def _notes_on_water(then: Resolved) -> tuple[str, ...]:
    """Those on the shape are left out: no stage is analysed, so it may well be level."""
    on_shape = notes_on_sections(then.study)
    return tuple(note for note in then.notes if note not in on_shape)


def _ground_tables(
    stage: StageTables, study: Study, model: Model, weights: Mapping[str, Weights]
) -> dict[str, Json]:
    """A stage as the tables of a study, with the present study's in place of those left out."""
    tables: dict[str, Json] = {
        "materials": _materials(stage, study, model, weights),
        "surcharges": stage.surcharges,
        "consolidation": [*stage.consolidation, *_settled(stage), *_fills_to_come(stage, study)],
        "variables": {name: model.means[name] for name in study.variables if name in model.means},
        **_water_tables(stage, study, model),
    }
    if stage.regions:
        tables["regions"] = [{"material": r.material, "polygon": r.polygon} for r in stage.regions]
    else:
        tables["slope"] = study.slope
        tables["regions"] = study.regions
    return {key: table for key, table in tables.items() if table}


def _water_tables(stage: StageTables, study: Study, model: Model) -> dict[str, Json]:
    if stage.water is not None:
        is_dry = not stage.water
        return {
            "water": None if is_dry else {"unit_weight": model.water_weight, **stage.water},
            "head_lines": stage.head_lines,
            "reference_lines": stage.reference_lines,
        }
    if study.pore_pressure or "seepage" in study.extras:
        fix = "Give the stage a water.table."
        raise StudyError("the study's own water cannot be taken back in time", fix, "water")
    return {
        "water": study.water,
        "head_lines": study.extras.get("head_lines"),
        "reference_lines": study.extras.get("reference_lines"),
    }


def _materials(
    stage: StageTables, study: Study, model: Model, weights: Mapping[str, Weights]
) -> dict[str, Material]:
    """The stage's soils. Only their stress is read, so they have no strength."""
    materials = {}
    for soil, pair in weights.items():
        # At its heaviest a soil cannot be lifted by water that would not lift it in any case.
        heaviest = max(model.means[each] if isinstance(each, str) else each for each in pair)
        material = Material(unit_weight=heaviest, cohesion=0.0, tan_phi=0.0)
        if stage.water is None and soil in study.materials:
            source = study.materials[soil].pore_pressure
            ru = model.means.get(f"{soil}.ru")
            material = attrs.evolve(material, pore_pressure=source, ru=ru)
        materials[soil] = material
    return materials


def _settled(stage: StageTables) -> list[dict[str, Json]]:
    """Tables by which the soil has consolidated under each surcharge that is given no degree."""
    surcharges = [f"surcharges.{index}" for index in range(len(stage.surcharges))]
    return [{"load": name, "degree": {}} for name in surcharges if name not in stage.loads]


def _fills_to_come(stage: StageTables, study: Study) -> list[dict[str, Json]]:
    """Tables that keep the weight of today's new fills off a stage that borrows today's regions."""
    if stage.regions:
        return []
    tables = []
    consolidation: Sequence[Consolidation] = study.extras.get("consolidation", ())
    for table in consolidation:
        if table.load in study.materials and table.load not in stage.loads:
            under = [soil for soil in study.materials if soil != table.load]
            tables.append({"load": table.load, "degree": dict.fromkeys(under, 0)})
    return tables


def _weights(stage: StageTables, study: Study, model: Model) -> dict[str, Weights]:
    """The unit weights of each soil that the stage has."""
    if not stage.regions:
        return {soil: _of_material(soil, study, model) for soil in study.materials}
    weights: dict[str, Weights] = {}
    for index, region in enumerate(stage.regions):
        soil, key = region.material, f"regions.{index}"
        own = _of_region(region, study, model, key)
        if weights.setdefault(soil, own) != own:
            raise StudyError(f"{soil!r} has two unit weights", "Give it two names.", key)
    return weights


def _of_region(region: StageRegion, study: Study, model: Model, key: str) -> Weights:
    soil = region.material
    if soil in study.materials:
        if region.unit_weight is not None or region.saturated_unit_weight is not None:
            raise StudyError(f"{soil!r} has its own unit weight", "Remove this one.", key)
        return _of_material(soil, study, model)
    if region.unit_weight is None:
        fix = f"Give the unit_weight of a soil that has gone. {suggest(soil, study.materials)}"
        raise StudyError(f"the section now has no {soil!r}", fix, key)
    return Weights(region.unit_weight, region.saturated_unit_weight or region.unit_weight)


def _of_material(soil: str, study: Study, model: Model) -> Weights:
    material = study.materials[soil]
    moist = _followed(f"{soil}.unit_weight", material.unit_weight, model)
    if material.saturated_unit_weight is None:
        return Weights(moist, moist)
    name = f"{soil}.saturated_unit_weight"
    return Weights(moist, _followed(name, material.saturated_unit_weight, model))


def _followed(name: str, given: float | Random | Grid, model: Model) -> Weight:
    """An input's name, or its mean if it is a field, which has no cells in an earlier section."""
    is_random_field = isinstance(given, Random) and given.correlation_length is not None
    return model.means[name] if is_random_field or isinstance(given, Grid) else name
