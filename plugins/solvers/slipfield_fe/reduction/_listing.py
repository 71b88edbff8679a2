"""The distinct slides at the mean values, so that a small one never hides a large one.

Strength reduction gives only the least FS. Each other slide is found on a mesh of its own, within
limits that shut out those already found.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import attrs
import numpy as np
from scipy.spatial import KDTree

from slipfield import Batch, Cells, Json, Model, Status, StudyError, report_stage
from slipfield_fe.limits._limits import Limits, Towards
from slipfield_fe.reduction._prepared import Prepared
from slipfield_geometry._slides import LARGE_DEPTH, LARGE_FALL, Slide

_SKIN = 0.02  # of the slope's height: a thinner slide is a crumb
_LOWER = 0.98  # two meshes give one slide factors of safety that differ by less than this
_NEARLY = 0.9  # of a depth: a slide that was held to it may be measured a little under
_DEEPER_SEARCHES = 3  # each at least doubles the depth, and costs a mesh
# A judgement. A face that is this many times safer than the other, and than 1, decides nothing.
_IRRELEVANT = 3
# No slide that counts is weaker than one that was held back, so a smaller ratio bounds the error.
# It is a judgement: about the least gap from Spencer's method that is not the usual scatter.
_FORCED = 1.1

_UNFINISHED = (
    "A search for other slides at mean values did not converge, so the lists of slides may lack "
    "one. Run that face or depth as an analysis of its own."
)


class _Found(NamedTuple):
    """The weakest slide within some limits."""

    fs: float
    slide: Slide


def explain_zero(solver: Prepared, means: Batch, limits: Limits) -> list[str]:
    """A warning that says where and why the soil gives way, if FS at mean values is 0."""
    collapse = solver.alone(means)
    if collapse.status != Status.OK or collapse.fs > 0:
        return []
    yielding = collapse.flow.busiest(0.9)
    x = solver.cells.centres[yielding, 0]
    materials = np.unique(solver.cells.materials[yielding])
    soils = ", ".join(solver.model.materials[each] for each in materials)

    if collapse.is_rigid:
        joints = solver.joints.describe(collapse.sliding)
        names = ", ".join(each["name"] for each in joints if each["open"] or each["sliding"])
        return [
            f"FS is 0 because a block at x = {x.min():.1f} to {x.max():.1f} m comes loose on "
            f"{names}. It topples, falls or floats, or slides where there is no strength at all. "
            "Check the joints' lines and strengths, or hold the block with a bar."
        ]

    water = solver.loads.water
    lifted = water.heave(means) if water and not limits.keys else []  # with limits it lifts nothing
    if any(each.left <= x.max() and x.min() <= each.right for each in lifted):
        why = "the pore pressure there exceeds the weight above it"
    else:
        why = "it has too little cohesion to stand under its water and loads, at any friction"

    if solver.options.algorithm == "viscoplastic":
        fix = 'Use algorithm = "splitting" with a min_depth for the FS against a larger slide.'
    elif limits.min_depth:
        fix = "That slide is as deep as min_depth asks, so check the strength and the water there."
    else:
        fix = "Give a min_depth for the FS against a larger slide."
    place = f"x = {x.min():.1f} to {x.max():.1f} m"
    return [f"FS is 0 because the soil ({soils}) gives way at {place}: {why}. {fix}"]


def list_slides(
    solver: Prepared, limits: Limits, within: Callable[[Limits], Prepared], means: Batch
) -> dict[str, Json]:
    """A solver's ``slides``, ``left_out``, ``heave`` and ``warnings`` at the mean values.

    ``within`` makes a solver of the same slope with other limits.
    """
    search = _Search(solver.model, limits, within, means)
    critical = _weakest(solver, means)
    slides = [critical] if critical else []
    if critical and solver.mesh.dimension == 2:
        slides += search.deeper_than(critical)
        slides += search.opposite(slides[-1])
    details: dict[str, Json] = {"slides": _entries(slides)}
    warnings = explain_zero(solver, means, limits)

    if critical:
        weakest = min(slides, key=lambda found: found.fs)
        if weakest.fs < _LOWER * critical.fs:
            warnings.append(
                f"A mesh made for it found {_describe(weakest)}, which is below the reported "
                "FS. Give limits that pick that slide."
            )
        warnings += _forced(solver, critical)

    if limits.keys:
        heave = solver.loads.water.heave(means) if solver.loads.water else []
        left_out = list(search.left_out(critical, heaves=bool(heave)))
        if left_out:
            details["left_out"] = [each | {"in_warnings": True} for each in _entries(left_out)]
            named = ", and ".join(map(_describe, left_out))
            warnings.append(f"The limits ({', '.join(limits.keys)}) leave out {named}.")
        if heave:
            details["heave"] = [{"x": [each.left, each.right], "fs": each.fs} for each in heave]

    if search.unfinished:
        warnings.append(_UNFINISHED)
    return details | {"warnings": warnings}


class _Search:
    """Looks for the slides that the critical one hides."""

    def __init__(
        self, model: Model, limits: Limits, within: Callable[[Limits], Prepared], means: Batch
    ) -> None:
        self._model, self._limits, self._within, self._means = model, limits, within, means
        self._section = model.sections[0]
        _, bottom, _, top = self._section.bounds
        self._height = self._section.height or top - bottom
        self._large_depth = LARGE_DEPTH * self._height
        self._least_depth = max(limits.min_depth, self._large_depth)
        """Of a slide that is large and that counts."""
        self.unfinished = False
        """Whether any solve failed."""

    def deeper_than(self, found: _Found) -> Iterator[_Found]:
        """Ever deeper slides, until one is large."""
        for _ in range(_DEEPER_SEARCHES):
            if self._is_large(found.slide):
                return
            depth = self._least_depth
            if found.slide.depth >= _NEARLY * depth:
                depth = 2 * found.slide.depth
            deeper = self._weakest_within(attrs.evolve(self._limits, min_depth=depth))
            if deeper is None:
                return
            yield deeper
            found = deeper

    def opposite(self, large: _Found) -> Iterator[_Found]:
        """A deep slide on the other face, if there is one that could matter."""
        way = -large.slide.way
        levels = self._section.ground[::way, 1]
        greatest_fall = np.max(np.maximum.accumulate(levels) - levels)
        if self._limits.towards != "either" or greatest_fall < LARGE_FALL * self._height:
            return
        towards: Towards = "right" if way > 0 else "left"
        limits = attrs.evolve(self._limits, min_depth=self._least_depth, towards=towards)
        found = self._weakest_within(limits)
        if found and found.fs < _IRRELEVANT * max(large.fs, 1):
            yield found

    def left_out(self, critical: _Found | None, heaves: bool) -> Iterator[_Found]:
        """The weakest slide that the limits shut out, and then the weakest large one."""
        # Without any limit, heave would be found again, and would hide every slide.
        depths = [_SKIN * self._height if heaves else 0.0]
        if self._limits.directed or self._limits.min_depth > self._large_depth:
            depths.append(self._large_depth)
        for depth in depths:
            found = self._weakest_within(Limits(min_depth=depth))
            if found is None:
                continue
            if critical and found.fs >= _LOWER * critical.fs:
                return
            if not self._limits.holds(found.slide):
                yield found
            if found.slide.depth >= self._large_depth:
                return

    def _weakest_within(self, limits: Limits) -> _Found | None:
        report_stage("looking for other slides")
        try:
            limits.check(self._section)
            solver = self._within(limits)
            means = _carried(self._means, solver.cells, self._model)
            self.unfinished |= solver.alone(means).status != Status.OK
        except StudyError:  # nothing slides within those limits
            return None
        return _weakest(solver, means)

    def _is_large(self, slide: Slide) -> bool:
        fall = float(np.ptp(slide.outline[:, 1]))
        return slide.depth >= _NEARLY * self._large_depth and fall >= LARGE_FALL * self._height


def _weakest(solver: Prepared, means: Batch) -> _Found | None:
    collapse = solver.alone(means)
    if collapse.status != Status.OK:
        return None
    slide = solver.slide(collapse)
    return _Found(collapse.fs, slide) if slide else None


def _carried(means: Batch, cells: Cells, model: Model) -> Batch:
    """The same values on other cells. Each takes those of the nearest cell of its own soil."""
    values = dict(means.values)
    for index, material in enumerate(model.materials):
        old = means.cells.centres[means.cells.materials == index]
        new = cells.centres[cells.materials == index]
        for name, value in means.values.items():
            is_by_cell = value.shape[1] == len(old) > 1
            if name.startswith(f"{material}.") and is_by_cell:
                _, nearest = KDTree(old).query(new)
                values[name] = value[:, nearest]
    return attrs.evolve(Batch.at_means(model, cells), values=values)


def _entries(slides: list[_Found]) -> list[dict[str, Json]]:
    weakest_first = sorted(slides, key=lambda found: found.fs)
    return [found.slide.entry(found.fs) for found in weakest_first]


def _describe(found: _Found) -> str:
    slide = found.slide
    size = f"a slide of {slide.volume:,.1f} {slide.unit}, {slide.depth:.1f} m deep,"
    if min(slide.volume, slide.depth) < 0.1:  # either would be shown as about nothing
        size = "a skin or a crumb"
    left, right = slide.ends
    return f"{size} at x = {left:.1f} to {right:.1f} m, with FS {found.fs:.3f}"


def _forced(solver: Prepared, critical: _Found) -> Iterator[str]:
    """A warning if a much weaker slide was held back because it stops short of a range.

    Its patches may also hinder a slide that just reaches the range. The slide that is found then
    passes round them, so nothing in its own mechanism shows that it is too safe.
    """
    patches = [patch for of_one_way in solver.patches.values() for patch in of_one_way]
    weakest = min((patch.fs_short for patch in patches), default=np.inf)
    if critical.fs > _FORCED * weakest:
        yield (
            f"A slide with FS about {weakest:.2f} stops short of entry_x or exit_x, so the ground "
            "there was braced. That can also hide a slide that just reaches the range, so FS may "
            "be too high. Compare with a method of slices within the same limits."
        )
