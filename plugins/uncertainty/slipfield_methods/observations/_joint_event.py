"""Events that span an analysis and the states in which its slope was seen, as problems."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import cast

import attrs
import numpy as np

from slipfield import Array, Evaluation, Indices, Problem, StudyError
from slipfield_methods._normal_tables import PlainNormals, Source, in_blocks
from slipfield_methods._tally import rows_of, stages
from slipfield_methods.observations._gaussian import Gaussian
from slipfield_methods.observations._state import PastColumns, State
from slipfield_reliability._analyses import analysis_key
from slipfield_reliability._observations import Observation
from slipfield_reliability._streams import Stream

_ROWS_AT_ONCE = 1000  # where g itself is wanted. It balances memory against the cost of a call.


@attrs.frozen
class _Beside:
    """Two tables of normals, side by side."""

    left: Source
    right: Source

    def __call__(self, start: int, stop: int) -> Array:
        return np.hstack([self.left(start, stop), self.right(start, stop)])


class JointEvent:
    """Failure now, and all that was seen in the past. A method drives it as it would a problem.

    Each state has a margin, which is negative where the state is as the event needs it, and g is
    the greatest margin. The normals are the analysis's own, then those of the inputs that are
    random only in the past, and last one for the error of each ``at_limit``. Whatever is not
    defined here, such as the study and the count of evaluations, is the analysis's.
    """

    def __init__(self, now: Problem, observations: Sequence[Observation]) -> None:
        self.now = now
        self.inputs = now.inputs
        self.declared = dict(now.declared)
        columns = PastColumns(now.dimension)
        self.future = State(now, now, Observation("failed"), columns)
        self.pasts: list[State] = []
        slope = now.without_case()
        for observation in observations:
            self._add_past(slope, observation, columns)
        self.variables = columns.stop
        """How many of the normals belong to inputs."""
        self.dimension = self.variables + len(self.creeping)
        self.noise = max(state.then.noise for state in (self.future, *self.pasts))
        self.correlation = self._correlation()
        self._states = [self.future, *self.pasts]
        self._reversed = False
        """Whether the event is instead that some state is not as it needs to be."""
        self._update: Gaussian | None = None

    def _add_past(self, slope: Problem, observation: Observation, columns: PastColumns) -> None:
        try:
            if observation.kind == "survived" and not observation.changes and slope is self.now:
                raise StudyError(
                    "a state that changes nothing cannot both stand and fail",
                    'Give its keys, as in { "water.offset" = 2 }. Among cases, leave this analysis '
                    "out of the one that changes nothing.",
                )
            past = State(self.now, slope, observation, columns)
        except StudyError as error:
            where = f"{error.key}: " if error.key else ""
            key = f"{analysis_key(self.now)}.{observation.label}"
            raise StudyError(where + error.problem, error.fix, key, absolute=True) from None
        self.pasts.append(past)
        for name, item in past.added.items():
            if all(item.name != known.name for known in self.inputs):
                self.inputs += (item,)
                self.declared[item.name] = past.then.declared[name]

    def _correlation(self) -> Array:
        matrix = np.eye(len(self.inputs))
        matrix[: len(self.now.inputs), : len(self.now.inputs)] = self.now.correlation
        places = {item.name: place for place, item in enumerate(self.inputs)}
        for past in self.pasts:
            own = [i for i, item in enumerate(past.then.inputs) if item.name in past.added]
            here = [places[item.name] for item in past.added.values()]
            matrix[np.ix_(here, here)] = past.then.correlation[np.ix_(own, own)]
        return matrix

    def __getattr__(self, name: str) -> object:
        if name.startswith("_"):  # copy asks for such names before there is a `now`
            raise AttributeError(name)
        return getattr(self.now, name)

    @property
    def creeping(self) -> list[State]:
        """The states under ``at_limit``."""
        return [past for past in self.pasts if past.kind == "at_limit"]

    @property
    def pasts_by_kind(self) -> dict[str, list[State]]:
        """The states under each key that has any."""
        by_kind: dict[str, list[State]] = {}
        for past in self.pasts:
            by_kind.setdefault(past.kind, []).append(past)
        return by_kind

    @property
    def kinds(self) -> str:
        """The keys under which the states stand, for a message."""
        *others, last = self.pasts_by_kind
        return f"{', '.join(others)} and {last}" if others else last

    @property
    def only_survived(self) -> bool:
        """Whether the slope stood in every state. That is seldom unlikely, so it moves little."""
        return all(past.kind == "survived" for past in self.pasts)

    @property
    def has_gradient(self) -> bool:
        """Whether every state of the event has a gradient."""
        return all(state.has_gradient for state in self._states)

    # Other events on the same normals.

    def as_problem(self) -> Problem:
        """This event, under the type that a method takes."""
        return cast(Problem, self)

    def observed(self) -> Problem:
        """All that was seen, whatever happens now. A state without a value of g was not seen."""
        return self._of(self.pasts).as_problem()

    def contradicted(self) -> Problem:
        """The opposite of :meth:`observed`."""
        event = self._of(self.pasts)
        event._reversed = True
        return event.as_problem()

    def failure_in(self, state: State) -> Problem:
        """Failure in one state, whatever was seen there. Its g is the state's own."""
        failing = copy.copy(state)
        failing.observation = Observation("failed")
        event = self.without_errors()._of([failing])
        event.pasts = []
        return event.as_problem()

    def without_errors(self) -> JointEvent:
        """The event without the normals of the errors, for a method that weighs by those itself."""
        event = copy.copy(self)
        event.dimension = self.variables
        return event

    def updated(self, update: Gaussian) -> JointEvent:
        """The event without ``at_limit``, in normals that already allow for it to first order."""
        event = self.without_errors()
        event.pasts = [past for past in self.pasts if past.kind != "at_limit"]
        event._states = [self.future, *event.pasts]
        event._update = update
        return event

    def _of(self, states: Sequence[State]) -> JointEvent:
        event = copy.copy(self)
        event._states = list(states)
        return event

    # The next seven are as in Problem.

    def normals(self, start: int, stop: int, stream: int = 0) -> Array:
        return self.table(stream)(start, stop)

    def common(self, table: Callable[[int], Source], stream: int = 0) -> Source:
        further = self.dimension - self.now.dimension
        own = self.now.common(table)
        if not further:
            return own
        return _Beside(
            own, PlainNormals(self.now.study.seed, further, Stream.ONLY_IN_THE_PAST + stream)
        )

    def gaussians(self, u: Array) -> dict[str, Array]:
        gaussians = self.now.gaussians(u[:, : self.now.dimension])
        for past in self.pasts:
            if past.added:
                then = past.then.gaussians(past.own_normals(u))
                gaussians |= {item.name: then[name] for name, item in past.added.items()}
        # An event that has left a state out keeps its inputs, which then do nothing.
        for item in self.inputs:
            gaussians.setdefault(item.name, u[:, item.columns])
        return gaussians

    def physical(self, u: Array) -> dict[str, Array]:
        return self.now.physical(u[:, : self.now.dimension])

    def evaluate(self, u: Array, *, verdict_only: bool = False) -> Evaluation:
        u = self._placed(u)
        found = [state.evaluate(u, verdict_only) for state in self._states]
        return self._combined(self._margins(found, u))[0]

    def gradient(self, u: Array) -> tuple[Evaluation, Array]:
        u = self._placed(u)
        found, gradients = [], []
        for state in self._states:
            evaluation, gradient = state.gradient(u)
            found.append(evaluation)
            gradients.append(state.observation.sign * gradient)
        evaluation, governing = self._combined(self._margins(found, u))
        gradient = np.array(gradients)[governing, np.arange(len(u))]
        if self._update is not None:
            gradient = self._update.narrowed(gradient)
        return evaluation, -gradient if self._reversed else gradient

    def sample(
        self, count: int, *, source: Source | None = None, verdict_only: bool = False
    ) -> Iterator[Evaluation]:
        if not verdict_only:  # g itself is wanted, and not only its sign
            return map(self.evaluate, in_blocks(source or self.normals, count, _ROWS_AT_ONCE))
        return (self._combined(margins)[0] for margins in self.side_by_side(count, source, True))

    def side_by_side(
        self, count: int, source: Source | None, verdict_only: bool
    ) -> Iterator[list[Evaluation]]:
        """The margins of the same rows, stage by stage. Only the future may be more than a sign."""
        source = source or self.table()
        streams = []
        for state in self._states:
            stream = state.sample(count, source, verdict_only or state is not self.future)
            streams.append(stages(stream, count))
        done = 0
        for found in zip(*streams, strict=False):
            size = min(len(each.g) for each in found)  # they differ after an interruption
            u = source(done, done + size) if self.creeping else np.empty((size, 0))
            yield self._margins([rows_of(each, slice(size)) for each in found], u)
            done += size

    def table(self, stream: int = 0) -> Source:
        """The plain normals of a stream."""
        return self.common(partial(PlainNormals, self.now.study.seed, stream=stream), stream)

    def _placed(self, u: Array) -> Array:
        u = np.atleast_2d(u)
        return u if self._update is None else self._update.at(u)

    def _margins(self, found: Sequence[Evaluation], u: Array) -> list[Evaluation]:
        """Each state's margin, from its own limit state."""
        errors = iter(u[:, self.variables :].T)
        margins = []
        for state, evaluation in zip(self._states, found, strict=True):
            g = evaluation.g
            if state.kind == "survived":
                g = -np.nextafter(g, np.inf)  # g = 0 counts as survival
            elif state.kind == "at_limit":
                g = abs(g) - state.observation.std * _half_width(next(errors))
            margins.append(Evaluation(g=g, fs=evaluation.fs, status=evaluation.status))
        return margins

    def _combined(self, margins: Sequence[Evaluation]) -> tuple[Evaluation, Indices]:
        """The event's g, and which state gives it. It is unknown where a state that is unknown
        could change its sign."""
        by_state = np.array([margin.g for margin in margins], float)
        governing = np.where(np.isnan(by_state), -np.inf, by_state).argmax(axis=0)
        greatest = np.fmax.reduce(by_state)
        decided = greatest >= 0  # whatever the unknown states did
        worst_status = np.max([margin.status for margin in margins], axis=0)
        status = worst_status * ~decided
        g = np.where(status, np.nan, -greatest if self._reversed else greatest)
        is_of_observations = self._states == self.pasts and not self._reversed
        if is_of_observations:
            # To count an unknown as seen would enlarge the divisor of pf, and so lower pf.
            g, status = np.where(status, np.inf, g), np.zeros_like(status)
        return Evaluation(g=g, fs=None, status=status), governing


def _half_width(normals: Array) -> Array:
    """Random widths, within which x lies with a probability of exp(-x² / 2).

    So a normal likelihood becomes an event, which any method can sample.
    """
    from scipy.special import log_ndtr

    return np.sqrt(-2 * log_ndtr(normals))
