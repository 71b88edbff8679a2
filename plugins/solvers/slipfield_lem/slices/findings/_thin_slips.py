"""Slips that are too thin for the cells in which a field acts on their strength."""

from __future__ import annotations

import numpy as np

from slipfield import Batch
from slipfield._types import Mask
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._side import Critical
from slipfield_lem.slices.section._ground import Ground
from slipfield_lem.slices.surfaces._held import base_states

_THIN = 2  # cells. On thicker circles in SHANSEP clay, FS was within 1.5 % of an integral
_SHARE = 0.1  # of a slip's length, over which even the largest error seen is about 2 % of FS


def too_thin_for_fields(ground: Ground, batch: Batch, critical: Critical) -> Mask:
    """Which critical slips (n,) are thin, and cross cells whose factor on strength is in doubt."""
    found = np.zeros(batch.size, bool)
    nodes = ground.nodes
    if nodes is None or not nodes.has_fields(batch):
        return found
    cell_height = ground.cells.sizes[nodes.cells, 1].max()
    for outcome, own in critical:
        record = outcome.cases.record
        thin = own & (record[:, r.THICKNESS] < _THIN * cell_height)
        if not thin.any() or not nodes.uneven.any():
            continue
        sums = np.zeros((batch.size, len(ground.cells), 3))
        cases = outcome.cases._replace(record=record.copy())  # slicing a slip again writes in it
        base_states(outcome.side.terrain, cases, np.flatnonzero(thin), sums)
        lengths = sums[..., 0]
        found |= lengths[:, nodes.uneven].sum(axis=1) > _SHARE * lengths.sum(axis=1)
    return found
