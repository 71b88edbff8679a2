"""The options that ``fe2d`` and ``fe3d`` share."""

from __future__ import annotations

from typing import Literal, Self

import attrs

from slipfield import StudyError, check_options, option
from slipfield_fe.limits._limits import Limits

# Splitting can take thousands of iterations in wet sand. For viscoplastic the ceiling defines
# failure: a higher one takes longer, and counts fewer slowly converging slopes as failed.
_CEILINGS = {"splitting": 10_000, "viscoplastic": 500}
_LEAST_CHANGE = 1e-4


@attrs.frozen(kw_only=True, field_transformer=check_options)
class StrengthReduction:
    """What the two solvers share."""

    element_size: float | None = attrs.field(
        default=None,
        metadata=option(
            "The side of an element before any refinement; on a terrain, of those where the ground "
            "slips. It is chosen if left out",
            unit="m",
            minimum=1e-9,
        ),
    )
    min_depth: float = attrs.field(
        default=0.0,
        metadata=option("Slides thinner than this do not count as failure", unit="m", minimum=0),
    )
    algorithm: Literal["splitting", "viscoplastic"] = attrs.field(
        default="splitting",
        metadata=option("viscoplastic is the published RFEM procedure, and much slower"),
    )
    refinements: int | None = attrs.field(
        default=None,
        metadata=option(
            "How many times to refine the mesh where the mean slope fails, which makes it one of "
            "triangles. If it is left out, only the default mesh of fe2d, and any mesh of a "
            "terrain, is refined",
            minimum=0,
            maximum=8,
        ),
    )
    mesh_error: bool = attrs.field(
        default=False,
        metadata=option(
            "Solve on a finer mesh too, to give the error in FS and to correct a sampled pf"
        ),
    )
    mesh_check: bool = attrs.field(
        default=True,
        metadata=option("Warn when the mesh probably moves a sampled β by more than 0.3"),
    )
    tolerance: float = attrs.field(
        default=0.002, metadata=option("The relative tolerance on FS", minimum=1e-4, maximum=0.05)
    )
    iteration_ceiling: int | None = attrs.field(
        default=None,
        metadata=option(
            "The most iterations. With viscoplastic, a slope that needs more has failed, and the "
            "default is 500. With splitting, the solve has not converged, and it is 10,000",
            minimum=5,
            maximum=100_000,
        ),
    )
    displacement_tolerance: float | None = attrs.field(
        default=None,
        metadata=option(
            "For viscoplastic: the slope stands once an iteration changes its displacements by "
            "less than this share; 1e-4 if left out",
            minimum=1e-5,
            maximum=0.01,
        ),
    )

    @property
    def _limits(self) -> Limits:
        """The limits on the slides that count."""
        return Limits(self.min_depth)

    def _within(self, limits: Limits) -> Self:
        """The same options with other limits."""
        return attrs.evolve(self, min_depth=limits.min_depth)

    @property
    def _corrects_dilation(self) -> bool:
        return False

    @property
    def _ceiling(self) -> int:
        return self.iteration_ceiling or _CEILINGS[self.algorithm]

    @property
    def _least_change(self) -> float:
        return self.displacement_tolerance or _LEAST_CHANGE

    @property
    def ignores_fixed(self) -> frozenset[str]:
        """Stiffness, which only the viscoplastic algorithm reads."""
        elastic = ("youngs_modulus", "poisson_ratio")
        return frozenset(elastic if self.algorithm == "splitting" else ())

    def __attrs_post_init__(self) -> None:
        if self.algorithm == "viscoplastic":
            self._check_viscoplastic()
        elif self.displacement_tolerance is not None:
            raise StudyError(
                "splitting does not use it",
                'Remove it, or set algorithm = "viscoplastic".',
                "displacement_tolerance",
            )

    def _check_viscoplastic(self) -> None:
        # A slope that flows at a steady rate changes its displacements by 1 / n in iteration n.
        change, ceiling = self._least_change, self._ceiling
        if change * ceiling >= 1:
            raise StudyError(
                f"within {ceiling:,} iterations even a collapsing slope changes by less than a "
                f"displacement_tolerance of {change:g}, so every slope would seem to stand",
                "Lower either, until their product is well under 1. By default it is 0.05.",
                "iteration_ceiling",
            )
        keys = self._limits.keys
        if keys:
            problem = "viscoplastic takes any slide as failure"
            raise StudyError(problem, 'Remove it, or set algorithm = "splitting".', keys[0])
