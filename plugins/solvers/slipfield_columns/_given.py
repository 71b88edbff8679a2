"""The slide that a given sphere or ellipsoid cuts out."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import minimize_scalar

import slipfield_columns._warnings as warn
from slipfield import Array, Model, StudyError, Terrain
from slipfield_columns import _records as r
from slipfield_columns._options import ColumnOptions, Ellipsoid, Sphere
from slipfield_columns._records import Site
from slipfield_columns._slide import Body
from slipfield_columns.ground._site import lowest_floor
from slipfield_columns.kernels._cutting import PLANE_END, cut_shape
from slipfield_columns.kernels._outline import THIN
from slipfield_columns.search._space import NARROWEST

_SOUNDINGS = 301  # each way, at which the surface's depth is sampled to find its bodies
_MOST_BODIES = 8
_CRUMB = 0.02  # a body with less than this share of the largest one's volume is left out
_SLACK = 1e-3  # of a slide's length, by which it may pass the grid's edge or overhang
_DIRECTIONS = 12  # that are tried, before the best is refined


class GivenSurface:
    """Finds the weakest body that the surface cuts out, and the way that it slides."""

    def __init__(self, model: Model, terrain: Terrain, site: Site, options: ColumnOptions) -> None:
        assert options.given is not None
        self._given, self._terrain, self._site = options.given, terrain, site
        self._key = "sphere" if options.sphere else "ellipsoid"
        self._work = r.work_for(options.across)
        self._lowest = lowest_floor(model, terrain)
        self._shape = self._shape_of(model, options.given)
        # These are azimuths, in radians. A smooth end lets nothing move across it.
        count = 2 if "smooth" in model.ends else _DIRECTIONS
        self._all_round = [math.pi / 2 + 2 * math.pi * i / count for i in range(count)]
        self._directions = self._directions_on(model)

    def weakest(self, fs_of: Callable[[Body], float]) -> tuple[Body, list[str]]:
        """The body with the least FS, and the warnings about it."""
        bodies = self._bodies()
        turned = [self._turned(body.shape, self._directions, fs_of) for body in bodies]
        _, body = min(turned, key=lambda each: (each[0], -each[1].measures[r.VOLUME]))
        self._check(body)
        self._check_direction(body, fs_of)
        warnings = []
        if len(bodies) > 1:
            warnings.append(warn.SEVERAL_BODIES.format(len(bodies), body.measures[r.VOLUME]))
        x, y, z = body.points.T
        on_base = y < self._terrain.boundaries(x, z)[self._lowest] + THIN
        if on_base.any() and not self._given.floor:
            warnings.append(warn.FOLLOWS_BASE)
        if not body.columns[r.PRESSED].all():
            warnings.append(warn.PLANE_ENDS)
        if _has_narrow_ends(body):
            warnings.append(warn.NARROW_ENDS)
        return body, warnings

    def _shape_of(self, model: Model, given: Sphere) -> Array:
        shape = np.zeros(r.SHAPE_SIZE)
        shape[r.CENTRE_X : r.RADIUS] = self._terrain.to_model(given.centre)
        shape[r.RADIUS] = shape[r.HALF_WIDTH] = given.radius
        if isinstance(given, Ellipsoid):
            shape[r.HALF_WIDTH] = max(given.half_width, PLANE_END * given.radius)
            shape[r.HALF_STRAIGHT] = given.straight / 2
        shape[r.FLOOR] = self._lowest
        if given.floor is not None:
            names = [model.materials[index] for index in self._terrain.materials]
            if given.floor not in names:
                fix = f"Give one of {', '.join(dict.fromkeys(names))}."
                raise StudyError(f"no layer is of {given.floor!r}", fix, f"{self._key}.floor")
            under_last_layer = len(names) - names[::-1].index(given.floor)
            shape[r.FLOOR] = min(under_last_layer, self._lowest)
        return shape

    def _directions_on(self, model: Model) -> list[float]:
        """The azimuths to try: the one that is given, or else all."""
        direction = self._given.direction
        if direction is None:
            return self._all_round
        if "smooth" in model.ends and direction % 180 != 90:
            problem = "beside a smooth end, the soil can only slide along the section"
            raise StudyError(problem, "Give 90 or 270.", f"{self._key}.direction")
        return [math.radians(direction)]

    def _cut(self, shape: Array, azimuth: float) -> Body:
        work = self._work
        work.shape[:] = shape
        work.shape[[r.EAST, r.NORTH]] = math.sin(azimuth), math.cos(azimuth)
        # About a sixteenth of the angle of an arc that is as deep as the slide is at its seed.
        depth = self._depths(shape[r.SEED_X], shape[r.SEED_Z], azimuth)
        step = math.sqrt(max(float(depth), THIN) / shape[r.RADIUS]) / 12
        return Body.of(work, cut_shape(self._site, work, step))

    def _own_axes(self, x: Array, z: Array, azimuth: float) -> tuple[Array, Array]:
        dx, dz = x - self._shape[r.CENTRE_X], z - self._shape[r.CENTRE_Z]
        east, north = math.sin(azimuth), math.cos(azimuth)
        return dx * east + dz * north, dz * east - dx * north

    def _depths(self, x: Array, z: Array, azimuth: float) -> Array:
        """How far the surface is below the ground. It is zero or less outside a body."""
        shape = self._shape
        s, t = self._own_axes(x, z, azimuth)
        round_end = np.maximum(abs(t) - shape[r.HALF_STRAIGHT], 0) / shape[r.HALF_WIDTH]
        drop_squared = shape[r.RADIUS] ** 2 * (1 - round_end**2) - s**2
        levels = self._terrain.boundaries(x, z)
        arc = shape[r.CENTRE_Y] - np.sqrt(np.maximum(drop_squared, 0))
        return (drop_squared > 0) * (levels[0] - np.maximum(arc, levels[int(shape[r.FLOOR])]))

    def _seeds(self, azimuth: float) -> Array:
        """The x, z, s and t (k, 4) of the places where the surface is locally deepest, in order."""
        shape = self._shape
        reach = max(shape[r.RADIUS], shape[r.HALF_WIDTH]) + shape[r.HALF_STRAIGHT]

        def soundings(centre: float, nodes: Array) -> Array:
            first, last = max(centre - reach, nodes[0]), min(centre + reach, nodes[-1])
            return np.linspace(first, last, _SOUNDINGS)

        x_nodes, z_nodes = self._terrain.nodes
        x, z = np.meshgrid(
            soundings(shape[r.CENTRE_X], x_nodes), soundings(shape[r.CENTRE_Z], z_nodes)
        )
        depths = self._depths(x, z, azimuth) * self._terrain.covers(x, z)
        deepest = (depths > 2 * THIN) & (depths >= maximum_filter(depths, 3))
        s, t = self._own_axes(x[deepest], z[deepest], azimuth)
        # Along a cylinder many are equally deep, and the one in the middle is taken.
        order = np.lexsort([abs(t), -(depths[deepest] / shape[r.RADIUS]).round(9)])
        return np.column_stack([x[deepest], z[deepest], s, t])[order]

    def _bodies(self) -> list[Body]:
        """Each body, cut outwards from its deepest point."""
        shape, azimuth = self._shape, self._directions[0]
        seeds = self._seeds(azimuth)
        bodies: list[Body] = []
        while len(seeds) and len(bodies) < _MOST_BODIES:
            shape[[r.SEED_X, r.SEED_Z]] = seeds[0, :2]
            body = self._cut(shape, azimuth)
            back, front, left, right = body.measures[r.BACK : r.RIGHT + 1]
            s, t = seeds[1:, 2:].T
            outside = (s < back) | (s > front) | (t < left - 1e-6) | (t > right + 1e-6)
            seeds = seeds[1:][outside]
            if body.count:
                bodies.append(body)
        if not bodies:
            fix = "Check its centre, which is [east, north, level], and its radius."
            raise StudyError("it cuts no soil", fix, self._key)
        largest = max(body.measures[r.VOLUME] for body in bodies)
        return [body for body in bodies if body.measures[r.VOLUME] > _CRUMB * largest]

    def _turned(
        self, shape: Array, azimuths: list[float], fs_of: Callable[[Body], float]
    ) -> tuple[float, Body]:
        """The least FS of a body in some directions, and the body as it is cut for that."""

        def fs_towards(azimuth: float) -> float:
            body = self._cut(shape, azimuth)
            fs = fs_of(body) if body.count else math.inf
            return fs if fs < r.UNDRIVEN else r.UNDRIVEN

        fs, azimuth = min((fs_towards(azimuth), azimuth) for azimuth in azimuths)
        if len(azimuths) == _DIRECTIONS and fs < r.UNDRIVEN:
            gap = 2 * math.pi / _DIRECTIONS
            bounds = azimuth - gap, azimuth + gap
            refined = minimize_scalar(fs_towards, bounds=bounds, options={"xatol": 1e-3})
            fs, azimuth = min((fs, azimuth), (refined.fun, refined.x))
        return fs, self._cut(shape, azimuth)

    def _check_direction(self, body: Body, fs_of: Callable[[Body], float]) -> None:
        """Refuse a direction that would make a slide look safe, as one that points uphill does."""
        direction = self._given.direction
        if direction is None or fs_of(body) != math.inf:
            return
        fs, turned = self._turned(body.shape, self._all_round, fs_of)
        if fs < r.UNDRIVEN:
            problem = f"nothing drives the slide towards {direction:g}°"
            fix = f"It can slide towards {turned.direction:.0f}°, clockwise from north."
            raise StudyError(problem, fix, f"{self._key}.direction")

    def _check(self, body: Body) -> None:
        measures = body.measures
        slack = _SLACK * body.length
        if measures[r.OVERHANG] > slack:
            problem = "the ground stands above its centre at its rim, so the slide would overhang"
            raise StudyError(problem, "Raise its centre, or give a smaller radius.", self._key)
        if measures[r.BEYOND] > slack:
            problem = "the slide reaches beyond the known ground"
            raise StudyError(problem, "Move it, or extend the ground.", self._key)
        if measures[r.IN_SOLID] > 0:
            problem = "it cuts into impenetrable soil that is not on the base"
            raise StudyError(problem, "Move it, or give it a floor.", self._key)


def _has_narrow_ends(body: Body) -> bool:
    """Whether it has a round end in the soil that is steeper than any that a search would try."""
    shape, measures = body.shape, body.measures
    half_extent = max(-measures[r.LEFT], measures[r.RIGHT])
    has_round_end = half_extent > shape[r.HALF_STRAIGHT] and not body.plane_ends
    # The margin lets a critical slide be given back to a few figures.
    return bool(has_round_end and shape[r.HALF_WIDTH] < 0.99 * NARROWEST * shape[r.RADIUS])
