"""Turning the study's heads, exit faces, fluxes, drains and rain into boundaries."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations

import attrs
import numpy as np
import shapely

from slipfield import Section, Study, StudyError
from slipfield_water.seepage._domain import Boundary, Domain, Polyline
from slipfield_water.seepage.study._drivers import Driver, head_driver
from slipfield_water.seepage.study._fills import Fills
from slipfield_water.seepage.study._keys import Flux, Head
from slipfield_water.seepage.study._outline import Outline
from slipfield_water.seepage.study._rain import check_rain
from slipfield_water.series._table import Changing


class Laying:
    """Lays boundaries on one section. Each ``key`` is one within ``[seepage]``."""

    def __init__(self, study: Study, section: Section, means: Mapping[str, float]) -> None:
        self.outline = Outline(section)
        self.ground: Polyline = tuple(map(tuple, section.ground.tolist()))
        self.raised: dict[str, Polyline] = {}
        """By its whole key, each line that a fill has raised, as it was drawn."""
        self._means = means
        self._fills = None
        if "before_fill" in study.extras:
            before = np.array(study.extras["before_fill"].ground)
            self._fills = Fills(before, section.ground, self.outline)

    def head(self, given: Head, key: str) -> Boundary:
        """A stretch with a head or a pressure head."""
        driver = head_driver(key, given)
        if driver.kind == "head":
            line = self._raised(given.line, key, spreads=False)
        else:
            line = self._bare(given.line, key)
        laid = self.outline.laid(line, f"{key}.line")
        boundary = Boundary(kind=driver.kind, key=f"seepage.{key}", line=laid)
        if isinstance(given.pressure_head, tuple):
            pairs = zip(given.line, given.pressure_head, strict=True)
            return attrs.evolve(boundary, profile=tuple((x, y, p) for (x, y), p in pairs))
        return attrs.evolve(boundary, schedule=driver.schedule(self._means))

    def exit_face(self, given: Polyline, key: str) -> Boundary:
        """A fill is not lined, so an exit face that ends under one takes in the rest of it."""
        line = self.outline.laid(self._raised(given, key, spreads=True), key)
        return Boundary(kind="exit", key=f"seepage.{key}", line=line)

    def flux(self, given: Flux, key: str) -> Boundary:
        """A stretch with a known inflow."""
        line = self.outline.laid(self._bare(given.line, key), f"{key}.line")
        schedule = Driver(f"{key}.inflow", given.inflow, "flux").schedule(self._means)
        return Boundary(kind="flux", key=f"seepage.{key}", line=line, schedule=schedule)

    def drain(self, given: Polyline, key: str) -> Boundary:
        """A drain stays where it is, under a fill too."""
        return Boundary(kind="drain", key=f"seepage.{key}", line=self.outline.drain(given, key))

    def rain(self, given: Changing) -> Boundary:
        """Rain on all the ground."""
        schedule = Driver("rain", given, "rain").schedule(self._means)
        check_rain(schedule.at_means)
        schedule = attrs.evolve(schedule, least=0.0)
        return Boundary(kind="rain", key="seepage.rain", line=self.ground, schedule=schedule)

    def check(self, domain: Domain) -> None:
        """Refuse heads that overlap, and one that has lost its meaning under a fill."""
        _check_overlaps(domain.boundaries, self.outline.slack)
        for boundary in domain.boundaries:
            if self._fills and boundary.kind == "head" and boundary.key in self.raised:
                self._fills.check_head(self.raised[boundary.key], boundary, domain)

    def _raised(self, line: Polyline, key: str, *, spreads: bool) -> Polyline:
        raised = self._fills.raised(line, spreads=spreads) if self._fills else line
        if raised != line:
            self.raised[f"seepage.{key}"] = line
        return raised

    def _bare(self, line: Polyline, key: str) -> Polyline:
        if self._fills:
            self._fills.check_is_bare(line, f"{key}.line")
        return line


def _check_overlaps(boundaries: tuple[Boundary, ...], slack: float) -> None:
    held = [each for each in boundaries if each.kind in ("head", "pressure")]
    lines = {each.key: shapely.LineString(each.line) for each in held}
    for one, other in combinations(lines, 2):
        near = lines[one].dwithin(lines[other], slack / 4)
        if near and lines[one].buffer(slack / 4).intersection(lines[other]).length > slack:
            problem = f"it overlaps {one}"
            fix = "Give each stretch of the outline one head."
            raise StudyError(problem, fix, f"{other}.line", absolute=True)
