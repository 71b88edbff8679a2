"""Griffiths, Huang & Fenton (2009) and its neighbours, through the validation study files."""

import math

import pytest

from paper_studies import PUBLISHED, run

COVS = PUBLISHED["COVS"]
COHESION = "materials.soil.cohesion"
BOTH_COVS = f"{COHESION}.cov, materials.soil.tan_phi.cov"
STEEP = {"slope.gradient": 1, f"{COHESION}.mean": 26, "materials.soil.tan_phi.mean": 0.36}


def columns(table):
    return [pf for column in PUBLISHED[table].values() for pf in column]


def test_the_reference_slope():
    found = run("griffiths-2009/reference", only="RFEM")[0]
    assert found.evaluations == 4000
    assert 1.44 <= found.fs <= 1.48
    assert 0.145 <= found.pf <= 0.19


def test_griffiths_and_lanes_example_1():
    assert 1.34 <= run("sections/griffiths-lane-1", only="fe2d")[0].fs <= 1.41


def test_chos_slope():
    """Published: 0.065 by limit analysis and 0.079 on circles. A finer mesh gives more."""
    coarse, fine = run(
        "griffiths-2009/cho",
        {"analysis.*.method.samples": 8000},
        only=["RFEM, 1 m elements", "RFEM, 0.5 m elements"],
    ).analyses
    assert 0.055 <= coarse.pf <= 0.085
    assert 1.356 > coarse.fs > fine.fs > 0.98 * 1.356
    assert fine.pf > coarse.pf


@pytest.mark.slow
def test_chos_slope_on_the_finer_mesh_agrees_with_bishops_method():
    _, fine, bishop = run("griffiths-2009/cho").analyses
    assert bishop.pf_interval[0] < fine.pf_interval[1]
    assert fine.pf_interval[0] < bishop.pf_interval[1]


def test_table_1():
    found = [result.pf for result in run("griffiths-2009/table-1").analyses]
    assert found == pytest.approx(columns("TABLE_1"), abs=0.002)


def test_table_2():
    found = {result.sweep[COHESION]: result.fs for result in run("griffiths-2009/table-2").analyses}
    assert found == pytest.approx(PUBLISHED["TABLE_2"], abs=0.04)


def test_form_on_table_3():
    """These were recomputed independently. The text has 0.275, 0.689 and 1.040."""
    found = [result.beta for result in run("griffiths-2009/table-3").analyses]
    assert found == pytest.approx([0.287, 0.699, 1.041], abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "printed"),
    [
        ({}, PUBLISHED["TABLE_4"][18.5]),
        (STEEP, PUBLISHED["TABLE_4"][26]),
        ({"correlations.0.rho": -0.5}, PUBLISHED["TABLE_5"][-0.5]),
    ],
    ids=["2:1", "1:1", "negative correlation"],
)
def test_cells_of_tables_4_and_5(changes, printed):
    # The point is given as a sweep of its own, since the file sweeps some of these keys.
    sweep = {key: [value] for key, value in changes.items()} | {BOTH_COVS: [[0.5, 0.5], [1.3, 1.3]]}
    found = [result.pf for result in run("griffiths-2009/table-4", sweep=sweep).analyses]
    assert found == pytest.approx([printed[COVS.index(cov)] for cov in (0.5, 1.3)], abs=0.025)


@pytest.mark.slow
@pytest.mark.parametrize("number", [4, 5])
def test_the_whole_of_tables_4_and_5(number):
    found = [result.pf for result in run(f"griffiths-2009/table-{number}").analyses]
    assert found == pytest.approx(columns(f"TABLE_{number}"), abs=0.025)


def critical(sweep, samples):
    found = run(
        "griffiths-2009/critical-undrained", {"analysis.RFEM.method.samples": samples}, sweep=sweep
    )
    assert {crossing.higher_above for crossing in found.crossings} == {"RFEM"}
    return found


def test_the_critical_cov_of_a_very_rough_field_is_where_the_median_fails():
    """The paper's Eq. 8."""
    covs = [0.9, 1.0, 1.05, 1.1, 1.15, 1.25]
    found = critical({f"{COHESION}.correlation_length": [0.05], f"{COHESION}.cov": covs}, 64)
    (crossing,) = found.crossings
    assert crossing.value == pytest.approx(math.sqrt(found[0].fs ** 2 - 1), abs=0.03)


@pytest.mark.slow
def test_the_critical_cov_is_lower_for_a_lower_fs_and_for_a_steeper_slope():
    slopes = [[2, 42.9], [2, 58.4], [1, 54.6], [3, 46.7]]
    sweep = {
        f"slope.gradient, {COHESION}.mean": slopes,
        f"{COHESION}.correlation_length": [2.5],
        f"{COHESION}.cov": [0.35, 0.5, 0.7, 0.9, 1.15, 1.5],
    }
    weak, strong, steep, flat = (crossing.interval for crossing in critical(sweep, 500).crossings)
    assert weak[1] < strong[0] and steep[1] < flat[0]
