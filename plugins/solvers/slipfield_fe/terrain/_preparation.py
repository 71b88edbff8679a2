"""Checking a terrain for ``fe3d``, and preparing its solver with all that it offers."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from slipfield import Array, Batch, Json, Model, Status, StudyError, Terrain
from slipfield_fe.collapse._splitting import has_dilation
from slipfield_fe.reduction._caveats import (
    VERDICTS_A_SOLVE,
    Details,
    assumptions,
    bound_dilation,
    compare_with_finer,
)
from slipfield_fe.reduction._options import StrengthReduction
from slipfield_fe.terrain._focus import Focus, Mesher
from slipfield_fe.terrain._prepared import PreparedOnTerrain
from slipfield_fe.terrain._scouting import Scouted, scout
from slipfield_fe.terrain._slide import Slide

# The default mesh weighs time against error. It was chosen on a layered corner and a plain slope.
_ELEMENTS, _MOST_ELEMENTS = 6000, 10_000
_SIDES_IN_A_FALL = 4  # of a slide, if the most elements allow
_FEWEST_SIDES = 3  # in that fall. Fewer draw a warning
_FINER = 1.5  # times, for the mesh's error
_CLIFF = 70  # degrees. FS was 4 % too high on a face of 60, and over 15 % on a vertical one
_CLIFF_SHARE = 0.1  # of the ground that slides: less is a step, which hardly matters
_ROUGH_FIT = 0.25  # of a slide's depth: ground that the mesh misses by more could hold another


def check(options: StrengthReduction) -> None:
    """Refuse the options that need a section."""
    if options.algorithm == "viscoplastic":
        problem = "viscoplastic cannot take a terrain"
        raise StudyError(problem, 'Use algorithm = "splitting".', "algorithm")
    if options.min_depth:
        raise StudyError(
            "fe3d cannot leave out shallow slides on a terrain",
            "Remove it, or use bishop3d or spencer3d.",
            "min_depth",
        )


def prepare(
    options: StrengthReduction, model: Model, *, rough: bool, mapped: bool
) -> PreparedOnTerrain:
    """Mesh the terrain. ``rough`` fixes the soil at its edges, and ``mapped`` offers a map."""
    scouted = scout(options, Mesher(model, Focus.on_slopes(model), rough))
    size = min(options.element_size or _default_size(scouted), scouted.mesher.largest)

    def solver_of(size: float, key: str) -> PreparedOnTerrain:
        scouted.mesher.check(size, key)
        return PreparedOnTerrain(options, model, scouted.mesher.mesh(size), scouted.azimuths)

    solver = solver_of(size, "element_size")
    solver.warnings += assumptions(model)
    solver.details |= {"element_size": size, "refinements": scouted.passes}
    if any(load.outward for load in model.body_loads):
        solver.details["earthquake_azimuths"] = list(scouted.azimuths)
    if mapped:
        solver.fs_map = solver.map_of_slide
    if has_dilation(model):
        bound_dilation(solver, 'On a section, algorithm = "viscoplastic"')
    if options.mesh_check:
        solver.coarser = partial(solver_of, 2 * size, "mesh_check"), VERDICTS_A_SOLVE["splitting"]
    if options.mesh_error:
        finer = {"element_size": size / _FINER, "refinements": scouted.passes, "mesh_error": False}
        solver.finer = finer, _FINER
        compare_with_finer(solver, solver_of(size / _FINER, "mesh_error"), _FINER)
    solver.details = Details(solver.details, partial(_at_means, solver, scouted.mesher, size))
    return solver


def _default_size(scouted: Scouted) -> float:
    """That of the usual number of wedges, or of more if the slide is low and wide."""
    usual = scouted.mesher.size_for(_ELEMENTS)
    wanted = scouted.fall / _SIDES_IN_A_FALL
    return usual if usual <= wanted else max(wanted, scouted.mesher.size_for(_MOST_ELEMENTS))


def _at_means(
    solver: PreparedOnTerrain, mesher: Mesher, size: float, means: Batch
) -> dict[str, Json]:
    """The warnings that need the slide at mean values."""
    collapse = solver.alone(means)
    slide = solver.body(collapse) if collapse.status == Status.OK else None
    if slide is None:
        return {}
    if collapse.fs == 0:
        place = solver.cells.centres[collapse.flow.busiest(0.5)[0]]
        warning = (
            f"FS is 0 because the soil gives way near {_named(mesher.terrain, place)}: it has too "
            "little cohesion to stand under its water and loads, at any friction. Use a method "
            "of columns with a volume for the FS against a larger slide."
        )
        return {"warnings": [warning]}
    return {"warnings": list(_coarseness(solver, mesher.terrain, size, slide))}


def _coarseness(
    solver: PreparedOnTerrain, terrain: Terrain, size: float, slide: Slide
) -> Iterator[str]:
    """Warnings if the wedges are large for the slide, or for the shape of the ground."""
    if size > slide.fall / _FEWEST_SIDES and not solver.options.mesh_error:
        yield (
            f"Elements of {size:.3g} m are coarse for a slide {slide.fall:.3g} m high, and a "
            "coarse mesh overstates FS. Set mesh_error = true to see by how much, or analyse a "
            "smaller window of the terrain."
        )
    if _share_of_cliffs(solver, size, slide) > _CLIFF_SHARE:
        yield (
            f"The slide has a face steeper than {_CLIFF}°, which upright wedges fit badly, so FS "
            "may be 15 to 40 % too high. Check it on a section with [extrusion]."
        )
    surface = solver.mesh.nodes[solver.mesh.ground[:, 3:].ravel()]
    misfits = abs(terrain.ground_level(surface[:, 0], surface[:, 2]) - surface[:, 1])
    if misfits.max() > _ROUGH_FIT * slide.depth:
        yield (
            f"The mesh smooths the ground by up to {misfits.max():.2g} m, near "
            f"{_named(terrain, surface[misfits.argmax()])}, so it cannot find a slide of about "
            "that depth. Map FS with a method of columns, or analyse a window there."
        )


def _share_of_cliffs(solver: PreparedOnTerrain, size: float, slide: Slide) -> float:
    """How much of the ground's true area, on and beside a slide, is nearly vertical."""
    corners = solver.mesh.nodes[solver.mesh.ground[:, :3]]
    gaps, _ = KDTree(slide.underside[:, [0, 2]]).query(corners.mean(axis=1)[:, [0, 2]])
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[gaps < size]
    areas = np.linalg.norm(normals, axis=1)
    is_cliff = abs(normals[:, 1]) < np.cos(np.radians(_CLIFF)) * areas
    return float(areas @ is_cliff / (areas.sum() or 1))


def _named(terrain: Terrain, point: Array) -> str:
    east, north, _ = np.round(terrain.to_survey(point))
    return f"east {east:.0f}, north {north:.0f}"
