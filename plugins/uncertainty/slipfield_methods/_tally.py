"""Running totals of a stream of realisations, the same however the stream is cut into batches."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator

import attrs
import numpy as np

from slipfield import Array, Evaluation, Indices
from slipfield_reliability._intervals import Z95, clopper_pearson, wilson

_FEWEST_REPLICATES = 8  # fewer say too little about their own scatter
MOST_REPLICATES = 64
_MANY = 1000  # outcomes of each kind, at which Wilson's interval is practically the exact one
_LONGEST_STAGE = 200_000  # realisations, so that a long run still reports its progress


def _stage_end(done: int) -> int:
    """The next count at which to take stock: round numbers, a few per cent apart."""
    if done < 200:
        return done + 20
    return done + min(max(done // 2000, 1) * 100, _LONGEST_STAGE)


def rows_of(batch: Evaluation, rows: slice | Indices) -> Evaluation:
    """Some of a batch's realisations."""
    fs = None if batch.fs is None else batch.fs[rows]
    return Evaluation(g=batch.g[rows], fs=fs, status=batch.status[rows])


def all_of(batches: Iterable[Evaluation], count: int) -> Evaluation:
    """A whole stream of so many realisations, for a step that is of no use if Ctrl-C cuts it."""
    joined = Evaluation.join(list(batches))
    if len(joined.g) < count:
        raise KeyboardInterrupt
    return joined


def stages(batches: Iterable[Evaluation], total: int) -> Iterator[Evaluation]:
    """Cut the stream afresh at fixed counts, so that no decision depends on the batch size."""
    waiting: list[Evaluation] = []
    done, end = 0, _stage_end(0)
    for batch in batches:
        used = 0
        while used < len(batch.g):
            taken = min(end - done, len(batch.g) - used)
            waiting.append(rows_of(batch, slice(used, used + taken)))
            used += taken
            done += taken
            if done in (end, total):
                yield waiting[0] if len(waiting) == 1 else Evaluation.join(waiting)
                waiting = []
                end = _stage_end(done)
    if waiting:  # the stream was interrupted
        yield Evaluation.join(waiting)


@attrs.define
class Moments:
    """The mean and standard deviation of the finite values seen so far."""

    count: int = 0
    infinite: int = 0
    mean: float = 0.0
    squares: float = 0.0

    def add(self, values: Array) -> None:
        """Merge more values in, by their own mean and sum of squared deviations."""
        usable = np.isfinite(values)
        if not usable.all():
            self.infinite += int(np.isinf(values).sum())
            values = values[usable]
        if not len(values):
            return
        mean = float(values.mean())
        shift = mean - self.mean
        share = len(values) / (self.count + len(values))
        self.squares += float(np.square(values - mean).sum()) + shift**2 * self.count * share
        self.mean += shift * share
        self.count += len(values)

    @property
    def std(self) -> float | None:
        return math.sqrt(self.squares / (self.count - 1)) if self.count > 1 else None


@attrs.define
class Tally:
    """Counts of failures. ``groups`` gives each row's replicate in a stratified table."""

    groups: Callable[[Indices], Indices] | None = None
    count: int = 0
    failures: int = 0
    """Unresolved realisations included."""
    unresolved: int = 0
    _by_group: Array = attrs.field(init=False, factory=lambda: np.zeros((2, MOST_REPLICATES)))
    """The size of each replicate, and its failures."""
    _history: list[tuple[int, int, int, float]] = attrs.field(init=False, factory=list)
    """The three counts and the gain from stratifying, after each stage."""

    def add(self, stage: Evaluation) -> None:
        """Count the next realisations."""
        failed = stage.failed
        if self.groups is not None:
            groups = self.groups(np.arange(self.count, self.count + len(failed)))
            self._by_group[0] += np.bincount(groups, minlength=MOST_REPLICATES)
            self._by_group[1] += np.bincount(groups[failed], minlength=MOST_REPLICATES)
        self.count += len(failed)
        self.failures += int(np.count_nonzero(failed))
        self.unresolved += int(np.count_nonzero(stage.status))
        self._history.append((self.count, self.failures, self.unresolved, self._gain()))

    @property
    def pf(self) -> float:
        return self.failures / self.count

    @property
    def effective_count(self) -> float:
        """The number of independent samples that would be as accurate."""
        *_, gain = self._history[-1]
        return self.count * gain

    @property
    def standard_error(self) -> float:
        return math.sqrt(self.pf * (1 - self.pf) / self.effective_count)

    def _gain(self) -> float:
        """The binomial variance of the number of failures, over that shown by the replicates.

        Replicates can agree by luck, so their variance is widened by Student's t and is never
        taken below that of rounding each one's count.
        """
        if self.groups is None or self.failures in (0, self.count):
            return 1.0
        from scipy.special import stdtrit

        sizes, failures = self._by_group[:, self._by_group[0] > 0]
        replicates = len(sizes)
        if replicates < _FEWEST_REPLICATES:
            return 1.0
        binomial = self.failures * (1 - self.pf)
        scatter = np.square(failures - self.pf * sizes).sum() * replicates / (replicates - 1)
        scatter *= (stdtrit(replicates - 1, 0.975) / Z95) ** 2
        rounding = min(binomial, replicates / 4)
        return float(binomial / max(scatter, rounding))

    def convergence(self) -> Array:
        """Count, pf and its 95 % interval at each stage (k, 4).

        The lower end takes the unresolved realisations as safe. With many outcomes of each kind
        Wilson's interval is as good as the exact one, and loading SciPy for that would take
        longer than a million samples of a formula.
        """
        count, failures, unresolved, gain = np.array(self._history).T
        trials = count * gain
        least = (failures - unresolved) * gain
        most = failures * gain
        if min(self.failures - self.unresolved, self.count - self.failures) >= _MANY:
            lower, upper = wilson(trials, least - 0.5, most + 0.5)  # corrected for continuity
        else:
            lower, upper = clopper_pearson(trials, least, most)
        return np.column_stack([count, failures / count, lower, upper])
