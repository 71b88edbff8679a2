"""The list of distinct slides at the mean values, and of those that the limits leave out."""

import numpy as np
import pytest
import shapely

import slipfield as sf

from .slice_cases import NONCIRCULAR, fs, mechanism, problem, random_section, regions, slope, soil


def result(tables, solver="bishop"):
    return sf.run(sf.load({**tables, "analysis": [{"solver": solver}]}), workers=1)[0]


def warning(found, words):
    (text,) = [text for text in found.warnings if words in text]
    return text


def mirrored(tables):
    def turned(points):
        return [[-x, y] for x, y in points][::-1]

    (load,) = tables["surcharges"]
    return tables | {
        "regions": [each | {"polygon": turned(each["polygon"])} for each in tables["regions"]],
        "surcharges": [load | {"x": [-x for x in load["x"][::-1]]}],
        "water": {"table": turned(tables["water"]["table"])},
    }


def levee():
    """Sand on soft clay. Its left face is the steeper, and its right face the higher."""
    return {
        "materials": {"sand": soil(0, 30), "clay": soil(22, 0, 16)},
        "regions": regions(
            sand=[[20, 0], [55, 0], [39, 6], [30, 6], [24, 2], [0, 2], [0, 0]],
            clay=[[0, -8], [90, -8], [90, 0], [0, 0]],
        ),
    }


def test_a_plain_slope_has_one_slide_which_is_measured_rightly():
    tables = slope(soil(10, 25))
    found = result(tables)
    (slide,) = found.solver_details["slides"]
    circle = mechanism(tables, "bishop").details["circle"]
    disc = shapely.Point(circle["x"], circle["y"]).buffer(circle["radius"], 512)
    mass = disc & shapely.Polygon([(0, 0), (40, 0), (40, 5), (20, 15), (0, 15)])
    x = np.linspace(*slide["x"], 999)
    base = circle["y"] - np.sqrt(circle["radius"] ** 2 - (x - circle["x"]) ** 2)
    assert slide["fs"] == found.fs
    assert slide["towards"] == "right"
    assert slide["volume"] == pytest.approx(mass.area, 2e-3)
    assert slide["x"] == pytest.approx(mass.bounds[::2], abs=0.01)
    assert slide["depth"] == pytest.approx((np.interp(x, [20, 40], [15, 5]) - base).max(), 2e-3)
    assert "left_out" not in found.solver_details
    assert not found.warnings


@pytest.mark.parametrize("solver", [{"type": "bishop"}, NONCIRCULAR])
def test_a_skin_hides_neither_the_deep_slide_nor_the_other_face(solver):
    slides = result(levee(), solver).solver_details["slides"]
    assert [each["fs"] for each in slides] == sorted(each["fs"] for each in slides)
    assert slides[0]["fs"] == pytest.approx(1.5 * np.tan(np.radians(30)), 1e-2)
    for towards in ("left", "right"):
        deep = [s["fs"] for s in slides if s["towards"] == towards and s["depth"] > 1.4]
        assert deep
    deepest = min(s["fs"] for s in slides if s["depth"] > 5)
    assert deepest == pytest.approx(fs(levee(), solver | {"min_depth": 5}), 5e-3)


@pytest.mark.parametrize("cohesion", [0.7, 1, 2])
def test_a_slide_is_not_listed_again_for_being_a_little_deeper(cohesion):
    """Each of these is somewhat too shallow to count as large."""
    found = result(slope(soil(cohesion, 33)))
    (slide,) = found.solver_details["slides"]
    assert slide["fs"] == found.fs
    assert slide["depth"] < 2.3


def test_a_slide_on_another_bench_is_listed():
    ground = [[0, 30], [20, 30], [28, 22], [70, 22], [77, 15], [100, 15], [100, 5], [0, 5]]
    tables = {"materials": {"soil": soil(10, 25)}, "regions": regions(soil=ground)}
    slides = result(tables).solver_details["slides"]
    lower = [each["fs"] for each in slides if each["x"][0] > 50]
    assert lower == [pytest.approx(fs(tables, {"type": "bishop", "entry_x": [50, 100]}), 1e-3)]


@pytest.mark.parametrize("seed", range(6))
def test_the_least_fs_of_a_large_slide_is_listed_whichever_way_the_section_faces(seed):
    tables = random_section(seed)
    height = problem(tables, "bishop").model.section.height
    least = fs(tables, {"type": "bishop", "min_depth": height / 4})
    for each in (tables, mirrored(tables)):
        slides = result(each).solver_details["slides"]
        listed = min(slide["fs"] for slide in slides if slide["depth"] > 0.23 * height)
        assert listed <= 1.01 * least


@pytest.mark.parametrize(
    "limit", [{"min_depth": 5}, {"entry_x": [36, 50]}, {"exit_x": [45, 90]}, {"towards": "right"}]
)
def test_a_weaker_slip_that_a_limit_leaves_out_is_given_with_its_place(limit):
    found = result(levee(), {"type": "bishop", **limit})
    weakest = found.solver_details["left_out"][0]
    assert weakest["fs"] == pytest.approx(fs(levee(), "bishop"), 1e-3)
    assert 24 <= weakest["x"][0] < weakest["x"][1] <= 30.01
    assert all(each["fs"] < found.fs for each in found.solver_details["left_out"])
    text = warning(found, "leave out")
    assert f"({next(iter(limit))})" in text
    assert f"FS {weakest['fs']:.3f}" in text
    assert f"x = {weakest['x'][0]:.1f}" in text


def test_a_skin_that_is_left_out_does_not_hide_a_large_slide_that_is():
    found = result(levee(), {"type": "bishop", "min_depth": 5, "towards": "left"})
    deep = fs(levee(), {"type": "bishop", "min_depth": 5, "towards": "right"})
    assert deep < found.fs
    assert f"FS {deep:.2f}" in warning(found, "leave out")


def test_limits_that_hold_the_critical_slip_leave_out_nothing():
    found = result(slope(soil(10, 25)), {"type": "bishop", "min_depth": 2, "exit_x": [35, 45]})
    assert "left_out" not in found.solver_details
    assert not found.warnings


@pytest.mark.parametrize(
    ("tables", "why"),
    [
        (slope(soil(0, 0)), "(soil) has no strength"),
        (slope(soil(0, 30, ru=0.95)), "the pore pressure"),
        (
            slope(soil(0, 30)) | {"seismic": {"kh": 0.9}, "slope": {"height": 9, "angle": 80}},
            "pull",
        ),
        (slope(soil(0, 30, 8)) | {"water": {"table": [[0, 16], [60, 16]]}}, "(soil) floats"),
    ],
)
def test_an_fs_of_zero_says_where_and_why(tables, why):
    found = result(tables)
    assert found.fs == 0
    assert why in warning(found, "FS is 0")
    assert " at x = " in warning(found, "FS is 0")


def test_a_given_surface_is_its_own_only_slide():
    found = result(
        slope(soil(0, 30)), {"type": "bishop", "circle": {"x": 35, "y": 25, "radius": 20}}
    )
    assert [each["fs"] for each in found.solver_details["slides"]] == [found.fs]


def surveyed_levee(way):
    """A levee with a ditch and a survey's noise, on SHANSEP clay and peat."""
    x = np.arange(0, 81, 2.0)
    y = np.interp(x, [15, 27, 31, 46, 52, 54, 56], [0, 5, 5, 0, 0, -1.2, 0])
    y += np.random.default_rng(0).normal(0, 0.04, len(x))
    shapes = {
        "clay": [*np.column_stack([x, y]).tolist(), [80, -3], [0, -2]],
        "peat": [[0, -2], [80, -3], [80, -5], [0, -4.5]],
        "sand": [[0, -4.5], [80, -5], [80, -10], [0, -10]],
    }
    table = [[0, 4], [25, 4], [46, -0.6], [80, -0.6]]
    return {
        "materials": {
            "clay": {"unit_weight": 16, "strength": {"type": "shansep", "ratio": 0.3, "pop": 20}},
            "peat": {"unit_weight": 11, "strength": {"type": "shansep", "ratio": 0.25, "pop": 8}},
            "sand": soil(0, 32),
        },
        "regions": regions(**{k: [[way * x, y] for x, y in v] for k, v in shapes.items()}),
        "water": {"table": [[way * x, y] for x, y in table][::way]},
    }


def test_a_levee_has_one_noncircular_fs_either_way_round_which_is_below_the_circles():
    right, left = (fs(surveyed_levee(way), NONCIRCULAR | {"min_depth": 3}) for way in (1, -1))
    assert left == pytest.approx(right, 5e-3)
    assert right < 0.99 * fs(surveyed_levee(1), {"type": "spencer", "min_depth": 3})
