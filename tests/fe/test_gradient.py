"""The mechanism's gradient, carried back to the standard normals, against finite differences."""

import numpy as np
import pytest

from fe_cases import field, problem, slope


def variable(mean, cov=0.2):
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


LOADS = {
    "water": {
        "table": [[0, 18], [40, 10], [60, 10]],
        "offset": {"distribution": "normal", "mean": 0, "std": 0.5},
    },
    "surcharges": [{"x": [8, 17], "pressure": variable(30)}],
    "supports": [{"force": variable(100), "angle": 15}],
    "seismic": {"kh": variable(0.1)},
}
SHORT = {"extrusion": {"length": 10, "ends": ["rough", "smooth"]}}
CASES = {
    "undrained": ("fe2d", slope(field(50, 0.3), soil={"unit_weight": field(20, 0.1)})),
    "drained": ("fe2d", slope(field(18, 0.3), field(20, 0.2))),
    "davis": ("fe2d", slope(field(10, 0.3), field(32, 0.15), soil={"dilation_angle": 5})),
    "ru": ("fe2d", slope(15, 25, soil={"ru": field(0.3, 0.2), "unit_weight": field(20, 0.1)})),
    "loads": ("fe2d", slope(field(18, 0.1), 25, tables=LOADS)),
    "undrained 3-D": ("fe3d", slope(field(40, 0.3), depth_ratio=1, tables=SHORT)),
    "drained 3-D": ("fe3d", slope(field(18, 0.3), field(20, 0.2), depth_ratio=1, tables=SHORT)),
}


@pytest.mark.parametrize("case", CASES)
def test_each_inputs_gradient_matches_finite_differences(case):
    solver, tables = CASES[case]
    size = {"fe2d": 2.5, "fe3d": 5}[solver]
    made = problem(tables, solver, field="las", element_size=size, tolerance=3e-4)
    u = 0.5 * made.normals(0, 1)
    gradient = made.gradient(u)[1][0]
    for item in made.inputs:
        step = np.zeros(made.dimension)
        step[item.columns] = gradient[item.columns] / np.linalg.norm(gradient[item.columns])
        behind, ahead = made.evaluate(np.vstack([u - 0.2 * step, u + 0.2 * step])).g
        assert gradient @ step == pytest.approx((ahead - behind) / 0.4, rel=0.03), item.name
