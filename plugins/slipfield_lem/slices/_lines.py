"""The FS of one trial surface of a non-circular search."""

from __future__ import annotations

import math

from slipfield import Array
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._compile import helper
from slipfield_lem.slices._equilibrium import janbu, rigorous
from slipfield_lem.slices._records import Case


@helper
def _bulge(line: Array, points: int) -> float:
    """Janbu's d/L − 1.4 (d/L)², for a surface that sags by d below its chord L."""
    run, rise = line[points - 1, 0] - line[0, 0], line[points - 1, 1] - line[0, 1]
    area = 0.0
    for p in range(points):
        area = max(area, (line[p, 0] - line[0, 0]) * rise - (line[p, 1] - line[0, 1]) * run)
    sag = min(area / (run * run + rise * rise), 1 / 2.8)
    return sag - 1.4 * sag * sag


@helper
def searched_line_fs(case: Case, points: int, count: int) -> tuple[float, float]:
    """The root for a trial surface, NaN if it has none, and the least that is credible.

    Shear between slices resists their sliding past one another, so FS must exceed Janbu's
    value, which ignores it. His correction for that shear is 1 + b (d/L − 1.4 (d/L)²), with b
    from 0.31 in sand to 0.69 in clay. The least b gives the bound. The greatest gives a cautious
    estimate of what an unconverged surface might have been worth.
    """
    record, estimate = case.record, janbu(case.slices, count)
    if estimate == math.inf or estimate == 0:
        record[r.LAMBDA] = math.nan
        return estimate, estimate
    bulge = _bulge(case.line, points)
    bound = estimate * (1 + 0.31 * bulge)
    fs, record[r.LAMBDA] = rigorous(case.slices, count, 1.05 * bound, bound, r.SMALL_M)
    if not fs >= 0.9 * estimate:
        fs = math.nan
        record[r.UNCONVERGED] += 1
        if estimate * (1 + 0.69 * bulge) < record[r.LEAST_UNCONVERGED]:
            record[r.LEAST_UNCONVERGED] = estimate * (1 + 0.69 * bulge)
    return fs, bound
