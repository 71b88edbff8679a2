"""The least FS of the slides through each node of the terrain.

Slides of each size are spread over the ground. Those that are the least at some node then breed:
each is varied at random, and a child takes the nodes at which it is lower. So the trials go where
the map can still fall, and none is spent on a slide that is the least nowhere.
"""

from __future__ import annotations

import math

import numpy as np

from slipfield import Array, Indices, report_stage
from slipfield_columns import _records as r
from slipfield_columns._records import Site, Soil
from slipfield_columns.kernels._painting import Canvas, paint_slide, paint_trials
from slipfield_columns.search._space import Space
from slipfield_columns.search._survey import COARSE, ROUGH

# These were chosen on Mount St. Helens, against a map with ten times the effort.
_SIZE_RATIO = 1.6
_GENERATIONS = 18
_CHILDREN = 3  # of each parent, in each generation
_LEAST_BROOD = 600  # the few slides of the largest sizes have more children each
_NODES_IN_REACH = 5  # on which slides compete; a finer terrain is painted only by the winners
_RIVAL = 1.1  # a slide may breed if it is within this of the larger slides through its nodes
_MOST_PLACES = 40_000  # for one size, beyond which smaller slides are left out unless volume asks


def least_fs(site: Site, space: Space, soil: Soil, effort: float, critical: Array) -> Array:
    """The map (nz, nx), which is infinite where no slide passes."""
    whole = _blank(site)
    whole_map, _, _ = whole
    rules, random = space.rules, np.random.default_rng(0)
    # The winners were allowed on fewer columns, and are not then held to the limits' last digit.
    lenient = rules._replace(
        least_volume=0.98 * rules.least_volume,
        most_volume=1.02 * rules.most_volume,
        least_depth=0.98 * rules.least_depth,
    )
    rough, coarse = r.work_for(ROUGH), r.work_for(COARSE + 2)
    for reach in space.reaches(_SIZE_RATIO):
        places = math.ceil(4 * site.size[0] * site.size[1] / reach**2)
        if places > _MOST_PLACES * effort and math.isinf(rules.most_volume):
            break
        spacing = reach / 2 if places > _LEAST_BROOD else reach / 5
        trials = space.spread(reach, spacing, 8 * places + _LEAST_BROOD)
        if not len(trials):
            continue
        band = math.log(reach) + math.log(_SIZE_RATIO) * np.array([-0.7, 0.7])
        of_this_size = abs(critical[:, r.LOG_REACH] - band.mean()) < 0.5
        trials = np.vstack([trials, critical[of_this_size]])

        stride = max(int(reach * min(site.per_x, site.per_z) / _NODES_IN_REACH), 1)
        least = _RIVAL * whole_map[::stride, ::stride]
        owners = np.full(least.shape, -1)
        canvas = least, owners, stride
        paint_trials(site, soil, rules, trials, 0, canvas, rough)
        for generation in range(math.ceil(_GENERATIONS * effort)):
            report_stage("mapping the least FS")
            trials = _winners(trials, owners)
            if not len(trials):
                break
            children = _children(trials, space, random, generation / (_GENERATIONS * effort))
            children[:, r.LOG_REACH] = np.clip(children[:, r.LOG_REACH], *band)
            paint_trials(site, soil, rules, children, len(trials), canvas, rough)
            trials = np.vstack([trials, children])
        paint_trials(site, soil, lenient, _winners(trials, owners), 0, whole, coarse)
    return whole_map


def _blank(site: Site) -> Canvas:
    """A canvas of all the nodes, through which no slide passes yet."""
    nodes = site.surfaces.shape[1:]
    return np.full(nodes, np.inf), np.full(nodes, -1), 1


def footprint(site: Site, shape: Array, measures: Array, fs: float) -> Array:
    """One slide's FS at the nodes that it passes under, and infinity at the others."""
    canvas = _blank(site)
    work = r.work_for(ROUGH)._replace(shape=shape, measures=measures)
    paint_slide(site, work, fs, canvas)
    return canvas[0]


def _winners(trials: Array, owners: Indices) -> Array:
    """The trials that own a node. ``owners`` is renumbered to match."""
    owned = owners >= 0
    numbers, owners[owned] = np.unique(owners[owned], return_inverse=True)
    return trials[numbers]


def _children(parents: Array, space: Space, random: np.random.Generator, progress: float) -> Array:
    """Variations of the trials, which grow smaller as ``progress`` goes from 0 to 1."""
    children = np.repeat(parents, max(_CHILDREN, _LEAST_BROOD // len(parents)), axis=0)
    size = np.exp(random.uniform(-1.5, 0.5, (len(children), 1)) - progress)
    changes = size * space.steps * random.standard_normal(children.shape)
    changes[:, : r.AZIMUTH] *= np.exp(children[:, [r.LOG_REACH]])
    children += changes
    moved = random.random(len(children)) < 0.2
    children[moved, r.TRIAL_FLOOR] = random.choice(space.floors, moved.sum())
    return children
