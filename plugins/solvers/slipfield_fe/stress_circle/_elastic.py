"""The section as a linear-elastic body in plane strain: its mesh, stiffness and displacements."""

from __future__ import annotations

import numpy as np

from slipfield import Array, Batch, Mesh, Model, Stiffness, StudyError
from slipfield_fe.loading._loads import Loads, facings
from slipfield_fe.mesh._element_mesh import ElementMesh
from slipfield_fe.mesh._elements import integrate
from slipfield_fe.mesh._layout import Layout, check_count, round_up
from slipfield_fe.stress_circle import _skyline
from slipfield_fe.stress_circle._options import CircleOptions
from slipfield_meshing._wireframe import distinct_sides, sides_of

_MOST_ELEMENTS = 80_000
_MOST_ENTRIES = 100_000_000  # in the factor of K, which is then 800 MB
_SPLIT = 2.6  # a triangle of this side makes three quadrilaterals of about unit area
_ALONG = 8  # triangles along a bank, a ditch or a load that is small beside the section
_GROWTH = 0.3  # of their distance from it, that triangles grow by. A judgement, for smooth stresses


class Body:
    """K U = F for the section, with d unknowns. Stresses are effective stresses."""

    def __init__(self, options: CircleOptions, model: Model) -> None:
        self.model, self.quadratic = model, options.nodes == 8
        layout = Layout.of(model)
        self.element_size = options.element_size or _default_size(layout, self.quadratic)
        self.features = layout.features
        graded = options.element_size is None
        self.mesh = _mesh(layout, self.element_size, self.quadratic, graded)
        self.cells = self.mesh.cells
        self.by_node, self.unknowns, self._starts = _skyline.number_unknowns(self.mesh)
        self.size = len(self._starts) - 1
        self._check_size()
        self.points = integrate(self.mesh)
        self.loads = Loads(model, self.points)
        self.places = np.argsort(self.by_node.ravel())[-self.size :]
        """Where each unknown (d,) lies among the nodes' displacements, flattened."""
        self.areas = self.points.sum_by_element(self.points.weights)
        self.strains = _strains(self.points.gradients)
        """From an element's displacements to (ε_x, ε_y, γ_xy) at each point: (q, 3, e)."""
        self.parts = self._element_matrices()
        self.means = Batch.at_means(model, self.cells)
        self._uniform = _uniform_modulus(model)
        self._kept: tuple[Array, Array] | None = None
        self.facings = facings(model)
        """The load cases: an earthquake acts out of each face in turn."""

    def _check_size(self) -> None:
        if not self.size:
            raise StudyError("no node of the mesh can move", "Use a smaller size.", "element_size")
        excess = self._starts[-1] / _MOST_ENTRIES
        if excess > 1:
            advised = round_up(1.05 * self.element_size * excess ** (1 / 3))  # entries go as 1 / h³
            raise StudyError(
                f"{self.element_size:g} m gives {self.size:,} unknowns, too large for memory "
                f"({8e-9 * self._starts[-1]:.1f} GB for each factorisation)",
                f"Use {advised:g} m or more.",
                "element_size",
            )

    def element_mean(self, values: Array) -> Array:
        """From values (q, ...) at the points to their averages (m, ...)."""
        return (self.points.sum_by_element(values.T * self.points.weights) / self.areas).T

    def _element_matrices(self) -> Array:
        """K_λ and K_μ (m, 2, e, e). A linear element would lock without its mean dilatation."""
        points, first = self.points, self.points.first[:-1]
        root = np.sqrt(points.weights)[:, None]
        swell: Array = self.strains[:, 0] + self.strains[:, 1]
        if not self.quadratic:
            swell = self.element_mean(swell)[points.elements]
        volume = (swell * root)[:, None]
        shear = self.strains * (root * np.sqrt([2, 2, 1]))[..., None]
        parts = [np.add.reduceat(rows.swapaxes(1, 2) @ rows, first) for rows in (volume, shear)]
        return np.stack(parts, axis=1)

    @staticmethod
    def lame(modulus: Array, poisson: Array) -> Array:
        """λ and μ (..., 2), in kPa."""
        shear = modulus / (2 + 2 * poisson)
        return np.stack([shear * (2 * poisson / (1 - 2 * poisson)), shear], axis=-1)

    def stiffness(self, batch: Batch) -> Stiffness:
        """K for the Poisson's ratios of a batch of one."""
        unit = self.lame(np.ones(1), batch.soil("poisson_ratio")[0])
        return Stiffness(
            matrices=np.einsum("mk,mkab->mab", unit, self.parts), unknowns=self.unknowns
        )

    def forces(self, batch: Batch, facing: int) -> Array:
        """F (n or 1, d)."""
        nodal = self.loads.forces(batch, facing)
        return np.take(nodal.reshape(len(nodal), -1), self.places, axis=1)

    def displace(self, batch: Batch, forces: Array) -> Array:
        """U (n or 1, c, d) for c load cases (n or 1, c, d). It is NaN where K is not positive."""
        if self._uniform:  # U goes as 1 / E, so one factorisation serves every modulus
            lame, modulus = self._lame_of(self.means), batch.scalar(self._uniform)
            forces = forces * (self.model.means[self._uniform] / modulus)[:, None, None]
        else:
            lame = self._lame_of(batch)
        result = np.empty((max(len(lame), len(forces)), *forces.shape[1:]))
        result[:] = forces
        if len(lame) > 1:
            _skyline.solve_each(self.parts, lame, self.unknowns, self._starts, result)
        else:
            _skyline.substitute(self._factor(lame[0]), self._starts, result.reshape(-1, self.size))
        return result

    def _lame_of(self, batch: Batch) -> Array:
        return self.lame(batch.soil("youngs_modulus"), batch.soil("poisson_ratio"))

    def _factor(self, lame: Array) -> Array:
        """The factor of K. The latest is kept, since often every batch has the same one."""
        kept = self._kept
        if kept is None or not np.array_equal(kept[0], lame):
            kept = lame, np.empty(self._starts[-1])
            _skyline.factorise(self.parts, lame, self.unknowns, self._starts, kept[1])
            self._kept = kept
        return kept[1]

    def solve(self, batch: Batch, facings: tuple[int, ...]) -> Array:
        """U (n or 1, c, d) under each of c load cases."""
        return self.displace(batch, np.stack([self.forces(batch, way) for way in facings], axis=1))

    def work(self, batch: Batch, first: Array, second: Array) -> Array:
        """Each element's share (n, m) of Vᵀ K U, for V and U (n or 1, d)."""
        is_free = self.unknowns >= 0
        v = np.where(is_free, first[:, self.unknowns], 0)
        u = np.where(is_free, second[:, self.unknowns], 0)
        forces = (self.parts @ u[:, :, None, :, None])[..., 0] * self._lame_of(batch)[..., None]
        return (forces.sum(axis=2) * v).sum(axis=2)

    def nodal(self, displacements: Array) -> Array:
        """From U (..., d) to each node's displacement (..., p, 2)."""
        return np.where(self.by_node >= 0, displacements[..., self.by_node], 0.0)


def _uniform_modulus(model: Model) -> str:
    """The name of the modulus, if it is one random variable and K changes in no other way."""
    modulus = f"{model.materials[0]}.youngs_modulus"
    poisson = f"{model.materials[0]}.poisson_ratio"
    is_one_variable = len(model.materials) == 1 and modulus in model.random - model.spatial
    poisson_varies = poisson in model.random | model.spatial
    return modulus if is_one_variable and not poisson_varies else ""


def _strains(gradients: Array) -> Array:
    """The matrices B (q, 3, e), from the shape functions' gradients (q, a, 2)."""
    rows = np.zeros((len(gradients), 3, *gradients.shape[1:]))
    rows[:, 0, :, 0] = rows[:, 2, :, 1] = gradients[..., 0]
    rows[:, 1, :, 1] = rows[:, 2, :, 0] = gradients[..., 1]
    return rows.reshape(len(gradients), 3, -1)


def _default_size(layout: Layout, quadratic: bool) -> float:
    """A twentieth of the height, as long as that makes 1,000 to 6,000 linear elements."""
    smallest, largest = np.sqrt(layout.area / 6000), np.sqrt(layout.area / 1000)
    size = np.clip(layout.model.section.height / 20, smallest, largest)
    if quadratic:
        size *= 2
    return float(f"{size:.2g}")


def _mesh(layout: Layout, size: float, quadratic: bool, graded: bool) -> ElementMesh:
    """Elements of this size. If ``graded``, they are smaller at any feature that needs it."""
    check_count(size, layout.area / size / size, _MOST_ELEMENTS)
    side = size if quadratic else _SPLIT * size
    if graded and (layout.features.lengths < _ALONG * side / 2).any():
        triangles = layout.triangulate(side, _ALONG, _GROWTH)
    elif layout.simple:
        return layout.mesh(size, quadratic=quadratic)
    else:
        triangles = layout.triangulate(side)
    shapes = triangles.mesh if quadratic else _quadrilaterals(triangles.mesh)
    return layout.place(shapes, quadratic=quadratic)


def _quadrilaterals(triangles: Mesh) -> Mesh:
    """Cut each triangle into three quadrilaterals, which unlike linear triangles do not lock."""
    corners, points = triangles.elements[:, :3], triangles.points
    sides = distinct_sides(sides_of(corners))
    new_points = [points[sides.ends].mean(axis=1), points[corners].mean(axis=1)]
    middles = len(points) + sides.numbers
    first_centre = len(points) + len(sides.ends)
    centres = np.repeat(first_centre + np.arange(len(corners)), 3).reshape(-1, 3)
    elements = np.stack([corners, middles, centres, np.roll(middles, 1, axis=1)], axis=2)
    return Mesh(points=np.vstack([points, *new_points]), elements=elements.reshape(-1, 4))
