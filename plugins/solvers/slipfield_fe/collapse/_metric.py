"""The moduli D in whose norm splitting measures stress. They are not the soil's stiffness.

Any moduli give the same FS in the end, so these are judgements that only set how soon it is
reached, and how soon a small mechanism is noticed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slipfield import Array, Batch, Model
from slipfield_fe.bars._bars import Bars
from slipfield_fe.bars._beams import MOMENT, Beams
from slipfield_fe.bars._members import Members
from slipfield_fe.collapse._cases import Cases
from slipfield_fe.mesh._element_mesh import ElementMesh
from slipfield_fe.stiffness._system import LineModuli
from slipfield_fe.strength._soil import Soil
from slipfield_ground import Probe

_STIFFEST = 1000  # k where there is no friction: as incompressible as float32 allows
_BUOYED = 3  # about the most that still water divides the weight of soil by
_STEEP = 3  # tan φ from which the tip of a curved envelope acts as a cut-off
_UNREACHED = 10  # times the shear strength: a tensile strength that will not matter
_CRACKING = 2  # the greatest k under a cut-off, whose cone is as wide as it is long
_WEAKEST = 0.02  # of the greatest strength: weaker soil is no softer, to keep K well conditioned
_SOONER = 3  # a bar reaches its limit at this many times less strain than the soil around it
# These were chosen on thirteen slopes with walls, facings, bedding and toppling blocks. With
# less for a gap, F crept up to its end; with much more, it could settle before it had come down.
_CLOSING = 6  # a joint's modulus across it, over that along it
_GAP_IN_SOIL, _GAP_IN_ROCK = 6.0, 20.0
_BENDING = 0.2  # a beam's bending modulus, over G times the cube of the width that it stands for


class Metric(NamedTuple):
    """The moduli of the elements (m,), and of the bars, the beams and the joints."""

    unit: float
    """A typical stress, in kPa."""
    bulk: Array
    shear: Array
    lines: LineModuli
    is_blocky: bool
    """Whether the joints mostly lie in rock that is too strong to yield."""

    @property
    def sparing(self) -> float:
        """Times a joint's strength: what a gap is taken to spare, which raises the penalty."""
        return _GAP_IN_ROCK if self.is_blocky else _GAP_IN_SOIL


def metric_of(model: Model, mesh: ElementMesh, members: Members, mean: Cases) -> Metric:
    """The moduli that suit the mean slope.

    The shear modulus goes with the square of the mean strength, which lets a shallow mechanism
    compete with a deep one. Among triangles it also goes with their size, or a ditch would count
    for nothing beside a hill.
    """
    left, _, right, _ = model.sections[0].bounds
    plan_area = (right - left) * mesh.length
    unit = float(np.abs(mean.forces).sum() / plan_area) or 1.0
    strength, in_joints = _typical_strengths(mean, _typical_pressure(model, mesh, unit))

    # Rock is no stiffer than soil that is strong enough never to yield.
    never_yields = _never_yielding(strength, in_joints, unit)
    beside_joints = strength[mean.joints.elements]
    is_blocky = (beside_joints > never_yields).sum() > beside_joints.size / 2
    strength = np.minimum(strength, never_yields)
    strongest = strength.max() or 1.0
    by_size = _softening_by_size(mesh)
    shear = np.maximum(strength / strongest, _WEAKEST) ** 2 * by_size

    # A joint stands for a layer of soil that is as strong as it is, and one element thick.
    beside = mean.joints.elements[:, 0]
    in_joints = np.clip(in_joints, _WEAKEST * strongest, strongest)
    thickness = np.sqrt(mesh.cells.sizes[beside].prod(axis=1))
    slip = (in_joints / strongest) ** 2 * by_size[beside] / thickness
    of_joints = np.column_stack([_CLOSING * slip, slip, in_joints / unit])

    of_members = _of_members(members, mean.limits[0], mesh, strength + 1e-3 * unit, shear)
    of_members[:, 1] /= unit
    lines = LineModuli(members, of_members, of_joints)
    bulk = _bulk_ratio(mean.soil, strength) * shear
    return Metric(unit, bulk, shear, lines, bool(is_blocky))


def _typical_strengths(mean: Cases, pressure: Array) -> tuple[Array, Array]:
    """The strength of the elements (m,) and of the joints (j,), under a pressure (m,)."""
    soil, joints = mean.soil, mean.joints
    in_soil = soil.cohesion[0] + pressure * soil.tan_phi[0]
    across_joints = pressure[joints.elements].mean(axis=1)
    in_joints = joints.cohesion[0] + across_joints * joints.tan_phi[0]
    return in_soil, np.nan_to_num(in_joints)


def _never_yielding(in_soil: Array, in_joints: Array, unit: float) -> float:
    """A strength that is well above both the typical stress and that of the weakest ground."""
    weak = float(np.quantile(in_soil, 0.02))
    if len(in_joints):
        weak = min(weak, float(np.median(in_joints)))
    return max(2 * unit, 10 * weak)


def _softening_by_size(mesh: ElementMesh) -> Array:
    """Each triangle's or wedge's size (m,) over that of the largest, and 1 in a regular grid."""
    if mesh.node_counts.max() not in (6, 15):
        return np.ones(len(mesh.elements))
    area = mesh.cells.sizes[:, :2].prod(axis=1)
    return np.sqrt(area / area.max())


def _of_members(
    members: Members, limits: Array, mesh: ElementMesh, strength: Array, shear: Array
) -> Array:
    """The modulus and the typical force (b, 2) at each point. A bar needs no typical force."""
    of_bars = _of_bars(members.bars, limits[~members.of_beams], mesh, strength, shear)
    of_beams = _of_beams(members.beams, limits[members.of_beams], strength, shear)
    return np.vstack([np.outer(of_bars, [1, 0]), of_beams])


def _of_bars(bars: Bars, limits: Array, mesh: ElementMesh, strength: Array, shear: Array) -> Array:
    """The moduli (b,) of the bars. Each stands for the width of soil that is as strong as it is."""
    elements = bars.points.elements
    capacities = np.zeros(bars.owners.max(initial=0) + 1)
    np.maximum.at(capacities, bars.owners, limits)
    sizes = mesh.cells.sizes[elements, 1]
    widths = np.clip(capacities[bars.owners] / strength[elements], 0.01 * sizes, 100 * sizes)
    return _SOONER * shear[elements] * widths


def _of_beams(beams: Beams, limits: Array, strength: Array, shear: Array) -> Array:
    """The moduli of the beams, and their typical forces (b, 2). They too stand for a width of soil.

    Soil can load a beam only over its length, so one that is unlimited is no wider than that.
    """
    owners, lengths, elements = beams.owners, beams.points.lengths, beams.points.elements

    def mean_along(values: Array) -> Array:
        return (np.bincount(owners, values * lengths) / np.bincount(owners, lengths))[owners]

    bends = beams.actions == MOMENT
    spans = np.bincount(owners, lengths * bends)[owners] + beams.arms
    around = mean_along(strength[elements])
    widths = limits / around
    widths = np.where(bends, np.sqrt(widths * beams.arms), widths)
    widths = np.clip(widths, 0.01 * beams.arms, spans)
    sections = np.where(bends, _BENDING * widths**3 / beams.arms**2, widths)
    forces = around * np.where(bends, widths**2 / beams.arms, widths)
    return np.column_stack([_SOONER * mean_along(shear[elements]) * sections, forces])


def _typical_pressure(model: Model, mesh: ElementMesh, unit: float) -> Array:
    """About the effective stress (m,) in each element, from the soil above it, in kPa."""
    _, bottom, _, top = model.sections[0].bounds
    at = Probe(model, mesh.cells).at(Batch.at_means(model, mesh.cells))
    least = 0.1 * unit * np.abs(at.depth) / (top - bottom)  # for soil that weighs nothing
    overburden = np.maximum(at.overburden[0], least)
    # Sand that the water all but lifts is weak, however deep it lies.
    return np.fmin(overburden, _BUOYED * at.effective_stress[0] + 1e-3 * unit)


def _bulk_ratio(soil: Soil, strength: Array) -> Array:
    """The ratio k (m,) of bulk to shear modulus that makes the reduced cone as wide as long."""
    tan_phi = soil.tan_phi[0]
    ratio = 1 / (0.6 * tan_phi**2 / (1 + tan_phi**2) + 1 / _STIFFEST)
    if soil.lines is None:
        return ratio
    tension, _, steepest = soil.lines[0, :, :3].T
    has_cut_off = tension < _UNREACHED * np.maximum(strength, soil.cohesion[0])
    cracks = has_cut_off | (steepest > _STEEP)
    return np.where(cracks, np.minimum(ratio, _CRACKING), ratio)
