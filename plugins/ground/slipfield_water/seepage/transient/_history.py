"""One realisation through a period, on one network."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from slipfield import Array, Indices
from slipfield._types import Mask
from slipfield_water.seepage._network import Network, Realisation, Solution
from slipfield_water.seepage.transient import _march
from slipfield_water.seepage.transient._adjoint import Sensitivities, sweep_back
from slipfield_water.seepage.transient._march import Memory, Record, Timetable, Trail, march
from slipfield_water.seepage.transient._step import System, Work
from slipfield_water.seepage.transient._storage import Volumes
from slipfield_water.series._schedule import values_at

_BALANCE = 1e-3
"""From the instant at which more than this share of the water is unaccounted for, a solve has not
converged."""
_MOST_TRAIL_BYTES = 256 * 2**20


@attrs.frozen(eq=False)
class History:
    """The flow at each of k instants. It is NaN from the first that was not reached."""

    instants: Array
    heads: Array
    """Total head (k, nodes), in m."""
    held: Mask
    accounts: Array
    """(k, ACCOUNTS), in the columns that ``_march`` names."""
    counts: Indices
    """Of the steps, the steps that were tried, the iterations and the factorisations."""
    change: float
    """The greatest weighted sum of the changes of head."""

    def at(self, time: float) -> Solution:
        """At one of its instants."""
        index = self.instants.tolist().index(time)
        inflow, outflow = self.accounts[index, [_march.INFLOW_NOW, _march.OUTFLOW_NOW]]
        return Solution(
            self.heads[index], inflow, outflow, self.held[index], np.zeros(0), self.steps
        )

    @property
    def steps(self) -> int:
        return int(self.counts[_march.STEPS])

    @property
    def unsolved_from(self) -> float | None:
        """The first instant that was not reached, if any."""
        unsolved = self.instants[np.isnan(self.heads[:, 0])]
        return float(unsolved[0]) if len(unsolved) else None

    def balance(self, time: float) -> dict[str, float]:
        """The volumes from time 0 to an instant in m³ per metre, and their relative error."""
        index = self.instants.tolist().index(time)
        accounts = self.accounts[index].tolist()
        return {
            "inflow": accounts[_march.INFLOW],
            "outflow": accounts[_march.OUTFLOW],
            "stored": accounts[_march.STORED],
            "runoff": accounts[_march.RUNOFF],
            "error": float(_errors(self.accounts)[index]),
        }


def _errors(accounts: Array) -> Array:
    """The share (k,) of the water that has moved which is unaccounted for, beyond rounding."""
    inflow, outflow = accounts[:, _march.INFLOW], accounts[:, _march.OUTFLOW]
    lost = abs(inflow - outflow - accounts[:, _march.STORED]) - accounts[:, _march.ROUNDING]
    moved = np.max([inflow, outflow, accounts[:, _march.MOVED]], axis=0)
    return np.maximum(lost, 0) / np.maximum(moved, 1e-300)


class Stepper:
    """Solves any realisation on one network.

    Parameters
    ----------
    network
        Of a domain that has times.
    tolerance
        The error of a step, as a share of the change of the heads.
    change
        The least weighted sum of those changes that the tolerance is a share of.
    """

    def __init__(self, network: Network, tolerance: float, change: float) -> None:
        self.network = network
        self.volumes = Volumes(network)
        self._tolerance = tolerance
        self._change = change
        self.thickness = float(network.mesh.areas.sum() / np.ptp(network.mesh.points[:, 0]))

    def start(self, given: Realisation, near: Array | None = None) -> Solution:
        """The flow at time 0. ``near`` are heads from which to look for a steady one."""
        network, start = self.network, self.network.domain.start
        if start is None:
            return network.solve(given, near)
        y = network.mesh.points[:, 1]
        heads = given.start + (y if start.kind == "pressure" else np.zeros_like(y))
        flow = 0.0 * given.start  # NaN if the head is
        return Solution(heads, flow, flow, np.zeros(len(y), bool), np.zeros(0), 0)

    def solve(
        self,
        given: Realisation,
        start: Solution,
        instants: Sequence[float],
        trail: Trail | None = None,
    ) -> History:
        """The flow at some instants, of which the first is 0."""
        network, shape = self.network, (len(instants), len(start.heads))
        accounts = np.full((len(instants), _march.ACCOUNTS), np.nan)
        record = Record(np.full(shape, np.nan), np.zeros(shape, bool), accounts, np.zeros(4, int))
        change = 0.0
        if np.isfinite(start.inflow) and all(np.isfinite(each).all() for each in given.series):
            system, heads = self._system(given), start.heads - network.datum
            memory = Memory.of(heads, len(network.links.ends), len(given.series))
            timetable = self._timetable(given, instants)
            work = Work.of(system, heads)
            trail = trail or self.trail(np.zeros(0))
            change = march(
                system, timetable, work, memory, record, trail, self._tolerance, self._change
            )
            record.heads[:] += network.datum
            record.heads[0], record.held[0], accounts[0] = start.heads, start.held, 0
            accounts[0, [_march.INFLOW_NOW, _march.OUTFLOW_NOW]] = start.inflow, start.outflow
        unsolved = np.logical_or.accumulate(~(_errors(accounts) <= _BALANCE))
        record.heads[unsolved] = accounts[unsolved] = np.nan
        return History(np.array(instants), *record, change)

    def trail(self, after: Array) -> Trail:
        """Room for the first step to end after each of some times."""
        shape = len(after), len(self.network.y)
        values = np.zeros((len(after), len(self.network.domain.boundaries)))
        masks = np.zeros(shape, bool), np.zeros(shape, bool)
        return Trail(after, np.zeros(shape), *masks, values, np.zeros((len(after), 2)))

    def derivatives(
        self, given: Realisation, history: History, time: float, weights: Array
    ) -> Array | None:
        """Those (4, m) of Σ weight × head at an instant, by ln kx, ln ky, storage and porosity.

        The steps are taken again, since to keep them for every realisation would fill the memory.
        It is None if there are too many even for one.
        """
        network, start, most = self.network, history.at(0), history.steps
        if 10 * most * len(weights) > _MOST_TRAIL_BYTES:
            return None
        trail = self.trail(np.zeros(most))
        again = self.solve(given, start, history.instants[history.instants <= time].tolist(), trail)
        trail = Trail._make(array[: again.steps] for array in trail)
        system = self._system(given)
        found = Sensitivities(
            by_head=np.array(weights, float),
            by_conductance=np.zeros(len(network.links.ends)),
            by_ln_leak=np.zeros(len(system.permeability)),
            by_pores=np.zeros(len(system.stores.pores)),
            by_elastic=np.zeros(len(system.stores.pores)),
        )
        sweep_back(system, Work.of(system, start.heads - network.datum), trail, found)
        by_logs = network.by_elements(given, found.by_conductance, found.by_ln_leak)
        if network.domain.start is None:
            by_logs += network.derivatives(given, start, found.by_head)
        by_storage = np.array([found.by_elastic, found.by_pores]) @ self.volumes.of_elements
        return np.vstack([by_logs, by_storage])

    def _system(self, given: Realisation) -> System:
        network = self.network
        return System(
            pattern=network.pattern,
            links=network.links,
            conduction=network.conduction(given, network.lower_floors),
            stores=self.volumes.stores(given),
            openings=network.openings,
            permeability=network.permeability_at_openings(given),
            areas=self.volumes.of_nodes,
            thickness=self.thickness,
        )

    def _timetable(self, given: Realisation, instants: Sequence[float]) -> Timetable:
        breaks = np.concatenate([np.zeros(0), *map(_breaks, given.series)])
        stops = np.union1d(instants, breaks[breaks < instants[-1]])
        arriving, leaving = np.zeros((2, len(stops), len(given.series)))
        for boundary, points in enumerate(given.series):
            arriving[:, boundary] = values_at(points, stops, "left")
            leaving[:, boundary] = values_at(points, stops, "right")
        places = np.full(len(stops), -1)
        places[np.searchsorted(stops, instants)] = np.arange(len(instants))
        is_rate = [each.kind in ("flux", "rain") for each in self.network.domain.boundaries]
        jumps = (arriving != leaving).any(axis=1)
        return Timetable(stops, arriving, leaving, jumps, np.array(is_rate, bool), places)


def _breaks(points: Array) -> Array:
    """The times of a series (k, 2), but for those within a level stretch such as a dry spell."""
    changes = np.diff(points[:, 1]) != 0
    return points[np.append(changes, False) | np.append(False, changes), 0]
