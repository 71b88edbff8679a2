"""Triangles in plan: graded toward where the ground slips, and with sides along its creases."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np
import shapely

from slipfield import Array, Indices, Terrain
from slipfield._types import Mask
from slipfield_meshing._triangulation import Triangulation
from slipfield_meshing._wireframe import Sides, Wireframe, distinct_sides, side_lengths, sides_of

Levels = Callable[[Array], Array]
"""Gives some surfaces (s, ...) at places (..., 2). The mesh is to follow their creases."""

_ROW = np.sqrt(3) / 2  # the distance between rows of equilateral triangles, over their side
_SHARES = np.linspace(0, 1, 33)  # of a side, at which the surfaces are compared with their chords
# Judgements, between following the ground and keeping the triangles few and well shaped.
_WORTH_A_MOVE, _WORTH_A_SPLIT = 0.015, 0.06  # a surface's distance from its chord, over the side
_CLEARANCE = 0.5  # of a side, between the outline and the equilateral triangles
_LEAST_PART = 0.2  # of a side that is split
_LEAST_SHAPE = 0.3  # of a triangle whose corner is moved. An equilateral one has 1
_MOVES, _SPLITS = 3, 2  # rounds of each


@attrs.frozen(eq=False, slots=False)
class Plan:
    """Anticlockwise ``triangles`` (m, 3) between ``points`` (p, 2) of x and z."""

    points: Array
    triangles: Indices

    @classmethod
    def of(cls, domain: shapely.Geometry, size: float, centre: Array, azimuth: float) -> Plan:
        """Equilateral triangles in one polygon or several, and others that join them to its edge.

        One row passes through ``centre`` (2,), along the ``azimuth`` in degrees, so that the
        triangles turn and move with a slide.
        """
        rings = shapely.get_rings(shapely.get_parts(domain))
        lines = [shapely.get_coordinates(ring) for ring in shapely.segmentize(rings, size)]
        diagonal = np.hypot(*np.ptp(np.vstack([*lines, centre]), axis=0))
        inner = centre + _turned_lattice(diagonal, size, azimuth)
        inner = inner[shapely.contains_xy(domain.buffer(-_CLEARANCE * size), *inner.T)]
        filled = Triangulation.on(Wireframe.of(lines, inner), shortest=size / 4)
        centres = filled.points[filled.triangles].mean(axis=1)
        inside = filled.triangles[shapely.contains_xy(domain, *centres.T)]
        used, triangles = np.unique(inside, return_inverse=True)
        return cls(filled.points[used], triangles.reshape(-1, 3))

    @cached_property
    def _distinct(self) -> Sides:
        return distinct_sides(sides_of(self.triangles))

    @property
    def sides(self) -> Indices:
        """The ends (s, 2) of each side."""
        return self._distinct.ends

    @property
    def on_outline(self) -> Mask:
        """Which sides (s,) have a triangle on one hand only."""
        return self._distinct.uses == 1

    @cached_property
    def areas(self) -> Array:
        """Of the triangles (m,), in m²."""
        return _areas(self.points[self.triangles])

    @property
    def sizes(self) -> Array:
        """The side (m,) that each triangle would have if it were equilateral, in m."""
        return np.sqrt(self.areas * 4 / np.sqrt(3))

    @property
    def centres(self) -> Array:
        """Of the triangles (m, 2)."""
        return self.points[self.triangles].mean(axis=1)

    def at_points(self, values: Array) -> Array:
        """The sum (p,) of the values (m,) of the triangles round each point."""
        sums = np.bincount(self.triangles.ravel(), np.repeat(values, 3), len(self.points))
        return sums.astype(float)

    def quartered(self, marked: Mask) -> Plan:
        """With the marked triangles (m,) cut in four, and enough others cut to meet them."""
        numbers = self._distinct.numbers
        lengths = side_lengths(self.points, self.sides)
        longest = numbers[np.arange(len(numbers)), lengths[numbers].argmax(axis=1)]
        chosen = np.zeros(len(lengths), bool)
        chosen[numbers[marked]] = True
        while True:  # a triangle that is cut only across a short side would get ever sharper
            cut_short = (lengths[numbers] * chosen[numbers]).max(axis=1) / lengths[longest]
            sharpened = (cut_short > 0) & (cut_short < 0.9)
            if not sharpened.any():
                return self._split(chosen, np.full(len(lengths), 0.5))
            chosen[longest[sharpened]] = True

    def following(self, levels: Levels) -> Plan:
        """With points moved onto the creases of some surfaces, or added where none can move."""
        plan = self
        is_placed = np.zeros(len(self.points), bool)
        for _ in range(_MOVES):
            plan = plan._moved(*plan._creases(levels), is_placed)
        for _ in range(_SPLITS):
            misfits, shares = plan._creases(levels)
            is_inner = abs(shares - 0.5) < 0.5 - _LEAST_PART
            plan = plan._split((misfits > _WORTH_A_SPLIT) & is_inner, shares)
        return plan

    def _creases(self, levels: Levels) -> tuple[Array, Array]:
        """On each side (s,), the most that a surface leaves its chord, and how far along it does.

        Both are shares of the side's length. A surface is furthest from its chord at a crease.
        """
        start, end = self.points[self.sides.T]
        along = levels(start[:, None] + _SHARES[:, None] * (end - start)[:, None])
        chords = along[..., :1] * (1 - _SHARES) + along[..., -1:] * _SHARES
        gaps = abs(along - chords).max(axis=0)
        return gaps.max(axis=1) / np.linalg.norm(end - start, axis=1), _SHARES[gaps.argmax(axis=1)]

    def _moved(self, misfits: Array, shares: Array, is_placed: Mask) -> Plan:
        """With the nearer end of each creased side on its crease, and noted in ``is_placed``."""
        points, on_outline = self.points.copy(), self.on_outline
        is_outer, is_corner = self._outer_points()
        has_moved = np.zeros(len(points), bool)
        creased = np.flatnonzero(misfits > _WORTH_A_MOVE)
        for side in creased[np.argsort(-abs(shares[creased] - 0.5), kind="stable")]:
            first, second = ends = self.sides[side]
            nearer = first if shares[side] <= 0.5 else second
            would_leave_outline = is_corner[nearer] or (is_outer[nearer] and not on_outline[side])
            if is_placed[nearer] or has_moved[ends].any() or would_leave_outline:
                continue
            around = self.triangles[np.flatnonzero(self.triangles == nearer) // 3]
            points[nearer] = points[first] + shares[side] * (points[second] - points[first])
            if _shapes(points[around]).min() < _LEAST_SHAPE:
                points[nearer] = self.points[nearer]
            else:
                is_placed[nearer] = has_moved[nearer] = True
        return Plan(points, self.triangles)

    def _outer_points(self) -> tuple[Mask, Mask]:
        """Which points (p,) are on the outline, and which are where it turns."""
        outline = self.sides[self.on_outline]
        spans = np.diff(self.points[outline], axis=1)[:, 0]
        headings = spans / np.linalg.norm(spans, axis=1, keepdims=True)
        turns = np.zeros_like(self.points)
        np.add.at(turns, outline[:, 0], headings)
        np.add.at(turns, outline[:, 1], -headings)
        uses = np.bincount(outline.ravel(), minlength=len(turns))
        return uses > 0, (abs(turns).max(axis=1) > 1e-9) | (uses > 2)

    def _split(self, chosen: Mask, shares: Array) -> Plan:
        """With a new point at a share (s,) of each chosen side (s,), joined to the others."""
        start, end = self.points[self.sides[chosen].T]
        points = np.vstack([self.points, start + shares[chosen, None] * (end - start)])
        on_each_side = np.where(chosen, len(self.points) + np.cumsum(chosen) - 1, -1)
        added = on_each_side[self._distinct.numbers]
        counts = (added >= 0).sum(axis=1)

        # Each triangle is turned until its first side is split and, of two, its second too.
        first = np.where(counts == 2, added.argmin(axis=1) + 1, (added >= 0).argmax(axis=1))
        turned = (first[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(self.triangles, turned, axis=1).T
        ab, bc, ca = np.take_along_axis(added, turned, axis=1).T
        diagonals = side_lengths(points, np.array([[a, bc], [ab, c]]).swapaxes(1, 2))
        from_a = diagonals[0] < diagonals[1]
        patterns = [
            (counts == 0, [(a, b, c)]),
            (counts == 1, [(a, ab, c), (ab, b, c)]),
            ((counts == 2) & from_a, [(ab, b, bc), (a, ab, bc), (a, bc, c)]),
            ((counts == 2) & ~from_a, [(ab, b, bc), (a, ab, c), (ab, bc, c)]),
            (counts == 3, [(a, ab, ca), (ab, b, bc), (ca, bc, c), (ab, bc, ca)]),
        ]
        parts = [np.column_stack(part)[rows] for rows, pattern in patterns for part in pattern]
        return Plan(points, np.vstack(parts))


def surveyed_area(terrain: Terrain, detail: float) -> shapely.Geometry:
    """The ground that has data, less a margin so that its outline has no steps under ``detail``."""
    whole = shapely.box(0, 0, *terrain.size)
    if terrain.known.all():
        return whole
    (x, z), (dx, dz) = terrain.nodes, terrain.spacing
    steps = np.diff((~terrain.known).astype(int), axis=1, prepend=0, append=0)
    rows, starts = np.nonzero(steps > 0)
    _, stops = np.nonzero(steps < 0)
    runs = shapely.box(x[starts] - dx, z[rows] - dz, x[stops - 1] + dx, z[rows] + dz)
    gaps = shapely.union_all(runs).buffer(detail, quad_segs=1).simplify(0.7 * detail)
    parts = shapely.get_parts(whole.difference(gaps))
    return shapely.multipolygons(parts[shapely.area(parts) > detail**2])


def _turned_lattice(radius: float, size: float, azimuth: float) -> Array:
    """The corners (p, 2) of equilateral triangles that cover a circle about the origin."""
    reach = np.ceil(radius / size / _ROW)
    steps = np.arange(-reach, reach + 1)
    along, rows = np.meshgrid(steps, steps)
    lattice = size * (along + rows % 2 / 2 + 1j * _ROW * rows).ravel()  # points as complex numbers
    turned = lattice * np.exp(1j * np.radians(90 - azimuth))
    return np.column_stack([turned.real, turned.imag])


def _areas(corners: Array) -> Array:
    (ax, az), (bx, bz) = (corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0)
    return (ax * bz - az * bx) / 2


def _shapes(corners: Array) -> Array:
    """1 for an equilateral triangle (m, 3, 2), 0 for a flat one, and less if it is turned over."""
    squares = ((corners - corners[:, [1, 2, 0]]) ** 2).sum(axis=(1, 2))
    return 4 * np.sqrt(3) * _areas(corners) / squares
