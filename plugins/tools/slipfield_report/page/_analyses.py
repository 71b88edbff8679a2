"""One analysis's settings and details as tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np

from slipfield import AnalysisResult, Json, Snapshot, StudyError, installed
from slipfield_cli._descriptions import describe_options, headline
from slipfield_report.page._exhibits import SHOWN_DETAILS
from slipfield_report.section._modes import modes_of
from slipfield_report.section._slices import CALCULATION
from slipfield_report.text._tables import Table, table, tables_of
from slipfield_report.text._terms import title_of
from slipfield_report.text._words import (
    coordinates,
    factor,
    given,
    heading,
    number,
    quantity,
    text_of,
)
from slipfield_results import Results
from slipfield_results._details import (
    SENTENCES,
    options_of,
)
from slipfield_results._slides import entries

_PARTS = ("solver", "field", "method", "limit_state")
_FOR_THE_READER = ("factors", "drainage", "solved", "combinations", "modes")
"""The details of a method that are part of its answer. The rest go in the appendix."""
_SURFACE = (
    "circle",
    "second_centre",
    "entry",
    "exit",
    "thickness",
    "towards",
    "lambda",
    "crack",
    "plane_angle",
    "distance_behind_crest",
)
"""The details of a mechanism that give its shape."""
_LENGTHS = {
    "second_centre": "Second centre x, y",
    "x": "Centre x",
    "y": "Centre y",
    "entry": "Entry x, y",
    "exit": "Exit x, y",
    **{key: key for key in ("radius", "thickness", "distance_behind_crest")},
}


def fs_limit(results: Results, result: AnalysisResult) -> float | None:
    """The FS below which this analysis counts a failure, if that is how it judges."""
    if "fs" in result.arrays and "g" in result.arrays:
        # If FS - g is the same in every sample, that is the limit, whatever the limit state's name.
        fs, g = result.arrays["fs"][:1000], result.arrays["g"][:1000]
        known = np.isfinite(fs) & (abs(g) < 1e3)
        gaps = fs[known] - g[known]
        if len(gaps) and np.ptp(gaps) < 1e-9:
            return round(float(gaps[0]), 9)
        return None
    if result.limit_state != "factor_of_safety":
        return None
    return float(options_of(results.study, result, "limit_state").get("limit", 1.0))


def _described(part: str, name: str) -> tuple[str, dict[str, str]]:
    """A plugin's first line and the units of its options, if it is installed here."""
    try:
        options = installed(part)[name]
    except (KeyError, StudyError):
        return "", {}
    units = {row.key: row.unit for row in describe_options(options)}
    return headline(options), units


def _without_blanks(value: object) -> Json:
    if not isinstance(value, Mapping):
        return value
    kept = {key: _without_blanks(item) for key, item in value.items()}
    return {key: item for key, item in kept.items() if item not in (None, [], (), {})}


class Part(NamedTuple):
    """One of the plugins of an analysis."""

    role: str
    title: str
    description: str
    name: str
    options: str


def parts_of(results: Results, result: AnalysisResult) -> Iterator[Part]:
    """The solver, the field, the method and the limit state."""
    for part in _PARTS:
        name = getattr(result, part)
        if not name:
            continue
        description, units = _described(part, name)
        options = []
        for key, value in _without_blanks(options_of(results.study, result, part)).items():
            if isinstance(value, Mapping):
                options.append(f"{key} = ({given(value)})")
            elif key != "type":
                options.append(f"{key} = {quantity(given(value), units.get(key, ''))}")
        yield Part(heading(part), title_of(name), description, name, "; ".join(options))


def _by_input(results: Results, result: AnalysisResult) -> Iterator[Table]:
    """One row for each input. If there are many, the most important come first."""
    columns = _per_input(results, result)
    if result.design_point:
        columns = {"design_point": result.design_point, **columns}
    if not columns:
        return
    units = {item.name: item.unit for item in results.inputs}
    names = list(dict.fromkeys(chain.from_iterable(columns.values())))
    if len(names) > 12:
        importance = columns.get("importance", {})
        names.sort(key=lambda name: -(importance.get(name) or 0))
    rows = []
    for name in names:
        values = [_tidy(key, column.get(name)) for key, column in columns.items()]
        rows.append([name, units.get(name, ""), *map(text_of, values)])
    note = ""
    if result.field and result.design_point:
        note = "A field's design value is its weighted mean over the zone that fails."
    yield table("By input", ["Input", "Unit", *map(heading, columns)], rows, note, most=25)


def _tidy(key: str, value: object) -> object:
    return round(value, 4) if key in ("importance", "alpha") and isinstance(value, float) else value


def _per_input(results: Results, result: AnalysisResult) -> dict[str, Mapping[str, Json]]:
    """The details that have a value for each of some inputs."""
    inputs = {item.name for item in results.inputs}
    return {
        key: value
        for key, value in result.details.items()
        if isinstance(value, Mapping) and value and inputs.issuperset(value)
        if key not in SHOWN_DETAILS
    }


def _surface(result: AnalysisResult) -> dict[str, Json]:
    """The details of the first mechanism, but for those that have tables of their own."""
    mechanism = result.snapshots[0].mechanism if result.snapshots else None
    details = mechanism.details.items() if mechanism else ()
    own_tables = (*CALCULATION, "bars", "beams", "joints")
    return {key: value for key, value in details if key not in own_tables}


def _users_names(results: Results) -> set[str]:
    return {item.name for item in results.inputs}.union(results.study.get("materials") or ())


def result_tables(results: Results, result: AnalysisResult) -> Iterator[Table]:
    """What a checking engineer needs: values by input, partial factors and bars."""
    yield from _by_input(results, result)
    yield from tables_of("Spread of FS", _for_the_reader(result), _users_names(results))
    if result.snapshots:
        yield from bar_tables(result.snapshots[0])


def _for_the_reader(result: AnalysisResult) -> dict[str, Json]:
    """The moments of FS, and the details that are part of the answer."""
    moments = {"Mean of FS": result.fs_mean, "Standard deviation of FS": result.fs_std}
    shown: dict[str, Json] = {name: factor(fs, 0) for name, fs in moments.items() if fs is not None}
    shown |= {key: result.details[key] for key in _FOR_THE_READER if key in result.details}
    if len(shown.get("combinations") or ()) == 1:  # which is the design FS again
        del shown["combinations"]
    if isinstance(shown.get("combinations"), Mapping):
        limit = result.details.get("required_fs", 1.0)
        shown["combinations"] = {
            f"Design FS, {name}": factor(fs, limit) if isinstance(fs, float) else fs
            for name, fs in shown["combinations"].items()
        }
    if modes_of(result):  # they have a table of their own
        del shown["modes"]
    return shown


def working_tables(results: Results, result: AnalysisResult) -> Iterator[Table]:
    """All else that the method, the solver and the fields recorded."""
    names = _users_names(results)
    shown_above = {*SENTENCES, *SHOWN_DETAILS, *_FOR_THE_READER, *_per_input(results, result)}
    method: dict[str, Json] = {"Evaluations": result.evaluations, "Time": _duration(result.seconds)}
    if result.reused:
        method["Evaluations from an earlier run"] = result.reused
    method |= {key: value for key, value in result.details.items() if key not in shown_above}
    yield from tables_of("Method", method, names)

    solver = {
        key: value
        for key, value in result.solver_details.items()
        if key not in SHOWN_DETAILS and not entries(result, key)
    }
    solver |= {key: value for key, value in _surface(result).items() if key not in _SURFACE}
    yield from tables_of("Solver", solver, names)

    shape = {key: value for key, value in _surface(result).items() if key in _SURFACE}
    if shape:
        title = f"Slip surface: {result.snapshots[0].title.lower()}"
        yield from tables_of(title, dict(_in_metres(shape)), (), 1)

    if len(result.field_details) > 2:
        yield from tables_of("Fields", {"fields": result.field_details}, names)
    else:
        for name, details in result.field_details.items():
            yield from tables_of(f"Field of {name}", details, names, 1)


def _duration(seconds: float) -> str:
    if seconds < 0.01:
        return "< 0.01 s"
    if seconds < 10:
        return f"{seconds:.2f} s"
    if seconds < 600:
        return f"{seconds:.0f} s"
    if seconds < 7200:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"


def bar_tables(snapshot: Snapshot) -> Iterator[Table]:
    """The force in each bar that the mechanism crosses, and what limits it."""
    bars = snapshot.mechanism.details.get("bars") if snapshot.mechanism else None
    if not bars:
        return
    rows = [
        [
            bar["name"],
            text_of(bar.get("force")),
            text_of(bar.get("limit")),
            coordinates(bar.get("point") or ()),
        ]
        for bar in bars
    ]
    headings = ["Bar", "Force (kN/m)", "Limited by", "At x, y (m)"]
    note = "A bar that is not listed does not hold this mechanism."
    title = f"Forces in the reinforcement: {snapshot.title.lower()}"
    yield table(title, headings, rows, note, most=150)


def _in_metres(details: Mapping[str, Json]) -> Iterator[tuple[str, Json]]:
    """A surface's details with its circle's among them, and lengths to the centimetre."""
    for key, value in details.items():
        if key == "circle" and isinstance(value, Mapping):
            yield from _in_metres(value)
        elif key in _LENGTHS and isinstance(value, float | list | tuple):
            yield _LENGTHS[key], f"{coordinates(np.ravel(value))} m"
        elif key == "plane_angle":
            yield key, f"{number(value)}°"
        else:
            yield key, value
