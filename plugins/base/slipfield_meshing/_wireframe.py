"""The points of a mesh and the edges that it must keep, and their Delaunay triangles."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import attrs
import numpy as np
import pythoncdt as cdt

from slipfield import Array, Indices

# Delaunay refinement is proved to end up to 20.7°, and does so in practice a little above that.
_LEAST_ANGLE = math.radians(22)
_CROSSING = 1e-12  # edges that cross this near a point pass through it


@attrs.frozen(eq=False)
class Wireframe:
    """Points (p, 2), and the ``edges`` (k, 2) between them that triangles must have as sides.

    The outermost edges enclose the mesh.
    """

    points: Array
    edges: Indices

    @classmethod
    def of(cls, lines: Iterable[Array], inner: Array) -> Wireframe:
        """Join lines (j, 2) wherever they share a point, and add the free points ``inner``."""
        ends = np.vstack([pieces_of(line) for line in lines])
        points, numbers = np.unique(ends.reshape(-1, 2), axis=0, return_inverse=True)
        return cls(np.vstack([points, inner]), numbers.reshape(-1, 2))

    def halved(self, sides: Indices) -> Wireframe:
        """With a new point in the middle of each of these sides (s, 2)."""
        return self.split(sides, self.points[sides].mean(axis=1))

    def split(self, sides: Indices, places: Array) -> Wireframe:
        """With a new point (s, 2) on each of these sides (s, 2). A side may be given twice."""
        keys, first = np.unique(side_keys(sides), return_index=True)
        edge_keys = side_keys(self.edges)
        is_split = np.isin(edge_keys, keys)
        added = len(self.points) + np.searchsorted(keys, edge_keys[is_split])
        halves = [np.column_stack([ends, added]) for ends in self.edges[is_split].T]
        points = np.vstack([self.points, places[first]])
        return Wireframe(points, np.vstack([self.edges[~is_split], *halves]))

    def triangles(self, stretch: float = 1.0) -> Indices:
        """Anticlockwise triangles (m, 3) that are Delaunay once y is multiplied by ``stretch``."""
        # Map coordinates are large, and would lose digits when stretched.
        points = (self.points - self.points[0]) * [1, stretch]
        mesher = _mesher(points, self.edges, cdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0)
        mesher.erase_outer_triangles()
        return _corners(mesher)

    def well_shaped(self, shortest: float) -> tuple[Wireframe, Indices]:
        """The wireframe with points added to mend sharp triangles, and its triangles (m, 3).

        A triangle with a side under ``shortest`` is left sharp, or a thin seam would be filled
        with tiny ones. Edges that cross get a point where they do.
        """
        resolve = cdt.IntersectingConstraintEdges.TRY_RESOLVE
        mesher = _mesher(self.points, self.edges, resolve, _CROSSING)
        outside = mesher.collect_outer_triangles()
        most_added = len(self.points)
        mesher.refine_triangles(
            most_added, cdt.RefinementCriterion.SMALLEST_ANGLE, _LEAST_ANGLE, outside, shortest
        )
        mesher.finalize_triangulation(outside)
        vertices = mesher.vertices_array()
        points = np.column_stack([vertices["x"], vertices["y"]])
        edges = np.array(sorted((edge.v1, edge.v2) for edge in mesher.fixed_edges_iter()))
        return Wireframe(points, edges), _corners(mesher)


def pieces_of(line: Array) -> Array:
    """The straight pieces (k - 1, 2, 2) of a line (k, 2)."""
    return np.stack([line[:-1], line[1:]], axis=1)


def sides_of(corners: Indices) -> Indices:
    """The two ends (m, c, 2) of each side of shapes that have these corners (m, c)."""
    return np.stack([corners, np.roll(corners, -1, axis=1)], axis=2)


def side_keys(sides: Indices) -> Indices:
    """One number for each side (..., 2), which is the same from either end."""
    return sides.min(axis=-1) << 32 | sides.max(axis=-1)


class Sides(NamedTuple):
    """The s distinct sides among some, of which neighbouring shapes share many."""

    ends: Indices
    """Of each distinct side (s, 2), running the way that it was first given."""
    numbers: Indices
    """Which of those each given side (...) is."""
    uses: Indices
    """How many times each (s,) was given. A side of a mesh's outline is given once."""


def distinct_sides(sides: Indices) -> Sides:
    """Number the sides (..., 2), so that one and its reverse have the same number."""
    ends = sides.reshape(-1, 2)
    _, first, numbers, uses = np.unique(
        side_keys(ends), return_index=True, return_inverse=True, return_counts=True
    )
    return Sides(ends[first], numbers.reshape(sides.shape[:-1]), uses)


def side_lengths(points: Array, sides: Indices) -> Array:
    """The length of each side (..., 2)."""
    return np.linalg.norm(points[sides[..., 1]] - points[sides[..., 0]], axis=-1)


def long_sides(points: Array, triangles: Indices, share: float) -> Indices:
    """The sides (s, 2) that are longer than this share of their own triangle's longest.

    These are the ones to halve. Halving the short side of a slender triangle only sharpens it.
    """
    sides = sides_of(triangles)
    lengths = side_lengths(points, sides)
    return sides[lengths > share * lengths.max(axis=1, keepdims=True)]


def _mesher(
    points: Array, edges: Indices, crossings: cdt.IntersectingConstraintEdges, tolerance: float
) -> cdt.Triangulation:
    mesher = cdt.Triangulation(cdt.VertexInsertionOrder.AUTO, crossings, tolerance)
    mesher.insert_vertices(np.ascontiguousarray(points, float))
    mesher.insert_edges(np.ascontiguousarray(edges, np.uint32))
    return mesher


def _corners(mesher: cdt.Triangulation) -> Indices:
    return mesher.triangles_array()["vertices"].astype(np.int64)
