"""A method of slices made ready for one model."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from slipfield import Array, Batch, Indices, Mechanism, Model, Response, Status
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._arcs import analyse_arcs
from slipfield_lem.slices._cells import lay_cells
from slipfield_lem.slices._circles import FINALISTS, search_circles
from slipfield_lem.slices._given import masses_in
from slipfield_lem.slices._polylines import MOST_POINTS, search_polylines
from slipfield_lem.slices._records import Case, Terrain
from slipfield_lem.slices._seeds import chords, circle_seeds, find_corners, wedge_seeds
from slipfield_lem.slices._terrain import Frame, tabulate

if TYPE_CHECKING:
    from slipfield_lem.slices._options import SliceMethod

_COUNTS = [r.TRIALS, r.INADMISSIBLE, r.UNCONVERGED]
_VALUES_AT_ONCE = 250_000  # cells times realisations

AT_EDGE = (
    "The critical surface reaches the model's left or right edge, so a wider model may give a "
    "lower FS."
)
UNCONVERGED = (
    "Some trial circles had no acceptable solution although Bishop's method rates them more "
    "critical than the surface reported, so FS may be too high. Compare with bishop or fe2d."
)
STEEP_EXIT = (
    "The critical surface rises so steeply that m_α is below 0.2, so FS may be too high."
)
SUPERFICIAL = (
    "The critical surface is a thin skin or a very small slip, as is usual without cohesion. "
    "Set min_depth to find deeper ones."
)


class _Outcome(NamedTuple):
    """One pass over a batch: its records (n, columns), and the slices of the last realisation."""

    side: _Side
    records: Array
    slices: Array


class _Side:
    """The section as a mass that slides one way sees it."""

    def __init__(self, model: Model, options: SliceMethod, way: int, index: Indices) -> None:
        section = model.section
        self.frame = frame = Frame.of(section, way)
        strips = tabulate(model, frame)
        width, depth = strips.edges[-1, r.X], strips.edges[:, r.GROUND].max()
        varying = {name.rpartition(".")[2] for name in model.spatial}
        self.terrain = Terrain(
            edges=strips.edges,
            floors=strips.floors,
            first_layer=strips.first_layer,
            layers=strips.layers,
            cell_index=index[:, ::way].copy(),
            cells_per_metre=(float(index.shape[1] / width), float(index.shape[2] / depth)),
            varying_strength=bool(varying - {"unit_weight"}),
            varying_weight="unit_weight" in varying,
            water_weight=float(model.water.unit_weight) if model.water else 0.0,
            hair=frame.hair,
            method=options._method,
            slices=int(options.slices),
            min_depth=float(options.min_depth),
            min_length=float(0.01 * (section.height or depth)),
        )
        self.loads = strips.loads
        self.outwards = 1.0 if way in section.facings else -1.0
        self.walls = (strips.edges[:, r.GROUND] - strips.floors[0])[[0, -1]] > 1e-6 * depth
        self.given = self.wedges = None
        if options.circle is not None:
            radius = options.circle.radius
            ends = [frame.line(mass) for mass in masses_in(section, options.circle)]
            self.given = [[*e.flat, math.asin(min(math.dist(*e) / (2 * radius), 1))] for e in ends]
        else:
            self.corners = find_corners(strips, frame.hair)
            pairs = chords(model, strips, self.corners)
            self.seeds = circle_seeds(self.terrain, pairs)
            if options._noncircular:
                self.wedges = wedge_seeds(self.terrain, pairs)

    def analyse(self, soil: Array, scalars: dict[str, Array]) -> Iterator[_Outcome]:
        """The critical surface of each family: each given arc, or circles and then polylines."""
        terrain, size = self.terrain, len(soil)
        loads = np.zeros((size, len(terrain.edges) - 1, 4))
        for name, unit in self.loads.items():
            loads += scalars[name][:, None, None] * unit
        shaking = self.outwards * scalars["seismic.kh"][:, None]
        flood = scalars["water.offset"][:, None].copy()
        points = terrain.slices + 2 * (MOST_POINTS + len(terrain.edges))

        def fresh() -> Case:
            record = np.full((size, r.RECORD_COLUMNS), np.nan)
            record[:, _COUNTS], record[:, [r.FS, r.LEAST_UNCONVERGED]] = 0, np.inf
            slices = np.empty((2 * (points + len(terrain.layers)), r.SLICE_COLUMNS))
            return Case(soil, loads, shaking, flood, record, slices, np.empty((points, 2)))

        if self.given is not None:
            for arc in self.given:
                analyse_arcs(terrain, cases := fresh(), np.tile(arc, (size, 1)), True)
                yield _Outcome(self, cases.record, cases.slices)
        elif len(self.seeds):
            circles = np.full((size, FINALISTS, 7), np.nan)
            search_circles(terrain, cases := fresh(), self.seeds, self.corners, circles)
            analyse_arcs(terrain, cases, circles[:, 0, 2:].copy(), True)
            yield _Outcome(self, cases.record, cases.slices)
            if self.wedges is not None:
                search_polylines(terrain, cases := fresh(), self.wedges, circles)
                yield _Outcome(self, cases.record, cases.slices)

    def at_edge(self, records: Array) -> NDArray[np.bool_]:
        """Whether each surface ends at a vertical side of the model."""
        near = 2e-3 * (records[:, r.EXIT] - records[:, r.ENTRY])
        left = records[:, r.ENTRY] < near
        right = records[:, r.EXIT] > self.terrain.edges[-1, r.X] - near
        return (left & self.walls[0]) | (right & self.walls[1])


class PreparedSlices:
    """Finds each realisation's critical surface and its factor of safety."""

    releases_gil = True

    def __init__(self, model: Model, options: SliceMethod) -> None:
        self.cells, index = lay_cells(model, options.cell_size)
        self._searches = options.circle is None
        ways: tuple[int, ...] = model.section.facings
        if options.towards != "either":
            ways = (1 if options.towards == "right" else -1,)
        elif model.ground_loads or not self._searches:
            ways = (1, -1)
        self._sides = [_Side(model, options, way, index) for way in ways]
        self._scale = model.section.height or np.ptp(model.section.bounds[1::2])
        self._has_min_depth = options.min_depth > 0
        self.noise = 1e-3 if options._noncircular else 1e-5 if self._searches else 1e-10
        self.batch_size = 8 if options._noncircular else 64 if self._searches else 4096
        if model.spatial:
            self.batch_size = min(self.batch_size, 128)
        self.details = {"slices": options.slices, "cells": len(self.cells)}

    def solve(self, batch: Batch) -> Response:
        """The factor of safety of each realisation."""
        step = max(_VALUES_AT_ONCE // (len(self.cells) + len(self._sides[0].terrain.edges)), 1)
        parts = [
            self._judge(self._analyse(_rows(batch, start, step)), min(step, batch.size - start))
            for start in range(0, max(batch.size, 1), step)
        ]
        return Response(
            fs=np.concatenate([part.fs for part in parts]),
            status=np.concatenate([part.status for part in parts]),
            flags={k: np.concatenate([part.flags[k] for part in parts]) for k in parts[0].flags},
        )

    def mechanism(self, batch: Batch) -> Mechanism:
        """The critical surface of one realisation, and the counts of its search."""
        outcomes = self._analyse(batch)
        fs = float(self._judge(outcomes, 1).fs[0])
        names = ("trial_surfaces", "inadmissible_surfaces", "unconverged_surfaces")
        details: dict[str, Any] = {
            name: int(sum(outcome.records[0, column] for outcome in outcomes))
            for name, column in zip(names, _COUNTS, strict=True)
        }
        if not math.isfinite(fs):
            return Mechanism(fs=fs, details=details)
        side, (record,), slices = min(outcomes, key=lambda outcome: outcome.records[0, r.FS])
        slices = slices[: int(record[r.SLICE_COUNT])]
        middles = slices[:, [r.MID_X, r.MID_Y]]
        halves = slices[:, [r.COS, r.SIN]] * (0.5, -0.5) * (slices[:, [r.WIDTH]] / slices[:, [r.COS]])
        surface = side.frame.world(np.vstack([middles[0] - halves[0], middles + halves]))
        if math.isfinite(record[r.RADIUS]):
            x, y = side.frame.world(record[[r.CENTRE_X, r.CENTRE_Y]]).tolist()
            details["circle"] = {"x": x, "y": y, "radius": float(record[r.RADIUS])}
        if side.terrain.method != r.BISHOP and math.isfinite(record[r.LAMBDA]):
            details["lambda"] = float(record[r.LAMBDA])
        details |= {
            "towards": "right" if side.frame.way > 0 else "left",
            "entry": surface[0].tolist(),
            "exit": surface[-1].tolist(),
            "thickness": float(record[r.THICKNESS]),
            "slices": len(slices),
        }
        label = "Critical surface" if self._searches else "Given circle"
        return Mechanism(fs=fs, surfaces={label: surface[:: side.frame.way]}, details=details)

    def _analyse(self, batch: Batch) -> list[_Outcome]:
        soil = np.empty((batch.size, len(self.cells), len(r.SOIL_KEYS)))
        for number, material in enumerate(batch.materials):
            if len(own := np.flatnonzero(self.cells.materials == number)):
                block = soil[:, own[0] : own[-1] + 1]
                for column, key in enumerate(r.SOIL_KEYS):
                    block[..., column] = batch.material(material, key)
                block[..., r.DATUM] -= self._sides[0].frame.origin[1]
                if f"{material}.ru" not in batch.values:
                    block[..., r.RU] = -1
        names = ("seismic.kh", "water.offset", *self._sides[0].loads)
        scalars = {name: np.array(batch.scalar(name), float) for name in names}
        # A realisation with an input that is not a number gets harmless values, and no result.
        broken = ~np.isfinite(soil.sum(axis=(1, 2)) + sum(scalars.values()))
        for values in (soil, *scalars.values()):
            values[broken] = 0
        outcomes = [outcome for side in self._sides for outcome in side.analyse(soil, scalars)]
        for outcome in outcomes:
            outcome.records[broken, r.FS] = np.nan
        return outcomes

    def _judge(self, outcomes: list[_Outcome], size: int) -> Response:
        """The least FS of all the passes, with its status and warnings."""
        if not outcomes:
            return Response(fs=np.full(size, np.nan), status=np.full(size, Status.NOT_CONVERGED, np.int8))
        records, rows = np.stack([outcome.records for outcome in outcomes]), np.arange(size)
        which = records[..., r.FS].argmin(axis=0)
        best = records[which, rows]
        fs, found = best[:, r.FS], np.isfinite(best[:, r.FS])
        trials, inadmissible, unconverged = records[..., _COUNTS].sum(axis=0).T
        doubt = records[..., r.LEAST_UNCONVERGED].min(axis=0)
        lost = np.isinf(fs) & ((unconverged > 0) | (inadmissible == trials))
        if not self._searches:
            lost |= doubt < fs
        status = np.select([np.isnan(fs), lost], [Status.INVALID, Status.NOT_CONVERGED], Status.OK)
        flags = {STEEP_EXIT: best[:, r.LEAST_M] < r.SMALL_M}
        if self._searches:
            edge = np.stack([outcome.side.at_edge(outcome.records) for outcome in outcomes])
            thin = best[:, r.THICKNESS] < 0.02 * self._scale
            flags |= {
                AT_EDGE: edge[which, rows] & ~thin,
                UNCONVERGED: doubt < 0.98 * np.fmin(fs, np.fmin.reduce(records[..., r.CIRCLE_ESTIMATE])),
                SUPERFICIAL: thin & (not self._has_min_depth),
            }
        return Response(
            fs=np.where(lost, np.nan, fs),
            status=status.astype(np.int8),
            flags={text: flag & found for text, flag in flags.items()},
        )


def _rows(batch: Batch, start: int, count: int) -> Batch:
    """Up to ``count`` of a batch's realisations."""
    values = {k: v if len(v) == 1 else v[start : start + count] for k, v in batch.values.items()}
    return attrs.evolve(batch, size=min(count, batch.size - start), values=values)
