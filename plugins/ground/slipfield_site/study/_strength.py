"""A strength that is fitted to the soundings: a trend, times a field, times its errors."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

import attrs
import numpy as np
from attrs import field

import slipfield
from slipfield import (
    Array,
    Json,
    Problem,
    Property,
    Quantity,
    State,
    StudyError,
    check_options,
    option,
)
from slipfield_site.soundings._readings import transformation

_STEEPEST = 60.0
"""In degrees. It keeps the far tail of a lognormal φ′ away from 90°, where tan φ has no value."""
_DRAWN = 4000
"""About how many readings are stored for the report's figure."""


@attrs.frozen(kw_only=True, eq=False)
class Statistics:
    """The fit to the logarithm of one material's readings."""

    source: str
    """A digest of all that it was made from."""
    gives: str
    level: float
    """ln(value) = level + gradient (position - pivot), where a position is a y or a depth."""
    gradient: float
    pivot: float
    span: tuple[float, float]
    """The least and the greatest position of a reading along the trend."""
    errors: tuple[float, float]
    """The standard errors of the level and the gradient."""
    std: float
    noise: float
    offset: float
    """These three are standard deviations: of the field, a reading's error and a sounding's."""
    lengths: tuple[float, float]
    """θ across and downwards, in m."""
    characteristic: float
    """The characteristic value over the mean."""
    points: Array
    values: Array
    residuals: Array
    """ln(value) less the trend and the sounding's offset."""
    anchors: Array
    weights: Array
    """Some of the points (k, 3), and the weights (k, 2) that krige the trend's terms from them."""
    plane: float
    """The z of a 2-D section."""
    notes: tuple[str, ...]

    def mean(self, positions: Array) -> Array:
        """The mean. Beyond the readings, a fall goes on and a rise does not."""
        extended = self.gradient * (positions - self.pivot)
        held = self.gradient * (np.clip(positions, *self.span) - self.pivot)
        return np.exp(self.level + np.minimum(extended, held) + self.std**2 / 2)


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Fitted:
    """The random inputs that follow from the soundings."""

    variation: Property = field(
        default=1.0, metadata=option("The ratio of the soil's value to its trend", minimum=0)
    )
    transformation: Quantity = field(
        default=1.0,
        metadata=option("The ratio of the true value to the transformation's", minimum=0),
    )
    mean: Quantity = field(default=0.0, metadata=option("The error of the trend's logarithm"))
    gradient: Quantity | None = field(
        default=None, metadata=option("The error of its gradient", unit="1/m")
    )
    offset: Quantity | None = field(
        default=None,
        metadata=option("A shift of the whole profile's logarithm, like those between soundings"),
    )
    statistics: Statistics | None = field(default=None, eq=False, metadata={"internal": True})
    conditioned: bool = field(default=False, metadata={"internal": True})


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Soundings:
    """su or φ′ from the cone penetration tests of the ``[site]`` table."""

    transformation: str | Mapping[str, Json] = field(
        default="nkt",
        metadata=option(
            "The formula that turns readings into a strength: its name, or a table with its type"
        ),
    )
    trend: Literal["level", "depth", "none"] = field(
        default="level", metadata=option("What the strength's logarithm is linear in")
    )
    correlation: str = field(default="markov", metadata=option("The field's correlation model"))
    horizontal_length: float | None = field(
        default=None,
        metadata=option(
            "The horizontal correlation length; fitted if left out",
            unit="m",
            above=0,
            infinite=True,
        ),
    )
    vertical_length: float | None = field(
        default=None,
        metadata=option("The vertical correlation length; fitted if left out", unit="m", above=0),
    )
    cohesion: Property | None = field(
        default=None, metadata=option("c′, beside a fitted φ′", unit="kPa", minimum=0)
    )
    averaging: tuple[float, float] | None = field(
        default=None,
        metadata=option(
            "The width and height over which a slip averages the strength, for the characteristic "
            "value",
            unit="m",
            minimum=0,
        ),
    )
    fit: Fitted | None = field(
        default=None, metadata=option("Leave it out: it is made anew whenever the study is read")
    )

    def __attrs_post_init__(self) -> None:
        gives = transformation(self.transformation, "transformation").gives
        if gives == "unit_weight":
            raise StudyError("it gives no strength", "Choose another.", "transformation")
        if gives != "friction_angle" and self.cohesion is not None:
            raise StudyError("the soundings give the undrained strength", "Remove it.", "cohesion")

    def shear_strength(self, at: State) -> tuple[Array | float, Array | float]:
        """c and tan φ."""
        value = self.sounded(at) * at["fit.transformation"]
        if self.statistics.gives != "friction_angle":
            return value, 0.0
        cohesion = 0.0 if self.cohesion is None else at["cohesion"]
        return cohesion, np.tan(np.radians(np.minimum(value, _STEEPEST)))

    def sounded(self, at: State) -> Array:
        """The property as a sounding would give it, which is without the transformation's error."""
        assert self.fit is not None
        positions = at.depth if self.trend == "depth" else at.points[:, 1]
        terms = np.array([np.ones(len(positions)), positions - self.statistics.pivot])
        if self.fit.conditioned and at["fit.variation"].shape[1] > 1:
            # Near a sounding the field takes up any error of the trend.
            terms = terms - at.keep("kriged", lambda: self._kriged(at.points))
        error = at["fit.mean"] * terms[0]
        if self.fit.gradient is not None:
            error = error + at["fit.gradient"] * terms[1]
        if self.fit.offset is not None:
            error = error + at["fit.offset"]
        return self.statistics.mean(positions) * at["fit.variation"] * np.exp(error)

    def illustrate(self, problem: Problem, name: str) -> dict[str, Array]:
        """Readings as place, value; the trend as position, mean, 5 %, 95 %, characteristic."""
        found = self.statistics
        soil = name.removesuffix(".strength")
        positions = np.linspace(*found.span, 40)
        spread = 1.645 * np.hypot(found.std, found.offset)
        low, high = np.exp(-(found.std**2) / 2 + np.array([-spread, spread]))
        curves = np.outer(found.mean(positions), [1, low, high, found.characteristic])
        places = found.points[:, : 3 if problem.model.terrain else 2]
        readings = np.column_stack([places, found.values])
        stride = 1 + len(readings) // _DRAWN
        return {
            f"sounded.{soil}.{found.gives}": readings[::stride],
            f"trend.{soil}.{self.trend}": np.column_stack([positions, curves]),
        }

    @property
    def statistics(self) -> Statistics:
        """The fit, which is in place once the study has been expanded."""
        assert self.fit is not None and self.fit.statistics is not None
        return self.fit.statistics

    def _kriged(self, points: Array) -> Array:
        """The trend's two terms (2, p), kriged from their values at the readings."""
        found = self.statistics
        function = slipfield.registry().find("correlation", self.correlation).value
        points = np.pad(points, [(0, 0), (0, 3 - points.shape[1])], constant_values=found.plane)
        lengths = np.array(found.lengths)[[0, 1, 0]]
        anchors = found.anchors / lengths
        kriged = []
        for block in np.array_split(points / lengths, 1 + len(points) // 500):  # to bound memory
            correlations = function(block[:, None] - anchors)
            kriged.append(np.einsum("pk,kt->tp", correlations, found.weights))
        return np.hstack(kriged)
