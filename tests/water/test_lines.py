"""Tables, head lines, reference lines, measured pressures, consolidation and suction."""

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slipfield as sf
from slipfield_water._levels import value_of

from .water_cases import LAYERS, state, study_of

FLOOD = {"flood": {"distribution": "normal", "mean": 12, "std": 0.5}}
LEVEL = {"table": [[0, 9]], "unit_weight": 10}


def pressures(points, values=None, **changes):
    return state(study_of(LAYERS, **changes), points, values).pore_pressure


def close(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_a_plain_table_stays_a_water_table():
    model = sf.Problem(study_of(LAYERS, water={"table": [[40, 8], [0, 9]]})).model
    assert model.features == {"water"}
    close(model.water.points, [[0, 9], [40, 8]])


def test_one_flood_moves_the_river_and_the_head_that_follows_it():
    study = study_of(
        LAYERS,
        variables=FLOOD,
        water={"table": [[0, "flood"], [14, "flood"], [30, 9]], "unit_weight": 10},
        head_lines={"aquifer": [[10, "flood"], [30, "9 + (flood - 9) / 2"]]},
        sand={"pore_pressure": "aquifer"},
    )
    at = state(study, [[5, 8], [22, 8], [35, 8], [35, 2]], {"flood": [11, 13]})
    close(at.pore_pressure, [[30, 20, 10, 80], [50, 30, 10, 90]])
    close(np.maximum(at.pond, 0), [[10, 0, 0, 0], [30, 0, 0, 0]])


def test_a_variable_may_act_through_a_head_line_alone_and_the_line_can_be_changed():
    tables = {"head_lines": {"a": [[0, "flood"]]}, "sand": {"pore_pressure": "a"}}
    study = study_of(LAYERS, variables=FLOOD, **tables)
    assert [item.name for item in sf.Problem(study).inputs] == ["flood"]
    changed = attrs.evolve(study, variables={}, extras={"head_lines": {"a": [[0, 7]]}})
    close(state(changed, [[5, 2], [5, 6]]).pore_pressure, [[5 * 9.81, 0]])


@given(st.floats(-1.5, 1.5))
@settings(max_examples=10, deadline=None, derandomize=True)
def test_the_correction_gives_the_pressure_of_flow_parallel_to_the_table(slope):
    table = [[0, 9 - 20 * slope], [40, 9 + 20 * slope]]
    water = {"table": table, "phreatic_correction": True, "unit_weight": 10}
    # The equipotential through the point meets the table at the foot of the perpendicular.
    along = np.array([1, slope]) / np.hypot(1, slope)
    foot = np.array([20, 9]) + along * (along @ [0, -6])
    close(pressures([[20, 3]], water=water), 10 * (foot[1] - 3))


@given(st.floats(-0.4, 0.4), st.floats(-0.4, 0.4))
@settings(max_examples=10, deadline=None, derandomize=True)
def test_under_a_corner_the_correction_is_that_of_the_gentler_side(before, after):
    table = [[10, 9 - 10 * before], [20, 9], [30, 9 + 10 * after]]
    water = {"table": table, "phreatic_correction": True, "unit_weight": 10}
    close(pressures([[20, 3]], water=water), 60 / (1 + min(before**2, after**2)))


def test_a_table_that_is_not_extended_gives_nothing_past_its_ends():
    water = {"table": [[5, 12], [12, 12]], "extend": False, "unit_weight": 10}
    at = state(study_of(LAYERS, water=water), [[4, 5], [6, 5], [35, 5]])
    close(at.pore_pressure, [[0, 70, 0]])
    close(at.pond, [[0, 20, 0]])


def test_a_lined_pond_loads_dry_soil():
    study = study_of(LAYERS, water={**LEVEL, "table": [[0, 12]]}, clay={"pore_pressure": "none"})
    at = state(study, [[5, 8]])
    close([at.pore_pressure, at.total_stress], [[[0]], [[60]]])


@given(st.permutations(range(2)), st.floats(8.5, 13))
@settings(max_examples=10, deadline=None, derandomize=True)
def test_head_is_linear_between_reference_lines(order, level):
    lines = [
        {"line": [[10, 8], [20, 8]], "above": "table"},
        {"line": [[0, 4]], "above": "low", "below": "high"},
    ]
    found = pressures(
        [[35, 8.25], [35, 6], [35, 4.001], [35, 3], [20, 13.5]],
        water={**LEVEL, "table": [[0, level]]},
        head_lines={"low": [[0, 7]], "high": [[0, 12]]},
        reference_lines=[lines[i] for i in order],
    )
    heads = [level, (level + 7) / 2, 7 + (level - 7) / 4000, 12, level]
    close(found[0], 10 * (heads - np.array([8.25, 6, 4.001, 3, 13.5])))


def test_the_top_anchor_is_the_ground_under_a_pond_and_lines_above_it_do_not_count():
    found = pressures(
        [[5, 7]],
        water={**LEVEL, "table": [[0, 12]]},
        head_lines={"a": [[0, 8]], "b": [[0, 30]]},
        reference_lines=[{"line": [[0, 4]], "below": "a"}, {"line": [[0, 11]], "below": "b"}],
    )
    close(found, 10 * (10 - 7))


@pytest.mark.parametrize("interpolation", ["linear", "thin_plate"])
def test_measured_pressures_are_met_and_a_plane_is_kept(interpolation):
    rng = np.random.default_rng(1)
    points = np.vstack([[[0, 0], [40, 0], [0, 10], [40, 10]], rng.uniform(0, [40, 10], (20, 2))])
    others, noisy = rng.uniform(0, [40, 10], (30, 2)), rng.uniform(0, 90, len(points))
    for u, places, expected in [
        (noisy, points, noisy),
        (100 + points @ [0.5, -8], others, 100 + others @ [0.5, -8]),
    ]:
        water = {"pressures": np.column_stack([points, u]), "interpolation": interpolation}
        close(pressures(places, water=water)[0], expected)


def test_one_borehole_gives_a_profile_that_is_hydrostatic_beyond_its_ends():
    water = {"pressures": [[20, 2, "u"], [20, 6, 20]], "unit_weight": 10}
    found = pressures(
        [[5, 4], [20, 1], [30, 9]], {"u": [80, 100]}, water=water, variables={"u": 80}
    )
    close(found, [[50, 90, -10], [60, 110, -10]])


def test_a_table_beside_measured_pressures_ponds_and_caps_them():
    water = {**LEVEL, "table": [[0, 11], [8, 11], [12, 7]], "pressures": [[20, 2, 100]]}
    at = state(study_of(LAYERS, water=water), [[5, 8], [20, 8]])
    close(at.pore_pressure, [[40, 0]])
    close(at.pond[0, 0], 10)


def test_a_surcharge_is_carried_by_the_water_until_the_soil_consolidates():
    found = pressures(
        [[12, 8], [12, 2], [20, 8]],
        {"consolidation.0.degree.clay": [0.1, 1]},
        water=LEVEL,
        surcharges=[{"x": [16, 8], "pressure": [6, 20]}],
        consolidation=[{"load": "surcharges.0", "degree": {"clay": 0.1}}],
    )
    close(found, [[10 + 0.9 * 13, 70, 10], [10, 70, 10]])


@pytest.mark.parametrize(("degree", "excess"), [({"clay": 0.5}, 10), ({}, 0)])
def test_soil_above_the_water_may_be_taken_to_drain(degree, excess):
    study = study_of(
        LAYERS,
        water=LEVEL,
        surcharges=[{"x": [2, 8], "pressure": 20}],
        consolidation=[{"load": "surcharges.0", "degree": degree, "above_water": False}],
    )
    at = state(study, [[5, 9.5], [5, 8]])
    close(at.pore_pressure, [[-5, 10 + excess]])
    close(at.effective_stress, [[30, 50 - excess]])


def test_a_new_fill_adds_its_buoyant_weight():
    found = pressures(
        [[20, 8], [14, 8], [5, 8], [20, 12]],
        water={**LEVEL, "table": [[0, 11]]},
        consolidation=[{"load": "fill", "degree": {"clay": 0.25}}],
    )
    close(found, [[30 + 0.75 * (72 - 10), 30 + 0.75 * (36 - 10), 30, -10]])


@pytest.mark.parametrize("degree", [0, 0.4, 1])
def test_undrained_strength_gains_only_as_the_soil_consolidates(degree):
    strength = {"type": "shansep", "ratio": 0.25, "exponent": 0.8, "ocr": 1}
    materials = {**LAYERS["materials"], "clay": {"unit_weight": 20, "strength": strength}}
    study = study_of(
        {**LAYERS, "materials": materials},
        water=LEVEL,
        surcharges=[{"x": [2, 8], "pressure": 30}],
        consolidation=[{"load": q, "degree": {"clay": degree}} for q in ("fill", "surcharges.0")],
    )
    found = state(study, [[35, 6], [20, 6], [5, 6]]).strength()[0][0]
    close(found, 0.25 * (50 + degree * np.array([0, 72, 30])))


def test_the_level_after_a_drawdown_is_read_only_on_request():
    study = study_of(
        LAYERS,
        water={**LEVEL, "table": [[0, 13]], "offset": 0.5},
        drawdown={"table": [[0, 11]]},
        clay={"drawdown_strength": {"intercept": 20, "angle": 15}},
    )
    before, after = (state(study, [[5, 8], [5, 2]], water=w) for w in (None, "drawdown"))
    close([before.pore_pressure[0], after.pore_pressure[0]], [[55, 115], [30, 90]])
    close(after.pond, 10)
    close(after.soil("drawdown_strength.angle"), [[15, np.nan]])


def test_suction_adds_strength_only_with_a_suction_angle():
    model = {"type": "suction", "cohesion": 5, "friction_angle": 30, "suction_angle": 15}
    soil = {"unit_weight": 18, "strength": {**model, "max_suction": 30}}
    tables = {**LAYERS, "materials": {**LAYERS["materials"], "fill": soil}}
    at = state(study_of(tables, water=LEVEL), [[20, 9.5], [20, 11], [20, 13.5]])
    close(at.strength()[0][0], [10, *(5 + np.array([20, 30]) * np.tan(np.radians(15)))])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"head_lines": {"aquifer": [[0, 9]]}, "sand": {"pore_pressure": "aquifir"}},
            "materials.sand.pore_pressure: there is no head line 'aquifir'.*mean 'aquifer'",
        ),
        ({"head_lines": {"a": [[0, 9]]}}, "head_lines.a: nothing uses it"),
        ({"head_lines": {"a": [[0, "x"]]}}, "head_lines.a: there is no variable 'x'"),
        ({"head_lines": {"a": [[0, 9], [5, 9], [2, 9]]}}, "head_lines.a: its x values double"),
        ({"water": {"table": [[0, "flod"]]}, "variables": FLOOD}, "no variable 'flod'.*'flood'"),
        ({"water": {"table": [[0, "print(1)"]]}}, "water.table: 'print.1.' is not a level"),
        ({"water": {"table": [[0, "1 / 0"]]}}, "water.table: '1 / 0' is inf"),
        ({"water": {"unit_weight": 10}}, "water.table: this key is missing"),
        ({"water": {"offset": 1}}, "water.offset: there is no table"),
        ({"water": {**LEVEL, "interpolation": "thin_plate"}}, "there are no pressures"),
        ({"water": {"pressures": [[1, 1, 5], [1, 1, 6]]}}, r"\(1, 1\) is given twice"),
        ({"water": {"pressures": [[1, 1, 5]], "interpolation": "thin_plate"}}, "three points"),
        ({"drawdown": {"table": [[0, 9]]}}, "drawdown: there is no water"),
        ({"clay": {"drawdown_strength": {"intercept": 1, "angle": 1}}}, r"no \[drawdown\]"),
        ({"reference_lines": [{"line": [[0, 4]], "above": "table"}]}, "from the phreatic line"),
        (
            {"water": LEVEL, "reference_lines": [{"line": [[0, 4]], "below": "b"}]},
            "reference_lines.0.below: there is no head line 'b'",
        ),
        ({"consolidation": [{"load": "fil", "degree": {"clay": 0}}]}, "0.load.*mean 'fill'"),
        ({"consolidation": [{"load": "fill", "degree": {"cly": 0}}]}, "degree.cly.*mean 'clay'"),
        ({"consolidation": [{"load": "fill", "degree": {"clay": 30}}]}, "30 is out of range"),
    ],
)
def test_bad_water_is_refused(changes, message):
    with pytest.raises(sf.StudyError, match=message):
        sf.Problem(study_of(LAYERS, **changes))


@pytest.mark.parametrize(
    ("level", "expected"),
    [
        ("पानी - 1", 11),
        ("0.5 * น้ำ", 6),
        ("__h + pi", 24),
        ("flood / 2  # the design flood", 6),
        ("1.000_5 + 0x10", 17.0005),
        ("lambda", 12),
    ],
)
def test_a_level_may_spell_names_and_numbers_as_python_does(level, expected):
    assert value_of(level, lambda name: 12.0) == pytest.approx(expected)


@pytest.mark.parametrize(
    "level",
    ["h ** 2", "abs(h)", "open(h)", "h.real", "h[0]", "~h", "not h", "1j", "h + True", "h\0", ""],
)
def test_a_level_holds_nothing_but_arithmetic(level):
    with pytest.raises(sf.StudyError, match="is not a level"):
        value_of(level, lambda name: 12.0)
