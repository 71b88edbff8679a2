"""A warning when pf is that of slides which the engineer may not count as failure.

Soil varies most over short distances, so a small slip can be by far the likeliest failure although
the least FS at mean values belongs to a large one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slipfield import AnalysisResult, Array, Problem, report_stage
from slipfield_geometry._slides import Slide
from slipfield_methods._problems import has_field
from slipfield_methods.slides._measuring import SlideMeasurer, failing_rows, rounded_up
from slipfield_reliability._additions import (
    with_first_warnings,
)
from slipfield_reliability._analyses import subject_of
from slipfield_reliability._intervals import wilson
from slipfield_results._slides import MUCH_SMALLER, Entry, large_slide, place, size, two_figures

_SHALLOWER = 1 / 3  # than a like slide that has ten times the area
_THINNEST = 2  # cells through a slide: one for the shear band, and one for the body above it
_FEWEST_CELLS = 25  # in a slide. A body needs about so many in order to turn.
_OF_THE_SLOPE = 0.2  # of its height. A deeper slide is no crumb, however coarse the mesh.
_ROUND = 8  # failures, which settle the matter if at most one differs from the rest
_FEW_ELEMENTS = " They are as small as the mesh can hold, so a finer mesh may raise pf."
_FEW_CELLS = " They are as small as the field's cells can show, so smaller cells may raise pf."


def with_size_warning(problem: Problem, result: AnalysisResult) -> AnalysisResult:
    """The result, with a warning if most of its pf comes from very small slides."""
    if not result.pf or not {"failures", "design_points"} & result.arrays.keys():
        return result
    if problem.solver is None or not problem.model.sections or problem.model.terrain:
        return result
    report_stage("measuring the slides that fail")
    changes = result.details.get("changes")
    problem = subject_of(problem, changes)
    # The slides that the result lists are those of the slope as given, and not of a design.
    check = _SizeCheck(problem, None if changes else large_slide(result))
    warning = check.warning(failing_rows(problem, result.arrays))
    return with_first_warnings(result, warning) if warning else result


class _ShownSlide(NamedTuple):
    """A slide whose FS the engineer is given."""

    heading: str
    area: float
    depth: float
    size: str


class _SizeCheck:
    """Compares a problem's failures with its slide at mean values, and with its mesh.

    If that slide is itself small, a ``large`` one that the solver lists takes its place.
    """

    def __init__(self, problem: Problem, large: Entry | None) -> None:
        assert problem.solver is not None
        self._problem = problem
        self._cells = problem.solver.cells
        self._slides = SlideMeasurer(problem)
        self._shown = self._shown_slide(large)

    def _shown_slide(self, large: Entry | None) -> _ShownSlide | None:
        if large and self._cells.centres.shape[1] == 2:  # on a section, a volume is an area
            return _ShownSlide("large-slide FS", large["volume"], large["depth"], size(large))
        slide = self._slides.at_means()
        if slide is None:
            return None
        area = float(slide.areas.sum())
        return _ShownSlide("FS at mean values", area, slide.depth, size(slide._asdict()))

    def warning(self, rows: Array) -> str:
        """What to say of these failures (n, k), or nothing."""
        small = self._small_majority(rows)
        if not small:
            return ""
        typical = sorted(small, key=lambda slide: slide.volume)[len(small) // 2]
        text = (
            f"pf comes mostly from small slides, typically {size(typical._asdict())}, at "
            f"{place(typical.ends)}."
        )
        if self._shown is not None and self._is_far_smaller(typical):
            text += (
                f" The {self._shown.heading} is that of a far larger one, {self._shown.size}, "
                "whose own pf may be far lower."
            )
        analysis = self._problem.analysis
        if self._is_limited_by_mesh(typical):
            # The cells of a method of slices have a mesh too, but only so that they can be drawn.
            text += _FEW_ELEMENTS if hasattr(analysis.solver, "element_size") else _FEW_CELLS
        if hasattr(analysis.solver, "min_depth"):
            depth = two_figures(rounded_up(self._depth_to_leave_out(small, typical)))
            text += f" If such slides do not count as failure, give the solver min_depth = {depth}."
            if not analysis.extras.get("pf_by_depth"):
                text += " An analysis with pf_by_depth = true gives pf against the size of slide."
        return text

    def _depth_to_leave_out(self, small: list[Slide], typical: Slide) -> float:
        """A min_depth that leaves out the small slides, and that the mesh can resolve."""
        if self._shown is not None and self._is_far_smaller(typical):
            depth = _SHALLOWER * self._shown.depth
        else:  # half as deep again, or the same slides would only dip a little to meet the limit
            depth = 1.5 * max(slide.depth for slide in small)
        for slide in filter(self._is_limited_by_mesh, small):
            _, height = self._cell_size(slide)
            depth = max(depth, 2 * _THINNEST * height)
        return depth

    def _small_majority(self, rows: Array) -> list[Slide]:
        """The small slides among the failures if they are at least half, and otherwise none."""
        small, solved = [], 0
        for start in range(0, len(rows), _ROUND):
            for _, slide in self._slides.of(rows[start : start + _ROUND]):
                solved += 1
                if slide and (self._is_far_smaller(slide) or self._is_limited_by_mesh(slide)):
                    small.append(slide)
            if solved:
                least, most = wilson(solved, len(small), len(small))
                if not least <= 0.5 <= most:
                    break
        return small if 2 * len(small) >= solved else []

    def _is_far_smaller(self, slide: Slide) -> bool:
        """Whether it is much smaller than the slide whose FS is shown.

        They are compared on the section, since a failure of part of a long slope is no small one.
        """
        if self._shown is None:
            return False
        smaller = slide.areas.sum() < MUCH_SMALLER * self._shown.area
        return smaller and slide.depth < _SHALLOWER * self._shown.depth

    def _is_limited_by_mesh(self, slide: Slide) -> bool:
        """Whether the mesh, and not the ground, keeps it from being smaller."""
        if self._cells.mesh is None and not has_field(self._problem):
            return False
        if slide.depth >= _OF_THE_SLOPE * self._problem.model.sections[0].height:
            return False
        width, height = self._cell_size(slide)
        few = slide.areas.sum() < _FEWEST_CELLS * width * height
        return few or slide.depth < _THINNEST * height

    def _cell_size(self, slide: Slide) -> Array:
        """The usual width and height of the cells along a slide's underside."""
        centres = self._cells.centres[:, :2]
        stations = slide.outline[::8]
        nearest = [np.square(centres - point).sum(axis=1).argmin() for point in stations]
        return np.median(self._cells.sizes[nearest, :2], axis=0)
