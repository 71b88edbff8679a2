"""auto takes the cheapest route, and keeps to its memory."""

import math
import tracemalloc

import pytest

import slipfield
from methods.reliability_cases import cdf, formula, lognormal, normal, result_of


def seeping(method):
    """A field of permeability that acts on the weight of the soil must be differenced."""
    lengths = {"correlation_length": [20, 4]}
    soil = {
        "unit_weight": 19,
        "saturated_unit_weight": 19,
        "friction_angle": 22,
        "cohesion": lognormal(13, 4) | lengths,
        "permeability": lognormal(1e-6, 5e-7) | lengths,
    }
    outline = [[0, 0], [60, 0], [60, 5], [40, 5], [20, 15], [0, 15]]
    seepage = {
        "heads": [{"head": 12, "line": [[0, 0], [0, 15]]}],
        "exit_faces": [[[20, 15], [40, 5], [60, 5]]],
        "element_size": 4,
    }
    solver = {"type": "fe2d", "element_size": 4}
    return slipfield.load(
        {
            "regions": [{"material": "soil", "polygon": outline}],
            "materials": {"soil": soil},
            "seepage": seepage,
            "seismic": {"kh": 0.12},
            "analysis": [{"solver": solver, "field": "las", "method": method}],
        }
    )


def test_a_common_failure_is_counted_if_gradients_are_dear():
    plain = {"type": "monte_carlo", "target_cov": 0.25, "verdict_only": True}
    counted = result_of(seeping(plain))
    found = result_of(seeping({"type": "auto", "target_cov": 0.25}))
    assert found.details["route"] == "monte_carlo" and found.pf == counted.pf
    assert found.evaluations <= counted.evaluations + 1


def test_the_stated_cost_of_a_gradient_is_what_one_takes():
    problem = slipfield.Problem(seeping("auto"))
    stated, before = problem.solves_per_gradient, problem.evaluations
    problem.gradient(problem.normals(0, 1))
    assert problem.evaluations - before == stated > 1


@pytest.mark.parametrize("beta", [2, pytest.param(4.5, marks=pytest.mark.slow)])
def test_a_formula_of_a_thousand_normals_fits_in_a_few_batches(beta):
    names = [f"x{index}" for index in range(1000)]
    sums = ("+".join(names[start : start + 40]) for start in range(0, 1000, 40))
    g = f"{beta * math.sqrt(1000)} - " + " - ".join(f"({each})" for each in sums)
    study = formula(g, dict.fromkeys(names, normal()), {"type": "auto", "target_cov": 0.25})
    tracemalloc.start()
    try:
        found = result_of(study)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4 * 32e6
    assert abs(found.pf - cdf(-beta)) < 3.5 * found.details["standard_error"]
