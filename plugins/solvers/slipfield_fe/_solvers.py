"""``fe2d`` and ``fe3d``. Their numerical code loads when it is first needed."""

from __future__ import annotations

from typing import ClassVar, Literal, Self

import attrs

from slipfield import Model, PreparedSolver, StudyError, check_options, option
from slipfield_fe.limits._limits import ANYWHERE, Limits, Towards
from slipfield_fe.reduction._options import StrengthReduction

_GROUND = frozenset(
    {"water", "ru", "pore_pressure", "saturated_unit_weight", "surcharges", "supports", "seismic"}
    | {"ground_loads", "point_loads", "body_loads", "impenetrable"}
    | {"curved_strength", "tensile_strength"}
)


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Fe2d(StrengthReduction):
    """Finite-element strength reduction in plane strain.

    FS is the number by which the strength can be divided before the slope collapses. No slip
    surface is assumed. ``min_depth``, ``entry_x``, ``exit_x`` and ``towards`` say which slides
    count as failure.
    """

    honours: ClassVar[frozenset[str]] = _GROUND | {"reinforcement", "beams", "joints"}
    ignores: ClassVar[frozenset[str]] = frozenset({"extrusion"})

    entry_x: tuple[float, float] | None = attrs.field(
        default=None, metadata=option("The range of x in which a slide's upper end lies", unit="m")
    )
    exit_x: tuple[float, float] | None = attrs.field(
        default=None, metadata=option("The range of x in which a slide's lower end lies", unit="m")
    )
    towards: Towards = attrs.field(
        default="either", metadata=option("Which way the soil slides: picks one face of a dam")
    )
    dilation_correction: bool = attrs.field(
        default=True,
        metadata=option(
            "Lower FS where the dilation of joints adds over 1 % to it, as in toppling"
        ),
    )

    @property
    def _corrects_dilation(self) -> bool:
        return self.dilation_correction

    @property
    def _limits(self) -> Limits:
        entry_x, exit_x = self.entry_x or ANYWHERE, self.exit_x or ANYWHERE
        return Limits(self.min_depth, entry_x, exit_x, self.towards)

    def _within(self, limits: Limits) -> Self:
        return attrs.evolve(
            self,
            min_depth=limits.min_depth,
            entry_x=None if limits.entry_x == ANYWHERE else limits.entry_x,
            exit_x=None if limits.exit_x == ANYWHERE else limits.exit_x,
            towards=limits.towards,
        )

    def check(self, model: Model) -> None:
        from slipfield_fe.reduction._preparation import check

        check(self, model, solid=False)

    def prepare(self, model: Model) -> PreparedSolver:
        from slipfield_fe.reduction._preparation import prepare

        self.check(model)
        return prepare(self, model, solid=False)


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Fe3d(StrengthReduction):
    """Finite-element strength reduction of a terrain, or of an extruded slope.

    The ground is the study's ``[terrain]``, or its section drawn out along the crest by
    ``[extrusion]``. A slide can be of any shape, and fields vary in all three directions.
    """

    honours: ClassVar[frozenset[str]] = _GROUND | {"regions.z", "terrain"}

    sides: Literal["smooth", "rough"] | None = attrs.field(
        default=None,
        metadata=option("The edges of a terrain: on rollers, as they are if left out, or fixed"),
    )
    map: bool = attrs.field(
        default=False,
        metadata=option("On a terrain, also map pf, and FS over the ground that slides"),
    )

    def check(self, model: Model) -> None:
        from slipfield_fe.reduction._preparation import check
        from slipfield_fe.terrain import _preparation as on_terrain

        if model.terrain:
            on_terrain.check(self)
            return
        if self.sides:
            raise StudyError("only a terrain has them", "Give ends in [extrusion].", "sides")
        if self.map:
            raise StudyError("fe3d maps only a terrain", "Remove it, or use bishop3d.", "map")
        if not model.stations:
            raise StudyError(
                "fe3d needs the slope's length along the crest",
                'Add [extrusion] with a length and ends = "rough" or "smooth".',
                "extrusion",
                absolute=True,
            )
        check(self, model, solid=True)

    def prepare(self, model: Model) -> PreparedSolver:
        from slipfield_fe.reduction._preparation import prepare
        from slipfield_fe.terrain import _preparation as on_terrain

        self.check(model)
        if model.terrain:
            return on_terrain.prepare(self, model, rough=self.sides == "rough", mapped=self.map)
        return prepare(self, model, solid=True)
