"""auto's routes to a pf, the choice between them, and what each leaves if it is interrupted."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

from slipfield import Estimate, Evaluation, Problem, report_stage
from slipfield_methods._estimates import (
    as_interrupted,
    too_many_unresolved,
    unresolved_estimate,
    unresolved_warning,
)
from slipfield_methods._problems import failures_to_keep, has_field, is_formula
from slipfield_methods._sampled_inputs import WeightedSamples
from slipfield_methods.auto._costs import Costs
from slipfield_methods.auto._pooled_subset import PooledSubset
from slipfield_methods.auto._scouting import plain_rows, scout
from slipfield_methods.auto._screen import Screen
from slipfield_methods.auto._two_phase import TwoPhaseSampler
from slipfield_methods.design_points._probes import unit_rows
from slipfield_methods.design_points._sensitivities import physical_point, sensitivities
from slipfield_methods.design_points._surface import can_follow_gradient
from slipfield_methods.design_points._survey import Survey
from slipfield_methods.observations._joint_event import JointEvent
from slipfield_methods.sampling._centres import NoCentres, likely_failures
from slipfield_methods.sampling._counting import Counting, GiveUp
from slipfield_methods.sampling._mixture import Mixture
from slipfield_reliability._additions import (
    with_details,
    with_warnings,
)
from slipfield_reliability._hlrf import Plane
from slipfield_reliability._probability import reliability_index

# The random numbers that Monte Carlo may expect to spend on a formula, which take a few seconds.
_PLAIN_NUMBERS = 100_000_000
# Where a run stops short of its target. They bound its time, and no usual run comes near them.
_MOST_SOLVES, _MOST_OF_A_FORMULA = 200_000, 20_000_000
# About half of the samples round a true design point fail. So if this many samples give fewer than
# so many failures, the centres are wrong.
_FRUITLESS_SAMPLES, _FEW_FAILURES = 2000, 10
# Mechanisms of a field that are sketched. A judgement: fewer than importance_sampling takes, since
# training the screen adds more centres.
_SKETCHES = 48
_FEW_SKETCHES = 4  # where each takes ten solves of a transient flow


def most_solves(problem: Problem) -> int:
    """Where a run stops short of its target."""
    return _MOST_OF_A_FORMULA if is_formula(problem) else _MOST_SOLVES


class Routes:
    """One run of ``auto`` on a problem, to a ``target`` cov."""

    def __init__(self, problem: Problem, target: float) -> None:
        self._problem = problem
        self._target = target
        self._most_solves = most_solves(problem)
        self._fallbacks: list[Callable[[], Estimate]] = []
        """What gives the estimate of each set of samples that has been begun, the latest last."""

    def follow(self) -> Estimate:
        """The estimate at the target or, after Ctrl-C, from the latest samples that give one."""
        try:
            estimate = self._by_cheapest_route()
        except KeyboardInterrupt:
            estimate = Estimate(status="partial")
        if estimate.status != "partial":
            return estimate
        while estimate.pf_interval is None and self._fallbacks:
            latest = self._fallbacks.pop()
            estimate = latest()
        return as_interrupted(estimate)

    def _by_cheapest_route(self) -> Estimate:
        problem = self._problem
        if is_formula(problem):
            estimate = self._by_monte_carlo_on_formula()
            if estimate is not None:
                return estimate
        if isinstance(problem, JointEvent) and problem.creeping:
            return self._without_centres("There are no likely failures to sample round")
        if not can_follow_gradient(problem):
            return self._without_centres("There is no gradient to follow")

        screenable = problem.has_gradient and not isinstance(problem, JointEvent)
        costs = Costs.of(problem, self._target, screenable)
        if costs.gradients_are_dear:
            why = f"Each gradient would take {costs.gradient:,} evaluations"
            estimate = self._by_monte_carlo(costs.plain_is_dearer, f"{why}, and failure is common")
            if estimate is not None:
                return estimate
            if costs.subset_is_cheaper:
                return self._by_subset(why)
        try:
            screen = Screen(problem) if costs.screened else None
            return self._round_centres(screen, _FEW_SKETCHES if costs.brief else _SKETCHES)
        except NoCentres as why_not:
            reason = str(why_not)
        return self._without_centres(reason)

    def _by_monte_carlo_on_formula(self) -> Estimate | None:
        """Monte Carlo, which assumes nothing, if the formula is cheap enough for it."""
        affordable = _PLAIN_NUMBERS // self._problem.dimension
        if affordable * self._target**2 < 1:
            return None
        costs = Costs.without_gradient(self._target)

        def too_rare(count: int, failures: int) -> bool:
            return costs.plain(count, failures) > affordable

        # A run that has seemed affordable all along may overrun, rather than start again.
        return self._by_monte_carlo(too_rare, "The formula is cheap", 4 * affordable)

    def _without_centres(self, why: str) -> Estimate:
        """Monte Carlo if failure is common, and otherwise subset simulation."""
        costs = Costs.without_gradient(self._target)
        estimate = self._by_monte_carlo(costs.plain_is_dearer, f"{why}, and failure is common")
        return estimate or self._by_subset(why)

    def _by_monte_carlo(self, give_up: GiveUp, why: str, most: int = 0) -> Estimate | None:
        """Monte Carlo, unless its first samples show that another route would be cheaper."""
        problem = self._problem
        most = most or self._most_solves
        verdicts = problem.sample(most, verdict_only=True)
        counting = Counting(most=most, target_cov=self._target)
        estimate = counting.estimate(problem, verdicts, give_up=give_up)
        counts = estimate.details
        if estimate.status == "ok" and give_up(counts["samples"], counts["failures"]):
            self._fallbacks.append(partial(_stopped_before_the_search, estimate))
            return None
        estimate = _with_failures_for_verdicts(problem, estimate)
        return with_route(estimate, "monte_carlo", f"{why}, so this is Monte Carlo.")

    def _by_subset(self, why: str) -> Estimate:
        problem = self._problem
        runs = PooledSubset(problem, self._target)
        sentence = f"{why}, and failure is rare, so this is subset simulation."
        self._fallbacks.append(lambda: with_route(runs.estimate, "subset", sentence))
        last_solve = problem.evaluations + self._most_solves
        runs.add_run(self._most_solves)
        while runs.needs_more and problem.evaluations < last_solve:
            runs.add_run(last_solve - problem.evaluations)
        estimate = runs.estimate
        if runs.needs_more:
            estimate = with_warnings(estimate, self._missed_target())
        return with_route(estimate, "subset", sentence)

    def _round_centres(self, screen: Screen | None, sketches: int) -> Estimate:
        """Importance sampling round the likely failures, through a screen if there is one."""
        problem = self._problem
        report_stage("looking for likely failures")
        mixture, nearest = self._sampling_density(screen, sketches)
        sampler = TwoPhaseSampler(problem, mixture, self._target)
        if screen is not None:
            report_stage("learning the mechanisms of failure")
            sampler.train(screen)

        self._fallbacks.append(partial(self._estimate, sampler, nearest, problem.evaluations))
        while not sampler.accurate and sampler.sums.solved < self._most_solves:
            if sampler.screen_is_useless:
                sampler = sampler.without_screen()
                so_far = partial(self._estimate, sampler, nearest, problem.evaluations)
                self._fallbacks.append(so_far)
            sampler.draw_stage()
            self._report_progress(sampler)
            sums = sampler.sums
            fruitless = sums.count > _FRUITLESS_SAMPLES and sums.failures < _FEW_FAILURES
            if fruitless and not sampler.screen:
                self._fallbacks.pop()
                raise NoCentres("Samples round the design points did not fail")
        return self._fallbacks[-1]()

    def _report_progress(self, sampler: TwoPhaseSampler) -> None:
        if sampler.pf > 0:
            solved = sampler.sums.solved
            expected = solved * max((sampler.cov / self._target) ** 2, 1)
            self._problem.progress(solved, int(min(expected, self._most_solves)), sampler.pf)

    def _sampling_density(
        self, screen: Screen | None, sketches: int
    ) -> tuple[Mixture, Plane | None]:
        """The density to sample and, unless that is unshifted, the plane of likeliest failure."""
        problem = self._problem
        if screen is not None and has_field(problem):
            plain_planes = screen.learn(plain_rows(problem))
            if not self._fallbacks:
                self._fallbacks.append(partial(self._from_plain_rows, screen.latest))
            planes = scout(problem, screen.learn, plain_planes)
            if planes:
                centres = np.array([plane.design_point for plane in planes])
                return Mixture.around(problem.study.seed, centres), planes[0]
            if planes is not None:  # failure is common
                return Mixture.unshifted(problem.dimension), None

        survey = Survey.from_origin(problem)
        if not survey.g_at_origin >= 0:
            raise NoCentres("The median values fail")
        found = likely_failures(survey, sketches if survey.on_field else None)
        if found is None:
            raise NoCentres("No design point was found")
        return Mixture.around(problem.study.seed, found), survey.boundary_points[0].plane

    def _from_plain_rows(self, verdicts: Evaluation) -> Estimate:
        counting = Counting(most=len(verdicts.g), target_cov=self._target)
        return _stopped_before_the_search(counting.estimate(self._problem, [verdicts]))

    def _missed_target(self) -> str:
        return (
            f"target_cov = {self._target:g} was not reached in {self._problem.evaluations:,} "
            "evaluations, so go by the interval."
        )

    def _estimate(
        self, sampler: TwoPhaseSampler, nearest: Plane | None, search_evaluations: int
    ) -> Estimate:
        problem, sums = self._problem, sampler.sums
        if not sampler.effective_failures:
            return Estimate(status="not_converged")
        details: dict[str, object] = {
            "standard_error": sampler.cov * sampler.pf,
            "cov": sampler.cov,
            "samples": sums.count,
            "solved_samples": sums.solved,
            "failures": sums.failures,
            "unresolved": sums.unresolved,
            "search_evaluations": search_evaluations,
            "effective_sample_size": sampler.effective_failures,
        }
        if too_many_unresolved(sums.unresolved / max(sums.solved, 1), sampler.unknown_share):
            return unresolved_estimate(sums.unresolved, sums.solved, details)
        warnings = unresolved_warning(sums.unresolved, sums.solved)
        if not sampler.accurate:
            warnings += (self._missed_target(),)

        has_failures = sampler.kept_failures.any()
        arrays = {"convergence": np.array(sampler.history), **sampler.samples.arrays()}
        if problem.solver is not None and has_failures:
            arrays["failures"] = sampler.kept_failures
        design_point = None
        if nearest is not None:
            design_point = physical_point(problem, nearest.design_point)
            details |= sensitivities(problem, nearest.alpha)
            if has_failures and nearest.foot.any():
                details["importance"] = _importance_over_failures(sampler)
        estimate = Estimate(
            pf=sampler.pf,
            pf_interval=sampler.interval,
            beta=reliability_index(sampler.pf),
            design_point=design_point,
            warnings=warnings,
            details=details,
            arrays=arrays,
        )
        route = "screened" if sampler.screen else "importance_sampling"
        return with_route(estimate, route, _what_was_sampled(sampler))


def _with_failures_for_verdicts(problem: Problem, estimate: Estimate) -> Estimate:
    """Monte Carlo's estimate, with its first samples and failures in place of its verdicts."""
    arrays = dict(estimate.arrays)
    if "failed" not in arrays:
        return estimate
    failed = arrays.pop("failed")
    known_to_fail = failed & ~arrays.pop("unresolved")
    samples = WeightedSamples(problem)
    samples.add_table(problem.normals, np.ones(len(failed)), failed)
    arrays |= samples.arrays()
    rows = np.flatnonzero(known_to_fail)[: failures_to_keep(problem)].tolist()
    if rows and problem.solver is not None:
        arrays["failures"] = np.vstack([problem.normals(row, row + 1) for row in rows])
    return attrs.evolve(estimate, arrays=arrays)


def _stopped_before_the_search(plain: Estimate) -> Estimate:
    """What the first plain samples say, for a run that was stopped before it had better ones."""
    if plain.pf is None:
        return plain
    sentence = (
        "It was stopped while looking for the likely failures, so this is Monte Carlo on its "
        f"first {plain.details['samples']:,} realisations. Go by the interval."
    )
    # Monte Carlo's own warnings give advice that does not suit auto.
    warnings = unresolved_warning(plain.details["unresolved"], plain.details["samples"])
    arrays = {"convergence": plain.arrays["convergence"]}
    bare = attrs.evolve(plain, warnings=warnings, arrays=arrays)
    return with_route(bare, "monte_carlo", sentence)


def _what_was_sampled(sampler: TwoPhaseSampler) -> str:
    sentence = f"It drew {sampler.sums.count:,} realisations"
    centres = len(sampler.mixture.shifted_centres)
    if centres:
        sentence += f" round {centres} likely {'failure' if centres == 1 else 'failures'}"
    if not sampler.screen:
        return f"{sentence} and solved them all."
    return (
        f"{sentence}, screened them by {len(sampler.screen)} known mechanisms "
        f"and solved {sampler.sums.solved:,}."
    )


def _importance_over_failures(sampler: TwoPhaseSampler) -> dict[str, float]:
    """The importance factors at the centre nearest to each failure, averaged over the failures."""
    centres = sampler.mixture.shifted_centres
    # This is -|u - c|² / 2, but for a term that is the same for every centre c.
    closeness = sampler.kept_failures @ centres.T - np.square(centres).sum(axis=1) / 2
    nearest, counts = np.unique(closeness.argmax(axis=1), return_counts=True)
    alphas = unit_rows(centres[nearest])
    factors = [sensitivities(sampler.problem, alpha)["importance"] for alpha in alphas]
    averages = {}
    for name in factors[0]:
        by_centre = [each[name] for each in factors]
        averages[name] = float(np.average(by_centre, weights=counts))
    return averages


def with_route(estimate: Estimate, route: str, sentence: str) -> Estimate:
    """The estimate, with the name of its route and a sentence on it after any other."""
    summary = f"{estimate.details.get('summary', '')} {sentence}".strip()
    return with_details(estimate, route=route, summary=summary)
