"""Meshes, loads and the factor, against geometry and SciPy."""

import numba
import numpy as np
import pytest
import scipy.sparse as sp
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import spsolve

from fe_cases import problem, slope
from slipfield_fe.mesh._elements import integrate
from slipfield_fe.mesh._features import Features
from slipfield_fe.stiffness._cholesky import Elimination, substitute
from slipfield_fe.stiffness._system import System
from slipfield_kernels._lanes import LANES, lane_array, traced

quick = settings(max_examples=25, derandomize=True, deadline=None)


def areas_by_material(mesh):
    points = integrate(mesh)
    assert points.weights.min() > 0
    return np.bincount(mesh.cells.materials[points.elements], points.weights)


def perimeter(mesh):
    """The length of the sides that belong to one element only. A crack would add to it."""
    corners = mesh.cells.mesh.elements
    sides = np.sort(np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2))
    sides, uses = np.unique(sides, axis=0, return_counts=True)
    return np.linalg.norm(np.diff(mesh.nodes[sides[uses == 1]], axis=1), axis=2).sum()


@quick
@given(st.floats(0, 6), st.sampled_from([1, 1.03, 1.5, 2.7]), st.floats(0.7, 6))
def test_quadrilaterals_fill_a_simple_slope(gradient, depth_ratio, size):
    gradient = round(gradient, 2)
    mesh = problem(slope(gradient=gradient, depth_ratio=depth_ratio), element_size=size).solver.mesh
    shapes = shapely.polygons(mesh.nodes[mesh.cells.mesh.elements])
    area = 200 + 50 * gradient + (40 + 10 * gradient) * 10 * (depth_ratio - 1)
    assert areas_by_material(mesh) == pytest.approx([area])
    assert perimeter(mesh) == pytest.approx(shapely.union_all(shapes).exterior.length)


@quick
@given(st.integers(0, 10_000))
def test_triangles_follow_thin_seams_and_rough_ground(seed):
    random = np.random.default_rng(seed)
    x = np.cumsum(random.uniform(1, 15, 7)) + random.choice([0, 500_000])
    base = random.uniform(0, 3, 7)
    seam = base + random.uniform(1, 5, 7)
    levels = [base, seam, seam + random.uniform(0.05, 0.5), seam + random.uniform(1, 9, 7)]
    lines = [np.column_stack([x, y]).tolist() for y in levels]
    polygons = [lines[i] + lines[i + 1][::-1] for i in range(3)]
    tables = {
        "regions": [{"material": f"m{i}", "polygon": p} for i, p in enumerate(polygons)],
        "materials": {f"m{i}": slope()["materials"]["soil"] for i in range(3)},
        "water": {"table": np.column_stack([x, random.uniform(0, 12, 7)]).tolist()},
    }
    mesh = problem(tables, element_size=2).solver.mesh
    shapes = shapely.polygons(polygons)
    assert areas_by_material(mesh) == pytest.approx(shapely.area(shapes), rel=1e-4)
    assert perimeter(mesh) == pytest.approx(shapely.union_all(shapes).length, rel=1e-6)


substitution = traced(substitute)


@numba.njit
def solve(factor, x):
    substitution(factor, x)


@pytest.mark.parametrize("solver", ["fe2d", "fe3d"])
def test_the_factor_solves_like_superlu(solver):
    tables = slope(tables={"extrusion": {"length": 9}} if solver == "fe3d" else {})
    mesh = problem(tables, solver, element_size=3).solver.mesh
    random, count = np.random.default_rng(0), len(mesh.elements)
    order, points = Elimination(mesh), integrate(mesh)
    bulk, shear = random.uniform(5, 10, count), random.uniform(1, 2, count)
    system = System(points, order, bulk, shear)

    axes, length = range(mesh.dimension), points.weights.mean() ** (1 / mesh.dimension)
    slopes = [points.to_points(points.gradients[..., axis]) for axis in axes]
    by = [[sp.kron(slopes[j], np.eye(mesh.dimension)[[i]]) for j in axes] for i in axes]
    terms = [(sum(by[i][i] for i in axes), bulk - shear)]
    terms += [(by[i][j] + by[j][i], shear / 2) for i in axes for j in axes]
    matrix = sum(b.T @ sp.diags(points.weights * d[points.elements]) @ b for b, d in terms)
    matrix = sp.csc_array(matrix)[order.free][:, order.free] / length ** (mesh.dimension - 2)

    x = lane_array(order.size + 1)
    x[:-1] = random.standard_normal((order.size, LANES))
    expected = spsolve(matrix, x[:-1].astype(float))
    solve(system.factor, x)
    assert np.abs(x[:-1] - expected).max() < 1e-5 * np.abs(expected).max()


@pytest.mark.parametrize("table", ["reinforcement", "beams", "joints"])
def test_a_symmetric_dam_with_a_line_on_one_side_is_meshed_alike_on_either(table):
    def centres(way):
        head, tail = [way * 14, 4], [way * 3, 1]
        line = {
            "reinforcement": {"type": "nail", "head": head, "tail": tail, "capacity": 20},
            "beams": {"line": [head, tail], "moment_capacity": 20},
            "joints": {"line": [head, tail], "cohesion": 2, "friction_angle": 20},
        }[table]
        half = [[5, 10], [20, 0], [50, 0], [50, -4]]
        outline = half + [[-x, y] for x, y in half[::-1]]
        tables = {
            "materials": {"a": {"unit_weight": 20, "cohesion": 8, "friction_angle": 25}},
            "regions": [{"material": "a", "polygon": outline}],
            table: [line],
        }
        return problem(tables, element_size=4).solver.cells.centres

    assert centres(-1) * [-1, 1] == pytest.approx(centres(1))


@quick
@given(st.floats(-50, 50), st.floats(4, 9))
def test_rounding_does_not_decide_whether_a_spring_at_the_toe_is_refined(east, run):
    def lengths(way, east):
        def line(*points):
            return sorted([east + way * x, y] for x, y in points)

        toe = [(7 + run, 2), (20, 2)]
        clay = {"unit_weight": 20, "strength": {"type": "shansep", "ratio": 0.35, "pop": 50}}
        layers = [{"material": "clay"}]
        tables = {
            "strata": {"ground": line((0, 7), (7, 7), *toe), "base": 0, "layers": layers},
            "materials": {"clay": clay},
            "water": {"table": line((0, 6), (7, 5), *toe)},
        }
        return sorted(Features.of(problem(tables, element_size=4).model).lengths)

    assert lengths(-1, east) == pytest.approx(lengths(1, 0))
