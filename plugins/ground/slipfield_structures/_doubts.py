"""What may well not be meant in a study's beams and joints."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from slipfield import Array, JointLine, Model, Study
from slipfield_ground._lines import beam_at, reach_of
from slipfield_structures._beam import PlasticBeam

_NOTABLE_LOSS = 0.01
"""The share of a beam's length that may stick out without a warning."""
_NARROW_BRIDGE = 0.01
"""Of a joint's length. It is a judgement: a shorter gap is more often a slip than a rock bridge."""
_NEAR_BEAM = 0.5
"""In m, about the thickest facing. A bar's head as near to a beam as this was meant to be on it."""
_SAMPLES = 20
"""The points along a joint at which its soils are looked for."""


def doubts(study: Study, model: Model) -> Iterator[str]:
    """Sentences on the beams and the joints of a model."""
    yield from _trimmed_beams(study, model)
    yield from _loose_bars(model)
    yield from _narrow_bridges(model)
    yield from _strong_joints(model)
    if "seepage" in model.parts and any(_is_buried(beam.points, model) for beam in model.beams):
        yield (
            "Seepage passes through beams as if they were not there. To make a wall a cut-off, "
            "draw a thin region of low permeability along it."
        )


def _trimmed_beams(study: Study, model: Model) -> Iterator[str]:
    for given, placed in zip(study.beams, model.beams, strict=True):
        if not isinstance(given, PlasticBeam):
            continue
        whole = shapely.LineString(given.line).length
        lost = whole - shapely.LineString(placed.points).length
        if lost > _NOTABLE_LOSS * whole:
            yield (
                f"{placed.name}: {lost:.3g} m of it lies outside the soil and is left out, with "
                "any water that presses on that part."
            )


def _loose_bars(model: Model) -> Iterator[str]:
    walls = [shapely.LineString(beam.points) for beam in model.beams]
    loose = []
    for bar in model.bars:
        head = bar.ends[0]
        is_near = any(wall.distance(shapely.Point(head)) <= _NEAR_BEAM for wall in walls)
        if is_near and beam_at(model, head) is None:
            loose.append(bar.name)
    if loose:
        yield (
            f"{_some(loose)}: the head is near a beam but not on it, so it is not fixed to it. "
            "Move it onto the beam's line if it should be."
        )


def _narrow_bridges(model: Model) -> Iterator[str]:
    """A joint that stops just short leaves a bridge, which in strong rock holds the whole block."""
    if not model.joints:
        return
    section = model.sections[0]
    lines = np.array([shapely.LineString(joint.points) for joint in model.joints])
    names = ["the ground", *(joint.name for joint in model.joints)]
    targets = np.array([shapely.LineString(section.ground), *lines])
    for index, joint in enumerate(model.joints):
        for x, y in joint.points[[0, -1]]:
            gaps = shapely.distance(shapely.Point(x, y), targets)
            gaps[1 + index] = np.inf
            nearest = int(gaps.argmin())
            if reach_of(section) < gaps[nearest] < _NARROW_BRIDGE * lines[index].length:
                yield (
                    f"{joint.name} ends {gaps[nearest]:.2g} m short of {names[nearest]}, at "
                    f"({x:g}, {y:g}), so the soil between them must shear. Extend it if they meet."
                )


def _strong_joints(model: Model) -> Iterator[str]:
    strong = [joint.name for joint in model.joints if _is_stronger(joint, model)]
    if strong:
        yield (
            f"{_some(strong)}: its cohesion and its friction are no less than the soil's at the "
            "mean values, so it is no plane of weakness."
        )


def _is_stronger(joint: JointLine, model: Model) -> bool:
    """Whether a Mohr-Coulomb joint is at least as strong as each such soil that it runs in."""
    means = model.means
    line = shapely.LineString(joint.points)
    shares = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    places = shapely.get_coordinates(shapely.line_interpolate_point(line, shares, normalized=True))
    materials = np.unique(model.sections[0].material_at(places))
    soils = [model.materials[each] for each in materials if each >= 0]
    return bool(soils) and all(
        means.get(f"{joint.name}.{key}", -np.inf) >= means.get(f"{soil}.{key}", np.inf)
        for soil in soils
        for key in ("cohesion", "friction_angle")
    )


def _some(names: list[str]) -> str:
    first, *others = names
    return f"{first} and {len(others)} more" if others else first


def _is_buried(points: Array, model: Model) -> bool:
    section = model.sections[0]
    surface = shapely.LineString(section.ground).buffer(reach_of(section))
    return not surface.covers(shapely.LineString(points))
