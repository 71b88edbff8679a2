"""A strength that depends on the direction of the slip."""

from __future__ import annotations

import attrs
import numpy as np
from attrs import field

from slipfield import Array, Property, State, StudyError, check_options, option


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Anisotropic:
    """Bedded or varved ground, with one strength along its bedding and another across it."""

    cohesion: Property = field(metadata=option("Across the bedding", unit="kPa", minimum=0))
    friction_angle: Property = field(
        metadata=option("Across the bedding", unit="°", minimum=0, maximum=89)
    )
    bedding_cohesion: Property = field(metadata=option("Along the bedding", unit="kPa", minimum=0))
    bedding_friction_angle: Property = field(
        metadata=option("Along the bedding", unit="°", minimum=0, maximum=89)
    )
    bedding_angle: Property = field(
        default=0.0,
        metadata=option(
            "The bedding's angle, anticlockwise from +x, so positive if it rises to the right. On "
            "a terrain it is the true dip",
            unit="°",
            minimum=-180,
            maximum=180,
        ),
    )
    transition: tuple[float, float] | None = field(
        default=None,
        metadata=option(
            "The angles [from, to] off the bedding between which the strength changes linearly; "
            "else it changes as sin²",
            unit="°",
            minimum=0,
            maximum=90,
        ),
    )
    dip_direction: Property | None = field(
        default=None,
        metadata=option(
            "On a terrain, the bearing of the dip, clockwise from north; 270 if left out",
            unit="°",
            minimum=-360,
            maximum=720,
        ),
    )

    def __attrs_post_init__(self) -> None:
        if self.transition and self.transition[0] >= self.transition[1]:
            fix = "Give a first angle that is less than the second."
            raise StudyError("it has no width", fix, "transition")

    def directional(self, at: State, inclination: Array) -> tuple[Array, Array]:
        """c and tan φ on planes at these angles."""
        turn = inclination - at["bedding_angle"]
        off_bedding = abs((turn + 90) % 180 - 90)  # from 0 to 90°, since a plane has no sense
        if self.transition:
            across = np.interp(off_bedding, self.transition, (0, 1))
        else:
            across = np.sin(np.radians(off_bedding)) ** 2
        return self._mixed(at, across)

    def shear_strength(self, at: State) -> tuple[Array, Array]:
        """Midway between the two strengths."""
        return self._mixed(at, 0.5)

    def _mixed(self, at: State, across: Array | float) -> tuple[Array, Array]:
        """c and tan φ, with the share ``across`` of the strength across the bedding."""
        along = 1 - across
        tan_across = np.tan(np.radians(at["friction_angle"]))
        tan_along = np.tan(np.radians(at["bedding_friction_angle"]))
        cohesion = across * at["cohesion"] + along * at["bedding_cohesion"]
        return cohesion, across * tan_across + along * tan_along
