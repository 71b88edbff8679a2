"""Griffiths, Huang & Fenton's 3-D paper, through the validation page's study files."""

import pytest

from paper_studies import run

SOLID, PLANE = "3-D RFEM", "2-D RFEM"


def lengths(name, ends, values, samples):
    found = run(
        f"griffiths-3d/{name}",
        {"analysis.0.method.samples": samples},
        only=[SOLID, PLANE],
        sweep={"extrusion.ends": [ends], "extrusion.length": values},
    )
    return [result.pf_interval for result in found.select(SOLID)], found.select(PLANE)[0]


def test_the_section_with_one_variable_and_with_a_field():
    """The paper has FS = 1.39, pf = 0.32 with one variable, and about 0.2 by RFEM."""
    found = run("griffiths-3d/length", only=[PLANE, "One variable"], sweep={})
    assert found[PLANE].fs == pytest.approx(1.39, abs=0.03)
    assert found["One variable"].pf == pytest.approx(0.32, abs=0.02)
    assert found[PLANE].pf == pytest.approx(0.2, abs=0.04)


def test_the_section_converges_to_between_spencers_two_searches():
    found = run("griffiths-3d/section")
    coarse, fine, refined, any_surface, circles = (result.fs for result in found.analyses)
    limits = [result.solver_details["mesh_error"]["fs_limit"] for result in found.analyses[:2]]
    assert limits[0] == pytest.approx(limits[1], rel=0.003)
    assert coarse > fine > circles > refined > limits[1] > any_surface


@pytest.mark.slow
def test_with_smooth_ends_pf_dips_and_then_passes_the_plane_value():
    (thin, middling), plane = lengths("length", "smooth", [2, 20], 1500)
    assert thin[0] < plane.pf_interval[1] and plane.pf_interval[0] < thin[1]
    assert middling[1] < plane.pf_interval[0]
    (long,), _ = lengths("length", "smooth", [320], 192)
    assert long[0] > plane.pf_interval[1]


@pytest.mark.slow
def test_with_rough_ends_pf_rises_from_nothing_and_passes_the_plane_value():
    (short, middling, long), plane = lengths("length-variable", "rough", [2, 20, 120], 64)
    assert short[0] == 0
    assert short[1] < middling[0] < middling[1] < long[0]
    assert long[0] > plane.pf_interval[1]
