"""The splitting algorithm: its metric, its schedule, its warm start and its stopping rules."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from slipfield import Array, Batch, Indices, Model, Status
from slipfield_fe._elements import Quadrature
from slipfield_fe.collapse import _splitting_kernels as kernels
from slipfield_fe.collapse._cholesky import Elimination
from slipfield_fe.collapse._lanes import LANES, lane_array
from slipfield_fe.collapse._pool import ROUND, Cases, Collapse, row, run_lanes
from slipfield_fe.collapse._splitting_kernels import EXCESS, FACTOR, GAIN, NORM, TARGET
from slipfield_fe.collapse._system import System

_STIFFEST = 1000  # k where there is no friction: as incompressible as float32 allows
_WINDOW = 0.4  # F must be steady over this last share of the iterations


@attrs.frozen
class Schedule:
    """The penalty at iteration i, a + b i + c i², and the fewest iterations to trust.

    A small penalty lets every near-critical mechanism grow, and a large one sharpens the winner.
    With friction a small, shallow mechanism can be the critical one, and it needs longer to show.
    """

    coefficients: tuple[float, float, float]
    fewest: int

    def penalty(self, iterations: Indices) -> Array:
        a, b, c = self.coefficients
        return np.minimum(a + iterations * (b + c * iterations), 40)


_UNDRAINED = Schedule((0.5, 0.1, 0), 50)
_FRICTIONAL = Schedule((0.2, 0.01, 2e-4), 140)


@attrs.frozen(eq=False)
class _Start:
    """A state to start from, and the mechanism that it holds."""

    z: Array
    factor: float
    target: float
    slip: Array | None = None
    """Scaled so that its product with the mean c and tan φ is one."""


class Splitting:
    """Factors of safety by one run of splitting each, started from the mean slope's state."""

    def __init__(
        self,
        model: Model,
        points: Quadrature,
        order: Elimination,
        means: dict[int, Cases],
        tolerance: float,
        ceiling: int,
    ) -> None:
        mean = next(iter(means.values()))
        self.tolerance, self.ceiling = tolerance, ceiling
        self.schedule = _FRICTIONAL if mean.tan_phi.any() else _UNDRAINED
        self.associated = not any(name.endswith(".dilation_angle") for name in model.means)
        self.unit, bulk, shear = _metric(model, points, mean)
        self.system = System(points, order, bulk, shear)
        self._starts = {facing: self._warm_up(cases) for facing, cases in means.items()}

    def run(
        self, cases: Cases, facing: int, limit: float | None = None, detail: bool = False
    ) -> Iterator[tuple[int, Collapse]]:
        """Solve each case: to convergence or, given a ``limit``, until its verdict is known."""
        return run_lanes(_Worker(self, cases, self._starts[facing], limit, detail), cases.size)

    def _warm_up(self, mean: Cases) -> _Start:
        """Find the mean slope's mechanism at the first penalty of the schedule."""
        elements = self.system.elements
        volume = (elements.weights / self.system.moduli[self.system.points.elements, 1]).sum()
        nothing = np.zeros((len(elements.weights), len(elements.kind)), np.float32)
        worker = _Worker(self, mean, _Start(nothing, 1.0, 1e-3 * volume**0.5), detail=True)
        worker.start(0, 0)
        for done in range(ROUND, 300, ROUND):
            history = worker.iterate(np.zeros((ROUND, LANES), int))[:, 0]
            if done >= 40 and np.ptp(history) < 0.01 * history[-1]:
                break
        state, slip = worker.state, worker.slip(0)
        dissipation = mean.cohesion[0] @ slip[:, 0] + mean.tan_phi[0] @ slip[:, 1]
        return _Start(
            state.z[..., 0].copy(),
            float(state.control[FACTOR, 0]),
            float(state.control[TARGET, 0]),
            slip / dissipation if dissipation > 0 else None,
        )


def _metric(model: Model, points: Quadrature, mean: Cases) -> tuple[float, Array, Array]:
    """A typical stress, and the bulk and shear moduli of the metric D. They affect only speed.

    The shear modulus goes with the square of the mean strength, which lets a shallow mechanism
    compete with a deep one. The ratio k makes the reduced cone about as wide as it is long.
    """
    cells, section = points.mesh.cells, model.sections[0]
    left, bottom, right, top = section.bounds
    length = np.ptp(points.mesh.nodes[:, 2]) if points.mesh.dimension == 3 else 1.0
    stress = float(np.abs(mean.forces).sum() / ((right - left) * length)) or 1.0
    weight = Batch.at_means(model, cells).soil("unit_weight")[0]
    depth = section.ground_level(cells.centres[:, 0]) - cells.centres[:, 1]
    overburden = np.maximum(depth, 0) * max(weight.mean(), 0.1 * stress / (top - bottom))
    cohesion, tan_phi = mean.cohesion[0], mean.tan_phi[0]
    strength = cohesion + overburden * tan_phi
    # Rock is no stiffer than soil that is strong enough never to yield.
    strength = np.minimum(strength, max(2 * stress, 10 * float(np.quantile(strength, 0.02))))
    shear = np.maximum(strength / (strength.max() or 1.0), 0.02) ** 2
    k = 1 / (0.6 * tan_phi**2 / (1 + tan_phi**2) + 1 / _STIFFEST)
    return stress, k * shear, shear


class _Worker:
    def __init__(
        self,
        owner: Splitting,
        cases: Cases,
        start: _Start,
        limit: float | None = None,
        detail: bool = False,
    ) -> None:
        self._owner, self._cases, self._start = owner, cases, start
        self._limit, self._detail = limit, detail
        system = self._system = owner.system
        stresses, count = start.z.shape, len(system.moduli)
        self.state = kernels.State(
            soil=lane_array(count, 3),
            associated=owner.associated,
            forces=lane_array(system.order.size + 1),
            z=lane_array(*stresses),
            v=lane_array(system.order.size + 1),
            trial=lane_array(0 if limit is None else stresses[0], stresses[1]),
            control=lane_array(5),
            local=lane_array(60),
        )
        self.state.control[:] = 1
        self._forces = system.unknowns_of(cases.forces) / (system.area * owner.unit)
        self._loaded = np.full(LANES, -1)
        self._counts = np.zeros(LANES, int)
        self._history = np.ones((owner.ceiling + ROUND, LANES), np.float32)
        self._settled = np.zeros(LANES, bool)

    def start(self, lane: int, index: int) -> None:
        state, start, cases = self.state, self._start, self._cases
        cases.write_soil(index, state.soil[..., lane], self._owner.unit)
        if self._loaded[lane] != index % len(self._forces):
            self._loaded[lane] = index % len(self._forces)
            state.forces[:-1, lane] = row(self._forces, index)
        state.z[..., lane] = start.z
        factor = start.factor
        if start.slip is not None:  # what the mean slope's mechanism would give in this soil
            cohesion, tan_phi = row(cases.cohesion, index), row(cases.tan_phi, index)
            factor *= (cohesion * start.slip[:, 0] + tan_phi * start.slip[:, 1]).sum()
        factor = min(max(factor, kernels.LEAST_FS), kernels.GREATEST_FS)
        state.control[[FACTOR, TARGET, GAIN], lane] = factor, start.target, 1
        self._counts[lane] = 0

    def iterate(self, iterations: Indices) -> Array:
        """One round at the penalties of these iterations (ROUND, LANES). Returns each F."""
        system, history = self._system, np.empty((ROUND, LANES), np.float32)
        penalties = self._owner.schedule.penalty(iterations).astype(np.float32)
        kernels.advance(
            system.elements, system.moduli, system.factor, self.state, penalties, history
        )
        return history

    def advance(self) -> NDArray[np.bool_]:
        owner, control = self._owner, self.state.control
        iterations = self._counts + np.arange(ROUND)[:, None]
        self._history[np.minimum(iterations, owner.ceiling), np.arange(LANES)] = self.iterate(
            iterations
        )
        self._counts += ROUND
        factor, spread = control[FACTOR], self._spread()
        bounded = (factor <= kernels.LEAST_FS * 1.001) | (factor >= kernels.GREATEST_FS)
        balanced = np.abs(control[NORM] - control[TARGET]) < 0.2 * control[TARGET]
        steady = (spread < owner.tolerance * factor) & (balanced | bounded)
        self._settled = steady & (self._counts >= owner.schedule.fewest)
        if self._limit is not None:
            kernels.prove(self._system.elements, self._system.moduli, self.state, self._limit)
            self._settled |= (control[EXCESS] == 0) & (factor > self._limit)
            # F nears its end from below, by less than its recent spread.
            fails = factor + 3 * spread < 0.99 * self._limit
            self._settled |= fails & balanced & (self._counts >= owner.schedule.fewest // 2)
        return self._settled | (self._counts >= owner.ceiling) | np.isnan(control[NORM])

    def _spread(self) -> Array:
        """The range of each lane's F over its latest iterations."""
        counts = np.minimum(self._counts, self._owner.ceiling)
        back = np.minimum(np.arange(int(_WINDOW * counts.max()) + 1)[:, None], _WINDOW * counts)
        return np.ptp(self._history[counts - 1 - back.astype(int), np.arange(LANES)], axis=0)

    def slip(self, lane: int) -> Array:
        slip = lane_array(len(self._system.moduli), 2)
        kernels.measure_slip(self._system.elements, self._system.moduli, self.state, slip)
        return slip[..., lane] * [1, self._owner.unit]

    def finish(self, lane: int) -> Collapse:
        fs = float(self.state.control[FACTOR, lane])
        fs = 0.0 if fs <= kernels.LEAST_FS * 1.001 else np.inf if fs >= kernels.GREATEST_FS else fs
        status = Status.OK if self._settled[lane] else Status.NOT_CONVERGED
        if np.isnan(self.state.control[NORM, lane]):
            status = Status.INVALID
        iterations, self._counts[lane] = int(self._counts[lane]), 0
        motion = self.state.v[:-1, lane].copy()
        return Collapse(fs, status, iterations, motion, self.slip(lane) if self._detail else None)
