"""pf given that the slope has stood, against quadrature."""

import json
import math

import numpy as np
import pytest
from scipy import integrate, stats

import slipfield
from methods.reliability_cases import cdf, lognormal, normal, result_of, said

SAMPLING = [
    {"type": "monte_carlo", "samples": 400_000},
    {"type": "monte_carlo", "samples": 400_000, "sampling": "sobol", "verdict_only": True},
    {"type": "importance_sampling", "samples": 8000},
    "subset",
    {"type": "auto", "target_cov": 0.05},
]
METHODS = [*SAMPLING, "integration", "form"]
PLANES = {"type": "planar", "planes": 9, "segments": 4}
R, S = stats.norm(10, 1.5), stats.norm(6, 1)
RS = {"r": normal(10, 1.5), "s": normal(6, 1)}


def study(method, survived, g="r - s", variables=RS, **tables):
    limit_state = {"type": "expression", "g": g}
    analysis = {"method": method, "limit_state": limit_state, "survived": survived}
    return slipfield.load({"seed": 1, "variables": variables, "analysis": [analysis], **tables})


def agrees(found, pf, rel=2e-3):
    if found.pf_interval is None:
        return found.pf == pytest.approx(pf, rel=rel)
    low, high = found.pf_interval
    return abs(found.pf - pf) < 0.8 * (high - low) < pf  # three standard errors


def quad(function, low, high=25):
    return integrate.quad(function, low, high, epsabs=0)[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("load", [5, 7.5, 8.5])
def test_a_proof_load(method, load):
    found = result_of(study(method, [{"variables.s": load}]))
    assert agrees(found, quad(lambda r: R.pdf(r) * S.sf(r), load) / R.sf(load))
    assert found.details["survival_probability"] == pytest.approx(R.sf(load), abs=0.01)


@pytest.mark.parametrize("method", ["form", "integration", "importance_sampling", "subset"])
def test_survival_that_was_unlikely(method):
    found = result_of(study(method, [{"variables.s": 12.6}], variables=RS | {"s": normal(10, 1)}))
    assert agrees(found, quad(lambda r: R.pdf(r) * cdf(10 - r), 12.6) / R.sf(12.6))
    assert said(found, "a chance of only 0.04")


@pytest.mark.parametrize("method", METHODS)
def test_a_past_load_with_its_own_uncertainty_is_independent(method):
    found = result_of(study(method, [{"variables": {"s": normal(8, 0.5)}}]))
    both = quad(lambda r: R.pdf(r) * S.sf(r) * cdf((r - 8) / 0.5), 0)
    assert agrees(found, both / cdf(2 / math.hypot(1.5, 0.5)), 5e-3)


@pytest.mark.parametrize("method", METHODS)
def test_two_states_that_each_prove_one_strength(method):
    variables = {"a": normal(5, 1), "b": normal(5, 1), "wa": 1, "wb": 1, "s": 8.5}
    survived = [
        {"variables.wb": 0, "variables.s": 3.5},
        {"variables.wa": 0, "variables.s": 4},
    ]
    found = result_of(study(method, survived, "wa*a + wb*b - s", variables))
    both = quad(lambda a: stats.norm.pdf(a - 5) * (cdf(3.5 - a) - cdf(-1)), 3.5, 4.5)
    assert agrees(found, both / cdf(1.5) / cdf(1), 5e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_sliver_does_not_hide_a_farther_way_to_fail(method):
    variables = {"x": normal(), "y": normal(), "s": 2, "t": 2.9}
    survived = [{"variables.s": 2.005, "variables.t": 9}]
    found = result_of(study(method, survived, "min(s - x, 4*(t - y))", variables))
    exact = 1 - cdf(2) * cdf(2.9) / cdf(2.005)
    assert agrees(found, exact, 0.02)


@pytest.mark.parametrize("method", METHODS)
def test_a_greater_load_than_can_come_again_leaves_no_pf(method):
    found = result_of(study(method, [{"variables.s": 9}], variables=RS | {"s": 8}))
    assert not found.pf and found.warnings


@pytest.mark.parametrize("method", ["monte_carlo", "subset", "form", "integration"])
def test_an_impossible_past_gives_no_pf(method):
    bounded = RS | {"r": {"distribution": "uniform", "lower": 6, "upper": 12}}
    found = result_of(study(method, [{"variables.s": 13}], variables=bounded))
    assert (found.status, found.pf) == ("not_converged", None)


def cut(method, solver=PLANES, theta=None, survived=({"surcharges.0.pressure": 45},), **parts):
    cohesion = lognormal(75, 15) | ({"correlation_length": theta} if theta else {})
    tables = {
        "seed": 2,
        "slope": {"height": 10, "angle": 90, "crest_width": 20},
        "materials": {"clay": {"unit_weight": 20, "cohesion": cohesion, "friction_angle": 0}},
        "surcharges": [{"x": [0, 20], "pressure": normal(30, 12)}],
        "analysis": [{"solver": solver, "method": method, "survived": list(survived), **parts}],
    }
    return slipfield.load(tables)


@pytest.mark.parametrize("method", ["form", "integration", "importance_sampling"])
def test_a_vertical_cut_that_has_carried_a_load(method):
    """It fails where 4c < γH + 2q."""
    c = stats.lognorm(math.log(1.04) ** 0.5, scale=75 / 1.04**0.5)
    exact = quad(lambda x: c.pdf(x) * cdf((130 - 2 * x) / 12), 72.5, 200) / c.sf(72.5)
    found = result_of(cut(method))
    assert agrees(found, exact, 0.05 if method == "form" else 0.01)
    assert not said(found, "varies with time")
    json.dumps(found.details, allow_nan=False)


def test_a_random_load_that_is_shared_with_the_past_is_pointed_out():
    found = result_of(cut("monte_carlo", survived=[{"slope.height": 9}]))
    assert said(found, "surcharges.0.pressure to be as unfavourable")


@pytest.mark.parametrize("change", [{"slope.height": 10}, {"analysis.0.solver.planes": 7}])
def test_a_field_is_the_same_soil_then_as_now(change):
    """A long field is nearly one variable, whether or not the past has the same cells."""
    method = {"type": "monte_carlo", "samples": 8000}
    survived = [{"surcharges.0.pressure": 35} | change]
    found = result_of(cut(method, PLANES, 1e5, survived, field="las"))
    assert agrees(found, result_of(cut("integration", survived=survived)).pf)


def test_form_warns_of_a_field_as_it_does_without_a_past():
    on_field = result_of(cut("form", theta=30, field={"type": "kl", "terms": 3}))
    assert on_field.pf and said(on_field, "On a random field")
    assert not said(result_of(cut("form")), "On a random field")


@pytest.mark.parametrize(
    "method", ["sorm", "fosm", "response_surface", "deterministic", "eurocode7"]
)
def test_other_methods_refuse_by_name(method):
    with pytest.raises(slipfield.StudyError, match=f"survived: the method {method} cannot"):
        result_of(cut(method))


@pytest.mark.parametrize(
    ("survived", "words"),
    [([{}], "changes nothing"), ([{"slope.hieght": 3}], r"analysis\.0\.survived\.0: .*hieght")],
)
def test_bad_states_are_refused(survived, words):
    with pytest.raises(slipfield.StudyError, match=words):
        result_of(cut("monte_carlo", survived=survived))


def test_the_past_is_the_same_on_the_analysis_own_solver_and_on_another():
    """The second state names a fixed key too, and so is prepared as a study of its own."""
    held, varied = (
        result_of(cut("monte_carlo", survived=[{"surcharges.0.pressure": 35} | more]))
        for more in ({}, {"slope.height": 10})
    )
    assert held.pf == varied.pf > 0


def test_the_samples_kept_are_those_of_survivors():
    found = result_of(cut("monte_carlo"))
    assert len(found.arrays["fs"]) == found.details["samples"] < 1300
    assert np.mean(found.arrays["fs"] < 1) == found.pf
    assert found.snapshots[0].mechanism.fs < 1


@pytest.mark.parametrize("key", ["surcharges[0].pressure", "Surcharges.*.pressure"])
@pytest.mark.parametrize("over", [None, "surcharges.0.pressure"])
def test_a_past_load_is_the_same_however_its_key_is_written(key, over):
    def stood_under(key):
        method = {"type": "monte_carlo", "samples": 500}
        if over:
            method = {"type": "fragility", "over": over, "levels": [30, 70], "reliability": method}
        clay = {"unit_weight": 20, "friction_angle": 0, "cohesion": lognormal(32, 6)}
        analysis = {"solver": PLANES, "method": method, "survived": [{key: lognormal(40, 12)}]}
        tables = {
            "slope": {"height": 4, "angle": 70, "crest_width": 10},
            "materials": {"clay": clay},
            "surcharges": [{"x": [0, 10], "pressure": lognormal(45, 14)}],
            "analysis": [analysis],
        }
        return result_of(slipfield.load(tables))

    found, plain = stood_under(key), stood_under("surcharges.0.pressure")
    assert found.pf == plain.pf > 0
    assert found.warnings == plain.warnings
