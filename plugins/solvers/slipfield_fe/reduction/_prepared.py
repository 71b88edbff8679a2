"""A mesh made ready for strength reduction: what ``fe2d`` and ``fe3d`` hand to the core."""

from __future__ import annotations

import threading
from collections.abc import Callable

import attrs
import numpy as np
from threadpoolctl import threadpool_limits

from slipfield import Array, Batch, Json, Mechanism, Model, Response, Status
from slipfield_fe.bars._members import Members
from slipfield_fe.collapse._cases import Cases, Collapse
from slipfield_fe.collapse._splitting import Splitting
from slipfield_fe.collapse._viscoplastic import Viscoplastic
from slipfield_fe.joints._joints import Joints
from slipfield_fe.limits._bodies import slide_of
from slipfield_fe.limits._bracing import Bracing, Patches
from slipfield_fe.loading._loads import Loads, facings
from slipfield_fe.mesh._element_mesh import ElementMesh
from slipfield_fe.mesh._elements import Quadrature, integrate
from slipfield_fe.mesh._features import Features
from slipfield_fe.reduction._dilation import Dilation
from slipfield_fe.reduction._doubts import Doubts
from slipfield_fe.reduction._options import StrengthReduction
from slipfield_fe.stiffness._cholesky import Elimination
from slipfield_fe.strength._strengths import Strengths
from slipfield_geometry._slides import Slide, Strips
from slipfield_kernels._lanes import LANES

# Most lanes idle while a batch's slowest finishes, so a batch is as large as memory allows.
_BATCH_BYTES = 150e6
_CELL_BYTES, _CURVED_CELL_BYTES = 85, 600  # in each realisation
_FEWEST_FILLS, _MOST_FILLS = 2, 16  # of the lanes, in a batch


class Prepared:
    """Strength reduction on one mesh. The stiffness is factorised at the first solve."""

    releases_gil = True

    # Capabilities that are set only if the options ask for them.
    coarser: tuple[Callable[[], Prepared], float]
    finer: tuple[dict[str, Json], float]

    def __init__(
        self,
        options: StrengthReduction,
        model: Model,
        mesh: ElementMesh,
        features: Features | None,
        patches: Patches | None = None,
    ) -> None:
        section, limits = model.sections[0], options._limits
        self.options = options
        self.model, self.mesh, self.cells = model, mesh, mesh.cells
        self.members, self.joints = Members(model, mesh), Joints(model, mesh)
        of_members = self.members.points.elements, self.members.points.nodes
        of_joints = mesh.contacts.elements[:, 0], mesh.contacts.nodes
        self._order = Elimination(mesh, of_members, of_joints)
        self._means = Batch.at_means(model, mesh.cells)
        self._doubts = Doubts(mesh, self._order.free, section, features)
        self.strengths = Strengths(model, mesh.cells)
        self._ways = limits.ways(section) if limits.directed else facings(model)
        """The directions of slide, or else of earthquake, that are each solved for."""
        self._bracing = Bracing(limits, model, self._means, patches or {}) if limits.keys else None

        self.correction = 1.0
        """What every FS of the engine is multiplied by, for joints that do not dilate."""

        self.noise = options.tolerance / 2
        self.details: dict[str, Json] = {"elements": len(mesh.cells), "equations": self._order.size}
        self.warnings: list[str] = []
        cell_bytes = _CURVED_CELL_BYTES if self.strengths.curved.any() else _CELL_BYTES
        fills = _BATCH_BYTES / cell_bytes / LANES / len(mesh.cells)
        self.batch_size = LANES * int(np.clip(fills, _FEWEST_FILLS, _MOST_FILLS))

        self._lock = threading.Lock()
        self._engine: Splitting | Viscoplastic | None = None
        self._latest: tuple[dict[str, bytes], Collapse] | None = None
        """The last realisation that was solved alone, whose mechanism is often asked for next."""

    @property
    def engine(self) -> Splitting | Viscoplastic:
        """The algorithm, with its factorised stiffness."""
        with self._lock:
            if self._engine is None:
                with threadpool_limits(1):  # the same factor to the last bit, on any worker
                    self._engine = self._build()
            return self._engine

    @property
    def splitting(self) -> Splitting:
        """The engine, for what the options allow only with that algorithm."""
        engine = self.engine
        assert isinstance(engine, Splitting)
        return engine

    @property
    def patches(self) -> Patches:
        """What braces the mean slope against slides outside the limits, on any mesh."""
        if self._bracing is None:
            return {}
        _ = self.engine  # building it finds them
        return self._bracing.patches

    def allow_for_dilation(self, corrects: bool) -> None:
        """Find how much the dilation of joints adds to the mean slope's FS, and say so."""
        dilation = Dilation.of(self.splitting, self._ways)
        if dilation is None:
            return
        self.correction = dilation.factor(corrects)
        self.details["joint_dilation"] = dilation.details(corrects)
        self.warnings += dilation.warnings(corrects)
        self._doubts.knows_dilation = self._doubts.is_wedged(dilation.associated)
        self._latest = None

    def _integrate(self) -> Quadrature:
        return integrate(self.mesh)

    def _build(self) -> Splitting | Viscoplastic:
        options, points = self.options, self._integrate()
        self.loads = Loads(self.model, points, lifting=self._bracing is None)
        if options.algorithm == "splitting":
            return self._build_splitting(points)
        change, ceiling = options._least_change, options._ceiling
        return Viscoplastic(self.model, points, self._order, options.tolerance, change, ceiling)

    def _build_splitting(self, points: Quadrature) -> Splitting:
        """Splitting, with the mean slope's mechanism in each direction to start from."""
        options = self.options
        # The mean slope is only a start. A NaN in it must not spoil the realisations that lack one.
        soil, joints = self.strengths.of(self._means), self.joints.strengths(self._means)
        limits = np.nan_to_num(self.members.limits(self._means))
        means = {}
        for way in self._ways:
            forces = np.nan_to_num(self.loads.forces(self._means, way))
            means[way] = Cases(1, soil, forces, limits, joints)

        first, tolerance, ceiling = means[self._ways[0]], options.tolerance, options._ceiling
        engine = Splitting(self.model, points, self._order, self.members, first, tolerance, ceiling)
        if self._bracing:
            driven = [way for way in means if self._bracing.settle(engine, means[way], way)]
            if not driven:
                raise options._limits.refusal()
            self._ways = tuple(driven)
        else:
            for way, mean in means.items():
                engine.warm_up(mean, way)
        if self.strengths.curved.any():
            self.strengths.centre_on(engine.normal_stress)
        return engine

    def solve(self, batch: Batch) -> Response:
        """FS in each realisation."""
        if batch.size == 1:
            return self.respond(batch, [self._solve_alone(batch)])
        collapses, _ = self.collapses(batch)
        return self.respond(batch, collapses)

    def verdict(self, batch: Batch, limit: float) -> Response:
        """An FS in each realisation that is only known to lie on the right side of the limit."""
        collapses, _ = self.collapses(batch, limit)
        return self.respond(batch, collapses, converged=False)

    def alone(self, batch: Batch) -> Collapse:
        """The collapse of a batch of one, with its flow. The latest is not solved again."""
        latest = self._latest
        if latest is not None and latest[0] == _content(batch):
            return latest[1]
        return self._solve_alone(batch)

    def _solve_alone(self, batch: Batch) -> Collapse:
        (collapse,), _ = self.collapses(batch, detail=True)
        self._latest = _content(batch), collapse
        return collapse

    def at_means(self, *, associated: bool = False) -> Collapse:
        """The collapse with every input at its mean, and with no dilation angle if so asked."""
        means = self._means
        if associated:
            values = {k: v for k, v in means.values.items() if not k.endswith(".dilation_angle")}
            means = attrs.evolve(means, values=values)
        (collapse,), _ = self.collapses(means)
        return collapse

    def weakened(self, kept: Array) -> list[Collapse]:
        """The mean slope's rough collapse, with its strength times each row of ``kept`` (n, m)."""
        collapses, _ = self.collapses(self._means, detail=True, kept=kept)
        return collapses

    def slide(self, collapse: Collapse) -> Slide | None:
        """The body that a collapse moves."""
        return slide_of(collapse, self.engine.system, Strips(self.model.sections[0], self.cells))

    def mechanism(self, batch: Batch) -> Mechanism:
        """The mechanism of a batch of one, with what it does to each bar, beam and joint."""
        collapse = self.alone(batch)
        mechanism = self._mechanism(collapse)
        if mechanism.displacement is None or not isinstance(self.engine, Splitting):
            return mechanism
        details = self.members.describe(batch, collapse.reduction, collapse.pulls, collapse.sheared)
        if len(collapse.sliding.slip):
            details["joints"] = list(self.joints.describe(collapse.sliding))
        return attrs.evolve(mechanism, details={**mechanism.details, **details})

    def mechanisms(self, batch: Batch) -> list[Mechanism]:
        """Each realisation's mechanism, without the details of its lines."""
        collapses, _ = self.collapses(batch, detail=True)
        return [self._mechanism(collapse) for collapse in collapses]

    def _mechanism(self, collapse: Collapse) -> Mechanism:
        if collapse.status != Status.OK:
            return Mechanism(fs=np.nan)
        if collapse.fs == np.inf:
            return Mechanism(fs=np.inf)
        motion = self.engine.system.at_corners(collapse.motion)
        strain = collapse.flow.strain / self.cells.sizes.prod(axis=1)
        return Mechanism(
            fs=collapse.fs,
            displacement=motion / (np.abs(motion).max() or 1),
            intensity=strain / (strain.max() or 1),
            details={"iterations": collapse.iterations},
        )

    def collapses(
        self,
        batch: Batch,
        limit: float | None = None,
        detail: bool = False,
        kept: Array | None = None,
    ) -> tuple[list[Collapse], Array]:
        """Each realisation's collapse, and the direction (n,) that is the worse for it.

        Parameters
        ----------
        batch
            The realisations.
        limit
            An FS. If it is given, a solve may stop once it is known on which side FS lies.
        detail
            Whether each collapse needs its flow, its members' pulls and its joints' sliding.
        kept
            Shares (n, m) of each cell's strength. Each row is solved roughly, for a batch of one.
        """
        engine = self.engine
        soil, joints = self.strengths.of(batch), self.joints.strengths(batch)
        limits = self.members.limits(batch)
        if self.model.joints and limit is None:
            detail = True  # the doubts ask what moves on the joints
        size, rough = batch.size, kept is not None
        if kept is not None:
            size, soil = len(kept), soil.times(kept)
        if limit is not None:
            limit /= self.correction
        by_way = []
        for way in self._ways:
            cases = Cases(size, soil, self.loads.forces(batch, way), limits, joints)
            if self._bracing:
                by_way.append(self._bracing.run(self.splitting, cases, way, limit, rough))
            else:
                by_way.append(dict(engine.run(cases, way, limit, detail, rough)))
        return self._worst(by_way, size)

    def _worst(self, by_way: list[dict[int, Collapse]], size: int) -> tuple[list[Collapse], Array]:
        """Each realisation's weakest collapse, corrected for dilation, and its direction (n,)."""
        collapses, ways = [], []
        for index in range(size):
            worst = np.argmin([_rank(found[index]) for found in by_way])
            collapse = by_way[worst][index]
            if self.correction != 1:
                collapse = attrs.evolve(collapse, fs=collapse.fs * self.correction)
            collapses.append(collapse)
            ways.append(self._ways[worst])
        return collapses, np.array(ways)

    def respond(self, batch: Batch, collapses: list[Collapse], converged: bool = True) -> Response:
        """The collapses as a response. Only mechanisms that have converged draw warnings."""
        response = Response(
            fs=np.array([each.fs for each in collapses]),
            status=np.array([each.status for each in collapses], np.int8),
            flags=self.loads.flags(batch),
        )
        if not (converged and collapses):
            return response
        doubts = self._doubts.flags(response, collapses)
        return attrs.evolve(response, flags={**response.flags, **doubts})


def _rank(collapse: Collapse) -> float:
    """Its FS. An unknown is never safe, so a solve that failed ranks below any."""
    return collapse.fs if collapse.status == Status.OK else -1


def _content(batch: Batch) -> dict[str, bytes]:
    return {name: values.tobytes() for name, values in batch.values.items()}
