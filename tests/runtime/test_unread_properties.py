"""A soil property that changes no result gets a note, since its user expects it to count."""

import pytest

import slipfield as sf

CLAY = {"unit_weight": 20, "cohesion": 12, "friction_angle": 25}
NOTE = "The solvers of this study take no account of clay.dilation_angle."


def notes(*analyses, only=None, **properties):
    tables = {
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
