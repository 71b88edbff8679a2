"""Every solver, field and method gives a sound result, or a refusal that points to one."""

import math
import re
from statistics import NormalDist

import pytest

import combinations as c
import slipfield as sf
from ground_features import FEATURES, slope

PHI = NormalDist().cdf
SPREAD = math.sqrt(math.log(1 + c.COV**2))  # of ln c
# Stability numbers γH/c of a 60° undrained slope: Taylor's for a circle, Culmann's for a plane.
CIRCLE, PLANE = 5.24, 4 * math.sin(math.radians(60)) / (1 - math.cos(math.radians(60)))
BY_FORCES = 5.55  # the least Σ sec²α / Σ h tan α over a grid of toe circles, with 400 slices
# Columns may also follow the firm base to the toe. These are the least over circles that the base
# cuts off, by the same sums with 40,000 slices: for moments about the centre, and for forces.
CUT_OFF = {"bishop3d": 4.956, "spencer3d": 4.956, "janbu3d": 5.033}
MOMENT_METHODS = ("fosm", "perturbation")  # these take FS to be normal

# To a reliability method, these are like bishop.
COLUMNS = ("bishop3d", "janbu3d", "spencer3d")
LIKE_BISHOP = ("ordinary", "janbu", "morgenstern_price", "uplift_van", *COLUMNS)


def pytest_generate_tests(metafunc):
    """Every test takes every solver. Running all the methods on all the slices is slow."""
    test = metafunc.function.__name__
    if re.search("ground|feature|limit", test):
        slow = ()
    elif "manual" in test:
        slow = COLUMNS
    else:
        slow = LIKE_BISHOP
    solvers = [pytest.param(s, marks=pytest.mark.slow) if s in slow else s for s in c.SOLVERS]
    metafunc.parametrize("solver", solvers)


def results(solver, field):
    found = {method: c.outcome(solver, field, method) for method in c.METHODS}
    return {m: result for m, result in found.items() if not isinstance(result, sf.StudyError)}


def exact_pf(fs):
    """Without a field, FS is lognormal with this mean."""
    return PHI(SPREAD / 2 - math.log(fs) / SPREAD)


def standard_error(result):
    return (result.pf_interval[1] - result.pf_interval[0]) / 3.92 if result.pf_interval else 0


def probabilities(solver, field):
    """The results whose pf is that of the slope as given."""
    found = results(solver, field).items()
    return {m: r for m, r in found if m not in ("deterministic", "eurocode7", "sobol", "design")}


def test_each_result_is_whole_and_has_the_same_fs(solver):
    number = {"planar": PLANE, "janbu": BY_FORCES, **CUT_OFF}.get(solver, CIRCLE)
    chart = number * c.COHESION / (c.UNIT_WEIGHT * c.HEIGHT)
    uniform = results(solver, None)["deterministic"].fs
    assert 0.99 * chart < uniform < 1.05 * chart  # a coarse mesh errs high
    for field in c.FIELDS:
        for method, result in results(solver, field).items():
            assert result.status == "ok", (field, method, result.warnings)
            assert result.fs == pytest.approx(uniform, rel=0.005), (field, method)
            assert (result.pf is None) == (method in ("deterministic", "eurocode7", "sobol"))
            if result.pf is not None:
                assert PHI(-result.beta) == pytest.approx(result.pf, rel=1e-3), (field, method)
            assert not any("could not be worked out" in text for text in result.warnings)


def test_one_variable_gives_the_closed_form(solver):
    for method, result in probabilities(solver, None).items():
        normal = PHI((1 - result.fs) / (c.COV * result.fs))
        expected = normal if method in MOMENT_METHODS else exact_pf(result.fs)
        assert abs(result.pf - expected) < 0.02 * expected + 3 * standard_error(result), method


@pytest.mark.parametrize("field", c.FIELDS[1:])
def test_methods_agree_on_a_field(solver, field):
    """θ is four times the height, so FORM is close, and averaging lowers pf a little."""
    found = probabilities(solver, field)
    form = found["form"]
    assert 0.4 < form.pf / exact_pf(form.fs) < 0.92
    assert form.pf == pytest.approx(results(solver, "las")["form"].pf, rel=0.05)
    for method, result in found.items():
        if method in MOMENT_METHODS:
            sampled = found["monte_carlo"]
            assert result.pf == pytest.approx(PHI((1 - sampled.fs_mean) / sampled.fs_std), rel=0.2)
        else:
            assert abs(result.pf - form.pf) < 0.1 * form.pf + 3 * standard_error(result), method


@pytest.mark.parametrize("field", c.FIELDS)
def test_designs_follow_from_proportion(solver, field):
    found = results(solver, field)
    code, design, form = found["eurocode7"], found["design"], found["form"]
    assert code.details["design_fs"] == pytest.approx(code.fs * (1 - c.COV / 2) / 1.4, rel=0.005)
    assert design.beta == pytest.approx(c.TARGET_BETA, abs=0.01)
    # ln FS is nearly normal, with the median FS / √(1 + cov²) and the spread that FORM found.
    median = math.log(form.fs) - SPREAD**2 / 2
    needed = c.COHESION * math.exp(median * (c.TARGET_BETA / form.beta - 1))
    assert design.details["solved"]["value"] == pytest.approx(needed, rel=0.01)


def named(text, names):
    return [name for name in names if re.search(rf"\b{name}\b", text)]


@pytest.mark.parametrize("full_size", [False, True], ids=["coarse", "full size"])
def test_refusals_say_why_and_offer_only_what_works(solver, full_size):
    for field in c.FIELDS[full_size:]:
        for method in c.METHODS:
            error = c.refusal(solver, field, method, full_size)
            if not full_size:
                assert bool(error) == isinstance(c.outcome(solver, field, method), sf.StudyError)
            if error is None:
                continue
            if method == "length_effect":  # no other method does this, so it asks for other parts
                solvers = named(error.fix, c.SOLVERS) or [solver] * ("a field" in error.fix)
                assert solvers, error
                assert not any(c.refusal(other, "las", method, False) for other in solvers), error
                continue
            assert re.search(r"\d|field|linear", error.problem), error  # the count or the cause
            offered = [other for other in named(error.fix, c.METHODS) if other != method]
            as_it_is = [m for m in offered if not c.refusal(solver, field, m, full_size)]
            fewer_terms = "terms" in error.fix and not c.refusal(solver, "kl", method, False)
            assert as_it_is or fewer_terms, error
            for other in set(offered) - set(as_it_is):
                pairs = [(another, field) for another in named(error.fix, c.SOLVERS)]
                pairs += [(solver, None)] * ("without a field" in error.fix)
                assert any(not c.refusal(*pair, other, full_size) for pair in pairs), error


@pytest.mark.parametrize("label", FEATURES)
def test_each_kind_of_ground_moves_fs_its_way_or_is_refused_by_name(solver, label):
    feature, found = FEATURES[label], c.with_feature(solver, label)
    if isinstance(found, sf.StudyError):
        assert re.search(feature.name, found.problem), found
        offered = named(found.fix, [other for other in c.SOLVERS if other != solver])
        assert offered, found
        assert not any(isinstance(c.with_feature(other, label), sf.StudyError) for other in offered)
    elif feature.name == "joints" and solver != "fe2d":  # the circles that are searched say so
        (result,) = sf.run(slope(label) | {"analysis": [{"solver": solver}]}, workers=1).analyses
        assert any("cannot follow a joint" in warning for warning in result.warnings)
    else:
        assert found.status[0] == sf.Status.OK
        assert feature.way * (found.fs[0] / c.with_feature(solver).fs[0] - 1) > 0.005


@pytest.mark.parametrize("key", c.LIMITS)
def test_each_limit_on_the_slide_raises_fs_or_is_refused_by_name(solver, key):
    found = c.with_limit(solver, key)
    if isinstance(found, sf.StudyError):
        assert key in str(found)
    else:
        assert found.status[0] == sf.Status.OK
        assert found.fs[0] > 1.03 * c.with_limit(solver).fs[0]


def test_every_feature_that_it_honours_is_in_the_table(solver):
    tried = {feature.name for feature in FEATURES.values()}
    assert sf.installed("solver")[solver].honours <= tried | {"terrain"}  # which has its own table


def test_the_manual_shows_these_outcomes(solver):
    def column(tables):
        rows = [line.split(" | ") for line in tables.replace(" |\n", "\n").splitlines()]
        index = next(row.index(f"`{solver}`") for row in rows if row[0] == "| Method")
        return [(row[0], row[index]) if row[1:] else row for row in rows]

    stored = c.PAGE.read_text(encoding="utf-8").partition(c.MARK)[2]
    assert column(stored) == column(c.tables(solver)), "Run python tests/combinations.py."
