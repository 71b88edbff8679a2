"""What a design solves for: the face angle, the support force, kh, or any study key."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count

import attrs

from slipfield import Problem, Random, StudyError
from slipfield_design._roots import ordered

# The ranges to search if none is given, wide enough for any real slope. The first steps are
# judgements, which balance the number of trials against stepping over a narrow range.
_FACE_ANGLES, _FIRST_ANGLE_STEP = (1.0, 90.0), 4.0
_COEFFICIENTS, _FIRST_COEFFICIENT_STEP = (0.0, 2.0), 0.05
_LARGEST_FORCE, _FIRST_FORCE_STEP = 4, 1 / 32  # times γH²
_LEAST_MEAN = 1e-9  # stands for zero, since a distribution given by its cov needs a mean above it


@attrs.frozen(kw_only=True)
class Unknown:
    """A quantity to solve for, and the range in which to look."""

    label: str
    key: str
    unit: str = ""
    start: float
    safest: float
    """The end of the range to move towards from a design that fails the check."""
    boldest: float
    step: float
    """The first step away from ``start``. Each further one is twice as long."""
    warnings: tuple[str, ...] = ()

    def trials(self, satisfied: bool) -> Iterator[float]:
        """Values from the start to one end of the range."""
        end = self.boldest if satisfied else self.safest
        span = end - self.start
        for doublings in count():
            distance = self.step * (2**doublings - 1)
            if distance >= abs(span):
                break
            yield self.start + math.copysign(distance, span)
        yield end

    def at(self, problem: Problem, value: float) -> Problem:
        """The problem with this value. A refusal says what was tried."""
        try:
            trial = problem.vary({self.key: value})
        except StudyError as error:
            where = f"{error.key}: " if error.key not in ("", self.key) else ""
            tried = f"with {self.key} = {value:.6g}, {where}{error.problem}"
            raise StudyError(tried, error.fix, "solve_for") from None
        lost = sorted(_uncertain(problem) - _uncertain(trial))
        if lost:
            raise StudyError(
                f"setting {self.key} would put one number in place of the distribution or grid of "
                f"{', '.join(lost)}",
                "Name a number within it, such as its mean.",
                "solve_for",
            )
        return trial

    def show(self, value: float) -> str:
        """A value with its unit."""
        return f"{value:.5g}{self.unit}"


def find_unknown(problem: Problem, name: str, between: tuple[float, float] | None) -> Unknown:
    """The unknown that ``solve_for`` names."""
    if name == "face_angle":
        return _face_angle(problem, ordered(between or _FACE_ANGLES))
    if name == "support_force":
        return _support_force(problem, between and ordered(between))
    if name == "yield_coefficient":
        return _yield_coefficient(problem, ordered(between or _COEFFICIENTS))
    if "." not in name:
        raise StudyError(
            f"{name!r} is not something to solve for",
            'Give "face_angle", "support_force", "yield_coefficient", or a dotted key such as '
            '"slope.height".',
            "solve_for",
        )
    if between is None:
        raise StudyError(f"{name} has no range", "Give between = [from, to].", "between")
    low, high = ordered(between)
    return Unknown(label=name, key=name, start=low, safest=high, boldest=high, step=high - low)


def _uncertain(problem: Problem) -> frozenset[str]:
    return problem.model.spatial | {item.name for item in problem.inputs}


def _face_angle(problem: Problem, between: tuple[float, float]) -> Unknown:
    study = problem.study
    slope = study.slope
    low, high = between
    if slope is None:
        raise StudyError(
            "only the face angle of a [slope] can be changed",
            "Describe the slope with [slope].",
            "solve_for",
        )
    if low <= 0 or high > 90:
        raise StudyError("it is not a range of face angles", "Keep it in (0, 90].", "between")
    present = slope.angle or math.degrees(math.atan2(1, slope.gradient or 0))
    placed = study.water or study.surcharges or any(support.x for support in study.supports)
    warning = (
        "The face turns about the crest's edge, so the toe moves. Water, surcharges and "
        "supports keep their x: check that they still lie where they should."
    )
    return Unknown(
        label="the face angle",
        key="slope.angle",
        unit="°",
        start=min(max(present, low), high),
        safest=low,
        boldest=high,
        step=_FIRST_ANGLE_STEP,
        warnings=(warning,) if placed else (),
    )


def _yield_coefficient(problem: Problem, between: tuple[float, float]) -> Unknown:
    random = any(item.name == "seismic.kh" for item in problem.inputs)
    low, high = between
    if random:
        low = max(low, _LEAST_MEAN)
    return Unknown(
        label="kh",
        key="seismic.kh.mean" if random else "seismic.kh",
        start=low,
        safest=low,
        boldest=high,
        step=_FIRST_COEFFICIENT_STEP,
    )


def _support_force(problem: Problem, between: tuple[float, float] | None) -> Unknown:
    study = problem.study
    if len(study.supports) != 1:
        fix = "Add a [[supports]] table with its angle and any force."
        if study.supports:
            fix = 'Name one, as in solve_for = "supports.0.force", and give between.'
        raise StudyError(f"the study has {len(study.supports)} supports, not one", fix, "solve_for")
    key, force = "supports.0.force", study.supports[0].force
    if isinstance(force, Random):
        if not hasattr(force.distribution, "mean"):
            fault = "the support's distribution is not given by its mean"
            raise StudyError(fault, "Give the force by its mean and cov.", "solve_for")
        key += ".mean"
    height = problem.model.sections[0].height
    heaviest = max(problem.means[f"{name}.unit_weight"] for name in study.materials)
    scale = height**2 * heaviest or 1
    least = _LEAST_MEAN * scale if isinstance(force, Random) else 0.0
    low, high = between or (least, _LARGEST_FORCE * scale)
    return Unknown(
        label="the support force",
        key=key,
        unit=" kN/m",
        start=low,
        safest=high,
        boldest=low,
        step=_FIRST_FORCE_STEP * scale,
    )
