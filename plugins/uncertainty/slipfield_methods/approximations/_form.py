"""The first-order reliability method."""

from __future__ import annotations

from functools import partial
from typing import ClassVar

import attrs
import numpy as np

from slipfield import Estimate, Illustration, Problem, check_options, option
from slipfield_methods._estimates import not_converged
from slipfield_methods._problems import require_smooth
from slipfield_methods.design_points._doubts import (
    nearest_point_warnings,
    obstacle_to_design_point,
    one_sided_details,
    shape_warnings,
)
from slipfield_methods.design_points._figures import illustrate_design_points
from slipfield_methods.design_points._search import USUAL_ITERATIONS
from slipfield_methods.design_points._sensitivities import physical_point, sensitivities
from slipfield_methods.design_points._survey import Survey
from slipfield_methods.observations._checks import joint_event_of, require_joint_gradient
from slipfield_methods.observations._conditioning import conditioned
from slipfield_methods.observations._first_order import (
    first_order_at_limit,
    first_order_evidence,
    look_past_the_wedge,
    with_wedges,
)
from slipfield_methods.observations._joint_event import JointEvent
from slipfield_reliability._additions import with_warnings
from slipfield_reliability._observations import OBSERVATIONS
from slipfield_reliability._probability import probability

# Of a field's mechanisms. A judgement: FORM needs only the nearest, and should stay cheap.
_SKETCHES = 12


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Form:
    """First-order reliability method: β is the distance to the most probable failure."""

    max_iterations: int = attrs.field(
        default=USUAL_ITERATIONS,
        metadata=option("Steps allowed in each search", minimum=1, maximum=10_000),
    )
    look_elsewhere: bool = attrs.field(
        default=True,
        metadata=option("Probe for a nearer design point, and for other ways to fail"),
    )

    depends_on: ClassVar[str] = "inputs"
    draws_samples: ClassVar[bool] = False
    honours: ClassVar[frozenset[str]] = OBSERVATIONS

    def check(self, problem: Problem) -> None:
        """Refuse a problem whose gradient is out of reach."""
        require_smooth(problem)
        require_joint_gradient(problem)

    def run(self, problem: Problem) -> Estimate:
        """Find the design point, and put a plane through it."""
        joint = joint_event_of(problem)
        if joint is not None and joint.creeping:
            survey_of = partial(survey_for, self)
            return first_order_at_limit(joint.without_errors(), survey_of, self.max_iterations)
        if joint is not None:
            of_past = partial(first_order_evidence, max_iterations=self.max_iterations)
            return conditioned(joint, self.run, of_past)
        survey = survey_for(self, problem)
        obstacle = obstacle_to_design_point(survey)
        if obstacle:
            return not_converged(obstacle, **one_sided_details(survey))
        estimate = first_order(survey)
        if isinstance(problem, JointEvent):
            return with_wedges(problem, survey, estimate)
        return with_warnings(estimate, *shape_warnings(survey))

    def illustrate(self, problem: Problem, estimate: Estimate) -> Illustration:
        """The slope at the design point and, for two variables, the limit state."""
        return illustrate_design_points(problem, estimate)


def survey_for(options: Form, problem: Problem) -> Survey:
    """Look for design points as the options ask."""
    survey = Survey.from_origin(problem, options.max_iterations)
    if options.look_elsewhere:
        if survey.on_field:
            survey.sketch_mechanisms(_SKETCHES)
        survey.look_elsewhere()
        look_past_the_wedge(survey)
    return survey


def first_order(survey: Survey) -> Estimate:
    """The estimate from the tangent plane at the nearest design point."""
    nearest, *others = survey.planes
    return Estimate(
        pf=probability(nearest.beta),
        beta=nearest.beta,
        design_point=physical_point(survey.problem, nearest.foot),
        warnings=tuple(nearest_point_warnings(survey)),
        details={
            **sensitivities(survey.problem, nearest.alpha),
            "iterations": survey.points[0].iterations,
            "other_betas": [plane.beta for plane in others],
        },
        arrays={"design_points": np.array([plane.foot for plane in survey.planes])},
    )
