"""Sampling in two phases: forecast every realisation, and solve a known share of them."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import attrs
import numpy as np

from slipfield import Array, Evaluation, Mask, Problem
from slipfield_methods._normal_tables import GivenRows, uniforms
from slipfield_methods._problems import has_field
from slipfield_methods._sampled_inputs import WeightedSamples
from slipfield_methods.auto._allocation import (
    LEAST_SOLVES,
    USUAL_SQUARED_COV,
    Allocation,
    training_rows,
)
from slipfield_methods.auto._control_variate import ControlVariate
from slipfield_methods.auto._scouting import BATCH
from slipfield_methods.auto._screen import Screen
from slipfield_methods.design_points._surface import present
from slipfield_methods.sampling._mixture import Mixture, interval_factor
from slipfield_methods.sampling._reservoir import FailureReservoir
from slipfield_reliability._hlrf import Plane
from slipfield_reliability._streams import Stream

# For each stream of normals, that of the uniform numbers which pick their centres.
_PICKS = {Stream.TRAINING: Stream.TRAINING_CENTRES, Stream.SAMPLING: Stream.SAMPLING_CENTRES}
_HELD_NUMBERS = 2_000_000  # at once, which is half of what a batch may hold
_CACHED_NUMBERS = 100_000  # forecast at once, so that they stay in the processor's cache

# These are judgements. They change what a run costs, and do not bias pf.
_MOST_TRAINING_ROUNDS = 5
_CANDIDATES = 8  # rows that are forecast for each that trains the screen
_NEGLIGIBLE_WEIGHT = 1e-3  # of the median. Such a row would only waste a mechanism.
_MOST_ADDED_CENTRES = 64
_VAGUE = 3  # a screen is of no use if its doubt alone makes pf so many times larger
_FAR_FROM_TARGET = 1.5  # times the target cov
_STAGES = 4  # in which the expected number of realisations is drawn
_SMALLEST_STAGE, _LARGEST_STAGE = 100, 1_000_000
_SURPRISE = 0.01  # a failure that was given less of a chance joins the library
_MOST_SURPRISES = 8  # that are learned in a stage
_SURE = 0.995  # a forecast that can stand as an example of failure without a solve

# Fewer failures say too little of their own scatter: to end a run, and to judge a screen.
_FEWEST_EFFECTIVE, _FEWEST_FAILURES = 50, 10


@attrs.frozen
class Sums:
    """What the realisations so far add up to. It is replaced whole, so Ctrl-C cannot split it."""

    count: int = 0
    solved: int = 0
    failures: int = 0
    unresolved: int = 0
    total: float = 0.0
    """The sum of the scores."""
    squares: float = 0.0
    unknown: float = 0.0
    """The part of the total that rests on realisations without a value of g."""
    unscreened_total: float = 0.0
    """The sum of w F, as the solves estimate it: the total if every row had been solved."""
    unscreened_squares: float = 0.0

    def __add__(self, other: Sums) -> Sums:
        return Sums(*map(operator.add, attrs.astuple(self), attrs.astuple(other)))


class _Stage(NamedTuple):
    """Realisations (n,) that have been forecast, before any is solved."""

    weights: Array
    chances: Array
    """The forecast probability of failure."""
    shares: Array
    """The probability of a solve."""
    chosen: Mask
    """Whether it is to be solved."""
    control: Array
    """The control variate."""


class TwoPhaseSampler:
    """Each realisation scores w (p + (F - p) / π) if it is solved, and w p if it is not.

    w is its weight, p the forecast that it fails, F whether it does and π its chance of a solve.
    The mean score is pf whatever the forecasts are. Without a screen, p is 0 and π is 1.
    """

    def __init__(self, problem: Problem, mixture: Mixture, target: float) -> None:
        self.problem = problem
        self.mixture = mixture
        self.target = target
        self.screen: Screen | None = None
        self.sums = Sums()
        self.history: list[tuple[float, ...]] = []
        """The count, pf and its interval after each stage."""
        self.samples = WeightedSamples(problem)
        self._allocation: Allocation | None = None
        self._control = ControlVariate(np.zeros(problem.dimension))
        self._stage_size = _SMALLEST_STAGE
        self._first_row = 0
        self._random = np.random.default_rng([problem.study.seed, Stream.SAMPLING])
        self._reservoir = FailureReservoir(problem, self._random)

    @property
    def kept_failures(self) -> Array:
        """Failures, each drawn in proportion to its part in pf. They are zeros until one fails."""
        return self._reservoir.rows

    def train(self, screen: Screen) -> None:
        """Give the screen the mechanisms of some doubtful realisations, and use it if it helps."""
        planes, rows_used = self._teach(screen)
        if len(self.mixture.shifted_centres) and has_field(self.problem):
            self._add_centres(planes)
        self._allocate_solves(screen, planes, rows_used)

    def _teach(self, screen: Screen) -> tuple[list[Plane], int]:
        """Solve doubtful rows, round by round. Return their planes, and how many were drawn."""
        batches = training_rows(self.target) // BATCH
        rounds = min(_MOST_TRAINING_ROUNDS, batches // 2)
        most_candidates = 4 * _HELD_NUMBERS // self.problem.dimension
        planes: list[Plane] = []
        drawn = 0
        for batches_of_round in np.array_split(np.arange(batches), rounds):
            wanted = BATCH * len(batches_of_round)
            candidates = max(min(_CANDIDATES * wanted, most_candidates), wanted)
            doubtful = self._most_doubtful(screen, drawn, drawn + candidates, wanted)
            drawn += candidates
            planes += present(screen.learn(doubtful, typical=True))
        return planes, drawn

    def _most_doubtful(self, screen: Screen, start: int, stop: int, count: int) -> Array:
        """So many of these rows of training (count, k): those forecast nearest to g = 0."""
        chunks = self._chunks(Stream.TRAINING, start, stop)
        weights, margins = np.hstack([(weights, screen.margins(u)) for u, weights in chunks])
        negligible = weights < _NEGLIGIBLE_WEIGHT * np.median(weights)
        rows = start + np.lexsort([abs(margins), negligible])[:count]
        return np.vstack([self._draw(Stream.TRAINING, row, row + 1)[0] for row in rows.tolist()])

    def _add_centres(self, planes: list[Plane]) -> None:
        """Sample round these mechanisms too, since a field has many more than any search finds."""
        centres = self.mixture.shifted_centres
        nearest = np.linalg.norm(centres, axis=1).min()
        # Such a plane is rough, so it may not claim to be nearer than the nearest centre.
        added = [max(plane.beta, nearest) * plane.alpha for plane in planes[:_MOST_ADDED_CENTRES]]
        self.mixture = Mixture.around(self.mixture.seed, np.vstack([centres, *added]))

    def _allocate_solves(self, screen: Screen, planes: list[Plane], start: int) -> None:
        """Forecast a trial of realisations, and share out the solves by what it shows."""
        control = self._control
        mean_direction = np.sum([plane.alpha for plane in planes], axis=0)
        controlled = not len(self.mixture.shifted_centres) and mean_direction.any()
        if controlled:
            control = ControlVariate(mean_direction / np.linalg.norm(mean_direction))

        trial_size = int(np.clip(50 / self.target, 500, 2000))
        chunks = self._chunks(Stream.TRAINING, start, start + trial_size)
        trial = [(weights, screen.chances(u), u @ control.direction) for u, weights in chunks]
        weights, chances, places = np.hstack(trial)
        scores = weights * chances
        forecast_to_fail = weights[chances > 0.5].sum()
        if not scores.std() > 0 or scores.sum() > _VAGUE * forecast_to_fail:
            return

        if controlled:
            self._control = control.fitted(places, chances)
        spread = float((scores - self._control.at(places)).std())
        allocation = Allocation.cheapest(self.problem, weights, chances, spread, self.target)
        # Only the rows that are to be solved are held whole.
        solved_share = allocation.shares(weights, chances).mean()
        room = 2 * _HELD_NUMBERS / self.problem.dimension / solved_share
        size = min(allocation.count / _STAGES, room, _LARGEST_STAGE)
        self._stage_size = int(max(size, _SMALLEST_STAGE))
        self._allocation = allocation
        self.screen = screen

    def draw_stage(self) -> None:
        """Add one more stage. After Ctrl-C it counts what it can, and raises the interruption."""
        start = self._first_row + self.sums.count
        u, stage = self._forecast(start, start + self._next_stage_size())
        verdicts = self._solve(u)
        solved = len(verdicts.g)
        if solved < len(u):
            # The rows before the first that lacks its solve are a fair sample, as if the stage
            # had been shorter. Taking the later forecasts too would leave their errors in.
            end = np.flatnonzero(stage.chosen)[solved]
            shortened = _Stage._make(column[:end] for column in stage)
            self._add(u[:solved], shortened, verdicts)
            raise KeyboardInterrupt
        self._add(u, stage, verdicts)
        if self.screen and not self.accurate:
            surprises = (verdicts.g < 0) & (stage.chances[stage.chosen] < _SURPRISE)
            self.screen.learn(u[surprises][:_MOST_SURPRISES])

    def _forecast(self, start: int, stop: int) -> tuple[Array, _Stage]:
        """Forecast these rows. Only those that are chosen for a solve are returned whole."""
        to_solve, parts = [], []
        for u, weights in self._chunks(Stream.SAMPLING, start, stop):
            chances: Array = np.zeros(len(u))
            shares: Array = np.ones(len(u))
            if self.screen and self._allocation:
                chances = self.screen.chances(u)
                shares = self._allocation.shares(weights, chances)
            chosen = self._random.random(len(u)) < shares
            sure_to_fail = ~chosen & (chances > _SURE)
            self._reservoir.offer(u[sure_to_fail], weights[sure_to_fail])
            control = self._control.at(u @ self._control.direction)
            to_solve.append(u[chosen])
            parts.append(_Stage(weights, chances, shares, chosen, control))
        columns = zip(*parts, strict=True)
        return np.concatenate(to_solve), _Stage._make(map(np.concatenate, columns))

    def _add(self, u: Array, stage: _Stage, verdicts: Evaluation) -> None:
        """Add a stage to the sums, given the rows that were solved and their verdicts."""
        weights, chances, shares, chosen, control = stage
        stands_for = (weights / shares)[chosen]  # a solve speaks for the like rows that had none
        scores = weights * chances - control
        scores[chosen] += stands_for * (verdicts.failed - chances[chosen])
        failing = stands_for * verdicts.failed
        self.sums += Sums(
            count=len(scores),
            solved=len(u),
            failures=int(verdicts.failed.sum()),
            unresolved=int(verdicts.unresolved.sum()),
            total=float(scores.sum()),
            squares=float(scores @ scores),
            unknown=float(stands_for @ verdicts.unresolved),
            unscreened_total=float(failing.sum()),
            unscreened_squares=float(failing @ weights[chosen]),
        )
        self.samples.add(u, stands_for, verdicts.failed, len(scores))
        # A sure failure speaks only for itself here, since those without a solve were kept too.
        parts_of_pf = np.where(chances[chosen] > _SURE, weights[chosen], stands_for)
        self._reservoir.offer(u, parts_of_pf * (verdicts.g < 0))
        if self.pf > 0:
            self.history.append((self.sums.count, self.pf, *self.interval))

    def _next_stage_size(self) -> int:
        """How many realisations to draw. Near the end it is what seems to be missing."""
        if not self.screen:
            room = max(_HELD_NUMBERS // self.problem.dimension, BATCH)
            return min(max(self._stage_size, self.sums.count // 10), room)
        if self.pf <= 0:
            return self._stage_size
        missing = self.sums.count * ((self.cov / self.target) ** 2 - 1)
        return int(np.clip(missing, self._stage_size / 3, self._stage_size))

    @property
    def screen_is_useless(self) -> bool:
        """Whether solving every sample would by now have reached the target, while the screen is
        still far from it."""
        if not self.screen:
            return False
        if self.pf > 0 and self.cov <= _FAR_FROM_TARGET * self.target:
            return False
        sums = self.sums
        squared_cov = float(USUAL_SQUARED_COV)
        if sums.failures >= _FEWEST_FAILURES:
            squared_cov = sums.count * sums.unscreened_squares / sums.unscreened_total**2 - 1
        return sums.solved > max(squared_cov / self.target**2, LEAST_SOLVES)

    def without_screen(self) -> TwoPhaseSampler:
        """A new sampler of the same mixture, on rows that this one has not drawn."""
        fresh = TwoPhaseSampler(self.problem, self.mixture, self.target)
        fresh._first_row = self._first_row + self.sums.count
        return fresh

    @property
    def pf(self) -> float:
        """The mean score."""
        return min(self.sums.total / (self.sums.count or 1), 1.0)

    @property
    def effective_failures(self) -> float:
        """How many equally weighted failures would be as good."""
        return self.sums.total**2 / self.sums.squares if self.sums.total > 0 else 0.0

    @property
    def unknown_share(self) -> float:
        """The share of pf that rests on realisations without a value of g."""
        return min(self.sums.unknown / self.sums.total, 1.0)

    @property
    def cov(self) -> float:
        """The cov of pf, allowing for one more wrong forecast where a solve is least likely."""
        sums = self.sums
        variance = max(sums.squares - sums.total**2 / sums.count, 0)
        if self._allocation:
            variance += (self._allocation.typical_weight / self._allocation.floor) ** 2
        return math.sqrt(variance) / sums.total

    @property
    def interval(self) -> tuple[float, float]:
        """95 %, symmetric in ln pf. The lower end takes the unresolved realisations as safe."""
        factor = interval_factor(self.cov, self.effective_failures)
        return self.pf * (1 - self.unknown_share) / factor, min(self.pf * factor, 1.0)

    @property
    def accurate(self) -> bool:
        """Whether the target is reached, on enough samples for that to be believed."""
        if not self.screen and self.sums.solved < LEAST_SOLVES:
            return False
        return self.effective_failures >= _FEWEST_EFFECTIVE and self.cov <= self.target

    def _chunks(self, stream: Stream, start: int, stop: int) -> Iterator[tuple[Array, Array]]:
        """The rows in parts, cut at a power of two, where the table of normals is cut too."""
        rows_in_cache = _CACHED_NUMBERS / max(self.mixture.centres.shape)
        step = 2 ** max(round(math.log2(rows_in_cache)), 5)
        first_cut = start - start % step + step
        for first, end in pairwise([start, *range(first_cut, stop, step), stop]):
            yield self._draw(stream, first, end)

    def _draw(self, stream: Stream, start: int, stop: int) -> tuple[Array, Array]:
        """Rows (n, k) of the mixture, and their weights."""
        u = self.problem.normals(start, stop, stream)
        if not len(self.mixture.shifted_centres):
            return u, np.ones(len(u))
        picks = uniforms(self.problem.study.seed, _PICKS[stream], start, stop, 1)[:, 0]
        u += self.mixture.centres_picked_by(picks)
        return u, np.exp(self.mixture.log_weights_at(u))

    def _solve(self, u: Array) -> Evaluation:
        """The verdicts of the rows or, after Ctrl-C, of as many as were finished."""
        parts = [self.problem.evaluate(u[:0], verdict_only=True)]
        source = GivenRows.of(u)
        with suppress(KeyboardInterrupt):
            for part in self.problem.sample(len(u), source=source, verdict_only=True):
                parts.append(part)
        return Evaluation.join(parts)
