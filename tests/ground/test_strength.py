"""Each strength model against its definition, worked out another way."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import slipfield as sf

from .ground_cases import lognormal, problem, slope, soil, state

POINT = [[5, 3]]  # under 5 m of the upper soil
WATER = {"table": [[0, 5]], "unit_weight": 10}
ROCK = {"sigma_ci": 30_000, "gsi": 40, "mi": 10}
BEDDED = {"cohesion": 30, "friction_angle": 45, "bedding_cohesion": 10, "bedding_friction_angle": 0}


def envelope(material, stresses):
    return state(slope(material), POINT).envelope(np.reshape(stresses, (-1, 1, 1))).ravel()


def test_a_power_curve_follows_its_formula():
    found = envelope(soil("power_curve", a=2, b=0.5, c=3, d=4), [-100, -4.01, -4, 0, 96])
    assert found == pytest.approx([0, 1, 3, 7, 23])


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(0.2, 1), st.floats(0, 20), st.floats(0, 20))
def test_a_power_curve_never_steepens(b, c, d):
    found = envelope(soil("power_curve", a=2, b=b, c=c, d=d), np.linspace(-25, 25, 5001))
    assert (np.diff(found[found > 0], 2) < 1e-9).all()


def test_straight_models_are_mohr_coulomb_even_in_tension():
    stresses, plain = np.linspace(-40, 200, 25), {"cohesion": 10, "friction_angle": 45}
    expected = envelope({"unit_weight": 20, **plain}, stresses)
    for material in (
        soil("mohr_coulomb", **plain),
        soil("power_curve", a=1, b=1, c=10),
        soil("shear_table", points=[[20, 15], [50, 30]], factor=2),
    ):
        assert envelope(material, stresses) == pytest.approx(expected)
        assert np.ravel(state(slope(material), POINT).strength()) == pytest.approx([10, 1])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0, 6), st.floats(0, 100), st.floats(1, 50), st.floats(0, 1), st.floats(-5, 1))
def test_hoek_brown_touches_the_largest_mohr_circle(digits, gsi, mi, disturbance, level):
    intact = 10**digits
    mb = mi * np.exp((gsi - 100) / (28 - 14 * disturbance))
    s = np.exp((gsi - 100) / (9 - 3 * disturbance))
    a = 0.5 + (np.exp(-gsi / 15) - np.exp(-20 / 3)) / 6
    apex = -s * intact / mb
    normal = apex + (rise := intact * 10**level)

    def squared(share):
        minor = apex + share * rise
        major = minor + intact * (mb * share * rise / intact) ** a
        return -(normal - minor) * (major - normal)

    best = minimize_scalar(squared, bounds=(0, 1), method="bounded", options={"xatol": 1e-12})
    rock = soil("hoek_brown", sigma_ci=intact, gsi=gsi, mi=mi, disturbance=disturbance)
    assert envelope(rock, [normal, 1.01 * apex]) == pytest.approx([np.sqrt(-best.fun), 0], rel=1e-8)


@pytest.mark.parametrize("material", [soil("hoek_brown", **ROCK), soil("power_curve", a=2, b=0.6)])
def test_a_curve_gives_a_line_through_it_at_the_stress_in_situ(material):
    cohesion, tan_phi = state(slope(material, water=WATER), [*POINT, [5, 8]]).strength()
    assert cohesion[0, 0] + 80 * tan_phi[0, 0] == pytest.approx(envelope(material, [80]).item())
    assert np.isfinite(tan_phi).all()
    assert (cohesion > 0).all()


@pytest.mark.parametrize(
    ("material", "expected"),
    [
        (soil("shansep", ratio=0.25), [20, 0]),
        (soil("shansep", ratio=0.25, minimum=6), [20, 6]),
        (soil("shansep", ratio=0.25, ocr=4, exponent=0.5), [40, 0]),
        (soil("shansep", ratio=0.25, pop=240, exponent=0.5), [40, 0]),
        (soil("shansep", ratio=0.25, pop=20, exponent=1), [25, 5]),
        (soil("su_table", points=[[0, 4], [60, 10], [100, 30]]), [20, 4]),
        (soil("su_table", points=[[20, 5], [40, 15]], factor=2), [70, 0]),
    ],
)
def test_undrained_strength_follows_the_effective_stress(material, expected):
    cohesion, tan_phi = state(slope(material, water=WATER), [*POINT, [5, 8]]).strength()
    assert cohesion[0] == pytest.approx(expected)
    assert not tan_phi.any()


@pytest.mark.parametrize(
    ("options", "across"),
    [({}, [0, 0.25, 0.25, 1, 0]), ({"transition": [10, 50]}, [0, 0.5, 0.5, 1, 0])],
)
def test_strength_is_least_along_the_bedding(options, across):
    at = state(slope(soil("anisotropic", **BEDDED, bedding_angle=20, **options)), POINT)
    cohesion, tan_phi = at.strength(np.reshape([20, 50, -10, 110, -160], (-1, 1, 1)))
    assert cohesion.ravel() == pytest.approx(10 + 20 * np.array(across))
    assert tan_phi.ravel() == pytest.approx(across)


@pytest.mark.parametrize(
    ("model", "fixed", "key", "mean"),
    [
        ("hoek_brown", ROCK, "gsi", 40),
        ("hoek_brown", ROCK, "sigma_ci", 9000),
        ("power_curve", {"a": 2}, "b", 0.6),
        ("shansep", {"ratio": 0.3}, "pop", 20),
        ("shear_table", {"points": [[0, 0], [50, 40], [200, 90]]}, "factor", 1),
        ("anisotropic", BEDDED, "bedding_cohesion", 10),
    ],
)
def test_any_parameter_can_be_a_field(model, fixed, key, mean):
    tables = slope(soil(model, **fixed | {key: lognormal(mean, 0.1, correlation_length=4)}))
    tables["analysis"][0]["field"] = "las"
    found = problem(tables)
    batch = found.batch(found.normals(0, 3))
    cells = found.solver.cells
    strengths = sf.Probe(found.model, cells).at(batch).envelope(np.full((1, 1), 50.0))
    value = batch.values[f"upper.strength.{key}"][2, 0]
    first = np.flatnonzero(cells.materials == 0)[0]
    alone = state(slope(soil(model, **fixed | {key: value})), [cells.centres[first]])
    assert strengths[2, first] == pytest.approx(alone.envelope(np.full((1, 1), 50.0)).item())
    assert strengths[1, first] != strengths[2, first]


@pytest.mark.parametrize(
    ("material", "words"),
    [
        (soil("shansep", ratio=0.3, pop=10, ocr=2), "both given"),
        (soil("power_curve", a=1, b=1.2), "strength.b.*at most 1"),
        (soil("shear_table", points=[[0, 0]]), "points.*1 point"),
        (soil("shear_table", points=[[9, 5], [0, 0]]), "do not rise"),
        (soil("su_table", points=[[0, 9], [9, 5]]), "fall"),
        (soil("su_table", points=[[0, -1], [9, 5]]), "negative"),
        (soil("anisotropic", **BEDDED, transition=[30, 30]), "transition"),
        (soil("hoek-brown", **ROCK), "hoek_brown"),
    ],
)
def test_bad_models_are_refused(material, words):
    with pytest.raises(sf.StudyError, match=words):
        problem(slope(material))


def test_a_rock_strength_in_mpa_draws_a_warning():
    for strength, doubted in ((30, True), (30_000, False)):
        results = sf.run(slope(soil("hoek_brown", **ROCK | {"sigma_ci": strength})), workers=1)
        assert sum("MPa" in text for text in results.notes) == doubted
