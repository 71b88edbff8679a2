"""Random fields: correlation models, two generators, and conditioning on measurements."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated

from slipfield import Array, Cells, Correlation, FieldMap, Input, Model, Study, hookimpl, option
from slipfield_fields import _correlations
from slipfield_fields._generators import KarhunenLoeve, LocalAverageSubdivision
from slipfield_fields.conditioning import _measurements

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


@hookimpl
def slipfield_tables() -> Mapping[str, object]:
    """The keys that give a random property its measurements."""
    values = option("Measured values, on which its field is conditioned: x, y[, z], value")
    error = option(
        "The standard deviation of a measurement's error: of ln(value) for a lognormal input, and "
        "otherwise in the input's own unit",
        minimum=0,
    )
    return {
        "random.measurements": Annotated[Path | _measurements.Measurements, values],
        "random.measurement_std": Annotated[float, error],
    }


@hookimpl
def slipfield_check_model(study: Study, model: Model, inputs: Mapping[str, Input]) -> list[str]:
    """Refuse measurements that cannot be used, and warn of those not used as they stand."""
    return list(_measurements.check_measurements(study, model, inputs))


@hookimpl
def slipfield_adapt_field(
    field: FieldMap, input: Input, cells: Cells, correlation: Correlation, study: Study
) -> FieldMap | None:
    """The field of an input that has measurements, conditioned on them."""
    if not _measurements.is_measured(input):
        return None
    from slipfield_fields.conditioning._conditioned import condition

    return condition(field, input, cells, correlation, study)
