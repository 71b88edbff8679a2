"""Times, rates and gauges' records are read as people write them, or refused with the reason."""

from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

import slipfield as sf
from slipfield._studies.resolved import Resolved

from .water_cases import SOIL, box

HOUR, MM_AN_HOUR = 3600, 1e-3 / 3600
STORES = {"permeability": 1e-6, "specific_storage": 1e-3, "drainable_porosity": 0.2}
LEFT = [[0, 0], [0, 4]]
START = datetime(2024, 3, 12, 20)
LEVELS = [1.0, 1.5, 2.25, 3.0, 2.5, 2.0, 1.75, 1.5]
DATES = [START + timedelta(hours=index) for index in range(len(LEVELS))]


def resolved(variables=None, soil=STORES, **seepage):
    tables = {
        "regions": [{"material": "silt", "polygon": box(10, 4)}],
        "materials": {"silt": {**SOIL, **soil}},
        "variables": variables or {},
        "seepage": {"heads": [{"head": 1, "line": LEFT}], "times": ["1 day"], **seepage},
        "analysis": [{"solver": "seepage"}],
    }
    return Resolved(sf.load(tables))


def points(found, index=-1):
    return found.model.parts["seepage"].domain.boundaries[index].schedule.at_means


def level_from(file, **keys):
    return resolved(heads=[{"head": {"file": str(file), **keys}, "line": LEFT}])


def written(folder, *lines, name="gauge.csv"):
    (file := folder / name).write_text("\n".join(lines), encoding="utf-8")
    return file


def storm(rate, usual=0):
    return {"series": [[0, usual], [0, rate], ["6 h", rate], ["6 h", usual]]}


@pytest.mark.parametrize(
    ("rain", "variables"),
    [
        (storm(20 * MM_AN_HOUR), {}),
        (storm("20 mm/h"), {}),
        (storm("480mm/day"), {}),
        ({"series": [[0, 20], [6, 20], [6, 0]], "before": 0, "unit": "mm/h", "time_unit": "h"}, {}),
        (
            {"series": [[0, 0], [0, "i mm/h"], ["2 * d h", "i mm/h"], ["d + 3 h", 0]]},
            {"i": 20, "d": 3},
        ),
        ({**storm("10 mm/h"), "scale": "factor"}, {"factor": 2}),
    ],
)
def test_one_storm_in_any_units(rain, variables):
    found = np.unique(points(resolved(variables, rain=rain)), axis=0)
    rate = 20 * MM_AN_HOUR
    assert found == pytest.approx(np.array([[0, 0], [0, rate], [6 * HOUR, 0], [6 * HOUR, rate]]))


def test_times_are_listed_or_regular():
    assert resolved(times=[60, "2 h", "1.5 days"]).model.times == (0, 60, 7200, 129_600)
    assert resolved(times={"every": "10 h", "until": "1 d"}).model.times == (
        0,
        36_000,
        72_000,
        86_400,
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"times": ["2 h", "1 h"]}, "seepage.times: they are out of order: 60 min comes after 2 h"),
        ({"times": [-1]}, "out of range"),
        ({"times": ["6 mm"]}, "measures length, and not time"),
        ({"times": list(range(1, 1002))}, "The limit is 1,000"),
        ({"times": {"every": 1, "until": "1 yr"}}, "The limit is 1,000"),
        (
            {"rain": {"series": [[0, 0], ["3 h", 1e-6], ["2 h", 0]]}},
            "rain.series: its times are out",
        ),
        ({"rain": {"series": [[t, 0] for t in range(20_001)]}}, "The limit is 20,000"),
        ({"rain": {"series": [[0, float("nan")]]}}, "not a finite number"),
        ({"rain": {"series": [[0, "storm"]]}}, "no variable 'storm'"),
        ({"rain": storm("20 mm")}, "measures length, and not speed"),
        ({"rain": storm(20)}, "72,000,000 mm/h"),
        ({"rain": storm(-1e-7)}, "evaporation"),
        ({"rain": storm(1e-6), "times": None}, "seepage.rain: there are no times"),
        ({"initial": {"head": 1}, "times": None}, "seepage.initial: there are no times"),
        ({"start": "2024-01-01"}, "no series has dates"),
        ({"soil": {"permeability": 1e-6}}, "silt.specific_storage: this key is missing"),
        ({"heads": [{"pressure_head": [1, 2, 3], "line": LEFT}]}, "3 values for 2 points"),
        ({"heads": [{"head": 1, "pressure_head": 1, "line": LEFT}]}, "both given"),
    ],
)
def test_what_cannot_be_meant_is_refused(keys, message):
    with pytest.raises(sf.StudyError, match=message):
        resolved(**keys).model  # noqa: B018


@pytest.mark.parametrize("rate", [1, 5, 40])
@pytest.mark.parametrize("usual", [0, 1e-8])
def test_rain_that_is_wrong_by_a_thousand_is_warned_of(rate, usual):
    def notes(factor):
        rain = {**storm(f"{rate} mm/h", usual), "scale": factor}
        return " ".join(resolved(rain=rain).notes)

    assert "seepage.rain" not in notes(1)
    assert "more than was ever measured" in notes(1000)
    assert "seepage.rain gives only" in notes(0.001)


def test_a_slight_storm_from_a_given_start_is_warned_of():
    def notes(rain, until):
        return " ".join(resolved(rain=rain, initial={"pressure_head": -2}, times=[until]).notes)

    assert "gives only 2.4 mm in 5 days" in notes("0.02 mm/h", "5 days")
    assert "seepage.rain" not in notes("0.02 mm/h", "1 yr") + notes("5 mm/h", "5 days")


def test_rain_that_is_left_running_is_warned_of():
    rain = {"series": [[0, 0], [0, "8 mm/h"], ["6 h", "8 mm/h"]]}
    assert "ends at 6 h with 8 mm/h, which goes on until 24 h" in " ".join(
        resolved(rain=rain).notes
    )
    assert "goes on" not in " ".join(resolved(rain=storm("8 mm/h", "2 mm/day")).notes)


def test_a_storm_that_has_lasted_for_ever_is_warned_of():
    assert "175 m a year" in " ".join(resolved(rain="20 mm/h").notes)


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("Date,Water level (m)", "{:%Y-%m-%d %H:%M},{}"),
        ("timestamp,level", "{:%Y-%m-%dT%H:%M:%S}+02:00,{}"),
        ("Time,Stage [m]", "{:%d/%m/%Y %H:%M},{}"),
        ("Date,Time,Level", "{0:%m/%d/%y},{0:%I:%M %p},{1}"),
        ("Datum;Uhrzeit;Wasserstand (m)", "{0:%d.%m.%Y};{0:%H.%M};{1}"),
        ("Date,Hour,Level", "{0:%Y-%m-%d},{0.hour},{1}"),
        ("Date\tLevel", "{:%d-%b-%Y %H:%M}\t{}"),
    ],
)
def test_dates_as_people_save_them(tmp_path, heading, form):
    rows = [form.format(date, level) for date, level in zip(DATES, LEVELS, strict=True)]
    found = level_from(written(tmp_path, heading, *rows))
    assert points(found).tolist() == [[HOUR * index, level] for index, level in enumerate(LEVELS)]


def test_a_workbook_its_serial_numbers_and_elapsed_times_agree(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "Level (m)"])
    for date, level in zip(DATES, LEVELS, strict=True):
        book.active.append([date.date(), date.time(), level])
    book.save(tmp_path / "gauge.xlsx")
    expected = points(level_from(tmp_path / "gauge.xlsx"))
    serials = [f"{45363 + (20 + n) / 24:.8f},{level}" for n, level in enumerate(LEVELS)]
    assert (
        points(level_from(written(tmp_path, "Date,Level", *serials))).tolist() == expected.tolist()
    )
    elapsed = [f"{n},{level}" for n, level in enumerate(LEVELS)]
    for heading, keys in [
        ("Time (h),Level", {}),
        ("Hours,Level", {}),
        ("t,Level", {"time_unit": "h"}),
    ]:
        file = written(tmp_path, heading, *elapsed, name=f"{heading[:2]}.csv")
        assert points(level_from(file, **keys)).tolist() == expected.tolist()


def test_a_date_that_reads_both_ways_needs_its_order(tmp_path):
    file = written(tmp_path, "Date,Level", "01/02/2024,1", "02/02/2024,2")
    with pytest.raises(
        sf.StudyError, match=r"line 2: '01/02/2024' could have the day or the month"
    ):
        level_from(file)
    assert points(level_from(file, day_first=True))[-1, 0] == 24 * HOUR
    assert points(level_from(file, day_first=False))[-1, 0] == 31 * 24 * HOUR


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[:3] + rows[4:], "a gap of 2 h in the series, between lines 4 and 5"),
        (
            lambda rows: [*rows[:3], rows[3].partition(",")[0] + ",", *rows[4:]],
            "line 5 has no reading",
        ),
        (lambda rows: [*rows[:7], rows[7].partition(",")[0] + ",-9999"], "line 9 has no reading"),
        (lambda rows: [rows[1], rows[0], *rows[2:]], "line 3 is before line 2"),
        (lambda rows: [rows[0], *rows], "lines 2 and 3 have the same time"),
        (lambda rows: [*rows, "soon,1"], "line 10: 'soon' is not a date"),
        (lambda rows: [*rows, "06:00,1"], "line 10: '06:00' is not a date"),
        (lambda rows: ["13/03/2024,1", "03/14/2024,1"], "in the order of the others"),
        (lambda rows: rows * 2501, "20,008 rows"),
    ],
)
def test_a_faulty_record_is_refused_by_its_line(tmp_path, change, message):
    rows = [f"{date},{level}" for date, level in zip(DATES, LEVELS, strict=True)]
    with pytest.raises(sf.StudyError, match=message) as caught:
        level_from(written(tmp_path, "Date,Level", *change(rows)))
    assert "gauge.csv" in str(caught.value)


def test_a_gap_is_bridged_if_that_is_allowed(tmp_path):
    rows = [f"{date},{level}" for date, level in zip(DATES, LEVELS, strict=True)]
    file = written(tmp_path, "Date,Level", *rows[:3], *rows[4:])
    assert len(points(level_from(file, max_gap="2 h"))) == len(LEVELS) - 1


def fallen(found, until):
    """The rain, in mm, up to a time in hours."""
    times, rates = points(found).T
    depths = np.append(0, np.cumsum(np.diff(times) * rates[1:]))
    return 1e3 * np.interp(np.multiply(until, HOUR), times, depths)


def test_depths_of_rain_fall_in_their_own_intervals(tmp_path):
    depths = [2, 0, 0, 5, 5, 12, 0, 1]
    rows = [f"{date},{depth}" for date, depth in zip(DATES, depths, strict=True)]
    rain = {"file": str(written(tmp_path, "Date,Rainfall (mm)", *rows)), "before": "1 mm/day"}
    found = resolved(rain=rain)
    assert fallen(found, np.arange(1, 9)) == pytest.approx(np.cumsum(depths))
    assert points(found)[[0, -1], 1] == pytest.approx([1e-3 / 86_400, 0])
    assert "Time 0 is 2024-03-12 19:00." in found.notes
    later = resolved(rain=rain, start="2024-03-12 22:30")
    assert fallen(later, [0.5, 24]) == pytest.approx([2.5, 20.5])

    totals = [f"{date},{total}" for date, total in zip(DATES, np.cumsum(depths), strict=True)]
    running = written(tmp_path, "Date,Cumulative rain (mm)", *totals, name="running.csv")
    assert fallen(resolved(rain={"file": str(running)}), np.arange(1, 8)) == pytest.approx(
        np.cumsum(depths[1:])
    )
    daily = written(tmp_path, "Date,Rain (mm)", "2024-03-01,24", "2024-03-02,48", name="daily.csv")
    found = resolved(rain={"file": str(daily)})
    assert fallen(found, [24, 48]) == pytest.approx([24, 72])
    assert "Time 0 is 2024-03-01 00:00." in found.notes


@pytest.mark.parametrize("seed", range(8))
def test_a_day_that_is_left_out_of_a_daily_record_is_dry(tmp_path, seed):
    rng = np.random.default_rng(seed)
    depths = np.append([9, 4], rng.uniform(1, 30, 14).round(1))
    depths[2:-1] *= rng.random(13) > seed / 10
    days = np.flatnonzero(depths)
    rows = [f"2024-03-{day + 1:02},{depths[day]}" for day in days]
    rain = {"file": str(written(tmp_path, "Date,Rain (mm)", *rows)), "max_gap": "20 days"}
    assert fallen(resolved(rain=rain), 24 * np.arange(1, 17)) == pytest.approx(np.cumsum(depths))


def test_monthly_rain_falls_in_its_own_month(tmp_path):
    depths = [80, 60, 70, 40, 50, 30, 20]
    rows = [f"2023-{month:02}-01,{depth}" for month, depth in enumerate(depths, 1)]
    found = resolved(rain={"file": str(written(tmp_path, "Date,Rain (mm)", *rows))})
    ends = 24 * np.cumsum([31, 28, 31, 30, 31, 30, 31])
    assert fallen(found, ends) == pytest.approx(np.cumsum(depths))


def test_two_records_share_one_clock_and_the_stored_study_needs_neither(tmp_path):
    river = written(tmp_path, "Date,Level", "2024-03-02,1", "2024-03-03,2")
    rain = written(tmp_path, "Date,Rain (mm/h)", "2024-03-01,0", "2024-03-02,4", name="rain.csv")
    found = resolved(heads=[{"head": {"file": str(river)}, "line": LEFT}], rain={"file": str(rain)})
    assert points(found, 0)[:, 0].tolist() == [24 * HOUR, 48 * HOUR]
    assert points(found)[-1] == pytest.approx([24 * HOUR, 4 * MM_AN_HOUR])
    river.unlink()
    assert points(Resolved(found.study), 0).tolist() == points(found, 0).tolist()
