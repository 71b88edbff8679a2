"""The cells that carry fields, and the boxes in which the search tabulates the soil."""

from __future__ import annotations

import numpy as np

from slipfield import Cells, Model, StudyError, Terrain
from slipfield_columns.ground._boxes import Boxes, Plan, lay_boxes

_USUAL_CELLS = 24_000
"""Chosen so that a field on a cutting is prepared in a few seconds."""
_FLATNESS = 4.0  # of a usual cell, since soil varies faster with depth than in plan
_MOST_BOXES = 2_000_000  # a guard against a mistyped size, which would exhaust the memory
_DRAPED_PLAN, _DRAPED_LEVELS = 400, 16  # enough for soil that changes smoothly within each layer


def has_fields(model: Model) -> bool:
    """Whether any input differs from cell to cell, as a field or a grid."""
    return bool(model.spatial - model.derived or model.spatial & model.random)


def has_cohesion_gradient(model: Model) -> bool:
    """Whether any material gives one."""
    return any(name.endswith(".cohesion_gradient") for name in model.means)


def same_along_crest(model: Model) -> bool:
    """Whether the model is an extrusion in which nothing changes with z."""
    return not model.terrain and len(model.sections) == 1 and not has_fields(model)


def _soil_in(terrain: Terrain, plan: Plan, lowest: float) -> tuple[tuple[float, float], float]:
    """The lowest and the highest level of the soil above a level, and its mean depth."""
    x, z = np.linspace(*plan[:2], 64), np.linspace(*plan[2:], 64)[:, None]
    levels = np.maximum(terrain.boundaries(x, z), lowest)
    return (levels[-1].min(), levels[0].max()), np.mean(levels[0] - levels[-1])


def usual_size(model: Model, terrain: Terrain, plan: Plan, lowest: float) -> tuple[float, float]:
    """The horizontal and the vertical side that give the usual number of cells above a level."""
    (bottom, top), depth = _soil_in(terrain, plan, lowest)
    depth = max(depth, 1e-3 * (top - bottom))
    width, length = plan[1] - plan[0], plan[3] - plan[2]
    if same_along_crest(model):
        side = np.sqrt(_FLATNESS * width * depth / (_USUAL_CELLS / 4))
    else:
        side = np.cbrt(_FLATNESS * width * length * depth / _USUAL_CELLS)
        # A thin cover on a high hill passes through more boxes than its volume would fill.
        side = max(side, np.sqrt(3 * width * length / _USUAL_CELLS))
    return float(side), float(max(side / _FLATNESS, (top - bottom) / 200))


def level_boxes(
    model: Model, terrain: Terrain, plan: Plan, lowest: float, size: tuple[float, float]
) -> Boxes:
    """Boxes for fields, from the ground down to a level, with a horizontal and a vertical side."""
    heights, _ = _soil_in(terrain, plan, lowest)
    extent = np.array([plan[1] - plan[0], heights[1] - heights[0], plan[3] - plan[2]])
    counts = np.maximum(np.ceil(extent / np.array([size[0], size[1], size[0]]) - 1e-9), 1)
    if same_along_crest(model):
        counts[2] = 1
    if counts.prod() > _MOST_BOXES:
        larger = 1.1 * np.cbrt(counts.prod() / _MOST_BOXES)
        fix = f"Give at least [{larger * size[0]:.3g}, {larger * size[1]:.3g}]."
        raise StudyError(f"it makes more than {_MOST_BOXES:,} cells", fix, "cell_size")
    return lay_boxes(terrain, plan, heights, counts.astype(int), draped=False)


def draped_boxes(model: Model, terrain: Terrain) -> Boxes:
    """Boxes that follow the ground, for soil without fields. Uniform soil needs only one."""
    plain = not (model.spatial or model.parts or has_cohesion_gradient(model))
    width, length = terrain.size
    if plain and len(terrain.materials) == 1:
        counts = [1, 1, 1]
    elif same_along_crest(model):
        counts = [_DRAPED_PLAN // 4, _DRAPED_LEVELS, 1]
    else:
        nx = int(np.clip(np.sqrt(_DRAPED_PLAN * width / length), 8, _DRAPED_PLAN / 8))
        counts = [nx, _DRAPED_LEVELS, _DRAPED_PLAN // nx]
    heights = -np.sqrt(max((terrain.ground - terrain.base).max(), 0)), 0.0
    plan = terrain.left, terrain.left + width, 0.0, length
    return lay_boxes(terrain, plan, heights, np.array(counts), draped=True)


def one_cell_each(boxes: Boxes) -> Cells:
    """A cell for each material, which is enough if none varies from place to place."""
    materials, first = np.unique(boxes.materials, return_index=True)
    return Cells(centres=boxes.points[first], sizes=np.zeros((len(first), 3)), materials=materials)
