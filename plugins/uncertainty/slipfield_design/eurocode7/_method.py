"""The check of overall stability in EN 1997-1."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, ClassVar, Literal

import attrs

from slipfield import (
    Estimate,
    Illustration,
    Json,
    Model,
    Problem,
    ReliabilityMethod,
    StudyError,
    check_options,
    option,
)
from slipfield_design._nested_method import (
    as_method,
    check_method,
    illustrate_design,
    pf_in_words,
    sketched,
    unanswered,
)
from slipfield_design._roots import NoAnswer
from slipfield_design._unknown import find_unknown
from slipfield_design.eurocode7._annex import Annex, annex_of
from slipfield_design.eurocode7._characteristic import Characteristic
from slipfield_design.eurocode7._design_values import Rules
from slipfield_design.eurocode7._factors import PartialFactors
from slipfield_design.eurocode7._marginal import marginal_design
from slipfield_design.eurocode7._verdict import verdict


def _by_name(table: Mapping[str, object], prefix: str = "") -> dict[str, float]:
    """Numbers by dotted name, whether or not the file put quotes round the names."""
    found: dict[str, float] = {}
    for key, value in table.items():
        name = f"{prefix}{key}"
        if isinstance(value, Mapping):
            found |= _by_name(value, f"{name}.")
        elif isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            found[name] = float(value)
        else:
            raise StudyError(f"{value!r} is not a number", "Give one.", f"characteristic.{name}")
    return found


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Eurocode7:
    """The Eurocode 7 check with partial factors, and the design that just satisfies it."""

    approach: Literal["DA1", "DA1-1", "DA1-2", "DA2", "DA3", "VC3"] = attrs.field(
        default="DA3",
        metadata=option(
            "A Design Approach of 2004, where DA1 checks both of its combinations; or VC3, the "
            "second generation's verification case with the material factors M2"
        ),
    )
    annex: Literal["recommended", "greece"] = attrs.field(
        default="recommended",
        metadata=option("The Greek annex adds a model factor of 1.1"),
    )
    annex_file: Path | None = attrs.field(
        default=None, metadata=option("A TOML file with an annex of your own, in place of annex")
    )
    consequence_class: Literal["CC1", "CC2", "CC3"] | None = attrs.field(
        default=None,
        metadata=option("Sets the target β, and the material factors of VC3; CC2 if left out"),
    )
    factors: PartialFactors = attrs.field(
        factory=PartialFactors, metadata=option("Partial factors of your own")
    )
    characteristic: Mapping[str, Any] = attrs.field(
        factory=dict,
        converter=_by_name,
        metadata=option('Characteristic values by input, such as { "clay.cohesion" = 32 }'),
    )
    deviations: float = attrs.field(
        default=0.5,
        metadata=option(
            "Standard deviations by which any other characteristic strength lies to the weak "
            "side of its mean; 0.5 is Schneider's rule",
            minimum=0,
        ),
    )
    undrained: tuple[str, ...] = attrs.field(
        default=(), metadata=option("Materials whose cohesion is cu although they have friction")
    )
    permanent_surcharges: tuple[int, ...] = attrs.field(
        default=(), metadata=option("The permanent surcharges, counted from 0; others are variable")
    )
    permanent_loads: tuple[str, ...] = attrs.field(
        default=(),
        metadata=option('The permanent loads of any kind, by key, such as ["line_loads.0"]'),
    )
    solve_for: str | None = attrs.field(
        default=None,
        metadata=option(
            'Find the "face_angle", the "support_force" or the value of a dotted study key '
            "that just satisfies the code"
        ),
    )
    between: tuple[float, float] | None = attrs.field(
        default=None, metadata=option("The range [from, to] to search; a dotted key needs one")
    )
    reliability: ReliabilityMethod | None = attrs.field(
        default=None,
        converter=attrs.converters.optional(as_method),
        metadata=option("A method that finds pf of the slope that was checked or solved for"),
    )

    judges_fs: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        if self.annex_file is not None and self.annex != "recommended":
            raise StudyError("annex and annex_file are both given", "Give only one of them.")
        if self.between is not None and self.solve_for is None:
            raise StudyError("there is nothing to search for", "Give solve_for too.", "between")

    def check(self, problem: Problem) -> None:
        """Refuse a study that the code cannot be applied to."""
        if problem.solver is None:
            raise StudyError("eurocode7 needs a factor of safety", "Give the analysis a solver.")
        count = len(problem.study.surcharges)
        for index in set(self.permanent_surcharges).difference(range(count)):
            absent = f"there is no surcharge {index}: the study has {count}"
            raise StudyError(absent, "Count them from 0.", "permanent_surcharges")
        for rules in self._combinations(self._annex()).values():
            rules.check(problem)
        if self.solve_for is not None:
            unknown = find_unknown(problem, self.solve_for, self.between)
            name = _input_name(unknown.key)
            if name in self.characteristic:
                key = f"characteristic.{name}"
                raise StudyError("it fixes the value to be solved for", "Remove it.", key)
            unknown.at(problem, unknown.start)
        if self.reliability is not None:
            check_method(self.reliability, problem)

    def run(self, problem: Problem) -> Estimate:
        """Check the slope, solve for a design if asked, and find its probability of failure."""
        annex = self._annex()
        combinations = self._combinations(annex)
        warnings: list[str] = []
        for rules in combinations.values():
            warnings += [text for text in rules.cautions(problem) if text not in warnings]
        first = next(iter(combinations.values()))
        details: dict[str, Json] = {
            "code": self._code(annex),
            "approach": self.approach,
            "annex": annex.label if self.annex_file else self.annex,
            "factors": first.factors,
            "drainage": first.drainage(problem),
            "required_fs": first.required,
        }
        design = problem
        try:
            details |= verdict(problem, combinations, details["code"])
            if self.solve_for is not None:
                unknown = find_unknown(problem, self.solve_for, self.between)
                warnings += unknown.warnings
                solved = marginal_design(problem, combinations, unknown, details["required_fs"])
                design = solved.problem
                details["summary"] += f" {solved.sentence}"
                details["changes"] = {unknown.key: solved.figures["value"]}
                details["solved"] = {"for": self.solve_for, **solved.figures}
                warnings += solved.warnings
        except NoAnswer as reason:
            details["summary"] = f"{details.get('summary', '')} {reason}".strip()
            return unanswered(reason, details, *warnings)
        if self.approach == "VC3" or self.reliability or self.consequence_class:
            details["consequence_class"] = self._class
            details["target_beta"] = annex.classes[self._class].target_beta
        if self.reliability is None:
            return Estimate(warnings=tuple(warnings), details=details)
        estimate = self.reliability.run(design)
        subject = "the slope as given" if design is problem else "that design"
        details["summary"] += (
            f" For {subject}, {pf_in_words(estimate)}; the target for {self._class} over 50 years "
            f"is β = {details['target_beta']:g}."
        )
        details["reliability"] = estimate.details
        return attrs.evolve(estimate, warnings=(*warnings, *estimate.warnings), details=details)

    def illustrate(self, problem: Problem, estimate: Estimate) -> Illustration:
        """The slope as given at the governing design values, then the nested method's figures."""
        nested = illustrate_design(self.reliability, problem, estimate)
        if "combination" not in estimate.details:
            return nested
        combinations = self._combinations(self._annex())
        worst = combinations[estimate.details["combination"]].worst(problem)
        first = problem.snapshot("At design values", values=worst.values, factors=worst.multipliers)
        model = first.model or sketched(problem)
        first = attrs.evolve(first, model=_with_loads(model, worst.design))
        return attrs.evolve(nested, snapshots=(first, *nested.snapshots))

    def _annex(self) -> Annex:
        return annex_of(self.annex_file or self.annex)

    @property
    def _class(self) -> str:
        return self.consequence_class or "CC2"

    def _combinations(self, annex: Annex) -> dict[str, Rules]:
        """The rules of each combination of factors that the approach checks, by its name."""
        names = ("DA1-1", "DA1-2") if self.approach == "DA1" else (self.approach,)
        surcharges = [f"surcharges.{index}" for index in self.permanent_surcharges]
        characteristic = Characteristic(given=self.characteristic, deviations=self.deviations)
        return {
            name: Rules(
                factors=annex.factors(name, self._class) | self.factors._given(),
                characteristic=characteristic,
                undrained=self.undrained,
                permanent=frozenset((*self.permanent_loads, *surcharges)),
            )
            for name in names
        }

    def _code(self, annex: Annex) -> str:
        approach = f"VC3 with M2, {self._class}" if self.approach == "VC3" else self.approach
        parts = (approach, annex.label, "own factors" if self.factors._given() else "")
        return f"Eurocode 7 ({', '.join(filter(None, parts))})"


def _with_loads(model: Model, values: Mapping[str, float | None]) -> Model:
    """The slope to draw, with its loads and its water table fixed at these values."""
    names = {"water.offset"}
    for loads in (model.ground_loads, model.area_loads, model.point_loads, model.body_loads):
        names.update(load.input for load in loads)
    fixed = {name: value for name, value in values.items() if name in names and value is not None}
    random = model.random.difference(fixed)
    return attrs.evolve(model, means={**model.means, **fixed}, random=random)


def _input_name(key: str) -> str:
    """The input that a study key sets, or whose mean it sets."""
    return key.removeprefix("materials.").removesuffix(".mean")
