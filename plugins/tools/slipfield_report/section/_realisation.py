"""One realisation in a cross-section: its fields and its mechanism."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.tri import Triangulation

from slipfield import Array, Cells, Mesh, Model, Section, Snapshot
from slipfield_drawing._style import BLUE, GREY_SOIL, INK, RED
from slipfield_report._canvas import Extend, Picture, Sheet, halo
from slipfield_report._meshes import mesh_of, movement, varying
from slipfield_report.section import _frame
from slipfield_report.section._features import draw_features
from slipfield_report.section._loads import draw_earthquake
from slipfield_report.text._terms import is_undrained
from slipfield_report.text._words import capitalised, factor, heading, unit_of, with_unit

EARTH = LinearSegmentedColormap.from_list(
    "earth", ["#fffbe6", "#ecd9a0", "#b5b57a", "#5f8f7c", "#2f5d73", "#1b2c4d"]
)
HEAT = LinearSegmentedColormap.from_list("heat", ["#f6f4f0", "#fbc98a", "#ec7036", RED, "#5c0a14"])
MOVING = 0.2
"""Soil is in the failing mass if it moves by this share of the greatest movement."""
_MOST_PROPERTIES = 3
_HALO = halo(3.4)
_SURFACES = ((RED, "-"), (INK, "--"), ("#7b2fa0", "-."), ("#0b7a66", ":"))
_MOST_VECTOR_CELLS = 150
_PANEL_HEIGHTS = {1: 2.1, 2: 1.9, 3: 1.5, 4: 1.1}
"""The most inches for each panel, by how many there are, so that the figure fits a page."""


def property_name(key: str) -> str:
    """A material's key as the label of a colour bar."""
    return with_unit(heading(key.replace(".", "_")), unit_of(f"materials.NAME.{key}"))


def colour_scale(values: Array) -> tuple[ScalarMappable, Extend]:
    """Colours that a few extreme cells do not swamp, and which end of the bar is open."""
    known = values[np.isfinite(values)]
    low, high = known.min(), float(np.quantile(known, 0.99))
    has_outliers = high > low and known.max() - high > 0.15 * (high - low)
    if not has_outliers:
        high = known.max()
    colours = ScalarMappable(Normalize(low, high), EARTH.with_extremes(bad=GREY_SOIL))
    return colours, "max" if high < known.max() else "neither"


def factor_of_safety(snapshot: Snapshot) -> str:
    """A caption's sentence on the snapshot's FS."""
    if snapshot.mechanism is None:
        return ""
    fs = snapshot.mechanism.fs
    if np.isnan(fs):
        return "The solver found no factor of safety."
    if not np.isfinite(fs):
        return "No mechanism of failure exists."
    kh = snapshot.mechanism.details.get("kh")  # an earthquake that the limit state has chosen
    return f"FS = {factor(fs)}." if kh is None else f"FS = {factor(fs)} under kh = {kh:.3f}."


def paint_cells(axes: Axes, cells: Cells, colours: Array) -> None:
    """Fill each cell with its colour (m, 4), or mark it if it has no shape."""
    mesh = mesh_of(cells)
    if mesh is None:
        x, y = cells.centres.T[:2]
        axes.scatter(x, y, s=22, c=colours, marker="s", lw=0, rasterized=True)
        return
    corners = mesh.points[mesh.elements]
    shapes = PolyCollection(corners, facecolors=colours, lw=0, antialiased=False)  # type: ignore[arg-type]
    shapes.set_rasterized(len(cells) > _MOST_VECTOR_CELLS)
    axes.add_collection(shapes, autolim=False)


def _triangles(mesh: Mesh) -> Triangulation:
    halves = mesh.elements[:, [(0, 1, 2), (0, 2, 3)]].reshape(-1, 3)
    return Triangulation(mesh.points[:, 0], mesh.points[:, 1], halves[halves[:, 1] != halves[:, 2]])


def draw_surfaces(sheet: Sheet, axes: Axes, snapshot: Snapshot, shade: bool) -> None:
    """The slip surfaces, with a white edge unless they lie on a plain ``shade``."""
    surfaces = snapshot.mechanism.surfaces if snapshot.mechanism else {}
    for index, (name, points) in enumerate(surfaces.items()):
        colour, dashes = _SURFACES[index % len(_SURFACES)]
        effects = None if shade else _HALO
        axes.plot(*points.T[:2], c=colour, ls=dashes, lw=1.7, zorder=8, path_effects=effects)
        sheet.key(Line2D([], [], c=colour, ls=dashes, lw=1.7), capitalised(name))


def _shade_mass(sheet: Sheet, axes: Axes, section: Section, surface: Array) -> None:
    """Tint the soil between a slip surface and the ground."""
    x, y = surface[np.argsort(surface[:, 0], kind="stable"), :2].T
    ground = section.ground
    between = ground[(ground[:, 0] >= x[0]) & (ground[:, 0] <= x[-1])]
    outline = np.vstack([np.column_stack([x, y]), between[::-1]])
    (mass,) = axes.fill(*outline.T, fc="#e3b394", lw=0)
    sheet.key(mass, "Sliding mass")


def _draw_edge(sheet: Sheet, axes: Axes, mesh: Mesh, moved: Array) -> None:
    size = np.hypot(*moved.T)
    if size[mesh.elements].min() < MOVING:
        edge = axes.tricontour(_triangles(mesh), size, [MOVING], colors=RED, linewidths=1.6)
        edge.set(path_effects=_HALO, zorder=8)
        sheet.key(Line2D([], [], c=RED, lw=1.6), "Edge of the failing mass")


def _draw_movement(sheet: Sheet, place: _frame.Frame, mesh: Mesh, moved: Array) -> None:
    """One arrow for each square of the page, from the cell nearest its middle."""
    centres, motion = mesh.points[mesh.elements].mean(1), moved[mesh.elements].mean(1)
    squares = (centres - centres.min(axis=0)) / place.inch / 0.21
    order = np.argsort(np.hypot(*(squares % 1 - 0.5).T))
    _, first_in_square = np.unique(squares[order].astype(int), axis=0, return_index=True)
    chosen = order[first_in_square]
    chosen = chosen[np.hypot(*motion[chosen].T) > 0.06]
    if len(chosen):
        place.axes.quiver(
            *centres[chosen].T,
            *motion[chosen].T,
            angles="xy",
            pivot="middle",
            units="inches",
            scale_units="inches",
            scale=1 / 0.19,
            width=0.008,
            headwidth=4.5,
            color=INK,
            zorder=7,
        )
        sheet.key(Line2D([], [], c=INK, lw=0.7, marker=">", ms=3), "Movement")


def _draw_strain(sheet: Sheet, axes: Axes, cells: Cells, strain: Array) -> None:
    """The shear band. Its scale ends below the peak, which is often one cell at a corner."""
    top = np.quantile(strain[strain > 0.01 * strain.max()], 0.97)
    colours = ScalarMappable(Normalize(0, 1), HEAT)
    paint_cells(axes, cells, HEAT(np.minimum(strain / top, 1)))
    sheet.scale_bar(axes, colours, "Plastic shear (relative)", ticks=[0, 0.5, 1])


def _draw_profile(sheet: Sheet, cells: Cells, key: str, values: Array) -> None:
    """A field on one vertical line, against level."""
    order = np.argsort(cells.centres[:, 1])
    axes = sheet.chart(property_name(key), "y (m)", height=1.5)
    axes.plot(values[order], cells.centres[order, 1], c=BLUE)


def snapshot_picture(snapshot: Snapshot, model: Model, section: Section, *notes: str) -> Picture:
    """A panel for each field, with the failure on it, and one for a finite-element mechanism."""
    sheet, cells = Sheet(), snapshot.cells
    fields = varying(snapshot)
    shown = list(fields)[:_MOST_PROPERTIES]
    moves, strains = movement(snapshot) is not None, _strain(snapshot) is not None
    is_profile = not np.ptp(cells.centres[:, 0]) and mesh_of(cells) is None
    has_mechanism_panel = moves or strains or is_profile or not shown
    tallest = _PANEL_HEIGHTS[len(shown) + has_mechanism_panel]
    for key in shown:
        if is_profile:
            _draw_profile(sheet, cells, key, fields[key])
        else:
            place = _frame.frame(sheet, model, bar=True, tallest=tallest)
            name = _bar_label(snapshot, model, key, fields[key])
            _draw_field(sheet, place, snapshot, section, fields[key], name)
            draw_features(sheet, place, model, section)
    if has_mechanism_panel:
        window = None if shown else _frame.window_round(model, _x_of_slips(snapshot))
        bar = bool(shown) or strains
        place = _frame.frame(sheet, model, bar=bar, tallest=tallest, window=window)
        _draw_mechanism(sheet, place, snapshot, model, section)
        draw_earthquake(place, model, section)
        draw_features(sheet, place, model, section)

    caption = [*notes, factor_of_safety(snapshot)]
    if shown and not is_profile:
        caption.append("Paler soil has the lower value.")
    if any(np.isnan(fields[key]).any() for key in shown):
        caption.append("Grey soil is uniform.")
    if moves and strains:
        caption.append(
            "The shear band and the arrows show how the slope fails once its strength is divided "
            "by FS; their size is arbitrary."
        )
    if len(fields) > len(shown):
        caption.append("The VTU file holds the other fields.")
    if _random_actions(model) and snapshot.model and snapshot.model.times:
        caption.append("Random loads are drawn at their means, but any seepage as it was solved.")
    elif _random_actions(model):
        caption.append("Random water levels and loads are drawn at their means.")
    return sheet.picture(snapshot.title, *caption)


def _x_of_slips(snapshot: Snapshot) -> list[float]:
    surfaces = snapshot.mechanism.surfaces.values() if snapshot.mechanism else ()
    return [x for points in surfaces for x in points[:, 0]]


def _strain(snapshot: Snapshot) -> Array | None:
    """Each cell's plastic shear (m,), if there is any to draw."""
    strain = snapshot.mechanism.intensity if snapshot.mechanism else None
    if strain is not None and 0 < strain.max() < np.inf:
        return strain
    return None


def _bar_label(snapshot: Snapshot, model: Model, key: str, values: Array) -> str:
    """Cohesion is cu if none of the soils in which it varies has any friction."""
    drawn = np.isfinite(values)
    soils = [model.materials[each] for each in np.unique(snapshot.cells.materials[drawn])]
    frictionless = all(is_undrained(soil, model.means) for soil in soils)
    if "tan_phi" in snapshot.values:  # as a strength model, such as SHANSEP, works it out
        frictionless = frictionless or not snapshot.values["tan_phi"][drawn].any()
    if key == "cohesion" and frictionless:
        return "Undrained strength cu (kPa)"
    return property_name(key)


def _draw_field(
    sheet: Sheet,
    place: _frame.Frame,
    snapshot: Snapshot,
    section: Section,
    values: Array,
    name: str,
) -> None:
    cells, moved = snapshot.cells, movement(snapshot)
    colours, extend = colour_scale(values)
    _frame.draw_soils(place.axes, section, plain=True)
    paint_cells(place.axes, cells, colours.to_rgba(values))
    sheet.scale_bar(place.axes, colours, name, extend=extend)
    if moved is not None and cells.mesh is not None:
        _draw_edge(sheet, place.axes, cells.mesh, moved)
    draw_surfaces(sheet, place.axes, snapshot, shade=False)


def _draw_mechanism(
    sheet: Sheet, place: _frame.Frame, snapshot: Snapshot, model: Model, section: Section
) -> None:
    cells, mechanism = snapshot.cells, snapshot.mechanism
    strain, moved = _strain(snapshot), movement(snapshot)
    if strain is not None:
        _draw_strain(sheet, place.axes, cells, strain)
    else:
        _frame.draw_soils(place.axes, section)
        _frame.key_soils(sheet, model, means=False)
        # Among several soils, a tint would pass for one more.
        if mechanism and len(mechanism.surfaces) == 1 and len(set(section.materials)) == 1:
            _shade_mass(sheet, place.axes, section, *mechanism.surfaces.values())
    if moved is not None and cells.mesh is not None:
        _draw_movement(sheet, place, cells.mesh, moved)
    draw_surfaces(sheet, place.axes, snapshot, shade=True)


def _random_actions(model: Model) -> bool:
    soils = tuple(f"{soil}." for soil in model.materials)
    return any(not name.startswith((*soils, "stages.", "reinforcement.")) for name in model.random)
