"""Choosing a few hundred studies that hold every pair of features between them.

The choice is greedy: start from a pair that no study holds yet, and on each other axis add the
feature that makes most new pairs. The libraries for this take a filter on finished rows. Here a
feature brings in those that it needs, and each pair that is left out must be accounted for.
"""

import random
from functools import cache
from itertools import combinations
from typing import NamedTuple

from . import analyses, ground
from .costs import AFFORDABLE, cost_of
from .rules import CLASHING, REFUSED

SEED = 0
AXES = ground.AXES | analyses.SOLVER_AXES | analyses.QUESTION_AXES
REQUIRED = ("solver", "method", "strength", "distribution", "section", "limit state")
"""Every study has a feature on each of these axes. The first on each is its plainest."""

FEATURES = {feature.name: feature for features in AXES.values() for feature in features}
AXIS_OF = {feature.name: axis for axis, features in AXES.items() for feature in features}
_NAMES_ON = {axis: [feature.name for feature in features] for axis, features in AXES.items()}
_NEEDS = {name: [need.split() for need in each.needs] for name, each in FEATURES.items()}


class Plan(NamedTuple):
    """What becomes of every pair of features on different axes."""

    studies: list[frozenset[str]]
    """Studies that should run. Most pairs are in one."""
    refused: dict[tuple[str, str], frozenset[str]]
    """The pairs that no study can run with, each with the least study that has it."""
    unwritable: list[tuple[str, str]]
    """The pairs that no file can hold, such as an option of one solver with another solver."""


def in_order(names):
    """Features in the order in which they are written."""
    return [feature for name, feature in FEATURES.items() if name in names]


def _as_listed(names, _):
    return names


class Builder:
    """Adds features to a study, with what they need, and without breaking any of some rules."""

    def __init__(self, rules):
        self._forbidden = {name: [] for name in FEATURES}
        """For each feature, the groups that a study with it may not have one of each of."""
        self._enemies = {name: set(_NAMES_ON[AXIS_OF[name]]) - {name} for name in FEATURES}
        """For each feature, those that rule it out by themselves."""
        for rule in rules:
            groups = [frozenset(group.split()) for group in rule]
            for position, group in enumerate(groups):
                others = groups[:position] + groups[position + 1 :]
                for name in group:
                    if len(others) == 1:
                        self._enemies[name] |= others[0]
                    else:
                        self._forbidden[name].append(others)

    def fits(self, name, study):
        if not self._enemies[name].isdisjoint(study):
            return False
        return all(any(map(study.isdisjoint, groups)) for groups in self._forbidden[name])

    def meeting(self, needs, study, rank=_as_listed):
        """The study with one feature from each need, trying the best ranked first; or None."""
        unmet = [need for need in needs if study.isdisjoint(need)]
        if not unmet:
            return study
        choices = [[name for name in need if self.fits(name, study)] for need in unmet]
        fewest = min(choices, key=len)  # so that a dead end shows at once
        for name in rank(fewest, study):
            fuller = self.meeting(unmet + _NEEDS[name], study | {name}, rank)
            if fuller:
                return fuller
        return None

    def study_with(self, names, rank=_as_listed):
        """A whole study with these features and little more, or None if there is none."""
        needs = [[name] for name in names] + [_NAMES_ON[axis] for axis in REQUIRED]
        return self.meeting(needs, frozenset(), rank)


RUNNING = Builder(CLASHING + REFUSED)
WRITABLE = Builder(CLASHING)


def all_pairs():
    return [(a, b) for a, b in combinations(FEATURES, 2) if AXIS_OF[a] != AXIS_OF[b]]


@cache
def plan() -> Plan:
    """The studies, which are the same on every machine until a feature or a rule changes."""
    shuffler = random.Random(SEED)
    pairs = all_pairs()
    shuffler.shuffle(pairs)
    # Costly pairs need studies of their own. The others mostly fit in beside them.
    pairs.sort(key=cost_of, reverse=True)
    unmet = {name: set() for name in FEATURES}
    for a, b in pairs:
        unmet[a].add(b)
        unmet[b].add(a)

    def by_new_pairs(names, study):
        """The affordable ones first, and of those the one that makes most new pairs."""
        limit = max(AFFORDABLE, cost_of(study))

        def rank(name):
            excess = max(cost_of(study | {name}) - limit, 0)
            return excess, -len(unmet[name] & study), -len(unmet[name])

        return sorted(names, key=rank)

    found = Plan([], {}, [])
    for a, b in pairs:
        if b not in unmet[a]:
            continue
        study = RUNNING.study_with((a, b), by_new_pairs)
        if study:
            study = _filled(study, unmet, by_new_pairs, shuffler)
            found.studies.append(study)
        elif least := WRITABLE.study_with((a, b), _blameless_first):
            found.refused[a, b] = least
        else:
            found.unwritable.append((a, b))
        settled = study or {a, b}
        for name in settled:
            unmet[name] -= settled
    return found


def _blameless_first(names, study):
    """So that a study is refused for its pair, and not for what was added to complete it."""
    return sorted(names, key=lambda name: RUNNING.meeting([[name]], study) is None)


def _filled(study, unmet, rank, shuffler):
    """The study with a feature on each free axis where one fits and makes a new pair."""
    for axis in shuffler.sample(list(AXES), len(AXES)):
        useful = [name for name in _NAMES_ON[axis] if not unmet[name].isdisjoint(study)]
        fuller = RUNNING.meeting([useful], study, rank)
        if fuller and cost_of(fuller) <= max(AFFORDABLE, cost_of(study)):
            study = fuller
    return study


def without(study, name):
    """A study less one feature and all that need it. A required axis falls back to its first."""
    if name not in study:
        return study
    study = study - {name}
    if AXIS_OF[name] in REQUIRED:
        study |= {_NAMES_ON[AXIS_OF[name]][0]}
    for other in sorted(study):
        if any(map(study.isdisjoint, _NEEDS[other])):
            study = without(study, other)
    return study
