"""From the parts of a study's ground to the model that a solver is prepared for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TypeAlias

import attrs
import numpy as np
import shapely

from slipfield import (
    AreaLoad,
    Beam,
    BeamLine,
    BodyLoad,
    GroundLoad,
    Joint,
    Load,
    Model,
    PointLoad,
    PorePressure,
    Reinforcement,
    Section,
    StrengthModel,
    Study,
    StudyError,
    WaterTable,
    capability,
)
from slipfield._contracts.model import TIME
from slipfield._errors import errors_under
from slipfield_ground._instants import times_of
from slipfield_ground._lines import Placing, lines_of, on_its_beam, reach_of
from slipfield_ground._reader import Reader, state_in_each_material

_KINDS = (StrengthModel, PorePressure, Load, Reinforcement, Beam, Joint)
Force: TypeAlias = GroundLoad | AreaLoad | PointLoad | BodyLoad
_FEATURE_OF_FORCE = {
    GroundLoad: "ground_loads",
    AreaLoad: "surcharges",
    PointLoad: "point_loads",
    BodyLoad: "body_loads",
}
_FEATURE_OF_CAPABILITY = {
    "envelope": "curved_strength",
    "directional": "directional_strength",
    "impenetrable": "impenetrable",
}
_SAMPLES = 2000
"""At how many points of a section to sample a source of pore pressure that states no spacing. It
is a judgement: more would follow a curved pressure more closely, and cost time in every batch."""


def assembled(bare: Model, study: Study) -> Model:
    """The model with the strengths, water, loads and bars that its parts give, and their times."""
    model = _of_one_shape(bare, study)
    times = times_of(model)
    if not times:
        return model
    unfinished = []
    for until, section in _earlier_shapes(model):
        earlier = attrs.evolve(bare, sections=(section,), parts=_placed(bare, model, section))
        unfinished.append((until, _of_one_shape(earlier, study)))
    finished_at = max([times[0], *(until for until, _ in unfinished)])
    means = {**model.means, TIME: finished_at}
    return attrs.evolve(model, means=means, times=times, unfinished=tuple(unfinished))


def _earlier_shapes(model: Model) -> list[tuple[float, Section]]:
    """The sections before the finished one, each with the time until which it stands."""
    shapes = {}
    for name, part in model.parts.items():
        with errors_under(name):
            shapes[name] = list(capability(part, "unfinished"))
    builders = [name for name in shapes if shapes[name]]
    if not builders:
        return []
    if len(builders) > 1:
        fix = "Give lifts for one fill only. Its regions may lie apart."
        raise StudyError(f"{builders[0]} already changes the section's shape", fix, builders[1])
    for name, part in model.parts.items():
        # Such water would be solved from time 0 on each shape, as if that had always stood.
        if capability(part, "times") and capability(part, "role") != "excess":
            problem = f"the water of {name} cannot change in time while the section changes shape"
            raise StudyError(problem, "Make that water steady, or remove the lifts.", builders[0])
    return shapes[builders[0]]


def _placed(bare: Model, finished: Model, section: Section) -> dict[str, object]:
    """The parts, without the lines that lie in soil which an unfinished section still lacks."""
    to_come = set()
    for bar in finished.bars:
        x, y = bar.ends.mean(axis=0)
        if y > section.ground_level(x):
            to_come.add(bar.name)
    soil = shapely.union_all([shapely.Polygon(polygon) for polygon in section.polygons])
    reach = reach_of(section)
    below_ground = soil - shapely.LineString(section.ground).buffer(reach)
    for line in lines_of(finished):
        holder = soil if isinstance(line, BeamLine) else below_ground  # a facing lies on the ground
        held = shapely.LineString(line.points).intersection(holder.buffer(reach / 2))
        if held.length <= 4 * reach:
            to_come.add(line.name)
    return {name: part for name, part in bare.parts.items() if name not in to_come}


def _of_one_shape(bare: Model, study: Study) -> Model:
    water_weight = study.water.unit_weight if study.water else 9.81
    bare = attrs.evolve(bare, water_weight=water_weight, reader=Reader)
    bare = _with_lines(bare, study)  # first, since a bar is fixed to the beam at its head
    features = set(bare.features)
    if len(bare.sections) > 1:
        features.add("regions.z")
    parts: dict[str, object] = {}
    forces: list[Force] = []
    bars = []
    for name, part in bare.parts.items():
        with errors_under(_key_of(name, bare)):
            prepare = capability(part, "prepare")
            if prepare and not isinstance(part, Beam | Joint):
                part = prepare(study, bare, name)
            if isinstance(part, Load):
                for force in _forces_of(part, bare, name):
                    forces.append(force)
                    features.add(capability(part, "feature") or _FEATURE_OF_FORCE[type(force)])
            elif isinstance(part, Reinforcement):
                bars.append(on_its_beam(part.bar(bare, name), bare))
                features.add("reinforcement")
            elif isinstance(part, StrengthModel):
                features.update(_features_of(part))
        if _is_read_later(name, part, bare):
            parts[name] = part
    model = attrs.evolve(
        bare,
        ground_loads=tuple(force for force in forces if isinstance(force, GroundLoad)),
        area_loads=tuple(force for force in forces if isinstance(force, AreaLoad)),
        point_loads=tuple(force for force in forces if isinstance(force, PointLoad)),
        body_loads=tuple(force for force in forces if isinstance(force, BodyLoad)),
        bars=tuple(bars),
        features=frozenset(features),
    )
    return _with_derived(_with_water(model, parts))


def _is_read_later(name: str, part: object, bare: Model) -> bool:
    """Whether a solver or a drawing needs a table. The model already holds all of a terrain."""
    is_a_feature = name in bare.features and name != "terrain"  # as a tension crack is
    return isinstance(part, _KINDS) or is_a_feature or bool(capability(part, "sketch"))


def _with_lines(model: Model, study: Study) -> Model:
    """The model with its beams and its joints, prepared and placed in the soil."""
    lines = {name: part for name, part in model.parts.items() if isinstance(part, Beam | Joint)}
    if not lines:
        return model
    placing = Placing(model.sections[0])
    features = set(model.features)
    for name, part in lines.items():
        with errors_under(name):
            prepare = capability(part, "prepare")
            if prepare:
                lines[name] = part = prepare(study, model, name)
            if isinstance(part, Beam):
                placing.add_beam(part.beam(model, name))
                features.add("beams")
            else:
                placing.add_joint(part.joint(model, name))
                features.add("joints")
    beams, joints = placing.lines()
    parts = {**model.parts, **lines}
    return attrs.evolve(
        model, beams=beams, joints=joints, parts=parts, features=frozenset(features)
    )


def _key_of(name: str, model: Model) -> str:
    """A part's key in the study."""
    holder, _, _ = name.rpartition(".")
    return f"materials.{name}" if holder in model.materials else name


def _forces_of(load: Load, model: Model, name: str) -> Iterator[Force]:
    for force in load.forces(model, name):
        if force.input not in model.means:
            raise StudyError(f"{force.input} is not an input", "Mend the plugin.")
        if model.terrain and isinstance(force, GroundLoad | PointLoad):
            problem = "it is drawn on a section, and [terrain] cannot take it"
            raise StudyError(problem, "Give a surcharge with an area.")
        yield force


def _features_of(strength: StrengthModel) -> Iterator[str]:
    for name, feature in _FEATURE_OF_CAPABILITY.items():
        if capability(strength, name):
            yield feature


def _with_water(model: Model, parts: Mapping[str, object]) -> Model:
    """The model with these parts. A plain water table is set apart, since solvers read it whole."""
    sources = {name: part for name, part in parts.items() if isinstance(part, PorePressure)}
    _check_one_main_source(model, sources)
    water = parts.get("water")
    table = water if isinstance(water, WaterTable) else None
    others = [source for source in sources.values() if source is not table]

    features = set(model.features)
    if table or _has_terrain_water(model):
        features.add("water")
    if others:
        features.add("pore_pressure")
    if any(f"{soil}.ru" in model.means for soil in model.materials):
        features.add("ru")
    spacings = [capability(source, "spacing") or _usual_spacing(model) for source in others]
    return attrs.evolve(
        model,
        water=table,
        kinks=tuple(line for source in others for line in capability(source, "kinks")),
        water_spacing=min(spacings, default=np.inf),
        parts={name: part for name, part in parts.items() if part is not table},
        features=frozenset(features),
    )


def _has_terrain_water(model: Model) -> bool:
    return model.terrain is not None and model.terrain.water is not None


def _check_one_main_source(model: Model, sources: Mapping[str, PorePressure]) -> None:
    of_materials = {f"{soil}.pore_pressure" for soil in model.materials}
    main = [
        name
        for name, source in sources.items()
        if name not in of_materials and capability(source, "role") == "main"
    ]
    if _has_terrain_water(model):
        main.insert(0, "terrain.water")
    if len(main) > 1:
        problem = f"{' and '.join(main)} each give the pore pressure"
        raise StudyError(problem, "Keep only one of them.", main[1])


def _usual_spacing(model: Model) -> float:
    area = sum(shapely.Polygon(polygon).area for polygon in model.sections[0].polygons)
    return (area / _SAMPLES) ** 0.5


def _with_derived(model: Model) -> Model:
    """The model, knowing which properties follow from other inputs, and which of those vary."""
    derived = {
        f"{soil}.unit_weight"
        for soil in model.materials
        if f"{soil}.saturated_unit_weight" in model.means
    }
    spatial = derived | model.spatial
    strengths = {
        name: part for name, part in model.parts.items() if isinstance(part, StrengthModel)
    }
    if strengths:
        # Only the shapes of the strengths are wanted, so no groundwater need be solved for them.
        trial = attrs.evolve(
            model, parts=strengths, features=frozenset(), spatial=frozenset(spatial)
        )
        state = state_in_each_material(trial)
        for name in strengths:
            soil = name.removesuffix(".strength")
            properties = {f"{soil}.cohesion", f"{soil}.tan_phi"}
            derived |= properties
            with errors_under(f"materials.{soil}.strength"):
                if any(state._derived(soil, key).size > 1 for key in ("cohesion", "tan_phi")):
                    spatial |= properties
    return attrs.evolve(model, derived=frozenset(derived), spatial=frozenset(spatial))
