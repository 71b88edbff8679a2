"""The lines that the mesh of a section must follow, and meshes of any size on them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

import attrs
import numpy as np
import shapely

from slipfield import Array, Mesh, Model, StudyError
from slipfield._problems.cache import MEGABYTE, Cache
from slipfield._problems.digest import digest
from slipfield_fe.mesh._cutting import cut
from slipfield_fe.mesh._element_mesh import ElementMesh, plane_mesh
from slipfield_fe.mesh._features import Features, water_lines
from slipfield_fe.mesh._quadrilaterals import SimpleSlope
from slipfield_fe.mesh._segments import (
    GRID,
    segments_of,
    straightened,
    with_corner,
    with_line,
    with_segment,
    within_soil,
)
from slipfield_fe.mesh._survey import survey_noise, thinned
from slipfield_ground._lines import lines_of
from slipfield_meshing._coarsening import coarsened
from slipfield_meshing._triangulation import Triangulation

MOST_ELEMENTS = 200_000
"""The largest mesh of a section. It takes about 3 GB."""

_DETAILS_IN_A_SLIDE = 50  # a bump this many times lower than a slide moves its FS by under 0.5 %
_FACES_IN_A_SLIDE = 4  # a face this many times lower than a slide is deep does not drive it
_ON_A_SEGMENT = 1e-7  # in the layout's frame: about seven steps of its grid
_TRIANGLES_A_SQUARE = 4 / math.sqrt(3)  # of the same side, if they are equilateral
_LOADS = frozenset({"surcharges", "ground_loads", "point_loads"})
# Cases of other loads or water on the same ground each have a solver, and start from one mesh.
_triangulations: Cache[Triangulation] = Cache(most=8, most_bytes=50 * MEGABYTE)


@attrs.frozen(eq=False)
class Layout:
    """The lines that a mesh must follow, in a frame of unit width with the high ground on the left.

    A section gets the same mesh wherever it lies and whichever way it faces.
    """

    model: Model
    origin: Array
    """The frame's origin, in the user's coordinates."""
    scale: Array
    """The frame's units of x and y, in m. That of x is negative if the section is mirrored."""
    domain: shapely.Polygon
    """The soil, in this frame."""
    segments: Array
    """The boundaries, bars, beams and joints (k, 2, 2), in this frame."""
    features: Features
    simple: SimpleSlope | None
    """The slope's dimensions, if it is a simple one that quadrilaterals can follow."""
    smallest: float = 0.0
    """The size, in m, below which a slide is of no interest, or is only the survey's scatter."""

    @classmethod
    def of(cls, model: Model) -> Layout:
        """The layout that follows every point of the model's lines."""
        return cls._following(model, Features.of(model), 0.0)

    @classmethod
    def for_slides(cls, model: Model, min_depth: float) -> Layout:
        """The layout for slides that are at least ``min_depth`` deep, in m.

        Its ``model`` has its surveyed lines thinned, and is the one to load the mesh from.
        """
        noise = survey_noise(model.sections[0].ground)
        model = thinned(model, max(noise, min_depth / _DETAILS_IN_A_SLIDE))
        smallest = max(noise, min_depth / _FACES_IN_A_SLIDE)
        features = Features.of(model, smallest)
        # Between the features, a surveyed line can do with the points that a drawn one would have.
        rises = np.ptp(features.ends[..., 1], axis=1)
        lowest_face = rises[rises > 0].min(initial=model.sections[0].height)
        model = thinned(model, lowest_face / _DETAILS_IN_A_SLIDE)
        return cls._following(model, features, smallest)

    @classmethod
    def _following(cls, model: Model, features: Features, smallest: float) -> Layout:
        section = model.sections[0]
        left, bottom, right, _ = section.bounds
        way = -1 if _leans_right(model) else 1
        origin = np.array([left if way > 0 else right, bottom])
        scale = np.array([way, 1]) * (right - left)

        def in_frame(points: Array) -> Array:
            return np.round((points - origin) / scale / GRID) * GRID

        ground = straightened(in_frame(section.ground)[::way])
        base = straightened(in_frame(section.base)[::way])
        domain = shapely.Polygon(np.vstack([base, ground[::-1]]))
        polygons = [polygon for each in model.sections for polygon in each.polygons]
        rings = [shapely.LinearRing(in_frame(polygon)) for polygon in polygons]
        boundaries = shapely.union_all(rings, grid_size=GRID)

        # Water lines are not meshed. Pressure is read at the integration points, and a line that
        # runs just beside a boundary would fill the gap with tiny triangles.
        segments = segments_of(boundaries)
        bars = [in_frame(bar.ends) for bar in model.bars]
        for start, end in within_soil(bars, boundaries, domain):
            segments = with_segment(segments, start, end)
        lines = [each.points for each in lines_of(model)]
        for line in lines:
            segments = with_line(segments, in_frame(line), domain)
        for edge in _edges_of_loads(model):
            segments, _ = with_corner(segments, in_frame(edge))

        water = [straightened(in_frame(line)) for line in water_lines(model)]
        has_water_line = len(within_soil(water, boundaries, domain)) > 0
        is_layered = any(len(set(each.materials)) > 1 for each in model.sections)
        simple = None
        if not (is_layered or has_water_line or lines or model.features & _LOADS):
            simple = SimpleSlope.recognise(ground, base)
        return cls(
            model, origin, scale, domain, segments, features.with_lines(model), simple, smallest
        )

    @property
    def width(self) -> float:
        """Of the section, in m. It is the frame's unit of length."""
        return self.scale[1]

    @property
    def area(self) -> float:
        """Of the section, in m²."""
        return float(self.domain.area * self.width**2)

    @property
    def spots(self) -> tuple[Array, Array]:
        """The ends (k, 2) of the features in this frame, each with its feature's length (k,)."""
        ends = (self.features.ends.reshape(-1, 2) - self.origin) / self.scale
        return ends, np.repeat(self.features.lengths / self.width, 2)

    @property
    def finest(self) -> float:
        """The side, in this frame, below which no triangle is cut."""
        return self.smallest / 2 / self.width

    def in_triangles(self) -> Layout:
        """The same layout, meshed in triangles even if the slope is a simple one."""
        return attrs.evolve(self, simple=None)

    def count(self, size: float) -> float:
        """About how many elements a mesh of this size, in m, has."""
        squares = self.area / size / size
        return squares if self.simple else squares * _TRIANGLES_A_SQUARE

    def size_for(self, count: float) -> float:
        """The element size, in m, that gives about this many elements."""
        return math.sqrt(self.count(1) / count)

    def triangulate(self, size: float, along: float = 3, growth: float = 0) -> Triangulation:
        """Triangles of this size, and small enough at each feature for ``along`` to span it."""
        self.check(size)
        side = size / self.width
        spots, lengths = self.spots
        sides = np.maximum(lengths / along, self.finest)

        def graded() -> Triangulation:
            return Triangulation.of(self.domain, self.segments, side).graded(spots, sides, growth)

        key = digest(self.domain.wkb, self.segments, side, spots, sides, growth)
        return _triangulations.get(key, graded)

    def shapes(self, size: float) -> Mesh:
        """In this frame: quadrilaterals for a simple slope, and triangles for any other section."""
        self.check(size)
        if self.simple:
            return self.simple.mesh(size / self.width)
        return self.triangulate(size).mesh

    def mesh(self, size: float, *, quadratic: bool = True) -> ElementMesh:
        """Elements of this size, in the user's coordinates."""
        return self.place(self.shapes(size), quadratic=quadratic)

    def place(self, shapes: Mesh, *, quadratic: bool = True) -> ElementMesh:
        """Elements in the user's coordinates from shapes in this frame."""
        corners = shapes.elements
        if self.scale[0] < 0:  # a mirror image runs clockwise
            corners = corners[:, [1, 0, 3, 2]]
        placed = Mesh(points=shapes.points * self.scale + self.origin, elements=corners)
        mesh = plane_mesh(placed, self.model.sections[0], quadratic=quadratic)
        return cut(mesh, self.model) if self.model.beams or self.model.joints else mesh

    def coarsen(self, mesh: ElementMesh) -> ElementMesh:
        """A mesh of triangles on this layout, with its elements made about twice as large."""
        shapes = mesh.uncut or mesh.shapes
        points = (shapes.points - self.origin) / self.scale
        triangles = coarsened(points, shapes.elements[:, :3], self.segments, _ON_A_SEGMENT)
        return self.place(triangles.mesh)

    def check(self, size: float) -> None:
        """Refuse a size that gives too many elements."""
        check_count(size, self.count(size), MOST_ELEMENTS)


def check_count(size: float, count: float, most: int) -> None:
    """Refuse an element size, in m, that gives a ``count`` of elements above the ``most``."""
    if count > most:
        raise StudyError(
            f"{size:g} m gives a mesh of about {count:.3g} elements, too large for memory "
            f"(the limit is {most:,})",
            f"Use {round_up(size * math.sqrt(count / most)):g} m or more.",
            "element_size",
        )


def round_up(size: float) -> float:
    """A size to two significant figures, no smaller than it was."""
    step = 10.0 ** (math.floor(math.log10(size)) - 1)
    return math.ceil(size / step) * step


def _leans_right(model: Model) -> bool:
    """Whether the ground is higher on the right.

    In a symmetric dam, the first of these that is lopsided decides: its base, its water, its
    loads, its soils, and its bars, beams and joints.
    """
    for lean in _leans(model):
        if abs(lean) > 1e-6:
            return bool(lean > 0)
    return False


def _leans(model: Model) -> Iterator[float]:
    """How far each part of the model lies to the right of the middle, as a share of the whole."""
    section = model.sections[0]
    left, bottom, right, _ = section.bounds
    x = np.linspace(left, right, 64)
    arms = np.linspace(-1, 1, len(x))
    heights = section.ground_level(x) - bottom
    yield heights @ arms / heights.sum()
    for line in (section.base, *model.water_lines):
        yield (np.interp(x, *line.T) - bottom) @ arms / heights.sum()

    for name in sorted({load.input for load in model.ground_loads}):
        ends = [load.ends[:, 0] for load in model.ground_loads if load.input == name]
        yield (float(np.mean(ends)) - left) / (right - left) - 0.5

    regions = np.array([shapely.Polygon(polygon) for polygon in section.polygons])
    soils = np.take(model.materials, section.materials)
    for soil in np.unique(soils):
        centroid = shapely.MultiPolygon([*regions[soils == soil]]).centroid
        yield (centroid.x - left) / (right - left) - 0.5

    lines = [bar.ends for bar in model.bars] + [each.points for each in lines_of(model)]
    if lines:
        yield (float(np.vstack(lines)[:, 0].mean()) - left) / (right - left) - 0.5


def _edges_of_loads(model: Model) -> list[Array]:
    """The points at which a load on the ground starts or stops."""
    uses: Counter[tuple[str, float, float]] = Counter()
    for load in model.ground_loads:
        uses.update((load.input, x, y) for x, y in load.ends.round(9))
    # A point that two pieces of one load share is only a corner of the ground.
    return [np.array([x, y]) for (_, x, y), count in uses.items() if count == 1]
