"""FORM given the past: the event lies between planes, and close to those of ``at_limit``."""

from __future__ import annotations

import math
from collections.abc import Callable

import attrs
import numpy as np

from slipfield import Array, Estimate, Problem
from slipfield_methods._estimates import FIELD_WARNING, not_converged
from slipfield_methods._problems import has_field
from slipfield_methods._sampled_inputs import SingleVariables
from slipfield_methods.design_points._doubts import (
    obstacle_to_design_point,
    one_sided_details,
    unresolved_point_warnings,
)
from slipfield_methods.design_points._sensitivities import physical_point
from slipfield_methods.design_points._survey import Survey
from slipfield_methods.observations._evidence import (
    Evidence,
    NoEvidence,
    impossible,
    plausibility,
    with_evidence,
)
from slipfield_methods.observations._joint_event import JointEvent
from slipfield_methods.observations._linearised import (
    Linearised,
    linearised_at,
    settle,
    solved_planes,
)
from slipfield_methods.observations._wedges import probability_of, sample_of
from slipfield_reliability._probability import reliability_index

_FARTHEST_PROBE = 8.0  # the β of a probability of 1e-15
_RIVAL_SHARE = 0.05  # of the likeliest explanation's probability. Less would not change a decision.
_NOT_SETTLED = "The search for the design point did not converge. Use auto or subset."
_NO_ROOM = "The planes at the design point leave no room to fail after what was seen. Use subset."


def _wedge_probability(joint: JointEvent, u: Array) -> float:
    """The probability of the joint event, with every limit state linearised at u (k,)."""
    states = {state: solved_planes(joint, state) for state in (joint.future, *joint.pasts)}
    return probability_of(linearised_at(u[None], states)[0])


def look_past_the_wedge(survey: Survey) -> None:
    """The past may leave only a sliver at the nearest point, and a farther way to fail may then
    be the likelier. So probe as far out as a plane with the sliver's probability would lie."""
    joint = survey.problem
    if not (isinstance(joint, JointEvent) and joint.pasts):
        return
    if survey.points and survey.g_at_origin >= 0:
        beta = reliability_index(_wedge_probability(joint, survey.planes[0].u))
        survey.look_further(_FARTHEST_PROBE if beta is None else min(beta, _FARTHEST_PROBE))


def likeliest_pasts(
    joint: JointEvent, tolerance: float, most_steps: int
) -> tuple[list[Linearised], list[Linearised]]:
    """The models of the past at its likeliest points, as :func:`settle` gives them.

    The searches start from every way in which the slope could have failed or crept.
    """
    starts: list[Array] = [np.zeros(joint.variables)]
    for past in joint.pasts:
        if past.kind != "survived":
            survey = Survey.from_origin(joint.failure_in(past), most_steps)
            survey.look_elsewhere()
            starts = [end.plane.foot for end in survey.boundary_points] + starts
    states = {past: solved_planes(joint, past) for past in joint.pasts}
    return settle(starts, states, tolerance, most_steps)


def model_plausibility(joint: JointEvent, model: Linearised, probability: float) -> float:
    """The plausibility of the observations, with each g's scatter from a model of the past."""
    pairs = zip(joint.creeping, model.creeping, strict=True)
    sharpnesses = [plane.slope / past.observation.std for past, plane in pairs]
    return plausibility(probability, sharpnesses)


def first_order_evidence(joint: JointEvent, max_iterations: int) -> Evidence:
    """The evidence from the planes of the past."""
    if joint.only_survived:
        return _evidence_of(joint, _survival(joint, max_iterations))
    return _evidence_of(joint, _likeliest_past(joint, max_iterations))


def _survival(joint: JointEvent, max_iterations: int) -> Linearised | None:
    """The model with a plane at each state's own design point."""
    planes = {}
    for past in joint.pasts:
        survey = Survey.from_origin(joint.failure_in(past), max_iterations)
        survey.look_elsewhere()
        obstacle = obstacle_to_design_point(survey)
        if not obstacle:
            planes[past] = survey.planes[0]
        elif survey.surface.failures or survey.surface.unresolved:
            raise NoEvidence(not_converged(f"For a state under survived: {obstacle}"))
    return Linearised.of(planes, joint.variables)


def _likeliest_past(joint: JointEvent, max_iterations: int) -> Linearised:
    settled, _ = likeliest_pasts(joint, _tolerance(joint), max_iterations)
    if not settled:
        how = "the search found no values that agree with it, though subset might"
        raise NoEvidence(impossible(joint, how))
    rivals = sum(probability_of(model) for model in settled[1:])
    if rivals > _RIVAL_SHARE * probability_of(settled[0]):
        raise NoEvidence(
            not_converged(
                f"There is more than one way to explain the states under {joint.kinds}, and form "
                "can follow only one. Use auto or importance_sampling."
            )
        )
    return settled[0]


def _tolerance(joint: JointEvent) -> float:
    """How near, in standard deviations, a search must come. β errs by much less."""
    return min(max(3 * math.sqrt(joint.noise), 1e-3), 0.15)


def _evidence_of(joint: JointEvent, model: Linearised | None) -> Evidence:
    probability = probability_of(model)
    if model is None or not probability:
        raise NoEvidence(impossible(joint, "the planes of its states leave no room for it"))
    variables = SingleVariables(joint.as_problem())
    normals, weights = sample_of(model, variables.columns)
    return Evidence(
        probability=probability,
        interval=(probability, probability),
        plausibility=model_plausibility(joint, model, probability),
        inputs=variables.arrays(normals),
        weights=weights,
    )


def with_wedges(joint: JointEvent, survey: Survey, estimate: Estimate) -> Estimate:
    """FORM's estimate for the joint event, with a wedge at each design point for its one plane."""
    planes = survey.planes if survey.g_at_origin >= 0 else survey.planes[:1]
    pf = math.fsum(_wedge_probability(joint, plane.u) for plane in planes)
    if not pf:
        return not_converged(_NO_ROOM, always="safe")
    return attrs.evolve(estimate, pf=min(pf, 1.0), warnings=_cautions(joint, survey))


def first_order_at_limit(
    joint: JointEvent, survey_of: Callable[[Problem], Survey], max_iterations: int
) -> Estimate:
    """FORM's estimate where a state is under ``at_limit``.

    The design points are first sought with those states as planes. Each search then carries on
    with the states linearised afresh, since the point of failure may lie far from the likeliest.
    """
    try:
        past = _likeliest_past(joint, max_iterations)
        evidence = _evidence_of(joint, past)
    except NoEvidence as lack:
        return lack.estimate
    survey = survey_of(joint.updated(past.update).as_problem())
    states = {state: solved_planes(joint, state) for state in (joint.future, *joint.pasts)}
    starts = [past.update.at(plane.foot) for plane in survey.planes]
    if survey.g_at_origin >= 0:
        starts.append(past.centre)  # which follows a curved past where its plane does not
        models, unsettled = settle(starts, states, _tolerance(joint), max_iterations)
    else:  # the event's own likeliest point is then not on the limit state
        nearest = starts[0] if starts else past.centre
        models = list(filter(None, linearised_at(nearest[None], states)))
        unsettled = []
    pf = min(math.fsum(map(probability_of, models)) / evidence.probability, 1.0)
    if not pf or any(each.squared_distance < models[0].squared_distance - 1 for each in unsettled):
        reason = obstacle_to_design_point(survey) or _NOT_SETTLED
        return with_evidence(joint, not_converged(reason, **one_sided_details(survey)), evidence)

    points = np.array([model.centre[: joint.now.dimension] for model in models])
    estimate = Estimate(
        pf=pf,
        beta=reliability_index(pf),
        design_point=physical_point(joint.now, points[0]),
        warnings=_cautions(joint, survey),
        arrays={"design_points": points},
    )
    return with_evidence(joint, estimate, evidence)


def _cautions(joint: JointEvent, survey: Survey) -> tuple[str, ...]:
    caution = (
        f"With {joint.kinds}, pf is what lies between nearly parallel planes, and a little "
        "curvature can change it several times over. Check it with importance_sampling."
    )
    on_field = [FIELD_WARNING] if has_field(joint.now) else []
    return (caution, *unresolved_point_warnings(survey), *on_field)
