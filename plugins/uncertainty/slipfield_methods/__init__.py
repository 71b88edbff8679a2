"""Reliability methods: ways to find the probability of failure."""

from collections.abc import Iterator

from slipfield import AnalysisResult, Problem, Study, hookimpl
from slipfield_methods._deterministic import Deterministic
from slipfield_methods.approximations._form import Form
from slipfield_methods.approximations._fosm import Fosm
from slipfield_methods.approximations._integration import Integration
from slipfield_methods.approximations._response_surface import ResponseSurface
from slipfield_methods.approximations._sorm import Sorm
from slipfield_methods.auto._method import Auto
from slipfield_methods.observations._checks import check_observations
from slipfield_methods.periods._by_time import PF_BY_TIME_KEY, with_pf_by_time
from slipfield_methods.periods._instants import with_check_of_times, with_course_of_events
from slipfield_methods.sampling._importance import ImportanceSampling
from slipfield_methods.sampling._monte_carlo import MonteCarlo
from slipfield_methods.sampling._sobol import Sobol
from slipfield_methods.sampling._subset import Subset
from slipfield_methods.slides._by_depth import PF_BY_DEPTH_KEY, check_pf_by_depth, with_each_depth
from slipfield_methods.slides._on_terrain import with_fs_map, with_pf_map, with_volume_warning
from slipfield_methods.slides._small_slides import with_size_warning
from slipfield_reliability._observations import OBSERVATION_KEYS

__all__ = [
    "Auto",
    "Deterministic",
    "Form",
    "Fosm",
    "ImportanceSampling",
    "Integration",
    "MonteCarlo",
    "ResponseSurface",
    "Sobol",
    "Sorm",
    "Subset",
]


@hookimpl
def slipfield_methods() -> dict[str, type]:
    return {
        "deterministic": Deterministic,
        "auto": Auto,
        "monte_carlo": MonteCarlo,
        "form": Form,
        "sorm": Sorm,
        "fosm": Fosm,
        "response_surface": ResponseSurface,
        "integration": Integration,
        "importance_sampling": ImportanceSampling,
        "subset": Subset,
        "sobol": Sobol,
    }


@hookimpl
def slipfield_tables() -> dict[str, object]:
    return {
        **OBSERVATION_KEYS,
        "analysis.pf_by_depth": PF_BY_DEPTH_KEY,
        "analysis.pf_by_time": PF_BY_TIME_KEY,
    }


@hookimpl
def slipfield_expand_study(study: Study) -> None:
    check_observations(study)
    check_pf_by_depth(study)


@hookimpl
def slipfield_follow_up(problem: Problem, result: AnalysisResult) -> Iterator[AnalysisResult]:
    """Say which instants and which slides pf belongs to."""
    for add in (with_course_of_events, with_check_of_times, with_pf_by_time):
        result = add(problem, result)
        yield result
    result = with_volume_warning(problem, with_size_warning(problem, result))
    yield result
    for add in (with_fs_map, with_pf_map):
        result = add(problem, result)
        yield result
    yield from with_each_depth(problem, result)
