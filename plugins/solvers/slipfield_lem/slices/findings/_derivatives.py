"""The derivatives of FS by the ground's properties, on the critical surface held fixed."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from slipfield import Array, Batch
from slipfield._types import Mask
from slipfield_geometry._verticals import runs
from slipfield_ground import Probe, State
from slipfield_ground._derivatives import random_inputs_of
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._side import Critical, Outcome
from slipfield_lem.slices.section._ground import Ground, undrained
from slipfield_lem.slices.section._joints import Joints
from slipfield_lem.slices.section._lattice import Lattice
from slipfield_lem.slices.section._members import Member
from slipfield_lem.slices.surfaces._held import bar_forces, base_states, differentiate


def _near(outcome: Outcome, rows: Mask, points: Array, reach: Array, above: bool) -> Mask:
    """Which points (m, 2) lie within their reach of each surface (n, m), or else ``above`` it."""
    x, y = outcome.side.frame.local(points).T
    left, right = x - reach[:, 0], x + reach[:, 0]
    bottom, top = y - 1.5 * reach[:, 1], y + 1.5 * reach[:, 1]
    near = np.zeros((len(rows), len(points)), bool)
    for n in np.flatnonzero(rows).tolist():
        slip_x, slip_y = outcome.line(n).T
        levels = np.interp([left, x, right], slip_x, slip_y)
        near[n] = (slip_x[0] <= right) & (left <= slip_x[-1]) & (top >= levels.min(axis=0))
        if not above:
            near[n] &= bottom <= levels.max(axis=0)
    return near


def _crossed(outcome: Outcome, rows: Mask, count: int) -> Mask:
    """Which of so many cells (n, count) hold, for any material, a square that a surface crosses."""
    terrain = outcome.side.terrain
    _, columns, levels = terrain.cell_index.shape
    crossed = np.zeros((len(rows), count), bool)
    for n in np.flatnonzero(rows).tolist():
        u, v = (outcome.line(n) * terrain.cells_per_metre).T
        # Each piece between these places is straight, and lies in one column.
        places = np.union1d(u, np.arange(np.ceil(u[0]), u[-1]))
        ends = np.interp(places, u, v).astype(int).clip(0, levels - 1)
        low, high = np.sort([ends[:-1], ends[1:]], axis=0)
        piece, step = runs(high - low + 1)
        column = places[piece].astype(int).clip(0, columns - 1)
        crossed[n, terrain.cell_index[:, column, low[piece] + step]] = True
    return crossed


def _differentiate(
    outcome: Outcome, table: str, wanted: Mask, found: Array, each_cell_weighs: bool = False
) -> None:
    """Fill the ``wanted`` places of ``found`` with dFS by the cases' table of that shape.

    A material of one weight is weighed by just one of its cells, unless ``each_cell_weighs``.
    """
    places = np.flatnonzero(wanted)
    if len(places) == 0:
        return
    terrain = outcome.side.terrain
    if each_cell_weighs:
        terrain = terrain._replace(varying_weight=np.ones_like(terrain.varying_weight))
    values = np.broadcast_to(getattr(outcome.cases, table), found.shape).copy()
    cases = outcome.cases._replace(**{table: values})
    realisations = places // found[0].size
    rates = np.empty(len(places))
    differentiate(terrain, cases, values.ravel(), realisations, places, rates)
    found[wanted] = rates


def _by_soil(ground: Ground, critical: Critical, column: int, needed: Mask | bool = True) -> Array:
    """dFS (n, cells) by one column of the soil. It is left at zero where it is not ``needed``."""
    cells, soil = ground.cells, critical[0][0].cases.soil
    by_weight = column == r.UNIT_WEIGHT
    # Strength counts only on the slip, unless it sets the depth of a crack.
    above = by_weight or "tension_crack" in ground.model.features
    needed = needed & (soil[..., column] >= 0)  # a negative value marks a soil that drains
    found = np.zeros(soil.shape)
    for outcome, rows in critical:
        wanted = np.zeros(soil.shape, bool)
        wanted[..., column] = needed & _near(outcome, rows, cells.centres, cells.sizes, above)
        if not above:
            wanted[..., column] &= _crossed(outcome, rows, len(cells))
        _differentiate(outcome, "soil", wanted, found, each_cell_weighs=by_weight)
    return found[..., column]


def _is_random(probe: Probe, batch: Batch, quantity: Callable[[State], Array]) -> bool:
    """Whether a random input acts on a quantity. If none does, it needs no derivative."""
    return bool(random_inputs_of(probe.at(batch), quantity))


def derivatives(ground: Ground, batch: Batch, critical: Critical) -> dict[str, Array]:
    """dFS by each cell's c, tan φ and γ, and by the other inputs that act on the ground.

    Those act through the water, a curved or directional envelope, a bar, a joint or a drawdown.
    """
    # How the soil's table changes with c and with tan φ. In some cells it holds factors on them.
    rates = np.ones((2, batch.size, len(ground.cells)))
    if ground.nodes:
        rates[..., ground.nodes.cells] = np.moveaxis(ground.nodes.rates(batch), -1, 0)
    found = {
        "cohesion": rates[0] * _by_soil(ground, critical, r.COHESION, rates[0] > 0),
        "tan_phi": rates[1] * _by_soil(ground, critical, r.TAN_PHI, rates[1] > 0),
    }
    if _weight_is_random_by_cell(ground, batch):
        found["unit_weight"] = _by_soil(ground, critical, r.UNIT_WEIGHT)
    if ground.curved or ground.directional:
        _through_envelopes(ground, batch, critical, found)
    lattice = ground.lattice
    if lattice and any(_is_random(probe, batch, lattice.pressure) for probe in lattice.probes):
        _through_water(ground, lattice, batch, critical, found)
    if ground.model.body_loads:
        _through_earthquake(ground, batch, critical, found)
    if ground.bars:
        _through_bars(ground, batch, critical, found)
    if ground.joints:
        _through_joints(ground.joints, batch, critical, found)
    if ground.drawdown:
        by_intercept = _by_soil(ground, critical, r.INTERCEPT)
        by_tan_psi = _by_soil(ground, critical, r.TAN_PSI)

        def change(at: State) -> Array:
            intercept, tan_psi = undrained(at)
            return by_intercept * intercept + by_tan_psi * tan_psi

        ground.drawdown.differentiate(batch, change, found)
    return found


def _weight_is_random_by_cell(ground: Ground, batch: Batch) -> bool:
    if not any(name.endswith(".unit_weight") for name in ground.model.spatial):
        return False
    if not isinstance(batch.probe, Probe):
        return True
    return _is_random(batch.probe, batch, lambda at: at.overburden)


def _through_envelopes(
    ground: Ground, batch: Batch, critical: Critical, found: dict[str, Array]
) -> None:
    """An envelope matters at the stress, or in the direction, of the bases in its cell."""
    stress, angle = np.zeros((2, batch.size, len(ground.cells)))
    for outcome, rows in critical:
        sums = np.zeros((*stress.shape, 3))
        base_states(outcome.side.terrain, outcome.cases, np.flatnonzero(rows), sums)
        length = np.maximum(sums[..., 0], 1e-300)
        sin = np.clip(sums[..., 2] / length, -1, 1)
        stress += sums[..., 1] / length
        angle -= outcome.side.frame.way * np.degrees(np.arcsin(sin))
    by_c, by_friction = found["cohesion"], found["tan_phi"]
    if ground.curved:
        own, probe = ground.curved
        probe.differentiate(batch, lambda at: by_c[:, own] * at.envelope(stress[:, own]), found)
    if ground.directional:
        own, probe = ground.directional

        def change(at: State) -> Array:
            cohesion, tan_phi = at.strength(angle[:, own])
            return by_c[:, own] * cohesion + by_friction[:, own] * tan_phi

        probe.differentiate(batch, change, found)


def _through_water(
    ground: Ground, lattice: Lattice, batch: Batch, critical: Critical, found: dict[str, Array]
) -> None:
    """The water matters beside the slip, and above it wherever it presses on a slice's side."""
    by_node = np.zeros((batch.size, len(lattice.probes), len(lattice.points)))
    for outcome, rows in critical:
        ponded = bool((outcome.cases.water[..., lattice.ponds] > 0).any())
        two_arcs = bool((outcome.cases.record[:, r.FORM] == r.TWO_ARCS).any())
        cracked = bool((outcome.cases.record[:, r.CRACK_DEPTH] > 0).any())
        above = ponded or two_arcs or cracked or "tension_crack" in ground.model.features
        wanted = _near(outcome, rows, lattice.points, lattice.reach, above)[:, None]
        _differentiate(outcome, "water", np.broadcast_to(wanted, by_node.shape), by_node)
    for state, probe in enumerate(lattice.probes):
        probe.differentiate(batch, lattice.weighted(by_node[:, state]), found)


def _through_joints(
    joints: Joints, batch: Batch, critical: Critical, found: dict[str, Array]
) -> None:
    """A joint matters at the nodes that the slip runs along."""
    by_node = np.zeros((batch.size, len(joints.points), 2))
    for outcome, rows in critical:
        wanted = _near(outcome, rows, joints.points, joints.reach, above=False)[..., None]
        _differentiate(outcome, "joints", np.broadcast_to(wanted, by_node.shape), by_node)
    for number, probe in enumerate(joints.probes):
        probe.differentiate(batch, joints.weighted(number, by_node), found)


def _through_earthquake(
    ground: Ground, batch: Batch, critical: Critical, found: dict[str, Array]
) -> None:
    """Each body load adds to the horizontal and the vertical coefficient."""
    by_state = np.zeros((batch.size, r.STATE_COLUMNS))
    for outcome, rows in critical:
        wanted = np.zeros(by_state.shape, bool)
        wanted[:, [r.KH, r.KV]] = rows[:, None]
        _differentiate(outcome, "state", wanted, by_state)
    for load in ground.model.body_loads:
        by_load = load.outward * by_state[:, r.KH] + load.downward * by_state[:, r.KV]
        found[load.input] = found.get(load.input, 0) + by_load


def _through_bars(
    ground: Ground, batch: Batch, critical: Critical, found: dict[str, Array]
) -> None:
    """A bar matters by its least limit, at the steps on either side of the slip."""
    holds = critical[0][0].cases.holds
    size, bars, _, points = holds.shape
    by_step = np.zeros(holds.shape)
    for outcome, rows in critical:
        forces = np.full((size, bars, 3), np.nan)
        bar_forces(outcome.side.terrain, outcome.cases, np.flatnonzero(rows), forces)
        n, crossed = np.nonzero(np.isfinite(forces[..., 0]))
        place, _, limit = forces[n, crossed].T
        step = np.minimum(place * (points - 1), points - 2).astype(int)
        wanted = np.zeros(holds.shape, bool)
        wanted[n, crossed, limit.astype(int), step] = True
        wanted[n, crossed, limit.astype(int), step + 1] = True
        _differentiate(outcome, "holds", wanted, by_step)
    for number, bar in enumerate(ground.bars):
        change = partial(_weighted_limits, bar, by_step[:, number])
        bar.probe.differentiate(batch, change, found, pointwise=False)


def _weighted_limits(bar: Member, weights: Array, at: State) -> Array:
    """The sum of a bar's limits times ``weights`` (n, limits, steps). Some may be infinite."""
    terms = []
    for i, limit in enumerate(bar.limits(at).values()):
        terms.append(weights[:, i] * np.where(weights[:, i], limit, 0))
    return np.sum(terms, axis=0)
