"""Properties of fe2d's default mesh over generated sections."""

import pytest

import slipfield
from awkward_sections import embedded, section
from fe_cases import study

SAMPLE = [1, 8, 35]
SEEDS = [
    *SAMPLE,
    *(pytest.param(s, marks=pytest.mark.slow) for s in range(1000) if s not in SAMPLE),
]

# What a warning may say to explain a gap between two solvers.
REASONS = (
    "very small slip",
    "few elements",
    "too coarse",
    "floats or heaves",
    "non-circular",
    "bearing failure",
)


def analyse(tables, solver, **options):
    """FS and the warnings."""
    made = slipfield.Problem(study(tables, solver, **options))
    found = made.solver.solve(made.batch())
    assert not found.status.any()
    flags = [text for text, raised in found.flags.items() if raised.any()]
    return float(found.fs[0]), [*slipfield.capability(made.solver, "warnings"), *flags]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_slope_is_no_safer_in_a_larger_section_and_agrees_with_slices(seed):
    tables = section(seed)
    alone, warnings = analyse(tables, "fe2d")
    assert analyse(embedded(tables, seed), "fe2d")[0] < 1.03 * alone
    for solver, options in (("spencer", {"search": "noncircular"}), ("bishop", {})):
        sliced, doubts = analyse(tables, solver, **options)
        explained = any(reason in text for text in warnings + doubts for reason in REASONS)
        assert sliced == pytest.approx(alone, rel=0.1) or explained
