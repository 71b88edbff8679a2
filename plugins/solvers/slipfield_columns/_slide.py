"""One slide, with the ground read at each of its columns: its FS and the derivatives of that."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

import slipfield_columns._warnings as warn
from slipfield import Array, Batch, Cells, Json, Mechanism, Model, Response, State, Status, Terrain
from slipfield._types import Mask
from slipfield_columns import _records as r
from slipfield_columns._records import Work
from slipfield_columns.ground._site import layers_with
from slipfield_columns.ground._tables import body_forces, tangent
from slipfield_columns.kernels._balance import LEAST_M, balance_all, pond_thrust, terms_of, thrust
from slipfield_columns.kernels._bedding import bedding_of, off_bedding
from slipfield_columns.kernels._cutting import PLANE_END
from slipfield_ground._derivatives import THROUGH
from slipfield_ground._probe import Probe
from slipfield_ground._terrain import surface_pressures

_LOAD_SAMPLES = 8  # along each column, so that the edge of a load is not moved to the column's
_MOST_TANGENTS = 40  # each is a step of Newton's method on a curved envelope, which needs about six
_NUDGE = 1e-6  # the step of a finite difference in λ, and in F as a share of it
_WORTH_A_WARNING = 0.02  # the share of a slide's base, or of its resistance, that is in doubt


@attrs.frozen(eq=False)
class Body:
    """The soil that a shape cuts out."""

    shape: Array
    columns: Array
    measures: Array

    @classmethod
    def of(cls, work: Work, count: int) -> Body:
        """The one that was cut last."""
        return cls(work.shape.copy(), work.columns[:, :count].copy(), work.measures.copy())

    @property
    def count(self) -> int:
        """How many columns it has."""
        return int(self.columns.shape[1])

    @property
    def direction(self) -> float:
        """Of sliding, in degrees clockwise from north."""
        return math.degrees(math.atan2(self.shape[r.EAST], self.shape[r.NORTH])) % 360

    @property
    def length(self) -> float:
        """In plan, the way that it slides."""
        return float(self.measures[r.FRONT] - self.measures[r.BACK])

    @property
    def points(self) -> Array:
        """The bases of its columns (p, 3)."""
        return self.columns[[r.X, r.Y, r.Z]].T.copy()

    @property
    def plane_ends(self) -> bool:
        """Whether it is a cylinder with flat ends."""
        return bool(self.shape[r.HALF_WIDTH] < 2 * PLANE_END * self.shape[r.RADIUS])


class Tangents(NamedTuple):
    """The straight lines (n, p) that stand for curved envelopes."""

    normal: Array
    """The normal stress at which each touches its envelope."""
    slope: Array


class _Loads(NamedTuple):
    """What bears on each m² of the columns' plan."""

    down: Array
    push: Array
    """Along s."""
    effective: Array
    """``down``, less the water's lift."""
    turn: Array
    """The moment of ``push`` about the base."""


@attrs.frozen(eq=False)
class Balance:
    """The solution for n realisations."""

    fs: Array
    lam: Array
    """It is NaN where Spencer's method has no root."""
    tangents: Tangents | None
    """There are none unless some soil has a curved envelope."""


class Slide:
    """A body in the model's ground, analysed by one method."""

    def __init__(
        self, model: Model, terrain: Terrain, cells: Cells, method: int, body: Body
    ) -> None:
        self.body = body
        self._model, self._terrain, self._method = model, terrain, method
        self._columns = body.columns
        layers = body.columns[r.LAYER].astype(int)
        # A search lets a sliver of impenetrable soil pass, which is taken as the layer above.
        solid = layers_with(model, terrain, "impenetrable")
        if solid.any() and not solid.all():
            yielding = np.where(solid, solid.argmin(), np.arange(len(solid)))
            layers = np.maximum.accumulate(yielding)[layers]
        self._materials = np.take(terrain.materials, layers)
        self._probe = Probe(model, cells, body.points, self._materials)
        self._curved = layers_with(model, terrain, "envelope")[layers]
        self._is_bedded = layers_with(model, terrain, "directional").any()

    def solve(self, batch: Batch) -> tuple[Response, Balance]:
        """The response to a batch, and the solution behind it."""
        at = self._probe.at(batch)
        if self._curved.any():
            found = self._on_envelopes(at, batch.size)
        else:
            found = self._balance(at, batch.size, None)
        unsolved = np.isnan(found.fs)
        status = np.where(unsolved, Status.NOT_CONVERGED, Status.OK).astype(np.int8)
        flags = {warn.NO_SOLUTION: unsolved, **self._doubts(at, found)}
        return Response(fs=found.fs, status=status, flags=flags), found

    def derivatives(self, batch: Batch, found: Balance) -> Mapping[str, Array]:
        """Those of FS by every random input. They are zero where FS is not a positive number.

        At the solution no force or moment is left over. An input changes that, and FS changes by
        as much as restores it.
        """
        usable = ((found.fs > 0) & (found.fs < math.inf))[:, None]
        fs = np.where(usable, found.fs[:, None], 1.0)
        lam = np.nan_to_num(found.lam)[:, None]
        terms = self._terms(self._probe.at(batch), batch.size, found.tangents)
        here = self._left_over(terms, fs, lam)
        stronger = self._left_over(terms, fs * (1 + _NUDGE), lam)
        by_fs = (stronger - here).sum(-1, keepdims=True) / (_NUDGE * fs)

        # Janbu's method balances the force, and Bishop's the moment. Where Spencer's balances both,
        # take the mixture of them that does not depend on λ.
        mixture = np.zeros_like(by_fs)
        mixture[0 if self._method == r.JANBU else 1] = 1
        if self._method == r.SPENCER:
            steeper = self._left_over(terms, fs, lam + _NUDGE)
            force, moment = (steeper - here).sum(-1, keepdims=True)
            mixture = np.where(np.isnan(found.lam)[:, None], mixture, [moment, -force])
        with np.errstate(divide="ignore", invalid="ignore"):
            weights = np.where(usable, -mixture / (mixture * by_fs).sum(axis=0), 0.0)

        def change(at: State) -> Array:
            left_over = self._left_over(self._terms(at, batch.size, found.tangents), fs, lam)
            return (weights * left_over).sum(axis=0)

        # Everything acts through the probe, so each direct derivative is zero. So is the whole one
        # by an input that this slide does not read.
        derived = {name.rpartition(".")[2] for name in self._model.derived}
        rates: dict[str, Array] = {key: np.zeros((batch.size, len(batch.cells))) for key in derived}
        for name in self._model.random & batch.values.keys():
            rates[name] = np.zeros(batch.size)
            rates[THROUGH + name] = np.zeros((batch.size, batch.values[name].shape[1]))
        self._probe.differentiate(batch, change, rates)
        return rates

    def mechanism(self, fs: float, lam: float) -> Mechanism:
        """The slide as a result shows it. Its shape is in the keys of the option ``ellipsoid``."""
        shape, measures = self.body.shape.tolist(), self.body.measures.tolist()
        centre = self._terrain.to_survey(shape[r.CENTRE_X : r.RADIUS])
        details: dict[str, Json] = {
            "direction": self.body.direction,
            "volume": measures[r.VOLUME],
            "depth": measures[r.DEEPEST],
            "length": self.body.length,
            "width": measures[r.RIGHT] - measures[r.LEFT],
            "centre": centre.tolist(),
            "radius": shape[r.RADIUS],
            "half_width": 0.0 if self.body.plane_ends else shape[r.HALF_WIDTH],
            "straight": 2 * shape[r.HALF_STRAIGHT],
            "columns": self.body.count,
        }
        floor = int(shape[r.FLOOR])
        if floor < len(self._terrain.materials):
            details["floor"] = self._model.materials[self._terrain.materials[floor - 1]]
        if self._method == r.SPENCER and math.isfinite(lam):
            details["lambda"] = lam
        return Mechanism(fs=fs, surfaces={"slip": self.body.points}, details=details)

    def _balance(self, at: State, size: int, tangents: Tangents | None) -> Balance:
        terms = np.ascontiguousarray(self._terms(at, size, tangents).swapaxes(0, 1))
        fs, lam = np.empty(size), np.empty(size)
        balance_all(self._columns, terms, self._method, fs, lam)
        return Balance(fs, lam, tangents)

    def _thrust(self, terms: Array, fs: Array, lam: Array) -> Array:
        """The force (n, p) along s that each column leaves for its neighbours to take."""
        return thrust(tuple(terms[: r.TURN]), self._columns[r.TAN], fs, lam)

    def _left_over(self, terms: Array, fs: Array, lam: Array) -> Array:
        """Each column's part (2, n, p) of the unbalanced force and moment."""
        force = self._thrust(terms, fs, lam)
        arm = self._columns[r.ARM] - lam * self._columns[r.ALONG]
        return np.array([force, force * arm - terms[r.TURN]])

    def _on_envelopes(self, at: State, size: int) -> Balance:
        """Replace each envelope by its tangent at the base's normal stress, until FS settles."""
        effective = np.broadcast_to(self._loads(at).effective, (size, self.body.count))
        normal = effective / np.maximum(1 + 0.5 * self._columns[r.TAN], 0.5)  # as if tan φ / F = ½
        pressed = self._columns[r.PRESSED] > 0
        last, settled = np.full(size, np.nan), np.zeros(size, bool)
        for _ in range(_MOST_TANGENTS):
            normal = np.where(pressed, normal, 0.0)
            _, slope = tangent(at, normal)
            found = self._balance(at, size, Tangents(normal, slope))
            settled |= np.isclose(found.fs, last, rtol=1e-7, atol=0) | ~np.isfinite(found.fs)
            if settled.all():
                return found
            last = found.fs
            # An envelope is steepest at zero, so that is approached by stages and never passed.
            following = np.maximum(self._normal_stress(at, found, effective), normal / 8)
            normal = np.where(settled[:, None], normal, following)
        return attrs.evolve(found, fs=np.where(settled, found.fs, np.nan))

    def _normal_stress(self, at: State, found: Balance, effective: Array) -> Array:
        """That on each base (n, p) in a solution, given the vertical ``effective`` stress."""
        area, tan, sec = self._columns[[r.AREA, r.TAN, r.SEC]]
        fs = np.maximum(found.fs, 1e-3)[:, None]
        lam = np.nan_to_num(found.lam)[:, None]
        terms = self._terms(at, len(fs), found.tangents)
        with np.errstate(invalid="ignore"):
            sideways = self._thrust(terms, fs, lam) / area
        # The base's normal force carries what its shear and the neighbours' shear do not.
        net = terms[r.DRIVE] / area - sideways * (1 + lam * tan)
        return effective - lam * sideways - net * tan / sec**2

    def _loads(self, at: State) -> _Loads:
        columns, weight = self._columns, at.overburden
        down, push, turn = weight, np.zeros((1, 1)), np.zeros((1, 1))
        if self._model.body_loads:
            outward, downward = body_forces(self._model, at)
            down, push = weight * (1 + downward), weight * outward
            turn = push * self._centre_of_gravity
        for name, pressure in self._pressures.items():
            down = down + at.input(name) * pressure
        if self._terrain.water is not None:
            sides = tuple(columns[r.FLOOD_BEHIND : r.DEPTH_AHEAD + 1])
            force, moment = pond_thrust(sides, at.input("water.offset"))
            scale = self._model.water_weight / columns[r.RUN]
            push, turn = push + scale * force, turn + scale * moment
        lift = np.maximum(at.pore_pressure, 0) - np.maximum(at.pond, 0)
        return _Loads(down, push, np.maximum(down - lift, 0), turn)

    def _terms(self, at: State, size: int, tangents: Tangents | None) -> Array:
        """The terms (terms, n, p) in the equations of balance."""
        columns = self._columns
        down, push, effective, turn = self._loads(at)
        cohesion, tan_phi = at.strength(self._inclination(at) if self._is_bedded else None)
        if tangents:
            normal, slope = tangents
            cohesion = np.where(self._curved, at.envelope(normal) - normal * slope, cohesion)
            tan_phi = np.where(self._curved, slope, tan_phi)
        tan_phi = tan_phi * columns[r.PRESSED]
        strength = np.maximum(cohesion + effective * tan_phi, 0)
        base = columns[r.AREA], columns[r.TAN], columns[r.SEC], columns[r.STEEP]
        terms = np.empty((r.TERM_SIZE, size, self.body.count))
        for row, values in enumerate(terms_of(base, strength, tan_phi, down, push)):
            terms[row] = values
        terms[r.TURN] = columns[r.AREA] * turn
        return terms

    def _inclination(self, at: State) -> Array:
        """For each base (n or 1, p), the angle on a section that is as far off the bedding."""
        dip, bearing = bedding_of(at)
        rise, heading = -self._columns[r.TAN], self._columns[r.HEADING]
        return dip + np.degrees(off_bedding(rise, heading, np.radians(dip), np.radians(bearing)))

    def _doubts(self, at: State, found: Balance) -> dict[str, Mask]:
        """The warnings that follow from the solution."""
        solved = (found.fs > 0) & (found.fs < math.inf)
        fs = np.where(solved, found.fs, 1.0)[:, None]
        terms = self._terms(at, len(fs), found.tangents)
        denominator, least = fs + terms[r.TILT], LEAST_M * fs
        resistance = terms[r.HOLD] / np.maximum(denominator, least)
        capped = (resistance * (denominator < least)).sum(axis=1)
        areas = self._columns[r.AREA]
        lifted = (at.pore_pressure > (1 + 1e-9) * at.total_stress) @ areas
        return {
            warn.STEEP_EXIT: solved & (capped > _WORTH_A_WARNING * resistance.sum(axis=1)),
            warn.NO_ROOT: solved & np.isnan(found.lam),
            warn.HEAVE: np.broadcast_to(lifted > _WORTH_A_WARNING * areas.sum(), len(fs)),
        }

    @cached_property
    def _pressures(self) -> Mapping[str, Array]:
        """By input, the mean load on each column for a unit of that input."""
        if not (self._model.area_loads or self._model.ground_loads):
            return {}
        shares = (np.arange(_LOAD_SAMPLES)[:, None] + 0.5) / _LOAD_SAMPLES - 0.5
        along = shares * self._columns[r.RUN]
        x = self._columns[r.X] + along * self.body.shape[r.EAST]
        z = self._columns[r.Z] + along * self.body.shape[r.NORTH]
        return {name: each.mean(0) for name, each in surface_pressures(self._model, x, z).items()}

    @cached_property
    def _centre_of_gravity(self) -> Array:
        """Its height above each base, with each layer at its mean unit weight."""
        x, y, z = self.body.points.T
        heights = np.maximum(self._terrain.boundaries(x, z) - y, 0)
        names = [self._model.materials[index] for index in self._terrain.materials]
        weights = np.array([self._model.means[f"{name}.unit_weight"] for name in names])
        moment = weights @ np.diff(heights**2 / 2, axis=0)
        weight = weights @ np.diff(heights, axis=0)
        return np.divide(moment, weight, out=heights[0] / 2, where=weight != 0)
