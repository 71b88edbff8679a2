"""The search, the map, and what the realisations share."""

import attrs
import numpy as np
import pytest

import slipfield as sf
from column_cases import SOLVERS, critical, generated, problem, soil
from slipfield.testing import check_solver
from slipfield_columns import Bishop3D
from slipfield_columns import _records as r
from slipfield_columns.ground._tables import Tables
from slipfield_columns.search._survey import Library
from terrain_cases import write_grid


def bank(tmp_path, material, level=None, cell=1):
    """A bank 10 m high at 2 to 1, which falls to the east."""
    level = level or (lambda east, _: np.clip((45 - east) / 2, 0, 10))
    ground = write_grid(tmp_path / "bank.asc", level, (0, 64), (0, 64), cell)
    return {"terrain": {"ground": ground, "base": -5}, "materials": {"soil": material}}


def lognormal(mean, cov, **others):
    return {"distribution": "lognormal", "mean": mean, "cov": cov, **others}


def test_it_conforms():
    check_solver(Bishop3D(effort=0.25, columns=20, cell_size=(2, 1)))


@pytest.mark.parametrize(
    ("slope", "material"),
    [
        ({"gradient": 2, "depth_ratio": 1.5, "toe_width": 15}, soil(10, 25)),
        ({"angle": 60, "depth_ratio": 1.5, "toe_width": 15}, soil(40, 0)),
        ({"angle": 90}, soil(25, 30)),
    ],
)
def test_a_very_wide_slip_has_the_fs_of_the_section(slope, material):
    tables = {"slope": {"height": 10, **slope}, "materials": {"soil": material}}
    in_2d = critical(tables, "bishop", composite=True).fs
    wide, narrow = (critical(tables | {"extrusion": {"length": each}}).fs for each in (2000, 20))
    assert wide == pytest.approx(in_2d, rel=0.01)
    assert narrow > 1.03 * wide


def test_sand_gives_the_infinite_slope_and_says_so(tmp_path):
    made = problem(bank(tmp_path, soil(0, 35)))
    response = made.solver.solve(made.batch())
    assert response.fs[0] == pytest.approx(2 * np.tan(np.radians(35)), rel=3e-3)
    assert any("skin" in text for text, flag in response.flags.items() if flag[0])


@pytest.mark.parametrize(
    "seed", [2, 5, *(pytest.param(n, marks=pytest.mark.slow) for n in range(6, 16))]
)
def test_turning_and_moving_the_terrain_changes_nothing(tmp_path, seed):
    tables, solver, limits = generated(tmp_path, seed)
    plain = critical(tables, solver, **limits)
    tables, _, _ = generated(tmp_path, seed, 37 * seed, (512_345, 5_123_456))
    assert critical(tables, solver, **limits).fs == pytest.approx(plain.fs, rel=0.01)


SEEDS = [pytest.param(n, marks=pytest.mark.slow) for n in range(1, 100)]


@pytest.mark.parametrize("seed", [0, *SEEDS])
def test_no_search_ends_far_above_a_dense_one(tmp_path, seed):
    tables, solver, limits = generated(tmp_path, seed)
    assert (
        critical(tables, solver, **limits).fs
        < 1.02 * critical(tables, solver, effort=6, **limits).fs
    )


def test_the_critical_slide_keeps_the_limits_and_can_be_given_back(tmp_path):
    tables = bank(tmp_path, soil(10, 25))
    found = critical(tables, volume=[200, 600], min_depth=4)
    assert 200 <= found.details["volume"] <= 600
    assert found.details["depth"] >= 4
    keys = ("centre", "radius", "half_width", "straight", "direction")
    again = critical(tables, ellipsoid={key: found.details[key] for key in keys})
    assert again.fs == pytest.approx(found.fs, rel=2e-3)


def test_a_slide_stays_off_missing_data(tmp_path):
    def holed(east, north):
        return np.where(
            np.hypot(east - 35, north - 22) < 3.2, np.nan, np.clip((45 - east) / 2, 0, 10)
        )

    made = problem(bank(tmp_path, soil(10, 25), holed), map=True, volume=[300, 1e4], effort=0.5)
    x, _, z = made.solver.mechanism(made.batch()).surfaces["slip"].T
    assert np.hypot(x - 35, z - 22).min() > 2.9
    assert np.isnan(made.solver.fs_map(made.batch())[22, 35])


def test_a_slide_follows_impenetrable_soil_as_it_does_the_base(tmp_path):
    tables = bank(tmp_path, soil(30, 0))
    on_base = critical(tables | {"terrain": tables["terrain"] | {"base": -1}})
    tables["terrain"]["layers"] = [{"material": "soil"}, {"material": "rock", "top": -1}]
    tables["materials"]["rock"] = {"unit_weight": 22, "strength": {"type": "impenetrable"}}
    assert critical(tables).fs == pytest.approx(on_base.fs, rel=5e-3)


def test_the_map_of_a_cone_is_the_same_all_round(tmp_path):
    def cone(east, north):
        return np.maximum(12 - 0.6 * np.hypot(east - 32, north - 32), 0)

    made = problem(
        bank(tmp_path, soil(10, 25), cone, 2), map=True, shape="sphere", volume=[100, 5000]
    )
    least = made.solver.fs_map(made.batch())
    fs = made.solver.solve(made.batch()).fs[0]
    radii = np.hypot(*np.meshgrid(*[np.arange(-32, 33, 2)] * 2))
    assert np.nanmin(least) == pytest.approx(fs, rel=0.01)
    assert least[(radii > 5) & (radii < 17)] == pytest.approx(fs, rel=0.02)
    assert not (least[radii > 31] < 1.1 * fs).any()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("curved", [False, True])
def test_gradients_match_differences(tmp_path, solver, curved):
    field = {"correlation_length": [20, 3]}
    material = soil(lognormal(12, 0.3, **field), lognormal(25, 0.1), lognormal(19, 0.05, **field))
    if curved:
        strength = {
            "type": "hoek_brown",
            "sigma_ci": lognormal(3e3, 0.3, **field),
            "gsi": 20,
            "mi": 10,
        }
        material = {"unit_weight": lognormal(19, 0.05), "strength": strength}
    tables = bank(tmp_path, material) | {
        "seismic": {"kh": lognormal(0.1, 0.3)},
        "surcharges": [{"area": [[15, 20], [28, 20], [28, 40]], "pressure": lognormal(20, 0.3)}],
    }
    tables["terrain"]["water"] = 3
    sphere = {"centre": [40, 32, 20], "radius": 22, "direction": 90}
    made = problem(tables, solver, "las", sphere=sphere, columns=20, cell_size=[8, 3])
    u, direction = np.random.default_rng(0).standard_normal((2, 1, made.dimension))
    _, gradient = made.gradient(u)
    ahead, behind = (made.evaluate(u + step * direction).g[0] for step in (1e-3, -1e-3))
    assert (gradient * direction).sum() == pytest.approx((ahead - behind) / 2e-3, rel=2e-3)


def test_shared_trials_find_what_a_search_of_its_own_does(tmp_path):
    """A realisation far from the means, in which another kind of slide governs."""
    made = problem(bank(tmp_path, soil(lognormal(10, 0.5), lognormal(25, 0.3))))
    for cohesion, friction_angle in ((1, 35), (35, 3)):
        values = {"soil.cohesion": cohesion, "soil.friction_angle": friction_angle}
        batch = made.batch()
        batch = attrs.evolve(
            batch, values=batch.values | {k: np.full((1, 1), float(v)) for k, v in values.items()}
        )
        own = critical(bank(tmp_path, soil(cohesion, friction_angle)))
        assert made.solver.solve(batch).fs[0] == pytest.approx(own.fs, rel=0.015)


def test_the_map_of_an_extrusion_spans_its_critical_slide():
    tables = {
        "slope": {"height": 10, "gradient": 2},
        "materials": {"soil": soil(33, 0)},
        "extrusion": {"length": 60},
    }
    made = problem(tables, map=True, effort=0.25)
    found, least = made.solver.mechanism(made.batch()), made.solver.fs_map(made.batch())
    x, bases = np.linspace(0, 40, least.shape[1]), found.surfaces["slip"][:, 0]
    assert least[:, (x > bases.min()) & (x < bases.max())] == pytest.approx(found.fs, rel=0.01)


def test_a_section_without_a_length_is_refused():
    with pytest.raises(sf.StudyError, match="extrusion"):
        critical({"slope": {"height": 10, "gradient": 2}, "materials": {"soil": soil(10, 25)}})


def wet_bank(above):
    """One strength above a random water level, and SHANSEP clay below it."""
    below = {"type": "shansep", "ratio": 0.35, "pop": 50}
    strength = {"type": "phreatic", "above": above, "below": below}
    offset = {"distribution": "normal", "mean": 0, "std": 0.2}
    ground = [[0, 7], [7, 7], [12, 2], [17, 2]]
    return {
        "strata": {"ground": ground, "base": 0, "layers": [{"material": "soil"}]},
        "materials": {"soil": {"unit_weight": 20, "strength": strength}},
        "water": {"table": [[0, 6], [7, 5], [12, 2], [17, 2]], "offset": offset},
        "extrusion": {"length": 12, "ends": "smooth"},
    }


def over_that_of_the_section(tables, before_solving=lambda: None):
    """FS in coarse cells over FS in 2-D, at each of a range of water levels."""
    options = {"columns": 20, "effort": 0.25, "cell_size": [4, 2.5], "volume": [15, 200]}
    solid = problem(tables, field={"type": "kl", "terms": 2}, shape="sphere", **options)
    plane = problem(tables, "bishop", composite=True)
    assert solid.solver
    before_solving()
    found = []
    for each in (solid, plane):
        u = np.zeros((20, each.dimension))
        u[:, -1] = np.linspace(-2.5, 2.5, 20)  # the water's normal is the last
        found.append(each.evaluate(u).fs)
    return found[0] / found[1]


DRAINED_CRUST = {"type": "davis", "friction_angle": 28}
DRAINED_CRUST["cohesion"] = lognormal(14, 0.15, correlation_length=15)
SOFT_CRUST = {"type": "shansep", "pop": 20, "ratio": lognormal(0.3, 0.15, correlation_length=15)}


def test_a_strength_that_jumps_at_the_water_table_does_not_mislead_the_search():
    """The ends of a sphere add up to about a third to the FS of a section."""
    ratios = over_that_of_the_section(wet_bank(SOFT_CRUST))
    assert 0.97 < ratios.min() < ratios.max() < 1.4


def test_tables_that_flatter_a_slide_do_not_hide_that_of_the_mean_values(monkeypatch):
    read = Tables.read

    def with_weak_skin(self, batch):
        tables = read(self, batch)
        return tables._replace(cohesion_rise=tables.cohesion_rise + 30)

    def spoil():
        monkeypatch.setattr(Tables, "read", with_weak_skin)

    assert over_that_of_the_section(wet_bank(DRAINED_CRUST), spoil).max() < 1.4


def test_a_search_that_ends_on_level_ground_does_not_make_the_slope_safe(tmp_path, monkeypatch):
    made = problem(bank(tmp_path, soil(lognormal(10, 0.1), 25)), effort=0.25)
    weak = np.array([[-1.0]])
    searched = made.evaluate(weak).fs
    search = Library.search

    def on_the_crest(self, *arguments, **options):
        trial = search(self, *arguments, **options).copy()
        trial[[r.TOE_X, r.TOE_Z, r.LOG_REACH]] = 14, 32, 0.5
        return trial

    monkeypatch.setattr(Library, "search", on_the_crest)
    assert made.evaluate(weak).fs == pytest.approx(searched, rel=0.01)


def test_no_realisation_is_safer_than_on_the_slide_of_the_mean_values():
    """In this soil the tables overrate that slide, so the search passes over it."""
    tables = wet_bank({"type": "shansep", "pop": 20, "ratio": lognormal(0.3, 0.15)})
    searched = problem(tables, shape="sphere", columns=20, effort=0.25, volume=[15, 200])
    usual = searched.solver.mechanism(searched.batch()).details
    keys = ("centre", "radius", "half_width", "straight", "direction")
    given = problem(tables, columns=20, ellipsoid={key: usual[key] for key in keys})
    u = 1.3 * np.random.default_rng(1).standard_normal((30, searched.dimension))
    assert (searched.evaluate(u).fs < 1.01 * given.evaluate(u).fs).all()


@pytest.mark.parametrize(("effort", "warned"), [(0.5, True), (1, False)])
def test_a_search_of_little_effort_says_so(effort, warned):
    made = problem(wet_bank({"type": "shansep", "ratio": 0.3}), effort=effort, columns=20)
    assert any("effort below 1" in text for text in made.solver.warnings) == warned
