"""The planar solver's options."""

from __future__ import annotations

import math
from typing import ClassVar, Literal

import attrs
import numpy as np

from slipfield import Batch, Model, PreparedSolver, StudyError, check_options, option
from slipfield_lem.planar._fan import Fan
from slipfield_lem.planar._prepared import PreparedPlanar
from slipfield_lem.planar._profile import Profile, simple_profile

_FAN_REACH = 10
"""How far behind the crest's edge a field is sampled, in lengths of the face."""


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Planar:
    """Limit equilibrium of a wedge on a plane through the toe of a simple slope."""

    honours: ClassVar = frozenset({"water", "ru", "surcharges", "seismic", "supports"})
    ignores: ClassVar = frozenset({"dilation_angle", "youngs_modulus", "poisson_ratio"})

    critical_plane: Literal["each", "mean"] | None = attrs.field(
        default=None,
        metadata=option(
            "Find the critical plane for each realisation (if left out), or once for uniform "
            "soil at the mean values"
        ),
    )
    plane_angle: float | None = attrs.field(
        default=None,
        metadata=option("Holds the plane at this inclination", unit="°", minimum=0.01, below=90),
    )
    planes: int = attrs.field(
        default=48,
        metadata=option("Planes along which a field or grid is averaged", minimum=4, maximum=400),
    )
    segments: int = attrs.field(
        default=40, metadata=option("Cells along each of those planes", minimum=2, maximum=400)
    )

    def __attrs_post_init__(self) -> None:
        if self.critical_plane is not None and self.plane_angle is not None:
            raise StudyError(
                "critical_plane and plane_angle are both given",
                "Give one of them.",
                "critical_plane",
            )

    def check(self, model: Model) -> None:
        """Refuse a section that is not a simple slope, or a plane that does not cut it."""
        self._fan(model)

    def prepare(self, model: Model) -> PreparedSolver:
        """Lay out the planes."""
        return PreparedPlanar(model, *self._fan(model))

    def _fan(self, model: Model) -> tuple[Fan, float | None]:
        """The planes that need soil properties, and the setback of a fixed plane."""
        profile = simple_profile(model)
        uniform = Fan(profile=profile, setbacks=np.array([profile.crest]), segments=1)
        fixed = self._fixed_plane(model, uniform)
        name = model.materials[profile.material]
        spatial = (key.rpartition(".") for key in model.spatial)
        if not any(soil == name and key not in self.ignores for soil, _, key in spatial):
            return uniform, fixed
        if fixed is None:
            reach = min(profile.crest, _FAN_REACH * math.hypot(1, profile.gradient))
            setbacks = profile.fan(reach, self.planes)
        elif fixed > profile.crest * (1 + 1e-9):
            raise StudyError(
                f"the fixed plane comes out {fixed * profile.height:.4g} m behind the crest's "
                "edge, beyond the section, where a field or grid has no values",
                "Widen the crest, or give a steeper plane_angle.",
                "critical_plane" if self.critical_plane else "plane_angle",
            )
        elif f"{name}.unit_weight" in model.spatial:
            setbacks = profile.fan(fixed, self.planes)
        else:
            setbacks = np.array([fixed])
        return Fan(profile=profile, setbacks=setbacks, segments=self.segments), fixed

    def _fixed_plane(self, model: Model, uniform: Fan) -> float | None:
        if self.plane_angle is not None:
            return _setback(uniform.profile, self.plane_angle)
        if self.critical_plane != "mean":
            return None
        solver = PreparedPlanar(model, uniform, None)
        setback, forces = solver.planes(Batch.at_means(model, solver.cells))
        if np.isinf(forces.factor_of_safety[0]):
            raise StudyError(
                "the supports hold the wedge outright at the mean values, so no plane is critical",
                'Use critical_plane = "each", or give plane_angle.',
                "critical_plane",
            )
        return float(setback[0])


def _setback(profile: Profile, plane_angle: float) -> float:
    setback = 1 / math.tan(math.radians(plane_angle)) - profile.gradient
    if setback < 1e-9:
        raise StudyError(
            f"a plane at {plane_angle:g}° does not pass under the face",
            f"Give an angle less than the face's {profile.face_angle:.4g}°.",
            "plane_angle",
        )
    return setback
