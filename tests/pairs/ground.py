"""The features of the ground, on one tiny slope. A study has at most one of each axis.

y = 7  ________
               \\        The crest's edge is at (7, 7), and the toe at (12, 2).
y = 2           \\_____  The slip runs from about x = 5 to the toe, and each load, bar and
y = 0  ---------------  layer is placed so that it meets that slip.
      x = 0         17
"""

import numpy as np

from ..site.site_cases import as_gef, cone_in_clay
from .writing import (
    Feature,
    beside,
    left_to_right,
    level,
    line,
    one_of,
    point,
    sided,
    span,
    when,
    x_at,
)

GROUND = [(0, 7), (7, 7), (12, 2), (17, 2)]
LENGTH = 12
"""Of an extrusion, and of the terrain from south to north."""
PLAIN = "drained undrained"
SEEPAGE = "steady_seepage transient_seepage"
WATER_TABLE = "water_table pond"
LAYERS = "second_soil impenetrable"
SOIL = {"unit_weight": 20, "cohesion": 12, "friction_angle": 25}
_TABLE = line((0, 6), (7, 5), (12, 2), (17, 2))


def ground_level(x):
    return float(np.interp(x, *zip(*GROUND, strict=True)))


def table_file(name, headings, rows):
    """A CSV file beside the study."""

    def text(draft):
        lines = [",".join(map(str, row)) for row in draft.worked_out(rows)]
        return "\n".join([headings, *lines, ""])

    return beside(name, text)


# The section. Under the level 3 there may be a second soil.

_WHOLE = line((0, 0), *GROUND, (17, 0))
_UPPER = line((0, 3), (0, 7), (7, 7), (11, 3))
_LOWER = line((0, 0), (0, 3), (11, 3), (12, 2), (17, 2), (17, 0))
_REGIONS = when(
    LAYERS,
    [{"material": "soil", "polygon": _UPPER}, {"material": "lower", "polygon": _LOWER}],
    [{"material": "soil", "polygon": _WHOLE}],
)
_LAYERS = when(
    LAYERS,
    [{"material": "soil"}, {"material": "lower", "top": level(3)}],
    [{"material": "soil"}],
)


def _corners_in_cm(draft):
    regions = draft.worked_out(_REGIONS)
    return [(each["material"], 100 * x, 100 * y) for each in regions for x, y in each["polygon"]]


_METRES_IN = {"m": 1, "ft": 0.3048, "us_ft": 1200 / 3937}
_UNIT = one_of("unit", *_METRES_IN)


def _survey(draft):
    """The ground as an ESRI ASCII grid of 1 m cells, in metres or in feet."""
    metre = 1 / _METRES_IN[draft.worked_out(_UNIT)]
    levels = draft.worked_out(left_to_right(*(level(ground_level(x)) for x in range(18))))
    west, _ = draft.worked_out(span(0, 17))
    header = f"ncols 18\nnrows {LENGTH + 1}\nxllcenter {west * metre}\nyllcenter 0\n"
    row = " ".join(str(each * metre) for each in levels)
    return header + f"cellsize {metre}\n" + f"{row}\n" * (LENGTH + 1)


_SLOPE = {"height": 5, "depth_ratio": 1.4, "crest_width": 7, "toe_width": 5, "material": "soil"}
_SURVEY = beside("ground.asc", _survey)
_UNITS = {"unit": _UNIT, "level_unit": _UNIT}
SECTIONS = [
    Feature("regions", {"regions": _REGIONS}),
    Feature("slope", {"slope": one_of("face", _SLOPE | {"gradient": 1}, _SLOPE | {"angle": 45})}),
    Feature("strata", {"strata": {"ground": line(*GROUND), "base": level(0), "layers": _LAYERS}}),
    Feature(
        "section_file",
        {
            "section.file": table_file("section.csv", "material,x,y", _corners_in_cm),
            "section.scale": 0.01,
        },
    ),
    Feature(
        "terrain",
        {
            "terrain": one_of(
                "survey",
                {"ground": _SURVEY, **_UNITS},
                {"ground": {"file": _SURVEY, "no_data": -999, **_UNITS}},
            ),
            "terrain.base": level(0),
            "terrain.layers": _LAYERS,
            "terrain.cell_size": one_of("resampled", None, 0.5),
            "terrain.window": one_of("window", None, [[x_at(1), 0], [x_at(16), LENGTH]]),
        },
    ),
]

# The strength of the soil. Each makes one of its numbers the main random input.


def _model(name, uncertain, *, needs=(), **options):
    keys = {"materials.soil": {"unit_weight": 20, "strength": {"type": name, **options}}}
    return Feature(name, keys, needs, uncertain=f"materials.soil.strength.{uncertain}")


def _sounding(name, x):
    """A cone test in clay whose su is about 22 kPa."""

    def text(draft):
        top = ground_level(x)
        depth = np.arange(0.25, top, 0.25)
        su = 22 * np.exp(0.15 * np.sin(2 * depth + x))
        north = LENGTH / 2 if draft.has("terrain") else 0
        place = draft.worked_out([x_at(x), north, level(top)])
        return as_gef(name, cone_in_clay(depth, su), place)

    return beside(f"{name}.gef", text)


# One method needs conditioned fields, and another cannot take them.
_CONDITIONED = when("without_data", True, when("length_effect", False, one_of("data", True, False)))
_SHANSEP = {"ratio": 0.35, "exponent": 0.8, "minimum": 6}
STRENGTHS = [
    Feature("drained", {"materials.soil": SOIL}, uncertain="materials.soil.cohesion"),
    Feature(
        "undrained",
        {"materials.soil": {"unit_weight": 20, "cohesion": 28, "tan_phi": 0}},
        uncertain="materials.soil.cohesion",
    ),
    _model("mohr_coulomb", "cohesion", cohesion=14, friction_angle=22),
    _model("davis", "cohesion", cohesion=14, friction_angle=28, dilatancy=5),
    _model(
        "anisotropic",
        "cohesion",
        cohesion=16,
        friction_angle=28,
        bedding_cohesion=8,
        bedding_friction_angle=20,
        bedding_angle=when("terrain", 20, sided(-20, 20)),
        dip_direction=when("terrain", sided(90, 270)),
        transition=one_of("transition", None, [5, 40]),
    ),
    _model("hoek_brown", "sigma_ci", sigma_ci=1500, gsi=25, mi=8, disturbance=0.1),
    _model("power_curve", "a", a=2.5, b=0.65, c=2, d=4),
    _model("shear_table", "factor", points=[[0, 10], [30, 28], [200, 90]], factor=1),
    _model(
        "shansep",
        "ratio",
        **_SHANSEP,
        pop=when("stages", None, one_of("history", 60, None)),
        ocr=when("stages", None, one_of("history", None, 3)),
    ),
    _model(
        "su_table", "factor", points=[[0, 18], [100, 40]], factor=1, exponent=when("stages", 0.8)
    ),
    _model(
        "suction",
        "cohesion",
        cohesion=10,
        friction_angle=25,
        suction_angle=12,
        max_suction=20,
        needs=(f"{WATER_TABLE} {SEEPAGE} measured_pressures head_line",),
    ),
    _model(
        "phreatic",
        "above.cohesion",
        above={"type": "davis", "cohesion": 14, "friction_angle": 28},
        below={"type": "shansep", "ratio": 0.35, "pop": 50},
    ),
    Feature(
        "soundings",
        {
            "materials.soil.unit_weight": 20,
            "materials.soil.strength": {
                "type": "soundings",
                "transformation": {"type": "nkt", "cov": 0.15, "least_index": 0},
                "trend": one_of("trend", "level", "depth", "none"),
                "correlation": "markov",
                "horizontal_length": 20,
                "vertical_length": 4,
                "averaging": [4, 2],
            },
            "site": {
                "soundings": [
                    _sounding("A", 3),
                    _sounding("B", 6),
                    _sounding("C", 10),
                    _sounding("D", 1),
                ],
                "exclude": ["D"],
                "line": when("terrain", None, [[0, 0], [1, 0]]),
                "water_depth": when("terrain", 1, one_of("site water", 1, None)),
                "water_table": when("terrain", None, one_of("site water", None, _TABLE)),
                "datum": 0,
                "positions": {"C": {"x": x_at(10), "offset": 1, "y": level(4)}},
                "unit_weight": 17,
                "margin": 0.1,
                "reach": when("terrain", None, 10),
                "conditioned": _CONDITIONED,
            },
        },
        uncertain="materials.soil.unit_weight",
    ),
]

_STIFFER = SOIL | {"cohesion": 18}
_ALONG_THE_CREST = [
    {"material": "soil", "polygon": _UPPER},
    {"material": "soil", "polygon": _LOWER, "z": [0, LENGTH / 2]},
    {"material": "lower", "polygon": _LOWER, "z": [LENGTH / 2, LENGTH]},
]
LAYERINGS = [
    Feature("second_soil", {"materials.lower": _STIFFER}),
    Feature("impenetrable", {"materials.lower": {"unit_weight": 22, "strength": "impenetrable"}}),
    Feature(
        "changes_along_crest",
        {"materials.lower": _STIFFER, "regions": _ALONG_THE_CREST},
        needs=("regions", "extrusion"),
    ),
]

_RAISED = line((1, 7), (2, 8), (6, 8), (7, 7))
_KEY = line((10.5, 3.5), (10.5, 1), (13, 1), (13, 2), (12, 2))
BERM = {"material": "fill", "level": level(3.5), "width": 1, "gradient": 1, "x": x_at(10)}
FILL = {"unit_weight": 21, "cohesion": 15, "friction_angle": 35}
EARTHWORKS = [
    Feature("fill", {"materials.fill": FILL, "fill": [{"material": "fill", "polygon": _RAISED}]}),
    Feature("berm", {"materials.fill": FILL, "fill": [BERM]}),
    Feature(
        "shear_key",
        {"materials.fill": FILL, "fill": [{"material": "fill", "polygon": _KEY, "replace": True}]},
    ),
    Feature("cut", {"cut": [line((6.2, 7), (6.2, 9), (9, 9), (8, 6))]}),
]

_SAMPLED = [(x, y) for x in range(0, 19, 2) for y in range(0, 10, 2)]
_WEIGHTS = [[*point(x, y), 19 + 0.1 * x + 0.2 * y] for x, y in _SAMPLED]
SOIL_PROPERTIES = [
    Feature(
        "cohesion_gradient",
        {"materials.soil": {"cohesion_gradient": 1, "cohesion_datum": level(6)}},
        needs=(PLAIN,),
    ),
    Feature(
        "grid",
        {"materials.soil.unit_weight": {"grid": table_file("grid.csv", "x,y,value", _WEIGHTS)}},
    ),
    Feature(
        "saturated_unit_weight",
        {"materials.soil.saturated_unit_weight": 22},
        needs=(f"{WATER_TABLE} {SEEPAGE} drawdown reference_lines",),
    ),
    Feature("tensile_strength", {"materials.soil.tensile_strength": 0}),
    Feature("dilation_angle", {"materials.soil.dilation_angle": 5}, needs=("drained",)),
    Feature("elasticity", {"materials.soil": {"youngs_modulus": 2e4, "poisson_ratio": 0.35}}),
]

# Water.

_AQUIFER = line((0, 6.5), (7, 5.5), (12, 1.9), (17, 1.5))
_DEEP = [(0, 0, 55), (7, 3, 14), (12, 0, 18), (17, 0, 18)]
_AT_THE_GROUND = [(0, 7, -10), (7, 7, -20), (9.5, 4.5, -12), (12, 2, -2), (17, 2, -2)]
_READINGS = [[*point(x, y), u] for x, y, u in _DEEP + _AT_THE_GROUND]
_UPSTREAM = line((0, 0), (0, 7))
_EXIT_FACES = when(
    "berm remedy",
    # Closed ground beyond the berm's toe could heave, and give an FS of 0.
    [line((8, 6), (10, 4)), when("remedy", line((14.5, 2), (17, 2)), line((13, 2), (17, 2)))],
    [line((8, 6), (12, 2), (17, 2))],
)
_FLOW = {
    "materials.*.permeability": 1e-5,
    "materials.soil.permeability_ratio": 0.5,
    "seepage.exit_faces": _EXIT_FACES,
    "seepage.element_size": when("seepage", 1, 2),
    "seepage.exit_depth": 0.5,
}
_GAUGE = [["01/03/2024 00:00", level(4)], ["01/03/2024 06:00", level(6.5)]]
_GAUGE += [["01/03/2024 12:00", level(6.5)]]
_RISING = one_of(
    "gauge",
    {"series": [[0, level(4)], [6, level(6.5)]], "time_unit": "h", "unit": "m"},
    {
        "file": table_file("gauge.csv", "Date,River (m)", _GAUGE),
        "columns": {"value": "River (m)"},
        "day_first": True,
        "max_gap": "12 h",
    },
)
# From a drier start no water would reach the toe. FS against heave would then be infinite, and a
# given surface would stay dry.
_INITIAL = one_of("initial", "steady", {"head": level(3)}, {"pressure_head": -1})
WATERS = [
    Feature(
        "water_table",
        {
            "terrain": when("terrain", {"water": {"depth": 1}}),
            "water": {"table": when("terrain", None, _TABLE), "unit_weight": 10},
        },
    ),
    Feature(
        "pond",
        {
            "terrain": when("terrain", {"water": level(4)}),
            "water": when("terrain", None, {"table": line((0, 4), (17, 4))}),
        },
    ),
    Feature("ru", {"materials.soil.ru": 0.15}),
    Feature(
        "head_line",
        {
            "head_lines.aquifer": _AQUIFER,
            "materials.soil.pore_pressure": one_of("for all", "aquifer", None),
            "pore_pressure": one_of("for all", None, {"type": "head_line", "name": "aquifer"}),
        },
    ),
    Feature(
        "reference_lines",
        {
            "water.table": _TABLE,
            "head_lines.aquifer": _AQUIFER,
            "reference_lines": [
                {"line": line((0, 4), (17, 1.5)), "above": "table"},
                {"line": line((0, 1), (17, 1)), "below": "aquifer"},
            ],
        },
    ),
    Feature(
        "measured_pressures",
        {
            "water.pressures": one_of(
                "readings",
                _READINGS,
                {"file": table_file("tips.csv", "x,Tip,u", _READINGS), "columns": {"y": "Tip"}},
            ),
            "water.interpolation": one_of("interpolation", "linear", "thin_plate"),
        },
    ),
    Feature(
        "drawdown",
        {
            "water.table": line((0, 6), (17, 6)),
            "drawdown.table": line((0, 3), (17, 3)),
            "materials.soil.drawdown_strength": {"intercept": 14, "angle": 14},
        },
    ),
    Feature("steady_seepage", _FLOW | {"seepage.heads": [{"head": level(6), "line": _UPSTREAM}]}),
    Feature(
        "transient_seepage",
        _FLOW
        | {
            "materials.*": {"specific_storage": 1e-3, "drainable_porosity": 0.05},
            "seepage.heads": [{"head": _RISING, "line": _UPSTREAM}],
            "seepage.start": when("pressure_head", None, one_of("gauge", None, "2024-03-01 00:00")),
            "seepage.times": one_of("times", ["12 h"], {"every": "6 h", "until": "12 h"}),
            "seepage.initial": when("seepage surface", "steady", _INITIAL),
        },
    ),
]

_CURVES = one_of(
    "curve",
    {"type": "linear", "kr_min": 0.01, "suction_head": 2},
    {"type": "van_genuchten", "alpha": 0.5, "n": 2, "l": 0.5},
    {"type": "gardner", "a": 0.5, "n": 2, "suction_head": when("transient_seepage", 3)},
    {"type": "exponential", "alpha": 0.5},
)
_STORM = {"series": [[0, 2], ["12 h", 2]], "unit": "mm/h", "before": "1 mm/day", "scale": 1.1}
_UNDERSIDE = line((2, 0), (8, 0))
SEEPAGE_BOUNDARIES = [
    Feature("rain", {"seepage.rain": when("transient_seepage", _STORM, "5 mm/day")}, (SEEPAGE,)),
    Feature("flux", {"seepage.fluxes": [{"inflow": 2e-7, "line": _UNDERSIDE}]}, (SEEPAGE,)),
    Feature("cutoff", {"seepage.cutoffs": [line((3, 7), (3, 3.5))]}, (SEEPAGE,)),
    Feature("drain", {"seepage.drains": [line((1, 2.8), (2, 2.8))]}, (SEEPAGE,)),
    Feature(
        "pressure_head",
        {"seepage.heads": [{"pressure_head": 5, "line": line((0, 0), (2, 0))}]},
        needs=(SEEPAGE,),
    ),
]

_WICK_DRAINS = {
    "spacing": 2,
    "pattern": one_of("pattern", "triangular", "square"),
    "diameter": 0.06,
    "smear_ratio": 2,
    "permeability_ratio": 2,
    "well_resistance": 1e-4,
    "ch": {"soil": "3 m2/yr"},
    "x": span(1, 9),
    "bottom": level(3),
}
_IN_TIME = {
    "cv": {"soil": "2 m2/yr"},
    "drainage": one_of("drainage", "top", "bottom", "both"),
    "drains": one_of("wick drains", None, _WICK_DRAINS),
    "times": ["30 days"],
}
_LIFTS = [{"top": level(7.5)}, {"wait": "20 days"}]
_DEGREE = {"load": "surcharges.0", "degree": {"soil": 0.4}, "above_water": True}
CONSOLIDATIONS = [
    Feature("degree", {"consolidation": [_DEGREE]}, needs=("surcharge",)),
    Feature("cv", {"consolidation": [{"load": "surcharges.0", **_IN_TIME}]}, ("surcharge",)),
    Feature("lifts", {"consolidation": [{"load": "fill", "lifts": _LIFTS, **_IN_TIME}]}, ("fill",)),
]

_STATE_LINE = {
    "line": line((0, 4), (17, 1)),
    "values": left_to_right(
        {"x": x_at(2), "above": {"pop": 60}, "below": {"ocr": 2.5}},
        {"x": x_at(12), "above": {"pop": 50}, "below": {"yield_stress": 110}},
    ),
}
_HIGHER = [
    {"material": "soil", "polygon": _WHOLE},
    {
        "material": "eroded",
        "polygon": line((0, 10), *GROUND, (17, 10)),
        "unit_weight": 18,
        "saturated_unit_weight": 20,
    },
]
_STAGE = one_of(
    "stage",
    {"name": "Dry", "water": {}, "states": [{"material": "soil", "pop": 60}]},
    {"states": [{"point": point(6, 5), "yield_stress": 110}]},
    {"states": [{"material": "soil", "ocr": 3}], "surcharges": [{"x": span(0, 7), "pressure": 9}]},
    {"state_lines": [_STATE_LINE]},
    {"regions": _HIGHER},
    {
        "water": {"table": line((0, 3), (17, 1))},
        "head_lines": {"deep": line((0, 2), (17, 1))},
        "reference_lines": [{"line": line((0, 0.5), (17, 0.5)), "below": "deep"}],
        "surcharges": [{"x": span(0, 12), "pressure": 120}],
        "consolidation": [{"load": "surcharges.0", "degree": {"soil": 0.7}}],
    },
)

# Loads.

_YARD = [[x_at(x), north] for x, north in [(3, 1), (6.8, 1), (6.8, 11), (3, 11)]]
_TRAFFIC = {"x": span(3, 6.8), "pressure": one_of("uneven", 10, left_to_right(6, 14))}
_CRANE = {"point": point(6, 7), "force": 12, "angle": sided(80, 100), "name": "Crane"}
_SUPPORT = {"force": 12, "angle": 10, "x": span(8, 10), "name": "Mesh"}
_ON_THE_FACE = {"x": span(8, 10), "pressure": 4, "angle": one_of("push", "normal", sided(120, 60))}
PRESSURES = [
    Feature(
        "surcharge",
        {
            "surcharges": [
                when("terrain", {"area": _YARD, "pressure": 10, "name": "Yard"}, _TRAFFIC)
            ]
        },
    ),
    Feature("inclined_pressure", {"surcharges": [_ON_THE_FACE]}),
]
FORCES = [
    Feature("line_load", {"line_loads": [_CRANE]}),
    Feature("support", {"supports": [_SUPPORT]}),
    Feature(
        "typed_loads",
        {
            "loads": [
                {"type": "line_load", **_CRANE},
                {"type": "support", **_SUPPORT},
                {"type": "surcharge", **_TRAFFIC, "angle": "normal", "name": "Road"},
            ]
        },
    ),
]

# Bars, beams and joints.


def _bar(kind, head, tail, plain, in_detail):
    """A bar that is given either by its capacity a metre, or by how it is built."""
    common = {
        "type": kind,
        "head": point(*head),
        "tail": point(*tail),
        "name": f"A {kind}",
        "application": one_of("application", "active", "passive"),
        "direction": one_of("direction", "horizontal" if kind == "pile" else "axial", "tangent"),
    }
    per_metre = {"capacity": 15, "development_length": [0, 1], "end_capacity": [0, 2], **plain}
    keys = {"reinforcement": [one_of("bar", common | per_metre, common | in_detail)]}
    if kind == "nail":  # one that is grouted and gives no bond takes the soil's
        keys["materials.*.bond_strength"] = one_of("bar", None, one_of("bond", None, 60))
    return Feature(kind, keys)


_GROUTED = {"spacing": 2, "bar_capacity": 40, "plate_capacity": 30, "diameter": 0.1}
_CAPACITIES = {"moment_capacity": 10, "axial_capacity": 80, "shear_capacity": 20}
_FACED = {"facing": when("facing", one_of("facing", True, _CAPACITIES))}
_HEAD = (9.5, 4.5)
BARS = [
    _bar(
        "nail",
        _HEAD,
        (2, 3.3),
        _FACED,
        _GROUTED | _FACED | {"bond_strength": one_of("bond", 60, None)},
    ),
    _bar(
        "anchor",
        _HEAD,
        (1.5, 3.3),
        _FACED,
        _GROUTED | _FACED | {"bond_strength": 60, "bond_length": 2},
    ),
    _bar(
        "geosynthetic",
        _HEAD,
        (2, 4.5),
        _FACED,
        _FACED
        | {
            "capacity": 15,
            "connection_capacity": 10,
            "interaction": one_of("grip", 0.8, None),
            "interface_friction_angle": one_of("grip", None, 20),
            "adhesion": one_of("grip", None, 2),
        },
    ),
    _bar(
        "pile",
        (9, 5),
        (9, 0.5),
        {},
        {"spacing": 2, "diameter": 0.4, "bar_capacity": 40, "bar_moment_capacity": 40},
    ),
]
_WALL = {
    "line": line((8.5, 5.5), (8.5, 0.5)),
    **_CAPACITIES,
    "application": one_of("wall", "active", "passive"),
    "name": "Wall",
}
_JOINT = {"line": line((4, 7), (12, 2)), "cohesion": 8, "friction_angle": 22, "name": "Seam"}
_CRACK = {"depth": one_of("crack", 1, "auto"), "water_depth": 0.5}
_ENDS = one_of("ends", "rough", "smooth", ["rough", "smooth"])

AXES = {
    "section": SECTIONS,
    "strength": STRENGTHS,
    "layers": LAYERINGS,
    "earthworks": EARTHWORKS,
    "soil property": SOIL_PROPERTIES,
    "water": WATERS,
    "seepage boundary": SEEPAGE_BOUNDARIES,
    "unsaturated": [Feature("unsaturated", {"materials.soil.unsaturated": _CURVES}, (SEEPAGE,))],
    "water option": [
        Feature(
            "phreatic_correction",
            {"water": {"phreatic_correction": True, "correct_on_ground": False, "extend": False}},
            needs=("water_table",),
        ),
        Feature(
            "dry_soil",
            {"materials.lower.pore_pressure": "none"},
            needs=("second_soil", WATER_TABLE),
            idle="The slip may pass above the lower soil.",
        ),
    ],
    "consolidation": CONSOLIDATIONS,
    "history": [
        Feature(
            "stages",
            {"stages": [_STAGE], "stages.0.water": when(f"{SEEPAGE} head_line", {"table": _TABLE})},
            needs=("shansep su_table",),
        )
    ],
    "pressure": PRESSURES,
    "force": FORCES,
    "shaking": [
        Feature("kh", {"seismic": {"kh": 0.05, "name": "Design earthquake"}}),
        Feature("kv", {"seismic.kv": 0.05}),
    ],
    "bar": BARS,
    "structure": [
        Feature("facing", {}, needs=("nail anchor geosynthetic",)),
        Feature("beam", {"beams": [_WALL]}),
    ],
    "joint": [Feature("joint", {"joints": [_JOINT]})],
    "crack": [Feature("tension_crack", {"tension_crack": _CRACK})],
    "extrusion": [Feature("extrusion", {"extrusion": {"length": LENGTH, "ends": _ENDS}})],
}
