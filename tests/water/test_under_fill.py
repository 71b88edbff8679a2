"""Heads and exit faces rise to the surface of a fill, as they would if drawn there by hand."""

import numpy as np
import pytest
import shapely

import slipfield as sf
from slipfield._studies.resolved import Resolved

from .water_cases import flow_study, solved

LEVEE = [[0, -5], [60, -5], [60, 0], [40, 0], [28, 6], [24, 6], [12, 0], [0, 0]]
DAM = [[12, 0], [40, 0], [28, 6], [24, 6]]
DITCH = [*LEVEE[:3], [46, 0], [45, -1], [43, -1], [42, 0], *LEVEE[3:]]
WALL = [[0, -5], [60, -5], [60, 0], [30, 0], [30, 6], [24, 6], [12, 0], [0, 0]]
RIVER = {"head": 5, "line": [[0, 0], [12, 0], [24, 6]]}
POLDER = {"head": 0.5, "line": [[38, 1], [40, 0], [60, 0]]}
SLOPE = [[28, 6], [40, 0]]
BERM = {"level": 2, "width": 6, "gradient": 2, "x": 35}
OVER_BERM = [[28, 6], [36, 2], [42, 2], [46, 0]]


def levee(polygon=LEVEE, fill=BERM, **seepage):
    soils = {"clay": {"permeability": 1e-6}, "berm": {"permeability": 1e-5}}
    keys = {"heads": [RIVER], "exit_faces": [SLOPE], "element_size": 1.5} | seepage
    return flow_study([("clay", polygon)], soils, keys, fill=[{"material": "berm", **fill}])


def lines(tables):
    domain = Resolved(sf.load(tables)).model.parts["seepage"].domain
    return [shapely.LineString(boundary.line) for boundary in domain.boundaries]


def assert_same(found, expected):
    for line, points in zip(found, expected, strict=True):
        assert line.hausdorff_distance(shapely.LineString(points)) < 1e-4


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        (levee(), [RIVER["line"], OVER_BERM]),
        (levee(exit_faces=[SLOPE[::-1]]), [RIVER["line"], OVER_BERM]),
        (levee(exit_faces=[[*SLOPE, [60, 0]]]), [RIVER["line"], [*OVER_BERM, [60, 0]]]),
        (
            levee(heads=[RIVER, POLDER]),
            [RIVER["line"], [[38, 2], [42, 2], [46, 0], [60, 0]], OVER_BERM],
        ),
        (levee(fill=BERM | {"x": 15}), [[[0, 0], [6, 0], [10, 2], [16, 2], [24, 6]], SLOPE]),
        (
            levee(DAM, heads=[RIVER | {"line": DAM[::3]}], exit_faces=[[*SLOPE, [34, 0]]]),
            [DAM[::3], [*OVER_BERM, [34, 0]]],
        ),
        (
            levee(WALL, exit_faces=[[[30, 6], [30, 0]]]),
            [RIVER["line"], [[30, 6], [30, 2], [36, 2], [40, 0]]],
        ),
        (
            levee(fill=BERM | {"width": 40}, exit_faces=[[*SLOPE, [60, 0], [60, -5]]]),
            [RIVER["line"], [[28, 6], [36, 2], [60, 2], [60, -5]]],
        ),
    ],
)
def test_a_buried_line_rises_to_the_new_ground(tables, expected):
    assert_same(lines(tables), expected)


@pytest.mark.parametrize("seed", range(6))
def test_any_berm_is_followed_on_a_mirrored_and_moved_levee(seed):
    rng = np.random.default_rng(seed)
    level, width, gradient = rng.uniform([0.5, 0.5, 0], [5.5, 6, 2.5])
    heel = 40 - 2 * level
    gradient = max(gradient, 2 - width / level + 0.1)  # so that it reaches past the toe
    shoulder, toe = [heel + width, level], [heel + width + gradient * level, 0]
    way, shift = (-1) ** seed, rng.uniform(-1e4, 1e4, 2)

    def moved(points):
        return (np.multiply(points, [way, 1]) + shift).tolist()

    ((x, y),) = moved([[heel, level]])
    fill = {"level": y, "width": width, "gradient": gradient, "x": x}
    river = {"head": 5 + shift[1], "line": moved(RIVER["line"])}
    tables = levee(moved(LEVEE), fill, heads=[river], exit_faces=[moved(SLOPE)])
    assert_same(lines(tables), [river["line"], moved([[28, 6], [heel, level], shoulder, toe])])


def test_the_flow_is_that_of_lines_drawn_by_hand_and_a_note_says_so():
    raised = levee(exit_faces=[[*SLOPE, [60, 0]]])
    by_hand = levee(exit_faces=[[*OVER_BERM, [60, 0]]])
    (fs, details), (expected_fs, expected) = solved(raised), solved(by_hand)
    assert (fs, details["flow"]) == pytest.approx((expected_fs, expected["flow"]), rel=1e-6)
    assert "line of seepage.exit_faces.0, so" in " ".join(Resolved(sf.load(raised)).notes)
    assert not Resolved(sf.load(by_hand)).notes


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (levee(fluxes=[{"inflow": 1e-8, "line": SLOPE}]), "fluxes.0.line: a fill covers it"),
        (levee(heads=[RIVER, {"pressure_head": 0, "line": SLOPE}]), "a fill covers it"),
        (levee(heads=[RIVER, POLDER], exit_faces=[]), "heads.1.line: .* confined flow"),
        (
            levee(DITCH, BERM | {"width": 12}, heads=[RIVER, {"head": -0.5, "line": DITCH[3:7]}]),
            "heads.1.line: a fill buries all the ground",
        ),
        (levee() | {"cut": [[[25, 5], [35, 5], [35, 9], [25, 9]]]}, "off the section's outline"),
    ],
)
def test_what_has_no_one_meaning_under_a_fill_is_refused(tables, words):
    with pytest.raises(sf.StudyError, match=words):
        lines(tables)


def test_a_tight_berm_over_the_exit_lowers_fs_against_heave():
    tight = levee(exit_faces=[[*SLOPE, [60, 0]]])
    free_draining, _ = solved(tight)
    tight["materials"]["berm"]["permeability"] = 1e-8
    assert solved(tight)[0] < 1 < free_draining
    assert "check heave" in " ".join(Resolved(sf.load(tight)).notes)
