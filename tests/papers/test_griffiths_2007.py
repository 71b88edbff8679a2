"""Griffiths, Fenton & Denavit (2007), through the validation page's study files."""

import pytest

from paper_studies import run

TABLE_1 = [1.09, 1.17, 1.00, 1.33, 0.84]


def test_two_variables():
    found = run("griffiths-2007/two-variables")
    form = found["FORM"]
    assert form.beta == pytest.approx(2.40244, abs=1e-4)
    assert form.design_point == pytest.approx({"x1": 8.1466, "x2": 7.19444}, abs=1e-3)
    assert form.evaluations <= 28
    assert found["Integration"].pf == pytest.approx(0.009637, abs=5e-7)
    assert abs(found["SORM"].pf - 0.009637) < 0.2 * abs(form.pf - 0.009637)
    low, high = found["Monte Carlo"].pf_interval
    assert low < 0.009637 < high


@pytest.mark.parametrize(
    "name", ["table-1", pytest.param("table-1-viscoplastic", marks=pytest.mark.slow)]
)
def test_table_1_on_the_inferred_slopes(name):
    found = run(f"griffiths-2007/{name}")
    assert [result.fs for result in found.analyses] == pytest.approx(TABLE_1, abs=0.03)


def test_form_on_the_papers_fit():
    """Both were recomputed independently. The paper prints 0.301."""
    found = run("griffiths-2007/fitted")
    assert [result.beta for result in found.analyses] == pytest.approx([0.345, 0.366], abs=1e-3)


def test_rfem_goes_from_nothing_to_form():
    keys = ", ".join(
        f"materials.soil.{name}.correlation_length" for name in ("cohesion", "tan_phi")
    )
    found = run(
        "griffiths-2007/correlation-length",
        {"analysis.RFEM.method.samples": 600},
        sweep={keys: [[0.25, 0.25], [1000, 1000]]},
    )
    short, long = found.select("RFEM")
    assert short.pf < 0.01
    assert long.pf_interval[0] < found.select("FORM")[0].pf < long.pf_interval[1]
