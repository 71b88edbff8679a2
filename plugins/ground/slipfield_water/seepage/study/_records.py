"""Putting the points of each series' file into the study, with all its dates on one clock."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta

import attrs
import numpy as np

from slipfield import Array, Study, StudyError
from slipfield_files._dates import in_utc, read_date
from slipfield_files._units import Dimension, accepts, unit_factor
from slipfield_water.seepage.study._table import Seepage, drivers_of
from slipfield_water.series._record import Record, read_record
from slipfield_water.series._schedule import values_at
from slipfield_water.series._table import Series


def with_records(study: Study) -> tuple[Study, list[str]]:
    """The study with points in place of each file, and notes on those files."""
    seepage = study.extras.get("seepage")
    if seepage is None:
        return study, []
    files = [
        (driver.key, driver.given, driver.dimension)
        for driver in drivers_of(seepage)
        if isinstance(driver.given, Series) and driver.given.file
    ]
    records = [read_record(given, dimension, f"seepage.{key}") for key, given, dimension in files]
    start = _start(seepage, records)
    if not files:
        return study, []
    notes = [f"Time 0 is {start:%Y-%m-%d %H:%M}."] if start else []
    for (key, given, dimension), record in zip(files, records, strict=True):
        name = given.file and given.file.name
        notes += [f"{name}: {note}" for note in record.notes]
        try:
            points = _from_time_zero(record, start)
            seepage = _with_series(seepage, key, _inline(given, points, dimension))
        except StudyError as error:
            raise error.under(f"seepage.{key}") from None
    seepage = attrs.evolve(seepage, start=None)
    return attrs.evolve(study, extras={**study.extras, "seepage": seepage}), notes


def _start(seepage: Seepage, records: Sequence[Record]) -> datetime | None:
    """The date of time 0, if any file has dates."""
    firsts = [each.origin + timedelta(seconds=each.points[0, 0]) for each in records if each.origin]
    if seepage.start is None:
        return min(firsts, default=None)
    if not firsts:
        raise StudyError("no series has dates, so it has no effect", "Remove it.", "seepage.start")
    try:
        return in_utc(read_date(seepage.start))
    except StudyError as error:
        raise error.under("seepage.start") from None


def _from_time_zero(record: Record, start: datetime | None) -> Array:
    """A record's points (k, 2) on the study's clock, without those before it starts."""
    points = record.points.copy()
    if record.origin and start:
        points[:, 0] += (record.origin - start) / timedelta(seconds=1)
    if points[-1, 0] <= 0:
        raise StudyError("its file ends before time 0", "Check its dates, and seepage.start.")
    if points[0, 0] >= 0:
        return points
    (first,) = values_at(points, np.zeros(1))
    return np.vstack([[0, first], points[points[:, 0] >= 0]])


def _inline(given: Series, points: Array, dimension: Dimension) -> Series:
    """The series with its points, and with ``before`` still in the unit that it was given in."""
    before = given.before
    if before is not None and given.unit and not accepts(dimension, given.unit):
        if not isinstance(before, str):
            raise StudyError("it is a rate, and has no unit", 'Write it as "2 mm/day".', "before")
        given = attrs.evolve(given, unit=None)
    unit = given.unit if before is not None else None
    values = points[:, 1] / unit_factor(unit or "", dimension, "unit")
    pairs = tuple(zip(points[:, 0].tolist(), values.tolist(), strict=True))
    return Series(series=pairs, unit=unit, before=before, scale=given.scale)


def _with_series(seepage: Seepage, key: str, series: Series) -> Seepage:
    """With a series under a key such as ``rain`` or ``heads.0.head``."""
    if key == "rain":
        return attrs.evolve(seepage, rain=series)
    name, index, own_key = key.split(".")
    tables = list(getattr(seepage, name))
    tables[int(index)] = attrs.evolve(tables[int(index)], **{own_key: series})
    if name == "heads":
        return attrs.evolve(seepage, heads=tuple(tables))
    return attrs.evolve(seepage, fluxes=tuple(tables))
