"""The part of a terrain that gets the finest wedges, and the mesh that is graded toward it."""

from __future__ import annotations

import math
from functools import cached_property

import attrs
import numpy as np
import shapely
from scipy.spatial import KDTree

from slipfield import Array, Model, StudyError, Terrain
from slipfield._types import Mask
from slipfield_fe.reduction._memory import plain_workers, require_room, solid_bytes
from slipfield_fe.terrain._plan import Plan, surveyed_area
from slipfield_fe.terrain._wedges import Wedges, sheet_depths, stack

_EQUILATERAL = math.sqrt(3) / 4  # a triangle's area over the square of its side
_BLOCKS = 10_000  # about how many the terrain is cut into, to say which of it slopes
# Judgements, between missing a slide and spreading the wedges thin.
_SLOPING = 0.3  # of the gradient of the steep ground
_GRADING = 0.9  # by which a triangle's side grows, for each metre away from the focus
_TOO_LARGE = 1.35  # times the side that is wanted: a larger triangle is cut in four
_FEWEST_TRIANGLES = 24  # in the coarsest plan
# A wedge's height over its side. For the same count, 0.2 and 0.6 gave a higher FS on most of a
# layered corner, a plain slope, an undrained one and a steep one.
_ASPECT = 0.33
_WITH_SURROUNDINGS = 2.2  # times the focus's triangles: fitted to the memory of a footing and a cut
_SIZINGS = 5  # trial meshes, at most
_NEAR_ENOUGH = 0.05  # of the number of wedges that is wanted


@attrs.frozen(eq=False, slots=False)
class Focus:
    """Where a slide is expected. Lengths are in m."""

    places: Array
    """Points (k, 2) of x and z that cover it."""
    reach: float
    """No part of it is further from one of those."""
    area: float
    depth: float
    """Of its underside, below the datum of the sheets."""
    thickness: float
    """Of the slide."""
    centre: Array
    """The x and z (2,) of its middle."""
    azimuth: float = 0.0
    """In which it moves, in degrees clockwise from north."""

    @classmethod
    def on_slopes(cls, model: Model) -> Focus:
        """All the ground that slopes or is loaded, for when nothing has been solved yet."""
        terrain = model.terrain
        assert terrain is not None
        x, z = np.meshgrid(*terrain.nodes)
        chosen = _sloping(terrain)
        corners = [load.polygon for load in model.area_loads]
        for polygon in corners:
            chosen |= shapely.intersects_xy(shapely.Polygon(polygon), x, z)
        if not chosen.any():
            chosen = terrain.known

        area = float(chosen.sum() * np.prod(terrain.spacing))
        block = max(math.sqrt(area / _BLOCKS), *terrain.spacing)
        places = np.column_stack([x[chosen], z[chosen]])
        blocks = np.round(places / block) @ [1, 1j]  # a pair as one complex number
        _, kept = np.unique(blocks, return_index=True)

        # A slide is expected half as deep as the slopes are high, or as deep as a load is wide.
        deepest_soil = float((terrain.ground - terrain.base)[chosen].max())
        relief = float(np.ptp(terrain.ground[chosen]))
        depth = min(deepest_soil, relief / 2 or math.sqrt(area))
        centre = places.mean(axis=0)
        return cls(np.vstack([places[kept], *corners]), block, area, depth, depth, centre)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.places)

    def distance(self, places: Array) -> Array:
        """From some places (p, 2) to the nearest part of it."""
        return np.maximum(self._tree.query(places)[0] - self.reach, 0)


@attrs.frozen(eq=False)
class Mesher:
    """Meshes a model's terrain at any size. ``rough`` fixes the soil at its edges."""

    model: Model
    focus: Focus
    rough: bool

    @property
    def terrain(self) -> Terrain:
        """The model's."""
        assert self.model.terrain is not None
        return self.model.terrain

    @property
    def largest(self) -> float:
        """The side of the largest triangles, in m."""
        area = self.terrain.known.mean() * np.prod(self.terrain.size)
        return math.sqrt(area / _FEWEST_TRIANGLES / _EQUILATERAL)

    def check(self, size: float, key: str) -> None:
        """Refuse a mesh that is too large for memory, and blame the option ``key``."""
        require_room(size, self._bytes, key, 0.0, self.largest)

    def mesh(self, size: float) -> Wedges:
        """Wedges whose triangles have this side in the focus, in m."""
        size = min(size, self.largest)
        plan = self._graded(size).following(self._surfaces)
        wanted = size + _GRADING * self.focus.distance(plan.points)
        heights = _ASPECT * wanted * size / wanted.min()
        return stack(self.terrain, plan, heights, self.focus.depth, self.rough)

    def size_for(self, elements: float) -> float:
        """The size that gives about this many wedges, in m."""
        focus = self.focus
        volume = focus.area * focus.thickness
        size = (3 * volume / (elements * _EQUILATERAL * _ASPECT)) ** (1 / 3)
        misses: dict[float, float] = {}  # the count jumps, so the last may not be the best
        for _ in range(_SIZINGS):
            excess = len(self.mesh(size).triangles) / elements
            misses[size] = abs(math.log(excess))
            if misses[size] < _NEAR_ENOUGH:
                break
            size *= excess**0.4
        return min(min(misses, key=misses.__getitem__), self.largest)

    def _graded(self, size: float) -> Plan:
        """Triangles that are halved again and again on the way to the focus."""
        halvings = int(math.log2(self.largest / size))
        domain = surveyed_area(self.terrain, size / 2)
        if domain.is_empty:
            problem = f"no part of the ground with data has room for elements of {size:.3g} m"
            raise StudyError(problem, "Give a smaller size, or fill the gaps.", "element_size")
        plan = Plan.of(domain, size * 2**halvings, self.focus.centre, self.focus.azimuth)
        for _ in range(halvings + 1):
            distances = self.focus.distance(plan.centres) - plan.sizes / 3
            wanted = size + _GRADING * distances.clip(0)
            plan = plan.quartered(plan.sizes > _TOO_LARGE * wanted)
        return plan

    def _surfaces(self, places: Array) -> Array:
        """The layers' surfaces, and for each load one that has a crease along its edge."""
        levels = list(self.terrain.boundaries(places[..., 0], places[..., 1]))
        for load in self.model.area_loads:
            levels.append(shapely.distance(shapely.Polygon(load.polygon), shapely.points(places)))
        return np.array(levels)

    def _bytes(self, size: float, workers: int) -> float:
        """The memory needed. Two wedges take about as much as a brick."""
        terrain, focus = self.terrain, self.focus
        height = _ASPECT * size
        deepest = float((terrain.ground - terrain.base).max())
        below = len(sheet_depths(height, 0, deepest - focus.thickness))
        rows = focus.thickness / height + below + len(terrain.materials) - 1
        triangles = _WITH_SURROUNDINGS * focus.area / (_EQUILATERAL * size**2)
        return solid_bytes(triangles / 2, rows, plain_workers(self.model, workers))


def _sloping(terrain: Terrain) -> Mask:
    """The nodes (nz, nx) at which soil slopes by a fair share of what the steep ground does."""
    rises = np.gradient(terrain.ground, *terrain.spacing[::-1])
    has_soil = terrain.known & (terrain.ground > terrain.base)
    gradients = np.hypot(*rises) * has_soil
    # Each node counts by its gradient squared, so that a wide plain does not hide one bank.
    steep = weighted_quantile(gradients.ravel(), gradients.ravel() ** 2, 0.5)
    return gradients > _SLOPING * steep


def weighted_quantile(values: Array, weights: Array, share: float) -> float:
    """The value below which lies this share of the weight. The weights may all be zero."""
    order = np.argsort(values)
    totals = np.cumsum(weights[order])
    place = min(np.searchsorted(totals, share * totals[-1]), len(order) - 1)
    return float(values[order[place]])
