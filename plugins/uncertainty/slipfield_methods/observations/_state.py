"""A state in which the slope was seen, on the same random numbers as the analysis."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import cast

import attrs
import numpy as np

from slipfield import (
    Array,
    Evaluation,
    Indices,
    Problem,
    Random,
    RandomInput,
    StudyError,
    capability,
)
from slipfield_methods._normal_tables import Source, in_blocks
from slipfield_methods._problems import field_cells
from slipfield_methods.observations._made_variables import keys_of_made_variable, written_out
from slipfield_reliability._inputs import independent_variables
from slipfield_reliability._observations import Kind, Observation, lies_under

_ROWS_AT_ONCE = 200  # where each cell's value is carried over, so that they fit in memory
# Tables that say what is believed of the soil, and so are as true of the past as of the future.
_BELIEFS = ("materials", "variables", "correlations", "correlation_length", "correlation", "site")
_FARTHEST_HELD = 30  # standard deviations. Further out, a value lies outside its distribution.


@attrs.frozen
class Columns:
    """Some columns of a table of normals, of which some may be held at a value."""

    source: Source
    spans: tuple[tuple[int, int], ...]
    """The start and the stop of each run of columns that is taken."""
    held: tuple[tuple[int, float], ...] = ()
    """Each held column's place among those taken, and its value."""

    def __call__(self, start: int, stop: int) -> Array:
        return _take(self.source(start, stop), _indices(self.spans), self.held)


class PastColumns:
    """The columns of u that follow the analysis's own, for what is random only in the past."""

    def __init__(self, first_free: int) -> None:
        self.stop = first_free
        self._taken: dict[tuple[str, int], slice] = {}

    def of(self, name: str, width: int) -> slice:
        """So many columns. States that ask under the same name share them."""
        if (name, width) not in self._taken:
            self._taken[name, width] = slice(self.stop, self.stop + width)
            self.stop += width
        return self._taken[name, width]


class State:
    """The slope with some keys changed, as a function of the analysis's own normals.

    The changes go to ``slope``, which is the analysis without its case. An input keeps its normals,
    and so its place in its distribution. One that is new, or is not of the soil and is given a
    whole new distribution, is independent of the analysis's, and is among ``added``.
    """

    def __init__(
        self, now: Problem, slope: Problem, observation: Observation, columns: PastColumns
    ) -> None:
        changes = observation.changes
        held = _held_normals(slope, changes)
        self.observation = observation
        self.now = now
        self.then = slope
        if changes and not held:
            self.then = slope.vary({**written_out(slope, changes), **changes})
        self.inherited = [key for key in slope._changed_keys if _is_inherited(key, changes)]
        """The keys of a sweep or of the analysis's ``set`` that change this state as well."""
        self.shared: dict[str, RandomInput] = {}
        """The analysis's inputs that have the same place in their distribution then as now."""
        self.added: dict[str, RandomInput] = {}
        self._sort_inputs(columns, is_held=bool(held))

        # A case's field goes on into the ground as it was, with more normals for soil that is gone.
        extended = slope is not now and bool(capability(now.analysis.field, "extend"))
        self._extended = {name for name in self.shared if extended and self._varies_alike(name)}
        self._spans = tuple(self._spans_of_inputs(columns))
        self._columns = _indices(self._spans)
        self._held = tuple((item.columns.start, z) for item, z in held.items())
        self._cells: dict[str, Indices] | None = None
        """If the past has another mesh, the cells from which each input takes its values."""
        if self.then is not now and not self._normals_make_same_soil(columns.stop):
            self._cells = self._nearest_cells()
        self.has_gradient = self.then.has_gradient and self._cells is None
        for item in held:  # it was known then, so nothing is assumed of it
            self.shared.pop(item.name, None)

    @property
    def kind(self) -> Kind:
        """What was seen."""
        return self.observation.kind

    def own_normals(self, u: Array) -> Array:
        """The rows of ``then`` that stand for the event's rows (n, k)."""
        if self._cells is None:
            return _take(u, self._columns, self._held)
        rows = np.zeros((len(u), self.then.dimension))  # of use only for the added inputs
        for item in self.then.inputs:
            if item.name in self.added:
                rows[:, item.columns] = u[:, self.added[item.name].columns]
        return rows

    def by_event_normals(self, by_own_normals: Array, dimension: int) -> Array:
        """Gradients (n, k) by the event's normals, from those by the normals of ``then``."""
        gradient = np.zeros((len(by_own_normals), dimension))
        gradient[:, self._columns] = by_own_normals
        for column, _ in self._held:
            gradient[:, self._columns[column]] = 0
        return gradient

    def evaluate(self, u: Array, verdict_only: bool = False) -> Evaluation:
        """The limit state then."""
        if self._cells is None or not len(u):
            verdict_only = verdict_only and self.kind != "at_limit"
            return self.then.evaluate(self.own_normals(u), verdict_only=verdict_only)
        gaussians = self.then.gaussians(self.own_normals(u)) if self.added else {}
        gaussians_now = self.now.gaussians(u[:, : self.now.dimension])
        for name, cells in self._cells.items():
            gaussians[name] = gaussians_now[name][:, cells]
        inputs = self.then.inputs
        values = {item.name: item.distribution.from_normal(gaussians[item.name]) for item in inputs}
        return self.then.evaluate_at(values)

    def sample(self, count: int, source: Source, verdict_only: bool) -> Iterator[Evaluation]:
        """The limit state for the rows of a table."""
        if self._cells is None:
            rows = Columns(source, self._spans, self._held)
            verdict_only = verdict_only and self.kind != "at_limit"
            return self.then.sample(count, source=rows, verdict_only=verdict_only)
        return map(self.evaluate, in_blocks(source, count, _ROWS_AT_ONCE))

    def gradient(self, u: Array) -> tuple[Evaluation, Array]:
        """The limit state then, and its derivatives."""
        evaluation, by_own_normals = self.then.gradient(self.own_normals(u))
        return evaluation, self.by_event_normals(by_own_normals, u.shape[1])

    def _sort_inputs(self, columns: PastColumns, *, is_held: bool) -> None:
        """Put each input of the past among the shared or the added ones."""
        present_inputs = {item.name: item for item in self.now.inputs}
        for item in self.then.inputs:
            declared = self.then.declared[item.name]
            keys = [declared.key, *keys_of_made_variable(self.then, item.name)]
            replaced = not is_held and any(map(self.observation.gives, keys))
            of_soil = declared.material is not None
            if item.name in present_inputs and (of_soil or not replaced):
                self.shared[item.name] = present_inputs[item.name]
                continue
            # One that only the case has done away with is the same in every past state.
            name = f"{self.observation.label}.{item.name}" if replaced else item.name
            own = columns.of(name, _width(item))
            self.added[item.name] = attrs.evolve(item, name=name, columns=own)

        is_shared = np.array([item.name in self.shared for item in self.then.inputs], bool)
        for correlations, item in zip(self.then.correlation, self.then.inputs, strict=True):
            if item.name in self.added and correlations[is_shared].any():
                problem = f"{item.name} is random only then, and is correlated with another input"
                raise StudyError(problem, "Give it a number, or an independent distribution.")

    def _varies_alike(self, name: str) -> bool:
        """Whether a shared input is a plain field in both states, with the same correlation."""
        both = (self.now, self.then)
        fields = [item.field for each in both for item in each.inputs if item.name == name]
        # A field with a mean is conditioned, and that is done afresh for each set of cells.
        if any(field is None or capability(field, "mean") is not None for field in fields):
            return False
        if self._shift.any():  # each case's field is then drawn in a frame of its own
            return False
        now, then = (cast(Random, each.declared[name].quantity) for each in both)
        same_lengths = now.correlation_length == then.correlation_length
        same_partners = self.now.study.correlations == self.then.study.correlations
        return same_lengths and same_partners and now.correlation == then.correlation

    def _spans_of_inputs(self, columns: PastColumns) -> Iterator[tuple[int, int]]:
        """The runs of the event's columns that make up the normals of ``then``, in their order."""
        for item in self.then.inputs:
            source = self.added.get(item.name) or self.shared[item.name]
            start, stop = source.columns.start, source.columns.stop
            further = _width(item) - _width(source)
            if item.name not in self._extended:
                yield start, stop
            elif further <= 0:  # the field then takes only the first of its normals now
                yield start, stop + further
            else:
                more = columns.of(item.name, further)
                yield start, stop
                yield more.start, more.stop

    def _normals_make_same_soil(self, dimension: int) -> bool:
        """Whether the same normals make the same soil. Another mesh may map them differently."""
        if len(self._columns) != self.then.dimension:
            return False
        u = np.cos(np.arange(dimension) ** 2.0)[None]  # any row without a pattern would do
        now = self.now.gaussians(u[:, : self.now.dimension])
        then = self.then.gaussians(u[:, self._columns])
        for name, item in self.shared.items():
            if name in self._extended:
                continue
            if now[name].shape != then[name].shape:
                return False
            if not np.allclose(now[name], then[name], atol=1e-6):
                return False
            if item.field is not None and not self._has_same_cells(name):
                return False
        return True

    def _has_same_cells(self, name: str) -> bool:
        now, then = field_cells(self.now, name), field_cells(self.then, name)
        same_places = np.array_equal(now.centres, then.centres + self._shift)
        return same_places and np.array_equal(now.sizes, then.sizes)

    @property
    def _shift(self) -> Array:
        """What takes a point of the past's model to the present's. A terrain has its own origin."""
        now, then = self.now.model.terrain, self.then.model.terrain
        return now.to_model(then.to_survey([0, 0, 0])) if now and then else np.zeros(1)

    def _nearest_cells(self) -> dict[str, Indices]:
        """For each shared input, the analysis's cell that gives each cell then its value."""
        nearest = {}
        for item in self.then.inputs:
            if item.name not in self.shared:
                continue
            if (item.field is None) != (self.shared[item.name].field is None):
                problem = f"{item.name} is a field in only one of the two states"
                raise StudyError(problem, "Leave its correlation_length as it is.")
            if item.field is None:
                nearest[item.name] = np.zeros(1, int)
            else:
                nearest[item.name] = self._nearest_cells_of_field(item.name)
        return nearest

    def _nearest_cells_of_field(self, name: str) -> Indices:
        from scipy.spatial import KDTree

        now, then = field_cells(self.now, name), field_cells(self.then, name)
        distances, nearest = KDTree(now.centres).query(then.centres + self._shift)
        reach = np.linalg.norm(now.sizes[nearest] + then.sizes, axis=1)
        if (distances > reach + 1e-6).any():
            raise StudyError(
                f"the field of {name} does not reach all the soil that was there then",
                "Give the soil that has gone a material of its own, without a field.",
            )
        return nearest


def _held_normals(now: Problem, changes: Mapping[str, object]) -> dict[RandomInput, float]:
    """The normal that gives each changed value, by its input.

    There are none unless every change only fixes an independent random number within its range.
    The past then needs no solver or mesh of its own.
    """
    held = {}
    for item in independent_variables(now):
        value = changes.get(now.declared[item.name].key)
        if not isinstance(value, int | float):
            continue
        z = item.distribution.to_normal(np.array(value, float)).item()
        u = np.zeros((1, now.dimension))
        u[0, item.columns] = z
        # A value that the input's own range would clip cannot be reached by any normal.
        if abs(z) < _FARTHEST_HELD and np.isclose(now.physical(u)[item.name], value, 1e-9).all():
            held[item] = z
    return held if len(held) == len(changes) else {}


def _is_inherited(key: str, changes: Mapping[str, object]) -> bool:
    """Whether a key is of the ground or its loads, and a state's changes say nothing of it."""
    if any(lies_under(key, table) for table in _BELIEFS):
        return False
    return not any(lies_under(key, own) or lies_under(own, key) for own in changes)


def _width(item: RandomInput) -> int:
    return item.columns.stop - item.columns.start


def _indices(spans: tuple[tuple[int, int], ...]) -> Indices:
    runs = [np.arange(start, stop) for start, stop in spans]
    return np.concatenate([np.zeros(0, int), *runs])


def _take(u: Array, columns: Indices, held: tuple[tuple[int, float], ...]) -> Array:
    """A copy of these columns of u, with the held ones at their values."""
    rows = u[:, columns]
    for column, value in held:
        rows[:, column] = value
    return rows
