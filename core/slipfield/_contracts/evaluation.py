"""The limit state of a batch of realisations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from slipfield._contracts.response import Status, join_flags
from slipfield._types import Array, Indices, Mask


@attrs.frozen(kw_only=True, eq=False)
class Evaluation:
    """The limit state of n realisations. Where the status is not OK, g and FS are NaN."""

    g: Array
    """The limit state (n,), which is negative at failure."""
    fs: Array | None
    """The factors of safety (n,). None without a solver, and for verdicts."""
    status: Indices
    """A :class:`Status` for each realisation (n,)."""

    @property
    def failed(self) -> Mask:
        """True where g is negative or unknown: an unknown is never safe."""
        return ~(self.g >= 0)

    @property
    def unresolved(self) -> Mask:
        """True where g is unknown."""
        return self.status != Status.OK

    @classmethod
    def join(cls, parts: Sequence[Evaluation]) -> Evaluation:
        """Several evaluations, end to end.

        Parameters
        ----------
        parts
            At least one evaluation, such as the batches from :meth:`Problem.sample`.
        """
        fs = [part.fs for part in parts if part.fs is not None]
        return cls(
            g=np.concatenate([part.g for part in parts]),
            fs=np.concatenate(fs) if fs else None,
            status=np.concatenate([part.status for part in parts]),
        )


@attrs.frozen(eq=False)
class Outcome:
    """An evaluation, with each warning's sentence and the realisations (n,) that it applies to."""

    evaluation: Evaluation
    flags: Mapping[str, Mask] = attrs.field(factory=dict)

    def __len__(self) -> int:
        return len(self.evaluation.g)

    def __getitem__(self, rows: slice) -> Outcome:
        whole = self.evaluation
        fs = None if whole.fs is None else whole.fs[rows]
        part = Evaluation(g=whole.g[rows], fs=fs, status=whole.status[rows])
        return Outcome(part, {text: mask[rows] for text, mask in self.flags.items()})

    @classmethod
    def join(cls, parts: Sequence[Outcome]) -> Outcome:
        """Several outcomes, end to end."""
        if len(parts) == 1:
            return parts[0]
        flags = join_flags([(part.flags, len(part)) for part in parts])
        return cls(Evaluation.join([part.evaluation for part in parts]), flags)
