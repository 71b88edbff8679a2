"""How a problem's random inputs are tied to one another, and to its standard normals."""

from __future__ import annotations

import numpy as np

from slipfield import Array, Problem, RandomInput


def independent_variables(problem: Problem) -> list[RandomInput]:
    """The inputs that are not fields, and are correlated with no other."""
    rows = zip(problem.inputs, problem.correlation, strict=True)
    return [item for item, row in rows if item.field is None and np.count_nonzero(row) == 1]


def correlated_groups(problem: Problem) -> list[list[RandomInput]]:
    """Every input, in groups that are independent of one another."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(problem.correlation != 0)
    groups: list[list[RandomInput]] = [[] for _ in range(count)]
    for label, item in zip(labels.tolist(), problem.inputs, strict=True):
        groups[label].append(item)
    return groups


def raising_directions(problem: Problem) -> Array:
    """For each input, the direction (k,) in which it rises throughout its material.

    The rows have any length. That of a field which cannot vary is zero.
    """
    directions = np.zeros((len(problem.inputs), problem.dimension))
    at_origin = problem.gaussians(directions[:1])
    for direction, item in zip(directions, problem.inputs, strict=True):
        if item.field is None:
            direction[item.columns] = 1
        else:
            every_cell = np.ones_like(at_origin[item.name])
            direction[item.columns] = item.field.transpose(every_cell)[0]
    return directions
