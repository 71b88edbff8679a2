"""Warnings about boundaries that are valid but may well not be meant."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import shapely

from slipfield_water.seepage._domain import Boundary, Domain
from slipfield_water.seepage._source import SeepageSource
from slipfield_water.seepage.study._rain import endless_rain, rain_doubts


def seepage_doubts(source: SeepageSource) -> Iterator[str]:
    """Sentences on a study's seepage, at mean values."""
    domain = source.domain
    heads = [boundary for boundary in domain.boundaries if boundary.kind == "head"]
    if source.raised:
        yield (
            f"A fill covers the line of {' and of '.join(source.raised)}, so that is raised to "
            "the fill's surface, and the water seeps through the fill. A tight fill holds water "
            'under it, which FS against sliding may not show: check heave with solver = "seepage".'
        )
    for one, other in combinations(heads, 2):
        for x, y in _jumps_of_head(one, other, domain):
            yield (
                f"{one.key} and {other.key} meet at ({x:g}, {y:g}) with different heads, "
                "so the flow depends on the mesh. Leave a gap, or add a cut-off there."
            )
    yield from rain_doubts(domain)
    if not domain.confined:
        yield from _of_low_heads(heads, domain)
    if domain.times:
        yield from endless_rain(domain)
        yield from _of_no_change(domain)


def _jumps_of_head(one: Boundary, other: Boundary, domain: Domain) -> Iterator[tuple[float, float]]:
    """Where two different heads meet under water, with no cut-off between them."""
    if one.schedule.points == other.schedule.points:
        return
    highest = max(each.schedule.at_means[:, 1].max() for each in (one, other))
    walls = shapely.MultiLineString(domain.cutoffs)
    for x, y in {one.line[0], one.line[-1]} & {other.line[0], other.line[-1]}:
        is_cut_off = walls.dwithin(shapely.Point(x, y), 1e-3 * domain.exit_depth)
        is_dry = not domain.confined and y >= highest
        if not (is_cut_off or is_dry):
            yield x, y


def _of_low_heads(heads: list[Boundary], domain: Domain) -> Iterator[str]:
    for boundary in heads:
        lowest = min(y for _, y in boundary.line)
        if boundary.schedule.at_means[:, 1].min() < lowest - domain.exit_depth:
            when = " at some time" if len(boundary.schedule.points) > 1 else ""
            yield (
                f"{boundary.key} is below all of its line{when}, so it holds a suction at the "
                "line's lowest point. A head is a level y, and not a depth of water."
            )


def _of_no_change(domain: Domain) -> Iterator[str]:
    schedules = [boundary.schedule for boundary in domain.boundaries]
    changes = any(np.ptp(each.at_means[:, 1]) for each in schedules)
    may_change = any(each.moving and len(each.points) > 1 for each in schedules)
    if domain.start is None and not (changes or may_change):
        yield (
            "The seepage starts steady and no level or rate changes, so all times are alike. "
            "Give a series, or seepage.initial."
        )
