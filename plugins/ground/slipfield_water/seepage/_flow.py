"""The solutions of one seepage problem: each realisation is solved once, whoever reads it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Self, TypeAlias

import attrs
import numpy as np

from slipfield import Array, State
from slipfield_ground import Probe
from slipfield_water.seepage._domain import Domain
from slipfield_water.seepage._network import Network, Realisation, Solution
from slipfield_water.seepage._realisations import KEPT_BYTES, PROPERTIES, Inputs, Latest
from slipfield_water.seepage.exits._gradients import Exits
from slipfield_water.seepage.exits._prisms import prisms_of
from slipfield_water.seepage.meshing._refinement import refined

Change: TypeAlias = Callable[[State], Array]


class Flow(ABC):
    """A meshed problem. Every solve starts from the mean one, so no batch affects another."""

    network: Network

    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        self.prisms = prisms_of(domain)

    @cached_property
    def exits(self) -> Exits:
        return Exits(self.network, self.prisms)

    @cached_property
    def coarser(self) -> Self:
        """The same problem on elements that are twice as large."""
        return self._scaled(2)

    @cached_property
    def finer(self) -> Self:
        """The same problem on elements that are half as large."""
        return self._scaled(0.5)

    def _scaled(self, factor: float) -> Self:
        domain = self.domain
        scaled = attrs.evolve(
            domain,
            size=factor * domain.size,
            grading=factor * domain.grading,
            coarseness=factor * domain.coarseness,
        )
        return type(self)(scaled)

    @abstractmethod
    def solutions(self, at: State) -> Iterator[Solution]:
        """Each realisation at its instant, or just one if they all have the same water."""

    @abstractmethod
    def at_means(self, at: State) -> Solution:
        """The solution with every input at its mean, at the first realisation's instant."""

    @abstractmethod
    def _derivatives(self, at: State, inputs: Inputs, weights: Array) -> Iterator[Array | None]:
        """Of each row's sum, by ln kx, ln ky, storage and porosity (4, m). None if unknown."""

    def adjoint(self, at: State, weights: Array) -> Iterator[tuple[Probe, Change]]:
        """How a sum of the nodes' heads, with weights (n, nodes), changes with the soil.

        For each soil with a field, it gives a probe at its elements and each one's part of the sum.
        """
        inputs = Inputs(self.network, at)
        found = np.full((len(PROPERTIES), len(weights), len(self.network.mesh.areas)), np.nan)
        for row, derivatives in enumerate(self._derivatives(at, inputs, weights)):
            if derivatives is None:
                continue
            given = inputs.realisation(row)
            by_ln_kx, by_ln_ky, *by_storage = derivatives
            # ky is the permeability times the ratio, so the permeability moves both.
            by_permeability = (by_ln_kx + by_ln_ky) / given.permeability
            found[:, row] = by_permeability, by_ln_ky / given.ratio, *by_storage
        return inputs.changes(dict(zip(PROPERTIES, found, strict=True)))


class SteadyFlow(Flow):
    """Flow that does not change."""

    def __init__(self, domain: Domain) -> None:
        super().__init__(domain)
        self.network, self.mean = refined(domain, self.prisms)
        self._latest: Latest[Solution] = Latest()
        self._room = max(KEPT_BYTES // (self.mean.heads.nbytes + self.mean.held.nbytes), 1)

    def solutions(self, at: State) -> Iterator[Solution]:
        return self._latest.solved(Inputs(self.network, at), self._solve, self._room)

    def at_means(self, at: State) -> Solution:
        return self.mean

    def _derivatives(self, at: State, inputs: Inputs, weights: Array) -> Iterator[Array | None]:
        solutions = list(self.solutions(at))
        for row, own_weights in enumerate(weights):
            solution = solutions[row % len(solutions)]
            if np.isnan(solution.inflow):
                yield None
                continue
            by_logs = self.network.derivatives(inputs.realisation(row), solution, own_weights)
            yield np.vstack([by_logs, np.zeros_like(by_logs)])

    def _solve(self, given: Realisation) -> Solution:
        if given == self.network.at_means():
            return self.mean
        start = None if np.isnan(self.mean.inflow) else self.mean.heads
        solution = self.network.solve(given, start)
        return attrs.evolve(solution, flows=np.zeros(0))  # only the mean's flow lines are drawn
