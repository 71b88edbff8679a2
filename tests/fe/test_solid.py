"""fe3d against plane strain, program 6.12, and a general solution of its projection."""

import itertools
import re

import clarabel
import numba
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial.transform import Rotation

import slipfield
from fe_cases import field, fs, problem, slope, strips
from slipfield_fe.stiffness._continuum import read, write
from slipfield_fe.strength._mohr_coulomb import reduce
from slipfield_kernels._lanes import LANES, lane_array, traced

ROWS, COLUMNS = [0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]


def extruded(tables, length, ends):
    return {**tables, "extrusion": {"length": length, "ends": ends}}


@traced
def project(stresses, cohesion, tan_phi, k):
    write(reduce(cohesion, tan_phi, 1).closest(read(6, stresses, 0), k).stress, stresses, 0)


@numba.njit
def project_lanes(stresses, cohesion, tan_phi, k):
    project(stresses, cohesion, tan_phi, k)


def closest(stress, cohesion, tan_phi, k):
    """By LAPACK's eigenvalues and a quadratic programme over all six faces."""
    values, axes = np.linalg.eigh(stress)
    sine, cosine = np.array([tan_phi, 1]) / np.hypot(1, tan_phi)
    unit, mean = np.eye(3), np.full((3, 3), 1 / 3)
    pairs = itertools.permutations(unit, 2)
    faces = np.array([(a - b + sine * (a + b)) / 2 for a, b in pairs])
    metric = mean / (3 * k) + (unit - mean) / 2
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-12
    solution = clarabel.DefaultSolver(
        sp.csc_matrix(np.triu(metric)),
        -metric @ values,
        sp.csc_matrix(faces),
        np.full(6, cohesion * cosine),
        [clarabel.NonnegativeConeT(6)],
        settings,
    ).solve()
    return axes * solution.x @ axes.T


@pytest.mark.parametrize(("cohesion", "tan_phi", "k"), [(1, 0, 1000), (0.5, 0.4, 10), (0, 1.2, 3)])
def test_projection_on_faces_edges_and_the_apex(cohesion, tan_phi, k):
    random = np.random.default_rng(0)
    for trial in range(12):
        values = random.normal(0, 2, (LANES, 3)) + random.normal(0, 3, (LANES, 1))
        values[:, : trial % 4] = values[:, :1]  # two or three equal principal stresses
        axes = Rotation.random(LANES, rng=random).as_matrix()
        stresses = axes * values[:, None] @ axes.swapaxes(1, 2)
        lanes = lane_array(6)
        lanes[:] = stresses[:, ROWS, COLUMNS].T
        project_lanes(lanes, float(cohesion), float(tan_phi), float(k))
        expected = np.array([closest(stress, cohesion, tan_phi, k) for stress in stresses])
        assert pytest.approx(expected[:, ROWS, COLUMNS], abs=2e-4) == lanes.T


LOADED = {
    "water": {"table": [[0, 15], [35, 12], [60, 12]]},
    "surcharges": [{"x": [8, 17], "pressure": [10, 40]}],
    "supports": [{"force": 50, "angle": 15}],
    "seismic": {"kh": 0.05},
}


@pytest.mark.parametrize(
    ("tables", "options"),
    [
        (slope(), {}),
        (slope(33.4, depth_ratio=1), {}),
        (slope(18.5, 15), {}),
        (slope(5, 35, soil={"dilation_angle": 5}, gradient=1.5), {}),
        (slope(18.5, 25, tables=LOADED), {}),
        (slope(18.5, 25, soil={"ru": 0.3}, tables=LOADED), {}),
        (slope(18.5, 15, depth_ratio=1), {"algorithm": "viscoplastic", "tolerance": 0.005}),
    ],
)
def test_smooth_ends_give_plane_strain(tables, options):
    solid = fs(extruded(tables, 5, "smooth"), "fe3d", element_size=3.4, **options)
    assert solid == pytest.approx(fs(tables, element_size=3.4, **options), rel=0.005)


def test_rough_ends_matter_less_as_the_slope_grows_longer():
    tables = slope(33.4, depth_ratio=1)
    plane = fs(tables, element_size=3.4)
    half = ["rough", "smooth"]
    found = [fs(extruded(tables, z, half), "fe3d", element_size=3.4) for z in (7, 20, 60)]
    assert found[0] > found[1] > found[2] > plane > 0.95 * found[2]


def test_a_thin_slice_between_rough_ends_is_not_locked():
    """Its ends alone hold a vertical block up to FS = 2 c / γ L, and a slope moves less freely."""
    found = fs(extruded(slope(33.4, depth_ratio=1), 2, "rough"), "fe3d", element_size=2.5)
    assert 2 * 33.4 / (20 * 2) < found < 8


def test_half_a_slope_stands_for_the_whole():
    tables = slope(15, 20, depth_ratio=1)
    whole = fs(extruded(tables, 20, "rough"), "fe3d", element_size=3.4)
    for ends in ["rough", "smooth"], ["smooth", "rough"]:
        half = fs(extruded(tables, 10, ends), "fe3d", element_size=3.4)
        assert half == pytest.approx(whole, rel=0.002)


@pytest.mark.parametrize(
    ("tables", "options", "published"),
    [
        (strips(), {"element_size": 4}, 1.59),
        (extruded(slope(40, depth_ratio=1.5), 10, ["rough", "smooth"]), {}, 1.74),
        pytest.param(strips(), {}, 1.59, marks=pytest.mark.slow),
    ],
)
def test_smith_and_griffiths_program_6_12(tables, options, published):
    assert fs(tables, "fe3d", **options) == pytest.approx(published, rel=0.03)


def test_verdicts_agree_with_converged_runs():
    tables = extruded(slope(field(30), depth_ratio=1), 10, "smooth")
    made = problem(tables, "fe3d", field="las", element_size=3.4)
    u = made.normals(0, 64)
    failed = made.evaluate(u).failed
    assert failed.any() and not failed.all()
    assert np.array_equal(made.evaluate(u, verdict_only=True).failed, failed)


def test_too_large_a_mesh_is_refused_with_a_size_that_fits():
    tables = extruded(slope(), 200, "rough")
    with pytest.raises(slipfield.StudyError, match="too large for memory") as refusal:
        problem(tables, "fe3d", element_size=0.2)
    size = float(re.search(r"element_size of ([\d.]+) m", str(refusal.value))[1])
    assert len(problem(tables, "fe3d", element_size=size).solver.cells) > 1000


def test_fe3d_needs_an_extrusion_and_fe2d_one_section():
    with pytest.raises(slipfield.StudyError, match=r"Add \[extrusion\]"):
        problem(slope(), "fe3d")
    with pytest.raises(slipfield.StudyError, match="fe3d"):
        problem(strips(), "fe2d")


def pit(strength, height=100):
    """A benched wall, whose toe is meshed finely enough to fail by itself."""
    ground = [[0, 1], [1, 1], [1.3, 0.65], [1.4, 0.65], [1.6, 0.3], [1.7, 0.3], [1.88, 0], [2.6, 0]]
    strata = {"ground": (height * np.array(ground)).tolist(), "base": -0.4 * height}
    return {
        "strata": strata | {"layers": [{"material": "rock"}]},
        "materials": {"rock": {"unit_weight": 26, **strength}},
        "water": {"table": (height * np.array([[0, 0.8], [1, 0.7], [1.88, 0], [2.6, 0]])).tolist()},
    }


def hoek_brown(gsi, mi):
    rock = {"sigma_ci": 30_000, "gsi": gsi, "mi": mi, "disturbance": 0.7}
    return {"strength": {"type": "hoek_brown", **rock}}


@pytest.mark.parametrize(
    "strength",
    [
        hoek_brown(35, 10),
        hoek_brown(25, 25),
        {"cohesion": 60, "friction_angle": 55},
        {"cohesion": 300, "friction_angle": 30, "tensile_strength": 0},
    ],
)
def test_steep_envelopes_between_smooth_ends_give_plane_strain(strength):
    """They dilate most, so they show whether the flow in 3-D is normal to the yield surface."""
    solid = fs(extruded(pit(strength), 30, "smooth"), "fe3d", element_size=35)
    assert solid == pytest.approx(fs(pit(strength), element_size=35), rel=0.004)


def test_a_pit_wall_in_hoek_brown_rock_gains_from_its_end_walls():
    tables = pit(hoek_brown(35, 10))
    solid = fs(extruded(tables, 100, ["rough", "smooth"]), "fe3d", element_size=35)
    assert 1.02 < solid / fs(tables, element_size=35) < 1.2


def test_a_straight_envelope_between_rough_ends_is_mohr_coulomb():
    line = {"type": "shear_table", "points": [[0, 100], [20_000, 20_100]]}
    curve, plain = (
        fs(extruded(pit(strength), 60, ["rough", "smooth"]), "fe3d", element_size=40)
        for strength in ({"strength": line}, {"cohesion": 100, "friction_angle": 45})
    )
    assert curve == pytest.approx(plain, rel=0.003)


def test_a_strength_that_follows_the_stress_may_change_along_the_crest():
    outline = [[0, 0], [0, 7], [7, 7], [12, 2], [17, 2], [17, 0]]
    clay = {"unit_weight": 20, "strength": {"type": "shansep", "ratio": 0.35, "pop": 60}}
    halves = {"near": [0, 6], "far": [6, 12]}
    tables = {
        "regions": [{"material": name, "polygon": outline, "z": z} for name, z in halves.items()],
        "materials": dict.fromkeys(halves, clay),
        "extrusion": {"length": 12, "ends": "smooth"},
        "analysis": [{"solver": {"type": "fe3d", "element_size": 6}}],
    }
    whole = {"regions": [{"material": "near", "polygon": outline}], "materials": {"near": clay}}
    in_halves, in_one = (
        slipfield.Problem(slipfield.load(each)).evaluate_at().fs[0]
        for each in (tables, tables | whole)
    )
    assert in_halves == pytest.approx(in_one, rel=0.01)
