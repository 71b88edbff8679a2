"""The checks of a solver."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from slipfield import (
    Array,
    Batch,
    Cells,
    Json,
    Model,
    PreparedSolver,
    Response,
    Solver,
    Status,
    Study,
    SupportsGradient,
    SupportsMechanism,
    SupportsVerdict,
    capability,
)
from slipfield._contracts.capabilities import details_of
from slipfield_testing._capabilities import check_capabilities, check_place
from slipfield_testing._features import TRIALS, known_features
from slipfield_testing._known import known_study, model_of
from slipfield_testing._rules import (
    check_batching,
    check_notes,
    check_options_object,
    require,
    require_shape,
    rows_of,
)

_COUNT = 6
"""Realisations in the batch: enough to take apart in several ways, and few for a slow solver."""
_STRENGTHS = ("cohesion", "cohesion_gradient", "tan_phi")


def check_solver(solver: Solver, study: Study | None = None) -> None:
    """Check shapes, independence from the batch, the meaning of FS and each optional protocol.

    It is tried on a uniform slope 5 m high at 45°, where each feature that it ``honours`` must also
    move FS the right way.

    Parameters
    ----------
    solver
        An options object that follows :class:`~slipfield.Solver`. Give it a coarse mesh.
    study
        A study whose slope to use instead. The features are then not tried.
    """
    check_options_object(solver, Solver)
    unknown = set(capability(solver, "honours")) - known_features()
    require(not unknown, f"honours has names that are not features: {sorted(unknown)}")
    uniform = model_of(study or known_study(solver))
    names = [name for name in uniform.means if name.rpartition(".")[2] in _STRENGTHS]
    model = attrs.evolve(uniform, random=frozenset(names), spatial=frozenset(names))
    prepared = solver.prepare(model)
    require(isinstance(prepared, PreparedSolver), "prepare must return cells and solve")
    check_capabilities(prepared, PreparedSolver, has_options=prepared is solver)
    check_place(prepared, PreparedSolver, solver, Solver)
    check_place(solver, Solver, prepared, PreparedSolver)
    check_notes(prepared)
    _check_cells(prepared.cells, model)

    batch = _random_batch(model, prepared.cells)
    fs = _solved(prepared, batch)
    require(np.isfinite(fs).all(), "it must find a finite FS for an ordinary slope")
    check_batching(lambda rows: _solved(prepared, rows_of(batch, rows)), _COUNT, "solve")
    again = _solved(solver.prepare(model), batch)
    require(np.array_equal(again, fs), "prepare must give the same solver in every worker")
    _check_strength(prepared, batch, fs)
    _check_optional_protocols(prepared, batch, fs)
    if study is None:
        _check_features(solver)


def _check_cells(cells: Cells, model: Model) -> None:
    require(isinstance(cells, Cells) and len(cells), "cells must be Cells, and not empty")
    axes = 3 if np.shape(cells.centres)[1:] == (3,) else 2
    shape = (len(cells), axes)
    require_shape(cells.centres, shape, "cells.centres")
    require_shape(cells.sizes, shape, "cells.sizes")
    require_shape(cells.materials, shape[:1], "cells.materials")
    require((cells.sizes >= 0).all(), "cells.sizes must not be negative")
    known = np.isin(cells.materials, range(len(model.materials))).all()
    require(known, "cells.materials must be indices into model.materials")
    inside = model.sections[0].material_at(cells.centres) >= 0
    require(inside.mean() >= 0.5, "cells must lie in the soil, in the section's own coordinates")


def _random_batch(model: Model, cells: Cells) -> Batch:
    """Realisations from weak to strong, each with a scatter from cell to cell."""
    rng = np.random.default_rng(0)
    means = Batch.at_means(model, cells)
    values = dict(means.values)
    for name in sorted(model.spatial):
        material = model.materials.index(name.rpartition(".")[0])
        own_cells = np.count_nonzero(cells.materials == material)
        level = np.linspace(0.7, 1.3, _COUNT)[:, None]
        values[name] = values[name] * level * rng.uniform(0.8, 1.2, (_COUNT, own_cells))
    return attrs.evolve(means, size=_COUNT, values=values)


def _scaled(batch: Batch, factor: float, keys: Sequence[str] = _STRENGTHS) -> Batch:
    """The batch with these properties multiplied. A friction angle goes by its tangent."""
    values = dict(batch.values)
    for name, value in batch.values.items():
        key = name.rpartition(".")[2]
        if key in keys:
            values[name] = factor * value
        elif key == "friction_angle" and "tan_phi" in keys:
            values[name] = np.degrees(np.arctan(factor * np.tan(np.radians(value))))
    return attrs.evolve(batch, values=values)


def _solved(prepared: PreparedSolver, batch: Batch) -> Array:
    """FS, or NaN where the status is not OK, from a response that keeps the rules."""
    given = rows_of(batch, np.arange(batch.size))
    response = prepared.solve(given)
    require(isinstance(response, Response), "solve must return a Response")
    kept = all(np.array_equal(given.values[name], v) for name, v in batch.values.items())
    require(kept, "solve must not change its batch")
    arrays = {"fs": response.fs, "status": response.status, **response.outputs, **response.flags}
    for name, array in arrays.items():
        require_shape(array, (batch.size,), f"the response's {name!r}")
    declared = set(capability(prepared, "outputs"))
    require(declared <= set(response.outputs), "the response must hold each name in outputs")
    require(np.isin(response.status, list(Status)).all(), "each status must be a Status")
    sound = response.status == Status.OK
    require((response.fs[sound] >= 0).all(), "an FS with the status OK is never negative or NaN")
    return np.where(sound, response.fs, np.nan)


def _check_strength(prepared: PreparedSolver, batch: Batch, fs: Array) -> None:
    stronger = _solved(prepared, _scaled(batch, 1.25))
    require(
        np.allclose(stronger, 1.25 * fs, rtol=0.03 + 3 * capability(prepared, "noise")),
        f"FS is a factor on strength, but 1.25 times c and tan φ gives {stronger / fs} times FS",
    )
    weakest = _solved(prepared, _scaled(rows_of(batch, np.arange(1)), 0))
    require(not weakest[0] >= 1, "a slope with no strength must not be safe")


def _check_optional_protocols(prepared: PreparedSolver, batch: Batch, fs: Array) -> None:
    slack = 0.01 + 3 * capability(prepared, "noise")  # how far two routes to one FS may differ
    if isinstance(prepared, SupportsVerdict):
        limit = float(np.median(fs))
        verdict = prepared.verdict(batch, limit)
        require_shape(verdict.fs, fs.shape, "verdict's fs")
        same_side = (verdict.fs < limit) == (fs < limit)
        is_clear = np.abs(fs / limit - 1) > slack
        rule = "verdict must put each FS on the same side of the limit as solve"
        require(same_side[is_clear].all(), rule)
    if isinstance(prepared, SupportsMechanism):
        found = prepared.mechanism(rows_of(batch, np.arange(1))).fs
        require(abs(found / fs[0] - 1) <= slack, "mechanism must have the FS that solve finds")
    if isinstance(prepared, SupportsGradient):
        response, derivatives = prepared.gradient(batch)
        require(np.allclose(response.fs, fs, rtol=slack), "gradient must have solve's FS")
        if "cohesion" in derivatives:
            _check_gradient(prepared, batch, fs, derivatives["cohesion"], slack)


def _check_gradient(
    prepared: PreparedSolver, batch: Batch, fs: Array, by_cohesion: Array, slack: float
) -> None:
    """The derivatives by cohesion foretell what 10 % more or less of it does to FS."""
    require_shape(by_cohesion, (_COUNT, len(batch.cells)), "the cohesion's gradient")
    claimed = (by_cohesion * batch.soil("cohesion")).sum(axis=1)
    keys = ("cohesion", "cohesion_gradient")
    backward = (fs - _solved(prepared, _scaled(batch, 0.9, keys))) / 0.1
    forward = (_solved(prepared, _scaled(batch, 1.1, keys)) - fs) / 0.1
    # Where the mechanism changes, FS has a kink, and either side's slope is right.
    least, most = np.sort([backward, forward], axis=0)
    nearest = np.clip(claimed, least, most)
    close = np.allclose(claimed, nearest, rtol=0.1, atol=slack * fs.max())
    require(close, "the gradient must match finite differences of solve")


def _warnings_at(prepared: PreparedSolver, means: Batch) -> list[str]:
    found = details_of(prepared, lambda: means)
    return [*capability(prepared, "warnings"), *found.get("warnings", ())]


def _check_features(solver: Solver) -> None:
    def at_means(tables: Mapping[str, Json]) -> tuple[PreparedSolver, Batch]:
        model = model_of(attrs.evolve(known_study(solver), **tables))
        prepared = solver.prepare(model)
        return prepared, Batch.at_means(model, prepared.cells)

    plain = float(_solved(*at_means({}))[0])
    for feature in sorted(set(capability(solver, "honours")) & set(TRIALS)):
        way, tables = TRIALS[feature]
        prepared, means = at_means(tables)
        changed = float(_solved(prepared, means)[0])
        if way:
            is_right = way * (changed - plain) > 0.01 * plain
        else:
            is_right = abs(changed / plain - 1) < 0.03
        if feature == "joints" and not is_right:  # a circle cannot follow one, and must say so
            is_right = any("joint" in warning for warning in _warnings_at(prepared, means))
        effect = {1: "must raise FS", -1: "must lower FS", 0: "here gives the usual strength"}[way]
        require(
            is_right,
            f"it honours {feature}, which {effect}, but FS goes from {plain:.3f} to {changed:.3f}",
        )
