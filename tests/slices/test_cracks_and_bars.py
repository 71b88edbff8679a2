"""Tension cracks, bars and line loads, against the statics of a wedge and of a circle."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slipfield import StudyError

from .slice_cases import NONCIRCULAR, ThinSlices, flags, fs, mechanism, problem, slope, soil

CIRCLE = {"x": 33, "y": 24, "radius": 22}
PLANE = [[10, 15], [20, 5]]
HALF, TAN_30 = math.sqrt(0.5), math.tan(math.radians(30))
BY_FORCES = ["janbu", "spencer", "morgenstern_price"]


def cut(**tables):
    """A vertical cut of 10 m, with its toe at (20, 5)."""
    return slope(soil(25, 30), angle=90) | tables


def wedge(down, out, length=10 / HALF):
    return (25 * length + (down - out) * HALF * TAN_30) / ((down + out) * HALF)


def nail(y, **more):
    return {"type": "nail", "head": [20, y], "tail": [8, y - 3], "capacity": 150} | more


@pytest.mark.parametrize("method", BY_FORCES)
@pytest.mark.parametrize("water", [0, 2, 3, 5])
def test_a_cracked_wedge(method, water):
    tables = cut(tension_crack={"depth": 3, "water_depth": water})
    found = mechanism(tables, {"type": method, "surface": PLANE})
    expected = wedge(20 * 7 * (3 + 10) / 2, 9.81 * min(water, 3) ** 2 / 2, 7 / HALF)
    assert found.fs == pytest.approx(expected, rel=1e-5)
    assert found.details["crack"]["top"] == pytest.approx([13, 15])
    assert found.details["crack"]["depth"] == pytest.approx(3)


def test_a_surface_may_start_at_the_bottom_of_the_crack():
    tables = cut(tension_crack={"depth": 3})
    short, whole = ({"type": "spencer", "surface": line} for line in ([[13, 12], [20, 5]], PLANE))
    assert fs(tables, short) == pytest.approx(fs(tables, whole))


def test_a_wet_crack_on_a_circle():
    thin = ThinSlices.on(CIRCLE)
    kept = np.cumsum(thin.depth > 4) > 0
    moment = thin.weight[kept] @ thin.sin[kept] * 22 + 9.81 * 4**2 / 2 * (24 - 11 - 4 / 3)
    tables = slope(soil(40, 0)) | {"tension_crack": {"depth": 4, "water_depth": 4}}
    found = fs(tables, {"type": "bishop", "circle": CIRCLE})
    assert found == pytest.approx(40 * thin.length[kept].sum() * 22 / moment, rel=1e-3)


@pytest.mark.parametrize("solver", ["bishop", "uplift_van", NONCIRCULAR], ids=str)
def test_the_automatic_depth_is_rankines(solver):
    found = mechanism(slope(soil(12, 20)) | {"tension_crack": {"depth": "auto"}}, solver)
    assert found.details["crack"]["depth"] == pytest.approx(1.2 * math.tan(math.radians(55)))


def test_a_crack_gives_a_steep_cohesive_slope_its_root():
    tables = slope(soil(40, 5), angle=60)
    assert "tension" in flags(tables, "spencer")
    assert "tension" not in flags(tables | {"tension_crack": {"depth": "auto"}}, "spencer")


def test_the_searched_circle_has_the_same_fs_when_it_is_given():
    tables = slope(soil(12, 20)) | {"tension_crack": {"depth": 2, "water_depth": 1}}
    found = mechanism(tables, "spencer")
    again = fs(tables, {"type": "spencer", "circle": found.details["circle"]})
    assert again == pytest.approx(found.fs, rel=1e-5)


def test_slips_shallower_than_the_crack_are_still_found():
    tables = slope(soil(0, 35)) | {"tension_crack": {"depth": 0.5}}
    assert fs(tables, "bishop") <= 2.001 * math.tan(math.radians(35))


def test_a_crack_deeper_than_the_section_is_refused():
    with pytest.raises(StudyError, match="deeper than the section"):
        problem(slope(soil(10, 20)) | {"tension_crack": {"depth": 15}}, "bishop")


@pytest.mark.parametrize("method", BY_FORCES)
@pytest.mark.parametrize("direction", ["axial", "tangent"])
@pytest.mark.parametrize("application", ["active", "passive"])
def test_a_nailed_wedge(method, direction, application):
    tables = cut(reinforcement=[nail(10, direction=direction, application=application)])
    found = fs(tables, {"type": method, "surface": PLANE})
    force = 150 / (found if application == "passive" else 1)
    down, back = np.array([1, 4]) / math.sqrt(17) if direction == "axial" else (-HALF, HALF)
    assert found == pytest.approx(wedge(1000 + force * down, -force * back), rel=1e-5)


@pytest.mark.parametrize("method", ["ordinary", "bishop", "spencer"])
@pytest.mark.parametrize("application", ["active", "passive"])
def test_a_sheet_across_a_circle_in_clay(method, application):
    thin = ThinSlices.on(CIRCLE)
    resisting, driving, held = 40 * thin.length.sum(), thin.weight @ thin.sin, 300 * (24 - 6) / 22
    sheet = {"type": "geosynthetic", "head": [38, 6], "tail": [2, 6], "capacity": 300}
    tables = slope(soil(40, 0)) | {"reinforcement": [sheet | {"application": application}]}
    expected = (
        (resisting + held) / driving if application == "passive" else resisting / (driving - held)
    )
    assert fs(tables, {"type": method, "circle": CIRCLE}) == pytest.approx(expected, rel=1e-3)


def test_each_bar_reports_its_force_and_what_limits_it():
    short = nail(14, development_length=[0, 10])
    missed = nail(12) | {"tail": [18, 12]}
    found = mechanism(
        cut(reinforcement=[nail(7), short, missed]), {"type": "janbu", "surface": PLANE}
    )
    low, high = found.details["bars"]
    assert (low["name"], low["force"]) == ("reinforcement.0", pytest.approx(150))
    assert high["point"] == pytest.approx([12.8, 12.2])
    assert high["force"] == pytest.approx(150 * math.hypot(4.8, 1.2) / 10)
    assert high["limit"] != low["limit"]


def test_a_bar_that_the_mass_pushes_is_slack():
    sheet = {"type": "geosynthetic", "head": [38, 4], "tail": [55, 4], "capacity": 300}
    tables, solver = slope(soil(40, 0)), {"type": "bishop", "circle": CIRCLE}
    assert fs(tables | {"reinforcement": [sheet]}, solver) == fs(tables, solver)
    pile = {"type": "pile", "head": [41, 5], "tail": [41, 0], "capacity": 300}
    assert fs(tables | {"reinforcement": [pile]}, solver) > 1.05 * fs(tables, solver)


@pytest.mark.parametrize("application", ["active", "passive"])
@pytest.mark.parametrize("method", ["ordinary", "bishop", "janbu", "spencer"])
def test_nails_never_lower_fs(method, application):
    """On a slip steeper than their normal, their force would pull the mass down."""
    steep = {"application": application, "capacity": 400}
    nails = [nail(y) | steep | {"tail": [12, y - 5]} for y in (7, 10, 13)]
    assert fs(cut(reinforcement=nails), method) >= 0.9999 * fs(cut(), method)
    if method in BY_FORCES:
        for top in (19.9, 19, 17, 15):
            solver = {"type": method, "surface": [[top, 15], [20, 5]]}
            assert fs(cut(reinforcement=nails), solver) >= 0.9999 * fs(cut(), solver)


def test_slips_between_close_sheets_are_left_to_the_facing():
    sheets = [
        {"type": "geosynthetic", "head": [30 - y, 5 + y], "tail": [20 - y, 5 + y], "capacity": 30}
        for y in np.arange(0.5, 10, 1.0).tolist()
    ]
    tables = slope(soil(0, 35), angle=45) | {"reinforcement": sheets}
    assert fs(tables, "bishop") > 1
    assert "between the bars" in flags(tables, "bishop")


@pytest.mark.parametrize("method", BY_FORCES)
def test_line_loads_and_vertical_shaking_on_a_wedge(method):
    loads = [{"point": [17, 15], "force": 100, "angle": 60}, {"point": [5, 15], "force": 900}]
    tables = cut(line_loads=loads, seismic={"kh": 0.1, "kv": -0.05})
    expected = wedge(950 + 100 * math.sqrt(0.75), 100 + 50)
    assert fs(tables, {"type": method, "surface": PLANE}) == pytest.approx(expected, rel=1e-5)


def test_an_inclined_line_load_turns_a_circle():
    thin = ThinSlices.on(CIRCLE)
    tables = slope(soil(40, 0)) | {"line_loads": [{"point": [18, 15], "force": 200, "angle": 45}]}
    driving = thin.weight @ thin.sin + 200 * HALF * (15 + 9) / 22
    found = fs(tables, {"type": "bishop", "circle": CIRCLE})
    assert found == pytest.approx(40 * thin.length.sum() / driving, rel=1e-3)


@pytest.mark.parametrize("solver", [{"type": "janbu"}, NONCIRCULAR], ids=["janbu", "non-circular"])
@settings(derandomize=True, deadline=None, max_examples=5)
@given(st.floats(8, 19), st.floats(2, 30), st.floats(60, 120))
def test_a_light_line_load_on_clay_costs_about_what_it_does_in_bishop(solver, x, force, angle):
    """A slip that starts upright under the load must not take FS towards zero."""
    bare = slope(soil(40, 0))
    loaded = bare | {"line_loads": [{"point": [x, 15], "force": force, "angle": angle}]}
    by_moments = fs(loaded, "bishop") / fs(bare, "bishop")
    assert fs(loaded, solver) / fs(bare, solver) == pytest.approx(by_moments, abs=0.04)
