"""Telling when a point of a sweep changes nothing for an analysis, so that its result repeats.

A sweep over θ, for one, need not run FORM without a field more than once.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import attrs

from slipfield._contracts.capabilities import capability
from slipfield._problems.cache import key_for
from slipfield._problems.plan import Plan
from slipfield._results.reading import inputs_read
from slipfield._studies.plain import plain


class ResultKeys(NamedTuple):
    """Two plans with an equal key have the same result. A key is None if that cannot be known."""

    whole: Hashable | None = None
    """From all of the study but its other analyses. It holds even for a method that varies it."""
    narrow: Hashable | None = None
    """From only what the method says that it depends on."""


def result_keys(plan: Plan) -> ResultKeys:
    """The keys under which a plan's result may be kept for later points."""
    analysis = plan.analysis
    model = plan.model(axes=3)
    parts = (analysis.solver, analysis.field, analysis.limit_state, analysis.method)
    part_keys = tuple(key_for(part) for part in parts)
    spatial = plan.spatial_inputs(axes=2)
    own = (analysis.name, analysis.time, analysis.extras, list(plan.changes))
    case = (plan.resolved.recipe.case, plan.earlier)
    settings = (*own, case, spatial, model.random)

    def key(*content: object) -> Hashable | None:
        content_key = key_for(None, settings, *content)
        return None if content_key is None else (content_key, part_keys)

    tables = {**plain(plan.study), "analysis": None}
    # A method may change the earthworks or the strata, which the completed tables no longer hold.
    whole = key(tables, plan.resolved.random, model, plain(plan.resolved.written.extras))
    depends_on = capability(analysis.method, "depends_on")
    if depends_on not in ("means", "inputs"):
        return ResultKeys(whole, whole)

    is_sampled = depends_on == "inputs" or analysis.field is not None
    inputs = _inputs_that_count(plan, is_sampled)
    slope = None
    if analysis.solver is not None:  # the means that count are among the inputs
        slope = attrs.evolve(model, means=dict.fromkeys(model.means, 0))
    sampling = None
    if is_sampled:
        pairs = [pair for pair in plan.study.correlations if inputs.keys() >= set(pair.between)]
        sampling = (plan.study.seed, pairs)
    return ResultKeys(whole, key(inputs, slope, sampling, plan.tables_that_shape_fields()))


def _inputs_that_count(plan: Plan, is_sampled: bool) -> dict[str, object]:
    """Each input that the solver or the limit state reads, with as much of it as they see."""
    inputs: dict[str, object] = {}
    for name, given in inputs_read(plan).items():
        mean = plan.resolved.means[name]
        random = plan.resolved.random.get(name)
        if random is None or plan.analysis.field is not None:
            inputs[name] = (mean, given.quantity)
        elif is_sampled:  # without a field, its correlation length counts for nothing
            inputs[name] = (mean, random.extras, random.distribution)
        else:
            inputs[name] = (mean, random.extras)
    return inputs
