"""The joints' part in an iteration of splitting.

A point of contact has a normal stress σ, tension positive, and a shear stress τ. They are allowed
if |τ| + σ tan φ ≤ c and σ ≤ t. Distance is measured in the norm σ² / kn + τ² / ks.

A joint that slips opens by ``dilation`` times tan φ. That is 1 for associated flow, or else 0.
"""

from __future__ import annotations

from typing import NamedTuple

from slipfield import Array
from slipfield_fe.stiffness._continuum import Faces, Stress, combine, read, write
from slipfield_fe.strength._mohr_coulomb import TINY
from slipfield_kernels._lanes import (
    Lanes,
    Variable,
    absolute,
    accumulate,
    if_greater,
    item,
    load,
    loop,
    maximum,
    minimum,
)


class Tractions(NamedTuple):
    """The lanes of one worker, at those points."""

    strengths: Array
    """c, tan φ and t."""
    z: Array
    trial: Array
    dilation: float
    sparing: float
    """What the typical strength is multiplied by."""


def _allowed(faces: Faces, lanes: Tractions, point: Lanes, z: Stress, inverse: Lanes) -> Stress:
    """The allowed (σ, τ) that is closest to z, with the strength times ``inverse``."""
    cohesion, friction, tension = (part * inverse for part in read(3, lanes.strengths, point))
    stiffness_ratio = item(faces.moduli, 3 * point) / item(faces.moduli, 3 * point + 1)  # kn / ks
    push = friction * lanes.dilation * stiffness_ratio
    normal, shear = z
    size = absolute(shear)
    slip = maximum(0, size + normal * friction - cohesion) / (1 + push * friction)
    apex = cohesion / (friction + TINY)
    normal = minimum(minimum(tension, apex), normal - push * slip)
    size = maximum(0, minimum(size, cohesion - normal * friction))
    return normal, if_greater(shear, 0, size, 0 - size)


def _elastic_stress(faces: Faces, point: Lanes, v: Array) -> Stress:
    """kn times the opening in v, and ks times the slip."""
    near_x, near_y, far_x, far_y = (load(v, item(faces.unknowns, 4 * point + i)) for i in range(4))
    x, y = far_x - near_x, far_y - near_y
    normal_x, normal_y = item(faces.normals, 2 * point), item(faces.normals, 2 * point + 1)
    opening, slip = x * normal_x + y * normal_y, y * normal_x - x * normal_y
    return opening * item(faces.moduli, 3 * point), slip * item(faces.moduli, 3 * point + 1)


def reflect_joints(
    faces: Faces, lanes: Tractions, v: Array, inverse: Lanes, gain: Lanes, kept: Lanes
) -> None:
    """Subtract the forces of s - g n from v, and leave s + ``kept`` n in z."""
    for point in loop(0, faces.weights.shape[0]):
        z = read(2, lanes.z, point)
        s = _allowed(faces, lanes, point, z, inverse)
        n = combine(z, 1, s, -1)
        trial = combine(n, 0 - gain, s, 1)
        write(combine(n, kept, s, 1), lanes.z, point)
        write(trial, lanes.trial, point)

        normal, shear = (part * item(faces.weights, point) for part in trial)
        normal_x, normal_y = item(faces.normals, 2 * point), item(faces.normals, 2 * point + 1)
        x, y = normal * normal_x - shear * normal_y, normal * normal_y + shear * normal_x
        for i, force in enumerate((x, y, 0 - x, 0 - y)):
            accumulate(v, item(faces.unknowns, 4 * point + i), force)


def _flow(
    faces: Faces, lanes: Tractions, point: Lanes, z: Stress, inverse: Lanes
) -> tuple[Stress, Lanes, Lanes, Lanes]:
    """A point's allowed stress, its slip, its gap beyond dilation, and its part of ‖n‖²."""
    s = _allowed(faces, lanes, point, z, inverse)
    normal, shear = z[0] - s[0], absolute(z[1] - s[1])
    weight = item(faces.weights, point)
    opening = normal * (weight / item(faces.moduli, 3 * point))
    slip = shear * (weight / item(faces.moduli, 3 * point + 1))
    friction = load(lanes.strengths, 3 * point + 1) * inverse
    gap = maximum(0, opening - slip * friction * lanes.dilation)
    return s, slip, gap, normal * opening + shear * slip


def update_joints(
    faces: Faces, lanes: Tractions, v: Array, inverse: Lanes, relaxation: float
) -> tuple[Variable, Variable, Variable]:
    """Add the stress of the movement in v to z. Returns ‖n‖², the dissipation, and what is spared.

    The last is what a gap or a smooth face would have dissipated at the typical strength. No F
    stops either from moving.
    """
    squared, dissipation, spared = Variable(), Variable(), Variable()
    for point in loop(0, faces.weights.shape[0]):
        z = combine(_elastic_stress(faces, point, v), relaxation, read(2, lanes.z, point), 1)
        write(z, lanes.z, point)
        (normal, shear), slip, gap, distance = _flow(faces, lanes, point, z, inverse)
        squared.add(distance)
        work = slip * absolute(shear) + gap * maximum(0, normal)
        dissipation.add(work)
        typical = item(faces.moduli, 3 * point + 2) * lanes.sparing
        spared.add(maximum(0, (slip + gap) * inverse * typical - work))
    return squared, dissipation, spared


def joint_excess(faces: Faces, lanes: Tractions, v: Array, inverse: Lanes) -> Variable:
    """How far the latest equilibrium stresses lie outside the strength."""
    excess = Variable()
    for point in loop(0, faces.weights.shape[0]):
        stress = combine(_elastic_stress(faces, point, v), 1, read(2, lanes.trial, point), 1)
        normal, shear = combine(stress, 1, _allowed(faces, lanes, point, stress, inverse), -1)
        excess.add(normal * normal + shear * shear)
    return excess


def measure_joints(faces: Faces, lanes: Tractions, inverse: Lanes, sliding: Array) -> None:
    """Fill each point's rows of ``sliding`` with the members of :class:`Sliding`."""
    for point in loop(0, faces.weights.shape[0]):
        (normal, shear), slip, gap, _ = _flow(faces, lanes, point, read(2, lanes.z, point), inverse)
        write((slip, gap, 0 - normal, absolute(shear)), sliding, point)
