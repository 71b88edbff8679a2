"""A model's calculations as analyses."""

from __future__ import annotations

import math

from slipfield import Array
from slipfield_files._numbers import read_number
from slipfield_import._draft import Draft, Table, text
from slipfield_import._outline import Outline
from slipfield_import._parts import REFUSED, Part
from slipfield_import._reach import Surface
from slipfield_import.dstability._documents import find
from slipfield_import.dstability._loads import leaning
from slipfield_import.dstability._surfaces import Search, fixed, surface_of
from slipfield_import.dstability._values import Values, lognormal

_ON_ONE_SURFACE = {"Bishop": "bishop", "Spencer": "spencer", "UpliftVan": "uplift_van"}
_SEARCHES = {
    "BishopBruteForce": "bishop",
    "SpencerGenetic": "spencer",
    "UpliftVanParticleSwarm": "uplift_van",
}
_VALUES = {"Deterministic": "plain", "Design": "design", "Mean": "mean", "Probabilistic": "mean"}


class Calculations:
    """Adds the calculations on one stage to a draft."""

    def __init__(
        self,
        file: Part,
        outline: Outline,
        values: Values,
        line_loads: list[Table],
        barriers: list[list[Array]],
        draft: Draft,
    ) -> None:
        self._file = file
        self._outline = outline
        self._values = values
        self._draft = draft
        self._forces = line_loads
        self._barriers = barriers
        self._towards = ""

    @property
    def line_loads(self) -> list[Table]:
        """The study's line loads, which lean the way that its first slip moves."""
        return leaning(self._forces, self._towards)

    def add(self, given: Part, name: str = "Calculation") -> None:
        """Add the analysis on its stored or given surface, and then its search."""
        name = text(given.word("Label"), name)
        settings = find(self._file, "calculationsettings", given.word("CalculationSettingsId"))
        result = self._result(given.word("ResultId"))
        method = settings.word("AnalysisType", "BishopBruteForce")
        kind = settings.word("CalculationType", "Deterministic")
        solver = (_ON_ONE_SURFACE | _SEARCHES).get(method)
        if solver is None or kind not in _VALUES:
            self._draft.leave_out(f"the calculation {name!r}, which is {text(kind)} {text(method)}")
            settings.excuse(REFUSED)
            return
        least = settings.number("MinimumEffectiveStress")
        if least:
            self._draft.note(
                f"{name!r} sets a minimum effective stress of {least:g} kPa, which is not applied. "
                "Compare the stored result with Slipfield's."
            )

        searches = method in _SEARCHES
        surface, stored = _stored(result, solver, kind == "Probabilistic", searches)
        if not searches:
            drawn = surface_of(settings.child(method), solver)
            surface = drawn if surface is None else surface
        area = settings.child(method) if searches else Part("")
        search = Search(solver, area, surface, self._outline, self._draft)

        common, is_random = self._treatment(kind, settings)
        changes = common.pop("set", {})
        self._towards = self._towards or search.towards
        forces = leaning(self._forces, search.towards)
        if forces != self.line_loads:
            changes["line_loads"] = forces
        common["set"] = changes or None
        if surface is not None:
            table: Table = {"solver": fixed(solver, surface, search.towards)}
            table["method"] = "form" if is_random else None
            label = f"{name}, stored surface" if searches else name
            self._draft.add_analysis(label, table | common, stored)
        if searches or surface is None:
            table = {"solver": search.solver() | {"barriers": self._barriers}}
            table["method"] = "importance_sampling" if is_random else None
            self._draft.add_analysis(name, table | common, stored)

    def _result(self, identity: str) -> Part:
        """The stored result, if any: a file from another tool may name one that it lacks."""
        results = self._file.named("results") if identity else []
        return next((each for each in results if each.peek("Id") == identity), Part(""))

    def _treatment(self, kind: str, settings: Part) -> tuple[Table, bool]:
        """The keys that give a calculation its values, and whether any of them is random."""
        mean = settings.number("ModelFactorMean", 1)
        std = settings.number("ModelFactorStandardDeviation")
        if kind != "Probabilistic":
            return {"set": self._values.changes(_VALUES[kind])}, False
        common: Table = {}
        if std:
            common["limit_state"] = {"type": "expression", "g": "fs / model_factor - 1"}
            common["set"] = {"variables.model_factor": lognormal(mean, std)}
        elif mean != 1:
            common["limit_state"] = {"type": "factor_of_safety", "limit": mean}
        return common, bool(std) or self._values.any_random


def _stored(
    result: Part, solver: str, probabilistic: bool, searched: bool
) -> tuple[Surface | None, Table | None]:
    """The stored surface and its result, unless they are of another kind of calculation."""
    key, name = ("ReliabilityIndex", "beta") if probabilistic else ("FactorOfSafety", "fs")
    shape = {"bishop": "Circle", "uplift_van": "TangentLine", "spencer": "SlipPlane"}[solver]
    value = read_number(result.word(key))  # a calculation that failed may store Infinity
    if not result.named(shape) or value is None or math.isnan(value):
        return None, None
    return surface_of(result, solver), {name: round(value, 5), "searched": searched or None}
