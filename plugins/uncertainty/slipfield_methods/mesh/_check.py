"""How far the mesh moves β, from a few realisations that are solved again on a coarser mesh.

The error of a collapse load is about proportional to the element size. So if elements r times
larger raise ln FS by d, this mesh is itself too high by d / (r - 1), and β by that over the
standard deviation of ln FS. A finer mesh would tell more, but costs as much as a short run.
"""

from __future__ import annotations

import math

import attrs
import numpy as np

from slipfield import (
    Array,
    Batch,
    Cells,
    Estimate,
    Mechanism,
    PreparedSolver,
    Problem,
    Response,
    StudyError,
    capability,
)
from slipfield_methods._problems import fs_limit
from slipfield_methods.mesh._averaging import Averaging
from slipfield_reliability._additions import (
    with_details,
    with_first_warnings,
    with_warnings,
)
from slipfield_reliability._probability import probability
from slipfield_reliability._streams import Stream

_EACH = 8  # realisations near failure in a round, and as many plain ones: 16 are solved at once
_ROUND_COST = 24  # in solves: 16 on the run's mesh, and 16 and a factorisation on a smaller one
_SHARE = 0.2  # of the run's work, that the rounds after the first must stay within
_MOST_ROUNDS = 6  # a judgement: beyond 48 pairs the extrapolation errs more than the sampling
MOST_NEAR_FAILURE = _EACH * _MOST_ROUNDS
"""How many realisations near failure a check can use."""
_TOO_FAR = 0.3  # in β. At β = 3 that is a factor of 2.6 in pf.
_CLEAR = 3  # standard errors from that, at which no more rounds are needed
_LEAST_RATIO = 1.2  # of the sizes; dividing by less than a fifth would magnify mere scatter
_FEWEST_PAIRS = 3
_STEP = 1e-3  # in ln FS, for the derivative of g
_ADVICE = "Use a smaller element_size, or set mesh_error = true to correct pf."


def checked(problem: Problem, estimate: Estimate, near: Array, evaluations: int) -> Estimate:
    """The estimate of a run of so many evaluations, with what the check says of its mesh.

    ``near`` (n, k) are realisations that fail or nearly do.
    """
    prepare_coarser, verdicts_in_a_solve = capability(problem.solver, "coarser")
    solves = evaluations / verdicts_in_a_solve  # at least
    rounds = int(np.clip(_SHARE * solves / _ROUND_COST, 1, _MOST_ROUNDS))
    near = near[:MOST_NEAR_FAILURE, : problem.dimension]
    if (estimate.pf or 0) >= 0.5:  # plain realisations are then nearer to the limit than failures
        near = near[:0]
    try:
        pairs = _compare(problem, prepare_coarser(), estimate, near, rounds)
    except StudyError as error:
        return _unchecked(estimate, error.problem)
    if pairs.obstacle:
        return _unchecked(estimate, pairs.obstacle)
    return _with_verdict(estimate, pairs)


@attrs.frozen(eq=False)
class _Pairs:
    """Realisations that were solved on both meshes."""

    beta: float | None
    rises: Array
    """By how much ln FS (n,) is higher on the coarser mesh."""
    ratios: Array
    """How many times larger (n,) the coarser elements are where each one slips."""
    margins: Array
    """By how much ln FS could fall (m,) before each of some plain realisations failed."""
    coarser_elements: int

    @property
    def deviation(self) -> float:
        """The standard deviation of ln FS.

        It is the slope of the margins on normal paper, through the limit if β is known.
        """
        from scipy.special import ndtri

        if self.beta is None:
            return float(self.margins.std(ddof=1))
        # Blom's positions, which are close to the expected values of sorted normals.
        count = len(self.margins)
        distances = self.beta + ndtri((np.arange(count) + 0.625) / (count + 0.25))
        return float(np.sort(self.margins) @ distances / (distances @ distances))

    @property
    def fs_error(self) -> float:
        """By how much ln FS is too high on the run's own mesh."""
        return float(self.rises.mean() / (self.ratios.mean() - 1))

    @property
    def beta_error(self) -> float:
        """By how much β is too high."""
        return self.fs_error / self.deviation

    @property
    def standard_error(self) -> float:
        """That of ``beta_error``, from the scatter of the rises and of the margins."""
        of_mean_rise = self.rises.std(ddof=1) / math.sqrt(len(self.rises))
        from_rises = of_mean_rise / (self.ratios.mean() - 1) / self.deviation
        # The further off the limit is, the less the slope depends on the margins' own spread.
        from_margins = self.beta_error / math.sqrt(len(self.margins)) / (1 + (self.beta or 0) ** 2)
        return math.hypot(from_rises, from_margins)

    @property
    def obstacle(self) -> str | None:
        """Why there is no error to give."""
        if min(len(self.rises), len(self.margins)) < _FEWEST_PAIRS:
            return "too few realisations fail by sliding, and have an FS on two meshes"
        if not self.ratios.mean() >= _LEAST_RATIO:
            return "the section's own lines leave no room for larger elements"
        if not self.deviation > 0:
            return "FS hardly varies between realisations"
        return None

    @property
    def is_clear(self) -> bool:
        """Whether more pairs would be unlikely to change the verdict."""
        if self.obstacle:
            return False
        return abs(abs(self.beta_error) - _TOO_FAR) > _CLEAR * self.standard_error


def _compare(
    problem: Problem, coarser: PreparedSolver, estimate: Estimate, near: Array, rounds: int
) -> _Pairs:
    """Solve round by round, until the verdict is clear or the rounds are spent."""
    averaging = Averaging(problem, coarser.cells)
    coarser_sides = _sides(coarser.cells)[averaging.parents]
    rises, ratios = np.empty((2, 0))
    margins = _sampled_margins(problem, estimate)
    # Without realisations near failure, the plain ones serve for both purposes.
    paired = _EACH if len(near) else 2 * _EACH
    for number in range(rounds):
        rows = _rows_of_round(problem, near, number)
        batch = problem.batch(rows)
        mechanisms = capability(problem.solver, "mechanisms")(batch)
        fs = np.array([mechanism.fs for mechanism in mechanisms])
        new_margins = _margins(problem, batch, fs)
        response = coarser.solve(averaging.batch(rows[:paired]))
        coarser_fs = np.where(response.status, np.nan, response.fs)
        with np.errstate(divide="ignore", invalid="ignore"):
            new_rises = np.log(coarser_fs / fs[:paired])

        usable = np.flatnonzero(np.isfinite(new_rises) & np.isfinite(new_margins[:paired]))
        new_ratios = [_size_ratio(mechanisms[row], batch.cells, coarser_sides) for row in usable]
        of_plain_rows = new_margins[-paired:]
        rises = np.append(rises, new_rises[usable])
        ratios = np.append(ratios, new_ratios)
        margins = np.append(margins, of_plain_rows[np.isfinite(of_plain_rows)])
        pairs = _Pairs(estimate.beta, rises, ratios, margins, len(coarser.cells))
        near_are_spent = 0 < len(near) <= (number + 1) * _EACH
        if pairs.is_clear or near_are_spent:
            break
    return pairs


def _rows_of_round(problem: Problem, near: Array, number: int) -> Array:
    """A round's realisations: the next of those near failure, and plain ones to fill the batch.

    The plain ones come in opposite pairs, whose mean FS has little scatter.
    """
    start, stop = number * _EACH, (number + 1) * _EACH
    half = problem.normals(start, stop, Stream.MESH_CHECK)
    plain = np.stack([half, -half], axis=1).reshape(2 * _EACH, -1)
    return np.vstack([near[start:stop], plain])[: 2 * _EACH]


def _sampled_margins(problem: Problem, estimate: Estimate) -> Array:
    """The margins of the plain realisations whose FS the run has already found."""
    fs, limit = estimate.arrays.get("fs"), fs_limit(problem)
    if fs is None or not limit:
        return np.empty(0)
    return np.log(fs[(fs > 0) & np.isfinite(fs)] / limit)


def _margins(problem: Problem, batch: Batch, fs: Array) -> Array:
    """By how much ln FS (n,) could fall before g reached zero."""
    limit = fs_limit(problem)
    with np.errstate(divide="ignore", invalid="ignore"):
        if limit:
            return np.log(fs / limit)
        g = problem.limit_state(batch, Response(fs=fs)).g
        raised = problem.limit_state(batch, Response(fs=(1 + _STEP) * fs)).g
        return -np.log1p(-g * _STEP / (raised - g))


def _sides(cells: Cells) -> Array:
    """The side (m,) of a square or a cube as large as each cell."""
    return cells.sizes.prod(axis=1) ** (1 / cells.sizes.shape[1])


def _size_ratio(mechanism: Mechanism, cells: Cells, coarser_sides: Array) -> float:
    """How many times larger the coarser elements are, on average over a mechanism's slip."""
    slip = mechanism.intensity * cells.sizes.prod(axis=1)
    return float(slip @ coarser_sides / (slip @ _sides(cells)))


def _unchecked(estimate: Estimate, why: str) -> Estimate:
    warning = f"The mesh, which may understate pf, could not be checked: {why}."
    return with_warnings(estimate, warning)


def _with_verdict(estimate: Estimate, pairs: _Pairs) -> Estimate:
    """The estimate with the check's figures, and a warning or a sentence that gives them."""
    beta_error = pairs.beta_error
    fs_error = math.expm1(pairs.fs_error)
    figures = {
        "beta_error": beta_error,
        "standard_error": pairs.standard_error,
        "fs_error": fs_error,
        "realisations": len(pairs.rises),
        "coarser_elements": pairs.coarser_elements,
    }
    estimate = with_details(estimate, mesh_check=figures)
    basis = f"a check of {len(pairs.rises)} realisations on a coarser mesh"
    if abs(beta_error) <= _TOO_FAR:
        sentence = f"By {basis}, the mesh moves β by about {abs(beta_error):.2f}."
        return with_details(estimate, mesh_summary=sentence)
    way = "high" if beta_error > 0 else "low"
    warning = (
        f"The mesh is probably too coarse for pf. By {basis}, their FS is about "
        f"{100 * abs(fs_error):.1f} % too {way}, and so β is roughly "
        f"{abs(beta_error):.1f} too {way}."
    )
    if pairs.beta is not None:
        pf = probability(pairs.beta - beta_error)
        warning += f" That would make pf {pf:.1g}, but the error may be larger or smaller."
    return with_first_warnings(estimate, f"{warning} {_ADVICE}")
