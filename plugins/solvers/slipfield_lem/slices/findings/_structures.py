"""What a result says of the beams and the joints: how each is taken, and what the slices miss."""

from __future__ import annotations

import math
from collections.abc import Iterator

import attrs
import numpy as np
import shapely

import slipfield_lem._warnings as warn
from slipfield import Json, Model
from slipfield_ground._lines import reach_of
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._options import SliceOptions
from slipfield_lem.slices._side import Outcome
from slipfield_lem.slices.section._ground import Ground
from slipfield_lem.slices.section._joints import pieces_of
from slipfield_lem.slices.section._members import role_of

# These are judgements of what an engineer would want to be told of.
_GOVERNS = 0.98  # of the FS on arcs
_RIVAL = 1.5  # times that FS: a slip on a joint of random strength may then still govern pf
_NOTABLE = 0.05  # of a slip's length, on a joint
_STEP = math.sin(math.radians(70))  # steeper than any active wedge
_RELIED_ON = 0.1  # of a slip's whole strength
_BRIDGE = 0.5  # of the shorter of two joints: the longest gap that is taken for a bridge
_TOPPLES = 45.0  # degrees: the least dip into a face, and the least angle of that face


@attrs.frozen(kw_only=True)
class AlongJoints(SliceOptions):
    """The non-circular search with which an analysis of arcs is compared."""

    by: int

    @classmethod
    def like(cls, options: SliceOptions) -> AlongJoints:
        """Within the same limits, and by Spencer's method unless they ask for Janbu's."""
        names = attrs.fields_dict(SliceOptions).keys() - {"circle", "composite"}
        method = options.method if options.method >= r.JANBU else r.SPENCER
        return cls(by=method, **{name: getattr(options, name) for name in names})

    @property
    def method(self) -> int:
        """The kernels' number for the method."""
        return self.by

    @property
    def noncircular(self) -> bool:
        """It takes surfaces of any shape."""
        return True


def beam_roles(model: Model) -> dict[str, Json]:
    """How each beam is taken, by its name."""
    return {beam.name: role_of(model, beam) for beam in model.beams}


def structure_warnings(model: Model) -> Iterator[str]:
    """Those that hold for every realisation."""
    roles = beam_roles(model)
    for role, text in warn.BEAM_ROLES.items():
        names = [name for name in roles if roles[name] == role]
        if names:
            yield text.format(names=", ".join(names))
    if model.joints and _may_topple(model):
        yield warn.TOPPLING
    bridges = list(_bridges(model))
    if bridges:
        gap, first, second = min(bridges)
        yield warn.STEPPED.format(gap=gap, first=first, second=second)


def _bridges(model: Model) -> Iterator[tuple[float, str, str]]:
    """Each short gap from a joint's buried end to another joint: its length, and their names.

    A path across it may be too strong in shear to be critical, so no search would show it.
    """
    section, reach = model.section, reach_of(model.section)
    outline = shapely.union_all([shapely.Polygon(each) for each in section.polygons]).boundary
    lines = np.array([shapely.LineString(joint.points) for joint in model.joints])
    for own, joint in zip(lines, model.joints, strict=True):
        for end in shapely.points(joint.points[[0, -1]]):
            gaps = shapely.distance(end, lines)
            if outline.dwithin(end, reach) or np.count_nonzero(gaps <= reach) > 1:
                continue
            is_short = gaps < _BRIDGE * np.minimum(shapely.length(lines), own.length)
            for other in np.flatnonzero(is_short & ~shapely.dwithin(own, lines, reach)):
                yield float(gaps[other]), joint.name, model.joints[other].name


def hangs_on_bridge(outcome: Outcome) -> bool:
    """Whether a slip along a joint owes much of its strength to the cohesion of a step.

    A step opens as the block slides. It is all but upright, or is steeper than a joint below it and
    has another above.
    """
    if not outcome.fs[0] < math.inf:
        return False
    rows = outcome.slices
    rows = rows[rows[:, r.WIDTH] > 0]
    on_joint = rows[:, r.JOINT] > 0
    if not on_joint.any():
        return False
    first, last = np.flatnonzero(on_joint)[[0, -1]]
    step = rows[:, r.SIN] > _STEP
    step[first:last] |= rows[first:last, r.SIN] > rows[last, r.SIN] + 0.01
    strength = rows[:, r.BOND] + rows[:, r.DOWN] * rows[:, r.COS] * rows[:, r.FRICTION]
    return bool(rows[step & ~on_joint, r.BOND].sum() > _RELIED_ON * strength.sum())


def _may_topple(model: Model) -> bool:
    """Whether a joint dips steeply into a steep face, or stands upright behind it."""
    joints, _ = pieces_of(model)
    run, rise = (joints[:, 1] - joints[:, 0]).T
    steep = np.degrees(np.arctan2(np.abs(rise), np.abs(run))) > _TOPPLES
    ground_run, ground_rise = np.diff(model.section.ground, axis=0).T
    faces = np.degrees(np.arctan2(np.abs(ground_rise), ground_run)) > _TOPPLES
    ways = np.unique(-np.sign(ground_rise[faces]))
    return any((steep & (way * run * rise >= 0)).any() for way in ways)


def joints_followed(outcome: Outcome, ground: Ground) -> list[dict[str, Json]]:
    """Each joint that the surface takes its strength from, and for how many metres."""
    assert ground.joints is not None
    rows = outcome.slices
    rows = rows[rows[:, r.JOINT] > 0]
    owners = ground.joints.owners[rows[:, r.JOINT].astype(int) - 1]
    lengths = np.bincount(owners, rows[:, r.WIDTH] / rows[:, r.COS], len(ground.model.joints))
    return [
        {"name": joint.name, "label": joint.label, "sliding": float(length)}
        for joint, length in zip(ground.model.joints, lengths, strict=True)
        if length > outcome.side.terrain.near_joint
    ]


def missed_by_arcs(ground: Ground, outcomes: list[Outcome], on_arcs: float) -> Iterator[str]:
    """A warning if the weakest of some slips along joints matters beside the FS on arcs."""
    for outcome in sorted(outcomes, key=lambda each: each.fs[0]):
        fs = float(outcome.fs[0])
        if not fs < math.inf:
            return
        rows, record, state = outcome.slices, outcome.cases.record[0], outcome.cases.state[0]
        followed = joints_followed(outcome, ground)
        on_joints = sum(float(each["sliding"]) for each in followed)
        at_joint = record[r.CRACK_DEPTH] > 0 and state[r.CRACK] == 0
        if on_joints < _NOTABLE * (rows[:, r.WIDTH] / rows[:, r.COS]).sum() and not at_joint:
            continue
        names = [str(each["name"]) for each in followed]
        said = ", ".join(names) or "an upright joint"
        prefixes = tuple(f"{name}." for name in names)
        if not fs >= _GOVERNS * on_arcs:
            yield warn.JOINT_GOVERNS.format(names=said, fs=fs)
        elif fs < _RIVAL * on_arcs and any(n.startswith(prefixes) for n in ground.model.random):
            yield warn.JOINT_MAY_GOVERN.format(names=said, fs=fs)
        return
