"""The least factor of safety over the planes of a column."""

import math
from typing import Literal

import attrs
import numpy as np
from slipfield import (
    Array,
    Batch,
    Cells,
    Mechanism,
    Model,
    Response,
    StudyError,
    check_options,
    option,
)

from slipfield_infinite_slope._column import Column, cut_column

_RUNOFF = "The water table rose above the ground, and was held at the surface."


@attrs.frozen(kw_only=True, field_transformer=check_options)
class InfiniteSlope:
    """A long slope that slides on the weakest plane parallel to the ground."""

    depth: float | None = attrs.field(
        default=None,
        metadata=option("Of the deepest plane; the firm base if left out", unit="m", above=0),
    )
    x: float | None = attrs.field(
        default=None,
        metadata=option("Of the soil column; the middle of the tallest face if left out", unit="m"),
    )
    planes: int = attrs.field(
        default=100, metadata=option("How many depths to try", minimum=1, maximum=10_000)
    )
    seepage: Literal["hydrostatic", "parallel"] = attrs.field(
        default="hydrostatic",
        metadata=option("Pore pressure from vertical depth, or from flow parallel to the ground"),
    )

    honours = frozenset({"water", "ru", "seismic"})
    ignores = frozenset({"dilation_angle", "youngs_modulus", "poisson_ratio"})

    def prepare(self, model: Model) -> "_Prepared":
        """Cut the column, and find where the water stands in it."""
        column = cut_column(model.section, self.x, self.depth, self.planes)
        water_depth, gradient = math.inf, 0.0
        if model.water:
            water_depth = column.top - float(model.water.level(np.array(column.x)))
            flow = math.cos(column.angle) ** 2 if self.seepage == "parallel" else 1
            gradient = model.water.unit_weight * flow
        if water_depth - model.means.get("water.offset", 0) < -1e-3:
            raise StudyError(
                f"water is ponded on the ground at x = {column.x:g}",
                "For a submerged slope, remove [water] and give the buoyant unit weight.",
                "water.table",
                absolute=True,
            )
        has_ru = np.array([f"{name}.ru" in model.means for name in model.materials])
        return _Prepared(column, water_depth, gradient, has_ru[column.cells.materials])


@attrs.frozen(eq=False)
class _Prepared:
    column: Column
    water_depth: float
    pressure_gradient: float
    has_ru: np.ndarray

    outputs = ("slip_depth",)
    batch_size = 2048

    @property
    def cells(self) -> Cells:
        return self.column.cells

    def solve(self, batch: Batch) -> Response:
        """The least FS of each realisation, and the depth of its plane."""
        water_depth = self.water_depth - batch.scalar("water.offset")
        fs = self._profile(batch, np.maximum(water_depth, 0))
        return Response(
            fs=fs.min(axis=1),
            outputs={"slip_depth": self.column.depths[fs.argmin(axis=1)]},
            flags={_RUNOFF: water_depth < -1e-3},
        )

    def mechanism(self, batch: Batch) -> Mechanism:
        """The critical plane, drawn under the face."""
        response = self.solve(batch)
        depth = float(response.outputs["slip_depth"][0])
        return Mechanism(
            fs=float(response.fs[0]),
            surfaces={"Critical plane": self.column.face - [0, depth]},
            details={"slip_depth": depth},
        )

    def _profile(self, batch: Batch, water_depth: Array) -> Array:
        """FS (n, m) = (c + max(σ - u, 0) tan φ) / τ on each plane, under the weight W of soil.

        σ = W cos β (cos β - kh sin β) and τ = W cos β (sin β + kh cos β).
        """
        cos, sin = math.cos(self.column.angle), math.sin(self.column.angle)
        kh = batch.scalar("seismic.kh")[:, None]
        weight = np.cumsum(batch.soil("unit_weight") * self.cells.sizes[:, 1], axis=1)
        head = np.maximum(self.column.depths - water_depth[:, None], 0)
        pressure = np.where(self.has_ru, batch.soil("ru") * weight, self.pressure_gradient * head)
        effective = np.maximum(weight * cos * (cos - kh * sin) - pressure, 0)
        strength = batch.soil("cohesion") + effective * batch.soil("tan_phi")
        shear = weight * cos * (sin + kh * cos)
        return np.divide(strength, shear, out=np.full(shear.shape, np.inf), where=shear != 0)
