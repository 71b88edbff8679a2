"""Each input that is one variable, before and after the observations."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from slipfield import Array, Json, Problem, RandomInput
from slipfield._running.usual import with_usual_fs
from slipfield_methods._problems import has_field
from slipfield_methods._sampled_inputs import INPUT
from slipfield_methods.observations._joint_event import JointEvent
from slipfield_results import rounded

_BINS = 240  # of a density, which is then smooth even if it covers only a tenth of them
_REACH = 3.2  # standard deviations either way, over which a density is given
_GROUPS = 8  # each of which takes a solve. They give the error of FS to a quarter.
_NOTICEABLE = 0.2  # standard deviations of change, which is three times the sampling error

Moments: TypeAlias = dict[str, dict[str, float]]
"""The ``mean`` and the ``std`` of each input."""


class Posterior(NamedTuple):
    """What to add to an estimate."""

    details: dict[str, object]
    arrays: dict[str, Array]
    sentence: str = ""


def posterior_of(joint: JointEvent, inputs: Mapping[str, Array], weights: Array) -> Posterior:
    """The moments and the densities, from weighted realisations (n,) of the inputs."""
    singles = [item for item in joint.inputs if item.field is None]
    if not singles:
        return Posterior({"prior": {}, "posterior": {}}, {})
    weights = weights / weights.sum()
    effective = 1 / float(weights @ weights)
    informed = _informed_inputs(joint)
    before: Moments = {}
    after: Moments = {}
    densities = []
    for item in singles:
        prior_mean, prior_std = item.distribution.moments()
        before[item.name] = after[item.name] = {"mean": prior_mean, "std": prior_std}
        if item.name not in informed:  # so sampling error would be its only change
            edges = _edges(item, prior_mean, 0.0)
            densities.append(_densities(item, edges, None))
            continue
        values = inputs[INPUT + item.name]
        mean = float(weights @ values)
        std = math.sqrt(max(weights @ (values - mean) ** 2, 0))
        after[item.name] = {"mean": mean, "std": std}
        edges = _edges(item, mean, std)
        bandwidth = std * effective**-0.2  # Scott's rule
        densities.append(_densities(item, edges, _smoothed(values, weights, edges, bandwidth)))

    details: dict[str, Json] = {
        "prior": before,
        "posterior": after,
        "posterior_samples": effective,
    }
    clauses = _greatest_change(before, after)
    sampled = {name: inputs[INPUT + name] for name in informed & after.keys()}
    details |= _fs_at_updated_means(joint.now, after, sampled, weights)
    if "fs_posterior" in details:
        clauses.append(f"FS at the updated means is {rounded(details['fs_posterior'], 'fs')}")
    sentence = f"Given what was seen, {', and '.join(clauses)}." if clauses else ""
    return Posterior(details, {"posterior": np.array(densities)}, sentence)


def _fs_at_updated_means(
    now: Problem, after: Moments, sampled: Mapping[str, Array], weights: Array
) -> dict[str, Json]:
    """The details that give it and its interval. There are none with a field, or without an FS."""
    if now.solver is None or not now.inputs or has_field(now):
        return {}
    means = {item.name: after[item.name]["mean"] for item in now.inputs}
    usual = with_usual_fs(now)
    found = usual.evaluate_at(means).fs
    if found is None or not np.isfinite(found[0]):
        return {}
    fs = float(found[0])
    reach = _sampling_error_of_fs(usual, means, sampled, weights)
    if not math.isfinite(reach):
        return {"fs_posterior": fs}
    return {"fs_posterior": fs, "fs_posterior_interval": [fs - reach, fs + reach]}


def _sampling_error_of_fs(
    now: Problem, means: Mapping[str, float], sampled: Mapping[str, Array], weights: Array
) -> float:
    """How far sampling may have moved FS at the updated means (95 %). NaN if that is not known.

    The realisations are dealt into groups, and the error follows from FS at each group's means.
    """
    from scipy.special import stdtrit

    groups = np.arange(len(weights)) % _GROUPS
    of_groups = {}
    for name, mean in means.items():
        pulls = weights * (sampled.get(name, mean) - mean)
        of_groups[name] = mean + _GROUPS * np.bincount(groups, pulls, _GROUPS)
    try:
        fs = now.evaluate_at(of_groups).fs
    except KeyboardInterrupt:  # a stopped run must still keep its pf
        return math.nan
    if fs is None or not np.isfinite(fs).all():
        return math.nan
    return float(stdtrit(_GROUPS - 1, 0.975) * fs.std(ddof=1)) / math.sqrt(_GROUPS)


def _informed_inputs(joint: JointEvent) -> set[str]:
    """The inputs that some past state reads, and those that are correlated with them."""
    read = {item.name for past in joint.pasts for item in (past.shared | past.added).values()}
    is_read = [item.name in read for item in joint.inputs]
    _, linked = np.nonzero(joint.correlation[is_read])
    return {joint.inputs[place].name for place in linked.tolist()}


def _greatest_change(before: Moments, after: Moments) -> list[str]:
    """A clause on the input that changed most, if any did."""

    def change(name: str) -> float:
        old, new = before[name], after[name]
        return math.hypot(new["mean"] - old["mean"], new["std"] - old["std"]) / (old["std"] or 1)

    name = max(before, key=change)
    if change(name) < _NOTICEABLE:
        return []
    old, new = (f"{each[name]['mean']:.3g} ± {each[name]['std']:.2g}" for each in (before, after))
    return [f"{name} is {new} (it was {old})"]


def _edges(item: RandomInput, mean: float, std: float) -> Array:
    """Those of bins that span an input's prior, and a posterior with these moments."""
    low, high, least, most = item.distribution.from_normal(np.array([-_REACH, _REACH, -30, 30]))
    low = max(min(low, mean - _REACH * std), least)
    high = min(max(high, mean + _REACH * std), most)
    return np.linspace(low, high if high > low else low + 1, _BINS + 1)


def _smoothed(values: Array, weights: Array, edges: Array, bandwidth: float) -> Array:
    """The share of the weight in each bin, spread by a normal kernel."""
    from scipy.ndimage import gaussian_filter1d

    shares, _ = np.histogram(values, edges, weights=weights)
    return gaussian_filter1d(shares, max(bandwidth / (edges[1] - edges[0]), 0.5)).clip(min=0)


def _densities(item: RandomInput, edges: Array, after: Array | None) -> Array:
    """Rows (3, bins) of the input's values, and its density before and after. ``after`` is each
    bin's share of the posterior, if that differs from the prior."""
    from scipy.special import ndtr

    width = edges[1] - edges[0]
    before = np.diff(ndtr(item.distribution.to_normal(edges)))
    shares = np.array([before, before if after is None else after])
    return np.vstack([edges[:-1] + width / 2, shares / width])
