"""What the core asks of the ground, at a solver's cells."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping

import attrs
import numpy as np
import shapely

from slipfield import Array, Batch, Cells, Model, Response, Sketch, State, Status, capability
from slipfield._contracts.model import NamedInput
from slipfield._types import Mask
from slipfield_ground._derivatives import THROUGH, follow_back
from slipfield_ground._probe import Probe
from slipfield_ground._scene import Scene
from slipfield_ground._state import GroundState, built_in

_DIRECT = ("cohesion", "tan_phi", "unit_weight", "cohesion_datum")
"""The keys of a material that act on a solver directly, and not through a probe alone."""
_ACTS_AS = {"friction_angle": "tan_phi", "cohesion_gradient": "cohesion"}
"""The keys that reach a solver as part of another property."""
_IN_EVERY_SOIL = (
    "unit_weight",
    "cohesion",
    "tan_phi",
    "dilation_angle",
    "youngs_modulus",
    "poisson_ratio",
    "ru",
)


class Reader(Probe):
    """A probe at the centres of a solver's cells: the built-in :class:`~slipfield.GroundReader`."""

    def __init__(self, model: Model, cells: Cells) -> None:
        super().__init__(model, cells)
        self._model = model
        self._cells = cells

    @staticmethod
    def sketched(model: Model) -> Model:
        """The model with what its parts have to draw, at the mean values."""
        if not any(capability(part, "sketch") for part in model.parts.values()):
            return model
        return attrs.evolve(model, sketches=_sketches(state_in_each_material(model)))

    def sketches(self, batch: Batch) -> tuple[Sketch, ...]:
        """What the parts have to draw for one realisation, at its instant."""
        return _sketches(self._state(batch))

    def derived(self, batch: Batch) -> dict[str, Array]:
        """Each of :attr:`Model.derived` (n or 1, k or 1), in its material's cells."""
        state = self._state(batch)
        return {name: state._derived(*name.rsplit(".", 1)) for name in self._model.derived}

    def with_findings(self, batch: Batch, response: Response) -> Response:
        """A solver's response, with the outputs and the warnings of the groundwater."""
        if not self._model.parts:
            return response
        for findings, at in self._state(batch)._able_parts("findings"):
            outputs, flags = findings(at)
            outputs = {name: np.broadcast_to(value, batch.size) for name, value in outputs.items()}
            unsolved = np.isnan(list(outputs.values())).any(axis=0)
            response = attrs.evolve(
                response,
                status=np.where(unsolved, Status.NOT_CONVERGED, response.status),
                outputs={**outputs, **response.outputs},
                flags={**flags, **response.flags},
            )
        return response

    def varying(self, batch: Batch, inputs: Mapping[str, NamedInput]) -> dict[str, Array]:
        """Each property (m,) that differs between cells. A plugin's own is NaN outside its soil."""
        in_cells: dict[str, Array] = {}
        for name in [*inputs, *sorted(self._model.derived)]:
            soil = inputs[name].material if name in inputs else name.rpartition(".")[0]
            key = name.removeprefix(f"{soil}.")
            if soil and key == "friction_angle":
                in_cells[key] = np.degrees(np.arctan(batch.soil("tan_phi")[0]))
            elif soil and key in _IN_EVERY_SOIL:
                in_cells[key] = batch.soil(key)[0]
            elif name in self._model.spatial and not key.startswith("cohesion_"):
                values = in_cells.setdefault(key, np.full(len(self._cells), np.nan))
                values[self._cells_of(soil)] = batch.values[name][0]
        return {key: values for key, values in in_cells.items() if _differ(values)}

    def by_input(
        self,
        batch: Batch,
        of_fs: Mapping[str, Array],
        inputs: Iterable[NamedInput],
        fields: Container[str],
    ) -> dict[str, Array | None]:
        """dFS by each input's values (n, cells or 1), from a solver's own derivatives.

        It is None for an input that they do not cover.
        """
        found = dict(of_fs)
        scene = self._state(batch)._scene
        for soil in self._model.materials:
            for keys in self._derived_keys(soil):
                self._through_derived(scene, batch.size, found, soil, keys)
        return {
            given.name: self._derivative(batch, found, given, given.name in fields)
            for given in inputs
        }

    def _cells_of(self, soil: str | None) -> Mask | slice:
        """Which cells are of a material: all, if there is none."""
        if soil is None:
            return slice(None)
        return self._cells.materials == self._model.materials.index(soil)

    def _derived_keys(self, soil: str) -> Iterator[tuple[str, ...]]:
        """A material's derived properties, with those together that are worked out together."""
        if f"{soil}.unit_weight" in self._model.derived:
            yield ("unit_weight",)
        strength = self._model.parts.get(f"{soil}.strength")
        # A solver works on an envelope itself, through a probe of its own.
        straight = not (capability(strength, "envelope") or capability(strength, "directional"))
        if straight and f"{soil}.cohesion" in self._model.derived:
            yield ("cohesion", "tan_phi")

    def _through_derived(
        self, scene: Scene, size: int, found: dict[str, Array], soil: str, keys: tuple[str, ...]
    ) -> None:
        """Follow the derivatives by some derived properties back, in their material's own cells.

        If the solver did not give one of them, the inputs behind it get NaN.
        """
        group = self._place.groups.get(soil)
        if group is None:  # a layer too thin for a cell weighs on nothing here
            for key in ("unit_weight", "saturated_unit_weight"):
                found.setdefault(f"{THROUGH}{soil}.{key}", np.zeros((size, 1)))
            return
        shape = (size, len(self._cells))
        by_key = {
            key: np.broadcast_to(found.get(key, np.nan), shape)[:, group.rows] for key in keys
        }

        def change(at: State) -> Array:
            state = built_in(at)
            return np.asarray(sum(by_key[key] * state._derived(soil, key) for key in keys))

        follow_back(GroundState(group.points, scene), size, change, found)

    def _derivative(
        self, batch: Batch, of_fs: Mapping[str, Array], given: NamedInput, is_field: bool
    ) -> Array | None:
        """dFS by one input: what acts on the solver directly, and what acts through probes."""
        name, soil = given.name, given.material
        if name not in self._model.means:  # a variable that the ground does not use
            return np.reshape(of_fs.get(name, np.zeros(batch.size)), (batch.size, -1))
        through = of_fs.get(THROUGH + name)
        if through is not None and np.isnan(through).all():
            return None
        key = name.removeprefix(f"{soil}.")
        acts_as = _ACTS_AS.get(key, key)
        if name in of_fs:
            direct = np.reshape(of_fs[name], (batch.size, -1))
        elif soil is None or name in self._model.derived:
            return through
        elif acts_as not in of_fs:
            return None if acts_as in _DIRECT else through
        else:
            by_property = np.asarray(of_fs[acts_as], float)[:, self._cells_of(soil)]
            direct = by_property * self._property_by_key(batch, soil, key)
            if not is_field:
                direct = direct.sum(axis=1, keepdims=True)
        return direct if through is None else direct + through

    def _property_by_key(self, batch: Batch, soil: str, key: str) -> Array | float:
        """The derivative of a Mohr-Coulomb soil's property, in each cell, by one of its keys."""
        if key == "friction_angle":
            return np.radians(1 + batch.material(soil, "tan_phi") ** 2)
        if not key.startswith("cohesion") or f"{soil}.cohesion_gradient" not in batch.values:
            return 1.0
        own = self._cells_of(soil)
        # A cohesion that falls with depth stops at zero, where it no longer follows its keys.
        rises = batch.material(soil, "cohesion_gradient") >= 0
        follows = rises | (batch.soil("cohesion")[:, own] > 0)
        if key != "cohesion_gradient":
            return np.where(follows, 1.0, 0.0)
        datum = batch.material(soil, "cohesion_datum")
        below_datum = np.maximum(datum - self._cells.centres[own, 1], 0)
        return np.where(follows, below_datum, 0.0)


def _sketches(state: GroundState) -> tuple[Sketch, ...]:
    return tuple(each for sketch, at in state._able_parts("sketch") for each in sketch(at))


def _differ(values: Array) -> bool:
    return len(np.unique(values[np.isfinite(values)])) > 1


def state_in_each_material(model: Model) -> GroundState:
    """The ground at its mean values, in two cells at one point of each material.

    With two, the shape of a result shows whether it depends on the place.
    """
    materials, points = _point_in_each_material(model)
    centres = np.repeat(points, 2, axis=0)
    cells = Cells(centres=centres, sizes=np.zeros_like(centres), materials=np.repeat(materials, 2))
    return Probe(model, cells)._state(Batch.at_means(model, cells))


def _point_in_each_material(model: Model) -> tuple[list[int], Array]:
    if model.terrain:
        materials = list(dict.fromkeys(model.terrain.materials))
        # Each point is told its material, so one vertical serves whichever layers it passes.
        levels = model.terrain.boundaries(0.0, 0.0)
        layers = np.array([model.terrain.materials.index(material) for material in materials])
        return materials, np.outer((levels[layers] + levels[layers + 1]) / 2, [0, 1, 0])
    regions: dict[int, Array] = {}
    for section in model.sections:
        regions.update(zip(section.materials, section.polygons, strict=True))
    inside = [shapely.Polygon(polygon).point_on_surface() for polygon in regions.values()]
    points = shapely.get_coordinates(inside)
    if len(model.sections) > 1:
        points = np.column_stack([points, np.zeros(len(points))])
    return list(regions), points
