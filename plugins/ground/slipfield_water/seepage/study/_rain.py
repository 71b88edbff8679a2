"""Rain that cannot be meant, as when it is in mm/s or mm/h and is read in m/s."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from slipfield import Array, StudyError
from slipfield_files._measures import time_in_words
from slipfield_water.seepage._domain import Domain
from slipfield_water.series._schedule import values_at

_HOUR, _YEAR = 3600.0, 365.25 * 86400
_MM_AN_HOUR = 1e-3 / _HOUR
_IMPOSSIBLE = 0.1
"""In m/s. Less is only warned of, since a flood of rain is a way to hold a pond of no depth."""
_RECORD_IN_AN_HOUR, _RECORD_EXPONENT = 0.422, 0.475
"""The greatest falls ever measured lie near 422 mm × hours^0.475 (Jennings, 1950)."""
_DURATIONS = _HOUR * 4.0 ** np.arange(-3, 7)
_WETTEST = 12 / _YEAR
"""About the mean rain of the wettest places, in m/s."""
_SLIGHT_FALL, _SLIGHT_RATE = 1e-3, 0.05 * _MM_AN_HOUR
"""A judgement, in m and m/s: a storm of 50 mm/h that is a thousand times too small is caught."""
_LONGEST_STORM = 14 * 24 * _HOUR  # a judgement
_DRIEST = 3e-3 / _YEAR
"""About the mean rain of the driest places, in m/s."""
_UNITS = 'A bare number is in m/s; check the unit, or write it as "20 mm/h".'


def check_rain(points: Array) -> None:
    """Refuse rain (k, 2) that is negative, or that no unit but the wrong one could give."""
    least, greatest = points[:, 1].min(), points[:, 1].max()
    if least < 0:
        fix = "Give evaporation as a negative inflow, in fluxes."
        raise StudyError(f"it falls to {least:.3g} m/s", fix, "rain")
    if greatest > _IMPOSSIBLE:
        problem = f"{greatest:.3g} m/s is {greatest / _MM_AN_HOUR:,.0f} mm/h"
        raise StudyError(problem, _UNITS, "rain")


def rain_doubts(domain: Domain) -> Iterator[str]:
    """A warning if the rain is far more, or far less, than ever falls."""
    for boundary in domain.boundaries:
        if boundary.kind != "rain":
            continue
        doubt = _of_period(boundary.schedule.at_means, domain)
        doubt = doubt or _of_steady_flow(boundary.value, domain)
        if doubt:
            yield f"seepage.rain {doubt}. {_UNITS}"


def endless_rain(domain: Domain) -> Iterator[str]:
    """A warning if a series of rain ends in a storm, which then lasts to the end of the period."""
    for boundary in domain.boundaries:
        end, rate = boundary.schedule.at_means[-1]
        if boundary.kind == "rain" and 0 < end < domain.times[-1] and rate > _WETTEST:
            yield (
                f"seepage.rain ends at {time_in_words(end)} with {rate / _MM_AN_HOUR:.3g} mm/h, "
                f"which goes on until {time_in_words(domain.times[-1])}. If the rain stops, end "
                "the series with a 0."
            )


def _of_steady_flow(rate: float, domain: Domain) -> str:
    """What is odd about a rain in m/s that has always fallen, if anything."""
    if domain.start is not None or rate == 0 or _DRIEST <= rate <= _WETTEST:
        return ""
    if rate < _DRIEST:
        yearly = f"{rate * _YEAR * 1e3:,.3g} mm a year"
    else:
        yearly = f"{rate * _YEAR:,.0f} m a year"
    doubt = f"is {rate / _MM_AN_HOUR:.3g} mm/h in steady flow, which is {yearly}"
    if domain.times:
        doubt += ". The flow starts steady under its first value, which should be the season's mean"
    return doubt


def _of_period(points: Array, domain: Domain) -> str:
    """What is odd about the rain (k, 2) between time 0 and the last instant, if anything."""
    if len(domain.times) < 2 or (len(points) == 1 and domain.start is None):
        return ""
    last = domain.times[-1]
    times = np.union1d([0, last], points[points[:, 0] < last, 0])
    rates = values_at(points, (times[1:] + times[:-1]) / 2)
    fallen = np.append(0, np.cumsum(rates * np.diff(times)))
    for duration in [*_DURATIONS[last > _DURATIONS], last][::-1]:
        most = (np.interp(times + duration, times, fallen) - fallen).max()
        record = _RECORD_IN_AN_HOUR * (duration / _HOUR) ** _RECORD_EXPONENT
        if most > max(record, _WETTEST * duration):
            return (
                f"gives {most * 1e3:,.0f} mm in {time_in_words(duration)}, and up to "
                f"{rates.max() / _MM_AN_HOUR:,.0f} mm/h, more than was ever measured"
            )
    # From a start that is given, any rain in a short period is a storm.
    usual = 0 if domain.start and last <= _LONGEST_STORM else points[0, 1]
    if usual < rates.max() < _SLIGHT_RATE or 0 < fallen[-1] < _SLIGHT_FALL:
        return (
            f"gives only {fallen[-1] * 1e3:.2g} mm in {time_in_words(last)}, at no more than "
            f"{rates.max() / _MM_AN_HOUR:.2g} mm/h"
        )
    return ""
