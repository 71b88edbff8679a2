"""pf to a stated accuracy, by whichever route suits the problem."""

from __future__ import annotations

from typing import Any, ClassVar

import attrs
import numpy as np

from slipfield import Array, Estimate, Illustration, Problem, StudyError, check_options, option
from slipfield_methods._design_points import Survey
from slipfield_methods._importance import likely_failures
from slipfield_methods._joint import Joint
from slipfield_methods._mesh_error import on_converged_mesh, wants_correction
from slipfield_methods._mixture import Mixture
from slipfield_methods._modes import illustrate_modes
from slipfield_methods._monte_carlo import MonteCarlo
from slipfield_methods._probability import (
    examples,
    has_field,
    reliability_index,
    require_randomness,
    too_many_unresolved,
    unresolved_estimate,
    unresolved_warning,
)
from slipfield_methods._probes import unit
from slipfield_methods._scouting import scout
from slipfield_methods._screen import Screen
from slipfield_methods._sensitivities import physical_point, sensitivities
from slipfield_methods._subset import MOST_NUMBERS, Subset
from slipfield_methods._surface import Plane, require_gradient
from slipfield_methods._survived import SURVIVED, conditioned, driven, joint_of, sampled_survival
from slipfield_methods._two_phase import Sampler

_PLAIN_NUMBERS = 100_000_000  # random numbers that Monte Carlo may spend on a formula
_PILOT = 2000
_COMMON = 10  # failures in the pilot, with which Monte Carlo is as cheap as subset simulation
_SKETCHES = 48
_MOST_SOLVES = {True: 20_000_000, False: 200_000}  # by whether g is a formula


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Auto:
    """pf to a stated accuracy: it chooses how to sample, and solves only where it matters."""

    target_cov: float = attrs.field(
        default=0.1,
        metadata=option("The standard error of pf, as a share of pf", minimum=0.001, maximum=0.5),
    )

    depends_on: ClassVar[str] = "inputs"
    honours: ClassVar[frozenset[str]] = SURVIVED

    def check(self, problem: Problem) -> None:
        """Refuse a problem with nothing to sample."""
        require_randomness(driven(problem))

    def run(self, problem: Problem) -> Estimate:
        """Take the first route that suits the problem."""
        if wants_correction(problem):
            return on_converged_mesh(problem, self.run)
        if joint := joint_of(problem):
            own = attrs.evolve(self, target_cov=max(0.95 * self.target_cov, 0.001))
            return conditioned(joint, own.run, lambda j: sampled_survival(j, self.target_cov / 3))
        if problem.solver is None and (estimate := self._plain_formula(problem)):
            return estimate
        try:
            require_gradient(problem)
        except StudyError:
            return self._without_centres(problem, "There is no gradient to follow")
        screened = problem.has_gradient and not isinstance(problem, Joint)
        screen = Screen(problem) if screened else None
        found = _where_to_draw(problem, screen)
        if isinstance(found, str):
            return self._without_centres(problem, found)
        mixture, nearest = found
        sampler = Sampler(problem, mixture, self.target_cov)
        if screen is not None:
            sampler.train(screen)
        before, most = problem.evaluations, _MOST_SOLVES[problem.solver is None]
        while not sampler.accurate and sampler.solved < most:
            if not sampler.advance():
                break
            if sampler.pf > 0:
                expected = sampler.solved * max((sampler.cov / self.target_cov) ** 2, 1)
                problem.progress(sampler.solved, int(min(expected, most)), sampler.pf)
            if not sampler.screen and sampler.count > _PILOT and sampler.failures < _COMMON:
                return self._without_centres(
                    problem, "Samples round the design points did not fail"
                )
        return self._estimate(sampler, nearest, before)

    def illustrate(self, problem: Problem, estimate: Estimate) -> Illustration:
        """A slide of each mode of failure, with its share of pf and its volume."""
        if problem.solver is None or "failures" not in estimate.arrays:
            return Subset().illustrate(problem, estimate)
        return illustrate_modes(problem, estimate.arrays["failures"][:, : problem.dimension])

    def _plain_formula(self, problem: Problem) -> Estimate | None:
        """Monte Carlo, which assumes nothing, if the formula is cheap enough for it."""
        most = _PLAIN_NUMBERS // problem.dimension
        if not (pilot := int(most * self.target_cov**2 * 10)):
            return None
        trial = MonteCarlo(samples=min(pilot, most), target_cov=0.3, verdict_only=True).run(problem)
        if trial.status == "ok" and (trial.pf or 0) * most * self.target_cov**2 < 1:
            return None
        return self._monte_carlo(problem, 4 * most, "The formula is cheap")

    def _monte_carlo(self, problem: Problem, most: int, why: str) -> Estimate:
        plain = MonteCarlo(samples=most, target_cov=self.target_cov, verdict_only=True)
        estimate = plain.run(problem)
        arrays = {k: v for k, v in estimate.arrays.items() if k not in ("failed", "unresolved")}
        if problem.solver is not None and "failed" in estimate.arrays:
            failed = estimate.arrays["failed"] & ~estimate.arrays["unresolved"]
            rows = np.flatnonzero(failed)[: examples(problem)]
            if len(rows):
                arrays["failures"] = np.vstack([problem.normals(i, i + 1) for i in rows.tolist()])
        return _routed(
            attrs.evolve(estimate, arrays=arrays), "monte_carlo", f"{why}, so this is Monte Carlo."
        )

    def _without_centres(self, problem: Problem, why: str) -> Estimate:
        """Monte Carlo if failure is common, and otherwise subset simulation of the size that a
        small run shows to be needed."""
        most = _MOST_SOLVES[problem.solver is None]
        trial = MonteCarlo(samples=_PILOT, target_cov=0.3, verdict_only=True).run(problem)
        if trial.status != "ok" or trial.details["failures"] >= _COMMON:
            return self._monte_carlo(problem, most, f"{why}, and failure is common")
        room = MOST_NUMBERS // problem.dimension
        estimate = Subset(samples=(size := max(min(_PILOT, room), 50))).run(problem)
        room = min(room, most // (1 + len(estimate.details.get("levels", ()))))
        while estimate.status == "ok" and estimate.details["cov"] > self.target_cov:
            if size >= room:
                short = (*estimate.warnings, self._short(problem))
                estimate = attrs.evolve(estimate, warnings=short)
                break
            size = min(int(1.2 * size * (estimate.details["cov"] / self.target_cov) ** 2), room)
            estimate = Subset(samples=size).run(problem)
        return _routed(
            estimate, "subset", f"{why}, and failure is rare, so this is subset simulation."
        )

    def _short(self, problem: Problem) -> str:
        return (
            f"target_cov = {self.target_cov:g} was not reached in {problem.evaluations:,} "
            "evaluations, so go by the interval."
        )

    def _estimate(self, sampler: Sampler, nearest: Plane | None, before: int) -> Estimate:
        problem = sampler.problem
        if not sampler.effective:
            return Estimate(status="partial" if sampler.solved <= _PILOT else "not_converged")
        details: dict[str, Any] = {
            "standard_error": sampler.cov * sampler.pf,
            "cov": sampler.cov,
            "samples": sampler.count,
            "solved_samples": sampler.solved,
            "failures": sampler.failures,
            "unresolved": sampler.unresolved,
            "search_evaluations": before,
            "effective_sample_size": sampler.effective,
        }
        if too_many_unresolved(sampler.unresolved / max(sampler.solved, 1), sampler.unknown_share):
            return unresolved_estimate(sampler.unresolved, sampler.solved, details)
        warnings = unresolved_warning(sampler.unresolved, sampler.solved)
        arrays: dict[str, Array] = {"convergence": np.array(sampler.history)}
        if problem.solver is not None and sampler.examples.any():
            arrays["failures"] = sampler.examples
        point, sentence = None, f"It drew {sampler.count:,} realisations"
        if nearest is not None:
            shifted = len(sampler.mixture.shares) - 1
            point = physical_point(problem, nearest.beta * nearest.alpha)
            details |= sensitivities(problem, nearest.alpha)
            if sampler.examples.any() and nearest.foot.any():
                details["importance"] = _importance(sampler)
            sentence += f" round {shifted} likely failure{'s' * (shifted > 1)}"
        if sampler.screen:
            sentence += f", screened them by {len(sampler.screen)} known mechanisms"
        sentence += f" and solved {f'{sampler.solved:,}' if sampler.screen else 'them all'}."
        estimate = Estimate(
            pf=sampler.pf,
            pf_interval=sampler.interval,
            beta=reliability_index(sampler.pf),
            design_point=point,
            warnings=warnings if sampler.accurate else (*warnings, self._short(problem)),
            details=details,
            arrays=arrays,
        )
        return _routed(estimate, "screened" if sampler.screen else "importance_sampling", sentence)


def _where_to_draw(problem: Problem, screen: Screen | None) -> tuple[Mixture, Plane | None] | str:
    """The density to sample and the plane of the likeliest failure, or why there is none."""
    planes = scout(problem, screen) if screen is not None and has_field(problem) else None
    if planes:
        centres = np.array([plane.beta * plane.alpha for plane in planes])
        return Mixture.around(problem.study.seed, centres), planes[0]
    if planes is not None:
        return Mixture.unshifted(problem.dimension), None
    survey = Survey.from_origin(problem)
    if not survey.origin >= 0:
        return "The median values fail"
    if (found := likely_failures(survey, _SKETCHES if survey.on_field else None)) is None:
        return "No design point was found"
    return Mixture.around(problem.study.seed, found), survey.landmarks[0].plane


def _importance(sampler: Sampler) -> dict[str, float]:
    """The importance factors at the centre nearest to each failure, averaged over the failures."""
    centres = sampler.mixture.centres[:-1]
    nearest = (sampler.examples @ centres.T - np.square(centres).sum(axis=1) / 2).argmax(axis=1)
    chosen, counts = np.unique(nearest, return_counts=True)
    each = [sensitivities(sampler.problem, alpha)["importance"] for alpha in unit(centres[chosen])]
    return {name: float(np.average([e[name] for e in each], weights=counts)) for name in each[0]}


def _routed(estimate: Estimate, route: str, sentence: str) -> Estimate:
    return attrs.evolve(estimate, details={**estimate.details, "route": route, "summary": sentence})
