"""pf for a long embankment, from a length that can be solved and from half of it.

Failures far apart are independent, so the hazard, -ln(1 - pf), grows by the same amount with each
further metre. The two lengths have the same ends, so their difference gives that rate alone.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import cast

import attrs
import numpy as np

from slipfield import (
    Estimate,
    Problem,
    Random,
    ReliabilityMethod,
    StudyError,
    capability,
    check_options,
    option,
    report_stage,
)
from slipfield._contracts.capabilities import details_of
from slipfield._problems.fields import Variation
from slipfield_design._nested_method import as_method, check_method, unanswered, why_no_pf
from slipfield_design._roots import Interrupted, NoAnswer
from slipfield_reliability._analyses import analysis_key
from slipfield_reliability._probability import reliability_index
from slipfield_results import rounded

# The rate is a difference, which about doubles the error of each length's pf.
_USUAL_METHOD = {"type": "auto", "target_cov": 0.03}
# Judgements. The shorter length must hold a whole weak zone, and a whole slide.
_FEWEST_ZONES = 2  # correlation lengths, in the solved length
_MOST_GROWTH = 3  # of the hazard between the two. Then the ends shelter half of the shorter
_WIDE_INTERVAL = 2  # times pf
_NEARLY_CERTAIN = 1 - 1e-12


@attrs.frozen(kw_only=True, field_transformer=check_options)
class LengthEffect:
    """pf anywhere along an embankment that is longer than the study's ``[extrusion]``."""

    length: float = attrs.field(
        metadata=option("The length of the whole embankment", unit="m", above=0)
    )
    reliability: ReliabilityMethod = attrs.field(
        default=cast(ReliabilityMethod, _USUAL_METHOD),
        converter=as_method,
        metadata=option("The sampling method that finds pf for the extrusion, and for half of it"),
    )

    def check(self, problem: Problem) -> None:
        """Refuse a slope that is not the same all along, but for its random fields."""
        model = problem.model
        if problem.solver is None or problem.solver.cells.centres.shape[1] != 3:
            fix = "Use bishop3d, janbu3d, spencer3d or fe3d."
            raise StudyError("the length effect needs a solver in three dimensions", fix)
        if not model.stations:
            fix = "Cut a typical section with slipfield section, and add [extrusion] to it."
            raise StudyError("a terrain has no one length to extend", fix)
        for key in ("sphere", "ellipsoid"):
            if getattr(problem.analysis.solver, key, None):
                fault = f"a given {key} slides in one place, however long the slope"
                raise StudyError(fault, f"Remove {key}, so that the slide is searched for.")
        if self.length < model.stations[-1]:
            fault = f"it is less than the extrusion's {model.stations[-1]:g} m"
            raise StudyError(fault, "Solve that length itself, with auto.", "length")
        particular = list(_particular_places(problem))
        if particular:
            raise StudyError(
                f"one stretch cannot stand for the others, because of {particular[0]}",
                "Analyse that stretch by itself, and the rest without it.",
            )
        if not any(map(math.isfinite, _lengths_along(problem).values())):
            raise StudyError(
                "nothing varies along the crest, so pf does not grow with length",
                "Give a soil property a correlation_length, and the analysis a field.",
            )
        check_method(self.reliability, problem)

    def run(self, problem: Problem) -> Estimate:
        """Find pf for the extrusion and for half of it, and extend the hazard in a line."""
        solved = problem.model.stations[-1]
        try:
            whole = self._solve(problem)
            half = whole if self.length == solved else self._solve(_halved(problem))
        except NoAnswer as reason:
            return unanswered(reason, {})

        further_halves = 2 * (self.length / solved - 1)
        pf, interval = _extended(whole, half, further_halves)
        runs = {solved / 2: half, solved: whole} if half is not whole else {solved: whole}
        details: dict[str, object] = {
            "length": self.length,
            "solved": [
                {"length": length, "pf": found.pf, "pf_interval": found.pf_interval}
                for length, found in runs.items()
            ],
        }
        warnings = list(whole.warnings)
        if not whole.pf:
            return Estimate(
                status="no_failure", pf_interval=interval, warnings=tuple(warnings), details=details
            )

        details["summary"] = (
            f"pf is for {self.length:,g} m. For the {solved:,g} m that were solved it is "
            f"{rounded(whole.pf, 'pf')}."
        )
        if half is not whole:
            warnings += _doubts(problem, whole, half)
        if interval[1] > _WIDE_INTERVAL * pf:
            warnings.append(
                "The two lengths' own errors leave pf unsure, so go by the interval. Give the "
                "reliability method a smaller target_cov, or more samples."
            )
        # The failures tell what slides. A map would share the long pf out over the short ground.
        has_failures = "failures" in whole.arrays and not capability(problem.solver, "fs_map")
        return Estimate(
            pf=pf,
            pf_interval=interval,
            beta=reliability_index(pf),
            warnings=tuple(warnings),
            details=details,
            arrays={"failures": whole.arrays["failures"]} if has_failures else {},
        )

    def _solve(self, problem: Problem) -> Estimate:
        """The nested method's estimate, which has an interval."""
        length = f"{problem.model.stations[-1]:g} m"
        report_stage(f"a length of {length}")
        found = self.reliability.run(problem)
        if found.status == "partial":
            raise Interrupted(f"The run was interrupted at a length of {length}.")
        if found.pf is None and found.pf_interval is None:
            raise NoAnswer(f"The reliability method gave no pf for {length}. {why_no_pf(found)}")
        if found.pf_interval is None:
            raise NoAnswer(
                "A method that does not sample sees one place of failure, however long the slope. "
                "Use auto, monte_carlo or subset for reliability."
            )
        return found


def _halved(problem: Problem) -> Problem:
    """The same analysis of half the length, with elements or cells of the same size."""
    changes: dict[str, object] = {"extrusion.length": problem.model.stations[-1] / 2}
    details = details_of(problem.solver, problem.batch)
    for key in ("element_size", "cell_size"):
        if details.get(key) and hasattr(problem.analysis.solver, key):
            changes[f"{analysis_key(problem)}.solver.{key}"] = details[key]
    return problem.vary(changes)


def _particular_places(problem: Problem) -> Iterator[str]:
    """Whatever the study knows of one place along the crest."""
    model = problem.model
    if len(model.stations) > 2:
        yield "a region with a range of z"
    for name in sorted(model.spatial - model.random - model.derived):
        yield f"the grid of {name}"
    for item in problem.inputs:
        quantity = problem.declared[item.name].quantity
        if isinstance(quantity, Random) and quantity.extras.get("measurements") is not None:
            yield f"the measurements of {item.name}"


def _lengths_along(problem: Problem) -> dict[str, float]:
    """The correlation length along the crest of each random input, in m. It may be infinite."""
    lengths = {}
    for item in problem.inputs:
        quantity = problem.declared[item.name].quantity
        lengths[item.name] = math.inf
        if item.field is not None and isinstance(quantity, Random):
            lengths[item.name] = Variation.of(quantity, 3).lengths[2]
    return lengths


def _hazards(found: Estimate) -> list[float]:
    """-ln(1 - pf) at the lower end of an estimate's interval, at its pf, and at the upper end."""
    assert found.pf_interval is not None
    low, high = found.pf_interval
    return [-math.log1p(-min(pf, _NEARLY_CERTAIN)) for pf in (low, found.pf or 0.0, high)]


def _extended(whole: Estimate, half: Estimate, halves: float) -> tuple[float, tuple[float, float]]:
    """pf and its interval, with so many more halves of the solved length.

    The two errors are taken as independent. A longer slope is never safer than a shorter one.
    """
    low, middle, high = _hazards(whole)
    half_low, half_middle, half_high = _hazards(half)
    hazard = middle + halves * max(middle - half_middle, 0)
    below = math.hypot((1 + halves) * (middle - low), halves * (half_high - half_middle))
    above = math.hypot((1 + halves) * (high - middle), halves * (half_middle - half_low))
    pf, lower, upper = -np.expm1([-hazard, -max(hazard - below, low), -(hazard + above)])
    return float(pf), (float(lower), float(upper))


def _doubts(problem: Problem, whole: Estimate, half: Estimate) -> Iterator[str]:
    """Warnings that the hazard may not go on in a straight line."""
    solved, lengths = problem.model.stations[-1], _lengths_along(problem)
    longest = max(filter(math.isfinite, lengths.values()))
    if solved < _FEWEST_ZONES * longest:
        yield (
            f"The solved length is too short for a correlation length of {longest:g} m along the "
            f"crest, so pf is unsure. Make extrusion.length {_FEWEST_ZONES * longest:g} m or more."
        )
    least_of_whole, of_whole, _ = _hazards(whole)
    _, of_half, most_of_half = _hazards(half)
    if of_whole > _MOST_GROWTH * of_half:
        yield (
            "The solved length is too short: its ends still hold back the slides of half of it, "
            "so pf may be too low. Double extrusion.length."
        )
    elif least_of_whole <= most_of_half:
        yield (
            "The solved length is too short, or the samples too few, to show pf growing with "
            "length, so pf may be too low. Double extrusion.length, or lower target_cov."
        )
    shared = [name for name, length in lengths.items() if length == math.inf]
    if shared:
        yield (
            f"Every stretch shares one value of {', '.join(shared)}, so stretches tend to fail "
            "together, and pf is on the high side. A longer extrusion lessens that."
        )
