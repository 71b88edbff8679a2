"""The FS of a trial from the tables of the soil, and the simplex that improves it."""

from __future__ import annotations

import math

from slipfield import Array, Indices
from slipfield_columns import _records as r
from slipfield_columns._records import Rules, Site, Soil, Work
from slipfield_columns.kernels._balance import balance, pond_thrust, terms_of
from slipfield_columns.kernels._bedding import off_bedding
from slipfield_columns.kernels._cutting import cut
from slipfield_columns.kernels._levels import between, clip, locate
from slipfield_kernels._roles import entry, helper, routine

_PENALTY = 4.0
"""How fast ln FS is raised by breaking a limit. It need only exceed what breaking it would gain,
which is at most about 1 for each of the limits as they are scaled here."""
_SLACK = 1e-3  # a breach that is let pass
_SETTLED = 2e-5  # the spread of a simplex's merits, as a share, at which it stops


@entry
def cut_trial(site: Site, rules: Rules, trial: Array, work: Work) -> int:
    """Fill in a trial's shape, columns and measures, and return how many columns it has."""
    return _cut_trial(site, rules, trial, work)


@routine
def _cut_trial(site: Site, rules: Rules, trial: Array, work: Work) -> int:
    for i in range(r.TRIAL_SIZE):
        trial[i] = clip(trial[i], rules.lower[i], rules.upper[i])
    east, north = math.sin(trial[r.AZIMUTH]), math.cos(trial[r.AZIMUTH])
    reach = math.exp(trial[r.LOG_REACH])
    x, z = trial[r.TOE_X] - reach * east, trial[r.TOE_Z] - reach * north
    head = between(site.surfaces[0], locate(site, x - reach * east, z - reach * north))
    toe = between(site.surfaces[0], locate(site, trial[r.TOE_X], trial[r.TOE_Z]))
    fall = (head - toe) / 2
    # Any deeper arc would overhang at its head. On a steep face the critical one is often this one.
    sag = min(math.exp(trial[r.LOG_SAG]), 0.999 * math.atan2(reach, abs(fall)))
    rise = 1 / math.tan(sag)  # of the centre above the chord, in half chords
    shape = work.shape
    shape[r.CENTRE_X], shape[r.CENTRE_Z] = x + rise * fall * east, z + rise * fall * north
    shape[r.CENTRE_Y] = (head + toe) / 2 + rise * reach
    shape[r.RADIUS] = math.hypot(reach, fall) / math.sin(sag)
    shape[r.HALF_WIDTH] = shape[r.RADIUS] * math.exp(trial[r.LOG_WIDTH])
    shape[r.HALF_STRAIGHT] = reach * math.expm1(abs(trial[r.STRETCH]))
    shape[r.EAST], shape[r.NORTH], shape[r.FLOOR] = east, north, trial[r.TRIAL_FLOOR]
    shape[r.SEED_X], shape[r.SEED_Z] = x, z
    return cut(site, work, sag / 7)


@routine
def rate(
    site: Site, soil: Soil, method: int, columns: Array, start: int, count: int, terms: Array
) -> float:
    """The merit of some columns: their FS, with the soil as its tables give it."""
    inclinations = len(soil.tan_phi)
    for n in range(count):
        i = start + n
        tan, sec, depth = columns[r.TAN, i], columns[r.SEC, i], columns[r.DEPTH, i]
        own = int(columns[r.ENTRY, i])
        below = depth - site.lattice.depths[own]
        cohesion, tan_phi = _strength(soil, 0, own, below)
        if inclinations > 1:
            sin = tan / sec
            if site.bedded[int(columns[r.LAYER, i])]:
                heading = columns[r.HEADING, i]
                sin = math.sin(off_bedding(-tan, heading, soil.dip[own], soil.dip_direction[own]))
            # Between the rows of the table, since a simplex would stall on steps.
            steps = clip((1 + sin) / 2, 0.0, 0.999999) * (inclinations - 1)
            cohesion, tan_phi = _strength(soil, int(steps), own, below)
            next_cohesion, next_tan_phi = _strength(soil, int(steps) + 1, own, below)
            cohesion += (steps - int(steps)) * (next_cohesion - cohesion)
            tan_phi += (steps - int(steps)) * (next_tan_phi - tan_phi)
        tan_phi *= columns[r.PRESSED, i]
        weight = soil.unit_weight[own] * depth
        down, push = weight * (1 + soil.downward), weight * soil.outward
        turn = push * depth / 2
        if site.zones.size:
            behind, ahead = int(columns[r.ZONE_BEHIND, i]), int(columns[r.ZONE_AHEAD, i])
            down += (soil.pressures[behind] + soil.pressures[ahead]) / 2
        lift = 0.0  # the pore pressure, less that of any pond
        if site.water.size:
            head = columns[r.HEAD, i] + soil.water_offset
            lift = site.water_weight * clip(head, 0.0, depth)
            sides = (
                columns[r.FLOOD_BEHIND, i],
                columns[r.FLOOD_AHEAD, i],
                columns[r.DEPTH_BEHIND, i],
                columns[r.DEPTH_AHEAD, i],
            )
            force, moment = pond_thrust(sides, soil.water_offset)
            push += site.water_weight * force / columns[r.RUN, i]
            turn += site.water_weight * moment / columns[r.RUN, i]
        if soil.ru[own] >= 0:
            lift = soil.ru[own] * weight
        strength = max(cohesion, 0.0) + max(down - lift, 0.0) * tan_phi
        base = columns[r.AREA, i], tan, sec, columns[r.STEEP, i]
        drive, hold, tilt, grip = terms_of(base, strength, tan_phi, down, push)
        terms[r.DRIVE, n], terms[r.HOLD, n] = drive, hold
        terms[r.TILT, n], terms[r.GRIP, n] = tilt, grip
        terms[r.TURN, n] = columns[r.AREA, i] * turn
    fs, _ = balance(columns, start, count, terms, method)
    return fs if fs < r.UNDRIVEN else r.UNDRIVEN


@helper
def _strength(soil: Soil, inclination: int, own: int, below: float) -> tuple[float, float]:
    """c and tan φ at one of the tables' inclinations, so far ``below`` an entry's own depth."""
    cohesion = soil.cohesion[inclination, own] + below * soil.cohesion_rise[inclination, own]
    return cohesion, soil.tan_phi[inclination, own]


@entry
def rate_library(
    site: Site, soil: Soil, method: int, columns: Array, starts: Indices, work: Work, merits: Array
) -> None:
    """Fill in the merit of each of some slides whose columns are kept end to end."""
    for k in range(len(merits)):
        count = starts[k + 1] - starts[k]
        merits[k] = rate(site, soil, method, columns, starts[k], count, work.terms)


@routine
def appraise(site: Site, soil: Soil, rules: Rules, trial: Array, work: Work) -> tuple[float, bool]:
    """A trial's merit, raised by how far it breaks the limits, and whether it keeps to them."""
    count = _cut_trial(site, rules, trial, work)
    if count == 0:
        return math.inf, False
    measures = work.measures
    length = measures[r.FRONT] - measures[r.BACK]
    breach = 4 * ((measures[r.BEYOND] + measures[r.OVERHANG]) / length)
    breach += 10 * measures[r.IN_SOLID]
    breach += math.log(max(rules.least_volume / measures[r.VOLUME], 1.0)) / 2
    breach += math.log(max(measures[r.VOLUME] / rules.most_volume, 1.0)) / 2
    breach += math.log(max(rules.least_depth / measures[r.DEEPEST], 1.0))
    fs = rate(site, soil, rules.method, work.columns, 0, count, work.terms)
    # The small addition leaves a slope towards the limits even where the soil has no strength.
    penalty = (fs + 1e-3) * math.expm1(_PENALTY * min(breach, 10.0))
    return fs + penalty, breach < _SLACK


@entry
def improve(
    site: Site,
    soil: Soil,
    rules: Rules,
    trials: Array,
    merits: Array,
    steps: Array,
    budget: int,
    work: Work,
) -> None:
    """Move each trial to the best that about ``budget`` appraisals find, and fill in its merit.

    ``steps`` are the simplex's first sides, in reaches for the place. One of zero holds its number.
    """
    best = work.simplex[-1]
    for k in range(len(trials)):
        best[r.TRIAL_SIZE] = math.inf
        for i in range(r.TRIAL_SIZE):
            work.simplex[0, i] = best[i] = trials[k, i]
        _try(site, soil, rules, 0, work)
        if budget > 0 and best[r.TRIAL_SIZE] < math.inf:
            _descend(site, soil, rules, steps, budget, work)
        merits[k] = best[r.TRIAL_SIZE]
        for i in range(r.TRIAL_SIZE):
            trials[k, i] = best[i]


@routine
def _try(site: Site, soil: Soil, rules: Rules, row: int, work: Work) -> float:
    """Appraise a row of the simplex, and keep it in the last row if it is the best so far."""
    simplex = work.simplex
    merit, allowed = appraise(site, soil, rules, simplex[row], work)
    simplex[row, r.TRIAL_SIZE] = merit
    ranked = merit if allowed else merit + r.REFUSED
    if ranked < simplex[-1, r.TRIAL_SIZE]:
        _copy(simplex, -1, row)
        simplex[-1, r.TRIAL_SIZE] = ranked
    return merit


@helper
def _copy(simplex: Array, into: int, source: int) -> None:
    """Copy one row, with its merit, over another."""
    for i in range(r.TRIAL_SIZE + 1):
        simplex[into, i] = simplex[source, i]


@helper
def _blend(simplex: Array, into: int, start: int, towards: int, share: float) -> None:
    """Put in one row the point at a share of the way between two others."""
    for i in range(r.TRIAL_SIZE):
        simplex[into, i] = simplex[start, i] + share * (simplex[towards, i] - simplex[start, i])
    simplex[into, r.TRIAL_SIZE] = simplex[start, r.TRIAL_SIZE]


@helper
def _start_simplex(site: Site, soil: Soil, rules: Rules, steps: Array, work: Work) -> int:
    """Add a corner for each number of the first row that is free. Returns how many there are."""
    simplex = work.simplex
    corners = 1
    for i in range(r.TRIAL_FLOOR):
        if steps[i] != 0:
            step = steps[i]
            if i <= r.TOE_Z:
                step *= math.exp(simplex[0, r.LOG_REACH])
            _copy(simplex, corners, 0)
            fits = rules.lower[i] <= simplex[0, i] + step <= rules.upper[i]
            simplex[corners, i] += step if fits else -step
            _try(site, soil, rules, corners, work)
            corners += 1
    return corners


@helper
def _descend(site: Site, soil: Soil, rules: Rules, steps: Array, budget: int, work: Work) -> None:
    """Nelder and Mead's simplex, from the first row."""
    simplex, merits = work.simplex, work.simplex[:, r.TRIAL_SIZE]
    centre, tried, second = r.TRIAL_SIZE, r.TRIAL_SIZE + 1, r.TRIAL_SIZE + 2
    corners = _start_simplex(site, soil, rules, steps, work)
    spent = corners
    while spent < budget:
        best = worst = 0
        for k in range(corners):
            best = k if merits[k] < merits[best] else best
            worst = k if merits[k] >= merits[worst] else worst
        if merits[worst] <= (1 + _SETTLED) * merits[best]:
            return
        # The centre is the running mean of the other corners.
        next_worst, others = merits[best], 0
        for k in range(corners):
            if k != worst:
                next_worst = max(next_worst, merits[k])
                others += 1
                _blend(simplex, centre, centre if others > 1 else k, k, 1 / others)
        _blend(simplex, tried, centre, worst, -1.0)
        reflected = _try(site, soil, rules, tried, work)
        spent += 1
        kept = tried
        if reflected < merits[best] or not reflected < next_worst:
            if reflected < merits[best]:
                share = -2.0
            elif reflected < merits[worst]:
                share = -0.5
            else:
                share = 0.5
            _blend(simplex, second, centre, worst, share)
            spent += 1
            if _try(site, soil, rules, second, work) < reflected:
                kept = second
        if merits[kept] < merits[worst]:
            _copy(simplex, worst, kept)
            continue
        for k in range(corners):  # nothing helped, so shrink towards the best corner
            if k != best:
                _blend(simplex, k, best, k, 0.6)
                _try(site, soil, rules, k, work)
        spent += corners - 1
