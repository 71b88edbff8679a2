"""The planar solver's options."""

from __future__ import annotations

import math
from typing import ClassVar, Literal

import attrs
import numpy as np

from slipfield import Batch, Model, PreparedSolver, StudyError, check_options, option
from slipfield_lem.planar._fan import Fan
from slipfield_lem.planar._loads import sort_loads
from slipfield_lem.planar._prepared import PreparedPlanar
from slipfield_lem.planar._profile import Profile, simple_profile

_ON_PLANES = {"cohesion", "cohesion_gradient", "tan_phi", "friction_angle", "ru"}
_ON_PLANES |= {"unit_weight", "saturated_unit_weight"}
_FAN_REACH = 10
"""How far behind the crest's edge a field is sampled, in lengths of the face. The plane
that comes out there is under 6° steep, and flatter ones take its averages."""


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Planar:
    """Limit equilibrium of a wedge on a plane through the toe of a simple slope."""

    honours: ClassVar = frozenset(
        {"water", "ru", "pore_pressure", "saturated_unit_weight"}
        | {"surcharges", "supports", "seismic", "ground_loads", "point_loads", "body_loads"}
    )
    ignores: ClassVar = frozenset(
        {"dilation_angle", "youngs_modulus", "poisson_ratio", "tensile_strength", "extrusion"}
    )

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
        fan, _ = self._fan(model)
        sort_loads(model, fan.profile)

    def prepare(self, model: Model) -> PreparedSolver:
        """Lay out the planes."""
        return PreparedPlanar(model, *self._fan(model))

    def _fan(self, model: Model) -> tuple[Fan, float | None]:
        """The planes that need soil properties, and the setback of a fixed plane."""
        profile = simple_profile(model)
        uniform = Fan(profile=profile, setbacks=np.array([profile.crest]), segments=1)
        fixed = self._fixed_plane(model, uniform)
        name = model.materials[profile.material]
        sampled_water = math.isfinite(model.water_spacing)
        if not self._spatial_keys(model, name, sampled_water) and not sampled_water:
            return uniform, fixed
        if fixed is None:
            return self._whole_fan(profile), None
        if fixed > profile.crest * (1 + 1e-9):
            raise StudyError(
                f"the fixed plane comes out {fixed * profile.height:.4g} m behind the crest's "
                "edge, beyond the section, where a field or grid has no values",
                "Widen the crest, or give a steeper plane_angle.",
                "critical_plane" if self.critical_plane else "plane_angle",
            )
        if f"{name}.unit_weight" in model.spatial:
            setbacks = profile.fan(fixed, self.planes)
        else:
            setbacks = np.array([fixed])
        return Fan(profile=profile, setbacks=setbacks, segments=self.segments), fixed

    def _spatial_keys(self, model: Model, material: str, sampled_water: bool) -> set[str]:
        """The material's keys that vary in space. It refuses one that the planes cannot carry."""
        prefix = f"{material}."
        keys = {name.removeprefix(prefix) for name in model.spatial if name.startswith(prefix)}
        keys -= self.ignores
        off_planes = sorted(key for key in keys - _ON_PLANES if not key.startswith("strength."))
        if sampled_water and off_planes:
            problem = f"planar has cells only on its planes, too few for a field of {off_planes[0]}"
            raise StudyError(problem)
        return keys

    def _whole_fan(self, profile: Profile) -> Fan:
        reach = min(profile.crest, _FAN_REACH * math.hypot(1, profile.gradient))
        setbacks = profile.fan(reach, self.planes)
        return Fan(profile=profile, setbacks=setbacks, segments=self.segments)

    def _fixed_plane(self, model: Model, uniform: Fan) -> float | None:
        """The setback of the plane that all realisations share, if the options fix one."""
        if self.plane_angle is not None:
            return _setback(uniform.profile, self.plane_angle)
        if self.critical_plane != "mean":
            return None
        if model.derived or math.isfinite(model.water_spacing):
            uniform = self._whole_fan(uniform.profile)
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
