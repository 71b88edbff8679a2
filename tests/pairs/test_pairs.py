"""Every feature of a study with every other. README.md says how to add one."""

from fnmatch import fnmatchcase

import pytest

from slipfield_earthquakes import slipfield_displacement_models

from . import analyses, schema
from .costs import AFFORDABLE, COSTS, cost_of
from .covering import AXES, AXIS_OF, FEATURES, all_pairs, in_order, plan
from .properties import check_refusal, check_study
from .rules import CLASHING, REFUSED
from .writing import HOME, MIRRORED, write

_OF_A_FILE = "It says only how a file is read, which the tests of that reader cover."
SET_ASIDE = {
    "*.sheet": _OF_A_FILE,
    "SectionFile.layers": _OF_A_FILE,
    "SurfaceFile.name": _OF_A_FILE,
    "SurfaceFile.beyond*": _OF_A_FILE,
    "Site.columns": _OF_A_FILE,
    "Site.area_ratio": _OF_A_FILE,
    "StrengthModel[[]soundings].cohesion": "It goes with soundings in sand, and ours are in clay.",
    "StrengthModel[[]soundings].fit": "Slipfield writes it, whenever it reads soundings.",
    "Fitted.*": "Slipfield writes it, whenever it reads soundings.",
    "Study.before_fill": "Slipfield writes it, for any study with a fill.",
    "BeforeFill.*": "Slipfield writes it, for any study with a fill.",
    "Load[[]surcharge].area": "It is the same part as in [[surcharges]], where area is used.",
}
"""The items of the schema that no generated study has, and why."""


def _name(number, study):
    on_axis = {AXIS_OF[name]: name for name in study}
    return f"{number:03}-{on_axis['solver']}-{on_axis['method']}"


def _studies(is_quick):
    """The plan's studies. Every fiftieth of the cheaper ones is quick, and the rest are slow."""
    numbered = list(enumerate(plan().studies))
    quick = [number for number, study in numbered if cost_of(study) <= AFFORDABLE][::50]
    return [
        pytest.param(number, study, id=_name(number, study))
        for number, study in numbered
        if (number in quick) == is_quick
    ]


@pytest.mark.parametrize(("number", "study"), _studies(is_quick=True))
def test_a_sample_of_the_studies(number, study, tmp_path):
    check_study(study, number, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(("number", "study"), _studies(is_quick=False))
def test_the_other_studies(number, study, tmp_path):
    check_study(study, number, tmp_path)


def test_a_sample_of_the_refusals(tmp_path):
    for study in list(plan().refused.values())[::25]:
        check_refusal(study, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted({first for first, _ in plan().refused}))
def test_each_pair_that_cannot_run_is_refused_by_name(name, tmp_path):
    for (first, _), study in plan().refused.items():
        if first == name:
            check_refusal(study, tmp_path)


def test_every_pair_is_run_refused_or_cannot_be_written():
    partners = {name: set() for name in FEATURES}
    for study in plan().studies:
        for name in study:
            partners[name] |= study
    assert all(partners.values()), "a feature is in no study"
    not_run = {(first, second) for first, second in all_pairs() if second not in partners[first]}
    assert not_run == {*plan().refused, *plan().unwritable}


def test_the_studies_use_all_that_the_schema_lists():
    used = set()
    for number, study in enumerate(plan().studies):
        for place in (HOME, MIRRORED) if "towards" in study else (HOME,):
            used |= schema.used(write(in_order(study), number, place).tables)
    unused = schema.listed() - used
    for pattern in SET_ASIDE:
        matches = {item for item in unused if fnmatchcase(item, pattern)}
        assert matches, f"{pattern} need not be set aside"
        unused -= matches
    assert not unused, "Add these to a feature, or to SET_ASIDE with the reason."


def test_the_studies_use_every_displacement_model():
    """The schema takes any text for these."""
    assert set(analyses.DISPLACEMENT_MODELS) == set(slipfield_displacement_models())


def test_every_name_is_that_of_one_feature():
    assert len(FEATURES) == sum(map(len, AXES.values()))
    groups = [group for rule in CLASHING + REFUSED for group in rule]
    groups += [need for feature in FEATURES.values() for need in feature.needs]
    assert {*" ".join(groups).split(), *COSTS} <= set(FEATURES)
