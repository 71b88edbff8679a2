"""The slip surface of least β, for any solver that can be held to a surface."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np

from slipfield import (
    Array,
    Estimate,
    Illustration,
    Json,
    Problem,
    SupportsLinearSystem,
    SupportsMechanism,
    SupportsSurfaceSearch,
)
from slipfield_reliability._inputs import raising_directions
from slipfield_reliability._probability import finite
from slipfield_sfem._system import LinearSolver, is_modulus, linear_solver
from slipfield_sfem._taylor import Series, Taylor

FURTHEST = 8.0
"""No point is tried more standard deviations than this from the mean."""

_ROUNDS = 8
"""The most moves from one surface to the next. Each is a search, and they end once β stays put."""
_GAIN = 1e-3
"""The least fall in β that is worth a move. It is 0.3 % of pf at β = 3."""
_SURFACE_NORMALS = "surface_normals"
"""The name of the stored normals at which the surface of least β is the critical one."""
ONE_SURFACE = (
    "The figures are for one slip surface, that of least β. Other surfaces add to the slope's pf; "
    "monte_carlo searches each realisation and includes them."
)


@attrs.frozen(eq=False)
class Surface:
    """A solver held to the surface that is critical at ``normals``, or at mean values."""

    solver: LinearSolver
    normals: Array | None
    series: dict[str, Series]

    @cached_property
    def beta(self) -> float:
        """To first order. It is infinite, with the sign of g, if no random input changes g."""
        g = self.series["g"]
        if g.std > 0:
            return g.mean / g.std
        return -math.inf if g.value < 0 else math.inf

    @property
    def details(self) -> dict[str, Json]:
        figures = {"fs": finite(self.series["fs"].value), "first_order_beta": finite(self.beta)}
        return {**figures, **getattr(self.solver, "details", {})}


@attrs.frozen(eq=False)
class Choice:
    """The solver to expand, with what the result should say about its surface."""

    solver: LinearSolver
    warnings: tuple[str, ...] = ()
    details: dict[str, Json] = attrs.field(factory=dict)
    arrays: dict[str, Array] = attrs.field(factory=dict)


def choose_surface(problem: Problem, method: str, taylor: Taylor | None = None) -> Choice:
    """The solver itself, or if it searches, the solver held to the surface of least β.

    The surface that is critical at the design point of another has a β no greater, so that step
    is repeated. It starts from the best of the surfaces that appear when each input in turn is
    made high or low, which finds a mechanism in a stronger but more uncertain layer.
    """
    held = linear_solver(problem, method)
    searching = problem.solver
    if not isinstance(searching, SupportsSurfaceSearch):
        return Choice(held)
    expansion = taylor or Taylor(problem, held)
    seen = [getattr(held, "details", None)]

    def better(best: Surface, u: Array) -> Surface:
        """The surface that is critical at u, if it is new and has a lower β, or else ``best``."""
        solver = searching.hold_surface(problem.batch(u))
        assert isinstance(solver, SupportsLinearSystem)
        details = getattr(solver, "details", None)
        if details and details in seen:
            return best
        seen.append(details)
        other = Surface(solver, u, expansion.expand(solver, 1))
        return other if other.beta < best.beta - _GAIN else best

    best = weakest = Surface(held, None, expansion.expand(held, 1))
    # About as far out as failure, but far enough to show another mechanism and not absurdly so.
    distance = min(max(abs(best.beta), 2), 4)
    for u in _extremes(problem, distance):
        best = better(best, u)
    for _ in range(_ROUNDS):
        design_point = design_normals(best.series["g"])
        if design_point is None:
            break
        last = best
        best = better(best, design_point)
        if best is last:
            break
    details = {"surfaces": {"least FS": weakest.details, "least β": best.details}}
    arrays = {} if best.normals is None else {_SURFACE_NORMALS: best.normals}
    return Choice(best.solver, (ONE_SURFACE,), details, arrays)


def design_normals(g: Series) -> Array | None:
    """Where a normal g with these moments is most likely to be zero, if anywhere."""
    length = float(np.linalg.norm(g.gradient))
    if not 0 < length < math.inf:
        return None
    beta = np.clip(g.mean / g.std, -FURTHEST, FURTHEST)
    return -beta * g.gradient / length


def _extremes(problem: Problem, distance: float) -> Iterator[Array]:
    """Standard normals that raise or lower one input throughout. The modulus matters too little."""
    for item, u in zip(problem.inputs, raising_directions(problem), strict=True):
        length = np.linalg.norm(u)
        if length and not is_modulus(item):
            yield -distance / length * u
            yield distance / length * u


def illustrate(problem: Problem, estimate: Estimate) -> Illustration:
    """The section at mean values, with the surface that was expanded."""
    snapshot = problem.snapshot("Mean values")
    solver = problem.solver
    if not isinstance(solver, SupportsSurfaceSearch) or snapshot.mechanism is None:
        return Illustration(snapshots=(snapshot,))
    means = problem.batch()
    critical_at = {"least FS": None, "least β": estimate.arrays.get(_SURFACE_NORMALS)}
    surfaces = {}
    for label, u in critical_at.items():
        held = solver.hold_surface(problem.batch(u))
        if isinstance(held, SupportsMechanism):
            drawn = list(held.mechanism(means).surfaces.values())
            if drawn:
                surfaces[label] = drawn[0]
    mechanism = attrs.evolve(snapshot.mechanism, surfaces=surfaces)
    title = "The slip surfaces of least FS and of least β"
    return Illustration(snapshots=(attrs.evolve(snapshot, title=title, mechanism=mechanism),))
