"""The tables of the inputs that may be random: the soils' properties, the loads and variables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import PureWindowsPath

import attrs

from slipfield import InputSummary, Json
from slipfield_report._subject import Subject
from slipfield_report.text._tables import Table, table
from slipfield_report.text._terms import Terms
from slipfield_report.text._words import (
    BLANK,
    capitalised,
    given,
    number,
    text_of,
)
from slipfield_results import Results

MOST_INPUTS = 150
_IN_COLUMNS = {"distribution", "type", "mean", "std", "cov", "correlation", "correlation_length"}
_HEADINGS = ["Unit", "Mean", "Std", "cov", "Distribution", "θ (m)"]


def _stated(study: Json, path: list[str]) -> Mapping[str, Json]:
    """The study's own table for an input, or an empty one."""
    try:
        for part in path:
            study = study[part if isinstance(study, Mapping) else int(part)]
    except (LookupError, TypeError, ValueError):
        return {}
    return study if isinstance(study, Mapping) else {}


def _cells(item: InputSummary, path: list[str], results: Results) -> list[str]:
    """An input's cells, under :data:`_HEADINGS`. ``path`` leads to it in the study."""
    model = f" ({item.correlation.replace('_', ' ')})" if item.correlation else ""
    # A value that the sweep replaces is that of no result, so it is not shown.
    swept = _swept_keys(path, results)
    mean: float | None = item.mean
    std = item.std
    cov = std / abs(mean) if std and mean else None
    if swept & {"", "mean"}:
        mean = None
        if _stated(results.study, path).get("cov") is None:
            cov = None
        else:
            std = None
    if swept & {"", "std", "cov"}:
        std = cov = None
    lengths = text_of(item.correlation_length)
    if item.correlation_length and swept & {"", "correlation_length"}:
        lengths = "swept"
    return [
        item.unit,
        BLANK if mean is None else number(mean, 6),
        BLANK if std is None else number(std),
        BLANK if cov is None else number(cov, 3),
        _distribution(item, path, results) + (", swept" if swept else ""),
        lengths + model,
    ]


def _swept_keys(path: list[str], results: Results) -> set[str]:
    """The keys of an input that the sweep changes, such as ``mean``. A blank is the whole of it."""
    own = ".".join(path)
    found = set()
    for key in results.analyses[0].sweep if results.analyses else ():
        if f"{own}.".startswith(f"{key}."):
            found.add("")
        elif key.startswith(f"{own}."):
            found.add(key.removeprefix(f"{own}.").partition(".")[0])
    return found


def _distribution(item: InputSummary, path: list[str], results: Results) -> str:
    """Its name, with those of its options that have no column."""
    stated = _stated(results.study, path)
    words = [(item.distribution or "fixed").replace("_", " ")]
    if item.distribution == "grid":
        words.append(PureWindowsPath(str(stated.get("grid", ""))).name)
    else:
        for key, value in stated.items():
            if key not in _IN_COLUMNS and value is not None:
                words.append(f"{key} {given(value)}")
    return ", ".join(words)


def as_row_name(text: str) -> str:
    """Words with a capital, unless they start with a symbol."""
    first = text.partition(" ")[0]
    return text if len(first) < 4 or not first.isascii() else capitalised(text)


def quantity_tables(results: Results, terms: Terms) -> Iterator[Table]:
    """The soils' properties, the loads and the variables, each as a table."""
    study = results.study
    soils, loads, variables = [], [], []
    last_soil = None
    for item in results.inputs:
        owners = [soil for soil in study.get("materials") or () if item.name.startswith(f"{soil}.")]
        if "." not in item.name:  # a variable, which a plugin may have added to the study
            variables.append([item.name, *_cells(item, ["variables", item.name], results)])
        elif owners:
            soil = max(owners, key=len)
            path = ["materials", soil, *item.name.removeprefix(f"{soil}.").split(".")]
            _, words = terms.split(item.name)
            first_cell = "" if soil == last_soil else soil
            soils.append([first_cell, as_row_name(words), *_cells(item, path, results)])
            last_soil = soil
        else:
            words = terms.apply(item.name)
            loads.append([as_row_name(words), *_cells(item, item.name.split("."), results)])
    if soils:
        yield _quantity_table("Soil properties", ["Material", "Property"], soils)
    if loads:
        yield _quantity_table(_title_of_loads(study), ["Input"], loads)
    if variables:
        yield _quantity_table("Variables", ["Variable"], variables)


def _title_of_loads(study: Mapping[str, Json]) -> str:
    if study.get("beams") or study.get("joints"):
        return "Loads, water, structures and joints"
    if study.get("reinforcement"):
        return "Loads, water and reinforcement"
    return "Loads and water level"


def _quantity_table(title: str, first_headings: list[str], rows: list[list[str]]) -> Table:
    headings = [*first_headings, *_HEADINGS]
    columns = dict(zip(headings, zip(*rows, strict=True), strict=True))
    notes = []
    if set(columns["Std"]) != {BLANK}:
        notes.append("Std is the standard deviation at a point, and cov its ratio to the mean.")
    if set(columns["θ (m)"]) != {BLANK}:
        notes.append("θ is the scale of fluctuation, which only analyses with a field use.")
    if any(text.startswith("truncated normal") for text in columns["Distribution"]):
        notes.append("A truncated normal's figures are those of its parent.")
    return table(title, headings, rows, " ".join(notes), MOST_INPUTS)


def changed_inputs(as_written: Results, subject: Subject, terms: Terms) -> Iterator[Table]:
    """The inputs that a case or a ``set`` adds or changes, unless one sentence has said it all."""
    stated = " ".join(subject.result.differences)
    changed = []
    for item in subject.results.inputs:
        is_stated = item.distribution is None and f"{item.name} = " in stated
        if item not in as_written.inputs and not is_stated:
            changed.append(item)
    for found in quantity_tables(attrs.evolve(subject.results, inputs=tuple(changed)), terms):
        yield found._replace(title=f"{found.title}: new or changed", note="")


def key_table(results: Results, terms: Terms) -> list[Table]:
    """The key in the study file of each random input, for whoever has to change one."""
    random = [item.name for item in results.inputs if item.distribution and "." in item.name]
    rows = [[as_row_name(terms.apply(name)), name] for name in random]
    return [table("Names in the study file", (), rows)] if rows else []
