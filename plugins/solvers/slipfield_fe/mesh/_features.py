"""The banks, ditches, benches, loads and steps in the water at which a small slide could form."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np
import shapely

from slipfield import Array, Batch, Cells, Model
from slipfield._types import Mask
from slipfield_ground._lines import lines_of
from slipfield_meshing._wireframe import pieces_of

# These are judgements. Each weighs a slide that might be missed against the elements that it costs.
_MOST_FACES = 150
_SAFE = 5.0  # a small face is passed over if a low estimate of its FS is above this
_STEEP = 0.3  # rise over run: a steeper face is never passed over, unless it is low
_LOW = 0.02  # of the slope's height
_STEEPER = 1.2  # times the angle of a face: a part of it that is steeper is a face of its own
_SMALLEST = 1e-5  # of the section's width: a lower face is rounding
_WATER_STEP = 0.2  # of the slope's height: about the least drop in a water line that is graded to
_BEND = 0.1  # of a beam's or a joint's length: a corner that stands out less is not graded to
# Of a face's height: where its soil is read. A strength that grows with stress is nil on the
# ground, which may be level with the foot.
_BELOW_FOOT = 1e-3
_SPRINGS_IN_A_FACE = 200  # a spring reaches this many times less far, each way, than its face


@attrs.frozen(eq=False)
class Features:
    """Straight lines, each about as long as the slide that it could cause."""

    ends: Array
    """In the user's coordinates (k, 2, 2)."""
    warnings: list[str]
    """Of any faces that are left out."""

    @classmethod
    def of(cls, model: Model, lowest: float = 0.0) -> Features:
        """The model's features, but for faces that are no higher than ``lowest``, in m."""
        faces, warnings = _weak_faces(model, lowest)
        return cls(np.vstack([faces, *_loaded_strips(model), *_water_steps(model)]), warnings)

    def with_lines(self, model: Model) -> Features:
        """These features, the model's beams and joints, and the bridges beyond the joints' tips."""
        lines = [_chords(each.points) for each in lines_of(model)]
        return attrs.evolve(self, ends=np.vstack([self.ends, *lines, *_bridges(model)]))

    @property
    def lengths(self) -> Array:
        """Of each feature (k,), in m."""
        return np.linalg.norm(self.ends[:, 1] - self.ends[:, 0], axis=1)

    def scale_at(self, points: Array) -> Array:
        """The size (p,) of the smallest slide that a feature could cause at each point (p, 2)."""
        scale = np.full(len(points), np.inf)
        for (start, end), length in zip(self.ends, self.lengths, strict=True):
            along = np.clip((points - start) @ (end - start) / length**2, 0, 1)
            distance = np.linalg.norm(points - start - along[:, None] * (end - start), axis=1)
            scale = np.minimum(scale, np.maximum(length, distance))
        return scale


def water_lines(model: Model) -> list[Array]:
    """The lines (k, 2) at which the mean pore pressure may bend, run on to the section's ends."""
    left, _, right, _ = model.sections[0].bounds
    lines = [*model.kinks]
    if model.water is not None:
        lines.append(model.water.points + np.array([0, model.means["water.offset"]]))
    spanning = []
    for line in lines:
        x, y = line.T
        first, last = (left, np.interp(left, x, y)), (right, np.interp(right, x, y))
        spanning.append(np.vstack([first, line[(x > left) & (x < right)], last]))
    return spanning


def _weak_faces(model: Model, lowest: float) -> tuple[Array, list[str]]:
    """The faces and springs (k, 2, 2) that might slip, and a warning if there are too many."""
    section = model.sections[0]
    left, _, right, _ = section.bounds
    faces = _faces(section.ground, max(_SMALLEST * (right - left), lowest))
    faces = np.vstack([faces, _springs(model, Features(faces, []))])
    faces = faces[np.ptp(faces[..., 1], axis=1) > lowest]

    run, rise = _run_and_rise(faces)
    low_fs = _low_estimates(model, faces)
    # The estimate knows nothing of deep weak layers, so no steep face of any height relies on it.
    low_fs[rise > np.maximum(_STEEP * run, _LOW * section.height)] = 0
    weakest_first = np.lexsort((-rise, low_fs))
    weak = weakest_first[: np.count_nonzero(low_fs < _SAFE)]
    kept, rest = weak[:_MOST_FACES], weak[_MOST_FACES:]
    warnings = []
    if len(rest):
        warnings.append(
            f"The ground has {len(weak):,} faces that could slip by themselves, and the mesh "
            f"is made finer at {_MOST_FACES}. The rest, up to {rise[rest].max():.3g} m high, may "
            "be less safe than they seem. Give a min_depth, or analyse the section in parts."
        )
    return faces[kept], warnings


def _loaded_strips(model: Model) -> Iterator[Array]:
    """Each load on the ground, from its first point to its last (1, 2, 2)."""
    for name in dict.fromkeys(load.input for load in model.ground_loads):
        ends = np.vstack([load.ends for load in model.ground_loads if load.input == name])
        yield ends[None, [0, -1]]


def _chords(line: Array) -> Array:
    """The main straight pieces (k, 2, 2) of a line."""
    shape = shapely.LineString(line)
    return pieces_of(shapely.get_coordinates(shape.simplify(_BEND * shape.length)))


def _bridges(model: Model) -> Iterator[Array]:
    """The shortest way (1, 2, 2) from each buried tip of a joint to the ground or another joint."""
    section = model.sections[0]
    left, _, right, _ = section.bounds
    outline = shapely.LinearRing(np.vstack([section.base, section.ground[::-1]]))
    lines = [shapely.LineString(joint.points) for joint in model.joints]
    for index, joint in enumerate(model.joints):
        others = np.array([outline, *lines[:index], *lines[index + 1 :]])
        for tip in shapely.points(joint.points[[0, -1]]):
            gaps = shapely.distance(tip, others)
            if _SMALLEST * (right - left) < gaps.min() < lines[index].length:
                bridge = shapely.shortest_line(tip, others[gaps.argmin()])
                yield shapely.get_coordinates(bridge)[None]


def _water_steps(model: Model) -> Iterator[Array]:
    """The drops (k, 2, 2) in each water line that are steeper than 45°."""
    section = model.sections[0]
    left, _, right, _ = section.bounds
    smallest = _WATER_STEP * section.height or _SMALLEST * (right - left)
    for line in water_lines(model):
        steps = _faces(line, smallest)
        run, rise = _run_and_rise(steps)
        yield steps[rise > run]


def _faces(line: Array, smallest: float) -> Array:
    """The sloping pieces (k, 2, 2) of a line at every scale, so that a surveyed bank is one.

    The line is simplified ever less. A piece that rises by several tolerances is a face.
    """
    shape = shapely.LineString(line)
    faces = np.empty((0, 2, 2))
    tolerance = np.ptp(line[:, 1]) / 8
    while tolerance > smallest / 8:
        simplified = shapely.simplify(shape, tolerance, preserve_topology=False)
        pieces = pieces_of(shapely.get_coordinates(simplified))
        _, rise = _run_and_rise(pieces)
        pieces = pieces[rise > 4 * tolerance]
        faces = np.vstack([faces, pieces[~_within_faces(pieces, faces)]])
        tolerance /= 4
    return np.unique(faces, axis=0)


def _within_faces(pieces: Array, faces: Array) -> Mask:
    """Which pieces (k, 2, 2) lie within a face that is nearly as steep, and so slides first."""
    starts_within = pieces[:, None, 0, 0] >= faces[:, 0, 0]
    ends_within = pieces[:, None, 1, 0] <= faces[:, 1, 0]
    ratios = _angles(pieces)[:, None] / _angles(faces)
    is_alike = (ratios > 0) & (ratios < _STEEPER)
    return np.any(starts_within & ends_within & is_alike, axis=1)


def _angles(pieces: Array) -> Array:
    spans = pieces[:, 1] - pieces[:, 0]
    return np.arctan2(spans[:, 1], spans[:, 0])


def _run_and_rise(pieces: Array) -> tuple[Array, Array]:
    spans = np.abs(pieces[:, 1] - pieces[:, 0])
    return spans[:, 0], spans[:, 1]


def _springs(model: Model, faces: Features) -> Array:
    """A short piece of ground (k, 2, 2) wherever water comes out of it, and sand may slump."""
    ground = shapely.LineString(model.sections[0].ground)
    lines = [shapely.LineString(line) for line in water_lines(model)]
    crossings = shapely.get_coordinates(shapely.intersection(ground, lines))
    springs = np.unique(crossings, axis=0)
    reach = np.nan_to_num(faces.scale_at(springs), posinf=0) / _SPRINGS_IN_A_FACE
    along = shapely.line_locate_point(ground, shapely.points(springs))
    ends_along = np.maximum(along[:, None] + np.outer(reach, [-1, 1]), 0)
    ends = shapely.get_coordinates(shapely.line_interpolate_point(ground, ends_along))
    pieces = ends.reshape(-1, 2, 2)
    _, rise = _run_and_rise(pieces)
    return pieces[rise > 0]


def _low_estimates(model: Model, faces: Array) -> Array:
    """A low estimate (k,) of each face's own FS, in the weakest soil near it.

    It is 2c / γh, at which a vertical cut stands, plus half the FS of a dry infinite slope.
    """
    run, rise = _run_and_rise(faces)
    fs = np.full(len(faces), np.inf)
    if not len(faces):
        return fs
    for index, section in enumerate(model.sections):
        regions = shapely.STRtree([shapely.Polygon(each) for each in section.polygons])
        face, region = regions.query(shapely.linestrings(faces), "dwithin", rise)
        centres = faces[face].mean(axis=1)
        centres[:, 1] -= (0.5 + _BELOW_FOOT) * rise[face]
        if len(model.sections) > 1:  # the stress there depends on which section it is in
            middle = np.mean(model.stations[index : index + 2])
            centres = np.column_stack([centres, np.full(len(centres), middle)])
        materials = np.take(section.materials, region)
        cells = Cells(centres=centres, sizes=np.zeros_like(centres), materials=materials)
        means = Batch.at_means(model, cells)
        unit_weight = means.soil("unit_weight").max() or 1
        cohesive = 2 * means.soil("cohesion")[0] / unit_weight
        frictional = 0.5 * means.soil("tan_phi")[0] * run[face]
        np.minimum.at(fs, face, (cohesive + frictional) / rise[face])
    return fs
