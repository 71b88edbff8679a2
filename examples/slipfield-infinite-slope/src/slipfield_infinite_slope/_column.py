"""The column of soil that stands for the whole slope."""

import math
from itertools import pairwise

import attrs
import numpy as np
import shapely
from slipfield import Array, Cells, Section, StudyError


@attrs.frozen(kw_only=True, eq=False)
class Column:
    """Cells from the ground downward, with a trial plane at the bottom of each."""

    x: float
    top: float
    face: Array
    """The ends (2, 2) of the straight piece of ground above it."""
    depths: Array
    """Each plane's vertical depth (m,), in m."""
    cells: Cells

    @property
    def angle(self) -> float:
        """The ground's inclination, in radians."""
        run, rise = self.face[1] - self.face[0]
        return math.atan2(abs(rise), run)


def cut_column(section: Section, x: float | None, depth: float | None, planes: int) -> Column:
    """The column at x, with about so many planes, one of them at the bottom of each layer."""
    face = _face(section, x)
    x = float(face[:, 0].mean()) if x is None else x
    top = float(np.interp(x, *face.T))
    available = top - float(np.interp(x, *section.base.T))
    depth = available if depth is None else depth
    if not 0 < depth <= available + 1e-6:
        problem = f"the soil at x = {x:g} is {available:.4g} m deep"
        raise StudyError(problem, "Give a depth within it, or another x.", "depth")
    line = shapely.LineString([(x, top), (x, top - depth)])
    crossings = shapely.intersection(line, [shapely.LinearRing(p) for p in section.polygons])
    inner = np.unique((top - shapely.get_coordinates(crossings)[:, 1]).round(6))
    breaks = [0, *inner[(inner > 1e-5) & (inner < depth - 1e-5)], depth]
    depths = np.concatenate(
        [
            np.linspace(upper, lower, max(round(planes * (lower - upper) / depth), 1) + 1)[1:]
            for upper, lower in pairwise(breaks)
        ]
    )
    heights = np.diff(depths, prepend=0)
    centres = np.column_stack([np.full(len(depths), x), top - depths + heights / 2])
    sizes = np.column_stack([np.zeros(len(depths)), heights])
    cells = Cells(centres=centres, sizes=sizes, materials=section.material_at(centres))
    return Column(x=x, top=top, face=face, depths=depths, cells=cells)


def _face(section: Section, x: float | None) -> Array:
    """The straight piece of ground above x or, without one, the tallest."""
    ground = shapely.get_coordinates(shapely.LineString(section.ground).simplify(1e-6))
    pieces = [np.array(ends) for ends in pairwise(ground)]
    if x is not None:
        pieces = [ends for ends in pieces if ends[0, 0] <= x <= ends[1, 0]]
    if not pieces:
        left, _, right, _ = section.bounds
        raise StudyError("it is outside the section", f"Give {left:g} to {right:g}.", "x")
    face = max(pieces, key=lambda ends: np.ptp(ends[:, 1]))
    if not np.ptp(face, axis=0).all():
        raise StudyError("the ground there is level or vertical", "Give an x on a slope.", "x")
    return face
