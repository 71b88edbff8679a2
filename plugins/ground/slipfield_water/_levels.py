"""Levels that may follow the study's variables, and lines through them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from typing import TypeAlias

import attrs
import numpy as np

from slipfield import Array, State, StudyError, suggest
from slipfield_formulas._operations import Value
from slipfield_formulas._parser import Formula, parse_arithmetic
from slipfield_geometry._limits import COORDINATE_LIMIT, CORNER_LIMIT

Level: TypeAlias = float | str
"""A number, a variable's name, or arithmetic on variables such as ``"0.6 * flood - 1"``."""
Line: TypeAlias = tuple[tuple[float, Level], ...]

_ROUNDING = 16
"""In steps of a float: a point this near a corner is at it. It must be no more than rounding,
since the methods of slices read each side's own pressure very close to the corner."""

POINT_LIMIT = CORNER_LIMIT


def _arithmetic(level: str) -> Formula:
    try:
        return parse_arithmetic(level)
    except StudyError:
        fix = 'Give a number, a variable, or arithmetic with + - * /, such as "0.6 * flood - 1".'
        raise StudyError(f"{level!r:.60} is not a level", fix) from None


def value_of(level: Level, read: Callable[[str], Value]) -> Value:
    """A level, given the function that reads a variable."""
    return _arithmetic(level).evaluate(read) if isinstance(level, str) else level


def variables_in(levels: Iterable[object]) -> frozenset[str]:
    """The names of the variables that some levels read."""
    names: set[str] = set()
    for level in levels:
        if isinstance(level, str):
            names |= _arithmetic(level).names
    return frozenset(names)


def mean_of(level: Level, means: Mapping[str, float], key: str) -> float:
    """A level with each variable at its mean."""
    found = float(value_of(level, lambda name: np.float64(means[name])))
    if not abs(found) <= COORDINATE_LIMIT:
        problem = f"{level!r} is {found:g} at the variables' means"
        raise StudyError(problem, "Give a level in metres.", key, absolute=True)
    return found


def check_variables(levels: Iterable[object], known: Iterable[str], key: str) -> None:
    """Refuse a level that names no variable of the study."""
    for name in sorted(variables_in(levels).difference(known)):
        fix = f"Add it under [variables]. {suggest(name, known)}"
        raise StudyError(f"there is no variable {name!r}", fix, key)


def check_points(points: tuple[tuple[Level, ...], ...], key: str, most: int = POINT_LIMIT) -> None:
    """Refuse a list of points that is empty, too long, too far away or unreadable."""
    if not points:
        raise StudyError("it has no points", "Give [[x, y], ...].", key)
    if len(points) > most:
        raise StudyError(f"it has {len(points):,} points", f"The limit is {most:,}.", key)
    values = [value for point in points for value in point]
    if not all(isinstance(value, str) or abs(value) <= COORDINATE_LIMIT for value in values):
        fix = f"Give coordinates in metres, no larger than {COORDINATE_LIMIT:,.0f}."
        raise StudyError("a point is too far away", fix, key)
    try:
        variables_in(values)
    except StudyError as error:
        raise error.under(key) from None


def check_line(line: Line, key: str) -> None:
    """Refuse a line that does not run from one side to the other."""
    check_points(line, key)
    steps = [b[0] - a[0] for a, b in pairwise(line)]
    if not (all(step >= 0 for step in steps) or all(step <= 0 for step in steps)):
        fix = "List the points from one side to the other."
        raise StudyError("its x values double back", fix, key)


def levels_at(at: State, means: Array, moving: Iterable[tuple[int, str]]) -> Array:
    """Values (n or 1, k) that are their ``means`` (k,), except where they follow variables."""
    found = {index: value_of(text, at.input) for index, text in moving}
    rows = max((np.size(value) for value in found.values()), default=1)
    levels = np.tile(means, (rows, 1))
    for index, value in found.items():
        levels[:, index] = np.ravel(value)
    return np.where(np.isfinite(levels), levels, np.nan)


@attrs.frozen(eq=False)
class Profile:
    """A line from left to right that runs level beyond its ends."""

    points: Array
    """(k, 2), with the variables at their means. x repeats at a vertical step."""
    moving: tuple[tuple[int, str], ...]
    """The points whose y follows variables, each with its arithmetic."""

    @classmethod
    def of(cls, line: Line, means: Mapping[str, float], key: str) -> Profile:
        """A study's line, whichever way it runs. ``key`` names it in an error."""
        if line[0][0] > line[-1][0]:
            line = line[::-1]
        moving = tuple((index, y) for index, (_, y) in enumerate(line) if isinstance(y, str))
        points = [(x, mean_of(y, means, key) if isinstance(y, str) else y) for x, y in line]
        return cls(np.array(points), moving)

    def level(self, at: State) -> Array:
        """Its y (n or 1, p) above each point."""
        if self.moving:
            return self._level_and_slope(at, at.points[:, 0])[0]
        return np.interp(at.points[:, 0], *self.points.T)[None]

    def steepness(self, at: State) -> Array:
        """The size of dy/dx (n or 1, p) above each point. At a corner it is the gentler side's."""
        x = at.points[:, 0]
        rounding = _ROUNDING * np.spacing(abs(self.points[:, 0]).max())
        _, before = self._level_and_slope(at, x - rounding)
        _, after = self._level_and_slope(at, x + rounding)
        return np.minimum(abs(before), abs(after))

    def _level_and_slope(self, at: State, x: Array) -> tuple[Array, Array]:
        """Its y and dy/dx (n or 1, p) at each x."""
        knots = self.points[:, 0]
        levels = levels_at(at, self.points[:, 1], self.moving)
        # Beyond an end, both of these are that end.
        after = np.searchsorted(knots, x, side="right")
        left = np.maximum(after - 1, 0)
        right = np.minimum(after, len(knots) - 1)
        run = np.where(left == right, 1, knots[right] - knots[left])
        slope = (levels[:, right] - levels[:, left]) / run
        return levels[:, left] + slope * (x - knots[left]), slope

    def across(self, left: float, right: float) -> Array:
        """Its points (k, 2) at the means, carried on level to two x."""
        (first_x, first_y), (last_x, last_y) = self.points[[0, -1]]
        before = [(left, first_y)] if left < first_x else []
        beyond = [(right, last_y)] if right > last_x else []
        return np.array([*before, *self.points, *beyond])
