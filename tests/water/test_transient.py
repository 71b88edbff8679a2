"""Transient seepage against closed forms, and what must hold for any storm."""

import copy

import attrs
import numpy as np
import pytest
from scipy.optimize import brentq

import slipfield as sf
from slipfield._studies.resolved import Resolved
from slipfield_water.seepage import _network
from slipfield_water.seepage.transient import _history

from .storms import HOUR, on_one_mesh, outcome
from .water_cases import box, flow_study

LOAM = {
    "permeability": 2e-6,
    "specific_storage": 1e-4,
    "drainable_porosity": 0.25,
    "unsaturated": {"type": "van_genuchten", "alpha": 1.0, "n": 1.7},
}
SUCTION = {"type": "suction", "cohesion": 1, "friction_angle": 30, "suction_angle": 25}
BANK = [[0, 0], [24, 0], [24, 2], [18, 2], [8, 7], [0, 7]]


def flow_of(tables):
    return sf.Problem(sf.load(tables)).model.parts["seepage"].flow


def heads(tables, probes, time=None):
    analysis = {"solver": {"type": "seepage", "probes": probes}, "time": time}
    result = sf.run(sf.load({**tables, "analysis": [analysis]}), workers=1)[0]
    return np.array(result.solver_details["heads"])


def bank(soil=None, **seepage):
    """A storm and a flood on a bank of loam, with a coarse mesh."""
    keys = {
        "heads": [
            {"head": {"series": [[0, 2.5], ["10 h", 4.4]]}, "line": [[24, 2], [18, 2], [8, 7]]}
        ],
        "rain": {"series": [[0, 2e-8], [0, 3e-6], ["12 h", 3e-6], ["12 h", 0]]},
        "times": ["6 h", "12 h", "2 days"],
        "element_size": 1.0,
    }
    return flow_study([("loam", BANK)], {"loam": LOAM | (soil or {})}, keys | seepage)


@pytest.mark.parametrize("seed", range(3))
def test_a_layer_consolidates_as_terzaghi_found(seed):
    rng = np.random.default_rng(seed)
    thickness, permeability, storage = 10 ** rng.uniform([-1, -10, -4], [1.5, -5, -1])
    factors = np.array([0.02, 0.2, 0.8])
    times = factors * thickness**2 * storage / permeability
    top = {"head": thickness, "line": [[0, thickness], [thickness, thickness]]}
    seepage = {"heads": [top], "initial": {"head": thickness + 1}, "times": times.tolist()}
    soils = {"clay": {"permeability": permeability, "specific_storage": storage}}
    flow = flow_of(flow_study([("clay", box(thickness, thickness))], soils, seepage))
    depth = 1 - flow.network.mesh.points[:, 1, None] / thickness
    modes = np.pi * (np.arange(100) + 0.5)
    for factor, found in zip(factors, flow.mean.heads[1:], strict=True):
        exact = (2 / modes * np.sin(modes * depth) * np.exp(-(modes**2) * factor)).sum(axis=1)
        assert found - thickness == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize(("alpha", "thickness"), [(1.5, 2), (4, 1.5), (0.5, 6)])
def test_rain_wets_a_long_slope_as_srivastava_and_yeh_found(alpha, thickness):
    """Their series, along the normal to a 2:1 slope whose base is at zero pressure."""
    k, porosity, before, after, cosine = 2e-6, 0.2, 0.05, 0.9, 2 / 5**0.5
    length = alpha * thickness * cosine**2
    times = np.array([0.15, 1.0]) * length * porosity / (alpha * k * cosine**2)
    width = 30 * thickness
    polygon = [[0, width / 2], [width, 0], [width, thickness], [0, width / 2 + thickness]]
    curve = {"type": "exponential", "alpha": alpha}
    soil = {"permeability": k, "specific_storage": 0, "drainable_porosity": porosity}
    seepage = {
        "heads": [{"pressure_head": 0, "line": polygon[:2]}],
        "rain": {"series": [[0, before * k], [0, after * k]]},
        "times": times.tolist(),
    }
    flow = flow_of(
        flow_study([("silt", polygon)], {"silt": soil | {"unsaturated": curve}}, seepage)
    )

    def characteristic(root):
        return np.sin(root * length) + 2 * root * np.cos(root * length)

    brackets = (np.arange(200)[:, None] + [0.5, 1]) * np.pi / length
    roots = np.array([brentq(characteristic, *bracket) for bracket in brackets])
    shares = np.linspace(0.1, 1, 10)
    z, probes = (
        shares * length,
        np.column_stack([0 * shares + width / 2, width / 4 + shares * thickness]),
    )
    for time, found in zip(
        times * alpha * k * cosine**2 / porosity, flow.mean.heads[1:], strict=True
    ):
        terms = np.sin(np.outer(z, roots)) * np.sin(roots * length) * np.exp(-(roots**2) * time)
        series = (terms / (1 + length / 2 + 2 * roots**2 * length)).sum(axis=1)
        kr = (
            after
            - (after - 1) * np.exp(-z)
            - 4 * (after - before) * np.exp((length - z) / 2 - time / 4) * series
        )
        pressure = flow.network.mesh.interpolation(probes) @ found - probes[:, 1]
        assert pressure == pytest.approx(
            np.log(kr) / alpha, abs=0.025 * np.log(after / before) / alpha
        )


def test_a_water_table_gives_up_its_drainable_water():
    """A tank of sand with no curve, whose level is lowered from 3 m to 1 m."""
    soil = {"permeability": 1e-4, "specific_storage": 0, "drainable_porosity": 0.3}
    side = [[5, 0], [5, 4]]
    seepage = {
        "heads": [{"head": {"series": [[0, 3], [0, 1]]}, "line": side}],
        "exit_faces": [side],
        "times": ["30 days"],
    }
    flow = flow_of(flow_study([("sand", box(5, 4))], {"sand": soil}, seepage))
    assert flow.mean.balance(30 * 86_400)["outflow"] == pytest.approx(0.3 * 5 * 2, rel=0.005)


def test_all_the_rain_soaks_in_or_runs_off():
    seepage = {
        "rain": {"series": [[0, 0], ["2 h", "80 mm/h"], ["5 h", 0]]},
        "initial": {"pressure_head": -3},
        "heads": [],
    }
    balance = flow_of(bank(**seepage)).mean.balance(48 * HOUR)
    assert balance["inflow"] + balance["runoff"] == pytest.approx(0.2 * 24, rel=1e-9)
    assert balance["stored"] == pytest.approx(balance["inflow"] - balance["outflow"], rel=1e-3)
    assert balance["runoff"] > 0.4 * 0.2 * 24


def test_a_drain_holds_a_mound_of_steady_rain_where_charny_says():
    """Between a divide and an upright drain, the pressure's integral on a vertical is exact."""
    k, rain, span = 1e-5, 2e-7, 20
    seepage = {"rain": rain, "drains": [[[span, 0], [span, 5]]]}
    tables = flow_study([("sand", box(2 * span, 6))], {"sand": {"permeability": k}}, seepage)
    levels = np.linspace(0, 6, 121)
    pressures = heads(tables, [[0, level] for level in levels]) - levels
    assert np.trapezoid(np.maximum(pressures, 0), levels) == pytest.approx(
        rain / k * span**2 / 2, rel=0.02
    )


def test_time_zero_and_a_long_run_are_the_steady_flows_of_the_first_and_last_values():
    probes = [[2, 1], [2, 5], [10, 3], [14, 1], [20, 1]]
    tables = bank(rain={"series": [[0, 2e-8], ["1 day", 1e-7]]}, times=["30 yr"], element_size=None)
    for time, level, rain in [(0, 2.5, 2e-8), ("30 yr", 4.4, 1e-7)]:
        steady = copy.deepcopy(tables)
        steady["seepage"] |= {"times": None, "rain": rain}
        steady["seepage"]["heads"][0]["head"] = level
        assert heads(tables, probes, time) == pytest.approx(heads(steady, probes), abs=0.02)


def test_a_soil_that_is_a_hundred_times_slower_takes_a_hundred_times_as_long():
    probes = [[2, 6.5], [12, 4], [16, 2]]
    slow = bank({"permeability": 2e-8}, times=["600 h", "1200 h", "200 days"])
    slow["seepage"]["heads"][0]["head"] = {"series": [[0, 2.5], ["1000 h", 4.4]]}
    slow["seepage"]["rain"] = {"series": [[0, 2e-10], [0, 3e-8], ["1200 h", 3e-8], ["1200 h", 0]]}
    assert heads(slow, probes, "1200 h") == pytest.approx(heads(bank(), probes, "12 h"), abs=0.03)


def test_a_pond_follows_its_level_and_keeps_the_value_before_a_step():
    flood = {"series": [[0, 2], ["10 h", "peak"], ["10 h", 2]]}
    tables = bank(
        heads=[{"head": flood, "line": [[24, 2], [18, 2], [8, 7]]}], times=["5 h", "10 h", "11 h"]
    )
    problem = sf.Problem(sf.load(tables | {"variables": {"peak": 5}}))
    for time, depth in [(0, 0), (5, 1.5), (10, 3), (11, 0)]:
        model = problem.model.at_time(time * HOUR)
        probe = sf.Probe(model, problem.solver.cells, np.array([[22.0, 2.0]]))
        at = probe.at(sf.Batch.at_means(model, problem.solver.cells))
        assert (at.pond.item(), at.pore_pressure.item()) == pytest.approx(
            (9.81 * depth,) * 2, abs=1e-6
        )


def lognormal(mean, **more):
    return {"distribution": "lognormal", "mean": mean, "cov": 0.3, **more}


def test_a_realisation_is_solved_once_and_is_the_study_with_its_values(monkeypatch):
    def study(rate, hours, alpha, storage, porosity):
        curve = {"type": "van_genuchten", "alpha": alpha, "n": 1.7}
        soil = {"unsaturated": curve, "specific_storage": storage, "drainable_porosity": porosity}
        rain = [[0, 2e-8], [0, "rate mm/h"], ["hours h", "rate mm/h"], ["hours h", 0]]
        soil |= {"cohesion": None, "friction_angle": None, "strength": SUCTION}
        tables = bank(soil, rain={"series": rain}, element_size=None)
        analysis = [{"solver": {"type": "bishop", "circle": {"x": 16, "y": 14, "radius": 11.5}}}]
        return sf.load(tables | {"variables": {"rate": rate, "hours": hours}, "analysis": analysis})

    problem = sf.Problem(study(*map(lognormal, (8, 10, 1, 1e-4, 0.25))))
    u = np.outer([-1, 1], np.ones(problem.dimension))
    problem.evaluate(0 * u)
    calls, march = [], _history.march
    monkeypatch.setattr(_history, "march", lambda *given: calls.append(1) or march(*given))
    found = problem.evaluate(u).g
    assert len(calls) == 2
    names = [
        "rate",
        "hours",
        "loam.unsaturated.alpha",
        "loam.specific_storage",
        "loam.drainable_porosity",
    ]
    values = problem.batch(u).values
    typed = sf.Problem(study(*(float(values[name][1, 0]) for name in names)))
    assert found[1] + 1 == pytest.approx(typed.evaluate(np.zeros((1, 0))).g[0] + 1, rel=0.005)
    assert abs(found[1] - found[0]) > 0.005


@pytest.mark.parametrize("initial", ["steady", {"pressure_head": -2}])
def test_the_heads_change_with_each_property_as_the_adjoint_says(initial):
    flow = flow_of(bank({"specific_storage": 0.02}, initial=initial))
    given, rng = flow.network.at_means(), np.random.default_rng(0)
    stepper = _history.Stepper(flow.network, 1e-3, 1.0)
    weights = rng.uniform(size=len(flow.network.y))

    def solved(moved):
        return stepper.solve(moved, stepper.start(moved), flow.domain.times)

    by_kx, by_ky, by_storage, by_porosity = stepper.derivatives(
        given, solved(given), 12 * HOUR, weights
    )
    by_logarithms = {
        "permeability": by_kx + by_ky,
        "storage": by_storage * given.storage,
        "porosity": by_porosity * given.porosity,
    }
    for key, expected in by_logarithms.items():
        step = 1e-6 * rng.uniform(size=len(expected))
        sums = [
            weights
            @ solved(attrs.evolve(given, **{key: getattr(given, key) * np.exp(way * step)})).heads[
                2
            ]
            for way in (1, -1)
        ]
        assert expected @ step == pytest.approx((sums[0] - sums[1]) / 2, rel=0.03), key


def test_a_mesh_that_is_too_coarse_is_warned_of():
    """The check gives what the same failure shows in a study of its own on each mesh."""

    def run(size, cohesion, method):
        changes = {
            "variables.intensity": 10,
            "materials.fill.permeability": 3e-6,
            "materials.fill.strength.friction_angle": 25,
            "materials.fill.strength.cohesion": cohesion,
            "seepage.element_size": size,
            "seepage.times": ["24 h"],
            "analysis": [{"solver": "bishop", "method": method, "time": "24 h"}],
        }
        return sf.run(sf.load(sf.installed("example")["railway-storm"], changes), workers=1)[0]

    sure = {"distribution": "normal", "mean": 3, "std": 1e-3}
    result = run(1.5, sure, {"type": "monte_carlo", "samples": 4})
    coarse, fine = (run(size, 3, "deterministic") for size in (1.5, 0.75))
    for checked, whose in ((result, "the realisations that fail"), (coarse, "FS at mean values")):
        change = checked.details["seepage_mesh_change"]
        assert change == pytest.approx(fine.fs / coarse.fs - 1, rel=0.1)
        assert f"On a finer seepage mesh, {whose}" in checked.warnings[0]
        assert "Give seepage.element_size = 0.75" in checked.warnings[0]


def test_a_solve_that_stops_short_says_so_and_is_never_safe(monkeypatch):
    march = _history.march

    def stopping(system, timetable, *rest):
        return march(system, timetable._replace(stops=timetable.stops[:2]), *rest)

    monkeypatch.setattr(_history, "march", stopping)
    random = bank({"permeability": lognormal(1.234e-6)})
    analyses = [
        {"solver": "bishop"},
        {"solver": "bishop", "method": {"type": "monte_carlo", "samples": 4}},
    ]
    plain, sampled = sf.run(sf.load(random | {"analysis": analyses}), workers=1).analyses
    assert plain.fs is None
    assert "did not converge" in " ".join(plain.warnings)
    assert sampled.pf in (None, 1)


def test_a_start_that_is_not_found_says_so(monkeypatch):
    monkeypatch.setattr(_network, "iterate", lambda *_: -1)
    result = sf.run(sf.load(bank({"permeability": 2.345e-6})), workers=1)[0]
    assert result.fs is None
    assert "did not converge" in " ".join(result.warnings)


def test_time_zero_alone_is_the_initial_state():
    tables = bank(times=[0], initial={"pressure_head": -2})
    assert heads(tables, [[2, 1], [2, 5]]) == pytest.approx([-1, 3])


def check_storms(seeds):
    found = {}
    for seed in seeds:
        found[seed] = outcome(seed)
        print(seed, *found[seed], flush=True)
    assert [seed for seed, each in found.items() if not each.converged] == []
    assert max(each.balance for each in found.values()) < 1e-3
    assert max(each.from_steady for each in found.values()) < 0.01
    assert max(each.suction_from_steady for each in found.values()) < 0.05
    # Each study has a mesh of its own, whose error can hide a storm that makes little difference.
    for seed, each in found.items():
        if each.fs_with_more > each.fs * (1 + 1e-4):
            fs, fs_with_more = on_one_mesh(seed)
            assert fs_with_more <= fs * (1 + 1e-4), seed


def test_some_generated_storms():
    check_storms([0, 7, 16])


@pytest.mark.slow
def test_two_hundred_generated_storms():
    check_storms(range(200))


@pytest.mark.parametrize(
    ("more", "idle"),
    [
        ({}, ["specific_storage or drainable_porosity."]),
        ({"times": ["1 h"]}, ["drainable_porosity."]),
        ({"times": ["1 h"], "exit_faces": [[[4, 0], [4, 2]]]}, []),
    ],
)
def test_storage_that_a_flow_does_not_use_is_noted(more, idle):
    soil = {"permeability": 1e-6, "specific_storage": 1e-4, "drainable_porosity": 0.2}
    seepage = {"heads": [{"head": 1, "line": [[0, 0], [0, 2]]}], **more}
    notes = Resolved(sf.load(flow_study([("clay", box(4, 2))], {"clay": soil}, seepage))).notes
    assert [note.split("no use of ")[1] for note in notes if "no use of" in note] == idle
