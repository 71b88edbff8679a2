"""Input that changes no result gets a note, since its user expects it to count."""

import pytest

import slipfield as sf

CLAY = {"unit_weight": 20, "cohesion": 12, "friction_angle": 25}
NOTE = "The solvers of this study take no account of clay.dilation_angle."


def notes(*analyses, only=None, more=(), **properties):
    tables = dict(more) | {
        "slope": {"height": 5, "gradient": 1},
        "materials": {"clay": CLAY | properties},
        "analysis": [{"name": str(number), **each} for number, each in enumerate(analyses)],
    }
    return sf.Run(sf.load(tables), only, workers=1).record()["notes"]


def test_a_property_that_no_solver_reads_is_named():
    assert notes({"solver": "planar"}, dilation_angle=0) == (NOTE,)
    assert notes({"solver": "planar"}) == ()


@pytest.mark.parametrize("only", [None, "0"])
def test_there_is_no_note_if_another_analysis_reads_it(only):
    assert notes({"solver": "planar"}, {"solver": "fe2d"}, only=only, dilation_angle=0) == ()


def test_there_is_no_note_if_a_limit_state_reads_it():
    limit_state = {"type": "expression", "g": "fs - clay.dilation_angle"}
    assert notes({"solver": "planar", "limit_state": limit_state}, dilation_angle=1) == ()


@pytest.mark.parametrize("solver", ["planar", "bishop", "fe2d", "stress_circle"])
def test_an_extrusion_is_named_unless_an_analysis_is_in_three_dimensions(solver):
    long = {"extrusion": {"length": 20, "ends": "rough"}}
    note = "The solvers of this study take no account of extrusion."
    assert notes({"solver": solver}, more=long) == (note,)
    assert notes({"solver": solver}, {"solver": "fe3d"}, more=long) == ()


@pytest.mark.parametrize(
    ("level", "properties", "is_noted"),
    [
        (None, {"ru": 0.3, "friction_angle": 0}, True),
        (0, {"friction_angle": 0}, True),
        (0, {}, False),
        (3, {"friction_angle": 0}, False),  # a pond holds the slope up
        (0, {"friction_angle": 0, "saturated_unit_weight": 21}, False),
    ],
)
def test_groundwater_in_soil_without_friction_is_noted(level, properties, is_noted):
    water = {} if level is None else {"water": {"table": [[0, 3], [10, level], [15, level]]}}
    found = notes({"solver": "planar"}, more=water, **properties)
    assert any("No soil has friction" in note for note in found) == is_noted


def test_the_groundwater_of_an_earlier_stage_is_not_noted():
    stage = {"water": {"table": [[0, 3], [10, 0], [15, 0]]}}
    history = {"type": "shansep", "ratio": 0.3}
    tables = {
        "slope": {"height": 5, "gradient": 1},
        "materials": {"clay": {"unit_weight": 20, "strength": history}},
        "stages": [stage],
        "analysis": [{"solver": "bishop"}],
    }
    assert sf.Run(sf.load(tables), workers=1).record()["notes"] == ()


def test_groundwater_that_acts_on_a_joint_is_not_noted():
    joint = {"line": [[2, 5], [15, 0]], "cohesion": 0, "friction_angle": 25}
    found = notes({"solver": "fe2d"}, more={"joints": [joint]}, ru=0.3, friction_angle=0)
    assert not any("No soil has friction" in note for note in found)
