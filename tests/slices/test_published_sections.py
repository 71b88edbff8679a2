"""The published sections, with default options."""

import tomllib
from pathlib import Path

import pytest

import slipfield

SECTIONS = Path(__file__).parents[2] / "examples" / "validation" / "sections"
PUBLISHED = tomllib.loads((SECTIONS / "published" / "values.toml").read_text(encoding="utf-8"))
CASES = [
    (section, name, reference)
    for section, entry in PUBLISHED.items()
    for name, reference in entry["analyses"].items()
    if name != "fe2d"
]


@pytest.mark.parametrize(
    ("section", "name", "reference"), CASES, ids=[f"{s}-{n}" for s, n, _ in CASES]
)
def test_published_value(section, name, reference):
    made = slipfield.Problem(slipfield.load(SECTIONS / f"{section}.toml"), name)
    found = made.evaluate_at().fs[0]
    if "exact" in reference:  # the published value is for one given surface, not a least FS
        assert found < reference["fs"]
        assert found == pytest.approx(reference["exact"], rel=0.035)
    else:
        tolerance = 0.03 if name.endswith("noncircular") else 0.015
        assert found == pytest.approx(reference["fs"], rel=tolerance)
