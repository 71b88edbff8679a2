"""pf belongs to a slide: the warning of small ones, and pf against the size of slide."""

import json
import math
import re
from statistics import NormalDist

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slipfield as sf
from methods.reliability_cases import lognormal
from slipfield_geometry._slides import Strips

PHI = NormalDist().cdf
SLOPE = {"height": 10, "gradient": 2, "depth_ratio": 1.5, "crest_width": 20, "toe_width": 15}
SMALL = "pf comes mostly from small slides"


def warning_of(result):
    assert result.status == "ok", result.warnings
    return next((text for text in result.warnings if text.startswith(SMALL)), "")


def named_depth(warning):
    return float(re.search(r"min_depth = (\d+(?:\.\d+)?)", warning)[1])


@attrs.frozen(kw_only=True)
class TwoSlips:
    """A slip 1 m deep that rests on ``crust``, and one 9 m deep that rests on ``clay``."""

    min_depth: float = 0.0
    cells = sf.Cells(centres=np.zeros((2, 2)), sizes=np.ones((2, 2)), materials=np.arange(2))
    surfaces = np.array([[[18.0, 10], [19, 9], [20, 10]], [[5, 10], [20, 1], [40, 0]]])

    def prepare(self, model):
        if self.min_depth > 9:
            raise sf.StudyError("no slip is so deep", "Give less.", "min_depth")
        return self

    def _factors(self, batch):
        return np.where([self.min_depth <= 1, True], batch.soil("cohesion"), np.inf)

    def solve(self, batch):
        return sf.Response(fs=self._factors(batch).min(axis=1))

    def mechanism(self, batch):
        (factors,) = self._factors(batch)
        return sf.Mechanism(fs=factors.min(), surfaces={"Slip": self.surfaces[factors.argmin()]})


def two_slips(method, crust=(1.6, 0.5), clay=(1.3, 0.1), solver=None, **more):
    soils = {
        name: {"unit_weight": 20, "friction_angle": 0, "cohesion": lognormal(*moments)}
        for name, moments in (("crust", crust), ("clay", clay))
    }
    regions = [
        {"material": "crust", "polygon": [[0, 8], [24, 8], [20, 10], [0, 10]]},
        {"material": "clay", "polygon": [[0, -5], [55, -5], [55, 0], [40, 0], [24, 8], [0, 8]]},
    ]
    analysis = {"name": "A", "solver": solver or TwoSlips(), "method": method, **more}
    return {"materials": soils, "regions": regions, "analysis": [analysis]}


def below_one(mean, std):
    spread = math.sqrt(math.log1p((std / mean) ** 2))
    return PHI(spread / 2 - math.log(mean) / spread)


def run(study, **options):
    return sf.run(study, workers=1, **options)[0]


METHODS = [
    "auto",
    "form",
    "subset",
    "importance_sampling",
    "integration",
    "monte_carlo",
    {"type": "monte_carlo", "verdict_only": True, "sampling": "sobol"},
]


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_every_method_warns_of_the_small_slip_only_where_it_is_most_of_pf(method):
    warning = warning_of(run(two_slips(method)))
    assert "1 m³/m, 1 m deep, at x = 18 to 20 m" in warning
    assert 1 < named_depth(warning) < 9
    assert not warning_of(run(two_slips(method, crust=(1.6, 0.2), clay=(1.3, 0.25))))


def test_no_warning_where_the_fs_shown_is_that_of_the_small_slip():
    assert not warning_of(run(two_slips("form", crust=(1.2, 0.3))))


def test_every_point_of_a_sweep_is_checked():
    study = two_slips("form") | {"sweep": {"materials.crust.cohesion.std": [0.1, 0.5]}}
    assert [bool(warning_of(each)) for each in sf.run(study, workers=1).analyses] == [False, True]


def test_the_failures_among_survivors_are_those_checked():
    survived = [{"materials.clay.unit_weight": 21, "materials.crust.cohesion": 5}]
    assert warning_of(run(two_slips("monte_carlo", survived=survived)))


def test_a_design_is_checked_as_designed():
    """As given, the crust is the danger. Once it is strong enough for this β, the clay is."""
    method = {"type": "design", "solve_for": "materials.clay.cohesion.mean", "between": [0.9, 1.3]}
    assert not warning_of(run(two_slips(method | {"beta": 0.5})))


@pytest.mark.parametrize("nested", ["form", "auto"])
def test_a_fragility_curve_is_checked_where_failure_is_likeliest(nested):
    method = {"type": "fragility", "over": "clay.cohesion", "reliability": nested}
    assert "1 m³/m, 1 m deep" in warning_of(run(two_slips(method)))
    assert not warning_of(run(two_slips(method, crust=(1.6, 0.2), clay=(1.3, 0.25))))


def textbook(solver, cohesion, friction, slope=SLOPE, length=5, **more):
    field = {"correlation_length": length}
    soil = {
        "unit_weight": 20,
        "cohesion": cohesion and lognormal(cohesion, cohesion / 2) | field,
        "friction_angle": friction and lognormal(friction, friction / 6) | field,
    }
    method = {"type": "monte_carlo", "samples": 32, "verdict_only": True}
    analysis = {"name": "A", "solver": solver, "field": "las", "method": method, **more}
    return {"slope": slope, "materials": {"soil": soil}, "analysis": [analysis]}


@pytest.mark.parametrize("solver", ["bishop", {"type": "fe2d", "element_size": 2}], ids=str)
@pytest.mark.parametrize(
    ("gradient", "depth_ratio", "cohesion", "friction"),
    [(2, 2, 42, 0), (0.5, 3, 48, 0), (2, 1.5, 6, 17), (1, 1.2, 12, 24)],
)
def test_textbook_slopes_draw_no_warning(solver, gradient, depth_ratio, cohesion, friction):
    slope = {"height": 10, "gradient": gradient, "depth_ratio": depth_ratio}
    result = run(textbook(solver, cohesion, friction, slope))
    assert result.pf > 0.05
    assert not warning_of(result)


@pytest.mark.slow
def test_part_of_a_long_slope_is_no_small_slide():
    study = textbook({"type": "fe3d", "element_size": 5}, 34, 0, length=10)
    study["analysis"][0]["method"]["samples"] = 8
    result = run(study | {"extrusion": {"length": 60, "ends": "smooth"}})
    assert result.pf > 0
    assert not warning_of(result)


@pytest.mark.parametrize("solver", ["bishop", {"type": "fe2d", "element_size": 1}], ids=str)
def test_a_skin_is_as_small_as_the_cells_allow(solver):
    limit = "the mesh can hold" if "fe2d" in str(solver) else "the field's cells can show"
    assert f"They are as small as {limit}" in warning_of(run(textbook(solver, 0, 28)))


def test_a_skin_that_has_the_least_fs_is_set_against_the_large_slide():
    study = textbook("bishop", 0, 28)
    del study["analysis"][0]["field"]
    assert "The large-slide FS is that of a far larger one" in warning_of(run(study))


def loaded_crust(solver, method="form", crust=(22, 9), clay=(46, 4), **more):
    """A clay slope whose crust, of very doubtful strength, bears a narrow load."""
    study = two_slips(method, crust, clay, solver, **more)
    return study | {"surcharges": [{"x": [10, 12], "pressure": 60}]}


@pytest.mark.parametrize(
    "solver",
    [{"type": "bishop"}, *({"type": name, "element_size": 1.5} for name in ("fe2d", "fe3d"))],
    ids=lambda solver: solver["type"],
)
def test_the_depth_that_is_named_gives_the_pf_of_the_large_slide(solver):
    def solved(**limit):
        method = {"type": "monte_carlo", "samples": 48, "verdict_only": True}
        study = loaded_crust(solver | limit, method, crust=(24, 25), clay=(42, 5))
        return run(study | {"extrusion": {"length": 1.5, "ends": "smooth"}})

    first = solved()
    assert ("m³/m" in warning_of(first)) == (solver["type"] != "fe3d")
    second = solved(min_depth=named_depth(warning_of(first)))
    assert not warning_of(second)
    assert second.fs == pytest.approx(first.fs, rel=0.02)
    assert 0 < second.pf < first.pf


def test_the_curve_against_closed_forms(tmp_path):
    method = {"type": "auto", "target_cov": 0.05}
    result = run(two_slips(method, pf_by_depth=[4, 0.5]), out=tmp_path)
    (stored,) = json.loads((tmp_path / "results.json").read_text("utf-8"))["analyses"]
    rows = stored["details"]["pf_by_depth"]
    large = below_one(1.3, 0.1)
    either = 1 - (1 - large) * (1 - below_one(1.6, 0.5))
    assert [row["min_depth"] for row in rows] == [0, 0.5, 4]
    assert [row["pf"] for row in rows] == pytest.approx([either, either, large], rel=0.15)
    assert [row["volume"] for row in rows] == pytest.approx([1, 1, 157.5], rel=1e-3)
    assert (rows[0]["pf"], rows[2]["fs"]) == (result.pf, pytest.approx(1.3))
    assert result.evaluations == sum(row["evaluations"] for row in rows)

    results = sf.load_results(tmp_path)
    assert any(f"{rows[2]['pf']:.2e} from 4 m" in text for text in results.summary().statements)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Typical failure (m³/m)" in page and "could not be drawn" not in page
    (axes,) = sf.plot_result(results)["pf against the size of slide"].axes
    assert axes.lines[0].get_xydata().tolist() == [[row["min_depth"], row["pf"]] for row in rows]


@pytest.mark.parametrize("method", ["monte_carlo", {"type": "integration", "tolerance": 0.01}])
def test_what_was_seen_may_have_been_a_slide_of_any_size(method):
    """The slope failed, most likely in its crust, which says little against the clay."""
    result = run(two_slips(method, clay=(1.2, 0.15), failed=[{}], pf_by_depth=[4]))
    large = below_one(1.2, 0.15)
    either = 1 - (1 - large) * (1 - below_one(1.6, 0.5))
    curve = [row["pf"] for row in result.details["pf_by_depth"]]
    assert curve == pytest.approx([1, large / either], abs=0.06)


def test_a_large_slide_is_counted_though_a_small_one_always_hides_it():
    result = run(two_slips("monte_carlo", crust=(0.2, 0.01), clay=(1.1, 0.2), pf_by_depth=[2]))
    first, second = result.details["pf_by_depth"]
    assert first["pf"] == 1
    assert second["pf_interval"][0] < below_one(1.1, 0.2) < second["pf_interval"][1]


@pytest.mark.slow
def test_each_point_is_the_analysis_with_that_depth():
    coarse = {"type": "bishop", "slices": 12}
    rows = run(loaded_crust(coarse, pf_by_depth=True)).details["pf_by_depth"]
    assert len(rows) == 5
    assert rows[-1]["volume"] > 10 * rows[0]["volume"]
    assert (np.diff([row["beta"] for row in rows]) > -0.02).all()
    alone = run(loaded_crust(coarse | {"min_depth": rows[2]["min_depth"]}))
    assert (rows[2]["pf"], rows[2]["fs"]) == pytest.approx((alone.pf, alone.fs))


def test_a_depth_with_no_failure_has_a_bound_and_one_too_great_ends_the_curve(tmp_path):
    method = {"type": "monte_carlo", "samples": 200}
    result = run(two_slips(method, clay=(1.5, 0.1), pf_by_depth=[2, 30]), out=tmp_path)
    assert [row["min_depth"] for row in result.details["pf_by_depth"]] == [0, 2]
    assert "pf_by_depth stops before min_depth = 30: no slip is so deep." in result.warnings
    assert any(text.startswith("With min_depth = 2: No failures") for text in result.warnings)
    assert "< 0.0183 from 2 m" in str(sf.load_results(tmp_path))
    assert "could not be drawn" not in (tmp_path / "report.html").read_text("utf-8")


def test_an_interrupted_curve_keeps_its_points():
    @attrs.frozen(kw_only=True)
    class Stopped(TwoSlips):
        def solve(self, batch):
            if self.min_depth > 3:
                raise KeyboardInterrupt
            return super().solve(batch)

    result = run(two_slips("monte_carlo", solver=Stopped(), pf_by_depth=[2, 4]))
    assert result.status == "partial"
    assert [row["min_depth"] for row in result.details["pf_by_depth"]] == [0, 2]
    assert result.pf == run(two_slips("monte_carlo")).pf


@pytest.mark.parametrize(
    ("solver", "method", "depths", "words"),
    [
        ("planar", "form", True, "a solver that takes min_depth"),
        ("bishop", "deterministic", True, "does not find the pf"),
        ({"type": "bishop", "circle": {"x": 30, "y": 20, "radius": 22}}, "form", True, "circle"),
        ({"type": "bishop", "min_depth": 3}, "form", [2, 5], "own min_depth, which is 3 m"),
        ("bishop", "form", [], "must be above"),
        ("bishop", "form", [-1, 2], "must be above"),
        ("bishop", "form", [1, math.nan], "must be above|not a"),
        ("bishop", "form", list(range(1, 14)), "too many"),
        ("bishop", "form", 5, "a list"),
    ],
)
def test_a_curve_that_cannot_be_had_is_refused(solver, method, depths, words):
    with pytest.raises(sf.StudyError, match=words) as refusal:
        run(two_slips(method, solver=solver, pf_by_depth=depths))
    assert refusal.value.key.startswith("analysis.0.pf_by_depth")


@pytest.fixture(scope="module")
def graded():
    """Level ground 200 m wide, in cells that shrink to 2 cm round x = 77."""
    out = np.cumsum(0.02 * 1.25 ** np.arange(30))
    x, y = np.r_[0, 77 - out[::-1], 77, 77 + out, 200], np.r_[-out[:24][::-1], 0]
    points = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
    n = np.arange(len(x) * len(y)).reshape(len(x), len(y))
    elements = np.stack([n[:-1, :-1], n[1:, :-1], n[1:, 1:], n[:-1, 1:]], axis=-1).reshape(-1, 4)
    mesh = sf.Mesh(points=points.reshape(-1, 2), elements=elements)
    corners = mesh.points[elements]
    sizes, soils = np.ptp(corners, axis=1), np.zeros(len(elements), int)
    cells = sf.Cells(centres=corners.mean(axis=1), sizes=sizes, materials=soils, mesh=mesh)
    ground, base = points[[0, -1], -1], points[[0, -1], 0]
    outline = np.vstack([base, ground[::-1]])
    section = sf.Section(polygons=(outline,), materials=(0,), ground=ground, base=base)
    return Strips(section, cells), mesh.points


@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(st.floats(0.15, 5), st.floats(0, 1e-3), st.sampled_from([1, -1]))
def test_a_crumb_is_found_under_a_trace_that_moves_everything(graded, radius, trace, way):
    strips, points = graded
    inside = np.hypot(*(points - (77, 0)).T) < radius
    slide = strips.moved_by(np.outer(way * np.where(inside, 1, -trace), [1, 0]))
    assert slide.way == way
    assert slide.ends == pytest.approx((77 - radius, 77 + radius), abs=0.3 * radius)
    assert slide.volume == pytest.approx(math.pi * radius**2 / 2, rel=0.35)


@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(st.floats(1, 190), st.floats(-3, 0.5))
def test_a_slip_of_any_size_is_measured(graded, left, exponent):
    side = 10**exponent
    surface = np.array([[left, 0], [left + side, -side], [left + 2 * side, 0]])
    slide = graded[0].slide(sf.Mechanism(fs=1, surfaces={"Slip": surface}))
    assert (slide.volume, slide.areas.sum()) == pytest.approx((side**2, side**2), rel=1e-3)
    assert slide.depth == pytest.approx(side, rel=0.03)
