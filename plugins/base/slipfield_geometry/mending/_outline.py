"""The outline of a section: its ground, its firm base, and the vertical sides between them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from slipfield import Array
from slipfield_geometry._polygons import Ring
from slipfield_geometry._tables import Point
from slipfield_geometry.mending._snapping import digits, edges

_LEAN = 0.002
"""An end that leans less than this, in run over rise, is a side and not a face. It is a judgement:
2 cm in 10 m is a slip of the mouse, and no face is cut so nearly upright on purpose."""


def from_bottom_left(outline: Ring) -> Ring:
    """The same ring, starting at the lowest of its leftmost corners."""
    first = outline.index(min(outline))
    return outline[first:] + outline[:first]


def split_outline(outline: Ring, open_right: bool) -> tuple[Array, Array]:
    """The ground and the base, each (k, 2) from left to right.

    A vertical right-hand end belongs to the ground if ``open_right``, and else to neither.
    """
    outline = from_bottom_left(outline)
    closed = np.array([*outline, outline[0]])
    x = closed[:, 0]
    bottom_right, top_right = np.flatnonzero(x == x.max())[[0, -1]]
    top_left = top_right + np.argmax(x[top_right:] == x[0])
    ground_start = bottom_right if open_right else top_right
    ground = closed[ground_start : top_left + 1][::-1]
    return ground.copy(), closed[: bottom_right + 1]


def moves_to_upright(outline: Ring, tolerance: float, open_right: bool) -> dict[Point, Point]:
    """The moves that make the outline's nearly vertical stretches vertical.

    A side that leant in by a hair would otherwise be taken for a cliff.
    """
    left, bottom = np.min(outline, axis=0)
    right, _ = np.max(outline, axis=0)
    within_tolerance: dict[Point, Point] = {}
    of_sides: dict[Point, Point] = {}
    for stretch in _steep_stretches(outline, tolerance):
        xs = [x for x, _ in stretch]
        meant = _x_meant(xs, (left + right) / 2)
        moves = {(x, y): (meant, y) for x, y in stretch if x != meant}
        width, height = np.ptp(stretch, axis=0)
        is_side = left in xs or (right in xs and not open_right)
        if width <= tolerance:
            within_tolerance |= moves
        elif is_side and width <= _LEAN * height:
            of_sides |= moves
    if not of_sides:
        return within_tolerance

    # An end that leans is left as it is if it is the only slope that there is.
    moves = within_tolerance | of_sides
    ground, _ = split_outline([moves.get(corner, corner) for corner in outline], open_right)
    levels = ground[:, 1]
    has_other_slope = np.ptp(levels) > _LEAN * (levels.max() - bottom)
    return moves if has_other_slope else within_tolerance


def _x_meant(xs: list[float], middle: float) -> float:
    """Of nearly equal x: the shortest to write, or else the commonest, or else the innermost."""
    return min(set(xs), key=lambda x: (digits(x), -xs.count(x), abs(x - middle)))


def _steep_stretches(outline: Ring, tolerance: float) -> Iterator[Ring]:
    """The corners of each run of edges that are all but vertical."""

    def is_steep(edge: tuple[Point, Point]) -> bool:
        (x0, y0), (x1, y1) = edge
        run, rise = abs(x1 - x0), abs(y1 - y0)
        return run <= max(_LEAN * rise, min(tolerance, rise / 2))

    around = list(edges(outline))
    # Start on a gentle edge, so that no stretch is cut in two where the ring closes.
    first = next((index for index, edge in enumerate(around) if not is_steep(edge)), 0)
    for steep, group in groupby(around[first:] + around[:first], is_steep):
        if steep:
            starts, ends = zip(*group, strict=True)
            yield [starts[0], *ends]
