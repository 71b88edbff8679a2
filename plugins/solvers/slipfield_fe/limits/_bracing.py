"""Finding the least FS of the slides that count, by bracing the soil of those that do not.

Strength reduction finds only the weakest mechanism. If that one is outside the limits, a patch of
the ground around it is given extra cohesion, and the slope is solved again. The slide that is found
in the end may cut through patches, so its FS is worked out afresh without their cohesion.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import attrs
import numpy as np
import shapely

from slipfield import Array, Batch, Model, Status, report_stage
from slipfield_fe.collapse._cases import Cases, Collapse
from slipfield_fe.collapse._splitting import Splitting
from slipfield_fe.limits._bodies import slide_of
from slipfield_fe.limits._limits import Limits
from slipfield_fe.strength._soil import UNYIELDING
from slipfield_geometry._slides import Slide, Strips

# A patch that is too weak or too small costs another solve. One that is too strong or too large
# pushes aside the slide that counts, whose FS is then too high. These are judgements between the
# two, and docs/validation/levees.md compares the outcome with Spencer's method.
_MOST_PATCHES = 60  # that one solve may add
_FIRST_STEP = 0.2  # of a slide's resistance, that its first patch adds
_DEEPER = 3  # times a shallow slide's depth: its patch hides no slide that is much larger
_EASINGS = np.linspace(1, 0.4, 16).tolist()  # of the patches' depths: one trial for each lane
_AS_GOOD = 1.005  # times the least FS: rough solves tell no closer
_UNDRIVEN = 100  # an FS that only the patches' own edges give
_LEAST_COHESION = 0.01  # of the weight of a patch's depth of soil, for soil that has no strength
_TRACE = 0.002  # of the weight above: everywhere, or a pocket of no strength would swirl at any F
_TOUCHING = 0.01  # of a slide's slip: a patch that holds less falls between coarse cells
_MOST_WIDENINGS = 10  # of such a patch
_LEAST_SHARE = 0.25  # of a slide's slip, that a patch is taken to cover
_PASSED_BY = 0.005  # of a slide's slip: a patch that covers less does not hinder it
_STATIONS = 21  # along half a patch, at which the depth of the soil is measured

# Soil that starts from no stress swings to and fro, and each iteration leaves 0.95 of the swing.
# After 40 it can still outweigh the slide, and pass for a vast one that moves uphill.
_REBOUND = 80  # iterations, which leave 2 % of it

# Judgements, which tell a second slide from the solve's error.
_SLOWEST = 0.05  # of the greatest movement
_HARMLESS = 0.01  # of FS: the most that the patches of a second slide may take off it

# The patch of a slide in the wrong direction stays on that slide's lower half, since the two faces
# share the crest. The reach was chosen on the safer face of a levee, an embankment on soft clay and
# three dams: 0.5 and 0.75 gave much the same FS, and 1.2 gave up to 3.5 % more.
_TOE_REACH = 0.5  # of the slide's length, to each side of its toe
_TOE_DEPTH = 1.5  # times its depth


@attrs.frozen
class Patch:
    """A parabola below the ground, in m, with extra cohesion, in kPa."""

    left: float
    right: float
    depth: float
    cohesion: float = 1.0
    lines_faces: bool = False
    """Whether its depth is taken square to the ground, so that it closes a vertical face too."""
    fs_short: float = np.inf
    """The FS of the slide that it holds back, if that slide stops short of a range."""

    def widened(self) -> Patch:
        """Half as wide and as deep again."""
        more = (self.right - self.left) / 4
        left, right = self.left - more, self.right + more
        return attrs.evolve(self, left=left, right=right, depth=1.5 * self.depth)


Patches: TypeAlias = Mapping[int, Sequence[Patch]]
"""For each way that a slide or an earthquake may go."""


class Bracing:
    """Solves within limits on one mesh. Each solve starts from the patches of the mean slope."""

    def __init__(self, limits: Limits, model: Model, means: Batch, patches: Patches) -> None:
        cells, section = means.cells, model.sections[0]
        self._limits, self._section = limits, section
        self._strips = Strips(section, cells)
        self._x = cells.centres[:, 0]
        self._heights = cells.sizes[:, 1]
        self._depths = section.ground_level(self._x) - cells.centres[:, 1]
        ground = shapely.LineString(section.ground)
        self._distances = shapely.distance(ground, shapely.points(cells.centres[:, :2]))
        self._unit_weight = float(means.soil("unit_weight").max())
        self.patches = {way: list(each) for way, each in patches.items()}
        """Those of the mean slope."""

    def settle(self, engine: Splitting, mean: Cases, way: int) -> bool:
        """Find the mean slope's patches, and start every later solve from its braced mechanism.

        False if nothing drives a slide that counts this way.
        """
        patches = self.patches.setdefault(way, [])
        for _ in range(_MOST_PATCHES):
            extra = self._extra_cohesion(patches, way)
            braced = mean.braced(extra[None])
            collapse = engine.warm_up(braced, way)
            if collapse.iterations < _REBOUND:
                ((_, collapse),) = engine.run(braced, way, detail=True, rough=True)
            if patches and collapse.fs > _UNDRIVEN:
                return False
            patch = self._patch_against(engine, collapse, extra, way)
            if patch is None:
                break
            patches.append(patch)
            report_stage(f"looking past {len(patches)} slides outside the limits")
        else:
            raise self._limits.refusal()

        eased = self._eased(engine, mean, way) if patches else patches
        if eased != patches:
            self.patches[way] = eased
            engine.warm_up(mean.braced(self._extra_cohesion(eased, way)[None]), way)
        return True

    def _eased(self, engine: Splitting, mean: Cases, way: int) -> list[Patch]:
        """The patches made as shallow as gives the least FS of a slide that counts.

        A slide keeps well clear of a patch that is deeper than it need be, and is then too safe.
        """
        trials = []
        for share in _EASINGS:
            trials.append([attrs.evolve(p, depth=share * p.depth) for p in self.patches[way]])
        extra = np.array([self._extra_cohesion(patches, way) for patches in trials])
        cases = attrs.evolve(mean, size=len(trials)).braced(extra)
        fs = np.full(len(trials), np.inf)
        for index, collapse in engine.run(cases, way, detail=True, rough=True):
            slides = collapse.status == Status.OK and collapse.fs < np.inf
            if slides and self._ruled_out(engine, collapse, extra[index], way) is None:
                fs[index] = _unbraced(collapse, extra[index], mean, engine).fs
        # A trial is taken only if the next shallower one holds too. Without that margin, most
        # realisations would need more patches.
        has_a_margin = np.isfinite(fs[1:])
        fs = np.where(has_a_margin, fs[:-1], np.inf)
        deepest_of_the_best = np.argmax(fs <= _AS_GOOD * fs.min())
        return trials[deepest_of_the_best]

    def run(
        self, engine: Splitting, cases: Cases, way: int, limit: float | None, rough: bool
    ) -> dict[int, Collapse]:
        """Each case's weakest slide that counts or, given a ``limit`` on FS, a verdict on it."""
        usual = self._extra_cohesion(self.patches[way], way)
        extra = np.tile(usual, (cases.size, 1))
        found: dict[int, Collapse] = {}
        waiting = list(range(cases.size))
        for _ in range(_MOST_PATCHES):
            braced = cases.rows(waiting).braced(extra[waiting])
            patched_again = []
            for place, collapse in engine.run(braced, way, detail=True, rough=rough):
                index = waiting[place]
                found[index] = _unbraced(collapse, extra[index], cases.rows([index]), engine)
                # No slide that counts is weaker than the weakest of all.
                if limit is not None and found[index].fs > limit:
                    continue
                patch = self._patch_against(engine, collapse, extra[index], way)
                if patch:
                    extra[index] += self._cohesion_of(patch)
                    patched_again.append(index)
            waiting = patched_again
            if not waiting:
                break

        for index, collapse in found.items():
            # That the patches hold a slope does not show that its soil would.
            is_patched = self.patches[way] or (extra[index] > usual).any()
            if index in waiting or (is_patched and collapse.fs == np.inf):
                found[index] = attrs.evolve(collapse, status=Status.NOT_CONVERGED)
        return found

    def _extra_cohesion(self, patches: Sequence[Patch], way: int) -> Array:
        """The extra cohesion (m,) with these patches. Soil beyond the limits cannot yield."""
        left, right = self._limits.reach(way)
        beyond = (self._x < left) | (self._x > right)
        trace = _TRACE * self._unit_weight * np.maximum(self._depths, self._limits.min_depth)
        return sum(map(self._cohesion_of, patches), trace + UNYIELDING * beyond)

    def _cohesion_of(self, patch: Patch) -> Array:
        """The cohesion (m,) that a patch adds to each cell, by the share of the cell within it."""
        across = (2 * self._x - patch.left - patch.right) / (patch.right - patch.left)
        underside = patch.depth * (1 - across**2)
        depths = self._distances if patch.lines_faces else self._depths
        tops = np.maximum(depths - self._heights / 2, 0)
        return patch.cohesion * np.clip((underside - tops) / self._heights, 0, 1)

    def _ruled_out(
        self, engine: Splitting, collapse: Collapse, extra: Array, way: int
    ) -> Slide | None:
        """A slide in this mechanism that does not count, if there is one."""
        slide = slide_of(collapse, engine.system, self._strips)
        if slide is None:
            return None
        if not self._counts(slide, collapse, way):
            return slide
        return self._on_other_face(engine, collapse, extra, way) if self._limits.directed else None

    def _on_other_face(
        self, engine: Splitting, collapse: Collapse, extra: Array, way: int
    ) -> Slide | None:
        """A slower slide the other way, which its patches leave just as weak as the main one.

        Both then move at once, and FS would be lowered by patches that the main one never touches.
        """
        motion = engine.system.at_corners(collapse.motion)
        backwards = -way * motion[:, 0] > _SLOWEST * np.abs(motion).max()
        corners = engine.system.points.mesh.shapes.elements
        in_patches = collapse.flow.strain * _of_patches(extra)
        taken_off = in_patches[backwards[corners].any(axis=1)].sum()
        if taken_off <= _HARMLESS * collapse.fs * collapse.sheared:
            return None
        return self._strips.moved_by(motion * backwards[:, None])

    def _counts(self, slide: Slide, collapse: Collapse, way: int) -> bool:
        """Whether a mechanism, whose main body is this slide, is within the limits."""
        if self._limits.admits(slide, way):
            return True
        if self._limits.wrong_way(slide, way) or self._limits.too_shallow(slide):
            return False
        # The body stops short of a range, but may drag slower soil that reaches it. The band then
        # passes beneath the ground that a patch would close.
        strain = collapse.flow.strain
        hindered = strain @ self._cohesion_of(self._outline(slide, collapse.fs, way))
        return bool(hindered < _PASSED_BY * strain.sum())

    def _patch_against(
        self, engine: Splitting, collapse: Collapse, extra: Array, way: int
    ) -> Patch | None:
        """A patch against a mechanism of soil with this ``extra`` (m,). None if it counts.

        More cohesion than is needed would push the slide that counts away from the patch. So the
        first patch adds a modest share to the resistance, and each later one doubles the extra.
        """
        slide = self._ruled_out(engine, collapse, extra, way)
        if slide is None:
            return None
        patch, strain = self._outline(slide, collapse.fs, way), collapse.flow.strain
        for _ in range(_MOST_WIDENINGS):
            if strain @ self._cohesion_of(patch) > _TOUCHING * strain.sum():
                break
            patch = patch.widened()

        first_step = _FIRST_STEP * collapse.fs * collapse.sheared
        added_so_far = float(strain @ _of_patches(extra))
        covered = max(strain @ self._cohesion_of(patch), _LEAST_SHARE * strain.sum())
        least = _LEAST_COHESION * self._unit_weight * patch.depth
        cohesion = float(max(first_step, added_so_far) / (covered or 1) + least)
        return attrs.evolve(patch, cohesion=cohesion)

    def _outline(self, slide: Slide, fs: float, way: int) -> Patch:
        """Ground that this slide must cut, and that a slide which counts can pass by."""
        left, right = slide.ends
        if self._limits.wrong_way(slide, way):
            toe = right if slide.way > 0 else left
            reach = _TOE_REACH * (right - left)
            return Patch(toe - reach, toe + reach, _TOE_DEPTH * slide.depth)
        if self._limits.too_shallow(slide):
            return Patch(left, right, min(_DEEPER * slide.depth, self._limits.min_depth))
        # One of its ends falls short of its range, so the ground up to that range is closed.
        end, gap = self._limits.shortfall(slide, way)
        # The slide that counts passes beneath the patch, so it is left room above the firm base.
        edge = end - gap if end == left else end + gap
        depth = min(gap, slide.depth, self._room_between(end, edge)) / 2
        return Patch(end - gap, end + gap, depth, lines_faces=True, fs_short=fs)

    def _room_between(self, middle: float, edge: float) -> float:
        """The depth of soil, in m, that there is for a parabola with this middle and this edge.

        The soil may thin out to nothing at the edge, as at a toe on the firm base. So does the
        parabola, which then has the greatest depth that keeps it above the base.
        """
        across = np.linspace(0, 1, _STATIONS)
        x = middle + across * (edge - middle)
        soil = self._section.ground_level(x) - np.interp(x, *self._section.base.T)
        deepest = np.min(soil[:-1] / (1 - across[:-1] ** 2))
        return float(max(soil[-1], deepest))


def _of_patches(extra: Array) -> Array:
    """The extra cohesion (m,) of the soil that can yield."""
    return extra * (extra < UNYIELDING)


def _unbraced(collapse: Collapse, extra: Array, case: Cases, engine: Splitting) -> Collapse:
    """The collapse with the FS that its mechanism has without the extra cohesion (m,).

    FS falls by the extra cohesion's share of the work that resists the mechanism.
    """
    flow, fs = collapse.flow, collapse.fs
    if not 0 < fs < np.inf:
        return collapse
    extra = _of_patches(extra)
    tension = extra
    if case.soil.lines is not None:
        tension = np.nan_to_num(case.soil.lines[0, :, 0], posinf=0) + extra
    in_cracks = flow.opening @ tension / fs
    in_bars = collapse.pulls.prod(axis=1) @ engine.system.ties.passive
    resisting = collapse.sheared + in_cracks + in_bars
    share = float(flow.strain @ extra / fs / (resisting or 1))
    return attrs.evolve(collapse, fs=fs * max(1 - share, 0), braced=share)
