"""Cutting the mass above a trial surface into slices, and finding the loads on each."""

from __future__ import annotations

import math

from slipfield import Array, Indices
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._compile import helper
from slipfield_lem.slices._records import Case, Terrain


@helper
def strip_at(edges: Array, column: int, value: float) -> int:
    """The strip in which a rising column of the edges reaches ``value``."""
    low, high = 0, len(edges) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if edges[middle, column] <= value:
            low = middle
        else:
            high = middle
    return low


@helper
def level(xs: Array, ys: Array, k: int, x: float) -> float:
    """A line's y at x, between its points k and k + 1."""
    return ys[k] + (ys[k + 1] - ys[k]) * (x - xs[k]) / (xs[k + 1] - xs[k])


@helper
def ground_point(edges: Array, along: float) -> tuple[float, float, int]:
    """x, y and the strip at a distance along the ground."""
    k = strip_at(edges, r.ALONG, along)
    share = (along - edges[k, r.ALONG]) / (edges[k + 1, r.ALONG] - edges[k, r.ALONG])
    x = edges[k, r.X] + share * (edges[k + 1, r.X] - edges[k, r.X])
    return x, edges[k, r.GROUND] + share * (edges[k + 1, r.GROUND] - edges[k, r.GROUND]), k


@helper
def case_of(cases: Case, i: int) -> Case:
    """Realisation i of a batch."""
    return Case(
        cases.soil[i],
        cases.loads[i],
        cases.shaking[i],
        cases.flood[i],
        cases.record[i],
        cases.line[i],
        cases.outline,
        cases.slices,
    )


@helper
def average(
    index: Indices, soil: Array, material: int, u: float, v: float, du: float, dv: float
) -> tuple[float, float, float, float, float, float]:
    """Exact means along the line from (u, v) to (u + du, v + dv), measured in cells.

    Returns cohesion, tan φ, ru, the cohesion gradient, γ, and γ times the share of the way.
    """
    columns, rows = index.shape[1] - 1, index.shape[2] - 1
    i, j = int(u), int(v)
    per_column, per_row = 1 / max(du, 1e-300), 1 / max(abs(dv), 1e-300)
    next_column = (i + 1 - u) * per_column
    next_row = (j + 1 - v if dv >= 0 else v - j) * per_row
    cohesion = tan_phi = ru = gradient = weight = moment = done = 0.0
    while done < 1:
        until = min(next_column, next_row, 1.0)
        cell, share = index[material, min(i, columns), min(max(j, 0), rows)], until - done
        cohesion += share * soil[cell, r.COHESION]
        tan_phi += share * soil[cell, r.TAN_PHI]
        ru += share * soil[cell, r.RU]
        gradient += share * soil[cell, r.GRADIENT]
        weight += share * soil[cell, r.UNIT_WEIGHT]
        moment += share * soil[cell, r.UNIT_WEIGHT] * 0.5 * (done + until)
        if next_column < next_row:
            i, next_column = i + 1, next_column + per_column
        else:
            j, next_row = j + (1 if dv >= 0 else -1), next_row + per_row
        done = until
    return cohesion, tan_phi, ru, gradient, weight, moment


@helper
def _divide(terrain: Terrain, line: Array, points: int, slices: Array) -> int:
    """Cut at the line's points, the strips' edges and the boundaries between materials.

    A new cut always starts as a slice of no width, so FS is continuous in the surface. Returns
    the number of slices, or zero if there is no room for them.
    """
    edges, layers, first = terrain.edges, terrain.layers, terrain.first_layer
    least = 1e-3 * terrain.hair
    k, count = strip_at(edges, r.X, line[0, 0]), 0
    for p in range(points - 1):
        x, end = line[p, 0], line[p + 1, 0]
        run, rise = end - x, line[p + 1, 1] - line[p, 1]
        slope, inverse = rise / run, 1 / math.sqrt(run * run + rise * rise)
        while x < end - least:
            while k < len(edges) - 2 and edges[k + 1, r.X] <= x + least:
                k += 1
            y, stop = line[p, 1] + slope * (x - line[p, 0]), end
            if k < len(edges) - 2:
                stop = min(stop, edges[k + 1, r.X])
            for layer in range(first[k], first[k + 1] - 1):
                gap = y - layers[layer, 0] - layers[layer, 1] * (x - edges[k, r.X])
                closing = layers[layer, 1] - slope
                if gap * (gap - closing * (stop - x)) < 0 and gap / closing > least:
                    stop = x + gap / closing
            if count == len(slices):
                return 0
            slices[count, r.WIDTH] = stop - x
            slices[count, r.MID_X] = 0.5 * (x + stop)
            slices[count, r.MID_Y] = y + 0.5 * slope * (stop - x)
            slices[count, r.SIN] = -rise * inverse
            slices[count, r.COS] = run * inverse
            x, count = stop, count + 1
    return count


@helper
def _load(terrain: Terrain, case: Case, count: int) -> tuple[float, float]:
    """Fill in each slice's loads and strength. Returns the greatest thickness and pond depth.

    The pressure γw (table − y) on a slice's top, sides and base adds up to a buoyancy γw A and
    a seepage force −γw A d(table)/dx, A being the area under the table. Applying those in
    place of the pressures is exact however deep the water is. A soil with ru then carries the
    difference from that pressure on its base.
    """
    edges, layers, first = terrain.edges, terrain.layers, terrain.first_layer
    index, soil, loads, slices = terrain.cell_index, case.soil, case.loads, case.slices
    per_x, per_y = terrain.cells_per_metre
    kh, flood, water = case.shaking[0], case.flood[0], terrain.water_weight
    k, thickest, deepest = strip_at(edges, r.X, slices[0, r.MID_X]), 0.0, 0.0
    for i in range(count):
        width, x, y = slices[i, r.WIDTH], slices[i, r.MID_X], slices[i, r.MID_Y]
        while k < len(edges) - 2 and edges[k + 1, r.X] < x:
            k += 1
        across, per_span = x - edges[k, r.X], 1 / (edges[k + 1, r.X] - edges[k, r.X])
        ground_slope = (edges[k + 1, r.GROUND] - edges[k, r.GROUND]) * per_span
        ground = edges[k, r.GROUND] + ground_slope * across
        length = width / slices[i, r.COS]
        drop, u, du = length * slices[i, r.SIN], (x - 0.5 * width) * per_x, width * per_x

        top, stress, moment, material = max(ground, y), 0.0, 0.0, 0
        for layer in range(first[k], first[k + 1]):
            underside, material = (
                layers[layer, 0] + layers[layer, 1] * across,
                int(layers[layer, 2]),
            )
            bottom = min(max(underside, y), top)
            height, weight = top - bottom, soil[index[material, 0, 0], r.UNIT_WEIGHT]
            lever = 0.5 * weight
            if terrain.varying_weight:
                means = average(index, soil, material, u, bottom * per_y, du, height * per_y)
                weight, lever = means[4], means[5]
            stress += weight * height
            moment += height * (weight * (bottom - y) + lever * height)
            top = bottom
            if underside <= y:
                break

        cell = index[material, 0, 0]
        cohesion, tan_phi = soil[cell, r.COHESION], soil[cell, r.TAN_PHI]
        ru, gradient = soil[cell, r.RU], soil[cell, r.GRADIENT]
        if terrain.varying_strength:
            means = average(index, soil, material, u, (y + 0.5 * drop) * per_y, du, -drop * per_y)
            cohesion, tan_phi, ru, gradient = means[0], means[1], means[2], means[3]
        cohesion += gradient * max(soil[cell, r.DATUM] - y, 0.0)

        down, push, turn = stress, kh * stress, kh * moment
        excess, side = max(ru, 0.0) * stress, 0.0
        if water > 0:
            table_slope = (edges[k + 1, r.WATER] - edges[k, r.WATER]) * per_span
            table = edges[k, r.WATER] + table_slope * across + flood
            pond, wet = max(table - ground, 0.0), max(min(table, ground) - y, 0.0)
            down -= water * wet
            push -= water * wet * table_slope
            turn -= water * wet * table_slope * 0.5 * wet
            if ru >= 0:
                excess -= water * wet
            head = max(table + 0.5 * width * table_slope - (y - 0.5 * drop), 0.0)
            above = max(table - ground + 0.5 * width * (table_slope - ground_slope), 0.0)
            side, deepest = 0.5 * water * (head * head - above * above), max(deepest, pond)

        thrust, pressure = loads[k, 0] + loads[k, 1] * across, loads[k, 2] + loads[k, 3] * across
        excess = min(excess, down + max(pressure, 0.0))  # uplift cannot make friction negative
        slices[i, r.DOWN] = width * (down + pressure)
        slices[i, r.PUSH] = width * (push + thrust)
        slices[i, r.TURN] = width * (turn + thrust * (ground - y))
        slices[i, r.BOND] = length * (cohesion - excess * tan_phi)
        slices[i, r.FRICTION] = tan_phi
        slices[i, r.SIDE_WATER] = side
        thickest = max(thickest, ground - y + 0.5 * abs(width * ground_slope + drop))
    return thickest, deepest


@helper
def cut(terrain: Terrain, case: Case, points: int) -> int:
    """Slice the mass above the first ``points`` of the case's line. Returns how many slices.

    Shear between slices is tied to the total thrust, as is customary, except under a pond,
    where that would make FS depend on the depth of the water. The water's share is phased out
    as the pond deepens to a quarter of the mass's thickness.
    """
    slices, record = case.slices, case.record
    count = _divide(terrain, case.line, points, slices)
    if count == 0:
        return 0
    thickness, pond = _load(terrain, case, count)
    counted = max(1 - 4 * pond / max(thickness, terrain.hair), 0.0)
    entry, exit_ = case.line[0, 0], case.line[points - 1, 0]
    for i in range(count):
        slices[i, r.SIDE_WATER] *= counted
        slices[i, r.SHAPE] = 1.0
        if terrain.method == r.MORGENSTERN_PRICE:
            side = slices[i, r.MID_X] + 0.5 * slices[i, r.WIDTH]
            slices[i, r.SHAPE] = math.sin(math.pi * (side - entry) / (exit_ - entry))
    record[r.ENTRY], record[r.EXIT] = entry, exit_
    record[r.THICKNESS], record[r.POINTS], record[r.SLICE_COUNT] = thickness, points, count
    return count
