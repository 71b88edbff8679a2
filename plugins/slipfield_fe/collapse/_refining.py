"""Refining a mesh of triangles where the mean slope slips, and where it nearly does."""

from __future__ import annotations

import attrs
import numpy as np
from numpy.typing import NDArray

from slipfield import Array, Model, StudyError
from slipfield_fe._mesh import ElementMesh
from slipfield_fe._meshing import MOST_ELEMENTS, Layout
from slipfield_fe.collapse._cholesky import Elimination
from slipfield_fe.collapse._options import Fe2d
from slipfield_fe.collapse._pool import Collapse
from slipfield_fe.collapse._prepared import Prepared

GROWTH = 1.6
"""About how much one pass multiplies the number of triangles."""

_MARKED = 1 / 8  # the greatest share of the triangles that one mechanism marks
_SMALL_MESH = 2000  # triangles
_SETTLED = 0.98  # FS after a pass over FS before it; the error left is about that last fall
_HARD = 200  # iterations: past this, in wet sand, each further pass multiplies them
_HANDICAP = 0.75  # on the strength at the surface: about the most that its mesh overstates FS
_RIVAL = 0.95  # of FS: the same mechanism gains less than this from the handicap


def refine(layout: Layout, size: float, passes: int, spare: int) -> ElementMesh:
    """The section's mesh after ``passes`` refinements in plane strain.

    Up to ``spare`` more are made while the mesh is small and FS is still falling, which is what
    a mechanism much smaller than the section needs.
    """
    triangles, previous = layout.triangulate(size), np.inf
    for done in range(passes + spare):
        count = len(triangles.triangles)
        if done >= passes and count > _SMALL_MESH:
            break
        if count * GROWTH > MOST_ELEMENTS:
            raise StudyError(
                f"the refined mesh would pass the limit of {MOST_ELEMENTS:,} elements",
                "Use fewer refinements or a larger element_size.",
                "refinements",
            )
        marked, fs = np.zeros(count, bool), np.inf
        hard = False
        for section in layout.model.sections:
            model = attrs.evolve(layout.model, sections=(section,))
            found, slipping = _mark(model, attrs.evolve(layout, model=model).place(triangles.mesh))
            marked, fs = marked | slipping, min(fs, found.fs)
            hard |= found.iterations > _HARD
        if not marked.any() or (done >= passes and (hard or fs >= _SETTLED * previous)):
            break
        triangles, previous = triangles.refine(marked), fs
    return layout.place(triangles.mesh)


def _mark(model: Model, mesh: ElementMesh) -> tuple[Collapse, NDArray[np.bool_]]:
    """The mean slope's collapse, and the elements that slip in its mechanism or in a shallow rival.

    A slide that is only an element deep has the most overstated FS, and may hide behind a deeper
    one. So the slope is solved again with the rest of its surface weakened.
    """
    solver = Prepared(Fe2d(tolerance=0.02), model, mesh, Elimination(mesh))
    found = solver.at_means()
    if found.slip is None or not found.fs < np.inf:
        return found, np.zeros(len(mesh.cells), bool)
    marked = _slipping(found.slip[:, 0])
    beside = np.isin(mesh.elements[:, :3], mesh.elements[marked, :3]).any(axis=1)
    surface = np.isin(mesh.elements[:, :3], mesh.ground).any(axis=1)
    rival = solver.at_means(np.where(surface & ~beside, _HANDICAP, 1))
    if rival.slip is not None and rival.fs < _RIVAL * found.fs:
        marked |= _slipping(rival.slip[:, 0])
    return found, marked


def _slipping(slip: Array) -> NDArray[np.bool_]:
    """The elements that hold nearly all of the slip, or the most active if those are too many."""
    ranked = np.sort(slip)[::-1]
    enough = np.searchsorted(np.cumsum(ranked), 0.95 * ranked.sum())
    return slip > ranked[min(enough + 1, int(_MARKED * len(slip)) + 1, len(slip) - 1)]
