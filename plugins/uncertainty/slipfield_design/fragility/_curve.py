"""A fragility curve through a few levels, and its integral over the level's distribution."""

from __future__ import annotations

import numpy as np

from slipfield import Array, Distribution

# The level's standard normal at the nodes of the integral. They are 0.005 apart, which follows a
# curve that is nearly a step, and reach a probability of 1e-33.
_SCORES = np.linspace(-12, 12, 4801)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_DRAWN_LEVELS, _DRAWN_YEARS = 201, 40


def pf_on_curve(levels: Array, pfs: Array, at: Array) -> Array:
    """pf at any level, with β linear between the rising ``levels`` and beyond their ends.

    Next to a pf of 0 or 1, which has no β, pf itself is linear, and constant beyond the end.
    """
    from scipy.special import ndtr, ndtri

    span = (np.searchsorted(levels, at) - 1).clip(0, len(levels) - 2)
    share = (at - levels[span]) / np.diff(levels)[span]
    scores = ndtri(pfs)
    with np.errstate(invalid="ignore"):
        rise = np.diff(scores)[span]
        linear_in_beta = ndtr(scores[span] + share * rise)
    return np.where(np.isfinite(rise), linear_in_beta, np.interp(at, levels, pfs))


def contributions(distribution: Distribution, levels: Array, pfs: Array, years: float = 1) -> Array:
    """The parts of pf (k + 1,) from below the k levels, between each two, and above them.

    Over several years the same slope meets a new level in each.
    It fails if it cannot bear the worst.
    """
    at = distribution.from_normal(_SCORES)
    pf = pf_on_curve(levels, pfs, at)
    parts = (_WEIGHTS if years == 1 else _weights_of_worst(pf, years)) * pf
    return np.bincount(np.searchsorted(levels, at), parts, len(levels) + 1).astype(float)


def at_least_once(probability: Array | float, years: Array | float) -> Array:
    """The chance that an event of this yearly probability comes in so many independent years."""
    with np.errstate(divide="ignore"):
        return -np.expm1(years * np.log1p(-np.minimum(probability, 1)))


def share_outside(
    distribution: Distribution, levels: Array, pfs: Array, low: float, high: float
) -> float:
    """The share of pf that rests on how the level is distributed outside a range.

    That is all that comes from above it. The chance of being below it is known, so there it is
    what pf would gain if all of that lay at its lower end.
    """
    at = distribution.from_normal(_SCORES)
    pf = pf_on_curve(levels, pfs, at)
    gain = abs(pf_on_curve(levels, pfs, np.maximum(at, low)) - pf)
    return float(_WEIGHTS @ np.where(at > high, pf, gain) / (_WEIGHTS @ pf))


def hazard_to_draw(distribution: Distribution, levels: Array, pfs: Array) -> Array:
    """Rows of a level, the chance that it is exceeded, and that of failure as well (k, 3)."""
    from scipy.special import ndtr

    at = np.linspace(levels[0], levels[-1], _DRAWN_LEVELS)
    scores = distribution.to_normal(at).clip(-37, 37)
    parts = _WEIGHTS * pf_on_curve(levels, pfs, distribution.from_normal(_SCORES))
    above = np.cumsum(parts[::-1])[::-1] - parts / 2
    return np.column_stack([at, ndtr(-scores), np.interp(scores, _SCORES, above)])


def life_to_draw(distribution: Distribution, levels: Array, pfs: Array, life: float) -> Array:
    """Rows of a number of years, pf by then, and the same if they were independent (k, 3)."""
    years = np.geomspace(1, life, _DRAWN_YEARS)
    pf = [min(contributions(distribution, levels, pfs, each).sum(), 1) for each in years]
    return np.column_stack([years, pf, at_least_once(pf[0], years)])


def _weights_of_worst(pf: Array, years: float) -> Array:
    """The chance that each node of the integral is the worst of so many years."""
    worst_first = np.argsort(pf, kind="stable")[::-1]
    reached = at_least_once(np.cumsum(_WEIGHTS[worst_first]), years)
    weights = np.empty_like(_WEIGHTS)
    weights[worst_first] = np.diff(reached, prepend=0)
    return weights


def curve_to_draw(distribution: Distribution, levels: Array, pfs: Array) -> Array:
    """Rows of a level, pf there, its density, and its density given failure (k, 4)."""
    at = np.linspace(levels[0], levels[-1], _DRAWN_LEVELS)
    scores = distribution.to_normal(at).clip(-37, 37)  # finite, even beyond a bounded level's ends
    density = np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi) * np.gradient(scores, at)
    pf = pf_on_curve(levels, pfs, at)
    total = contributions(distribution, levels, pfs).sum()
    return np.column_stack([at, pf, density, density * pf / (total or 1)])
