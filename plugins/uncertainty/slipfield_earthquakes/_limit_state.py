"""The ``displacement`` limit state, as a study gives it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import ClassVar, TypeAlias

import attrs
import numpy as np
from attrs import field

from slipfield import Array, LimitState, Random, StudyError, check_options, option, registry
from slipfield_earthquakes._shaking import Earthquake, Predicted, Recorded, Shaking
from slipfield_earthquakes.records._files import cached_record
from slipfield_earthquakes.records._record import Record

Measure: TypeAlias = float | Random | str
"""A number, a distribution, or the name of one of the study's variables."""

OF_MODELS = ("pga", "pgv", "arias_intensity", "spectral_acceleration", "period", "magnitude")
MEASURES = ("limit", "scale", *OF_MODELS, "scatter")
"""The options that may be random."""

_MOST_RECORDS = 200  # a design has a few tens at most
_NEXT_TO_NOTHING = 1e-12  # stands for no shaking, which has no logarithm


@attrs.frozen(kw_only=True, field_transformer=check_options)
class RecordFile:
    """A record with a unit or a scale of its own."""

    file: Path = field(metadata=option("A PEER AT2 or ESM file, or a table of two columns"))
    unit: str = field(
        default="", metadata=option("The unit of its accelerations, if the file states none")
    )
    scale: float = field(
        default=1.0, metadata=option("Multiplies its accelerations", above=0, maximum=100)
    )


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Displacement:
    """Failure is sliding further than a limit in an earthquake, by Newmark's method.

    The solver is given the earthquake coefficient at which the displacement would reach the limit,
    and g = FS - 1 under that. The slope's ky is below that coefficient exactly when g is negative.
    """

    limit: Measure = field(
        metadata=option("The displacement that counts as failure", unit="m", above=0, maximum=100)
    )
    records: tuple[Path | RecordFile, ...] = field(
        default=(), metadata=option("Ground motions, each as likely as another")
    )
    unit: str = field(
        default="",
        metadata=option("The unit of the records' accelerations, where a file states none"),
    )
    scale: Measure | None = field(
        default=None, metadata=option("Multiplies every record", minimum=0, maximum=100)
    )
    model: str | None = field(
        default=None,
        metadata=option("The name of an empirical model, in place of records")
        | {"names_of": "displacement_model"},
    )
    pga: Measure | None = field(
        default=None,
        metadata=option(
            "Peak ground acceleration; any records are scaled to it", unit="g", minimum=0, maximum=5
        ),
    )
    pgv: Measure | None = field(
        default=None, metadata=option("Peak ground velocity", unit="m/s", minimum=0, maximum=5)
    )
    arias_intensity: Measure | None = field(
        default=None, metadata=option("Arias intensity", unit="m/s", minimum=0, maximum=100)
    )
    spectral_acceleration: Measure | None = field(
        default=None,
        metadata=option(
            "Spectral acceleration at 5 % damping, at the multiple of the mass's period that the "
            "model asks for",
            unit="g",
            minimum=0,
            maximum=10,
        ),
    )
    period: Measure | None = field(
        default=None,
        metadata=option("Natural period of the sliding mass", unit="s", minimum=0, maximum=10),
    )
    magnitude: Measure | None = field(
        default=None, metadata=option("Moment magnitude", minimum=3, maximum=10)
    )
    scatter: Measure | None = field(
        default=None,
        metadata=option(
            "Standard deviations above the median displacement; a standard normal if left out",
            minimum=-8,
            maximum=8,
        ),
    )
    # The motions themselves are a field, so that stored samples are not reused for a changed file.
    motions: tuple[Record, ...] = field(
        default=(),
        eq=False,
        repr=False,
        metadata={"internal": True},
    )

    own_load: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        if bool(self.records) == (self.model is not None):
            fault = "given" if self.records else "missing"
            raise StudyError(f"records and model are both {fault}", "Give exactly one of them.")
        if self.records:
            self._check_keys("records", needed=(), allowed=("unit", "scale", "pga"))
            if self.pga is not None and (self.scale is not None or self._has_own_scales):
                raise StudyError("pga sets the scale of every record", "Give pga or scale.", "pga")
        else:
            assert isinstance(self.shaking, Predicted)
            needs = self.shaking.model.needs
            self._check_keys(str(self.model), needed=needs, allowed=needs)

    @property
    def _has_own_scales(self) -> bool:
        return any(given.scale != 1 for given in self.files)

    def _check_keys(self, reader: str, needed: tuple[str, ...], allowed: tuple[str, ...]) -> None:
        for key in ("unit", "scale", *OF_MODELS):
            is_given = getattr(self, key) not in (None, "")
            if key in needed and not is_given:
                raise StudyError("this key is missing", f"{reader} needs {', '.join(needed)}.", key)
            if is_given and key not in allowed:
                fix = f"Remove it: with {reader}, the keys are {', '.join(allowed)}."
                raise StudyError("this key is not used", fix, key)

    @property
    def files(self) -> list[RecordFile]:
        """Each of ``records`` in its long form."""
        return [RecordFile(file=each) if isinstance(each, Path) else each for each in self.records]

    def with_motions(self) -> Displacement:
        """The limit state with its records read, which is done as the study is completed."""
        if len(self.motions) == len(self.records):
            return self
        if len(self.records) > _MOST_RECORDS:
            fix = f"The limit is {_MOST_RECORDS}."
            raise StudyError(f"there are {len(self.records):,} records", fix, "records")
        motions = []
        for index, given in enumerate(self.files):
            try:
                motions.append(cached_record(given.file, given.unit or self.unit))
            except StudyError as error:
                problem = f"in {given.file.name}, {error.problem}" if error.file else error.problem
                raise StudyError(problem, error.fix, f"records.{index}") from None
        return attrs.evolve(self, motions=tuple(motions))

    @cached_property
    def shaking(self) -> Shaking:
        """The way from ky to a displacement."""
        if self.model is None:
            return Recorded(self.motions, [given.scale for given in self.files])
        try:
            return Predicted(registry().find("displacement_model", self.model).value)
        except StudyError as error:
            raise error.under("model") from None

    @property
    def measures(self) -> dict[str, Measure]:
        """Those of the options that may be random which are given."""
        return {key: getattr(self, key) for key in MEASURES if getattr(self, key) is not None}

    @property
    def variables(self) -> frozenset[str]:
        """The names of the variables that describe the earthquake."""
        return frozenset(given for given in self.measures.values() if isinstance(given, str))

    def earthquake(self, variables: Mapping[str, Array], size: int) -> Earthquake:
        """Each measure (size,), from the values of the variables, within its physical range."""
        earthquake = {}
        for key, given in self.measures.items():
            value = variables[given] if isinstance(given, str) else given
            values = np.broadcast_to(np.asarray(value, float), size)
            earthquake[key] = values if key == "scatter" else np.maximum(values, _NEXT_TO_NOTHING)
        return earthquake

    def required_ky(self, variables: Mapping[str, Array], size: int) -> Array:
        """The ky (size,) below which the limit is exceeded."""
        return self.shaking.required_ky(self.earthquake(variables, size))

    @property
    def uses(self) -> frozenset[str]:
        """The names that it reads."""
        return self.variables | {"fs"}

    @property
    def fs_limit(self) -> float:
        """The FS, under the required coefficient, at which g changes sign."""
        return 1.0

    @property
    def steps(self) -> str:
        """Why g jumps, if it does."""
        is_picked = self.records and isinstance(self.scatter, str)
        return "the choice of a record and its polarity" if is_picked else ""

    @property
    def of_one_event(self) -> frozenset[str]:
        """The variables that another earthquake would draw afresh."""
        return frozenset(name for name in self.variables if name != self.limit)

    def bind(self, names: frozenset[str]) -> LimitState:
        """A study may give ky itself, as a variable, and then needs no slope."""
        return OfGivenKy(self) if "ky" in names else self

    def evaluate(self, values: Mapping[str, Array]) -> Array:
        """g (n,)."""
        return values["fs"] - 1


@attrs.frozen
class OfGivenKy:
    """The limit state where ky is a variable: g is ky less the required one."""

    state: Displacement

    @property
    def uses(self) -> frozenset[str]:
        """The names that it reads."""
        return self.state.variables | {"ky"}

    def evaluate(self, values: Mapping[str, Array]) -> Array:
        """g (n,)."""
        return values["ky"] - self.state.required_ky(values, len(values["ky"]))
