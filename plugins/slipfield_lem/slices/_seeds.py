"""Where a search starts: pairs of points on the ground, at every scale that the section has."""

from __future__ import annotations

import numpy as np
import shapely

from slipfield import Array, Model
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._circles import FLOOR, KIND, SAG, A, B, T, measure_seeds
from slipfield_lem.slices._records import Terrain
from slipfield_lem.slices._terrain import Strips

_MOST_CORNERS = 24
_DEPTHS = (0.02, 0.3, 0.55, 0.8, 1.0)
_FINE_DEPTHS = (0.02, 0.15, 0.3, 0.44, 0.58, 0.72, 0.86, 1.0)
_AROUND = np.array([(-1, 0), (0, 1), (-0.5, 0.5), (-0.25, 0.75), (-0.75, 0.25)])


def find_corners(strips: Strips, hair: float) -> Array:
    """Distances along the ground of its ends, its main bends, outcrops and the edges of loads."""
    edges = strips.edges
    along, ground = edges[:, r.ALONG], shapely.LineString(edges[:, :2])
    tolerance = 1e-3 * np.ptp(edges[:, r.GROUND]) + hair
    while len(bends := shapely.get_coordinates(ground.simplify(tolerance))) > _MOST_CORNERS:
        tolerance *= 1.5
    marked = np.isin(edges[:, r.X], bends[:, 0])
    for load in strips.loads.values():
        marked[1:-1] |= np.diff(load.any(axis=1))
    cropping = strips.floors[1:] >= edges[:, r.GROUND] - 4 * hair
    marked |= cropping.any(axis=0)
    corners = along[marked]
    for k in np.flatnonzero(np.diff(along) > 1e3 * np.diff(edges[:, r.X])):  # outcrops on a wall
        levels = strips.layers[strips.first_layer[k] : strips.first_layer[k + 1], 0] + 8 * hair
        share = (levels - edges[k, r.GROUND]) / (edges[k + 1, r.GROUND] - edges[k, r.GROUND])
        corners = np.append(
            corners, np.interp(share[(share > 0) & (share < 1)], (0, 1), along[k : k + 2])
        )
    return np.unique(corners)


def chords(model: Model, strips: Strips, corners: Array, shortest: float) -> Array:
    """Pairs (k, 2) of distances along the ground between which something might drive a slide."""
    edges = strips.edges
    along, ground = edges[:, r.ALONG], edges[:, r.GROUND]
    total, depth = along[-1], ground.max()
    even = 16 if model.spatial else 11
    falls = np.append(0, np.cumsum(np.maximum(-np.diff(ground), 0)))
    on_faces = np.interp(falls[-1] * np.arange(1, 6) / 6, falls, along) if falls[-1] else []
    stations = list(corners)
    for station in (*on_faces, *np.linspace(0, total, even)):
        if np.abs(np.subtract(stations, station)).min() > 0.2 * min(depth, total / even):
            stations.append(station)
    first, second = np.triu_indices(len(stations), 1)
    pairs = [np.sort(stations)[np.column_stack([first, second])]]

    # Round each corner, on every scale that is too small for the stations.
    gaps = np.diff(corners)
    for corner, gap in zip(corners[1:-1], np.minimum(gaps[:-1], gaps[1:]), strict=True):
        length = max(min(gap, depth) / 4, 1.01 * shortest)
        if strips.loads:  # the edge of a load fails first on the smallest scale
            pairs.append(np.clip(corner + 1.01 * shortest * _AROUND, 0, total))
        while length < 2.5 * total / even:
            pairs.append(np.clip(corner + length * _AROUND, 0, total))
            length *= 2
    found = np.unique(np.vstack(pairs), axis=0)

    driving = np.diff(ground) < 0
    for load in strips.loads.values():
        driving |= load.any(axis=1)
    driving |= np.diff(edges[:, r.WATER]) < 0
    if "seismic" in model.features or not driving.any():
        return found
    reached = np.interp(found, along, np.append(0, np.cumsum(driving * np.diff(along))))
    return found[reached[:, 1] - reached[:, 0] > 1e-6 * total]


def _seeds(pairs: Array, variants: list[tuple[float, int, int]]) -> Array:
    """Every pair with every (t, floor, kind)."""
    seeds = np.full((len(variants), len(pairs), SAG + 1), np.nan)
    seeds[..., [A, B]] = pairs
    seeds[..., [T, FLOOR, KIND]] = np.array(variants)[:, None]
    return seeds.reshape(-1, SAG + 1)


def circle_seeds(terrain: Terrain, pairs: Array, *, fine: bool) -> Array:
    """On each chord, arcs of several depths and one that touches each floor."""
    variants = [(t, 0, int(t > _DEPTHS[0])) for t in (_FINE_DEPTHS if fine else _DEPTHS)]
    variants += [(1.0, floor, floor + 1) for floor in range(1, len(terrain.floors))]
    seeds = _seeds(pairs, variants)
    measure_seeds(terrain, seeds)
    return seeds[np.isfinite(seeds[:, SAG])]


def wedge_seeds(terrain: Terrain, pairs: Array) -> Array:
    """On each chord and each floor, the wedges of a clay (t = 0) and of a sand (t = 1)."""
    seeds = _seeds(pairs, [(t, f, f + 1) for f in range(len(terrain.floors)) for t in (0.0, 1.0)])
    seeds[:, SAG] = 0
    return seeds
