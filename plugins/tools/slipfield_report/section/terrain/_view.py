"""The view of a terrain that the reader turns with the mouse. Its script is in the page."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from itertools import islice

import jinja2
import matplotlib as mpl
import numpy as np

from slipfield import Array, Json, Model, Terrain
from slipfield_geometry._bodies import Body, body_of
from slipfield_ground._terrain import terrain_of
from slipfield_report._subject import subject_of
from slipfield_report.section.terrain._maps import fs_map, pf_map
from slipfield_report.section.terrain._pictures import surface_colours
from slipfield_report.section.terrain._plan import hillshade, lattice, whole, window_round
from slipfield_results import ReportSection, Results
from slipfield_results._labels import who

_NODES = 110
"""Along the longer side. A browser without a graphics card still turns that many smoothly."""
_MOST_SCENES = 12
_HEIGHT_STEPS = 60_000  # to a diagonal, as in view.js. Half of that fits two bytes.


def view_section(results: Results) -> ReportSection | None:
    """The report's section with the view, if the results have a terrain or a slide on one."""
    scenes = list(islice(_scenes(results), _MOST_SCENES))
    if not scenes:
        return None
    loader = jinja2.PackageLoader("slipfield_report")
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("view.html")
    return ReportSection(title="View in 3-D", html=template.render(scenes=scenes))


def _scenes(results: Results) -> Iterator[dict[str, Json]]:
    """Each analysis's slides and maps, and then the terrain by itself."""
    for result in results.analyses:
        model = subject_of(results, result).model
        if model is None or not (model.terrain or "fs_map" in result.arrays):
            continue
        terrain = terrain_of(model)
        for snapshot in result.snapshots[:2]:
            body = body_of(snapshot.mechanism, terrain) if snapshot.model is None else None
            if body:
                yield _scar(f"{who(result)}: slide, {snapshot.title.lower()}", model, body)
        x, z = lattice(whole(terrain), _NODES)
        for shown in filter(None, [fs_map(result), pf_map(result)]):
            colours = shown.colours(terrain, x, z)
            has_no_value = colours[..., 3] == 0
            colours[has_no_value] = 0.9  # pale grey
            name = f"{who(result)}: map of {shown.name.replace('Least', 'the least')}"
            yield _scene(name, terrain, x, z, terrain.ground_level(x, z), colours)
    if results.model and results.model.terrain:
        terrain = results.model.terrain
        x, z = lattice(whole(terrain), _NODES)
        colours = surface_colours(results.model, terrain, x, z)
        yield _scene("The terrain", terrain, x, z, terrain.ground_level(x, z), colours)


def _scar(name: str, model: Model, body: Body) -> dict[str, Json]:
    """The ground round a slide, with the slide taken away and its depth in colour."""
    terrain = body.terrain
    x, z = lattice(window_round(body), _NODES)
    ground, slip = terrain.ground_level(x, z), body.level(x, z)
    colours = surface_colours(model, terrain, x, z)
    inside = np.isfinite(slip)
    depth = (ground - slip)[inside] / body.depths.max()
    colours[inside] = mpl.colormaps["OrRd"](0.45 + 0.5 * depth)
    return _scene(name, terrain, x, z, np.fmin(ground, slip), colours)


def _scene(
    name: str, terrain: Terrain, x: Array, z: Array, levels: Array, colours: Array
) -> dict[str, Json]:
    """A surface as the script takes it. Lengths are shares of its diagonal, from its middle."""
    diagonal = float(np.linalg.norm([np.ptp(x), np.ptp(z), np.ptp(levels)]))
    light = (0.42 + 0.7 * hillshade(levels, x, z)).clip(0, 1)
    shaded = np.dstack([colours[..., :3] * light[..., None], terrain.covers(x, z)])
    heights = (levels - (levels.min() + levels.max()) / 2) / diagonal
    # It first faces the slope as a whole, from a little to one side.
    fall_north, fall_east = (-np.mean(rise) for rise in np.gradient(levels))
    return {
        "name": name,
        "columns": len(x),
        "rows": len(z),
        "sides": [float(np.ptp(x)) / diagonal, float(np.ptp(z)) / diagonal],
        "bearing": float(np.arctan2(-fall_east, -fall_north)) + 0.5,
        "heights": _encoded((heights * _HEIGHT_STEPS).round().astype("<i2")),
        "colours": _encoded((shaded * 255).round().astype(np.uint8)),
    }


def _encoded(array: np.ndarray) -> str:
    return base64.b64encode(array.tobytes()).decode()
