"""auto given that the slope failed or crept: every state gets a screen, and few rows a solve."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from slipfield import Array, Estimate, report_stage
from slipfield_methods._problems import has_field, is_formula
from slipfield_methods.auto._allocation import training_rows
from slipfield_methods.auto._routes import most_solves, with_route
from slipfield_methods.auto._scouting import BATCH, plain_rows, scout
from slipfield_methods.auto._spline_search import SplineSearch, learn
from slipfield_methods.auto._state_screens import SplineScreen, StateScreen, TangentScreen
from slipfield_methods.auto._triage import Triage
from slipfield_methods.design_points._surface import can_follow_gradient
from slipfield_methods.observations._joint_event import JointEvent
from slipfield_methods.observations._state import State
from slipfield_methods.sampling._centres import NoCentres
from slipfield_methods.sampling.updating._centres import Centres
from slipfield_methods.sampling.updating._density import Density, Guide
from slipfield_methods.sampling.updating._sampler import UpdatingSampler, solved_guides
from slipfield_reliability._hlrf import Plane
from slipfield_reliability._streams import Stream

# These are judgements. They change what a run costs, and do not bias pf.
_SKETCHES = 48
_CANDIDATES = 6  # rows that are forecast for each that trains the screens
_OF_THE_PAST = 4  # rows in a batch of training that are not chosen for being near failure
_MOST_FOR_SPLINES = 30  # variables


def given_the_past(joint: JointEvent, target: float) -> Estimate:
    """pf to a ``target`` cov, from samples round the likeliest pasts and failures."""
    joint = joint.without_errors()
    if not can_follow_gradient(joint.as_problem()):
        raise NoCentres("There is no gradient to follow")
    report_stage("looking for likely failures")
    screens: Mapping[State, StateScreen] = {}
    has_few_variables = len(joint.inputs) == joint.variables <= _MOST_FOR_SPLINES
    if has_field(joint.as_problem()) and joint.has_gradient:
        centres, screens = _with_tangents(joint, target)
    elif has_few_variables and not is_formula(joint.now):
        centres, screens = _with_splines(joint, target)
    else:
        centres = Centres.found(joint, starts=None)

    triage = None
    if screens:
        density = Density(joint, centres, _guides(joint, screens))
        triage = Triage.cheapest(joint, screens, density, target)
    if triage is None:
        density = Density(joint, centres, solved_guides(joint))
    estimate = UpdatingSampler(joint, density, triage).run(most_solves(joint.now), target)
    if "samples" not in estimate.details:
        return estimate
    drawn, solved = estimate.details["samples"], estimate.details["solved_samples"]
    sentence = f"It drew {drawn:,} realisations near what was seen, and solved {solved:,}."
    return with_route(estimate, "screened" if triage else "importance_sampling", sentence)


def _with_tangents(joint: JointEvent, target: float) -> tuple[Centres, dict[State, TangentScreen]]:
    """A field's centres, and the screens that learn from the search for them."""
    screens = {state: TangentScreen(state) for state in (joint.future, *joint.pasts)}
    centres = Centres(joint, {state: screen.learn for state, screen in screens.items()})
    scouted = _scouted_failures(joint, centres, screens[joint.future])
    if scouted is None:
        scouted = centres.surveyed_failures(_SKETCHES)
    centres.add_failures(scouted)

    report_stage("learning the mechanisms of failure")
    learners = {state: partial(screen.learn, typical=True) for state, screen in screens.items()}
    for number in range(training_rows(target) // BATCH):
        centres.add_mechanisms(_most_telling(joint, centres, screens, number), learners)
    return centres, screens


def _scouted_failures(joint: JointEvent, centres: Centres, screen: TangentScreen) -> Array | None:
    """Points (n, k) at which the slope would fail, if the past were as its planes have it."""
    update = centres.pasts[0].update

    def planes_at(normals: Array) -> list[Plane | None]:
        planes = screen.learn(update.at(normals))
        for index, plane in enumerate(planes):
            if plane is not None:
                planes[index] = Plane(normals[index], plane.g, update.narrowed(plane.gradient))
        return planes

    problem = joint.updated(update).as_problem()
    planes = scout(problem, planes_at, planes_at(plain_rows(problem)))
    if planes is None:
        return None
    return update.at(np.reshape([plane.design_point for plane in planes], (-1, joint.variables)))


def _with_splines(joint: JointEvent, target: float) -> tuple[Centres, dict[State, SplineScreen]]:
    """The centres of a few variables, and the screens that learn from the search for them."""
    search = SplineSearch(joint)
    try:
        search.run()
        centres = search.centres
    except NoCentres:  # a spline may be too smooth to show the way
        centres = Centres.found(joint, starts=None)
    report_stage("learning where the slope fails")
    for number in range(training_rows(target) // BATCH):
        learn(search.screens, _most_telling(joint, centres, search.screens, number))
    return centres, search.screens


def _guides(joint: JointEvent, screens: Mapping[State, StateScreen]) -> list[Guide]:
    """The forecasts of the states under ``at_limit``."""
    guides = []
    for past in joint.creeping:
        screen = screens[past]
        guides.append(Guide(screen.margins, math.hypot(past.observation.std, screen.scatter)))
    return guides


def _most_telling(
    joint: JointEvent, centres: Centres, screens: Mapping[State, StateScreen], number: int
) -> Array:
    """A batch of rows to learn from: a few heavy ones, and those forecast nearest to g = 0."""
    density = Density(joint, centres, _guides(joint, screens))
    count = _CANDIDATES * BATCH
    u, log_weights = density.draw(number * count, (number + 1) * count, Stream.TRAINING_ON_THE_PAST)
    heavy = np.flatnonzero(log_weights >= np.quantile(log_weights, 0.7))[:_OF_THE_PAST]
    distances = abs(screens[joint.future].margins(u))
    distances[heavy] = 0
    return u[np.argsort(distances, kind="stable")[:BATCH]]
