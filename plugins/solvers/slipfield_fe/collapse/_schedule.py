"""The splitting algorithm's schedule and stopping rules, compiled so that threads run freely."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from slipfield import Array, Indices
from slipfield_fe.collapse._pool import ROUND
from slipfield_fe.collapse._splitting_kernels import (
    EXCESS,
    FACTOR,
    GREATEST_FS,
    NORM,
    PROVEN_FS,
    TARGET,
    ZERO_FS,
    State,
    advance,
)
from slipfield_fe.stiffness._cholesky import Factor
from slipfield_fe.stiffness._continuum import Elements
from slipfield_kernels._lanes import LANES
from slipfield_kernels._roles import entry, helper

IDLE, RUNNING, SETTLED, EXHAUSTED, BROKEN = range(5)
"""What a lane is doing."""

# The penalty at these shares of a sweep. A large one brings the stresses to yield, the dip lets the
# weakest mechanism take over, and the rise sharpens it. With this shape drained soil needs about 80
# iterations, where a penalty that only grew took 150 to 200 for the same error.
_STAGES = 0, 0.12, 0.2, 0.27, 0.5, 0.7, 0.87, 1
_PENALTIES_IN_QUADRILATERALS = 3, 4.5, 0.06, 0.7, 1.2, 3.3, 27, 12
_PENALTIES_IN_TRIANGLES = 3, 6, 0.07, 0.35, 0.7, 1.6, 8, 2

_RELAXATION = 1.95  # α. The iteration converges below 2, and its steps lengthen toward that bound
# Without dilation nothing proves that it converges. Of α = 1 and 1.95, the first swung less over
# five jointed slopes, three of which topple.
_EVEN_RELAXATION = 1.0
_EVEN_SWEEP, _EVEN_SWEEPS = 250, 8

_USUAL = 0.002  # below this tolerance the sweeps lengthen
_LONGER = 1.5  # than the sweep before

# When to stop.
_CLIMB = 6  # tolerances that F may rise in a sweep's second half; its error is a tenth of that rise
_HOPELESS = 0.2  # below this FS the tolerance no longer shrinks with it
_BALANCED = 0.8, 1.2  # times its target T: while ‖n‖ is outside these, F is still being steered
_ABOVE = 1.004  # times a verdict's limit: an F that is rising is clear of it
_BELOW = 0.985  # times that limit. The margin is wider, since F nears its end from below
_RANGES_TO_COME = 3  # times its recent range: the most that F is taken to have still to rise


class Rules(NamedTuple):
    """How to iterate, and when to stop."""

    penalties: Array
    """At each iteration."""
    ends: Indices
    """Where each sweep ends, after a zero."""
    ceiling: int
    tolerance: float
    limit: float
    """The FS that a verdict is about, or zero to converge."""
    relaxation: float = _RELAXATION
    dilation: float = 1.0
    """The share of tan φ by which a joint opens as it slips."""

    @property
    def is_even(self) -> bool:
        """Whether the penalty never changes."""
        return bool(self.penalties[0] == self.penalties[1])

    @classmethod
    def of(cls, first: int, triangles: bool, ceiling: int, tolerance: float) -> Rules:
        """Ever longer sweeps, the ``first`` of this many iterations at the usual tolerance."""
        wanted = (_USUAL / tolerance) ** 0.75
        with_room_for_two = ceiling / (2 + _LONGER) / first
        stretch = max(1, min(wanted, with_room_for_two))
        knots = np.log(_PENALTIES_IN_TRIANGLES if triangles else _PENALTIES_IN_QUADRILATERALS)
        knots[-3:] += np.log(stretch) / 2  # with longer to find the mechanism, it can rise higher
        ends = [0]
        sweeps: list[Array] = []
        while ends[-1] <= ceiling + 2 * ROUND:
            length = ROUND * round(first * stretch * _LONGER ** len(sweeps) / ROUND)
            sweeps.append(np.interp(np.arange(length) / length, _STAGES, knots))
            ends.append(ends[-1] + length)
        penalties = np.exp(np.concatenate(sweeps)).astype(np.float32)
        return cls(penalties, np.array(ends), ceiling, float(tolerance), 0.0)

    @classmethod
    def even(cls, penalty: float, dilation: float) -> Rules:
        """Equal sweeps at one penalty, which also suit joints that slip without opening."""
        ends = _EVEN_SWEEP * np.arange(_EVEN_SWEEPS + 2)
        penalties = np.full(ends[-1], penalty, np.float32)
        return cls(penalties, ends, int(ends[-2]), _USUAL / 2, 0.0, _EVEN_RELAXATION, dilation)


class Progress(NamedTuple):
    """Where each lane stands."""

    phases: Indices
    counts: Indices
    """The iterations that each has done."""
    history: Array
    """F after each iteration (LANES, iterations)."""
    penalties: Array
    """Room for the penalties of one round and the next iteration (ROUND + 1, LANES)."""
    latest: Array
    """Room for F after each iteration of one round (ROUND, LANES)."""


@entry
def run_rounds(
    mesh: Elements, factor: Factor, state: State, rules: Rules, progress: Progress, most: int
) -> None:
    """Iterate for the ``most`` rounds, or until a running lane stops or has no room for a proof."""
    phases, counts, history, penalties, latest = progress
    stopped = False
    for _ in range(most):
        for lane in range(LANES):
            for step in range(ROUND + 1):
                penalties[step, lane] = rules.penalties[counts[lane] + step]
        advance(mesh, factor, state, penalties, latest, rules.limit or PROVEN_FS)
        for lane in range(LANES):
            if phases[lane] == RUNNING:
                for step in range(ROUND):
                    history[lane, counts[lane] + step] = latest[step, lane]
                counts[lane] += ROUND
                phases[lane] = _judge(rules, state.control, history, lane, counts[lane])
                stopped |= phases[lane] != RUNNING
                stopped |= state.control[FACTOR, lane] >= GREATEST_FS and not len(state.trial)
        if stopped:
            return


class _Trend(NamedTuple):
    """How one lane's F has behaved of late."""

    sweep: int
    """The number of the present sweep, from 1."""
    length: int
    """The iterations in that sweep."""
    to_go: int
    """Those that are left of it."""
    window: int
    """How many of the latest iterations ``low`` and ``high`` cover."""
    fs: float
    """F now."""
    low: float
    high: float
    slack: float
    """The tolerance, in units of F."""
    is_steady: bool
    """Whether F is not falling, as it does while a weaker mechanism takes over."""
    is_balanced: bool
    """Whether F suits the present stresses, and is not just on its way to them."""
    is_proven: bool
    """Whether stresses in equilibrium were found that the limit's F, or the proven FS, allows."""


@helper
def _judge(rules: Rules, control: Array, history: Array, lane: int, count: int) -> int:
    """A lane's phase after ``count`` iterations."""
    if math.isnan(control[NORM, lane]):
        return BROKEN
    trend = _trend_of(rules, control, history, lane, count)
    if trend.to_go == 0 and _has_converged(rules, trend, history, lane, count):
        return SETTLED
    if rules.limit and _is_clear_of(rules.limit, trend, count):
        return SETTLED
    return EXHAUSTED if count >= rules.ceiling else RUNNING


@helper
def _trend_of(rules: Rules, control: Array, history: Array, lane: int, count: int) -> _Trend:
    sweep = 1
    while rules.ends[sweep] < count:
        sweep += 1
    length = rules.ends[sweep] - rules.ends[sweep - 1]
    to_go = rules.ends[sweep] - count

    # At its end, a sweep is judged on its second half. Before that, on the last few rounds.
    window = length // 2 if to_go == 0 else 2 * ROUND * sweep
    fs = control[FACTOR, lane]
    low = high = fs
    for iteration in range(max(count - window, 0), count):
        low = min(low, history[lane, iteration])
        high = max(high, history[lane, iteration])

    slack = rules.tolerance * max(fs, _HOPELESS)
    is_steady = high - fs < sweep * slack  # each further sweep allows one more tolerance
    is_proven = control[EXCESS, lane] == 0
    if fs >= GREATEST_FS:  # F also gets there while a small mechanism has not yet made itself felt
        is_balanced = is_proven
    else:
        norm, target = control[NORM, lane], control[TARGET, lane]
        is_balanced = _BALANCED[0] * target < norm < _BALANCED[1] * target
    return _Trend(
        sweep, length, to_go, window, fs, low, high, slack, is_steady, is_balanced, is_proven
    )


@helper
def _has_converged(rules: Rules, trend: _Trend, history: Array, lane: int, count: int) -> bool:
    """Whether F is within the tolerance of FS, at the end of a sweep."""
    fs, slack = trend.fs, trend.slack
    if not trend.is_steady or not (trend.is_balanced or fs <= ZERO_FS):
        return False

    climb = fs - trend.low
    climb_in_last_tenth = fs - history[lane, count - 1 - trend.length // 10]
    if not (climb < _CLIMB * slack and climb_in_last_tenth < slack / 2):
        return False

    if trend.sweep == 1:  # F can pause on its way, so a tight tolerance needs a second sweep
        return 2 * rules.tolerance >= _USUAL
    after_last_sweep = history[lane, count - trend.length - 1]
    return abs(after_last_sweep - fs) < trend.sweep * slack


@helper
def _is_clear_of(limit: float, trend: _Trend, count: int) -> bool:
    """Whether it is known on which side of a verdict's limit FS lies."""
    if trend.is_proven and trend.fs > limit:
        return True
    if not trend.is_balanced:
        return False

    # From halfway through a sweep until a fifth of it is left, F nears its end from below.
    nears_from_below = 2 * trend.to_go <= trend.length <= 5 * trend.to_go
    if nears_from_below and trend.is_steady and trend.low > _ABOVE * limit:
        return True

    at_most = trend.fs + _RANGES_TO_COME * (trend.high - trend.low)
    return count >= trend.window and at_most < _BELOW * limit
