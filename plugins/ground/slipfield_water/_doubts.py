"""Warnings about water that is valid but may well not be meant."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from slipfield import Array, Model, Section, Study
from slipfield_geometry._polygons import relief
from slipfield_water._levels import Line, Profile
from slipfield_water._suction import Suction
from slipfield_water.piezometers._coverage import extrapolations
from slipfield_water.seepage.study._doubts import seepage_doubts

_SLIGHT = 0.05
"""The share of the slope's height below which a pond's depth or fall is a matter of drawing. It is
a judgement: a table that is traced along the face should pass, and a real pond should not."""
_CHECK_COORDINATES = "Check that it has the section's coordinates."


def doubts(study: Study, model: Model) -> Iterator[str]:
    """Warnings about the study's water, at mean values."""
    yield from _of_tables(study, model)
    yield from _of_head_lines(study, model)
    yield from _of_total_stress(study, model)
    has_undrained = any("drawdown_strength" in soil.extras for soil in study.materials.values())
    if "drawdown" in study.extras and not has_undrained:
        yield "No material has a drawdown_strength, so all drain at once and nothing is rapid."
    if "seepage" in model.parts:
        yield from seepage_doubts(model.parts["seepage"])
        yield from _of_a_dry_start(model)
        yield from _of_idle_storage(model)
    if study.water and study.water.pressures:
        yield from extrapolations(np.array([(x, y) for x, y, _ in study.water.pressures]), model)


def _of_total_stress(study: Study, model: Model) -> Iterator[str]:
    """A note of groundwater that is given for soils whose strength does not depend on it."""
    # An earlier stage has no analysis, and its water counts through the stress history.
    if not study.analysis or model.features.isdisjoint({"water", "ru", "pore_pressure"}):
        return
    if not all(_is_frictionless(soil, model) for soil in model.materials):
        return
    if _acts_beyond_strength(study, model):
        return
    yield (
        "No soil has friction, so pore pressure does not change the strength. That is right for an "
        "undrained analysis. For the long term, give c′ and φ′."
    )


def _acts_beyond_strength(study: Study, model: Model) -> bool:
    """Whether the water is there for its weight, for a joint's friction, or for the flow itself."""
    if model.features & {"saturated_unit_weight", "joints"} or "seepage" in model.parts:
        return True
    section = model.sections[0]
    return any(_has_pond(points, section) for _, points, _ in _tables(study, model))


def _has_pond(points: Array, section: Section) -> bool:
    """Whether a table, carried on to the section's sides, is anywhere well above the ground."""
    x = _stations(points, section, extend=True)
    depth = np.interp(x, *points.T) - section.ground_level(x)
    return bool(np.any(depth > _SLIGHT * relief(section)))


def _is_frictionless(soil: str, model: Model) -> bool:
    """Whether a soil is given a friction of zero, everywhere and for certain."""
    names = {f"{soil}.friction_angle", f"{soil}.tan_phi"}
    if f"{soil}.strength" in model.parts or names & (model.random | model.spatial):
        return False
    return all(model.means.get(name, 0) == 0 for name in names)


def _of_a_dry_start(model: Model) -> Iterator[str]:
    """A warning if a storm finds the suction of still water, which is more than real ground has."""
    domain = model.parts["seepage"].domain
    rain = [each for each in domain.boundaries if each.kind == "rain"]
    has_suction = any(isinstance(part, Suction) for part in model.parts.values())
    if not (rain and domain.times and has_suction):
        return
    starts_still = domain.start.kind == "head" if domain.start else rain[0].value == 0
    if starts_still:
        yield (
            "The rain starts on soil with the suction of still water, which is drier than real "
            "ground and overstates FS. Start from steady flow under the season's mean rain, as the "
            "first value of seepage.rain."
        )


def _of_idle_storage(model: Model) -> Iterator[str]:
    """A note of the keys for stored water that this flow does not read.

    They are not refused, since another case of the same study may need them.
    """
    domain = model.parts["seepage"].domain
    if not domain.times:
        keys = ["specific_storage", "drainable_porosity"]
        why = "The seepage has no times and so is steady"
    elif domain.confined:
        keys = ["drainable_porosity"]
        why = "The flow is confined and so no soil drains"
    else:
        return
    idle = [key for key in keys if any(f"{soil}.{key}" in model.means for soil in model.materials)]
    if idle:
        yield f"{why}. It makes no use of {' or '.join(idle)}."


def _of_tables(study: Study, model: Model) -> Iterator[str]:
    """Warnings about the water table, and about the one after a drawdown."""
    section = model.sections[0]
    extend = not study.water or study.water.extend
    in_section = []
    for key, points, may_be_low in _tables(study, model):
        missed = _how_it_misses(points, section, extend, may_be_low)
        if missed:
            yield f"{key} {missed} {_CHECK_COORDINATES}"
            continue
        in_section.append(points)
        yield from (f"{key} {oddity}" for oddity in _odd_ponds(points, section, extend))
    if len(in_section) == 2:
        left, _, right, _ = section.bounds
        x = np.linspace(left, right, 201)
        before, after = (np.interp(x, *points.T) for points in in_section)
        if (after >= before).all():
            yield "drawdown.table is nowhere below water.table, which is the level before."


def _tables(study: Study, model: Model) -> Iterator[tuple[str, Array, bool]]:
    """Each table's key, its points (k, 2), and whether it may rightly lie below the section."""
    if study.water and study.water.table:
        profile = Profile.of(study.water.table, model.means, "water.table")
        offset = np.array([0, model.means["water.offset"]])
        may_rise = bool(profile.moving) or "water.offset" in model.random
        yield "water.table", profile.points + offset, may_rise
    if "drawdown" in study.extras:
        profile = Profile.of(study.extras["drawdown"].table, model.means, "drawdown.table")
        yield "drawdown.table", profile.points, True


def _of_head_lines(study: Study, model: Model) -> Iterator[str]:
    lines: dict[str, Line] = study.extras.get("head_lines", {})
    for name, line in lines.items():
        key = f"head_lines.{name}"
        profile = Profile.of(line, model.means, key)
        may_rise = bool(profile.moving)
        missed = _how_it_misses(profile.points, model.sections[0], True, may_rise)
        if missed:
            yield f"{key} {missed} {_CHECK_COORDINATES}"


def _how_it_misses(points: Array, section: Section, extend: bool, may_be_low: bool) -> str:
    """The end of a sentence if a line lies beside the section or below it, and else nothing."""
    left, _, right, _ = section.bounds
    first, last = points[[0, -1], 0]
    is_beside = last <= left or first >= right
    runs_level = extend and not np.ptp(points[:, 1])  # then it does not matter where it is given
    if is_beside and not runs_level:
        acts = "only the level of its nearer end acts" if extend else "it gives no pressure"
        return (
            f"runs from x = {first:g} to {last:g}, outside the section's {left:g} to {right:g}, "
            f"so {acts}."
        )
    x = np.clip(np.append(points[:, 0], section.base[:, 0]), left, right)
    is_below = (np.interp(x, *points.T) < np.interp(x, *section.base.T)).all()
    if is_below and not may_be_low:
        return "lies wholly below the section, so it gives no pressure."
    return ""


def _odd_ponds(points: Array, section: Section, extend: bool) -> Iterator[str]:
    """What is odd about the water that a table puts above the ground."""
    x = _stations(points, section, extend)
    level = np.interp(x, *points.T)
    ground = section.ground_level(x)
    depth = level - ground
    slight = _SLIGHT * relief(section)

    deep = np.flatnonzero(depth > slight)
    ponds = np.split(deep, np.flatnonzero(np.diff(deep) > 1) + 1)
    sloping = [pond for pond in ponds if len(pond) and np.ptp(level[pond]) > slight]
    if sloping:
        pond = sloping[0]
        start, end = x[pond[[0, -1]]].round(2) + 0.0
        yield (
            f"makes a sloping pond: it is above the ground from x = {start:g} to "
            f"{end:g}, and falls {np.ptp(level[pond]):.3g} m there. All water above the ground "
            "loads it. Keep the table on the ground, or give an artesian head as a head line."
        )

    _, _, _, top = section.bounds
    over_crest = depth[ground >= top - 1e-3 * slight]
    if section.height and len(over_crest) and over_crest.min() > slight:
        yield (
            f"drowns the crest, under {over_crest.min():.3g} m of water. Unless the slope is "
            "submerged, check the table's levels: they are y coordinates, not depths."
        )


def _stations(points: Array, section: Section, extend: bool) -> Array:
    """Rising x where a table acts: a few between each corner of it or the ground and the next."""
    left, _, right, _ = section.bounds
    if not extend:
        left, right = np.clip(points[[0, -1], 0], left, right)
    corners = np.unique(np.clip(np.append(points[:, 0], section.ground[:, 0]), left, right))
    shares = np.linspace(1e-6, 1 - 1e-6, 9)  # short of the corners, where either may step
    return (corners[:-1, None] + np.diff(corners)[:, None] * shares).ravel()
