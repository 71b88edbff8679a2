"""The study's ``[[consolidation]]``."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import Literal

import attrs
import numpy as np
from attrs import field

from slipfield import (
    Array,
    Model,
    PorePressure,
    Quantity,
    Section,
    Study,
    StudyError,
    capability,
    check_options,
    option,
    suggest,
)
from slipfield_files._measures import split_unit
from slipfield_ground._instants import MOST_INSTANTS
from slipfield_water._levels import value_of, variables_in
from slipfield_water.consolidation._drains import WickDrains, check_reach, line_of_tips
from slipfield_water.consolidation._excess import GivenDegrees
from slipfield_water.consolidation._in_time import Coefficient, Dissipation, Subsoil
from slipfield_water.consolidation._lifts import Lift, Programme, check_lifts

_GREATEST_CV = 1e-2
"""In m²/s. A silt has a thousandth of this, and a clay's cv in m²/yr is ten times it or more."""


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Consolidation:
    """A load q adds (1 − U) q to the pore pressure straight below it.

    U is either given as a ``degree``, or follows from ``cv`` as time passes. Several loads can
    consolidate in time: one table gives ``cv``, and the others give only their ``load``.
    """

    load: str = field(
        metadata=option('A surcharge, such as "surcharges.0", or the material of a new fill')
    )
    degree: Mapping[str, Quantity] | None = field(
        default=None,
        metadata=option("U, by material; the others have drained", minimum=0, maximum=1),
    )
    above_water: bool = field(
        default=True, metadata=option("Whether soil above the phreatic line has an excess too")
    )
    cv: Mapping[str, Quantity | str] | None = field(
        default=None,
        metadata=option(
            'In place of degree, by material, such as "2 m2/yr"; the others drain freely',
            unit="m²/s",
            minimum=0,
        ),
    )
    drainage: Literal["top", "bottom", "both"] | None = field(
        default=None,
        metadata=option(
            "Where each layer drains; if left out, at its top and into any soil below that has "
            "no cv, but not through the firm base"
        ),
    )
    drains: WickDrains | None = field(default=None, metadata=option("Wick drains"))
    lifts: tuple[Lift, ...] = field(
        default=(), metadata=option("The fill's lifts from the lowest; all at time 0 if left out")
    )
    times: tuple[float | str, ...] = field(
        default=(),
        metadata=option("Instants to analyse besides those at which a lift is placed", unit="s"),
    )

    def __attrs_post_init__(self) -> None:
        given = [
            key for key in ("cv", "drainage", "drains", "lifts", "times") if getattr(self, key)
        ]
        if self.degree is not None and given:
            fix = "Give either degree, or cv to work it out in time."
            raise StudyError("degree already says how far the soil has come", fix, given[0])
        for key in ("drainage", "drains"):
            if key in given and not self.cv:
                raise StudyError("it goes with cv", "Give it in the table that has cv.", key)
        if len(self.times) > MOST_INSTANTS:
            fix = f"The limit is {MOST_INSTANTS:,}."
            raise StudyError(f"it has {len(self.times):,} times", fix, "times")
        check_lifts(self.lifts)
        _ = self.uses  # which reads each text

    @property
    def uses(self) -> frozenset[str]:
        """The variables that its coefficients and its times name."""
        used: set[str] = set()
        for key, value, dimension in self._measures():
            if isinstance(value, str):
                try:
                    amount, _ = split_unit(value, dimension)
                    used |= variables_in([amount])
                except StudyError as error:
                    raise error.under(key) from None
        return frozenset(used)

    def _measures(self) -> Iterator[tuple[str, object, Literal["time", "diffusivity"]]]:
        """The key and the value of all that may be written with a unit."""
        for soil, value in (self.cv or {}).items():
            yield f"cv.{soil}", value, "diffusivity"
        for soil, value in (self.drains.ch if self.drains else {}).items():
            yield f"drains.ch.{soil}", value, "diffusivity"
        for index, lift in enumerate(self.lifts):
            yield f"lifts.{index}.wait", lift.wait, "time"
        for index, time in enumerate(self.times):
            yield f"times.{index}", time, "time"

    def prepare(self, study: Study, model: Model, name: str) -> PorePressure:
        """The excess pressure, as a source that is added to the study's water.

        Parameters
        ----------
        study
            The study that holds this table.
        model
            Its model, before the water is added.
        name
            This table's key.
        """
        surcharges = {f"surcharges.{index}": each for index, each in enumerate(study.surcharges)}
        self._check(study, model, list(surcharges))
        kinks: tuple[Array, ...] = ()
        if self.load in surcharges:
            kinks = (_ground_between(model.sections[0], *sorted(surcharges[self.load].x)),)
        elif len(model.sections) > 1:
            problem = "the materials change along the crest, so a fill has no one weight"
            raise StudyError(problem, "Give the load as a surcharge.", "load")
        if self.degree is not None:
            return GivenDegrees(self.load, tuple(self.degree), self.above_water, kinks)

        subsoil = _subsoil(study, model)
        if self.load in subsoil.cv:
            problem = "it has a cv, but a fill's own consolidation is not worked out"
            raise StudyError(problem, "Remove its cv, or give it an ru.", "load")
        if subsoil.drains:
            check_reach(
                subsoil.drains, model.section, subsoil.slow(model), f"{subsoil.name}.drains"
            )
            kinks += line_of_tips(subsoil.drains, model.section)
        programme = self._programme(model)
        listed = [_seconds(time, model, f"times.{i}") for i, time in enumerate(self.times)]
        if listed != sorted(listed):
            raise StudyError("they are out of order", "List them from the earliest.", "times")
        times = tuple(sorted({*programme.starts, *listed}))
        soils = tuple(subsoil.cv)
        return Dissipation(self.load, soils, self.above_water, kinks, subsoil, programme, times)

    def _check(self, study: Study, model: Model, surcharges: list[str]) -> None:
        loads = [*surcharges, *model.materials]
        if self.load not in loads:
            problem = f"{self.load!r} is not a surcharge or a material"
            raise StudyError(problem, suggest(self.load, loads), "load")
        if sum(other.load == self.load for other in study.extras["consolidation"]) > 1:
            raise StudyError("this load is given twice", "Keep one table for it.", "load")
        has_water = study.water or study.pore_pressure or "seepage" in study.extras
        if not (self.above_water or has_water):
            fix = "Add [water], or remove this."
            raise StudyError("there is no phreatic line", fix, "above_water")
        if self.degree == {} and self.load not in surcharges:
            raise StudyError("it names no material", "Give { clay = 0.3 }, say.", "degree")
        if self.lifts and self.load in surcharges:
            raise StudyError("a surcharge stands from time 0", "Draw it as a fill.", "lifts")
        under = [soil for soil in model.materials if soil != self.load]
        for key in ("degree", "cv"):
            for soil in getattr(self, key) or ():
                if soil not in under:
                    problem = "it is not a material under the load"
                    raise StudyError(problem, suggest(soil, under), f"{key}.{soil}")

    def _programme(self, model: Model) -> Programme:
        lifts = self.lifts or (Lift(),)
        waits = [_seconds(lift.wait, model, f"lifts.{i}.wait") for i, lift in enumerate(lifts)]
        tops = [np.inf if lift.top is None else lift.top for lift in lifts]
        fill = model.materials.index(self.load) if self.load in model.materials else None
        return Programme(model.section, fill, tuple(accumulate(waits)), tuple(tops))


def _subsoil(study: Study, model: Model) -> Subsoil:
    """How the ground consolidates, from the one table that gives cv."""
    tables = study.extras["consolidation"]
    with_cv = [index for index, table in enumerate(tables) if table.cv]
    if not with_cv:
        raise StudyError("this key is missing", "Add it, or give cv.", "degree")
    name, table = f"consolidation.{with_cv[0]}", tables[with_cv[0]]
    if len(with_cv) > 1:
        key, fix = f"consolidation.{with_cv[1]}.cv", "Remove it, and this load shares the first."
        raise StudyError(f"{name} already gives cv", fix, key, absolute=True)
    if len(model.sections) > 1:
        problem = "the materials change along the crest, so a layer has no one thickness"
        raise StudyError(problem, "Give degree.", f"{name}.cv", absolute=True)

    cv = {soil: _coefficient(f"{name}.cv.{soil}", value, model) for soil, value in table.cv.items()}
    ch = dict(cv)
    for soil, value in (table.drains.ch if table.drains else {}).items():
        key = f"{name}.drains.ch.{soil}"
        if soil not in cv:
            raise StudyError("this material has no cv", suggest(soil, cv), key, absolute=True)
        ch[soil] = _coefficient(key, value, model)
    sealing = tuple(
        index
        for index, soil in enumerate(model.materials)
        if capability(model.parts.get(f"{soil}.strength"), "impenetrable")
    )
    drains = model.parts[name].drains  # with its inputs at their means
    return Subsoil(name, cv, ch, table.drainage, sealing, drains)


def _coefficient(key: str, value: object, model: Model) -> Coefficient:
    if isinstance(value, str):
        amount, factor = split_unit(value, "diffusivity")
        coefficient = Coefficient(key, amount, factor)
    else:
        coefficient = Coefficient(key)
    mean = float(coefficient.read(lambda name: np.float64(model.means[name])))
    if not 0 < mean <= _GREATEST_CV:
        fix = f'Give up to {_GREATEST_CV:g} m²/s, or write its unit, as in "2 m2/yr".'
        raise StudyError(f"{mean:g} m²/s is no soil's coefficient", fix, key, absolute=True)
    return coefficient


def _seconds(time: float | str, model: Model, key: str) -> float:
    """A time, which may be arithmetic on variables that are not random."""
    if isinstance(time, str):
        amount, factor = split_unit(time, "time")
        random = variables_in([amount]) & model.random
        if random:
            problem = f"{min(random)} is random, but all realisations share their instants"
            raise StudyError(problem, "Give it one value.", key)
        time = float(value_of(amount, lambda name: np.float64(model.means[name]))) * factor
    if not 0 <= time < np.inf:
        raise StudyError(f"it is {time:g} s", "Give a time of 0 or more.", key)
    return float(time)


def _ground_between(section: Section, left: float, right: float) -> Array:
    """The points (k, 2) of the ground from one x to another."""
    x = np.array([left, right])
    first, last = np.column_stack([x, section.ground_level(x)])
    stations = section.ground[:, 0]
    return np.vstack([first, section.ground[(stations > left) & (stations <= right)], last])
