"""pf to a stated accuracy, by whichever route suits the problem."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import ClassVar

import attrs

from slipfield import Estimate, Illustration, Problem, check_options, option
from slipfield_methods._problems import require_randomness
from slipfield_methods.auto._routes import Routes
from slipfield_methods.auto._updating import given_the_past
from slipfield_methods.mesh._wrapping import has_mesh_error, with_mesh_error
from slipfield_methods.observations._checks import joint_event_of, joint_or_own
from slipfield_methods.observations._conditioning import conditioned
from slipfield_methods.sampling._centres import NoCentres
from slipfield_methods.sampling._subset import Subset, evidence_of
from slipfield_methods.slides._modes import illustrate_modes
from slipfield_reliability._observations import OBSERVATIONS

_FINEST_TARGET = 0.001


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Auto:
    """pf to a stated accuracy: it chooses how to sample, and solves only where it matters."""

    target_cov: float = attrs.field(
        default=0.1,
        metadata=option(
            "The standard error of pf, as a share of pf", minimum=_FINEST_TARGET, maximum=0.5
        ),
    )

    depends_on: ClassVar[str] = "inputs"
    honours: ClassVar[frozenset[str]] = OBSERVATIONS

    def check(self, problem: Problem) -> None:
        """Refuse a problem with nothing to sample."""
        require_randomness(joint_or_own(problem))

    def run(self, problem: Problem) -> Estimate:
        """Take the cheapest route to the target."""
        if has_mesh_error(problem):
            return with_mesh_error(problem, self.run)
        joint = joint_event_of(problem)
        if joint is None:
            return Routes(problem, self.target_cov).follow()
        if not joint.only_survived:
            with suppress(NoCentres):
                return given_the_past(joint, self.target_cov)
        # The errors of the joint event and of the past add in quadrature: 0.95² + (1/3)² ≈ 1.
        of_joint = attrs.evolve(self, target_cov=max(0.95 * self.target_cov, _FINEST_TARGET))
        return conditioned(joint, of_joint.run, partial(evidence_of, cov=self.target_cov / 3))

    def illustrate(self, problem: Problem, estimate: Estimate) -> Illustration:
        """A slide of each mode of failure, with its share of pf and its volume."""
        if problem.solver is None or "failures" not in estimate.arrays:
            return Subset().illustrate(problem, estimate)
        return illustrate_modes(problem, estimate.arrays["failures"][:, : problem.dimension])
