"""A steady SEEP/W analysis as a study's ``[seepage]``."""

from __future__ import annotations

import numpy as np
import shapely

from slipfield import Array
from slipfield_import._draft import Draft, Table, named, text
from slipfield_import._outline import Outline
from slipfield_import._parts import Part, unread
from slipfield_import.geostudio._harmless import TO_SEEPAGE
from slipfield_import.geostudio._project import Analysis
from slipfield_import.geostudio._xml import expression, rows
from slipfield_water.seepage._curves import relative_permeability_at

_MISFIT = 0.15
"""The most by which a fitted kr may differ from the model's, anywhere. A judgement: beyond it the
parent's stored pressures are the better choice, though they cannot follow a change in the study."""


class Unrepresentable(Exception):
    """Why a SEEP/W analysis cannot be represented."""


def seepage(
    parent: Analysis, analysis: Analysis, outline: Outline, draft: Draft
) -> tuple[Table, dict[str, Table]]:
    """The boundary conditions, and the hydraulic keys of each material by its id."""
    if (parent.method, parent.kind) != ("SteadyState", "SEEP/W"):
        raise Unrepresentable(f"it is {text(f'{parent.method} {parent.kind}')}")
    check_same_soils(parent, analysis)
    parent.settings.switch("ComputedPhysics/WaterTransfer")  # any other physics is left unread
    flow = _boundaries(parent, outline) | {"cutoffs": cutoffs(parent)}
    soils = {}
    for key in dict.fromkeys(analysis.assigned("Material").values()):
        soil, function = hydraulic(parent.materials[key], parent)
        curve = _fitted(function, named(parent.materials[key], "the material"))
        soils[key] = soil | {"unsaturated": curve}
    unknown = [text(each) for each in unread(parent.file, TO_SEEPAGE) if not each.empty]
    if unknown:
        raise Unrepresentable(f"it has {'; '.join(unknown)}")
    for key, soil in soils.items():
        if soil["unsaturated"]["type"] != "linear":
            name = named(parent.materials[key], "the material")
            draft.note(
                f"The conductivity of {name} is a van Genuchten curve, fitted to its function."
            )
    return flow, soils


def check_same_soils(parent: Analysis, analysis: Analysis) -> None:
    """Refuse a parent whose section is not the slope's."""
    same_geometry = parent.geometry_number == analysis.geometry_number
    if not same_geometry or parent.assigned("Material") != analysis.assigned("Material"):
        raise Unrepresentable("it has other regions or materials")


def _ends(parent: Analysis, part: str, name: str) -> Array:
    """The ends (2, 2) of the line that something is on."""
    if not part.startswith("Lines-"):
        raise Unrepresentable(f"{name} is on {text(part)}, and not on a line")
    line = parent.geometry.by_id("Lines/Line")[part.removeprefix("Lines-")]
    return parent.corners([line.word("PointID1"), line.word("PointID2")])


def joined(stretches: list[Array]) -> list[Array]:
    """The lines (k, 2) that some stretches make, end to end."""
    merged = shapely.line_merge(shapely.MultiLineString(stretches))
    return [shapely.get_coordinates(line) for line in shapely.get_parts(merged)]


def cutoffs(parent: Analysis) -> list[Array]:
    """Its impervious barriers."""
    barriers = parent.context.children("GeometryUsesWaterIBs/GeometryUsesWaterIB")
    chosen = [each.word("ID") for each in barriers if each.word("Entry") not in ("0", "false")]
    return joined([_ends(parent, part, "a barrier") for part in chosen])


def lines_with_conditions(parent: Analysis, outline: Outline) -> dict[str, tuple[str, Array]]:
    """For each line of the outline that has a condition: that one's id, and the line's ends."""
    conditions = parent.file.by_id("BCs/BC")
    soil = shapely.union_all([shapely.Polygon(ring) for _, ring in outline.pieces])
    edge = soil.boundary.buffer(0.005)
    lines = {}
    for part, identity in parent.assigned("HydraulicBC").items():
        name = named(conditions[identity], "its condition")
        if expression(conditions[identity], "Hydraulic")[0] in ("", "Undefined"):
            continue
        ends = _ends(parent, part, name)
        if edge.covers(shapely.LineString(ends)):
            lines[part] = identity, ends
        elif outline.piece_at(ends.mean(axis=0)) is not None:
            raise Unrepresentable(f"{name} is inside the soil")
    return lines


def _boundaries(parent: Analysis, outline: Outline) -> Table:
    conditions = parent.file.by_id("BCs/BC")
    flow: dict[str, list[Table | Array]] = {"heads": [], "exit_faces": [], "fluxes": []}
    stretches: dict[str, list[Array]] = {}
    for identity, ends in lines_with_conditions(parent, outline).values():
        stretches.setdefault(identity, []).append(ends)
    for identity, pieces in stretches.items():
        for line in joined(pieces):
            _add(flow, conditions[identity], line, parent.units.length)
    return flow


def _add(flow: dict[str, list[Table | Array]], condition: Part, line: Array, metres: float) -> None:
    kind, given = expression(condition, "Hydraulic")
    name = named(condition, "its condition")
    if given.word("Variability", "Constant") != "Constant":
        raise Unrepresentable(f"{name} is a function")
    value, reviewed = given.number("Value") * metres, given.switch("Review")
    if kind == "HydHeadvsTime" and not reviewed:
        flow["heads"].append({"head": value, "line": line})
    elif kind == "HydPressureHead" and np.ptp(line[:, 1]) < 1e-6:
        flow["heads"].append({"head": value + line[0, 1], "line": line})
    elif kind == "HydPressureHead" and not value:
        flow["exit_faces"].append(line)  # unlike SEEP/W's, it lets no water in
    elif kind == "HydUnitFlux" or (kind == "HydTotalFlux" and not value):
        if value:
            flow["fluxes"].append({"inflow": value, "line": line})
        if reviewed:
            flow["exit_faces"].append(line)
    else:
        raise Unrepresentable(f"{name} is {text(kind)}")


def hydraulic(material: Part, parent: Analysis) -> tuple[Table, Array]:
    """A material's permeability, and its table (k, 2) of kr against suction head."""
    own, name = material.child("Hydraulic"), named(material, "the material")
    for key in ("DipAngle", "DipDirection"):
        if own.number(key):
            raise Unrepresentable(f"{name} has {key}")
    ratio = own.number("KYXRatio") or None
    model = material.word("SeepModel")
    if model == "SatOnly" and own.number("KSat"):
        points = np.array([[0, own.number("KSat")]])
    elif model == "SatUnsat" and own.word("KFnNum"):
        functions = parent.file.by_id("Functions/Material/Hydraulic/KFns/KFn")
        points = rows(functions[own.word("KFnNum")])
    else:
        raise Unrepresentable(f"{name} has the hydraulic model {text(model, 'None')}")
    if not len(points):
        raise Unrepresentable(f"the conductivity of {name} is a formula")
    if points[0, 1] <= 0 or points[:, 1].min() < 0:
        raise Unrepresentable(f"the conductivity of {name} is not positive")
    suction = points[:, 0] * parent.units.stress / parent.water_weight
    soil = {"permeability": points[0, 1] * parent.units.length, "permeability_ratio": ratio}
    return soil, np.column_stack([suction, points[:, 1] / points[0, 1]])


def _fitted(function: Array, name: str) -> Table:
    """The curve of kr that is nearest to a table, over the range in which water still flows."""
    from scipy.optimize import least_squares

    suction, share = function.T
    if share.min() > 0.99:
        return {"type": "linear", "kr_min": 1, "suction_head": 1}

    def van_genuchten(log_alpha: float, n: float) -> Array:
        shape = ("alpha", np.exp(log_alpha)), ("n", n)
        return relative_permeability_at("van_genuchten", shape, suction)

    def misfit(parameters: Array) -> Array:
        dry = 1e-4  # below this kr so little flows that its value does not matter
        return np.log((van_genuchten(*parameters) + dry) / (share + dry))

    suction_at_half = max(np.interp(-0.5, -share, suction), 1e-3)
    bounds = [-13, 1.05], [9, 15]
    start = np.clip([np.log(0.3 / suction_at_half), 2], *bounds)
    log_alpha, n = least_squares(misfit, start, bounds=bounds).x
    if abs(van_genuchten(log_alpha, n) - share).max() > _MISFIT:
        raise Unrepresentable(f"the conductivity of {name} follows no van Genuchten curve")
    return {"type": "van_genuchten", "alpha": float(f"{np.exp(log_alpha):.4g}"), "n": round(n, 3)}
