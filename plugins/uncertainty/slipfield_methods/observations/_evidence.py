"""How likely the observations were, and what they show of the inputs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from slipfield import Array, Estimate, Problem, capability
from slipfield_methods._estimates import not_converged
from slipfield_methods._problems import is_formula
from slipfield_methods.observations._joint_event import JointEvent
from slipfield_methods.observations._posterior import posterior_of
from slipfield_reliability._additions import with_warnings
from slipfield_reliability._streams import Stream

IMPOSSIBLE = 1e-9
"""A plausibility under which the inputs' far tails would decide pf, and nobody knows those."""
_SURPRISING = 0.05  # the usual level at which data are said to contradict a model
# Tables of the ground's history and of its structures, which are the same then as now.
_LASTING = ("stages", "consolidation", "beams", "joints")
_PLAIN_ROWS = 32  # which give the scatter of g to an eighth


@attrs.frozen(kw_only=True, eq=False)
class Evidence:
    """What the observations come to, whatever happens now."""

    probability: float
    """That of all the states, times exp(-h² / 2σ²) for each under ``at_limit``."""
    interval: tuple[float, float]
    plausibility: float
    """The same, as a share of what it would be if each ``at_limit`` were just as expected."""
    inputs: Mapping[str, Array]
    """Realisations (n,) of the single variables, as arrays to store."""
    weights: Array
    """Their weights (n,) in the posterior."""


class NoEvidence(Exception):
    """The observations have no probability to divide by, for the reason in ``estimate``."""

    def __init__(self, estimate: Estimate) -> None:
        self.estimate = estimate


def plausibility(probability: float, sharpnesses: Sequence[float]) -> float:
    """A probability of the observations, without what it owes only to their precision.

    Each sharpness is the scatter of an ``at_limit`` state's g over that of its error. If that g is
    normal, and zero lies β standard deviations from its mean, the result is exp(-β² / 2).
    """
    return min(probability * math.prod(math.hypot(1, each) for each in sharpnesses), 1.0)


def sampled_sharpnesses(joint: JointEvent) -> list[float]:
    """For :func:`plausibility`, with the scatter of each g from a few plain realisations."""
    sharpnesses = []
    for past in joint.creeping:
        g = past.evaluate(joint.normals(0, _PLAIN_ROWS, Stream.SCATTER_OF_THE_PAST)).g
        g = g[np.isfinite(g)]
        sharpnesses.append(float(g.std()) / past.observation.std if len(g) else 0.0)
    return sharpnesses


def impossible(joint: JointEvent, how: str) -> Estimate:
    """The answer when the past is all but impossible. ``how`` says what shows that."""
    outcomes = {"survived": "stood", "failed": "failed", "at_limit": "been at its limit"}
    clauses = []
    for past in joint.pasts:
        at_medians = past.evaluate(np.zeros((1, joint.dimension)))
        name, value = ("g", at_medians.g) if at_medians.fs is None else ("FS", at_medians.fs)
        label = past.observation.label
        clauses.append(f"{outcomes[past.kind]} in {label}, where {name} is {value[0]:.3g}")
    return not_converged(
        f"The inputs make what was observed nearly impossible, so there is no pf: {how}. The "
        f"slope is said to have {', and '.join(clauses)} at the median values. Check the "
        "observation, the water and the strengths, or widen the distributions."
    )


def with_evidence(joint: JointEvent, estimate: Estimate, evidence: Evidence) -> Estimate:
    """A conditional estimate, with the posterior and what should be known of its condition."""
    if evidence.plausibility < IMPOSSIBLE:
        return impossible(joint, f"its plausibility is {evidence.plausibility:.1g}")
    posterior = posterior_of(joint, evidence.inputs, evidence.weights)
    details = {**estimate.details, **posterior.details, "plausibility": evidence.plausibility}
    if joint.creeping:
        sentence = f"whose plausibility is {evidence.plausibility:.2g}"
    else:
        sentence = f"whose own probability is {evidence.probability:.3g}"
    if joint.only_survived:
        details["survival_probability"] = evidence.probability
    sentence = f"pf is conditional on {joint.kinds}, {sentence}."
    sentences = (posterior.sentence, sentence, estimate.details.get("summary"))
    details["summary"] = " ".join(filter(None, sentences))
    warnings = _surprise_warning(joint, evidence) + _transience_warnings(joint)
    warnings += _inheritance_warnings(joint)
    arrays = {**estimate.arrays, **posterior.arrays}
    return attrs.evolve(with_warnings(estimate, *warnings), details=details, arrays=arrays)


def _surprise_warning(joint: JointEvent, evidence: Evidence) -> list[str]:
    if evidence.plausibility >= _SURPRISING:
        return []
    measure = "plausibility" if joint.creeping else "chance"
    return [
        f"The inputs make what was observed unlikely: they give it a {measure} of only "
        f"{evidence.plausibility:.2g}. Check them, and the states under {joint.kinds}, before "
        "relying on this pf."
    ]


def _transience_warnings(joint: JointEvent) -> list[str]:
    """Warn where the past shares an input that would have had another value then."""
    warnings = []
    for kind, states in joint.pasts_by_kind.items():
        shared = dict.fromkeys(name for past in states for name in past.shared)
        transient = [name for name in shared if _may_vary_with_time(joint.now, name)]
        harm = "is too low" if kind == "survived" else "may be too low"
        if transient:
            warnings.append(
                f"{kind} takes {', '.join(transient)} to be as unfavourable in the past as in the "
                f"future. If it varies with time, pf {harm}: give its past value under {kind}."
            )
    return warnings


def _inheritance_warnings(joint: JointEvent) -> list[str]:
    """Warn where the past has a load or a remedy that may be meant only for the future.

    With an earthquake in the analysis's ``set``, a landslide would be taken to have crept through
    it, and so to be far stronger than it is.
    """
    warnings = []
    for kind, states in joint.pasts_by_kind.items():
        keys = dict.fromkeys(key for past in states for key in past.inherited)
        if keys:
            warnings.append(
                f"{kind} takes the change to {', '.join(keys)} to have held in the past too. If it "
                f"did not, pf is wrong: make it a case, or give its past value under {kind}."
            )
    return warnings


def _may_vary_with_time(problem: Problem, name: str) -> bool:
    """Whether an input is a load, a water level or an earthquake, and not of the soil or bars."""
    if name in capability(problem.analysis.limit_state, "of_one_event"):
        return True
    if is_formula(problem) or name not in problem.model.means:
        return False
    declared = problem.declared[name]
    of_a_bar = any(bar.name == declared.part for bar in problem.model.bars)
    is_lasting = declared.key.partition(".")[0] in _LASTING
    return declared.material is None and not of_a_bar and not is_lasting
