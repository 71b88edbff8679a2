"""Putting a section, and a batch on it, into the two records that the kernels are given."""

from __future__ import annotations

import math

import numpy as np

from slipfield import Array, Indices, Model
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._options import SliceOptions
from slipfield_lem.slices._records import Case, Rules, Terrain
from slipfield_lem.slices.section import _obstacles as obstacles
from slipfield_lem.slices.section._frame import Frame
from slipfield_lem.slices.section._ground import Ground, Tables, ground_loads
from slipfield_lem.slices.section._joints import nearness
from slipfield_lem.slices.section._terrain import Strips

_MOST_LOGGED, _LOGGED_POINTS = 20_000, 13  # trial surfaces that are kept to be drawn: 4.5 MB


def terrain_of(ground: Ground, options: SliceOptions, strips: Strips, index: Indices) -> Terrain:
    """The kernels' view of the strips, without what only a search needs."""
    model, edges, frame = ground.model, strips.edges, strips.frame
    width, height = edges[-1, r.X], edges[:, r.GROUND].max()
    lowest, highest = np.array(options.lowest_y or (-np.inf, np.inf), float) - frame.origin[1]
    given = not options.searches
    return Terrain(
        edges=edges,
        floors=strips.floors,
        first_layer=strips.first_layer,
        layers=strips.layers,
        cell_index=index[:, :: frame.way].copy(),
        kinds=ground.kinds,
        stresses=ground.stresses,
        drivers=_drivers(strips),
        barriers=obstacles.barriers(model, options, strips),
        bars=obstacles.bars(ground.bars, options, strips),
        joints=ground.joints.rows(frame) if ground.joints else np.zeros((0, r.NODE_COUNT + 1)),
        paths=np.zeros((0, 0, 2)),
        path_ends=np.zeros((0, r.PATH_CRACK + 1)),
        spots=np.zeros((0, 2)),
        corners=np.zeros(0),
        probes=np.zeros((0, 5)),
        cells_per_metre=(float(index.shape[1] / width), float(index.shape[2] / height)),
        varying_strength=any(not name.endswith(".unit_weight") for name in model.spatial),
        varying_weight=np.array([f"{m}.unit_weight" in model.spatial for m in model.materials]),
        water_weight=float(model.water_weight),
        hair=frame.hair,
        near_joint=nearness(model),
        rules=Rules(
            method=options.method,
            slices=int(options.slices),
            composite=options.composite or (given and "impenetrable" in model.features),
            min_depth=float(options.min_depth),
            min_length=0.0,
            entry=range_along(strips, options.entry_x),
            exit=range_along(strips, options.exit_x),
            lowest=(float(lowest), float(highest)),
            searches=not given,
            pinned=given or bool(options.lowest_y),
        ),
    )


def _drivers(strips: Strips) -> Array:
    """:attr:`Terrain.drivers`: only weight that is not in level layers can drive a slip."""
    sloping = np.abs(strips.layers[:, r.DIP]) > 1e-6
    sloping[strips.first_layer[1:] - 1] = False  # the firm base's own slope drives nothing
    causes = np.bincount(strips.strip, sloping)
    bodies_in_strip = np.bincount(strips.strip, strips.bodies + 1)
    causes[1:] += np.diff(bodies_in_strip) != 0  # as at a vertical boundary
    causes += np.diff(strips.edges[:, r.GROUND]) < 0
    return np.append(0.0, np.cumsum(causes))


def range_along(strips: Strips, xs: tuple[float, float] | None) -> tuple[float, float]:
    """A range of x as distances along the ground. It holds all of a vertical face at either end."""
    x, along = strips.edges[:, r.X], strips.edges[:, r.ALONG]
    if xs is None:
        return 0.0, float(along[-1])
    left, right = np.sort(strips.frame.local(np.column_stack([xs, xs]))[:, 0])
    lean = r.FACE_WIDTH * strips.frame.hair
    low, high = np.interp([left - lean, right + lean], x, along)
    return float(low), float(high)


def cases_of(
    model: Model,
    strips: Strips,
    terrain: Terrain,
    tables: Tables,
    points: int,
    uncracked: bool,
    logged: bool,
) -> Case:
    """A batch in the strips' frame, with room for surfaces of so many ``points``.

    If ``uncracked`` it is for the slips above the tension crack. If ``logged`` it keeps its trials.
    """
    size = len(tables.soil)
    record = np.full((size, r.RECORD_COLUMNS), np.nan)
    record[:, [*r.COUNTS, r.DRIVEN, r.SEARCHED, r.LOGGED]] = 0
    record[:, [r.FS, r.PROBE]] = np.inf
    state = tables.state.copy()
    state[:, r.UNCRACKED] = uncracked
    most_slices = 2 * (points + len(terrain.layers) + len(terrain.bars) + len(model.point_loads))
    return Case(
        soil=tables.soil,
        nodal=tables.nodal,
        curves=tables.curves,
        fabric=tables.fabric[:, :, :: -strips.frame.way].copy(),
        water=tables.water,
        loads=ground_loads(strips, tables.scales, size),
        forces=_line_loads(model, strips.frame, tables),
        holds=tables.holds,
        joints=tables.joints,
        state=state,
        record=record,
        line=np.empty((size, points, 2)),
        outline=np.empty((points, 4)),
        slices=np.zeros((most_slices, r.SLICE_COLUMNS)),
        log=np.empty((_MOST_LOGGED if logged else 0, _LOGGED_POINTS + 1, 2)),
    )


def line_load_widths(model: Model) -> list[float]:
    """For each line load, the side in m of a square of soil that weighs as much, at mean values.

    No soil carries a force on no width, so nothing smaller than this is asked to.
    """
    weight = max(model.means[f"{name}.unit_weight"] for name in model.materials)
    forces = [abs(model.means[load.input]) * math.hypot(*load.force) for load in model.point_loads]
    return [math.sqrt(force / weight) if weight else math.inf for force in forces]


def _line_loads(model: Model, frame: Frame, tables: Tables) -> Array:
    """:attr:`Case.forces` for a batch."""
    forces = np.empty((len(tables.soil), len(model.point_loads), r.FORCE_WIDTH + 1))
    forces[:, :, r.FORCE_WIDTH] = line_load_widths(model)
    for i, load in enumerate(model.point_loads):
        push_and_down = load.force * (frame.way, -1)
        forces[:, i, [r.FORCE_X, r.FORCE_Y]] = frame.local(load.point[None])
        forces[:, i, [r.FORCE_PUSH, r.FORCE_DOWN]] = np.outer(
            tables.scales[load.input], push_and_down
        )
    return forces
