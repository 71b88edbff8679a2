"""Solving coarse meshes of the mean slope, to find where it slips and which way."""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np

from slipfield import Array, Batch, report_stage
from slipfield._types import Mask
from slipfield_fe.collapse._cases import Cases, Collapse
from slipfield_fe.reduction._options import StrengthReduction
from slipfield_fe.terrain._focus import Focus, Mesher, weighted_quantile
from slipfield_fe.terrain._prepared import PreparedOnTerrain
from slipfield_fe.terrain._wedges import Wedges
from slipfield_kernels._lanes import LANES

# Judgements, between the time of the search and the slides that it may miss.
_ELEMENTS = 1500  # in a mesh that scouts
_MOST_PASSES = 5
_SETTLED = 0.8  # of the last pass's size: if the next is no smaller, it would see nothing new
_NEARLY_ALL = 0.9  # of a mechanism's slip: the ground over it is the slide
_HANDICAP = 0.25  # about how much more FS is overstated for a slide that is one wedge deep
_UNDER_A_TOE = 0.25  # of a slide's thickness: the wedges are fine this far below a steep face's toe
_MARGIN = 1.1  # on a slide's depth, which is measured to the wedges' centres
_MOST_RIVALS = 3
_LEAST_SHAKING = 0.1  # a coefficient that shows which way is worst, where the study's is about 0
_RIVAL_WAY = 1.15  # times the least FS: a slide that way may be the weaker in another realisation
_OTHER_WAY = 30  # degrees. Half of this takes 3 % off an earthquake's push


class Scouted(NamedTuple):
    """What the coarse meshes found."""

    mesher: Mesher
    azimuths: tuple[int, ...]
    """In which to try an earthquake, in degrees."""
    passes: int
    fall: float
    """Of the critical slide, in m. It is infinite if none was found."""


def scout(options: StrengthReduction, mesher: Mesher) -> Scouted:
    """Narrow the focus from all the slopes to the mean slope's slide, and those that rival it."""
    model, slopes = mesher.model, mesher.focus
    is_shaken = any(load.outward for load in model.body_loads)
    passes = _MOST_PASSES if options.refinements is None else options.refinements
    found = Scouted(mesher, (0,), 0, np.inf)
    # The direction of an earthquake takes one solve, even if the mesh is not to be refined.
    solves = max(passes, 1) if is_shaken else passes
    size = np.inf
    for done in range(solves):
        previous = size
        size = max(found.mesher.size_for(_ELEMENTS), options.element_size or 0)
        if options.refinements is None and size > _SETTLED * previous:
            break
        report_stage(f"refining the mesh, pass {done + 1}")
        solver = PreparedOnTerrain(options, model, found.mesher.mesh(size), found.azimuths[:1])
        by_way = _worst_ways(solver) if is_shaken else {}
        if by_way:
            found = found._replace(azimuths=tuple(by_way))
            solver = PreparedOnTerrain(options, model, solver.wedges, found.azimuths[:1])
        critical, *others = solver.weakened(_handicaps(solver.wedges, slopes))
        slide = solver.body(critical)
        if not passes or slide is None or not critical.flow.yielding.sum() > 0:
            break
        rivals = _rivals(solver.wedges, critical, others)
        focus = _focus_on(solver.wedges, [critical, *rivals, *by_way.values()], slide.direction)
        if model.spatial:  # any slope may be the weakest in a field
            focus = _joined(focus, slopes)
        found = Scouted(attrs.evolve(mesher, focus=focus), found.azimuths, done + 1, slide.fall)
    return found


def _worst_ways(solver: PreparedOnTerrain) -> dict[int, Collapse]:
    """The slides that an earthquake makes weakest, by the azimuth in which each moves.

    An earthquake does most work on a slide when it acts along that slide's own movement.
    """
    model, engine = solver.model, solver.splitting
    means = Batch.at_means(model, solver.cells)
    inputs = [load.input for load in model.body_loads if load.outward]
    raised = {name: np.maximum(means.values[name], _LEAST_SHAKING) for name in inputs}
    shaken = attrs.evolve(means, values={**means.values, **raised})
    forces = [solver.loads.forces(shaken, 360 * lane // LANES) for lane in range(LANES)]
    (start,) = engine.starts
    mean = engine.mean_cases(start)
    cases = Cases(LANES, mean.soil, np.nan_to_num(np.vstack(forces)), mean.limits, mean.joints)
    collapses = [each for _, each in engine.run(cases, start, detail=True, rough=True)]

    least = min(each.fs for each in collapses)
    ways: dict[int, Collapse] = {}
    for collapse in sorted(collapses, key=lambda each: each.fs):
        slide = solver.body(collapse)
        if slide is None or collapse.fs > _RIVAL_WAY * least:
            continue
        if all(_angle_between(slide.direction, way) > _OTHER_WAY for way in ways):
            ways[round(slide.direction) % 360] = collapse
    return ways


def _angle_between(azimuth: float, other: float) -> float:
    """From 0 to 180 degrees."""
    return abs((azimuth - other + 180) % 360 - 180)


def _handicaps(wedges: Wedges, slopes: Focus) -> Array:
    """The share of each wedge's strength (16, m) that each of several trials keeps.

    The first keeps all. A slide only a few wedges deep has the most overstated FS, and may hide
    behind a larger one, so each of the others weakens those wedges on one part of the slopes.
    """
    cells = wedges.mesh.cells
    wedges_deep = wedges.depths_below(wedges.ground) / cells.sizes[:, 0]
    lost = _HANDICAP * np.exp(-wedges_deep / 2)

    # Each part is centred on the slope that is furthest from the centres before it.
    gaps = np.linalg.norm(slopes.places - slopes.places.mean(axis=0), axis=1)
    centres = []
    for _ in range(LANES - 1):
        centres.append(slopes.places[gaps.argmax()])
        gaps = np.linalg.norm(slopes.places[:, None] - centres, axis=2).min(axis=1)
    distances = np.linalg.norm(cells.centres[:, [0, 2]] - np.array(centres)[:, None], axis=2)
    weakened = np.vstack([np.zeros(len(cells)), distances < 2 * gaps.max()])
    return 1 / (1 + lost * weakened)


def _rivals(wedges: Wedges, critical: Collapse, others: list[Collapse]) -> list[Collapse]:
    """The handicapped slides that are weaker than the critical one, and lie mostly elsewhere."""
    taken, areas = _footprint(wedges, critical), wedges.plan.areas
    rivals = []
    for other in sorted(others, key=lambda each: each.fs):
        own = _footprint(wedges, other)
        if other.fs < critical.fs and areas @ (own & taken) < areas @ own / 2:
            rivals.append(other)
            taken = taken | own
    return rivals[:_MOST_RIVALS]


def _footprint(wedges: Wedges, collapse: Collapse) -> Mask:
    """The least area of triangles (t,) that has nearly all of the slip beneath it."""
    areas = wedges.plan.areas
    slip = np.bincount(wedges.triangles, collapse.flow.yielding, len(areas)).astype(float)
    return slip / areas >= weighted_quantile(slip / areas, slip, 1 - _NEARLY_ALL)


def _focus_on(wedges: Wedges, collapses: list[Collapse], azimuth: float) -> Focus:
    """The ground that these collapses move. The first is the critical one, and has this azimuth."""
    plan = wedges.plan
    marked = np.any([_footprint(wedges, each) for each in collapses], axis=0)

    def deepest_below(levels: Array) -> float:
        below = wedges.depths_below(levels)
        depths = [weighted_quantile(below, each.flow.yielding, _NEARLY_ALL) for each in collapses]
        return _MARGIN * max(depths)

    corners, centres = plan.points[plan.triangles[marked]], plan.centres[marked]
    toward_corners = (corners + centres[:, None]) / 2
    places = np.vstack([centres, *toward_corners.swapaxes(0, 1)])
    slip = collapses[0].flow.yielding
    thickness = deepest_below(wedges.ground)
    return Focus(
        places=places,
        reach=float(np.median(plan.sizes[marked])) / 3,
        area=float(plan.areas @ marked),
        depth=max(deepest_below(wedges.datum), _UNDER_A_TOE * thickness),
        thickness=thickness,
        centre=slip @ wedges.mesh.cells.centres[:, [0, 2]] / slip.sum(),
        azimuth=azimuth,
    )


def _joined(slide: Focus, slopes: Focus) -> Focus:
    """A slide's focus, spread over all the slopes."""
    beyond = slopes.area * np.mean(slide.distance(slopes.places) > 0)
    places = np.vstack([slide.places, slopes.places])
    return attrs.evolve(slide, places=places, area=float(slide.area + beyond))
