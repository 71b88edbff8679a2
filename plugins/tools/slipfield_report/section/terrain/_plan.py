"""What every drawing of a terrain in plan shares: its frame, its hillshade and its marks."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import FuncFormatter, MaxNLocator

from slipfield import Array, Model, Terrain
from slipfield_drawing._style import INK, MUTED, RED
from slipfield_geometry._bodies import Body
from slipfield_report._canvas import Sheet, halo
from slipfield_report.text._words import label

_PIXELS = 600  # along the longer side
_SUN = np.array([-0.5, 0.5, 0.5**0.5])
"""Towards the north-west and 45° up, as east, north and up. Hills lit from below look sunk."""
_AXIS_LABELS, _SCALE_BAR = 0.85, 0.85  # inches
_LOAD = "#9b3f94"
HALO = halo(2.6)


def whole(terrain: Terrain) -> Array:
    """The least and the greatest (2, 2) of a terrain's x and z."""
    x, z = terrain.nodes
    return np.array([[x[0], z[0]], [x[-1], z[-1]]])


def window_round(body: Body) -> Array:
    """The part (2, 2) of the terrain that shows a slide in its setting."""
    margin = 0.6 * np.ptp(body.bounds, axis=0).max() * np.array([[-1], [1]])
    return (body.bounds + margin).clip(*whole(body.terrain))


def lattice(window: Array, most: int) -> tuple[Array, Array]:
    """The x (nx,) and the z (nz, 1) of square cells over a window, ``most`` on its longer side."""
    sides = np.ptp(window, axis=0)
    columns, rows = np.maximum(np.round(most * sides / sides.max()), 2).astype(int)
    (west, south), (east, north) = window
    return np.linspace(west, east, columns), np.linspace(south, north, rows)[:, None]


def hillshade(levels: Array, x: Array, z: Array) -> Array:
    """How brightly (nz, nx) the sun lights a surface, from 0 to 1."""
    rise_north, rise_east = np.gradient(levels, z.ravel(), x)
    normals = np.stack([-rise_east, -rise_north, np.ones_like(levels)], axis=-1)
    return (normals @ _SUN / np.linalg.norm(normals, axis=-1)).clip(0)


def at_nearest_node(terrain: Terrain, grid: Array, x: Array, z: Array) -> Array:
    """A map's values at some places, each from its own cell."""
    columns = np.round((x - terrain.left) / terrain.spacing[0]).astype(int)
    return grid[np.round(z / terrain.spacing[1]).astype(int), columns]


class Plan:
    """Axes at the foot of a sheet with a terrain's hillshade and contours, in its own frame."""

    def __init__(
        self, sheet: Sheet, model: Model, terrain: Terrain, window: Array, tallest: float
    ) -> None:
        self._sheet, self._terrain = sheet, terrain
        self.x, self.z = lattice(window, _PIXELS)
        self._extent = (*window[:, 0], *window[:, 1])
        self.axes = self._framed(window, tallest, is_surveyed=model.terrain is not None)
        known = terrain.covers(self.x, self.z)
        levels = terrain.ground_level(self.x, self.z)
        self._light = hillshade(levels, self.x, self.z)
        self.paint(np.dstack([np.full((*known.shape, 3), 0.97), known]))
        self._draw_contours(np.ma.masked_array(levels, ~known))
        self._draw_loads(model)

    def _framed(self, window: Array, tallest: float, is_surveyed: bool) -> Axes:
        sheet, sides = self._sheet, np.ptp(window, axis=0)
        room = sheet.width - _AXIS_LABELS - _SCALE_BAR
        width, height = sides / max(sides / [room, tallest])
        left = _AXIS_LABELS + (room - width) / 2
        axes = sheet.axes(left, sheet.height + 0.08, width, height, 0.45)
        names = ("East (m)", "North (m)") if is_surveyed else ("x (m)", "z (m)")
        axes.set(xlim=window[:, 0], ylim=window[:, 1], xlabel=names[0], ylabel=names[1])
        counts = (max(2, int(width / 0.9)), max(2, int(height / 0.6)))
        for axis, origin, ends, count in zip(
            (axes.xaxis, axes.yaxis), self._terrain.origin, window.T, counts, strict=True
        ):
            # The ticks are at round eastings and northings, while the drawing is in the model's x.
            locator = MaxNLocator(count, steps=[1, 2, 5, 10])
            ticks = np.asarray(locator.tick_values(*(ends + origin))) - origin
            axis.set_ticks(ticks[(ticks >= ends[0]) & (ticks <= ends[1])])
            axis.set_major_formatter(FuncFormatter(lambda at, _, o=origin: f"{at + o:.9g}"))
        return axes

    def paint(self, colours: Array) -> None:
        """Lay colours (nz, nx, 4) on the ground, shaded by its relief."""
        shaded = colours.copy()
        shaded[..., :3] *= (0.5 + 0.62 * self._light[..., None]).clip(0, 1)
        self.axes.imshow(shaded, origin="lower", extent=self._extent, aspect="auto")

    def _draw_contours(self, levels: np.ma.MaskedArray) -> None:
        if not levels.count() or not np.ma.ptp(levels) > 1e-6:
            return
        steps = MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(levels.min(), levels.max())
        # Level ground often lies at a round figure, where a contour would wander through rounding.
        lifted = np.asarray(steps) + 1e-6 * (steps[1] - steps[0])
        thinned = self.x[::3], self.z[::3, 0], levels[::3, ::3]
        if min(thinned[2].shape) > 1:
            self.axes.contour(*thinned, lifted, colors=INK, linewidths=0.3, alpha=0.45, zorder=2)
            text = f"Contours every {steps[1] - steps[0]:g} m"
            self._sheet.key(Line2D([], [], c=MUTED, lw=0.5), text)

    def _draw_loads(self, model: Model) -> None:
        for load in model.area_loads:
            patch = Polygon(load.polygon, fill=False, hatch="////", ec=_LOAD, lw=0.8, zorder=3)
            self.axes.add_patch(patch)
            self._sheet.key(patch, f"Surcharge of {model.means[load.input]:g} kPa")

    def draw_soundings(self, model: Model) -> None:
        """Mark and name each sounding."""
        for sketch in model.sketches:
            if sketch.kind == "sounding" and sketch.points.shape[1] == 3:
                x, _, z = sketch.points[0]
                (mark,) = self.axes.plot(x, z, "v", c=INK, zorder=5)
                self._sheet.key(mark, "Sounding")
                name = label(sketch.label, 16)
                self.axes.annotate(
                    name, (x, z), (4, 2), textcoords="offset points", size=7, path_effects=HALO
                )

    def draw_line(self, start: Array, end: Array) -> None:
        """Mark where the section from A to B is cut."""
        self.axes.plot(*np.transpose([start, end]), c=INK, lw=0.8, ls=(0, (6, 2, 1, 2)), zorder=4)
        for point, letter in ((start, "A"), (end, "B")):
            x, z = point + 0.03 * (start + end - 2 * point)
            text = self.axes.text(x, z, letter, ha="center", va="center", weight="bold")
            text.set(zorder=6, path_effects=HALO)

    def draw_outline(self, body: Body, text: str, colour: str = RED) -> None:
        """Outline a slide, with an arrow that shows which way it moves."""
        low, high = body.bounds + 0.02 * np.ptp(body.bounds, axis=0) * np.array([[-1], [1]])
        x, z = lattice(np.array([low, high]), 150)
        inside = np.isfinite(body.level(x, z))
        if inside.any():
            edge = self.axes.contour(x, z[:, 0], inside, [0.5], colors=colour, zorder=5)
            edge.set(linewidth=1.2, path_effects=HALO)
        self._sheet.key(Line2D([], [], c=colour, lw=1.2), text)
        reach = 0.2 * np.ptp(body.points[:, [0, 2]] @ body.direction) * body.direction
        arrow = {"arrowstyle": "-|>", "color": colour, "lw": 1.2, "path_effects": HALO}
        head, tail = tuple(body.centre + reach), tuple(body.centre - reach)
        self.axes.annotate("", head, tail, arrowprops=arrow, zorder=6)
