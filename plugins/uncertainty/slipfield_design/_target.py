"""Design to a target probability of failure, or factor of safety."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar, cast

import attrs

from slipfield import (
    Estimate,
    Illustration,
    Problem,
    ReliabilityMethod,
    StudyError,
    check_options,
    option,
)
from slipfield._running.usual import with_usual_fs
from slipfield_design._nested_method import (
    as_method,
    check_method,
    fs_at_means,
    fs_clause,
    illustrate_design,
    new_warnings,
    pf_in_words,
    unanswered,
    why_no_pf,
)
from slipfield_design._observed import check_honoured, kind_that_lacks, learned
from slipfield_design._roots import Interrupted, NoAnswer, ordered
from slipfield_design._safety_factor import fs_in_words, reach_fs
from slipfield_design._trials import Trials
from slipfield_design._unknown import find_unknown
from slipfield_reliability._observations import OBSERVATIONS, observations_of
from slipfield_reliability._probability import finite


@attrs.frozen(kw_only=True, field_transformer=check_options)
class DesignToTarget:
    """The value of one study key that gives a target pf, β or FS, such as the yield coefficient."""

    solve_for: str = attrs.field(
        metadata=option(
            'The "face_angle", the "support_force", the "yield_coefficient" or a dotted study key'
        )
    )
    between: tuple[float, float] | None = attrs.field(
        default=None,
        metadata=option(
            "The range [from, to] to search. It is needed for a dotted key, and for a target pf or "
            "beta"
        ),
    )
    pf: float | None = attrs.field(
        default=None, metadata=option("The target probability", minimum=1e-12, maximum=0.999)
    )
    beta: float | None = attrs.field(
        default=None, metadata=option("The target β, in place of pf", minimum=-3, maximum=7)
    )
    fs: float | None = attrs.field(
        default=None,
        metadata=option(
            "The target FS, in place of pf. It is found at the mean values, as any observation "
            "updates them. A yield_coefficient with no target takes 1",
            above=0,
        ),
    )
    reliability: ReliabilityMethod = attrs.field(
        default=cast(ReliabilityMethod, "form"),
        converter=as_method,
        metadata=option(
            "The method that finds pf at each trial value. With a target fs, it finds only the pf "
            "of the final design"
        ),
    )
    tolerance: float = attrs.field(
        default=1e-4,
        metadata=option(
            "The tolerance on the value that is found, as a share of the range",
            minimum=1e-10,
            maximum=0.1,
        ),
    )

    honours: ClassVar[frozenset[str]] = OBSERVATIONS

    def __attrs_post_init__(self) -> None:
        given = [key for key in ("pf", "beta", "fs") if getattr(self, key) is not None]
        fix = "Give exactly one of pf, beta and fs as the target."
        if len(given) > 1:
            raise StudyError(f"{given[0]} and {given[1]} are both given", fix)
        if not given and self.solve_for != "yield_coefficient":
            raise StudyError("pf and beta are both missing", fix)
        if self.between is not None:
            ordered(self.between)
        elif self._required_fs is None:
            raise StudyError("this key is missing", "Give the range [from, to].", "between")

    @property
    def _required_fs(self) -> float | None:
        """The target FS, unless the target is a probability."""
        if self.pf is not None or self.beta is not None:
            return None
        return self.fs or 1.0

    def check(self, problem: Problem) -> None:
        """Refuse a key or a range that the study cannot take."""
        if self._required_fs and problem.solver is None:
            raise StudyError("there is no factor of safety", "Give the analysis a solver.", "fs")
        unknown = find_unknown(problem, self.solve_for, self.between)
        observations = observations_of(problem.analysis)
        for value in self.between or (unknown.start,):
            trial = unknown.at(problem, value)
            if observations:
                self._check_observations(trial, unknown.key)
            if trial.dimension or observations or not self._required_fs:
                check_method(self.reliability, trial)

    def _check_observations(self, trial: Problem, key: str) -> None:
        """Refuse a search that would change the past along with the design."""
        check_honoured(self.reliability, trial)
        kind = kind_that_lacks(trial, key)
        if kind and key in trial.without_case()._changed_keys:
            raise StudyError(
                f"each trial of {key} would also change the slope that was seen",
                f'Let a case give it, or give "{key}" in each state under {kind}.',
                "solve_for",
            )
        if self._required_fs and any(item.field is not None for item in trial.inputs):
            problem = "what was seen gives a field no updated mean, at which to find FS"
            raise StudyError(problem, "Give pf or beta as the target, or remove the field.")

    def run(self, problem: Problem) -> Estimate:
        """Search the range, running the nested method on the same random numbers each time."""
        if self._required_fs:
            return self._to_fs(problem, self._required_fs)
        return self._to_pf(problem)

    def illustrate(self, problem: Problem, estimate: Estimate) -> Illustration:
        """The figures of the nested method."""
        return illustrate_design(self.reliability, problem, estimate)

    def _to_pf(self, problem: Problem) -> Estimate:
        """The design with the target pf or β."""
        assert self.between is not None
        trials = Trials(
            problem,
            self.reliability,
            self.solve_for,
            self.between,
            self.pf,
            self.beta,
            self.tolerance,
        )
        details: dict[str, object] = {"target_pf": trials.pf, "target_beta": trials.beta}
        try:
            value = trials.solve()
            interval = trials.interval(value)
        except NoAnswer as reason:
            return unanswered(reason, details | {"summary": str(reason), "trials": trials.table()})

        design = trials.at(value)
        is_best = value == trials.best_value
        estimate = trials.best_estimate if is_best else self.reliability.run(design)
        fs = finite(fs_at_means(design))
        summary = (
            f"The target is met with {self.solve_for} = {value:.5g}{fs_clause(fs)} "
            f"and {pf_in_words(estimate)}."
        )
        if interval is not None:
            low, high = ("beyond the range" if end is None else f"{end:.5g}" for end in interval)
            summary += f" Sampling leaves the value uncertain from {low} to {high} (95 %)."
        details |= {
            "summary": summary,
            "changes": {trials.unknown.key: value},
            "solved": {"for": self.solve_for, "value": value, "interval": interval, "fs": fs},
            "trials": trials.table(),
            "reliability": estimate.details,
            **learned(estimate),
        }
        warnings = (*trials.warnings(), *new_warnings(problem, design), *estimate.warnings)
        return attrs.evolve(estimate, warnings=warnings, details=details)

    def _to_fs(self, problem: Problem, required: float) -> Estimate:
        """The design with this FS at the mean values and, if anything is random, its pf."""
        unknown = find_unknown(problem, self.solve_for, self.between)
        means = "mean values"
        updating = Estimate()
        fs_of: Callable[[Problem], float] = fs_at_means
        try:
            if observations_of(problem.analysis):
                updating = self.reliability.run(problem)
                means = "updated means"
                fs_of = _fs_given(updating)
            found = reach_fs(problem, unknown, fs_of, required)
            at = f"{unknown.label} = {unknown.show(found.value)}"
            if found.fs < required or found.spare:
                why = f", and {found.spare}" if found.spare else ""
                raise NoAnswer(
                    f"No value of {unknown.label} that was tried {found.span} gives FS = "
                    f"{required:g}. The nearest is {fs_in_words(found.fs, required)} at {at}{why}."
                )
        except NoAnswer as reason:
            return unanswered(reason, {"target_fs": required, "summary": str(reason)})

        design = unknown.at(problem, found.value)
        summary = f"FS at the {means} is {required:g} with {at}."
        fs = finite(fs_of(design))
        details = {
            "target_fs": required,
            "summary": summary,
            "changes": {unknown.key: found.value},
            "solved": {"for": self.solve_for, "value": found.value, "fs": fs},
            **learned(updating),
        }
        estimate = self.reliability.run(design) if design.dimension else Estimate()
        if estimate.pf is not None or estimate.status != "ok":
            details["summary"] = f"{summary} For that design, {pf_in_words(estimate)}."
            details["reliability"] = estimate.details
        warnings = (*unknown.warnings, *new_warnings(problem, design), *estimate.warnings)
        return attrs.evolve(estimate, warnings=warnings, details=details)


def _fs_given(updating: Estimate) -> Callable[[Problem], float]:
    """A trial's FS at the means of this estimate's posterior."""
    if updating.status == "partial":
        raise Interrupted("The search was interrupted.")
    if "posterior" not in updating.details:
        raise NoAnswer(f"There are no updated means at which to find FS. {why_no_pf(updating)}")
    posterior = updating.details["posterior"]

    def fs_of(trial: Problem) -> float:
        names = [item.name for item in trial.inputs if item.name in posterior]
        fs = with_usual_fs(trial).evaluate_at({name: posterior[name]["mean"] for name in names}).fs
        assert fs is not None
        return float(fs[0])

    return fs_of
