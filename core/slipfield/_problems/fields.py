"""The random fields of an analysis, over its solver's cells."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import attrs
import numpy as np

from slipfield._contracts.capabilities import capability
from slipfield._contracts.cells import Cells
from slipfield._contracts.lines import JointLine
from slipfield._contracts.protocols import Correlation, FieldMap, RandomFieldGenerator
from slipfield._contracts.stages import during
from slipfield._errors import StudyError
from slipfield._plugins.registry import Implementation, Origin, lookup, registry
from slipfield._problems import cache
from slipfield._problems.along import AlongALine, Stations
from slipfield._problems.sharing import Grounds, leading_to
from slipfield._problems.wrapped_maps import SomeCells
from slipfield._studies.correlations import random_quantities
from slipfield._studies.inputs import Input
from slipfield._studies.study import Random, Study
from slipfield._types import Mask


class Variation(NamedTuple):
    """How a random property varies in space. Only properties that vary alike can share a field."""

    model: str
    """The correlation model's name."""
    lengths: tuple[float, ...]
    """θ along each of a solver's axes, in m. It is infinite where the study gives none."""

    @classmethod
    def of(cls, quantity: Random, axes: int) -> Variation:
        """That of a quantity, for a solver with so many axes."""
        given = quantity.correlation_length or np.inf
        if not isinstance(given, tuple):
            given = (given, given)
        lengths = (*given, given[0])[:axes]  # z follows x if it is left out
        return cls(quantity.correlation.lower(), lengths)


def cells_of(given: Input, cells: Cells, materials: Sequence[str]) -> Mask:
    """Which cells (m,) an input has a value in: those of its material, or else all."""
    if given.material is None:
        return np.ones(len(cells), bool)
    return cells.materials == materials.index(given.material)


def field_maps(
    group: Mapping[str, Input],
    spatial: frozenset[str],
    generator: RandomFieldGenerator,
    cells: Cells,
    study: Study,
    earlier: Mapping[str, Grounds],
    joints: Sequence[JointLine],
) -> tuple[dict[str, FieldMap], Grounds]:
    """The maps of a group of correlated inputs: one field over all of their cells.

    ``earlier`` has the cells that each input had in earlier cases. The field goes on from those,
    and is returned with all the cells that it has been drawn in, of which its own come last.
    """
    if spatial.isdisjoint(group):
        return {}, ()
    leader = next(name for name in group if name in spatial)
    correlation = _shared_correlation(group, leader, axes=cells.centres.shape[1])
    before = next((earlier[name] for name in group if name in earlier), ())
    joint = _joint_of(group, joints)
    if joint is not None and np.isfinite(correlation.lengths[:2]).any():
        stations = Stations(joint.points, correlation.lengths)
        grounds = leading_to(stations.cells, before)
        along = attrs.evolve(correlation, lengths=(stations.scale, stations.scale))
        with during(f"preparing the field of {leader}"):
            on_line = AlongALine(_prepared(generator, along, grounds), stations.shares(cells))
        # A field that a plugin ties to measurements must be drawn in the section, as they are.
        adapted = (_adapted(on_line, each, cells, correlation, study) for each in group.values())
        if all(field is on_line for field in adapted):
            return dict.fromkeys(group, on_line), grounds

    masks = {name: cells_of(given, cells, list(study.materials)) for name, given in group.items()}
    in_any = np.logical_or.reduce(list(masks.values()))
    grounds = leading_to(cells if in_any.all() else cells.select(in_any), before)
    with during(f"preparing the field of {leader}"):
        whole = _prepared(generator, correlation, grounds)
    maps = {}
    for name, given in group.items():
        own = masks[name][in_any]
        field = whole if own.all() else SomeCells(whole, own)
        maps[name] = _adapted(field, given, cells.select(masks[name]), correlation, study)
    return maps, grounds


def _joint_of(group: Mapping[str, Input], joints: Sequence[JointLine]) -> JointLine | None:
    """The one joint that all of a group belongs to, if there is one."""
    parts = {given.part for given in group.values()}
    return next((joint for joint in joints if parts == {joint.name}), None)


def _shared_correlation(group: Mapping[str, Input], leader: str, axes: int) -> Correlation:
    quantities = random_quantities(group)
    variation = Variation.of(quantities[leader], axes)
    for name, quantity in quantities.items():
        if Variation.of(quantity, axes) != variation:
            raise StudyError(
                f"{leader} and {name} are correlated but do not vary in space in the same way, "
                "so they cannot have the same correlation at every point",
                "Give them the same correlation_length and correlation, or leave them independent.",
                "correlations",
                absolute=True,
            )
    return Correlation(
        name=variation.model,
        function=lookup("correlation", variation.model),
        lengths=variation.lengths,
        inputs=tuple(group),
    )


def _prepared(
    generator: RandomFieldGenerator, correlation: Correlation, grounds: Grounds
) -> FieldMap:
    """The generator's map for the last of these grounds, each of which extends those before it.

    Other properties share the map, unless the generator tells them apart.
    """
    extend = capability(generator, "extend")
    served = correlation.inputs if capability(generator, "by_input") else ()
    boxes: list[object] = []
    drawn: list[tuple[Cells, FieldMap]] = []
    for cells in grounds if extend else grounds[-1:]:
        boxes += [cells.centres, cells.sizes, cells.materials]
        key = cache.key_for(generator, correlation.name, correlation.lengths, served, *boxes)
        make = partial(extend, tuple(drawn)) if drawn else generator.prepare
        drawn.append((cells, cache.fields.get(key, partial(make, correlation, cells))))
    _, field = drawn[-1]
    return field


def _adapted(
    field: FieldMap, given: Input, cells: Cells, correlation: Correlation, study: Study
) -> FieldMap:
    """An input's field after each plugin in turn has had the chance to change it."""
    latest = field

    def adapt(_: Origin, function: Implementation) -> FieldMap | None:
        nonlocal latest
        answer = function(field=latest)
        if not answer:
            return None
        latest = answer
        return answer

    about = {"input": given, "cells": cells, "correlation": correlation, "study": study}
    answers = registry().each("slipfield_adapt_field", adapt, field=field, **about)
    return answers[-1] if answers else field
