"""The terrain, its water and its loads, as the kernels read them."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np
from scipy.ndimage import distance_transform_edt, label, maximum_position

from slipfield import Array, Indices, Model, Terrain, capability
from slipfield._types import Mask
from slipfield_columns._records import Lattice, Site
from slipfield_ground._terrain import surface_pressures, terrain_of

_ZONE_PIXELS = 160_000  # an edge of a load is then placed to 0.25 % of the terrain's side


def with_open_sides(model: Model) -> tuple[Terrain, slice]:
    """The model's terrain, and which of its nodes along x are the model's own.

    Where a section ends in a face or a toe, and not in a cut through the soil, the terrain goes on
    with no soil, so that a slide can come out there.
    """
    terrain = terrain_of(model)
    if model.terrain:
        return terrain, slice(None)
    section, count = model.sections[0], terrain.known.shape[1]
    ground, base = section.ground, section.base
    added = []  # how many nodes, on the left and on the right
    for end, inner in ((0, 1), (-1, -2)):
        thins_out = ground[end, 1] <= base[end, 1] + 1e-9
        ends_in_face = ground[end, 0] == ground[inner, 0]
        added.append(count if thins_out or ends_in_face else 0)
    levels = tuple(ground[[0, -1], 1])
    surfaces = np.pad(terrain.surfaces, [(0, 0), (0, 0), added], constant_values=levels)
    widened = attrs.evolve(
        terrain,
        surfaces=surfaces,
        known=np.ones(surfaces.shape[1:], bool),
        left=terrain.left - added[0] * terrain.spacing[0],
    )
    if model.water:
        water = np.tile(model.water.level(widened.nodes[0]), (surfaces.shape[1], 1))
        widened = attrs.evolve(widened, water=water)
    return widened, slice(added[0], added[0] + count)


def layers_with(model: Model, terrain: Terrain, name: str) -> Mask:
    """Which layers have a strength model with an optional capability."""
    parts = [model.parts.get(f"{model.materials[index]}.strength") for index in terrain.materials]
    return np.array([bool(capability(part, name)) for part in parts])


def lowest_floor(model: Model, terrain: Terrain) -> int:
    """The surface that no slide passes: the base, or the top of impenetrable layers on it."""
    yielding = np.flatnonzero(~layers_with(model, terrain, "impenetrable"))
    return int(yielding.max(initial=0)) + 1


def load_zones(model: Model, terrain: Terrain) -> tuple[Indices, Mapping[str, Array]]:
    """A raster of zones, and by input the pressure on each zone for a unit of that input."""
    if not (model.area_loads or model.ground_loads):
        return np.zeros((0, 0), np.int64), {}
    width, length = terrain.size
    columns, rows = 2000, 1
    if model.terrain:
        columns = max(int(np.sqrt(_ZONE_PIXELS * width / length)), 1)
        rows = max(_ZONE_PIXELS // columns, 1)
    x = terrain.left + width * (np.arange(columns) + 0.5) / columns
    z = length * (np.arange(rows)[:, None] + 0.5) / rows
    pressures = surface_pressures(model, x, z)
    zones = np.zeros(rows * columns, np.int64)
    first = np.zeros(1, int)
    for raster in pressures.values():  # each input splits the zones by its own values
        values, kinds = np.unique(raster.ravel(), return_inverse=True)
        _, first, zones = np.unique(
            zones * len(values) + kinds, return_index=True, return_inverse=True
        )
    by_zone = {name: raster.ravel()[first] for name, raster in pressures.items()}
    return zones.reshape(rows, columns), by_zone


def site_of(model: Model, terrain: Terrain, lattice: Lattice, zones: Indices) -> Site:
    """What the kernels need that is the same in all realisations."""
    none = np.zeros((0, 0))
    dx, dz = map(float, terrain.spacing)
    unsurveyed, holes = none, none
    if not terrain.known.all():
        unsurveyed = distance_transform_edt(~terrain.known, (dz, dx))
        gaps, count = label(~terrain.known)
        middles = np.array(maximum_position(unsurveyed, gaps, np.arange(count) + 1))
        holes = middles[:, ::-1] * (dx, dz)
    ends = model.ends or ("rough", "rough")
    tops = terrain.surfaces.max(axis=(1, 2))
    # Each is copied, so that the kernels are compiled for one layout, and none is read-only.
    return Site(
        surfaces=np.array(terrain.surfaces, float, order="C"),
        floor_tops=np.maximum.accumulate(tops[::-1])[::-1].copy(),
        water=none if terrain.water is None else np.array(terrain.water, float, order="C"),
        unsurveyed=unsurveyed,
        holes=np.ascontiguousarray(holes),
        left=float(terrain.left),
        per_x=1 / dx,
        per_z=1 / dz,
        size=(float(terrain.size[0]), float(terrain.size[1])),
        smooth=(ends[0] == "smooth", ends[1] == "smooth"),
        solid=layers_with(model, terrain, "impenetrable"),
        bedded=layers_with(model, terrain, "directional"),
        zones=zones,
        water_weight=float(model.water_weight),
        lattice=lattice,
    )
