"""Cutting a section into vertical strips, in each of which every boundary is straight."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import attrs
import numpy as np
import shapely

from slipfield import Array, Indices, Model, Section, capability
from slipfield._types import Mask
from slipfield_lem.slices import _records as r
from slipfield_lem.slices.section._frame import Frame

SUNK = 4
"""In hairs. Each underside is this much too low, so a slip that only touches it stays above."""

_AT_EDGE, _RATES = [r.PUSH_AT_EDGE, r.DOWN_AT_EDGE], [r.PUSH_RATE, r.DOWN_RATE]


def bodies(section: Section) -> Iterator[tuple[int, shapely.Polygon]]:
    """The material and the shape of each connected body of soil, however the regions divide it."""
    shapes = np.array([shapely.Polygon(polygon) for polygon in section.polygons])
    for material in sorted(set(section.materials)):
        whole = shapely.union_all(shapes[np.equal(section.materials, material)])
        for part in shapely.get_parts(whole):
            yield material, part


def impenetrable(model: Model) -> list[bool]:
    """For each material, whether no slip may enter it."""
    parts = (model.parts.get(f"{name}.strength") for name in model.materials)
    return [bool(capability(part, "impenetrable")) for part in parts]


def across(sides: Array, share: Array) -> Array:
    """Values (k,) a share of the way between those at the two ``sides`` (k, 2) of strips."""
    return sides[:, 0] + share * (sides[:, 1] - sides[:, 0])


@attrs.frozen(eq=False)
class Strips:
    """The geometry of a :class:`Terrain`, and the loads on its ground."""

    frame: Frame
    edges: Array
    floors: Array
    first_layer: Indices
    layers: Array
    bodies: Indices
    """The body of soil to which each layer belongs."""
    loads: dict[str, Array]
    """:attr:`Case.loads` for a unit value of each input."""

    @property
    def strip(self) -> Indices:
        """Each layer's strip."""
        return np.repeat(np.arange(len(self.edges) - 1), np.diff(self.first_layer))

    @property
    def widths(self) -> Array:
        """Each strip's width."""
        return np.diff(self.edges[:, r.X])

    @property
    def ground(self) -> shapely.LineString:
        """The ground, whose vertical faces lean a little."""
        return shapely.LineString(self.edges[:, [r.X, r.GROUND]])

    @property
    def spans(self) -> tuple[Array, Array]:
        """The y (layers, 2) of each layer's underside and of its top, at its strip's two sides."""
        left = self.layers[:, r.UNDERSIDE]
        right = left + self.layers[:, r.DIP] * self.widths[self.strip]
        bottom = np.column_stack([left, right])
        top = np.roll(bottom, 1, axis=0)
        ground = self.edges[:, r.GROUND]
        top[self.first_layer[:-1]] = np.column_stack([ground[:-1], ground[1:]])
        return bottom, top

    def mirrored(self) -> Strips:
        """The same strips for a mass that slides the other way."""
        (x, y), way = self.frame.origin, self.frame.way
        frame = Frame((x + way * self.edges[-1, r.X], y), -way, self.frame.hair)

        edges = self.edges[::-1].copy()
        edges[:, [r.X, r.ALONG]] = edges[0, [r.X, r.ALONG]] - edges[:, [r.X, r.ALONG]]
        # These two describe the strip to the right of an edge, which was to its left.
        edges[:-1, r.COLUMNS] = -edges[1:, r.COLUMNS]
        edges[:-1, r.POND_NODE] = edges[1:, r.POND_NODE]

        layers = self.layers.copy()
        layers[:, r.UNDERSIDE] += layers[:, r.DIP] * self.widths[self.strip]
        layers[:, [r.DIP, r.STRENGTH_COLUMNS]] *= -1
        order = np.argsort(-self.strip, kind="stable")

        loads = {}
        for name, load in self.loads.items():
            turned = load.copy()
            turned[:, [r.PUSH_AT_EDGE, r.DOWN_RATE]] *= -1
            turned[:, _AT_EDGE] -= turned[:, _RATES] * self.widths[:, None]
            loads[name] = turned[::-1].copy()
        return Strips(
            frame=frame,
            edges=edges,
            floors=self.floors[:, ::-1].copy(),
            first_layer=len(layers) - self.first_layer[::-1],
            layers=layers[order],
            bodies=self.bodies[order],
            loads=loads,
        )


def tabulate(model: Model, frame: Frame) -> Strips:
    """Cut the section at every corner of a material, the water, a load or a joint."""
    section = model.section
    materials, shapes = zip(*bodies(section), strict=True)
    outlines = [_sides(shape, frame) for shape in shapes]
    ground = frame.line(section.ground)
    x = _cuts(model, frame, np.vstack(outlines), ground[-1, 0])
    width = np.diff(x)
    ground_y = _levels(ground, x, np.minimum)
    base_y = _levels(frame.line(section.base), x, np.maximum)
    along = np.append(0, np.cumsum(np.hypot(width, np.diff(ground_y))))
    edges = np.column_stack([x, ground_y, along, np.ones(len(x)), np.zeros(len(x))])

    # A layer is the piece of a body over one of its undersides, in one strip.
    undersides = [_undersides(sides, x) for sides in outlines]
    body = np.repeat(np.arange(len(outlines)), [len(rows) for rows in undersides])
    rows = np.vstack(undersides)
    top_down = np.lexsort((-rows[:, 1] - rows[:, 2], rows[:, 0]))
    rows, body = rows[top_down], body[top_down]
    strip, left, right = rows[:, 0].astype(int), rows[:, 1], rows[:, 2]
    material = np.take(materials, body)
    solid = np.take(impenetrable(model), material)
    layers = np.zeros((len(rows), r.LAYER_COLUMNS))
    layers[:, r.UNDERSIDE] = left - SUNK * frame.hair
    layers[:, r.DIP] = (right - left) / width[strip]
    layers[:, r.MATERIAL] = material
    layers[:, r.SOLID] = solid
    first_layer = np.searchsorted(strip, np.arange(len(x))).astype(np.int64)

    if solid.any():
        whole_width = x[-1] - 2 * r.FACE_WIDTH * frame.hair
        spans_section = np.bincount(body, width[strip]) >= whole_width
        bedrock = _bedrock(solid, spans_section[body], rows, ground_y, base_y)
        base_y = np.maximum(base_y, _under_joints(model, frame, x, bedrock))
    floors = np.unique([_floor(each, base_y, frame.hair) for each in undersides], axis=0)
    floors = np.vstack([base_y, floors[(floors > base_y).any(axis=1)]])
    return Strips(frame, edges, floors, first_layer, layers, body, _loads(model, frame, edges))


def _sides(body: shapely.Polygon, frame: Frame) -> Array:
    """A body's sides (k, 4) from (x, y) to (x, y), with the soil on their left."""
    rings = shapely.get_rings(shapely.orient_polygons(body))
    lines = [frame.line(shapely.get_coordinates(ring)) for ring in rings]
    return np.vstack([np.hstack([line[:-1], line[1:]]) for line in lines])


def _cuts(model: Model, frame: Frame, sides: Array, width: float) -> Array:
    """The x of the strips' edges. A vertical side gets a narrow strip on each hand to lean in."""
    lean = r.FACE_WIDTH * frame.hair
    upright = sides[sides[:, 0] == sides[:, 2], 0]
    cuts = [sides[:, 0], sides[:, 2], upright - lean, upright + lean]
    cuts += [frame.local(load.ends)[:, 0] for load in model.ground_loads]
    cuts += [frame.local(line)[:, 0] for line in model.water_lines]
    cuts += [frame.local(joint.points)[:, 0] for joint in model.joints]
    return np.unique(np.clip(np.concatenate(cuts), 0, width))


def _levels(line: Array, x: Array, pick: np.ufunc) -> Array:
    """A line's y at each x. Where it is vertical, ``pick`` chooses between its ends."""
    y = np.interp(x, line[:, 0], line[:, 1])
    nearest = np.minimum(np.searchsorted(x, line[:, 0]), len(x) - 1)
    on_edge = x[nearest] == line[:, 0]
    pick.at(y, nearest[on_edge], line[on_edge, 1])
    return y


def _undersides(sides: Array, x: Array) -> Array:
    """Rows (strip, y at its left, y at its right) for the sides that have the soil above them."""
    rows = [np.empty((0, 3))]
    for x0, y0, x1, y1 in sides[sides[:, 2] > sides[:, 0]]:
        first, last = np.searchsorted(x, (x0, x1))
        y = np.interp(x[first : last + 1], (x0, x1), (y0, y1))
        rows.append(np.column_stack([first + np.arange(len(y) - 1), y[:-1], y[1:]]))
    return np.vstack(rows)


def _bedrock(solid: Mask, spans_section: Mask, rows: Array, ground: Array, base: Array) -> Array:
    """The firm base, raised over the impenetrable layers that no slip can pass under.

    Those rest on the base or on one another, or their body spans the whole section. ``rows`` are
    the layers' undersides, from the top down in each strip.
    """
    base, strip = base.copy(), rows[:, 0].astype(int)
    is_bedrock = False
    for layer in reversed(range(len(rows))):
        k = strip[layer]
        lowest = layer == len(rows) - 1 or strip[layer + 1] != k
        highest = layer == 0 or strip[layer - 1] != k
        is_bedrock = bool(solid[layer] and (lowest or is_bedrock or spans_section[layer]))
        if is_bedrock:
            sides = slice(k, k + 2)
            top = ground[sides] if highest else np.minimum(rows[layer - 1, 1:], ground[sides])
            base[sides] = np.maximum(base[sides], top)
    return base


def _under_joints(model: Model, frame: Frame, x: Array, bedrock: Array) -> Array:
    """The top of the bedrock at each x, lowered to let a slip follow the joints that run in it."""
    lowered, slack = bedrock.copy(), r.SLIVER * frame.hair
    for joint in model.joints:
        for ends in map(np.array, pairwise(frame.local(joint.points))):
            (left, left_y), (right, right_y) = ends[np.argsort(ends[:, 0])]
            over = (left - slack <= x) & (x <= right + slack)
            level = np.interp(x[over], (left, right), (left_y, right_y))
            if (level < bedrock[over] - slack).any():
                lowered[over] = np.minimum(lowered[over], min(left_y, right_y))
    return lowered


def _floor(undersides: Array, base: Array, hair: float) -> Array:
    """A body's lowest underside at each edge, and the firm base beyond the body."""
    left, right = np.full((2, len(base)), np.nan)
    strip = undersides[:, 0].astype(int)
    np.fmin.at(left, strip, undersides[:, 1])
    np.fmin.at(right, strip + 1, undersides[:, 2])
    floor = np.fmax(left, right)
    return np.where(floor > base + SUNK * hair, floor, base)


def _loads(model: Model, frame: Frame, edges: Array) -> dict[str, Array]:
    """:attr:`Strips.loads`."""
    x, ground = edges[:, r.X], edges[:, r.GROUND]
    width, length = np.diff(x), np.diff(edges[:, r.ALONG])
    middle, lean = x[:-1] + width / 2, r.FACE_WIDTH * frame.hair
    vertical = (width <= lean) & (length > 1e3 * width)
    loads: dict[str, Array] = {}
    for load in model.ground_loads:
        (x0, y0), (x1, y1) = frame.local(load.ends)
        # How far along the load each edge is, and how much of each strip's ground it covers.
        if x0 != x1:
            share = (x - x0) / (x1 - x0)
            under = (min(x0, x1) < middle) & (middle < max(x0, x1))
            covered = (under & ~vertical).astype(float)
        elif y0 != y1:
            share = np.clip((ground - y0) / (y1 - y0), 0, 1)
            behind = (np.abs(middle - x0) < lean) & vertical
            covered = behind * (np.abs(np.diff(share)) * abs(y1 - y0) / length)
        else:
            continue
        start, end = load.traction * (frame.way, -1)
        traction = start + np.outer(share, end - start)
        per_x = (covered * length / width)[:, None]
        rows = loads.setdefault(load.input, np.zeros((len(width), 4)))
        rows[:, _AT_EDGE] += per_x * traction[:-1]
        rows[:, _RATES] += per_x * np.diff(traction, axis=0) / width[:, None]
    return loads
