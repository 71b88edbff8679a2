"""The probability of exceeding each displacement, from the ky of a few realisations.

P(D > d) is the mean over the soil of P(D > d | ky), and that is a cheap integral over the
earthquake. The soil is sampled twice. One set is spread evenly along the direction in which ky
falls, far into the weak tail that governs the large displacements. The other is the failures that
the method kept, which show any other way of being weak. The density of each set is known, so the
two can be weighted together without bias.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import numpy as np

from slipfield import AnalysisResult, Array, Mask, Problem
from slipfield._studies.correlations import lower_factor
from slipfield_earthquakes._limit_state import Displacement
from slipfield_earthquakes._shaking import Earthquake
from slipfield_reliability._intervals import Z95
from slipfield_reliability._streams import Stream

# Realisations in each set: a fifth of the run's own evaluations, within these bounds.
_FEWEST, _MOST, _SHARE = 32, 128, 0.2
_STRONGEST, _WEAKEST = -3.0, 5.5  # standard deviations along that direction
_TIMES_THE_LIMIT = 10.0 ** (np.arange(-12, 7) / 6)  # the displacements of the curve
_REACH = 6.0  # standard deviations. A hazard curve may matter at 1e-6 a year
_NODES = {0: 1, 1: 481, 2: 41, 3: 17}  # along each of so many random measures; otherwise 9
_AGREEMENT = 2.0  # the most by which the curve's interval may miss pf's, as a factor


class NoCurve(Exception):
    """The curve cannot be had. The message says why, as the end of a sentence."""


def exceedance(
    problem: Problem, result: AnalysisResult, yield_of: Callable[[Array], Array]
) -> Array:
    """Rows of a displacement in m, its probability of being exceeded, and a 95 % interval.

    ``yield_of`` gives the ky (n,) of standard normals (n, k).
    """
    state, pf = problem.analysis.limit_state, result.pf
    assert isinstance(state, Displacement) and pf is not None
    earthquake, weights = _earthquakes(problem, state)
    spread, density = _spread(problem, state, result, yield_of)
    failures = _failures(problem, state, result)[: len(spread)]
    u = np.vstack([spread, failures])
    ky = yield_of(u)

    def chance(limit: Array) -> Array:
        """For each realisation of the soil (n,), over all the earthquakes."""
        return _chance(state, ky, {**earthquake, "limit": limit}) @ weights

    # Each realisation counts in inverse proportion to how densely the two sets together lie there.
    # A failure's density is the soil's own times P(failure | ky) / pf.
    of_failure = chance(earthquake["limit"])
    from_spread = len(spread) * density(u)
    from_failures = len(failures) * of_failure / max(pf, 1e-300)
    shares = 1 / (from_spread + from_failures)
    shares /= shares.sum()
    _check_agreement(_estimate(of_failure, shares), result)

    mean_limit = float(earthquake["limit"] @ weights)
    rows = []
    for displacement in _TIMES_THE_LIMIT * mean_limit:
        chances = chance(np.full(len(weights), displacement))
        rows.append([displacement, *_estimate(chances, shares)])
    return np.array(rows)


def _estimate(chances: Array, shares: Array) -> tuple[float, float, float]:
    """A weighted mean, and the ends of its 95 % interval."""
    mean = float(shares @ chances)
    if not mean:  # a weaker slope than any of these may yet move so far
        unseen = float(shares.min()) if len(shares) > 1 else 0.0
        return 0.0, 0.0, unseen
    error = float(np.linalg.norm(shares * (chances / mean - 1)))
    factor = np.exp(Z95 * error)
    return mean, mean / factor, min(mean * factor, 1.0)


def _check_agreement(at_limit: tuple[float, float, float], result: AnalysisResult) -> None:
    """So few realisations can miss a rare weak slope, which the method's own pf has found."""
    _, low, high = at_limit
    least, most = result.pf_interval or (result.pf or 0, result.pf or 0)
    if high * _AGREEMENT < least or low > _AGREEMENT * most:
        raise NoCurve(
            f"its few realisations give {at_limit[0]:.2g} at the limit, unlike the method's pf. "
            'Use method = "auto", or sweep the limit'
        )


def _chance(state: Displacement, ky: Array, earthquake: Earthquake) -> Array:
    """P(D > limit) for each ky (n,) in each earthquake (q,), as (n, q)."""
    stands = ky > 0  # a slope that fails statically has failed, and an unknown ky is never safe
    sound = np.where(stands, ky, 1.0)[:, None]
    if isinstance(state.scatter, str):
        chance = state.shaking.chance(sound, earthquake)
    else:
        chance = (sound < state.shaking.required_ky(earthquake)).astype(float)
    return np.where(stands[:, None], chance, 1.0)


def _earthquakes(problem: Problem, state: Displacement) -> tuple[Earthquake, Array]:
    """A grid over the earthquake's random measures, but for the scatter, and its weights (q,)."""
    _check_independence(problem, state)
    measured = state.variables - {state.scatter}
    places = [index for index, item in enumerate(problem.inputs) if item.name in measured]
    axis = np.linspace(-_REACH, _REACH, _NODES.get(len(places), 9))
    normals = np.array(list(product(axis, repeat=len(places))))
    normals = normals[np.linalg.norm(normals, axis=1) <= _REACH]
    weights = np.exp(-np.square(normals).sum(axis=1) / 2)
    gaussians = normals @ lower_factor(problem.correlation[np.ix_(places, places)]).T

    variables: dict[str, Array] = {name: np.array(problem.means[name]) for name in state.variables}
    for place, values in zip(places, gaussians.T, strict=True):
        item = problem.inputs[place]
        variables[item.name] = item.distribution.from_normal(values)
    return state.earthquake(variables, len(weights)), weights / weights.sum()


def _check_independence(problem: Problem, state: Displacement) -> None:
    """The soil, the measures and the scatter must not depend on one another."""

    def group(name: str) -> str:
        if name == state.scatter:
            return "scatter"
        return "measures" if name in state.variables else "soil"

    groups = np.array([group(item.name) for item in problem.inputs])
    is_tied = problem.correlation[groups[:, None] != groups].any()
    read_by_ground = problem.model.random if problem.model.sections else frozenset()
    if is_tied or state.variables & read_by_ground:
        raise NoCurve("the earthquake is not independent of the rest. Sweep the limit")
    if isinstance(state.scatter, str) and not _is_standard_normal(problem, state.scatter):
        raise NoCurve("the scatter is not a standard normal. Sweep the limit")


def _is_standard_normal(problem: Problem, name: str) -> bool:
    points = np.array([-3.0, 0.0, 3.0])
    scatters = [item.distribution for item in problem.inputs if item.name == name]
    return bool(scatters) and np.allclose(scatters[0].from_normal(points), points)


def _of_soil(problem: Problem, state: Displacement) -> Mask:
    """Which standard normals (k,) are not the earthquake's."""
    of_soil = np.ones(problem.dimension, bool)
    for item in problem.inputs:
        of_soil[item.columns] = item.name not in state.variables
    return of_soil


def _spread(
    problem: Problem,
    state: Displacement,
    result: AnalysisResult,
    yield_of: Callable[[Array], Array],
) -> tuple[Array, Callable[[Array], Array]]:
    """Realisations (n, k) from strong to weak, and their density as a multiple of the soil's."""
    of_soil = _of_soil(problem, state)
    if not of_soil.any():  # there is only one slope
        return np.zeros((1, problem.dimension)), lambda u: np.ones(len(u))
    count = int(np.clip(_SHARE * result.evaluations, _FEWEST, _MOST))
    weaker = _toward_weakness(problem, of_soil, yield_of)
    length = _WEAKEST - _STRONGEST
    along = _STRONGEST + length * (np.arange(count) + 0.5) / count
    u = problem.normals(0, count, Stream.SPREAD_OF_SOILS)

    def density(rows: Array) -> Array:
        distance = np.clip(rows @ weaker, _STRONGEST, _WEAKEST)  # next to nothing lies beyond
        return np.asarray(np.sqrt(2 * np.pi) * np.exp(distance**2 / 2) / length)

    return u + np.outer(along - u @ weaker, weaker), density


def _toward_weakness(problem: Problem, of_soil: Mask, yield_of: Callable[[Array], Array]) -> Array:
    """The unit vector (k,) along which ky falls. A poor one costs precision, and adds no bias."""
    rise = np.zeros(problem.dimension)
    if problem.has_gradient:
        rise = problem.gradient(rise[None])[1][0] * of_soil
    else:
        u = problem.normals(0, _FEWEST, Stream.DIRECTION_OF_WEAKNESS)
        centred = u[:, of_soil] - u[:, of_soil].mean(axis=0)
        rise[of_soil] = np.linalg.lstsq(centred, np.nan_to_num(yield_of(u)))[0]
    if not np.linalg.norm(rise) > 0:
        rise = of_soil.astype(float)
    return np.asarray(-rise / np.linalg.norm(rise))


def _failures(problem: Problem, state: Displacement, result: AnalysisResult) -> Array:
    """Those (n, k) that the method kept, if each stands for an equal part of pf."""
    is_of_one_level = hasattr(problem.analysis.method, "over")  # as with a fragility curve
    is_covered = _of_soil(problem, state).sum() <= 1  # the spread leaves no other way to be weak
    if "failures" not in result.arrays or is_of_one_level or is_covered:
        return np.empty((0, problem.dimension))
    return result.arrays["failures"]
