"""The cells at which the methods of slices ask for soil properties."""

from __future__ import annotations

import math

import numpy as np
import shapely

from slipfield import Cells, Indices, Mesh, Model
from slipfield_lem.slices._terrain import bodies

_USUAL_COUNT = 4000


def lay_cells(model: Model, size: float | None) -> tuple[Cells, Indices]:
    """The cells, and which of them (materials, columns, rows) holds each square of the grid.

    With a field or a grid, each material has its own cell in every square that it enters, so a
    thin seam keeps its own properties. Otherwise one cell serves a whole material.
    """
    section = model.section
    shapes: dict[int, shapely.Geometry] = {}
    for material, body in bodies(section):
        shapes[material] = shapely.union(shapes[material], body) if material in shapes else body
    if not model.spatial:
        centres = shapely.get_coordinates(shapely.point_on_surface(list(shapes.values())))
        index = np.zeros((len(model.materials), 1, 1), np.int32)
        index[list(shapes), 0, 0] = np.arange(len(shapes))
        materials = np.array(list(shapes))
        return Cells(centres=centres, sizes=np.zeros_like(centres), materials=materials), index

    from scipy.ndimage import distance_transform_edt

    left, bottom, right, top = section.bounds
    size = size or math.sqrt(sum(shape.area for shape in shapes.values()) / _USUAL_COUNT)
    grid = tuple(max(round(side / size), 1) for side in (right - left, top - bottom))
    step = np.array([right - left, top - bottom]) / grid
    lower = (left, bottom) + step * np.indices(grid).reshape(2, -1).T
    corners = lower[:, None] + step * [(0, 0), (1, 0), (1, 1), (0, 1)]
    boxes = shapely.polygons(corners)
    tree = shapely.STRtree(boxes)
    index = np.zeros((len(model.materials), *grid), np.int32)
    squares, outlines, count = [], [], 0
    for material, shape in shapes.items():
        inside = np.sort(tree.query(shape, "intersects"))
        cut = ~np.isin(inside, tree.query(shape, "contains"))
        pieces = shapely.intersection(boxes[inside[cut]], shape)
        # A cut square is drawn with its corners moved onto the part that holds this material.
        outline = corners[inside]
        moves = shapely.shortest_line(pieces[:, None], shapely.points(outline[cut]))
        outline[cut] = shapely.get_coordinates(moves)[::2].reshape(-1, 4, 2)
        kept = ~cut
        kept[cut] = shapely.area(pieces) > 1e-9 * min(step.prod(), shape.area)
        numbers = np.full(len(boxes), -1)
        numbers[inside[kept]] = count + np.arange(kept.sum())
        nearest = distance_transform_edt(
            numbers.reshape(grid) < 0, return_distances=False, return_indices=True
        )
        index[material] = numbers.reshape(grid)[tuple(nearest)]
        squares.append(inside[kept])
        outlines.append(outline[kept])
        count += kept.sum()
    points, elements = np.unique(np.vstack(outlines).reshape(-1, 2), axis=0, return_inverse=True)
    cells = Cells(
        centres=lower[np.concatenate(squares)] + step / 2,
        sizes=np.tile(step, (count, 1)),
        materials=np.repeat(list(shapes), [len(part) for part in squares]),
        mesh=Mesh(points=points, elements=elements.reshape(-1, 4)),
    )
    return cells, index
