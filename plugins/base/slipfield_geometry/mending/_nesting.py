"""A polygon that lies inside another takes its place there."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from slipfield_geometry._polygons import Ring, solid_rings


def enclosures(rings: Sequence[Ring]) -> dict[int, list[int]]:
    """For each ring that holds others, those that lie wholly inside it."""
    shapes = np.array([shapely.Polygon(ring) for ring in rings])
    found: dict[int, list[int]] = {}
    for outer, inner in shapely.STRtree(shapes).query(shapes, "covers").T.tolist():
        if outer != inner and not shapes[inner].covers(shapes[outer]):
            found.setdefault(outer, []).append(inner)
    return found


def carved(rings: Sequence[Ring], held: dict[int, list[int]]) -> list[tuple[int, Ring]]:
    """The rings less what they hold, each piece with the position of the ring that it is from."""
    pieces = []
    for index, ring in enumerate(rings):
        if index not in held:
            pieces.append((index, ring))
            continue
        inner = shapely.union_all([shapely.Polygon(rings[i]) for i in held[index]])
        pieces += [(index, piece) for piece in solid_rings(shapely.Polygon(ring) - inner)]
    return pieces
