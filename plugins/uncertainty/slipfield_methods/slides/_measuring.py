"""The failures that a method found, and the soil that slides in each."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from slipfield import Array, Mechanism, Problem, capability
from slipfield_geometry._slides import Slide, Strips
from slipfield_methods._problems import failures_to_keep

MOST_EXAMINED = 24
"""Failures that are solved again for their size. They give a share of a half to ±19 points."""
_AT_ONCE = 32  # two of a solver's batches, since each mechanism is as large as the mesh
_ROUND_FIGURES = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


def failures_wanted(problem: Problem) -> int:
    """How many failures to keep, where each is drawn again: more if they are to make a map."""
    return failures_to_keep(problem) if capability(problem.solver, "fs_map") else MOST_EXAMINED


def failing_rows(problem: Problem, arrays: Mapping[str, Array]) -> Array:
    """Failures (n, k) that each stand for an equal part of pf, in random order.

    A method that does not sample gives its design point, and one that cannot tell gives none.
    """
    if "failures" in arrays:
        return arrays["failures"][:MOST_EXAMINED, : problem.dimension]
    if "design_points" in arrays:
        return arrays["design_points"][:1, : problem.dimension]
    return np.empty((0, problem.dimension))


class SlideMeasurer:
    """Solves a problem's realisations for their mechanisms, and measures what slides."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._mechanisms = capability(problem.solver, "mechanisms")
        self._mechanism = capability(problem.solver, "mechanism")
        self._strips = None
        has_mechanisms = self._mechanisms or self._mechanism
        has_section = problem.model.sections and not problem.model.terrain
        if problem.solver is not None and has_section and has_mechanisms:
            self._strips = Strips(problem.model.sections[0], problem.solver.cells)

    def at_means(self) -> Slide | None:
        """The slide whose FS is shown, if the solver can tell."""
        if self._strips is None or self._mechanism is None:
            return None
        return self._strips.slide(self._mechanism(self._problem.batch()))

    def of(self, rows: Array) -> Iterator[tuple[int, Slide | None]]:
        """The number and the slide of each row (n, k) whose solve converges."""
        if self._strips is None:
            return
        for index, mechanism in enumerate(self.solve(rows)):
            if not np.isnan(mechanism.fs):
                yield index, self._strips.slide(mechanism)

    def solve(self, rows: Array) -> Iterator[Mechanism]:
        """The mechanism of each row (n, k)."""
        if self._mechanisms is None:
            for row in rows:
                yield self._mechanism(self._problem.batch(row[None]))
            return
        for start in range(0, len(rows), _AT_ONCE):
            yield from self._mechanisms(self._problem.batch(rows[start : start + _AT_ONCE]))


def rounded_up(depth: float) -> float:
    """The first round figure that is no less than a depth."""
    decade = 10.0 ** math.floor(math.log10(depth))
    figure = next(step * decade for step in _ROUND_FIGURES if step * decade >= depth)
    return float(f"{figure:.2g}")
