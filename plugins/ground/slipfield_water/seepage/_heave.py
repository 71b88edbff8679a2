"""The ``seepage`` solver: the flow itself, and the factor of safety against heave."""

from __future__ import annotations

import math

import attrs
import numpy as np
import shapely
from attrs import field

from slipfield import (
    Array,
    Batch,
    Cells,
    Mesh,
    Model,
    Response,
    Status,
    StudyError,
    check_options,
    option,
)
from slipfield_ground import Probe
from slipfield_water._levels import check_points
from slipfield_water.seepage._source import SeepageSource

_MOST_PROBES = 10_000
_MOST_CHANGE = 0.015
"""In FS between two meshes. It is under the 2 % that is promised, since convergence is uneven."""
_UNCHECKED = "Heave is not checked under closed ground, although water presses on it from below."
_LOADS = frozenset(
    ["surcharges", "supports", "ground_loads", "point_loads", "seismic", "body_loads"]
) | {"reinforcement", "beams", "joints", "drawdown", "ru"}
"""What a study may have for its other analyses, and heave leaves out with a warning."""
_STRENGTHS = frozenset(["curved_strength", "directional_strength", "impenetrable", "tension_crack"])


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Heave:
    """Seepage alone. FS is against heave: the critical gradient over the exit gradient."""

    probes: tuple[tuple[float, float], ...] = field(
        default=(), metadata=option("Points [x, y] at which to report the total head", unit="m")
    )

    against = "heave"
    honours = frozenset(["pore_pressure", "saturated_unit_weight", *_LOADS, *_STRENGTHS])
    ignores = frozenset(
        [
            *("cohesion", "cohesion_gradient", "cohesion_datum", "friction_angle", "tan_phi"),
            *("dilation_angle", "youngs_modulus", "poisson_ratio", "tensile_strength", "ru"),
            "extrusion",
        ]
    )

    def __attrs_post_init__(self) -> None:
        if self.probes:
            check_points(self.probes, "probes", _MOST_PROBES)

    def check(self, model: Model) -> None:
        """Refuse a study without seepage, and a probe outside the soil."""
        source = model.parts.get("seepage")
        if not isinstance(source, SeepageSource):
            fix = "Add [seepage], with its heads, and give each material a permeability."
            raise StudyError("the study has no seepage to solve", fix)
        soil = shapely.Polygon(source.domain.outline)
        for index, (x, y) in enumerate(self.probes):
            if soil.distance(shapely.Point(x, y)) > 0.1 * source.domain.size:
                problem = f"({x:g}, {y:g}) is outside the soil"
                raise StudyError(problem, "Move it into the section.", f"probes.{index}")

    def prepare(self, model: Model) -> PreparedHeave:
        """Mesh the section, and solve it at mean values."""
        self.check(model)
        return PreparedHeave(model, self.probes)


def _left_out(model: Model) -> list[str]:
    """What the study has for its other analyses, although it might be expected to bear on heave."""
    names = set(model.features & _LOADS)
    if any(key.startswith("consolidation.") for key in model.parts):
        names.add("consolidation")
    return sorted(names)


class PreparedHeave:
    """Its cells are the elements of the seepage mesh."""

    batch_size = 16
    releases_gil = True

    def __init__(self, model: Model, probes: tuple[tuple[float, float], ...]) -> None:
        source: SeepageSource = model.parts["seepage"]
        self._flow = source.flow
        self._water_weight = model.water_weight
        mesh = self._flow.network.mesh
        self.cells = Cells(
            centres=mesh.centres,
            sizes=np.sqrt(mesh.areas)[:, None] * np.ones(2),
            materials=mesh.materials,
            mesh=Mesh(points=mesh.points, elements=mesh.corners[:, [0, 1, 2, 2]]),
        )
        self._centres = Probe(model, self.cells)
        self._prism_bases = Probe(model, self.cells, self._flow.prisms.bases[:, 1])
        self._at_probes = mesh.interpolation(np.reshape(probes, (-1, 2)))
        self.outputs = tuple(f"head_{index}" for index in range(len(probes)))
        left_out = " or ".join(_left_out(model))
        self.warnings = [f"Heave takes no account of {left_out}."] if left_out else []

    def solve(self, batch: Batch) -> Response:
        """FS against heave, and the head at each probe."""
        solutions = list(self._flow.solutions(self._centres.at(batch)))
        gradients = np.array([self._flow.exits.gradients(each) for each in solutions])
        rows = np.arange(batch.size) % len(solutions)  # there may be one solution for all
        unsolved = np.isnan([each.inflow for each in solutions])[rows]
        heads = np.array([self._at_probes @ each.heads for each in solutions])[rows]
        pressing = np.array([self._flow.exits.pressing(each) for each in solutions])[rows]
        return Response(
            fs=np.where(unsolved, np.nan, self._fs(batch, gradients)),
            status=np.where(unsolved, Status.NOT_CONVERGED, Status.OK),
            outputs=dict(zip(self.outputs, heads.T, strict=True)),
            flags={_UNCHECKED: pressing > self._flow.domain.exit_depth},
        )

    def details(self, batch: Batch) -> dict[str, object]:
        """The flows, the exit gradient and the heads at mean values."""
        solution = next(self._flow.solutions(self._centres.at(batch)))
        return {
            "flow": solution.inflow,
            "outflow": solution.outflow,
            "heads": (self._at_probes @ solution.heads).tolist(),
            "exit_gradient": self._flow.exits.gradients(solution).max(initial=0),
            "exit_depth": self._flow.domain.exit_depth,
            "element_size": self._flow.domain.size,
            "nodes": len(solution.heads),
            "warnings": self._mesh_warnings(batch),
        }

    def _fs(self, batch: Batch, gradients: Array) -> Array:
        """The least FS (n,) of any prism, from their gradients (n or 1, k)."""
        if not gradients.size:
            return np.full(batch.size, np.inf)
        at = self._prism_bases.at(batch)
        critical = at.overburden / (self._water_weight * at.depth) - 1
        with np.errstate(all="ignore"):
            fs = np.where(gradients > 0, np.maximum(critical, 0) / gradients, np.inf)
        # Soil that is lighter than water floats, unless a downward flow holds it.
        floats = (critical < 0) & (critical < gradients)
        least = np.where(floats, 0, fs).min(axis=1)
        return np.broadcast_to(least, batch.size)

    def _mesh_warnings(self, batch: Batch) -> list[str]:
        """A warning if FS has not converged on this mesh.

        The error falls at least as fast as the element size, so doubling that shows it.
        """
        flow, at = self._flow, self._centres.at(batch)
        mean = flow.at_means(at)
        if np.isnan(mean.inflow):
            return []
        fs = self._fs(batch, flow.exits.gradients(mean)[None])[0]
        coarse_gradients = flow.coarser.exits.gradients(flow.coarser.at_means(at))
        coarse = self._fs(batch, coarse_gradients[None])[0]
        if np.isnan(coarse_gradients).any():
            found = "the flow could not be solved on a second mesh to check it"
        elif math.isclose(fs, coarse, rel_tol=_MOST_CHANGE):
            return []
        else:
            found = f"it is {fs:.3g} on this mesh, and {coarse:.3g} on one twice as coarse"
        return [
            f"FS against heave may not be within 2 % of its converged value: {found}. "
            f"Compare it with seepage.element_size = {flow.domain.size / 2:.2g}."
        ]
