"""The tables of a study file, as immutable objects. Units are m, kN, kPa and degrees."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, TypeAlias, cast

import attrs
from attrs import field

from slipfield._contracts.protocols import (
    Distribution,
    LimitState,
    RandomFieldGenerator,
    ReliabilityMethod,
    Solver,
)
from slipfield._errors import StudyError
from slipfield._studies.options import check_options, option

Point: TypeAlias = tuple[float, float]
End: TypeAlias = Literal["rough", "smooth"]


def _one_of(table: object, first: str, second: str) -> None:
    given = [getattr(table, name) is not None for name in (first, second)]
    if sum(given) != 1:
        problem = "are both given" if all(given) else "are both missing"
        raise StudyError(f"{first} and {second} {problem}", "Give exactly one of them.")


@attrs.frozen(field_transformer=check_options)
class Random:
    """An uncertain quantity. In a file, the distribution's own keys stand in the same table."""

    distribution: Distribution = field(metadata=option("Its distribution at a point"))
    correlation_length: float | tuple[float, ...] | None = field(
        default=None,
        kw_only=True,
        metadata=option(
            "Scale of fluctuation θ: a number, [x, y] or [x, y, z]; z follows x if left out",
            unit="m",
            above=0,
            infinite=True,
        ),
    )
    correlation: str = field(
        default="markov", kw_only=True, metadata=option("The correlation model's name")
    )


@attrs.frozen(field_transformer=check_options)
class Grid:
    """The user's own field, averaged over each cell."""

    grid: Path = field(metadata=option("A table with columns x, y[, z], value"))


Quantity: TypeAlias = float | Random
Property: TypeAlias = float | Random | Grid


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Material:
    """A Mohr-Coulomb soil."""

    unit_weight: Property = field(metadata=option("Total unit weight", unit="kN/m³", minimum=0))
    cohesion: Property = field(metadata=option("c′, or cu if undrained", unit="kPa", minimum=0))
    friction_angle: Property | None = field(
        default=None, metadata=option("φ′, or 0 if undrained", unit="°", minimum=0, maximum=89)
    )
    tan_phi: Property | None = field(
        default=None, metadata=option("tan φ′, in place of friction_angle", minimum=0)
    )
    dilation_angle: Property | None = field(
        default=None,
        metadata=option("ψ; flow is associated if it is left out", unit="°", minimum=0, maximum=89),
    )
    youngs_modulus: Property | None = field(
        default=None, metadata=option("E; 100,000 if left out", unit="kPa", minimum=1e-3)
    )
    poisson_ratio: Property | None = field(
        default=None, metadata=option("ν; 0.3 if left out", minimum=0, maximum=0.499)
    )
    ru: Property | None = field(
        default=None,
        metadata=option(
            "Pore pressure over the weight of soil above; replaces the water table in this soil",
            minimum=0,
            maximum=1,
        ),
    )
    cohesion_gradient: Property | None = field(
        default=None,
        metadata=option("Rise of cohesion below cohesion_datum", unit="kPa/m", minimum=0),
    )
    cohesion_datum: float | None = field(
        default=None, metadata=option("The level y at which cohesion starts to rise", unit="m")
    )

    def __attrs_post_init__(self) -> None:
        _one_of(self, "friction_angle", "tan_phi")
        if (self.cohesion_gradient is None) != (self.cohesion_datum is None):
            raise StudyError(
                "cohesion_gradient and cohesion_datum go together", "Give both or neither."
            )


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Region:
    """A polygon of one material."""

    material: str = field(metadata=option("The name of a material"))
    polygon: tuple[Point, ...] = field(
        metadata=option("Corners [x, y], either way round", unit="m")
    )
    z: Point | None = field(
        default=None, metadata=option("Its extent [from, to] along the crest", unit="m")
    )


@attrs.frozen(kw_only=True, field_transformer=check_options)
class SectionFile:
    """Regions to read from a drawing or a table, in place of ``[slope]`` or ``[[regions]]``."""

    file: Path = field(metadata=option("A CSV, xlsx or DXF file, relative to the study file"))
    sheet: str | None = field(default=None, metadata=option("Which sheet of a workbook"))
    scale: float | None = field(
        default=None, metadata=option("Metres per unit of the file's coordinates", above=0)
    )
    layers: Mapping[str, str] | None = field(
        default=None, metadata=option("The material of each of the drawing's layers")
    )


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Slope:
    """A simple slope with its crest on the left and the origin at the bottom left corner."""

    height: float = field(metadata=option("From toe to crest", unit="m", above=0))
    gradient: float | None = field(
        default=None, metadata=option("Horizontal per vertical", minimum=0)
    )
    angle: float | None = field(
        default=None, metadata=option("In place of gradient", unit="°", above=0, maximum=90)
    )
    depth_ratio: float = field(
        default=1.0, metadata=option("Depth from crest to firm base, over height", minimum=1)
    )
    crest_width: float | None = field(
        default=None,
        metadata=option("Ground behind the crest; twice the height if left out", unit="m", above=0),
    )
    toe_width: float | None = field(
        default=None,
        metadata=option(
            "Ground beyond the toe; twice the height if left out, and none if depth_ratio is 1",
            unit="m",
            minimum=0,
        ),
    )
    material: str | None = field(
        default=None, metadata=option("Needed only when there are several materials")
    )

    def __attrs_post_init__(self) -> None:
        _one_of(self, "gradient", "angle")

    def _outline(self) -> tuple[Point, ...]:
        gradient = self.gradient
        if gradient is None:
            angle = self.angle or 90
            gradient = 0.0 if angle == 90 else 1 / math.tan(math.radians(angle))
        top = self.depth_ratio * self.height
        floor = top - self.height
        crest = 2 * self.height if self.crest_width is None else self.crest_width
        toe = crest + gradient * self.height
        beyond = 2 * self.height if self.toe_width is None else self.toe_width
        right = toe + (beyond if floor else 0)
        corners = [(0, 0), (right, 0), (right, floor), (toe, floor), (crest, top), (0, top)]
        return tuple(dict.fromkeys(corners))


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Extrusion:
    """The slope's length along the crest. Only 3-D solvers use it."""

    length: float = field(metadata=option("Along z", unit="m", above=0))
    ends: End | tuple[End, End] = field(
        default="rough", metadata=option("Both ends, or a pair for z = 0 and z = length")
    )


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Water:
    """A water table. Pore pressure follows from vertical depth; water above ground is ponded."""

    table: tuple[Point, ...] = field(
        metadata=option("Points [x, y]; it runs level beyond the first and the last", unit="m")
    )
    unit_weight: float = field(default=9.81, metadata=option("Of water", unit="kN/m³", above=0))
    offset: Quantity = field(
        default=0.0, metadata=option("Raises the whole table: a random water level", unit="m")
    )


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Surcharge:
    """A vertical pressure on the ground, per unit of plan area."""

    x: Point = field(metadata=option("[from, to]", unit="m"))
    pressure: Quantity | tuple[Quantity, Quantity] = field(
        metadata=option("One value, or a pair for the two ends", unit="kPa", minimum=0)
    )


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Seismic:
    """A pseudo-static earthquake."""

    kh: Quantity = field(
        metadata=option("Horizontal acceleration out of the slope", unit="g", minimum=0, maximum=2)
    )


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Support:
    """A force from anchors or nails, spread evenly over the face."""

    force: Quantity = field(metadata=option("Per metre of crest", unit="kN/m", minimum=0))
    angle: float = field(
        default=0.0,
        metadata=option("Below the horizontal, into the slope", unit="°", above=-90, maximum=90),
    )
    x: Point | None = field(
        default=None,
        metadata=option("The part [from, to] of the face that it bears on; else all", unit="m"),
    )


@attrs.frozen(kw_only=True, field_transformer=check_options)
class CrossCorrelation:
    """The correlation between two random quantities."""

    between: tuple[str, str] = field(metadata=option('Two names, such as "clay.cohesion"'))
    rho: float = field(metadata=option("The coefficient", minimum=-1, maximum=1))
    space: Literal["normal", "physical"] = field(
        default="normal",
        metadata=option("Between the underlying normals, or between the values (Nataf)"),
    )


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Analysis:
    """One way to analyse the slope. Each part is a plugin's name, its table, or an object."""

    name: str = attrs.field(metadata=option("Its label in the results"))
    solver: Solver | None = attrs.field(default=None, metadata=option("Finds the factor of safety"))
    field: RandomFieldGenerator | None = attrs.field(
        default=None,
        metadata=option("Makes properties vary in space; without it each is one variable"),
    )
    method: ReliabilityMethod = attrs.field(
        default=cast(ReliabilityMethod, "deterministic"), metadata=option("Finds the probability")
    )
    limit_state: LimitState = attrs.field(
        default=cast(LimitState, "factor_of_safety"),
        metadata=option("Says what failure is"),
    )


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Study:
    """A slope, its uncertainties, and the analyses to run on it."""

    title: str = field(default="", metadata=option("Heads the report"))
    seed: int = field(default=0, metadata=option("Fixes every random draw", minimum=0))
    slope: Slope | None = None
    regions: tuple[Region, ...] = ()
    section: SectionFile | None = None
    materials: Mapping[str, Material] = field(factory=dict)
    extrusion: Extrusion | None = None
    water: Water | None = None
    surcharges: tuple[Surcharge, ...] = ()
    seismic: Seismic | None = None
    supports: tuple[Support, ...] = ()
    correlations: tuple[CrossCorrelation, ...] = ()
    variables: Mapping[str, Quantity] = field(
        factory=dict, metadata=option("Named numbers and random variables for a limit state")
    )
    sweep: Mapping[str, tuple[Any, ...]] = field(
        factory=dict,
        metadata=option(
            "Values for dotted keys: every combination is run. Keys joined by commas vary together",
            infinite=True,
        ),
    )
    analysis: tuple[Analysis, ...] = ()
    file: Path | None = field(default=None, eq=False, metadata={"internal": True})
    """The file that it was loaded from."""
