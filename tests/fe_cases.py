"""Small studies for the strength-reduction tests and benchmarks."""

import slipfield


def slope(cohesion=50, friction_angle=0, *, soil=None, tables=None, **shape):
    """By default the reference slope of Griffiths, Huang & Fenton (2009)."""
    shape = {"height": 10, "gradient": 2, "depth_ratio": 2, **shape}
    material = {"unit_weight": 20, "cohesion": cohesion, "friction_angle": friction_angle}
    material.update(soil or {})
    if "tan_phi" in material:
        del material["friction_angle"]
    return {"seed": 1, "slope": shape, "materials": {"soil": material}, **(tables or {})}


def field(mean, cov=0.5, length=10):
    return {"distribution": "lognormal", "mean": mean, "cov": cov, "correlation_length": length}


def strips():
    """The sample of Smith & Griffiths' program 6.12: five strips that weaken along the crest."""
    polygon = [[0, 0], [60, 0], [60, 5], [40, 5], [20, 15], [0, 15]]
    return {
        "regions": [
            {"material": f"m{i}", "polygon": polygon, "z": [8 * i, 8 * i + 8]} for i in range(5)
        ],
        "materials": {
            f"m{i}": {"unit_weight": 20, "cohesion": 60 - 5 * i, "friction_angle": 0}
            for i in range(5)
        },
        "extrusion": {"length": 40, "ends": ["rough", "smooth"]},
    }


def study(tables, solver="fe2d", *, field=None, method="deterministic", **options):
    analysis = {"name": "FE", "solver": {"type": solver, **options}, "method": method}
    return slipfield.load({**tables, "analysis": [analysis | ({"field": field} if field else {})]})


def problem(tables, solver="fe2d", **options):
    return slipfield.Problem(study(tables, solver, **options))


def fs(tables, solver="fe2d", **options):
    found = problem(tables, solver, **options).evaluate_at()
    assert not found.unresolved.any()
    return found.fs[0]
