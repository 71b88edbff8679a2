"""The slides that a solver lists, in the terminal and in the report."""

import attrs
import numpy as np
import pytest

import slipfield as sf

from .report_cases import report, result

SLOPE = {"height": 10, "gradient": 2, "depth_ratio": 1.5, "crest_width": 20, "toe_width": 15}


def slide(fs, x, depth, volume):
    return {"fs": fs, "x": x, "depth": depth, "volume": volume, "towards": "right"}


SKIN = slide(0.9, [22, 30], 0.05, 0.3)
SLIP = slide(1.1, [17, 24], 1.5, 8)
DEEP = slide(1.35, [12, 47], 11, 240)
DEEPER = slide(1.6, [4, 52], 14, 450)


@attrs.frozen(eq=False)
class Listing:
    """A solver that says what it is told to."""

    fs: float
    details: dict
    cells = sf.Cells(centres=np.zeros((1, 2)), sizes=np.ones((1, 2)), materials=np.zeros(1, int))

    def prepare(self, model):
        return self

    def solve(self, batch):
        return sf.Response(fs=np.full(batch.size, self.fs))


def shown(fs, out=None, **details):
    soil = {"unit_weight": 20, "cohesion": 10, "friction_angle": 20}
    analysis = {"name": "A", "solver": Listing(fs, details)}
    study = {"slope": SLOPE, "materials": {"clay": soil}, "analysis": [analysis]}
    return sf.run(study, out=out, workers=1)


def large_fs(results):
    headings, (row,), *_ = results.summary()
    return dict(zip(headings, row, strict=True)).get("Large-slide FS")


@pytest.mark.parametrize(
    ("fs", "slides", "expected"),
    [
        (0.9, [SKIN, SLIP, DEEP, DEEPER], "1.350"),
        (0.0, [DEEP], "1.350"),  # as when soil floats
        (1.35, [DEEP, DEEPER], None),
        (1.35, [DEEP, SLIP | {"fs": 2}], None),
        (0.9, [SKIN], None),
        (0.9, [SKIN, DEEP | {"fs": np.inf}], None),
        (0.9, [], None),
    ],
)
def test_the_fs_of_a_large_slide_stands_beside_that_of_a_small_one(fs, slides, expected):
    assert large_fs(shown(fs, slides=slides)) == expected


def test_a_vast_slide_does_not_hide_one_through_the_toe():
    skin = SKIN | {"outline": [[22, 9], [26, 6.95], [30, 5]]}
    toe = slide(1.2, [17, 40], 3, 40) | {"outline": [[17, 10], [28, 3], [40, 0]]}
    vast = slide(1.7, [0, 55], 15, 600) | {"outline": [[0, 10], [20, -5], [55, 0]]}
    assert large_fs(shown(0.9, slides=[skin, toe, vast])) == "1.200"
    assert large_fs(shown(1.2, slides=[toe, vast])) is None


def test_one_slide_alone_needs_no_words():
    assert shown(1.35, slides=[DEEP]).summary().statements == []


def test_a_long_list_keeps_its_large_slide():
    (text,) = shown(0.9, slides=[*[SKIN] * 9, DEEP]).summary().statements
    assert text.endswith("FS 1.350 for 240 m³/m, 11 m deep, at x = 12 to 47 m; and 4 more.")


def test_slides_slips_left_out_and_heave_are_said_listed_and_drawn(tmp_path):
    heave = [{"x": [41, 46], "fs": 0.8}]
    shown(1.1, tmp_path, slides=[SLIP, DEEP], left_out=[SKIN], heave=heave)
    results = sf.load_results(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    for words in (
        "FS 1.100 for 8 m³/m, 1.5 m deep, at x = 17 to 24 m; FS 1.350 for 240 m³/m",
        "The limits leave out: FS 0.900 for 0.3 m³/m, 0.05 m deep, at x = 22 to 30 m.",
        "FS 0.800 at x = 41 to 46 m.",
    ):
        assert words in str(results) and words in page
    assert "the least of a large slide is 1.350" in page
    assert "<td>Left out 1</td>" in page and "could not be drawn" not in page
    (legend,) = sf.plot_result(results)["Slides at mean values"].legends
    assert [text.get_text() for text in legend.get_texts()][-4:] == [
        "Slide 1: FS 1.100, 8 m³/m, 1.5 m deep",
        "Slide 2: FS 1.350, 240 m³/m, 11 m deep",
        "Left out 1: FS 0.900, 0.3 m³/m, 0.05 m deep",
        "Heave 1: FS 0.800",
    ]


def test_a_slip_that_is_left_out_is_said_unless_it_is_marked_as_warned_of():
    """Another warning may name the same place, for another reason."""
    results = shown(1.35, slides=[DEEP], left_out=[SKIN])
    elsewhere = attrs.evolve(results[0], warnings=("It floats at x = 22.0 to 30.0 m.",))
    assert "leave out" in str(attrs.evolve(results, analyses=(elsewhere,)))
    marked = shown(1.35, slides=[DEEP], left_out=[SKIN | {"in_warnings": True}])
    assert marked.summary().statements == []


def test_the_same_keys_with_another_meaning_go_to_the_appendix(tmp_path):
    results = shown(1.2, tmp_path, heave={"gradient": 0.4321}, slides=7, left_out=["a wall"])
    page = (tmp_path / "report.html").read_text("utf-8")
    assert results.summary().statements == []
    assert "0.4321" in page and "a wall" in page and "Slides at mean values" not in page


def test_bishop_on_sand_over_clay_shows_the_fs_that_min_depth_gives():
    sand = {"unit_weight": 19, "cohesion": 0, "friction_angle": 28}
    clay = {"unit_weight": 18, "cohesion": 35, "friction_angle": 0}
    regions = [
        {"material": "clay", "polygon": [[0, 0], [60, 0], [60, 8], [0, 8]]},
        {"material": "sand", "polygon": [[0, 8], [36, 8], [20, 16], [0, 16]]},
    ]
    study = {"materials": {"sand": sand, "clay": clay}, "regions": regions}
    free, limited = (
        sf.run(study | {"analysis": [{"solver": {"type": "bishop", "min_depth": d}}]}, workers=1)
        for d in (0, 2)
    )
    assert free[0].fs == pytest.approx(2 * np.tan(np.radians(28)), rel=0.01)
    assert float(large_fs(free)) == pytest.approx(limited[0].fs, abs=0.005)
    assert free.rows()[0]["large_slide_fs"] == pytest.approx(limited[0].fs, abs=0.005)
    assert limited.rows()[0]["large_slide_fs"] is None
    assert "limits count as failure: at least 2 m deep." in str(limited)
    assert "limits" not in str(free)
    (left_out,) = (line for line in str(limited).splitlines() if "leave out" in line)
    assert "FS 1.06" in left_out


@pytest.mark.parametrize("key", ["analysis.deep.solver.min_depth", "Analysis.0.Solver.Min_Depth"])
def test_a_swept_limit_is_stated_whatever_its_capitals(key):
    study = {
        "slope": {"height": 5, "gradient": 2},
        "materials": {"clay": {"unit_weight": 20, "cohesion": 20, "friction_angle": 0}},
        "analysis": [{"name": "Deep", "solver": {"type": "bishop", "min_depth": 1}}],
        "sweep": {key: [2, 3]},
    }
    text = str(sf.run(study, workers=1))
    assert [f"at least {depth} m deep" in text for depth in (1, 2, 3)] == [False, True, True]


def test_heave_is_said_once_unless_the_warning_misses_some():
    heave = [{"x": [41.04, 45.96], "fs": 0.8, "in_warnings": True}]
    warnings = ["The water lifts the soil at x = 41.0 to 46.0 m."]
    assert str(shown(1.1, heave=heave, warnings=warnings)).count("water lifts") == 1
    heave.append({"x": [50, 52], "fs": 0.9})
    assert "FS 0.900 at x = 50 to 52 m" in str(shown(1.1, heave=heave, warnings=warnings))


def test_the_limits_are_stated_at_each_point_of_a_sweep():
    solver = {"min_depth": 1.0, "entry_x": [0, 20], "exit_x": None, "towards": "left"}
    points = tuple(result(sweep={"analysis.A.solver.min_depth": depth}) for depth in (0, 2.5))
    results = sf.Results(analyses=points, study={"analysis": [{"name": "A", "solver": solver}]})
    free, deep = (text.partition("failure: ")[2] for text in results.summary().statements)
    assert free == "entering the ground at x = 0 to 20 m, moving to the left."
    assert deep == f"at least 2.5 m deep, {free}"


def test_the_headline_says_whose_large_slide_it_gives(tmp_path):
    free = result("Free", fs=0.9, solver_details={"slides": [SKIN, DEEP]})
    results = sf.Results(analyses=(free, result("Limited", fs=1.2)))
    assert "the least of a large slide in Free is 1.350" in report(results, tmp_path).text


def test_a_depth_with_no_answer_is_not_shown_as_safe(tmp_path):
    blank = dict.fromkeys(["fs", "pf", "pf_interval", "beta", "volume", "unit"])
    depths = [
        blank | {"min_depth": 0, "status": "ok", "pf": 0.1},
        blank | {"min_depth": 2, "status": "not_converged"},
        blank | {"min_depth": 4, "status": "no_failure"},
    ]
    results = sf.Results(analyses=(result(pf=0.1, details={"pf_by_depth": depths}),))
    assert "0.100 for any; no answer from 2 m; none found from 4 m" in str(results)
    page = report(results, tmp_path)
    assert ["2", "–", "Not converged"] in page.rows
    assert "No answer at this depth" in page.labels("pf against")


def test_a_doubt_of_the_mesh_stands_in_the_headline(tmp_path):
    coarse = result("Coarse", pf=0.01, details={"mesh_check": {"beta_error": 0.5}})
    content = {"mesh_check": {"beta_error": 0.1}, "mesh_summary": "It is fine."}
    results = sf.Results(analyses=(coarse, result("Fine", pf=0.04, details=content)))
    assert "(Fine). The mesh of Coarse is probably too coarse" in report(results, tmp_path).text
