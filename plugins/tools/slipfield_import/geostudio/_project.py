"""One analysis of a GeoStudio project, with its units and its points."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from slipfield import Array, StudyError
from slipfield_files._units import unit_factor
from slipfield_import._draft import text
from slipfield_import._parts import Part

_FOOT = unit_factor("ft", "length", "")
_POUND = unit_factor("lbf", "force", "")


class Units(NamedTuple):
    """One of the file's units, in m and kN."""

    length: float
    force: float

    @property
    def per_length(self) -> float:
        return self.force / self.length

    @property
    def stress(self) -> float:
        return self.force / self.length**2

    @property
    def weight(self) -> float:
        return self.force / self.length**3


class Analysis:
    """One analysis, with the parts of the model that belong to it."""

    def __init__(self, file: Part, identity: str) -> None:
        def own(path: str) -> Part:
            return file.by_id(path, "AnalysisID").get(identity, Part(""))

        self.file = file
        self.settings = file.by_id("Analyses/Analysis")[identity]
        self.kind = self.settings.word("Kind")
        self.method = self.settings.word("Method")
        self.context = own("Contexts/Context")
        self.stability = own("StabilityItems/StabilityItem").child("Entry")
        self.water = own("WaterItems/WaterItem").child("Entry")
        self.materials = file.by_id("Materials/Material")
        self.geometry_number = int(self.settings.number("GeometryId", 1))
        shapes = file.child("Geometries").named("Geometry") or file.named("GeometryItems")
        if shapes and not 1 <= self.geometry_number <= len(shapes):
            raise KeyError(f"the Geometry {self.geometry_number:.12g}")
        self.geometry = shapes[self.geometry_number - 1].open() if shapes else Part("")
        # Opened so that what makes a section axisymmetric, or a line curved, is refused.
        self.geometry.child("Settings")
        self.geometry.children("Lines/Line")
        self.units, self.water_weight = _units(file, self.water)
        self._corners = self.geometry.by_id("Points/Point")
        self._points: dict[str, Part] = {}
        for place, each in enumerate(self.stability.child("DataPoints").named("DataPoint"), 1):
            key = each.peek("Number")  # a repeated number stands for its place in the list
            self._points.setdefault(str(place) if key in self._points else key, each)

    def place(self, point: Part) -> Array:
        """[x, y], in m."""
        return np.array([point.number("X"), point.number("Y")]) * self.units.length

    def corners(self, ids: Iterable[str]) -> Array:
        """Points of the geometry (k, 2)."""
        return np.array([self.place(self._corners[each.strip()]) for each in ids])

    def point(self, identity: str) -> Array:
        """One of the analysis's own points."""
        if identity not in self._points:
            raise KeyError(f"the DataPoint {identity!r}")
        point = self._points[identity].open()
        point.word("Number")
        return self.place(point)

    def line(self, holder: Part) -> Array:
        """The analysis's own points (k, 2) that something lists."""
        listed = holder.children("DataPoints/DataPoint")
        return np.array([self.point(each.word()) for each in listed]).reshape(-1, 2)

    def assigned(self, kind: str) -> dict[str, str]:
        """The id of the material, or of the boundary condition, on each part of the geometry."""
        uses = self.context.children(f"GeometryUses{kind}s/GeometryUses{kind}")
        return {use.word("ID"): use.word("Entry") for use in uses if use.word("Entry")}


def _units(file: Part, water: Part) -> tuple[Units, float]:
    """The file's units, and the unit weight of its water in kN/m³."""
    system = file.word("Coordinates/EngCoords/UnitSystem").lower()
    weight = water.number("UnitWaterWeight", 62.4 if system == "imperial" else 9.807)
    is_imperial = system == "imperial" or (not system and weight > 30)
    units = Units(_FOOT, _POUND) if is_imperial else Units(1.0, 1.0)
    if system not in ("", "metric", "imperial") or not 9 < weight * units.weight < 12:
        problem = f"its units are not known: they are {text(system)!r}, and water weighs {weight:g}"
        raise StudyError(problem, "Save it in metres and kN, or in feet and pounds.")
    return units, weight * units.weight
