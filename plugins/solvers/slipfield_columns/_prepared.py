"""A method of columns made ready for one model: on a given slide, or with a search."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

import slipfield_columns._warnings as warn
from slipfield import Array, Batch, Cells, Json, Mechanism, Model, Response, Status, StudyError
from slipfield._contracts.rows import join_responses, rows_of
from slipfield_columns import _records as r
from slipfield_columns._given import GivenSurface
from slipfield_columns._options import ColumnOptions
from slipfield_columns._slide import Balance, Body, Slide
from slipfield_columns.ground import _cells
from slipfield_columns.ground._boxes import Boxes
from slipfield_columns.ground._site import load_zones, site_of, with_open_sides
from slipfield_columns.ground._tables import Tables, is_sound
from slipfield_columns.search._mapping import footprint, least_fs
from slipfield_columns.search._space import Space
from slipfield_columns.search._survey import Library, Searcher, Survey

_COLUMNS_AT_ONCE = 100_000  # in all the realisations of a given slide that are solved together
# The trials in the library, and how many of them each realisation refines.
_SHARED, _STARTS = 200, 3
_SHARED_IN_FIELD, _STARTS_IN_FIELD = 1500, 8
_DEPTH_EFFORT = 2.5  # a least depth need be reached at one point only, which makes narrow minima
_FEW_CELLS = 25  # under a slide. A judgement: with five each way, the rim's cells outweigh the rest
_SKIN = 0.02  # a slide's depth over its length
_ROUGH = 0.1  # an error in the tables' FS. What it costs the search is about its square
_NEAR = 0.02  # as a share, within which a slide is at a limit


class _Solved(NamedTuple):
    """Some realisations that share a slide."""

    batch: Batch
    slide: Slide
    response: Response
    balance: Balance


class PreparedColumns:
    """What follows from the slide of each realisation, however that is found."""

    releases_gil = True
    cells: Cells

    def __init__(self, model: Model, options: ColumnOptions) -> None:
        self._model, self._options = model, options
        self._terrain, self._own_nodes = with_open_sides(model)
        self._fields = _cells.has_fields(model)

    def _solved(self, batch: Batch) -> Iterator[_Solved]:
        """The batch in parts, each with its slide and its solution."""
        raise NotImplementedError

    def _map(self, batch: Batch) -> Array:
        """The least FS at each node in a batch of one, or infinity."""
        raise NotImplementedError

    def solve(self, batch: Batch) -> Response:
        """The factor of safety of each realisation."""
        return join_responses([part.response for part in self._solved(batch)])

    def gradient(self, batch: Batch) -> tuple[Response, Mapping[str, Array]]:
        """The response, and the derivatives of FS with each realisation's slide held."""
        responses, rates = [], []
        for part in self._solved(batch):
            responses.append(part.response)
            rates.append(part.slide.derivatives(part.batch, part.balance))
        joined = {key: np.concatenate([each[key] for each in rates]) for key in rates[0]}
        return join_responses(responses), joined

    def mechanism(self, batch: Batch) -> Mechanism:
        """The critical slide of one realisation."""
        return self.mechanisms(batch)[0]

    def mechanisms(self, batch: Batch) -> list[Mechanism]:
        """The critical slide of each realisation."""
        found = []
        for part in self._solved(batch):
            for fs, lam in zip(part.response.fs.tolist(), part.balance.lam.tolist(), strict=True):
                found.append(
                    part.slide.mechanism(fs, lam) if math.isfinite(fs) else Mechanism(fs=fs)
                )
        return found

    @property
    def fs_map(self) -> Callable[[Batch], Array] | None:
        """With ``map``, what gives the least FS through each node, or NaN, for a batch of one."""
        if not self._options.map:
            return None

        def on_own_nodes(batch: Batch) -> Array:
            least = np.where(self._terrain.known, self._map(batch), np.nan)[:, self._own_nodes]
            return np.where(np.isfinite(least), least, np.nan)

        return on_own_nodes

    def _slide(self, body: Body, cells: Cells) -> Slide:
        return Slide(self._model, self._terrain, cells, self._options._method, body)


class GivenSlide(PreparedColumns):
    """One slide, whose direction is found at the mean values and then held."""

    noise = 1e-7
    batch_size = 256

    def __init__(self, model: Model, options: ColumnOptions) -> None:
        super().__init__(model, options)
        terrain = self._terrain
        boxes = _cells.draped_boxes(model, terrain)
        self._site = site_of(model, terrain, boxes.lattice, np.zeros((0, 0), np.int64))
        uniform = _cells.one_cell_each(boxes)
        means = Batch.at_means(model, uniform)

        def fs_of(body: Body) -> float:
            response, _ = self._slide(body, uniform).solve(means)
            return float(response.fs[0])

        body, warnings = GivenSurface(model, terrain, self._site, options).weakest(fs_of)
        self.warnings = tuple(warnings)
        self.cells = self._cells_for(body, uniform) if model.spatial else uniform
        self._given = self._slide(body, self.cells)
        self.details = {"cells": len(self.cells)}

    def _cells_for(self, body: Body, uniform: Cells) -> Cells:
        """Boxes round the slide if the soil above its base varies, or else the base's points."""
        model, size = self._model, self._options.cell_size
        if size or any(name.endswith("unit_weight") for name in model.spatial):
            low, high = body.points.min(axis=0), body.points.max(axis=0)
            plan = low[0], high[0], low[2], high[2]
            size = size or _cells.usual_size(model, self._terrain, plan, low[1])
            return _cells.level_boxes(model, self._terrain, plan, low[1], size).cells()
        materials = np.take(self._terrain.materials, body.columns[r.LAYER].astype(int))
        absent = ~np.isin(uniform.materials, materials)
        centres = np.vstack([body.points, uniform.centres[absent]])
        materials = np.concatenate([materials, uniform.materials[absent]])
        return Cells(centres=centres, sizes=np.zeros_like(centres), materials=materials)

    def _solved(self, batch: Batch) -> Iterator[_Solved]:
        slide = self._given
        at_once = max(_COLUMNS_AT_ONCE // slide.body.count, 1)
        for part in _parts(batch, at_once):
            yield _Solved(part, slide, *slide.solve(part))

    def _map(self, batch: Batch) -> Array:
        body = self._given.body
        return footprint(self._site, body.shape, body.measures, float(self.solve(batch).fs[0]))


class SearchedSlides(PreparedColumns):
    """Searches the terrain once, and refines the slides that it found in each realisation."""

    noise = 1e-3
    batch_size = 16

    def __init__(self, model: Model, options: ColumnOptions) -> None:
        super().__init__(model, options)
        terrain = self._terrain
        self.warnings = (warn.LOW_EFFORT,) if options.effort < 1 else ()
        self.details: dict[str, Json] = {}
        self.cells, boxes = self._cells_and_boxes()
        zones, loads = load_zones(model, terrain)
        self._site = site_of(model, terrain, boxes.lattice, zones)
        self._tables = Tables(model, terrain, self.cells, boxes, loads)
        self._space = Space(model, terrain, options)
        self._at_means = self._tables.read(Batch.at_means(model, self.cells))
        effort = options.effort * (_DEPTH_EFFORT if options.min_depth else 1)
        self._survey = Survey(self._site, self._space, self._at_means, effort, options.across)
        if not len(self._survey.critical):
            raise _nothing_fits(options)
        self.details |= {"cells": len(self.cells), "trials": self._survey.count}

    def _cells_and_boxes(self) -> tuple[Cells, Boxes]:
        """The cells that carry the soil's properties, and the boxes of the search's tables."""
        model, terrain = self._model, self._terrain
        if not model.spatial:
            draped = _cells.draped_boxes(model, terrain)
            return _cells.one_cell_each(draped), draped
        x = terrain.nodes[0][self._own_nodes]
        plan = x[0], x[-1], 0.0, terrain.size[1]
        size = self._options.cell_size or _cells.usual_size(model, terrain, plan, -math.inf)
        self.details["cell_size"] = list(size)
        level = _cells.level_boxes(model, terrain, plan, -math.inf, size)
        # Soil that varies only with the stress is tabulated better by depth than by level.
        return level.cells(), level if self._fields else _cells.draped_boxes(model, terrain)

    @cached_property
    def _library(self) -> Library:
        count = _SHARED_IN_FIELD if self._fields else _SHARED
        return self._survey.library(int(count * self._options.effort))

    def _solved(self, batch: Batch) -> Iterator[_Solved]:
        for part in _parts(batch, 1):
            soil = self._tables.read(part)
            if is_sound(soil):
                yield self._solve_least(part, soil)
            else:  # the soil that is unknown may be where the critical slide is
                solved = self._solve_trial(part, soil, self._survey.critical[0])
                invalid = np.full(1, Status.INVALID, np.int8)
                unknown = attrs.evolve(solved.response, fs=np.full(1, np.nan), status=invalid)
                yield solved._replace(response=unknown)

    def _solve_least(self, part: Batch, soil: r.Soil) -> _Solved:
        """The lowest of the slide that the tables favour and the slides of the mean values.

        The search is drawn to any slide that the tables underrate, and passes over those that they
        overrate. The mean values' slides are solved too, as a check on both.
        """
        slides = [self._solve_trial(part, soil, trial) for trial in self._candidates(soil)]
        # A slide with no solution may be the critical one, so argmin is right to take a NaN first.
        least = slides[np.argmin([slide.response.fs[0] for slide in slides])]
        rough = any(slide.response.flags[warn.ROUGH_TABLES][0] for slide in slides)
        flags = {**least.response.flags, warn.ROUGH_TABLES: np.isfinite(least.response.fs) & rough}
        return least._replace(response=attrs.evolve(least.response, flags=flags))

    def _solve_trial(self, part: Batch, soil: r.Soil, trial: Array) -> _Solved:
        """One realisation on one trial, from the ground itself, with the doubts about it."""
        body, merit = Searcher(self._site, self._space, soil).body(trial, self._options.across)
        slide = self._slide(body, self.cells)
        response, balance = slide.solve(part)

        fs, flags = response.fs, dict(response.flags)
        driven = np.isfinite(fs)
        for text, applies in self._doubts(trial, body).items():
            flags[text] = driven & bool(applies)
        true_merit = np.minimum(fs, r.UNDRIVEN)
        flags[warn.ROUGH_TABLES] = abs(true_merit - merit) > _ROUGH * true_merit
        flags[warn.UNDRIVEN] = np.isinf(fs)
        return _Solved(part, slide, attrs.evolve(response, flags=flags), balance)

    def _candidates(self, soil: r.Soil) -> list[Array]:
        """The trials that may be critical in one realisation."""
        usual = list(self._survey.critical)
        pairs = zip(soil, self._at_means, strict=True)
        if all(np.all(own == mean) for own, mean in pairs):  # these have been searched already
            return usual
        starts = _STARTS_IN_FIELD if self._fields else _STARTS
        starts = math.ceil(starts * self._options.effort)
        return [self._library.search(soil, starts, restart=not self._fields), *usual]

    def _doubts(self, trial: Array, body: Body) -> dict[str, bool]:
        """Whether something other than the soil has shaped the critical slide."""
        rules, volume = self._space.rules, body.measures[r.VOLUME]
        tiny = math.exp(trial[r.LOG_REACH]) < 1.2 * self._space.shortest
        thin = body.measures[r.DEEPEST] < _SKIN * body.length
        limited = rules.least_volume > 0 or rules.least_depth > 0
        superficial = (tiny or thin) and not limited
        least, most = (1 + _NEAR) * rules.least_volume, (1 - _NEAR) * rules.most_volume
        cells = len(np.unique(body.columns[r.ENTRY]))
        return {
            warn.SUPERFICIAL: superficial,
            warn.AT_EDGE: self._is_at_edge(body) and not superficial,
            warn.AT_VOLUME: not least < volume < most,
            warn.COARSE_CELLS: self._fields and cells < _FEW_CELLS,
        }

    def _is_at_edge(self, body: Body) -> bool:
        """Whether a short step from some column, along x or z, leaves the known ground."""
        step = _NEAR * body.length
        x = body.columns[r.X] + step * np.array([[1], [0], [-1], [0]])
        z = body.columns[r.Z] + step * np.array([[0], [1], [0], [-1]])
        if not self._model.terrain:  # the ends of an extrusion are real ones
            z = np.clip(z, 0, self._terrain.size[1])
        return not self._terrain.covers(x, z).all()

    def _map(self, batch: Batch) -> Array:
        soil = self._tables.read(batch)
        least = least_fs(self._site, self._space, soil, self._options.effort, self._survey.critical)
        critical = next(self._solved(batch))
        body, fs = critical.slide.body, float(critical.response.fs[0])
        return np.minimum(least, footprint(self._site, body.shape, body.measures, fs))


def _nothing_fits(options: ColumnOptions) -> StudyError:
    """The error for a search that has found no slide at all."""
    limits = [key for key in ("volume", "min_depth") if getattr(options, key)]
    if not limits:
        return StudyError("no slide fits in the known ground", "Give a larger terrain.")
    problem = f"no slide within {' and '.join(limits)} fits in the known ground"
    return StudyError(problem, "Widen the limits, or give a lower base.", limits[0])


def _parts(batch: Batch, size: int) -> Iterator[Batch]:
    for start in range(0, batch.size, size):
        yield rows_of(batch, slice(start, start + size))
