"""A method of slices made ready for one model."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cached_property

import attrs
import numpy as np
import shapely

import slipfield_lem._warnings as warn
from slipfield import Array, Batch, Json, Mechanism, Model, Response
from slipfield._contracts.rows import join_responses, rows_of
from slipfield_ground._shaking import KH
from slipfield_ground._state import FACTOR
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._options import SliceOptions
from slipfield_lem.slices._side import Critical, Outcome, Side
from slipfield_lem.slices.findings._derivatives import derivatives
from slipfield_lem.slices.findings._distinct_slides import Listing
from slipfield_lem.slices.findings._mechanism import counts, describe, slip_surface, trials
from slipfield_lem.slices.findings._misfits import has_reinforced_face, weak_layers
from slipfield_lem.slices.findings._slice_table import calculation
from slipfield_lem.slices.findings._structures import (
    AlongJoints,
    beam_roles,
    hangs_on_bridge,
    missed_by_arcs,
    structure_warnings,
)
from slipfield_lem.slices.findings._thin_slips import too_thin_for_fields
from slipfield_lem.slices.findings._verdict import judge
from slipfield_lem.slices.findings._yield_coefficient import yield_coefficient
from slipfield_lem.slices.section._cells import lay_cells, reach_of
from slipfield_lem.slices.section._frame import Frame
from slipfield_lem.slices.section._ground import Ground, Tables
from slipfield_lem.slices.section._terrain import tabulate
from slipfield_lem.slices.sharing._planning import Sharing, can_share
from slipfield_lem.slices.sharing._screening import LANES
from slipfield_lem.slices.surfaces._given import given_masses

_CELLS_AT_ONCE = 250_000  # in all the realisations that are analysed together: 10 MB of soil
_INERT = {"ru", "curved_strength", "directional_strength", "impenetrable"}  # these drive nothing


class PreparedSlices:
    """Finds each realisation's critical surface and its factor of safety."""

    releases_gil = True

    def __init__(self, model: Model, options: SliceOptions) -> None:
        self._model, self._options = model, options
        self.cells, self._index = lay_cells(model, options)
        self._given = given_masses(model, options)
        way = {"either": model.section.facings[0], "right": 1, "left": -1}[options.towards]
        self._strips = tabulate(model, Frame.of(model.section, way))
        whole = shapely.box(*model.section.bounds)  # the slips that limits leave out are sought too
        reach = whole if options.searches else reach_of(model, options)
        self._ground = Ground(model, self.cells, self._strips, reach)
        self._front = Side(self._ground, options, self._strips, self._index, self._given)
        cracked = "tension_crack" in model.features and options.searches
        # A second pass looks for the slips that are too shallow to reach the crack.
        self._passes = (False, True) if cracked else (False,)
        self._on_arcs = not options.noncircular and options.line is None
        self._label = "Critical surface" if options.searches else "Given surface"
        self._at_means: tuple[list[Outcome], Tables] | None = None
        self._sharing = None
        if options.searches and can_share(self._ground):
            self._sharing = Sharing(self._ground, self._in_full)

    @cached_property
    def _back(self) -> Side:
        """The section for a mass that slides the other way."""
        return Side(self._ground, self._options, self._strips.mirrored(), self._index, self._given)

    @property
    def noise(self) -> float:
        """The relative scatter of FS, from where its iterations and its search happen to stop."""
        model, options, curved = self._model, self._options, self._ground.curved
        if not options.searches:
            return 1e-7 if curved else 1e-10
        plain_circles = not options.noncircular and options.method != r.UPLIFT_VAN
        smooth = not (model.spatial or model.bars or model.beams or curved)
        return 1e-5 if plain_circles and smooth else 1e-3

    @property
    def batch_size(self) -> int:
        """Enough realisations to hide the cost of a call, but few enough to return soon."""
        if self._options.noncircular:
            return LANES if self._sharing else 8
        if self._options.searches:
            return 64
        return 128 if self._model.spatial else 4096

    @property
    def warnings(self) -> tuple[str, ...]:
        """How beams are taken, and what the slices or their arcs may miss in this section."""
        options = self._options
        found = list(structure_warnings(self._model))
        found += dict.fromkeys(text for mass in self._given for text in mass.warnings)
        if not self._on_arcs:
            return tuple(found)
        if has_reinforced_face(self._model):
            found.append(warn.REINFORCED_FACE)
        if options.searches and options.method != r.UPLIFT_VAN:
            weak = weak_layers(self._model, self.cells, self._strips)
            if weak:
                found.append(warn.WEAK_LAYER.format(", ".join(weak)))
        return tuple(found)

    def details(self, means: Batch) -> dict[str, Json]:
        """The distinct slides at the mean values, any that are left out, and their warnings."""
        details: dict[str, Json] = {"slices": self._options.slices, "cells": len(self.cells)}
        if self._model.beams:
            details["beams"] = beam_roles(self._model)
        outcomes, tables = self._in_full(means)
        if tables.broken[0]:
            return details
        listing = Listing(self._ground, self._options, tables, self._passes)
        details |= listing.details(means, outcomes, [self._front, self._back])
        if not self._model.joints:
            return details
        if self._on_arcs:
            details["warnings"] += self._missed_joints(outcomes, tables)
        elif hangs_on_bridge(_critical(outcomes, 0)):
            details["warnings"].append(warn.BRIDGES)
        return details

    def _missed_joints(self, on_arcs: list[Outcome], tables: Tables) -> list[str]:
        """A warning if a slip along a joint would govern, in a batch of one."""
        options = AlongJoints.like(self._options)
        both = [self._strips, self._strips.mirrored()]
        outcomes: list[Outcome] = []
        for strips in both if options.towards == "either" else both[:1]:
            side = Side(self._ground, options, strips, self._index, [])
            for uncracked in self._passes:
                outcomes += side.along_joints(tables, uncracked)
        fs = min(float(outcome.fs[0]) for outcome in on_arcs)
        return list(missed_by_arcs(self._ground, outcomes, fs))

    def solve(self, batch: Batch) -> Response:
        """The factor of safety of each realisation."""
        return join_responses([self._respond(part)[0] for part in self._parts(batch)])

    def yield_coefficient(self, batch: Batch) -> Response:
        """A response whose output ``ky`` is NaN where it was not found."""
        start = self._model.means[KH]
        parts = [yield_coefficient(self._respond, part, start) for part in self._parts(batch)]
        return join_responses(parts)

    def finds_surface(self, batch: Batch) -> bool:
        """Whether any surface is allowed and is driven, in a batch of one."""
        outcomes, _ = self._analyse(batch)
        return any(outcome.fs[0] != math.inf for outcome in outcomes)

    def mechanism(self, batch: Batch) -> Mechanism:
        """The critical surface of one realisation, and the counts of its search."""
        outcomes, tables = self._in_full(batch)
        fs = float(judge(outcomes, tables, self._options).fs[0])
        details = counts(outcomes)
        if not math.isfinite(fs) or tables.floats[0]:
            return Mechanism(fs=fs, details=details)
        critical = _critical(outcomes, 0)
        details |= describe(critical, self._ground, batch)
        if fs > 0:
            details |= calculation(critical, self._options.method)
        if self._options.searches:
            details["trials"] = trials(outcomes, fs)
        return Mechanism(fs=fs, surfaces=self._surfaces(critical, 0), details=details)

    def mechanisms(self, batch: Batch) -> list[Mechanism]:
        """Each realisation's FS and critical surface, and the way that it slides."""
        found = []
        for part in self._parts(batch):
            outcomes, tables = self._analyse(part)
            for n, fs in enumerate(judge(outcomes, tables, self._options).fs.tolist()):
                if not math.isfinite(fs) or tables.floats[n]:
                    found.append(Mechanism(fs=fs))
                    continue
                critical = _critical(outcomes, n)
                surfaces = self._surfaces(critical, n)
                details = {"towards": critical.side.frame.towards}
                found.append(Mechanism(fs=fs, surfaces=surfaces, details=details))
        return found

    def _respond(self, part: Batch) -> tuple[Response, Critical]:
        """The response to a part of a batch, and which pass found each critical surface."""
        outcomes, tables = self._analyse(part)
        response = judge(outcomes, tables, self._options)
        critical = []
        unclaimed = np.isfinite(response.fs)
        for outcome in outcomes:
            own = unclaimed & (outcome.fs == response.fs)
            unclaimed &= ~own
            critical.append((outcome, own))
        if self._ground.nodes:
            thin = too_thin_for_fields(self._ground, part, critical)
            response = attrs.evolve(response, flags={**response.flags, warn.THIN_FOR_FIELD: thin})
        return response, critical

    def _surfaces(self, critical: Outcome, n: int) -> dict[str, Array]:
        """Realisation n's slip surface from left to right, under its label."""
        return {self._label: slip_surface(critical, n)[:: critical.side.frame.way]}

    def _parts(self, batch: Batch) -> Iterator[Batch]:
        """The batch in parts small enough to keep the working arrays modest."""
        each = len(self.cells) + self._front.points + self._ground.size
        step = max(_CELLS_AT_ONCE // each, 1)
        if self._sharing and step > LANES // 2:  # shared surfaces are ranked in whole blocks
            step = LANES * math.ceil(step / LANES)
        for start in range(0, max(batch.size, 1), step):
            yield rows_of(batch, slice(start, start + step))

    def _sides(self, tables: Tables) -> list[Side]:
        """The ways to slide. Only bare soil of one weight is sure to slide downhill."""
        if self._options.towards != "either":
            return [self._front]
        one_face = len(self._model.section.facings) == 1
        if self._options.searches and one_face and self._model.features <= _INERT:
            weights = tables.soil[..., r.UNIT_WEIGHT]
            if (weights == weights[:, :1]).all():
                return [self._front]
        return [self._front, self._back]

    def _is_at_means(self, batch: Batch) -> bool:
        """Whether a batch is one realisation, with the mean values and no partial factors."""
        if any(name.startswith(FACTOR) for name in batch.values):
            return False
        means = self._model.means.items()
        return all(np.array_equal(batch.values.get(name, ()), [[mean]]) for name, mean in means)

    def _in_full(self, batch: Batch) -> tuple[list[Outcome], Tables]:
        """A batch of one with its trial surfaces. Several things need the mean values' own."""
        if not self._is_at_means(batch):
            return self._analyse(batch, logged=True)
        if self._at_means is None:
            self._at_means = self._analyse(batch, logged=True)
        return self._at_means

    def _analyse(self, batch: Batch, logged: bool = False) -> tuple[list[Outcome], Tables]:
        """The outcome of every pass over a batch, in each direction, and the batch's tables."""
        tables = self._ground.read(batch)
        shared = self._sharing.planners(batch, tables) if self._sharing else None
        least = np.full(batch.size, np.inf)
        outcomes = []
        for uncracked in self._passes:
            for side in self._sides(tables):
                planners = shared(side, uncracked) if shared else []
                outcomes += side.analyse(tables, least, uncracked, logged, planners)
        return outcomes, tables


class PreparedWithFields(PreparedSlices):
    """The same with derivatives by cell, since finite differences would need a search for each."""

    def gradient(self, batch: Batch) -> tuple[Response, Mapping[str, Array]]:
        """The response, and the derivatives of FS."""
        responses, parts = [], []
        for part in self._parts(batch):
            response, critical = self._respond(part)
            responses.append(response)
            parts.append(derivatives(self._ground, part, critical))
        rates = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
        return join_responses(responses), rates


def _critical(outcomes: list[Outcome], n: int) -> Outcome:
    """The pass that found realisation n's least FS."""
    return min(outcomes, key=lambda outcome: outcome.fs[n])
