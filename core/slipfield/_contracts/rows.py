"""Taking some of the realisations of a batch, and putting their responses together again."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from slipfield._contracts.model import Batch
from slipfield._contracts.response import Response, join_flags
from slipfield._types import Indices


def rows_of(batch: Batch, rows: Indices | slice) -> Batch:
    """The batch of these realisations. A value that all of them share keeps its one row."""
    size = len(np.arange(batch.size)[rows])
    values = {name: each if len(each) == 1 else each[rows] for name, each in batch.values.items()}
    return attrs.evolve(batch, size=size, values=values)


def join_responses(parts: Sequence[Response]) -> Response:
    """Several responses, end to end. They have the same outputs, and may raise different flags."""
    if not parts:
        return Response(fs=np.empty(0))
    outputs = {}
    for name in parts[0].outputs:
        outputs[name] = np.concatenate([part.outputs[name] for part in parts])
    return Response(
        fs=np.concatenate([part.fs for part in parts]),
        status=np.concatenate([part.status for part in parts]),
        outputs=outputs,
        flags=join_flags([(part.flags, len(part.fs)) for part in parts]),
    )
