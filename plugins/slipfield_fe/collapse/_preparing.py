"""Choosing a mesh that is accurate and fits in memory, and saying what the solver assumes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

import attrs
import numpy as np
from numpy.typing import NDArray

from slipfield import Array, Model, Status, StudyError
from slipfield_fe._mesh import ElementMesh, extrude
from slipfield_fe._meshing import MOST_ELEMENTS, Layout
from slipfield_fe._quadrilaterals import divide
from slipfield_fe.collapse._cholesky import Elimination
from slipfield_fe.collapse._memory import plane_bytes, require_room, solid_bytes
from slipfield_fe.collapse._options import Fe2d, StrengthReduction
from slipfield_fe.collapse._prepared import Prepared, PreparedWithGradient

_MARKED = 1 / 8  # the greatest share of the triangles that one pass refines
_GROWTH = 1.6  # and about how much that adds to their number


@attrs.frozen
class _Plan:
    """A mesh that is yet to be made."""

    layout: Layout
    size: float
    passes: int
    solid: bool

    def bytes(self, size: float, workers: int) -> float:
        section = self.layout.count(size) * _GROWTH**self.passes
        if not self.solid:
            return plane_bytes(section, workers)
        layers = np.ceil(np.diff(self.layout.model.stations) / size).sum()
        return solid_bytes(section, layers, workers)

    def mesh(self, key: str) -> ElementMesh:
        if not self.solid:
            self.layout.check(self.size)
        require_room(self.size, self.bytes, key)
        plane, model = _section_mesh(self.layout, self.size, self.passes), self.layout.model
        if not self.solid:
            return plane
        parts = [divide(near, far, self.size)[1:] for near, far in pairwise(model.stations)]
        return extrude(plane, model, np.concatenate([[0], *parts]))


def prepare(options: StrengthReduction, model: Model, *, solid: bool) -> Prepared:
    """Mesh the model for ``fe2d`` or, if ``solid``, for ``fe3d``."""
    if not solid:
        model = attrs.evolve(model, sections=(model.section,))
    layout = Layout.of(model)
    if options.element_size is not None:
        plan = _Plan(layout, options.element_size, 0, solid)
    else:
        plan = _default_solid(layout) if solid else _default_plane(layout)
    if options.refinements is not None:
        plan = attrs.evolve(plan, passes=options.refinements)
    if plan.passes:
        plan = attrs.evolve(plan, layout=attrs.evolve(layout, simple=None))
    solver = _on_mesh(options, model, plan.mesh("element_size"))
    solver.details["element_size"] = plan.size
    solver.warnings += _assumptions(options, model)
    if options.mesh_error:
        _estimate_error(options, plan, solver)
    elif plan.size > 1.001 * (height := model.sections[0].height) / 5 > 0 and not plan.passes:
        solver.warnings.append(
            f"Elements of {plan.size:.3g} m are coarse for a slope {height:.3g} m high, and a "
            "coarse mesh overstates FS. Set mesh_error = true to see by how much."
        )
    return solver


def _default_plane(layout: Layout) -> _Plan:
    """A uniform grid where that resolves the slope; otherwise triangles, refined where it slips."""
    model = layout.model
    size = min(layout.size_for(1500), model.section.height / 12)
    cohesive = all(model.means[f"{model.materials[m]}.cohesion"] for m in model.section.materials)
    if layout.simple and layout.simple.gradient > 0.9 and cohesive and layout.count(size) < 4000:
        return _Plan(layout, size, 0, False)
    layout = attrs.evolve(layout, simple=None)
    if model.spatial:  # a field can fail anywhere, so the mesh is more even
        return _Plan(layout, layout.size_for(2000), 2, False)
    return _Plan(layout, layout.size_for(900), 3, False)


def _default_solid(layout: Layout) -> _Plan:
    """A fifth of the height, or finer while the mesh stays small."""
    model = layout.model
    height = model.sections[0].height or math.sqrt(layout.area) / 2

    def size_for(elements: float) -> float:
        return (layout.count(1) * model.stations[-1] / elements) ** (1 / 3)

    rows = math.ceil(np.clip(height / size_for(1000), 5, 10))
    return _Plan(layout, max(height / rows, size_for(8000), layout.size_for(1500)), 0, True)


def _on_mesh(options: StrengthReduction, model: Model, mesh: ElementMesh) -> Prepared:
    kind = PreparedWithGradient if options.algorithm == "splitting" else Prepared
    return kind(options, model, mesh, Elimination(mesh))


def _section_mesh(layout: Layout, size: float, passes: int) -> ElementMesh:
    """The section's mesh, refined where the mean slope slips in plane strain."""
    if not passes:
        return layout.mesh(size)
    triangles = layout.triangulate(size)
    for _ in range(passes):
        if len(triangles.triangles) * _GROWTH > MOST_ELEMENTS:
            raise StudyError(
                f"the refined mesh would pass the limit of {MOST_ELEMENTS:,} elements",
                "Use fewer refinements or a larger element_size.",
                "refinements",
            )
        marked = np.zeros(len(triangles.triangles), bool)
        for section in layout.model.sections:
            model = attrs.evolve(layout.model, sections=(section,))
            mesh = attrs.evolve(layout, model=model).place(triangles.mesh)
            found = _on_mesh(Fe2d(tolerance=0.02), model, mesh).at_means()
            if found.slip is not None and found.fs < np.inf:
                marked |= _slipping(found.slip[:, 0])
        if not marked.any():
            break
        triangles = triangles.refine(marked)
    return layout.place(triangles.mesh)


def _slipping(slip: Array) -> NDArray[np.bool_]:
    """The elements that hold nearly all of the slip, or the most active if those are too many."""
    ranked = np.sort(slip)[::-1]
    enough = np.searchsorted(np.cumsum(ranked), 0.95 * ranked.sum())
    return slip > ranked[min(enough + 1, int(_MARKED * len(slip)) + 1, len(slip) - 1)]


def _estimate_error(options: StrengthReduction, plan: _Plan, solver: Prepared) -> None:
    """Extrapolate to no element size. The error of a collapse load is proportional to it."""
    ratio = 1.5 if plan.solid else 2.0
    finer = attrs.evolve(plan, size=plan.size / ratio).mesh("mesh_error")
    coarse, fine = solver.at_means(), _on_mesh(options, plan.layout.model, finer).at_means()
    if not all(found.status == Status.OK and 0 < found.fs < np.inf for found in (coarse, fine)):
        solver.warnings.append("The mesh error is unknown: one of the two meshes gave no FS.")
        return
    limit = fine.fs - (coarse.fs - fine.fs) / (ratio - 1)
    error = coarse.fs / limit - 1
    solver.details["mesh_error"] = {"fs_finer": fine.fs, "fs_limit": limit, "relative": error}
    solver.warnings.append(
        f"The mesh error in FS is about {100 * error:+.1f} %: the mean slope gives "
        f"{coarse.fs:.3f} on this mesh and {fine.fs:.3f} on one {ratio:g} times finer."
    )


def _assumptions(options: StrengthReduction, model: Model) -> Iterator[str]:
    splitting = options.algorithm == "splitting"
    if splitting and any(name.endswith(".dilation_angle") for name in model.means):
        yield (
            "The dilation angle is allowed for by Davis's reduction of the reduced strengths, "
            "which is conservative on steep slopes with high friction."
        )
    for name in sorted(model.random | model.spatial):
        if name.endswith((".youngs_modulus", ".poisson_ratio")):
            yield f"The variation of {name} has no effect: collapse does not depend on stiffness."
