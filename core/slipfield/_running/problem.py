"""What a reliability method drives: standard normals in, g out."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial

import numpy as np

from slipfield._contracts.estimate import Snapshot
from slipfield._contracts.evaluation import Evaluation, Outcome
from slipfield._contracts.model import Batch, Model
from slipfield._contracts.protocols import PreparedSolver
from slipfield._contracts.response import Response
from slipfield._errors import StudyError
from slipfield._problems.chosen_values import as_columns, outcome_at
from slipfield._problems.common_numbers import CommonNumbers
from slipfield._problems.evaluator import Evaluator
from slipfield._problems.gradient import differentiate, has_gradient, solves_per_gradient
from slipfield._problems.inputs import RandomInput
from slipfield._problems.normals import Normals
from slipfield._problems.plan import Plan
from slipfield._problems.sharing import shared_with_variant
from slipfield._problems.snapshots import take_snapshot
from slipfield._running.session import Session
from slipfield._studies.cases import case_position
from slipfield._studies.inputs import Input
from slipfield._studies.recipes import Recipe
from slipfield._studies.study import Analysis, Study
from slipfield._studies.variants import consequences, resolve, variant
from slipfield._types import Array


class Problem:
    """One analysis of a study, as a function of independent standard normals ``u`` (n, k).

    It shares out the work, counts the evaluations and gathers the solver's warnings. A run hands
    one to each method. One that you make yourself works in this process alone.

    Parameters
    ----------
    study
        The study, as from :func:`load`.
    analysis
        The name or the position of the analysis to prepare.
    case
        The name or the position of one of the study's cases, which then has the random numbers
        that a run gives it. Without one, the study is taken as it is written.

    Examples
    --------
    >>> import slipfield as sf
    >>> problem = sf.Problem(sf.load({
    ...     "variables": {"x": {"distribution": "normal", "mean": 3, "std": 2}},
    ...     "analysis": [{"limit_state": lambda x: x}],
    ... }))
    >>> problem.evaluate([[0.0], [-2.0]]).g
    array([ 3., -1.])
    """

    study: Study
    """The study as the plugins completed it, with the analysis's own ``set`` applied."""
    analysis: Analysis
    """The analysis's table: its solver, field, method and limit state."""
    dimension: int
    """k, the number of standard normals."""
    inputs: tuple[RandomInput, ...]
    """The random inputs that can affect g, in the order of their columns."""
    means: Mapping[str, float]
    """The stated mean of every input and variable, random or not."""
    declared: Mapping[str, Input]
    """Every input and variable as the study declares it, by name."""
    model: Model
    """What the solver was prepared for. Without a slope it has no sections."""
    solver: PreparedSolver | None
    """The prepared solver. None if g is a formula of the variables alone."""
    noise: float
    """The relative scatter of the solver's FS. Zero for an exact function."""
    has_gradient: bool
    """Whether :meth:`gradient` is available."""
    fs_factor: float | None
    """What the solver's FS is multiplied by, if this problem came from :meth:`corrected`."""

    def __init__(
        self, study: Study, analysis: str | int = 0, case: str | int | None = None
    ) -> None:
        recipe = Recipe(study, case=None if case is None else case_position(study, case))
        with recipe.named_in_errors():
            plan = Plan(resolve(recipe), analysis)
            CommonNumbers().share_with(plan)
            self._prepare(plan, Session())

    @classmethod
    def _within(cls, session: Session, plan: Plan) -> Problem:
        """The problem for a plan, with the workers, the store and the counts of a session."""
        problem = cls.__new__(cls)
        problem._prepare(plan, session)
        return problem

    def _prepare(self, plan: Plan, session: Session) -> None:
        evaluator = Evaluator(plan)
        self._evaluator = evaluator
        self._session = session
        session.evaluator = session.evaluator or evaluator
        self.study = plan.study
        self.analysis = plan.analysis
        self.means = plan.resolved.means
        self.declared = plan.given
        self.fs_factor = plan.factor
        self.dimension = evaluator.inputs.dimension
        self.inputs = evaluator.inputs.items
        self.model = evaluator.model
        self.solver = evaluator.solver
        self.noise = evaluator.noise
        self.has_gradient = has_gradient(evaluator)

    @cached_property
    def correlation(self) -> Array:
        """The correlation matrix of the underlying normals, in the order of :attr:`inputs`."""
        return self._evaluator.inputs.correlation()

    @property
    def evaluations(self) -> int:
        """How many times the limit state has been evaluated."""
        return self._session.evaluations

    @evaluations.setter
    def evaluations(self, count: int) -> None:
        self._session.evaluations = count

    def _as_rows(self, u: Array) -> Array:
        rows = np.atleast_2d(np.asarray(u, float))
        if rows.shape[1:] != (self.dimension,):
            raise ValueError(f"u has the shape {rows.shape}, and must be (n, {self.dimension})")
        return rows

    def normals(self, start: int, stop: int, stream: int = 0) -> Array:
        """Rows (stop - start, k) of the study's endless table of standard normals.

        A row depends only on the seed, the stream, the dimension and its own number. In a case, an
        input has the normals that it has in the earlier cases.

        Parameters
        ----------
        start, stop
            The first row, and the one after the last.
        stream
            Which table. Each is independent of the others.
        """
        return self.common(partial(Normals, self.study.seed, stream=stream))(start, stop)

    def common(
        self, table: Callable[[int], Callable[[int, int], Array]]
    ) -> Callable[[int, int], Array]:
        """A method's own table of normals, as a ``source`` whose numbers the cases share.

        Parameters
        ----------
        table
            Gives the table that has so many columns, as a frozen attrs object. Outside a case, the
            result is simply ``table(dimension)``.
        """
        return self._evaluator.layout.table(table, self._evaluator.plan.earlier, self.study.seed)

    def evaluate(self, u: Array, *, verdict_only: bool = False) -> Evaluation:
        """Evaluate the limit state at points of your choice.

        Parameters
        ----------
        u
            Standard normals (n, k), or (k,) for one realisation.
        verdict_only
            Whether only the sign of g is needed, which some solvers find sooner.
        """
        rows = self._as_rows(u)
        if not len(rows):
            has_fs = self.solver is not None and not verdict_only
            fs = np.zeros(0) if has_fs else None
            return Evaluation(g=np.zeros(0), fs=fs, status=np.zeros(0, np.int8))
        return self._session.evaluate(self._evaluator, rows, verdict_only)

    def sample(
        self,
        count: int,
        *,
        source: Callable[[int, int], Array] | None = None,
        verdict_only: bool = False,
    ) -> Iterator[Evaluation]:
        """Evaluate the first rows of a table of normals, and yield them in order, batch by batch.

        Workers draw their own rows, and a run stores each batch so that it can be resumed. The
        caller may stop early; only yielded rows count. After Ctrl-C the iterator ends early and the
        run marks the estimate as partial.

        Parameters
        ----------
        count
            How many rows.
        source
            Gives rows from ``(start, stop)``, as :meth:`normals` does by default. For its batches
            to be stored, it must be a frozen attrs object whose fields fix its rows.
        verdict_only
            Whether only the sign of g is needed.
        """
        source = source or self.common(partial(Normals, self.study.seed))
        return self._session.sample(self._evaluator, source, count, verdict_only)

    def gradient(self, u: Array) -> tuple[Evaluation, Array]:
        """g and dg/du (n, k), from the solver's own derivatives. It needs :attr:`has_gradient`.

        Parameters
        ----------
        u
            Standard normals (n, k).
        """
        evaluation, by_normal, _ = self.linearise(u)
        return evaluation, by_normal

    @cached_property
    def solves_per_gradient(self) -> int:
        """What a row of :meth:`gradient` costs: 1, and more if some inputs must be differenced.

        Finding that out takes one solve.
        """
        self._require_gradient()
        self.evaluations += 1
        return solves_per_gradient(self._evaluator)

    def _require_gradient(self) -> None:
        if not self.has_gradient:
            raise StudyError("the solver gives no derivatives", "Use finite differences.")
        self._session.interruption.check()

    def linearise(
        self, u: Array, *, warn: bool = True
    ) -> tuple[Evaluation, Array, dict[str, Array]]:
        """As :meth:`gradient`, with g's derivatives (n, cells or 1) by each input's own values.

        Those are by the input's name, and leave out an input that had to be differenced.

        Parameters
        ----------
        u
            Standard normals (n, k).
        warn
            Whether the solver's warnings at these points belong in the result. Give False for
            points that only explore.
        """
        self._require_gradient()
        rows = self._as_rows(u)
        evaluator = self._evaluator
        batches = [differentiate(evaluator, rows[span]) for span in evaluator.spans(len(rows))]
        self.evaluations += sum(batch.extra_solves for batch in batches)
        outcome = Outcome.join([batch.outcome for batch in batches])
        if not warn:
            outcome = Outcome(outcome.evaluation)
        by_normal = np.concatenate([batch.by_normal for batch in batches])
        by_value = {}
        for name in batches[0].by_value:
            if all(name in batch.by_value for batch in batches):
                by_value[name] = np.concatenate([batch.by_value[name] for batch in batches])
        return self._session.count(outcome), by_normal, by_value

    def evaluate_at(
        self,
        values: Mapping[str, float | Array] | None = None,
        *,
        factors: Mapping[str, float | Array] | None = None,
    ) -> Evaluation:
        """Evaluate the limit state at physical values, with all other inputs at their means.

        Parameters
        ----------
        values
            A number or an array (n,) for some inputs, by name and in the study's units. A spatial
            input may also be given for each of its cells, as (n or 1, cells), and so may the
            cohesion of a material whose friction is spatial.
        factors
            Multipliers of what is no input: a bar's force, by its name, and a strength model's
            ``MATERIAL.cohesion`` and ``MATERIAL.tan_phi``, of which the second scales an envelope.
            Where the model gives no friction, ``MATERIAL.undrained_strength`` takes their place.
        """
        columns = as_columns(self._evaluator, values or {}, factors or {})
        return self._session.count(outcome_at(self._evaluator, columns))

    def gaussians(self, u: Array) -> dict[str, Array]:
        """Each random input's correlated Gaussian values (n, cells or 1). They are affine in u.

        Parameters
        ----------
        u
            Standard normals (n, k).
        """
        return self._evaluator.inputs.gaussians(self._as_rows(u))

    def physical(self, u: Array) -> dict[str, Array]:
        """Each random input's values (n, cells or 1) in its unit, clipped to its physical range.

        Parameters
        ----------
        u
            Standard normals (n, k).
        """
        values = self.batch(u).values
        return {item.name: values[item.name] for item in self.inputs}

    def batch(self, u: Array | None = None) -> Batch:
        """What the solver is given.

        Parameters
        ----------
        u
            Standard normals (n, k). Without them, the batch is of the mean values.
        """
        if u is None:
            return self._evaluator.mean_batch()
        batch, _ = self._evaluator.batch_at(self._as_rows(u))
        return batch

    def limit_state(self, batch: Batch, response: Response) -> Evaluation:
        """g from a response that the method worked out itself. It counts as n evaluations.

        Parameters
        ----------
        batch
            The inputs of n realisations, as from :meth:`batch`.
        response
            Their factors of safety and other outputs.
        """
        return self._session.count(self._evaluator.judge(batch, response, {}))

    def snapshot(
        self,
        title: str,
        u: Array | None = None,
        *,
        sensitivity: bool = False,
        values: Mapping[str, float | Array] | None = None,
        factors: Mapping[str, float | Array] | None = None,
    ) -> Snapshot:
        """One realisation with its mechanism, for the report to draw. It needs a solver.

        Parameters
        ----------
        title
            The figure's heading.
        u
            The realisation's standard normals (k,). Without them it is of the mean values.
        sensitivity
            Whether to add each cell's share of the variance of g, if the solver has a gradient.
        values, factors
            As for :meth:`evaluate_at`. They are used only without ``u``.
        """
        if u is None:
            rows: Array = np.zeros((1, self.dimension))
            columns = as_columns(self._evaluator, values or {}, factors or {})
            batch, _ = self._evaluator.batch(1, columns)
        else:
            rows = self._as_rows(u)
            batch = self.batch(rows)
        return take_snapshot(self._evaluator, title, batch, rows, sensitivity)

    def vary(self, changes: Mapping[str, object]) -> Problem:
        """The same analysis of a changed study. It shares this one's workers and its count.

        The changes go to the study as it was written, after those of its sweep and its case, and
        the plugins then complete it afresh. The regions and the water line of a section file can
        be changed too.

        Parameters
        ----------
        changes
            New values by dotted key, as for ``--set``. None removes a key.
        """
        own = self._evaluator.plan
        resolved = variant(own.resolved, changes)
        earlier = shared_with_variant(self._evaluator.layout, own.earlier, own.resolved, resolved)
        plan = Plan(resolved, own.index, self.fs_factor, earlier)
        if plan.changes or any(not key.startswith("analysis.") for key in changes):
            self._session.varied = True
        self._session.notes |= dict.fromkeys(consequences(own.resolved, resolved, changes))
        return Problem._within(self._session, plan)

    def _apart(self, changes: Mapping[str, object]) -> Problem:
        """As :meth:`vary`, but in this process alone, and with a count and warnings of its own."""
        own = self._evaluator.plan
        return Problem._within(Session(), Plan(variant(own.resolved, changes), own.index))

    def without_case(self) -> Problem:
        """The same analysis of the slope before its case's changes. It shares as :meth:`vary` does.

        What was observed of a slope was observed of this one, and not of a remedy. It is this very
        problem if there is no case, or if the case leaves the slope as it is.

        A field is the same in the ground that the two share, when its first normals are the same
        in both. Any further ones, in either, are independent.
        """
        own = self._evaluator.plan
        recipe = own.resolved.recipe.without_case()
        if recipe is own.resolved.recipe:
            return self
        self._session.varied = True
        plan = Plan(resolve(recipe), own.index, self.fs_factor, self._evaluator.layout)
        return Problem._within(self._session, plan)

    @property
    def _changed_keys(self) -> list[str]:
        """The keys of the slope that the sweep, the analysis's ``set`` or a method has changed."""
        return self._evaluator.plan.resolved.recipe.keys_apart_from_case()

    def corrected(self, fs_factor: float) -> Problem:
        """The same analysis with a correction to FS. It shares as :meth:`vary` does.

        Parameters
        ----------
        fs_factor
            What the solver's FS is multiplied by. It replaces any earlier factor, and must be
            finite and greater than 0.
        """
        # An infinite factor would make every realisation safe. None, as read from a problem that
        # was never corrected, stands for no factor.
        if fs_factor is not None and not 0 < fs_factor < math.inf:
            raise ValueError(f"a factor on FS must be finite and greater than 0, not {fs_factor}")
        own = self._evaluator.plan
        return Problem._within(self._session, Plan(own.resolved, own.index, fs_factor, own.earlier))

    def progress(self, done: int, total: int | None = None, pf: float | None = None) -> None:
        """Tell the progress bar how far the method has come.

        Parameters
        ----------
        done
            The samples or steps so far.
        total
            How many there will be, if that is known.
        pf
            The probability of failure so far, if there is one.
        """
        self._session.show_progress(done, total, pf)
