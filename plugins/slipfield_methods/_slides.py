"""How much soil a mechanism moves, measured in vertical strips of the section."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from slipfield import Array, Cells, Indices, Mechanism, Mesh, Section

_STRIPS, _MESH_STRIPS, _POINTS = 2000, 200, 81


class Slide(NamedTuple):
    """The soil that slides in one failure."""

    volume: float
    """In m³, or in m³/m on a section."""
    areas: Array
    """Its area (s,) in each strip. In 3-D it is that of its shadow on the section."""
    way: int
    """+1 if it slides to the right, and -1 if to the left."""
    outline: Array
    """Points (k, 2) on its underside, from left to right."""


class Strips:
    """The strips in which the slides of one solver are measured."""

    def __init__(self, section: Section, cells: Cells) -> None:
        self._section, self._mesh = section, cells.mesh

    def slide(self, mechanism: Mechanism) -> Slide | None:
        """The soil above a slip surface or a shear band. None if nothing slides."""
        if mechanism.surfaces:
            surface = next(iter(mechanism.surfaces.values()))
            surface = surface if surface[0, 0] <= surface[-1, 0] else surface[::-1]
            edges, thicknesses = self._even, np.ones(1)
            levels: Array = np.interp(
                _middles(edges), surface[:, 0], surface[:, 1], np.inf, np.inf
            )[None]
            falls = "right" if surface[0, 1] >= surface[-1, 1] else "left"
            way = 1 if mechanism.details.get("towards", falls) == "right" else -1
        elif mechanism.displacement is not None and self._mesh is not None:
            edges, thicknesses = self._columns.edges, self._columns.thicknesses
            levels = self._columns.undersides(np.linalg.norm(mechanism.displacement, axis=1))
            way = 1 if mechanism.displacement[:, 0].sum() >= 0 else -1
        else:
            return None
        x = _middles(edges)
        areas = (self._section.ground_level(x) - levels).clip(0) * np.diff(edges)
        if not len(moving := np.flatnonzero(shadow := areas.max(axis=0))):
            return None
        first, last = edges[[moving[0], moving[-1] + 1]]
        along = (first + last - (last - first) * np.cos(np.linspace(0, np.pi, _POINTS))) / 2
        under = self._section.ground_level(x) - shadow / np.diff(edges)
        outline = np.column_stack([along, np.interp(along, x, under)])
        outline[[0, -1], 1] = self._section.ground_level(along[[0, -1]])
        return Slide(float(thicknesses @ areas.sum(axis=1)), shadow, way, outline)

    @cached_property
    def _even(self) -> Array:
        ground = self._section.ground[:, 0]
        return np.union1d(ground, np.linspace(ground[0], ground[-1], _STRIPS + 1))

    @cached_property
    def _columns(self) -> _Columns:
        assert self._mesh is not None
        return _Columns(self._mesh)


class _Columns:
    """Where the middle of each strip, in each layer along the crest, crosses the cells' sides."""

    def __init__(self, mesh: Mesh) -> None:
        points, shares = mesh.points, np.linspace(0, 1, _MESH_STRIPS + 1)
        even = points[:, 0].min() + shares * np.ptp(points[:, 0])
        self.edges = np.union1d(even, np.quantile(points[:, 0], shares, method="nearest"))
        faces = mesh.elements.reshape(len(mesh.elements), -1, 4)  # one, or a near and a far one
        self.thicknesses, layers = np.ones(1), np.zeros(len(faces), int)
        if points.shape[1] == 3:
            z = np.unique(points[:, 2])
            layers = np.searchsorted(z, points[mesh.elements, 2].mean(axis=1)) - 1
            self.thicknesses = np.diff(z)
        starts, ends = (
            np.moveaxis(corners, 1, 2).reshape(4 * len(faces), -1)
            for corners in (faces, np.roll(faces, -1, axis=2))
        )
        x = _middles(self.edges)
        first, last = np.sort(np.searchsorted(x, points[[starts[:, 0], ends[:, 0]], 0]), axis=0)
        sides = np.repeat(np.arange(len(first)), last - first)
        strips = last[sides] + np.arange(len(sides)) - np.cumsum(last - first)[sides]
        start, end = points[starts[sides, 0], :2], points[ends[sides, 0], :2]
        along = (x[strips] - start[:, 0]) / (end - start)[:, 0]
        y, columns = start[:, 1] + along * (end - start)[:, 1], layers[sides // 4] * len(x) + strips
        order = np.lexsort([y, columns])
        self._y, self._column, self._along = y[order], columns[order], along[order]
        self._sides: Indices = sides[order]
        self._starts, self._ends = starts, ends
        rise = np.diff(self._y, append=0) * (np.diff(self._column, append=-1) == 0)
        sizes = np.outer(self.thicknesses, np.diff(self.edges)).ravel()[self._column]
        self._volumes = (rise + np.roll(rise, 1)) / 2 * sizes

    def undersides(self, speeds: Array) -> Array:
        """The level (layers, s) of the middle of the shear band, from the points' speeds (p,).

        It is the lowest that moves at half the sliding soil's mean speed, or else infinite.
        """
        start, end = (speeds[ends].mean(axis=1)[self._sides] for ends in (self._starts, self._ends))
        speed = start + self._along * (end - start)
        half = (self._volumes @ speed**2) / (2 * self._volumes @ speed or 1)
        moving = np.flatnonzero(speed > half)
        columns, firsts = np.unique(self._column[moving], return_index=True)
        above = moving[firsts]
        below = above - (self._column[above - 1] == columns) * (above > 0)
        share = (speed[above] - half) / np.maximum(speed[above] - speed[below], 1e-300)
        levels = np.full((len(self.thicknesses), len(self.edges) - 1), np.inf)
        levels.flat[columns] = self._y[above] - share * (self._y[above] - self._y[below])
        return levels


def _middles(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2
