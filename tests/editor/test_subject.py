"""A sweep or a case changes the editor's own analysis only where it changes what that copies."""

import tomllib

import pytest

import slipfield as sf
from slipfield_editor._preview import preview
from slipfield_editor._subject import Subject

from .editor_cases import STUDY

CLAY = {"distribution": "lognormal", "mean": 40, "cov": 0.2}
BISHOP = {"solver": {"type": "bishop"}, "set": {"materials.fill.tan_phi": 0.5}}
FEW_SAMPLES = {"type": "monte_carlo", "samples": 10}
SAMPLED = BISHOP | {"name": "A", "solver": "spencer", "method": FEW_SAMPLES}
DEEP = BISHOP | {"solver": {"type": "bishop", "entry_x": [2, 6]}}
WEAK = BISHOP | {"set": {"materials.fill.tan_phi": 0.3}}


@pytest.mark.parametrize("by_case", [False, True])
@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"analysis.*.method.samples": 20}, BISHOP),
        ({"analysis[*].solver": "janbu"}, BISHOP),
        ({"analysis.*.solver.entry_x": [2, 6]}, DEEP),
        ({"analysis.A.solver": {"type": "spencer", "entry_x": [2, 6]}}, DEEP),
        ({"analysis.A.set.materials.fill.tan_phi": 0.3}, WEAK),
    ],
)
def test_the_figure_follows_only_the_keys_that_were_copied(changes, expected, by_case):
    tables = tomllib.loads(STUDY) | {"analysis": [SAMPLED]}
    tables["materials"]["clay"]["cohesion"] = CLAY
    fs = sf.run(tables | {"analysis": [expected]}, workers=1)[0].fs
    if by_case:
        tables["cases"] = [{"name": "Changed", "set": changes}]
    else:
        tables["sweep"] = {key: [value] for key, value in changes.items()}
    copied = ["analysis.0.solver.entry_x", "analysis.0.set"]
    found = preview(tables, Subject(BISHOP, 0 if by_case else None, copied), thorough=False)
    assert (found.get("error"), found.get("obstacle")) == (None, None)
    assert found["fs"] == pytest.approx(fs, rel=1e-6)
