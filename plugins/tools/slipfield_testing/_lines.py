"""The checks of beams and joints, on the same slope as the other parts of the ground."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from slipfield import Array, Batch, Beam, BeamLine, Joint, JointLine, Json, Model, State
from slipfield_ground import Probe
from slipfield_testing._placed import PlacedPart
from slipfield_testing._rules import check_options_object, require, shapes_checked

_STATIONS = np.linspace(0.05, 0.95, 10)  # as shares of a line's length


def check_beam(beam: Beam, **tables: Json) -> None:
    """Check that its capacities are sound, are the same in any order, and follow every input.

    The slope's ground runs from (0, 7.5) through (6, 7.5) and (11, 2.5) to (16, 2.5).

    Parameters
    ----------
    beam
        An options object that follows :class:`~slipfield.Beam`.
    **tables
        Tables that replace those of the known study, such as ``slope`` or ``materials``.
    """
    check_options_object(beam, Beam)
    name = "beams.0"
    placed = PlacedPart(beam, name, lambda part: {"beams": [part]}, tables)
    (line,) = placed.model.beams
    is_named = isinstance(line, BeamLine) and line.name == name
    require(is_named, "beam must give a BeamLine with the name it is given")

    def capacities(at: State) -> list[Array]:
        try:
            return list(at.capacities(name).values())
        except KeyError as error:
            raise AssertionError(f"capacities must use known names: {error}") from error

    def read(model: Model, batch: Batch) -> Array:
        found = _along(model.beams[0].points, model, batch, capacities, "capacities")
        require((found >= 0).all(), "a capacity must not be negative or NaN")
        return np.where(np.isinf(found), -1, found)

    placed.check(read, "capacities")


def check_joint(joint: Joint, **tables: Json) -> None:
    """Check that its strength is sound, is the same in any order, and follows every input.

    The slope's ground runs from (0, 7.5) through (6, 7.5) and (11, 2.5) to (16, 2.5).

    Parameters
    ----------
    joint
        An options object that follows :class:`~slipfield.Joint`.
    **tables
        Tables that replace those of the known study, such as ``slope`` or ``materials``.
    """
    check_options_object(joint, Joint)
    name = "joints.0"
    placed = PlacedPart(joint, name, lambda part: {"joints": [part]}, tables)
    (line,) = placed.model.joints
    is_named = isinstance(line, JointLine) and line.name == name
    require(is_named, "joint must give a JointLine with the name it is given")

    def strength(at: State) -> list[Array]:
        return list(at.joint_strength(name))

    def read(model: Model, batch: Batch) -> Array:
        found = _along(model.joints[0].points, model, batch, strength, "joint_strength")
        is_sound = np.isfinite(found).all() and (found >= 0).all()
        require(is_sound, "joint_strength must be finite and not negative")
        return found

    placed.check(read, "joint_strength")


def _along(
    corners: Array, model: Model, batch: Batch, values: Callable[[State], list[Array]], what: str
) -> Array:
    """Some values at points along a line, side by side (n, k), with the line's own corners."""
    line = shapely.LineString(corners)
    points = shapely.get_coordinates(line.interpolate(_STATIONS, normalized=True))

    def at_points(chosen: Array) -> Array:
        with shapes_checked(what):
            found = values(Probe(model, batch.cells, chosen).at(batch))
            return np.array([np.broadcast_to(each, (batch.size, len(chosen))) for each in found])

    in_order, backwards = at_points(points), at_points(points[::-1])
    require(
        np.allclose(in_order, backwards[..., ::-1], equal_nan=True),
        f"{what} must give a point the same value whatever the other points are",
    )
    return np.hstack([*in_order, np.tile(np.abs(corners).ravel(), (batch.size, 1))])
