"""The tables of a study file, as immutable objects. Units are m, kN, kPa and degrees."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, TypeAlias, cast

import attrs
from attrs import field

from slipfield._contracts.capabilities import capability
from slipfield._contracts.ground import (
    Beam,
    Joint,
    Load,
    PorePressure,
    Reinforcement,
    StrengthModel,
)
from slipfield._contracts.protocols import (
    Distribution,
    LimitState,
    Method,
    RandomFieldGenerator,
    Solver,
)
from slipfield._errors import StudyError
from slipfield._studies.declarations import Value
from slipfield._studies.options import check_options, option
from slipfield._types import Json

PluginTable: TypeAlias = Any
"""A table whose class a plugin declares, through the hook ``slipfield_tables``."""

# What the core needs to know of a table in `Study`: whether a plugin declares its class, and
# whether it describes the ground, and so may hold inputs.
_OF_A_PLUGIN = {"plugin": True}
_OF_THE_GROUND = {"ground": True}


def _extras(prefix: str) -> Mapping[str, Value]:
    """The field that holds the keys which plugins add to a table."""
    metadata = {"internal": True, "prefix": prefix}
    return field(factory=dict, kw_only=True, hash=False, metadata=metadata)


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
        default="markov",
        kw_only=True,
        metadata=option("The correlation model's name") | {"names_of": "correlation"},
    )
    extras: Mapping[str, Value] = _extras("random")
    """The values of the keys that plugins add."""


@attrs.frozen(field_transformer=check_options)
class Grid:
    """The user's own field, averaged over each cell."""

    grid: Path = field(metadata=option("A table with columns x, y[, z], value"))


Quantity: TypeAlias = float | Random
"""The type of an option that is an input of the study: a number or a distribution."""
Property: TypeAlias = float | Random | Grid
"""The type of an input that may also vary in space, as a random field or a grid."""


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Material:
    """A soil. It follows Mohr-Coulomb unless it is given another ``strength``."""

    unit_weight: Property = field(metadata=option("Total unit weight", unit="kN/m³", minimum=0))
    cohesion: Property | None = field(
        default=None, metadata=option("c′, or cu if undrained", unit="kPa", minimum=0)
    )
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
        metadata=option(
            "Rise of cohesion below cohesion_datum; if it falls, it stops at zero", unit="kPa/m"
        ),
    )
    cohesion_datum: Quantity | None = field(
        default=None, metadata=option("The level y at which cohesion starts to rise", unit="m")
    )
    saturated_unit_weight: Property | None = field(
        default=None,
        metadata=option(
            "Below the phreatic line", unit="kN/m³", minimum=0, feature="saturated_unit_weight"
        ),
    )
    strength: StrengthModel | None = field(
        default=None, metadata=option("A strength model, in place of cohesion and friction")
    )
    pore_pressure: str | PorePressure | None = field(
        default=None, metadata=option('"none", or a source that replaces the water in this soil')
    )
    extras: Mapping[str, Value] = _extras("materials")
    """The values of the keys that plugins add."""

    def __attrs_post_init__(self) -> None:
        if self.strength is None:
            self._check_mohr_coulomb()
        else:
            self._check_nothing_is_replaced()
        if (self.cohesion_gradient is None) != (self.cohesion_datum is None):
            fix = "Give both or neither."
            raise StudyError("cohesion_gradient and cohesion_datum go together", fix)
        if self.ru is not None and self.pore_pressure is not None:
            raise StudyError("ru and pore_pressure are both given", "Give only one of them.")

    def _check_mohr_coulomb(self) -> None:
        if self.cohesion is None:
            raise StudyError("this key is missing", "Add it, or give a strength.", "cohesion")
        fix = "Give exactly one of them."
        if self.friction_angle is None and self.tan_phi is None:
            raise StudyError("friction_angle and tan_phi are both missing", fix)
        if self.friction_angle is not None and self.tan_phi is not None:
            raise StudyError("friction_angle and tan_phi are both given", fix)

    def _check_nothing_is_replaced(self) -> None:
        """A strength model takes the place of these keys, which would then count for nothing."""
        for key in ("cohesion", "friction_angle", "tan_phi"):
            if getattr(self, key) is not None:
                raise StudyError("strength takes its place", "Remove one of them.", key)
        if self.cohesion_gradient and not capability(self.strength, "impenetrable"):
            raise StudyError("strength takes its place", "Remove it.", "cohesion_gradient")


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
    method: Method = attrs.field(
        default=cast(Method, "deterministic"), metadata=option("Finds the probability")
    )
    limit_state: LimitState = attrs.field(
        default=cast(LimitState, "factor_of_safety"),
        metadata=option("Says what failure is"),
    )
    time: float | str | tuple[float | str, ...] | None = attrs.field(
        default=None,
        metadata=option(
            'The instant to analyse, such as "6 h", or several; the worst of the study\'s own '
            "times if left out",
            unit="s",
        ),
    )
    set: Mapping[str, Json] | None = attrs.field(
        default=None, hash=False, metadata=option("Dotted keys to change for this analysis alone")
    )
    extras: Mapping[str, Value] = _extras("analysis")
    """The values of the keys that plugins add."""


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Case:
    """One state of the slope, such as a flood or a remedy, with what is required of it."""

    name: str = field(metadata=option("Its label in the results"))
    set: Mapping[str, Json] | None = field(
        default=None, hash=False, metadata=option("Dotted keys to change in this case")
    )
    remove: tuple[str, ...] = field(
        default=(), metadata=option("Dotted keys to leave out, before any are set")
    )
    fill: tuple[PluginTable, ...] = field(
        default=(), metadata=option("Soil to add, as in the table fill") | _OF_A_PLUGIN
    )
    cut: tuple[PluginTable, ...] = field(
        default=(),
        metadata=option("Polygons whose soil is removed after any fill", unit="m") | _OF_A_PLUGIN,
    )
    analyses: tuple[str, ...] | None = field(
        default=None, metadata=option("The names of the analyses to run; all if left out")
    )
    required_fs: float | None = field(
        default=None, metadata=option("The least acceptable FS at mean values", above=0)
    )
    required_beta: float | None = field(
        default=None, metadata=option("The least acceptable reliability index")
    )
    extras: Mapping[str, Value] = _extras("cases")
    """The values of the keys that plugins add."""

    def __attrs_post_init__(self) -> None:
        if not self.name.strip():
            raise StudyError(f"{self.name!r} is blank", "Give each case its own name.", "name")
        if self.analyses == ():
            fix = "Name at least one, or leave the key out to run them all."
            raise StudyError("the list is empty", fix, "analyses")


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Study:
    """A slope, its uncertainties, and the analyses to run on it.

    The built-in plugins declare the tables of the geometry, the water and the loads.
    """

    title: str = field(default="", metadata=option("Heads the report"))
    seed: int = field(default=0, metadata=option("Fixes every random draw", minimum=0))
    slope: PluginTable = field(default=None, metadata=_OF_A_PLUGIN)
    """A simple slope, as a :class:`Slope`."""
    regions: tuple[PluginTable, ...] = field(default=(), metadata=_OF_A_PLUGIN)
    """Any other section, as a :class:`Region` for each polygon."""
    section: PluginTable = field(default=None, metadata=_OF_A_PLUGIN)
    """A :class:`SectionFile` from which to read the regions."""
    materials: Mapping[str, Material] = field(factory=dict)
    """The soils, by name."""
    extrusion: PluginTable = field(default=None, metadata=_OF_A_PLUGIN)
    """The slope's length along its crest, as an :class:`Extrusion`."""
    # The order of the ground's tables is that of their inputs among the standard normals. To
    # change it would change the samples that a seed gives.
    water: PluginTable = field(default=None, metadata=_OF_A_PLUGIN | _OF_THE_GROUND)
    """The groundwater, as a :class:`Water`."""
    seismic: PluginTable = field(default=None, metadata=_OF_A_PLUGIN | _OF_THE_GROUND)
    """An earthquake, as a :class:`Seismic`."""
    surcharges: tuple[PluginTable, ...] = field(default=(), metadata=_OF_A_PLUGIN | _OF_THE_GROUND)
    """Pressures on the ground, each a :class:`Surcharge`."""
    supports: tuple[PluginTable, ...] = field(default=(), metadata=_OF_A_PLUGIN | _OF_THE_GROUND)
    """Forces that hold the face, each a :class:`Support`."""
    pore_pressure: PorePressure | None = field(
        default=None,
        metadata=option("A plugin's source of pore pressure, for all the soil") | _OF_THE_GROUND,
    )
    loads: tuple[Load, ...] = field(
        default=(), metadata=option("Loads, each with its type") | _OF_THE_GROUND
    )
    reinforcement: tuple[Reinforcement, ...] = field(
        default=(), metadata=option("Bars, each with its type") | _OF_THE_GROUND
    )
    beams: tuple[Beam, ...] = field(
        default=(),
        metadata=option("Walls and facings") | _OF_THE_GROUND,
    )
    joints: tuple[Joint, ...] = field(
        default=(),
        metadata=option("Planes of weakness") | _OF_THE_GROUND,
    )
    correlations: tuple[CrossCorrelation, ...] = ()
    """The pairs of random inputs that are correlated."""
    variables: Mapping[str, Quantity] = field(
        factory=dict,
        metadata=option("Named numbers and random variables, for levels and limit states"),
    )
    sweep: Mapping[str, tuple[Json, ...]] = field(
        factory=dict,
        metadata=option(
            "Values for dotted keys: every combination is run. Keys joined by commas vary together",
            infinite=True,
        ),
    )
    analysis: tuple[Analysis, ...] = ()
    """The analyses, in the order in which they run."""
    cases: tuple[Case, ...] = ()
    """The states in which the slope is analysed. Without any, it is analysed as it is written."""
    extras: Mapping[str, Value] = _extras("")
    """The values of the keys that plugins add."""
    file: Path | None = field(default=None, eq=False, metadata={"internal": True})
    """The file that it was loaded from."""


def has_slope(study: Study) -> bool:
    """Whether a completed study has a section or a terrain, and is not only a formula."""
    return bool(study.slope or study.regions or "terrain" in study.extras)
