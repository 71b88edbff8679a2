"""Where a search starts: pairs of points on the ground, at every scale that the section has."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely

from slipfield import Array, Model
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._records import Terrain
from slipfield_lem.slices.search._candidates import (
    ACTIVE,
    BOWL,
    FLOOR,
    HOPELESS,
    KIND,
    LEVEL,
    SEED_COLUMNS,
    SLACK,
    A,
    B,
    T,
)
from slipfield_lem.slices.section._for_kernels import line_load_widths
from slipfield_lem.slices.section._terrain import SUNK, Strips


class Density(NamedTuple):
    """How thorough the search of circles is."""

    stations: int
    """How many points are spread evenly along the ground, besides its corners."""
    depths: tuple[float, ...]
    """The t of the arcs between each pair of points."""
    extra: int
    """How many seeds are refined besides the best of each kind."""


# The density of the seeds trades the time of a search against the chance of missing a slide. The
# tests hold the whole search to a dense one, on generated sections.
IN_UNIFORM_SOIL = Density(11, (0.02, 0.3, 0.55, 0.8, 1.0), 6)
IN_VARYING_SOIL = Density(16, (0.02, 0.15, 0.3, 0.44, 0.58, 0.72, 0.86, 1.0), 10)
"""FS has many more local minima there."""
EXTRA_WEDGES = 2
"""How many wedges are refined besides the best on each floor."""
ON_EACH_PATH, TO_RANK_PATH = 100, 30
"""How many pairs of points a path along joints is tried between: in a search, and to choose it."""
_MAIN_CORNERS = 24  # each of these is paired with every other
_SEEN_FROM = 20  # a bend shapes the slips that are up to this many times as long as it is deep
# The ends of slips of unit length, from a corner: beside it, and across it.
_BESIDE = np.array([(-1, 0), (0, 1)])
_ACROSS = np.array([(-0.5, 0.5), (-0.25, 0.75), (-0.75, 0.25)])
_SETBACKS = (0.25, 0.6)  # of a face's height: how far behind its top a toe circle starts
_UP_CRACK = (0.0, 0.4, 0.7)  # the shares of the way up an upright joint at which wedges start
_GOLDEN = (5**0.5 - 1) / 2
_IN_RANGE = 7  # even stations in each of the user's ranges


def _bends(strips: Strips) -> tuple[Array, Array]:
    """The distance along the ground of each of its bends, and roughly how deep the bend is.

    That is the coarsest simplification of the ground that keeps it. The main ones are infinite.
    """
    edges, ground = strips.edges, strips.ground
    depth = np.zeros(len(edges))
    tolerance = 1e-6 * edges[-1, r.ALONG]
    while True:
        simplified = shapely.get_coordinates(ground.simplify(tolerance))
        kept = np.searchsorted(edges[:, r.X], simplified[:, 0])
        if len(kept) <= _MAIN_CORNERS:
            depth[kept] = np.inf
            return edges[depth > 0, r.ALONG], depth[depth > 0]
        depth[kept] = tolerance
        tolerance *= 2


def _marks(strips: Strips) -> Array:
    """The distances along the ground of the edges of loads, and of outcrops."""
    edges, sunk = strips.edges, SUNK * strips.frame.hair
    along, ground = edges[:, r.ALONG], edges[:, r.GROUND]
    crops_out = strips.floors >= ground - sunk
    marked = np.asarray(crops_out[1:].any(axis=0))
    base_starts_or_stops = np.diff(crops_out[0])
    marked[1:-1] |= base_starts_or_stops[1:] | base_starts_or_stops[:-1]
    for load in strips.loads.values():
        marked[1:-1] |= np.diff(load.any(axis=1))
    found = [along[marked]]
    for k in np.flatnonzero(np.diff(along) > 1e3 * strips.widths):  # outcrops on a vertical face
        layers = strips.layers[strips.first_layer[k] : strips.first_layer[k + 1]]
        just_above = layers[:, r.UNDERSIDE] + 2 * sunk
        share = (just_above - ground[k]) / (ground[k + 1] - ground[k])
        found.append(np.interp(share[(share > 0) & (share < 1)], (0, 1), along[k : k + 2]))
    return np.concatenate(found)


def distance_along(strips: Strips, points: Array) -> Array:
    """The distances along the ground that are nearest to the section's points (k, 2)."""
    local = shapely.points(strips.frame.local(points))
    return np.asarray(shapely.line_locate_point(strips.ground, local))


def short_slips(model: Model, strips: Strips) -> Array:
    """The places (s, 2) where a load starts or ends, and the shortest slip to try there.

    On sand a vanishing slip at the edge of any load would be critical, and under a line load it
    would be in any soil. The limits are a twentieth of a load's width, and for a line load the
    side of a square of soil that weighs as much. Neither depends on the rest of the section.
    """
    along = strips.edges[:, r.ALONG]
    spots = []
    for load in strips.loads.values():
        loaded = load.any(axis=1)
        shortest = float(np.diff(along) @ loaded / 20)
        ends = np.flatnonzero(np.diff(loaded, prepend=False, append=False))
        spots += [(along[end], shortest) for end in ends]
    for point, side in zip(model.point_loads, line_load_widths(model), strict=True):
        place = distance_along(strips, point.point[None])[0]
        spots.append((place, min(side, 0.2 * along[-1])))
    return np.array(spots).reshape(-1, 2)


def probes(strips: Strips, spots: Array) -> Array:
    """Arcs (k, 5), each a chord and θ, that stand for the slips that are too short to try."""
    along = strips.edges[:, r.ALONG]
    ends = _pairs_around(spots[:, 0], 0.1 * spots[:, 1], _ACROSS)
    ends = ends[(ends[:, 0] > 0) & (ends[:, 1] < along[-1])]
    xa, xb = np.interp(ends, along, strips.edges[:, r.X]).T
    ya, yb = np.interp(ends, along, strips.edges[:, r.GROUND]).T
    steepest = np.arctan2(xb - xa, np.abs(yb - ya))
    theta = np.minimum(steepest, 1.1)  # the critical circle under a footing on clay has 1.17
    return np.column_stack([xa, ya, xb, yb, theta])[theta > 0.1]


def _pairs_around(places: Array, lengths: Array, pattern: Array) -> Array:
    """Pairs (k, 2) in a pattern round each place, at that place's length."""
    return (places[:, None, None] + lengths[:, None, None] * pattern).reshape(-1, 2)


class Corners:
    """The places on the ground at which slips tend to start or end.

    Attributes
    ----------
    along
        Their distances along the ground, from end to end.
    shortest
        The length of the shortest slip that is tried anywhere.
    """

    def __init__(self, strips: Strips, spots: Array, heads: Array) -> None:
        self._strips, self._spots = strips, spots
        self._total = total = strips.edges[-1, r.ALONG]
        bends, bend_depths = _bends(strips)
        marks = np.unique(np.concatenate([_marks(strips), spots[:, 0], heads]))
        places = np.concatenate([marks, bends])
        depths = np.concatenate([np.full(len(marks), np.inf), bend_depths])
        order = np.argsort(places, kind="stable")
        places, depths = places[order], depths[order]
        distinct = np.flatnonzero(np.diff(places, prepend=-np.inf) > 1e-6 * total)
        self.along = places[distinct]
        self.along[-1] = total
        self._depths = np.maximum.reduceat(depths, distinct)
        self.shortest = float(max(0.05 * np.diff(self.along).min(), 3e-5 * total))

    def pairs(self, even: int) -> Array:
        """Pairs (k, 2) of distances along the ground, for ``even`` stations and every corner."""
        pairs = [self._between_stations(even), self._around_corners(even), *self._toe_circles()]
        return np.clip(np.vstack(pairs), 0, self._total)

    def _between_stations(self, even: int) -> Array:
        """Every pair of the main corners, and of stations down the faces and along the ground."""
        along, ground = self._strips.edges[:, r.ALONG], self._strips.edges[:, r.GROUND]
        fallen = np.append(0, np.cumsum(np.maximum(-np.diff(ground), 0)))
        on_faces = np.interp(fallen[-1] * np.arange(1, 6) / 6, fallen, along) if fallen[-1] else []
        main = self.along[np.isinf(self._depths)]
        stations = list(main[:: math.ceil(len(main) / (2 * _MAIN_CORNERS))])
        closest = 0.2 * min(ground.max(), self._total / even)
        for station in (*on_faces, *np.linspace(0, self._total, even)):
            if min(abs(other - station) for other in stations) > closest:
                stations.append(station)
        return np.sort(stations)[np.column_stack(np.triu_indices(len(stations), 1))]

    def _around_corners(self, even: int) -> Array:
        """Pairs round each corner, on every scale that is too small for the stations."""
        gaps = np.diff(self.along)
        height = self._strips.edges[:, r.GROUND].max()
        smallest = np.minimum(np.minimum(gaps[:-1], gaps[1:]), height) / 4
        lengths = np.maximum(smallest, 1.01 * self.shortest)[:, None] * 2.0 ** np.arange(16)
        longest = np.minimum(2.5 * self._total / even, 2 * _SEEN_FROM * self._depths[1:-1])
        corner, scale = np.nonzero(lengths < longest[:, None])
        places = np.concatenate([self.along[1:-1][corner], self._spots[:, 0]])
        lengths = np.concatenate([lengths[corner, scale], 1.01 * self._spots[:, 1]])
        return _pairs_around(places, lengths, np.vstack([_BESIDE, _ACROSS]))

    def _toe_circles(self) -> list[Array]:
        """Pairs from behind the top of each face to its toe."""
        edges, tops, toes = self._strips.edges, self.along[:-1], self.along[1:]
        drops = -np.diff(np.interp(self.along, edges[:, r.ALONG], edges[:, r.GROUND]))
        longest = 2 * _SEEN_FROM * np.minimum(self._depths[:-1], self._depths[1:])
        is_face = (drops > 0.1 * (toes - tops)) & (toes - tops < longest)
        return [np.column_stack([tops - setback * drops, toes])[is_face] for setback in _SETBACKS]


def within(pairs: Array, entry: tuple[float, float], exit_: tuple[float, float]) -> Array:
    """The pairs with their ends moved into these ranges, and more there if any had to move."""
    moved = np.column_stack([pairs[:, 0].clip(*entry), pairs[:, 1].clip(*exit_)])
    if (moved != pairs).any():
        grid = np.meshgrid(np.linspace(*entry, _IN_RANGE), np.linspace(*exit_, _IN_RANGE))
        moved = np.vstack([moved, np.stack(grid, axis=-1).reshape(-1, 2)])
    distinct = np.unique(moved[:, 0] + 1j * moved[:, 1])  # far faster than sorting rows
    a, b = distinct.real, distinct.imag
    return np.column_stack([a, b])[b > a]


class _Shape(NamedTuple):
    """The columns of a seed that do not depend on its ends."""

    t: float
    floor: int
    kind: int
    active: float = -1.0


def _between(pairs: Array, shapes: list[_Shape]) -> Array:
    """A seed for each pair and each shape."""
    seeds = np.zeros((len(pairs), len(shapes), SEED_COLUMNS))
    seeds[..., [A, B]] = pairs[:, None]
    seeds[..., [T, FLOOR, KIND, ACTIVE]] = shapes
    seeds[..., LEVEL] = 0.7
    seeds[..., SLACK] = HOPELESS
    seeds[..., BOWL] = -1
    return seeds.reshape(-1, SEED_COLUMNS)


def arcs(pairs: Array, depths: tuple[float, ...], floors: int, two_arcs: bool) -> Array:
    """Between each pair of points: arcs of several depths, and one that touches each floor."""
    shapes = [_Shape(depths[0], floor=0, kind=0)]
    shapes += [_Shape(t, floor=0, kind=1) for t in depths[1:]]
    shapes += [_Shape(1.0, floor, kind=floor + 1) for floor in range(1, floors)]
    if two_arcs:
        shapes += [_Shape(1.0, floor, floors + floor + 1, active=0.3) for floor in range(floors)]
        shapes.append(_Shape(0.5, floor=0, kind=2 * floors + 1, active=0.3))
    return _between(pairs, shapes)


def wedges(pairs: Array, floors: int) -> Array:
    """Between each pair of points: the wedges of a clay and of a sand, on each floor."""
    shapes = []
    for floor in range(floors):
        shapes += [_Shape(0.0, floor, kind=floor + 1), _Shape(1.0, floor, kind=floor + 1)]
    return _between(pairs, shapes)


def on_paths(pairs: Array, terrain: Terrain, most: int) -> Array:
    """Wedges on each of the terrain's paths, between about ``most`` pairs of points for each.

    The whole path from outcrop to outcrop is always among them.
    """
    entry, exit_ = terrain.rules.entry, terrain.rules.exit
    seeds: list[Array] = [np.empty((0, SEED_COLUMNS))]
    for number, (_, first, last, crack) in enumerate(terrain.path_ends):
        entries = max(entry[0], first), min(entry[1], first if crack else last)
        exits = max(exit_[0], first), min(exit_[1], last)
        if entries[0] > entries[1] or exits[0] > exits[1]:
            continue
        own = within(pairs, entries, exits)
        if len(own) > most:  # an irrational stride does not keep step with rows of equal ends
            shares = np.arange(most) * _GOLDEN % 1
            own = own[(shares * len(own)).astype(int)]
        own = np.unique(np.vstack([own, (entries[0], exits[1])]), axis=0)
        floor = len(terrain.floors) + number
        for height in _UP_CRACK if crack else _UP_CRACK[:1]:
            seeds.append(_between(own, [_Shape(0.5, floor, kind=floor + 1)]))
            seeds[-1][:, LEVEL] = height
    return np.vstack(seeds)
