"""The instants at which a slope is analysed: those of its parts, and an analysis's own."""

from __future__ import annotations

import attrs

from slipfield import Analysis, Model, Study, StudyError, capability
from slipfield._errors import errors_under
from slipfield_files._measures import measure

MOST_INSTANTS = 2_000
"""Every realisation is solved at each."""


def times_of(model: Model) -> tuple[float, ...]:
    """Each instant that any part of the ground asks for, in order."""
    times = {time for part in model.parts.values() for time in capability(part, "times")}
    return tuple(sorted(map(float, times)))


def with_times_in_seconds(study: Study) -> Study:
    """The study with each analysis's ``time`` as checked numbers, where it may have been "6 h"."""
    analyses = []
    for index, analysis in enumerate(study.analysis):
        with errors_under(f"analysis.{index}.time"):
            analyses.append(_in_seconds(analysis))
    if all(new is old for new, old in zip(analyses, study.analysis, strict=True)):
        return study
    return attrs.evolve(study, analysis=tuple(analyses))


def _in_seconds(analysis: Analysis) -> Analysis:
    given = analysis.time
    if given is None:
        return analysis
    listed = given if isinstance(given, tuple) else (given,)
    if not 1 <= len(listed) <= MOST_INSTANTS:
        raise StudyError(f"it has {len(listed):,} times", f"Give from 1 to {MOST_INSTANTS:,}.")
    seconds = tuple(measure(time, "time") for time in listed)
    if min(seconds) < 0:
        raise StudyError("a time is before the start", "Give a time of 0 or more.")
    if list(seconds) != sorted(set(seconds)):
        raise StudyError("the times are out of order", "List each once, from the earliest.")
    time = seconds if isinstance(given, tuple) else seconds[0]
    return analysis if time == given else attrs.evolve(analysis, time=time)
