"""Yield stress and strength at points, against sums by hand."""

import numpy as np
import pytest

import slipfield as sf

from .model_files import CLAY, FILL

SU = {"type": "shansep", "ratio": 0.3, "exponent": 0.8}
REGIONS = [{"material": "clay", "polygon": CLAY}, {"material": "fill", "polygon": FILL}]
NO_SOLVER = [{"limit_state": {"type": "expression", "g": "1"}}]


def level(y):
    return {"table": [[0, y], [60, y]], "unit_weight": 10}


def study(stages, strength=SU, water=10, **tables):
    materials = {
        "clay": {"unit_weight": 16, "strength": strength},
        "fill": {"unit_weight": 20, "cohesion": 5, "friction_angle": 30},
    }
    given = {"regions": REGIONS, "materials": materials, "water": level(water), "stages": stages}
    return {**given, "analysis": NO_SOLVER, **tables}


def state(tables, *points, changes=None):
    model = sf.Problem(sf.load(tables, changes)).model
    cells = sf.Cells(
        centres=np.array([[5, 5], [5, 13.0]]), sizes=np.ones((2, 2)), materials=np.arange(2)
    )
    return sf.Probe(model, cells, np.array(points, float)).at(sf.Batch.at_means(model, cells))


def su(stress, most):
    return pytest.approx(0.3 * stress * (most / stress) ** 0.8)


CLAY_POP = [{"material": "clay", "pop": 20}]
GONE = {"material": "spoil", "polygon": [(32, 10), (60, 10), (60, 12), (34, 12)], "unit_weight": 15}


@pytest.mark.parametrize(
    ("stages", "most"),
    [
        ([{"states": CLAY_POP}], 44),
        ([{"water": level(8), "states": CLAY_POP}], 64),
        ([{"water": level(8)}], 44),
        ([{"water": {}}, {"water": level(8)}], 64),
        ([{"water": {}}, {"water": level(9), "states": [{"material": "clay", "pop": 1}]}], 35),
        ([{"states": [{"material": "clay", "ocr": 2}]}], 48),
        ([{"states": [{"point": [50, 2], "ocr": 2}]}], 24 + 48),
        ([{"states": [{"point": [50, 2], "yield_stress": 60}]}], 24 + 12),
        ([{"states": [{"material": "clay", "yield_stress": 10}]}], 24),
        ([{"surcharges": [{"x": [40, 60], "pressure": 30}]}], 54),
        ([{"regions": [*REGIONS, GONE]}], 54),
    ],
)
def test_the_yield_stress_4_m_under_the_toe(stages, most):
    assert state(study(stages), (50, 6)).strength()[0].item() == su(24, most)


def test_a_new_fill_uses_up_the_pop():
    stages = [{"regions": REGIONS[:1], "states": CLAY_POP}]
    thin, thick = state(study(stages), (31, 6), (10, 6)).strength()[0][0]
    assert thin == su(34, 44) and thick == su(144, 144)


def test_an_earlier_stage_follows_a_random_unit_weight():
    weight = {"distribution": "normal", "mean": 16, "std": 1}
    tables = study([{"water": level(8), "states": CLAY_POP}])
    tables["materials"]["clay"]["unit_weight"] = weight
    at = state(tables, (50, 6))
    values = {
        **sf.Batch.at_means(at.model, at.cells).values,
        "clay.unit_weight": np.array([[18.0]]),
    }
    heavier = sf.Probe(at.model, at.cells, at.points).at(type("Drawn", (), {"values": values}))
    assert heavier.strength()[0].item() == su(32, 72)


def test_pop_is_linear_along_and_between_state_lines():
    def line(y, *values):
        given = [{"x": x, "above": {"pop": a}, "below": {"pop": b}} for x, a, b in values]
        return {"line": [[35, y], [60, y]], "values": given}

    lines = [line(8, (40, 1, 10), (60, 3, 30)), line(4, (50, 40, 5))]
    at = state(study([{"state_lines": lines}]), (50, 9), (50, 7), (50, 2), (33, 7))
    stress = np.array([6, 18, 48, 18])
    assert at.strength()[0][0] == su(stress, stress + np.array([2, 25, 5, 0]))


def test_a_straight_su_table_is_shansep():
    table = {"type": "su_table", "points": [[0, 0], [100, 30]], "exponent": 0.8}
    assert state(study([{"states": CLAY_POP}], table), (50, 6)).strength()[0].item() == su(24, 44)


def test_the_strength_changes_at_the_phreatic_line_whatever_the_pressure():
    drained = {"type": "davis", "cohesion": 10, "friction_angle": 30}
    tables = study([], {"type": "phreatic", "above": drained, "below": SU}, water=8)
    tables |= {"head_lines": {"low": [[0, 0], [60, 0]]}}
    tables |= {"reference_lines": [{"line": [[0, 7], [60, 7]], "above": "low"}]}
    cohesion, tan_phi = state(tables, (50, 9), (50, 6)).strength()
    assert cohesion[0] == pytest.approx([10 * 0.75**0.5, 0.3 * 64])
    assert tan_phi[0] == pytest.approx([0.5, 0])


def test_past_the_end_of_a_table_the_soil_is_as_it_would_be_with_no_water():
    drained = {"type": "davis", "cohesion": 10, "friction_angle": 30}
    short = {"table": [[0, 8], [40, 8]], "extend": False}
    tables = study([], {"type": "phreatic", "above": drained, "below": SU}) | {"water": short}
    _, tan_phi = state(tables, (38, 6), (50, 9), (50, 6)).strength()
    assert tan_phi[0] == pytest.approx([0, 0.5, 0.5])

    # In a stage, 4 m of clay then weighs 16 kN/m³ and not its saturated 19.
    tables = study([{"water": short}])
    changes = {"materials.clay.saturated_unit_weight": 19}
    assert state(tables, (50, 6), changes=changes).strength()[0].item() == su(36, 64)


def test_one_side_may_be_curved():
    curve = {"type": "power_curve", "a": 2, "b": 0.5}
    at = state(study([], {"type": "phreatic", "above": curve, "below": SU}, 8), (50, 9), (50, 6))
    assert at.envelope(np.full((1, 2), 25.0))[0] == pytest.approx([10, 0.3 * 44])
    assert "curved_strength" in at.model.features


@pytest.mark.parametrize(
    ("stage", "words"),
    [
        ({"states": [{"point": [50, 12], "pop": 1}]}, "stages.0.states.0: its point is outside"),
        ({"states": [*CLAY_POP, {"point": [5, 5], "pop": 1}]}, "holds in the same soil"),
        ({"states": [{"material": "cly", "pop": 1}]}, "Did you mean 'clay'"),
        ({"states": [{"material": "clay"}]}, "one of pop"),
        ({"water": {"tabel": []}}, "stages.0.water.tabel"),
        ({"regions": [{"material": "peat", "polygon": CLAY}]}, "has gone"),
    ],
)
def test_a_bad_stage_is_refused(stage, words):
    with pytest.raises(sf.StudyError, match=words):
        state(study([stage]), (50, 6))


def test_stages_that_no_soil_feels_are_refused():
    with pytest.raises(sf.StudyError, match="no strength takes its yield stress"):
        sf.load(study([{"states": CLAY_POP}], {**SU, "pop": 3}))


def test_an_analysis_sets_keys_for_itself_alone():
    soil = {"unit_weight": 20, "cohesion": 30, "friction_angle": 0}
    own = {"name": "weak", "solver": "planar", "set": {"materials": {"a": {"cohesion": 15}}}}
    tables = {"slope": {"height": 5, "angle": 70}, "materials": {"a": soil}}
    loaded = sf.load({**tables, "analysis": [own, {"solver": "planar"}]})
    weak, usual = sf.run(loaded, workers=1).analyses
    assert weak.fs == pytest.approx(usual.fs / 2)
    assert "materials.a.cohesion" in " ".join(weak.warnings) and usual.warnings == weak.warnings[1:]
    assert sf.Problem(loaded).vary({"materials.a.cohesion": 60}).means["a.cohesion"] == 60
    with pytest.raises(sf.StudyError, match=r"analysis\.0\.set"):
        sf.Problem(sf.load({**tables, "analysis": [{**own, "set": {"materials.b.cohesion": 1}}]}))


def test_the_usual_cells_follow_the_stress_in_a_wide_section():
    """A circle's FS cannot depend on how far the level ground runs on."""

    def fs(width):
        clay = [(0, 0), (width, 0), (width, 10), (0, 10)]
        regions = [{"material": "clay", "polygon": clay}, REGIONS[1]]
        analysis = [{"solver": {"type": "bishop", "circle": {"x": 26, "y": 22, "radius": 17}}}]
        tables = study([{"states": CLAY_POP}], regions=regions, analysis=analysis)
        return sf.Problem(sf.load(tables)).evaluate_at().fs[0]

    assert [fs(300), fs(700)] == pytest.approx([fs(60)] * 2, rel=3e-3)
