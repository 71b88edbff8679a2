import csv
import dataclasses
import json
import math
import re
from pathlib import Path

import attrs
import numpy as np
import pytest
from runtime_parts import Strip, formula, random, slope
from scipy import stats

import slipfield as sf

COV = "materials.clay.cohesion.cov"
UNIT = {"distribution": "normal", "mean": 0, "std": 1}


def test_pf_matches_the_closed_form_and_nothing_is_written():
    result = sf.run(sf.load(slope(), {"analysis.A.method.samples": 4000}))["A"]
    sigma = math.sqrt(math.log(1.09))
    exact = stats.lognorm.cdf(40, sigma, scale=50 / math.sqrt(1.09))
    assert result.pf_interval[0] < exact < result.pf_interval[1]
    assert (result.fs, result.evaluations) == (1.25, 4000)
    assert not any(Path().iterdir())


def test_results_come_back_from_their_folder(study_file):
    results = sf.run(study_file, out="out")
    again = sf.load_results("out")
    assert again.rows() == results.rows()
    assert again.inputs == results.inputs
    assert np.array_equal(again[0].arrays["fs"], results[0].arrays["fs"])
    drawn = [r[0].snapshots[0].values["cohesion"] for r in (results, again)]
    assert np.array_equal(*drawn)
    assert np.array_equal(again.model.section.ground, results.model.section.ground)
    assert {"slipfield", "slipfield_methods", "runtime_parts"} <= set(again.versions)


def test_users_text_stays_text_and_json_is_strict():
    class Odd:
        def run(self, problem):
            return sf.Estimate(pf=0.0, beta=math.inf, details={"x": np.array([np.nan, 1])})

    results = sf.run(slope(analysis={"name": "=1+1", "method": Odd()}, title="<script>"), out="out")
    stored = json.loads(Path("out/results.json").read_text("utf-8"), parse_constant=pytest.fail)
    assert stored["analyses"][0]["details"] == {"x": [None, 1]}
    with Path("out/summary.csv").open(encoding="utf-8", newline="") as file:
        assert next(csv.DictReader(file))["name"] == "'=1+1"
    assert "&lt;script&gt;" in results._repr_html_()
    assert "<script>" not in results._repr_html_()


def test_a_dataclass_is_recorded_with_its_options():
    @dataclasses.dataclass
    class Fixed:
        pf: float

        def run(self, problem):
            return sf.Estimate(pf=self.pf)

    recorded = sf.run(slope(analysis={"method": Fixed(0.1)})).study
    assert recorded["analysis"][0]["method"] == {"type": "Fixed", "pf": 0.1}


def test_one_failure_keeps_the_others():
    tables = slope()
    tables["analysis"].insert(0, {"name": "bad", "solver": lambda batch: 1 / 0})
    results = sf.run(tables)
    assert [result.status for result in results.analyses] == ["failed", "ok"]
    assert "ZeroDivisionError" in results["bad"].warnings[0]


def test_every_analysis_is_checked_before_any_is_run():
    tables = slope(analysis={"solver": Strip(log="log")})
    tables["analysis"].append({"name": "B", "solver": "strip", "method": "ssfem"})
    with pytest.raises(sf.StudyError, match=r"analysis\.1"):
        sf.run(tables)
    assert "solve" not in Path("log").read_text("utf-8")


def test_a_sweep_runs_every_combination():
    sweep = {"materials.clay.unit_weight, seismic.kh": [[20, 0], [25, 0.1]], COV: [0.1, 0.2]}
    results = sf.run(slope(sweep=sweep | {"analysis.A.method.samples": [32]}))
    assert [r.fs for r in results.analyses] == pytest.approx([1.25, 1.25, 0.9, 0.9])
    assert [r.sweep[COV] for r in results.analyses] == [0.1, 0.2, 0.1, 0.2]
    assert {r.evaluations for r in results.analyses} == {32}
    assert [len(r.snapshots) for r in results.analyses] == [1, 0, 0, 0]
    assert len(sf.run(sf.load(slope(sweep=sweep), {COV: 0.4})).analyses) == 2


class Plain:
    """A solver whose options cannot be read."""

    def prepare(self, model):
        return Strip(log="log").prepare(model)


@pytest.mark.parametrize("solver", [Strip(log="log"), Plain()])
def test_a_solver_is_prepared_once_for_a_sweep_and_its_siblings(solver):
    tables = slope(analysis={"solver": solver}, sweep={COV: [0.1, 0.2, 0.3]})
    tables["analysis"].append({"name": "B", "solver": solver, "method": "form"})
    assert len(sf.run(tables).select("B")) == 3
    assert Path("log").read_text("utf-8").count("prepare") == 1


def crossing(method, seed=0, values=(0.2, 0.6, 1.3, 1.7)):
    tables = formula("b - x", method, x=UNIT, b=1.0)
    tables["analysis"].append({"name": "B", "limit_state": lambda x: 1 - x, "method": "form"})
    return sf.run(tables | {"sweep": {"variables.b": values}, "seed": seed}).crossings


def test_exact_curves_cross_where_they_should():
    (found,) = crossing("form")
    assert (found.value, found.pf) == pytest.approx((1, stats.norm.cdf(-1)))
    assert (found.higher_below, found.higher_above) == ("A", "B")
    assert not crossing("form", values=[1.3, 1.7])
    assert crossing("form", values=[0.5, 1, 1.5])[0].value == pytest.approx(1)


@pytest.mark.parametrize(
    ("cases", "count"),
    [
        ([[0.5, 1], [1.5, 2], [2, 2]], 1),
        ([[0.5, 1], [1.5, 3], [2, 2]], 0),
        ([[0.5, 1], [0.5, 2], [1.5, 1]], 0),
    ],
)
def test_a_list_of_cases_is_not_a_curve(cases, count):
    tables = formula("b - x + 0 * c", "form", x=UNIT, b=1.0, c=1.0)
    tables["analysis"].append({"name": "B", "limit_state": lambda x: 1 - x, "method": "form"})
    assert len(sf.run(tables | {"sweep": {"variables.b, variables.c": cases}}).crossings) == count


def test_a_crossings_interval_covers_the_truth():
    found = [crossing({"type": "monte_carlo", "samples": 2000}, seed)[0] for seed in range(30)]
    assert sum(c.interval[0] < 1 < c.interval[1] for c in found) >= 26
    assert max(c.interval[1] - c.interval[0] for c in found) < 0.2


@attrs.frozen
class Given:
    pf: float

    def run(self, problem):
        return sf.Estimate(pf=self.pf, pf_interval=(self.pf - 0.02, self.pf + 0.02))


@pytest.mark.parametrize(("pf", "said"), [(0.4, "unconservative"), (0.2, "safe side"), (0.33, "")])
def test_spatial_variation_is_judged_only_on_clear_intervals(pf, said):
    soil = {"cohesion": random(50, 0.5, correlation_length=5)}
    tables = slope(soil, {"field": "exact", "method": Given(pf)})
    tables["analysis"].append({"name": "B", "solver": "strip", "method": Given(0.3)})
    findings = sf.run(tables).findings
    assert [said in sentence for sentence in findings] == [True] * bool(said)


def failing_at(g):
    return {"limit_state": {"type": "expression", "g": g}}


@pytest.mark.parametrize(
    ("own", "other", "count"),
    [
        ({}, {}, 1),
        (failing_at("fs - 1"), failing_at("fs - 1"), 1),
        (failing_at("fs - 1.3"), failing_at("fs - 1"), 0),
        ({"solver": "bishop"}, {"solver": {"type": "bishop", "min_depth": 2}}, 0),
    ],
)
def test_spatial_variation_is_not_blamed_for_another_kind_of_failure(own, other, count):
    soil = {"cohesion": random(50, 0.5, correlation_length=5)}
    tables = slope(soil, {"field": "las", "method": Given(0.4), **own})
    tables["analysis"].append({"name": "B", "solver": "strip", "method": Given(0.3), **other})
    assert len(sf.run(tables).findings) == count


def test_the_slides_that_a_case_counts_are_named_at_every_point_of_a_sweep():
    case = {"name": "Deep", "set": {"analysis.A.solver.min_depth": 2}}
    analysis = {"solver": "bishop", "method": "deterministic"}
    results = sf.run(slope(analysis=analysis, cases=[case], sweep={"seismic.kh": [0.0, 0.1]}))
    said = "A: Only slides within these limits count as failure: at least 2 m deep."
    assert said in results.summary().statements


@pytest.mark.parametrize(
    ("volume", "said"), [([1e4, 1e5], "of 10,000 to 100,000 m³"), ([50, "inf"], "at least 50 m³")]
)
def test_a_limit_on_the_volume_of_slides_is_named(volume, said):
    study = {"analysis": [{"name": "A", "solver": {"type": "bishop3d", "volume": volume}}]}
    results = sf.Results(analyses=(sf.AnalysisResult(name="A", status="ok"),), study=study)
    assert said in results.summary().statements[0]


def test_a_notice_is_known_by_its_mark_and_in_earlier_results_by_its_words():
    class Alarmed:
        def run(self, problem):
            return sf.Estimate(pf=0.5, warnings=("No field: test was made.",))

    results = sf.run(slope(analysis={"method": Alarmed(), "set": {"seismic.kh": 0.1}}), out="out")
    assert results.summary().cautions == ["A: No field: test was made."]
    assert len(results[0].notices) == 2
    assert sf.load_results("out")[0].notices == results[0].notices

    stored = json.loads(Path("out/results.json").read_bytes())
    del stored["analyses"][0]["notices"]
    Path("out/results.json").write_text(json.dumps(stored), encoding="utf-8")
    assert set(results[0].notices) <= set(sf.load_results("out")[0].notices)


@pytest.mark.parametrize("broken_at", [0.0, 0.1])
def test_a_point_at_which_a_check_to_a_code_fails_counts_against_it(broken_at):
    class Check:
        def run(self, problem):
            if problem.means["seismic.kh"] == broken_at:
                raise RuntimeError("broken")
            details = {"code": "a code", "satisfied": True, "design_fs": 1.2, "required_fs": 1.0}
            return sf.Estimate(details=details)

    results = sf.run(slope(analysis={"method": Check()}, sweep={"seismic.kh": [0.0, 0.1]}))
    first = results.summary().verdicts[0]
    assert not first.satisfied
    assert "a code gave no verdict at 1 of the sweep's 2 points" in first.text


def test_an_infinite_fs_is_known_by_its_mark_and_in_earlier_results_by_its_words():
    tables = slope({"unit_weight": 0}, {"solver": "bishop", "method": "deterministic"})
    assert sf.run(tables, out="out")[0].fs_is_infinite
    file = Path("out/results.json")
    stored = json.loads(file.read_bytes())
    (row,) = stored["analyses"]
    earlier = {key: value for key, value in row.items() if key != "fs_is_infinite"}
    for each in (earlier, row | {"warnings": []}):
        file.write_text(json.dumps(stored | {"analyses": [each]}), encoding="utf-8")
        assert "infinite" in sf.load_results("out").summary().rows[0]


def test_the_python_page_runs():
    page = (Path(__file__).parents[2] / "docs/howto/python.md").read_text("utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    low, high = names["results"]["MC"].pf_interval
    assert low < names["results"]["FORM"].pf < high


def test_warnings_found_with_a_solvers_details_join_the_analysiss_own():
    class Doubtful(Strip):
        def prepare(self, model):
            prepared = super().prepare(model)
            prepared.details = lambda means: {"size": means.size, "warnings": ["A doubt."]}
            return prepared

    result = sf.run(slope(analysis={"solver": Doubtful()}), workers=1)[0]
    assert result.solver_details == {"size": 1}
    assert result.warnings.count("A doubt.") == 1
