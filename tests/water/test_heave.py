"""FS against heave owes nothing to the mesh or to the way that a section faces, or it says so."""

import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slipfield as sf

from .water_cases import box, flow_study, solved, zoned_dam


def cored_dam(**seepage):
    """Water passes under a cut-off, and comes up through silt at the toe."""
    regions = [
        ("shell", [[30, 12], [25, 0], [0, 0]]),
        ("core", [[30, 12], [35, 12], [40, 0], [25, 0]]),
        ("shell", [[35, 12], [60, 0], [40, 0]]),
        ("silt", [[-25, 0], [85, 0], [85, -4], [-25, -4]]),
        ("sand", [[-25, -4], [85, -4], [85, -12], [-25, -12]]),
    ]
    curve = {"type": "van_genuchten", "alpha": 0.5, "n": 1.4}
    soils = {
        "shell": {"permeability": 1e-4},
        "core": {"permeability": 1e-8, "permeability_ratio": 0.25, "unsaturated": curve},
        "silt": {"permeability": 1e-6, "unit_weight": 18},
        "sand": {"permeability": 1e-5},
    }
    seepage |= {
        "heads": [{"head": 10, "line": [[30, 12], [0, 0], [-25, 0]]}],
        "exit_faces": [[[85, 0], [60, 0], [35, 12]]],
        "cutoffs": [[[32.5, -9], [32.5, 1]]],
    }
    return flow_study(regions, soils, seepage)


def mirrored(tables, about=0.0):
    def flipped(line):
        return [[2 * about - x, y] for x, y in line]

    tables = copy.deepcopy(tables)
    seepage = tables["seepage"]
    for region in tables["regions"]:
        region["polygon"] = flipped(region["polygon"])
    for boundary in (*seepage["heads"], *seepage.get("fluxes", ())):
        boundary["line"] = flipped(boundary["line"])
    for key in ("exit_faces", "cutoffs"):
        seepage[key] = [flipped(line) for line in seepage.get(key, ())]
    return tables


def test_heave_at_a_toe_is_the_same_both_ways_round():
    (fs, details), (other, _) = solved(cored_dam()), solved(mirrored(cored_dam()))
    assert fs == pytest.approx(1.585, rel=0.02) and not details["warnings"]
    assert other == pytest.approx(fs, rel=0.002)


@settings(max_examples=4, deadline=None, derandomize=True)
@given(seed=st.sampled_from([1, 3, 5, 6, 7, 9, 17, 18, 20, 26, 29]), about=st.floats(-500, 500))
def test_heave_of_a_generated_dam_is_the_same_when_it_is_mirrored(seed, about):
    fs, other = (
        solved(tables)[0] for tables in (zoned_dam(seed), mirrored(zoned_dam(seed), about))
    )
    assert np.isfinite(fs) and other == pytest.approx(fs, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 3, 6, 8, 9, 17, 18, 23])
def test_heave_is_within_2_percent_of_a_fine_mesh_or_says_that_it_may_not_be(seed):
    tables = zoned_dam(seed)
    fs, details = solved(tables)
    tables["seepage"]["element_size"] = details["element_size"] / 3
    assert details["warnings"] or fs == pytest.approx(solved(tables)[0], rel=0.02)


def test_heave_behind_a_flat_base_meets_the_conformal_map():
    """On deep soil the head is the real part of arccos(z / b), and the gradient is singular."""
    heads = [
        {"head": 104, "line": [[0, 100], [195, 100]]},
        {"head": 100, "line": [[205, 100], [400, 100]]},
    ]
    seepage = {"heads": heads, "exit_depth": 1}
    tables = flow_study([("sand", box(400, 100))], {"sand": {"permeability": 1e-5}}, seepage)
    base = 5 + np.linspace(0, 0.5, 101) - 1j
    gradient = 4 / np.pi * np.arccos(base / 5).real.mean()
    assert solved(tables)[0] == pytest.approx((20 / 9.81 - 1) / gradient, rel=0.02)


def test_a_coarse_mesh_is_warned_of():
    result = sf.run(sf.load(cored_dam(element_size=6)), workers=1).analyses[0]
    assert any("heave may not be within 2 %" in text for text in result.warnings)


def test_heave_says_that_it_leaves_out_the_excess_pressure_under_a_new_fill():
    tables = cored_dam(element_size=6)
    tables["consolidation"] = [{"load": "shell", "degree": {"silt": 0.2}}]
    (result,) = sf.run(tables, workers=1)
    assert "Heave takes no account of consolidation." in result.warnings
