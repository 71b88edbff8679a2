"""Splitting against an interior-point solution of the same discrete problem.

Only the mesh's nodes are shared: the shape functions and the loads here are written afresh.
"""

import clarabel
import numpy as np
import pytest
import scipy.sparse as sp

from fe_cases import field, problem, slope


def quadrilateral(x, y):
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
    values = [(1 + a * x) * (1 + b * y) * (a * x + b * y - 1) / 4 for a, b in corners]
    across, up = (1 - x * x) / 2, (1 - y * y) / 2
    return np.array([*values, across * (1 - y), up * (1 + x), across * (1 + y), up * (1 - x)])


def triangle(x, y):
    a, b, c = 1 - x - y, x, y
    return np.array([*(t * (2 * t - 1) for t in (a, b, c)), 4 * a * b, 4 * b * c, 4 * c * a])


G = 3**-0.5
RULES = {
    8: (quadrilateral, [(-G, -G), (G, -G), (G, G), (-G, G)], 1),
    6: (triangle, [(1 / 6, 1 / 6), (2 / 3, 1 / 6), (1 / 6, 2 / 3)], 1 / 6),
}


def gauss_points(mesh):
    for element, nodes in enumerate(mesh.elements):
        nodes = nodes[nodes >= 0]
        shape, points, weight = RULES[len(nodes)]
        for x, y in points:
            local = np.array([shape(x + 1e-20j, y).imag, shape(x, y + 1e-20j).imag]) * 1e20
            jacobian = local @ mesh.nodes[nodes]
            area = weight * np.linalg.det(jacobian)
            yield element, nodes, shape(x, y) * area, np.linalg.solve(jacobian, local) * area


def load_factor(mesh, cohesion, tan_phi, unit_weight):
    """The greatest multiple of gravity that stresses (p, d, t) within yield can carry."""
    points = list(gauss_points(mesh))
    count = len(points)
    entries, gravity = [], np.zeros(mesh.nodes.size)
    for i, (element, nodes, shape, (dx, dy)) in enumerate(points):
        gravity[2 * nodes + 1] -= unit_weight[element] * shape / 100
        for axis, column, values in (
            *((0, 0, dx), (0, 1, dx), (0, 2, dy)),
            *((1, 0, dy), (1, 1, -dy), (1, 2, dx)),
        ):
            entries.append([values, 2 * nodes + axis, np.full(len(nodes), 3 * i + column)])
    values, rows, columns = np.hstack(entries)
    internal = sp.csr_array((values, (rows.astype(int), columns.astype(int))))
    balance = sp.hstack([internal, -gravity[:, None]]).tocsr()[~mesh.fixed.ravel()]
    owners = [point[0] for point in points]
    phi = np.arctan(tan_phi[owners])
    cones = sp.diags(np.column_stack([np.sin(phi), -np.ones((count, 2))]).ravel())
    limits = np.column_stack([cohesion[owners] * np.cos(phi) / 100, np.zeros((count, 2))])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.static_regularization_constant = 1e-7  # the default can break down at the last steps
    solution = clarabel.DefaultSolver(
        sp.csc_matrix((3 * count + 1,) * 2),
        np.append(np.zeros(3 * count), -1.0),
        sp.csc_matrix(sp.vstack([balance, sp.hstack([cones, np.zeros((3 * count, 1))])])),
        np.append(np.zeros(balance.shape[0]), limits),
        [clarabel.ZeroConeT(balance.shape[0])] + [clarabel.SecondOrderConeT(3)] * count,
        settings,
    ).solve()
    assert "Solved" in str(solution.status)
    return solution.x[-1]


CASES = {
    "undrained": slope(field(50)),
    "ragged": slope(field(54, 1.0, 3), gradient=1),
    "heavy": slope(field(50), soil={"unit_weight": field(20, 0.15, 5)}),
    "on the base": slope(field(33.4), depth_ratio=1),
    "drained": slope(field(18.5), soil={"tan_phi": field(0.27)}),
    "steep": slope(field(10, 0.5, 4), soil={"tan_phi": field(0.62, 0.5, 4)}, gradient=1),
    "sandy": slope(field(2, 0.3, 5), soil={"tan_phi": field(0.58, 0.3, 5)}, depth_ratio=1.5),
}


def check(case, count, **options):
    made = problem(CASES[case], field="las", **options)
    u = made.normals(0, count)
    batch = made.batch(u)
    soil = [
        np.broadcast_to(batch.soil(key), (count, len(batch.cells)))
        for key in ("cohesion", "tan_phi", "unit_weight")
    ]
    for found, cohesion, tan_phi, weight in zip(made.evaluate(u).fs, *soil, strict=True):
        # The slope must stand at a factor 1 % lower and fall at one 1 % higher.
        below, above = (
            load_factor(made.solver.mesh, cohesion / trial, tan_phi / trial, weight)
            for trial in (found / 1.01, found / 0.99)
        )
        assert below > 1 > above


@pytest.mark.parametrize("case", CASES)
def test_within_one_percent_of_conic_programming(case):
    check(case, 2, element_size=2)


def test_triangles_within_one_percent_of_conic_programming():
    check("drained", 2, element_size=4, refinements=1)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_many_fields_on_the_published_mesh(case):
    check(case, 12, element_size=1)
