"""The report's part on the inputs: their quantities, and then the geometry and the options."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Iterator, Mapping
from pathlib import PureWindowsPath

from slipfield import Json
from slipfield_report.page._quantities import MOST_INPUTS, as_row_name, quantity_tables
from slipfield_report.text._tables import Table, table
from slipfield_report.text._terms import Terms, title_of
from slipfield_report.text._words import (
    given,
    heading,
    listed,
    metres,
    quantity,
    short_key,
    unit_of,
    with_unit,
)
from slipfield_results import Results

_MOST_IN_BRIEF = 5
_SHOWN_ELSEWHERE = {
    *("title", "seed", "slope", "regions", "section", "materials", "extrusion"),
    *("correlations", "variables", "sweep", "analysis", "project", "stages", "cases", "strata"),
}
_SHOWN_KEYS = {"water": ("table", "unit_weight"), "surcharges": ("x",), "supports": ("x", "angle")}


def _points(points: Iterable[Iterable[float | str]], brief: bool = False) -> str:
    """Points in a row, or only the ends of many if ``brief``. A level may name a variable."""
    texts = []
    for point in points:
        values = [each if isinstance(each, str) else metres(each, 4) for each in point]
        texts.append("(" + ",\xa0".join(values) + ")")
    if brief and len(texts) > _MOST_IN_BRIEF:
        return f"{len(texts):,} points from {texts[0]} to {texts[-1]}"
    return listed(texts, " ", 40)


def _geometry(study: Mapping[str, Json], terms: Terms) -> Iterator[Table]:
    rows = []
    for name in ("slope", "extrusion"):
        for key, value in (study.get(name) or {}).items():
            if value is not None:
                text = quantity(given(value), unit_of(f"{name}.{key}"))
                rows.append([f"{heading(name)} {heading(key).lower()}", text])
    rows += _strata(study.get("strata") or {})
    water = study.get("water")
    if water:
        if water.get("table"):
            rows.append(["Water table, (x, y) in m", _points(water["table"])])
        if _is_points(water.get("pressures")):
            rows.append(
                ["Measured pore pressures, (x, y, u) in m and kPa", _points(water["pressures"])]
            )
        rows.append(["Unit weight of water", quantity(given(water.get("unit_weight")), "kN/m³")])
    for name in ("surcharges", "supports"):
        for index, load in enumerate(study.get(name) or ()):
            if load.get("area"):  # which is listed with the load's other options
                continue
            text = "The whole face"
            if load.get("x"):
                left, right = load["x"]
                text = f"x = {metres(left, 4)} to {metres(right, 4)} m"
            if name == "supports":
                text += f", at {given(load['angle'])}° below the horizontal"
            own_name, _ = terms.split(f"{name}.{index}")
            rows.append([as_row_name(own_name), text])
    if rows:
        yield table("Geometry", (), rows)


def _strata(strata: Mapping[str, Json]) -> Iterator[list[str]]:
    """A row for the ground, for the top of each layer and for the base."""
    for key, value in strata.items():
        if key == "layers":
            for layer in value:
                top = _options("layer", layer, shown={"layer.material"})
                yield [f"Layer of {layer['material']}", top or "From the ground"]
        elif value is not None:
            yield [f"{heading(key)}, in m", _options(key, value, ())]


def region_tables(study: Mapping[str, Json]) -> Iterator[Table]:
    """The corners of each region, for the appendix."""
    rows = []
    for region in study.get("regions") or ():
        along_crest = " to ".join(map(given, region.get("z") or ()))
        rows.append([region["material"], _points(region["polygon"]), along_crest])
    if rows:
        yield table("Regions", ["Material", "Corners, (x, y) in m", "z (m)"], rows)


def _options(name: str, value: object, shown: Container[str], brief: bool = False) -> str:
    """A plugin's table on one line, without the dotted keys that other tables have ``shown``."""
    if name in shown or value is None or value == []:
        return ""
    if isinstance(value, str) and re.match(r"/|[A-Za-z]:[/\\]", value):
        return PureWindowsPath(value).name  # the client has no use for the author's folders
    if isinstance(value, list) and _is_points(value):
        return _points(value, brief)
    if isinstance(value, list):
        items = [_options(f"{name}.{i}", item, shown, brief) for i, item in enumerate(value)]
        items = [text for text in items if text]
        return f"({listed(items)})" if items else ""
    if not isinstance(value, Mapping):
        return given(value)
    options = []
    for key, item in value.items():
        text = _options(f"{name}.{key}", item, shown, brief)
        if text and key == "type":
            options.append(title_of(text))
        elif text and key != "name":
            options.append(f"{str(key).replace('_', ' ')} {text}")
    return "; ".join(options)


def _is_points(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(map(_is_point, value))


def _is_point(item: object) -> bool:
    return isinstance(item, list) and all(isinstance(v, str | int | float) for v in item)


def _parts(results: Results, terms: Terms) -> Iterator[Table]:
    """Whatever else the study says of the ground, in any plugin's table or key."""
    shown = {"water.offset", *(item.name for item in results.inputs)}
    if _is_points((results.study.get("water") or {}).get("pressures")):
        shown.add("water.pressures")
    rows = []
    for name, value in _other_tables(results):
        text = _options(name, value, shown)
        if text:
            rows.append([as_row_name(" ".join(terms.split(name)).strip()), text])
    if rows:
        yield table("Models and their options", (), rows, most=MOST_INPUTS)


def _stages(results: Results, terms: Terms) -> Iterator[Table]:
    """What each earlier stage states, in brief. It may hold a whole section of its own."""
    shown = {item.name for item in results.inputs}
    rows = []
    for index, stage in enumerate(results.study.get("stages") or ()):
        own_rows = []
        for key, value in stage.items():
            if key == "regions" and value:
                soils = list(dict.fromkeys(region["material"] for region in value))
                own_rows.append(["", "Regions", f"{len(value):,}, of {listed(soils, '; ')}"])
            elif key != "name":
                lines = _lines_of(f"stages.{index}.{key}", value, shown)
                own_rows += [["", "" if i else heading(key), text] for i, text in enumerate(lines)]
        own_rows = own_rows or [["", "Ground", "As it is now"]]
        name, _ = terms.split(f"stages.{index}")
        own_rows[0][0] = as_row_name(name)
        rows += own_rows
    if rows:
        note = "The oldest is first. Points are (x, y) in m, and results.json has them all."
        yield table("Earlier stages", ["Stage", "Table", "Content"], rows, note)


def _lines_of(name: str, value: Json, shown: Container[str]) -> list[str]:
    """A table in brief, or each of a list of tables."""
    tables = {name: value}
    if isinstance(value, list) and not _is_points(value):
        tables = {f"{name}.{index}": each for index, each in enumerate(value)}
    lines = [_options(key, each, shown, brief=True) for key, each in tables.items()]
    return [line for line in lines if line]


def _other_tables(results: Results) -> Iterator[tuple[str, Json]]:
    """Each key of each soil, and each table that the report has no place for, by dotted name."""
    study = results.study
    for soil, keys in (study.get("materials") or {}).items():
        if results.model and soil not in results.model.materials:  # a case lists it, if any does
            continue
        for key, value in keys.items():
            yield f"{soil}.{key}", value
    for key, stated in study.items():
        if key in _SHOWN_ELSEWHERE:
            continue
        tables = {key: stated}
        if isinstance(stated, list) and not _is_point(stated):
            tables = {f"{key}.{index}": each for index, each in enumerate(stated)}
        for name, value in tables.items():
            if isinstance(value, Mapping):
                value = {k: v for k, v in value.items() if k not in _SHOWN_KEYS.get(key, ())}
            yield name, value


def input_tables(results: Results, terms: Terms) -> Iterator[Table]:
    """The properties, loads, variables, correlations, geometry and sweep."""
    study = results.study
    yield from quantity_tables(results, terms)
    spaces = {"normal": "the underlying normals", "physical": "the values themselves"}
    pairs = [
        [" and ".join(pair["between"]), given(pair["rho"]), spaces[pair.get("space", "normal")]]
        for pair in study.get("correlations") or ()
    ]
    if pairs:
        yield table("Cross-correlations", ["Inputs", "ρ", "Between"], pairs)
    yield from _geometry(study, terms)
    yield from _parts(results, terms)
    yield from _stages(results, terms)
    lines = []
    for line, values in (study.get("sweep") or {}).items():
        unit = "" if "," in line else unit_of(line)  # keys that vary together have no one unit
        lines.append([with_unit(short_key(line), unit), given(values)])
    if lines:
        yield table("Sweep", (), lines, "These values take the place of the study's own.")
