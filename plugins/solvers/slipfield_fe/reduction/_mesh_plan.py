"""Choosing a mesh that is accurate and fits in memory, and making it."""

from __future__ import annotations

import math
from itertools import pairwise

import attrs
import numpy as np

from slipfield import Array
from slipfield_fe.mesh._extrusion import extrude
from slipfield_fe.mesh._layout import MOST_ELEMENTS, Layout
from slipfield_fe.reduction._memory import plain_workers, plane_bytes, require_room, solid_bytes
from slipfield_fe.reduction._options import StrengthReduction
from slipfield_fe.reduction._prepared import Prepared
from slipfield_fe.reduction._refinement import GROWTH, refine
from slipfield_fe.reduction._yield_coefficient import PreparedWithYield
from slipfield_meshing._lattice import divide

_LAYERS_AN_END = 3  # for each rough end. One layer between two of them locks
_QUICK = 20_000  # elements in a section that can be meshed just to count them

# The default meshes weigh time against error. The tests hold those of a section within 1.5 % of
# the exact FS of a sand slope, a vertical cut and a narrow strip load.
_GRID_ELEMENTS, _MOST_GRID_ELEMENTS = 1500, 4000
_ROWS_IN_A_GRID = 12  # at least, in the slope's height
_STEEPEST_GRID = 0.9  # run over rise: a steeper face needs refinement at its toe
_SOLID_ELEMENTS, _MOST_SOLID_ELEMENTS = 1000, 8000
_FEWEST_SOLID_ROWS, _MOST_SOLID_ROWS = 5, 10  # in the slope's height


@attrs.frozen
class MeshPlan:
    """A mesh that is yet to be made."""

    layout: Layout
    size: float
    """Of its elements before they are refined, in m."""
    solid: bool = False
    passes: int = 0
    """Of refinement."""
    settled: float | None = None
    """If given, further passes are made until FS falls by less than this share in one."""

    @classmethod
    def of(cls, options: StrengthReduction, layout: Layout, *, solid: bool) -> MeshPlan:
        """The mesh that the options ask for, with the default for what they leave out."""
        if options.element_size is not None:
            plan = cls(layout, options.element_size, solid)
        elif solid:
            plan = _default_solid(layout)
        else:
            plan = _default_plane(layout)
        if options.refinements is not None:
            plan = attrs.evolve(plan, passes=options.refinements, settled=None)
        if plan.passes:
            plan = attrs.evolve(plan, layout=layout.in_triangles())
        return plan

    def for_listing(self, layout: Layout) -> MeshPlan:
        """A plan on another layout, for a slide that is only listed. A section gets a quick one."""
        if self.solid:
            return attrs.evolve(self, layout=layout)
        return _refined(layout, elements=500, passes=2, settled=0.03)

    def check(self, key: str) -> None:
        """Refuse a mesh that is too large, and blame the option ``key``."""
        least = 0.0 if self.solid else self.layout.size_for(MOST_ELEMENTS)
        require_room(self.size, self._bytes, key, least, self.layout.size_for(1))
        self.layout.check(self.size)

    def solver(self, options: StrengthReduction, key: str) -> Prepared:
        """Make the mesh and its solver. ``key`` is the option to blame if it is too large."""
        self.check(key)
        layout, is_splitting = self.layout, options.algorithm == "splitting"
        refined = None
        if self.passes:
            scouting = options if is_splitting else StrengthReduction()
            refined = refine(scouting, layout, self.size, self.passes, self.settled)
            if is_splitting and not self.solid:
                return refined

        mesh = refined.mesh if refined else layout.mesh(self.size)
        if self.solid:
            mesh = extrude(mesh, layout.model, self._levels())
        kind = PreparedWithYield if is_splitting else Prepared
        solver = kind(options, layout.model, mesh, layout.features)
        if refined:
            solver.warnings += refined.warnings
            solver.details["refinements"] = refined.details["refinements"]
        return solver

    def _bytes(self, size: float, workers: int) -> float:
        """The memory needed. Thin seams and surveyed ground take more than their area suggests."""
        model, in_section = self.layout.model, self.layout.count(size)
        workers = plain_workers(model, workers)
        if not self.solid:
            return plane_bytes(in_section * GROWTH**self.passes, workers)
        if in_section < _QUICK:
            in_section = len(self.layout.shapes(size).elements)
        layers = np.ceil(np.diff(model.stations) / self._thickness(size)).sum()
        return solid_bytes(in_section * GROWTH**self.passes, layers, workers)

    def _thickness(self, size: float) -> float:
        """Of a layer along z, in m."""
        model = self.layout.model
        fewest_layers = max(_LAYERS_AN_END * model.ends.count("rough"), 1)
        return min(size, model.stations[-1] / fewest_layers)

    def _levels(self) -> Array:
        """The z of the layers' faces, which include every change of section."""
        thickness = self._thickness(self.size)
        levels = [0.0]
        for near, far in pairwise(self.layout.model.stations):
            levels += divide(near, far, thickness)[1:].tolist()
        return np.array(levels)


def _refined(layout: Layout, elements: int, passes: int, settled: float) -> MeshPlan:
    """About this many triangles, refined where the slope slips."""
    layout = layout.in_triangles()
    return MeshPlan(layout, layout.size_for(elements), passes=passes, settled=settled)


def _default_plane(layout: Layout) -> MeshPlan:
    """A uniform grid where that resolves the slope, and otherwise refined triangles."""
    model = layout.model
    size = min(layout.size_for(_GRID_ELEMENTS), model.section.height / _ROWS_IN_A_GRID)
    if _suits_a_grid(layout) and layout.count(size) < _MOST_GRID_ELEMENTS:
        return MeshPlan(layout, size)
    given_as_grids = model.spatial - model.derived - model.random
    if given_as_grids:  # the mean slope knows nothing of them, so more of the mesh is even
        return _refined(layout, elements=2000, passes=2, settled=0.04)
    return _refined(layout, elements=900, passes=3, settled=0.015)


def _suits_a_grid(layout: Layout) -> bool:
    """Whether the slide is sure to be a deep one, with no skin, crack or bar to resolve."""
    model = layout.model
    if layout.simple is None or layout.simple.gradient <= _STEEPEST_GRID:
        return False
    is_cohesive = all(model.means.get(f"{soil}.cohesion") for soil in model.materials)
    return is_cohesive and not model.features & {"reinforcement", "tensile_strength"}


def _default_solid(layout: Layout) -> MeshPlan:
    """A fifth of the height, or finer while the mesh stays small."""
    model = layout.model
    height = model.sections[0].height or math.sqrt(layout.area) / 2

    def size_for(elements: float) -> float:
        return (layout.count(1) * model.stations[-1] / elements) ** (1 / 3)

    rows = np.clip(height / size_for(_SOLID_ELEMENTS), _FEWEST_SOLID_ROWS, _MOST_SOLID_ROWS)
    least = max(size_for(_MOST_SOLID_ELEMENTS), layout.size_for(_GRID_ELEMENTS))
    return MeshPlan(layout, max(height / math.ceil(rows), least), solid=True)
