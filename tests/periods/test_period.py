"""Every solver and method over a period, against the same analysis at each instant alone."""

import attrs
import numpy as np
import pytest

import slipfield as sf
from slipfield._contracts.model import TIME

from .period_cases import HOUR, TIMES, Wave, normal, run, slope

CIRCLE = {"type": "bishop", "circle": {"x": 35, "y": 20, "radius": 20}}
FIELD = normal(12, 2, correlation_length=[20, 4])


def random(mean, std):
    return sf.Random(sf.installed("distribution")["normal"](mean=mean, std=std))


@pytest.mark.parametrize(
    "solver",
    ["spencer", "planar", "stress_circle", {"type": "fe2d", "element_size": 3}],
    ids=str,
)
def test_fs_over_the_period_is_the_least_of_its_instants(solver):
    wave = Wave(share=0.6, times=TIMES[:4])
    whole = run(slope(wave, solver=solver))
    times, fs = np.transpose(whole.solver_details["fs_by_time"])
    alone = [run(slope(wave, solver=solver, time=time)).fs for time in ("0 h", "12 h")]
    assert times.tolist() == list(TIMES[:4])
    assert whole.solver_details["time"] == 12 * HOUR
    assert whole.fs == fs.min() == pytest.approx(alone[1], rel=1e-3)
    assert fs[0] == pytest.approx(alone[0], rel=0.02)  # on the mesh of the worst instant
    assert fs[0] > 1.1 * whole.fs


def test_each_realisation_has_its_own_worst_instant():
    wave = Wave(share=0.6, peak=random(12 * HOUR, 6 * HOUR))
    whole = sf.Problem(slope(wave, solver=CIRCLE, cohesion=normal(8, 2)))
    u = whole.normals(0, 400)
    instants = [
        sf.Problem(slope(wave, solver=CIRCLE, cohesion=normal(8, 2), time=time)) for time in TIMES
    ]
    by_time = np.array([each.evaluate(u).fs for each in instants])
    assert whole.evaluate(u).fs == pytest.approx(by_time.min(axis=0), rel=1e-9)
    assert len(set(by_time.argmin(axis=0))) == len(TIMES)


@pytest.mark.parametrize("solver", ["bishop", {"type": "fe2d", "element_size": 4}], ids=str)
def test_the_gradient_is_that_of_the_least_fs(solver):
    wave = Wave(share=random(0.6, 0.1), peak=random(12 * HOUR, 5 * HOUR))
    problem = sf.Problem(slope(wave, solver=solver, cohesion=FIELD, field="kl"))
    u = problem.normals(0, 3)
    _, gradient = problem.gradient(u)
    step = 0.02 * gradient / np.linalg.norm(gradient, axis=1, keepdims=True)
    rise = problem.evaluate(u + step).g - problem.evaluate(u - step).g
    assert rise == pytest.approx(2 * (gradient * step).sum(axis=1), rel=0.15)


def test_a_verdict_agrees_with_the_least_fs():
    wave = Wave(share=0.95, peak=random(12 * HOUR, 5 * HOUR))
    solver = {"type": "fe2d", "element_size": 4}
    problem = sf.Problem(slope(wave, solver=solver, cohesion=normal(12, 3)))
    u = problem.normals(0, 12)
    full, quick = problem.evaluate(u), problem.evaluate(u, verdict_only=True)
    clear = abs(full.g) > 0.01
    assert 0 < full.failed.sum() < len(u)
    assert (quick.failed == full.failed)[clear].all()


def test_an_instant_that_cannot_be_solved_is_never_safe():
    class Broken(Wave):
        def water_pressure(self, at):
            return np.where(at.time == TIMES[-1], np.nan, super().water_pressure(at))

    assert sf.Problem(slope(Broken(share=0.1))).evaluate_at().unresolved.all()


@pytest.mark.parametrize(
    ("time", "message"),
    [("6 mm", "mm"), (-1, "before the start"), ([5, 2], "out of order"), ([], "0 times")],
)
def test_a_faulty_time_is_refused(time, message):
    with pytest.raises(sf.StudyError, match=message) as refusal:
        run(slope(Wave(share=0.5), time=time))
    assert refusal.value.key == "analysis.0.time"


def test_a_time_needs_something_that_changes():
    with pytest.raises(sf.StudyError, match="nothing in the study changes"):
        run(slope(Wave(share=0.5, times=()), time=60))


def test_pf_is_that_of_the_least_fs_and_its_curve_that_of_each_instant():
    wave = Wave(share=0.7, peak=random(12 * HOUR, 6 * HOUR))
    method = {"type": "monte_carlo", "samples": 3000}
    study = slope(wave, solver=CIRCLE, cohesion=normal(5, 2), method=method)
    result, problem = run(study), sf.Problem(study)
    failing = problem.solver.history(problem.batch(problem.normals(0, 3000))).fs < 1
    assert result.pf == failing.any(axis=1).mean() > 1.3 * failing.mean(axis=0).max()
    curve = np.nan_to_num(np.array(result.details["pf_by_time"], float))[:, 1]
    assert curve == pytest.approx(failing.mean(axis=0), abs=0.2 * result.pf)
    assert result.details["pf_until_time"][-1] == [TIMES[-1], result.pf]


def test_form_is_run_again_for_its_curve():
    study = slope(Wave(share=0.6), solver=CIRCLE, cohesion=normal(8, 2), method="form")
    result = run(study)
    curve = dict(map(tuple, result.details["pf_by_time"]))
    assert curve[12 * HOUR] == pytest.approx(result.pf, rel=1e-3)
    assert curve[6 * HOUR] == pytest.approx(curve[18 * HOUR], rel=1e-3)
    assert curve[6 * HOUR] < 0.1 * result.pf


@attrs.frozen
class Overstated:
    """FS is the cohesion over a stress that rises at 6 h, and too high by the mesh's size."""

    size: float = 0.3
    mesh_error: bool = True
    honours = frozenset(["pore_pressure"])
    cells = sf.Cells(centres=np.ones((1, 2)), sizes=np.ones((1, 2)), materials=np.zeros(1, int))

    @property
    def finer(self):
        return ({"size": self.size / 2, "mesh_error": False}, 2.0) if self.mesh_error else None

    def prepare(self, model):
        return self

    def solve(self, batch):
        stress = np.where(batch.values[TIME][:, 0] > 0, 12, 10)
        return sf.Response(fs=np.exp(self.size) * batch.soil("cohesion")[:, 0] / stress)


def test_pf_is_shared_among_the_instants_by_the_fs_that_is_corrected_for_the_mesh():
    wave, method = Wave(share=0.6, times=TIMES[:2]), {"type": "monte_carlo", "samples": 500}
    result = run(slope(wave, solver=Overstated(), cohesion=normal(13, 2), method=method))
    (_, first), (_, second) = result.details["pf_by_time"]
    assert second == result.pf == pytest.approx(0.309, abs=0.05)
    assert result.details["pf_by_time_failures"] == len(result.arrays["failures"])
    assert first == pytest.approx(0.067, abs=0.05)


def test_an_instant_without_a_pf_is_named():
    @attrs.frozen
    class LostAtSixHours:
        def run(self, problem):
            if problem.model.times == (6 * HOUR,):
                return sf.Estimate(status="not_converged", warnings=("It lost its way.",))
            return sf.Estimate(pf=0.1)

    wave = Wave(share=0.6, times=TIMES[:3])
    result = run(slope(wave, solver=CIRCLE, cohesion=normal(8, 2), method=LostAtSixHours()))
    assert [pf for _, pf in result.details["pf_by_time"]] == [0.1, None, 0.1]
    assert "There is no pf at 6 h. It lost its way." in result.warnings


@pytest.mark.parametrize(
    ("hours", "warning"),
    [((0, 6, 12, 18), ""), ((0, 24, 48), "too sparse"), ((0, 3, 6), "still falling")],
)
def test_times_that_miss_the_least_fs_draw_a_warning(hours, warning):
    result = run(slope(Wave(share=0.6, times=tuple(HOUR * np.array(hours))), solver=CIRCLE))
    assert [warning in text for text in result.warnings] == ([True] if warning else [])


def test_the_worst_instant_is_drawn_and_stored(tmp_path):
    sf.run(slope(Wave(share=0.6)), out=tmp_path, workers=1)
    (snapshot,) = sf.load_results(tmp_path)[0].snapshots
    assert snapshot.model.times == (12 * HOUR,)


@pytest.mark.parametrize(
    "method",
    ["auto", "sorm", "fosm", "response_surface", "integration", "importance_sampling", "subset"],
)
def test_every_method_gives_the_pf_of_the_worst_instant_if_all_share_it(method):
    tables = {"solver": CIRCLE, "cohesion": normal(8, 2)}
    exact = run(slope(Wave(share=0.7), method="form", time="12 h", **tables)).pf
    found = run(slope(Wave(share=0.7), method=method, pf_by_time=False, **tables))
    low, high = found.pf_interval or (found.pf, found.pf)
    assert abs(found.pf - exact) < 0.03 * exact + (high - low)


def test_a_linear_system_is_expanded_only_at_an_instant():
    tables = {"solver": "stress_circle", "method": "perturbation", "cohesion": normal(8, 2)}
    with pytest.raises(sf.StudyError, match="Give the analysis a time"):
        run(slope(Wave(share=0.6, times=TIMES[:2]), **tables))


def test_workers_give_the_same_samples():
    wave = Wave(share=0.7, peak=random(12 * HOUR, 6 * HOUR))
    method = {"type": "monte_carlo", "samples": 300}
    study = slope(wave, cohesion=normal(5, 2), method=method, time=["6 h", "12 h"])
    assert (sf.run(study, workers=2)[0].arrays["fs"] == run(study).arrays["fs"]).all()


def test_a_flood_leaves_the_yield_stress_where_it_was():
    clay = {"unit_weight": 20, "strength": {"type": "shansep", "ratio": 0.25, "pop": 30}}
    wave = Wave(share=random(0.5, 0.1))
    study = {"slope": {"height": 10, "gradient": 2}, "materials": {"clay": clay}}
    problem = sf.Problem(
        sf.load({**study, "pore_pressure": wave, "analysis": [{"solver": CIRCLE}]})
    )
    probe = sf.Probe(problem.model, problem.solver.cells, np.array([[5.0, 5.0]]))
    for u in problem.normals(0, 2):
        batch = problem.batch(u)
        pressure = batch.scalar("pore_pressure.share")[0] * 9.81 * 5
        at_start, at_peak = 100 - pressure * np.exp(-2.25), 100 - pressure
        su, _ = probe.at(batch).strength()
        assert su[0, 0] == pytest.approx(0.25 * at_peak**0.2 * (at_start + 30) ** 0.8)


def test_a_code_check_and_a_survived_storm_are_those_of_the_worst_instant():
    survived = [{"pore_pressure.share": 0.65}]
    for analysis in ({"method": "eurocode7"}, {"method": "integration", "survived": survived}):
        tables = {"solver": CIRCLE, "cohesion": normal(8, 2), "pf_by_time": False, **analysis}
        whole = run(slope(Wave(share=0.7), **tables))
        worst = run(slope(Wave(share=0.7), time="12 h", **tables))
        assert whole.status == "ok"
        assert whole.pf == pytest.approx(worst.pf)
        assert whole.details.get("design_fs") == pytest.approx(worst.details.get("design_fs"))


def test_design_and_fragility_find_the_same_threshold():
    def analysed(share, method):
        return run(slope(Wave(share=share), solver=CIRCLE, cohesion=normal(8, 2), method=method))

    design = {"type": "design", "solve_for": "pore_pressure.share", "pf": 0.1, "between": [0.3, 1]}
    threshold = analysed(0.5, design).details["solved"]["value"]
    fragility = {"type": "fragility", "over": "pore_pressure.share"}
    levels, pfs = analysed(random(0.6, 0.1), fragility).arrays["fragility"].T[:2]
    assert np.interp(threshold, levels, pfs) == pytest.approx(0.1, rel=0.03)


def test_pf_at_each_instant_is_given_what_was_seen_over_the_whole_period():
    """The slope failed at the peak of a higher wave, and not at whichever instant is asked for."""
    tables = {"solver": CIRCLE, "cohesion": normal(8, 2), "method": "integration"}
    seen = {"pore_pressure.share": 0.8}
    whole = run(slope(Wave(share=0.7, times=TIMES[:3]), failed=[seen], **tables))
    at_peak = [seen | {"analysis.0.time": "12 h"}]
    earlier = run(slope(Wave(share=0.7), time="6 h", failed=at_peak, **tables))
    by_time = dict(whole.details["pf_by_time"])
    assert by_time[6 * HOUR] == pytest.approx(earlier.pf, rel=1e-3)
    assert by_time[12 * HOUR] == pytest.approx(whole.pf, rel=1e-3)
