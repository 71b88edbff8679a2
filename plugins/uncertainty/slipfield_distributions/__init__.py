"""Probability distributions, each as a rising map from a standard normal."""

from collections.abc import Iterator, Mapping

from slipfield import AnalysisResult, Problem, capability, hookimpl
from slipfield_distributions._beta import Beta
from slipfield_distributions._bounded import Bounded
from slipfield_distributions._linear import Triangular, Uniform
from slipfield_distributions._table import Table
from slipfield_distributions._truncated import TruncatedLognormal, TruncatedNormal
from slipfield_distributions._unbounded import Exponential, Gumbel, Lognormal, Normal
from slipfield_distributions._weibull import Weibull
from slipfield_reliability._additions import with_warnings

__all__ = [
    "Beta",
    "Bounded",
    "Exponential",
    "Gumbel",
    "Lognormal",
    "Normal",
    "Table",
    "Triangular",
    "TruncatedLognormal",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
]


@hookimpl
def slipfield_distributions() -> Mapping[str, type]:
    """The built-in distributions."""
    return {
        "normal": Normal,
        "lognormal": Lognormal,
        "gumbel": Gumbel,
        "truncated_normal": TruncatedNormal,
        "truncated_lognormal": TruncatedLognormal,
        "beta": Beta,
        "bounded": Bounded,
        "uniform": Uniform,
        "triangular": Triangular,
        "exponential": Exponential,
        "weibull": Weibull,
        "table": Table,
    }


@hookimpl
def slipfield_follow_up(problem: Problem, result: AnalysisResult) -> Iterator[AnalysisResult]:
    """Warn if the likeliest failure lies where a table's probabilities are only extended."""
    point = result.design_point or {}
    for item in problem.inputs:
        tabulated = capability(item.distribution, "tabulated")
        if tabulated and item.name in point and point[item.name] > tabulated()[1]:
            warning = (
                f"Failure is likeliest with {item.name} = {point[item.name]:.4g}, beyond its "
                "table, where the probabilities are extended. Add points there."
            )
            result = with_warnings(result, warning)
            yield result
