"""The yield coefficient ky: the horizontal earthquake coefficient at which FS is 1.

FS is the least over all slides, so this is the least ky of any slide. A solver may find it within
its own solve. Otherwise it is searched for, in three or four solves, since 1 / FS is nearly a
straight line against the coefficient.
"""

from __future__ import annotations

import attrs
import numpy as np

from slipfield import Array, Batch, Indices, Mask, PreparedSolver, Response, capability
from slipfield._contracts.rows import rows_of
from slipfield_earthquakes._shaking import MOST_KY
from slipfield_ground._shaking import YieldRecord, is_solved, under

_TOLERANCES = 1e-9, 2e-3  # on FS. Between them it is twice the solver's own scatter
_LEAST_START = 0.02
_SECANT_STEPS = 6  # after these every other step halves the bracket, since FS may have a jump
_MOST_STEPS = 60


def yield_coefficients(solver: PreparedSolver, batch: Batch, start: float) -> Response:
    """A response whose output ``ky`` is found from a first guess. The rest is that at yield.

    A slope that fails without an earthquake has a negative ky, its static FS less 1, so that it
    fails under any limit on ky.
    """
    found = YieldRecord(batch.size)
    rows = np.arange(batch.size)
    start = max(start, _LEAST_START)
    within_solve = capability(solver, "yield_coefficient")
    if within_solve:
        response = within_solve(batch)
        ky = response.outputs["ky"]
        found.keep(rows, response, ky, (ky >= 0) & (ky <= MOST_KY))
        rows = rows[np.isnan(found.ky)]
    if len(rows):
        _search(solver, batch, rows, start, found)
    return found.response()


def _overload(response: Response) -> Array:
    """1 / FS - 1, which rises through zero at ky."""
    with np.errstate(divide="ignore"):
        return 1 / np.asarray(response.fs, float) - 1


@attrs.frozen(eq=False)
class _Brackets:
    """The searches (n,) that are still going on. Each knows that its ky lies from low to high."""

    rows: Indices
    """Each one's realisation in the batch."""
    low: Array
    """The greatest coefficient under which the slope stood."""
    high: Array
    """The least under which it failed. It is infinite until it has."""
    latest: Array
    """The coefficient that was tried last."""
    overload: Array
    """The overload under that."""

    def after(self, trial: Array, overload: Array) -> _Brackets:
        """The brackets once these coefficients have given these overloads."""
        stood = overload < 0
        low = np.where(stood, trial, self.low)
        high = np.where(stood, self.high, trial)
        return _Brackets(self.rows, low, high, trial, overload)

    def secant_from(self, earlier: _Brackets) -> Array:
        """Where the line through the last two trials reaches yield. NaN if that is outside."""
        step = self.latest - earlier.latest
        with np.errstate(divide="ignore", invalid="ignore"):
            secant = self.latest - self.overload * step / (self.overload - earlier.overload)
        is_inside = (self.low < secant) & (secant < self.high)
        return np.where(is_inside, secant, np.nan)

    def halved(self) -> Array:
        """The middle of each bracket or, if it has no upper end, twice its lower one."""
        return np.where(np.isfinite(self.high), (self.low + self.high) / 2, 2 * self.low)

    def only(self, kept: Mask) -> _Brackets:
        """Some of the searches."""
        return _Brackets(*(column[kept] for column in attrs.astuple(self)))


def _search(
    solver: PreparedSolver, batch: Batch, rows: Indices, start: float, found: YieldRecord
) -> None:
    """Find ky in some rows by the secant rule, kept within a bracket."""
    tolerance = float(np.clip(2 * capability(solver, "noise"), *_TOLERANCES))
    brackets = _first_brackets(solver, batch, rows, found)
    trial = np.full(len(brackets.rows), start)
    for step in range(_MOST_STEPS):
        if not len(trial):
            return
        response = solver.solve(under(trial, rows_of(batch, brackets.rows)))
        earlier = brackets
        brackets = earlier.after(trial, _overload(response))
        secant = brackets.secant_from(earlier)
        has_secant = ~np.isnan(secant)

        # A search ends at yield, or where FS jumps past 1, or at the most that kh may be.
        is_at_yield = abs(brackets.overload) <= tolerance
        is_at_jump = brackets.high - brackets.low < tolerance / 10
        is_done = is_at_yield | is_at_jump | (brackets.low >= MOST_KY)
        refined = np.where(has_secant, secant, trial)
        ky = np.where(is_at_yield, refined, brackets.low)
        found.keep(brackets.rows, response, ky, is_done)

        following = brackets.halved()
        if step < _SECANT_STEPS or step % 2 == 1:
            following = np.where(has_secant, secant, following)
        going_on = is_solved(response) & ~is_done
        brackets = brackets.only(going_on)
        trial = np.minimum(following[going_on], MOST_KY)


def _first_brackets(
    solver: PreparedSolver, batch: Batch, rows: Indices, found: YieldRecord
) -> _Brackets:
    """Solve without an earthquake. The rows that fail then have their ky, and need no search."""
    static = solver.solve(under(0.0, rows_of(batch, rows)))
    found.keep(rows, static, static.fs - 1, static.fs <= 1)
    zeros = np.zeros(len(rows))
    no_end = np.full(len(rows), np.inf)
    brackets = _Brackets(rows, low=zeros, high=no_end, latest=zeros, overload=_overload(static))
    return brackets.only(is_solved(static) & (static.fs > 1))
