"""The FS of a surface that is held fixed, and its derivatives."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from slipfield import Array
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._compile import helper, kernel
from slipfield_lem.slices._equilibrium import balance_circle, balance_line, least_m
from slipfield_lem.slices._records import Case, Terrain
from slipfield_lem.slices._slicing import case_of, cut


@helper
def _held_fs(terrain: Terrain, case: Case) -> tuple[float, float, float]:
    """FS, λ and the FS without shear between slices, on the surface in the line and record."""
    record = case.record
    count = cut(terrain, case, int(record[r.POINTS]))
    if math.isnan(record[r.RADIUS]):
        return balance_line(case.slices, count)
    half = 0.5 * math.hypot(case.line[1, 0] - case.line[0, 0], case.line[1, 1] - case.line[0, 1])
    arm = math.sqrt(record[r.RADIUS] ** 2 - half**2)
    centre = (record[r.CENTRE_X], record[r.CENTRE_Y])
    return balance_circle(case.slices, count, centre, arm, terrain.method, False)


@kernel
def analyse_lines(terrain: Terrain, cases: Case) -> None:
    """Record each realisation's FS on the non-circular surface that is already in its line."""
    for n in range(len(cases.record)):
        case = case_of(cases, n)
        record = case.record
        fs, record[r.LAMBDA], _ = _held_fs(terrain, case)
        record[r.TRIALS] += 1
        if math.isnan(fs):
            record[r.UNCONVERGED] += 1
        else:
            count = int(record[r.SLICE_COUNT])
            record[r.FS], record[r.LEAST_M] = (
                fs,
                least_m(case.slices, count, fs, record[r.LAMBDA])[0],
            )


@helper
def _mark(terrain: Terrain, case: Case, column: int, marks: Array) -> None:
    """Mark the cells that can matter: those on the surface and, for the weight, above it."""
    index, line = terrain.cell_index, case.line
    per_x, per_y = terrain.cells_per_metre
    _, columns, rows = index.shape
    for p in range(int(case.record[r.POINTS]) - 1):
        low, high = min(line[p, 1], line[p + 1, 1]) * per_y, max(line[p, 1], line[p + 1, 1]) * per_y
        top = rows if column == r.UNIT_WEIGHT else min(int(high) + 2, rows)
        for i in range(
            max(int(line[p, 0] * per_x) - 1, 0), min(int(line[p + 1, 0] * per_x) + 1, columns)
        ):
            for j in range(max(int(low) - 1, 0), top):
                for material in range(len(index)):
                    marks[index[material, i, j]] = 1.0


@kernel
def differentiate(
    terrain: Terrain, cases: Case, wanted: NDArray[np.bool_], column: int, found: Array
) -> None:
    """Fill the ``wanted`` rows of ``found`` (n, cells) with dFS / d(one column of the soil).

    At a minimum, moving the surface changes FS only to second order, so it is held. Both points
    of each difference lie above the value, because the methods change form at zero friction.
    """
    for n in range(len(wanted)):
        if not wanted[n]:
            continue
        case = case_of(cases, n)
        soil, derivatives = case.soil, found[n]
        _mark(terrain, case, column, derivatives)
        for cell in range(len(soil)):
            if derivatives[cell]:
                value = soil[cell, column]
                step = 1e-4 * (abs(value) + 0.1)
                soil[cell, column] = value + step
                near, _, near_estimate = _held_fs(terrain, case)
                soil[cell, column] = value + 2 * step
                far, _, far_estimate = _held_fs(terrain, case)
                soil[cell, column] = value
                change = far - near
                if math.isnan(change):  # the surface is on the verge of having no root
                    change = case.record[r.FS] * (far_estimate / near_estimate - 1)
                derivatives[cell] = change / step
