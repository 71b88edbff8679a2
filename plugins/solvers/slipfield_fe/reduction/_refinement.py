"""Refining a mesh of triangles where the mean slope slips, and where it nearly does."""

from __future__ import annotations

import attrs
import numpy as np

from slipfield import Array, Cells, StudyError, report_stage
from slipfield._types import Mask
from slipfield_fe.collapse._cases import Collapse
from slipfield_fe.mesh._layout import MOST_ELEMENTS, Layout
from slipfield_fe.reduction._options import StrengthReduction
from slipfield_fe.reduction._prepared import Prepared
from slipfield_fe.reduction._trials import handicaps, typical_fields
from slipfield_fe.reduction._yield_coefficient import PreparedWithYield
from slipfield_meshing._triangulation import Triangulation

GROWTH = 1.6
"""About how much one pass multiplies the number of triangles."""

_FINEST = 200  # elements along a feature. At the edge of a load on sand, FS would fall without end
_RESOLVED = 100  # elements: a mechanism in fewer may be overstated by more than about 3 %
_RIVAL = 0.95  # of FS: a resolved mechanism gains less than this from the handicap
# Judgements, between the time of a solve and the error that is left.
_NEARLY_ALL = 0.95  # of a mechanism's slip: the elements that hold it are the mechanism
_MARKED = 1 / 8  # the greatest share of the triangles that one mechanism marks
_SPARE_PASSES = 8  # that may follow the planned ones
_SPARE_TRIANGLES = 8000  # a mesh that has grown by more gets no spare pass


def refine(
    options: StrengthReduction, layout: Layout, size: float, passes: int, settled: float | None
) -> Prepared:
    """Splitting in plane strain, on the first section's mesh after ``passes`` refinements.

    With ``settled``, refinement goes on until FS falls by less than that share in a pass, and no
    mechanism that is still coarse could be the critical one.
    """
    triangles = layout.triangulate(size)
    most_triangles = len(triangles.triangles) + _SPARE_TRIANGLES
    last_pass = passes + _SPARE_PASSES
    previous_fs = np.inf
    solvers: list[Prepared] = []
    for done in range(last_pass + 1):
        report_stage(f"refining the mesh, pass {done + 1}")
        solvers = _solvers(options, layout, triangles, solvers)
        if settled is None and done == passes:
            break
        cells = solvers[0].cells
        critical, *rivals = _mechanisms(solvers)
        if not 0 < critical.fs < np.inf:
            break

        is_planned = done < passes
        is_falling = is_planned or critical.fs < (1 - (settled or 0)) * previous_fs
        divisible = _divisible(layout, triangles, cells)
        marked = _marked(critical, rivals, divisible, is_falling, eager=is_planned)
        if is_planned:
            marked |= divisible & _slipping_in_fields(layout, solvers[0])
        if not marked.any():
            break
        if not is_planned and (done == last_pass or len(cells) > most_triangles):
            solvers[0].warnings.append(_unsettled(cells.centres[marked]))
            break
        if len(cells) * GROWTH > MOST_ELEMENTS:
            raise StudyError(
                f"the refined mesh would pass the limit of {MOST_ELEMENTS:,} elements",
                "Use fewer refinements or a larger element_size.",
                "refinements",
            )
        triangles = _split(layout, triangles, marked)
        previous_fs = critical.fs
    solvers[0].details["refinements"] = done
    return solvers[0]


def _solvers(
    options: StrengthReduction, layout: Layout, triangles: Triangulation, coarser: list[Prepared]
) -> list[Prepared]:
    """One for each of the model's sections, braced as on the coarser mesh if there is one."""
    solvers: list[Prepared] = []
    for index, section in enumerate(layout.model.sections):
        model = attrs.evolve(layout.model, sections=(section,))
        mesh = attrs.evolve(layout, model=model).place(triangles.mesh)
        patches = coarser[index].patches if coarser else None
        solvers.append(PreparedWithYield(options, model, mesh, layout.features, patches))
    return solvers


def _mechanisms(solvers: list[Prepared]) -> list[Collapse]:
    """The weakest section's collapse, and then those of other sections and handicapped copies."""
    kept = handicaps(solvers[0].model.sections[0], solvers[0].cells)
    by_section = [solver.weakened(kept) for solver in solvers]
    by_section.sort(key=lambda collapses: collapses[0].fs)
    return [collapse for collapses in by_section for collapse in collapses]


def _divisible(layout: Layout, triangles: Triangulation, cells: Cells) -> Mask:
    """The triangles (m,) that are not yet as small as any slide there needs."""
    sizes = np.sqrt(cells.sizes.prod(axis=1))
    large_for_features = sizes > layout.features.scale_at(cells.centres) / _FINEST
    return large_for_features & (triangles.longest_sides > layout.finest)


def _marked(
    critical: Collapse, rivals: list[Collapse], divisible: Mask, is_falling: bool, eager: bool
) -> Mask:
    """The elements of the mechanism, if it needs them, and of each rival that is unresolved.

    If ``eager``, the nearest other rival is marked anyway, since it may win in another realisation.
    """
    main, count = _slipping(critical)
    marked = np.zeros_like(main)
    if is_falling or count < _RESOLVED:
        marked |= main

    wants_another = eager
    weaker = [rival for rival in rivals if rival.fs < _RIVAL * critical.fs]
    for rival in sorted(weaker, key=lambda rival: rival.fs):
        own, count = _slipping(rival)
        half = own.sum() / 2
        if divisible[own].sum() <= half:  # it is mostly as fine as it may be
            continue
        lies_elsewhere = main[own].sum() < half
        if wants_another and lies_elsewhere:
            marked |= own
            wants_another = False
        elif count < _RESOLVED:
            marked |= own
    return marked & divisible


def _slipping(collapse: Collapse) -> tuple[Mask, int]:
    """The most active of the elements that hold nearly all of the slip, and how many hold it."""
    slip = collapse.flow.yielding * (not collapse.is_rigid)
    ranked = np.sort(slip)[::-1]
    count = int(np.searchsorted(np.cumsum(ranked), _NEARLY_ALL * ranked.sum())) + 1
    most = min(int(_MARKED * len(slip)) + 1, len(slip) - 1)
    return slip > ranked[min(count, most)], count


def _slipping_in_fields(layout: Layout, solver: Prepared) -> Mask:
    """The elements (m,) that slip most, on average over typical fields. None without a field."""
    kept = typical_fields(layout, solver.cells)
    if not len(kept):
        return np.zeros(len(solver.cells), bool)
    strains = np.nan_to_num([collapse.flow.yielding for collapse in solver.weakened(kept)])
    totals = strains.sum(axis=1, keepdims=True).clip(1e-300)
    shares = (strains / totals).mean(axis=0)
    return shares > np.quantile(shares, 1 - _MARKED)


def _split(layout: Layout, triangles: Triangulation, marked: Mask) -> Triangulation:
    """Halve the marked triangles, and quarter them at a corner, where strain is singular."""
    spots, lengths = layout.spots
    corners = triangles.points[triangles.triangles[marked]]
    sides = triangles.longest_sides[marked]
    sizes = np.full(len(spots), np.inf)
    for index, spot in enumerate(spots):
        touching = np.linalg.norm(corners - spot, axis=2).min(axis=1) < sides / 4
        if touching.any():
            sizes[index] = sides[touching].max() / 3  # which takes two halvings
    finest = np.maximum(4 * lengths / _FINEST, layout.finest)
    return triangles.refined(marked).graded(spots, np.maximum(sizes, finest))


def _unsettled(places: Array) -> str:
    x, y = places[len(places) // 2]
    return (
        f"The mesh was still too coarse for a possible slide near ({x:.4g}, {y:.4g}) when its "
        "refinement stopped, so FS may be too high. Analyse that part of the section by itself."
    )
