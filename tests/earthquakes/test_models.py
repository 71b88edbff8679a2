"""The empirical models, on a slope whose ky is given."""

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

import slipfield as sf
from slipfield_earthquakes import Prediction
from slipfield_earthquakes._shaking import Predicted
from slipfield_earthquakes.models._published import MODELS

# The model, ky, what it needs, the median in cm, and the probability of over 30 cm. They were
# worked apart from this code, from the formulas in SLAMMER, OpenSRA, pyGEEMs and OpenQuake.
WORKED = [
    ("bray_travasarou_2007", 0.14, (0.94, 0.33, 7), 34.872, 0.59017),
    ("bray_travasarou_2007", 0.08, (0.24, 0, 7), 7.45, 0.01587),
    ("bray_travasarou_2007", 0.35, (0.43, 0.45, 7), 0.943, 0.0),
    ("bray_macedo_2019_ordinary", 0.14, (0.94, 0.33, 7), 20.388, 0.2958),
    ("bray_macedo_2019_ordinary", 0.1, (0.4, 0, 6.5), 6.552, 0.01522),
    ("bray_macedo_2019_ordinary", 0.1, (0.2, 1, 7.5), 7.532, 0.02671),
    ("jibson_2007_ratio", 0.1, (0.4,), 6.142, 0.0884),
    ("jibson_2007_ratio", 0.2, (0.6,), 3.082, 0.02633),
    ("jibson_2007_ratio", 0.05, (0.3,), 14.081, 0.25975),
    ("jibson_2007_ratio_magnitude", 0.1, (0.4, 6.5), 4.407, 0.03327),
    ("jibson_2007_ratio_magnitude", 0.2, (0.6, 7.5), 5.808, 0.05812),
    ("jibson_2007_ratio_magnitude", 0.05, (0.3, 7), 16.719, 0.28799),
    ("jibson_2007_arias", 0.1, (1.5,), 4.718, 0.11037),
    ("jibson_2007_arias", 0.2, (4,), 4.453, 0.10331),
    ("jibson_2007_arias", 0.05, (1,), 19.901, 0.39293),
    ("jibson_2007_arias_ratio", 0.1, (0.4, 1.5), 8.56, 0.18831),
    ("jibson_2007_arias_ratio", 0.2, (0.6, 4), 4.927, 0.1014),
    ("jibson_2007_arias_ratio", 0.05, (0.3, 1), 32.259, 0.52041),
    ("saygili_rathje_2008_pga", 0.1, (0.4,), 20.737, 0.37191),
    ("saygili_rathje_2008_pga", 0.2, (0.6,), 13.92, 0.2484),
    ("saygili_rathje_2008_pga", 0.05, (0.3,), 33.903, 0.5431),
    ("saygili_rathje_2008_pga_pgv_arias", 0.1, (0.4, 0.3, 1.5), 10.477, 0.00406),
    ("saygili_rathje_2008_pga_pgv_arias", 0.2, (0.6, 0.6, 4), 12.231, 0.02641),
    ("saygili_rathje_2008_pga_pgv_arias", 0.05, (0.3, 0.25, 1), 19.636, 0.10065),
    ("saygili_rathje_2008_pga_pgv", 0.1, (0.54, 0.42), 27.474, 0.43104),
    ("saygili_rathje_2008_pga_pgv", 0.1, (0.88, 0.71), 81.449, 0.98338),
    ("saygili_rathje_2008_pga_pgv", 0.2, (0.4, 0.3), 1.625, 1e-05),
]


def study(ky, method="deterministic", variables=None, **options):
    state = {"type": "displacement", "limit": 0.3, **options}
    analysis = {"name": "a", "method": method, "limit_state": state}
    return {"variables": {"ky": ky, **(variables or {})}, "analysis": [analysis]}


def run(*arguments, **options):
    return sf.run(sf.load(study(*arguments, **options)), workers=1)[0]


@pytest.mark.parametrize(("model", "ky", "measures", "median", "pf"), WORKED)
def test_the_worked_values_are_met(model, ky, measures, median, pf):
    options = dict(zip(MODELS[model].needs, measures, strict=True))
    result = run(ky, "form" if pf else "deterministic", model=model, **options)
    assert result.details["displacement"] == pytest.approx(median / 100, abs=1e-5)
    if pf:
        assert result.pf == pytest.approx(pf, abs=2e-5, rel=2e-4)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from(sorted(MODELS)), st.floats(0.02, 3), st.floats(0.1, 1), st.floats(0.01, 1))
def test_the_required_ky_rises_with_the_scatter_and_has_its_chance(name, limit, pga, period):
    measures = {"pga": pga, "pgv": pga, "arias_intensity": 8 * pga**2, "magnitude": 7.0}
    measures |= {"spectral_acceleration": 2 * pga, "period": period, "limit": limit}
    scatter = np.linspace(-3, 4, 15)
    earthquake = {key: np.full(15, value) for key, value in measures.items()}
    shaking = Predicted(MODELS[name])
    required = shaking.required_ky(earthquake | {"scatter": scatter})
    assert (np.diff(required) >= 0).all()
    inside = (required > 0) & (required < 0.99 * pga)
    chances = shaking.chance(np.maximum(required, 1e-6), earthquake)
    assert chances[inside] == pytest.approx(ndtr(-scatter[inside]), rel=1e-5)


def test_a_hazard_curve_gives_the_annual_probability_of_each_displacement():
    values, exceedance = [0.1, 0.3, 0.6, 1.2], [1e-2, 1e-3, 1e-4, 2e-6]
    hazard = {"distribution": "table", "values": values, "exceedance": exceedance}
    method = {"type": "importance_sampling", "samples": 20_000}
    result = run(0.12, method, model="jibson_2007_ratio", pga=hazard)

    edges = np.linspace(0.12, 3, 20_001)
    beyond = np.log(exceedance[-1]) + np.log(2e-6 / 1e-4) / 0.6 * (3 - 1.2)
    ln_rate = np.interp(edges, [*values, 3], [*np.log(exceedance), beyond])
    ratio = 0.12 / ((edges[1:] + edges[:-1]) / 2)
    log_median = 0.215 + 2.341 * np.log10(1 - ratio) - 1.438 * np.log10(ratio) - 2

    def annual(displacement):
        return -np.diff(np.exp(ln_rate)) @ ndtr((log_median - np.log10(displacement)) / 0.51)

    assert result.pf == pytest.approx(annual(0.3), rel=0.1)
    for point in result.details["exceedance"]:
        assert point["pf"] == pytest.approx(annual(point["displacement"]), rel=0.01)


def test_a_fixed_scatter_is_that_percentile():
    options = {"model": "saygili_rathje_2008_pga", "pga": 0.4}
    median = run(0.1, **options).details["displacement"]
    result = run(0.1, limit=median * np.exp(1.13 * ndtri(0.84)), scatter=ndtri(0.84), **options)
    assert result.details["required_ky"] == pytest.approx(0.1)


def test_a_model_warns_outside_its_range():
    inside = run(0.1, model="jibson_2007_ratio_magnitude", pga=0.4, magnitude=7)
    outside = run(0.02, model="jibson_2007_ratio_magnitude", pga=0.4, magnitude=9)
    assert not inside.warnings
    assert [warning.split()[0] for warning in outside.warnings] == ["magnitude", "ky"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "both missing"),
        ({"model": "jibson_2007_ration", "pga": 0.3}, "jibson_2007_ratio'"),
        ({"model": "saygili_rathje_2008_pga_pgv", "pga": 0.3}, "pgv: this key is missing"),
        ({"model": "saygili_rathje_2008_pga_pgv", "pga": 0.3, "pgv": 30}, "pgv: 30 is out of"),
        ({"model": "jibson_2007_ratio", "pga": 0.3, "scale": 2}, "scale: this key is not used"),
        ({"model": "jibson_2007_ratio", "pga": "shaking"}, "no variable 'shaking'"),
        ({"records": ["absent.AT2"]}, "records.0: there is no file"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(sf.StudyError, match=message):
        run(0.1, **options)


@attrs.frozen
class Unknown:
    """A model that has no answer."""

    needs = ("pga",)
    ranges = attrs.field(factory=dict)

    def predict(self, ky, earthquake):
        return Prediction(np.nan * ky * earthquake["pga"], 1.0)


def test_a_prediction_that_is_not_a_number_is_never_safe():
    earthquake = {key: np.ones(2) for key in ("pga", "limit", "scatter")}
    assert np.isnan(Predicted(Unknown()).required_ky(earthquake)).all()


def test_a_past_state_may_give_the_scatter_by_the_name_that_its_warning_uses():
    def survived(key):
        state = {"type": "displacement", "limit": 0.1, "model": "jibson_2007_ratio", "pga": 0.4}
        analysis = {
            "method": {"type": "monte_carlo", "samples": 2000},
            "limit_state": state,
            "survived": [{"analysis.0.limit_state.pga": 0.3, key: 1}],
        }
        ky = {"distribution": "lognormal", "mean": 0.08, "cov": 0.4}
        return sf.run(sf.load({"variables": {"ky": ky}, "analysis": [analysis]}), workers=1)[0]

    by_name = survived("variables.displacement_scatter")
    assert by_name.pf == survived("analysis.0.limit_state.scatter").pf > 0
    assert not any("as unfavourable" in text for text in by_name.warnings)


def lognormal(mean):
    return {"distribution": "lognormal", "mean": mean, "cov": 0.4}


def after_an_earthquake(past, *, named, beside_another):
    """pf, with the pga under [variables] if it is ``named``, and otherwise in the limit state."""
    variables = {"ky": lognormal(0.08)}
    if named:  # in the order in which they would be made, so that they take the same normals
        scatter = {"distribution": "normal", "mean": 0, "std": 1}
        variables |= {"displacement_scatter": scatter, "pga": lognormal(0.4)}
    pga = "pga" if named else lognormal(0.4)
    state = {"type": "displacement", "limit": 0.1, "model": "jibson_2007_ratio", "pga": pga}
    plain = {"method": {"type": "monte_carlo", "samples": 3000}, "limit_state": state}
    analyses = [plain | {"name": "Other"}] * beside_another
    analyses.append(plain | {"name": "After", "survived": [past]})
    return sf.run(sf.load({"variables": variables, "analysis": analyses}), workers=1)[-1].pf


@pytest.mark.parametrize("beside_another", [False, True])
@pytest.mark.parametrize(
    "past",
    [
        {"variables.pga": lognormal(0.4)},
        {"variables.pga": 0},
        {"variables.pga.mean": 0.3},
        {"variables.pga": 0.3, "analysis.After.limit_state.limit": 0.05},
    ],
    ids=str,
)
def test_a_past_state_may_change_a_variable_that_the_limit_state_made(past, beside_another):
    made = after_an_earthquake(past, named=False, beside_another=beside_another)
    assert made == after_an_earthquake(past, named=True, beside_another=beside_another) > 0


@pytest.mark.parametrize("analysis", ["analysis.0", "analysis.After", "analysis.*"])
def test_an_earlier_earthquake_with_its_own_distribution_is_independent(analysis):
    by_option, by_variable = (
        after_an_earthquake({key: lognormal(0.4)}, named=False, beside_another=False)
        for key in (f"{analysis}.limit_state.pga", "variables.pga")
    )
    assert by_option == by_variable > 0.05
