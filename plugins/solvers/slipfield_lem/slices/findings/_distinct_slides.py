"""The distinct slides at the mean values, so that a small one never hides a large one.

A search gives only its least FS. The other slides are found by searching again within limits that
shut out those already found: deeper, to either side, and in the other direction.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

import slipfield_lem._warnings as warn
from slipfield import Batch, Indices, Json
from slipfield_geometry._slides import LARGE_DEPTH, LARGE_FALL, Slide
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._options import SliceOptions
from slipfield_lem.slices._side import Limits, Outcome, Side
from slipfield_lem.slices.findings._structures import joints_followed
from slipfield_lem.slices.section._ground import Ground, Tables

# These are judgements of what makes two slides distinct, and of which are worth listing.
_SKIN = 0.05  # of the slope's height: every face of sand has a slide thinner than this
_RIVAL = 1.5  # times the least FS of a large slide: a safer slide than this is of no interest
_CLEAR = 0.05  # of a slide's size: one that is nearer to a limit may owe its shape to that limit
_LARGER = 2  # times a slide's volume: one in the same place that moves less is the same slide
_LOWER = 0.99  # two searches for one slide differ by less than this


class Found(NamedTuple):
    """The critical slide of one search."""

    fs: float
    slide: Slide
    along: tuple[float, float]
    """The distances along the ground of its upper and lower ends."""
    outcome: Outcome

    @classmethod
    def of(cls, outcomes: Iterable[Outcome]) -> Found | None:
        """The slide with the least FS in a batch of one, if any is driven."""
        driven = [outcome for outcome in outcomes if outcome.fs[0] < math.inf]
        if not driven:
            return None
        critical = min(driven, key=lambda outcome: outcome.fs[0])
        record, rows = critical.cases.record[0], critical.slices
        frame, edges = critical.side.frame, critical.side.terrain.edges
        ground = np.interp(rows[:, r.MID_X], edges[:, r.X], edges[:, r.GROUND])
        areas = rows[:, r.WIDTH] * (ground - rows[:, r.MID_Y])
        slide = Slide(
            volume=float(areas.sum()),
            depth=float(record[r.THICKNESS]),
            areas=areas,
            way=frame.way,
            outline=frame.world(critical.line(0))[:: frame.way],
        )
        upper, lower = np.interp(record[[r.ENTRY, r.EXIT]], edges[:, r.X], edges[:, r.ALONG])
        return cls(float(record[r.FS]), slide, (float(upper), float(lower)), critical)

    def clears(self, limits: Limits, share: float) -> bool:
        """Whether it lies inside the limits by a share of its size.

        With a negative share, it may lie that far outside. The ends of the ground are no limit.
        """
        upper, lower = self.along
        margin = share * (lower - upper)
        start, end = self.outcome.side.no_limits.entry
        for place, (low, high) in ((upper, limits.entry), (lower, limits.exit)):
            if low > start and place < low + margin:
                return False
            if high < end and place > high - margin:
                return False
        return self.slide.depth >= (1 + share) * limits.min_depth

    def resembles(self, other: Found) -> bool:
        """Whether two slides of one direction share over half of the ground that they span."""
        (a0, b0), (a1, b1) = self.along, other.along
        return min(b0, b1) - max(a0, a1) > 0.5 * (max(b0, b1) - min(a0, a1))

    def repeats(self, other: Found) -> bool:
        """Whether two slides of one direction are alike in both place and volume."""
        smaller, larger = sorted([self.slide.volume, other.slide.volume])
        return self.resembles(other) and larger < _LARGER * smaller

    def __str__(self) -> str:
        left, right = self.slide.ends
        volume, depth = self.slide.volume, self.slide.depth
        place = f"at x = {left:.1f} to {right:.1f} m"
        if min(volume, depth) < 0.1:
            return f"a skin or a crumb {place}"
        return f"a slide of {volume:,.1f} m³/m, {depth:.1f} m deep, {place}"


class Listing:
    """Searches one realisation, whose ground is in ``tables``, for its distinct slides.

    ``passes`` says, for each pass of a search, whether it is for slips above the tension crack.
    """

    def __init__(
        self, ground: Ground, options: SliceOptions, tables: Tables, passes: Sequence[bool]
    ) -> None:
        self._ground, self._options, self._tables, self._passes = ground, options, tables, passes
        section = ground.model.section
        _, bottom, _, top = section.bounds
        self._depth = top - bottom
        self._height = section.height or self._depth

    def details(self, means: Batch, outcomes: list[Outcome], sides: list[Side]) -> dict[str, Json]:
        """``slides``, ``left_out`` and ``warnings``, given the outcomes of the analysis itself.

        ``sides`` are the two ways to slide, of which any that the user has chosen comes first.
        """
        critical = Found.of(outcomes)
        slides = [critical] if critical else []
        left_out = []
        if self._options.searches:
            allowed = sides if self._options.towards == "either" else sides[:1]
            if critical:
                slides = self._slides(critical, allowed)
            left_out = self._left_out(critical.fs if critical else math.inf, sides, allowed)
        details: dict[str, Json] = {"slides": [each.slide.entry(each.fs) for each in slides]}
        if left_out:
            named = _weakest_and_largest(left_out)
            details["left_out"] = [
                each.slide.entry(each.fs) | {"in_warnings": any(each is one for one in named)}
                for each in left_out
            ]
        details["warnings"] = list(self._warnings(means, critical, slides, left_out))
        return details

    def _slides(self, critical: Found, sides: list[Side]) -> list[Found]:
        """The slides within the user's limits, least FS first."""
        slides: list[Found] = []
        for side in sides:
            first = critical if side is critical.outcome.side else self._search(side, side.limits)
            # Water or a load lets a few slips run uphill, at an FS that means nothing.
            downhill = side.frame.way in self._ground.model.section.facings
            if first and (downhill or first.fs <= _RIVAL * critical.fs):
                slides += self._distinct(side, side.limits, first, math.inf)
        return sorted(slides, key=lambda each: each.fs)

    def _left_out(self, fs: float, sides: list[Side], allowed: list[Side]) -> list[Found]:
        """The slides that the user's limits shut out, and whose FS is below ``fs``."""
        slides: list[Found] = []
        for side in sides:
            if side in allowed and side.limits == side.no_limits:
                continue
            first = self._search(side, side.no_limits, fs)
            if first is None or first.fs >= _LOWER * fs:
                continue
            for found in self._distinct(side, side.no_limits, first, _LOWER * fs):
                if side not in allowed or not found.clears(side.limits, -1e-3):
                    slides.append(found)
        return sorted(slides, key=lambda each: each.fs)

    def _distinct(self, side: Side, limits: Limits, first: Found, most: float) -> list[Found]:
        """One direction's slides whose FS is below ``most``, given the first and weakest."""
        slides = self._deeper(side, limits, first, most)
        most = self._ceiling(slides, most)
        largest = max(slides, key=lambda each: each.slide.volume)
        no_skins = limits._replace(min_depth=max(limits.min_depth, _SKIN * self._height))
        for beside in _beside(no_skins, largest):
            found = self._search(side, beside, most)
            if found is None or found.fs >= most or not found.clears(beside, _CLEAR):
                continue
            if not any(found.resembles(other) for other in slides):
                slides.append(found)
        return _without_repeats(slides)

    def _deeper(self, side: Side, limits: Limits, first: Found, most: float) -> list[Found]:
        """The first slide and ever deeper ones, while their FS is below ``most``."""
        slides, last = [first], first
        while True:
            ceiling = self._ceiling(slides, most)
            depth = 2 * last.slide.depth if self._is_deep(last) else LARGE_DEPTH * self._height
            found = self._search(side, limits._replace(min_depth=depth), ceiling)
            if found is None or found.fs >= ceiling or found.slide.depth < (1 - _CLEAR) * depth:
                return slides
            # The limit alone may have made it this deep. Then it only stands in for a large slide.
            deep_by_itself = found.slide.depth > (1 + _CLEAR) * depth
            if deep_by_itself or not any(self._is_large(each) for each in slides):
                slides.append(found)
            last = found

    def _ceiling(self, slides: list[Found], most: float) -> float:
        """The FS above which no more slides are listed, beside these."""
        rivals = [_RIVAL * each.fs for each in slides if self._is_large(each)]
        return min([most, *rivals])

    def _is_deep(self, found: Found) -> bool:
        return found.slide.depth >= (1 - _CLEAR) * LARGE_DEPTH * self._height

    def _is_large(self, found: Found) -> bool:
        fall = float(np.ptp(found.slide.outline[:, 1]))
        return self._is_deep(found) and fall >= LARGE_FALL * self._height

    def _search(self, side: Side, limits: Limits, ceiling: float = math.inf) -> Found | None:
        """The critical slide within some limits. It may be missed if it is above the ceiling."""
        if limits.min_depth >= self._depth:
            return None
        limited, least = side.within(limits), np.array([ceiling])
        outcomes = []
        for uncracked in self._passes:
            outcomes += limited.analyse(self._tables, least, uncracked)
        return Found.of(outcomes)

    def _warnings(
        self, means: Batch, critical: Found | None, slides: list[Found], left_out: list[Found]
    ) -> Iterator[str]:
        if self._tables.floats[0]:
            x, materials = self._ground.floating(means, self._tables)
            yield warn.FLOATS_AT.format(names=self._names(materials), left=x.min(), right=x.max())
        elif critical and critical.fs == 0:
            yield warn.ZERO_FS.format(slide=critical, why=self._why_zero(critical))
        if critical and slides[0].fs < _LOWER * critical.fs:
            yield warn.MISSED.format(slide=slides[0], fs=slides[0].fs)
        if left_out:
            named = _weakest_and_largest(left_out)
            yield warn.LIMITS_LEAVE_OUT.format(
                limits=", ".join(self._options.limits),
                slides=", and ".join(f"{each}, with FS {each.fs:.3f}" for each in named),
            )

    def _why_zero(self, found: Found) -> str:
        rows = found.outcome.slices
        rows = rows[rows[:, r.WIDTH] > 1e-3 * rows[:, r.WIDTH].max()]
        in_soil = rows[rows[:, r.JOINT] == 0]
        names = self._names(self._ground.cells.materials[in_soil[:, r.CELL].astype(int)])
        if self._ground.joints:
            joints = [str(each["name"]) for each in joints_followed(found.outcome, self._ground)]
            names = ", ".join(filter(None, [names, *joints]))
        if rows[:, r.PORE].any():
            return warn.NO_EFFECTIVE_STRESS.format(names)
        if rows[:, [r.BOND, r.FRICTION]].any():
            return warn.PULLED_OFF.format(names)
        return warn.NO_STRENGTH.format(names)

    def _names(self, materials: Indices) -> str:
        return ", ".join(self._ground.model.materials[each] for each in np.unique(materials))


def _weakest_and_largest(slides: list[Found]) -> list[Found]:
    """The one or two that a warning names, of some slides with the least FS first."""
    weakest = slides[0]
    largest = max(slides, key=lambda each: each.slide.volume)
    return [weakest] if largest is weakest else [weakest, largest]


def _without_repeats(slides: list[Found]) -> list[Found]:
    """One direction's slides, least FS first, less those that say nothing new."""
    kept: list[Found] = []
    for found in sorted(slides, key=lambda each: each.fs):
        if not any(found.repeats(weaker) for weaker in kept):
            kept.append(found)
    return kept


def _beside(limits: Limits, found: Found) -> Iterator[Limits]:
    """The limits for a slide that lies wholly above this one, and for one wholly below it."""
    upper, lower = found.along
    if limits.exit[0] < upper:
        yield limits._replace(exit=(limits.exit[0], min(upper, limits.exit[1])))
    if lower < limits.entry[1]:
        yield limits._replace(entry=(max(lower, limits.entry[0]), limits.entry[1]))
