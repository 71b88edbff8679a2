"""Steady seepage against closed forms, and its invariants on generated dams."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ellipk

import slipfield as sf
from slipfield_water.seepage.study._doubts import seepage_doubts

from .water_cases import box, flow_study, rectangular_dam, sheet_pile, solved, state, zoned_dam


@pytest.mark.parametrize(("depth", "ratio"), [(1, 1), (5, 1), (9, 1), (5, 0.25)])
def test_a_sheet_pile_has_its_flow_and_exit_gradient(depth, ratio):
    """The conformal map for a pile in a layer of finite thickness."""
    m = np.sin(np.pi * depth / 20) ** 2
    tables = sheet_pile(depth, ratio)
    tables["seepage"]["exit_depth"] = 0.05
    fs, found = solved(tables, [[60, 0]])
    gradient = np.pi * 4 / (4 * 10 * ellipk(m) * m**0.5)
    assert found["flow"] == pytest.approx(
        4e-5 * ratio**0.5 * ellipk(1 - m) / 2 / ellipk(m), rel=0.01
    )
    assert found["outflow"] == pytest.approx(found["flow"], rel=1e-6)
    assert found["heads"] == pytest.approx([12], abs=0.01)
    assert found["exit_gradient"] == pytest.approx(gradient, rel=0.02)
    assert fs == pytest.approx((20 - 9.81) / 9.81 / gradient, rel=0.02)


def test_a_pile_may_also_be_drawn_as_a_thin_region():
    tables = sheet_pile(5)
    wall = [[59.99, 5], [60.01, 5], [60.01, 10], [59.99, 10]]
    sand = [[0, 0], [120, 0], [120, 10], *wall[2::-1], wall[3], [0, 10]]
    heads = [{"head": 14, "line": [[0, 10], wall[3]]}, {"head": 10, "line": [wall[2], [120, 10]]}]
    soils = {**tables["materials"], "steel": {"permeability": 1e-14}}
    _, found = solved(flow_study([("sand", sand), ("steel", wall)], soils, {"heads": heads}))
    assert found["flow"] == pytest.approx(2e-5, rel=0.01)


@pytest.mark.parametrize(("width", "tail"), [(2, 0), (10, 2), (30, 5), (100, 0)])
def test_a_rectangular_dam_has_dupuits_flow(width, tail):
    """Charny showed that it is exact, seepage face and all."""
    _, found = solved(rectangular_dam(width, tail))
    assert found["flow"] == pytest.approx(1e-5 * (100 - tail**2) / (2 * width), rel=0.005)


@pytest.mark.parametrize("across", [False, True])
def test_layers_conduct_in_series_and_in_parallel(across):
    levels, k = [0, 4, 4.05, 10], np.array([1e-6, 1e-9 if across else 1e-3, 1e-5])
    regions = [
        (f"s{i}", [[0, low], [20, low], [20, high], [0, high]])
        for i, (low, high) in enumerate(pairwise(levels))
    ]
    lines = [[[0, y], [20, y]] for y in (0, 10)] if across else [[[x, 0], [x, 10]] for x in (0, 20)]
    heads = [{"head": head, "line": line} for head, line in zip((13, 10), lines, strict=True)]
    soils = {f"s{i}": {"permeability": each} for i, each in enumerate(k)}
    fs, found = solved(flow_study(regions, soils, {"heads": heads}))
    resistance = np.diff(levels) / k
    expected = 3 * 20 / resistance.sum() if across else 3 / 20 * np.diff(levels) @ k
    assert found["flow"] == pytest.approx(expected, rel=1e-6)
    if across:  # the seam and all above it are lifted
        excess = 3 * resistance[1:].sum() / resistance.sum()
        assert fs == pytest.approx((20 - 9.81) * 6 / (9.81 * excess))


@pytest.mark.parametrize(
    ("curve", "kr"),
    [
        ({"type": "linear", "kr_min": 0.01, "suction_head": 2}, lambda s: 1 - 0.99 * s / 2),
        ({"type": "gardner", "a": 2, "n": 3}, lambda s: 1 / (1 + 2 * s**3)),
        (
            {"type": "van_genuchten", "alpha": 0.5, "n": 2},
            lambda s: (1 - s / 2 / np.hypot(1, s / 2)) ** 2 / np.hypot(1, s / 2) ** 0.5,
        ),
    ],
)
def test_rain_on_a_column_follows_darcys_law(curve, kr):
    suctions = np.array([0.3, 0.6, 0.9])
    heights = np.array([quad(lambda s: 1 / (1 - 0.1 / kr(s)), 0, top)[0] for top in suctions])
    seepage = {
        "heads": [{"head": 0, "line": [[0, 0], [1, 0]]}],
        "fluxes": [{"inflow": 1e-6, "line": [[0, 4], [1, 4]]}],
    }
    soils = {"silt": {"permeability": 1e-5, "unsaturated": curve}}
    _, found = solved(
        flow_study([("silt", box(1, 4))], soils, seepage), [[0.5, y] for y in heights]
    )
    assert found["heads"] == pytest.approx(heights - suctions, abs=0.002)
    assert found["flow"] == pytest.approx(1e-6)


def test_rain_that_the_soil_cannot_take_runs_off():
    top, bottom = [[0, 4], [1, 4]], [[0, 0], [1, 0]]
    seepage = {"heads": [{"head": 2, "line": bottom}], "exit_faces": [top]}
    seepage["fluxes"] = [{"inflow": 1e-3, "line": top}]
    _, found = solved(flow_study([("silt", box(1, 4))], {"silt": {"permeability": 1e-5}}, seepage))
    assert found["flow"] == pytest.approx(1e-5 * 2 / 4)


def test_a_full_cut_off_leaves_still_water_on_one_side_and_none_on_the_other():
    tables = rectangular_dam(20, 0)
    tables["seepage"] |= {"heads": tables["seepage"]["heads"][:1], "cutoffs": [[[8, 0], [9, 12]]]}
    _, found = solved(tables, [[7, 3], [10, 3]])
    assert found["heads"] == pytest.approx([10, 0], abs=1e-5)
    assert found["flow"] < 1e-12


def check_dam(seed, contrast=1e4):
    tables = zoned_dam(seed, contrast)
    corners = np.vstack([region["polygon"] for region in tables["regions"]])
    _, found = solved(tables, corners)
    assert found["flow"] > 0
    assert found["outflow"] == pytest.approx(found["flow"], rel=1e-3)
    if "fluxes" not in tables["seepage"]:  # no head is above the reservoir's, or below the toe
        level = tables["seepage"]["heads"][0]["head"]
        assert -0.02 * level < min(found["heads"]) <= max(found["heads"]) < 1.02 * level


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 22, 30])
def test_a_zoned_dam_converges(seed):
    check_dam(seed)


@pytest.mark.slow
@pytest.mark.parametrize(("contrast", "count"), [(1e4, 300), (1e6, 100)])
def test_hundreds_of_zoned_dams_converge(contrast, count):
    for seed in range(count):
        check_dam(seed, contrast)


@pytest.mark.parametrize("seed", [6, 7, 8])
def test_a_dam_may_face_either_way_in_survey_coordinates(seed):
    tables, shift = zoned_dam(seed), np.array([512_000.3, 1_830.7])

    def moved(node, key=""):
        if isinstance(node, dict):
            return {key: moved(value, key) for key, value in node.items()}
        if key in ("polygon", "line", "exit_faces"):
            return (np.array(node) * [-1, 1] + shift).tolist()
        return [moved(each) for each in node] if isinstance(node, list) else node

    other = moved(tables)
    for each in other["seepage"]["heads"]:
        each["head"] += shift[1]
    core = np.mean(tables["regions"][1]["polygon"], axis=0)
    (_, here), (_, there) = solved(tables, [core]), solved(other, [core * [-1, 1] + shift])
    assert there["flow"] == pytest.approx(here["flow"], rel=0.02)
    assert there["heads"][0] - shift[1] == pytest.approx(here["heads"][0], rel=0.02)


def test_a_core_between_free_shells_is_a_rectangular_dam():
    regions = [
        ("shell", [[-30, 0], [0, 0], [0, 12]]),
        ("core", box(6, 12)),
        ("shell", [[6, 0], [36, 0], [6, 12]]),
    ]
    soils = {"core": {"permeability": 1e-8}, "shell": {"permeability": 1e-4}}
    seepage = {"heads": [{"head": 10, "line": [[-30, 0], [0, 12]]}]}
    tables = flow_study(regions, soils, {**seepage, "exit_faces": [[[6, 12], [36, 0]]]})
    assert solved(tables)[1]["flow"] == pytest.approx(1e-8 * 100 / 12, rel=0.02)
    at = state(sf.load(tables), [[-20, 1], [-2, 1], [20, 3]])
    assert at.pore_pressure[0, :2] == pytest.approx(9 * 9.81, rel=1e-3)
    assert at.pore_pressure[0, 2] < 0
    assert np.maximum(at.pond[0], 0) == pytest.approx([6 * 9.81, 0, 0])


def test_a_line_of_few_points_follows_surveyed_ground():
    x = np.linspace(100, 0, 400)
    noise = np.random.default_rng(0).normal(0, 0.02, 400) * (x % 100 > 0)
    flows = []
    for ground in ([[100, 5], [0, 15]], np.column_stack([x, 15 - x / 10 + noise]).tolist()):
        seepage = {"heads": [{"head": 13, "line": [[0, 0], [0, 15]]}]}
        seepage["exit_faces"] = [[[0, 15], [100, 5]]]
        regions = [("silt", [[0, 0], [100, 0], *ground])]
        flows.append(
            solved(flow_study(regions, {"silt": {"permeability": 1e-6}}, seepage))[1]["flow"]
        )
    assert flows[1] == pytest.approx(flows[0], rel=0.01)


def test_doubtful_heads_are_pointed_out():
    tables = sheet_pile(5)
    assert not list(seepage_doubts(sf.Problem(sf.load(tables)).model.parts["seepage"]))
    del tables["seepage"]["cutoffs"]
    for each, warning in [(tables, "meet at (60, 10)"), (rectangular_dam(10, -3), "below all of")]:
        assert warning in " ".join(seepage_doubts(sf.Problem(sf.load(each)).model.parts["seepage"]))


def test_flow_lines_divide_a_uniform_flow_evenly():
    heads = [{"head": 20 - x / 2, "line": [[x, 0], [x, 6]]} for x in (0, 20)]
    tables = flow_study([("sand", box(20, 6))], {"sand": {"permeability": 1e-5}}, {"heads": heads})
    at = state(sf.load(tables), [[1, 1]])
    drawn = list(at.model.parts["seepage"].sketch(at))
    levels = sorted(each.points[:, 1].mean() for each in drawn if each.kind == "flow")
    assert levels == pytest.approx([1, 2, 3, 4, 5], abs=0.01)
    contours = {each.label: each.points[:, 0] for each in drawn if each.kind == "contour"}
    assert contours["15 m"] == pytest.approx(10)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"heads": []}, "seepage.heads: no head is given"),
        (
            {"heads": [{"head": 9, "line": [[1, 1], [1, 5]]}]},
            r"seepage.heads.0.line: \(1, 1\) is 1 m off the section's outline",
        ),
        ({"exit_faces": [[[5, 12], [10, 6]]]}, r"exit_faces.0: .* leaves .* such as \(10, 12\)"),
        ({"exit_faces": [[[10, 6]]]}, "exit_faces.0: it has no length"),
        ({"exit_faces": [[[10, 2], [10, 8], [10, 5]]]}, "exit_faces.0: it doubles back"),
        ({"heads": [{"head": 9, "line": [[0, 0], [0, y]]} for y in (5, 8)]}, "1.line: it overlaps"),
        ({"heads": [{"head": "river", "line": [[0, 0], [0, 5]]}]}, "no variable 'river'"),
        ({"cutoffs": [[[50, 0], [50, 5]]]}, "cutoffs.0: it is not one line in the soil"),
        ({"cutoffs": [[[x, 0], [x, 12]] for x in (3, 6)]}, "cutoffs: they shut off the soil"),
        ({"cutoffs": [[[2, 0], [6, 0]]]}, "cutoffs.0: it lies along the outline"),
        ({"element_size": 1e-4}, "element_size: the mesh would have more than"),
    ],
)
def test_bad_boundaries_are_refused(changes, message):
    tables = rectangular_dam(10, 2)
    with pytest.raises(sf.StudyError, match=message):
        solved({**tables, "seepage": {**tables["seepage"], **changes}})


@pytest.mark.parametrize(
    ("soil", "changes", "message"),
    [
        ({"permeability": None}, {}, "materials.fill.permeability: this key is missing"),
        ({"permeability": 0}, {}, "permeability: 0 is out of range"),
        ({"unsaturated": {"type": "gardner", "alpha": 1, "n": 2}}, {}, "gardner takes a and n"),
        ({}, {"seepage": None}, r"fill.permeability: there is no \[seepage\]"),
        ({"permeability": None}, {"seepage": None}, "solver: the study has no seepage"),
        ({}, {"water": {"table": [[0, 5]]}}, r"water.table: it and \[seepage\] each give"),
        ({}, {"analysis": [{"solver": {"type": "seepage", "probes": [[5, 20]]}}]}, "outside the"),
    ],
)
def test_keys_that_do_not_fit_are_refused(soil, changes, message):
    with pytest.raises(sf.StudyError, match=message):
        sf.Problem(sf.load({**rectangular_dam(10, 2, **soil), **changes}))


@pytest.mark.parametrize(
    ("exit_faces", "warning"),
    [([], "all the soil conducts in full"), ([[[20, 0], [30, 0]]], "presses against ground")],
)
def test_a_missing_boundary_is_pointed_out(exit_faces, warning):
    seepage = {"heads": [{"head": 5, "line": [[0, 0], [6, 3]]}], "exit_faces": exit_faces}
    regions = [("fill", [[0, 0], [30, 0], [18, 6], [12, 6]])]
    study = sf.load(flow_study(regions, {"fill": {"permeability": 1e-6}}, seepage))
    assert warning in " ".join(sf.run(study, workers=1).analyses[0].warnings)
