"""Steps in the water table, soil that floats or heaves, and rapid drawdown."""

import math

import numpy as np
import pytest

from .slice_cases import METHODS, ThinSlices, flags, fs, problem, regions, slope, soil

CIRCLE = {"x": 33, "y": 24, "radius": 22}
TAN_30 = math.tan(math.radians(30))


@pytest.mark.parametrize("run", [0, 1e-3, 0.4])
@pytest.mark.parametrize("x", [17, 24.3])
def test_a_step_in_the_table_agrees_with_thin_slices(x, run):
    table = [[0, 12], [x, 12], [x + run, 4], [60, 4]]
    thin = ThinSlices.on(CIRCLE)
    pore = 9.81 * np.maximum(np.interp(thin.x, *np.transpose(table)) - thin.y, 0)
    tables = slope(soil(10, 30)) | {"water": {"table": table}}
    expected = thin.bishop(lambda normal: 10 + normal * TAN_30, pore)
    assert fs(tables, {"type": "bishop", "circle": CIRCLE}) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_step_lowers_fs_at_any_number_of_slices(method):
    dry = slope(soil(10, 30, 19), gradient=1.5, depth_ratio=2)
    wet = dry | {"water": {"table": [[0, 19], [21, 19], [21.001, 8], [60, 8]]}}
    solver = {"type": method, "circle": {"x": 33, "y": 27, "radius": 17.2}}
    found = [fs(wet, solver | {"slices": count}) for count in (20, 40, 2000)]
    assert found == pytest.approx([found[-1]] * 3, rel=2e-3)
    assert found[-1] == pytest.approx(1.515, rel=1e-3 if method == "bishop" else 0.015)
    assert found[-1] < fs(dry, solver)


def test_a_step_at_a_quay_wall_leaves_the_outer_water_on_its_face():
    table = [[0, 13], [20, 13], [20, 8], [60, 8]]
    tables = slope(soil(40, 30), angle=90) | {"water": {"table": table}}
    half, outer, uplift = math.sqrt(0.5), 9.81 * 3**2 / 2, 9.81 * 8**2 / 2 * math.sqrt(2)
    resisting = 40 * 10 / half + ((1000 + outer) * half - uplift) * TAN_30
    found = fs(tables, {"type": "spencer", "surface": [[10, 15], [20, 5]]})
    assert found == pytest.approx(resisting / ((1000 - outer) * half), rel=1e-5)


def light_fill(level, foundation):
    return {
        "materials": {"ground": foundation, "foam": soil(40, 0, 0.3)},
        "regions": regions(
            ground=[[0, 0], [50, 0], [50, 8], [0, 8]], foam=[[0, 8], [24, 8], [16, 12], [0, 12]]
        ),
        "water": {"table": [[0, level], [1, level]]},
    }


@pytest.mark.parametrize("method", ["ordinary", "bishop", "janbu", "spencer", "uplift_van"])
@pytest.mark.parametrize("foundation", [soil(5, 28, 18), soil(30, 0, 18)], ids=["sand", "clay"])
def test_a_light_fill_floats(method, foundation):
    assert fs(light_fill(11, foundation), method) == 0
    assert "floats" in flags(light_fill(11, foundation), method)


def test_a_light_fill_stands_above_the_water_or_under_a_load():
    assert fs(light_fill(7.9, soil(5, 28, 18)), "bishop") > 3
    ballasted = light_fill(9, soil(5, 28, 18)) | {"surcharges": [{"x": [0, 24], "pressure": 12}]}
    assert fs(ballasted, "bishop") > 1
    assert "heave" not in flags(ballasted, "bishop")


@pytest.mark.parametrize(("head", "heaves"), [(6.5, False), (8, True)])
def test_heave_over_an_aquifer_is_reported(head, heaves):
    """2 m of clay at 20 kN/m³ hold down a head of 7.08 m."""
    tables = {
        "materials": {"clay": soil(20, 25), "sand": soil(0, 35, pore_pressure="aquifer")},
        "regions": regions(
            clay=[[0, 3], [60, 3], [60, 5], [40, 5], [20, 15], [0, 15]],
            sand=[[0, 0], [60, 0], [60, 3], [0, 3]],
        ),
        "head_lines": {"aquifer": [[0, head], [60, head]]},
    }
    assert ("heave" in flags(tables, "bishop")) == heaves
    assert fs(tables, "bishop") > 0


def drawn_down(before, after, **undrained):
    material = soil(5, 30, **({"drawdown_strength": undrained} if undrained else {}))
    water = {"water": {"table": [[0, before], [60, before]]}}
    return slope(material) | water | {"drawdown": {"table": [[0, after], [60, after]]}}


@pytest.mark.parametrize(("intercept", "angle"), [(8, 15), (45, 10)])
def test_drawdown_agrees_with_three_stages_by_hand(intercept, angle):
    """The water falls from the crest to below the circle. The second soil drains in stage 3."""
    thin, phi = ThinSlices.on(CIRCLE), math.radians(30)

    def drained(normal):
        return 5 + normal * TAN_30

    weight, thin.weight = thin.weight, thin.weight * (1 - 9.81 / 20)
    first = thin.bishop(drained)
    normal = thin.normal(drained, first)
    shear, thin.weight = drained(normal) / first, weight
    major, minor = (normal + shear * (math.sin(phi) + s) / math.cos(phi) for s in (1, -1))
    high, low = ((normal + s * 5 * math.cos(phi)) * (1 + s * math.sin(phi)) for s in (1, -1))
    k1, kf, isotropic = (
        major / minor,
        high / low,
        intercept + normal * math.tan(math.radians(angle)),
    )
    undrained = ((kf - k1) * isotropic + (k1 - 1) * drained(normal)) / (kf - 1)
    undrained = np.where((minor > 0) & (low > 0), undrained, np.minimum(isotropic, drained(normal)))
    second = thin.bishop(lambda _: undrained)
    drains = drained(thin.normal(lambda _: undrained, second)) < undrained
    third = thin.bishop(lambda normal: np.where(drains, drained(normal), undrained))
    assert intercept < 10 or third < 0.999 * second
    solver = {"type": "bishop", "circle": CIRCLE, "slices": 400}
    found = fs(drawn_down(15, 1, intercept=intercept, angle=angle), solver)
    assert found == pytest.approx(min(second, third), rel=1e-3)


@pytest.mark.parametrize("method", ["ordinary", "janbu", "spencer"])
def test_soil_that_drains_has_the_fs_of_the_lower_water(method):
    tables = drawn_down(14, 7, intercept=8, angle=15)
    tables["materials"]["upper"] = tables["materials"].pop("soil")
    tables["materials"]["lower"] = soil(5, 30)
    tables["regions"] = regions(
        upper=[[0, 14], [5, 14], [5, 15], [0, 15]],
        lower=[[0, 0], [60, 0], [60, 5], [40, 5], [20, 15], [5, 15], [5, 14], [0, 14]],
    )
    del tables["slope"]
    steady = slope(soil(5, 30)) | {"water": {"table": [[0, 7], [60, 7]]}}
    assert fs(tables, method) == pytest.approx(fs(steady, method), rel=1e-3)


@pytest.mark.parametrize(("intercept", "angle"), [(2, 12), (45, 10)])
def test_a_drawdown_does_not_change_janbus_correction(intercept, angle):
    """No base drains in the first soil, and some do in the second."""
    tables = drawn_down(14, 6, intercept=intercept, angle=angle)
    plain = {"type": "janbu", "circle": CIRCLE}
    corrected = plain | {"corrected": True}
    correction = fs(slope(soil(5, 30)), corrected) / fs(slope(soil(5, 30)), plain)
    expected = correction * fs(tables, plain)
    made = problem(tables, corrected)
    assert made.solver.solve(made.batch()).fs[0] == pytest.approx(expected, rel=1e-9)
    assert made.solver.mechanism(made.batch()).fs == pytest.approx(expected, rel=1e-9)
