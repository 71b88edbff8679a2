"""The report says each thing once, of the right slope, and ranges only like with like."""

import re

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slipfield as sf
from report_page import Page
from slipfield_report._canvas import Sheet, probability_axis
from slipfield_report.page._answer import answer_of
from slipfield_report.page._headline import headline
from slipfield_report.page._illustrations import sweep_curves
from slipfield_report.text._words import factor

from .report_cases import CLAY, SLOPE, cells_of, grid_mesh, model_of, report, result

RANDOM = {"distribution": "lognormal", "mean": 40, "cov": 0.2}
ROCK = {"type": "hoek_brown", "sigma_ci": RANDOM | {"mean": 3000}, "mi": 10, "gsi": 30}
CIRCLE = {"type": "bishop", "circle": {"x": 32, "y": 30, "radius": 23}}


def written(study, folder):
    """The stored results of a run, and their report."""
    sf.run({"slope": SLOPE} | study, out=folder, workers=1)
    page = Page(folder / "report.html")
    assert "could not be drawn" not in page.text
    return sf.load_results(folder), page


@settings(derandomize=True, deadline=None, max_examples=40)
@given(*[st.lists(st.floats(0.1, 9), min_size=1, max_size=3)] * 2)
def test_heave_is_never_ranged_with_sliding(sliding, heave):
    analyses = [result(f"S{i}", solver="bishop", fs=fs) for i, fs in enumerate(sliding)]
    analyses += [result(f"H{i}", solver="seepage", fs=fs) for i, fs in enumerate(heave)]
    sentences = answer_of(sf.Results(analyses=tuple(analyses))).headline
    for mode, factors in (("sliding", sliding), ("heave", heave)):
        (sentence,) = (text for text in sentences if f"against {mode}" in text)
        assert set(re.findall(r"\d\.\d+", sentence)) == {factor(min(factors)), factor(max(factors))}
    assert any("does not stand" in text for text in sentences) == (min(sliding) < 1)


def test_each_way_of_failing_has_its_own_probability():
    analyses = (
        result("Slope", solver="bishop", limit_state="factor_of_safety", pf=0.01),
        result("Lift", solver="seepage", limit_state="factor_of_safety", pf=0.2),
        result("Leak", solver="seepage", limit_state="expression", pf=0.5),
    )
    sliding, heave, leak = answer_of(sf.Results(analyses=analyses)).headline
    assert "of sliding is 0.0100" in sliding
    assert "of heave is 0.200" in heave
    assert "of failure in “Leak” is 0.500" in leak


def test_flow_and_heads_are_printed_with_their_units(tmp_path):
    """Darcy: 1e-5 m/s under a gradient of 4/20, through 5 m of soil."""
    study = {
        "regions": [{"material": "sand", "polygon": [[0, 0], [20, 0], [20, 5], [0, 5]]}],
        "materials": {"sand": CLAY | {"permeability": 1e-5}},
        "seepage": {
            "heads": [
                {"head": 10, "line": [[0, 0], [0, 5]]},
                {"head": 6, "line": [[20, 0], [20, 5]]},
            ]
        },
        "analysis": [{"solver": {"type": "seepage", "probes": [[5, 2]]}}],
    }
    results = sf.run(study, workers=1)
    page = report(results, tmp_path)
    for text in (repr(results), page.text):
        assert "1e-05 m³/s per metre of crest, or 0.864 m³ a day" in text
        assert "9.00 m at (5, 2)" in text
    assert ["1", "5", "2", "9.00", "7.00"] in page.rows


def test_a_design_stands_in_its_row_and_on_its_own_slope(tmp_path):
    method = {"type": "design", "solve_for": "slope.height", "between": [4, 20], "fs": 1.5}
    study = {"materials": {"clay": CLAY}, "analysis": [{"solver": "bishop", "method": method}]}
    results, page = written(study, tmp_path)
    height = results[0].details["solved"]["value"]
    assert page.rows[1][-1] == f"slope height = {height:.4g} m"
    assert f"height = {height:.4g}" in results.summary().rows[0]
    (snapshot,) = results[0].snapshots
    ground = snapshot.model.section.ground[:, 1]
    assert ground.max() - ground.min() == pytest.approx(height)
    assert snapshot.mechanism.fs == pytest.approx(1.5, abs=0.005)


@pytest.fixture(scope="module")
def rock(tmp_path_factory):
    study = {
        "materials": {"rock": {"unit_weight": 24, "strength": ROCK}},
        "analysis": [
            {"name": "Plain", "solver": CIRCLE},
            {"name": "FORM", "solver": CIRCLE, "method": "form"},
            {"name": "FOSM", "solver": CIRCLE, "method": "fosm"},
        ],
    }
    return written(study, tmp_path_factory.mktemp("rock"))


def test_form_draws_the_slide_at_mean_values_too(rock):
    found = rock[0]["FORM"]
    at_design_point, at_means = found.snapshots
    assert at_design_point.mechanism.fs == pytest.approx(1, abs=0.01)
    assert (at_means.title, at_means.mechanism.fs) == ("Mean values", pytest.approx(found.fs))


def test_a_notice_is_said_once_and_is_no_warning(rock):
    results, page = rock
    summary = results.summary()
    assert sum("No field" in text for text in summary.statements) == 1
    assert not any("No field" in text for text in summary.cautions)
    assert page.text.count("No field") == 1
    assert not any("No field" in remark.text for remark in answer_of(results).warnings)


def test_the_strength_of_a_model_is_drawn_once_and_one_table_of_slices_is_printed(rock):
    _, page = rock
    drawn = [attributes for tag, attributes in page.tags if tag == "img"]
    assert len(drawn) > 6
    assert sum("Cohesion (kPa)" in labels for labels in page.all_labels) == 1
    folds = [attributes for tag, attributes in page.tags if tag == "details"]
    assert (len(folds), sum("open" in fold for fold in folds)) == (3, 1)


@pytest.mark.parametrize(
    ("strength", "row"),
    [
        ({"type": "shansep", "ratio": 0.4, "pop": 30}, ["kPa", "su", "su / 1.4"]),
        (ROCK, ["kPa", "τ", "τ / 1.25"]),
    ],
)
def test_eurocode_lists_and_draws_what_it_used(tmp_path, strength, row):
    study = {
        "materials": {"soil": {"unit_weight": 19, "strength": strength}},
        "surcharges": [{"x": [12, 19], "pressure": 20}, {"x": [40, 43], "pressure": 15}],
        "analysis": [{"solver": CIRCLE, "method": "eurocode7"}],
    }
    results, page = written(study, tmp_path)
    assert row in [cells[1:] for cells in page.rows]
    assert ["surcharge 1 pressure", "kPa", "20", "26"] in page.rows
    assert ["surcharge 2 pressure", "kPa", "15", "0, since it helps"] in page.rows
    assert {"26 kPa", "0 kPa"} <= set(page.labels("At design values"))
    assert "drawn at their means" not in page.text

    # The listed values, in a plain analysis, give the design FS.
    details = results[0].details
    (divisor,) = details["strength_factors"]["soil"].values()
    changes = {"analysis.0.method": "deterministic"}
    for name, value in details["design_values"].items():
        changes[f"materials.{name}" if name.startswith("soil.") else name] = value
    plain = sf.run(sf.load({"slope": SLOPE} | study, changes), workers=1)[0]
    assert plain.fs / divisor == pytest.approx(details["design_fs"], rel=1e-4)


@pytest.mark.parametrize(
    ("values", "scale"), [([0.4, 0.1, 0.03], "linear"), ([0.4, 0.05, 0.004], "log")]
)
def test_probabilities_that_span_decades_get_a_log_axis(values, scale):
    axes = Sheet().chart("x", "pf")
    probability_axis(axes, "y", values)
    assert axes.get_yscale() == scale


def test_a_scale_of_permeability_keeps_its_power_of_ten(tmp_path):
    model = model_of()
    cells = cells_of(grid_mesh(model, 6, 3))
    values = {"permeability": np.linspace(1e-6, 3e-5, len(cells))}
    analysis = result(snapshots=(sf.Snapshot(title="Field", cells=cells, values=values),))
    page = report(sf.Results(analyses=(analysis,), model=model), tmp_path)
    assert {"× 10⁻⁵", "1", "2"} <= set(page.labels("Field"))


def test_an_earlier_stage_is_summed_up(tmp_path):
    line = [[x, 5] for x in range(200)]
    stage = {"name": "Daily", "regions": [{"material": "clay", "polygon": line}] * 2}
    stage["water"] = {"table": line}
    results = attrs.evolve(sf.Results(analyses=(result(),)), study={"stages": [stage]})
    page = report(results, tmp_path)
    assert ["Daily", "Regions", "2, of clay"] in page.rows
    assert ["", "Water", "table 200 points from (0, 5) to (199, 5)"] in page.rows


def test_a_sweep_draws_heave_apart_from_sliding():
    analyses = [
        result(solver, solver=solver, fs=scale / height, sweep={"slope.height": height})
        for solver, scale in (("bishop", 12), ("seepage", 90))
        for height in (8, 10)
    ]
    pictures = [draw() for draw in sweep_curves(sf.Results(analyses=tuple(analyses)))]
    sliding, heave = (picture.title for picture in pictures if picture)
    assert "heave" in heave
    assert "heave" not in sliding


@pytest.mark.parametrize("is_annual", [False, True])
def test_no_displacement_is_given_at_the_mean_of_a_hazard_curve(tmp_path, is_annual):
    hazard = {"distribution": "table", "values": [0.1, 0.6], "exceedance": [1e-2, 1e-4]}
    pga = hazard if is_annual else RANDOM | {"mean": 0.4}
    state = {"type": "displacement", "limit": 0.3, "model": "jibson_2007_ratio", "pga": "pga"}
    study = {"variables": {"pga": pga, "ky": 0.1}, "analysis": [{"limit_state": state}]}
    sf.run(study, out=tmp_path, workers=1)
    text = Page(tmp_path / "report.html").text
    for words in ("Displacement (m)", "Median displacement", "the median displacement is"):
        assert (words in text) != is_annual
    assert "ky is 0.100" in text


def test_a_threshold_leads_with_what_it_found_and_lists_no_value_that_was_swept_away(tmp_path):
    method = {"type": "design", "solve_for": "materials.clay.cohesion", "between": [5, 90], "fs": 1}
    study = {
        "materials": {"clay": CLAY},
        "analysis": [{"name": "Least", "solver": CIRCLE, "method": method}],
        "sweep": {"materials.clay.unit_weight": [16, 18]},
    }
    results, page = written(study, tmp_path)
    low, high = (each.details["solved"]["value"] for each in results.analyses)
    assert f"“Least” meets its target with clay cu = {low:.4g} to {high:.4g} kPa" in page.text
    assert "For the slope as given, the factor of safety" in page.text
    assert "†" not in page.text
    assert ["clay", "Unit weight", "kN/m³", "–", "fixed, swept"] in page.rows


def test_a_design_that_is_found_at_only_some_points_does_not_claim_the_whole_sweep():
    method = {"type": "design", "solve_for": "materials.clay.cohesion", "between": [5, 90], "fs": 1}
    study = {
        "slope": {"height": 5, "gradient": 2, "depth_ratio": 2},
        "materials": {"clay": {"unit_weight": 18, "cohesion": 30, "friction_angle": 0}},
        "analysis": [{"solver": "bishop", "method": method}],
        "sweep": {"analysis.0.method.fs": [1, 50]},
    }
    first, *_ = headline(sf.run(study, workers=1))
    assert "but at only 1 of the sweep's 2 points" in first


def test_an_infinite_fs_is_not_shown_as_a_missing_one():
    analyses = (result("Flat", fs_is_infinite=True), result("Unknown"))
    rows = answer_of(sf.Results(analyses=analyses)).comparison.rows
    assert [row.figures["FS"] for row in rows] == ["∞", "–"]


def test_the_limits_of_an_analysis_hold_at_every_point_of_a_sweep():
    study = {
        "slope": SLOPE,
        "materials": {"clay": CLAY},
        "analysis": [{"solver": "bishop"}],
        "cases": [{"name": "Deep", "set": {"analysis.0.solver.min_depth": 2}}],
        "sweep": {"materials.clay.cohesion": [40, 50]},
    }
    said = answer_of(sf.run(study, workers=1)).statements
    assert [remark.who for remark in said if "at least 2 m deep" in remark.text] == ["analysis 1"]
