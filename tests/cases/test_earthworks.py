"""Fill adds what is in the air and cut removes what is inside, on any ground."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import slipfield as sf

SOIL = {"unit_weight": 19, "cohesion": 8, "friction_angle": 24}
MATERIALS = {"upper": SOIL, "lower": SOIL, "rock": SOIL}
GROUND = [[0, 10], [20, 10], [40, 0], [60, 0]]


def model_of(ground=GROUND, boundary=-3, **tables):
    layers = [{"material": "upper"}, {"material": "lower", "top": boundary}]
    base = min(y for _, y in ground) - 8
    study = {
        "strata": {"ground": ground, "base": base, "layers": layers},
        "materials": MATERIALS,
        "analysis": [{"solver": "bishop"}],
    }
    return sf.Run(sf.load(study | tables)).record()["model"]


def soil_at(model, points):
    return np.array([*model.materials, "air"])[model.section.material_at(points)]


def box(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    levels=st.lists(st.integers(0, 100), min_size=7, max_size=7),
    left=st.floats(3, 25),
    top=st.floats(10.5, 13),
    trim=st.floats(2, 10.2),
    soil=st.sampled_from(["rock", "upper"]),
    replace=st.booleans(),
    origin=st.sampled_from([(0, 0), (512_345.6, 87.3)]),
)
def test_each_point_has_the_soil_that_the_rules_give(
    levels, left, top, trim, soil, replace, origin
):
    ground = np.column_stack([np.arange(0, 70, 10), np.array(levels) / 10]) + origin
    filled = np.array([[left - 2, -1], [left + 30, -1], [left + 9, top], [left + 3, top]]) + origin
    removed = np.array([[-1, trim], [left + 5, trim], [left + 12, 20], [-1, 20]]) + origin
    fill = {"material": soil, "polygon": filled.tolist(), "replace": replace}
    section = {"ground": ground.tolist(), "boundary": origin[1] - 0.5 + min(levels) / 10}
    before = model_of(**section)
    after = model_of(**section, fill=[fill], cut=[removed.tolist()])

    points = np.random.default_rng(0).uniform([0, -3], [60, 14], (2000, 2)) + origin
    expected = soil_at(before, points)
    in_air = points[:, 1] > before.section.ground_level(points[:, 0])
    takes_fill = in_air | (replace & (expected != "air"))
    expected[takes_fill & shapely.contains_xy(shapely.Polygon(filled), *points.T)] = soil
    expected[shapely.contains_xy(shapely.Polygon(removed), *points.T)] = "air"
    assert (soil_at(after, points) == expected).all()


@pytest.mark.parametrize("way", [1, -1])
def test_a_berm_leans_on_the_face_whichever_way_that_falls(way):
    ground = [[way * x, y] for x, y in GROUND]
    model = model_of(ground, fill=[{"material": "rock", "level": 3, "width": 6, "gradient": 3}])
    x = way * np.array([34, 40, 46, 49, 55])
    assert model.section.ground_level(x) == pytest.approx([3, 3, 1, 0, 0])


def test_a_berm_on_a_levee_needs_to_know_its_side():
    levee = [[0, 0], [10, 0], [20, 5], [25, 5], [35, 0], [60, 0]]
    berm = {"material": "rock", "level": 2, "width": 4, "gradient": 2}
    with pytest.raises(
        sf.StudyError, match=r"fill\.0\.x: 2 faces pass through y = 2, at x = 14, 31"
    ):
        model_of(levee, fill=[berm])
    section = model_of(levee, fill=[berm | {"x": 28}]).section
    assert section.ground_level(np.array([12, 35])) == pytest.approx([1, 2])


def test_a_berm_may_stand_on_the_firm_base_beyond_the_toe():
    tables = {
        "slope": {"height": 10, "gradient": 2},
        "materials": {"clay": SOIL},
        "fill": [{"material": "clay", "level": 4, "width": 5, "gradient": 2}],
        "analysis": [{"solver": "bishop"}],
    }
    section = sf.Problem(sf.load(tables)).model.section
    assert section.ground.tolist() == [[0, 10], [20, 10], [32, 4], [37, 4], [45, 0]]


def test_a_vertical_face_never_becomes_a_side():
    tables = {
        "slope": {"height": 5, "angle": 90},
        "materials": {"clay": SOIL},
        "cut": [box(5, 4, 11, 6)],
        "analysis": [{"solver": "bishop"}],
    }
    with pytest.raises(sf.StudyError, match="would become the side of the model"):
        sf.load(tables)


def test_earthworks_run_the_length_of_an_extrusion():
    outline = [[0, -8], [60, -8], *GROUND[::-1]]
    halves = [
        {"material": soil, "polygon": outline, "z": z}
        for soil, z in (("upper", [0, 10]), ("lower", [10, 30]))
    ]
    tables = {
        "regions": halves,
        "extrusion": {"length": 30},
        "materials": MATERIALS,
        "fill": [{"material": "rock", "level": 3, "width": 6, "gradient": 2}],
        "analysis": [{"solver": "fe3d"}],
    }
    model = sf.Run(sf.load(tables)).record()["model"]
    points = np.array([[10, 0], [40, 2]])
    assert [section.material_at(points).tolist() for section in model.sections] == [[0, 2], [1, 2]]


def rock(polygon):
    return {"fill": [{"material": "rock", "polygon": polygon}]}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (rock(box(45, 2, 50, 3)), r"fill\.0: it leaves no valid section"),
        (rock(box(5, 2, 9, 3)), r"fill\.0\.polygon: no part of it is in the air"),
        (rock([[40, 0], [50, 3], [50, 0], [40, 3]]), "its edges cross"),
        (rock([[40, 0], [50, 3]]), "it is not a polygon"),
        ({"fill": [{"material": "rokc", "polygon": box(40, 0, 50, 3)}]}, "Did you mean 'rock'"),
        ({"fill": [{"material": "rock", "level": 3, "width": 2}]}, "gradient: this key is missing"),
        (
            {"fill": [{"material": "rock", "level": 30, "width": 2, "gradient": 2}]},
            "no face passes",
        ),
        ({"cut": [box(5, 2, 9, 3)]}, r"cut\.0: it leaves no valid section"),
        ({"cut": [box(5, -20, 9, 20)]}, r"cut\.0: it leaves no valid section"),
        ({"cut": [box(45, 2, 50, 3)]}, "there is no soil inside it"),
        ({"cut": [box(-1, -20, 70, 20)]}, "it removes all the soil"),
        ({"cut": box(5, 8, 9, 12)}, "wrong kind of value"),
    ],
)
def test_earthworks_that_cannot_be_built_are_refused(tables, message):
    with pytest.raises(sf.StudyError, match=message):
        model_of(**tables)


@pytest.mark.parametrize("is_nested", [False, True])
@pytest.mark.parametrize("is_waiting", [False, True])
def test_a_note_says_that_an_undrained_soil_has_consolidated_under_a_fill(is_waiting, is_nested):
    shansep = {"type": "shansep", "ratio": 0.3, "exponent": 0.8, "pop": 20}
    if is_nested:
        drained = {"type": "mohr_coulomb", "cohesion": 2, "friction_angle": 28}
        shansep = {"type": "phreatic", "above": drained, "below": shansep}
    tables = {
        "strata": {"ground": GROUND, "base": -8, "layers": [{"material": "clay"}]},
        "materials": {"clay": {"unit_weight": 17, "strength": shansep}, "rock": SOIL},
        "water": {"table": [[0, 0], [60, 0]]},
        "fill": [{"material": "rock", "level": 3, "width": 6, "gradient": 2}],
        "consolidation": [{"load": "rock", "degree": {"clay": 0}}] * is_waiting,
        "analysis": [{"solver": "bishop"}],
    }
    notes = " ".join(sf.Run(sf.load(tables)).record()["notes"])
    assert ("after full consolidation under the fill" in notes) is not is_waiting
