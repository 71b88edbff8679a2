"""A solver's K U = F, as both methods use it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Protocol

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import SuperLU, splu

from slipfield import (
    Array,
    Batch,
    Indices,
    PreparedSolver,
    Problem,
    RandomInput,
    Stiffness,
    StudyError,
    SupportsLinearSystem,
    SupportsSurfaceSearch,
    capability,
)

MODULUS = "youngs_modulus"
_VALUES_AT_ONCE = 300_000
"""Realisations times cells in a batch. One array of them is 2.4 MB, which a cache can hold."""


class LinearSolver(PreparedSolver, SupportsLinearSystem, Protocol):
    """A prepared solver that also shows its K U = F."""


def is_modulus(item: RandomInput) -> bool:
    """Whether an input is a soil's Young's modulus."""
    return item.name.endswith(f".{MODULUS}")


def linear_solver(problem: Problem, method: str) -> LinearSolver:
    """The solver, held to its surface at mean values if it searches. Refuses any other kind."""
    solver = problem.solver
    if solver is not None and len(problem.model.times) > 1:
        raise StudyError(
            f"{method} expands one linear system, and a period has one for each instant",
            'Give the analysis a time, or use method = "fosm", "form" or "auto".',
        )
    if isinstance(solver, SupportsSurfaceSearch):
        solver = solver.hold_surface(problem.batch())
    if not isinstance(solver, SupportsLinearSystem):
        if capability(problem.analysis.limit_state, "own_load"):
            raise StudyError(
                f"{method} expands the linear-elastic system of the slope as it is given, and "
                "this limit state adds a load of its own",
                'Use method = "auto" or "monte_carlo".',
            )
        why = "this analysis has no solver"
        if solver is not None:
            why = (
                "this solver has none: a plastic collapse or limit-equilibrium analysis is not "
                "linear in the soil's properties"
            )
        raise StudyError(
            f"{method} expands the solution of a linear-elastic system K U = F, and {why}",
            f'Pair {method} with solver = "stress_circle", or keep this analysis and use '
            'method = "fosm", "form" or "monte_carlo".',
        )
    if not problem.dimension:
        raise StudyError(
            f"nothing in this analysis is random, so {method} has nothing to expand",
            'Give a property a distribution, or use method = "deterministic".',
        )
    solver.stiffness()  # in which a solver may refuse the study
    return solver


def spans(problem: Problem, count: int) -> Iterator[slice]:
    """So many realisations, in batches that fit in the cache."""
    assert problem.solver is not None
    width = max(len(problem.solver.cells), problem.dimension)
    size = max(_VALUES_AT_ONCE // width, 8)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def identity_blocks(problem: Problem) -> Iterator[Array]:
    """A unit step along each of the problem's normals, in batches (n, k)."""
    for span in spans(problem, problem.dimension):
        yield unit_rows(np.arange(span.start, span.stop), problem.dimension)


def unit_rows(indices: Indices, dimension: int) -> Array:
    """Those rows of the identity matrix."""
    rows = np.zeros((len(indices), dimension))
    rows[np.arange(len(indices)), indices] = 1
    return rows


def readings(
    problem: Problem, solver: SupportsLinearSystem, batch: Batch, displacements: Array
) -> dict[str, Array]:
    """g, FS and the solver's other outputs (n,). They are NaN where it gives no answer."""
    response = solver.respond(batch, displacements)
    evaluation = problem.limit_state(batch, response)
    found = {"g": evaluation.g}
    for name, values in {"fs": response.fs, **response.outputs}.items():
        found[name] = np.where(evaluation.unresolved, np.nan, values)
    return found


class System:
    """K for any modulus, and the factors of K₀, which is K for ``modulus`` (m,)."""

    def __init__(self, stiffness: Stiffness, modulus: Array) -> None:
        self.stiffness = stiffness
        self.modulus = modulus
        self.size = int(stiffness.unknowns.max()) + 1
        unknowns = stiffness.unknowns.ravel()
        (free,) = np.nonzero(unknowns >= 0)
        self._gather = sp.csr_array(
            (np.ones(len(free)), (free, unknowns[free])), (len(unknowns), self.size)
        )
        """From U to each cell's own displacements, which are zero where they are fixed."""

    @cached_property
    def _factors(self) -> SuperLU:
        blocks = self.stiffness.matrices * self.modulus[:, None, None]
        places = np.arange(len(blocks) + 1)
        block_diagonal = sp.bsr_array((blocks, places[:-1], places)).tocsr()
        whole = self._gather.T @ block_diagonal @ self._gather
        # K is positive definite, so it needs no pivoting and keeps its symmetric ordering.
        options = {"SymmetricMode": True}
        return splu(whole.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)

    def solve(self, forces: Array) -> Array:
        """K₀⁻¹ F for each row (n, d). A row of zeros costs nothing."""
        result = np.zeros(forces.shape)
        loaded = forces.any(axis=1)
        if loaded.any():
            result[loaded] = self._factors.solve(forces[loaded].T).T
        return result

    def times(self, modulus: Array, displacements: Array) -> Array:
        """K(E) U (n, d), for E (n, m) of any sign and U (n or 1, d)."""
        result = np.zeros((len(modulus), self.size))
        acting = modulus.any(axis=1)
        if acting.any():
            chosen = displacements if len(displacements) == 1 else displacements[acting]
            local = (self._gather @ chosen.T).reshape(*self.stiffness.unknowns.shape, -1)
            forces = (self.stiffness.matrices @ local) * modulus[acting].T[:, None]
            result[acting] = (self._gather.T @ forces.reshape(-1, forces.shape[2])).T
        return result
