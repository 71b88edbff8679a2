"""The values that a check to a code really used."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from slipfield import Json
from slipfield_report._subject import Subject
from slipfield_report.page._quantities import MOST_INPUTS
from slipfield_report.text._tables import Table, table
from slipfield_report.text._words import BLANK, given, number

_SYMBOLS = {"undrained_strength": "su", "cohesion": "c′", "tan_phi": "tan φ′", "envelope": "τ"}


def design_value_tables(subject: Subject) -> Iterator[Table]:
    """Each input's characteristic and design value, and the factors on what is no input."""
    details = subject.result.details
    characteristic, design = details.get("characteristic_values"), details.get("design_values")
    if not isinstance(characteristic, Mapping) or not isinstance(design, Mapping):
        return
    soils = subject.model.materials if subject.model else ()
    rows_by_soil: dict[str | None, list[list[str]]] = {}
    notes = []
    for name, value in characteristic.items():
        if value == 0 and not design.get(name):
            continue
        soil = max((soil for soil in soils if name.startswith(f"{soil}.")), key=len, default=None)
        if soil and name.startswith(f"{soil}.strength."):
            used = BLANK
            notes.append(
                "A strength model is given characteristic values, and the strength that it "
                "gives is then factored."
            )
        elif value is None:
            used = "grid"
            notes.append("A grid of strength is factored cell by cell.")
        else:
            used = _design_value(name, design[name], details)
        stated = "grid" if value is None else number(value)
        rows_by_soil.setdefault(soil, []).append([name, subject.units.get(name, ""), stated, used])
    for soil, factors in details.get("strength_factors", {}).items():
        rows_by_soil.setdefault(soil, []).extend(_strength_rows(soil, factors))
    rows = [row for own_rows in rows_by_soil.values() for row in own_rows]
    if details.get("bar_factor", 1) != 1:
        rows.append(["Force in the reinforcement", "kN/m", "T", f"T / {details['bar_factor']:g}"])
    # In format 1 a check has one combination, which is its approach.
    combination = details.get("combination", details.get("approach"))
    title = f"Design values, {combination}" if combination else "Design values"
    headings = ["Input", "Unit", "Characteristic", "Design"]
    found = table(title, headings, rows, " ".join(dict.fromkeys(notes)), MOST_INPUTS)
    last = len(found.headings) - 1
    yield found._replace(figures=frozenset([last - 1, last]))


def _design_value(name: str, value: float, details: Mapping[str, Json]) -> str:
    helps = any(name.startswith(f"{action}.") for action in details.get("favourable", ()))
    return f"{number(value)}, since it helps" if helps else number(value)


def _strength_rows(soil: str, factors: Mapping[str, float]) -> Iterator[list[str]]:
    """What became of the strength that a soil's strength model gives."""
    for key, divisor in factors.items():
        symbol, unit = _SYMBOLS[key], "" if key == "tan_phi" else "kPa"
        yield [f"{soil} {symbol}, from its model", unit, symbol, f"{symbol} / {given(divisor)}"]
