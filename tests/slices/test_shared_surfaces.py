"""Realisations of a field share trial surfaces, and lose nothing by it."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from awkward_sections import height, section

from .slice_cases import NONCIRCULAR, layered, problem, slope, soil

RFEM = {"field": "las", "method": "monte_carlo"}


def field(mean, cov, length):
    return {"distribution": "lognormal", "mean": mean, "cov": cov, "correlation_length": length}


def with_fields(seed):
    """An awkward section with fields of strength, and perhaps random weights, water and loads."""
    tables, size, rng = section(seed), height(seed), np.random.default_rng([seed, 4])
    length = [float(size * rng.choice([0.5, 2, 4])), float(size * rng.choice([0.2, 0.5, 1]))]
    for each in tables["materials"].values():
        each["cohesion"] = field(each["cohesion"], float(rng.choice([0.2, 0.3, 0.5])), length)
        if each["friction_angle"]:
            each["friction_angle"] = field(each["friction_angle"], 0.12, length)
        if rng.random() < 0.3:
            each["unit_weight"] = field(each["unit_weight"], 0.07, length)
    if "water" in tables:
        tables["water"]["offset"] = {"distribution": "normal", "mean": 0, "std": 0.06 * size}
    for load in tables.get("surcharges", []):
        load["pressure"] = {"distribution": "lognormal", "mean": load["pressure"] / 2, "cov": 0.5}
    return tables | {"seed": 1}


def hard_normals(made, count):
    """Plain realisations, some moved 4.5 towards failure, and some with extreme water and loads."""
    plain, moved, extreme = np.split(made.normals(0, 3 * count), 3)
    down = made.gradient(plain)[1]
    moved -= 4.5 * down / np.linalg.norm(down, axis=1, keepdims=True).clip(1e-12)
    extreme *= 1.4
    for item in made.inputs:
        if item.field is None:
            extreme[:, item.columns] = np.resize([4.5, -4, 3], (count, 1))
    return np.vstack([plain, moved, extreme])


def above_whole_search(tables, solver, count):
    """By how much FS from the shared surfaces is above that of a search from every seed."""
    made = problem(tables, solver, **RFEM)
    batch = made.batch(hard_normals(made, count))
    alone = made.analysis.solver.prepare(made.model)
    alone._sharing = None
    return made.solver.solve(batch).fs / alone.solve(batch).fs - 1


def reinforced():
    tables = layered()
    tables["materials"]["clay"] |= soil(field(14, 0.3, 8), field(17, 0.1, 8), field(21, 0.05, 8))
    tables["water"]["offset"] = {"distribution": "normal", "mean": 0, "std": 0.5}
    capacity = {"distribution": "lognormal", "mean": 150, "cov": 0.3}
    tables["reinforcement"] = [
        {"type": "nail", "head": [30, 10], "tail": [8, 5], "capacity": capacity}
    ]
    return tables | {"tension_crack": {"depth": 1.5}, "seed": 1}


@pytest.mark.parametrize(
    ("solver", "seeds", "count", "mean", "worst"),
    [
        ("bishop", (0, 5), 2, 0.003, 0.03),
        pytest.param("bishop", range(60), 6, 0.002, 0.05, marks=pytest.mark.slow),
        pytest.param(NONCIRCULAR, range(24), 3, 0.005, 0.08, marks=pytest.mark.slow),
    ],
    ids=["quick", "circles", "lines"],
)
def test_no_mechanism_is_missed_in_awkward_sections(solver, seeds, count, mean, worst):
    excess = np.array([above_whole_search(with_fields(seed), solver, count) for seed in seeds])
    print(f"mean {excess.mean():.4f}, from {excess.min():.4f} to {excess.max():.4f}")
    print("over 1 and 3 %:", (excess > 0.01).mean(), (excess > 0.03).mean())
    print("under 1 and 3 %:", (excess < -0.01).mean(), (excess < -0.03).mean())
    assert excess.mean() < mean
    assert excess.max() < worst


@pytest.mark.parametrize(
    "solver",
    [
        "ordinary",
        "janbu",
        pytest.param("morgenstern_price", marks=pytest.mark.slow),
        pytest.param("uplift_van", marks=pytest.mark.slow),
        pytest.param(NONCIRCULAR, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_every_method_shares_surfaces_in_reinforced_cracked_ground(solver):
    excess = above_whole_search(reinforced(), solver, 2)
    assert excess.mean() < 0.005
    assert excess.max() < 0.02


def soft_clay():
    """SHANSEP's strength, which at a shallow base is far from that at the centre of its cell."""
    strength = {"type": "shansep", "ratio": field(0.4, 0.25, 8), "pop": 4}
    return slope({"unit_weight": 16, "strength": strength}, gradient=4, height=5) | {"seed": 1}


def test_shared_surfaces_find_the_slide_where_strength_follows_the_stress():
    excess = above_whole_search(soft_clay(), "bishop", 3)
    assert excess.mean() < 0.003
    assert excess.max() < 0.03


def test_a_load_that_is_harmless_at_its_mean_is_found_when_it_is_heavy():
    tables = slope(soil(field(40, 0.1, 20), 0), crest_width=60)
    pressure = {"distribution": "lognormal", "mean": 10, "cov": 1.5}
    made = problem(
        tables | {"surcharges": [{"x": [8, 10], "pressure": pressure}]}, "bishop", **RFEM
    )
    u = np.zeros((1, made.dimension))
    (load,) = (item for item in made.inputs if item.field is None)
    u[:, load.columns] = 4
    batch = made.batch(u)
    circle = 5.52 * batch.soil("cohesion").mean() / batch.scalar(load.name)[0]
    assert made.evaluate(u).fs[0] == pytest.approx(circle, rel=0.03)


@pytest.mark.parametrize("solver", ["bishop", NONCIRCULAR], ids=str)
def test_fs_depends_on_nothing_but_the_realisation(solver):
    made = problem(with_fields(6), solver, **RFEM)
    u = made.normals(0, 19)
    together = made.solver.solve(made.batch(u)).fs
    fresh = made.analysis.solver.prepare(made.model)
    parts = [made.batch(u[rows]) for rows in ([18], [17, 3, 5], [0])]
    with ThreadPoolExecutor(3) as pool:
        apart = np.concatenate([found.fs for found in pool.map(fresh.solve, parts)])
    assert apart.tolist() == together[[18, 17, 3, 5, 0]].tolist()

    one = fresh.mechanism(parts[0])
    assert one.fs == fresh.gradient(parts[0])[0].fs[0] == together[18]
    other = fresh.mechanisms(made.batch(u[17:]))[1]
    assert (other.fs, other.details["towards"]) == (one.fs, one.details["towards"])
    assert other.surfaces["Critical surface"].tolist() == one.surfaces["Critical surface"].tolist()
    whole = fresh.mechanism(made.batch()).details["trial_surfaces"]
    assert one.details["trial_surfaces"] < whole / 4


def test_limits_may_leave_one_way_of_sliding_with_no_surface():
    outline = [[0, 0], [0, 7], [7, 7], [12, 2], [17, 2], [17, 0]]
    tables = {
        "regions": [{"material": "soil", "polygon": outline}],
        "materials": {"soil": soil(field(12, 0.15, [30, 8]), 25), "fill": soil(15, 35)},
        "fill": [{"material": "fill", "level": 3.5, "width": 1, "gradient": 1}],
    }
    solver = {"type": "bishop", "slices": 12, "entry_x": [1, 4], "exit_x": [11, 16]}
    either, right = (
        problem(tables, solver | {"towards": way}, **RFEM) for way in ("either", "right")
    )
    normals = either.normals(0, 4)
    assert either.evaluate(normals).fs == pytest.approx(right.evaluate(normals).fs)
