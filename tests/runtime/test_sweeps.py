"""Dotted keys, and what a sweep refuses before it computes."""

from pathlib import Path

import pytest

import slipfield as sf
from runtime_parts import Strip, random, slope

COV = "materials.clay.cohesion.cov"
THETA = "materials.clay.cohesion.correlation_length"


@pytest.mark.parametrize(
    ("sweep", "changes"),
    [
        ({"slope.angle": [30], "slope.gradient": [1, 2]}, {}),
        ({COV: [0.1], "materials.clay.cohesion": [30, 40]}, {}),
        ({"analysis.A.method.samples, analysis[0].method.samples": [[10, 20]]}, {}),
        ({"materials.clay.cohesion": [random(30, 0.1)]}, {COV: 0.2}),
        ({"analysis.*.method.samples": [10]}, {"analysis.A.method.samples": 20}),
    ],
)
def test_no_key_is_undone_in_silence(sweep, changes):
    with pytest.raises(sf.StudyError, match="would undo"):
        sf.load(slope(sweep=sweep), changes)


def test_a_setting_takes_out_the_swept_key_however_it_is_written():
    sweep = {COV: [0.1, 0.2], "analysis.A.method.samples": [10, 20]}
    changes = {"materials.clay.cohesion.std": 5, "analysis[0].method.samples": 30}
    results = sf.run(sf.load(slope(sweep=sweep), changes))
    assert [result.evaluations for result in results.analyses] == [30]
    assert [item.std for item in results.inputs if item.std] == [5]


def test_a_key_without_its_table_is_completed():
    with pytest.raises(sf.StudyError, match=f"Did you mean '{COV}'"):
        sf.load(slope(sweep={"clay.cohesion.cov": [0.1]}))


@pytest.mark.parametrize(
    ("sweep", "words"),
    [
        ({"analysis.B.method": ["form", "ssfem"]}, "method = ssfem"),
        ({THETA: [5, 10]}, "do not vary in space in the same way"),
        ({"analysis.B.solver": [{"type": "fe2d", "element_size": h} for h in (5, 1e-3)]}, "large"),
    ],
)
def test_a_fault_at_a_later_point_is_refused_before_any_solve(sweep, words):
    soil = {key: random(20, 0.2, correlation_length=5) for key in ("cohesion", "friction_angle")}
    tables = slope(soil, {"solver": Strip(log="log"), "field": "exact"}, sweep=sweep)
    tables["correlations"] = [{"between": ["clay.cohesion", "clay.friction_angle"], "rho": 0.5}]
    tables["analysis"].append({"name": "B", "solver": "strip"})
    Path("log").touch()
    with pytest.raises(sf.StudyError, match=words):
        sf.run(tables)
    assert "solve" not in Path("log").read_text("utf-8")


@pytest.mark.parametrize(
    "text", [f"[sweep.{'.'.join('a' * 2000)}]\nb = [1]", f'[sweep]\n"{".".join("a" * 2000)}" = [1]']
)
def test_deep_nesting_is_bad_input(cli, study_file, text):
    study_file.write_text(study_file.read_text("utf-8") + text, encoding="utf-8")
    status, _, err = cli("run", study_file)
    assert (status, "nested too deeply" in err) == (2, True)


def test_settings_are_read_as_they_are_meant(cli, study_file):
    settings = ["--set", "title=2024", "--set", "analysis.A.solver.threads=True"]
    assert cli("run", study_file, *settings)[0] == 0
    stored = sf.load_results("study-results")
    assert (stored.title, stored.study["analysis"][0]["solver"]["threads"]) == ("2024", True)
    assert cli("run", study_file, "--set", f"seed={'9' * 5000}")[0] == 2


def findings(sweep):
    class Higher:
        def run(self, problem):
            pf = 0.1 + problem.inputs[0].std / 100 * (problem.analysis.field is not None)
            return sf.Estimate(pf=pf, pf_interval=(pf - 0.01, pf + 0.01))

    soil = {"cohesion": random(50, 0.5, correlation_length=5)}
    tables = slope(soil, {"field": "exact", "method": Higher()}, sweep=sweep)
    tables["analysis"].append({"name": "B", "solver": "strip", "method": Higher()})
    return sf.run(tables).findings


def test_the_sentence_on_spatial_variation_stays_short():
    (one,) = findings({COV: [0.01, 0.2, 0.4]})
    assert "unconservative at cov = 0.2, 0.4: there A gives a higher pf than B" in one
    (two,) = findings({COV: [0.01, 0.2, 0.4], THETA: [1, 2, 3, 4]})
    assert "at 8 of the sweep's 12 points. The gap is widest at cov = 0.4," in two
    assert len(two) < 200


def test_a_field_that_does_not_vary_says_nothing_of_spatial_variation():
    assert findings({THETA: [float("inf")]}) == ()
