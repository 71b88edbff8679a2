"""Beams as chains of short rigid links, which can stretch, shear and hinge.

A link joins two neighbouring nodes, and has a rotation θ of its own. With t along it and n across,

    axial strain = t · Δu / L,    shear strain = n · Δu / L − θ,    curvature = Δθ / L,

where the last is taken between two links. Each is a point that carries a force up to a limit, as
on a bar, but of either sign. θ is held as ℓ θ and the moment as M / ℓ, with ℓ a usual link's
length, so that all have the units of a bar's.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from slipfield import Array, Batch, BeamLine, Indices, Json, Model, State
from slipfield_fe.bars._points import AT_LIMIT, Points, joined
from slipfield_fe.mesh._element_mesh import BeamNodes, ElementMesh
from slipfield_ground import Probe

ACTIONS = ("axial", "shear", "moment")
AXIAL, SHEAR, MOMENT = range(3)
_UNLIMITED = 1e12  # kN/m. Infinity times a stretch of zero would be no number


class _Chain(NamedTuple):
    """The points of one beam."""

    points: Points
    actions: Indices
    """Which of ``ACTIONS`` each point (b,) carries."""
    arm: float
    """ℓ, in m."""
    stations: Array
    """The ends (s + 1, 2) of its s links, in m."""


class Beams:
    """The b points of all the beams, beam by beam."""

    def __init__(self, model: Model, mesh: ElementMesh) -> None:
        self._beams = model.beams
        self._chains = [_chain(mesh, nodes) for nodes in mesh.beams]
        self.points, self.owners = joined([chain.points for chain in self._chains], mesh)
        self.actions = np.concatenate([np.empty(0, int), *(each.actions for each in self._chains)])
        self.arms = np.array([chain.arm for chain in self._chains])[self.owners]
        """ℓ (b,) of each point's beam, in m."""
        self.passive = np.array([beam.passive for beam in model.beams], bool)[self.owners]
        self._probes = [chain.points.probe(model, mesh) for chain in self._chains]

    def limits(self, batch: Batch) -> list[Array]:
        """Beam by beam, the force (n or 1, its points) that each point can carry, in kN/m."""
        return [_limits(probe.at(batch), beam, chain) for beam, chain, probe, _ in self._each()]

    def differentiate(self, batch: Batch, by_limit: Array, found: dict[str, Array]) -> None:
        """Follow the derivatives by the limits (n, b) back to the inputs, into ``found``."""

        def change(beam: BeamLine, chain: _Chain, own: Indices, at: State) -> Array:
            return by_limit[:, own] * _limits(at, beam, chain)

        for beam, chain, probe, own in self._each():
            probe.differentiate(batch, partial(change, beam, chain, own), found)

    def describe(self, fs: float, pulls: Array, dissipation: float) -> Iterator[dict[str, Json]]:
        """Each beam's forces before division by F, from its points' stretch and force (b, 2).

        A limit is reached if it takes a notable share of the mechanism's whole ``dissipation``.
        """
        forces = pulls[:, 1] * np.where(self.passive, fs, 1)
        for beam, chain, _, own in self._each():
            links = len(chain.stations) - 1
            axial, shear, moment = (forces[own][chain.actions == each] for each in range(3))
            moments = np.pad(moment * chain.arm, 1)  # nothing holds an end from turning

            work = pulls[own].prod(axis=1)
            by_action = np.bincount(chain.actions, work)
            reached = int(by_action.argmax())
            if by_action[reached] > AT_LIMIT**2 * dissipation:
                limit = ACTIONS[reached]
                point = chain.points.positions[np.argmax(work * (chain.actions == reached))]
            else:
                limit, point = "not reached", chain.stations[np.abs(moments).argmax()]
            yield {
                "name": beam.name,
                "label": beam.label,
                "points": chain.stations.tolist(),
                "moment": moments.tolist(),
                "shear": _at_stations(shear[:links]).tolist(),
                "axial": _at_stations(axial[:links]).tolist(),
                "limit": limit,
                "point": point.tolist(),
            }

    def _each(self) -> Iterator[tuple[BeamLine, _Chain, Probe, Indices]]:
        """Each beam, with its points, their probe and their numbers."""
        for index, parts in enumerate(zip(self._beams, self._chains, self._probes, strict=True)):
            yield *parts, np.flatnonzero(self.owners == index)


def _limits(at: State, beam: BeamLine, chain: _Chain) -> Array:
    given = at.capacities(beam.name)
    by_action = given["axial"], given["shear"], given["moment"] / chain.arm
    return np.clip(np.choose(chain.actions, by_action), 0, _UNLIMITED)


def _at_stations(in_links: Array) -> Array:
    """At each end of a link, the greater of the forces on its two sides."""
    before, after = np.append(in_links[:1], in_links), np.append(in_links, in_links[-1:])
    return np.where(np.abs(before) > np.abs(after), before, after)


def _chain(mesh: ElementMesh, beam: BeamNodes) -> _Chain:
    starts, ends = mesh.nodes[beam.ends].swapaxes(0, 1)
    lengths = np.linalg.norm(ends - starts, axis=1)
    along = (ends - starts) / lengths[:, None]
    across = along[:, ::-1] * [-1, 1]
    arm = float(np.median(lengths))
    middles = (starts + ends) / 2

    def points(
        links: Indices, places: Array, sizes: Array, *terms: tuple[Indices, Array]
    ) -> Points:
        """Points whose strain, times their size, sums each term's nodes times its factors."""
        nodes = np.full((len(links), mesh.elements.shape[1]), -1)
        strains = np.zeros((*nodes.shape, 2))
        for slot, (node, factors) in enumerate(terms):
            nodes[:, slot] = node
            strains[:, slot] = factors / sizes[:, None]
        flat = strains.reshape(len(links), 2 * nodes.shape[1])
        return Points(places, sizes, beam.elements[links], nodes, flat)

    every = np.arange(len(lengths))
    first, last = beam.ends.T
    turn = np.array([1.0, 0.0])  # a rotation is the first unknown of a node of its own
    tilt = np.outer(-lengths / arm, turn)
    stretching = (first, -along), (last, along)
    shearing = (first, -across), (last, across), (beam.turns, tilt)
    hinging = (beam.turns[:-1], -turn), (beam.turns[1:], turn)
    between = (lengths[:-1] + lengths[1:]) / 2
    groups = [
        (AXIAL, points(every, middles, lengths, *stretching)),
        (SHEAR, points(every, middles, lengths, *shearing)),
        (MOMENT, points(every[1:], starts[1:], between, *hinging)),
    ]

    # Where a joint crosses, two links end on its two faces. A link of no length joins them.
    parted = np.flatnonzero(first[1:] != last[:-1]) + 1
    for action, direction in ((AXIAL, along[parted]), (SHEAR, across[parted])):
        jump = (last[parted - 1], -direction), (first[parted], direction)
        groups.append((action, points(parted, starts[parted], lengths[parted], *jump)))

    together, group_of = joined([each for _, each in groups], mesh)
    actions = np.take([action for action, _ in groups], group_of)
    return _Chain(together, actions, arm, np.vstack([starts, ends[-1:]]))
