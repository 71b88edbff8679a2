"""Describing a realisation's critical surface, its bars and the search that found it."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from slipfield import Array, Batch, Json
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._side import Outcome
from slipfield_lem.slices.findings._structures import joints_followed
from slipfield_lem.slices.section._ground import Ground
from slipfield_lem.slices.surfaces._held import bar_forces

_MOST_TRIALS = 400  # that a mechanism keeps: about as many as a figure can show
_COUNTS = ("trial_surfaces", "inadmissible_surfaces", "unconverged_surfaces")


def slip_surface(outcome: Outcome, n: int) -> Array:
    """Realisation n's surface (k, 2) from its upper end, which is the top of any crack."""
    surface = outcome.side.frame.world(outcome.line(n))
    depth = outcome.cases.record[n, r.CRACK_DEPTH]
    if depth:
        return np.vstack([surface[0] + (0, depth), surface])
    return surface


def counts(outcomes: list[Outcome]) -> dict[str, Json]:
    """How many surfaces were tried in a batch of one, and how many of them were of no use."""
    totals = np.zeros(len(_COUNTS))
    for outcome in outcomes:
        totals += outcome.cases.record[0, r.COUNTS]
    return {name: int(total) for name, total in zip(_COUNTS, totals, strict=True)}


def describe(outcome: Outcome, ground: Ground, batch: Batch) -> dict[str, Json]:
    """The shape, place and solution of the critical surface, in a batch of one."""
    frame, record = outcome.side.frame, outcome.cases.record[0]
    surface = slip_surface(outcome, 0)
    details: dict[str, Json] = {}
    if record[r.FORM] != r.LINE:
        x, y = frame.world(record[[r.CENTRE_X, r.CENTRE_Y]]).tolist()
        details["circle"] = {"x": x, "y": y, "radius": float(record[r.RADIUS])}
    if record[r.FORM] == r.TWO_ARCS:
        details["second_centre"] = frame.world(record[[r.SECOND_X, r.SECOND_Y]]).tolist()
    if math.isfinite(record[r.LAMBDA]):
        details["lambda"] = float(record[r.LAMBDA])
    if record[r.SEARCHED] and record[r.ROOT] < record[r.FS]:
        details["root"] = float(record[r.ROOT])
    if record[r.CRACK_DEPTH]:
        details["crack"] = {"depth": float(record[r.CRACK_DEPTH]), "top": surface[0].tolist()}
    if ground.bars:
        details["bars"] = list(_bars(outcome, ground, batch))
    if ground.joints:
        details["joints"] = joints_followed(outcome, ground)
    return details | {
        "towards": frame.towards,
        "entry": surface[0].tolist(),
        "exit": surface[-1].tolist(),
        "thickness": float(record[r.THICKNESS]),
        "slices": int(record[r.SLICE_COUNT]),
    }


def _bars(outcome: Outcome, ground: Ground, batch: Batch) -> Iterator[dict[str, Json]]:
    """The force in each bar that the surface pulls on, and what limits it."""
    bars, limits = ground.bars, ground.limits(batch)
    found = np.empty((1, len(bars), 3))
    bar_forces(outcome.side.terrain, outcome.cases, np.arange(1), found)
    rows = outcome.slices
    acting = (rows[:, r.WIDTH] == 0) & rows[:, [r.BOND, r.DOWN, r.PUSH]].any(axis=1)
    for number, bar in enumerate(bars):
        place, force, limit = found[0, number]
        if math.isnan(place):
            continue
        if force != 0 and number not in rows[acting, r.BAR]:  # the movement would shorten it
            continue
        head, tail = bar.ends
        yield {
            "name": bar.name,
            "label": bar.label,
            "force": float(force),
            "limit": list(limits[number])[int(limit)],
            "point": (head + place * (tail - head)).tolist(),
        }


def trials(outcomes: list[Outcome], least: float) -> dict[str, Array]:
    """Some hundreds of the trial surfaces (t, p, 2) with their FS, spread over the whole search.

    Of those that lie alike, as the search closes in, only the most critical is kept. Any below
    the ``least`` FS were coarsely sliced, or are left out by design.
    """
    all_fs, all_surfaces = [], []
    for side, cases, _ in outcomes:
        log = cases.log[: int(cases.record[0, r.LOGGED])]
        all_fs.append(log[:, 0, 0])
        all_surfaces.append(side.frame.world(log[:, 1:]))
    fs, surfaces = np.concatenate(all_fs), np.concatenate(all_surfaces)
    too_low = min((fs < least).sum(), len(fs) - 1)
    order = np.argsort(fs, kind="stable")[too_low:]
    fs, surfaces = fs[order], surfaces[order]

    # Surfaces are alike if their ends and middles fall in the same squares of a grid, which grows
    # until few enough differ. Irrational weights make one key of those six whole numbers.
    marks = surfaces[:, [0, surfaces.shape[1] // 2, -1]].reshape(len(fs), -1)
    weights = np.sqrt([2, 3, 5, 7, 11, 13])
    square = np.ptp(surfaces[0, :, 0]) / 40
    while True:
        keys = (marks // square * weights).sum(axis=1)
        _, first_of_each = np.unique(keys, return_index=True)
        kept = np.sort(first_of_each)
        if len(kept) <= _MOST_TRIALS:
            return {"surfaces": surfaces[kept], "fs": fs[kept]}
        square *= 1.5
