"""Pore pressures that another program has solved on a mesh, as a study's ``[water]``."""

from __future__ import annotations

import numpy as np
import shapely

from slipfield import Array, StudyError
from slipfield_files._numbers import check_coordinates
from slipfield_import._archive import SAVE_AGAIN
from slipfield_import._draft import Table
from slipfield_import._outline import Outline

_COLUMNS, _ROWS = 400, 200
"""The grid on which the water table is looked for. The pressures themselves do not depend on it."""


def nodal_water(nodes: Array, weight: float, outline: Outline) -> Table:
    """The pressures at nodes (k, 3), with the table that they imply, which makes any pond."""
    from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator
    from scipy.spatial import QhullError

    check_coordinates(nodes[:, :2], "a coordinate of its mesh of pore pressures")
    _, distinct = np.unique(nodes[:, :2].round(5), axis=0, return_index=True)
    places, pressures = nodes[distinct, :2], nodes[distinct, 2]
    if weight <= 0:
        raise StudyError(f"its water weighs {weight:g} kN/m³", "Give it its weight in the model.")
    heads = places[:, 1] + pressures / weight

    x = np.union1d(outline.stations(_COLUMNS), outline.ground[:, 0])
    y = np.linspace(outline.level(x) - 1e-6, places[:, 1].min(), _ROWS)
    grid = np.stack(np.broadcast_arrays(x, y), axis=-1)
    try:
        head = LinearNDInterpolator(places, heads)(grid)
    except QhullError:
        raise StudyError("its mesh of pore pressures covers no area", SAVE_AGAIN) from None
    outside = np.isnan(head)
    head[outside] = NearestNDInterpolator(places, heads)(grid[outside])

    # On each vertical, the table stands at the head of the highest wet point, or of the lowest.
    is_wet = head >= y
    highest_wet = np.where(is_wet.any(axis=0), is_wet.argmax(axis=0), _ROWS - 1)
    level = head[highest_wet, np.arange(len(x))]
    table = shapely.LineString(np.column_stack([x, level])).simplify(1e-4 * np.ptp(y))
    return {
        "table": shapely.get_coordinates(table).round(4),
        "unit_weight": weight,
        "pressures": np.column_stack([places.round(5), pressures.round(3)]),
    }
