"""The methods of slices, as solvers."""

from __future__ import annotations

from typing import ClassVar, Literal

import attrs
import numpy as np

from slipfield import Batch, Model, PreparedSolver, StudyError, check_options, option
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._options import RANGES, Line, SliceOptions

MOST_CELLS = 1_000_000  # a guard against a mistyped size, which would exhaust the memory


@attrs.frozen(kw_only=True, field_transformer=check_options)
class SliceMethod(SliceOptions):
    """What all the methods do with a model."""

    honours: ClassVar = frozenset(
        {"water", "ru", "pore_pressure", "drawdown", "saturated_unit_weight"}
        | {"surcharges", "supports", "seismic", "ground_loads", "point_loads", "body_loads"}
        | {"tension_crack", "reinforcement", "beams", "joints"}
        | {"curved_strength", "directional_strength", "impenetrable"}
    )
    ignores: ClassVar = frozenset(
        {"dilation_angle", "youngs_modulus", "poisson_ratio", "tensile_strength", "extrusion"}
    )

    def check(self, model: Model) -> None:
        """Refuse a section that cannot be cut into slices, or options that leave it no surface."""
        from slipfield_lem.slices.surfaces._given import given_masses

        section = model.section
        if (np.diff(section.ground[:, 0]) < 0).any() or (np.diff(section.base[:, 0]) < 0).any():
            raise StudyError(
                "the outline overhangs, so it cannot be cut into vertical slices",
                "Make the overhang vertical.",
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
        masses = given_masses(model, self)
        for key in RANGES:
            ends, axis = getattr(self, key), key[-1]
            low, high = (left, right) if axis == "x" else (bottom, top)
            if ends and (ends[1] < low or ends[0] > high):
                fix = f"Give a range within {axis} = {low:g} to {high:g}."
                raise StudyError("the range misses the section, so it holds no surface", fix, key)
        limits = [key for key in (*RANGES, "barriers") if getattr(self, key)]
        way = {"right": 1, "left": -1}.get(self.towards)
        if way is not None:
            given_uphill = masses and all(mass.runs_uphill(way) for mass in masses)
            if given_uphill or way not in section.facings:
                limits.append("towards")
        may_cut_solid = self.composite and not self.searches and "impenetrable" in model.features
        if limits or may_cut_solid:
            self._require_surface(model, limits)

    def _require_surface(self, model: Model, limits: list[str]) -> None:
        """Refuse limits within which no surface can slide, at the mean values."""
        from slipfield_lem.slices._prepared import PreparedSlices

        solver = PreparedSlices(model, self)
        if solver.finds_surface(Batch.at_means(model, solver.cells)):
            return
        if limits == ["towards"]:
            what = "the ground" if self.searches else "the given surface"
            problem = f"{what} does not fall to the {self.towards}, and nothing slides that way"
            raise StudyError(problem, "Give the other direction, or leave it out.", "towards")
        if limits:
            raise StudyError(
                f"the search holds no surface that could slide within {' and '.join(limits)}",
                "Widen the limits. entry_x is for a slip's upper end, and exit_x for its lower.",
                limits[0],
            )
        problem = "it cuts into impenetrable soil that is not on the base, or nothing drives it"
        raise StudyError(problem, "Move it.", "circle")

    def prepare(self, model: Model) -> PreparedSolver:
        """Tabulate the section and lay out the trial surfaces."""
        from slipfield_lem.slices._prepared import PreparedSlices, PreparedWithFields

        self.check(model)
        if model.spatial & model.random:
            return PreparedWithFields(model, self)
        return PreparedSlices(model, self)


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Ordinary(SliceMethod):
    """The ordinary method of slices (Fellenius), on circles."""

    @property
    def method(self) -> int:
        """The kernels' number for the method."""
        return r.ORDINARY


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Bishop(SliceMethod):
    """Bishop's simplified method of slices, on circles."""

    @property
    def method(self) -> int:
        """The kernels' number for the method."""
        return r.BISHOP


@attrs.frozen(kw_only=True, field_transformer=check_options)
class UpliftVan(SliceMethod):
    """Van's method for uplift: two arcs joined by a level stretch."""

    second_centre: tuple[float, float] | None = attrs.field(
        default=None,
        metadata=option(
            "With circle as the active arc: the centre [x, y] of the passive one", unit="m"
        ),
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.second_centre is not None and (self.circle is None or self.composite):
            fix = "Give circle for the active arc, and leave out composite."
            raise StudyError("it is a part of a given surface of two arcs", fix, "second_centre")

    @property
    def method(self) -> int:
        """The kernels' number for the method."""
        return r.UPLIFT_VAN

    @property
    def passive_centre(self) -> tuple[float, float] | None:
        """The centre of the given passive arc."""
        return self.second_centre


@attrs.frozen(kw_only=True, field_transformer=check_options)
class AnyShape(SliceMethod):
    """A method that balances horizontal forces, and so takes any shape of surface."""

    search: Literal["circular", "noncircular"] = attrs.field(
        default="circular", metadata=option("The shape of the surfaces that are searched")
    )
    surface: Line | None = attrs.field(
        default=None,
        metadata=option("Analyse this line of points [x, y] alone, with no search", unit="m"),
    )

    @property
    def line(self) -> Line | None:
        """The given surface."""
        return self.surface

    @property
    def noncircular(self) -> bool:
        """Whether the search takes surfaces of any shape."""
        return self.search == "noncircular"


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Janbu(AnyShape):
    """Janbu's simplified method of slices, which balances forces alone."""

    corrected: bool = attrs.field(
        default=False, metadata=option("Apply Janbu's correction for the shear between slices")
    )

    @property
    def method(self) -> int:
        """The kernels' number for the method."""
        return r.CORRECTED_JANBU if self.corrected else r.JANBU


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Spencer(AnyShape):
    """Spencer's method of slices: parallel forces between the slices."""

    @property
    def method(self) -> int:
        """The kernels' number for the method."""
        return r.SPENCER


@attrs.frozen(kw_only=True, field_transformer=check_options)
class MorgensternPrice(AnyShape):
    """The Morgenstern-Price method of slices, with a half-sine force function."""

    @property
    def method(self) -> int:
        """The kernels' number for the method."""
        return r.MORGENSTERN_PRICE
