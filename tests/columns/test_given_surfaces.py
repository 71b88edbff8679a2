"""Given surfaces, against closed forms, Scoops3D 1.0 and the methods of slices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slipfield as sf
from column_cases import SOLVERS, critical, problem, profile, soil
from terrain_cases import write_grid

# Fredlund and Krahn's (1977) slope in metres, falling to the west, with their circle's centre.
FK_GROUND = [[-20, 6.096], [0, 6.096], [24.384, 18.288], [42.672, 18.288]]
FK_WATER = [[-20, 6.096], [0, 6.096], [42.672, 12.192]]
FK_SOILS = {"soil": soil(28.73, 20, 18.85), "seam": soil(0, 10, 18.85)}
FK_CIRCLE = {"centre": [6.096, 70, 27.432], "radius": 24.384, "direction": 270}


def band(bottom, top):
    return [[-20, bottom], [42.672, bottom], [42.672, top], [-20, top]]


def fredlund_krahn(seam=False, wet=False, ends="smooth"):
    upper = [[-20, 4.877], [42.672, 4.877], *FK_GROUND[::-1]]
    polygons = [("soil", upper), ("seam", band(4.572, 4.877)), ("soil", band(0, 4.572))]
    regions = [{"material": name if seam else "soil", "polygon": each} for name, each in polygons]
    return {
        "regions": regions,
        "materials": FK_SOILS if seam else {"soil": FK_SOILS["soil"]},
        "extrusion": {"length": 140, "ends": ends},
        **({"water": {"table": FK_WATER}} if wet else {}),
    }


def plane(tmp_path, material, scale=1.0):
    """Hungr, Salgado and Byrne's (1989) sphere, half a radius above a plane at 2 to 1."""
    sides = (-2 * scale, 2 * scale)
    ground = write_grid(tmp_path / "plane.asc", lambda east, _: east / 2, sides, sides, scale / 2)
    tables = {"terrain": {"ground": ground}, "materials": {"soil": material}}
    return tables, {"centre": [-0.2236068 * scale, 0, 0.4472136 * scale], "radius": scale}


def test_hungrs_sphere_has_its_closed_form(tmp_path):
    tables, sphere = plane(tmp_path, soil(40, 0), 20)
    found = critical(tables, sphere=sphere)
    assert found.fs == pytest.approx(1.402, rel=1e-3)
    assert found.details["volume"] == pytest.approx(20**3 * np.pi * 2.5 / 12, rel=1e-3)
    assert found.details["direction"] == pytest.approx(270, abs=1)


# By a separate integration on over 100,000 plain columns.
@pytest.mark.parametrize(
    ("half_width", "straight", "seam", "wet", "expected"),
    [
        (0, 200, False, False, (2.076, 1.877, 2.072)),
        (0, 200, False, True, (1.829, 1.678, 1.827)),
        (0, 200, True, False, (1.380, 1.329, 1.380)),
        (0, 200, True, True, (1.240, 1.214, 1.242)),
        (24.384, 0, False, False, (2.267, 2.107, 2.262)),
        (24.384, 0, True, True, (1.713, 1.679, 1.713)),
        (60.96, 0, False, True, (1.979, 1.855, 1.975)),
        (60.96, 0, True, False, (1.719, 1.661, 1.717)),
    ],
)
def test_fredlund_and_krahns_slope(half_width, straight, seam, wet, expected):
    surface = FK_CIRCLE | {"half_width": half_width, "straight": straight}
    surface |= {"floor": "seam"} if seam else {}
    found = [critical(fredlund_krahn(seam, wet), name, ellipsoid=surface).fs for name in SOLVERS]
    assert found == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize(
    ("length", "axis", "expected"),
    [(20, (8.4, 19.7), 1.817), (40, (8.7, 20.5), 1.588), (100, (9.0, 20.8), 1.448)],
)
def test_a_cylinder_is_resisted_on_its_plane_ends(length, axis, expected):
    tables = {
        "regions": [{"material": "clay", "polygon": [[0, 0], [40, 0], [40, 10], [20, 10]]}],
        "materials": {"clay": soil(33.4, 0)},
        "extrusion": {"length": length},
    }
    cylinder = {"centre": [axis[0], length / 2, axis[1]], "radius": axis[1], "direction": 270}
    found = critical(tables, ellipsoid=cylinder | {"half_width": 0, "straight": length})
    assert found.fs == pytest.approx(expected, rel=3e-3)


def test_plane_ends_have_a_curved_envelopes_strength_under_no_stress():
    """A power curve has none there, so a cylinder of any length has the FS of the section."""
    strength = {"type": "power_curve", "a": 2, "b": 0.7}
    materials = {"soil": {"unit_weight": 20, "strength": strength}}
    tables = fredlund_krahn(ends="rough") | {"materials": materials}
    in_2d = critical(tables, "bishop", circle={"x": 6.096, "y": 27.432, "radius": 24.384}).fs
    cylinder = FK_CIRCLE | {"half_width": 0, "straight": 10}
    assert critical(tables, ellipsoid=cylinder).fs == pytest.approx(in_2d, rel=5e-3)


@pytest.mark.parametrize(
    ("half_width", "straight", "warned"),
    [(1, 10, True), (0, 10, False), (7, 10, False), (1, 200, False)],
)
def test_ends_that_are_nearly_vertical_are_warned_of(half_width, straight, warned):
    """The longest is cut off by the extrusion's smooth ends, and so has none of its own."""
    surface = FK_CIRCLE | {"half_width": half_width, "straight": straight}
    warnings = problem(fredlund_krahn(), ellipsoid=surface).solver.warnings
    assert any("nearly vertical" in text for text in warnings) == warned


def test_a_second_body_in_front_of_the_toe_is_left_out():
    outline = [[-2, -1], [3, -1], [3, 1], [0.57735, 1], [0, 0], [-2, 0]]
    tables = {
        "regions": [{"material": "soil", "polygon": (10 * np.array(outline)).tolist()}],
        "materials": {"soil": soil(23.2, 15)},
        "extrusion": {"length": 40},
    }
    made = problem(tables, sphere={"centre": [-7, 20, 18.95], "radius": 20.2})
    assert made.solver.solve(made.batch()).fs[0] == pytest.approx(1.192, rel=3e-3)
    assert "2 separate slides" in made.solver.warnings[0]


@pytest.mark.parametrize(("cohesion", "expected"), [(0, 1.461), (20, 1.925)])
@pytest.mark.parametrize("solver", ["janbu3d", "spencer3d"])
def test_a_wedge_on_the_base_has_its_closed_form(tmp_path, cohesion, expected, solver):
    def write(name, level):
        return write_grid(tmp_path / name, level, (-22, 22), (-2, 42), 0.125)

    ground = write("ground.asc", lambda _, north: np.clip(north * np.tan(np.radians(70)), -9, 20))
    planes = write("base.asc", lambda east, north: north / 2 + abs(east) * np.sqrt(3) / 2)
    tables = {
        "terrain": {"ground": ground, "base": planes},
        "materials": {"rock": soil(cohesion, 30, 25)},
    }
    sphere = {"centre": [0, 0, 60], "radius": 90, "direction": 180}
    assert critical(tables, solver, sphere=sphere).fs == pytest.approx(expected, rel=5e-3)


def acads(tmp_path):
    """Scoops3D's example H: three layers, two of which pinch out."""

    def write(name, points):
        return write_grid(tmp_path / name, profile(points), (0.25, 50.75), (0, 50.5))

    middle = write("middle.asc", [[10.25, 25], [30.25, 29], [34.25, 31]])
    lower = write("lower.asc", [[10.25, 25], [20.25, 27], [32.25, 24]])
    layers = [
        {"material": "upper"},
        {"material": "middle", "top": middle},
        {"material": "lower", "top": lower},
    ]
    return {
        "terrain": {"ground": write("ground.asc", [[10.25, 25], [30.25, 35]]), "layers": layers},
        "materials": {
            "upper": soil(0, 38, 19.5),
            "middle": soil(5.3, 23, 19.5),
            "lower": soil(7.2, 20, 19.5),
        },
    }


@pytest.mark.parametrize(
    ("kh", "level", "radius", "scoops3d"), [(0, 43.75, 20.1812, 1.514), (0.15, 44, 20.3472, 1.089)]
)
def test_layers_and_an_earthquake_match_scoops3d(tmp_path, kh, level, radius, scoops3d):
    tables = acads(tmp_path) | {"seismic": {"kh": kh}}
    sphere = {"centre": [14.25, 25.25, level], "radius": radius}
    assert critical(tables, sphere=sphere).fs == pytest.approx(scoops3d, rel=3e-3)
    searched = critical(tables, shape="sphere", volume=[500, 5000])
    assert 0.99 * scoops3d < searched.fs < 1.003 * scoops3d


STRENGTHS = [
    {"type": "shansep", "ratio": 0.3, "exponent": 0.8, "pop": 60},
    {"type": "hoek_brown", "sigma_ci": 3e3, "gsi": 20, "mi": 10},
    {
        "type": "anisotropic",
        "cohesion": 30,
        "friction_angle": 30,
        "bedding_angle": 15,
        "bedding_cohesion": 5,
        "bedding_friction_angle": 15,
    },
]
WET = {"water": {"table": FK_WATER}}
ADDED = [
    {"water": {"table": [[-20, 12], [12, 12], [42.672, 15]]}},
    {"water": {"table": [[-20, 200], [42.672, 200]]}},
    {"seismic": {"kh": 0.15, "kv": 0.1}},
    {"surcharges": [{"x": [24.5, 27.3], "pressure": 150}]},
    {"materials": {"soil": soil(28, 20) | {"ru": 0.3}}},
    {"materials": {"soil": soil(28, 20, 16) | {"saturated_unit_weight": 21}}, **WET},
    {"materials": {"soil": soil(20, 0) | {"cohesion_gradient": 3, "cohesion_datum": 18}}},
    *({"materials": {"soil": {"unit_weight": 20, "strength": each}}, **WET} for each in STRENGTHS),
]


@pytest.mark.parametrize("added", ADDED)
def test_a_cylinder_between_smooth_ends_is_the_section(added):
    tables = fredlund_krahn() | added
    circle = {"x": 6.096, "y": 27.432, "radius": 24.384}
    cylinder = FK_CIRCLE | {"half_width": 1, "straight": 200}
    for slices, options in (("bishop", {}), ("janbu", {"corrected": False})):
        in_2d = critical(tables, slices, circle=circle, slices=200, **options).fs
        assert critical(tables, f"{slices}3d", ellipsoid=cylinder).fs == pytest.approx(
            in_2d, rel=5e-3
        )


@pytest.mark.parametrize("level", [4, 30])
def test_a_pond_presses_on_a_vertical_face(level):
    slope = {"height": 10, "angle": 90, "depth_ratio": 1.5, "crest_width": 20, "toe_width": 10}
    tables = {
        "slope": slope,
        "materials": {"soil": soil(25, 30)},
        "water": {"table": [[0, 5 + level], [30, 5 + level]]},
        "extrusion": {"length": 4, "ends": "smooth"},
    }
    in_2d = critical(tables, "bishop", circle={"x": 27, "y": 19, "radius": 14.5}, slices=200).fs
    cylinder = {
        "centre": [27, 2, 19],
        "radius": 14.5,
        "half_width": 1,
        "straight": 9,
        "direction": 90,
    }
    assert critical(tables, ellipsoid=cylinder).fs == pytest.approx(in_2d, rel=0.01)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(scale=st.floats(0.5, 500), turn=st.floats(0, 360), solver=st.sampled_from(SOLVERS))
def test_fs_does_not_depend_on_scale_or_bearing(tmp_path_factory, scale, turn, solver):
    east, north = np.sin(np.radians(turn)), np.cos(np.radians(turn))
    scale = round(scale, 2)
    sides = (-2 * scale, 2 * scale)
    path = tmp_path_factory.mktemp("plane") / "plane.asc"
    ground = write_grid(path, lambda e, n: -(e * east + n * north) / 2, sides, sides, scale)
    tables = {"terrain": {"ground": ground}, "materials": {"soil": soil(scale, 25)}}
    centre = scale * np.array([0.2236068 * east, 0.2236068 * north, 0.4472136])
    found = critical(tables, solver, sphere={"centre": centre.tolist(), "radius": scale})
    expected = dict(zip(SOLVERS, (2.291, 2.0, 2.282), strict=True))  # on 100,000 plain columns
    assert found.fs == pytest.approx(expected[solver], rel=2e-3)
    assert abs((found.details["direction"] - turn + 180) % 360 - 180) < 1


@pytest.mark.parametrize(
    ("lengths", "expected"), [([20, 2], 0.1116), ([20, 20], 0.2079), ([50, 5], 0.1976)]
)
def test_a_field_is_averaged_over_the_base(tmp_path, lengths, expected):
    """FS is linear in the field, so its spread is a double integral of the correlation."""
    cohesion = {"distribution": "normal", "mean": 40, "cov": 0.3, "correlation_length": lengths}
    tables, sphere = plane(tmp_path, soil(cohesion, 0), 20)
    made = problem(tables, field="las", sphere=sphere)
    _, gradient = made.gradient(np.zeros((1, made.dimension)))
    assert np.linalg.norm(gradient) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sphere": {"centre": [0, 0, 90], "radius": 5}}, "cuts no soil"),
        ({"sphere": {"centre": [0, 0, 1], "radius": 15}}, "overhang"),
        ({"sphere": {"centre": [-4, 35, 9], "radius": 20}}, "beyond the known ground"),
        ({"sphere": {"centre": [-4, 0, 9], "radius": 20, "floor": "peat"}}, "no layer"),
        ({"sphere": {"centre": [-4, 0, 9], "radius": 20}, "volume": [1, 9]}, "no effect"),
        ({"ellipsoid": {"centre": [-4, 0, 9], "radius": 20, "half_width": 9}}, "direction"),
        ({"volume": [9, 1]}, "range is empty"),
        ({"volume": [1e8, 1e9]}, "no slide within volume"),
        ({"min_depth": 500}, "no slide within min_depth"),
    ],
)
def test_what_cannot_be_analysed_is_refused(tmp_path, options, words):
    tables, _ = plane(tmp_path, soil(40, 0), 20)
    with pytest.raises(sf.StudyError, match=words):
        critical(tables, **options)


@pytest.mark.parametrize("direction", [0, 90, -200])
@pytest.mark.parametrize("key", ["sphere", "ellipsoid"])
def test_a_direction_in_which_nothing_slides_is_refused(tmp_path, key, direction):
    tables, sphere = plane(tmp_path, soil(40, 0), 20)
    given = sphere | {"direction": direction} | ({"half_width": 22} if key == "ellipsoid" else {})
    with pytest.raises(sf.StudyError, match=r"(?s)nothing drives.*can slide towards 270°"):
        critical(tables, **{key: given})
