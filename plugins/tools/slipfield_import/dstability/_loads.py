"""A stage's loads."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from slipfield_import._draft import Draft, Table, named
from slipfield_import._outline import Outline
from slipfield_import._parts import Part
from slipfield_import.dstability._documents import point
from slipfield_import.dstability._harmless import SWITCHED_OFF

Degrees = dict[str, float]


def degrees(load: Part) -> Degrees:
    """The degree of consolidation of each layer that has not drained under a load."""
    found = {
        each.word("LayerId"): each.number("Degree", 100) / 100
        for each in load.children("Consolidations")
    }
    return {layer: degree for layer, degree in found.items() if degree < 1}


def uniform_loads(loads: Part, outline: Outline, draft: Draft) -> Iterator[tuple[Table, Degrees]]:
    """Each uniform load that bears on the section, as a surcharge with its consolidation."""
    for load in loads.children("UniformLoads"):
        start, end, pressure = (load.number(key, None) for key in ("Start", "End", "Magnitude"))
        spread, undrained = load.number("Spread"), degrees(load)
        surcharge = _surcharge(start, end, pressure, outline)
        if surcharge:
            _note_spread(spread, named(load, "The load"), draft)
            yield surcharge, undrained


def _surcharge(start: float, end: float, pressure: float, outline: Outline) -> Table | None:
    left, right = np.sort([start, end]).clip(*outline.stations(2))
    if left == right or not pressure:
        return None
    return {"x": [left, right], "pressure": abs(pressure), "angle": -90 if pressure < 0 else None}


def _note_spread(angle: float, name: str, draft: Draft) -> None:
    if angle:
        draft.note(
            f"{name} acts in full where it stands. D-Stability spreads it over the "
            f"slices at {angle:g}°, which matters most to a slip that ends close to it."
        )


def wind(loads: Part, outline: Outline, draft: Draft) -> Iterator[Table]:
    """The moment of the wind on each tree, as two opposite surcharges."""
    for tree in loads.children("Trees"):
        x, y = point(tree.child("Location"))
        force, spread = tree.number("Force"), tree.number("Spread")
        half = tree.number("RootZoneWidth") / 2
        if not force:
            continue
        if half <= 0:
            draft.leave_out(f"the wind on {named(tree, 'the tree')}, whose root zone has no width")
            continue
        pressure = force * float(y - outline.level(x)) / half**2
        for way in (-1, 1):
            surcharge = _surcharge(x, x + way * half, way * pressure, outline)
            if surcharge:
                yield surcharge
        draft.note(f"The wind on {named(tree, 'the tree')} is a couple on its root zone.")
        _note_spread(spread, named(tree, "The tree"), draft)


def line_loads(loads: Part, outline: Outline, draft: Draft) -> Iterator[Table]:
    """The line loads. One that is inclined leans to the right, until :func:`leaning` turns it."""
    for load in loads.children("LineLoads"):
        name = named(load, "The line load")
        x, y = point(load.child("Location"))
        force, spread = load.number("Magnitude"), load.number("Spread")
        undrained = degrees(load)
        off_vertical = abs(math.remainder(load.number("Angle"), 360))
        if not force:
            continue
        if undrained:
            draft.leave_out(f"the excess pore pressure under {named(load, 'the line load')}")
        if off_vertical % 180:
            draft.note(
                f"{name} is {off_vertical:g}° off the vertical. The file does not say which way "
                "its angle turns, so it is taken to push the way that the slip moves, which is "
                "the worse. If it holds the slope, change its angle in the study."
            )
        _note_spread(spread, name, draft)
        yield {
            "point": [x, min(y, float(outline.level(x)))],
            "force": force,
            "angle": 90 - off_vertical if off_vertical else None,
        }


def leaning(forces: list[Table], towards: str) -> list[Table]:
    """The line loads, with each inclined one pushing the way that a slip moves."""
    if towards != "left":
        return forces
    return [
        force if force["angle"] is None else force | {"angle": 180 - force["angle"]}
        for force in forces
    ]


def seismic(loads: Part, draft: Draft) -> Table | None:
    """The horizontal coefficient of an earthquake that is switched on."""
    quake = loads.child("Earthquake")
    if not quake.switch("IsEnabled"):
        quake.excuse(SWITCHED_OFF)
        return None
    for key in ("VerticalFactor", "FreeWaterFactor"):
        if quake.number(key):
            draft.leave_out(f"the earthquake's {key}")
    if degrees(quake):
        draft.leave_out("the excess pore pressure of the earthquake")
    kh = abs(quake.number("HorizontalFactor"))
    return {"kh": kh} if kh else None
