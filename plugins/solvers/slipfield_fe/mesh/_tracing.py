"""Finding the sides of a mesh's triangles that run along a beam or a joint."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from slipfield import Array, Indices, Section, StudyError
from slipfield_fe.mesh._segments import NEAR

# Of the section's width. Meshing may move a line's end by NEAR, and then bend it by as much.
_ASTRAY = 3 * NEAR


class Tracer:
    """Follows lines along the ``edges`` (e, 2) between a mesh's ``corners`` (c, 2)."""

    def __init__(self, corners: Array, edges: Indices, section: Section) -> None:
        self._corners, self._edges = corners, edges
        self._lengths = np.linalg.norm(corners[edges[:, 1]] - corners[edges[:, 0]], axis=1)
        self._astray = _ASTRAY * float(np.ptp(corners[:, 0]))
        self._soil = shapely.Polygon(np.vstack([section.base, section.ground[::-1]]))

    def follow(self, name: str, line: Array) -> Indices:
        """The start, the end and the number (k, 3) of each edge along a line, in its order."""
        steps: list[tuple[int, int, int]] = []
        for start, end in pairwise(line):
            is_in_soil = self._soil.dwithin(shapely.Point((start + end) / 2), self._astray)
            if is_in_soil:
                steps += self._path(name, start, end)
        if not steps:
            raise _lost(name, line[0])
        return np.array(steps)

    def _path(self, name: str, start: Array, end: Array) -> list[tuple[int, int, int]]:
        """The shortest way along a straight piece. Where triangles are tiny there are others."""
        span, from_start = end - start, self._corners - start
        along = np.clip(from_start @ span / (span @ span), 0, 1)
        is_near = np.linalg.norm(from_start - np.outer(along, span), axis=1) <= self._astray
        first = int(np.linalg.norm(from_start, axis=1).argmin())
        last = int(np.linalg.norm(self._corners - end, axis=1).argmin())

        usable = np.flatnonzero(is_near[self._edges].all(axis=1))
        ends, count = self._edges[usable], len(self._corners)
        graph = csr_array((self._lengths[usable], ends.T.astype(np.int32)), (count, count))
        _, towards_last = dijkstra(graph, directed=False, indices=last, return_predecessors=True)
        numbers = dict(zip(map(frozenset, ends.tolist()), usable.tolist(), strict=True))

        steps = []
        while first != last:
            following = int(towards_last[first])
            if following < 0:
                raise _lost(name, self._corners[first])
            steps.append((first, following, numbers[frozenset((first, following))]))
            first = following
        return steps


def _lost(name: str, place: Array) -> StudyError:
    return StudyError(
        f"the mesh cannot follow it near ({place[0]:.5g}, {place[1]:.5g})",
        "Move it exactly onto the line or the boundary that it grazes there, or clear of it.",
        f"{name}.line",
        absolute=True,
    )
