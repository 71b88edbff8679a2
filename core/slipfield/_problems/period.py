"""Any solver over a period: each realisation is solved at every instant, and its worst one counts.

The instant is one more value in a batch, which only the parts of the ground read. So no solver and
no method has code for time, and pf is the chance that a realisation fails at some instant.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import attrs
import numpy as np

from slipfield._contracts.capabilities import capability, details_of
from slipfield._contracts.model import Batch, NamedInput
from slipfield._contracts.protocols import PreparedSolver
from slipfield._contracts.response import Mechanism, Response, Status
from slipfield._contracts.rows import rows_of
from slipfield._problems.by_input import ByInput, gradient_by_input, offers_gradient
from slipfield._problems.digest import digest
from slipfield._problems.phases import Phase
from slipfield._types import Array, Indices, Json, Mask

Margin = Callable[[Batch, Response], Array]
"""Gives the limit state (n,) from a solver's response."""

_SMOOTHED = (
    "The fields are averaged over the cells of the finished section, which are larger than those "
    "of an earlier lift, so its pf may be too low. Give the analysis that lift's time to check it."
)
_MESH_UNCHECKED = (
    "The mesh is not checked while the section changes shape. Give the analysis a time to check it."
)


class History(NamedTuple):
    """n realisations at each of k instants."""

    fs: Array
    """(n, k). It is NaN where the solve gave none."""
    g: Array
    """The limit state (n, k), likewise."""
    worst: Indices
    """Each realisation's instant (n,) of least g. An unknown g is the least of all."""
    response: Response
    """That of each realisation's worst instant, with the warnings of every instant."""


class Period:
    """A prepared solver whose results are those of each realisation's worst instant.

    It offers verdicts, derivatives, mechanisms and other meshes if the solver itself does. It never
    offers what holds for one instant alone, such as a linear system or a critical surface.
    """

    def __init__(self, phases: Sequence[Phase], margin: Margin) -> None:
        self._phases = phases
        self._margin = margin
        self._latest: tuple[str | None, History] | None = None
        """The last batch that was solved, whose mechanism or details are often asked for next."""
        self.times = np.array([time for phase in phases for time in phase.times])
        self._phase_at = np.repeat(np.arange(len(phases)), [len(each.times) for each in phases])

        last = phases[-1].solver
        self.cells = last.cells
        self.outputs = capability(last, "outputs")
        self.noise = capability(last, "noise")
        self.batch_size = capability(last, "batch_size")
        self.releases_gil = capability(last, "releases_gil")
        self.finer = capability(last, "finer")
        self.warnings = list(dict.fromkeys(self._warnings()))
        self.verdict = self._verdict if capability(last, "verdict") else None
        self.mechanism = self._mechanism if capability(last, "mechanism") else None
        self.mechanisms = self._mechanisms if capability(last, "mechanisms") else None
        has_gradient = all(offers_gradient(phase.solver) for phase in phases)
        self.gradient_by_input = self._gradient_by_input if has_gradient else None
        self.coarser = None
        if capability(last, "coarser") and len(phases) == 1:
            prepare_coarser, verdicts_in_a_solve = capability(last, "coarser")
            self.coarser = partial(self._on_coarser_mesh, prepare_coarser), verdicts_in_a_solve

    def _warnings(self) -> Iterator[str]:
        *earlier, last = self._phases
        for phase in self._phases:
            yield from capability(phase.solver, "warnings")
        if earlier and last.model.spatial & last.model.random:
            if capability(last.solver, "coarser"):
                yield _MESH_UNCHECKED
            if any(_is_much_finer(phase) for phase in earlier):
                yield _SMOOTHED

    def _on_coarser_mesh(self, prepare: Callable[[], PreparedSolver]) -> Period:
        (phase,) = self._phases
        return Period([attrs.evolve(phase, solver=prepare())], self._margin)

    def solve(self, batch: Batch) -> Response:
        """The response at each realisation's worst instant."""
        return self.history(batch).response

    def history(self, batch: Batch) -> History:
        """Every instant of every realisation."""
        content = digest(batch.size, batch.values)
        latest = self._latest  # another thread may replace it
        if content and latest is not None and latest[0] == content:
            return latest[1]
        history = self._through_period(batch, lambda solver, now: solver.solve(now))
        self._latest = content, history
        return history

    def _verdict(self, batch: Batch, limit: float) -> Response:
        def verdict(solver: PreparedSolver, now: Batch) -> Response:
            response: Response = capability(solver, "verdict")(now, limit)
            return response

        return self._through_period(batch, verdict).response

    def _through_period(
        self, batch: Batch, solve: Callable[[PreparedSolver, Batch], Response]
    ) -> History:
        responses, margins = [], []
        for phase in self._phases:
            for time in phase.times:
                now = phase.batch(batch, np.array([time]))
                response = solve(phase.solver, now)
                if now.probe:
                    response = now.probe.with_findings(now, response)
                responses.append(response)
                margins.append(self._margin(now, response))
        return _history(responses, margins, batch.size)

    def at_worst(self, batch: Batch) -> Iterator[tuple[Indices, Phase, Batch]]:
        """For each phase, the realisations whose worst instant is in it, and their batch then."""
        worst = self.history(batch).worst
        for index, phase in enumerate(self._phases):
            rows = np.flatnonzero(self._phase_at[worst] == index)
            if len(rows):
                own = rows_of(batch, rows)
                yield rows, phase, phase.batch(own, self.times[worst[rows]])

    def _gradient_by_input(
        self, batch: Batch, inputs: Sequence[NamedInput], fields: Container[str]
    ) -> tuple[Response, ByInput]:
        """The least of several functions has the derivatives of the one that is least."""
        found = {}
        for given in inputs:
            found[given.name] = np.zeros((batch.size, batch.values[given.name].shape[1]))
        unknown = set()
        for rows, phase, then in self.at_worst(batch):
            _, by_input = gradient_by_input(phase.solver, then, inputs, fields)
            for name, by_value in by_input.items():
                if by_value is None:
                    unknown.add(name)
                else:
                    found[name][rows] = phase.gathered(name, by_value, found[name].shape[1])
        return self.solve(batch), {**found, **dict.fromkeys(unknown)}

    def _mechanism(self, batch: Batch) -> Mechanism:
        ((_, phase, then),) = self.at_worst(batch)
        return phase.on_last_mesh(capability(phase.solver, "mechanism")(then))

    def _mechanisms(self, batch: Batch) -> list[Mechanism]:
        found: dict[int, Mechanism] = {}
        for rows, phase, then in self.at_worst(batch):
            mechanisms = capability(phase.solver, "mechanisms")(then)
            found.update(zip(rows.tolist(), map(phase.on_last_mesh, mechanisms), strict=True))
        return [found[row] for row in range(batch.size)]

    def details(self, means: Batch) -> dict[str, Json]:
        """The solver's own details at the worst instant, with that time and FS at each."""
        history = self.history(means)
        ((_, phase, then),) = self.at_worst(means)
        return {
            **details_of(phase.solver, lambda: then),
            "time": float(self.times[history.worst[0]]),
            "fs_by_time": np.column_stack([self.times, history.fs[0]]).tolist(),
        }


def _history(responses: Sequence[Response], margins: Sequence[Array], size: int) -> History:
    """The history of so many realisations, from their response and their g at each instant."""

    def by_instant(values: Sequence[Array | Indices]) -> Array:
        return np.column_stack([np.broadcast_to(each, size) for each in values])

    status = by_instant([response.status for response in responses]).astype(np.int8)
    fs = by_instant([response.fs for response in responses])
    g = by_instant(margins)
    unknown = (status != Status.OK) | np.isnan(fs) | np.isnan(g)
    # The last key sorts first. FS decides between instants that the limit state cannot tell apart.
    worst = np.lexsort((fs, g, ~unknown))[:, 0]
    at_worst = np.arange(size), worst

    outputs = {}
    for name in responses[0].outputs:
        outputs[name] = by_instant([response.outputs[name] for response in responses])[at_worst]
    flags: dict[str, Mask] = {}
    for response in responses:
        for warning, rows in response.flags.items():
            flags[warning] = flags.get(warning, np.zeros(size, bool)) | rows
    return History(
        fs=np.where(unknown, np.nan, fs),
        g=np.where(unknown, np.nan, g),
        worst=worst,
        response=Response(fs=fs[at_worst], status=status[at_worst], outputs=outputs, flags=flags),
    )


def _is_much_finer(phase: Phase) -> bool:
    """Whether many of an earlier phase's cells share a value with three others or more."""
    assert phase.borrowed is not None
    for columns in phase.borrowed.columns.values():
        sharing = np.bincount(columns)[columns]
        # A quarter is a judgement. Refinement for a slide takes about so many of a mesh's cells.
        if np.mean(sharing >= 4) > 0.25:
            return True
    return False
