"""Slides that are small or shallow beside their section, and sections that are symmetric."""

import math

import attrs
import numpy as np
import pytest

import slipfield
from fe_cases import fs, problem, slope
from slice_cases import regions, soil
from slipfield_fe.collapse import _memory

EMBANKMENT = [[30, 10], [66, 10], [54, 16], [42, 16]]
BANK = [[0, 0], [220, 0], [220, 17.5], [172, 17.5], [170, 20], [140, 20], [50, 50], [0, 50]]


def flags(tables):
    made = problem(tables)
    return " ".join(text for text, on in made.solver.solve(made.batch()).flags.items() if on[0])


def test_a_sand_face_is_not_hidden_by_a_deep_slide_that_is_a_little_safer():
    tables = {
        "materials": {"sand": soil(0, 34), "clay": soil(35, 0)},
        "regions": regions(sand=EMBANKMENT, clay=[[0, 0], [96, 0], [96, 10], [0, 10]]),
        "surcharges": [{"x": [43, 53], "pressure": 20}],
    }
    assert fs(tables) == pytest.approx(math.tan(math.radians(34)) / 0.5, rel=0.015)


def test_a_soft_bank_below_a_high_slope_is_resolved():
    tables = {
        "materials": {"till": soil(15, 28), "clay": soil(10, 0)},
        "regions": regions(
            till=[[0, 0], [220, 0], [220, 15], [145, 15], [143, 20], [120, 20], [50, 50], [0, 50]],
            clay=[[143, 20], [145, 15], [220, 15], [220, 16], [162, 16], [150, 20]],
        ),
    }
    assert fs(tables) == pytest.approx(fs(tables, "bishop"), rel=0.015)


def test_a_slip_of_an_outcrop_alone_is_flagged():
    tables = {
        "materials": {"rock": soil(60, 35), "seam": soil(0, 12), "floor": soil(60, 35)},
        "regions": regions(
            rock=[[0, 15], [30, 15], [20, 20], [0, 20]],
            seam=[[0, 14.8], [30.4, 14.8], [30, 15], [0, 15]],
            floor=[[0, 5], [50, 5], [50, 10], [40, 10], [30.4, 14.8], [0, 14.8]],
        ),
    }
    assert "very small slip" in flags(tables)
    assert flags(slope(10, 20)) == ""


def test_a_wet_toe_takes_over_from_the_mean_slopes_mechanism():
    """The mean dam fails through its foundation. On a stronger one, only the toe is left."""
    shell = [[20, 10], [85, 10], [97, 39], [103, 39], [115, 10], [165, 10], [105, 40], [95, 40]]
    table = [[0, 36], [96, 36], [114, 12], [165, 10], [190, 10]]
    tables = {
        "materials": {"shell": soil(0, 42, 21), "core": soil(15, 22), "ground": soil(20, 30)},
        "regions": regions(
            shell=shell,
            core=[[85, 10], [115, 10], [103, 39], [97, 39]],
            ground=[[0, 0], [190, 0], [190, 10], [0, 10]],
        ),
        "water": {"table": table, "offset": 0},
    }
    values = {"shell.friction_angle": 40.66, "core.friction_angle": 18.95, "water.offset": 0.23}
    values |= {"ground.cohesion": 34.14, "ground.friction_angle": 33.56}
    changed = {name: np.full((1, 1), value) for name, value in values.items()}
    found, expected = (
        made.solver.solve(attrs.evolve(made.batch(), values={**made.batch().values, **changed}))
        for made in (problem(tables, name) for name in ("fe2d", "bishop"))
    )
    assert not found.status.any()
    assert found.fs == pytest.approx(expected.fs, rel=0.04)


@pytest.mark.parametrize("lopsided", ["load", "water", "soil"])
def test_a_symmetric_dam_gets_the_mirror_image_of_its_mesh(lopsided):
    def centres(way):
        def line(*points):
            return [[way * x, y] for x, y in points]

        left = line((-40, 0), (0, 0), (0, 20), (-3, 20), (-23, 10), (-40, 10))
        tables = {
            "materials": {"a": soil(8, 25), "b": soil(12, 25)},
            "regions": regions(a=left, b=[[-x, y] for x, y in left]),
            "extrusion": {"length": 5, "ends": "rough"},
        }
        if lopsided == "load":
            tables["surcharges"] = [{"x": sorted([way * 0.5, way * 2.5]), "pressure": 100}]
        if lopsided == "water":
            tables["water"] = {"table": line((-40, 9), (19, 10), (40, 17))[::way]}
        return problem(tables, "fe3d", element_size=5).solver.cells.centres * [way, 1, 1]

    assert centres(-1) == pytest.approx(centres(1))


def test_memory_is_judged_by_the_elements_that_rough_ground_really_takes(monkeypatch):
    def prepare(points):
        x = np.linspace(60, 0, points)
        y = np.interp(x, [20, 40], [20, 10]) + 0.02 * (-1) ** np.arange(points)
        outline = [[0, 0], [60, 0], *np.column_stack([x, y]).tolist()]
        tables = {"materials": {"a": soil(8, 25)}, "regions": regions(a=outline)}
        tables["extrusion"] = {"length": 10, "ends": "smooth"}
        return problem(tables, "fe3d", element_size=5).solver

    monkeypatch.setattr(_memory, "_memory", lambda: 2e8)
    monkeypatch.setattr(_memory.psutil, "cpu_count", lambda: 2)
    assert len(prepare(10).cells) < 500
    with pytest.raises(slipfield.StudyError, match="too large for memory"):
        prepare(1000)


def test_stress_circle_warns_of_a_bank_that_it_cannot_see():
    tables = {"materials": {"a": soil(4, 24)}, "regions": regions(a=BANK)}
    assert fs(tables, "stress_circle") > 1.1 * fs(tables, "bishop")
    assert "too low for the search" in " ".join(problem(tables, "stress_circle").solver.warnings)
    assert not problem(slope(4, 24), "stress_circle").solver.warnings
