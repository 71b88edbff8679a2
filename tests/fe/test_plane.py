"""fe2d against closed forms, its other algorithm, and its own invariants."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slipfield
from fe_cases import field, fs, problem, slope, study
from slipfield_fe.reduction._caveats import compare_with_finer

from ..slices.slice_cases import regions, soil

quick = settings(max_examples=6, derandomize=True, deadline=None)
SAND = math.tan(math.radians(35)) / 0.5
LEVEL = {"regions": [{"material": "soil", "polygon": [[0, 0], [40, 0], [40, 10], [0, 10]]}]}


def level_ground(**tables):
    return {**LEVEL, "materials": slope()["materials"], **tables}


def layered(move=lambda x, y: [x, y], turn=1):
    def line(*points):
        return [move(*point) for point in points]

    crust = line((0, 12), (26, 12), (16, 17), (0, 17))
    clay = line((0, 0), (60, 3), (60, 8), (34, 8), (26, 12), (0, 12))
    return {
        "regions": [
            {"material": "crust", "polygon": crust[::turn]},
            {"material": "clay", "polygon": clay[::turn]},
        ],
        "materials": {
            "crust": {"unit_weight": 19, "cohesion": 5, "friction_angle": 30},
            "clay": {"unit_weight": 18, "cohesion": 12, "friction_angle": 20},
        },
        "water": {"table": sorted(line((0, 13), (34, 9), (60, 9)))},
        "surcharges": [{"x": sorted(x for x, _ in line((6, 0), (14, 0))), "pressure": 15}],
        "seismic": {"kh": 0.05},
    }


def test_the_reference_slope_has_the_published_mesh_and_factor():
    made = problem(slope(), element_size=1)
    assert len(made.solver.cells) == 910
    assert 1.44 < made.evaluate_at().fs[0] < 1.48


@pytest.mark.parametrize("water", [{}, {"water": {"table": [[0, 90], [60, 90]]}}])
def test_sand_stands_like_an_infinite_slope_dry_or_submerged(water):
    assert fs(slope(0, 35, tables=water)) == pytest.approx(SAND, rel=0.01)


def test_sand_with_pore_pressure_and_an_earthquake():
    """The infinite slope: ((1 - kh tan β) - ru / cos² β) tan φ / (tan β + kh)."""
    tables = slope(0, 35, soil={"ru": 0.2}, tables={"seismic": {"kh": 0.1}})
    expected = (1 - 0.05 - 0.2 * 1.25) * math.tan(math.radians(35)) / 0.6
    assert fs(tables) == pytest.approx(expected, rel=0.015)


def test_a_narrow_strip_load_gives_prandtls_bearing_capacity():
    tables = level_ground(surcharges=[{"x": [12, 12.5], "pressure": 50 * (2 + math.pi)}])
    assert fs(tables) == pytest.approx(1, rel=0.015)


def test_a_vertical_cut_has_the_known_stability_number():
    """γH/c lies between 3.77 and 3.79 by the bound theorems."""
    assert fs(slope(gradient=0)) == pytest.approx(3.78 * 50 / 200, rel=0.015)


def test_deep_water_gives_the_buoyant_weight():
    wet = slope(10, 25, tables={"water": {"table": [[0, 500], [60, 500]]}})
    buoyant = slope(10, 25, soil={"unit_weight": 20 - 9.81})
    assert fs(wet, element_size=2) == pytest.approx(fs(buoyant, element_size=2), rel=1e-3)


@pytest.mark.parametrize(
    "tables",
    [
        slope(15, 25, soil={"ru": 0.3}),
        slope(15, 25, tables={"seismic": {"kh": 0.15}}),
        slope(15, 25, tables={"water": {"table": [[0, 17], [30, 13], [60, 13]]}}),
        slope(15, 25, soil={"ru": 0.3}, tables={"water": {"table": [[0, 14], [60, 14]]}}),
        slope(20, soil={"cohesion_gradient": 3, "cohesion_datum": 20}),
        slope(40, tables={"supports": [{"force": 150, "angle": 20}]}, depth_ratio=1.2),
    ],
    ids=["ru", "earthquake", "water", "ru and a pond", "rising cohesion", "support"],
)
def test_loads_agree_with_spencers_method(tables):
    assert fs(tables) == pytest.approx(fs(tables, "spencer"), rel=0.03)


def test_level_ground_has_no_mechanism():
    assert fs(level_ground(), element_size=3) == math.inf


def test_soil_without_strength_has_no_safety():
    assert fs(slope(0, 0), element_size=3) == 0


def test_an_earthquake_finds_the_weaker_face_of_a_dam():
    def dam(polygon):
        shape = {"regions": [{"material": "soil", "polygon": polygon}], "seismic": {"kh": 0.15}}
        return fs({**shape, "materials": slope(10, 25)["materials"]})

    whole = dam([[0, 0], [80, 0], [45, 10], [15, 10]])
    assert whole == pytest.approx(dam([[0, 0], [45, 0], [45, 10], [15, 10]]), rel=0.01)


def test_mirroring_moving_and_reversing_change_nothing():
    plain = fs(layered())
    assert fs(layered(lambda x, y: [-x, y])) == pytest.approx(plain, rel=0.002)
    assert fs(layered(lambda x, y: [x + 500_000.123, y + 812.7], -1)) == pytest.approx(
        plain, rel=0.002
    )


@quick
@given(st.floats(0.01, 100), st.floats(0.2, 5), st.sampled_from([0.0, 0.4]))
def test_scaling(length, strength, tan_phi):
    """FS depends on c / γH alone, and is proportional to c and tan φ together."""
    plain = fs(slope(30, soil={"tan_phi": tan_phi}), element_size=2.5)
    scaled = slope(30 * length * strength, soil={"tan_phi": tan_phi * strength}, height=10 * length)
    assert fs(scaled, element_size=2.5 * length) == pytest.approx(plain * strength, rel=0.004)


@quick
@given(st.integers(0, 1000))
def test_stronger_soil_is_never_less_safe(row):
    made = problem(slope(field(20), 15), field="las", element_size=2.5)
    batch = made.batch(made.normals(row, row + 1))
    cohesion = batch.values["soil.cohesion"]
    added = np.random.default_rng(row).uniform(0, 10, cohesion.shape)
    values = {**batch.values, "soil.cohesion": np.vstack([cohesion, cohesion + added])}
    pair = slipfield.Batch(size=2, materials=batch.materials, cells=batch.cells, values=values)
    weak, strong = made.solver.solve(pair).fs
    assert strong > weak


@pytest.mark.parametrize("algorithm", ["splitting", "viscoplastic"])
def test_a_result_does_not_depend_on_its_lane_or_its_batch(algorithm):
    tables = slope(field(20), 15, soil={"unit_weight": field(20, 0.1)})
    made = problem(tables, field="las", element_size=4, algorithm=algorithm)
    u = made.normals(0, 21)
    together = made.evaluate(u).fs
    assert np.array_equal(made.evaluate(u[::-1]).fs[::-1], together)
    assert made.evaluate(u[19:20]).fs[0] == together[19]


@pytest.mark.parametrize(
    "tables", [slope(), slope(18.5, 15), slope(18.5, 15, soil={"dilation_angle": 0})]
)
def test_the_two_algorithms_agree(tables):
    published = fs(tables, element_size=2, algorithm="viscoplastic")
    assert published == pytest.approx(fs(tables, element_size=2), rel=0.02)


def test_davis_reduction_of_the_reduced_strengths():
    """With ψ = 0 the strengths are divided by √(F² + tan² φ) in place of F."""
    associated = fs(slope(10, 30), element_size=2)
    tables = slope(10, 30, soil={"dilation_angle": 0})
    result = slipfield.run(study(tables, element_size=2))[0]
    assert result.fs == pytest.approx(math.sqrt(associated**2 - 1 / 3), rel=0.003)
    assert any(f"between {result.fs:.3f}, by Davis" in warning for warning in result.warnings)
    assert result.solver_details["dilation"]["fs_associated"] == pytest.approx(associated, 0.003)


def test_a_dilation_angle_above_the_reduced_friction_angle_costs_nothing():
    """φ = 30° comes down to 19° at this FS."""
    dilating = slope(10, 30, soil={"dilation_angle": 20})
    assert fs(dilating, element_size=2) == pytest.approx(fs(slope(10, 30), element_size=2), 0.001)


def test_the_bounds_on_dilation_hold_the_published_factors_of_a_soft_band():
    """Cheng, Lansivaara & Wei (2007), with ψ = 0: programs give from 0.77 up."""
    band = [[20, 8.911], [20, 8.287], [8, 7.1], [5, 4.5], [0, 5], [5, 5], [8, 7.5]]
    above = [[5, 5], [8, 8], [20, 15], [20, 8.911], [8, 7.5]]
    below = [[20, 8.287], [20, 0], [0, 0], [0, 5], [5, 4.5], [8, 7.1]]
    soils = {"above": soil(20, 35, 19), "band": soil(0, 25, 19), "below": soil(10, 35, 19)}
    tables = {
        "materials": {name: each | {"dilation_angle": 0} for name, each in soils.items()},
        "regions": regions(above=above, band=band, below=below),
    }
    bounds = problem(tables).solver.details["dilation"]
    assert bounds["fs_davis"] < 0.77 < bounds["fs_associated"] < 0.89


@pytest.mark.parametrize("solver", ["fe2d", "fe3d", "stress_circle"])
@pytest.mark.parametrize(("level", "floats"), [(11, True), (8, False)])
def test_a_light_fill_that_floats_is_reported(solver, level, floats):
    tables = {
        "materials": {"ground": soil(5, 28, 18), "foam": soil(40, 0, 0.3)},
        "regions": regions(
            ground=[[0, 0], [50, 0], [50, 8], [0, 8]], foam=[[0, 8], [24, 8], [16, 12], [0, 12]]
        ),
        "water": {"table": [[0, level], [1, level]]},
        "extrusion": {"length": 2, "ends": "smooth"},
    }
    result = slipfield.run(study(tables, solver, element_size=2), workers=1)[0]
    assert (result.fs == 0) == floats
    assert any("floats or heaves" in warning for warning in result.warnings) == floats


@pytest.mark.parametrize("run", [0, 0.001])
def test_a_step_in_the_water_table_pushes_like_a_steep_ramp(run):
    def stepped(run):
        return slope(10, 30, tables={"water": {"table": [[0, 19], [21, 19], [21 + run, 8]]}})

    assert fs(stepped(run), element_size=2) == pytest.approx(
        fs(stepped(0.05), element_size=2), rel=0.015
    )


def test_water_presses_on_a_vertical_face():
    wet = slope(gradient=0, tables={"water": {"table": [[0, 25]]}})
    buoyant = slope(gradient=0, soil={"unit_weight": 20 - 9.81})
    assert fs(wet, element_size=2) == pytest.approx(fs(buoyant, element_size=2), rel=1e-3)


def test_an_earthquake_is_tried_the_way_that_water_pushes():
    """The ground falls a little to the right, and the water a long way to the left."""

    def tilted(fall):
        outline = [[0, 0], [60, 0], [60, 10 - fall], [55, 10], [0, 10]]
        tables = {"water": {"table": [[0, 2], [29, 2], [31, 9.5]]}, "seismic": {"kh": 0.1}}
        tables |= {"regions": regions(a=outline), "materials": {"a": soil(2, 25)}}
        return fs(tables, element_size=2)

    assert tilted(0.01) == pytest.approx(tilted(0), rel=0.01)


def disagreements(tables, count, **options):
    made = problem(tables, field="las", **options)
    u = made.normals(0, count)
    full, early = made.evaluate(u), made.evaluate(u, verdict_only=True)
    assert not full.unresolved.any() and 0.05 < full.failed.mean() < 0.5
    return (full.failed & ~early.failed).sum(), (early.failed & ~full.failed).sum()


DRAINED = slope(field(15.73), soil={"tan_phi": field(0.23)})


@pytest.mark.parametrize(("tables", "count"), [(slope(field(50)), 1000), (DRAINED, 300)])
def test_verdicts_agree_with_converged_runs(tables, count):
    assert disagreements(tables, count, element_size=2) == (0, 0)


@pytest.mark.slow
@pytest.mark.parametrize("tables", [slope(field(50)), DRAINED])
def test_two_thousand_verdicts_on_the_published_mesh(tables):
    assert max(disagreements(tables, 2000, element_size=1)) <= 2


def test_viscoplastic_verdicts_agree_with_its_bisection():
    options = {"element_size": 4, "algorithm": "viscoplastic"}
    assert disagreements(slope(field(45)), 48, **options) == (0, 0)


def test_neighbours_in_the_lanes_change_nothing():
    """Not even those that take more sweeps, or end early with a verdict."""
    made = problem(slope(field(54, 1.0, 3), gradient=1), field="las", element_size=2)
    u, solver = made.normals(0, 40), made.solver
    for limit in None, 0.9:
        together = solver.collapses(made.batch(u), limit)[0]
        assert len({each.iterations for each in together}) > 1
        shuffled = solver.collapses(made.batch(u[::-3]), limit)[0]
        assert [each.fs for each in shuffled] == [each.fs for each in together[::-3]]
    for row, found in zip(u[:2], solver.mechanisms(made.batch(u)), strict=False):
        alone = solver.mechanism(made.batch(row[None]))
        assert found.fs == alone.fs and np.array_equal(found.intensity, alone.intensity)


def test_an_unconverged_solve_is_never_safe():
    found = problem(slope(500), element_size=3, iteration_ceiling=10).evaluate_at()
    assert found.unresolved.all() and found.failed.all()


@pytest.mark.parametrize(("width", "warned"), [(8, True), (40, False)])
def test_a_mechanism_at_the_edge_is_reported(width, warned):
    result = slipfield.run(study(slope(crest_width=width, toe_width=width), element_size=2))[0]
    assert any("side of the model" in warning for warning in result.warnings) == warned


def test_an_unconverged_solve_gives_no_bounds_for_dilation():
    tables = slope(10, 20, soil={"dilation_angle": 0})
    solver = problem(tables, element_size=3, iteration_ceiling=10).solver
    assert "dilation" not in solver.details
    (warning,) = [each for each in solver.warnings if "Davis" in each]
    assert "lies between" not in warning


def test_a_mesh_that_misses_the_slide_is_given_no_error():
    """From 1.6 to 0.7, a straight line reaches no FS before it reaches no element size."""
    solver, finer = (problem(slope(cohesion), element_size=3).solver for cohesion in (55, 24))
    compare_with_finer(solver, finer, 2)
    assert "mesh_error" not in solver.details
    assert "unknown, and large" in solver.warnings[-1]


def test_the_mesh_error_is_estimated():
    result = slipfield.run(study(slope(gradient=0), element_size=2, mesh_error=True))[0]
    error = result.solver_details["mesh_error"]
    assert error["relative"] > 0.03
    assert error["fs_limit"] == pytest.approx(3.78 * 50 / 200, rel=0.02)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"element_size": 1e-3}, "too large for memory"),
        ({"displacement_tolerance": 1e-3}, "use it"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(slipfield.StudyError, match=words):
        problem(slope(), **options)
