"""The pieces of the ground on which a load bears."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import shapely

from slipfield import Array, Section, StudyError
from slipfield_geometry._polygons import relief

_SURVEY_NOISE = 0.02
"""In m. It is a judgement: about what a survey is out by, and less than any step that is meant."""
_SURVEY_SHARE = 0.005
"""Of the slope's height. It takes over below 4 m, so that a laboratory model keeps its detail."""


def survey_noise(section: Section) -> float:
    """A distance in m that is too small to have been meant."""
    return min(_SURVEY_NOISE, _SURVEY_SHARE * relief(section))


def unit_vector(angle: float) -> Array:
    """The unit vector at an angle in degrees clockwise from +x. It is exact along the axes."""
    turn = np.radians(angle)
    return np.array([np.cos(turn), -np.sin(turn)]).round(15) + 0.0


def pieces_between(
    section: Section, lines: Iterable[Array], span: tuple[float, float], key: str
) -> Iterator[Array]:
    """The straight pieces (2, 2) between two x, of some lines (k, 2) along the ground."""
    low, high = sorted(span)
    left, _, right, _ = section.bounds
    slack = 1e-6 * (right - left)
    if low < left - slack or high > right + slack:
        raise StudyError(
            f"it runs from {low:g} to {high:g}, past the section's {left:g} to {right:g}",
            "Keep it on the ground, or widen the section.",
            key,
            absolute=True,
        )
    for line in lines:
        for (x0, y0), (x1, y1) in pairwise(line):
            first, last = max(low, x0), min(high, x1)
            if x0 == x1 and low <= x0 <= high:  # a vertical face
                yield np.array([(x0, y0), (x1, y1)])
            elif first < last:
                x = np.array([first, last])
                yield np.column_stack([x, np.interp(x, (x0, x1), (y0, y1))])


def open_to_the_sky(section: Section, pieces: list[Array]) -> list[Array]:
    """Some pieces (2, 2) of the ground, less the parts that lie under an overhang."""
    corners = section.ground[:, 0]
    if (np.diff(corners) >= 0).all():
        return pieces
    noise = survey_noise(section)
    kept = []
    for ends in pieces:
        left, right = ends[:, 0]
        if left == right:  # a vertical face has no area in plan to load twice
            kept.append(ends)
            continue
        x = np.unique(np.clip(corners, left, right))
        points = np.column_stack([x, np.interp(x, *ends.T)])
        for part in map(np.array, pairwise(points)):
            x_middle, y_middle = part.mean(axis=0)
            if y_middle >= section.ground_level(x_middle) - noise:
                kept.append(part)
    return kept


def faces(section: Section) -> dict[int, list[Array]]:
    """The stretches (k, 2) of ground that rise (+1) and that fall (-1), beyond survey noise."""
    ground = section.ground
    noise = survey_noise(section)
    smooth = shapely.simplify(shapely.LineString(ground), noise, preserve_topology=False)
    kept = set(smooth.coords)
    corners = [index for index, point in enumerate(ground) if tuple(point) in kept]
    by_way: dict[int, list[Array]] = {1: [], -1: []}
    for start, end in pairwise(corners):
        rise = ground[end, 1] - ground[start, 1]
        if abs(rise) > 2 * noise:
            by_way[int(np.sign(rise))].append(ground[start : end + 1])
    return by_way
