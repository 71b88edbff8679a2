"""What the reliability methods cost beyond the limit state itself."""

import numpy as np
from timing import least_time

import slipfield

SAMPLES = 1_000_000


def example_2007(method):
    """The two-variable example of Griffiths, Fenton & Denavit (2007)."""
    g = "-0.03*x1**3 - 0.25*x2**2 + 29.16"
    return slipfield.load(
        {
            "variables": {
                "x1": {"distribution": "normal", "mean": 6, "std": 1},
                "x2": {"distribution": "normal", "mean": 7, "std": 0.75},
            },
            "correlations": [{"between": ["x1", "x2"], "rho": -0.35}],
            "analysis": [{"method": method, "limit_state": {"type": "expression", "g": g}}],
        }
    )


def plain_numpy():
    u = np.random.default_rng(0).standard_normal((2, SAMPLES))
    x1 = 6 + u[0]
    x2 = 7 + 0.75 * (-0.35 * u[0] + np.sqrt(1 - 0.35**2) * u[1])
    return np.mean(-0.03 * x1**3 - 0.25 * x2**2 + 29.16 < 0)


def solve(study):
    problem = slipfield.Problem(study)
    problem.analysis.method.run(problem)
    return problem.evaluations


def run() -> list[dict]:
    plain = least_time(plain_numpy, 7)
    rows = []
    for sampling in ("random", "latin_hypercube", "sobol"):
        study = example_2007({"type": "monte_carlo", "samples": SAMPLES, "sampling": sampling})
        rows.append(
            {
                "what": f"A million samples of the 2007 example ({sampling}), over plain NumPy",
                "value": least_time(lambda study=study: slipfield.run(study, workers=1), 7) / plain,
                "unit": "times",
                "target": "at most 2" if sampling == "random" else "",
            }
        )
    rows.append(
        {
            "what": "FORM on the 2007 example",
            "value": solve(example_2007("form")),
            "unit": "evaluations",
            "target": "at most 28",
        }
    )
    return rows


if __name__ == "__main__":
    for row in run():
        print(f"{row['what']}: {row['value']:.3g} {row['unit']}  {row['target']}")
