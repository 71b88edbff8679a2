"""Whether an analysis can take its observations, and the event that its method then drives."""

from __future__ import annotations

from slipfield import Problem, Study, StudyError, capability, registry
from slipfield_methods._problems import method_name
from slipfield_methods.design_points._surface import require_gradient
from slipfield_methods.observations._joint_event import JointEvent
from slipfield_reliability._observations import Observation, observations_of

_MOST_STATES = 20  # each adds a solve to every realisation


def check_observations(study: Study) -> None:
    """Refuse an observation that makes no sense, or that the method would pass over."""
    for index, analysis in enumerate(study.analysis):
        observations = observations_of(analysis)
        for observation in observations:
            try:
                _check(observation, observations, analysis.method)
            except StudyError as error:
                raise error.under(f"analysis.{index}.{observation.kind}") from None


def _check(one: Observation, every: list[Observation], method: object) -> None:
    if len(every) > _MOST_STATES:
        raise StudyError(f"{len(every)} states are too many", f"Keep {_MOST_STATES}.")
    failed_too = any(other.kind == "failed" and other.changes == one.changes for other in every)
    if one.kind == "survived" and failed_too:
        problem = f"the state {one.label} is also under failed"
        raise StudyError(problem, "Give the keys in which the two states differed.")
    if one.kind not in capability(method, "honours"):
        offers = registry().offers("method")
        able = [each.name for each in offers if one.kind in _honours(each.value)]
        raise StudyError(
            f"the method {method_name(method)} cannot take account of {one.kind}",
            f"Use one of {', '.join(sorted(able))}.",
        )


def _honours(method_class: object) -> frozenset[str]:
    """What a method's class says that it honours. One that must first be made says nothing."""
    honours = capability(method_class, "honours")
    return honours if isinstance(honours, frozenset) else frozenset()


def joint_event_of(problem: Problem) -> JointEvent | None:
    """Failure together with what the analysis says was seen, if it says any."""
    if isinstance(problem, JointEvent):
        return None
    observations = observations_of(problem.analysis)
    return JointEvent(problem, observations) if observations else None


def joint_or_own(problem: Problem) -> Problem:
    """The problem that a method will drive: the joint event, if anything was seen."""
    joint = joint_event_of(problem)
    return problem if joint is None else joint.as_problem()


def require_joint_gradient(problem: Problem) -> None:
    """Refuse a problem whose gradient is out of reach, now or in a state that was seen."""
    joint = joint_event_of(problem)
    try:
        require_gradient(problem if joint is None else joint.without_errors().as_problem())
    except StudyError:
        if joint is None or not joint.variables or not problem.has_gradient:
            raise
        raise StudyError(
            f"a state under {joint.kinds} has another mesh, so this method has no gradient there",
            "Use auto, subset or monte_carlo, or let each state only fix inputs that are random.",
        ) from None
