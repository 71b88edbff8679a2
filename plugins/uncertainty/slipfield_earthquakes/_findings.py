"""What follows an analysis that read ky or a displacement: the figures at mean values."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from slipfield import (
    AnalysisResult,
    Array,
    Json,
    Problem,
    Status,
    capability,
    installed,
    report_stage,
)
from slipfield._problems.evaluator import Evaluator
from slipfield._problems.snapshots import take_snapshot
from slipfield_earthquakes._exceedance import NoCurve, exceedance
from slipfield_earthquakes._limit_state import MEASURES, OF_MODELS, Displacement
from slipfield_earthquakes._shaking import MOST_KY, Earthquake, Predicted, Recorded
from slipfield_earthquakes.slope._choice import OnYield, at_means, mean_coefficient, reads_yield
from slipfield_reliability._observations import observations_of

_SIZES = ("pga", "spectral_acceleration", "arias_intensity")
_SAME_EARTHQUAKE = (
    "{label} says nothing of the shaking, so it is taken to have been seen in this same "
    "earthquake. If there was none, pf is wrong: set the limit state's {key} to 0 in it."
)
_NOT_CORRECTED = (
    "ky, the displacement and its curve of exceedance are those of this mesh, and are not "
    "corrected. The FS in the check of the mesh is that under the ky which the limit requires."
)
_FAILS_STATICALLY = (
    "At mean values the slope fails without an earthquake, so its displacement has no bound."
)


def with_findings(problem: Problem, result: AnalysisResult) -> Iterator[AnalysisResult]:
    """The result, ever fuller: with ky, the displacement and its exceedance."""
    state = problem.analysis.limit_state
    if isinstance(state, Displacement):
        yield from _of_displacement(problem, state, result)
    elif problem.solver is not None and reads_yield(problem.analysis, problem.study):
        yield _with_summary(_with_yield(problem, result), has_random_limit=False)


def _of_displacement(
    problem: Problem, state: Displacement, result: AnalysisResult
) -> Iterator[AnalysisResult]:
    """The figures at mean values first, so that they outlast an interruption of the curve."""
    if problem.solver is None:  # the study gives ky as a variable
        result = _adding(result, {"ky": max(problem.means["ky"], 0.0)})
    else:
        result = _with_yield(problem, result)
    result = _with_displacement(problem, state, result)
    has_random_limit = any(item.name == state.limit for item in problem.inputs)
    result = _with_summary(result, has_random_limit)
    yield result
    yield _with_curve(problem, state, result)


def _with_summary(result: AnalysisResult, has_random_limit: bool) -> AnalysisResult:
    """The result with a sentence on ky and the displacement, before the method's own."""
    ky, displacement = result.details["ky"], result.details.get("displacement")
    if not ky:
        return result
    sentences = []
    limit = result.details.get("displacement_limit")
    if limit and result.pf is not None:
        on_average = " on average" if has_random_limit else ""
        sentences.append(f"Failure is sliding more than {limit:.3g} m{on_average}.")
    moves = ""
    if displacement is not None and not result.details.get("hazard_curve"):
        moves = f", and the median displacement is {displacement:.2g} m"
    sentences.append(f"At mean values ky is {ky:.3f}{moves}.")
    if result.details.get("summary"):
        sentences.append(result.details["summary"])
    return _adding(result, {"summary": " ".join(sentences)})


def _adding(
    result: AnalysisResult,
    details: Mapping[str, Json],
    *warnings: str,
    **arrays: Array,
) -> AnalysisResult:
    """The result with more details, with those of these warnings that are new, and with arrays."""
    return attrs.evolve(
        result,
        details={**result.details, **details},
        warnings=tuple(dict.fromkeys([*result.warnings, *warnings])),
        arrays={**result.arrays, **arrays},
    )


def _evaluator(problem: Problem, reading: OnYield, *, with_field: bool = False) -> Evaluator:
    """The same slope, prepared to give ky."""
    field = problem.analysis.field if with_field else None
    return Evaluator(problem._evaluator.plan.judged_by(reading, field))


def _with_yield(problem: Problem, result: AnalysisResult) -> AnalysisResult:
    """The result with ky at mean values, and the slide that it belongs to."""
    report_stage("finding ky at mean values")
    at_yield = _evaluator(problem, OnYield())
    response = at_yield.at_means
    assert response is not None
    if response.status[0] != Status.OK:
        return _adding(result, {"ky": None}, "At mean values the solver found no ky.")
    ky = float(response.outputs["ky"][0])
    warnings = [f"At yield: {text}" for text, rows in response.flags.items() if np.any(rows)]
    if ky <= 0:
        warnings.append(_FAILS_STATICALLY)
    if ky >= MOST_KY:
        warnings.append(f"The slope stands under kh = {MOST_KY:g}, which is given as its ky.")
    result = _adding(result, {"ky": max(ky, 0.0)}, *warnings)
    if not (capability(at_yield.solver, "mechanism") and problem.model.sections):
        return result
    no_normals = np.zeros((1, at_yield.inputs.dimension))
    title = "Mean values, at yield"
    snapshot = take_snapshot(at_yield, title, at_yield.mean_batch(), no_normals, False)
    return attrs.evolve(result, snapshots=(*result.snapshots, snapshot))


def _with_displacement(
    problem: Problem, state: Displacement, result: AnalysisResult
) -> AnalysisResult:
    """The result with the median displacement at mean values, and what it was found from."""
    earthquake = state.earthquake(at_means(state, problem.study), 1)
    ky, shaking = result.details["ky"], state.shaking
    details = {
        "displacement": shaking.median(ky, earthquake) if ky else None,
        "displacement_limit": earthquake["limit"].item(),
        "earthquake": {key: earthquake[key].item() for key in OF_MODELS if key in earthquake},
        "displacement_model": state.model,
        "required_ky": mean_coefficient(state, problem.study),
    }
    if _is_from_hazard_curve(problem, state):
        details["hazard_curve"] = True
    result = _adding(result, details, *_doubts(problem, state))
    if isinstance(shaking, Recorded):
        return _with_records(result, shaking, earthquake)
    assert isinstance(shaking, Predicted)
    return _with_model(result, state, shaking, earthquake)


def _is_from_hazard_curve(problem: Problem, state: Displacement) -> bool:
    """Whether the shaking is a year's greatest, whose mean is too slight to be worth reporting."""
    of_shaking = {state.measures.get(key) for key in (*_SIZES, "pgv", "scale")}
    distributions = [item.distribution for item in problem.inputs if item.name in of_shaking]
    hazard_curve = installed("distribution")["table"]
    return any(isinstance(each, hazard_curve) for each in distributions)


def _doubts(problem: Problem, state: Displacement) -> Iterator[str]:
    """Where an observation, or the correction for the mesh, may not be what the user meant."""
    key = next((key for key in _SIZES if key in state.measures), "scale")
    of_shaking = {*MEASURES, *state.variables, "records", "limit_state"}
    for seen in observations_of(problem.analysis):
        words = {word for changed in seen.changes for word in changed.split(".")}
        if words.isdisjoint(of_shaking):
            yield _SAME_EARTHQUAKE.format(label=seen.label, key=key)
    if capability(problem.solver, "finer"):
        yield _NOT_CORRECTED


def _with_records(
    result: AnalysisResult, shaking: Recorded, earthquake: Earthquake
) -> AnalysisResult:
    """With each record's displacements, and the history of the one that moves the slope most."""
    from slipfield_earthquakes.records._block import history

    records, ky = shaking.records, result.details["ky"]
    result = _adding(result, {}, *(f"{r.name}: {note}" for r in records for note in r.notes))
    if not ky:
        return result
    scales = [scale.item() for scale in shaking.scales(earthquake)]
    displacements = shaking.displacements(ky, earthquake)
    rows = []
    for record, scale, (normal, inverse) in zip(records, scales, displacements, strict=True):
        motion = {"name": record.name, "scale": scale, "pga": scale * record.peak}
        rows.append(motion | {"normal": normal, "inverse": inverse})

    worst = int(displacements.max(axis=1).argmax())
    times, accelerations = records[worst].times, scales[worst] * records[worst].accelerations
    histories = [history(times, polarity * accelerations, ky) for polarity in (1, -1)]
    sliding = np.column_stack([times, accelerations, *histories])
    details = {"records": rows, "record_drawn": records[worst].name}
    return _adding(result, details, sliding=sliding)


def _with_model(
    result: AnalysisResult, state: Displacement, shaking: Predicted, earthquake: Earthquake
) -> AnalysisResult:
    """With the model's scatter, and a warning of each mean value that lies outside its data."""
    model, ky = shaking.model, result.details["ky"]
    warnings = list(capability(model, "warnings"))
    values = {key: earthquake[key].item() for key in model.needs} | ({"ky": ky} if ky else {})
    for key, value in values.items():
        low, high = model.ranges.get(key, (0, np.inf))
        if not low <= value <= high:
            warnings.append(
                f"{key} = {value:.3g} is outside the range of {state.model}, which is {low:g} to "
                f"{high:g}, so the displacement is extrapolated."
            )
    if not ky:
        return _adding(result, {}, *warnings)
    _, sigma, p_zero = model.predict(np.array([ky]), earthquake)
    details = {"sigma_ln": np.asarray(sigma).item(), "p_zero": np.asarray(p_zero).item()}
    return _adding(result, details, *warnings)


def _with_curve(problem: Problem, state: Displacement, result: AnalysisResult) -> AnalysisResult:
    """With the probability of exceeding each displacement, if pf is that of the slope as given."""
    has_own_subject = capability(problem.analysis.method, "subject")
    if result.pf is None or result.details.get("changes") or has_own_subject:
        return result
    report_stage("finding the probability of other displacements")
    try:
        if observations_of(problem.analysis):
            raise NoCurve("pf is conditioned on observations. Sweep the limit")
        if "length" in result.details:  # as with the length effect
            raise NoCurve("pf is of a longer slope than was solved. Sweep the limit")
        curve = exceedance(problem, result, lambda u: _yield_of(problem, state, u))
    except NoCurve as why:
        return _adding(result, {}, f"There is no curve of exceedance, because {why} for one.")
    rows = [{"displacement": d, "pf": pf, "pf_interval": [low, high]} for d, pf, low, high in curve]
    return _adding(result, {"exceedance": rows})


def _yield_of(problem: Problem, state: Displacement, u: Array) -> Array:
    """The ky (n,) of the problem's own realisations (n, k)."""
    if problem.solver is None:
        return problem.batch(u).scalar("ky")
    reading = OnYield(state.variables, mean_coefficient(state, problem.study))
    evaluator = _evaluator(problem, reading, with_field=True)
    if not np.array_equal(evaluator.cells.centres, problem.solver.cells.centres):
        raise NoCurve("ky would be found on another mesh. Sweep the limit")
    batches = [evaluator.evaluate(u[span]) for span in evaluator.spans(len(u))]
    return np.concatenate([outcome.evaluation.g for outcome in batches])
