"""Realisations of a study's random inputs with their cells, for use in other programs."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import attrs
import numpy as np

from slipfield import Array, Cells, Problem, Study, StudyError
from slipfield_results._csv import csv_bytes
from slipfield_results.storage._store import npz_bytes, write_atomically

_MOST_NUMBERS = 50_000_000  # which take 400 MB
_MOST_IN_CSV = 5_000_000  # which take 100 MB as text
_NUMBERS_AT_ONCE = 2_000_000


@attrs.frozen(kw_only=True, eq=False)
class Realisations:
    """The random inputs of n realisations, in a solver's m cells."""

    cells: Cells
    """The solver's cells."""
    materials: tuple[str, ...]
    """The names to which the cells' ``materials`` refer."""
    numbers: range
    """The number of each realisation."""
    values: Mapping[str, Array]
    """Each input's values in its unit, by name. A field's are (n, m), and NaN outside its
    material. A single variable's are (n, 1)."""

    def save(self, file: str | PathLike[str]) -> None:
        """Write a table with a row for each cell, or NumPy's arrays.

        Parameters
        ----------
        file
            A path that ends with ``.csv`` or ``.npz``.
        """
        path = Path(file)
        suffix = path.suffix.lower()
        if suffix not in (".csv", ".npz"):
            raise StudyError(f"{path.name} is not a kind of file to write", "Use .csv or .npz.")
        if path.is_dir():
            raise StudyError(f"{path} is a folder", "Name a file.")
        write_atomically(path, self._as_csv() if suffix == ".csv" else self._as_npz())

    def _as_npz(self) -> memoryview:
        arrays = {
            "centres": self.cells.centres,
            "sizes": self.cells.sizes,
            "material": np.array(self.materials)[self.cells.materials],
            "realisation": np.array(self.numbers),
        }
        if self.cells.mesh is not None:
            arrays |= {"points": self.cells.mesh.points, "elements": self.cells.mesh.elements}
        return npz_bytes(arrays | {f"input.{name}": each for name, each in self.values.items()})

    def _as_csv(self) -> bytes:
        cells = self.cells
        if len(cells) * len(self.numbers) * len(self.values) > _MOST_IN_CSV:
            problem = f"a table of more than {_MOST_IN_CSV:,} values is too large"
            raise StudyError(problem, "Use .npz, or fewer realisations.")
        axes = "xyz"[: cells.centres.shape[1]]
        headings = [*axes, *(f"size_{axis}" for axis in axes), "material"]
        headings += [f"{name} #{number}" for name in self.values for number in self.numbers]
        shape = (len(self.numbers), len(cells))
        by_cell = np.vstack([np.broadcast_to(each, shape) for each in self.values.values()]).T
        boxes = np.hstack([cells.centres, cells.sizes]).tolist()
        rows = (
            [*box, self.materials[material], *np.where(np.isnan(values), None, values)]
            for box, material, values in zip(boxes, cells.materials, by_cell, strict=True)
        )
        return csv_bytes([headings, *rows])


def realisations(
    study: Study,
    count: int = 1,
    *,
    start: int = 0,
    analysis: str | int | None = None,
    case: str | int | None = None,
) -> Realisations:
    """Draw a study's random fields and variables, without solving them.

    They are those that ``monte_carlo`` solves under the same numbers, with its default sampling.
    They follow any measurements, but not ``survived``, ``failed`` or ``at_limit``.

    Parameters
    ----------
    study
        The study, as from :func:`load`.
    count
        How many realisations.
    start
        The number of the first, from 0.
    analysis
        A name or a position, which decides the cells. By default it is the first that has a field.
    case
        The name or the position of a case. By default the study is taken as it is written.

    Examples
    --------
    >>> import slipfield as sf
    >>> cohesion = {"distribution": "lognormal", "mean": 40, "cov": 0.3, "correlation_length": 10}
    >>> study = sf.load({
    ...     "slope": {"height": 10, "gradient": 2},
    ...     "materials": {"clay": {"unit_weight": 20, "cohesion": cohesion, "friction_angle": 0}},
    ...     "analysis": [{"solver": "bishop", "field": "las", "method": "monte_carlo"}],
    ... })
    >>> drawn = sf.realisations(study, 5)
    >>> drawn.values["clay.cohesion"].shape == (5, len(drawn.cells))
    True
    """
    if count < 1 or start < 0:
        fix = "Give a count of 1 or more, and a start of 0 or more."
        raise StudyError(f"{count} realisations from number {start} cannot be drawn", fix)
    if analysis is None:
        with_fields = [i for i, item in enumerate(study.analysis) if item.field is not None]
        analysis = min(with_fields, default=0)
    problem = Problem(study, analysis, case)
    fields = [item.name for item in problem.inputs if item.field is not None]
    if problem.solver is None or not fields:
        fix = "Give a property a correlation_length, and the analysis a field, such as las."
        raise StudyError("nothing varies in space at random", fix)
    cells, materials = problem.solver.cells, tuple(problem.model.materials)
    each_takes = len(fields) * len(cells) + len(problem.inputs)
    if count * each_takes > _MOST_NUMBERS:
        fix = f"Draw at most {max(_MOST_NUMBERS // each_takes, 1):,} at a time."
        raise StudyError(f"{count:,} realisations of {len(cells):,} cells are too many", fix)

    values, places = {}, {}
    for item in problem.inputs:
        material = problem.declared[item.name].material
        inside = np.ones(len(cells) if item.name in fields else 1, bool)
        if item.name in fields and material is not None:
            inside = cells.materials == materials.index(material)
        values[item.name] = np.full((count, len(inside)), np.nan)
        places[item.name] = inside
    step = max(_NUMBERS_AT_ONCE // problem.dimension, 1)
    for first in range(0, count, step):
        last = min(first + step, count)
        for name, drawn in problem.physical(problem.normals(start + first, start + last)).items():
            values[name][first:last, places[name]] = drawn
    numbers = range(start, start + count)
    return Realisations(cells=cells, materials=materials, numbers=numbers, values=values)
