"""What the data are worth: pf without them, and where one more sounding would help most."""

from __future__ import annotations

import attrs
from attrs import field

from slipfield import (
    Estimate,
    Illustration,
    Json,
    Problem,
    Random,
    ReliabilityMethod,
    StudyError,
    capability,
    check_options,
    option,
)
from slipfield_site.study._strength import Soundings


def measured(problem: Problem) -> list[str]:
    """The inputs whose fields are conditioned."""
    names = []
    for item in problem.inputs:
        quantity = problem.declared[item.name].quantity
        has_measurements = isinstance(quantity, Random) and "measurements" in quantity.extras
        if item.field is not None and has_measurements:
            names.append(item.name)
    return names


@attrs.frozen(kw_only=True, field_transformer=check_options)
class WithoutData:
    """Another method, on fields that have the same statistics and are not conditioned."""

    method: ReliabilityMethod = field(
        default="monte_carlo",  # type: ignore[assignment]
        metadata=option("The method that finds pf without the data"),
    )

    def check(self, problem: Problem) -> None:
        """Refuse an analysis that has no data to do without."""
        bare = self.subject(problem)
        check = capability(self.method, "check")
        if check:
            check(bare)

    def run(self, problem: Problem) -> Estimate:
        """The other method's estimate."""
        return self.method.run(self.subject(problem))

    def illustrate(self, problem: Problem, estimate: Estimate) -> Illustration:
        """The other method's figures."""
        draw = capability(self.method, "illustrate")
        return draw(self.subject(problem), estimate) if draw else Illustration()

    def subject(self, problem: Problem) -> Problem:
        """The problem without its data."""
        changes: dict[str, Json] = {}
        for name in measured(problem):
            given = problem.declared[name]
            fitted = isinstance(problem.model.parts.get(given.part), Soundings)
            if fitted and given.name == f"{given.part}.fit.variation":
                changes["site.conditioned"] = False
            else:
                changes[f"{given.key}.measurements"] = None
        if not changes:
            fix = "Give the analysis a field, and the study a [site] or measurements."
            raise StudyError("no field is conditioned, so there are no data to do without", fix)
        return problem.vary(changes)


@attrs.frozen(kw_only=True, field_transformer=check_options)
class NextSounding:
    """The share of the variance of FS that one more sounding is expected to remove, by place."""

    samples: int = field(
        default=2000, metadata=option("Realisations", minimum=200, maximum=100_000)
    )
    positions: int = field(
        default=30, metadata=option("Places tried across the section", minimum=1, maximum=100)
    )
    inputs: tuple[str, ...] | None = field(
        default=None,
        metadata=option("The fields that it measures: by default those measured so far, or all"),
    )

    def check(self, problem: Problem) -> None:
        """Refuse an analysis in which there is nothing to measure."""
        self._names(problem)

    def run(self, problem: Problem) -> Estimate:
        """The map. It gives no probability of failure."""
        from slipfield_site.study._drilling import survey

        return survey(problem, self._names(problem), self.samples, self.positions)

    def _names(self, problem: Problem) -> list[str]:
        fields = [
            item.name
            for item in problem.inputs
            if item.field is not None and problem.declared[item.name].material
        ]
        if problem.model.terrain:
            fix = "Cut a 2-D study from it with slipfield section."
            raise StudyError("next_sounding cannot take account of terrain", fix)
        if not (fields and problem.model.sections):
            fix = 'Give the analysis a field, such as "las", and a property a correlation_length.'
            raise StudyError("no soil property varies in space", fix)
        for name in self.inputs or ():
            if name not in fields:
                fix = f"Choose from {', '.join(fields)}."
                raise StudyError(f"{name!r} is not a field of this analysis", fix, "inputs")
        return list(self.inputs or measured(problem) or fields)
