"""From a study's inputs to characteristic values, design values and the design FS."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import attrs
import numpy as np

from slipfield import Array, Grid, Problem, StudyError

_STRENGTHS = ("cohesion", "cohesion_gradient", "friction_angle", "tan_phi")
_ACTIONS = ("pressure", "kh", "offset", "ru", "force")
_MAXIMA = {"friction_angle": 89, "dilation_angle": 89, "ru": 1, "poisson_ratio": 0.499, "kh": 2}
_MOST_VARIABLE_LOADS = 8


@attrs.frozen(kw_only=True)
class Factored:
    """One input on its way to a design value."""

    name: str
    characteristic: float | None
    """None for a grid, whose own values are characteristic."""
    multiplier: float
    """On the value or, for a friction angle, on its tangent."""
    variable_load: int | None = None
    """Its surcharge's index, if that is left off where it helps."""

    def design(self, characteristic: Any) -> Any:
        """The design value of a number or an array."""
        if self.name.endswith(".friction_angle"):
            return np.degrees(np.arctan(np.tan(np.radians(characteristic)) * self.multiplier))
        return characteristic * self.multiplier


@attrs.frozen(kw_only=True)
class Rules:
    """How a study's inputs become design values."""

    factors: Mapping[str, float]
    characteristic: Mapping[str, float]
    deviations: float
    undrained: tuple[str, ...]
    permanent_surcharges: tuple[int, ...]

    def check(self, problem: Problem) -> None:
        """Refuse names that the study lacks, and characteristic values that make no sense."""
        study = problem.study
        known = [name for name in problem.means if name not in study.variables]
        for name, value in self.characteristic.items():
            key = f"characteristic.{name}"
            if name not in known:
                raise StudyError("the study has no such input", _choose(known), key)
            if _is_grid(problem, name):
                raise StudyError("a grid's own values are characteristic", "Remove this.", key)
            if not name.endswith((".offset", ".cohesion_datum")) and value < 0:
                raise StudyError(f"{value:g} is negative", "Give zero or more.", key)
            if value > (most := _MAXIMA.get(name.rpartition(".")[2], math.inf)):
                raise StudyError(f"{value:g} is out of range", f"Give at most {most:g}.", key)
        for name in set(self.undrained).difference(study.materials):
            raise StudyError(
                f"there is no material {name!r}", _choose(study.materials), "undrained"
            )
        count = len(study.surcharges)
        for index in set(self.permanent_surcharges).difference(range(count)):
            problem_ = f"there is no surcharge {index}: the study has {count}"
            raise StudyError(problem_, "Count them from 0.", "permanent_surcharges")
        if (variable := count - len(set(self.permanent_surcharges))) > _MOST_VARIABLE_LOADS:
            raise StudyError(
                f"{variable} variable surcharges have too many combinations to check",
                f"List the permanent ones, leaving at most {_MOST_VARIABLE_LOADS}.",
                "permanent_surcharges",
            )
        self.inputs(problem)

    def drainage(self, problem: Problem) -> dict[str, str]:
        """Each material's condition: undrained if it is listed so, or has no friction."""

        def frictionless(material: str) -> bool:
            soil = problem.study.materials[material]
            return soil.friction_angle == 0 or soil.tan_phi == 0

        return {
            name: "undrained" if name in self.undrained or frictionless(name) else "drained"
            for name in problem.study.materials
        }

    def inputs(self, problem: Problem) -> list[Factored]:
        """Every input of the slope, with its characteristic value and its factor."""
        drainage, found = self.drainage(problem), []
        for name in problem.means:
            if name not in problem.study.variables:
                load = int(name.split(".")[1]) if _key(name) == "pressure" else None
                variable = None if load in self.permanent_surcharges else load
                factored = Factored(
                    name=name,
                    characteristic=self._characteristic(problem, name),
                    multiplier=self._multiplier(name, drainage, variable is not None),
                    variable_load=variable,
                )
                found.append(factored)
        return found

    def cautions(self, problem: Problem) -> Iterator[str]:
        """Warnings about values that the engineer, and not a rule, should choose."""
        random = [item.name for item in problem.inputs if item.name not in self.characteristic]
        if loose := [name for name in random if _key(name) in _ACTIONS and "." in name]:
            yield (
                f"The mean of {', '.join(loose)} is used as its characteristic value. Give a "
                "cautious one under characteristic."
            )
        if grids := [n for n in problem.means if _key(n) in _STRENGTHS and _is_grid(problem, n)]:
            yield f"The grid of {', '.join(grids)} is taken to hold characteristic values."
        if problem.study.seismic is not None:
            yield (
                "kh is applied unfactored, with the partial factors of a persistent situation. "
                "Eurocode 8 has its own for an earthquake: give them under factors."
            )

    def _characteristic(self, problem: Problem, name: str) -> float | None:
        if name in self.characteristic:
            return self.characteristic[name]
        if _is_grid(problem, name):
            return None
        std = next((item.std for item in problem.inputs if item.name == name), 0.0)
        if _key(name) not in _STRENGTHS:
            return problem.means[name]
        if (value := problem.means[name] - self.deviations * std) < 0:
            raise StudyError(
                f"the mean less {self.deviations:g} standard deviations is negative ({value:.4g})",
                "Give the characteristic value.",
                f"characteristic.{name}",
            )
        return value

    def _multiplier(self, name: str, drainage: Mapping[str, str], variable: bool) -> float:
        match _key(name):
            case "cohesion" | "cohesion_gradient":
                undrained = drainage[name.rpartition(".")[0]] == "undrained"
                return 1 / self.factors["undrained_strength" if undrained else "cohesion"]
            case "friction_angle" | "tan_phi":
                return 1 / self.factors["tan_phi"]
            case "force":
                return 1 / self.factors["support"]
            case "pressure" | "unit_weight":
                return self.factors["variable_action" if variable else "permanent_action"]
        return 1.0


def design_fs(problem: Problem, inputs: list[Factored]) -> tuple[float, list[int]]:
    """The least FS at design values, and the variable surcharges that are left off to give it.

    Each variable surcharge is tried on and off. FS is NaN if any of those solves fails.
    """
    loads = sorted({item.variable_load for item in inputs if item.variable_load is not None})
    present = np.array(list(product((1.0, 0.0), repeat=len(loads))))
    values: dict[str, Array] = {}
    for item in inputs:
        if item.characteristic is None:
            values[item.name] = item.design(problem.batch().values[item.name])
        else:
            values[item.name] = np.full(len(present), item.design(item.characteristic))
        if item.variable_load is not None:
            values[item.name] = values[item.name] * present[:, loads.index(item.variable_load)]
    fs = problem.evaluate_at(values).fs
    assert fs is not None
    if np.isnan(fs).any():
        return math.nan, []
    worst = int(np.argmax(fs <= fs.min() * (1 + 1e-9)))
    return float(fs.min()), [load for load, on in zip(loads, present[worst], strict=True) if not on]


def _key(name: str) -> str:
    """An input's kind: the last word of its name, not counting the end of a surcharge."""
    return name.removesuffix(".0").removesuffix(".1").rpartition(".")[2]


def _is_grid(problem: Problem, name: str) -> bool:
    material, _, key = name.rpartition(".")
    return isinstance(getattr(problem.study.materials.get(material), key, None), Grid)


def _choose(names: Any) -> str:
    return f"Choose from {', '.join(names)}."
