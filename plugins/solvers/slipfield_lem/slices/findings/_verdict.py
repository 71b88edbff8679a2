"""The least FS of all the passes over a batch, with its status and its warnings."""

from __future__ import annotations

import numpy as np

import slipfield_lem._warnings as warn
from slipfield import Array, Indices, Response, Status
from slipfield._types import Mask
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._options import SliceOptions
from slipfield_lem.slices._records import Terrain
from slipfield_lem.slices._side import Outcome
from slipfield_lem.slices.section._ground import Tables

# When to warn. Each is a judgement of what an engineer would want to be told of.
_MATERIAL = 0.05  # of FS: how far another estimate must differ from it
_LOWER_SLIP = 0.98  # of FS, for a slip that is left out; those are sliced more coarsely
_TURNING = 0.9  # of Janbu's FS, which without sideways loads is below that by moments
_SKIN = 0.02  # a slip's thickness over its length
_AT_EDGE = 2e-3  # the gap from a slip to the model's side, over the slip's length
_BEARING = 0.5  # the loads on a mass over its weight


def judge(outcomes: list[Outcome], tables: Tables, options: SliceOptions) -> Response:
    """The response to a batch, from the outcomes of all its passes."""
    size = len(tables.soil)
    records = np.stack([outcome.cases.record for outcome in outcomes])
    # Any NaN counts as the least, so one surface without a solution leaves no FS.
    critical = records[..., r.FS].argmin(axis=0)
    best = records[critical, np.arange(size)]
    fs = best[:, r.FS]

    # The surfaces mean nothing where an input is not a number, or where the soil floats.
    meaningful = ~(tables.broken | tables.floats)
    has_surface = np.isfinite(fs) & meaningful
    unsolved = meaningful & ~np.isfinite(fs) & ~_nothing_drives(records, options.searches)

    doubts = {warn.STEEP_EXIT: best[:, r.LEAST_M] < r.SMALL_M}
    if options.method >= r.SPENCER:
        has_joints = len(outcomes[0].side.terrain.joints) > 0
        doubts |= _doubts_of_root(best, has_joints)
    if options.searches:
        doubts |= _doubts_of_search(outcomes, critical, best, options)
    flags = {text: applies & has_surface for text, applies in doubts.items()}
    flags[warn.NO_SURFACE] = unsolved
    flags[warn.HEAVE] = tables.heaves & ~tables.floats
    flags[warn.FLOTATION] = tables.floats
    if options.method in (r.JANBU, r.CORRECTED_JANBU):  # this applies to an infinite FS too
        by_moments = np.fmin.reduce(records[..., r.BY_MOMENTS], axis=0)
        flags[warn.TURNS] = (by_moments < _TURNING * fs) & meaningful

    status = np.full(size, Status.OK, np.int8)
    status[unsolved] = Status.NOT_CONVERGED
    status[tables.broken] = Status.INVALID
    fs = np.where(tables.floats, 0, fs)
    fs[status != Status.OK] = np.nan
    return Response(fs=fs, status=status, flags=flags)


def _nothing_drives(records: Array, searched: bool) -> Mask:
    """Whether the records (passes, n, columns) show that no surface is driven.

    A surface that was driven and then dropped, or that had no solution, shows the opposite.
    So does any given surface that could not be sliced, and a search that could slice none.
    """
    trials, inadmissible, unconverged = records[..., r.COUNTS].sum(axis=0).T
    driven = records[..., r.DRIVEN].sum(axis=0)
    sliced = inadmissible == 0
    if searched:
        sliced |= inadmissible < trials
    return np.asarray(sliced & (unconverged == 0) & (driven == 0))


def _doubts_of_root(best: Array, has_joints: bool) -> dict[str, Mask]:
    """The warnings of the methods that balance both forces and moments."""
    fs, steepness = best[:, r.FS], np.abs(best[:, r.LAMBDA])
    steep_on_arc = (steepness > 1) & (best[:, r.FORM] != r.LINE)
    needs_more_shear = best[:, r.FULL_SHEAR] > (1 + _MATERIAL) * fs
    raised_above_root = best[:, r.ROOT] < 0.99 * fs
    little_shear = ((steepness < r.LITTLE_SHEAR) & needs_more_shear) | raised_above_root
    uncharged = best[:, r.STRONG_SHEAR] - np.maximum(best[:, r.FULL_SHEAR], fs)
    return {
        warn.NO_ROOT: np.isnan(best[:, r.ROOT]),
        warn.TENSION: steep_on_arc & (fs > (1 + _MATERIAL) * best[:, r.SIMPLIFIED]),
        warn.LITTLE_SHEAR: little_shear & (best[:, r.SEARCHED] > 0),
        warn.BEND_ON_JOINTS if has_joints else warn.SHARP_BEND: uncharged > _MATERIAL * fs,
    }


def _doubts_of_search(
    outcomes: list[Outcome], critical: Indices, best: Array, options: SliceOptions
) -> dict[str, Mask]:
    """The warnings of a search. ``critical`` (n,) is the pass whose record is the ``best``."""
    in_each_pass = np.stack([_is_at_edge(outcome) for outcome in outcomes])
    at_edge = in_each_pass[critical, np.arange(len(best))]
    superficial = _is_superficial(best, outcomes[0].side.terrain)
    left_out = np.min([outcome.cases.record[:, r.PROBE] for outcome in outcomes], axis=0)
    return {
        warn.AT_EDGE: at_edge & ~superficial,
        warn.SUPERFICIAL: superficial & (options.min_depth == 0),
        warn.BEARING: (best[:, r.LOADED] > _BEARING) & (not options.noncircular),
        warn.LEFT_OUT: left_out < _LOWER_SLIP * best[:, r.FS],
    }


def _is_at_edge(outcome: Outcome) -> Mask:
    """Whether each surface ends at a vertical side of the model."""
    terrain, records = outcome.side.terrain, outcome.cases.record
    ground, base = terrain.edges[:, r.GROUND], terrain.floors[0]
    has_left, has_right = (ground - base)[[0, -1]] > 1e-6 * ground.max()
    near = _AT_EDGE * (records[:, r.EXIT] - records[:, r.ENTRY])
    at_left = records[:, r.ENTRY] < near
    at_right = records[:, r.EXIT] > terrain.edges[-1, r.X] - near
    return np.asarray((at_left & has_left) | (at_right & has_right))


def _is_superficial(best: Array, terrain: Terrain) -> Mask:
    """Whether each critical surface is a skin, or about as short as a slip at a load may be."""
    length = best[:, r.EXIT] - best[:, r.ENTRY]
    thin = best[:, r.THICKNESS] < np.maximum(_SKIN * length, terrain.rules.min_length)
    short = length < 1.05 * terrain.spots[:, 1].max(initial=0)
    return np.asarray(thin | short)
