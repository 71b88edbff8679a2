"""Each snapshot as a VTU file, for ParaView."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from slipfield import Array, Indices, Mesh, Snapshot
from slipfield_geometry._bodies import slip_points
from slipfield_report._meshes import mesh_of, signed_areas, varying
from slipfield_report.text._words import file_stem
from slipfield_results import Results

if TYPE_CHECKING:
    import meshio

_Block = tuple[str, Indices, Indices]
"""A cell type, the cells of that type (k,), and their corners."""


def write_snapshots(results: Results, directory: Path) -> None:
    """Write ``vtu/ANALYSIS-SNAPSHOT.vtu``, and a second file for any slip surfaces."""
    for position, result in enumerate(results.analyses):
        for count, snapshot in enumerate(result.snapshots, 1):
            stem = file_stem(position, result.name, count)
            _write(directory / "vtu" / f"{stem}.vtu", _cells(snapshot))
            _write(directory / "vtu" / f"{stem}-surfaces.vtu", _surfaces(snapshot))


def _write(file: Path, grid: meshio.Mesh | None) -> None:
    if grid is not None:
        file.parent.mkdir(exist_ok=True)
        grid.write(file, "vtu")


def _in_space(vectors: Array) -> Array:
    return np.pad(np.asarray(vectors, float), ((0, 0), (0, 3 - vectors.shape[1])))


def _blocks(mesh: Mesh) -> Iterator[_Block]:
    """The cells by their true types, each turned so that its area or volume is positive."""
    elements, solid = mesh.elements, mesh.elements.shape[1] == 8
    sense = signed_areas(mesh)
    three_sided = elements[:, 2] == elements[:, 3]
    if solid:
        sense = sense * (mesh.points[elements[:, 4], 2] - mesh.points[elements[:, 0], 2])
        # meshio turns each wedge inside out, for a convention that VTK has dropped.
        sense = np.where(three_sided, -sense, sense)
    for kind, sides, chosen in (
        ("hexahedron" if solid else "quad", 4, np.flatnonzero(~three_sided)),
        ("wedge" if solid else "triangle", 3, np.flatnonzero(three_sided)),
    ):
        if len(chosen):
            faces = elements[chosen].reshape(len(chosen), -1, 4)[..., :sides]
            faces = np.where(sense[chosen, None, None] < 0, faces[..., ::-1], faces)
            yield kind, chosen, faces.reshape(len(chosen), -1)


def _cells(snapshot: Snapshot) -> meshio.Mesh | None:
    cells, mechanism = snapshot.cells, snapshot.mechanism
    mesh = mesh_of(cells)
    if mesh is not None:
        points, blocks = mesh.points, list(_blocks(mesh))
    elif varying(snapshot):
        each = np.arange(len(cells))
        points, blocks = cells.centres, [("vertex", each, each[:, None])]
    else:
        return None
    import meshio  # it is slow to load, and many runs have nothing to write

    in_cells: dict[str, Array | Indices] = {"material": cells.materials}
    for key, values in snapshot.values.items():
        in_cells[re.sub(r"\W", "_", key, flags=re.ASCII)] = values
    if mechanism and mechanism.intensity is not None:
        in_cells["plastic_shear_strain"] = mechanism.intensity
    if snapshot.sensitivity is not None:
        in_cells["sensitivity"] = snapshot.sensitivity
    at_points = {}
    if mechanism and cells.mesh and mechanism.displacement is not None:
        at_points["displacement"] = _in_space(mechanism.displacement)
    in_blocks = {}
    for name, column in in_cells.items():
        in_blocks[name] = [column[chosen] for _, chosen, _ in blocks]
    return meshio.Mesh(
        points=_in_space(points),
        cells=[(kind, corners) for kind, _, corners in blocks],
        point_data=at_points,
        cell_data=in_blocks,
    )


def _surfaces(snapshot: Snapshot) -> meshio.Mesh | None:
    points = slip_points(snapshot.mechanism)
    if points is not None and len(points):
        import meshio

        return meshio.Mesh(points=points, cells=[("vertex", np.arange(len(points))[:, None])])
    surfaces = snapshot.mechanism.surfaces.values() if snapshot.mechanism else ()
    lines = [line for line in surfaces if len(line) > 1]
    if not lines:
        return None
    import meshio

    owner = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    starts = np.flatnonzero(owner[:-1] == owner[1:])
    return meshio.Mesh(
        points=_in_space(np.vstack(lines)),
        cells=[("line", np.column_stack([starts, starts + 1]))],
        cell_data={"surface": [owner[starts]]},
    )
