"""The answers and warnings that several methods give."""

from __future__ import annotations

from collections.abc import Mapping

import attrs

from slipfield import Estimate

FIELD_WARNING = (
    "On a random field the mechanism can shift to weak ground, which a single plane leaves out, "
    "so pf may be several times too low. Use auto or importance_sampling for pf."
)


def not_converged(reason: str, **details: object) -> Estimate:
    """An estimate that holds no probability, and says why."""
    return Estimate(status="not_converged", warnings=(reason,), details=details)


def as_interrupted(estimate: Estimate) -> Estimate:
    """The estimate, marked as that of a run which was stopped."""
    return attrs.evolve(estimate, status="partial")


def unresolved_warning(count: int, total: int) -> tuple[str, ...]:
    """The sentence that reports unresolved realisations, if there are any."""
    if not count:
        return ()
    return (
        f"{count:,} of {total:,} realisations gave no value of g (NaN or an unconverged solve). "
        "They count as failures in pf; the interval's lower end allows for their being safe.",
    )


def too_many_unresolved(share_of_samples: float, share_of_pf: float) -> bool:
    """Whether unknown outcomes are both common and most of pf.

    The shares are a judgement. A few unknowns that make up a small pf still bound it from above,
    but where many do, the figure would measure the solver and not the slope.
    """
    return share_of_samples > 0.1 and share_of_pf > 0.5


def unresolved_estimate(count: int, total: int, details: Mapping[str, object]) -> Estimate:
    """The answer when too many realisations are unresolved."""
    return not_converged(
        f"{count:,} of {total:,} realisations gave no value of g (NaN or an unconverged solve), "
        "too many for a probability to mean anything.",
        **details,
    )
