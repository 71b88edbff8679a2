"""The study's ``[seepage]``."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Literal

import attrs
import numpy as np
from attrs import field

from slipfield import Model, PorePressure, Quantity, Study, StudyError, check_options, option
from slipfield_files._measures import time_in_words
from slipfield_geometry._verticals import crossings
from slipfield_water._levels import check_points
from slipfield_water.seepage._curves import KEYS
from slipfield_water.seepage._domain import Boundary, Domain, Polyline, Soil, Start
from slipfield_water.seepage._source import SeepageSource, TransientSource
from slipfield_water.seepage.study._drivers import Driver, head_driver
from slipfield_water.seepage.study._keys import (
    MOST_POINTS,
    Flux,
    Head,
    InitialHead,
    RegularTimes,
    check_count,
    seconds_of,
)
from slipfield_water.seepage.study._laying import Laying
from slipfield_water.seepage.study._outline import Outline
from slipfield_water.series._table import (
    Series,
    check_changing,
    check_times,
    variables_of,
)

_NODES = 1_500
"""About how many nodes the default mesh has before it is refined. With the refinement,
that meets the closed forms for flow within 0.5 %."""
_ROWS = 12
"""The least number of its rows through the section's mean thickness, while nodes allow."""
_MOST_DEFAULT_NODES = 20_000
_TRANSIENT_SIZE = 1.4
"""Times the usual size. A transient mesh starts coarser, since it is then refined much further."""
_MOST_NODES = 250_000
_MOST_LINES = 100
_GRADING = 0.25
"""On the default mesh. It was chosen on generated zoned dams, for heave within about 1 %."""
_EXIT_DEPTH = 0.02
"""As a share of the section's greatest thickness. It is a judgement: less would follow the
infinite gradient at the toe of a structure, and more would miss a thin layer that lifts."""


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Seepage:
    """Flow through the section. Any part of the outline that is not named is closed."""

    heads: tuple[Head, ...] = ()
    """The stretches of the outline that have a known head."""
    exit_faces: tuple[Polyline, ...] = field(
        default=(), metadata=option("Lines on the outline where water may seep out", unit="m")
    )
    fluxes: tuple[Flux, ...] = ()
    """The stretches of the outline that have a known inflow."""
    cutoffs: tuple[Polyline, ...] = field(
        default=(), metadata=option("Lines that water cannot cross, such as sheet piles", unit="m")
    )
    drains: tuple[Polyline, ...] = field(
        default=(),
        metadata=option("Lines in the soil on which the pressure cannot rise above zero", unit="m"),
    )
    rain: Quantity | str | Series | None = field(
        default=None,
        metadata=option(
            'Per unit of plan area, on ground that no head holds; text such as "20 mm/h", '
            "or a series. What cannot soak in runs off",
            unit="m/s",
            minimum=0,
        ),
    )
    times: tuple[float | str, ...] | RegularTimes | None = field(
        default=None,
        metadata=option(
            'When results are wanted, as 21600 or "6 h". Giving it makes the flow transient',
            unit="s",
        ),
    )
    initial: Literal["steady"] | InitialHead = field(
        default="steady",
        metadata=option("The flow at time 0; steady is under each series' first value"),
    )
    start: str | None = field(
        default=None,
        metadata=option(
            'The date of time 0, as "2024-03-01 06:00"; the earliest in the files if left out'
        ),
    )
    element_size: float | None = field(
        default=None,
        metadata=option(
            "Of the largest elements; it suits the section if left out", unit="m", above=0
        ),
    )
    exit_depth: float | None = field(
        default=None,
        metadata=option(
            "The depth over which the exit gradient is taken; 2 % of the soil's if left out",
            unit="m",
            above=0,
        ),
    )

    def __attrs_post_init__(self) -> None:
        for key in ("heads", "exit_faces", "fluxes", "cutoffs", "drains"):
            count = len(getattr(self, key))
            if count > _MOST_LINES:
                raise StudyError(f"it has {count:,} lines", f"The limit is {_MOST_LINES}.", key)
        for key in ("exit_faces", "cutoffs", "drains"):
            for index, line in enumerate(getattr(self, key)):
                check_points(line, f"{key}.{index}", MOST_POINTS)
        check_changing(self.rain, "speed", "rain")
        self._check_times()
        has_outlet = self.exit_faces or self.drains
        finds_its_level = self.rain is not None or (self.fluxes and has_outlet)
        if not (self.heads or finds_its_level or self.initial != "steady"):
            fix = "Give heads = [{ head = ..., line = [[x, y], ...] }]."
            raise StudyError("no head is given, so nothing fixes the water's level", fix, "heads")

    def _check_times(self) -> None:
        if self.times is None:
            changing = [each.key for each in drivers_of(self) if isinstance(each.given, Series)]
            if self.initial != "steady":
                changing.append("initial")
            if changing:
                fix = 'Add times = ["6 h", "1 day", ...] to [seepage], to make the flow transient.'
                raise StudyError("there are no times, so the flow is steady", fix, changing[0])
        elif isinstance(self.times, tuple):
            if not self.times:
                raise StudyError("it has no times", 'Give ["6 h", "1 day", ...].', "times")
            check_count(len(self.times))
            for index, time in enumerate(self.times):
                check_changing(time, "time", f"times.{index}")

    @property
    def uses(self) -> frozenset[str]:
        """The variables that its levels, rates and times name."""
        times = self.times or ()
        if isinstance(times, RegularTimes):
            times = times.every, times.until
        named = [variables_of(each.given, each.dimension) for each in drivers_of(self)]
        return frozenset().union(*named, *(variables_of(time, "time") for time in times))

    def prepare(self, study: Study, model: Model, name: str) -> PorePressure:
        """The flow as a source of pore pressure. It is meshed and solved when it is first read.

        Parameters
        ----------
        study
            The study that holds this table.
        model
            Its model, before the water is added.
        name
            This table's key.
        """
        if len(model.sections) > 1:
            fix = "Remove z from the regions, or give the water as a table or head lines."
            raise StudyError("seepage is in 2-D, but the materials change along the crest", fix)
        section = model.section
        laying = Laying(study, section, model.means)
        outline = laying.outline
        soils = tuple(
            _soil(study, model.means, soil) if index in section.materials else None
            for index, soil in enumerate(model.materials)
        )
        boundaries = tuple(self._boundaries(laying))
        size, usual = self._sizes(outline.shape.area, float(np.ptp(outline.points[:, 0])))
        has_curve = any(soil and soil.curve for soil in soils)
        domain = Domain(
            polygons=tuple(tuple(map(tuple, each.tolist())) for each in section.polygons),
            materials=section.materials,
            soils=soils,
            outline=tuple(outline.ring.coords),
            ground=laying.ground,
            boundaries=boundaries,
            cutoffs=tuple(outline.wall(c, f"cutoffs.{i}") for i, c in enumerate(self.cutoffs)),
            size=size,
            grading=_GRADING * size / usual,
            exit_depth=self.exit_depth or _EXIT_DEPTH * _greatest_thickness(outline),
            confined=not (self.exit_faces or has_curve or self.rain is not None),
            times=self._instants(model.means),
            start=self._start(model.means),
            coarseness=size / usual,
        )
        laying.check(domain)
        if not domain.times:
            return SeepageSource(domain, tuple(laying.raised))
        _check_storage(domain, model)
        return TransientSource(domain, tuple(laying.raised))

    def _instants(self, means: Mapping[str, float]) -> tuple[float, ...]:
        if self.times is None:
            return ()
        seconds = seconds_of(self.times, means)
        check_times(np.array(seconds), "seepage.times")
        # Times that name variables may pass one another as those change, so they are sorted.
        if isinstance(self.times, tuple) and not any(variables_of(t, "time") for t in self.times):
            _check_order(seconds)
        return tuple(sorted({0.0, *seconds}))

    def _start(self, means: Mapping[str, float]) -> Start | None:
        if not isinstance(self.initial, InitialHead):
            return None
        driver = head_driver("initial", self.initial)
        kind: Literal["head", "pressure"] = "head" if driver.kind == "head" else "pressure"
        return Start(kind=kind, schedule=driver.schedule(means))

    def _boundaries(self, laying: Laying) -> Iterator[Boundary]:
        for index, head in enumerate(self.heads):
            yield laying.head(head, f"heads.{index}")
        for index, line in enumerate(self.exit_faces):
            yield laying.exit_face(line, f"exit_faces.{index}")
        for index, flux in enumerate(self.fluxes):
            yield laying.flux(flux, f"fluxes.{index}")
        for index, line in enumerate(self.drains):
            yield laying.drain(line, f"drains.{index}")
        if self.rain is not None:
            yield laying.rain(self.rain)

    def _sizes(self, area: float, width: float) -> tuple[float, float]:
        """The side of the largest elements, and what it would be by default."""
        usual = min((area / _NODES) ** 0.5, area / width / _ROWS)
        usual = max(usual, (area / _MOST_DEFAULT_NODES) ** 0.5)
        if self.times is not None:
            usual *= _TRANSIENT_SIZE
        size = self.element_size or usual
        least = max((area / _MOST_NODES) ** 0.5, width / _MOST_NODES)
        if size < least:
            problem = f"the mesh would have more than {_MOST_NODES:,} nodes"
            raise StudyError(problem, f"Give {1.01 * least:.3g} m or more.", "element_size")
        return min(size, area**0.5), usual


def drivers_of(seepage: Seepage) -> Iterator[Driver]:
    """Each level and rate in the table."""
    for index, head in enumerate(seepage.heads):
        yield head_driver(f"heads.{index}", head)
    for index, flux in enumerate(seepage.fluxes):
        yield Driver(f"fluxes.{index}.inflow", flux.inflow, "flux")
    if seepage.rain is not None:
        yield Driver("rain", seepage.rain, "rain")
    if isinstance(seepage.initial, InitialHead):
        yield head_driver("initial", seepage.initial)


def _check_order(seconds: list[float]) -> None:
    for earlier, later in pairwise(seconds):
        if later <= earlier:
            order = f"{time_in_words(later)} comes after {time_in_words(earlier)}"
            fix = "List each once, from the earliest."
            raise StudyError(f"they are out of order: {order}", fix, "times")


def _greatest_thickness(outline: Outline) -> float:
    """From the base to the ground, in m, on the middles of 200 strips."""
    left, _, right, _ = outline.shape.bounds
    x = np.linspace(left, right, 401)[1::2]
    vertical, level, sign = crossings(outline.points[:-1], x)
    return float(np.bincount(vertical, -sign * level).max())


def _soil(study: Study, means: Mapping[str, float], soil: str) -> Soil:
    if f"{soil}.permeability" not in means:
        key, fix = f"materials.{soil}.permeability", "Add it, in m/s."
        raise StudyError("this key is missing, and [seepage] needs it", fix, key, absolute=True)
    curve = getattr(study.materials[soil].extras.get("unsaturated"), "type", "")
    names = {key: f"{soil}.unsaturated.{key}" for key in KEYS}
    return Soil(
        permeability=means[f"{soil}.permeability"],
        ratio=means.get(f"{soil}.permeability_ratio", 1.0),
        curve=curve,
        shape=tuple((key, means[name]) for key, name in names.items() if name in means),
        storage=means.get(f"{soil}.specific_storage", 0.0),
        porosity=means.get(f"{soil}.drainable_porosity", 0.0),
    )


def _check_storage(domain: Domain, model: Model) -> None:
    """Refuse a soil for which the study does not say how much water it holds."""
    for name, soil in zip(model.materials, domain.soils, strict=True):
        if soil is None:
            continue
        needed = {"specific_storage": "Add it, in 1/m: mv times the unit weight of water, or 0."}
        if not domain.confined:
            needed["drainable_porosity"] = "Add it: the saturated less the residual water content."
        if soil.curve == "gardner":
            needed["unsaturated.suction_head"] = "Add the suction head at which it has drained."
        for key, fix in needed.items():
            if f"{name}.{key}" not in model.means:
                problem = "this key is missing, and transient seepage needs it"
                raise StudyError(problem, fix, f"materials.{name}.{key}", absolute=True)
