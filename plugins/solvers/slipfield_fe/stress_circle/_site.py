"""What all the circles on one section share: its stresses, its warnings and its responses."""

from __future__ import annotations

import numpy as np

from slipfield import Array, Batch, Json, Model, Response, Status, StudyError
from slipfield._types import Mask
from slipfield_fe.loading._line_loads import with_strips
from slipfield_fe.stress_circle._arcs import Arc, make_atlas
from slipfield_fe.stress_circle._elastic import Body
from slipfield_fe.stress_circle._options import CircleOptions
from slipfield_fe.stress_circle._stresses import Recovery

OUTPUTS = ("displacement", "displacement_x", "displacement_y")
"""Of the node that is watched, in m."""

_LEAST_MODULUS = 1e-3  # kPa: what a modulus sampled at or below zero is clipped to
_COARSE = (
    "The elements are over a quarter of the slope's height, too large to resolve its stresses."
)
_STEEP = (
    "Stress concentrates at the toe of a face steeper than 70°, and FS may be a few per cent too "
    "high. Try a smaller element_size, or compare with bishop."
)
_SOFT = (
    "Young's modulus was sampled at or below zero, so the stresses and displacements mean "
    "little. Use a lognormal modulus."
)


class Site:
    """A section with its elastic body, ready for any circle. Arcs are measured from ``origin``."""

    def __init__(self, options: CircleOptions, model: Model) -> None:
        model, self._notes = with_strips(model)
        section = model.section
        self.body = body = Body(options, model)
        left, bottom, _, top = section.bounds
        self.origin = np.array([left, bottom])
        self.height = section.height or top - bottom
        self.ground = section.ground - self.origin
        self.graded = options.element_size is None
        smallest = min(self.height, 10 * body.features.lengths.min(initial=np.inf))
        self.atlas = make_atlas(body.cells, self.origin, 2e-4 * smallest)
        self.recovery = Recovery.of(body)
        self.at_means = body.solve(body.means, body.facings)
        self.stiffness = body.stiffness(body.means)
        self.monitor = self._monitor(options.monitor)
        has_side = (section.ground[[0, -1]] != section.base[[0, -1]]).any(axis=1)
        self._sides = self.ground[[0, -1], 0][has_side]

    def _monitor(self, point: tuple[float, float] | None) -> int:
        """The node nearest a point, or else the one that moves most at the mean values."""
        body = self.body
        if point is None:
            moved = np.linalg.norm(body.nodal(self.at_means[0]), axis=2).max(axis=0)
            return int(moved.argmax())
        distances = np.linalg.norm(body.mesh.nodes - point, axis=1)
        if distances.min() > 2 * body.cells.sizes.max():
            raise StudyError("the point is outside the section", "Put it in the soil.", "monitor")
        return int(distances.argmin())

    @property
    def details(self) -> dict[str, Json]:
        body = self.body
        return {
            "element_size": body.element_size,
            "elements": len(body.cells),
            "unknowns": body.size,
            "monitor": body.mesh.nodes[self.monitor].tolist(),
        }

    @property
    def warnings(self) -> list[str]:
        run, rise = np.abs(np.diff(self.body.features.ends, axis=1)[:, 0]).T
        warnings = []
        if not self.graded and self.body.element_size > self.height / 4:
            warnings.append(_COARSE)
        if (rise > np.tan(np.radians(70)) * run).any():
            warnings.append(_STEEP)
        return warnings + self._notes

    def describe(self, arc: Arc) -> dict[str, float]:
        x, y = arc[:2] + self.origin
        return {"x": float(x), "y": float(y), "radius": float(arc[2])}

    def touches_edge(self, x: Array) -> Mask:
        """Whether either of the arcs' ends (n, 2) is at a side of the section."""
        return (np.abs(x[..., None] - self._sides) < 0.01 * self.height).any(axis=(1, 2))

    def _floats(self, batch: Batch) -> Mask:
        """Whether (n or 1,) uplift leaves some soil with no strength, which no circle shows."""
        water, cells = self.body.loads.water, self.body.points.elements
        assert water is not None
        cohesion, tan_phi = (batch.soil(key)[:, cells] for key in ("cohesion", "tan_phi"))
        return np.any(water.uplift(batch) * tan_phi > cohesion, axis=1)

    def response(
        self, batch: Batch, fs: Array, displacements: Array, flags: dict[str, Mask]
    ) -> Response:
        """The response with this FS. Each argument has a row a realisation, or one for all."""
        unknowns = self.body.by_node[self.monitor]
        x, y = np.where(unknowns >= 0, displacements[:, unknowns], 0.0).T
        softest = np.full(batch.size, np.inf)
        for material in batch.materials:
            modulus = batch.material(material, "youngs_modulus")
            softest = np.minimum(softest, modulus.min(axis=1, initial=np.inf))
        invalid = ~(softest > 0) | np.isnan(fs) | np.isnan(displacements).any(axis=1)
        lifted = self.body.loads.flags(batch)
        if any(np.any(mask) for mask in lifted.values()):
            fs = np.where(self._floats(batch), 0.0, fs)
            flags = flags | lifted
        flags = {text: mask & ~invalid for text, mask in flags.items()}
        flags[_SOFT] = softest <= _LEAST_MODULUS
        outputs = zip(OUTPUTS, (np.hypot(x, y), x, y), strict=True)
        return Response(
            fs=np.where(invalid, np.nan, fs),
            status=np.where(invalid, Status.INVALID, Status.OK).astype(np.int8),
            outputs={name: np.where(invalid, np.nan, value) for name, value in outputs},
            flags=flags,
        )
