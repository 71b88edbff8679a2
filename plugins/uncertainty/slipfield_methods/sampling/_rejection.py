"""Monte Carlo given the past: only the realisations that agree with it are counted."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from slipfield import Array, Estimate, Evaluation, Indices
from slipfield_methods._normal_tables import Source
from slipfield_methods._sampled_inputs import SingleVariables
from slipfield_methods._tally import rows_of
from slipfield_methods.observations._evidence import (
    Evidence,
    impossible,
    plausibility,
    sampled_sharpnesses,
    with_evidence,
)
from slipfield_methods.observations._joint_event import JointEvent
from slipfield_methods.sampling._counting import MOST_STORED, Counting
from slipfield_reliability._additions import with_arrays


def count_given_the_past(joint: JointEvent, counting: Counting, source: Source | None) -> Estimate:
    """The share that fail now, among the rows of a table that agree with every observation."""
    sharpnesses = sampled_sharpnesses(joint)  # now, since nothing is solved after Ctrl-C
    sieve = _Sieve(joint, source)
    estimate = counting.estimate(joint.as_problem(), sieve.agreeing(counting))
    rows = np.concatenate([np.zeros(0, int), *sieve.rows])
    none_agrees = sieve.drawn >= counting.most and not len(rows)
    if "samples" not in estimate.details and not none_agrees:
        return estimate  # it was stopped before any was counted
    if none_agrees:
        how = f"none of {sieve.drawn:,} realisations agrees with it, though auto may find some"
        return impossible(joint, how)

    # A run that stops at its target has drawn a few more than it counted.
    kept = np.vstack(sieve.normals)[: min(estimate.details["samples"], sieve.variables.most_rows)]
    share = len(rows) / sieve.drawn
    evidence = Evidence(
        probability=share,
        interval=(share, share),
        plausibility=plausibility(share, sharpnesses),
        inputs=sieve.variables.arrays(kept),
        weights=np.ones(len(kept)),
    )
    estimate = with_arrays(estimate, rows=rows[:MOST_STORED], **evidence.inputs)
    return with_evidence(joint, estimate, evidence)


class _Sieve:
    """Lets through the realisations that agree with the past, and remembers which they were."""

    def __init__(self, joint: JointEvent, source: Source | None) -> None:
        self._joint = joint
        self._source = source
        self.variables = SingleVariables(joint.as_problem())
        self.drawn = 0
        self.rows: list[Indices] = []
        """The rows of the table that agreed, stage by stage."""
        self.normals: list[Array] = []
        """Those of the single variables in the first of them."""

    def agreeing(self, counting: Counting) -> Iterator[Evaluation]:
        """Their limit state now. One whose past is unknown counts if it fails, and else not."""
        joint = self._joint
        for now, *pasts in joint.side_by_side(counting.most, self._source, counting.verdict_only):
            as_seen = [(past.g < 0) | (past.unresolved & now.failed) for past in pasts]
            places = np.flatnonzero(np.all(as_seen, axis=0))
            if sum(map(len, self.normals)) < self.variables.most_rows:
                u = (self._source or joint.normals)(self.drawn, self.drawn + len(now.g))
                self.normals.append(u[np.ix_(places, self.variables.columns)])
            self.rows.append(self.drawn + places)
            self.drawn += len(now.g)
            yield rows_of(now, places)
