"""A transient SEEP/W analysis as a study's ``[seepage]``, if its stored pressures bear that out.

Much of it can only be approached: a spline by straight pieces, a water content function by van
Genuchten's, and one set of conditions before time 0 by another. So the flow is solved, and is taken
only if it gives the pressures that the file stores.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import shapely

from slipfield import Array, Problem, StudyError, load
from slipfield_import._draft import Draft, Table, named, text, tidy
from slipfield_import._outline import Outline
from slipfield_import._parts import Part
from slipfield_import.geostudio._project import Analysis
from slipfield_import.geostudio._results import Results
from slipfield_import.geostudio._seepage import (
    Unrepresentable,
    check_same_soils,
    cutoffs,
    hydraulic,
    joined,
    lines_with_conditions,
)
from slipfield_import.geostudio._xml import expression, rows
from slipfield_water.seepage._curves import relative_permeability_at

# The stored pressure heads must be met to within the sum of these two, as a root mean square. They
# are judgements, which leave room for the coarse steps that SEEP/W is often given.
_OF_THE_CHANGE = 0.1
_OF_THE_HEIGHT = 0.005
_DEEPEST_SUCTION = 5.0
"""In m. Beyond it, suctions are not compared."""
_SATURATED_TO = 100.0
"""The suction head, in m, down to which a soil that is always saturated still gives up water."""


class _Condition(NamedTuple):
    """What a boundary does in one analysis."""

    kind: str
    """``head``, ``pressure_head`` or ``inflow``. A closed line or an exit face has no inflow."""
    points: Array
    """Its value against time (k, 2)."""
    seeps: bool


_CLOSED = _Condition("inflow", np.zeros((1, 2)), seeps=False)


def step_times(parent: Analysis) -> dict[int, float]:
    """The time in s of each step that is saved, by its number."""
    steps = parent.settings.children("TimeIncrements/TimeSteps/TimeStep")
    saved = {
        number: step.number("ElapsedTime")
        for number, step in enumerate(steps, 1)
        if step.switch("Save") and step.word("ElapsedTime")
    }
    return {0: 0.0, **saved}


def transient_seepage(
    parent: Analysis, analysis: Analysis, outline: Outline, results: Results, draft: Draft
) -> tuple[Table, dict[str, Table]]:
    """The boundary conditions and times, and the hydraulic keys of each material by its id."""
    times = step_times(parent)
    found = {step: results.pressures_of(parent, step) for step in times}
    stored = {times[step]: nodes for step, nodes in found.items() if nodes is not None}
    if not any(stored):
        raise Unrepresentable("it is Transient SEEP/W with no results to check a new solve by")
    if parent.settings.number("TimeIncrements/Start"):
        raise Unrepresentable("it carries on from another transient analysis")
    check_same_soils(parent, analysis)
    steady, initial = _start(parent, analysis)
    flow = _boundaries(parent, steady, outline)
    flow |= {"cutoffs": cutoffs(parent), "initial": initial, "times": list(times.values())[1:]}
    keys = dict.fromkeys(analysis.assigned("Material").values())
    soils = {key: _soil(parent.materials[key], parent) for key in keys}
    misfit = _misfit(flow, soils, outline, stored, parent.water_weight)
    draft.note(
        "The transient flow is solved again, with van Genuchten curves fitted to the model's "
        "functions and straight lines between the points of its boundary functions. At the "
        f"{len(stored)} stored time steps, the pressure heads differ by up to {misfit:.2g} m "
        "(root mean square)."
    )
    return flow, soils


def _start(parent: Analysis, analysis: Analysis) -> tuple[Analysis | None, Table | None]:
    """The steady analysis that the flow starts from, or else its level of still water."""
    option = parent.water.word("InitialInputInfo/Option", "Parent")
    identity = parent.settings.word("ParentID")
    if option == "Parent" and identity in parent.file.by_id("Analyses/Analysis"):
        steady = Analysis(parent.file, identity)
        if (steady.kind, steady.method) == ("SEEP/W", "SteadyState"):
            check_same_soils(steady, analysis)
            return steady, None
    if option == "InitialPiezoSurface":
        surfaces = parent.water.children("InitialPiezometricSurfaces/InitialPiezometricSurface")
        levels = [
            parent.place(point)[1] for each in surfaces for point in each.children("Points/Pt")
        ]
        if levels and np.ptp(levels) < 1e-3:
            return None, {"head": levels[0]}
    raise Unrepresentable("it starts neither from steady flow nor from a level water table")


def _boundaries(parent: Analysis, steady: Analysis | None, outline: Outline) -> Table:
    """Each line's conditions from time 0, after those of any steady analysis."""
    later = lines_with_conditions(parent, outline)
    earlier = lines_with_conditions(steady, outline) if steady else later
    stretches: dict[tuple[str, str], list[Array]] = {}
    for part, (_, ends) in (earlier | later).items():
        first, second = (lines[part][0] if part in lines else "" for lines in (earlier, later))
        stretches.setdefault((first, second), []).append(ends)
    flow: dict[str, list[Table | Array]] = {"heads": [], "exit_faces": [], "fluxes": []}
    for identities, pieces in stretches.items():
        for line in joined(pieces):
            before, after = (_condition(parent, identity, line) for identity in identities)
            kind, value = _through_time_zero(before, after, line)
            if kind != "inflow":
                flow["heads"].append({kind: value, "line": line})
                continue
            if value != 0:
                flow["fluxes"].append({kind: value, "line": line})
            if before.seeps or after.seeps:
                flow["exit_faces"].append(line)
    return flow


def _condition(parent: Analysis, identity: str, line: Array) -> _Condition:
    if not identity:
        return _CLOSED
    condition = parent.file.by_id("BCs/BC")[identity]
    name = named(condition, "its condition")
    kind, given = expression(condition, "Hydraulic")
    variability = given.word("Variability", "Constant")
    points = np.array([[0, given.number("Value")]])
    if variability == "Function":
        functions = parent.file.by_id("Functions/Boundary/Hydraulic/BoundFns/BoundFn")
        number = given.word(f"{kind}FnNum")
        points = _series(functions[number]) if number in functions else points[:0]
    if variability not in ("Constant", "Function") or not len(points):
        raise Unrepresentable(f"{name} follows no table of times")
    points = points * [1, parent.units.length]
    seeps = given.switch("Review")
    if kind == "HydHeadvsTime":
        return _Condition("head", points, seeps)
    if kind == "HydPressureHead" and np.ptp(line[:, 1]) < 1e-6 and points[:, 1].max() > 0:
        return _Condition("head", points + np.array([0, line[0, 1]]), seeps)  # it is a pond
    if kind == "HydPressureHead":
        return _Condition("pressure_head", points, seeps)
    if kind == "HydUnitFlux" or (kind == "HydTotalFlux" and not points[:, 1].any()):
        return _Condition("inflow", points, seeps)
    raise Unrepresentable(f"{name} is {text(kind)}")


def _series(function: Part) -> Array:
    """A boundary function's points (k, 2). A step function holds each value until the next."""
    points = rows(function)
    if function.word("Function").startswith("Step"):
        return np.column_stack([np.repeat(points[:, 0], 2)[1:], np.repeat(points[:, 1], 2)[:-1]])
    return points


def _through_time_zero(
    before: _Condition, after: _Condition, line: Array
) -> tuple[str, float | Table]:
    """The one key that stands for two conditions in turn, and its value."""
    if before.kind != after.kind:
        before, after = _as_head(before, line), _as_head(after, line)
    first = before.points[0, 1]
    if len(after.points) == 1 and after.points[0, 1] == first:
        return after.kind, first
    steps = first != after.points[0, 1]
    return after.kind, {"series": after.points, "before": first if steps else None}


def _as_head(condition: _Condition, line: Array) -> _Condition:
    """Where water neither enters nor stands, a head at the line's foot makes it an exit face."""
    if condition.kind == "head":
        return condition
    if condition.points[:, 1].any():
        raise Unrepresentable("a line changes its kind of condition at time 0")
    return _Condition("head", np.array([[0, line[:, 1].min()]]), seeps=True)


def _soil(material: Part, parent: Analysis) -> Table:
    own, name = material.child("Hydraulic"), named(material, "the material")
    soil, function = hydraulic(material, parent)
    per_metre = parent.water_weight / parent.units.stress
    if material.word("SeepModel") == "SatOnly":
        storage = own.number("Beta") * per_metre
        curve = {"type": "linear", "kr_min": 1, "suction_head": _SATURATED_TO}
        porosity = min(storage * _SATURATED_TO, 1)
    else:
        contents = parent.file.by_id("Functions/Material/Hydraulic/VolWCFns/VolWCFn")
        number = own.word("VolWCFnNum")
        if number not in contents or len(rows(contents[number])) < 4:
            raise Unrepresentable(f"the water content of {name} is not a table")
        if not all(0 <= content <= 1 for _, content in rows(contents[number])):
            raise Unrepresentable(f"the water content of {name} is not between 0 and 1")
        storage = expression(contents[number], "Function")[1].number("Beta") * per_metre
        curve, porosity = _fitted(rows(contents[number]) / np.array([per_metre, 1.0]), function)
    return soil | {
        "unsaturated": curve,
        "specific_storage": storage,
        "drainable_porosity": porosity,
    }


def _fitted(contents: Array, kr: Array) -> tuple[Table, float]:
    """Van Genuchten's curve and the drainable porosity, from two tables against suction head.

    α and n are fitted to the water content, and then Mualem's exponent to kr.
    """
    from scipy.optimize import least_squares

    suction, drained = np.maximum(contents[:, 0], 0), contents[0, 1] - contents[:, 1]

    def of_water(parameters: Array) -> Array:
        log_alpha, n, porosity = parameters
        return porosity * (1 - (1 + (np.exp(log_alpha) * suction) ** n) ** (1 / n - 1)) - drained

    half = max(np.interp(drained.max() / 2, drained, suction), 1e-3)
    bounds = [-13, 1.05, 0], [9, 15, 1]
    start = np.clip([np.log(1 / half), 2, np.clip(drained.max(), 1e-3, 0.99)], *bounds)
    log_alpha, n, porosity = least_squares(of_water, start, bounds=bounds).x
    shape = ("alpha", float(f"{np.exp(log_alpha):.4g}")), ("n", round(n, 3))

    def of_kr(exponent: Array) -> Array:
        fitted = relative_permeability_at("van_genuchten", (*shape, ("l", exponent[0])), kr[:, 0])
        return np.log((fitted + 1e-4) / (kr[:, 1] + 1e-4))

    (exponent,) = least_squares(of_kr, [0.5], bounds=(-1.9, 20)).x
    return {"type": "van_genuchten", **dict(shape), "l": round(exponent, 2)}, round(porosity, 4)


def _misfit(
    flow: Table,
    soils: Mapping[str, Table],
    outline: Outline,
    stored: Mapping[float, Array],
    water_weight: float,
) -> float:
    """The greatest root mean square difference from the stored pressure heads, if it is small."""
    any_soil = {"unit_weight": 20, "cohesion": 0, "friction_angle": 30}
    regions = [
        {"material": f"m{key.partition(' ')[0]}", "polygon": ring} for key, ring in outline.pieces
    ]
    used = {region["material"] for region in regions}
    materials = {f"m{key}": any_soil | soil for key, soil in soils.items() if f"m{key}" in used}
    tables = {"regions": regions, "materials": materials, "seepage": flow}
    try:
        problem = Problem(load(tidy({**tables, "analysis": [{"solver": "seepage"}]})))
    except StudyError as error:
        raise Unrepresentable(f"its flow would not be valid ({error.problem})") from None
    solved = problem.model.parts["seepage"].flow
    soil = shapely.Polygon(solved.domain.outline).buffer(0.01)

    def pressure_heads(time: float, places: Array) -> Array:
        heads = solved.mean.heads[abs(solved.mean.instants - time).argmin()]
        ours = solved.network.mesh.interpolation(places) @ heads - places[:, 1]
        return np.maximum(ours, -_DEEPEST_SUCTION)

    misfits, changes = [], []
    for time, every_node in stored.items():
        nodes = every_node[shapely.intersects_xy(soil, *every_node[:, :2].T)]
        theirs = np.maximum(nodes[:, 2] / water_weight, -_DEEPEST_SUCTION)
        misfits.append(np.sqrt(np.mean((theirs - pressure_heads(time, nodes[:, :2])) ** 2)))
        changes.append(np.sqrt(np.mean((theirs - pressure_heads(0, nodes[:, :2])) ** 2)))
    misfit = float(np.max(misfits))
    if not misfit <= _OF_THE_CHANGE * max(changes) + _OF_THE_HEIGHT * solved.network.y.max():
        raise Unrepresentable(
            f"a new solve of its flow differs from them by {misfit:.2g} m of head"
        )
    return misfit
