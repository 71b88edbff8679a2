"""Whether ignoring spatial variation is unconservative, where the intervals can tell."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from slipfield import AnalysisResult, Json
from slipfield_results._details import options_of, pf_bounds, table_of, with_own_studies
from slipfield_results._labels import label, short_keys
from slipfield_results._rounding import rounded
from slipfield_results._slides import slide_limits

# These two are judgements. Analyses whose FS differ by more than a mesh or a search would explain
# are not of the same slope. Methods without an interval must differ by more than their tolerance.
_SAME_FS = 0.03
_CLEARLY_HIGHER = 1.01
_MOST_LISTED = 8
_OBSERVATIONS = ("survived", "failed", "at_limit")


class _Pair(NamedTuple):
    """An analysis with a field, and its like in which each property is one variable."""

    spatial: AnalysisResult
    single: AnalysisResult

    @property
    def gap(self) -> float:
        return abs((self.spatial.pf or 0) - (self.single.pf or 0))


def findings(results: Sequence[AnalysisResult], study: Mapping[str, Json]) -> tuple[str, ...]:
    """A sentence for each two analyses, and each way round, in which pf clearly differs."""
    results = with_own_studies(results)
    points = [list(group) for _, group in groupby(results, lambda result: result.sweep)]
    differing: dict[tuple[str, str, bool], list[_Pair]] = {}
    for point in points:
        for pair in _pairs(point, study):
            unconservative = _is_higher(pair.spatial, pair.single)
            if unconservative or _is_higher(pair.single, pair.spatial):
                key = (pair.spatial.name, pair.single.name, unconservative)
                differing.setdefault(key, []).append(pair)
    return tuple(
        _sentence(unconservative, pairs, len(points))
        for (_, _, unconservative), pairs in differing.items()
    )


def _pairs(point: list[AnalysisResult], study: Mapping[str, Json]) -> Iterator[_Pair]:
    """The pairs that can be compared at one point of the sweep."""
    with_pf = [result for result in point if result.pf is not None]
    for spatial in with_pf:
        if not spatial.field_details:
            continue
        question = _question(spatial, study)
        singles = [
            result
            for result in with_pf
            if _comparable(spatial, result) and _question(result, study) == question
        ]
        if singles:
            yield _Pair(spatial, max(singles, key=_trust))


def _question(result: AnalysisResult, study: Mapping[str, Json]) -> list[Json]:
    """What a pf is of: which measure of failure, which slides, which observations and when."""
    study = result.study or study
    table = table_of(study, result)
    return [
        options_of(study, result, "limit_state"),
        slide_limits(result, study),
        *(table.get(key) or None for key in _OBSERVATIONS),
        table.get("time"),
    ]


def _trust(result: AnalysisResult) -> tuple[bool, bool]:
    """Sampling is preferred to a design point, and a design point to moments."""
    return bool(result.pf_interval), bool(result.design_point)


def _is_higher(one: AnalysisResult, other: AnalysisResult) -> bool:
    least_of_one, _ = pf_bounds(one)
    _, most_of_other = pf_bounds(other)
    return least_of_one > _CLEARLY_HIGHER * most_of_other


def _comparable(spatial: AnalysisResult, other: AnalysisResult) -> bool:
    """Whether the two differ only by the field, as far as their results can show."""
    alike = (other.solver, other.limit_state) == (spatial.solver, spatial.limit_state)
    same_fs = math.isclose(spatial.fs or 0, other.fs or 0, rel_tol=_SAME_FS)
    same_kind = spatial.pf_interval or spatial.method == other.method
    same_slope = spatial.details.get("changes") == other.details.get("changes")
    return bool(other.field is None and alike and same_fs and same_kind and same_slope)


def _stated(result: AnalysisResult) -> str:
    """pf, or its upper bound if nothing failed."""
    if result.pf:
        return f"pf = {rounded(result.pf, 'pf')}"
    _, highest = pf_bounds(result)
    return f"pf < {rounded(highest, 'pf')}"


def _sentence(unconservative: bool, pairs: list[_Pair], points: int) -> str:
    if unconservative:
        opening, way = "Ignoring spatial variation is unconservative", "higher"
    else:
        opening, way = "Ignoring spatial variation is on the safe side", "lower"
    spatial, single = max(pairs, key=lambda pair: pair.gap)
    figures = f"{spatial.name} gives {_stated(spatial)}, and {single.name} gives {_stated(single)}"
    if not spatial.sweep:
        return f"{opening} for this slope: {figures} with each property as one variable."
    keys = short_keys(list(spatial.sweep))
    if len(keys) == 1 and len(pairs) <= _MOST_LISTED:
        (key,) = spatial.sweep
        values = dict.fromkeys(str(pair.spatial.sweep[key]) for pair in pairs)
        return (
            f"{opening} at {keys[0]} = {', '.join(values)}: there {spatial.name} gives a "
            f"{way} pf than {single.name}."
        )
    widest = label(dict(zip(keys, spatial.sweep.values(), strict=True)))
    return (
        f"{opening} at {len(pairs):,} of the sweep's {points:,} points. "
        f"The gap is widest at {widest}, where {figures}."
    )
