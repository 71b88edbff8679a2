"""``stress_circle``. Its numerical code loads when it is first needed."""

from __future__ import annotations

from typing import ClassVar

import attrs

from slipfield import Model, PreparedSolver, check_options
from slipfield_fe.stress_circle._options import CircleOptions


@attrs.frozen(kw_only=True, field_transformer=check_options)
class StressCircle(CircleOptions):
    """Strength over shear stress along a circle, in a linear-elastic finite-element stress field.

    A limit state can also use ``displacement``, ``displacement_x`` and ``displacement_y`` (m).
    """

    honours: ClassVar[frozenset[str]] = frozenset(
        {"water", "ru", "pore_pressure", "saturated_unit_weight", "surcharges", "supports"}
        | {"seismic", "ground_loads", "point_loads", "body_loads"}
    )
    ignores: ClassVar[frozenset[str]] = frozenset({"dilation_angle", "extrusion"})

    def prepare(self, model: Model) -> PreparedSolver:
        """Mesh the section and factorise its stiffness."""
        from slipfield_fe.stress_circle._search import prepare

        return prepare(self, model)
