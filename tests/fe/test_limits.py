"""fe2d and fe3d within limits on the slide, against slices and against their own invariants."""

import math
import re

import attrs
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import ground_features
import slipfield
from fe_cases import field, fs, problem, slope, study

from ..slices.slice_cases import regions, soil

quick = settings(max_examples=3, derandomize=True, deadline=None, phases=[Phase.generate])
SKIN = math.tan(math.radians(30)) / 0.5
RESERVOIR = {
    "table": [[-50, 6], [-10, 6], [30, -0.5], [60, -0.5]],
    "offset": {"distribution": "normal", "mean": 0, "std": 0.3},
}


def spencer(tables, **limits):
    return fs(tables, "spencer", search="noncircular", **limits)


def result(tables, solver="fe2d", **options):
    return slipfield.run(study(tables, solver, **options), workers=1)[0]


def sand_on_clay(su=45, way=1):
    """A skin of the sand is weaker than the deep slide."""

    def line(*points):
        return [[way * x, y] for x, y in points]

    sand, clay = line((0, 0), (40, 0), (24, 8), (0, 8)), line((0, -8), (70, -8), (70, 0), (0, 0))
    return {
        "materials": {"sand": soil(0, 30), "clay": soil(su, 0)},
        "regions": regions(sand=sand, clay=clay),
    }


def dam(left=15, right=30):
    """Its crest runs from x = -5 to 5, and its faces are this long."""
    outline = [[-50, -4], [60, -4], [60, 0], [5 + right, 0], [5, 10], [-5, 10], [-5 - left, 0]]
    return {"materials": {"a": soil(8, 25)}, "regions": regions(a=[*outline, [-50, 0]])}


def levee_on_an_aquifer(head):
    """4 m of clay at 16 kN/m³ cover the sand, so a head of over 2.52 m lifts the polder."""
    clay = {"unit_weight": 16, "strength": {"type": "shansep", "ratio": 0.3, "exponent": 0.8}}
    return {
        "materials": {"fill": soil(6, 30), "clay": clay, "sand": soil(0, 32)},
        "regions": regions(
            fill=[[0, 0], [30, 0], [12, 5], [0, 5]],
            clay=[[0, -4], [70, -4], [70, 0], [0, 0]],
            sand=[[0, -10], [70, -10], [70, -4], [0, -4]],
        ),
        "water": {"table": [[0, 0], [70, 0]]},
        "head_lines": {"aquifer": [[0, head], [70, head]]},
        "reference_lines": [
            {"line": [[0, -3], [70, -3]], "above": "table", "below": "table"},
            {"line": [[0, -4], [70, -4]], "above": "aquifer", "below": "aquifer"},
        ],
    }


def test_min_depth_looks_past_a_skin_to_the_deep_slide_and_names_the_skin():
    found = result(sand_on_clay(), min_depth=4)
    assert found.fs == pytest.approx(spencer(sand_on_clay(), min_depth=4), rel=0.08)
    assert found.solver_details["slides"][0]["depth"] > 0.97 * 4
    skin = found.solver_details["left_out"][0]
    assert skin["fs"] == pytest.approx(SKIN, rel=0.03)
    assert 23 < skin["x"][0] < skin["x"][1] < 41
    assert any("min_depth" in each and f"{skin['fs']:.3f}" in each for each in found.warnings)


def test_a_skin_does_not_hide_the_large_slide():
    skin, *_, large = result(sand_on_clay(su=36)).solver_details["slides"]
    assert skin["fs"] == pytest.approx(SKIN, rel=0.02)
    assert large["fs"] == pytest.approx(spencer(sand_on_clay(su=36), min_depth=2), rel=0.08)
    assert large["volume"] > 5 * skin["volume"]


@quick
@given(st.floats(0.5, 2.5), st.floats(36, 60))
def test_fs_rises_with_min_depth_and_is_the_same_when_mirrored(depth, su):
    shallow, deep = (fs(sand_on_clay(su), min_depth=each) for each in (depth, 2 * depth))
    assert SKIN <= shallow <= 1.01 * deep
    assert fs(sand_on_clay(su, way=-1), min_depth=depth) == pytest.approx(shallow, rel=0.02)
    assert shallow == pytest.approx(spencer(sand_on_clay(su), min_depth=depth), rel=0.15)


def test_limits_that_the_critical_slide_meets_change_nothing():
    limits = {"min_depth": 2, "entry_x": [5, 25], "exit_x": [35, 55], "towards": "right"}
    assert fs(slope(10, 20), **limits) == pytest.approx(fs(slope(10, 20)), rel=0.005)


@pytest.mark.parametrize(
    "limits",
    [{"entry_x": [4, 10]}, {"exit_x": [26, 33]}, {"entry_x": [24, 30]}, {"exit_x": [48, 55]}],
)
def test_a_slide_ends_within_its_ranges(limits):
    made = problem(slope(10, 20), **limits)
    collapse = made.solver.alone(made.batch())
    ends = dict(zip(("entry_x", "exit_x"), made.solver.slide(collapse).ends, strict=True))
    ((key, (low, high)),) = limits.items()
    assert low - 1.5 < ends[key] < high + 1.5
    assert collapse.fs == pytest.approx(spencer(slope(10, 20), **limits), rel=0.08)


@pytest.mark.parametrize("label", ["A curved envelope", "A pile"])
def test_a_slide_that_reaches_its_range_with_slow_soil_counts(label):
    tables = ground_features.slope(label)
    free, held = (fs(tables, element_size=0.6, entry_x=[0, x]) for x in (7, 2.5))
    assert free < held
    assert held == pytest.approx(spencer(tables, entry_x=[0, 2.5]), rel=0.15)


def test_a_slide_does_not_stop_short_of_its_range_at_a_vertical_face():
    outline = [[0, -5], [40, -5], [40, 0], [20, 0], [20, 6], [0, 6]]
    tables = {"materials": {"a": soil(25, 20)}, "regions": regions(a=outline)}
    made = problem(tables, exit_x=[25, 30])
    collapse = made.solver.alone(made.batch())
    assert made.solver.slide(collapse).ends[1] > 24
    assert collapse.fs > 1.3 * fs(tables)


@pytest.mark.parametrize("way", [1, -1])
def test_a_direction_in_which_nothing_slides_does_not_hide_the_other(way):
    """A crest that rises by 5 cm to its edge lets the ground fall both ways."""
    outline = np.array([[0, -6], [70, -6], [70, 0], [50, 0], [30, 10], [0, 9.95]]) * [way, 1]
    tables = {"materials": {"a": soil(8, 25)}, "regions": regions(a=outline.tolist())}
    limits = {"entry_x": sorted([20 * way, 35 * way]), "element_size": 2}
    downhill = fs(tables, towards="right" if way > 0 else "left", **limits)
    assert fs(tables, **limits) == pytest.approx(downhill, rel=0.005)


def test_towards_picks_a_face_and_both_faces_are_listed():
    faces = {way: spencer(dam(), towards=way) for way in ("left", "right")}
    listed = result(dam()).solver_details["slides"]
    assert {each["towards"]: each["fs"] for each in listed} == pytest.approx(faces, rel=0.05)
    gentle = result(dam(), towards="right")
    assert gentle.fs == pytest.approx(faces["right"], rel=0.03)
    assert [each["towards"] for each in gentle.solver_details["left_out"]] == ["left"]


def test_holding_back_the_weaker_face_does_not_strengthen_the_other():
    """The faces share a crest. A range of entry shuts out the steep face without any patch."""
    options = {"towards": "right", "element_size": 1.5}
    unpatched = fs(dam(12, 50), entry_x=[-2, 60], **options)
    assert fs(dam(12, 50), **options) == pytest.approx(unpatched, rel=0.005)


def test_a_slide_that_owes_much_to_the_patches_draws_a_warning(monkeypatch):
    """The deep slide in this sand takes about a tenth of its resistance from them."""
    made = problem(slope(1, 30), min_depth=6, element_size=2)

    def warned():
        flags = made.solver.solve(made.batch()).flags
        return any("braced" in text and mask.any() for text, mask in flags.items())

    assert not warned()
    monkeypatch.setattr("slipfield_fe.reduction._doubts._MOST_BRACED", 0.03)
    assert warned()


def test_the_rebound_of_the_first_iterations_is_not_taken_for_a_slide_uphill():
    """A patch against it would close the upper bench, and leave only a slide of both."""
    outline = [[0, -6], [90, -6], [90, 0], [62, 0], [50, 6], [38, 6], [30, 14], [0, 14]]
    tables = {"materials": {"a": soil(10, 22)}, "regions": regions(a=outline)}
    made = problem(tables, entry_x=[0, 15], element_size=1.5)
    collapse = made.solver.alone(made.batch())
    assert made.solver.slide(collapse).ends[1] < 50
    assert collapse.fs == pytest.approx(spencer(tables, entry_x=[0, 15]), rel=0.08)


def test_a_slide_has_room_to_reach_its_range_along_a_seam_on_a_shallow_base():
    slope_above = [[0, 0], [80, 0], [80, 2], [50, 2], [30, 12], [0, 12]]
    tables = {
        "materials": {"a": soil(15, 28), "seam": soil(0, 12)},
        "regions": regions(a=slope_above, seam=[[0, -1], [80, -1], [80, 0], [0, 0]]),
    }
    found = fs(tables, exit_x=[62, 75], element_size=1.5)
    assert found == pytest.approx(spencer(tables, exit_x=[62, 75]), rel=0.1)


@pytest.mark.parametrize("way", [1, -1])
def test_a_slide_does_not_stop_short_of_a_range_that_starts_at_a_toe_on_the_firm_base(way):
    """The soil has no depth there. The upper bench alone is far weaker than the whole slope."""
    outline = np.array([[0, 0], [62, 0], [50, 6], [38, 6], [30, 14], [0, 14]]) * [way, 1]
    tables = {"materials": {"a": soil(10, 22)}, "regions": regions(a=outline.tolist())}
    limits = {"exit_x": sorted([62 * way, 70 * way])}
    found = fs(tables, element_size=1.5, **limits)
    assert found == pytest.approx(spencer(tables, **limits), rel=0.08)


def test_a_slide_that_is_forced_far_to_reach_its_range_draws_a_warning():
    """It passes round the patches, and is a quarter safer than Spencer's circle."""

    def warnings(exit_x):
        made = problem(slope(1, 32), exit_x=exit_x, element_size=2)
        return [text for text in made.solver.details(made.batch())["warnings"] if "braced" in text]

    (said,) = warnings([48, 58])
    held_back = float(re.search(r"FS about ([\d.]+)", said)[1])
    assert held_back == pytest.approx(fs(slope(1, 32), element_size=2), rel=0.03)
    assert not warnings([35, 58])


@pytest.mark.parametrize("limits", [{"towards": "right"}, {"exit_x": [42, 55]}])
def test_the_gradient_by_the_water_level_holds_within_limits(limits):
    made = problem(dam() | {"water": RESERVOIR}, element_size=2, **limits)
    _, gradient = made.gradient(np.zeros((1, 1)))
    low, high = made.evaluate(np.array([[0.0], [1.0]])).g
    assert gradient.item() == pytest.approx(high - low, rel=0.1)


def test_fs_does_not_dip_where_the_patched_face_is_as_weak_as_the_one_that_counts():
    """The pond holds up the left face, so as it falls that face outgrows its patches."""
    made = problem(dam() | {"water": RESERVOIR}, element_size=2, towards="right")
    levels = np.linspace(-2, 1, 32)[:, None]
    assert (np.diff(made.evaluate(levels).fs) < 0.01).all()


def test_slow_ground_between_two_distant_crumbs_is_not_taken_for_the_slide():
    made = problem(slope(10, 20), element_size=1)
    solver = made.solver
    collapse, system = solver.alone(made.batch()), solver.engine.system
    crumbs = np.array([[21, 19.5], [39, 10.5]])

    def near_a_crumb(points):
        return np.linalg.norm(points[:, None] - crumbs, axis=2).min(axis=1) < 1.2

    # The error of a rough solve: slow, but in far more soil than the crumbs have.
    speed = np.where(near_a_crumb(solver.mesh.nodes), 1, 0.3)
    motion = system.unknowns_of(np.outer(speed, [1, 0])[None])[0]
    flow = collapse.flow._replace(slip=1.0 * near_a_crumb(solver.cells.centres))
    left, right = solver.slide(attrs.evolve(collapse, motion=motion, flow=flow)).ends
    assert right - left < 10


def test_a_face_that_is_far_safer_is_not_listed():
    listed = result(dam(8, 54), element_size=2).solver_details["slides"]
    assert {each["towards"] for each in listed} == {"left"}


def test_an_earthquake_acts_the_way_that_the_slide_must_go():
    def shaken(tables, towards):
        return problem(tables | {"seismic": {"kh": 0.15}}, towards=towards, element_size=2)

    made = shaken(dam(30, 15), "left")
    batch = made.batch()
    response, parts = made.solver.gradient(batch)
    assert response.fs == pytest.approx(shaken(dam(), "right").evaluate_at().fs, rel=0.005)
    slices = spencer(dam() | {"seismic": {"kh": 0.15}}, towards="right")
    assert response.fs[0] == pytest.approx(slices, rel=0.05)
    stronger = attrs.evolve(batch, values={**batch.values, "seismic.kh": np.array([[0.16]])})
    slope_by_kh = (made.solver.solve(stronger).fs - response.fs) / 0.01
    assert parts["seismic.kh"] == pytest.approx(slope_by_kh, rel=0.08)


def test_a_search_for_other_slides_that_fails_says_so():
    made = problem(slope(10, 20), min_depth=2, element_size=3, iteration_ceiling=5)
    assert any("did not converge" in text for text in made.solver.details(made.batch())["warnings"])


def test_heave_is_reported_by_itself_and_does_not_hide_the_slide():
    tables = levee_on_an_aquifer(head=3)
    found = result(tables, min_depth=2)
    (heave,) = found.solver_details["heave"]
    assert heave["fs"] == pytest.approx(4 * 16 / (7 * 9.81), rel=0.01)
    assert heave["x"] == pytest.approx([29, 70], abs=1.5)
    assert found.fs == pytest.approx(spencer(tables, min_depth=2), rel=0.15)
    (said,) = (each for each in found.warnings if "heave" in each)
    assert "against sliding alone" in said
    assert "heave" not in result(levee_on_an_aquifer(head=2), min_depth=2).solver_details


@pytest.mark.parametrize("options", [{}, {"algorithm": "viscoplastic", "element_size": 3}])
def test_an_fs_of_zero_says_where_and_why(options):
    found = result(levee_on_an_aquifer(head=4), **options)
    assert found.fs == 0
    (said,) = (each for each in found.warnings if each.startswith("FS is 0"))
    assert "pore pressure" in said and "x = " in said and "min_depth" in said


def test_an_fs_of_zero_does_not_ask_for_a_min_depth_that_was_given():
    found = result(slope(0, 0), min_depth=2, element_size=3)
    (said,) = (each for each in found.warnings if each.startswith("FS is 0"))
    assert "too little cohesion" in said and "Give a min_depth" not in said


def test_gradients_within_limits_are_those_of_the_true_soil():
    tables = sand_on_clay()
    tables["materials"]["sand"] = {"unit_weight": 20, "cohesion": 0, "tan_phi": 0.6}
    made = problem(tables, min_depth=1.5)
    response, parts = made.solver.gradient(made.batch())
    sand = made.solver.cells.materials == made.model.materials.index("sand")
    # The slide is all in the sand, so its FS is proportional to tan φ.
    assert parts["tan_phi"][0, sand].sum() == pytest.approx(response.fs[0] / 0.6, rel=0.03)


def test_each_realisation_is_held_to_the_limits_and_verdicts_agree():
    tables = sand_on_clay(su=field(30, 0.3))
    tables["materials"]["sand"]["friction_angle"] = field(30, 0.15, 3)
    made = problem(tables, field="las", method="monte_carlo", min_depth=4, element_size=2)
    batch = made.batch(np.random.default_rng(1).standard_normal((12, made.dimension)))
    found, _ = made.solver.collapses(batch)
    assert min(made.solver.slide(each).depth for each in found) > 0.97 * 4
    factors = np.array([each.fs for each in found])
    limit = float(np.median(factors))
    clear = np.abs(factors / limit - 1) > 0.02
    assert ((made.solver.verdict(batch, limit).fs < limit) == (factors < limit))[clear].all()
    weaker = {**batch.values, "clay.cohesion": 0.8 * batch.values["clay.cohesion"]}
    assert (made.solver.solve(attrs.evolve(batch, values=weaker)).fs < 1.02 * factors).all()


def test_fe3d_between_smooth_ends_agrees_with_fe2d():
    tables = sand_on_clay(su=30) | {"extrusion": {"length": 3, "ends": "smooth"}}
    options = {"min_depth": 5, "element_size": 2}
    assert fs(tables, "fe3d", **options) == pytest.approx(fs(tables, **options), rel=0.03)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"min_depth": 25}, "only 20 m deep"),
        ({"entry_x": [9, 3]}, "the range is empty"),
        ({"exit_x": [80, 90]}, "misses the section"),
        ({"entry_x": [40, 50], "exit_x": [0, 10], "towards": "right"}, "no slide was found"),
        ({"min_depth": 1, "algorithm": "viscoplastic"}, "any slide as failure"),
    ],
)
def test_limits_that_cannot_be_met_are_refused(options, said):
    with pytest.raises(slipfield.StudyError, match=said):
        fs(slope(10, 20), **options)


def test_sliding_uphill_is_refused_and_not_called_safe():
    with pytest.raises(slipfield.StudyError, match="no slide was found"):
        fs(slope(10, 20), towards="left")


@quick
@given(st.integers(0, 1000), st.floats(0.005, 0.03))
def test_a_surveys_scatter_neither_fills_the_mesh_nor_moves_fs(seed, scatter):
    def solved(x, noise):
        y = np.interp(x, [60, 80], [10, 0]) + noise
        outline = [[160, -6], [0, -6], *np.column_stack([x, y]).tolist()]
        tables = {"materials": {"a": soil(8, 25)}, "regions": regions(a=outline)}
        made = problem(tables | {"water": {"table": [[0, 5], [80, -1], [160, -1]]}})
        return len(made.solver.cells), made.evaluate_at().fs[0]

    drawn = solved(np.array([0, 60, 80, 160]), 0)
    x = np.linspace(0, 160, 641)
    surveyed = solved(x, np.random.default_rng(seed).normal(0, scatter, len(x)))
    assert surveyed[0] < 2 * drawn[0]
    assert surveyed[1] == pytest.approx(drawn[1], rel=0.015)


@pytest.mark.parametrize("limits", [{"min_depth": 6}, {"exit_x": [38, 55]}], ids=str)
def test_a_member_at_its_limit_reports_its_capacity_however_the_ground_was_braced(limits):
    nail = {"type": "nail", "head": [29, 14], "tail": [5, 8], "capacity": 20}
    pile = {"line": [[27.5, 15], [27.5, 1]], "moment_capacity": 30}
    tables = slope(2, 32, gradient=1.5, tables={"reinforcement": [nail], "beams": [pile]})
    made = problem(tables, element_size=2, **limits)
    details = made.solver.mechanism(made.batch()).details
    assert made.solver.alone(made.batch()).braced > 0.02
    assert details["bars"][0]["force"] == pytest.approx(20, rel=1e-4)
    assert np.abs(details["beams"][0]["moment"]).max() == pytest.approx(30, rel=1e-4)
