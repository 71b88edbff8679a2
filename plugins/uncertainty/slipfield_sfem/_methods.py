"""The two methods. Their numerical code loads when it is first needed."""

from __future__ import annotations

import attrs

from slipfield import Estimate, Illustration, Problem, check_options, option


class _Expansion:
    """What the two methods share."""

    depends_on = "inputs"
    draws_samples = False  # of the slope. Its many samples of an expansion have little error.

    def illustrate(self, problem: Problem, estimate: Estimate) -> Illustration:
        """The slip surface, or those of least FS and least β if the solver searches."""
        from slipfield_sfem._surfaces import illustrate

        return illustrate(problem, estimate)


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Perturbation(_Expansion):
    """A Taylor series of the elastic solution about the mean values. pf takes g to be normal."""

    order: int | None = attrs.field(
        default=None,
        metadata=option(
            "The order of the series; if left out, 2, or 1 where 2 needs too many derivatives",
            minimum=1,
            maximum=2,
        ),
    )

    def check(self, problem: Problem) -> None:
        """Refuse a solver with no linear system, and more derivatives than can be afforded."""
        from slipfield_sfem._perturbation import check

        check(problem, self.order)

    def run(self, problem: Problem) -> Estimate:
        """Find the derivatives, and from them the moments."""
        from slipfield_sfem._perturbation import run

        return run(problem, self.order)


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Ssfem(_Expansion):
    """The spectral stochastic finite-element method: Galerkin projection on Hermite chaos."""

    order: int = attrs.field(
        default=3, metadata=option("The polynomials' highest degree", minimum=1, maximum=20)
    )
    samples: int = attrs.field(
        default=4096,
        metadata=option(
            "Points at which the finished expansion is read, with no more solving; "
            "half as many again are placed round failure",
            minimum=256,
            maximum=10_000_000,
        ),
    )
    tolerance: float = attrs.field(
        default=1e-7,
        metadata=option("The conjugate gradients' relative residual", minimum=1e-13, maximum=1e-3),
    )
    max_iterations: int = attrs.field(
        default=300,
        metadata=option("The most iterations of conjugate gradients", minimum=1, maximum=100_000),
    )

    def check(self, problem: Problem) -> None:
        """Refuse a solver with no linear system, and an expansion too large to solve."""
        from slipfield_sfem._ssfem import check

        check(problem, self.order)

    def run(self, problem: Problem) -> Estimate:
        """Solve for the displacements' expansion, and read the moments and pf from it."""
        from slipfield_sfem._ssfem import run

        return run(problem, self.order, self.samples, self.tolerance, self.max_iterations)
