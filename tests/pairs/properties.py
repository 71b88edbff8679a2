"""Running a generated study as a user would, and what must hold of it."""

import logging
import random
import traceback
import warnings
from contextlib import contextmanager
from itertools import count

import numpy as np
import pytest
import shapely

import slipfield as sf

from .analyses import COLUMNS, QUESTION_AXES, SLICES
from .covering import AXIS_OF, REQUIRED, in_order, without
from .ground import SEEPAGE
from .rules import IDLE
from .writing import HOME, MIRRORED, MOVED, write

_LIMITS = {"min_depth", "towards", "entry_x", "exit_x", "lowest_y", "barriers", "volume"}
_OUTLINE = 0.1
"""How far, in m, the outline of a listed slide may lie from the surface that was solved."""
_SHOWS_ANY_CHANGE = {"form", "sorm", "fosm", "monte_carlo", "importance_sampling", "sobol"}
"""Methods whose figures follow every random input. Others give a verdict, or use mean values."""


_MOST_TO_REPEAT = 150
"""Evaluations. A study that takes more is run whole only once."""
_TOLERANCES = {
    "fe3d": 4e-3,  # each of the two is within the solver's tolerance of 0.002
    SEEPAGE: 5e-3,  # rounding may turn a diagonal of its coarse mesh
    "seepage": 0.04,  # the same, for heave, which is promised to 2 % on each mesh
    "fe2d": 0.01,  # a tie may turn a diagonal, or refine another element, of some sixty
    COLUMNS: 0.02,  # rounding sends a search another way, and it is held to 2 % of a dense one
    "noncircular": 0.05,  # the same, for a line of only 12 slices
}
_LEAST_WHEN_MOVED = 1e-4  # for rounding alone
_LEAST_WHEN_MIRRORED = 1e-3  # since cells are laid from the left


@contextmanager
def nothing_hidden():
    """Fail on a Python warning, or on an error that Slipfield caught and turned into a sentence."""
    records = []
    handler = logging.Handler()
    handler.emit = records.append
    logger = logging.getLogger("slipfield")
    level = logger.level
    logger.setLevel(logging.DEBUG)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings(record=True) as leaked:
            warnings.simplefilter("always")
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
    caught = [record.exc_info[1] for record in records if record.exc_info]
    assert not caught, "".join(traceback.format_exception(caught[0]))
    assert not leaked, f"{leaked[0].filename}:{leaked[0].lineno}: {leaked[0].message}"


def check_refusal(names, folder):
    """``slipfield check`` refuses a study with its file, the key at fault and what to do."""
    path = write(in_order(names), seed=0).save(folder)
    with nothing_hidden(), pytest.raises(sf.StudyError) as refusal:
        list(sf.Run(sf.load(path), workers=1).problems())
    error = refusal.value
    assert error.key and error.fix and error.file.endswith(path.name), str(error)


class _WithoutReport(sf.OutputFolder):
    def report(self, results):
        return []


class Trial:
    """One study and its variations. Each is written to a folder of its own, which is printed."""

    def __init__(self, names, seed, folder):
        self.names = names
        self._seed = seed
        self._folders = (folder / str(number) for number in count())
        self._slope = names
        """The features that fix FS at mean values."""
        for name in sorted(names):
            if AXIS_OF[name] in QUESTION_AXES:
                self._slope = without(self._slope, name)
        self._fs = self._fs_of(self._slope)
        assert 0.3 < self._fs < 30, "the generator has written an absurd slope"

    def check_it_runs(self, with_report):
        """The study ends in a result, which is stored whole. Gives that result."""
        folder = next(self._folders)
        results = self._run(self.names, out=folder if with_report else _WithoutReport(folder))
        with nothing_hidden():
            reopened = sf.load_results(folder)
            sf.load(reopened.study)
        assert _answer(reopened) == _answer(results)
        assert _sentences(reopened) == _sentences(results)
        if with_report:
            report = (folder / "report.html").read_text(encoding="utf-8")
            assert "could not be made" not in report and "could not be drawn" not in report
        return results

    def check_the_slope_counts(self):
        """Without one feature of the ground or the solver, FS differs; or a note says why not."""
        name = self._one_that_should_count(self._slope)
        if name and self._fs_of(self._slope - {name}) == self._fs:
            self._check_it_counts(name, self._slope, self._run(self._slope))

    def check_the_question_counts(self, results):
        """The same for one feature of what is random or asked, such as a field."""
        name = self._one_that_should_count(self.names - self._slope)
        if name and self.names & _SHOWS_ANY_CHANGE and results[0].status == "ok":
            self._check_it_counts(name, self.names, results)

    def check_the_limits_hold(self):
        """A limit on a search may leave FS as it is, but the slides that it finds must obey it.

        Finite elements have no one surface, and meet a limit only as closely as their mesh allows.
        """
        options = write(in_order(self._slope), self._seed).tables["analysis"][0]["solver"]
        if options.keys().isdisjoint(_LIMITS):
            return
        if self._has(SLICES):
            slides = self._run(self._slope)[0].solver_details["slides"]
            assert slides
            for slide in slides:
                _check_slices(slide, options)
        elif self._has(COLUMNS):
            problem = sf.Problem(sf.load(self._save(self._slope, HOME)))
            _check_columns(problem.solver.mechanism(problem.batch()).details, options)

    def check_fs_elsewhere(self, place):
        """Mirroring or moving the slope leaves FS at mean values as it is."""
        if "slope" not in self.names:  # which has only one place
            found = self._fs_of(self._slope, place)
            assert found == pytest.approx(self._fs, rel=self._tolerance(place)), place

    def check_beta_elsewhere(self, results, place):
        """So it does β, and the moments of FS.

        A field is drawn on the cells in their order. A moved study has the same realisations, but
        a mirrored one has others, which a few samples cannot be expected to match.
        """
        if "slope" in self.names or (place == MIRRORED and results[0].field):
            return
        tolerance = self._tolerance(place)
        for here, there in zip(results, self._run(self.names, place), strict=True):
            assert there.fs == pytest.approx(here.fs, rel=tolerance), place
            if here.fs_mean is not None:
                assert there.fs_mean == pytest.approx(here.fs_mean, rel=tolerance), place
            if here.method in ("form", "fosm") and None not in (here.beta, there.beta):
                # The standard deviation of FS is some 5 % of FS, or more.
                assert there.beta == pytest.approx(here.beta, rel=0.05, abs=20 * tolerance), place

    def _tolerance(self, place):
        """The relative change in FS that the study's roughest part explains."""
        least = _LEAST_WHEN_MIRRORED if place == MIRRORED else _LEAST_WHEN_MOVED
        return max([least, *(each for names, each in _TOLERANCES.items() if self._has(names))])

    def _one_that_should_count(self, among):
        """One of these features that no other needs, by the seed; or None."""
        choices = []
        for feature in in_order(among):
            is_optional = AXIS_OF[feature.name] not in REQUIRED
            is_needed = without(self.names, feature.name) != self.names - {feature.name}
            if is_optional and not is_needed and not self._may_be_idle(feature):
                choices.append(feature.name)
        return random.Random(self._seed).choice(choices) if choices else None

    def _may_be_idle(self, feature):
        causes = " ".join(cause for idle, cause in IDLE if feature.name in idle.split())
        return feature.idle or self._has(causes)

    def _has(self, names):
        return not self.names.isdisjoint(names.split())

    def _check_it_counts(self, name, names, with_it):
        without_it = self._run(names - {name})
        is_explained = not set(_sentences(with_it)) <= set(_sentences(without_it))
        is_changed = _answer(with_it) != _answer(without_it)
        assert is_changed or is_explained, f"{name} changes nothing, and no note says why"

    def _save(self, names, place, **known):
        path = write(in_order(names), self._seed, place, **known).save(next(self._folders))
        print(path, *sorted(names))
        return path

    def _fs_of(self, names, place=HOME):
        with nothing_hidden():
            return float(sf.Problem(sf.load(self._save(names, place))).evaluate_at().fs[0])

    def _run(self, names, place=HOME, out=None):
        with nothing_hidden():
            results = sf.run(self._save(names, place, fs=self._fs), workers=1, out=out)
        for result in results:
            assert result.status in ("ok", "no_failure", "not_converged"), result.warnings
            assert result.status == "ok" or result.warnings, "it does not say what went wrong"
        return results


def _check_slices(slide, options):
    assert slide["towards"] == options.get("towards", slide["towards"])
    assert slide["depth"] > options.get("min_depth", 0) - _OUTLINE
    upper, lower = slide["x"] if slide["towards"] == "right" else slide["x"][::-1]
    lowest = min(y for _, y in slide["outline"])
    for key, measure in {"entry_x": upper, "exit_x": lower, "lowest_y": lowest}.items():
        least, most = options.get(key, (-np.inf, np.inf))
        assert least - _OUTLINE < measure < most + _OUTLINE, (key, slide)
    for barrier in options.get("barriers", ()):
        crossing = shapely.LineString(slide["outline"]).intersection(shapely.LineString(barrier))
        assert crossing.is_empty or crossing.distance(shapely.MultiPoint(barrier)) < _OUTLINE, slide


def _check_columns(slide, options):
    assert slide["depth"] >= options.get("min_depth", 0)
    least, most = options.get("volume", (0, np.inf))
    assert least <= slide["volume"] <= most


def _answer(results):
    """The figures, with the samples of g, since a pf from a few samples is often the same."""
    keys = ("fs", "pf", "pf_interval", "beta", "fs_mean", "fs_std", "design_point", "details")
    figures = [[getattr(result, key) for key in keys] for result in results]
    samples = [np.asarray(result.arrays.get("g", ())).tobytes() for result in results]
    return figures, samples


def _sentences(results):
    return [*results.notes, *(text for result in results for text in result.warnings)]


def check_study(names, number, folder):
    """Every check on one study of the plan. The costly ones take turns, by its number."""
    trial = Trial(names, number, folder)
    turn = number % 4
    results = trial.check_it_runs(with_report=turn == 0)
    trial.check_the_limits_hold()
    trial.check_the_slope_counts()
    trial.check_fs_elsewhere(MIRRORED if turn < 2 else MOVED)
    if sum(result.evaluations for result in results) > _MOST_TO_REPEAT:
        return
    if turn == 1:
        trial.check_beta_elsewhere(results, MOVED)
    elif turn == 2:
        trial.check_beta_elsewhere(results, MIRRORED)
    elif turn == 3:
        trial.check_the_question_counts(results)
