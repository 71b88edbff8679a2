"""The yield coefficient from one run of splitting, in which the earthquake is steered."""

from __future__ import annotations

import numpy as np

from slipfield import Array, Batch, Indices, Response
from slipfield._contracts.rows import rows_of
from slipfield_fe.collapse._cases import Cases
from slipfield_fe.collapse._steering import mean_rate, run_to_yield
from slipfield_fe.reduction._gradient import PreparedWithGradient
from slipfield_ground._shaking import KH, YieldRecord, is_solved, under

_NEAR_YIELD = 0.02  # in FS. From so near, a first-order step lands within 0.1 % of FS = 1
_STANDS = 0.998  # the FS that the slope must have under ky when it is shaken the other way


class PreparedWithYield(PreparedWithGradient):
    """Splitting, which can also seek the earthquake that the slope just bears."""

    def yield_coefficient(self, batch: Batch) -> Response:
        """A response whose output ``ky`` is NaN where it was not found."""
        found = YieldRecord(batch.size)
        # Braced runs have rounds of their own, in which the load must stay. Steering aims at F = 1.
        if self._bracing or self.correction != 1:
            return found.response()
        ways = sorted(self._ways, key=self._mean_factor)
        rows: Indices = np.arange(batch.size)
        for way in ways:
            if way != ways[0]:
                rows = self._yielding_sooner(batch, found.ky, way)
            if len(rows):
                response, ky = self._steered(rows_of(batch, rows), way)
                found.ky[rows] = np.nan
                found.keep(rows, response, ky, np.isfinite(ky))
        return found.response()

    def _mean_factor(self, way: int) -> float:
        return self.splitting.starts[way].factor

    def _cases(self, batch: Batch, way: int) -> Cases:
        soil, joints = self.strengths.of(batch), self.joints.strengths(batch)
        forces = self.loads.forces(batch, way)
        return Cases(batch.size, soil, forces, self.members.limits(batch), joints)

    def _yielding_sooner(self, batch: Batch, ky: Array, way: int) -> Indices:
        """The rows that fail under their ky when the earthquake acts this way."""
        rows = np.flatnonzero(ky >= 0)
        if not len(rows):
            return rows
        shaken = under(ky[rows], rows_of(batch, rows))
        verdicts = dict(self.splitting.run(self._cases(shaken, way), way, limit=_STANDS))
        collapses = [verdicts[index] for index in range(len(rows))]
        response = self.respond(shaken, collapses, converged=False)
        return rows[~(is_solved(response) & (response.fs >= _STANDS))]

    def _steered(self, batch: Batch, way: int) -> tuple[Response, Array]:
        """The response near yield in one direction, and ky (n,) where it is near enough."""
        start = self.model.means[KH]
        cases = self._cases(under(start, batch), way)
        inertia = self.loads.forces(under(start + 1, batch), way) - cases.forces
        rate = mean_rate(self.splitting, self._mean_inertia(way), way)
        runs = sorted(run_to_yield(self.splitting, cases, inertia, way, rate))
        kh = start + np.array([raised for _, _, raised in runs])
        collapses = [collapse for _, collapse, _ in runs]

        ways = np.full(batch.size, way)
        response, derivatives = self.linearised(under(kh, batch), collapses, ways)
        fs, fs_by_kh = response.fs, derivatives[KH]
        is_near = (abs(fs - 1) <= _NEAR_YIELD) & (fs_by_kh < 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            ky = kh - fs * (fs - 1) / fs_by_kh  # 1 / FS is nearly straight
        return response, np.where(is_near, ky, np.nan)

    def _mean_inertia(self, way: int) -> Array:
        """The nodal forces (1, p, d) of a unit coefficient on the mean slope."""
        still = self.loads.forces(under(0.0, self._means), way)
        shaken = self.loads.forces(under(1.0, self._means), way)
        return shaken - still
