"""The study's inputs as tables, with their units."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from slipfield import InputSummary, Results
from slipfield_report._tables import Table, table
from slipfield_report._words import (
    BLANK,
    given,
    heading,
    listed,
    metres,
    number,
    quantity,
    short_key,
    unit_of,
    with_unit,
)

_MOST_INPUTS = 150
_IN_COLUMNS = {"distribution", "type", "mean", "std", "cov", "correlation", "correlation_length"}
_HEADINGS = ["Unit", "Mean", "Std", "cov", "Distribution", "θ (m)"]
_LOADS = {"surcharges": "Surcharge", "supports": "Support"}


def _stated(study: Any, path: list[str]) -> Mapping[str, Any]:
    """The study's own table for an input, or an empty one."""
    try:
        for part in path:
            study = study[part if isinstance(study, Mapping) else int(part)]
    except (LookupError, TypeError, ValueError):
        return {}
    return study if isinstance(study, Mapping) else {}


def _cells(item: InputSummary, path: list[str], results: Results) -> list[str]:
    stated = _stated(results.study, path)
    extras = [
        f"{k} {given(v)}" for k, v in stated.items() if k not in _IN_COLUMNS and v is not None
    ]
    kind = (item.distribution or "fixed").replace("_", " ")
    if item.distribution == "grid":
        extras = [str(stated.get("grid", "")).replace("\\", "/").rpartition("/")[2]]
    own, swept = f"{'.'.join(path)}.", results.analyses[0].sweep if results.analyses else ()
    if any(f"{key}.".startswith(own) or own.startswith(f"{key}.") for key in swept):
        extras.append("swept")
    model = f" ({item.correlation.replace('_', ' ')})" if item.correlation else ""
    return [
        item.unit,
        number(item.mean, 6) if item.mean is not None else BLANK,
        BLANK if item.std is None else number(item.std),
        number(item.std / abs(item.mean), 3) if item.std and item.mean else BLANK,
        ", ".join([kind, *extras]),
        given(item.correlation_length) + model,
    ]


def _quantities(results: Results) -> Iterator[Table]:
    soils, loads, variables = [], [], []
    last = None
    for item in results.inputs:
        material, _, key = item.name.rpartition(".")
        if item.name in (results.study.get("variables") or ()):
            variables.append([item.name, *_cells(item, ["variables", item.name], results)])
        elif material in (results.study.get("materials") or ()):
            cells = _cells(item, ["materials", material, key], results)
            soils.append([material if material != last else "", heading(key), *cells])
            last = material
        else:
            loads.append([item.name, *_cells(item, item.name.split("."), results)])
    for title, first, rows in (
        ("Soil properties", ["Material", "Property"], soils),
        ("Loads and water level", ["Input"], loads),
        ("Variables", ["Variable"], variables),
    ):
        notes = [
            "Std is the standard deviation at a point, and cov its ratio to the mean."
            * any(row[-4] != BLANK for row in rows),
            "θ is the scale of fluctuation, which only analyses with a field use."
            * any(row[-1] != BLANK for row in rows),
            "A truncated normal's figures are those of its parent."
            * any(row[-2].startswith("truncated normal") for row in rows),
        ]
        if rows:
            note = " ".join(filter(None, notes))
            yield table(title, [*first, *_HEADINGS], rows, note, _MOST_INPUTS)


def _points(points: Any) -> str:
    pairs = [f"({metres(x, 4)},\xa0{metres(y, 4)})" for x, y in points]
    return listed(pairs, " ", 40)


def _geometry(study: Mapping[str, Any]) -> Iterator[Table]:
    rows = [
        [
            f"{heading(name)} {heading(key).lower()}",
            quantity(given(value), unit_of(f"{name}.{key}")),
        ]
        for name in ("slope", "extrusion")
        for key, value in (study.get(name) or {}).items()
        if value is not None
    ]
    if water := study.get("water"):
        rows.append(["Water table, (x, y) in m", _points(water["table"])])
        rows.append(["Unit weight of water", quantity(given(water.get("unit_weight")), "kN/m³")])
    for name, noun in _LOADS.items():
        for index, load in enumerate(study.get(name) or ()):
            span = load.get("x")
            text = (
                f"x = {metres(span[0], 4)} to {metres(span[1], 4)} m" if span else "The whole face"
            )
            if "angle" in load:
                text += f", at {given(load['angle'])}° below the horizontal"
            rows.append([f"{noun} ({name}.{index})", text])
    if rows:
        yield table("Geometry", (), rows)
    regions = [
        [
            region["material"],
            _points(region["polygon"]),
            " to ".join(map(given, region.get("z") or ())),
        ]
        for region in study.get("regions") or ()
    ]
    if regions:
        yield table("Regions", ["Material", "Corners, (x, y) in m", "z (m)"], regions)


def input_tables(results: Results) -> Iterator[Table]:
    """The properties, loads, variables, correlations, geometry and sweep."""
    study = results.study
    yield from _quantities(results)
    spaces = {"normal": "the underlying normals", "physical": "the values themselves"}
    pairs = [
        [" and ".join(pair["between"]), given(pair["rho"]), spaces[pair.get("space", "normal")]]
        for pair in study.get("correlations") or ()
    ]
    if pairs:
        yield table("Cross-correlations", ["Inputs", "ρ", "Between"], pairs)
    yield from _geometry(study)
    lines = [
        [with_unit(short_key(line), unit_of(line) * ("," not in line)), given(values)]
        for line, values in (study.get("sweep") or {}).items()
    ]
    if lines:
        yield table("Sweep", (), lines, "These values take the place of those above.")
