"""The checks of strength models, pore pressures, loads and reinforcement.

Each is tried on a slope 5 m high at 45°, whose ground runs from (0, 7.5) through (6, 7.5) and
(11, 2.5) to (16, 2.5), above a base at y = 0.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from slipfield import (
    Array,
    Bar,
    Batch,
    BodyLoad,
    GroundLoad,
    Json,
    Load,
    Model,
    PointLoad,
    PorePressure,
    Reinforcement,
    Response,
    State,
    StrengthModel,
    capability,
)
from slipfield_ground import Probe
from slipfield_testing._known import SOIL
from slipfield_testing._placed import PlacedPart, Reading
from slipfield_testing._rules import check_options_object, require, require_shape, shapes_checked

_Force = GroundLoad | PointLoad | BodyLoad

_NORMALS = np.array([0.0, 1, 5, 20, 80, 300])[:, None, None]  # kPa
_ANGLES = np.array([-80.0, -30, 0, 45, 70])[:, None, None]  # degrees
_NEAR = 1e-6  # m


def check_strength(strength: StrengthModel, **tables: Json) -> None:
    """Check shapes, signs, independence from the batch, and that every input is followed.

    An ``envelope`` must not fall as the normal stress rises, and a ``directional`` strength must
    repeat after 180°.

    Parameters
    ----------
    strength
        An options object that follows :class:`~slipfield.StrengthModel`.
    **tables
        Tables that replace those of the known study, such as ``water`` or ``variables``.
    """
    check_options_object(strength, StrengthModel)

    def place(part: object) -> dict[str, Json]:
        return {"materials": {"soil": {"unit_weight": SOIL["unit_weight"], "strength": part}}}

    with shapes_checked("shear_strength"):
        placed = PlacedPart(strength, "soil.strength", place, tables)
    readers = {
        "shear_strength": _read_line,
        "envelope": _read_envelope,
        "directional": _read_directional,
    }
    for method, read in readers.items():
        if hasattr(placed.prepared, method):
            _check_at_points(placed, read, method)


def _read_line(at: State) -> Array:
    found = np.array(np.broadcast_arrays(*at.strength()))
    require(np.isfinite(found).all(), "c and tan φ must be finite")
    require((found >= 0).all(), "c and tan φ must not be negative")
    return found


def _read_envelope(at: State) -> Array:
    found = at.envelope(_NORMALS)
    require(found.shape[:-2] == (len(_NORMALS),), "envelope must keep normal's leading axes")
    require((np.isfinite(found) & (found >= 0)).all(), "envelope must be finite, and 0 or more")
    require((np.diff(found, axis=0) >= -1e-9).all(), "envelope must not fall as normal rises")
    return found


def _read_directional(at: State) -> Array:
    found = np.array(np.broadcast_arrays(*at.strength(_ANGLES)))
    turned = np.array(np.broadcast_arrays(*at.strength(_ANGLES + 180)))
    require(np.allclose(found, turned), "directional must repeat after 180°")
    require((found >= 0).all(), "directional must not be negative")
    return found


def check_pore_pressure(source: PorePressure, **tables: Json) -> None:
    """Check shapes, independence from the batch, that every input is followed, and ``kinks``.

    Parameters
    ----------
    source
        An options object that follows :class:`~slipfield.PorePressure`.
    **tables
        Tables that replace those of the known study, such as ``materials`` or ``variables``.
    """
    check_options_object(source, PorePressure)
    role = capability(source, "role")
    require(role in ("main", "excess", "stage"), 'role must be "main", "excess" or "stage"')
    placed = PlacedPart(source, "pore_pressure", lambda part: {"pore_pressure": part}, tables)
    for line in capability(placed.prepared, "kinks"):
        in_order = np.shape(line)[1:] == (2,) and (np.diff(np.asarray(line)[:, 0]) >= 0).all()
        require(in_order, "kinks must be lines (k, 2) that run from left to right")
    spacing = capability(placed.prepared, "spacing")
    require(spacing is None or spacing > 0, "spacing must be greater than 0")

    def pressures(at: State) -> Array:
        found = np.array(np.broadcast_arrays(at.pore_pressure, at.pond))
        require(np.isfinite(found).all(), "the pressure must be finite on an ordinary slope")
        return found

    # A later stage's water, such as a drawdown, is read only when it is asked for by name.
    stage = "pore_pressure" if role == "stage" else None
    _check_at_points(placed, pressures, "water_pressure", water=stage)
    reader = placed.means.probe
    if reader and capability(placed.prepared, "findings"):
        response = reader.with_findings(placed.means, Response(fs=np.ones(1)))
        declared = set(capability(placed.prepared, "outputs"))
        require(declared <= set(response.outputs), "findings must hold each name in outputs")


def check_load(load: Load, **tables: Json) -> None:
    """Check that each force lies on the section and is in proportion to its input.

    The slope's ground runs from (0, 7.5) through (6, 7.5) and (11, 2.5) to (16, 2.5).

    Parameters
    ----------
    load
        An options object that follows :class:`~slipfield.Load`.
    **tables
        Tables that replace those of the known study, such as ``slope``.
    """
    check_options_object(load, Load)
    placed = PlacedPart(load, "loads.0", lambda part: {"loads": [part]}, tables)
    model = placed.model
    require(_forces(model), "forces must give at least one force")
    for force in _forces(model):
        if isinstance(force, GroundLoad):
            _check_ground_load(force, model)
        elif isinstance(force, PointLoad):
            require_shape(force.point, (2,), "a point load's point")
            require_shape(force.force, (2,), "a point load's force")
            require(_in_soil(model, shapely.Point(force.point)), "a point load must be on the soil")

    def read(model: Model, batch: Batch) -> Array:
        columns = []
        for force in _forces(model):
            place, size = _place_and_size(force)
            require(np.isfinite(size).all(), "each force must be finite")
            columns += [np.tile(place, (batch.size, 1)), np.outer(batch.scalar(force.input), size)]
        return np.hstack(columns)

    placed.check(read, "forces")


def _check_ground_load(force: GroundLoad, model: Model) -> None:
    require_shape(force.ends, (2, 2), "a ground load's ends")
    require_shape(force.traction, (2, 2), "a ground load's traction")
    ground = shapely.LineString(model.section.ground)
    on_the_ground = ground.buffer(_NEAR).covers(shapely.LineString(force.ends))
    start, end = shapely.line_locate_point(ground, shapely.points(force.ends))
    rule = "a ground load must lie on one straight piece of ground, in its order"
    require(on_the_ground and start < end, rule)


def check_reinforcement(reinforcement: Reinforcement, **tables: Json) -> None:
    """Check that the bar lies in the soil, and that its limits are sound and follow every input.

    The slope's ground runs from (0, 7.5) through (6, 7.5) and (11, 2.5) to (16, 2.5).

    Parameters
    ----------
    reinforcement
        An options object that follows :class:`~slipfield.Reinforcement`.
    **tables
        Tables that replace those of the known study, such as ``slope`` or ``materials``.
    """
    check_options_object(reinforcement, Reinforcement)
    name = "reinforcement.0"
    placed = PlacedPart(reinforcement, name, lambda part: {"reinforcement": [part]}, tables)
    (bar,) = placed.model.bars
    require(
        isinstance(bar, Bar) and bar.name == name, "bar must give a Bar with the name it is given"
    )
    require_shape(bar.ends, (2, 2), "the bar's ends")
    line = shapely.LineString(bar.ends)
    require(line.length > 0 and _in_soil(placed.model, line), "the bar must lie in the soil")

    def read(model: Model, batch: Batch) -> Array:
        head, tail = model.bars[0].ends
        points = np.linspace(head, tail, 11)
        shape = (batch.size, len(points))
        with shapes_checked("limits"):
            limits = Probe(model, batch.cells, points).at(batch).limits(name)
            require(limits, "limits must give at least one limit")
            found = np.array([np.broadcast_to(limit, shape) for limit in limits.values()])
        require((found >= 0).all(), "a limit must not be negative or NaN")
        require(np.isfinite(found.min(axis=0)).all(), "the least limit must be finite")
        return np.hstack([*found, np.tile([*head, *tail], (batch.size, 1))])

    placed.check(read, "limits")


def _check_at_points(
    placed: PlacedPart, values: Callable[[State], Array], what: str, water: str | None = None
) -> None:
    """``values`` (..., n or 1, p) at a point must not depend on which others a solver names."""

    def reading(points: slice) -> Reading:
        def read(model: Model, batch: Batch) -> Array:
            at = Probe(model, batch.cells, batch.cells.centres[points], water=water).at(batch)
            with shapes_checked(what):
                found = values(at)
                found = np.broadcast_to(found, (*found.shape[:-2], batch.size, len(at.points)))
            return np.moveaxis(found, (-2, -1), (0, 1)).reshape(batch.size, -1)

        return read

    placed.check(reading(slice(None)), what)
    some = slice(None, 4, -3)  # fewer points, in another order
    among_all = reading(slice(None))(placed.model, placed.means).reshape(len(placed.cells), -1)
    alone = reading(some)(placed.model, placed.means)
    require(
        np.allclose(among_all[some].ravel(), alone),
        f"{what} must give a point the same value whatever the other points are",
    )


def _forces(model: Model) -> list[_Force]:
    return [*model.ground_loads, *model.point_loads, *model.body_loads]


def _place_and_size(force: _Force) -> tuple[Array, Array]:
    if isinstance(force, GroundLoad):
        return force.ends.ravel(), force.traction.ravel()
    if isinstance(force, PointLoad):
        return force.point, force.force
    return np.zeros(0), np.array([force.outward, force.downward])


def _in_soil(model: Model, shape: shapely.Geometry) -> bool:
    soil = shapely.union_all([shapely.Polygon(polygon) for polygon in model.section.polygons])
    return bool(soil.buffer(_NEAR).covers(shape))
