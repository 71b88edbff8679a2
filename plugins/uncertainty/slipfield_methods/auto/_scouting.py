"""Finding a field's likely failures in a few full batches, whose mechanisms stock the screen.

A centre for sampling need not be an exact design point, so each line of search takes a step or
two. Whatever such steps cannot explain is left to the careful search.
"""

from __future__ import annotations

import numpy as np

from slipfield import Array, Problem
from slipfield_methods.design_points._probes import (
    PROBE_MARGIN,
    dormant_input_paths,
    input_directions,
)
from slipfield_methods.design_points._surface import present
from slipfield_methods.observations._linearised import PlanesAt
from slipfield_methods.sampling._mixture import FARTHEST_CENTRE
from slipfield_reliability._hlrf import Plane, length
from slipfield_reliability._streams import Stream

BATCH = 16
"""Solvers work on this many realisations at once, so fewer take as long."""

# These are judgements. Each balances the solves spent here against centres that are rough or
# missing, which widen the scatter of pf.
_COMMON_BETA = 1.3  # below it a tenth of plain samples fail, which is often enough
_EXAGGERATED_PAIRS = 16
_EXAGGERATION = (0.4, 1.3)  # times β
_SAME_MECHANISM = 0.95  # the cosine between the normals of two planes
_NEAR = 0.5  # standard deviations from the limit state, within which a plane is trusted
_ASIDE = 0.5  # of β, likewise along the limit state
_RIVAL = 2.0  # standard deviations beyond the nearest, within which a way to fail can matter
_MOST_STEPS = 6


def plain_rows(problem: Problem) -> Array:
    """The plain realisations (n, k) with whose planes scouting starts."""
    return problem.normals(0, BATCH, Stream.SCOUTING)


def scout(problem: Problem, learn: PlanesAt, planes: list[Plane | None]) -> list[Plane] | None:
    """The planes of the likely failures, nearest first, given those of the plain rows.

    The list is empty if failure is so common that plain samples will do. It is None if the careful
    search is needed.
    """
    plain = present(planes)
    if len(plain) < BATCH:
        return None
    mean_g = np.mean([plane.g for plane in plain])
    deviation = float(np.median([plane.slope for plane in plain]))
    if mean_g < _COMMON_BETA * deviation:
        return []
    typical = min(plain, key=lambda plane: abs(plane.g - mean_g))
    beta = typical.beta
    if not 0 < beta < FARTHEST_CENTRE:
        return None

    # In an exaggerated realisation it is chance that picks the mechanism.
    exaggerated = problem.normals(BATCH, BATCH + _EXAGGERATED_PAIRS, Stream.SCOUTING)
    exaggerated *= np.geomspace(*_EXAGGERATION, _EXAGGERATED_PAIRS)[:, None] * max(beta, 3)
    by_chance = present(learn(np.vstack([exaggerated, -exaggerated])))
    mechanisms = _distinct([typical, *by_chance, *plain], known=[])
    along_mechanisms = [beta * plane.alpha for plane in mechanisms]

    radius = beta + PROBE_MARGIN
    along_inputs = radius * np.vstack([-typical.alpha, input_directions(problem)])
    paths = dormant_input_paths(problem, typical.alpha, radius)
    return _follow(learn, np.vstack([along_mechanisms, along_inputs, *paths]))


def _follow(learn: PlanesAt, points: Array) -> list[Plane] | None:
    """Step from each point to its plane's design point, until it is on a known way to fail."""
    settled: list[Plane] = []
    deep_failures: list[Array] = []
    for _ in range(_MOST_STEPS):
        planes = present(learn(points))
        if len(planes) < len(points):
            return None
        planes.sort(key=lambda plane: plane.beta)
        deep_failures += [plane.u for plane in planes if plane.gap < -_NEAR]
        settled += [plane for plane in planes if _is_settled(plane)]

        reach = min((plane.beta for plane in settled), default=FARTHEST_CENTRE) + _RIVAL
        rivals = [plane for plane in planes if not _is_settled(plane) and plane.beta < reach]
        moving = _distinct(rivals, known=settled)
        if not moving:
            break
        points = np.array([plane.design_point for plane in moving])

    settled.sort(key=lambda plane: plane.beta)
    if moving or not settled or settled[0].beta <= 0:
        return None
    for u in deep_failures:
        if not any(plane.alpha @ u > plane.beta - _NEAR for plane in settled):
            return None  # no plane explains this failure
    return settled


def _is_settled(plane: Plane) -> bool:
    """Whether the plane was measured near enough to its own design point to be a centre."""
    aside = length(plane.foot - plane.design_point)
    return abs(plane.gap) <= _NEAR and aside <= max(_ASIDE * plane.beta, _NEAR)


def _distinct(planes: list[Plane], known: list[Plane]) -> list[Plane]:
    """The planes that are not of the same mechanism as an earlier or a known one."""
    kept: list[Plane] = []
    for plane in planes:
        if all(plane.alpha @ other.alpha < _SAME_MECHANISM for other in (*known, *kept)):
            kept.append(plane)
    return kept
