"""Which figures an analysis has, and on which slope each is drawn."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import partial

import attrs

from slipfield import AnalysisResult, Model, Snapshot
from slipfield_files._measures import time_in_words
from slipfield_geometry._bodies import slip_points
from slipfield_report._meshes import mesh_of
from slipfield_report._subject import MEAN_VALUES, Subject
from slipfield_report.charts import _design_point, _samples, _sweeps
from slipfield_report.charts._thresholds import threshold_drawings
from slipfield_report.page import _analyses, _exhibits
from slipfield_report.page._images import Drawing
from slipfield_report.section._modes import modes_picture
from slipfield_report.section._realisation import snapshot_picture
from slipfield_report.section._sensitivity import sensitivity_picture
from slipfield_report.section._slices import search_picture, slices_picture
from slipfield_report.section._slides import slides_picture
from slipfield_report.section._solid import cut_picture, plan_picture, solid_picture
from slipfield_report.section.terrain._maps import fs_map_picture, pf_map_picture
from slipfield_report.section.terrain._pictures import slide_picture
from slipfield_report.text._names import named_by_case
from slipfield_results import Results
from slipfield_results._details import (
    against,
    design_changes,
    is_code_check,
)

_MOST_SNAPSHOTS = 5
_AS_DESIGNED = "It is for the design that was found."


def views(snapshot: Snapshot, model: Model, note: str) -> Iterator[Drawing]:
    """The figures of one realisation."""
    mesh = mesh_of(snapshot.cells)
    if model.terrain or (slip_points(snapshot.mechanism) is not None and not _is_meshed(snapshot)):
        yield partial(slide_picture, snapshot, model, note)
    elif mesh is not None and mesh.points.shape[1] == 3:
        for draw in (solid_picture, cut_picture, plan_picture):
            yield partial(draw, snapshot, model, mesh, note)
    elif snapshot.mechanism or snapshot.values:
        yield partial(snapshot_picture, snapshot, model, model.sections[0], note)
        yield partial(sensitivity_picture, snapshot, model, note)


def _is_meshed(snapshot: Snapshot) -> bool:
    return snapshot.mechanism is not None and snapshot.mechanism.displacement is not None


def _shown_on(model: Model, result: AnalysisResult, snapshot: Snapshot) -> tuple[Model, str]:
    """The model to draw a snapshot on and, if a method changed it, a sentence on how."""
    if snapshot.model:
        notes = [f"It is at {time_in_words(time)}." for time in snapshot.model.times]
        if is_code_check(result) and snapshot is result.snapshots[0]:
            notes.append("Loads are at their design values.")
        elif design_changes(result):
            notes.append(_AS_DESIGNED)
        return snapshot.model, " ".join(notes)
    if not design_changes(result):
        return model, ""
    # Earlier releases stored no slope with a design. They drew the slope as given if the method
    # had nothing to show, and never drew a design of another shape.
    fs = snapshot.mechanism.fs if snapshot.mechanism else None
    has_given_fs = fs is None or result.fs is None or math.isclose(fs, result.fs, rel_tol=0.005)
    if snapshot.title == MEAN_VALUES and has_given_fs:
        return model, "It is for the slope as given."
    changes = design_changes(result).items()
    loads = {key: value for key, value in changes if isinstance(value, int | float)}
    return attrs.evolve(model, means={**model.means, **loads}), _AS_DESIGNED


def illustrations(subject: Subject, first: bool = True) -> list[Drawing]:
    """The figures of one analysis. Each gives None if it does not apply.

    Only the ``first`` analysis of a report draws what is the same in all of them.
    """
    figures = (*_exhibits.FIGURES, fs_map_picture, pf_map_picture)
    drawings: list[Drawing] = [partial(draw, subject) for draw in figures]
    if subject.model:
        drawings += _on_the_section(subject.model, subject.result, first)
    return [*drawings, *_charts(subject)]


def hand_check(subject: Subject) -> list[Drawing]:
    """The search for an analysis's first surface, and its slices, which go with their table."""
    model, result = subject.model, subject.result
    if not model or model.terrain or not result.snapshots:
        return []
    snapshot = result.snapshots[0]
    shown_on = _shown_on(model, result, snapshot)
    return [partial(draw, snapshot, *shown_on) for draw in (search_picture, slices_picture)]


def _on_the_section(model: Model, result: AnalysisResult, first: bool) -> list[Drawing]:
    drawings: list[Drawing] = []
    snapshots = result.snapshots
    if snapshots:
        drawings.append(partial(modes_picture, result, *_shown_on(model, result, snapshots[-1])))
        for snapshot in snapshots[:_MOST_SNAPSHOTS]:
            own_model, note = _shown_on(model, result, snapshot)
            if not (first and snapshot is snapshots[0]):
                snapshot = _without_repeats(snapshot, model, result)
            drawings += views(snapshot, own_model, note)
    if model.terrain:
        return drawings
    # Slides at mean values are those of the worst instant, so they are drawn with its water.
    at_means = (s.model for s in snapshots if s.title == MEAN_VALUES and s.model and s.model.times)
    own_model = model if design_changes(result) else next(at_means, model)
    slides = partial(slides_picture, result, own_model)
    # A verdict rests on the slip at design values, which may be none of the slides at mean values.
    return [*drawings, slides] if is_code_check(result) else [slides, *drawings]


def _without_repeats(snapshot: Snapshot, model: Model, result: AnalysisResult) -> Snapshot:
    """The snapshot without the panels of c and φ that a strength model works out.

    Without a field, they are the same picture in every analysis. For a curved envelope they are
    only its tangent, and the field's own panel shows where the ground is weak.
    """
    shows_field = result.field is not None and snapshot.title != MEAN_VALUES
    inputs = model.spatial - model.derived
    if shows_field:
        inputs |= model.random
    worked_out = _last_words(model.derived) - _last_words(inputs & _of_materials(model))
    if shows_field and "curved_strength" not in model.features:
        worked_out.discard("cohesion")  # su is what a field on a strength ratio comes to
    values = {key: each for key, each in snapshot.values.items() if key not in worked_out}
    return attrs.evolve(snapshot, values=values)


def _last_words(names: Iterable[str]) -> set[str]:
    return {name.rpartition(".")[2] for name in names}


def _of_materials(model: Model) -> set[str]:
    """The inputs that are a material's own keys, and not options of its strength model."""
    return {name for name in model.means if name.rpartition(".")[0] in model.materials}


def _charts(subject: Subject) -> list[Drawing]:
    result, units = subject.result, subject.units
    limit = _analyses.fs_limit(subject.results, result)
    note = "The run was interrupted." if result.status == "partial" else ""
    if design_changes(result):
        result = attrs.evolve(result, fs=None)  # which is that of the slope as given
        note = f"{note} {_AS_DESIGNED}".strip()
    return [
        partial(_samples.histogram_picture, result, limit, note),
        partial(_samples.densities_picture, [result], limit, note),
        partial(_samples.convergence_picture, result, note),
        partial(_design_point.plane_picture, result, units, note),
        partial(_design_point.importance_picture, result, note),
    ]


def first_points(results: Results) -> list[AnalysisResult]:
    """Each analysis of each case, at the first point of the sweep."""
    firsts: dict[tuple[str | None, str], AnalysisResult] = {}
    for result in results.analyses:
        firsts.setdefault((result.case, result.name), result)
    return list(firsts.values())


def common_limit(results: Results) -> float | None:
    """The FS below which every analysis counts a failure, if they agree on one."""
    limits = {_analyses.fs_limit(results, result) for result in first_points(results)}
    return limits.pop() if len(limits) == 1 else None


def sweep_curves(results: Results) -> list[Drawing]:
    """Any threshold, and then pf and FS, against the swept values."""
    drawings: list[Drawing] = []
    for kind in dict.fromkeys(map(against, results.analyses)):  # heave is not ranged with sliding
        alike = tuple(result for result in results.analyses if against(result) == kind)
        own = attrs.evolve(results, analyses=alike)
        drawings.append(
            partial(_sweeps.sweep_picture, _curve_for_each_case(own), "fs", common_limit(own))
        )
    results = _curve_for_each_case(results)
    return [
        *threshold_drawings(results),
        partial(_sweeps.sweep_picture, results, "pf", None),
        *drawings,
    ]


def _curve_for_each_case(results: Results) -> Results:
    """The results with each case's under a name of their own, which no crossing then has."""
    if not results.case_table():
        return results
    return attrs.evolve(results, analyses=tuple(named_by_case(results.analyses)), crossings=())
