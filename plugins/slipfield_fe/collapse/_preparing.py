"""Choosing a mesh that is accurate and fits in memory, and saying what it assumes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import attrs
import numpy as np
import psutil

from slipfield import Batch, Model, Status, StudyError
from slipfield_fe._mesh import ElementMesh, extrude
from slipfield_fe._meshing import MOST_ELEMENTS, Layout, round_up
from slipfield_fe._quadrilaterals import divide
from slipfield_fe.collapse._cholesky import Elimination
from slipfield_fe.collapse._options import Fe2d, StrengthReduction
from slipfield_fe.collapse._prepared import Prepared, PreparedWithGradient

_REFINEMENTS = 3


def prepare_plane(options: StrengthReduction, model: Model) -> Prepared:
    """Mesh the section for ``fe2d``."""
    layout = Layout.of(attrs.evolve(model, sections=(model.section,)))
    size, passes = options.element_size, options.refinements
    if passes is None:
        passes = 0 if size or layout.simple else _REFINEMENTS
    if passes:
        layout = attrs.evolve(layout, simple=None)
    if size is None:
        size = layout.size_for(1500)
    return _prepare(options, model, size, lambda h: _section_mesh(layout, h, passes), 2)


def prepare_solid(options: StrengthReduction, model: Model) -> Prepared:
    """Mesh the extrusion for ``fe3d``."""
    layout, passes = Layout.of(model), options.refinements or 0
    if passes:
        layout = attrs.evolve(layout, simple=None)

    def count(size: float) -> float:
        return layout.count(size) * sum(math.ceil(d / size) for d in np.diff(model.stations))

    def mesh(size: float) -> ElementMesh:
        parts = [divide(near, far, size)[1:] for near, far in pairwise(model.stations)]
        return extrude(_section_mesh(layout, size, passes), model, np.concatenate([[0], *parts]))

    size = options.element_size or layout.size_for(200)
    return _prepare(options, model, size, mesh, 1.5)


def _prepare(
    options: StrengthReduction,
    model: Model,
    size: float,
    mesh: Callable[[float], ElementMesh],
    finer: float,
) -> Prepared:
    return _on_mesh(options, model, mesh(size))


def _on_mesh(options: StrengthReduction, model: Model, mesh: ElementMesh) -> Prepared:
    kind = PreparedWithGradient if options.algorithm == "splitting" else Prepared
    return kind(options, model, mesh, Elimination(mesh))


def _section_mesh(layout: Layout, size: float, passes: int) -> ElementMesh:
    """The section's mesh, refined where the mean slope slips in plane strain."""
    if not passes:
        return layout.mesh(size)
    triangles = layout.triangulate(size)
    for _ in range(passes):
        marked = np.zeros(len(triangles.triangles), bool)
        for section in layout.model.sections:
            model = attrs.evolve(layout.model, sections=(section,))
            mesh = attrs.evolve(layout, model=model).place(triangles.mesh)
            solver = _on_mesh(Fe2d(tolerance=0.01), model, mesh)
            (found,), _ = solver.collapses(Batch.at_means(model, mesh.cells), detail=True)
            assert found.slip is not None
            order = np.argsort(-found.slip[:, 0], kind="stable")
            share = np.cumsum(found.slip[order, 0])
            if found.fs < np.inf and share[-1] > 0:
                marked[
                    order[: min(np.searchsorted(share, 0.95 * share[-1]) + 1, len(order) // 5)]
                ] = True
        if not marked.any():
            break
        triangles = triangles.refine(marked)
    return layout.place(triangles.mesh)
