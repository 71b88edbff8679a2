"""From characteristic values to design values, and the design FS."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from slipfield import Array, JointLine, Mask, Problem, StudyError, capability
from slipfield_design._names import choose_from
from slipfield_design.eurocode7._actions import (
    MOST_APART,
    WEIGHT,
    combinations_of_actions,
    force_inputs,
    load_names,
    member_names,
)
from slipfield_design.eurocode7._characteristic import Characteristic, is_strength, soil_key
from slipfield_ground import Probe

_PARTLY_UNDRAINED = "partly undrained"


@attrs.frozen(kw_only=True)
class WorstCase:
    """The worst combination of actions."""

    fs: float
    """NaN if any combination could not be solved."""
    characteristic: Mapping[str, float | None]
    design: Mapping[str, float | None]
    """As they were in this combination: a load that is left off is 0."""
    strength_factors: Mapping[str, Mapping[str, float]]
    """By material, what divides the strength that its strength model gives."""
    bar_factor: float
    """What divides the force in each bar."""
    favourable: tuple[str, ...]
    """The actions that are left off, if they are variable, and otherwise left unfactored."""
    weight: float
    """The factor on soil and water, by which all else was divided."""
    values: Mapping[str, Array]
    multipliers: Mapping[str, Array]
    """With ``values``, what the solver was given."""


@attrs.frozen(kw_only=True)
class Rules:
    """How a study's inputs become design values."""

    factors: Mapping[str, float]
    characteristic: Characteristic
    undrained: tuple[str, ...]
    permanent: frozenset[str]
    """The loads that are not variable, by name."""

    @property
    def required(self) -> float:
        """The design FS that satisfies the code."""
        return self.factors["resistance"] * self.factors["model"]

    def check(self, problem: Problem) -> None:
        """Refuse names that the study lacks, and characteristic values that make no sense."""
        study, loads = problem.study, load_names(problem)
        self.characteristic.check(problem)
        for name in set(self.undrained).difference(study.materials):
            fix = choose_from(study.materials)
            raise StudyError(f"there is no material {name!r}", fix, "undrained")
        for name in self.permanent.difference(loads):
            raise StudyError(f"there is no load {name!r}", choose_from(loads), "permanent_loads")
        variable = len(set(loads) - self.permanent)
        if variable > MOST_APART:
            raise StudyError(
                f"{variable} variable loads have too many combinations to check",
                f"List the permanent ones, leaving at most {MOST_APART}.",
                "permanent_loads" if variable > len(study.surcharges) else "permanent_surcharges",
            )

    def cautions(self, problem: Problem) -> Iterator[str]:
        """Warnings about what the engineer, and not a rule, should choose."""
        yield from self.characteristic.cautions(problem)
        shaking = [load.input.removeprefix("seismic.") for load in problem.model.body_loads]
        if shaking:
            verb = "is" if len(shaking) == 1 else "are"
            yield (
                f"{' and '.join(shaking)} {verb} applied unfactored, "
                "with the partial factors of a persistent situation. "
                "Eurocode 8 has its own for an earthquake: give them under factors."
            )
        for name in ("permanent_action", "support"):
            if self.factors[name] < 1:
                yield (
                    f"The factor {name} = {self.factors[name]:g} is taken as 1. A permanent "
                    "action is checked both with its factor and with none, and the worse counts."
                )
        curved = [soil for soil in problem.study.materials if _is_curved(problem, soil)]
        if curved and self.factors["permanent_action"] > 1:
            yield (
                f"The curved envelope of {', '.join(curved)} is given no gain in strength from "
                "the factored weight, so the design FS errs on the safe side."
            )
        for soil, condition in self.drainage(problem).items():
            if condition == _PARTLY_UNDRAINED and problem.study.materials[soil].strength is None:
                yield (
                    f"The grid of friction of {soil} is zero in places. There its cohesion takes "
                    "the factor on undrained strength, which the table of design values omits."
                )

    def drainage(self, problem: Problem) -> dict[str, str]:
        """Each material's condition: undrained if it is listed so, and where it has no friction."""
        return self._drainage(problem, self.characteristic.values(problem))

    def _drainage(self, problem: Problem, values: Mapping[str, float | None]) -> dict[str, str]:
        conditions = {}
        for soil, material in problem.study.materials.items():
            if material.strength is None:
                frictionless = _lacks_friction(problem, soil, values)
            else:
                frictionless = _frictionless(problem, soil)
            if soil in self.undrained or frictionless.all():
                conditions[soil] = "undrained"
            elif frictionless.any():
                conditions[soil] = _PARTLY_UNDRAINED
            else:
                conditions[soil] = "drained"
        return conditions

    def worst(self, problem: Problem) -> WorstCase:
        """Solve every combination of the actions at their favourable and unfavourable values.

        Multiplying the weight of soil and water by γG gives the same FS as dividing every other
        force, and every strength in kPa, by it. That is what is solved, because it holds whatever
        the source of the pore pressure.
        """
        characteristic = self.characteristic.values(problem)
        actions = combinations_of_actions(problem, self.factors, self.permanent)
        drainage = self._drainage(problem, characteristic)
        values, design = self._factored_inputs(problem, characteristic, actions, drainage)
        design |= self._of_joints(problem, characteristic)
        multipliers = self._multipliers(problem, actions, drainage)
        fs = problem.evaluate_at(values, factors=multipliers).fs
        assert fs is not None

        # Of combinations that tie, the first has the most actions at their unfavourable values.
        row = int(np.argmax(fs <= fs.min() * (1 + 1e-9)))
        weight = float(actions[WEIGHT][row, 0])
        for name, value in characteristic.items():
            if value is not None and soil_key(problem, name).endswith("unit_weight"):
                design[name] = value * weight
        for load, names in force_inputs(problem).items():
            for name in names:
                design[name] = float(characteristic[name] or 0) * float(actions[load][row, 0])
        members = member_names(problem)
        bar_factor = 1 / float(actions[members[0]][row, 0]) if members else 1.0
        # The first combination has every action at its unfavourable value.
        favourable = [name for name, factors in actions.items() if factors[row] != factors[0]]
        return WorstCase(
            fs=math.nan if np.isnan(fs).any() else float(fs.min()),
            characteristic=characteristic,
            design=design,
            strength_factors=self._strength_factors(problem, drainage),
            bar_factor=bar_factor,
            favourable=tuple(favourable),
            weight=weight,
            values=_row(values, row),
            multipliers=_row(multipliers, row),
        )

    def _factored_inputs(
        self,
        problem: Problem,
        characteristic: Mapping[str, float | None],
        actions: Mapping[str, Array],
        drainage: Mapping[str, str],
    ) -> tuple[dict[str, Array], dict[str, float | None]]:
        """Each input as the solver is given it (n or 1, k), and each strength's design value."""
        weight = actions[WEIGHT]
        load_of = {name: load for load, names in force_inputs(problem).items() for name in names}
        values: dict[str, Array] = {}
        design = dict(characteristic)
        for name, value in characteristic.items():
            is_grid = value is None
            given = problem.batch().values[name] if is_grid else np.full((1, 1), value)
            if name in load_of:
                values[name] = given * actions[load_of[name]] / weight
                continue
            factored, in_kpa = self._strength(problem, name, given, drainage)
            if not is_grid:
                design[name] = factored.item()
            if in_kpa:
                factored = factored * self._where_undrained(problem, name, drainage) / weight
            values[name] = factored
        return values, design

    def _where_undrained(self, problem: Problem, name: str, drainage: Mapping[str, str]) -> Array:
        """What turns c′ / γc′ into cu / γcu (1, cells or 1) where a grid of friction is zero."""
        declared = problem.declared[name]
        soil = str(declared.material)
        if declared.part or drainage[soil] != _PARTLY_UNDRAINED:
            return np.ones((1, 1))
        if problem.study.materials[soil].strength is not None:  # that is factored as it is read
            return np.ones((1, 1))
        ratio = self.factors["cohesion"] / self.factors["undrained_strength"]
        return np.where(problem.batch().material(soil, "tan_phi") == 0, ratio, 1.0)

    def _multipliers(
        self, problem: Problem, actions: Mapping[str, Array], drainage: Mapping[str, str]
    ) -> dict[str, Array]:
        """The factors on what is no input: what bars and beams carry, and c and φ of a model."""
        weight = actions[WEIGHT]
        multipliers: dict[str, Array] = {}
        for name in member_names(problem):
            multipliers[name] = actions[name] / weight
        on_undrained = self.factors["undrained_strength"]
        for joint in problem.model.joints:
            multipliers[f"{joint.name}.cohesion"] = 1 / (self.factors["cohesion"] * weight)
            multipliers[f"{joint.name}.tan_phi"] = 1 / np.array(self.factors["tan_phi"])
            multipliers[f"{joint.name}.undrained_strength"] = 1 / (on_undrained * weight)
        for soil, material in problem.study.materials.items():
            if material.strength is None:
                continue
            on_cohesion = self._on_cohesion(soil, drainage)
            on_friction = np.array(self.factors["tan_phi"])
            if _is_curved(problem, soil):  # the factor on tan φ then scales the whole envelope
                on_friction = np.maximum(on_cohesion, on_friction) * weight
            multipliers[f"{soil}.cohesion"] = 1 / (on_cohesion * weight)
            multipliers[f"{soil}.tan_phi"] = 1 / on_friction
            # It is given even if the means need none, since the design's water may stand higher.
            multipliers[f"{soil}.undrained_strength"] = 1 / (on_undrained * weight)
        return multipliers

    def _strength_factors(
        self, problem: Problem, drainage: Mapping[str, str]
    ) -> dict[str, dict[str, float]]:
        """The partial factors on what each strength model gives, by material."""
        factors: dict[str, dict[str, float]] = {}
        on_friction = self.factors["tan_phi"]
        for soil, material in problem.study.materials.items():
            if material.strength is None:
                continue
            on_cohesion = self._on_cohesion(soil, drainage)
            frictionless = _frictionless(problem, soil)
            if frictionless.all():
                factors[soil] = {}
            elif _is_curved(problem, soil):
                factors[soil] = {"envelope": max(on_cohesion, on_friction)}
            else:
                factors[soil] = {"cohesion": on_cohesion, "tan_phi": on_friction}
            if frictionless.any():
                factors[soil]["undrained_strength"] = self.factors["undrained_strength"]
        return factors

    def _on_joint(self, problem: Problem, joint: JointLine) -> dict[str, float]:
        """The factors on a joint's c and tan φ. One that has no friction is undrained."""
        assert problem.solver is not None
        middles = (joint.points[1:] + joint.points[:-1]) / 2
        state = Probe(problem.model, problem.solver.cells, middles).at(problem.batch())
        _, tan_phi = state.joint_strength(joint.name)
        on_cohesion = self.factors["cohesion" if tan_phi.any() else "undrained_strength"]
        return {"cohesion": on_cohesion, "tan_phi": self.factors["tan_phi"]}

    def _of_joints(self, problem: Problem, values: Mapping[str, float | None]) -> dict[str, float]:
        """For the report, the design values of the joints that give c and φ themselves."""
        design = {}
        for joint in problem.model.joints:
            factors = self._on_joint(problem, joint)
            cohesion, angle = f"{joint.name}.cohesion", f"{joint.name}.friction_angle"
            given_cohesion, given_angle = values.get(cohesion), values.get(angle)
            if given_cohesion is not None:
                design[cohesion] = given_cohesion / factors["cohesion"]
            if given_angle is not None:
                tan_phi = math.tan(math.radians(given_angle)) / factors["tan_phi"]
                design[angle] = math.degrees(math.atan(tan_phi))
        return design

    def _on_cohesion(self, soil: str, drainage: Mapping[str, str]) -> float:
        return self.factors["undrained_strength" if drainage[soil] == "undrained" else "cohesion"]

    def _strength(
        self, problem: Problem, name: str, value: Array, drainage: Mapping[str, str]
    ) -> tuple[Array, bool]:
        """An input's design value, and whether it is a strength in kPa. A strength model's options
        are left alone, since the strength that they give is factored."""
        declared, key = problem.declared[name], soil_key(problem, name)
        if key == "strength" or not is_strength(problem, name):
            return value, False
        if key in ("friction_angle", "tan_phi"):
            factor = self.factors["tan_phi"]
        elif declared.part:  # a second envelope, which is for undrained loading
            factor = self.factors["undrained_strength"]
        else:
            factor = self._on_cohesion(str(declared.material), drainage)
        unit = declared.limits.get("unit", "")
        if unit == "°":
            return np.degrees(np.arctan(np.tan(np.radians(value)) / factor)), False
        return value / factor, unit.startswith("kPa")


def _row(arrays: Mapping[str, Array], row: int) -> dict[str, Array]:
    """One combination's values (1, k), out of those (n or 1, k) of them all."""
    tables = {name: np.atleast_2d(array) for name, array in arrays.items()}
    return {name: table[[row % len(table)]] for name, table in tables.items()}


def _is_curved(problem: Problem, soil: str) -> bool:
    return bool(capability(problem.model.parts.get(f"{soil}.strength"), "envelope"))


def _lacks_friction(problem: Problem, soil: str, values: Mapping[str, float | None]) -> Mask:
    """Where (cells or 1,) a soil that gives c and φ has a zero φ, stated or characteristic."""
    key = "tan_phi" if problem.study.materials[soil].friction_angle is None else "friction_angle"
    name = f"{soil}.{key}"
    if values[name] is None:
        return np.asarray(problem.batch().values[name][0] == 0)
    return np.array([values[name] == 0 or problem.means[name] == 0])


def _frictionless(problem: Problem, soil: str) -> Mask:
    """In which of its cells a strength model gives no friction at the mean values."""
    model = problem.model
    assert problem.solver is not None
    state = Probe(model, problem.solver.cells).at(problem.batch())
    own = state.materials == model.materials.index(soil)
    _, tan_phi = state.strength()
    return tan_phi[0, own] == 0 if own.any() else np.array([False])
