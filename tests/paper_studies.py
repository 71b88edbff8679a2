"""The study files of the validation pages, run whole or at a few points."""

import runpy
from pathlib import Path

import attrs

import slipfield

VALIDATION = Path(__file__).parents[1] / "examples" / "validation"
PUBLISHED = runpy.run_path(str(VALIDATION / "griffiths-2009" / "published.py"))


def run(name, changes=None, *, only=None, sweep=None):
    """``sweep`` takes the place of the file's own."""
    study = slipfield.load(VALIDATION / f"{name}.toml", changes)
    if sweep is not None:
        study = attrs.evolve(study, sweep=sweep)
    results = slipfield.run(study, only=only, workers=1)
    assert {result.status for result in results.analyses} == {"ok"}
    return results
