"""The two prepared solvers: one keeps to an arc, and one searches each realisation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slipfield import Array, Batch, Mechanism, Model, Response, Stiffness, StudyError
from slipfield_circles._circle import Circle
from slipfield_fe.stress_circle._adjoint import derivatives
from slipfield_fe.stress_circle._arcs import Arc, factors_of_safety
from slipfield_fe.stress_circle._circles import (
    arcs_in_soil,
    cut,
    make_library,
    make_outline,
    points_of,
)
from slipfield_fe.stress_circle._options import CircleOptions
from slipfield_fe.stress_circle._site import OUTPUTS, Site
from slipfield_fe.stress_circle._trials import arc_of, arcs_of, depths, search

_EDGE = "The slip circle touches the edge of the model, so a wider section may give a lower FS."
_SHALLOW = (
    "The critical circle is as shallow as min_depth allows, as is usual without cohesion. A "
    "shallower one may give a lower FS."
)
_LOW_BANK = (
    "The ground has a bank, a ditch or a load too small for the search to see, and its FS may be "
    "lower. Leave out element_size and min_depth, or compare with bishop."
)


def prepare(options: CircleOptions, model: Model) -> Held | Search:
    """The solver that the options ask for."""
    site = Site(options, model)
    if options.circle is None:
        return Search(site, options.min_depth)
    return _hold(site, options.circle)


def _hold(site: Site, circle: Circle) -> Held:
    """Keep to the circle's weakest arc at mean values, in its worst load case."""
    x, y = (np.array([circle.x, circle.y]) - site.origin).tolist()
    solvers, fs = [], []
    for arc in arcs_in_soil(site.atlas, site.ground, x, y, float(circle.radius)):
        for case, facing in enumerate(site.body.facings):
            held = Held(site, arc, facing)
            solvers.append(held)
            fs.append(held.respond(site.body.means, site.at_means[:, case]).fs[0])
    return solvers[int(np.argmin(fs))]


class _Circular:
    """What the two solvers have in common."""

    releases_gil = True
    outputs = OUTPUTS

    def __init__(self, site: Site) -> None:
        self._site, self._body, self.cells = site, site.body, site.body.cells
        self.warnings = site.warnings
        self.batch_size = int(np.clip(100_000 // len(self.cells), 1, 128))


class Held(_Circular):
    """FS on one arc. It offers its linear system."""

    def __init__(self, site: Site, arc: Arc, facing: int) -> None:
        super().__init__(site)
        self._arc, self._facing = arc, facing
        self._pieces = cut(site.atlas, arc)
        # Only the cells that the arc crosses are read, so its pieces are numbered among those.
        cells = self._pieces[:, 0].astype(int)
        self._crossed, self._pieces[:, 0] = np.unique(cells, return_inverse=True)
        self._recovery = site.recovery.select(self._crossed)
        self._at_edge = site.touches_edge(points_of(arc, 2)[None, :, 0])
        self.details = {"circle": site.describe(arc), **site.details}

    def stiffness(self) -> Stiffness:
        model = self._body.model
        for name in sorted(model.random | model.spatial):
            if name.endswith(".poisson_ratio"):
                raise StudyError(
                    "the stiffness is not proportional to Poisson's ratio, so it cannot be random "
                    "or a grid in a method that expands the stiffness",
                    "Give it one value, or use monte_carlo or form.",
                    f"materials.{name}",
                    absolute=True,
                )
        return self._site.stiffness

    def loads(self, batch: Batch) -> Array:
        return self._body.forces(batch, self._facing)

    def respond(self, batch: Batch, displacements: Array) -> Response:
        strengths = (np.take(batch.soil(key), self._crossed, 1) for key in ("cohesion", "tan_phi"))
        stress = self._recovery.stresses(batch, displacements)
        fs = factors_of_safety(self._pieces, stress, *strengths)
        return self._site.response(batch, fs, displacements, {_EDGE: self._at_edge})

    def solve(self, batch: Batch) -> Response:
        return self.respond(batch, self._displace(batch))

    def _displace(self, batch: Batch) -> Array:
        return self._body.solve(batch, (self._facing,))[:, 0]

    def gradient(self, batch: Batch) -> tuple[Response, dict[str, Array]]:
        moved, site = self._displace(batch), self._site
        arcs = np.tile(self._arc, (batch.size, 1))
        facings = np.full(batch.size, float(self._facing))
        slopes = derivatives(self._body, site.recovery, site.atlas, batch, moved, arcs, facings)
        return self.respond(batch, moved), slopes

    def mechanism(self, batch: Batch) -> Mechanism:
        return Mechanism(
            fs=float(self.solve(batch).fs[0]),
            surfaces={"slip circle": points_of(self._arc) + self._site.origin},
            details=self.details["circle"],
        )


class _Critical(NamedTuple):
    """Each realisation's critical circle, in its worst load case."""

    response: Response
    trials: Array
    """(n, 3)."""
    facings: Array
    """(n,)."""
    displacements: Array
    """(n, d)."""


class Search(_Circular):
    """The least FS over all circles, found again for each realisation."""

    noise = 1e-4

    def __init__(self, site: Site, min_depth: float | None) -> None:
        super().__init__(site)
        body = self._body
        model, features = body.model, body.features
        resolved = (0.75 if body.quadratic else 1.5) * body.element_size
        depth = float(min_depth or min(resolved, site.height / 5))
        self._outline = make_outline(model, site.origin, features, depth)
        if min_depth or not site.graded:  # then the limit does not shrink at a small feature
            self._outline.min_depths[:] = depth
            if (features.lengths < 2 * depth).any():
                self.warnings.append(_LOW_BANK)
        self.warnings += features.warnings
        soils = []
        for case in range(len(body.facings)):
            stress, cohesion, tan_phi = self._soil(body.means, site.at_means[:, case])
            soils.append((stress[0], cohesion[0], tan_phi[0]))
        self._library = make_library(model, site.atlas, self._outline, features, soils)
        self.batch_size = min(self.batch_size, 32)
        self.details = site.details
        self._arc_at_means = None
        if model.spatial <= model.random:  # with a grid, the means are not the soil
            critical = self._search(body.means, site.at_means)
            self._arc_at_means = arc_of(self._outline, critical.trials[0])
            self.details = {"circle": site.describe(self._arc_at_means), **site.details}

    def _soil(self, batch: Batch, displacements: Array) -> tuple[Array, Array, Array]:
        stress = self._site.recovery.stresses(batch, displacements)
        return stress, batch.soil("cohesion"), batch.soil("tan_phi")

    def _search(self, batch: Batch, displacements: Array) -> _Critical:
        """Search each load case, whose displacements are (n or 1, cases, d)."""
        site, outline = self._site, self._outline
        found = []
        for case in range(displacements.shape[1]):
            soil = self._soil(batch, displacements[:, case])
            found.append(search(site.atlas, outline, self._library, *soil))
        fs, trials = (np.stack(part) for part in zip(*found, strict=True))
        rows = np.arange(batch.size) % fs.shape[1]  # one search may serve all the realisations
        worst = fs.argmin(axis=0)[rows]
        fs, trials = fs[worst, rows], trials[worst, rows]
        displacements = displacements[rows % len(displacements), worst]

        ends = trials[:, :2]
        min_depths = np.interp(ends.mean(axis=1), outline.stations, outline.min_depths)
        flags = {
            _EDGE: site.touches_edge(np.interp(ends, outline.distances, site.ground[:, 0])),
            _SHALLOW: depths(outline, trials) < 1.02 * min_depths,
        }
        response = site.response(batch, fs, displacements, flags)
        facings = np.array(self._body.facings, float)[worst]
        return _Critical(response, trials, facings, displacements)

    def _analyse(self, batch: Batch) -> _Critical:
        return self._search(batch, self._body.solve(batch, self._body.facings))

    def solve(self, batch: Batch) -> Response:
        return self._analyse(batch).response

    def gradient(self, batch: Batch) -> tuple[Response, dict[str, Array]]:
        """At a minimum, the movement of the circle has no effect to first order."""
        response, trials, facings, moved = self._analyse(batch)
        site, arcs = self._site, arcs_of(self._outline, trials)
        slopes = derivatives(self._body, site.recovery, site.atlas, batch, moved, arcs, facings)
        return response, slopes

    def hold_surface(self, batch: Batch) -> Held:
        critical = self._analyse(batch)
        arc = arc_of(self._outline, critical.trials[0])
        return Held(self._site, arc, int(critical.facings[0]))

    def mechanism(self, batch: Batch) -> Mechanism:
        critical, site = self._analyse(batch), self._site
        arc = arc_of(self._outline, critical.trials[0])
        arcs = {"least FS": arc}
        if self._arc_at_means is not None and arc != self._arc_at_means:
            arcs = {"critical for these values": arc, "least FS at mean values": self._arc_at_means}
        return Mechanism(
            fs=float(critical.response.fs[0]),
            surfaces={label: points_of(each) + site.origin for label, each in arcs.items()},
            details=site.describe(arc),
        )
