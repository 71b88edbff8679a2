"""Monte Carlo simulation."""

from __future__ import annotations

from functools import partial
from typing import ClassVar, Literal

import attrs
import numpy as np

from slipfield import (
    Array,
    Estimate,
    Illustration,
    Indices,
    Mask,
    Problem,
    check_options,
    option,
)
from slipfield_methods._normal_tables import LatinHypercubes, SobolSequences, Source
from slipfield_methods._problems import is_formula, require_randomness
from slipfield_methods._sampled_inputs import SingleVariables
from slipfield_methods.mesh._check import MOST_NEAR_FAILURE
from slipfield_methods.mesh._wrapping import has_mesh_error, with_mesh_error
from slipfield_methods.observations._checks import joint_event_of, joint_or_own
from slipfield_methods.observations._joint_event import JointEvent
from slipfield_methods.sampling._counting import MOST_STORED, Counting
from slipfield_methods.sampling._rejection import count_given_the_past
from slipfield_methods.slides._measuring import failures_wanted
from slipfield_reliability._additions import with_arrays
from slipfield_reliability._observations import OBSERVATIONS

_DEFAULT_SAMPLES = 2000  # which give a pf of 5 % to within a tenth
# For a target_cov with no samples. They only bound the time.
_MOST_SOLVES, _MOST_OF_A_FORMULA = 1_000_000, 20_000_000


@attrs.frozen(kw_only=True, field_transformer=check_options)
class MonteCarlo:
    """Monte Carlo simulation: pf is the share of realisations that fail (RFEM, with a field)."""

    samples: int | None = attrs.field(
        default=None,
        metadata=option(
            "Realisations; 2,000 if left out. With target_cov it is the most to draw: if left "
            "out, a million, or 20 million without a solver",
            minimum=1,
            maximum=1e10,
        ),
    )
    target_cov: float | None = attrs.field(
        default=None,
        metadata=option("Stop when the standard error of pf is this share of pf", above=0, below=1),
    )
    sampling: Literal["random", "latin_hypercube", "lhs", "sobol"] = attrs.field(
        default="random", metadata=option("How to draw; lhs is short for latin_hypercube")
    )
    verdict_only: bool = attrs.field(
        default=False,
        metadata=option("Find only whether each realisation fails: quicker, but gives no FS"),
    )

    depends_on: ClassVar[str] = "inputs"
    honours: ClassVar[frozenset[str]] = OBSERVATIONS

    def check(self, problem: Problem) -> None:
        """Refuse a problem with nothing to sample."""
        require_randomness(joint_or_own(problem))

    def run(self, problem: Problem) -> Estimate:
        """Draw realisations until there are enough."""
        if has_mesh_error(problem):
            return with_mesh_error(problem, self.run, self._near_failure)
        joint = joint_event_of(problem)
        estimate = self._among_all(problem) if joint is None else self._among_agreeing(joint)
        if is_formula(problem) or not estimate.pf:
            return estimate
        # The first failures are kept, to tell what slides.
        first = np.flatnonzero(_known_to_fail(estimate))[: failures_wanted(problem)]
        return with_arrays(estimate, failures=self._normals_of(problem, estimate, first))

    def illustrate(self, problem: Problem, estimate: Estimate) -> Illustration:
        """The first realisation that failed or, if none did, the one that came nearest."""
        if is_formula(problem) or not {"g", "failed"} & estimate.arrays.keys():
            return Illustration()
        failed = _known_to_fail(estimate)
        if failed.any():
            title, place = "A failing realisation", np.argmax(failed)
        elif "g" in estimate.arrays:
            g = np.nan_to_num(estimate.arrays["g"], nan=np.inf)
            title, place = "The worst realisation", np.argmin(g)
        else:
            title, place = "The first realisation", np.intp(0)
        places = np.array([place])
        (row,) = _row_numbers(estimate, places)
        (u,) = self._normals_of(problem, estimate, places)
        return Illustration(snapshots=(problem.snapshot(f"{title} (number {row + 1:,})", u),))

    def _among_all(self, problem: Problem) -> Estimate:
        source, counting = self._source(problem), self._counting(problem)
        batches = problem.sample(counting.most, source=source, verdict_only=self.verdict_only)
        table = self._stratified(problem)
        estimate = counting.estimate(problem, batches, groups=table.groups if table else None)
        if estimate.pf is None:
            return estimate
        variables = SingleVariables(problem)
        count = min(estimate.details["samples"], variables.most_rows)
        normals = variables.drawn_again(source or problem.normals, count)
        return with_arrays(estimate, **variables.arrays(normals))

    def _among_agreeing(self, joint: JointEvent) -> Estimate:
        problem = joint.as_problem()
        return count_given_the_past(joint, self._counting(problem), self._source(problem))

    def _counting(self, problem: Problem) -> Counting:
        return Counting(
            most=self._total(problem),
            target_cov=self.target_cov,
            verdict_only=self.verdict_only,
            is_stratified=self.sampling != "random",
        )

    def _near_failure(self, problem: Problem, estimate: Estimate) -> Array:
        """The realisations nearest to the limit or, with verdicts alone, the first that failed."""
        if "g" in estimate.arrays:
            places = np.argsort(abs(estimate.arrays["g"]), kind="stable")
        else:
            places = np.flatnonzero(_known_to_fail(estimate))
        return self._normals_of(problem, estimate, places[:MOST_NEAR_FAILURE])

    def _normals_of(self, problem: Problem, estimate: Estimate, places: Indices) -> Array:
        """The normals (n, k) of these entries of the estimate's arrays, drawn again."""
        sampled = joint_or_own(problem)
        source = self._source(sampled) or sampled.normals
        u = np.empty((len(places), problem.dimension))
        for index, row in enumerate(_row_numbers(estimate, places).tolist()):
            u[index] = source(row, row + 1)[0, : problem.dimension]
        return u

    def _total(self, problem: Problem) -> int:
        if self.samples is not None:
            return int(self.samples)
        if self.target_cov is None:
            return _DEFAULT_SAMPLES
        return _MOST_OF_A_FORMULA if is_formula(problem) else _MOST_SOLVES

    def _source(self, problem: Problem) -> Source | None:
        """The table to draw from, unless it is the problem's own."""
        table = self._stratified(problem)
        return table and problem.common(partial(type(table), table.seed))

    def _stratified(self, problem: Problem) -> LatinHypercubes | SobolSequences | None:
        if self.sampling == "random":
            return None
        table = SobolSequences if self.sampling == "sobol" else LatinHypercubes
        return table(problem.study.seed, problem.dimension)


def _known_to_fail(estimate: Estimate) -> Mask:
    """Whether each stored realisation (n,) has a value of g, and fails."""
    arrays = estimate.arrays
    if "g" in arrays:
        return arrays["g"] < 0
    return arrays["failed"] & ~arrays["unresolved"]


def _row_numbers(estimate: Estimate, places: Indices) -> Indices:
    """The rows of the table that lie at these places in the arrays, which skip those ruled out."""
    if "rows" not in estimate.arrays:
        return places
    return estimate.arrays["rows"][np.minimum(places, MOST_STORED - 1)]
