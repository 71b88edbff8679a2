"""Every built-in solver, field and method on one tiny slope.

Run this file to rewrite the tables in docs/reference/combinations.md.
"""

from functools import cache
from pathlib import Path

import slipfield as sf

PAGE = Path(__file__).parents[1] / "docs" / "reference" / "combinations.md"
MARK = "<!-- The rest is written by tests/combinations.py -->\n"
HEIGHT, UNIT_WEIGHT, COHESION, COV, TARGET_BETA = 5, 20, 25, 0.3, 1.0


def built_in(kind):
    """The names in the registry, without those that another test has added."""
    home = (Path(__file__).parents[1] / "plugins").iterdir()
    packages = {folder.name for folder in home}
    parts = sf.installed(kind).items()
    return [name for name, cls in parts if cls.__module__.partition(".")[0] in packages]


SOLVERS, FIELDS, METHODS = built_in("solver"), [None, *built_in("field")], built_in("method")

# A part that is not named here runs with its defaults.
_SLICES = {"slices": 12, "cell_size": 2.0}
_COARSE = {
    "bishop": _SLICES,
    "spencer": _SLICES,
    "morgenstern_price": _SLICES,
    "planar": {"planes": 8, "segments": 6},
    "fe2d": {"element_size": 1.25},
    "fe3d": {"element_size": 2.5},
    "stress_circle": {"element_size": 1.25},
}
_FINE = {"fe2d": {"element_size": 0.25}, "fe3d": {"element_size": 0.5}, "kl": {"terms": 300}}
_METHODS = {
    "monte_carlo": {"samples": 256, "sampling": "sobol"},
    "importance_sampling": {"samples": 200, "starts": 2},
    "subset": {"samples": 300},
    "ssfem": {"order": 2, "samples": 1024},
    "design": {
        "solve_for": "materials.clay.cohesion.mean",
        "between": [15, 40],
        "beta": TARGET_BETA,
        "tolerance": 0.001,
    },
}


def study(solver, field, method, options=_COARSE, cohesion=None):
    """An undrained 60° slope on a firm base, whose FS is proportional to a lognormal cohesion."""
    parts = {"solver": solver, "field": field, "method": method}
    options = options | _METHODS
    analysis = {kind: {"type": n, **options.get(n, {})} for kind, n in parts.items() if n}
    random = {"distribution": "lognormal", "mean": COHESION, "cov": COV, "correlation_length": 20}
    clay = {"unit_weight": UNIT_WEIGHT, "friction_angle": 0, "cohesion": random | (cohesion or {})}
    return sf.load(
        {
            "slope": {"height": HEIGHT, "angle": 60, "crest_width": 7.5},
            "extrusion": {"length": 2.5, "ends": "smooth"},
            "materials": {"clay": clay},
            "analysis": [analysis],
        }
    )


@cache
def outcome(solver, field, method):
    """The result on a coarse mesh, or the refusal."""
    try:
        return sf.run(study(solver, field, method), workers=1)[0]
    except sf.StudyError as error:
        return error


@cache
def refusal(solver, field, method, full_size):
    """The refusal, if any, without running. At full size a field has hundreds of variables."""
    rough = {"correlation_length": 2, "correlation": "separable_markov"}
    try:
        problem = sf.Problem(study(solver, field, method, *((_FINE, rough) if full_size else ())))
        getattr(problem.analysis.method, "check", lambda _: None)(problem)
    except sf.StudyError as error:
        return error
    return None


def entry(solver, field, method):
    if isinstance(outcome(solver, field, method), sf.StudyError):
        return "–"
    return "few" if field and refusal(solver, field, method, True) else "✓"


def tables(entry=entry):
    lines = []
    for field in FIELDS:
        rows = [["Method", *(f"`{solver}`" for solver in SOLVERS)]]
        rows.append(["---", *[":---:"] * len(SOLVERS)])
        rows += [[f"`{m}`", *(entry(solver, field, m) for solver in SOLVERS)] for m in METHODS]
        lines += ["", f"## With `{field}`" if field else "## Without a field", ""]
        lines += [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    entries = {(s, f, m): entry(s, f, m) for s in SOLVERS for f in FIELDS for m in METHODS}
    head = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    PAGE.write_text(head + MARK + tables(lambda *key: entries[key]), encoding="utf-8")
