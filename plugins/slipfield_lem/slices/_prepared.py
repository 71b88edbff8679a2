"""A method of slices made ready for one model."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from slipfield import Array, Batch, Mechanism, Model, Response, Status
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._cells import lay_cells
from slipfield_lem.slices._held import differentiate
from slipfield_lem.slices._side import Outcome, Side

if TYPE_CHECKING:
    from slipfield_lem.slices._options import SliceMethod

_VALUES_AT_ONCE = 250_000  # cells times realisations
_FAR_BELOW = 0.8  # Bishop's FS is not this far under the others' where they have a sound root

AT_EDGE = (
    "The critical surface reaches the model's left or right edge, so a wider model may give a "
    "lower FS."
)
UNCONVERGED = (
    "Some trial surfaces had no acceptable solution although a simpler method rates them more "
    "critical than the surface reported, so FS may be too high. Compare with bishop or fe2d."
)
NO_SOLUTION = (
    "The method has no solution on the surfaces that matter, as when a cohesive crust or a steep "
    "face is in tension, so it gives no FS. Use bishop or fe2d."
)
STEEP_EXIT = "The critical surface rises so steeply that m_α is below 0.2, so FS may be too high."
LITTLE_SHEAR = (
    "The critical non-circular surface bends with hardly any shear between its slices, so FS may "
    "be too low. Compare with fe2d."
)
TENSION = (
    "The forces between slices are steeper than 45° and FS is over 5 % above Bishop's on the same "
    "circle. That is a sign of tension in the soil, so FS may be too high. Compare with bishop."
)
SUPERFICIAL = (
    "The critical surface is a thin skin or a very small slip, as is usual without cohesion. "
    "Set min_depth to find deeper ones."
)


class PreparedSlices:
    """Finds each realisation's critical surface and its factor of safety."""

    releases_gil = True

    def __init__(self, model: Model, options: SliceMethod) -> None:
        self.cells, index = lay_cells(model, options.cell_size)
        self._searches = options.circle is None and options._surface is None
        ways: tuple[int, ...] = model.section.facings
        if options.towards != "either":
            ways = (1 if options.towards == "right" else -1,)
        elif model.ground_loads or not self._searches:
            ways = (1, -1)
        self._sides = [Side(model, options, way, index) for way in ways]
        self._has_min_depth = options.min_depth > 0
        self.noise = 1e-10
        if self._searches:
            self.noise = 1e-3 if options._noncircular or model.spatial else 1e-5
        self.batch_size = 8 if options._noncircular else 64 if self._searches else 4096
        if model.spatial:
            self.batch_size = min(self.batch_size, 128)
        self.details = {"slices": options.slices, "cells": len(self.cells)}

    def solve(self, batch: Batch) -> Response:
        """The factor of safety of each realisation."""
        return _join([self._judge(self._analyse(part), part.size) for part in self._parts(batch)])

    def mechanism(self, batch: Batch) -> Mechanism:
        """The critical surface of one realisation, and the counts of its search."""
        outcomes = self._analyse(batch)
        fs = float(self._judge(outcomes, 1).fs[0])
        names = ("trial_surfaces", "inadmissible_surfaces", "unconverged_surfaces")
        details: dict[str, Any] = {
            name: int(sum(outcome.cases.record[0, column] for outcome in outcomes))
            for name, column in zip(names, r.COUNTS, strict=True)
        }
        if not math.isfinite(fs):
            return Mechanism(fs=fs, details=details)
        side, cases, _ = min(outcomes, key=lambda outcome: outcome.cases.record[0, r.FS])
        record = cases.record[0]
        surface = side.frame.world(cases.line[0, : int(record[r.POINTS])])
        if math.isfinite(record[r.RADIUS]):
            x, y = side.frame.world(record[[r.CENTRE_X, r.CENTRE_Y]]).tolist()
            details["circle"] = {"x": x, "y": y, "radius": float(record[r.RADIUS])}
        if math.isfinite(record[r.LAMBDA]):
            details["lambda"] = float(record[r.LAMBDA])
        details |= {
            "towards": "right" if side.frame.way > 0 else "left",
            "entry": surface[0].tolist(),
            "exit": surface[-1].tolist(),
            "thickness": float(record[r.THICKNESS]),
            "slices": int(record[r.SLICE_COUNT]),
        }
        label = "Critical surface" if self._searches else "Given surface"
        return Mechanism(fs=fs, surfaces={label: surface[:: side.frame.way]}, details=details)

    def _parts(self, batch: Batch) -> Iterator[Batch]:
        """The batch in parts small enough to keep the working arrays modest."""
        step = max(_VALUES_AT_ONCE // (len(self.cells) + self._sides[0].points), 1)
        for start in range(0, max(batch.size, 1), step):
            rows = slice(start, start + step)
            values = {name: v if len(v) == 1 else v[rows] for name, v in batch.values.items()}
            yield attrs.evolve(batch, size=min(step, batch.size - start), values=values)

    def _analyse(self, batch: Batch) -> list[Outcome]:
        soil = np.empty((batch.size, len(self.cells), len(r.SOIL_KEYS)))
        for number, material in enumerate(batch.materials):
            if len(own := np.flatnonzero(self.cells.materials == number)):
                block = soil[:, own[0] : own[-1] + 1]
                for column, key in enumerate(r.SOIL_KEYS):
                    block[..., column] = batch.material(material, key)
                block[..., r.DATUM] -= self._sides[0].frame.origin[1]
                if f"{material}.ru" not in batch.values:
                    block[..., r.RU] = -1
        names = ("seismic.kh", "water.offset", *self._sides[0].loads)
        scalars = {name: np.array(batch.scalar(name), float) for name in names}
        # A realisation with an input that is not a number gets harmless values, and no result.
        broken = ~np.isfinite(soil.sum(axis=(1, 2)) + sum(scalars.values()))
        for values in (soil, *scalars.values()):
            values[broken] = 0
        outcomes = [outcome for side in self._sides for outcome in side.analyse(soil, scalars)]
        for outcome in outcomes:
            outcome.cases.record[broken, r.FS] = np.nan
        return outcomes

    def _judge(self, outcomes: list[Outcome], size: int) -> Response:
        """The least FS of all the passes, with its status and warnings."""
        if not outcomes:
            return Response(
                fs=np.full(size, np.nan), status=np.full(size, Status.NOT_CONVERGED, np.int8)
            )
        records, rows = np.stack([outcome.cases.record for outcome in outcomes]), np.arange(size)
        which = records[..., r.FS].argmin(axis=0)
        best = records[which, rows]
        fs, found = best[:, r.FS], np.isfinite(best[:, r.FS])
        trials, inadmissible, unconverged = records[..., r.COUNTS].sum(axis=0).T
        doubt = records[..., r.LEAST_UNCONVERGED].min(axis=0)
        lost = np.isinf(fs) & ((unconverged > 0) | (inadmissible == trials))
        # Bishop's FS may lie well below Spencer's on every circle, so compare like with like.
        rival = np.fmin.reduce(records[..., r.CIRCLE_ESTIMATE])
        if self._searches:
            circles = records[[outcome.circular for outcome in outcomes]]
            lost |= circles[..., r.LEAST_UNCONVERGED].min(axis=0) < _FAR_BELOW * np.fmin(fs, rival)
        else:
            lost |= doubt < fs
        status = np.select([np.isnan(fs), lost], [Status.INVALID, Status.NOT_CONVERGED], Status.OK)
        flags = {
            STEEP_EXIT: best[:, r.LEAST_M] < r.SMALL_M,
            TENSION: (np.abs(best[:, r.LAMBDA]) > 1) & (fs > 1.05 * best[:, r.CIRCLE_ESTIMATE]),
        }
        if self._searches:
            edge = np.stack([side.at_edge(cases.record) for side, cases, _ in outcomes])
            shortest = self._sides[0].terrain.min_length
            thin = best[:, r.THICKNESS] < 0.5 * shortest
            margin = np.where(np.abs(best[:, r.LAMBDA]) < 0.1, 1.005, 0.99)
            flags |= {
                AT_EDGE: edge[which, rows] & ~thin,
                UNCONVERGED: doubt < np.fmin(0.97 * fs, 1.01 * rival),
                LITTLE_SHEAR: fs < margin * best[:, r.BOUND],
                SUPERFICIAL: thin & (not self._has_min_depth),
            }
        return Response(
            fs=np.where(lost, np.nan, fs),
            status=status.astype(np.int8),
            flags={text: flag & found & ~lost for text, flag in flags.items()}
            | {NO_SOLUTION: lost & (unconverged > 0)},
        )


class PreparedWithFields(PreparedSlices):
    """The same with derivatives by cell, since finite differences would need a search for each."""

    def __init__(self, model: Model, options: SliceMethod) -> None:
        super().__init__(model, options)
        keys = {name.rpartition(".")[2] for name in model.spatial & model.random}
        self._keys = ["cohesion", "tan_phi", *sorted(keys & {"unit_weight", "ru"})]

    def gradient(self, batch: Batch) -> tuple[Response, Mapping[str, Array]]:
        """The response, and the derivatives (n, m) of FS by the soil's properties."""
        found = {key: np.zeros((batch.size, len(self.cells))) for key in self._keys}
        responses: list[Response] = []
        for part in self._parts(batch):
            outcomes, start = self._analyse(part), sum(len(done.fs) for done in responses)
            responses.append(self._judge(outcomes, part.size))
            left = np.isfinite(responses[-1].fs)
            for side, cases, _ in outcomes:
                critical = left & (cases.record[:, r.FS] == responses[-1].fs)
                left &= ~critical
                for key, rows in found.items():
                    column = r.SOIL_KEYS.index(key)
                    differentiate(side.terrain, cases, critical, column, rows[start:])
        return _join(responses), found


def _join(parts: list[Response]) -> Response:
    return Response(
        fs=np.concatenate([part.fs for part in parts]),
        status=np.concatenate([part.status for part in parts]),
        flags={
            text: np.concatenate([part.flags[text] for part in parts]) for text in parts[0].flags
        },
    )
