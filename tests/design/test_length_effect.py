"""The length effect, against direct simulation of a cylinder that may be of any length."""

import attrs
import numpy as np
import pytest

import slipfield as sf
from slipfield import testing
from slipfield_design._length_effect import _halved
from terrain_cases import write_bank

DIRECT = {200: 0.225, 500: 0.482, 1000: 0.736}
"""pf by length, from 20,000 realisations of this model on each whole length."""
FIELD = {"distribution": "lognormal", "mean": 33.4, "cov": 0.3}
ALONG = {"correlation_length": [np.inf, np.inf, 50]}
SAMPLED = {"type": "monte_carlo", "samples": 20_000}


@attrs.frozen
class Cylinders:
    """Any stretch of one cylinder may turn, with shear on its ends, after Vanmarcke (1977)."""

    honours = frozenset(["regions.z", "terrain"])

    def prepare(self, model):
        return _PreparedCylinders(model.stations[-1] if model.stations else 10)


class _PreparedCylinders:
    def __init__(self, length):
        z = np.arange(0.5, length)
        centres = np.column_stack([np.full((len(z), 2), 5.0), z])
        sizes, materials = np.zeros_like(centres), np.zeros(len(z), int)
        self.cells = sf.Cells(centres=centres, sizes=sizes, materials=materials)

    def solve(self, batch):
        """Not the true FS, but below 1 just when the worst stretch lacks some moment."""
        cohesion = np.broadcast_to(batch.soil("cohesion"), (batch.size, len(self.cells)))
        spare = 647.3 * cohesion - 15_995
        totals, ends = np.cumsum(spare, axis=1), 2336 * cohesion
        best_start = np.minimum.accumulate(ends - totals + spare, axis=1)
        return sf.Response(fs=np.exp((totals + ends + best_start).min(axis=1) / 1e6))


def study(length, solved=100, cohesion=FIELD | ALONG, reliability=SAMPLED, solver=None, **soil):
    method = {"type": "length_effect", "length": length, "reliability": reliability}
    analysis = {"solver": solver or Cylinders(), "method": method}
    if "correlation_length" in cohesion:
        analysis["field"] = "las"
    return {
        "slope": {"height": 10, "gradient": 2},
        "extrusion": {"length": solved},
        "materials": {
            "clay": {"unit_weight": 20, "friction_angle": 0, "cohesion": cohesion, **soil}
        },
        "analysis": [analysis],
    }


def run(tables):
    return sf.run(sf.load(tables), workers=1)[0]


@pytest.mark.parametrize("length", DIRECT)
def test_it_matches_direct_simulation(length):
    result = run(study(length))
    assert result.pf == pytest.approx(DIRECT[length], rel=0.07)
    assert result.pf_interval[0] < result.pf < result.pf_interval[1] < 1.15 * result.pf
    assert [each["length"] for each in result.details["solved"]] == [50, 100]
    assert not any("too short" in text for text in result.warnings)


def test_a_short_length_draws_both_warnings():
    result = run(study(1000, solved=24))
    assert sum("too short" in text for text in result.warnings) == 2


def test_a_shared_variable_draws_a_warning():
    weight = {"distribution": "normal", "mean": 20, "cov": 0.05}
    result = run(study(400, reliability=SAMPLED | {"samples": 2000}, unit_weight=weight))
    assert any("shares one value of clay.unit_weight" in text for text in result.warnings)


def test_no_failure_gives_only_a_bound():
    strong = FIELD | ALONG | {"mean": 300}
    result = run(study(400, cohesion=strong, reliability=SAMPLED | {"samples": 1000}))
    assert (result.status, result.pf) == ("no_failure", None)
    assert 4 * 0.003 < result.pf_interval[1] < 0.05


def test_a_method_that_does_not_sample_gives_no_pf():
    result = run(study(400, reliability="fosm"))
    assert (result.status, result.pf) == ("not_converged", None)


def test_finite_elements_keep_their_size_on_the_shorter_length():
    problem = sf.Problem(sf.load(study(400, solved=8, solver="fe3d")))
    half = _halved(problem)
    assert half.model.stations[-1] == 4
    assert half.solver.details["element_size"] == problem.solver.details["element_size"]


def test_they_keep_it_over_a_period_too():
    tables = study(400, solved=8, solver={"type": "fe3d", "element_size": 8})
    (soil,) = tables["materials"]
    tables["surcharges"] = [{"x": [0, 5], "pressure": 10}]
    tables["consolidation"] = [{"load": "surcharges.0", "cv": {soil: 1e-7}, "times": [1e6]}]
    half = _halved(sf.Problem(sf.load(tables)))
    assert (half.model.stations[-1], half.analysis.solver.element_size) == (4, 8)


def test_columns_keep_their_cells_on_the_shorter_length():
    tables = study(400, solved=40, solver={"type": "bishop3d", "effort": 0.25})
    problem = sf.Problem(sf.load(tables))
    whole, half = (each.solver.cells.sizes[0] for each in (problem, _halved(problem)))
    assert half == pytest.approx(whole, rel=0.05)


def test_a_given_slide_has_no_length_effect():
    solver = {"type": "bishop3d", "sphere": {"centre": [35, 50, 18], "radius": 17}}
    with pytest.raises(sf.StudyError, match="slides in one place"):
        run(study(400, solver=solver))


def test_it_conforms_at_the_solved_length():
    whole = sf.load(study(100))
    testing.check_method(whole.analysis[0].method, whole)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (study(60), "less than the extrusion"),
        (study(400, cohesion=FIELD), "nothing varies along the crest"),
        (study(400, solver="bishop"), "three dimensions"),
    ],
)
def test_what_has_no_length_effect_is_refused(tables, message):
    with pytest.raises(sf.StudyError, match=message):
        run(tables)


def test_a_terrain_is_refused(tmp_path):
    layered = study(400, cohesion=FIELD | {"correlation_length": [50, 2]})
    tables = {key: layered[key] for key in ("materials", "analysis")}
    with pytest.raises(sf.StudyError, match="no one length"):
        run(tables | {"terrain": {"ground": write_bank(tmp_path)}})


def test_the_curve_of_displacement_of_the_short_length_is_not_given_for_the_long():
    class Shakeable(Cylinders):
        honours = Cylinders.honours | {"seismic"}

    tables = study(120, reliability=SAMPLED | {"samples": 400}, solver=Shakeable())
    shaking = {"type": "displacement", "limit": 0.1, "model": "jibson_2007_ratio", "pga": 0.2}
    tables["analysis"][0]["limit_state"] = shaking
    found = run(tables)
    assert found.pf > 0 and "exceedance" not in found.details
    assert any("a longer slope than was solved" in text for text in found.warnings)
