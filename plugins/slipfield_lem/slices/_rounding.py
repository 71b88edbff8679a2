"""Rounding the corners of a non-circular surface, so that the mass can slide over them.

A mass must shear internally to pass a sharp corner, and the methods of slices do not charge for
that. A search over sharp corners exploits it: two wedges put the bearing capacity of clay at 4c,
where the truth is 5.14c. In uniform soil a slip line turns in a fan that reaches up to the
ground. Spreading a corner at depth h over h / 2 each way turns those wedges into Prandtl's fan.

Where the soil at the corner is weaker than the soil above, in the ratio ρ, the line is refracted
and only the share (2 / π) asin ρ of the turn needs a fan. So corners on a weak seam stay sharp.
"""

from __future__ import annotations

from slipfield_lem.slices import _records as r
from slipfield_lem.slices._compile import helper
from slipfield_lem.slices._records import Case, Terrain
from slipfield_lem.slices._slicing import average, level, strip_at


@helper
def _spread(terrain: Terrain, case: Case, x: float, y: float, k: int) -> float:
    """How far each way a corner at (x, y), in strip k, is spread."""
    edges, layers, first = terrain.edges, terrain.layers, terrain.first_layer
    index, soil = terrain.cell_index, case.soil
    per_x, per_y = terrain.cells_per_metre
    ground, u = level(edges[:, r.X], edges[:, r.GROUND], k, x), max(x * per_x - 0.5, 0.0)
    if ground <= y:
        return 0.0
    top, material = ground, 0
    stress = cohesion = tan_phi = 0.0
    for layer in range(first[k], first[k + 1]):
        underside = layers[layer, 0] + layers[layer, 1] * (x - edges[k, r.X])
        bottom, material = min(max(underside, y), top), int(layers[layer, 2])
        height = top - bottom
        c, friction, _, gradient, weight, _ = average(
            index, soil, material, u, bottom * per_y, 1.0, height * per_y
        )
        cohesion += height * (c + gradient * max(soil[index[material, 0, 0], r.DATUM] - y, 0.0))
        tan_phi += height * friction
        stress += height * weight
        top = bottom
        if underside <= y:
            break
    table = level(edges[:, r.X], edges[:, r.WATER], k, x) + case.flood[0]
    stress = max(stress - terrain.water_weight * max(min(table, ground) - y, 0.0), 0.0)
    c, friction, _, gradient, _, _ = average(
        index, soil, material, u, max(y * per_y - 0.5, 0.0), 1.0, 1.0
    )
    here = c + gradient * max(soil[index[material, 0, 0], r.DATUM] - y, 0.0) + stress * friction
    above = (cohesion + stress * tan_phi) / (ground - y)
    ratio = here / above if here < above else 1.0
    # (2 / π) asin ρ, without its infinite slope at ρ = 1, which would spoil derivatives of FS.
    return 0.5 * (ground - y) * ratio * (0.637 + 0.363 * ratio**3)


@helper
def round_corners(terrain: Terrain, case: Case, points: int, floor: int, slices: int) -> int:
    """Fill the case's line from its outline. Returns the line's size, or 0 if it surfaces.

    A corner at x₀ where the slope grows by Δ, spread over ±w, raises the surface by
    Δ (w − |x − x₀|)² / 4w.
    """
    outline, line, edges = case.outline, case.line, terrain.edges
    xs, ground = edges[:, r.X], edges[:, r.GROUND]
    entry, exit_ = outline[0, 0], outline[points - 1, 0]
    start = k = strip_at(edges, r.X, entry)
    count, spacing, regular = 0, (exit_ - entry) / slices, 1
    for p in range(points):
        x, y = outline[p, 0], outline[p, 1]
        while regular < slices and entry + regular * spacing < x:
            line[count, 0], count, regular = entry + regular * spacing, count + 1, regular + 1
        line[count, 0], outline[p, 2], count = x, 0.0, count + 1
        if 0 < p < points - 1:
            turn = (outline[p + 1, 1] - y) / (outline[p + 1, 0] - x)
            turn -= (y - outline[p - 1, 1]) / (x - outline[p - 1, 0])
            if turn > 1e-6:
                while k < len(xs) - 2 and xs[k + 1] <= x:
                    k += 1
                reach = min(_spread(terrain, case, x, y, k), x - entry, exit_ - x)
                outline[p, 2], outline[p, 3] = turn, reach
                if y <= level(xs, terrain.floors[floor], k, x) + terrain.hair:
                    line[count, 0], line[count + 1, 0], count = x - reach, x + reach, count + 2
    for i in range(1, count):
        while i > 0 and line[i, 0] < line[i - 1, 0]:
            line[i, 0], line[i - 1, 0], i = line[i - 1, 0], line[i, 0], i - 1

    p = 0
    for i in range(count):
        while p < points - 2 and outline[p + 1, 0] <= line[i, 0]:
            p += 1
        line[i, 1] = level(outline[:, 0], outline[:, 1], p, line[i, 0])
    for p in range(points):
        if outline[p, 2] > 0 and outline[p, 3] > 0:
            x, reach = outline[p, 0], outline[p, 3]
            scale = outline[p, 2] / (4 * reach)
            for i in range(count):
                line[i, 1] += scale * max(reach - abs(line[i, 0] - x), 0.0) ** 2
    k = start
    for i in range(1, count - 1):
        while k < len(xs) - 2 and xs[k + 1] <= line[i, 0]:
            k += 1
        if line[i, 1] > level(xs, ground, k, line[i, 0]) + 10 * terrain.hair:
            return 0
    return count
