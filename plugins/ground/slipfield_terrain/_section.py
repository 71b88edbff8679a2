"""A 2-D study of one vertical cut through a study's terrain."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np
import shapely
import tomlkit

import slipfield
from slipfield import Array, Json, Study, StudyError, Terrain
from slipfield._studies.files import read_study
from slipfield._studies.paths import beside
from slipfield_files._points import cached_points
from slipfield_geometry._bodies import body_of
from slipfield_geometry._cuts import line_along, main_line, places_along, stations_of
from slipfield_results import load_results
from slipfield_terrain._building import terrain_of_study
from slipfield_terrain._checks import completed
from slipfield_terrain._references import drop_references

Tables: TypeAlias = dict[str, Json]
Ends: TypeAlias = tuple[tuple[float, float], tuple[float, float]]

_IN_2D = {"bishop3d": "bishop", "janbu3d": "janbu", "spencer3d": "spencer", "fe3d": "fe2d"}
_MOST_STATIONS = 2000
_SMOOTHING = 1 / 2000
"""Of the section's height. A line loses the points that lie nearer than this to what is left."""


def write_section(source: Path, target: Path, ends: Ends | None, through: Path | None) -> list[str]:
    """Write the 2-D study, and give sentences on where it lies and on what it leaves out."""
    if target.exists():
        raise StudyError("this file exists", "Move it, or choose another --out.", file=str(target))
    study = slipfield.load(source)
    if "terrain" not in study.extras:
        raise StudyError("it has no [terrain] to cut", "Give a study with one.", file=str(source))
    study = completed(study)
    terrain, _ = terrain_of_study(study)
    if ends:
        start, end = np.subtract(ends, terrain.origin)
    elif through:
        start, end = _along_slide(terrain, through)
    else:
        start, end = main_line(terrain)

    cut = _Cut(study, terrain, start, end)
    written = {key.lower(): table for key, table in read_study(source).items()}
    with beside(study.file):
        tables = _moved(cut.tables(written), source.parent, target.parent)
    text = f"# {cut.notes[0]}\n{tomlkit.dumps(tables)}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(text, encoding="utf-8")
    except OSError as error:
        problem = f"it cannot be written to: {error.strerror}"
        raise StudyError(problem, "Choose another --out.", file=str(target)) from None
    try:
        slipfield.load(target)
    except StudyError as error:
        cut.notes.append(f"Before it runs, this needs mending: {error}")
    return cut.notes


def _along_slide(terrain: Terrain, folder: Path) -> tuple[Array, Array]:
    """The ends (x, z) of a line along the slide of least FS among some stored results."""
    results = load_results(folder)
    solved = [result for result in results.analyses if result.fs]
    for result in sorted(solved, key=lambda result: result.fs or 0):
        model = result.model or results.model
        at_means = [each for each in result.snapshots if each.title == "Mean values"]
        if model and model.terrain and at_means:
            body = body_of(at_means[0].mechanism, model.terrain)
            if body:
                moved = np.subtract(model.terrain.origin, terrain.origin)
                start, end = line_along(body)
                return start + moved, end + moved
    raise StudyError("it holds no slide on a terrain", "Give --from and --to.", file=str(folder))


class _Cut:
    """A line over a terrain, from ``start`` to ``end`` (x, z), and what lies along it."""

    def __init__(self, study: Study, terrain: Terrain, start: Array, end: Array) -> None:
        self._study, self._terrain = study, terrain
        self._start, self._end = start, end
        self._ends = (np.array([start, end]) + terrain.origin).round(3).tolist()
        if not 0 < np.linalg.norm(end - start) < np.inf:
            raise StudyError("the section has no length", "Give two different points.", "--to")
        self._stations = stations_of(terrain, start, end, _MOST_STATIONS)
        self._places = places_along(start, end, self._stations)
        self._check_is_surveyed()
        self._tolerance = _SMOOTHING * np.ptp(terrain.boundaries(*self._places))
        first, last = (f"east {east:.12g}, north {north:.12g}" for east, north in self._ends)
        self.notes = [f"The section runs from {first}, where x is 0, to {last}."]

    def _check_is_surveyed(self) -> None:
        off = self._stations[~self._terrain.covers(*self._places)]
        if len(off):
            (west, south), size = self._terrain.origin, self._terrain.size
            raise StudyError(
                f"the ground is not known {off[0]:.0f} m along the section",
                f"Keep it within the survey, from east {west:.10g} to {west + size[0]:.10g} and "
                f"from north {south:.10g} to {south + size[1]:.10g}, and clear of no-data.",
            )

    def tables(self, written: Tables) -> Tables:
        """The study's tables, with a section's in place of the terrain's."""
        tables = {key: table for key, table in written.items() if key != "terrain"}
        tables["title"] = f"{self._study.title or 'Terrain'}: a section"
        tables["strata"] = self._strata()
        if self._terrain.water is not None:
            tables["water"] = {**tables.get("water", {}), "table": self._line(self._terrain.water)}
        if "site" in tables:
            tables["site"] = self._site(tables["site"])
        tables["materials"] = self._in_section(tables["materials"])
        lost = ["terrain", "solver", "bedding_angle", "dip_direction", "measurements"]
        for key in ("surcharges", "loads"):
            crossed = [list(self._crossed(load)) for load in tables.get(key, ())]
            tables[key] = [piece for pieces in crossed for piece in pieces]
            if any(len(pieces) != 1 for pieces in crossed):
                lost += [key, f"permanent_{key}"]
                self.notes.append(f"The {key} are now one for each stretch that the line crosses.")
        tables["analysis"] = [self._in_2d(analysis) for analysis in tables["analysis"]]
        dropped = drop_references(tables, lost)
        if dropped:
            self.notes.append(f"Left out, since a section lacks their keys: {'; '.join(dropped)}.")
        return {key: table for key, table in tables.items() if table or key == "seed"}

    def _line(self, grid: Array) -> list[list[float]]:
        levels = self._terrain.sample(grid, *self._places)
        line = shapely.simplify(shapely.linestrings(self._stations, levels), self._tolerance)
        return shapely.get_coordinates(line).round(4).tolist()

    def _strata(self) -> Tables:
        terrain = self._terrain
        thickness = -np.diff(terrain.boundaries(*self._places), axis=0)
        present = np.flatnonzero(thickness.max(axis=1) > 2 * self._tolerance)
        if not len(present):
            raise StudyError("there is no soil along the section", "Choose another line.")
        layers: list[Tables] = []
        for index in present:
            layer: Tables = {"material": list(self._study.materials)[terrain.materials[index]]}
            if layers:
                layer["top"] = self._line(terrain.surfaces[index])
            layers.append(layer)
        ground, base = self._line(terrain.ground), self._line(terrain.base)
        return {"ground": ground, "base": base, "layers": layers}

    def _beside_the_line(self, east: Array, north: Array) -> tuple[Array, Array]:
        """How far along the line some surveyed places lie, and how far to its right."""
        # As complex numbers, dividing by the line's direction turns it onto the real axis.
        start, end = (complex(*point) for point in self._ends)
        turned = (east + 1j * north - start) * abs(end - start) / (end - start)
        return turned.real.round(3), -turned.imag.round(3)

    def _crossed(self, load: Tables) -> Iterator[Tables]:
        """A load on an area, as one for each stretch of the line that lies in it."""
        if "area" not in load:
            yield load
            return
        inside = shapely.Polygon(load["area"]) & shapely.LineString(self._ends)
        others = {key: value for key, value in load.items() if key != "area"}
        for stretch in shapely.get_parts(inside):
            if stretch.length > self._tolerance:
                along, _ = self._beside_the_line(*shapely.get_coordinates(stretch).T)
                last = min(along.max(), self._stations[-1].round(4))
                yield {"x": [float(along.min().clip(0)), float(last)], **others}

    def _site(self, site: Tables) -> Tables:
        positions = {}
        for name, position in site.get("positions", {}).items():
            x, offset = self._beside_the_line(np.array(position["x"]), position.get("offset", 0))
            positions[name] = {**position, "x": float(x), "offset": float(offset)}
        # Every sounding served the terrain, so none is too far off to serve the section.
        reach = round(float(np.hypot(*self._terrain.size)) + site.get("reach", 50))
        placed = {**site, "line": self._ends, "reach": reach}
        return {**placed, "positions": positions} if positions else placed

    def _in_section(self, node: Json) -> Json:
        """Some materials' tables, with their bedding and measurements as the section sees them."""
        if not isinstance(node, Mapping):
            return node
        table = {key: self._in_section(item) for key, item in node.items()}
        bearing = table.pop("dip_direction", 270)
        if "bedding_angle" in table:
            table["bedding_angle"] = self._apparent_dip(table["bedding_angle"], bearing)
        if "measurements" in table:
            table["measurements"] = self._measurements(table["measurements"])
        return table

    def _apparent_dip(self, dip: Json, bearing: Json) -> Json:
        """The angle at which a bedding rises along the line."""
        if isinstance(dip, Mapping) or isinstance(bearing, Mapping):
            self.notes.append(
                "A random bedding keeps its true dip, and may now dip the wrong way. Give its "
                "apparent dip along the section as bedding_angle."
            )
            return dip
        eastwards, northwards = self._end - self._start
        off_the_dip = np.arctan2(eastwards, northwards) - np.radians(bearing)
        gradient = -np.tan(np.radians(dip)) * np.cos(off_the_dip)
        return round(float(np.degrees(np.arctan(gradient))), 3)

    def _measurements(self, given: Json) -> Tables:
        if isinstance(given, str):
            assert self._study.file is not None
            read = cached_points(self._study.file.parent / given, surveyed=True)
            points, values = read.points, read.values
        else:
            points, values = np.column_stack([given[axis] for axis in "xyz"]), given["value"]
        along, offset = self._beside_the_line(points[:, 0], points[:, 1])
        columns = {"x": along, "y": points[:, 2], "z": offset, "value": np.asarray(values)}
        return {key: each.tolist() for key, each in columns.items()}

    def _in_2d(self, analysis: Tables) -> Tables:
        solver = analysis.get("solver")
        options = dict(solver) if isinstance(solver, Mapping) else {"type": solver}
        name = _IN_2D.get(str(options.pop("type")).lower())
        if name is None:
            return analysis
        depth = options.pop("min_depth", None)
        if options:
            self.notes.append(f"The 2-D solver {name} is written without {', '.join(options)}.")
        return {**analysis, "solver": {"type": name, "min_depth": depth} if depth else name}


def _moved(node: Json, old: Path, new: Path, key: str = "") -> Json:
    """Some tables, with the paths of soundings and records taken from another folder."""
    if isinstance(node, Mapping):
        return {own: _moved(item, old, new, own) for own, item in node.items()}
    if isinstance(node, list):
        return [_moved(item, old, new, key) for item in node]
    if not isinstance(node, str) or key not in ("soundings", "records", "file"):
        return node
    whole = (old / node).absolute()
    same_drive = whole.anchor == new.absolute().anchor
    return Path(os.path.relpath(whole, new) if same_drive else whole).as_posix()
