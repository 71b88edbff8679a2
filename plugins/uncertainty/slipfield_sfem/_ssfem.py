"""The spectral method: setting up the Galerkin system, and solving it."""

from __future__ import annotations

import math

import attrs
import numpy as np

from slipfield import (
    Array,
    Estimate,
    Indices,
    Problem,
    RandomInput,
    StudyError,
)
from slipfield_reliability._additions import (
    with_details,
    with_first_warnings,
)
from slipfield_sfem._chaos import Chaos, sparse_rule, sparse_rule_size
from slipfield_sfem._galerkin import Solution, conjugate_gradients, coupled_product
from slipfield_sfem._marginals import (
    centres,
    deviations,
    gauss_rule,
    hermite_moments,
    modulus_warnings,
)
from slipfield_sfem._reading import conclude
from slipfield_sfem._surfaces import choose_surface
from slipfield_sfem._surrogate import (
    Surrogate,
)
from slipfield_sfem._system import (
    MODULUS,
    LinearSolver,
    System,
    identity_blocks,
    is_modulus,
    linear_solver,
    readings,
    spans,
)

_MOST_UNKNOWNS = 12_000_000
"""The iteration's vectors then take about 1 GB."""
_MOST_TERMS = 10_000
"""Each iteration solves once for every term, so with more, sampling would be quicker."""
_MOST_POINTS = 200_000
"""Of the quadrature. Each costs one set of loads, and the same holds."""
_CHEAP_POINTS, _MOST_EXTRA_LEVELS = 1000, 24
"""Loads can have kinks, so the quadrature goes beyond the order as far as these allow."""


def check(problem: Problem, order: int) -> tuple[list[RandomInput], list[RandomInput]]:
    """The inputs that change K and those that change F, if their expansion can be solved."""
    solver = linear_solver(problem, "ssfem")
    moduli = list(filter(is_modulus, problem.inputs))
    loads = _load_inputs(problem, solver)
    gaussian_means = centres(problem)
    variables = 0
    for item in problem.inputs:
        if item in moduli or item in loads:
            normals = item.columns.stop - item.columns.start
            cells = len(gaussian_means[item.name])
            variables += min(normals, cells)
    size = int(solver.stiffness().unknowns.max()) + 1
    terms = math.comb(variables + order, order)
    points = sparse_rule_size(variables, order) if loads else 0
    if terms > _MOST_TERMS or terms * size > _MOST_UNKNOWNS or points > _MOST_POINTS:
        quadrature = f", with {points:,} quadrature points for the loads" if loads else ""
        raise StudyError(
            f"the expansion is too large to solve: order {order} in {variables:,} variables has "
            f"{terms:,} terms and {terms * size:,} unknowns{quadrature} (the limits are "
            f"{_MOST_TERMS:,} terms, {_MOST_UNKNOWNS:,} unknowns and {_MOST_POINTS:,} points)",
            'Use a lower order, a field of few terms such as { type = "kl", terms = 4 }, or '
            "larger elements. Only the modulus and the loads count towards the variables.",
            "order",
        )
    return moduli, loads


def _load_inputs(problem: Problem, solver: LinearSolver) -> list[RandomInput]:
    """The inputs that change F.

    Each is tried at both its extremes, with the others all low, all central and all high, since a
    load such as a pond may act only when another input lets it.
    """
    base = problem.batch()
    gaussian_means = centres(problem)
    others_z = np.repeat([-4.0, 0, 4], 2)
    own_z = np.tile([-6.0, 6], 3)

    def values(item: RandomInput, z: Array) -> Array:
        return item.distribution.from_normal(z[:, None] + gaussian_means[item.name])

    others = dict(base.values) | {item.name: values(item, others_z) for item in problem.inputs}
    found = []
    for item in problem.inputs:
        tried = others | {item.name: values(item, own_z)}
        forces = solver.loads(attrs.evolve(base, size=len(own_z), values=tried))
        when_low, when_high = forces[::2], forces[1::2]
        if len(forces) > 1 and not np.array_equal(when_low, when_high):
            found.append(item)
    return found


class Expansion:
    """U as a chaos in the N combinations ξ = u Q of the normals that change K or F."""

    def __init__(self, problem: Problem, solver: LinearSolver, order: int) -> None:
        self._problem = problem
        self._solver = solver
        self._moduli, self._loads = check(problem, order)
        self._columns, self._basis = self._subspace(self._moduli + self._loads)
        self.chaos = Chaos(self._basis.shape[1], order)
        unit_steps = np.eye(max(self.chaos.dimension, 1))
        shapes = deviations(problem, self._normals(unit_steps))
        self._centres = centres(problem)
        self._shapes = {item.name: shapes[item.name] for item in self._moduli}
        """The change (N, cells or 1) in each modulus's Gaussian for a unit of each ξ."""
        self.spreads = {name: np.linalg.norm(a, axis=0) for name, a in self._shapes.items()}

    def _subspace(self, items: list[RandomInput]) -> tuple[Indices, Array]:
        """The normals that reach these inputs, and orthonormal combinations Q that suffice."""
        problem = self._problem
        if not items:
            return np.zeros(0, int), np.zeros((0, 0))
        acting = []
        effects = []
        for unit_steps in identity_blocks(problem):
            shapes = deviations(problem, unit_steps)
            block = np.hstack([shapes[item.name] for item in items])
            acting.append(block.any(axis=1))
            effects.append(block[acting[-1]])
        vectors, values, _ = np.linalg.svd(np.vstack(effects), full_matrices=False)
        independent = values > 1e-6 * values.max(initial=0)
        return np.flatnonzero(np.concatenate(acting)), vectors[:, independent]

    def _normals(self, points: Array) -> Array:
        """The problem's normals (n, k) at points ξ (n, N)."""
        u = np.zeros((len(points), self._problem.dimension))
        u[:, self._columns] = points[:, : self._basis.shape[1]] @ self._basis.T
        return u

    def indefinite(self) -> str | None:
        """A modulus that is not positive at the least root of He_(p+1), as the system needs."""
        roots, _ = gauss_rule(self.chaos.order + 1)
        for item in self._moduli:
            least = self._centres[item.name] + roots[0] * self.spreads[item.name]
            if item.distribution.from_normal(least).min() <= 0:
                return item.name
        return None

    def solve(self, tolerance: float, most: int) -> Solution:
        """The Galerkin solution. The preconditioner is the mean stiffness, on every term."""
        base = self._problem.batch()
        chaos = self.chaos
        stiffness = self._solver.stiffness()
        hermite = np.zeros((len(base.cells), 2 * chaos.order + 1))
        hermite[:, 0] = base.soil(MODULUS)[0]
        directions = np.zeros((len(base.cells), max(chaos.dimension, 1)))
        for item in self._moduli:
            soil = item.name.removesuffix(f".{MODULUS}")
            own = base.cells.materials == base.materials.index(soil)
            spread = self.spreads[item.name]
            hermite[own] = hermite_moments(
                item.distribution, spread, 2 * chaos.order, self._centres[item.name]
            )
            directions[own] = (self._shapes[item.name] / np.where(spread > 0, spread, 1)).T
        system = System(stiffness, hermite[:, 0])
        product = coupled_product(stiffness, chaos, directions, hermite)
        return conjugate_gradients(
            product, system.solve, self._forces(system.size), tolerance, most
        )

    def _forces(self, size: int) -> Array:
        """E[F ψⱼ] (P, d), by quadrature of the loads alone."""
        problem, chaos = self._problem, self.chaos
        forces = np.zeros((chaos.size, size))
        if not self._loads or not chaos.dimension:
            forces[0] = self._solver.loads(problem.batch(np.zeros(problem.dimension)))[0]
            return forces
        level = chaos.order
        highest = chaos.order + _MOST_EXTRA_LEVELS
        while level < highest and sparse_rule_size(chaos.dimension, level + 1) < _CHEAP_POINTS:
            level += 1
        points, weights = sparse_rule(chaos.dimension, level)
        for span in spans(problem, len(points)):
            loads = self._solver.loads(problem.batch(self._normals(points[span])))
            loads = np.broadcast_to(loads, (span.stop - span.start, size))
            forces += (chaos.values(points[span]).T * weights[span]) @ loads
        return forces

    def surrogate(self, coefficients: Array) -> Surrogate:
        """The response with the exact strengths, and with U from the chaos."""

        def respond(u: Array) -> dict[str, Array]:
            points = u[:, self._columns] @ self._basis
            displacements = self.chaos.values(points) @ coefficients
            return readings(self._problem, self._solver, self._problem.batch(u), displacements)

        return respond


def run(
    problem: Problem, order: int, samples: int, tolerance: float, max_iterations: int
) -> Estimate:
    """The moments, the density of FS, and pf."""
    choice = choose_surface(problem, "ssfem")
    expansion = Expansion(problem, choice.solver, order)
    negative = modulus_warnings(problem, expansion.spreads)
    chaos = expansion.chaos
    details = {"order": order, "variables": chaos.dimension, "terms": chaos.size}
    start = Estimate(
        status="not_converged",
        warnings=(*negative, *choice.warnings),
        details=details | choice.details,
        arrays=choice.arrays,
    )
    name = expansion.indefinite()
    if name:
        return with_first_warnings(
            start,
            f"At order {order} the chaos reaches negative values of {name}, so the coupled "
            "system is not positive definite. Use a lognormal modulus or a lower order.",
        )
    coefficients, iterations, residual = expansion.solve(tolerance, max_iterations)
    start = with_details(start, unknowns=coefficients.size, iterations=iterations)
    if math.isnan(residual):
        return with_first_warnings(
            start, "The coupled system is not positive definite. Use a lower order."
        )
    if residual > tolerance:
        return with_first_warnings(
            start,
            f"The conjugate gradients did not converge: after {iterations:,} iterations the "
            f"residual is {residual:.2g}. Raise max_iterations, or lower the order.",
        )
    surrogate = expansion.surrogate(coefficients)
    return conclude(problem, choice.solver, surrogate, samples, start, bool(negative))
