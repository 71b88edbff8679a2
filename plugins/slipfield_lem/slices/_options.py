"""The options of the three methods of slices."""

from __future__ import annotations

from typing import ClassVar, Literal

import attrs
import numpy as np

from slipfield import Model, PreparedSolver, StudyError, check_options, option
from slipfield_lem.slices._records import BISHOP, MORGENSTERN_PRICE, SPENCER

MOST_CELLS = 1_000_000


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Circle:
    """A slip circle."""

    x: float = attrs.field(metadata=option("Of its centre", unit="m"))
    y: float = attrs.field(metadata=option("Of its centre", unit="m"))
    radius: float = attrs.field(metadata=option("Its radius", unit="m", above=0))


@attrs.frozen(kw_only=True, field_transformer=check_options)
class SliceMethod:
    """What the three methods share."""

    honours: ClassVar = frozenset({"water", "ru", "surcharges", "seismic", "supports"})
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
        if self.circle is not None and (self._noncircular or self.min_depth):
            raise StudyError(
                "a given circle leaves nothing to search for",
                f"Remove circle or {'search' if self._noncircular else 'min_depth'}.",
                "circle",
            )

    @property
    def _noncircular(self) -> bool:
        return False

    def check(self, model: Model) -> None:
        """Refuse a section or a circle that cannot be cut into vertical slices."""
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
            from slipfield_lem.slices._given import masses_in

            masses_in(section, self.circle)

    def prepare(self, model: Model) -> PreparedSolver:
        """Tabulate the section and lay out the trial surfaces."""
        from slipfield_lem.slices._prepared import PreparedSlices

        self.check(model)
        return PreparedSlices(model, self)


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
