"""Reinforcement as lines within the elements, each with a force between zero and its limit.

A bar along t whose force acts along d has the strain d · ∂u/∂t, so where a slip crosses it the work
is the limit times the movement along d, as in a method of slices. A pile's d is level and downhill.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import shapely

from slipfield import Array, Bar, Batch, Indices, Json, Model, Section, State
from slipfield_fe.bars._points import AT_LIMIT, Points, joined
from slipfield_fe.mesh._element_mesh import ElementMesh
from slipfield_fe.mesh._elements import reference
from slipfield_ground import Probe

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / 3**0.5  # as shares of a piece's length
_NEAR = 1e-6  # of the section's width: a corner this close to a bar is on it
_ASIDE = 15 * _NEAR  # a bar that runs along a joint is in the soil this far to its left
_UPRIGHT = 2  # rise over run, from which a bar that would follow the slip acts level
_NEWTON_STEPS = 6  # for a point's local coordinates. A triangle or a rectangle needs one


class Bars:
    """The b integration points of all the bars, bar by bar and from head to tail."""

    def __init__(self, model: Model, mesh: ElementMesh) -> None:
        self._bars = model.bars
        by_bar = [_points(mesh, bar, model.sections[0]) for bar in model.bars]
        self.points, self.owners = joined(by_bar, mesh)
        self.passive = np.array([bar.passive for bar in model.bars], bool)[self.owners]
        """Whether (b,) a point's limit is divided by F."""
        self._probes = [points.probe(model, mesh) for points in by_bar]

    def limits(self, batch: Batch) -> list[Array]:
        """Bar by bar, the force (n or 1, its points) that each point can carry, in kN/m."""
        return [_least_limit(probe.at(batch), bar) for bar, probe, _ in self._each()]

    def differentiate(self, batch: Batch, by_limit: Array, found: dict[str, Array]) -> None:
        """Follow the derivatives by the limits (n, b) back to the inputs, into ``found``."""

        def change(bar: Bar, own: Indices, at: State) -> Array:
            return by_limit[:, own] * _least_limit(at, bar)

        for bar, probe, own in self._each():
            probe.differentiate(batch, partial(change, bar, own), found, pointwise=False)

    def describe(self, batch: Batch, fs: float, pulls: Array) -> Iterator[dict[str, Json]]:
        """Each bar's force before division by F, from its points' stretch and force (b, 2)."""
        stretch = pulls[:, 0]
        force = pulls[:, 1] * np.where(self.passive, fs, 1)
        greatest_stretch = np.bincount(self.owners, stretch).max()
        for bar, probe, own in self._each():
            if stretch[own].sum() > AT_LIMIT * greatest_stretch:
                place = int(stretch[own].argmax())
                limits = probe.at(batch).limits(bar.name)
                there = {name: values[0, place] for name, values in limits.items()}
                reached = min(there, key=there.__getitem__)
            else:
                place, reached = int(force[own].argmax()), "not reached"
            yield {
                "name": bar.name,
                "label": bar.label,
                "force": float(force[own[place]]),
                "limit": reached,
                "point": self.points.positions[own[place]].tolist(),
            }

    def _each(self) -> Iterator[tuple[Bar, Probe, Indices]]:
        """Each bar, with the probe of its points and their numbers."""
        for index, (bar, probe) in enumerate(zip(self._bars, self._probes, strict=True)):
            yield bar, probe, np.flatnonzero(self.owners == index)


def _least_limit(at: State, bar: Bar) -> Array:
    limits = np.broadcast_arrays(*at.limits(bar.name).values())
    return np.maximum(np.minimum.reduce(limits), 0)


def _points(mesh: ElementMesh, bar: Bar, section: Section) -> Points:
    """Two points on each piece of a bar that lies in one element."""
    head, tail = bar.ends
    length = float(np.linalg.norm(tail - head))
    along = (tail - head) / length
    starts, sizes, holders = _pieces(mesh, head, along, length)
    distances = starts[:, None] + np.outer(sizes, _GAUSS)
    positions = np.outer(distances, along) + head
    elements = np.repeat(holders, 2)

    direction = along
    is_upright = abs(along[1]) > _UPRIGHT * abs(along[0])
    if bar.direction == "horizontal" or (bar.direction == "tangent" and is_upright):
        upward = np.sign(along[1] or -1)
        direction = np.array([_downhill(section, head[0], length) * upward, 0])
    slopes = _gradients(mesh, elements, positions) @ along
    strains = (slopes[..., None] * direction).reshape(len(positions), -1)
    inside = Points(positions, np.repeat(sizes / 2, 2), elements, mesh.elements[elements], strains)
    if not len(mesh.contacts.owners):
        return inside

    across = _jumps(mesh, np.outer(starts, along) + head, holders, direction)
    together, _ = joined([inside, across], mesh)
    from_head = np.argsort(together.positions @ along, kind="stable")
    return Points._make(part[from_head] for part in together)


def _jumps(mesh: ElementMesh, starts: Array, holders: Indices, direction: Array) -> Points:
    """A point wherever a bar crosses a joint, at the start (k, 2) of one of its pieces.

    The mesh has a corner there on each face, and the bar is stretched as those two part. The first
    piece may likewise start from a beam.
    """

    def nearest(candidates: Indices, places: Array) -> Indices:
        gaps = np.linalg.norm(mesh.nodes[candidates] - places[:, None], axis=2)
        return candidates[np.arange(len(places)), gaps.argmin(axis=1)]

    corners = mesh.elements[holders, :3]
    after = nearest(corners, starts)
    # The first piece is reached from a beam, if there is any, and each other from the one before.
    of_beams = np.concatenate([beam.ends.ravel() for beam in mesh.beams] or [after[:1]])
    before_head = nearest(of_beams[None], starts[:1])
    before = np.append(before_head, nearest(corners[:-1], starts[1:]))
    coincide = (mesh.nodes[before] == mesh.nodes[after]).all(axis=1)
    parted = coincide & (before != after)

    elements = holders[parted]
    sizes = np.sqrt(mesh.cells.sizes[elements].prod(axis=1))  # any length gives the same work
    nodes = np.full((len(elements), mesh.elements.shape[1]), -1)
    nodes[:, 0], nodes[:, 1] = before[parted], after[parted]
    strains = np.zeros((len(elements), 2 * nodes.shape[1]))
    strains[:, :4] = np.outer(1 / sizes, [*-direction, *direction])
    return Points(starts[parted], sizes, elements, nodes, strains)


def _pieces(
    mesh: ElementMesh, head: Array, along: Array, length: float
) -> tuple[Array, Array, Indices]:
    """Cut a bar at the elements' sides: each piece's distance from the head, length and element.

    A piece that lies outside the soil is left out.
    """
    width = np.ptp(mesh.nodes[:, 0])
    near = _NEAR * width
    corners = mesh.shapes.points[mesh.shapes.elements] - head
    distance = corners @ along
    offset = corners @ [-along[1], along[0]]
    offset[np.abs(offset) < near] = 0
    advance = np.roll(distance, 1, axis=1) - distance
    other_offset = np.roll(offset, 1, axis=1)
    crossed = (offset * other_offset <= 0) & (offset != other_offset)
    fall = (offset - other_offset)[crossed]
    cuts = distance[crossed] + advance[crossed] * offset[crossed] / fall

    cuts = np.sort(np.clip([0, length, *cuts], 0, length))
    has_length = np.diff(cuts) > near
    starts, sizes = cuts[:-1][has_length], np.diff(cuts)[has_length]
    touched = np.flatnonzero(crossed.any(axis=1))
    tree = shapely.STRtree(shapely.polygons(corners[touched]))
    aside = _ASIDE * width * np.array([-along[1], along[0]]) if len(mesh.contacts.owners) else 0
    middles = shapely.points(np.outer(starts + sizes / 2, along) + aside)
    inside, holders = tree.query_nearest(middles, max(20 * near, 1e-4 * length), all_matches=False)
    return starts[inside], sizes[inside], touched[holders]


def _downhill(section: Section, x: float, reach: float) -> int:
    """Which way the ground falls within about ``reach`` of x: +1 to the right, -1 to the left."""
    ground_x, ground_y = section.ground.T
    middles = (ground_x[1:] + ground_x[:-1]) / 2
    gaps = np.maximum(np.abs(middles - x) - np.diff(ground_x) / 2, 0)
    nearness = 1 / (1 + (gaps / reach) ** 2)
    return 1 if -np.diff(ground_y) @ nearness >= 0 else -1


def _gradients(mesh: ElementMesh, elements: Indices, places: Array) -> Array:
    """The derivatives (b, a, 2) of the shape functions, at places (b, 2) in these elements."""
    gradients = np.zeros((len(places), mesh.elements.shape[1], 2))
    counts = mesh.node_counts[elements]
    for count in np.unique(counts):
        own, kind = counts == count, reference(int(count))
        nodes = mesh.nodes[mesh.elements[elements[own], :count]] - places[own, None]
        local = np.tile(kind.points.mean(axis=0), (len(nodes), 1))
        for _ in range(_NEWTON_STEPS):
            values, slopes = kind.shape(local)
            inverse = np.linalg.inv(nodes.swapaxes(1, 2) @ slopes)
            local -= np.einsum("bij,ba,baj->bi", inverse, values, nodes)
        gradients[own, :count] = slopes @ inverse
    return gradients
