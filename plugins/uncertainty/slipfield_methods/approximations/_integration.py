"""Direct integration of the probability density over the failure region."""

from __future__ import annotations

import math
from typing import ClassVar

import attrs
import numpy as np

from slipfield import Array, Estimate, Illustration, Problem, StudyError, check_options, option
from slipfield_methods._estimates import not_converged, too_many_unresolved
from slipfield_methods._problems import is_formula, require_randomness
from slipfield_methods.design_points._figures import illustrate_design_points
from slipfield_methods.design_points._sensitivities import physical_point
from slipfield_methods.design_points._survey import Survey, tangents
from slipfield_methods.observations._checks import joint_event_of, joint_or_own
from slipfield_methods.observations._conditioning import conditioned
from slipfield_methods.observations._evidence import Evidence, NoEvidence
from slipfield_methods.observations._joint_event import JointEvent
from slipfield_methods.sampling._subset import evidence_of
from slipfield_reliability._hlrf import length
from slipfield_reliability._observations import OBSERVATIONS
from slipfield_reliability._probability import probability, reliability_index

# In standard deviations. They are judgements, which balance solves against stepping over a narrow
# region of failure. Refinement makes up for the first.
_FIRST_SPACING = 1.5  # between lines
_FINE_SCAN = 0.6  # between stations, once a line has crossed the limit state twice
_ROUGHEST = 0.05  # the relative error beyond which no pf is given
_SMALLEST_PF = 1e-280  # a share of which must still be a float
_CHUNK = 500_000  # points scanned at once
# Arbitrary directions that keep the lines and the lattice off the axes of the variables, along
# which kinks tend to lie.
_ASKEW = np.array([0.53, -0.31, 0.79])
_TURN = np.array([[0.91, 0.41], [-0.41, 0.91]]) / math.hypot(0.91, 0.41)


@attrs.frozen
class _Effort:
    """What g's cost and noise allow."""

    tolerance: float
    evaluations: int
    scan: float
    """The distance between stations on a line."""
    coarsest: float
    """The widest spacing of lines whose result is believed."""
    agreements: int
    """How many halvings in a row must leave pf alone."""


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Integration:
    """Numerical integration over the failure region, for up to three random variables."""

    tolerance: float | None = attrs.field(
        default=None,
        metadata=option(
            "Relative error in pf. If left out: 1e-5 for a formula (1e-4 with three variables), "
            "and with a solver ten times its noise, from 0.001 to 0.03",
            minimum=1e-10,
            maximum=0.2,
        ),
    )
    max_evaluations: int | None = attrs.field(
        default=None,
        metadata=option(
            "Stop refining before the evaluations of g pass this number; if left out, 30 million, "
            "or 20,000 with a solver",
            minimum=100,
            maximum=1e9,
        ),
    )

    depends_on: ClassVar[str] = "inputs"
    draws_samples: ClassVar[bool] = False
    honours: ClassVar[frozenset[str]] = OBSERVATIONS - {"at_limit"}  # too thin for its lines

    def check(self, problem: Problem) -> None:
        """Refuse more than three variables."""
        problem = joint_or_own(problem)
        require_randomness(problem)
        if problem.dimension > 3:
            raise StudyError(
                f"integration takes at most 3 random variables, and this analysis has "
                f"{problem.dimension:,}",
                "Use monte_carlo or subset; or, without a field, form or importance_sampling.",
            )

    def run(self, problem: Problem) -> Estimate:
        """Integrate exactly along parallel lines, and halve their spacing until pf settles."""
        joint = joint_event_of(problem)
        if joint is not None:
            return conditioned(joint, self.run, self._evidence)
        effort = self._effort(problem)
        evaluations_before = problem.evaluations
        survey = Survey.from_origin(problem)
        survey.look_elsewhere()
        lattice = _Lattice(survey, effort)
        pfs = [lattice.refine()]
        if problem.dimension == 1:  # the one line is exact
            return _estimate(survey, lattice, error=0.0)

        error = math.inf
        growth = 2 ** (problem.dimension - 1)  # of the number of lines, at each halving
        while True:
            spent = problem.evaluations - evaluations_before
            problem.progress(spent, None, pfs[-1])
            if len(pfs) > effort.agreements and lattice.spacing <= effort.coarsest:
                latest_changes = np.diff(pfs)[-effort.agreements :]
                error = float(np.abs(latest_changes).max())
            if error <= effort.tolerance * pfs[-1] or spent * growth > effort.evaluations:
                return _estimate(survey, lattice, error)
            pfs.append(lattice.refine())

    def illustrate(self, problem: Problem, estimate: Estimate) -> Illustration:
        """The slope at the design point and, for two variables, the limit state."""
        return illustrate_design_points(problem, estimate)

    def _evidence(self, joint: JointEvent) -> Evidence:
        """The posterior is sampled, and the probability integrated on whichever side is rarer."""
        sampled = evidence_of(joint)
        is_likely = sampled.probability > 0.5
        found = self.run(joint.contradicted() if is_likely else joint.observed())
        if found.pf is None and not (is_likely and found.status == "no_failure"):
            raise NoEvidence(not_converged(f"For the observations: {' '.join(found.warnings)}"))
        integrated = found.pf or 0
        probability = 1 - integrated if is_likely else integrated
        return attrs.evolve(
            sampled,
            probability=probability,
            interval=(probability, probability),
            plausibility=probability,
        )

    def _effort(self, problem: Problem) -> _Effort:
        """A solver gets few lines and stations. A formula gets what takes a few seconds."""
        if not is_formula(problem):
            tolerance = self.tolerance or min(max(10 * problem.noise, 1e-3), 0.03)
            evaluations = self.max_evaluations or 20_000
            return _Effort(tolerance, evaluations, scan=2.5, coarsest=0.75, agreements=1)
        tolerance = self.tolerance or (1e-4 if problem.dimension == 3 else 1e-5)
        evaluations = self.max_evaluations or 30_000_000
        scan, coarsest = {1: (0.002, 1.0), 2: (0.1, 0.02), 3: (0.4, 0.1)}[problem.dimension]
        return _Effort(tolerance, evaluations, scan, coarsest, agreements=2)


class _Lattice:
    """Parallel lines through a square lattice, summed by the trapezoidal rule."""

    def __init__(self, survey: Survey, effort: _Effort) -> None:
        self.surface = survey.surface
        self.effort = effort
        self.direction = _direction(survey)
        self.axes = tangents(self.direction)
        if len(self.axes) == 2:
            self.axes = _TURN @ self.axes
        self.spacing = 2 * _FIRST_SPACING
        self.pf = probability(survey.planes[0].beta) if survey.points else 1e-15
        self.unknown = 0.0
        """The probability that g has no value."""
        # FORM's pf may be too high, so the lines reach far enough for a smaller one.
        self.reach = self._radius(self.pf * (1e-6 if is_formula(survey.problem) else 0.1))
        self._start_afresh(effort.scan)

    def _start_afresh(self, scan: float) -> None:
        """Forget the lines, and put stations about this far apart."""
        count = math.ceil(2 * self.reach / scan) + 1
        self.stations = np.linspace(-self.reach, self.reach, count)
        self._offsets = np.empty((0, len(self.axes)))
        self._lines = np.empty((3, 0))  # as line_probabilities gives them
        self._covered = -1.0  # the radius within which the last lattice was complete

    def refine(self) -> float:
        """Halve the spacing, add the new lines, and return pf."""
        # It loads much of SciPy, which would slow the start of every other run.
        from slipfield_methods.approximations._line_integrals import line_probabilities

        self.spacing /= 2
        radius = min(self._radius(self.pf), self.reach) if self.pf else self.reach
        kept = np.linalg.norm(self._offsets, axis=1) <= radius
        new_offsets = self._new_offsets(radius)
        lines_at_once = max(_CHUNK // len(self.stations), 1)
        cuts = range(lines_at_once, len(new_offsets), lines_at_once)
        precision = self.effort.tolerance / 10
        new_lines = [
            line_probabilities(self.surface, origins, self.direction, self.stations, precision)
            for origins in np.split(new_offsets @ self.axes, cuts)
        ]
        self._offsets = np.vstack([self._offsets[kept], new_offsets])
        self._lines = np.hstack([self._lines[:, kept], *new_lines])
        densities = np.exp(-np.square(self._offsets).sum(axis=1) / 2)
        self.pf, self.unknown = np.average(self._lines[:2], axis=1, weights=densities).tolist()

        crossed_twice = self._lines[2].any()
        if crossed_twice and np.diff(self.stations).max() > _FINE_SCAN:
            # Failure ends again along a line, so on its neighbours it may lie between stations.
            self._start_afresh(0.99 * _FINE_SCAN)
            self.spacing *= 2
            return self.refine()
        return self.pf

    def _radius(self, pf: float) -> float:
        """The radius outside which all the probability is negligible beside pf."""
        from scipy.special import chdtri

        negligible = 0.1 * self.effort.tolerance * max(pf, _SMALLEST_PF)
        return math.sqrt(chdtri(max(len(self.axes), 1), negligible))

    def _new_offsets(self, radius: float) -> Array:
        """The lattice's points (n, k - 1) within the radius, less those already summed."""
        if not len(self.axes):
            return np.zeros((1, 0))
        half = int(radius / self.spacing)
        square = np.indices((2 * half + 1,) * len(self.axes)) - half
        indices = square.reshape(len(self.axes), -1).T
        distance = np.linalg.norm(indices * self.spacing, axis=1)
        summed = (indices % 2 == 0).all(axis=1) & (distance <= self._covered)
        self._covered = radius
        return indices[(distance <= radius) & ~summed] * self.spacing


def _direction(survey: Survey) -> Array:
    """A direction that cuts across the limit state at each design point that matters."""
    direction = 0.15 * _ASKEW[: survey.surface.dimension]
    planes = survey.planes
    for plane in planes:
        weight = math.exp((planes[0].beta ** 2 - plane.beta**2) / 8)
        # A line runs both ways, so each normal is turned to agree with the others.
        direction = direction + math.copysign(weight, direction @ plane.alpha) * plane.alpha
    return direction / length(direction)


def _estimate(survey: Survey, lattice: _Lattice, error: float) -> Estimate:
    from scipy.special import chdtrc

    pf = min(lattice.pf, 1.0)
    tolerance = lattice.effort.tolerance
    if too_many_unresolved(lattice.unknown, lattice.unknown / (pf or 1)):
        return not_converged(
            f"g has no value (NaN or an unconverged solve) with a probability of about "
            f"{lattice.unknown:.2g}, too much for pf to mean anything."
        )
    out_of_reach = survey.points and survey.planes[0].beta > lattice.reach
    if pf <= 0 and (out_of_reach or not survey.surface.failures):
        outside = float(chdtrc(survey.surface.dimension, lattice.reach**2))
        warning = f"No failure was found within {lattice.reach:.1f} standard deviations."
        return Estimate(status="no_failure", pf_interval=(0.0, outside), warnings=(warning,))
    if pf <= 0 or error > max(tolerance, _ROUGHEST) * pf:
        return not_converged("The integral had not settled. Raise max_evaluations, or use subset.")
    warnings = []
    if error > tolerance * pf:
        warnings.append(
            f"The integral settled only to about {error / pf:.1g} of pf, not {tolerance:g}. "
            "Raise max_evaluations for more."
        )
    if lattice.unknown > tolerance * pf:
        warnings.append(
            f"g has no value (NaN or an unconverged solve) with a probability of about "
            f"{lattice.unknown:.2g}. That counts as failure in pf."
        )
    points = np.array([plane.foot for plane in survey.planes])
    return Estimate(
        pf=pf,
        beta=reliability_index(pf),
        design_point=physical_point(survey.problem, points[0]) if len(points) else None,
        warnings=tuple(warnings),
        details={"error": error, "unresolved_probability": lattice.unknown},
        arrays={"design_points": points} if len(points) else {},
    )
