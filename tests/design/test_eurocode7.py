"""The Eurocode 7 check against hand calculations and Kavvadas et al."""

import json
import math
import runpy
from pathlib import Path

import numpy as np
import pytest

import slipfield
from design.design_studies import estimate, fs, problem, random, write_grid
from slipfield import Material, Random, Region, StudyError, Support, Surcharge
from slipfield_design import Eurocode7, PartialFactors

VALIDATION = Path(__file__).parents[2] / "examples" / "validation" / "kavvadas"
SOIL = {"cohesion": random("lognormal", 30, 0.4), "friction_angle": random("normal", 30, 0.12)}


def tan(degrees):
    return math.tan(math.radians(degrees))


@pytest.mark.parametrize("approach", ["DA1-2", "DA3"])
def test_drained_design_values(approach):
    details = estimate(method=Eurocode7(approach=approach), **SOIL).details
    assert details["characteristic_values"]["soil.friction_angle"] == pytest.approx(28.2)
    assert details["design_fs"] == pytest.approx(fs(cohesion=24 / 1.25, tan_phi=tan(28.2) / 1.25))
    assert details["satisfied"] and details["required_fs"] == 1
    json.dumps(details, allow_nan=False)


def test_the_greek_model_factor_changes_the_verdict():
    soil = {"angle": 90, "cohesion": 1.05 * 1.4 * 210 / 4, "friction_angle": 0}
    plain, greek = (estimate(method=Eurocode7(annex=a), **soil) for a in ("recommended", "greece"))
    assert plain.details["design_fs"] == pytest.approx(1.05) and plain.details["satisfied"]
    assert not greek.details["satisfied"] and "does not satisfy" in greek.details["summary"]
    assert greek.status == "ok" and greek.pf is None


def test_given_values_and_own_factors():
    method = Eurocode7(
        characteristic={"soil": {"cohesion": 18}, "soil.unit_weight": 22},
        factors=PartialFactors(cohesion=1.5, tan_phi=1.0, support=2, resistance=1.2),
    )
    details = estimate(method=method, supports=(Support(force=100),), **SOIL).details
    by_hand = fs(cohesion=12, friction_angle=28.2, unit_weight=22, supports=(Support(force=50),))
    assert details["design_fs"] == pytest.approx(by_hand) and details["required_fs"] == 1.2


def test_the_rise_of_cohesion_is_factored():
    soil = {"cohesion": 30, "friction_angle": 0, "cohesion_gradient": 2, "cohesion_datum": 15}
    design = estimate(method="eurocode7", **soil).details["design_fs"]
    assert design == pytest.approx(fs(**soil) / 1.4)


@pytest.mark.parametrize("key", ["friction_angle", "tan_phi"])
@pytest.mark.parametrize("form", ["no spread", "characteristic", "grid"])
def test_a_friction_of_zero_is_undrained_however_it_is_given(key, form, tmp_path):
    method = Eurocode7()
    if form == "no spread":
        friction = Random({"type": "normal", "mean": 0, "std": 0})
    elif form == "grid":
        friction = write_grid(tmp_path / "phi.csv", lambda x, y: 0, (-5, 99), (-5, 99))
    else:
        friction, method = 0.2, Eurocode7(characteristic={f"soil.{key}": 0})
    found = estimate(method=method, cohesion=70, **{key: friction}).details
    assert found["drainage"] == {"soil": "undrained"}
    assert found["design_fs"] == pytest.approx(fs(cohesion=50, friction_angle=0), rel=1e-3)


@pytest.mark.parametrize(
    ("solver", "on_drained", "on_undrained"),
    [
        ("planar", 1.25, 1.4),
        ("planar", 2, 1.1),
        ("bishop", 1.25, 1.4),
        ("bishop", 2, 1.1),
        ({"type": "fe2d", "element_size": 4}, 1.25, 1.4),
    ],
)
def test_a_grid_of_friction_is_undrained_just_where_it_is_zero(
    solver, on_drained, on_undrained, tmp_path
):
    def by_level(name, upper, lower):
        levels = (-5, 9.999, 10.001, 99)  # the slope rises from y = 5 to 15
        path = tmp_path / f"{name}.csv"
        return write_grid(path, lambda x, y: upper if y > 10 else lower, (-5, 99), levels)

    method = Eurocode7(factors={"cohesion": on_drained, "undrained_strength": on_undrained})
    found = estimate(solver=solver, method=method, cohesion=50, tan_phi=by_level("f", 0.5, 0))
    assert found.details["drainage"] == {"soil": "partly undrained"}
    assert any("zero in places" in text for text in found.warnings)

    # Grids of the design values differ only in the cells that straddle the change.
    design = {
        "cohesion": by_level("c", 50 / on_drained, 50 / on_undrained),
        "tan_phi": by_level("t", 0.4, 0),
    }
    assert found.details["design_fs"] == pytest.approx(fs(solver=solver, **design), rel=0.01)


def test_drainage_is_decided_for_each_material():
    def layered(sand, clay, method):
        regions = (
            Region(material="sand", polygon=((0, 5), (40, 5), (20, 15), (0, 15))),
            Region(material="clay", polygon=((0, 0), (60, 0), (60, 5), (0, 5))),
        )
        materials = {
            "sand": Material(unit_weight=19, cohesion=sand[0], tan_phi=sand[1]),
            "clay": Material(unit_weight=19, cohesion=clay, friction_angle=0),
        }
        return {"regions": regions, "materials": materials, "solver": "bishop", "method": method}

    details = estimate(**layered((5, 0.7), 42, "eurocode7")).details
    assert details["drainage"] == {"sand": "drained", "clay": "undrained"}
    assert details["design_fs"] == pytest.approx(fs(**layered((4, 0.56), 30, "form")), rel=1e-3)
    listed = estimate(**layered((7, 0.7), 42, Eurocode7(undrained=("sand",)))).details
    assert listed["design_values"]["sand.cohesion"] == pytest.approx(5)


def test_variable_surcharges_are_factored_and_left_off_where_they_help():
    def loads(crest, berm):
        return (Surcharge(x=(30, 40), pressure=crest), Surcharge(x=(46, 55), pressure=berm))

    circle = {"type": "bishop", "circle": {"x": 45, "y": 20, "radius": 18}}
    slope = {"solver": circle, "friction_angle": 0}
    details = estimate(method="eurocode7", cohesion=70, surcharges=loads(20, 30), **slope).details
    assert details["surcharges_left_off"] == [1]
    assert details["design_fs"] == pytest.approx(fs(cohesion=50, surcharges=loads(26, 0), **slope))
    method = Eurocode7(permanent_surcharges=(1,))
    details = estimate(method=method, cohesion=70, surcharges=loads(20, 30), **slope).details
    assert details["design_fs"] == pytest.approx(fs(cohesion=50, surcharges=loads(26, 30), **slope))


def test_a_grid_is_factored_cell_by_cell(tmp_path):
    xs, ys = np.linspace(-1, 62, 22), np.linspace(-1, 16, 18)
    soil = {
        "cohesion": write_grid(tmp_path / "c.csv", lambda x, y: 40 - 2 * y + x / 4, xs, ys),
        "friction_angle": write_grid(tmp_path / "phi.csv", lambda x, y: 20 + y, xs, ys),
    }
    found = estimate(method="eurocode7", **soil)
    assert found.details["design_fs"] == pytest.approx(fs(**soil) / 1.25)
    assert "characteristic values" in found.warnings[0]


@pytest.mark.parametrize(
    ("height", "force", "solve_for"),
    [
        (20, 0, "face_angle"),
        (40, 900, "face_angle"),
        (15, 20, "face_angle"),
        (35, 5, "support_force"),
    ],
)
@pytest.mark.parametrize(
    ("distribution", "pf"),
    [({"kind": "normal"}, 0.1148), ({"kind": "truncated_normal", "lower": 0}, 0.1093)],
)
def test_an_undrained_slope_designed_to_the_code(height, force, solve_for, distribution, pf):
    found = estimate(
        height=height,
        cohesion=random(mean=100, cov=0.4, **distribution),
        friction_angle=0,
        supports=(Support(force=force, angle=10),),
        method=Eurocode7(annex="greece", solve_for=solve_for, reliability="form"),
    )
    assert found.pf == pytest.approx(pf, abs=5e-5)
    assert found.details["solved"]["fs"] == pytest.approx(1.54 / 0.8)


def test_the_solved_face_angle_is_culmanns():
    found = estimate(method=Eurocode7(solve_for="face_angle"), cohesion=14, friction_angle=0)
    solved = found.details["solved"]
    assert solved["value"] == pytest.approx(2 * math.degrees(math.atan(4 * 10 / 210)))
    assert 1 <= solved["design_fs"] < 1 + 1e-8 and not found.details["satisfied"]


@pytest.mark.parametrize("force", [10, random("lognormal", 10, 0.1)])
def test_the_solved_support_force_of_a_vertical_cut(force):
    """On the 45° plane F = γH²/2 - 2 cu H."""
    cut = {"angle": 90, "cohesion": 42, "friction_angle": 0, "supports": (Support(force=force),)}
    solved = estimate(method=Eurocode7(solve_for="support_force"), **cut).details["solved"]
    assert solved["value"] == pytest.approx(1050 - 600)


def test_the_design_is_the_same_with_a_field_and_its_pf_is_lower():
    solver = {"type": "planar", "planes": 8, "segments": 8}
    method = Eurocode7(solve_for="face_angle", reliability={"type": "monte_carlo", "samples": 2000})
    slope = {"cohesion": random("lognormal", 40, 0.4, 5), "friction_angle": 0, "solver": solver}
    single, spatial = (estimate(method=method, field=field, **slope) for field in (None, "las"))
    assert spatial.details["solved"]["value"] == single.details["solved"]["value"]
    assert spatial.pf_interval[1] < single.pf_interval[0]


def test_any_key_can_be_solved_for():
    method = Eurocode7(solve_for="slope.height", between=(1, 30))
    solved = estimate(method=method, angle=90, cohesion=42, friction_angle=0).details["solved"]
    assert solved["value"] == pytest.approx(4 * 30 / 21)


def test_a_slope_that_needs_nothing_is_not_called_marginal():
    for solve_for, end in (("face_angle", 90), ("support_force", 0)):
        method = Eurocode7(solve_for=solve_for)
        found = estimate(method=method, cohesion=200, supports=(Support(force=50),))
        assert found.details["solved"]["value"] == end and not found.details["solved"]["marginal"]
        assert "No design just satisfies" in found.warnings[-1]


def test_no_design_in_the_range_gives_no_probability():
    method = Eurocode7(solve_for="face_angle", between=(70, 90), reliability="form")
    found = estimate(method=method, cohesion=random("normal", 5, 0.1))
    assert found.status == "not_converged" and found.pf is None and "No value" in found.warnings[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"characteristic": {"soil.cohesoin": 3}}, "no such input.*soil.cohesion"),
        ({"characteristic": {"soil.cohesion": -3}}, "negative"),
        ({"characteristic": {"soil.cohesion": "3"}}, "not a number"),
        ({"deviations": 3}, "characteristic.soil.cohesion.*negative"),
        ({"undrained": ("clay",)}, "no material 'clay'"),
        ({"permanent_surcharges": (0,)}, "no surcharge 0"),
        ({"solve_for": "support_force"}, "0 supports"),
        ({"solve_for": "height"}, "not something to solve for"),
        ({"solve_for": "slope.height"}, "between"),
        ({"solve_for": "slope.hieght", "between": (1, 2)}, "hieght"),
        ({"between": (1, 2)}, "nothing to search"),
        ({"reliability": "from"}, "reliability"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(StudyError, match=message):
        Eurocode7(**options).check(problem(**SOIL))


@pytest.mark.parametrize("every", [15, pytest.param(1, marks=pytest.mark.slow)])
def test_the_sweep_of_table_2(every):
    """The correlations are the paper's. The other figures are from an independent recomputation."""
    sweep = runpy.run_path(str(VALIDATION / "sweep.py"))
    assert np.isfinite(sweep["face_angles"](sweep["table_2"]())).sum() == 10_924
    slopes, _, pf = sweep["marginal_slopes"](5000, every=every)
    found = sweep["statistics"](slopes, pf)
    assert found["largest_pf"] == pytest.approx(0.11, abs=0.01)
    assert found["share_above_5_percent"] == pytest.approx(0.32, abs=0.02)
    assert found["correlations"] == pytest.approx([-0.25, 0.91, -0.48], abs=0.03)
    assert (found["intercept"], found["gradient"]) == pytest.approx((0, 0.39), abs=0.015)


def test_the_sweep_agrees_with_the_study_file():
    sweep = runpy.run_path(str(VALIDATION / "sweep.py"))
    slope = sweep["Slopes"](*np.array([[20.0], [40], [30], [0.025]]))
    angle = sweep["face_angles"](slope)
    whole = slipfield.Problem(slipfield.load(VALIDATION / "drained.toml"))
    found = whole.analysis.method.run(whole)
    assert found.details["solved"]["value"] == pytest.approx(angle[0])
    assert found.pf == pytest.approx(sweep["probabilities"](slope, angle, 200_000)[0], abs=0.002)
