"""What water does to the soil skeleton: pore pressure within it, and ponds on its surface."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from slipfield import Array, Batch, Model, State
from slipfield._types import Mask
from slipfield_fe.loading._faces import face_points
from slipfield_fe.mesh._element_mesh import ElementMesh, stretches
from slipfield_fe.mesh._elements import Quadrature, side_shape
from slipfield_ground import Probe

_UPLIFT = (
    "Somewhere the pore pressure exceeds the weight of the soil above, so that soil floats or "
    "heaves unless its strength or a load holds it down. Check the water and the unit weights."
)
_UPLIFT_LEFT_OUT = (
    "The pore pressure exceeds the weight of the soil above, so that soil floats or heaves. FS is "
    "against sliding alone, with no effective stress there, so check heave and piping separately."
)

_OFF_THE_FACE = 1e-7  # of the section's width, so that a point is in front of a vertical face
_BEHIND_A_FACE = 1e-4  # of the way from a joint to the centre of the element beside it
_POINTS_A_SIDE = 8  # more than a pond's even pressure needs, since a shore may lie anywhere


class Heave(NamedTuple):
    """A stretch of ground that the water lifts."""

    left: float
    right: float
    fs: float
    """The least ratio in it of the weight above to the pore pressure."""


class Water:
    """The forces ∫ u ∇N dV - ∫ p n N dS of pore pressure u and of the pressure p of a pond.

    u is taken at the integration points, where strength is checked, and may jump between them.
    The water in a joint pushes its faces apart, with the greater of the pressures behind them.
    """

    def __init__(self, model: Model, points: Quadrature, *, lifting: bool) -> None:
        mesh = points.mesh
        self._points = points
        self._pore_pressure = _pore_pressure if lifting else _short_of_lifting
        self.warning = _UPLIFT if lifting else _UPLIFT_LEFT_OUT
        """For a realisation in which the water lifts any soil."""
        materials = mesh.cells.materials[points.elements]
        self._pores = Probe(model, mesh.cells, points.positions, materials)
        self._from_pores = [
            points.to_nodes(points.gradients[..., axis]) for axis in range(mesh.dimension)
        ]
        """For each axis, the nodal forces (p, q) of a unit pressure at each point."""
        places, self._from_ponds = face_points(mesh) if model.terrain else _ground_points(mesh)
        self._surface = Probe(model, mesh.cells, places)
        behind = mesh.contacts.elements.T.ravel()
        places, self._from_joints = _joint_points(mesh)
        self._faces = Probe(model, mesh.cells, places, mesh.cells.materials[behind])
        self._has_joints = len(places) > 0

    def forces(self, batch: Batch) -> Iterator[tuple[int, Array]]:
        """Axes, each with nodal forces (n or 1, p) along it."""
        in_pores = self._pore_pressure(self._pores.at(batch))
        on_ground = _pond_pressure(self._surface.at(batch))
        sources = [(in_pores, self._from_pores), (on_ground, self._from_ponds)]
        if self._has_joints:
            sources.append((np.maximum(*self._behind_faces(batch)), self._from_joints))
        for pressure, matrices in sources:
            columns = np.ascontiguousarray(pressure.T)
            for axis, matrix in enumerate(matrices):
                yield axis, (matrix @ columns).T

    def differentiate(self, batch: Batch, motion: Array, found: dict[str, Array]) -> None:
        """Add the derivatives of the work done on ``motion`` (n, p, d) to ``found``."""

        def work_of_unit_pressure(matrices: list[sp.csr_array]) -> Array:
            by_axis = [motion[..., axis] @ matrix for axis, matrix in enumerate(matrices)]
            return np.sum(by_axis, axis=0)

        in_pores = work_of_unit_pressure(self._from_pores)
        on_ground = work_of_unit_pressure(self._from_ponds)
        self._pores.differentiate(batch, lambda at: in_pores * self._pore_pressure(at), found)
        self._surface.differentiate(batch, lambda at: on_ground * _pond_pressure(at), found)
        if self._has_joints:
            near, far = self._behind_faces(batch)
            in_joints = work_of_unit_pressure(self._from_joints)
            by_face = np.hstack([in_joints * (near >= far), in_joints * (near < far)])
            self._faces.differentiate(batch, lambda at: by_face * self._pore_pressure(at), found)

    def _behind_faces(self, batch: Batch) -> list[Array]:
        """The pore pressure (n or 1, j) just behind each of the two faces of the joints."""
        return np.split(self._pore_pressure(self._faces.at(batch)), 2, axis=1)

    def uplift(self, batch: Batch) -> Array:
        """By how much (n or 1, q) the pore pressure exceeds the vertical stress at each point."""
        return _uplift(self._pores.at(batch))

    def lifts(self, batch: Batch) -> Mask:
        """Whether (n,) any soil floats or heaves."""
        return np.broadcast_to((self.uplift(batch) > 0).any(axis=1), batch.size)

    def heave(self, batch: Batch) -> list[Heave]:
        """Each stretch of ground that the water lifts in a batch of one, from left to right."""
        at = self._pores.at(batch)
        lifted = _uplift(at)[0] > 0
        if not lifted.any():
            return []
        ratios = at.total_stress[0, lifted] / at.pore_pressure[0, lifted]
        shapes = self._points.mesh.shapes
        x = shapes.points[shapes.elements[self._points.elements[lifted]], 0]
        return [
            Heave(float(x[own].min()), float(x[own].max()), float(ratios[own].min()))
            for own in stretches(x)
        ]


def _ground_points(mesh: ElementMesh) -> tuple[Array, list[sp.csr_array]]:
    """Points (g, d) on the ground, and the x and y forces (p, g) of a unit pressure at each."""
    local, weights = np.polynomial.legendre.leggauss(_POINTS_A_SIDE)
    local, weights = np.tile(local, len(mesh.ground)), np.tile(weights, len(mesh.ground))
    sides = np.repeat(mesh.ground, _POINTS_A_SIDE, axis=0)
    nodes = mesh.nodes[sides]
    spans = nodes[:, 1] - nodes[:, 0]
    run, rise = spans[:, 0], spans[:, 1]

    places = nodes[:, 0] + spans * (1 + local[:, None]) / 2
    places[:, 2:] = nodes[:, :, 2:].mean(axis=1)
    is_vertical = run == 0
    places[:, 0] -= np.sign(rise) * is_vertical * _OFF_THE_FACE * np.ptp(mesh.nodes[:, 0])

    shape = side_shape(mesh, sides, local)
    entries = sides.ravel(), np.repeat(np.arange(len(places)), sides.shape[1])
    matrices = []
    for inward in (rise, -run):
        forces = shape * (inward * weights / 2)[:, None]
        matrices.append(sp.csr_array((forces.ravel(), entries), (len(mesh.nodes), len(places))))
    return places, matrices


def _joint_points(mesh: ElementMesh) -> tuple[Array, list[sp.csr_array]]:
    """Points (2 j, d) behind the first faces of the joints and then behind the second, and the x
    and y forces (p, j) of a unit pressure at each point of contact."""
    contacts = mesh.contacts
    on_faces = np.tile(mesh.nodes[contacts.nodes[:, 0]], (2, 1))
    centres = mesh.cells.centres[contacts.elements.T.ravel()]
    places = on_faces + _BEHIND_A_FACE * (centres - on_faces)

    point, face = np.nonzero(contacts.nodes >= 0)
    apart = np.where(face, 1, -1) * contacts.lengths[point]
    entries, shape = (contacts.nodes[point, face], point), (len(mesh.nodes), len(contacts.nodes))
    pushes = [apart * contacts.normals[point, axis] for axis in (0, 1)]
    return places, [sp.csr_array((forces, entries), shape) for forces in pushes]


def _pore_pressure(at: State) -> Array:
    """Without suction, which acts through the strength."""
    return np.maximum(at.pore_pressure, 0)


def _uplift(at: State) -> Array:
    excess = at.pore_pressure - 1.000001 * at.total_stress  # under a pond the two can be equal
    if not (excess > 0).any():
        return excess
    # A load that raises the pore pressure also bears on the soil.
    return excess * (at.effective_stress == 0)


def _short_of_lifting(at: State) -> Array:
    """Water that has lifted the soil above it escapes, which leaves that soil weightless."""
    return np.where(_uplift(at) > 0, at.total_stress, _pore_pressure(at))


def _pond_pressure(at: State) -> Array:
    """A point on a vertical face lies above the ground at its foot, where the pond is given."""
    if at.model.terrain and at.model.terrain.water is None:
        return at.pond  # zero, though a flat face may lie below the surveyed ground
    return np.maximum(at.pond + at.model.water_weight * at.depth, 0)
