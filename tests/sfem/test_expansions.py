import math

import attrs
import numpy as np
import pytest
import scipy.sparse.linalg
from numpy.polynomial.hermite_e import hermegauss
from scipy.stats import norm

import slipfield
from slipfield import Cells, Response, Stiffness, StudyError
from slipfield.testing import check_method
from slipfield_sfem import Perturbation, Ssfem, _system
from slipfield_sfem._chaos import Chaos, sparse_rule
from slipfield_sfem._galerkin import coupled_product
from slipfield_sfem._marginals import SecondMoments

from .sfem_studies import estimate_of, farah, problem_of, random

COARSE = {"element_size": 2.0}
STRONG = {"cohesion": 7, "friction_angle": 27}
METHODS = ["perturbation", "ssfem"]


def kl(terms):
    return {"field": {"type": "kl", "terms": terms}}


def ssfem(order, **options):
    return {"type": "ssfem", "order": order, **options}


def gauss_grid(dimension, count):
    points, weights = hermegauss(count)
    index = np.indices([count] * dimension).reshape(dimension, -1).T
    return points[index], (weights / weights.sum())[index].prod(axis=1)


@attrs.frozen
class Column:
    """A stranger's solver: ten springs under their own weight. FS is 10 mm over the settlement."""

    outputs = ("settlement",)
    cells = Cells(
        centres=np.column_stack([np.zeros(10), np.arange(10) + 0.5]),
        sizes=np.tile([0.0, 1.0], (10, 1)),
        materials=np.zeros(10, int),
    )

    def prepare(self, model):
        return self

    def stiffness(self):
        ends = np.column_stack([np.arange(10) - 1, np.arange(10)])
        return Stiffness(matrices=np.tile([[1.0, -1], [-1, 1]], (10, 1, 1)), unknowns=ends)

    def loads(self, batch):
        return batch.soil("unit_weight")

    def respond(self, batch, displacements):
        return Response(
            fs=0.01 / displacements[:, -1], outputs={"settlement": displacements[:, -1]}
        )

    def solve(self, batch):
        forces = np.cumsum(self.loads(batch)[:, ::-1], axis=1)[:, ::-1]
        return self.respond(batch, np.cumsum(forces / batch.soil("youngs_modulus"), axis=1))


def column(method, modulus, weight, **tables):
    study = farah(
        method, soil={**STRONG, "youngs_modulus": modulus, "unit_weight": weight}, **tables
    )
    study["analysis"][0]["solver"] = Column()
    return study


def test_ssfem_on_a_strangers_solver_gives_the_lognormal_closed_form():
    modulus, weight = random(3e5, 0.3, "lognormal"), random(20, 0.2, "lognormal")
    estimate = estimate_of(column(ssfem(6), modulus, weight))
    mean, cov = 55 * 20 / 3e5 * 1.09, math.sqrt(1.09 * 1.04 - 1)
    found = estimate.details["moments"]["settlement"]
    assert (found["mean"], found["std"]) == pytest.approx((mean, mean * cov), rel=3e-3)
    spread = math.sqrt(math.log(1 + cov**2))
    pf = norm.sf(math.log(0.01 / mean) / spread + spread / 2)
    assert estimate.pf_interval[0] < pf < estimate.pf_interval[1]
    assert estimate.pf == pytest.approx(pf, rel=0.03)


@pytest.mark.parametrize("order", [1, 2])
def test_perturbation_on_a_strangers_solver_gives_the_series_of_a_ratio(order):
    tables = {
        "correlations": [
            {
                "between": ["soil.youngs_modulus", "soil.unit_weight"],
                "rho": -0.4,
                "space": "physical",
            }
        ]
    }
    modulus, weight = random(3e5, 0.3, "lognormal"), random(20, 0.5, "lognormal")
    method = {"type": "perturbation", "order": order}
    found = estimate_of(column(method, modulus, weight, **tables)).details["moments"]["settlement"]
    covariance = np.array([[0.09, -0.06], [-0.06, 0.25]])
    slope, bend = np.array([-1, 1]), (order - 1) * np.array([[2, -1], [-1, 0]]) @ covariance
    variance = slope @ covariance @ slope + np.trace(bend @ bend) / 2
    assert found["mean"] == pytest.approx(55 * 20 / 3e5 * (1 + np.trace(bend) / 2), rel=1e-5)
    assert found["std"] == pytest.approx(55 * 20 / 3e5 * math.sqrt(variance), rel=1e-5)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_the_coupled_product_is_the_galerkin_matrix(order):
    rng, chaos, stiffness = np.random.default_rng(0), Chaos(3, order), Column().stiffness()
    shapes = 0.3 * rng.normal(size=(10, 3))
    spreads = np.linalg.norm(shapes, axis=1, keepdims=True)
    hermite = np.exp(spreads**2 / 2) * spreads ** np.arange(2 * order + 1)
    coefficients = rng.normal(size=(chaos.size, 10))
    points, weights = gauss_grid(3, 16)
    psi = chaos.values(points)
    forces = np.exp(points @ shapes.T) * np.diff(psi @ coefficients, prepend=0)
    expected = (psi.T * weights) @ -np.diff(forces, append=0)
    found = coupled_product(stiffness, chaos, shapes / spreads, hermite)(coefficients)
    assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("dimension", "order"), [(1, 9), (2, 5), (6, 3), (30, 1)])
def test_the_chaos_is_orthonormal_under_the_sparse_rule(dimension, order):
    chaos, (points, weights) = Chaos(dimension, order), sparse_rule(dimension, order)
    psi = chaos.values(points)
    assert chaos.size == math.comb(dimension + order, order)
    assert (psi.T * weights) @ psi == pytest.approx(np.eye(chaos.size), abs=1e-10)


def test_the_three_methods_agree_on_the_papers_slope():
    methods = [{"type": "monte_carlo", "samples": 10_000}, "perturbation", "ssfem"]
    sampled, *others = (estimate_of(farah(m, solver=COARSE, analysis=kl(4))) for m in methods)
    for estimate in others:
        assert estimate.fs_mean == pytest.approx(sampled.fs_mean, rel=0.01)
        assert estimate.fs_std == pytest.approx(sampled.fs_std, rel=0.04)
        x, density = estimate.arrays["density"].T
        assert np.trapezoid(density, x) == pytest.approx(1, abs=2e-3)
        variance = np.trapezoid((x - estimate.fs_mean) ** 2 * density, x)
        assert math.sqrt(variance) == pytest.approx(estimate.fs_std, rel=0.01)
        assert "assumes" in estimate.details["summary"]
    assert sampled.pf_interval[0] < others[1].pf < sampled.pf_interval[1]


@pytest.mark.parametrize("modulus", [random(15e3, 0.6, "lognormal"), random(15e3, 0.16)])
def test_ssfem_converges_to_the_moments_of_true_solves_as_its_order_rises(modulus):
    def study(method):
        soil = {**STRONG, "youngs_modulus": modulus}
        return farah(method, solver=COARSE, soil=soil, analysis=kl(3))

    problem, (points, weights) = problem_of(study("deterministic")), gauss_grid(3, 6)
    moved = problem.solver.solve(problem.batch(points)).outputs["displacement"]
    exact = [weights @ moved, math.sqrt(weights @ (moved - weights @ moved) ** 2)]
    errors = []
    for order in (1, 2, 3, 5):
        found = estimate_of(study(ssfem(order, samples=16_384))).details["moments"]["displacement"]
        errors.append(np.abs(np.divide(list(found.values()), exact) - 1).max())
    assert errors[0] > 2 * errors[1] > 4 * errors[2]
    assert errors[3] < 0.004


def loaded(method, **analysis):
    soil = {"unit_weight": random(19, 0.1), "youngs_modulus": random(15e3, 0.3, "lognormal")}
    single = {"distribution": "lognormal", "cov": 0.3}
    return farah(
        method,
        solver=COARSE | {"monitor": [20, 10]},
        soil=soil,
        analysis=kl(2) | analysis,
        seismic={"kh": single | {"mean": 0.05}},
        surcharges=[{"x": [14, 20], "pressure": single | {"mean": 20}}],
        correlations=[{"between": ["soil.cohesion", "soil.youngs_modulus"], "rho": 0.6}],
    )


def test_perturbation_derivatives_match_differences_of_true_solves_on_one_factorisation(
    monkeypatch,
):
    calls = []
    monkeypatch.setattr(
        _system, "splu", lambda *a, **k: calls.append(1) or scipy.sparse.linalg.splu(*a, **k)
    )
    problem = problem_of(loaded("perturbation"))
    arrays = problem.analysis.method.run(problem).arrays
    assert len(calls) == 1
    inputs, steps = SecondMoments(problem), 0.02 * np.eye(problem.dimension)
    for name in ("fs", "displacement", "displacement_x"):

        def solve(u, name=name):
            response = problem.solver.solve(inputs.batch(u.reshape(-1, problem.dimension)))
            return {"fs": response.fs, **response.outputs}[name]

        gradient = (solve(steps) - solve(-steps)) / 0.04
        corners = [a * b * solve(a * steps[:, None] + b * steps) for a in (1, -1) for b in (1, -1)]
        hessian = sum(corners) / 0.04**2
        for kind, expected in {"gradient": gradient, "hessian": hessian}.items():
            found = arrays[f"{kind}.{name}"].ravel()
            assert found == pytest.approx(expected, abs=1e-3 * abs(expected).max())


def test_random_loads_and_strengths_match_sampling():
    limit = {"limit_state": {"type": "expression", "g": "0.09 - displacement"}}
    for analysis in ({}, limit):
        method = {"type": "monte_carlo", "samples": 8192, "sampling": "sobol"}
        sampled, spectral, taylor = (
            estimate_of(loaded(m, **analysis)) for m in (method, *METHODS[::-1])
        )
        g = sampled.arrays["g"]
        assert spectral.details["variables"] == 6
        assert spectral.pf == pytest.approx(sampled.pf, rel=0.12)
        for estimate, tolerance in ((spectral, 0.01), (taylor, 0.05)):
            found = estimate.details["moments"]["g"]
            assert found["mean"] == pytest.approx(g.mean(), abs=tolerance * g.std())
            assert found["std"] == pytest.approx(g.std(), rel=tolerance)


def test_a_random_water_level_reaches_the_loads():
    water = {
        "table": [[0, 6], [40, 0]],
        "offset": {"distribution": "normal", "mean": 0, "std": 0.7},
    }
    soil = {**STRONG, "youngs_modulus": 15e3}
    problem = problem_of(farah(ssfem(4), solver=COARSE, soil=soil, water=water))
    fs = problem.evaluate(norm.ppf((np.arange(2000)[:, None] + 0.5) / 2000)).fs
    estimate = problem.analysis.method.run(problem)
    assert estimate.fs_mean == pytest.approx(fs.mean(), rel=0.002)
    assert estimate.fs_std == pytest.approx(fs.std(), rel=0.02)


def test_ssfem_reaches_a_small_pf_with_strengths_alone():
    soil = {"cohesion": random(45, 0.12), "friction_angle": 0, "youngs_modulus": 15e3}
    problem = problem_of(farah("ssfem", solver=COARSE, soil=soil))
    beta = (1 - 1 / problem.evaluate_at().fs[0]) / 0.12
    estimate = problem.analysis.method.run(problem)
    assert beta > 3.5
    assert estimate.pf == pytest.approx(norm.sf(beta), rel=0.02)
    assert estimate.details["terms"] == 1


def test_ssfem_gives_a_negative_beta_for_a_slope_that_fails_at_its_means():
    soil = {"cohesion": random(11, 0.2), "friction_angle": 0}
    problem = problem_of(farah("ssfem", solver=COARSE, soil=soil))
    beta = (1 - 1 / problem.evaluate_at().fs[0]) / 0.2
    assert beta < -2
    assert problem.analysis.method.run(problem).beta == pytest.approx(beta, abs=0.03)


def fill_on_clay(method, fill_cohesion):
    uncertain = {"distribution": "normal", "mean": 70, "cov": 0.25}
    return {
        "materials": {
            "fill": {"unit_weight": 20, "friction_angle": 20, "cohesion": fill_cohesion},
            "clay": {"unit_weight": 20, "friction_angle": 0, "cohesion": uncertain},
        },
        "regions": [
            {"material": "fill", "polygon": [[0, 8], [44, 8], [24, 18], [0, 18]]},
            {"material": "clay", "polygon": [[0, 0], [70, 0], [70, 8], [44, 8], [0, 8]]},
        ],
        "analysis": [{"solver": {"type": "stress_circle", "element_size": 1.0}, "method": method}],
    }


@pytest.mark.parametrize("method", METHODS)
def test_a_surface_that_is_sure_to_fail_is_not_left_for_one_that_might(method):
    (result,) = slipfield.run(fill_on_clay(method, 1.0), workers=1).analyses
    assert result.fs < 0.95
    assert result.fs_mean == pytest.approx(result.fs, rel=1e-3)
    assert result.pf == (1 if method == "ssfem" else None)


@pytest.mark.parametrize("method", METHODS)
def test_the_least_beta_is_found_in_a_stronger_but_less_certain_layer(method):
    study = fill_on_clay(method, {"distribution": "normal", "mean": 10, "cov": 0.1})
    (result,) = slipfield.run(study, workers=1).analyses
    weakest, likeliest = (result.details["surfaces"][key] for key in ("least FS", "least β"))
    assert weakest["fs"] < likeliest["fs"] - 0.2
    assert result.beta < 3 < 6 < weakest["first_order_beta"]
    drawn = result.snapshots[0].mechanism.surfaces
    assert drawn["least β"][:, 1].min() < 2 < 7.5 < drawn["least FS"][:, 1].min()
    assert any("one slip surface" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("solver", ["fe2d", "bishop"])
def test_other_solvers_are_refused_with_a_pairing_that_works(method, solver):
    study = farah(method)
    study["analysis"][0]["solver"] = solver
    with pytest.raises(StudyError, match=r"linear-elastic.*stress_circle.*monte_carlo"):
        slipfield.run(study, workers=1)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (farah(ssfem(8), analysis=kl(12)), "too large.*125,970 terms"),
        (
            farah(
                "ssfem", soil={"youngs_modulus": random(1e4, length=5)}, analysis={"field": "las"}
            ),
            "too large",
        ),
        (
            farah(
                {"type": "perturbation", "order": 2},
                soil={"cohesion": random(7, length=5)},
                analysis={"field": "las"},
            ),
            "too large.*order = 1",
        ),
        (farah("ssfem", soil={"poisson_ratio": random(0.25, 0.1)}), "soil.poisson_ratio"),
        (farah("perturbation", soil={**STRONG, "youngs_modulus": 1e4}), "nothing.*random"),
        (farah({"type": "perturbation", "order": 3}), "order"),
    ],
)
def test_what_cannot_be_expanded_is_refused(study, message):
    with pytest.raises(StudyError, match=message):
        slipfield.run(study, workers=1)


@pytest.mark.parametrize(
    ("method", "soil", "message"),
    [
        (ssfem(3, max_iterations=2), {}, "did not converge"),
        (ssfem(3), {"youngs_modulus": random(15e3, 0.5)}, "not positive definite"),
    ],
)
def test_an_unsolved_system_gives_no_probability(method, soil, message):
    estimate = estimate_of(farah(method, solver=COARSE, soil=soil))
    assert (estimate.status, estimate.pf, estimate.fs_mean) == ("not_converged", None, None)
    assert message in estimate.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_gaussian_modulus_that_is_often_negative_is_warned_of(method):
    estimate = estimate_of(farah(method, solver=COARSE, soil={"youngs_modulus": random(15e3, 0.3)}))
    assert any("negative with a probability of 0.0004" in text for text in estimate.warnings)


@pytest.mark.parametrize("method", ["perturbation", ssfem(1)])
def test_a_poor_expansion_is_caught_by_a_true_solve(method):
    estimate = estimate_of(column(method, random(6e5, 0.5, "lognormal"), 20))
    assert any("true solve" in text for text in estimate.warnings)


def test_a_g_that_does_not_vary_gives_no_certainty():
    soil = {**STRONG, "youngs_modulus": random(15e3, 0.1, "lognormal")}
    taylor, spectral = (estimate_of(farah(m, solver=COARSE, soil=soil)) for m in METHODS)
    assert taylor.pf is None and taylor.beta is None
    assert spectral.pf_interval[1] > 0 and "upper bound" in spectral.warnings[0]
    assert taylor.details["moments"]["displacement"]["std"] > 0


@pytest.mark.parametrize("method", [Perturbation(), Ssfem()])
def test_they_conform(method):
    soil = {"friction_angle": None, "tan_phi": random(0.42)}
    check_method(method, slipfield.load(farah(solver=COARSE, soil=soil)))


def test_ssfem_gives_no_moments_that_rest_on_a_diverging_chaos():
    soil = {"youngs_modulus": random(15e3, 0.4)}
    estimate = estimate_of(farah(ssfem(3, samples=1024), solver=COARSE, soil=soil, analysis=kl(4)))
    assert estimate.status == "not_converged" and estimate.fs_std is None
    assert "extremes" in estimate.warnings[0]


def test_perturbation_falls_to_first_order_when_none_is_given(monkeypatch):
    monkeypatch.setattr("slipfield_sfem._perturbation._MOST_WORK", 5000)
    fallen, first = (
        estimate_of(farah(method, solver=COARSE, analysis=kl(4)))
        for method in ("perturbation", {"type": "perturbation", "order": 1})
    )
    assert fallen.fs_std == first.fs_std and any("first order" in w for w in fallen.warnings)


@pytest.mark.parametrize("method", METHODS)
def test_a_displacement_is_refused_for_its_own_reason(method):
    shaking = {"type": "displacement", "limit": 0.1, "model": "jibson_2007_ratio", "pga": 0.2}
    with pytest.raises(StudyError, match="adds a load of its own"):
        estimate_of(farah(method, solver=COARSE, analysis={"limit_state": shaking}))
