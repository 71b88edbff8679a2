"""The splitting algorithm: its warm start, and the filling and reading of its lanes."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from slipfield import Array, Indices, Model, Status, report_stage
from slipfield._types import Mask
from slipfield_fe.bars._bar_kernels import Pulls
from slipfield_fe.bars._members import Members
from slipfield_fe.collapse import _splitting_kernels as kernels
from slipfield_fe.collapse._cases import Cases, Collapse, Flow
from slipfield_fe.collapse._metric import metric_of
from slipfield_fe.collapse._pool import ROUND, run_lanes
from slipfield_fe.collapse._schedule import (
    BROKEN,
    EXHAUSTED,
    IDLE,
    RUNNING,
    SETTLED,
    Progress,
    Rules,
    run_rounds,
)
from slipfield_fe.collapse._splitting_kernels import (
    EXCESS,
    FACTOR,
    GAIN,
    GREATEST_FS,
    LEAST_FS,
    TARGET,
)
from slipfield_fe.joints._joint_kernels import Tractions
from slipfield_fe.joints._joints import Sliding
from slipfield_fe.mesh._elements import Quadrature
from slipfield_fe.stiffness._cholesky import Elimination
from slipfield_fe.stiffness._continuum import LOCAL_ROWS
from slipfield_fe.stiffness._system import System
from slipfield_fe.strength._criteria import Line, Lines
from slipfield_fe.strength._soil import GREATEST, Soil
from slipfield_kernels._lanes import LANES, fill_lanes, lane_array

# Iterations in the first sweep. With friction the stresses take longer to settle. At these lengths
# FS is typically within 0.1 % of that after 1,200 iterations.
_UNDRAINED_SWEEP = 50
_FRICTIONAL_SWEEP = 85
_FRICTIONAL_SWEEP_IN_QUADRILATERALS = 75
_WARMING_SWEEP = 40

# For a solve that only scouts, to place elements or patches.
_ROUGH_CEILING = 450
_ROUGH_TOLERANCE = 0.02

# Rigid blocks bear on their very corners, and those forces build up slowly. In toppling, one sweep
# left F up to 2 % short. This asks for a second to confirm it, which left 0.4 %.
_BLOCKY_TOLERANCE = 9e-4

_STATUS = {SETTLED: Status.OK, EXHAUSTED: Status.NOT_CONVERGED, BROKEN: Status.INVALID}


@attrs.frozen(eq=False)
class _Start:
    """A state to start from, and the case that it was found with."""

    cases: Cases
    z: Array
    pulls: Array
    tractions: Array
    factor: float
    target: float
    gain: float = 1.0
    """What brings its penalty to that of the first iteration."""
    collapse: Collapse | None = None
    """Its mechanism. The unloaded state has none."""

    def factors(self, cases: Cases) -> Array:
        """The F (n or 1,) that its mechanism would have with other strengths."""
        if self.collapse is not None:
            own = _resistance(self.collapse, self.cases)
            if own > 0:
                return self.factor * _resistance(self.collapse, cases) / own
        return np.full(1, self.factor)


def _resistance(collapse: Collapse, cases: Cases) -> Array:
    """The work (n or 1,) that the whole strength of soil and joints would do on a mechanism."""
    flow, soil, sliding, joints = collapse.flow, cases.soil, collapse.sliding, cases.joints
    in_soil = (soil.cohesion * flow.slip + soil.tan_phi * flow.pressed).sum(axis=1)
    return in_soil + (joints.cohesion + joints.tan_phi * sliding.pressure) @ sliding.slip


class Splitting:
    """Factors of safety by one run of splitting each, started from the mean slope's state."""

    def __init__(
        self,
        model: Model,
        points: Quadrature,
        order: Elimination,
        members: Members,
        mean: Cases,
        tolerance: float,
        ceiling: int,
    ) -> None:
        nodes = points.mesh.node_counts.max()
        metric = metric_of(model, points.mesh, members, mean)
        if metric.is_blocky:
            tolerance = min(tolerance, _BLOCKY_TOLERANCE)
        has_friction = mean.soil.tan_phi.any() or metric.is_blocky
        if not has_friction:
            sweep = _UNDRAINED_SWEEP
        elif nodes == 8:
            sweep = _FRICTIONAL_SWEEP_IN_QUADRILATERALS
        else:
            sweep = _FRICTIONAL_SWEEP
        triangles = bool(nodes == 6)
        self.rules = Rules.of(sweep, triangles, ceiling, tolerance)
        self._rough = Rules.of(sweep, triangles, _ROUGH_CEILING, _ROUGH_TOLERANCE)
        self._warming = Rules.of(_WARMING_SWEEP, triangles, _ROUGH_CEILING, _ROUGH_TOLERANCE)
        self.dilating = has_dilation(model)
        self.sparing = metric.sparing
        self.unit = metric.unit
        """The kernels' unit of stress, in kPa."""
        self.system = System(points, order, metric.bulk, metric.shear, metric.lines)
        self.starts: dict[int, _Start] = {}

    @property
    def normal_stress(self) -> Array:
        """About the normal stress (m,) at which each element of the mean slope would slip."""
        starts = self.starts.values()
        stresses = [start.collapse.flow.normal for start in starts if start.collapse]
        return np.mean(np.array(stresses), axis=0)

    def run(
        self,
        cases: Cases,
        facing: int,
        limit: float | None = None,
        detail: bool = False,
        rough: bool = False,
    ) -> Iterator[tuple[int, Collapse]]:
        """Solve each case: to convergence or, given a ``limit``, until its verdict is known."""
        rules = self._rough if rough else self.rules
        rules = rules._replace(limit=float(limit or 0))
        return run_lanes(SplittingWorker(self, cases, self.starts[facing], rules, detail), cases)

    def mean_cases(self, facing: int) -> Cases:
        """The mean slope that runs in this direction start from, with any bracing."""
        return self.starts[facing].cases

    def at_means(self, facing: int) -> Collapse:
        """That slope's collapse, in full detail."""
        ((_, collapse),) = self.run(self.mean_cases(facing), facing, detail=True)
        return collapse

    def evenly(self, facing: int, penalty: float, *, dilating: bool) -> tuple[float, bool]:
        """That slope's FS at one penalty, with joints that dilate or not, and whether it settled.

        F may go on swinging as blocks rock, and the highest of its last swings is then taken. It
        is NaN if the solve breaks.
        """
        cases, rules = self.mean_cases(facing), Rules.even(penalty, float(dilating))
        worker = SplittingWorker(self, cases, self.starts[facing], rules)
        ((_, found),) = run_lanes(worker, cases)
        if found.status == Status.NOT_CONVERGED:
            last_sweep = slice(found.iterations - rules.ends[1], found.iterations)
            return float(worker.progress.history[0, last_sweep].max()), False
        return (found.fs, True) if found.status == Status.OK else (np.nan, False)

    def warm_up(self, mean: Cases, facing: int) -> Collapse:
        """Find the mean slope's mechanism, roughly, and start every later run from it."""
        mesh = self.system.elements
        volume = (mesh.weights / mesh.moduli[:, 1:2]).sum()  # in the norm of the metric
        unloaded = _Start(
            cases=mean,
            z=np.zeros((mesh.weights.size, mesh.components), np.float32),
            pulls=np.zeros(mean.limits.shape[1], np.float32),
            tractions=np.zeros((len(mean.joints.elements), 2), np.float32),
            factor=1.0,
            target=1e-3 * volume**0.5,
        )
        worker = SplittingWorker(self, mean, unloaded, self._warming, detail=True)
        ((_, found),) = run_lanes(worker, mean)

        # A later run starts a new sweep, so the penalty goes back to that of its first iteration.
        state, penalties = worker.state, self._warming.penalties
        rewind = float(penalties[0] / penalties[found.iterations])
        control = state.control[:, 0].tolist()
        self.starts[facing] = _Start(
            cases=mean,
            z=state.z[..., 0].copy(),
            pulls=state.pulls.z[:, 0].copy(),
            tractions=state.tractions.z[..., 0].copy(),
            factor=control[FACTOR],
            target=control[TARGET] * rewind,
            gain=control[GAIN] * rewind,
            collapse=found,
        )
        return found


def has_dilation(model: Model) -> bool:
    """Whether any soil gives a dilation angle."""
    return any(name.endswith(".dilation_angle") for name in model.means)


class SplittingWorker:
    """The lanes of one batch."""

    def __init__(
        self, owner: Splitting, cases: Cases, start: _Start, rules: Rules, detail: bool = False
    ) -> None:
        system = self._system = owner.system
        self._unit = owner.unit
        self._start, self._rules, self._detail = start, rules, detail

        # Each realisation's inputs, in the kernels' order and units.
        force_unit = system.area * owner.unit
        self._soil = system.in_sequence(cases.soil.packed(owner.unit, owner.dilating))
        self._limits = np.minimum(cases.limits / force_unit, GREATEST).astype(np.float32)
        self._joints = cases.joints.packed(owner.unit)
        forces = system.unknowns_of(cases.forces) / force_unit
        self._forces = np.ascontiguousarray(forces, np.float32)
        self._factors = np.clip(start.factors(cases), LEAST_FS, GREATEST_FS)

        points, components = start.z.shape
        bar_points, contacts = len(start.pulls), len(start.tractions)
        # An even solve keeps to its own penalty, since a higher one sets blocks rocking.
        sparing = 1.0 if rules.is_even else owner.sparing
        self.state = kernels.State(
            soil=self._criterion(cases.soil, owner.dilating),
            ties=system.ties,
            pulls=Pulls(lane_array(bar_points), lane_array(bar_points), lane_array(bar_points)),
            faces=system.faces,
            tractions=Tractions(
                lane_array(contacts, 3),
                lane_array(contacts, 2),
                lane_array(contacts, 2),
                rules.dilation,
                sparing,
            ),
            forces=lane_array(system.order.size + 1),
            z=lane_array(points, components),
            v=lane_array(system.order.size + 1),
            trial=lane_array(points if rules.limit else 0, components),
            control=lane_array(5),
            local=lane_array(LOCAL_ROWS),
            relaxation=rules.relaxation,
        )
        self.state.control[:] = 1
        self.state.forces[:-1] = self._forces[0, :, None]
        self.progress = Progress(
            phases=np.full(LANES, IDLE),
            counts=np.zeros(LANES, int),
            history=np.empty((LANES, len(rules.penalties)), np.float32),
            penalties=lane_array(ROUND + 1),
            latest=lane_array(ROUND),
        )

    def _criterion(self, soil: Soil, dilating: bool) -> Line | Lines:
        """Empty lanes for the kind of strength that the soil has."""
        values = lane_array(*self._soil.shape[1:])
        if soil.counts is None:
            return Line(values, dilating)
        counts = soil.counts[self._system.order.sequence]
        sides = lane_array(2 * values.shape[1])
        free = 1 / 3 if self._system.elements.dimension == 3 else 0.0
        return Lines(values, dilating, counts, sides, free)

    def start(self, lanes: Indices, indices: Indices) -> None:
        state, start = self.state, self._start
        fill_lanes(state.soil.values, lanes, self._soil, indices)
        fill_lanes(state.z, lanes, start.z[None], indices)
        if len(self._forces) > 1:
            fill_lanes(state.forces, lanes, self._forces, indices)
        state.pulls.limits[:, lanes] = self._limits[indices % len(self._limits)].T
        state.pulls.z[:, lanes] = start.pulls[:, None]
        if self._joints.size:
            fill_lanes(state.tractions.strengths, lanes, self._joints, indices)
            fill_lanes(state.tractions.z, lanes, start.tractions[None], indices)
        state.control[FACTOR, lanes] = self._factors[indices % len(self._factors)]
        state.control[TARGET, lanes] = start.target
        state.control[GAIN, lanes] = start.gain
        state.control[EXCESS, lanes] = 1  # nothing is proven yet
        self.progress.phases[lanes] = RUNNING
        self.progress.counts[lanes] = 0

    def advance(self) -> Mask:
        return self.iterate(self._system.rounds_between_reports(ROUND))

    def iterate(self, rounds: int) -> Mask:
        """Run at most so many rounds, and say which lanes have finished."""
        system, progress, state = self._system, self.progress, self.state
        run_rounds(system.elements, system.factor, state, self._rules, progress, rounds)
        running, finished = progress.phases == RUNNING, progress.phases > RUNNING
        needs_proof = (state.control[FACTOR, running] >= GREATEST_FS).any()
        if needs_proof and not len(state.trial):
            # Few batches need room for a proof, and keeping it up to date takes time.
            self.state = state._replace(trial=lane_array(*state.z.shape[:2]))
        elif not finished.any():
            report_stage(f"strength reduction, iteration {progress.counts[running].max():,}")
        return finished

    def finish(self, lanes: Indices) -> list[Collapse]:
        state, progress = self.state, self.progress
        fs = state.control[FACTOR, lanes].astype(float)
        fs[fs <= kernels.ZERO_FS] = 0
        fs[fs >= GREATEST_FS] = np.inf
        motions = np.take(state.v[:-1], lanes, axis=1).T.copy()
        collapses = []
        for lane, factor, motion in zip(lanes.tolist(), fs.tolist(), motions, strict=True):
            status, iterations = _STATUS[progress.phases[lane]], int(progress.counts[lane])
            collapses.append(Collapse(factor, status, iterations, motion))
        progress.phases[lanes] = IDLE
        return self._in_detail(lanes, collapses) if self._detail else collapses

    def _in_detail(self, lanes: Indices, collapses: list[Collapse]) -> list[Collapse]:
        """The collapses of these lanes, with their flow, their pulls and their sliding."""
        slidings = self._slidings(lanes)
        flows = self._flows(lanes, slidings)
        return [
            attrs.evolve(collapse, flow=flow, pulls=self._pulls(lane), sliding=sliding)
            for lane, collapse, flow, sliding in zip(lanes, collapses, flows, slidings, strict=True)
        ]

    def _slidings(self, lanes: Indices) -> list[Sliding]:
        state, unit = self.state, self._unit
        measured = lane_array(len(state.faces.weights), len(Sliding._fields))
        kernels.measure_sliding(state.faces, state.tractions, state.control, measured)
        scales = np.array([1, 1, unit, unit])[:, None]  # the last two are stresses
        return [Sliding(*each * scales) for each in np.take(measured, lanes, axis=2).T]

    def _flows(self, lanes: Indices, slidings: list[Sliding]) -> list[Flow]:
        system, state, unit = self._system, self.state, self._unit
        scales = np.array([1, 1, unit, unit, unit])[:, None]  # the last three hold a stress
        count = len(system.elements.weights)
        measured = lane_array(count, len(scales))
        kernels.measure_flow(system.elements, state.soil, state.z, state.control, measured)
        by_lane = np.take(system.by_element(measured[None])[0], lanes, axis=2).T
        beside = system.points.mesh.contacts.elements.ravel()
        flows = []
        for of_soil, sliding in zip(by_lane, slidings, strict=True):
            slip, opening, pressed, sheared, normal = np.multiply(of_soil, scales, order="C")
            halves = np.repeat(sliding.slip + sliding.gap, 2) / 2
            parting = np.bincount(beside, halves, count).astype(float, copy=False)
            flows.append(Flow(slip, opening, pressed, sheared, normal, parting))
        return flows

    def _pulls(self, lane: int) -> Array:
        """The stretch and the force (b, 2) at each point of the bars and the beams."""
        ties, area, pulls = self._system.ties, self._system.area, self.state.pulls
        z = pulls.z[:, lane]
        limit = pulls.limits[:, lane] / np.where(ties.passive, self.state.control[FACTOR, lane], 1)
        force = np.clip(z, ties.least * limit, limit)
        is_slack = (z < 0) & (ties.least == 0)
        stretch = np.where(is_slack, 0, z - force) * ties.weights / ties.moduli
        return np.column_stack([stretch / area, force * area * self._unit])
