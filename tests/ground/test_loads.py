"""Loads reduce to the forces that statics gives."""

import numpy as np
import pytest

import slipfield as sf
from slipfield._studies.resolved import Resolved

from .ground_cases import SAND, mirrored, problem, slope

WALL = {
    "regions": [
        {"material": "upper", "polygon": [[0, -2], [20, -2], [20, 0], [10, 0], [10, 6], [0, 6]]}
    ],
    "materials": {"upper": SAND},
}


def resultant(tables):
    """The ground loads' force (x, y), and their anticlockwise moment about the origin."""
    model, total = problem(tables).model, np.zeros(3)
    for load in model.ground_loads:
        length = np.hypot(*np.ptp(load.ends, axis=0))
        for share in 0.5 + np.array([-1, 1]) / 12**0.5:
            (x, y), (fx, fy) = ([1 - share, share] @ part for part in (load.ends, load.traction))
            total += model.means[load.input] * length / 2 * np.array([fx, fy, x * fy - y * fx])
    return total


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("end", [11, 14, 15, 22])
def test_a_surcharge_does_not_also_load_the_ground_under_an_overhang(way, end):
    cliff = np.array([[0, -5], [30, -5], [30, 0], [12, 0], [15, 10], [0, 10]]) * [way, 1]
    joint = {"line": [[way * 12, 0], [way * 4, 10]], "cohesion": 0, "friction_angle": 20}
    tables = {
        "regions": [{"material": "upper", "polygon": cliff.tolist()}],
        "materials": {"upper": SAND},
        "joints": [joint],
        "surcharges": [{"x": [way * 10, way * end], "pressure": 10}],
        "analysis": [{"solver": "fe2d"}],
    }
    loads = Resolved(sf.load(tables)).model.ground_loads
    ends = np.array([load.ends for load in loads])
    widths = np.ptp(ends[:, :, 0], axis=1)
    assert widths.sum() == pytest.approx(end - 10)
    assert widths[ends[:, 0, 1] == 10].sum() == pytest.approx(min(end, 15) - 10)


def test_an_inclined_pressure_is_per_unit_of_plan_area():
    tables = slope(surcharges=[{"x": [10, 16], "pressure": 10, "angle": 30}])
    assert resultant(tables)[:2] == pytest.approx([60 * 3**0.5 / 2, -30])
    assert resultant(mirrored(tables)) == pytest.approx(resultant(tables) * [-1, 1, -1])


def test_a_normal_pressure_pushes_as_water_would():
    tables = slope(surcharges=[{"x": [12, 20], "pressure": [0, 80], "angle": "normal"}])
    assert resultant(tables) == pytest.approx([-320, -320, -320 * (20 - 8 / 3) + 320 * 8 / 3])
    assert resultant(mirrored(tables)) == pytest.approx(resultant(tables) * [-1, 1, -1])


@pytest.mark.parametrize(
    ("x", "pressure", "expected"),
    [
        ([10, 10], [0, 60], [-180, 0, 360]),
        ([6, 10], 10, [0, -40, -320]),
        ([9, 11], 10, [-60, -20, -20]),
    ],
)
def test_a_vertical_face_is_loaded_only_when_it_is_meant(x, pressure, expected):
    tables = slope(surcharges=[{"x": x, "pressure": pressure, "angle": "normal"}]) | WALL
    assert resultant(tables) == pytest.approx(expected)
    assert resultant(mirrored(tables)) == pytest.approx(np.multiply(expected, [-1, 1, -1]))


def test_a_line_load_is_put_on_the_ground_if_it_is_nearly_there():
    loads = [{"point": [5, 8.01], "force": 9}, {"point": [5, 3], "force": 9, "angle": 180}]
    above, buried = problem(slope(line_loads=loads)).model.point_loads
    assert [*above.point, *above.force] == [5, 8, 0, -1]
    assert [*buried.point, *buried.force] == [5, 3, -1, 0]


@pytest.mark.parametrize(
    ("tables", "feature"),
    [
        ({"seismic": {"kh": 0.1}}, "seismic"),
        ({"seismic": {"kh": 0.1, "kv": 0}}, "body_loads"),
        ({"seismic": {"kv": -0.1}}, "body_loads"),
        ({"surcharges": [{"x": [0, 5], "pressure": 9, "angle": 90}]}, "surcharges"),
        ({"surcharges": [{"x": [0, 5], "pressure": 9, "angle": 80}]}, "ground_loads"),
        ({"line_loads": [{"point": [5, 8], "force": 9}]}, "point_loads"),
    ],
)
def test_a_solver_must_ask_for_any_load_but_the_simplest(tables, feature):
    assert problem(slope(**tables)).model.features == {feature}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"seismic": {}}, "seismic.kh.*missing"),
        ({"seismic": {"kv": -1}}, "out of range"),
        ({"line_loads": [{"point": [16, 6], "force": 9}]}, "line_loads.0.point.*y = 4"),
        ({"line_loads": [{"point": [40, 0], "force": 9}]}, "x = 0 to 32"),
        ({"surcharges": [{"x": [5, 5], "pressure": 9, "angle": "normal"}]}, "vertical face"),
        ({"surcharges": [{"x": [0, 5], "pressure": 9, "angle": "normall"}]}, "normal"),
    ],
)
def test_bad_loads_are_refused(tables, words):
    with pytest.raises(sf.StudyError, match=words):
        problem(slope(**tables))
