"""Random fields: correlation models, local average subdivision and Karhunen-Loève."""

from collections.abc import Callable, Mapping

from slipfield import Array, hookimpl
from slipfield_fields import _correlations
from slipfield_fields._generators import KarhunenLoeve, LocalAverageSubdivision

__all__ = ["KarhunenLoeve", "LocalAverageSubdivision"]


@hookimpl
def slipfield_fields() -> Mapping[str, type]:
    """The built-in field generators."""
    return {"las": LocalAverageSubdivision, "kl": KarhunenLoeve}


@hookimpl
def slipfield_correlations() -> Mapping[str, Callable[[Array], Array]]:
    """The built-in correlation models."""
    return {
        "markov": _correlations.markov,
        "separable_markov": _correlations.separable_markov,
        "gaussian": _correlations.gaussian,
    }
