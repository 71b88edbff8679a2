"""The solver against closed forms. The slope is 2:1, so cos² β = 0.8 and sin β cos β = 0.4."""

import math
from pathlib import Path
from statistics import NormalDist

import pytest
import slipfield
from slipfield.testing import check_solver

from slipfield_infinite_slope import InfiniteSlope

FOLDER = Path(__file__).parents[1]
SAND = {"unit_weight": 20, "cohesion": 0, "tan_phi": 0.7}
SURFACE_WATER = {"table": [[0, 54], [100, 4]], "unit_weight": 10}


def layer(material, bottom, top):
    polygon = [[0, 50 + bottom], [100, bottom], [100, top], [0, 50 + top]]
    return {"material": material, "polygon": polygon}


def solve(soil=None, solver=None, **tables):
    study = {
        "regions": [layer("soil", 0, 4)],
        "materials": {"soil": {**SAND, **(soil or {})}},
        "analysis": [{"name": "a", "solver": InfiniteSlope(**(solver or {}))}],
    }
    problem = slipfield.Problem(slipfield.load({**study, **tables}))
    response = problem.solver.solve(problem.batch())
    return response.fs[0], response.outputs["slip_depth"][0]


def run(study):
    problems = (slipfield.Problem(study, analysis.name) for analysis in study.analysis)
    return [problem.analysis.method.run(problem) for problem in problems]


def test_it_conforms():
    check_solver(InfiniteSlope())


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ({}, 1.4),
        ({"soil": {"cohesion": 8}}, 1.4 + 8 / (80 * 0.4)),
        ({"soil": {"cohesion": 8}, "solver": {"depth": 2}}, 1.4 + 8 / (40 * 0.4)),
        ({"soil": {"ru": 0.2}, "water": SURFACE_WATER}, 1.4 * (1 - 0.2 / 0.8)),
        ({"water": SURFACE_WATER}, 1.4 * (1 - 0.5 / 0.8)),
        ({"water": SURFACE_WATER, "solver": {"seepage": "parallel"}}, 0.7),
        ({"water": {**SURFACE_WATER, "offset": -2}, "solver": {"seepage": "parallel"}}, 1.05),
        ({"seismic": {"kh": 0.1}}, 0.7 / math.tan(math.atan(0.5) + math.atan(0.1))),
        ({"regions": [{"material": "soil", "polygon": [[0, 0], [8, 4], [8, 6], [0, 2]]}]}, 1.4),
    ],
)
def test_closed_forms(case, expected):
    assert solve(**case)[0] == pytest.approx(expected)


def test_a_seam_thinner_than_a_cell_is_found():
    regions = [layer("soil", 0, 1.5), layer("seam", 1.5, 1.51), layer("soil", 1.51, 4)]
    materials = {"soil": SAND, "seam": {"unit_weight": 20, "cohesion": 18, "tan_phi": 0}}
    assert solve(regions=regions, materials=materials) == pytest.approx((18 / (50 * 0.4), 2.5))


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ({"solver": {"depth": 5}}, "4 m deep"),
        ({"solver": {"x": 200}}, "outside"),
        ({"water": {"table": [[0, 60]]}}, "ponded"),
        ({"surcharges": [{"x": [0, 5], "pressure": 10}]}, "surcharges"),
    ],
)
def test_refusals(case, words):
    with pytest.raises(slipfield.StudyError, match=words):
        solve(**case)


def test_form_is_exact_for_one_lognormal_and_a_field_fails_more_often():
    single, field = run(slipfield.load(FOLDER / "field.toml"))
    variance = math.log(1 + 0.2**2)
    exact = NormalDist(math.log(30) - variance / 2, variance**0.5).cdf(math.log(50 * 0.4))
    assert single.pf == pytest.approx(exact, rel=1e-3)
    assert field.pf_interval[0] > 1.5 * exact


def test_form_agrees_with_sampling_under_seepage():
    form, sampled = run(slipfield.load(FOLDER / "form.toml"))
    assert form.pf == pytest.approx(sampled.pf, rel=0.25)
