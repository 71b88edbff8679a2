"""The least yield coefficient of any surface, by Dinkelbach's iteration.

Each surface has a ky of its own, which costs little to find while the surface is held. A search
under that coefficient then either confirms it, or finds a surface whose ky is lower still. Two
searches are nearly always enough.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from slipfield import Array, Batch, Response
from slipfield._contracts.rows import rows_of
from slipfield_ground._shaking import YieldRecord, under
from slipfield_lem.slices._side import Critical
from slipfield_lem.slices.surfaces._held import changes_to_yield

_CONFIRMED = 2e-3  # no surface has an FS further below 1 than this, under the ky that is given
_MOST_SEARCHES = 6


def yield_coefficient(
    respond: Callable[[Batch], tuple[Response, Critical]], batch: Batch, start: float
) -> Response:
    """A response whose output ``ky`` is NaN where it was not found.

    ``respond`` is one search, and ``start`` is the coefficient under which the first is made.
    """
    found = YieldRecord(batch.size)
    rows = np.arange(batch.size)  # the realisations whose ky is not yet confirmed
    kh = np.full(batch.size, start)
    for search in range(_MOST_SEARCHES):
        response, critical = respond(under(kh, rows_of(batch, rows)))
        ky = _own_coefficients(critical, kh)
        if search == 0:
            confirmed = abs(response.fs - 1) <= _CONFIRMED
        else:
            # The surface of the last search yields at kh, even if this search has missed it.
            confirmed = response.fs >= 1 - _CONFIRMED
            ky = np.where(confirmed, np.fmin(ky, kh), ky)
        has_ky = ky >= 0  # a slope that fails with no earthquake has none
        found.keep(rows, response, ky, confirmed & has_ky)
        unfinished = has_ky & ~confirmed
        if not unfinished.any():
            break
        rows, kh = rows[unfinished], ky[unfinished]
    return found.response()


def _own_coefficients(critical: Critical, kh: Array) -> Array:
    """The ky (n,) of each surface that is critical under ``kh``, or NaN."""
    changes = np.full(len(kh), np.nan)
    for outcome, own in critical:
        changes_to_yield(outcome.side.terrain, outcome.cases, np.flatnonzero(own), changes)
    return kh + changes
