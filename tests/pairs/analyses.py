"""The features of the analysis: what solves the slope, what is random, and what is asked.

Meshes are coarse and samples few, since these studies test that parts combine and not how
accurate they are.
"""

import numpy as np

from .ground import BERM, FILL, LENGTH, SEEPAGE
from .writing import (
    Feature,
    beside,
    level,
    line,
    one_of,
    point,
    sided,
    span,
    times_fs,
    times_mean,
    when,
    x_at,
)

ANY_SHAPE = "janbu spencer morgenstern_price"
SLICES = f"bishop ordinary uplift_van {ANY_SHAPE}"
COLUMNS = "bishop3d janbu3d spencer3d"
ELEMENTS = "fe2d fe3d"
SOLID = f"{COLUMNS} fe3d"
FIELDS = "las kl"
ACTIONS = "random_surcharge random_kh random_water_level random_flood random_capacity"


def _part(kind, name, label=None, needs=(), **options):
    return Feature(label or name, {f"analysis.{kind}": {"type": name, **options}}, needs)


# Solvers, and their options.

_SLICES = {"slices": 12, "cell_size": 2.0}
_COLUMNS = {"columns": 20, "effort": when("sphere ellipsoid", None, 0.25), "cell_size": [4, 2.5]}
_IN_3D = ("extrusion terrain",)
_ACCURACY = {"tolerance": 0.002, "mesh_check": one_of("mesh check", False, False, True)}
SOLVERS = [
    _part("solver", "bishop", **_SLICES),
    _part("solver", "ordinary", **_SLICES),
    _part("solver", "janbu", **_SLICES, corrected=one_of("corrected", True, False)),
    _part("solver", "spencer", **_SLICES),
    _part("solver", "morgenstern_price", **_SLICES),
    _part("solver", "uplift_van", **_SLICES),
    *(_part("solver", name, needs=_IN_3D, **_COLUMNS) for name in COLUMNS.split()),
    _part("solver", "planar", planes=8, segments=6),
    _part(
        "solver",
        "fe2d",
        **_ACCURACY,
        element_size=2,
        dilation_correction=when("joint", one_of("dilation", True, False)),
    ),
    _part(
        "solver",
        "fe3d",
        needs=_IN_3D,
        **_ACCURACY,
        element_size=6,
        refinements=when("terrain", 0),
        sides=when("terrain", one_of("sides", "smooth", "rough")),
    ),
    _part(
        "solver",
        "stress_circle",
        element_size=2,
        nodes=one_of("nodes", 4, 8),
        monitor=point(7, 7),
    ),
    Feature(  # no strength enters heave, so its random input is the weight
        "seepage",
        {
            "analysis.solver": {"type": "seepage", "probes": [point(6, 2)]},
            "materials.*.unit_weight": 20,
        },
        needs=(SEEPAGE,),
        uncertain="materials.soil.unit_weight",
    ),
]


def _option(name, solvers, idle=None, **options):
    return Feature(name, {"analysis.solver": options}, needs=(solvers,), idle=idle)


_CIRCLE = {"x": x_at(11), "y": level(10), "radius": 8.3}
_BOWL = {
    "centre": [x_at(11), LENGTH / 2, level(8)],
    "radius": 6.2,
    "direction": sided(90, 270),
    "floor": when("impenetrable second_soil", "soil"),
}
_MAY_NOT_BIND = "It narrows or widens the search, which may find the same slip."
_FLAT_PLANES = "undrained soundings shansep su_table phreatic"
_FLAT_PLANES += " limit_on_ky displacement records yield_coefficient"
SLIPS = [
    _option(
        "circle",
        f"{SLICES} stress_circle",
        circle=_CIRCLE,
        second_centre=when("uplift_van", point(12, 6)),
    ),
    _option("surface", ANY_SHAPE, surface=line((4, 7), (7, 3.6), (10, 2.2), (12, 2))),
    _option("noncircular", ANY_SHAPE, _MAY_NOT_BIND, search="noncircular"),
    _option("composite", SLICES, _MAY_NOT_BIND, composite=True),
    _option("sphere", COLUMNS, sphere=_BOWL),
    _option("ellipsoid", COLUMNS, ellipsoid=_BOWL | {"half_width": 1.2, "straight": 1}),
    _option("spheres_only", COLUMNS, _MAY_NOT_BIND, shape="sphere"),
    _option("plane_angle", "planar", plane_angle=38),
    _option(
        "critical_plane",
        "planar",
        "At mean values the two planes are one.",
        # A flat plane would pass beyond the section, where a field has no values.
        critical_plane=when(_FLAT_PLANES, "each", one_of("plane", "mean", "each")),
    ),
    _option(
        "viscoplastic",
        ELEMENTS,
        algorithm="viscoplastic",
        iteration_ceiling=60,
        displacement_tolerance=1e-3,
    ),
    _option("refinements", "fe2d", refinements=1),
]
LIMITS = [
    _option("min_depth", f"{SLICES} {SOLID} fe2d stress_circle", _MAY_NOT_BIND, min_depth=3),
    _option("ends", f"{SLICES} fe2d", _MAY_NOT_BIND, entry_x=span(1, 4), exit_x=span(11, 16)),
    _option("towards", f"{SLICES} fe2d", _MAY_NOT_BIND, towards=sided("right", "left")),
    _option("lowest_y", SLICES, _MAY_NOT_BIND, lowest_y=[level(3.2), level(4)]),
    _option("barriers", SLICES, _MAY_NOT_BIND, barriers=[line((11.5, 2.5), (11.5, 0))]),
    _option("volume", COLUMNS, _MAY_NOT_BIND, volume=[15, 200]),
]
_REPORTS_MORE = "It adds to what is reported."
EXTRAS = [
    Feature("map", {"analysis.solver.map": True}, (SOLID, "terrain"), idle=_REPORTS_MORE),
    _option("mesh_error", ELEMENTS, _REPORTS_MORE, mesh_error=True),
]

# The main random input.


def _distribution(name, *spellings):
    keys = one_of("spelling", *({"distribution": name, **each} for each in spellings))
    return Feature(name, {"uncertain": keys})


_COV = {"mean": times_mean(1), "cov": 0.15}
_STD = {"mean": times_mean(1), "std": times_mean(0.15)}
_STD["characteristic"] = when("eurocode7", times_mean(0.85))
_WIDE = {"lower": times_mean(0.5), "upper": times_mean(2)}
_NARROW = {"lower": times_mean(0.7), "upper": times_mean(1.3)}
_HAZARD = {
    "values": [times_mean(0.7), times_mean(1), times_mean(1.4)],
    "exceedance": [0.99, 0.5, 0.01],
}
DISTRIBUTIONS = [
    *(_distribution(name, _COV, _STD) for name in ("lognormal", "normal", "gumbel")),
    *(
        _distribution(name, _COV | _WIDE, _STD | _WIDE)
        for name in ("beta", "bounded", "truncated_normal", "truncated_lognormal")
    ),
    _distribution("uniform", _COV, _STD, _NARROW),
    _distribution("triangular", _COV, _STD, _NARROW | {"mode": times_mean(1)}),
    _distribution("weibull", _COV, _STD | {"lower": times_mean(0.3)}),
    _distribution("exponential", {"mean": times_mean(1), "lower": times_mean(0.7)}),
    _distribution("table", _HAZARD),
]

_LENGTHS = one_of("lengths", 15, [30, 8], when("terrain", 20, [30, 8, 20]))
_OWN_LENGTHS = when("shared_lengths", None, when(FIELDS, _LENGTHS))
_FEW_TERMS = when("integration", {"terms": 1}, one_of("kept", {"terms": 2}, {"variance": 0.6}))
RANDOM_FIELDS = [
    Feature("las", {"analysis.field": "las", "uncertain.correlation_length": _OWN_LENGTHS}),
    Feature(
        "kl",
        {
            "analysis.field": _FEW_TERMS,
            "analysis.field.type": "kl",
            "uncertain.correlation_length": _OWN_LENGTHS,
        },
    ),
]
_MODEL = when("gaussian", "gaussian", when("separable_markov", "separable_markov"))
CORRELATION_MODELS = [
    Feature("gaussian", {"uncertain.correlation": "gaussian"}, (FIELDS,)),
    Feature("separable_markov", {"uncertain.correlation": "separable_markov"}, (FIELDS,)),
    Feature(
        "shared_lengths",
        {"correlation_length": _LENGTHS, "uncertain.correlation": "markov"},
        needs=(FIELDS,),
        idle="It is another way to write the same lengths.",
    ),
]

_ACROSS, _LEVELS = [x_at(5), x_at(8)], [level(5), level(4)]
_VALUES = [times_mean(0.95), times_mean(1.1)]
_MEASURED = when(
    "terrain",
    {"x": _ACROSS, "y": [4, 8], "z": _LEVELS, "value": _VALUES},
    {"x": _ACROSS, "y": _LEVELS, "z": when(SOLID, [4, 8]), "value": _VALUES},
)
MEASUREMENTS = Feature(
    "measurements", {"uncertain": {"measurements": _MEASURED, "measurement_std": 0.05}}, (FIELDS,)
)

# Other random inputs.


def _lognormal(mean, cov, varies=False):
    in_space = {"correlation_length": _OWN_LENGTHS, "correlation": _MODEL} if varies else {}
    return {"distribution": "lognormal", "mean": mean, "cov": cov, **in_space}


_CORRELATED = {
    "between": ["soil.cohesion", "soil.friction_angle"],
    "rho": -0.3,
    "space": one_of("space", "normal", "physical"),
}
RANDOM_SOILS = [
    Feature("random_weight", {"materials.soil.unit_weight": _lognormal(20, 0.04, varies=True)}),
    Feature(
        "correlated",
        {
            "materials.soil.friction_angle": _lognormal(25, 0.08, varies=True),
            "correlations": [_CORRELATED],
        },
        needs=("drained",),
    ),
    Feature(
        "random_permeability",
        {"materials.soil.permeability": _lognormal(1e-5, 0.3, varies=True)},
        needs=(SEEPAGE,),
        idle="In one uniform soil, steady pressures do not depend on it.",
    ),
    Feature(
        "random_joint", {"joints.0.cohesion": _lognormal(8, 0.2, varies=True)}, needs=("joint",)
    ),
]
_FLOODED = line((0, "flood"), (7, "flood - 1"), (12, 2), (17, 2))
RANDOM_ACTIONS = [
    Feature("random_surcharge", {"surcharges.0.pressure": _lognormal(10, 0.3)}, ("surcharge",)),
    Feature("random_kh", {"seismic.kh": _lognormal(0.05, 0.3)}, needs=("kh",)),
    Feature(
        "random_water_level",
        {"water.offset": {"distribution": "normal", "mean": 0, "std": 0.2}},
        needs=("water_table pond reference_lines drawdown",),
    ),
    Feature(
        "random_flood",
        {
            "variables.flood": {"distribution": "gumbel", "mean": 6, "std": 0.2},
            "water": when("water_table", {"table": _FLOODED}),
            "seepage": when(
                "steady_seepage",
                {"heads": [{"head": level("flood"), "line": line((0, 0), (0, 7))}]},
            ),
        },
        needs=("water_table steady_seepage",),
    ),
    Feature("random_capacity", {"beams.0.shear_capacity": _lognormal(8, 0.3)}, needs=("beam",)),
]
_OVER = {
    "random_surcharge": ("surcharges.0.pressure", [6, 10, 16]),
    "random_kh": ("seismic.kh", [0.03, 0.05, 0.08]),
    "random_water_level": ("water.offset", [-0.4, 0, 0.4]),
    "random_flood": ("flood", [5.7, 6, 6.5]),
    "random_capacity": ("beams.0.shear_capacity", [5, 8, 13]),
}

# Methods.

_FEW_SAMPLES = {"type": "monte_carlo", "samples": 12}
_INNER_METHOD = when(
    "records", _FEW_SAMPLES, {"type": "form", "look_elsewhere": False, "max_iterations": 8}
)


def _fragility(draft):
    """Over whichever action is random."""
    (action,) = draft.names & set(_OVER)
    over, levels = _OVER[action]
    return {"over": over, "levels": levels, "design_life": 50, "reliability": _INNER_METHOD}


def _expansion(name, **options):
    """A method that expands one linear system, and so takes one instant if it can."""
    instant = when("transient_seepage", "12 h", when("cv lifts", "30 days"))
    time = when("pf_by_time", None, instant)
    return Feature(name, {"analysis.method": {"type": name, **options}, "analysis.time": time})


def _solving_for_the_input(draft):
    """The keys of a design that moves the main random input."""
    distribution = draft.tables["uncertain"]
    if "values" in distribution:
        key, between = "values.1", [times_mean(0.75), times_mean(1.35)]
    elif "mean" in distribution:
        key, between = "mean", [times_mean(0.75), times_mean(1.35)]
    else:
        key, between = "upper", [times_mean(1.05), times_mean(1.8)]
    return {"solve_for": f"{draft.uncertain}.{key}", "between": between}


_SEARCH = {"max_iterations": 12, "look_elsewhere": one_of("elsewhere", True, False, False)}
_SAMPLING = one_of("sampling", "random", "latin_hypercube", "lhs", "sobol")
_FACTORS = {
    **dict.fromkeys(["tan_phi", "cohesion", "undrained_strength", "variable_action"], 1.3),
    **dict.fromkeys(["permanent_action", "support", "resistance", "model"], 1.05),
}
_APPROACH = one_of("approach", "DA1", "DA1-1", "DA1-2", "DA2", "DA3", "VC3")
_ANNEX = beside("annex.toml", lambda _: 'name = "Ours"\n[all]\nmodel = 1.05\n')
METHODS = [
    _part("method", "deterministic"),
    _part("method", "form", **_SEARCH),
    _part("method", "sorm", **_SEARCH),
    _part(
        "method",
        "fosm",
        distribution=when("factor_of_safety", one_of("shape", "normal", "lognormal")),
        step=one_of("step", None, 1),
    ),
    _part("method", "response_surface", spacing=0.8, tolerance=0.05, max_iterations=6),
    _part("method", "monte_carlo", samples=12, sampling=_SAMPLING),
    _part("method", "monte_carlo", "verdicts", samples=16, target_cov=0.5, verdict_only=True),
    _part("method", "importance_sampling", samples=20, starts=0, target_cov=0.5),
    _part("method", "subset", samples=50, level_probability=0.2, smallest_pf=1e-3),
    _part("method", "auto", target_cov=0.5),
    _part("method", "integration", tolerance=0.2, max_evaluations=200),
    _part("method", "sobol", samples=64),
    _expansion("perturbation", order=one_of("order", 1, 2)),
    _expansion("ssfem", order=2, samples=256, tolerance=1e-5, max_iterations=100),
    Feature(
        "design",
        {
            "analysis.method": _solving_for_the_input,
            "analysis.method.type": "design",
            "analysis.method.tolerance": 0.1,
            "analysis.method.fs": one_of("target", times_fs(1.02), None, None),
            "analysis.method.beta": one_of("target", None, 1, None),
            "analysis.method.pf": one_of("target", None, None, 0.15),
            "analysis.method.reliability": _INNER_METHOD,
        },
    ),
    _part(
        "method",
        "design",
        "yield_coefficient",
        solve_for="yield_coefficient",
        fs=times_fs(0.8),
        tolerance=0.01,
        reliability=_INNER_METHOD,
    ),
    _part(
        "method",
        "eurocode7",
        approach=_APPROACH,
        annex=one_of("annex", "recommended", "greece", None),
        annex_file=one_of("annex", None, None, _ANNEX),
        consequence_class=one_of("class", "CC1", "CC2", "CC3"),
        factors=one_of("factors", None, None, _FACTORS),
        deviations=1,
        characteristic=when("correlated", {"soil.friction_angle": 23}),
        undrained=when("drained mohr_coulomb davis", ["soil"]),
        permanent_surcharges=when("surcharge", [0]),
        permanent_loads=when("line_load", ["line_loads.0"]),
        reliability=one_of("pf too", None, _FEW_SAMPLES),
    ),
    Feature(
        "eurocode7_design",
        {
            "analysis.method": _solving_for_the_input,
            "analysis.method.type": "eurocode7",
            "analysis.method.approach": _APPROACH,
        },
    ),
    Feature(
        "fragility",
        {"analysis.method": _fragility, "analysis.method.type": "fragility"},
        needs=(ACTIONS,),
    ),
    _part(
        "method", "length_effect", needs=("extrusion", FIELDS), length=40, reliability=_FEW_SAMPLES
    ),
    _part(
        "method",
        "next_sounding",
        needs=(FIELDS,),
        samples=200,
        positions=2,
        inputs=when("correlated", ["soil.cohesion"]),
    ),
    _part("method", "without_data", needs=(FIELDS, "measurements soundings"), method=_FEW_SAMPLES),
]

# Limit states.


def _record(_):
    """Two seconds of shaking that peaks near 0.5 g."""
    times = np.arange(0, 2.001, 0.02)
    shaking = 0.5 * np.sin(4 * np.pi * times) * np.sin(np.pi * times / 2)
    return "".join(f"{t:.2f},{a:.5f}\n" for t, a in zip(times, shaking, strict=True))


_RECORD = beside("record.csv", _record)
_BRAY = {"spectral_acceleration": 0.8, "period": 0.2, "magnitude": 7}
DISPLACEMENT_MODELS = {
    "bray_macedo_2019_ordinary": _BRAY,
    "bray_travasarou_2007": _BRAY,
    "saygili_rathje_2008_pga": {"pga": 0.6},
    "saygili_rathje_2008_pga_pgv": {"pga": 0.6, "pgv": 0.5},
    "saygili_rathje_2008_pga_pgv_arias": {"pga": 0.6, "pgv": 0.5, "arias_intensity": 3},
    "jibson_2007_ratio": {"pga": 0.6, "scatter": 1},
    "jibson_2007_ratio_magnitude": {"pga": 0.6, "magnitude": 7},
    "jibson_2007_arias": {"arias_intensity": 3},
    "jibson_2007_arias_ratio": {"pga": 0.6, "arias_intensity": 3},
}
_MODELS = [
    {"type": "displacement", "limit": 0.05, "model": name, **shaking}
    for name, shaking in DISPLACEMENT_MODELS.items()
]
LIMIT_STATES = [
    _part("limit_state", "factor_of_safety", limit=times_fs(0.93)),
    Feature(
        "expression",
        {
            "variables.error": _lognormal(1, 0.05),
            "variables.least": times_fs(0.93),
            "analysis.limit_state": {"type": "expression", "g": "error * fs - least"},
        },
    ),
    _part("limit_state", "expression", "limit_on_ky", g="ky - 0.2"),
    Feature("displacement", {"analysis.limit_state": one_of("model", *_MODELS)}),
    _part(
        "limit_state",
        "displacement",
        "records",
        limit=0.02,
        records=[one_of("record", _RECORD, {"file": _RECORD, "unit": "g", "scale": 1.1})],
        unit=one_of("record", "g", None),
        scale=1.2,
    ),
]

# What else an analysis or a study may ask. They change kv, since every solver takes it.


def _seen(kv):
    """An observed state. It must hold still whatever the method moves."""

    def state(draft):
        keys = {"seismic.kv": kv}
        if draft.has("design"):
            keys[draft.get("analysis.method.solve_for")] = times_mean(1.1)
        if draft.has("yield_coefficient"):
            keys["seismic.kh.mean" if draft.has("random_kh") else "seismic.kh"] = 0.05
        if draft.has("fragility"):
            over = draft.get("analysis.method.over").replace("flood", "variables.flood")
            keys[over] = draft.get("analysis.method.levels")[1]
        return keys

    return state


OBSERVATIONS = [
    Feature("survived", {"analysis.survived": [_seen(0.02)]}),
    Feature("failed", {"analysis.failed": [_seen(0.3)]}),
    Feature("at_limit", {"analysis.at_limit": [{"set": _seen(0.15), "std": 0.1}]}),
]
_IN_TIME = "transient_seepage cv lifts"
CURVES = [
    Feature("time", {"analysis.time": when("transient_seepage", "3 h", "10 days")}, (_IN_TIME,)),
    Feature("pf_by_time", {"analysis.pf_by_time": True}, (_IN_TIME,), idle=_REPORTS_MORE),
    Feature("pf_by_depth", {"analysis.pf_by_depth": [3.5]}, idle=_REPORTS_MORE),
]
_CASES = [
    {"name": "As it is", "required_fs": times_fs(0.9), "required_beta": 0.5},
    {"name": "Shaken", "set": {"seismic.kv": 0.1}, "remove": ["title"], "analyses": ["Check"]},
]
_REMEDY = {
    "name": "Remedy",
    "fill": [BERM],
    "cut": [line((1, 7), (1, 9), (3, 9), (3, 7), (2, 6.5))],
}
_FOR_SEEPAGE = {
    "permeability": when(SEEPAGE, 1e-5),
    "specific_storage": when("transient_seepage", 1e-3),
    "drainable_porosity": when("transient_seepage", 0.05),
}
VARIANTS = [
    Feature("cases", {"title": "Two cases", "analysis.name": "Check", "cases": _CASES}),
    Feature("remedy", {"materials.fill": FILL | _FOR_SEEPAGE, "cases": [_REMEDY]}),
    Feature("sweep", {"sweep": {"seismic.kv": [0.02, 0.1]}}),
    Feature("set", {"analysis.set": {"seismic.kv": 0.1}}),
]
_PAPERWORK = {
    "title": "A <small> slope",
    "project": {key: f"The {key}" for key in ("name", "client", "author", "checker", "notes")},
    "project.revision": 2,
    "imported": {
        **{key: f"The {key}" for key in ("file", "program", "part")},
        "left_out": ["A tree"],
        "notes": ["It was read whole."],
    },
    "analysis.name": "Check",
    "imported.stored.Check": {"fs": 1.4, "beta": 2, "searched": True},
}

SOLVER_AXES = {"solver": SOLVERS, "slip": SLIPS, "limit": LIMITS}
"""With the ground, these fix FS at mean values."""
QUESTION_AXES = {
    "distribution": DISTRIBUTIONS,
    "field": RANDOM_FIELDS,
    "correlation model": CORRELATION_MODELS,
    "measurements": [MEASUREMENTS],
    "random soil": RANDOM_SOILS,
    "random action": RANDOM_ACTIONS,
    "method": METHODS,
    "limit state": LIMIT_STATES,
    "observation": OBSERVATIONS,
    "curve": CURVES,
    "extra": EXTRAS,
    "variants": VARIANTS,
    "paperwork": [Feature("paperwork", _PAPERWORK, idle="It only heads the report.")],
}
"""These say what is random, and what is asked of the slope."""
