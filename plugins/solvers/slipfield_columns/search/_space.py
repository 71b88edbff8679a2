"""The trials that a search may take, and the first ones that it spreads over the terrain."""

from __future__ import annotations

import itertools
import math

import numpy as np

from slipfield import Array, Model, Terrain
from slipfield_columns import _records as r
from slipfield_columns._options import ColumnOptions
from slipfield_columns._records import Rules
from slipfield_columns.ground._cells import same_along_crest
from slipfield_columns.ground._site import lowest_floor

_SAGS = np.radians([2.0, 85.0])
NARROWEST, _WIDEST = 0.25, 8.0
"""The half-axis across a slide over its radius. Columns misjudge the friction on sides that are
nearly vertical, so a search that could make them steeper would do so for no physical reason."""
_MARGIN = 0.005  # inside the limits on size, so that the slide that is reported meets them
_STEPS = np.array([0.25, 0.25, 0.2, 0.2, 0.25, 0.35, 0.4, 0.0])
"""Sides of a simplex that each change FS by a few per cent."""
_SEED_SAGS = np.radians([10.0, 25.0, 50.0])
_SOUNDED = 20  # places whose steepness is measured, for each that is tried
_COMPASS = np.exp(2j * np.pi * np.arange(8) / 8)


class Space:
    """The limits on a trial, and which of its numbers are free."""

    def __init__(self, model: Model, terrain: Terrain, options: ColumnOptions) -> None:
        self.terrain = terrain
        self.floors = list(range(1, lowest_floor(model, terrain) + 1))
        self._prismatic = same_along_crest(model) or "smooth" in model.ends
        self._spheres = options.shape == "sphere"
        width, length = terrain.size
        least, most = options.volume or (0.0, math.inf)
        self._longest = (math.hypot(width, length) if model.terrain else width) / 2
        if model.terrain:
            shortest = max(terrain.spacing)
        else:
            shortest = min(model.sections[0].height or width, width, length) / 20
        self.shortest = min(shortest, most ** (1 / 3) / 2, self._longest / 4)
        bounds = np.empty((r.TRIAL_SIZE, 2))
        bounds[r.TOE_X] = terrain.left, terrain.left + width
        bounds[r.TOE_Z] = 0, length
        bounds[r.AZIMUTH] = -np.inf, np.inf
        bounds[r.LOG_REACH] = math.log(self.shortest), math.log(self._longest)
        bounds[r.LOG_SAG] = math.log(_SAGS[0]), math.log(_SAGS[1])
        bounds[r.LOG_WIDTH] = math.log(NARROWEST), math.log(_WIDEST)
        bounds[r.STRETCH] = -10, 10
        bounds[r.TRIAL_FLOOR] = 1, self.floors[-1]
        self.rules = Rules(
            method=options._method,
            least_volume=least * (1 + _MARGIN),
            most_volume=most * (1 - _MARGIN),
            least_depth=options.min_depth * (1 + _MARGIN),
            lower=bounds[:, 0].copy(),
            upper=bounds[:, 1].copy(),
        )
        self.steps = _STEPS.copy()
        self._north = None  # the z of every trial, if that is fixed
        if self._spheres:
            self.steps[[r.LOG_WIDTH, r.STRETCH]] = 0
        if self._prismatic:
            self.steps[r.AZIMUTH] = 0
        if same_along_crest(model):
            # By symmetry, the middle of the slide is at a lone smooth end, or else half way.
            self.steps[r.TOE_Z] = 0
            smooth = [end == "smooth" for end in model.ends]
            self._north = length * (1 + smooth[1] - smooth[0]) / 2

    def reaches(self, ratio: float) -> Array:
        """Half-lengths of slides, from the longest to the shortest that can meet the limits."""
        # A hemisphere is the stoutest slide, and holds about two cubes of its reach.
        by_volume = (self.rules.least_volume / 12) ** (1 / 3)
        least = max(self.shortest, self.rules.least_depth / 2, by_volume)
        most = min(0.8 * self._longest, 8 * self.rules.most_volume ** (1 / 3))
        least = min(1.2 * least, most)
        return np.geomspace(most, least, 1 + math.ceil(math.log(most / least, ratio)))

    def spread(self, reach: float, spacing: float, most: int) -> Array:
        """Spheres of one size that slide down the ground, at places ``spacing`` apart.

        If there are more than ``most``, half are the steepest and the others are drawn at random.
        """
        terrain = self.terrain
        x, z = self._places(reach, spacing, most)
        surveyed = terrain.covers(x, z)
        x, z = x[surveyed], z[surveyed]
        # Places in plan are x + iz here. The levels on a ring round each show which way is uphill.
        ring = 0.8 * reach * _COMPASS[:, None]
        uphill = _COMPASS @ terrain.ground_level(x + ring.real, z + ring.imag)
        azimuth = np.arctan2(-uphill.real, -uphill.imag)
        if self._prismatic:
            azimuth = np.copysign(np.pi / 2, azimuth)
        chosen = np.argsort(-abs(uphill), kind="stable")
        if len(chosen) > most:
            others = np.random.default_rng(0).permutation(chosen[most // 2 :])
            chosen = np.concatenate([chosen[: most // 2], others[: most // 2]])
        x, z = x + reach * np.sin(azimuth), z + reach * np.cos(azimuth)
        trials = np.zeros((len(chosen), r.TRIAL_SIZE))
        trials[:, : r.LOG_REACH] = np.column_stack([x, z, azimuth])[chosen]
        trials[:, r.LOG_REACH] = math.log(reach)
        trials[:, r.LOG_SAG] = math.log(self._usual_sag(reach))
        trials[:, r.TRIAL_FLOOR] = self.floors[-1]
        return trials

    def variants(self, trials: Array) -> Array:
        """The trials at other depths and widths, on each floor."""
        forms = [(0.0, 0.0)]  # each a LOG_WIDTH and a STRETCH
        if not self._spheres:
            forms += [(-0.8, 0.0), (-0.8, 0.8)]
            # A slide along a long bank may be many times as wide as it is long.
            room = max(self.terrain.size) / math.exp(trials[0, r.LOG_REACH]) / 2
            forms += [(-0.8, math.log(share * room)) for share in (0.3, 0.9) if share * room > 4]
        changes = [
            (math.log(sag), *form, floor)
            for sag, form, floor in itertools.product(_SEED_SAGS, forms, self.floors)
        ]
        varied = np.repeat(trials, len(changes), axis=0)
        varied[:, r.LOG_SAG :] = np.tile(changes, (len(trials), 1))
        return varied

    def _places(self, reach: float, spacing: float, most: int) -> tuple[Array, Array]:
        """The x and z of a lattice over the terrain, from which ``most`` places will be chosen."""
        terrain = self.terrain
        width, length = terrain.size

        def along(side: float, step: float) -> Array:
            count = max(math.ceil(side / step), 3)
            return (np.arange(count) + 0.5) * side / count

        if self._north is not None:
            x = terrain.left + along(width, spacing / 3)
            return x, np.full(len(x), self._north)
        step = max(spacing, math.sqrt(width * length / (_SOUNDED * most)))
        x, z = np.meshgrid(terrain.left + along(width, step), along(length, step))
        if self._prismatic or step <= max(spacing, 2 * min(terrain.spacing)):
            return x.ravel(), z.ravel()
        # So coarse a lattice could pass by a small scarp, which the grid's own nodes show.
        stride = max(int(reach / 2 / max(terrain.spacing)), 1)
        ground = np.where(terrain.known, terrain.ground, np.nan)[::stride, ::stride]
        if min(ground.shape) < 2:
            return x.ravel(), z.ravel()
        steepness = np.nan_to_num(np.hypot(*np.gradient(ground, *terrain.spacing[::-1])))
        count = min(most, steepness.size) - 1
        steepest = np.argpartition(-steepness, count, axis=None)[:count]
        j, i = np.unravel_index(steepest, ground.shape)
        x_nodes, z_nodes = terrain.nodes
        return np.append(x, x_nodes[i * stride]), np.append(z, z_nodes[j * stride])

    def _usual_sag(self, reach: float) -> float:
        """That of a typical sphere, or the nearest at which its cap on a plane meets the limits."""
        per_sag = math.pi * reach**3 / 4
        least = max(1.3 * self.rules.least_volume / per_sag, 2.4 * self.rules.least_depth / reach)
        sag = min(max(0.45, least), 0.7 * self.rules.most_volume / per_sag)
        return float(np.clip(sag, _SAGS[0], 1.0))
