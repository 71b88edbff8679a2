"""Where to look for ways to fail that the gradient at a design point does not show."""

from __future__ import annotations

import math
from itertools import product

import numpy as np

from slipfield import Array, Problem
from slipfield_methods._problems import has_field
from slipfield_reliability._hlrf import length
from slipfield_reliability._inputs import raising_directions
from slipfield_reliability._streams import Stream

PROBE_MARGIN = 0.5
"""How far beyond the known β to probe, so that a way to fail which is as near shows clearly."""
_FARTHEST = 9.0  # standard deviations; what lies beyond has a probability under 1e-18

# These are judgements, which balance solves against stepping over a narrow range that does harm.
# The tests hold them to a water table that is idle at its mean and drowns the slope far out.
_FINE, _COARSE = 0.75, 1.5  # standard deviations between the stations of a path
_QUIET = 0.3  # of the leading input's effect on g, below which an input may be dormant
_MOST_WALKED = 40  # inputs
_MOST_CORNERS = 16


def input_directions(problem: Problem) -> Array:
    """Unit vectors (2 × inputs, k) that raise, then lower, one input throughout its material."""
    directions = raising_directions(problem)
    rising = unit_rows(directions[directions.any(axis=1)])
    return np.vstack([rising, -rising])


def unit_rows(rows: Array) -> Array:
    """Each row, scaled to a length of one."""
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def dormant_input_paths(problem: Problem, towards: Array, radius: float) -> list[Array]:
    """Rows of points (n, k) on which an input that has no effect at a design point would gain one.

    ``towards`` (k,) is the design point's direction. Each path is an arc of the sphere of this
    radius, from that direction to one input's own. So the input takes every value in turn, as it
    must if it does harm only within a range, and the rest of the distance goes to the known way to
    fail. An input that is the known way to fail has no arc, and is walked along its axis.
    """
    axes, effects = _own_axes(problem, towards)
    if not len(axes):
        return []
    radius = min(radius, _FARTHEST)
    leading_effect = np.abs(effects).max()
    if has_field(problem):  # a field's effect is what the others leave
        leading_effect = max(leading_effect, length(towards - effects @ axes))
    quiet = np.abs(effects) < _QUIET * leading_effect
    walked = np.argsort(np.abs(effects), kind="stable")[:_MOST_WALKED]

    paths = []
    for index in walked:
        axis = axes[index]
        is_known_way = abs(axis @ towards) >= 1 - _QUIET**2 / 2
        if quiet[index]:
            paths += [_arc(towards, sign * axis, radius, _FINE) for sign in (1, -1)]
        elif is_known_way:
            stations = np.arange(_FINE, radius - _FINE, _FINE)
            paths += [np.outer(stations, sign * axis) for sign in (1, -1)]
        else:
            harmful_way = math.copysign(1, effects[index]) * axis
            paths.append(_arc(towards, harmful_way, radius, _COARSE))
    quiet_axes = axes[walked[quiet[walked]]]
    for corner in _corners(problem, quiet_axes):
        paths.append(radius * (corner + towards / 2)[None])
    return [path for path in paths if len(path)]


def _own_axes(problem: Problem, towards: Array) -> tuple[Array, Array]:
    """For each input that is not a field, the likeliest way (m, k) for it to rise by one standard
    deviation, which takes correlated inputs along, and its own part (m,) in ``towards``."""
    scalars = [i for i, item in enumerate(problem.inputs) if item.field is None]
    axes = np.zeros((len(scalars), problem.dimension))
    if not scalars:
        return axes, np.zeros(0)
    columns = [problem.inputs[i].columns.start for i in scalars]
    axes[np.arange(len(scalars)), columns] = 1
    independent = np.count_nonzero(problem.correlation[np.ix_(scalars, scalars)]) == len(scalars)
    if independent:
        return axes, towards[columns]
    normals = problem.gaussians(axes)
    axes[:, columns] = [normals[problem.inputs[i].name][:, 0] for i in scalars]
    return axes, np.linalg.lstsq(axes[:, columns].T, towards[columns])[0]


def _arc(start: Array, end: Array, radius: float, spacing: float) -> Array:
    """Evenly spaced points of the great circle between two unit vectors, without its ends."""
    aside = end - (end @ start) * start
    angle = math.atan2(length(aside), end @ start)
    steps = math.ceil(radius * angle / spacing)
    angles = np.linspace(0, angle, steps + 1)[1:-1, None]
    return radius * (np.cos(angles) * start + np.sin(angles) * aside / (length(aside) or 1))


def _corners(problem: Problem, axes: Array) -> Array:
    """Points (n, k) at which any two of these inputs together lie at a distance of one, with
    every choice of signs, for a way to fail that no one of them brings on alone."""
    if len(axes) < 2:
        return axes[:0]
    if 2 ** len(axes) <= _MOST_CORNERS:
        signs = np.array(list(product((1.0, -1.0), repeat=len(axes))))
    else:
        signs = np.sign(problem.normals(0, _MOST_CORNERS // 2, Stream.CORNERS) @ axes.T)
        signs[0] = 1
        signs = np.vstack([signs, -signs])
    return signs @ axes / math.sqrt(2)
