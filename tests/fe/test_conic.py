"""Splitting against an interior-point solution of the same discrete problem.

Only the mesh's nodes are shared: the shape functions and the loads here are written afresh.
"""

import math

import clarabel
import numpy as np
import pytest
import scipy.sparse as sp
import shapely
from scipy.optimize import fsolve

from fe_cases import ANCHOR, PILE, ROCK, curved, field, nails, problem, slope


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


def bar_points(mesh, head, tail, direction):
    """The distance, nodes and force per unit of tension at two points in each element crossed."""
    line, along = shapely.LineString([head, tail]), np.subtract(tail, head) / math.dist(head, tail)
    for nodes in mesh.elements:
        nodes = nodes[nodes >= 0]
        shape, xy = RULES[len(nodes)][0], mesh.nodes[nodes]
        if (piece := line & shapely.Polygon(xy[: len(nodes) // 2])).length > 1e-4:
            for share in (0.5 - G / 2, 0.5 + G / 2):
                point = piece.interpolate(share, normalized=True)
                x, y = fsolve(lambda at: shape(*at) @ xy - point.coords[0], (0.2, 0.2))  # noqa: B023
                local = np.array([shape(x + 1e-20j, y).imag, shape(x, y + 1e-20j).imag]) * 1e20
                slopes = along @ np.linalg.solve(local @ xy, local) * piece.length / 2
                yield line.project(point), nodes, np.outer(slopes, direction or along)


def load_factor(mesh, cohesion, tan_phi, unit_weight, tension=None, bars=()):
    """The greatest multiple of gravity that stresses (p, d, t) within yield can carry.

    Each element has one line or several, (m,) or (m, j). A bar's point is (nodes, forces, limit).
    """
    points = list(gauss_points(mesh))
    count, size = len(points), 4 * len(points) + len(bars) + 1  # r, d, t and p, then N, then load
    entries, gravity = [], np.zeros(mesh.nodes.size)
    for i, (element, nodes, shape, (dx, dy)) in enumerate(points):
        gravity[2 * nodes + 1] -= unit_weight[element] * shape / 100
        p, d, t = 3 * count + i, 3 * i + 1, 3 * i + 2
        for axis, column, values in (
            *((0, p, dx), (0, d, dx), (0, t, dy)),
            *((1, p, dy), (1, d, -dy), (1, t, dx)),
        ):
            entries.append([values, 2 * nodes + axis, np.full(len(nodes), column)])
    for i, (nodes, forces, _) in enumerate(bars, 4 * count):
        entries += [[forces[:, a], 2 * nodes + a, np.full(len(nodes), i)] for a in (0, 1)]
    values, rows, columns = np.hstack(entries)
    internal = sp.csr_array(
        (values, (rows.astype(int), columns.astype(int))), (len(gravity), size - 1)
    )
    balance = sp.hstack([internal, -gravity[:, None]]).tocsr()[~mesh.fixed.ravel()]
    owners, unknown = [point[0] for point in points], sp.eye(size, format="csr")
    radius, centre, pull = (
        unknown[: 3 * count : 3],
        unknown[3 * count : 4 * count],
        unknown[4 * count : -1],
    )
    phi = np.arctan(tan_phi[owners]).reshape(count, -1).T
    sides = [radius + sp.diags(np.sin(angle)) @ centre for angle in phi] + [pull, -pull]
    limits = [*(cohesion[owners].reshape(count, -1).T * np.cos(phi))]
    limits += [[limit for *_, limit in bars], np.zeros(len(bars))]
    if tension is not None:
        sides, limits = [*sides, radius + centre], [*limits, tension[owners]]
    limits = np.concatenate(limits) / 100
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.static_regularization_constant = 1e-7  # the default can break down at the last steps
    solution = clarabel.DefaultSolver(
        sp.csc_matrix((size, size)),
        np.append(np.zeros(size - 1), -1.0),
        sp.csc_matrix(sp.vstack([balance, *sides, -unknown[: 3 * count]])),
        np.concatenate([np.zeros(balance.shape[0]), limits, np.zeros(3 * count)]),
        [clarabel.ZeroConeT(balance.shape[0]), clarabel.NonnegativeConeT(len(limits))]
        + [clarabel.SecondOrderConeT(3)] * count,
        settings,
    ).solve()
    assert "Solved" in str(solution.status)
    return solution.x[-1]


def power_curve(given):
    """Tangents to τ = a σ^b."""
    a, b, normal = given("strength.a"), given("strength.b"), np.geomspace(0.03, 600, 45)
    return (1 - b) * a * normal**b, a * b * normal ** (b - 1)


def hoek_brown(given):
    """Tangents to σ₁ against σ₃, each of which is a Mohr-Coulomb line."""
    intact, gsi, mi = (given(f"strength.{key}") for key in ("sigma_ci", "gsi", "mi"))
    mb, s = mi * np.exp((gsi - 100) / 28), np.exp((gsi - 100) / 9)
    a = 0.5 + (np.exp(-gsi / 15) - np.exp(-20 / 3)) / 6
    minor = np.geomspace(0.003, 600, 45) - s * intact / mb
    t = mb * minor / intact + s
    rise = 1 + a * mb * t ** (a - 1)
    return (minor + intact * t**a - rise * minor) / (2 * rise**0.5), (rise - 1) / (2 * rise**0.5)


def shear_table(given):
    return given("strength.factor") * np.array([[[0, 9, 30]], [[1, 0.4, 0.1]]])


TANGENTS = {"power_curve": power_curve, "hoek_brown": hoek_brown, "shear_table": shear_table}
TABLE = [[0, 0], [15, 15], [70, 37], [300, 60]]
CASES = {
    "undrained": slope(field(50)),
    "ragged": slope(field(54, 1.0, 3), gradient=1),
    "heavy": slope(field(50), soil={"unit_weight": field(20, 0.15, 5)}),
    "on the base": slope(field(33.4), depth_ratio=1),
    "drained": slope(field(18.5), soil={"tan_phi": field(0.27)}),
    "steep": slope(field(10, 0.5, 4), soil={"tan_phi": field(0.62, 0.5, 4)}, gradient=1),
    "cut-off": slope(field(50), soil={"tensile_strength": 0}, gradient=0.6),
    "drained cut-off": slope(field(30), 25, soil={"tensile_strength": field(3)}, gradient=0.3),
    "power curve": curved({"type": "power_curve", "a": field(2, 0.3), "b": 0.65}),
    "Hoek-Brown": curved({**ROCK, "sigma_ci": field(3000)}, gradient=0.7),
    "cracked rock": curved(
        {**ROCK, "gsi": 70, "sigma_ci": field(900)}, {"tensile_strength": 0}, gradient=0.3
    ),
    "table": curved({"type": "shear_table", "points": TABLE, "factor": field(1, 0.2)}),
    "nails": slope(field(12, 0.3), 25, tables={"reinforcement": nails(4)}, gradient=0.7),
    "anchor and pile": slope(field(35, 0.3), tables={"reinforcement": [ANCHOR, PILE]}),
    "sandy": slope(field(2, 0.3, 5), soil={"tan_phi": field(0.58, 0.3, 5)}, depth_ratio=1.5),
}


def carried(tables, mesh, batch, fs):
    """The load factor of one realisation, with its strengths divided by ``fs``."""
    soil = tables["materials"]["soil"]
    cohesion, tan_phi = (batch.soil(key)[0] for key in ("cohesion", "tan_phi"))
    if "strength" in soil:
        cohesion, tan_phi = TANGENTS[soil["strength"]["type"]](
            lambda key: np.broadcast_to(batch.values[f"soil.{key}"].T, (len(batch.cells), 1))
        )
    tension = batch.soil("tensile_strength")[0] / fs if "tensile_strength" in soil else None
    bars = []
    for bar in tables.get("reinforcement", ()):
        head, tail, bond = bar["head"], bar["tail"], bar.get("development_length", [0, 1e-9])[1]
        limit = bar["capacity"] / (1 if bar["type"] == "anchor" else fs)
        for at, *point in bar_points(mesh, head, tail, (-1, 0) * (bar["type"] == "pile")):
            bars.append((*point, limit * min(1, (math.dist(head, tail) - at) / bond)))
    return load_factor(
        mesh, cohesion / fs, tan_phi / fs, batch.soil("unit_weight")[0], tension, bars
    )


def check(case, count, within=0.01, **options):
    made = problem(CASES[case], field="las", **options)
    u = made.normals(0, count)
    for found, row in zip(made.evaluate(u).fs, u, strict=True):
        # The slope must stand at a factor that much lower and fall at one that much higher.
        below, above = (
            carried(CASES[case], made.solver.mesh, made.batch(row[None]), trial)
            for trial in (found / (1 + within), found / (1 - within))
        )
        assert below > 1 > above


@pytest.mark.parametrize("case", CASES)
def test_within_one_percent_of_conic_programming(case):
    plain = "strength" not in CASES[case]["materials"]["soil"]
    check(case, 2 if plain else 1, element_size=2 if plain else 3.4)


@pytest.mark.parametrize("case", ["undrained", "drained"])
def test_a_smaller_tolerance_comes_closer(case):
    check(case, 1, within=5e-4, element_size=2, tolerance=2e-4)


def test_triangles_within_one_percent_of_conic_programming():
    check("drained", 2, element_size=4, refinements=1)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_many_fields_on_the_published_mesh(case):
    check(case, 12, element_size=1)
