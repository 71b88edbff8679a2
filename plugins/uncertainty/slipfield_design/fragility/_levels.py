"""The levels at which a fragility curve is solved, and the estimate that they give."""

from __future__ import annotations

import math
import re

import attrs
import numpy as np

from slipfield import (
    Array,
    Estimate,
    Problem,
    RandomInput,
    ReliabilityMethod,
    StudyError,
    capability,
)
from slipfield_design._nested_method import why_no_pf
from slipfield_design._observed import learned
from slipfield_design._roots import Interrupted, NoAnswer
from slipfield_design.fragility._curve import (
    at_least_once,
    contributions,
    curve_to_draw,
    hazard_to_draw,
    life_to_draw,
    pf_on_curve,
    share_outside,
)
from slipfield_reliability._probability import reliability_index
from slipfield_results import rounded

# These are judgements. Each level is a whole reliability analysis.
_MOST_ADDED = 16
_TOLERANCE = 0.01  # of pf
_NOTABLE = 0.1  # the share of pf, from one level or from beyond them all, that is worth a warning
_OF_THE_LARGEST = 0.5  # a level is notable too if its part of pf is this share of the largest
_WIDE_INTERVAL = 3  # times pf
_MOST_FAILURES = 24  # kept of each level, which is as many as the check of their size examines
_FIGURE = re.compile(r"-?\d[\d,.]*(e[-+]?\d+)?")


def with_level(problem: Problem, level: RandomInput, value: float) -> Problem:
    """The problem with its level fixed at a value. A refusal says what was tried."""
    try:
        return problem.vary({problem.declared[level.name].key: value})
    except StudyError as error:
        tried = f"with {level.name} = {value:.6g}, {error.problem}"
        raise StudyError(tried, error.fix, "levels") from None


class SolvedLevels:
    """The nested method's estimates at the levels solved so far."""

    def __init__(
        self, problem: Problem, level: RandomInput, method: ReliabilityMethod, life: float | None
    ) -> None:
        self.level = level
        self._life = life
        self._problem = problem
        self._method = method
        self._with_pf: dict[float, Estimate] = {}
        self._without_pf: dict[float, Estimate] = {}
        self._failures: dict[float, Array] = {}

    def add(self, value: float) -> None:
        """Solve at one more level."""
        at_level = with_level(self._problem, self.level, value)
        estimate = self._method.run(at_level)
        if estimate.status == "partial":
            raise Interrupted(f"The curve was interrupted at {self.level.name} = {value:.5g}.")
        self._keep_failures(at_level, estimate, value)
        # The other arrays are large, and none is needed again.
        arrays = {key: array for key, array in estimate.arrays.items() if key == "posterior"}
        estimate = attrs.evolve(estimate, arrays=arrays)
        always = estimate.details.get("always")
        if always:  # a search found no limit state to reach
            self._with_pf[value] = Estimate(pf=float(always == "failing"))
        elif estimate.pf is not None or estimate.status == "no_failure":
            self._with_pf[value] = estimate
        else:
            self._without_pf[value] = estimate

    def refine(self) -> bool:
        """Halve the span in which pf is least sure, until none matters. False if some still do.

        A span is as unsure as its part of pf, times the share by which the curve missed at the
        last halving there, beyond any sampling error.
        """
        misses: dict[float, float] = {}  # by the span's lower level
        for _ in range(_MOST_ADDED):
            levels, pfs = self._curve()
            shares = np.zeros(len(levels) + 1)
            for years in {1, self._life or 1}:
                parts = contributions(self.level.distribution, levels, pfs, years)
                shares = np.maximum(shares, parts / (parts.sum() or 1))
            between_levels = shares[1:-1]
            doubts = between_levels * [misses.get(level, 1.0) for level in levels[:-1]]
            if doubts.max() <= _TOLERANCE:
                return True
            span = doubts.argmax()
            low, high = levels[span : span + 2].tolist()
            middle = (low + high) / 2
            self.add(middle)
            misses[low] = misses[middle] = self._miss(levels, pfs, middle)
        return False

    def table(self) -> list[dict[str, float | None]]:
        """Every level, for the result file."""
        every = sorted((self._with_pf | self._without_pf).items())
        return [{"level": level, "pf": found.pf, "beta": found.beta} for level, found in every]

    def estimate(self, settled: bool) -> Estimate:
        """pf over the level's distribution."""
        name = self.level.name
        levels, pfs = self._curve()
        parts = contributions(self.level.distribution, levels, pfs)
        pf = min(float(parts.sum()), 1.0)
        self._refuse_gaps(levels, pf)
        interval = self._interval(levels, pf)
        details: dict[str, object] = {"over": name, "levels": self.table()}
        if not pf:
            warning = f"No failure was reached at any level of {name}."
            return Estimate(
                status="no_failure", pf_interval=interval, warnings=(warning,), details=details
            )

        drawn = curve_to_draw(self.level.distribution, levels, pfs)
        drawn_levels, _, _, density_given_failure = drawn.T
        likeliest = float(drawn_levels[density_given_failure.argmax()])
        details["design_level"] = likeliest
        summary = f"Failure is likeliest with {name} near {likeliest:.4g}."
        details["summary"] = summary
        # The levels that make up pf speak for it, the nearest to the likeliest first.
        notable = sorted(_notable_levels(levels, parts), key=lambda x: abs(x - likeliest))
        warnings = self._warnings_of(notable)
        arrays = {"fragility": drawn}
        for found in self._with_pf.values():
            if "posterior" in found.arrays:
                details |= learned(found)
                arrays["posterior"] = found.arrays["posterior"]
        with_failures = [level for level in notable if level in self._failures]
        if with_failures:
            arrays["failures"] = self._failures[with_failures[0]]

        distribution = self.level.distribution
        if self._life or capability(distribution, "tabulated"):
            arrays["hazard"] = hazard_to_draw(distribution, levels, pfs)
        if self._life:
            arrays["design_life"] = life_to_draw(distribution, levels, pfs, self._life)
            details |= self._over_life(self._life, pf, summary)

        warnings += self._extension_warnings(levels, pfs, parts)
        if not settled:
            warnings.append(
                f"pf had not settled after {len(levels)} levels. Give levels of your own."
            )
        if interval and interval[1] > _WIDE_INTERVAL * pf:
            warnings.append(
                "Too few realisations failed at the likely levels, so go by the interval and not "
                "by pf. Use form or importance_sampling for each level."
            )
        return Estimate(
            pf=pf,
            pf_interval=interval,
            beta=reliability_index(pf),
            warnings=tuple(warnings),
            details=details,
            arrays=arrays,
        )

    def _over_life(self, years: float, yearly: float, summary: str) -> dict[str, object]:
        """The details of pf over the design life, and the summary with a sentence on it."""
        levels, pfs = self._curve()
        bound = float(at_least_once(yearly, years))
        pf = min(float(contributions(self.level.distribution, levels, pfs, years).sum()), bound)
        life = {
            "years": years,
            "pf": pf,
            "pf_interval": self._interval(levels, pf, years),
            "pf_if_independent": bound,
        }
        sentence = (
            f"pf is for one year. Over {years:g} years it is {rounded(pf, 'pf')} if only "
            f"{self.level.name} changes from year to year, and at most {rounded(bound, 'pf')}."
        )
        return {"design_life": life, "summary": f"{summary} {sentence}"}

    def _extension_warnings(self, levels: Array, pfs: Array, parts: Array) -> list[str]:
        """Warnings if much of pf rests on extending the fragility curve or the hazard curve."""
        distribution, warnings = self.level.distribution, []
        of_life = contributions(distribution, levels, pfs, self._life or 1)
        extended = max((each[0] + each[-1]) / each.sum() for each in (parts, of_life))
        if extended > _NOTABLE:
            warnings.append(
                f"{extended:.0%} of pf comes from beyond the levels that were solved, "
                f"{levels[0]:.4g} to {levels[-1]:.4g}, where the curve is extended. "
                "Add levels there."
            )
        tabulated = capability(distribution, "tabulated")
        low, high = tabulated() if tabulated else (-math.inf, math.inf)
        outside = share_outside(distribution, levels, pfs, low, high)
        if outside > _NOTABLE:
            warnings.append(
                f"{min(outside, 1):.0%} of pf rests on levels outside the table of "
                f"{self.level.name}, {low:.4g} to {high:.4g}, where its probabilities are "
                "extended. Add points there."
            )
        return warnings

    def _keep_failures(self, at_level: Problem, estimate: Estimate, value: float) -> None:
        """Keep a level's failures in the whole problem's normals, to tell what slides."""
        if "failures" in estimate.arrays:
            rows = estimate.arrays["failures"][:_MOST_FAILURES]
        else:
            rows = estimate.arrays.get("design_points", np.empty((0, 0)))[:1]
        score = self.level.distribution.to_normal(np.array(value, float)).item()
        if at_level.solver is None or not len(rows) or not math.isfinite(score):
            return
        whole = np.zeros((len(rows), self._problem.dimension))
        whole[:, self.level.columns] = score
        columns = {item.name: item.columns for item in self._problem.inputs}
        for item in at_level.inputs:
            own = rows[:, item.columns]
            if whole[:, columns[item.name]].shape != own.shape:
                return  # the level has changed the mesh, and with it a field's normals
            whole[:, columns[item.name]] = own
        self._failures[value] = whole

    def _miss(self, levels: Array, pfs: Array, level: float) -> float:
        """The share by which a curve missed at a new level, beyond any sampling error.

        Where pf is near one, a large miss in β hardly shows at the level itself. So the change
        that it makes to the span's part of pf counts too.
        """
        found = self._with_pf.get(level)
        if found is None:
            return 0.0
        expected = float(pf_on_curve(levels, pfs, np.array([level]))[0])
        nearest = float(np.clip(expected, *_bounds(found)))
        place = int(np.searchsorted(levels, level))
        distribution = self.level.distribution
        before = contributions(distribution, levels, pfs)[place]
        mended = np.insert(levels, place, level), np.insert(pfs, place, nearest)
        after = contributions(distribution, *mended)[place : place + 2].sum()
        pairs = ((expected, nearest), (float(before), float(after)))
        return max(abs(old - new) / (max(old, new) or 1) for old, new in pairs)

    def _interval(self, levels: Array, pf: float, years: float = 1) -> tuple[float, float] | None:
        """The levels share their random numbers, so their errors are taken to go together."""
        if not any(found.pf_interval for found in self._with_pf.values()):
            return None
        lowers, uppers = np.array([_bounds(self._with_pf[level]) for level in levels]).T
        lower = float(contributions(self.level.distribution, levels, lowers, years).sum())
        upper = float(contributions(self.level.distribution, levels, uppers, years).sum())
        return min(lower, pf), min(max(upper, pf), 1.0)

    def _warnings_of(self, levels: list[float]) -> list[str]:
        """The warnings of these levels. Of any that differ only in their figures, the first."""
        by_wording: dict[str, str] = {}
        for level in levels:
            for warning in self._with_pf[level].warnings:
                by_wording.setdefault(_FIGURE.sub("", warning), warning)
        return list(by_wording.values())

    def _curve(self) -> tuple[Array, Array]:
        """The rising levels (k,) that have a pf, and those pfs."""
        if len(self._with_pf) < 2:
            raise self._no_pf(next(iter(self._without_pf)))
        levels = sorted(self._with_pf)
        return np.array(levels), np.array([self._with_pf[level].pf or 0.0 for level in levels])

    def _refuse_gaps(self, levels: Array, pf: float) -> None:
        """A level without a pf is passed over only if certain failure there would not matter."""
        chances = contributions(self.level.distribution, levels, np.ones(len(levels)))
        for value in self._without_pf:
            if chances[np.searchsorted(levels, value)] > _TOLERANCE * pf:
                raise self._no_pf(value)

    def _no_pf(self, value: float) -> NoAnswer:
        why = why_no_pf(self._without_pf[value])
        return NoAnswer(
            f"The reliability method gave no pf at {self.level.name} = {value:.5g}. {why}"
        )


def _notable_levels(levels: Array, parts: Array) -> list[float]:
    """The levels that make up pf, given its parts from below, between and above them.

    Among many close levels none has a large part, and the largest must still be heard.
    """
    beside_each = parts[:-1] + parts[1:]
    least = min(_NOTABLE * parts.sum(), _OF_THE_LARGEST * beside_each.max())
    return list(levels[beside_each > least])


def _bounds(estimate: Estimate) -> tuple[float, float]:
    """The interval of pf or, if there is none, pf at both ends."""
    pf = estimate.pf or 0.0
    return estimate.pf_interval or (pf, pf)
