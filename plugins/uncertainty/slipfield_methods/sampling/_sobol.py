"""Sobol's indices: each input's share of the variance of g.

g is found for two independent tables A and B, and for A with one input's columns taken from B. The
estimators are those of ``scipy.stats.sobol_indices``. That function is not called, since it takes
only a power of two of rows, and its bootstrap treats quasi-random rows as independent.
"""

from __future__ import annotations

from typing import ClassVar

import attrs
import numpy as np

from slipfield import (
    Array,
    Estimate,
    Evaluation,
    Indices,
    Problem,
    RandomInput,
    StudyError,
    check_options,
    option,
)
from slipfield_methods._estimates import not_converged
from slipfield_methods._normal_tables import PlainNormals, SobolSequences
from slipfield_methods._problems import is_formula, require_randomness
from slipfield_methods._sampled_inputs import SingleVariables
from slipfield_methods._tally import Moments
from slipfield_reliability._inputs import correlated_groups
from slipfield_reliability._streams import Stream

# With a solver these give each index to about ±0.05, and with a formula to about ±0.01.
_SOLVER_SAMPLES, _FORMULA_SAMPLES = 1024, 16_384
_MOST_EVALUATIONS = 50_000_000  # whose values of g take 400 MB
_MOST_LEFT_OUT = 0.01  # of the samples. More would not be a fair sample of the variance.
_WIDE = 0.1  # either side of an index, beyond which the ranking is in doubt


@attrs.frozen
class _Table:
    """The table A, with some runs of columns taken from B.

    The single variables are quasi-random. A field has too many normals to gain from that.
    """

    seed: int
    dimension: int
    singles: tuple[int, ...]
    from_b: tuple[tuple[int, int], ...] = ()

    @property
    def quasi_random(self) -> SobolSequences:
        return SobolSequences(self.seed, 2 * len(self.singles))

    def __call__(self, start: int, stop: int) -> Array:
        a: Array = np.empty((stop - start, self.dimension))
        b: Array = np.empty_like(a)
        if len(self.singles) < self.dimension:
            a = PlainNormals(self.seed, self.dimension, Stream.TABLE_A)(start, stop)
            b = PlainNormals(self.seed, self.dimension, Stream.TABLE_B)(start, stop)
        if self.singles:
            a[:, self.singles], b[:, self.singles] = np.hsplit(self.quasi_random(start, stop), 2)
        for first, last in self.from_b:
            a[:, first:last] = b[:, first:last]
        return a


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Sobol:
    """Sobol's indices: each input's share of the variance of g. It gives no pf."""

    samples: int | None = attrs.field(
        default=None,
        metadata=option(
            "The number of samples; 1,024 if left out, or 16,384 without a solver. Each takes two "
            "evaluations, and one more for every input or group of correlated inputs",
            minimum=64,
            maximum=1e7,
        ),
    )

    depends_on: ClassVar[str] = "inputs"

    def check(self, problem: Problem) -> None:
        """Refuse a problem with nothing to sample, or too much."""
        require_randomness(problem)
        tables = 2 + len(_independent_groups(problem))
        if self._count(problem) * tables > _MOST_EVALUATIONS:
            fix = f"Give at most {_MOST_EVALUATIONS // tables:,}."
            raise StudyError(f"each sample takes {tables:,} evaluations", fix, "samples")

    def run(self, problem: Problem) -> Estimate:
        """Evaluate every table, and share out the variance."""
        count, groups = self._count(problem), _independent_groups(problem)
        variables = SingleVariables(problem)
        table = _Table(problem.study.seed, problem.dimension, tuple(variables.columns.tolist()))
        swaps = [(), ((0, problem.dimension),)]
        for group in groups.values():
            swaps.append(tuple((item.columns.start, item.columns.stop) for item in group))
        found = []
        for number, swap in enumerate(swaps):
            source = attrs.evolve(table, from_b=swap)
            found.append(Evaluation.join(list(problem.sample(count, source=source))))
            if len(found[-1].g) < count:
                return Estimate(status="partial")
            problem.progress((number + 1) * count, len(swaps) * count)

        g = np.array([each.g for each in found])
        estimate = _shares(g, table.quasi_random.groups(np.arange(count)), list(groups))
        if estimate.status != "ok":
            return estimate
        normals = variables.drawn_again(table, min(count, variables.most_rows))
        arrays = {"g": found[0].g, **variables.arrays(normals)}
        moments = Moments()
        if found[0].fs is not None and found[1].fs is not None:
            arrays["fs"] = found[0].fs
            moments.add(np.append(found[0].fs, found[1].fs))
        return attrs.evolve(
            estimate,
            fs_mean=moments.mean if moments.count else None,
            fs_std=moments.std,
            warnings=(*_correlation_warnings(groups), *estimate.warnings),
            arrays=arrays,
        )

    def _count(self, problem: Problem) -> int:
        return int(self.samples or (_FORMULA_SAMPLES if is_formula(problem) else _SOLVER_SAMPLES))


def _independent_groups(problem: Problem) -> dict[str, list[RandomInput]]:
    """The inputs by name, with those that are correlated together under a joint name."""
    return {" + ".join(item.name for item in group): group for group in correlated_groups(problem)}


def _correlation_warnings(groups: dict[str, list[RandomInput]]) -> list[str]:
    return [
        f"The variance cannot be shared out among correlated inputs, so {name} count as one."
        for name, group in groups.items()
        if len(group) > 1
    ]


def _shares(g: Array, replicates: Indices, names: list[str]) -> Estimate:
    """The indices and their intervals, from g (tables, n) and each row's independent replicate."""
    from scipy.special import stdtrit

    usable = np.isfinite(g).all(axis=0)
    count, left_out = g.shape[1], int((~usable).sum())
    lacking = f"{left_out:,} of {count:,} samples had a g that is unknown or infinite"
    if left_out > _MOST_LEFT_OUT * count:
        return not_converged(f"{lacking}, too many for its variance to mean anything.")
    g, replicates = g[:, usable], replicates[usable]
    labels = np.unique(replicates)
    with np.errstate(all="ignore"):
        indices = _indices(g)
        without_each = np.array([_indices(g[:, replicates != label]) for label in labels])
    if not np.isfinite(without_each).all() or g[:2].min() == g[:2].max():
        return not_converged("g hardly varies between the samples, so it has no variance to share.")
    # The jackknife, over the replicates.
    errors = without_each.std(axis=0) * np.sqrt(len(labels) - 1)
    reach = stdtrit(len(labels) - 1, 0.975) * errors
    intervals = np.stack([indices - reach, indices + reach], axis=-1).clip(0, 1)
    indices = indices.clip(0, 1)

    leader = int(indices[1].argmax())
    details: dict[str, object] = {
        "samples": count,
        "summary": f"{names[leader]} matters most: it has a part in {indices[1, leader]:.0%} of "
        "the variance of g.",
    }
    for key, values, ends in zip(("first_order", "total"), indices, intervals, strict=True):
        details[key] = dict(zip(names, values.tolist(), strict=True))
        details[f"{key}_interval"] = dict(zip(names, ends.tolist(), strict=True))
    warnings = [f"{lacking}, and are left out."] if left_out else []
    if reach.max() > _WIDE:
        warnings.append(f"An index is known only to ±{reach.max():.2f}. Raise samples.")
    return Estimate(warnings=tuple(warnings), details=details)


def _indices(g: Array) -> Array:
    """The first-order indices of Saltelli and others, and Jansen's total ones, as (2, inputs)."""
    centred = g - g[:2].mean()
    a, b, swapped = centred[0], centred[1], centred[2:]
    first_order = (b * (swapped - a)).mean(axis=1)
    total = np.square(swapped - a).mean(axis=1) / 2
    return np.array([first_order, total]) / centred[:2].var()
