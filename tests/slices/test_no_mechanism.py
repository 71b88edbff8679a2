"""An infinite FS counts as safe only where nothing drives the slope."""

import math

import numpy as np
import pytest

import slipfield as sf
from slipfield_lem.planar._closed_form import DryWedge

from .slice_cases import NONCIRCULAR, flags, fs, mechanism, problem, regions, slope, soil

SOLVERS = ["ordinary", "bishop", "janbu", "spencer", "uplift_van", NONCIRCULAR, "stress_circle"]


def face(way=1):
    outline = [[0, 0], [60, 0], [60, 6], [42, 6], [14, 20], [0, 20]]
    polygon = [[way * x, y] for x, y in outline]
    return {"materials": {"silt": soil(2, 20, 18)}, "regions": regions(silt=polygon)}


def two_arcs(circle, second_centre):
    return {"type": "uplift_van", "circle": circle, "second_centre": second_centre}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("passive", [4e-7, 3e-6, 4e-5, 4e-4, 1e-3, 4e-3, 0.02])
def test_a_passive_arc_of_any_small_length_leaves_bishops_fs(passive, way):
    level = 36 - 26.12345679
    outcrop = 14 + 2 * (20 - level)
    circle = {"x": way * (outcrop - passive - 1e-3), "y": 36, "radius": 26.12345679}
    solver = two_arcs(circle, [way * (outcrop - passive), 20])
    found = sf.run(sf.load(face(way) | {"analysis": [{"solver": solver}]}), workers=1)[0]
    assert found.fs == pytest.approx(fs(face(way), {"type": "bishop", "circle": circle}), 1e-3)
    assert found.fs == pytest.approx(0.956, abs=1.5e-3)
    assert not found.warnings


def test_two_arcs_slide_downhill_whichever_is_named_first():
    right = fs(face(), two_arcs({"x": 36, "y": 34, "radius": 30}, [41, 20]))
    assert 0.9 < right < 1.5
    assert fs(face(), two_arcs({"x": 41, "y": 20, "radius": 16}, [36, 34])) == pytest.approx(right)


def test_two_arcs_with_no_level_stretch_slide_either_way():
    right, left = (
        fs(face(way), two_arcs({"x": 36 * way, "y": 34, "radius": 30}, [36 * way, 20]))
        for way in (1, -1)
    )
    assert 0.9 < right < 1.5
    assert left == pytest.approx(right)


@pytest.mark.parametrize("given", [{}, {"circle": {"x": 35, "y": 25, "radius": 20}}])
def test_a_direction_in_which_nothing_slides_is_refused(given):
    with pytest.raises(sf.StudyError, match=r"towards.*does not fall to the left"):
        problem(slope(soil(1, 10)), {"type": "bishop", "towards": "left", **given})


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("shape", ["circle", "line", "line from a crack"])
def test_a_surface_that_is_given_on_the_other_face_is_refused(shape, way):
    dam = [[-40, -5], [40, -5], [40, 0], [22, 0], [2, 10], [-2, 10], [-22, 0], [-40, 0]]
    tables = {"materials": {"soil": soil(5, 25)}, "regions": regions(soil=dam)}
    solver = {"type": "spencer", "surface": [[0, 10], [12 * way, 0], [25 * way, 0]]}
    if shape == "circle":
        solver = {"type": "spencer", "circle": {"x": 19 * way, "y": 20, "radius": 21}}
    if shape == "line from a crack":
        tables["tension_crack"] = {"depth": 1}
        solver["surface"][0] = [0, 9]
    downhill, uphill = ("right", "left")[::way]
    assert fs(tables, solver | {"towards": downhill}) == pytest.approx(fs(tables, solver))
    with pytest.raises(sf.StudyError, match=f"given surface does not fall to the {uphill}"):
        problem(tables, solver | {"towards": uphill})


@pytest.mark.parametrize("solver", SOLVERS)
def test_soil_without_weight_is_safe(solver):
    made = problem(slope(soil(10, 20, 0)), solver)
    response = made.solver.solve(made.batch())
    assert response.fs[0] == math.inf
    assert response.status[0] == sf.Status.OK


@pytest.mark.parametrize("solver", [*SOLVERS, "planar"])
@pytest.mark.parametrize("key", ["cohesion", "unit_weight"])
@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_a_value_that_is_no_number_is_never_safe(solver, key, value):
    made = problem(slope(soil(10, 20)), solver)
    batch = made.batch()
    batch = sf.Batch(
        size=1,
        materials=batch.materials,
        cells=batch.cells,
        values={**batch.values, f"soil.{key}": np.full((1, 1), value)},
    )
    with np.errstate(all="ignore"):
        assert made.solver.solve(batch).status[0] != sf.Status.OK


@pytest.mark.parametrize("solver", SOLVERS[:-1])
def test_sums_that_overflow_are_never_safe(solver):
    made = problem(slope(soil(10, 20)), solver)
    batch = made.batch()
    values = {**batch.values, "soil.unit_weight": np.full((1, 1), 1e308)}
    huge = sf.Batch(size=1, materials=batch.materials, cells=batch.cells, values=values)
    assert not made.solver.solve(huge).fs[0] > 2


@pytest.mark.parametrize("min_depth", [8, 11, 13, 14.9])
def test_a_depth_limit_never_makes_a_slope_safe(min_depth):
    tables = slope(soil(10, 0), toe_width=200) | {"water": {"table": [[0, 6], [300, 6]]}}
    made = problem(tables, {"type": "bishop", "min_depth": min_depth})
    assert made.solver.solve(made.batch()).fs[0] != math.inf


def test_a_wedge_is_held_only_if_no_plane_is_driven():
    pick = np.random.default_rng(0).uniform
    low, high = [0, 0, 0, 100, 0, -3000, -0.4], [3, 300, 1, 1000, 500, 0, 0.4]
    wedges = DryWedge(*pick(low, high, (4000, 7)).T[..., None])
    held = np.isinf(wedges.forces(wedges.critical()).factor_of_safety[:, 0])
    driven = (wedges.forces(np.geomspace(1e-6, 1e6, 400)[None]).driving > 0).any(axis=1)
    assert held.sum() > 100
    assert not (held & driven).any()


BOWL = {"x": 32, "y": 17, "radius": 16.5}


def anchored(capacity, friction_angle=0):
    """A level anchor near the top of ``BOWL``, which has little arm about its centre."""
    anchor = {"type": "anchor", "head": [21, 14.5], "tail": [1, 14.4], "capacity": capacity}
    return slope(soil(30, friction_angle)) | {"reinforcement": [anchor]}


def drawn_bowl():
    angles = np.linspace(-1.5, 0.8, 80)
    x, y, radius = BOWL.values()
    return np.column_stack([x + radius * np.sin(angles), y - radius * np.cos(angles)]).tolist()


@pytest.mark.parametrize("method", ["spencer", "morgenstern_price"])
@pytest.mark.parametrize("friction_angle", [0, 10])
@pytest.mark.parametrize("capacity", [1000, 2500])
def test_a_drawn_bowl_still_turns_when_an_anchor_holds_its_forces(method, friction_angle, capacity):
    tables = anchored(capacity, friction_angle)
    drawn = mechanism(tables, {"type": method, "surface": drawn_bowl()})
    assert drawn.fs == pytest.approx(fs(tables, {"type": method, "circle": BOWL}), rel=0.01)
    totals = drawn.details["totals"]
    ratio = totals["Resisting moment (kN m/m)"] / totals["Driving moment (kN m/m)"]
    assert ratio == pytest.approx(drawn.fs, rel=1e-4)


@pytest.mark.parametrize(
    "given", [{"circle": BOWL}, {"surface": drawn_bowl()}], ids=["arc", "line"]
)
@pytest.mark.parametrize(("capacity", "warns"), [(1, False), (1000, True), (2500, True)])
def test_janbu_warns_of_a_mass_that_is_held_from_sliding_but_not_turning(given, capacity, warns):
    assert ("FS by moments" in flags(anchored(capacity), {"type": "janbu", **given})) == warns
