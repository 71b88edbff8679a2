"""The options of the three methods of slices."""

from __future__ import annotations

from typing import ClassVar, Literal, TypeAlias

import attrs
import numpy as np

from slipfield import Model, PreparedSolver, StudyError, check_options, option
from slipfield_lem.slices._records import BISHOP, MORGENSTERN_PRICE, SPENCER

MOST_CELLS = 1_000_000
Line: TypeAlias = tuple[tuple[float, float], ...]


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Circle:
    """A slip circle."""

    x: float = attrs.field(metadata=option("Of the centre", unit="m", minimum=-1e9, maximum=1e9))
    y: float = attrs.field(metadata=option("Of the centre", unit="m", minimum=-1e9, maximum=1e9))
    radius: float = attrs.field(metadata=option("The radius", unit="m", above=0, maximum=1e7))


@attrs.frozen(kw_only=True, field_transformer=check_options)
class SliceMethod:
    """What the three methods share."""

    honours: ClassVar = frozenset({"water", "ru", "surcharges", "seismic", "supports"})
    ignores: ClassVar = frozenset({"dilation_angle", "youngs_modulus", "poisson_ratio"})
    _method: ClassVar[int]

    circle: Circle | None = attrs.field(
        default=None, metadata=option("Analyse this circle alone, with no search")
    )
    slices: int = attrs.field(
        default=40,
        metadata=option(
            "Slices, before more are cut at corners and material boundaries",
            minimum=10,
            maximum=2000,
        ),
    )
    min_depth: float = attrs.field(
        default=0.0,
        metadata=option("The search leaves out masses thinner than this", unit="m", minimum=0),
    )
    towards: Literal["either", "left", "right"] = attrs.field(
        default="either", metadata=option("Which way the mass slides: picks one face of a dam")
    )
    cell_size: float | None = attrs.field(
        default=None,
        metadata=option(
            "Side of the cells that carry fields and grids; about 4,000 cells if left out",
            unit="m",
            above=0,
        ),
    )

    def __attrs_post_init__(self) -> None:
        used = {
            "circle": self.circle is not None,
            "surface": self._surface is not None,
            "search": self._noncircular,
            "min_depth": self.min_depth > 0,
        }
        first, second, *_ = [*(key for key in used if used[key]), "", ""]
        if second and first in ("circle", "surface"):
            raise StudyError(
                f"a given {first} fixes the slip, so {second} would have no effect",
                f"Remove {first} or {second}.",
                first,
            )

    @property
    def _surface(self) -> Line | None:
        return None

    @property
    def _noncircular(self) -> bool:
        return False

    def check(self, model: Model) -> None:
        """Refuse a section or a circle that cannot be cut into vertical slices."""
        from slipfield_lem.slices._given import line_in, masses_in

        section = model.section
        if (np.diff(section.ground[:, 0]) < 0).any() or (np.diff(section.base[:, 0]) < 0).any():
            raise StudyError(
                "the outline overhangs, so it cannot be cut into vertical slices",
                "Make the overhang vertical, or use fe2d.",
                "regions",
                absolute=True,
            )
        left, bottom, right, top = section.bounds
        if self.min_depth >= top - bottom:
            raise StudyError(
                f"the section is only {top - bottom:g} m deep", "Give less.", "min_depth"
            )
        smallest = ((right - left) * (top - bottom) / MOST_CELLS) ** 0.5
        if self.cell_size is not None and self.cell_size < smallest:
            raise StudyError(
                f"it makes more than {MOST_CELLS:,} cells",
                f"Give at least {1.01 * smallest:.3g}.",
                "cell_size",
            )
        if self.circle is not None:
            masses_in(section, self.circle)
        if self._surface is not None:
            line_in(section, self._surface)

    def prepare(self, model: Model) -> PreparedSolver:
        """Tabulate the section and lay out the trial surfaces."""
        from slipfield_lem.slices._prepared import PreparedSlices, PreparedWithFields

        self.check(model)
        return (PreparedWithFields if model.spatial else PreparedSlices)(model, self)


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Bishop(SliceMethod):
    """Bishop's simplified method of slices, on circles."""

    _method: ClassVar[int] = BISHOP


@attrs.frozen(kw_only=True, field_transformer=check_options)
class RigorousMethod(SliceMethod):
    """A method that balances forces as well as moments, and so takes any shape of surface."""

    search: Literal["circular", "noncircular"] = attrs.field(
        default="circular", metadata=option("The shape of the surfaces that are searched")
    )
    surface: Line | None = attrs.field(
        default=None,
        metadata=option("Analyse this line of points [x, y] alone, with no search", unit="m"),
    )

    @property
    def _surface(self) -> Line | None:
        return self.surface

    @property
    def _noncircular(self) -> bool:
        return self.search == "noncircular"


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Spencer(RigorousMethod):
    """Spencer's method of slices: parallel forces between the slices."""

    _method: ClassVar[int] = SPENCER


@attrs.frozen(kw_only=True, field_transformer=check_options)
class MorgensternPrice(RigorousMethod):
    """The Morgenstern-Price method of slices, with a half-sine force function."""

    _method: ClassVar[int] = MORGENSTERN_PRICE
