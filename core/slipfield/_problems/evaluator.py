"""One analysis made ready: the pure, thread-safe path from standard normals to g."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property

import attrs
import numpy as np

from slipfield._contracts.capabilities import capability, details_of
from slipfield._contracts.cells import Cells
from slipfield._contracts.evaluation import Evaluation, Outcome
from slipfield._contracts.model import FACTOR, TIME, Batch, GroundReader, Model
from slipfield._contracts.protocols import FieldMap, PreparedSolver, Solver
from slipfield._contracts.response import Response, Status
from slipfield._contracts.stages import during
from slipfield._errors import StudyError, suggest
from slipfield._problems.cache import key_for, solvers
from slipfield._problems.fields import cells_of, field_maps
from slipfield._problems.inputs import Inputs, clip
from slipfield._problems.period import Period
from slipfield._problems.phases import prepare_phases
from slipfield._problems.plan import Plan
from slipfield._problems.sharing import Grounds, Layout
from slipfield._studies.checks import bound, names_used
from slipfield._studies.inputs import key_in_material
from slipfield._studies.options import limits_in_words
from slipfield._types import Array, Indices, Json, Mask

Flags = dict[str, Mask]
"""Warnings, each a sentence, with the realisations (n,) that it applies to."""

# These sizes are judgements. A batch must be large enough to hide Python's cost for each call, and
# small enough that workers share the rows evenly and an interruption loses little.
_FORMULA_ROWS = 2**16
_SOLVER_ROWS = 64
_MOST_VALUES = 2**22
"""How many numbers the widest array of one batch may hold: 32 MB."""

_NO_CELLS = Cells(centres=np.zeros((0, 2)), sizes=np.zeros((0, 2)), materials=np.zeros(0, int))
NO_MECHANISM = "No failure mechanism exists, so FS is infinite and counts as safe."
_UNRESOLVED = {
    Status.NOT_CONVERGED: "The solver did not converge, which is never counted as safe.",
    Status.INVALID: "The result is not a finite number (NaN), which is never counted as safe.",
}


class Evaluator:
    """The prepared solver, fields and limit state of a plan."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.fs_factor = plan.factor or 1
        self.model = plan.resolved.model
        self.solver: PreparedSolver | None = None
        self.cells = _NO_CELLS
        self.reader: GroundReader | None = None
        self.outputs: list[str] = []
        """The names of the results, other than FS, that a limit state may read."""
        if plan.analysis.solver is not None:
            with plan.blame("solver"):
                self.model, self.solver = self._prepare(plan.solver())
            self.cells = self.solver.cells
            if self.model.reader:
                self.reader = self.model.reader(self.model, self.cells)
            for holder in (self.solver, *self.model.parts.values()):
                self.outputs += capability(holder, "outputs")

        self.spatial = plan.spatial_inputs(self.cells.centres.shape[1]) & self.model.spatial
        """The inputs that have a value in each cell."""
        self._means = self._mean_values()
        with plan.blame("limit_state"):
            self._bind_limit_state()
        random = {name: q for name, q in plan.resolved.random.items() if self._affects_g(name)}
        self._grounds: dict[str, Grounds] = {}
        with plan.blame("field"):
            self.inputs = Inputs(random, plan.resolved.correlation, self._field_maps)
        self.layout = Layout.of(self.inputs.items, self._grounds)
        """Its own columns of u, and the cells in which its fields are drawn."""
        self.batch_size = self._batch_size()
        holders = (self.solver, *self.model.parts.values())
        self.noise = max(float(capability(holder, "noise")) for holder in holders)
        """The relative scatter of FS, from the solver or from the groundwater."""

    def _prepare(self, solver: Solver) -> tuple[Model, PreparedSolver]:
        """The model that suits a solver's number of axes, and the solver prepared for it."""

        def prepared_for(model: Model) -> PreparedSolver:
            with during("preparing the solver"):
                return solvers.get(key_for(solver, model), lambda: solver.prepare(model))

        def over_its_times(model: Model) -> tuple[Model, PreparedSolver]:
            if len(model.times) < 2:
                return model, prepared_for(model)
            phases = prepare_phases(model, prepared_for, self.plan.given)
            return phases[-1].model, Period(phases, self._margin)

        # Only its cells tell whether a solver is 2-D. If it is, a property that varies along the
        # crest alone is a single variable to it, and it is prepared again for that.
        model, prepared = over_its_times(self.plan.model(axes=3))
        suited = self.plan.model(axes=prepared.cells.centres.shape[1])
        if suited.spatial == model.spatial:
            return model, prepared
        return over_its_times(suited)

    def _margin(self, batch: Batch, response: Response) -> Array:
        return self.g(self.values(batch, response), batch.size)

    def _mean_values(self) -> dict[str, Array]:
        """Every input at its mean (1, 1), but for a grid, which has its average in each cell."""
        values = {name: np.full((1, 1), mean) for name, mean in self.plan.resolved.means.items()}
        if self.model.times:
            values[TIME] = np.full((1, 1), self.model.means[TIME])
        for name, grid in self.plan.resolved.grids.items():
            own_cells = self.cells.select(self.cells_of(name))
            if not len(own_cells):
                continue
            try:
                values[name] = np.asarray(grid.average(own_cells))[None]
            except StudyError as error:
                if error.key:
                    raise
                raise error.under(self.plan.given[name].key) from None
        return values

    def _bind_limit_state(self) -> None:
        """Check that all which the limit state reads is on offer, and note what that is."""
        limit_state = self.plan.analysis.limit_state
        scalars = [name for name in self.plan.given if name not in self.spatial]
        results = [] if self.solver is None else ["fs", *self.outputs]
        offered = frozenset([*scalars, *results])
        self.uses = names_used(limit_state, offered)
        """The names that the limit state reads, or None if it does not say."""
        read = offered if self.uses is None else self.uses
        for name in sorted(read - offered):
            if name in self.spatial:
                fix = "Use it through the solver's fs, or in an analysis without a field."
                raise StudyError(f"{name} varies in space, so it has no single value", fix)
            raise StudyError(f"the name {name!r} is not known", suggest(name, [*results, *scalars]))
        self.limit_state = bound(limit_state, offered)
        self.scalars = dict.fromkeys(name for name in scalars if name in read)
        """The inputs that the limit state is given, in order."""

    def _affects_g(self, name: str) -> bool:
        """Whether an input can change g. One that cannot is given no standard normals."""
        solver = self.plan.analysis.solver
        if name in self.scalars or capability(solver, "standalone"):
            return True
        if solver is None or name not in self.model.means:
            return False
        if name in self.spatial and not self.cells_of(name).any():
            return False
        return key_in_material(self.plan.given[name]) not in capability(solver, "ignores")

    def _field_maps(self, group: list[str]) -> Mapping[str, FieldMap]:
        generator = self.plan.analysis.field
        if generator is None:
            return {}
        given = {name: self.plan.given[name] for name in group}
        earlier = self.plan.earlier.grounds if self.plan.earlier else {}
        study = self.plan.study
        maps, grounds = field_maps(
            given, self.spatial, generator, self.cells, study, earlier, self.model.joints
        )
        self._grounds |= dict.fromkeys(maps, grounds)
        return maps

    def _batch_size(self) -> int:
        """The rows that the solver asks for, or the largest power of two that fits in memory."""
        usual = _FORMULA_ROWS if self.solver is None else _SOLVER_ROWS
        wanted = int(capability(self.solver, "batch_size") or usual)
        for part in self.model.parts.values():  # such as a flow that keeps each row's history
            wanted = min(wanted, int(capability(part, "batch_size") or wanted))
        cells = len(self.cells) if self.model.spatial else 1
        widest = max(self.inputs.dimension, cells, 1)
        fitting = max(_MOST_VALUES // widest, 1)
        if wanted <= fitting:
            return wanted
        return 2 ** (fitting.bit_length() - 1)

    def warnings(self) -> Iterator[str]:
        """The warnings of the solver and the fields that hold for every realisation."""
        if self.layout.has_other_grounds and not capability(self.plan.analysis.field, "extend"):
            yield (
                "This generator cannot carry a field over to other cells, so the soil is not the "
                "same as in the earlier cases, and the comparison has their sampling error."
            )
        yield from capability(self.solver, "warnings")
        for item in self.inputs.items:
            for warning in capability(item.field, "warnings"):
                yield f"{item.name}: {warning}"

    def details(self) -> Mapping[str, Json]:
        """The solver's details for the result file. It may work them out from the mean values."""
        return details_of(self.solver, self.mean_batch)

    def cells_of(self, name: str) -> Mask:
        """Which cells (m,) an input has a value in."""
        return cells_of(self.plan.given[name], self.cells, self.model.materials)

    def spans(self, count: int) -> Iterator[slice]:
        """So many rows, batch by batch."""
        for start in range(0, count, self.batch_size):
            yield slice(start, min(start + self.batch_size, count))

    def physical(self, gaussians: Mapping[str, Array]) -> dict[str, Array]:
        """The random inputs' values, before clipping."""
        values = {}
        with np.errstate(all="ignore"):  # an overflow far out in a tail is caught by `judge`
            for item in self.inputs.items:
                values[item.name] = item.distribution.from_normal(gaussians[item.name])
        return values

    def batch(self, size: int, values: Mapping[str, Array]) -> tuple[Batch, Flags]:
        """A batch with these values, clipped, and the rest at their means; and what was clipped."""
        held = dict(self._means)
        flags = {}
        for name, given in values.items():
            limits = {} if name.startswith(FACTOR) else self.plan.given[name].limits
            held[name] = clip(given, limits)
            if held[name] is not given:
                warning = f"Values of {name} were clipped to be {limits_in_words(limits)}."
                clipped = (held[name] != given).any(axis=1)
                flags[warning] = np.broadcast_to(clipped, size)
        materials = self.model.materials
        batch = Batch(
            size=size, materials=materials, cells=self.cells, values=held, probe=self.reader
        )
        return batch, flags

    def mean_batch(self) -> Batch:
        """One realisation, with every input at its mean."""
        batch, _ = self.batch(1, {})
        return batch

    def batch_at(self, u: Array) -> tuple[Batch, Flags]:
        """The batch for standard normals (n, k), and what was clipped."""
        return self.batch(len(u), self.physical(self.inputs.gaussians(u)))

    @cached_property
    def at_means(self) -> Response | None:
        """The solver's response to the mean values."""
        if self.solver is None:
            return None
        with self.plan.blame("solver"), during("solving the mean values"):
            batch = self.mean_batch()
            return self._with_findings(batch, self.solver.solve(batch))

    def _with_findings(self, batch: Batch, response: Response) -> Response:
        return self.reader.with_findings(batch, response) if self.reader else response

    def evaluate(self, u: Array, verdict_only: bool = False) -> Outcome:
        """The outcome of one batch of standard normals (n, k)."""
        batch, flags = self.batch_at(u)
        return self.solve(batch, flags, verdict_only)

    def solve(self, batch: Batch, flags: Flags, verdict_only: bool = False) -> Outcome:
        """The outcome of one batch of physical values."""
        if self.solver is None:
            return self.judge(batch, None, flags)
        fs_limit = capability(self.limit_state, "fs_limit")
        verdict = capability(self.solver, "verdict")
        with self.plan.blame("solver"):
            if not (verdict_only and verdict and fs_limit is not None):
                return self.judge(batch, self.solver.solve(batch), flags)
            outcome = self.judge(batch, verdict(batch, fs_limit / self.fs_factor), flags)
        # A verdict's FS is only on the right side of the limit, and must not be taken for more.
        return Outcome(attrs.evolve(outcome.evaluation, fs=None), outcome.flags)

    def values(self, batch: Batch, response: Response | None) -> dict[str, Array]:
        """What the limit state is given."""
        values = {name: batch.scalar(name) for name in self.scalars}
        if response is None:
            return values
        if np.shape(response.fs) != (batch.size,):
            raise ValueError(f"the solver gave fs {np.shape(response.fs)} for {batch.size} rows")
        fs = np.asarray(response.fs, float) * self.fs_factor
        return {**values, **response.outputs, "fs": fs}

    def g(self, values: Mapping[str, Array], size: int) -> Array:
        """The limit state (n,), which may yet hold NaN or infinity."""
        with np.errstate(all="ignore"), self.plan.blame("limit_state"):
            g = np.asarray(self.limit_state.evaluate(values), float)
        if g.shape == (size,) and g.flags.writeable:
            return g
        return np.full(size, g.ravel())  # one number for all rows, or a view of an input

    def judge(self, batch: Batch, response: Response | None, flags: Flags) -> Outcome:
        """g from a response. Whatever is not a number is marked, and never counts as safe."""
        if response is not None:
            response = self._with_findings(batch, response)
        values = self.values(batch, response)
        g = self.g(values, batch.size)
        fs = None
        status: Indices = np.zeros(batch.size, np.int8)
        is_number = np.isfinite(g)
        flags = dict(flags)

        if response is not None:
            fs = values["fs"]
            status[:] = response.status
            is_number &= fs > -np.inf  # which NaN is not
            # An infinite FS is safe only if the solver vouches for it with the status OK.
            no_mechanism = (fs == np.inf) & (g > 0) & (status == Status.OK)
            is_number |= no_mechanism
            flags |= {**response.flags, NO_MECHANISM: no_mechanism}

        if not is_number.all() or status.any():
            status[~is_number & (status == Status.OK)] = Status.INVALID
            resolved = status == Status.OK
            g = np.where(resolved, g, np.nan)
            if fs is not None:
                fs = np.where(resolved, fs, np.nan)
            flags |= {warning: status == code for code, warning in _UNRESOLVED.items()}

        raised = {}
        for warning, rows in flags.items():
            if np.any(rows):
                raised[warning] = np.broadcast_to(rows, batch.size)
        return Outcome(Evaluation(g=g, fs=fs, status=status), raised)
