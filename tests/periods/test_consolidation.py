"""Consolidation in time, against Terzaghi, Hansbo, finite differences and given degrees."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import slipfield as sf
from water.water_cases import Reader

from .period_cases import run

YEAR = 365.25 * 86400
SAND = {"unit_weight": 20, "cohesion": 2, "friction_angle": 34}
CLAY = {"unit_weight": 16, "strength": {"type": "shansep", "ratio": 0.25, "minimum": 12}}
DRAINS = {"spacing": 1.5, "diameter": 0.05, "smear_ratio": 3, "permeability_ratio": 2}
LIFTS = [{"top": 2}, {"wait": "wait days"}]


def box(material, bottom, top):
    return {"material": material, "polygon": [[0, bottom], [60, bottom], [60, top], [0, top]]}


def fill(material, bottom, top):
    corners = [[0, bottom], [28 - 2 * bottom, bottom], [28 - 2 * top, top], [0, top]]
    return {"material": material, "polygon": corners}


def embankment(table, *, below=(), analysis=None, clay=CLAY, **tables):
    """4 m of fill, which weighs 80 kPa, on 8 m of clay."""
    return sf.load(
        {
            "regions": [box("clay", -8, 0), fill("fill", 0, 4), *below],
            "materials": {"clay": clay, "fill": SAND, **{r["material"]: SAND for r in below}},
            "water": {"table": [[0, 0], [60, 0]]},
            "consolidation": [{"load": "fill", "cv": {"clay": "2 m2/yr"}, **table}],
            "analysis": [analysis or {"solver": Reader()}],
            **tables,
        }
    )


def excess(study, time, levels, x=5.0):
    problem = sf.Problem(study)
    model, cells = problem.model.at_time(time), problem.solver.cells
    points = np.column_stack([np.full(len(levels), x), levels])
    at = sf.Probe(model, cells, points).at(sf.Batch.at_means(model, cells))
    return (at.pore_pressure - at.main_pressure)[0]


def degree(study, time):
    return 1 - excess(study, time, np.linspace(-8, 0, 801)[1::2]).mean() / 80


@pytest.mark.parametrize(
    ("table", "below", "path"),
    [({}, (), 8), ({}, [box("sand", -10, -8)], 4), ({"drainage": "both"}, (), 4)],
)
def test_the_degree_is_terzaghis(table, below, path):
    # The time factors for U = 20, 50 and 90 %, as every textbook tabulates them.
    study = embankment(table, below=below)
    for time_factor, expected in ((0.0314, 0.2), (0.197, 0.5), (0.848, 0.9)):
        assert degree(study, time_factor * path**2 / 2 * YEAR) == pytest.approx(expected, rel=2e-3)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(years=st.floats(0.05, 30), lower=st.floats(0.5, 20), drainage=st.sampled_from([0, 1, 2]))
def test_the_isochrones_of_two_soils_are_those_of_finite_differences(years, lower, drainage):
    faces = ["top", "bottom", "both"][drainage]
    table = {"cv": {"clay": "2 m2/yr", "silt": f"{lower} m2/yr"}, "drainage": faces}
    study = embankment(table, below=[box("silt", -12, -8)])
    levels = np.linspace(0, -12, 481)[1::2]
    # With k ∝ √cv and mv ∝ 1 / √cv, for which the equivalent thickness is exact.
    root = np.sqrt(np.where(levels > -8, 2, lower))
    between = 2 / (1 / root[1:] + 1 / root[:-1])
    ends = 2 * root[0] * (faces != "bottom"), 2 * root[-1] * (faces != "top")
    flows = np.diag(np.r_[ends[0], between] + np.r_[between, ends[1]])
    flows -= np.diag(between, 1) + np.diag(between, -1)
    scale = np.sqrt(root)
    rates, modes = np.linalg.eigh(scale[:, None] * flows * scale / 0.05**2)
    expected = scale * (modes @ (np.exp(-rates * years) * (modes.T @ (80 / scale))))
    assert excess(study, years * YEAR, levels) == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize("pattern", ["triangular", "square"])
@pytest.mark.parametrize("well", [0, 0.003])
def test_drains_are_hansbos(pattern, well):
    drains = {**DRAINS, "pattern": pattern, "well_resistance": well, "ch": {"clay": "3 m2/yr"}}
    study = embankment({"cv": {"clay": "1e-9 m2/yr"}, "drains": drains})
    cell = 1.5 * {"triangular": 1.05, "square": 1.128}[pattern]
    depth = np.array([1.0, 4.0, 7.9])
    mu = np.log(cell / 0.05 / 3) + 2 * np.log(3) - 0.75 + np.pi * depth * (16 - depth) * well
    for years in (0.05, 0.3, 1):
        expected = 1 - np.exp(-8 * 3 * years / cell**2 / mu)
        assert 1 - excess(study, years * YEAR, -depth) / 80 == pytest.approx(expected, rel=5e-3)


def test_close_drains_follow_the_equation_of_equal_strain():
    drains = {"spacing": 0.6, "diameter": 0.15, "smear_ratio": 2.5, "permeability_ratio": 4}
    study = embankment(
        {"cv": {"clay": "1e-9 m2/yr"}, "drains": {**drains, "ch": {"clay": "1 m2/yr"}}}
    )
    inner, smeared, outer = 0.075, 0.1875, 0.3 * 1.05007

    def weighted_gradient(r):
        return (4 if r < smeared else 1) * (outer**2 - r**2) ** 2 / r

    integral, _ = quad(weighted_gradient, inner, outer, points=[smeared])
    mu = integral / (outer**2 * (outer**2 - inner**2))
    expected = 80 * np.exp(-2 * 0.1 / (mu * outer**2))
    assert excess(study, 0.1 * YEAR, [-4.0]) == pytest.approx([expected], rel=1e-3)


def test_drains_serve_only_their_own_zone():
    study = embankment({"drains": {**DRAINS, "x": [0, 10], "bottom": -5}})
    plain = embankment({})
    levels = [-3.0, -6.0]
    assert excess(study, YEAR, levels, x=15) == pytest.approx(excess(plain, YEAR, levels, x=15))
    within, below = excess(study, YEAR, levels) / excess(plain, YEAR, levels)
    assert within < 0.3
    assert below == pytest.approx(1)


def test_lifts_add_up():
    staged = embankment({"lifts": LIFTS}, variables={"wait": 365.25})
    at_once, levels = embankment({}), [-0.5, -3.0, -7.0]
    assert excess(staged, YEAR / 2, levels) == pytest.approx(excess(at_once, YEAR / 2, levels) / 2)
    both = (excess(at_once, 3 * YEAR, levels) + excess(at_once, 2 * YEAR, levels)) / 2
    assert excess(staged, 3 * YEAR, levels) == pytest.approx(both)


@pytest.mark.parametrize("solver", ["bishop", {"type": "fe2d", "element_size": 3}], ids=str)
def test_each_lift_has_the_fs_of_the_same_slope_drawn_by_hand(solver):
    table = {"cv": {"clay": "1e-9 m2/yr"}, "drains": {**DRAINS, "ch": {"clay": "3 m2/yr"}}}
    analysis = {"solver": solver}
    staged = embankment({**table, "lifts": LIFTS}, analysis=analysis, variables={"wait": 200})
    reached = degree(embankment(table), 200 * 86400)

    def by_hand(degrees):
        lifts = [fill(f"lift{i}", 2 * i, 2 * i + 2) for i in range(len(degrees))]
        tables = {
            "regions": [box("clay", -8, 0), *lifts],
            "materials": {"clay": CLAY, **{lift["material"]: SAND for lift in lifts}},
            "water": {"table": [[0, 0], [60, 0]]},
            "consolidation": [
                {"load": f"lift{i}", "degree": {"clay": u}} for i, u in enumerate(degrees)
            ],
        }
        return run(sf.load({**tables, "analysis": [analysis]})).fs

    expected = [[0, by_hand([0])], [200 * 86400, by_hand([reached, 0])]]
    assert run(staged).solver_details["fs_by_time"] == pytest.approx(np.array(expected), rel=0.01)


def test_design_finds_how_long_to_wait():
    table = {"drains": DRAINS, "lifts": LIFTS}
    method = {"type": "design", "solve_for": "variables.wait", "fs": 0.93, "between": [1, 900]}
    analysis = {"solver": "bishop", "method": method}
    found = run(embankment(table, analysis=analysis, variables={"wait": 60}))
    wait = found.details["solved"]["value"]

    def fs_after(days):
        return run(embankment(table, analysis={"solver": "bishop"}, variables={"wait": days})).fs

    assert fs_after(0.9 * wait) < 0.93 < fs_after(1.1 * wait)


def test_the_gradient_of_an_earlier_lift_reaches_the_field():
    ratio = {"distribution": "lognormal", "mean": 0.8, "cov": 0.2, "correlation_length": [30, 3]}
    clay = {"unit_weight": 16, "strength": {"type": "shansep", "ratio": ratio, "minimum": 4}}
    cv = {"distribution": "lognormal", "mean": 1e-7, "cov": 0.4}
    # The last lift is thin and comes late, so the first is the worst.
    table = {"cv": {"clay": cv}, "lifts": [{"top": 3.5}, {"wait": "20 years"}]}
    study = embankment(table, clay=clay, analysis={"solver": "bishop", "field": "kl"})
    problem = sf.Problem(study)
    u = problem.normals(0, 3)
    assert not problem.solver.history(problem.batch(u)).worst.any()
    _, gradient = problem.gradient(u)
    step = 0.05 * gradient / np.linalg.norm(gradient, axis=1, keepdims=True)
    rise = problem.evaluate(u + step).g - problem.evaluate(u - step).g
    assert rise == pytest.approx(2 * (gradient * step).sum(axis=1), rel=0.1)


@pytest.mark.parametrize(
    ("table", "key", "message"),
    [
        ({"cv": {"clay": 2}}, "cv.clay", "write its unit"),
        ({"cv": {"clay": "2 m/yr"}}, "cv.clay", "m/yr"),
        ({"cv": {"peat": "2 m2/yr"}}, "cv.peat", "not a material"),
        ({"degree": {"clay": 0.5}}, "cv", "either degree"),
        ({"lifts": [{"top": 3}, {"top": 2}]}, "lifts.1.top", "not above"),
        ({"lifts": [{"top": 5}, {}]}, "lifts.0.top", "not within the fill"),
        ({"lifts": [{"top": 2}, {"top": 3}]}, "lifts.1.top", "must finish"),
        ({"lifts": [{"top": 2}, {"wait": -5}]}, "lifts.1.wait", "0 or more"),
        ({"times": ["2 days", "1 day"]}, "times", "out of order"),
        ({"drains": {**DRAINS, "diameter": 52}}, "drains.spacing", "metres"),
        ({"drains": {**DRAINS, "bottom": 3}}, "drains", "not a depth"),
        ({"drains": {**DRAINS, "bottom": 12}}, "drains", "not a depth"),
        ({"drains": {**DRAINS, "x": [500, 520]}}, "drains", "within the section"),
    ],
)
def test_a_faulty_table_is_refused(table, key, message):
    with pytest.raises(sf.StudyError, match=message) as refusal:
        sf.Problem(embankment(table))
    assert refusal.value.key == f"consolidation.0.{key}"


def test_a_surcharge_shares_the_drainage_of_the_fill():
    tables = [{"load": "fill", "cv": {"clay": "2 m2/yr"}}, {"load": "surcharges.0"}]
    both = embankment({}, surcharges=[{"x": [0, 10], "pressure": 20}], consolidation=tables)
    levels = [-1.0, -5.0]
    assert excess(both, YEAR, levels) == pytest.approx(1.25 * excess(embankment({}), YEAR, levels))


def test_the_report_follows_the_lifts(tmp_path):
    table = {"drains": DRAINS, "lifts": LIFTS}
    study = embankment(table, analysis={"solver": "bishop"}, variables={"wait": 100})
    (result,) = sf.run(study, out=tmp_path, workers=1).analyses
    (load,) = result.solver_details["consolidation"]
    first_lift = degree(embankment({"drains": DRAINS}), 100 * 86400)
    assert load["degrees"][-1][1] == pytest.approx(first_lift / 2, rel=1e-3)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(words in page for words in ("The slope through time", "It is at 100 days"))
