"""The section as a mass that slides one way sees it, and the searches run on that view."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from slipfield import Array, Indices, Model
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._arcs import analyse_arcs
from slipfield_lem.slices._circles import FINALISTS, search_circles
from slipfield_lem.slices._given import line_in, masses_in
from slipfield_lem.slices._held import analyse_lines
from slipfield_lem.slices._polylines import MOST_POINTS, search_polylines
from slipfield_lem.slices._records import Case, Terrain
from slipfield_lem.slices._seeds import chords, circle_seeds, find_corners, wedge_seeds
from slipfield_lem.slices._terrain import Frame, tabulate

if TYPE_CHECKING:
    from slipfield_lem.slices._options import SliceMethod


def _shortest_slip(model: Model) -> float:
    """A twentieth of the height, or the narrowest load's width.

    Without a limit, a vanishing slip at the edge of any load on sand would be critical.
    """
    section, widths = model.section, dict.fromkeys((g.input for g in model.ground_loads), 0.0)
    for load in model.ground_loads:
        widths[load.input] += math.dist(*load.ends)
    return float(min([0.05 * (section.height or np.ptp(section.bounds[1::2])), *widths.values()]))


class Outcome(NamedTuple):
    """One pass over a batch: each realisation's critical surface is left in its case."""

    side: Side
    cases: Case
    circular: bool = True


class Side:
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
            min_length=_shortest_slip(model),
        )
        self.loads = strips.loads
        self.starts = 10 if model.spatial else 6  # a field has many more local minima
        self.outwards = 1.0 if way in section.facings else -1.0
        self.walls = (strips.edges[:, r.GROUND] - strips.floors[0])[[0, -1]] > 1e-6 * depth
        self.arcs = self.line = self.wedges = None
        self.points = options.slices + 6 * (MOST_POINTS + len(strips.edges))
        if options.circle is not None:
            radius = options.circle.radius
            ends = [self._seat(mass) for mass in masses_in(section, options.circle)]
            self.arcs = [[*e.flat, math.asin(min(math.dist(*e) / (2 * radius), 1))] for e in ends]
        elif options._surface is not None:
            line = self._seat(line_in(section, options._surface))
            x = np.union1d(line[:, 0], np.linspace(line[0, 0], line[-1, 0], options.slices + 1))
            self.line, self.points = np.column_stack([x, np.interp(x, *line.T)]), len(x)
        else:
            self.corners = find_corners(strips, frame.hair)
            pairs = chords(model, strips, self.corners, self.terrain.min_length)
            self.seeds = circle_seeds(self.terrain, pairs, fine=bool(model.spatial))
            if options._noncircular:
                self.wedges = wedge_seeds(self.terrain, pairs)

    def _seat(self, given: Array) -> Array:
        """A given line in this frame, with its ends on the ground, whose vertical faces lean."""
        line, ground = self.frame.line(given), shapely.LineString(self.terrain.edges[:, :2])
        links = shapely.shortest_line(ground, shapely.points(line[[0, -1]]))
        line[[0, -1]] = shapely.get_coordinates(links)[::2]
        return line

    def analyse(self, soil: Array, scalars: dict[str, Array]) -> Iterator[Outcome]:
        """The critical surface of each family: each given one, or circles and then polylines."""
        terrain, size = self.terrain, len(soil)
        loads = np.zeros((size, len(terrain.edges) - 1, 4))
        for name, unit in self.loads.items():
            loads += scalars[name][:, None, None] * unit
        shaking = self.outwards * scalars["seismic.kh"][:, None]
        flood = scalars["water.offset"][:, None].copy()

        def fresh() -> Case:
            record = np.full((size, r.RECORD_COLUMNS), np.nan)
            record[:, r.COUNTS], record[:, [r.FS, r.LEAST_UNCONVERGED]] = 0, np.inf
            line, outline = np.empty((size, self.points, 2)), np.empty((self.points, 4))
            slices = np.empty((2 * (self.points + len(terrain.layers)), r.SLICE_COLUMNS))
            return Case(soil, loads, shaking, flood, record, line, outline, slices)

        if self.arcs is not None:
            for arc in self.arcs:
                analyse_arcs(terrain, cases := fresh(), np.tile(arc, (size, 1)), True)
                yield Outcome(self, cases)
        elif self.line is not None:
            cases = fresh()
            cases.line[:], cases.record[:, r.POINTS] = self.line, self.points
            analyse_lines(terrain, cases)
            yield Outcome(self, cases, circular=False)
        elif len(self.seeds):
            circles = np.full((size, FINALISTS, 7), np.nan)
            search_circles(
                terrain, cases := fresh(), self.seeds, self.corners, self.starts, circles
            )
            analyse_arcs(terrain, cases, circles[:, 0, 2:].copy(), True)
            yield Outcome(self, cases)
            if self.wedges is not None:
                search_polylines(terrain, cases := fresh(), self.wedges, circles)
                yield Outcome(self, cases, circular=False)

    def at_edge(self, records: Array) -> NDArray[np.bool_]:
        """Whether each surface ends at a vertical side of the model."""
        near = 2e-3 * (records[:, r.EXIT] - records[:, r.ENTRY])
        left = records[:, r.ENTRY] < near
        right = records[:, r.EXIT] > self.terrain.edges[-1, r.X] - near
        return (left & self.walls[0]) | (right & self.walls[1])
