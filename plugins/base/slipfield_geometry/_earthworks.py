"""Building a study's fill and cut into its regions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import attrs
import numpy as np
import shapely

from slipfield import Section, Study, StudyError, suggest
from slipfield._errors import errors_under
from slipfield_geometry._fill import BeforeFill, Fill, berm_outline
from slipfield_geometry._limits import COORDINATE_LIMIT, CORNER_LIMIT
from slipfield_geometry._materials import material_named
from slipfield_geometry._polygons import area_under, solid_rings, without_hairs
from slipfield_geometry._regions import build_section
from slipfield_geometry._sections import sections_of
from slipfield_geometry._tables import Point, Region

_HAIR = 1e-7  # m; what an edge that is typed along the ground leaves of the soil beside it


def with_earthworks(study: Study) -> tuple[Study, list[str]]:
    """The study with its fill added and then its cut removed, as regions, and notes on that."""
    fills, cuts = study.extras.get("fill", ()), study.extras.get("cut", ())
    if not (fills or cuts) or "terrain" in study.extras:  # which refuses them itself
        return study, []
    key = "cut" if cuts else "fill"
    if not (study.slope or study.regions):
        raise StudyError("there is no slope for it", "Add one, or remove this.", key)

    sections, stations, mending = sections_of(study, from_file=False)
    spans = list(pairwise(stations)) if len(sections) > 1 else [None]
    regions: list[Region] = []
    notes = list(mending)
    for section, span in zip(sections, spans, strict=True):
        site = _Site(section, tuple(study.materials))
        for index, fill in enumerate(fills):
            notes += site.fill(fill, f"fill.{index}")
        for index, polygon in enumerate(cuts):
            site.cut(polygon, f"cut.{index}")
        if _ends_in_a_free_face(study) and _has_side(site.section, end=-1):
            raise StudyError(
                "the vertical face would become the side of the model",
                "Give the slope some ground in front of its toe, with a depth_ratio above 1.",
                key,
            )
        regions += [attrs.evolve(region, z=span) for region in site.regions()]

    extras = {name: table for name, table in study.extras.items() if name not in ("fill", "cut")}
    if fills:
        extras.setdefault("before_fill", BeforeFill(ground=tuple(map(tuple, sections[0].ground))))
    built = attrs.evolve(study, slope=None, regions=tuple(regions), extras=extras)
    return built, list(dict.fromkeys(notes))


def _ends_in_a_free_face(study: Study) -> bool:
    """Whether the face runs down to the firm base. Only ``[slope]`` lets that face be vertical."""
    return bool(study.slope and study.slope.depth_ratio == 1)


def _has_side(section: Section, end: int) -> bool:
    """Whether the left (0) or the right (-1) end is a vertical side, and not a toe on the base."""
    return bool((section.ground[end] != section.base[end]).any())


class _Site:
    """A section under construction. It is a valid section after each fill and each cut."""

    def __init__(self, section: Section, materials: tuple[str, ...]) -> None:
        self.section = section
        self._materials = materials
        # New corners are rounded to this, so that edges which are typed to coincide do so. It is
        # finer than the distance at which `build_section` says that it has moved a corner.
        corners = np.vstack(section.polygons)
        finest = max(1e-10 * np.ptp(corners, axis=0).max(), 8 * np.spacing(np.abs(corners).max()))
        self._grid = 10.0 ** math.floor(math.log10(finest))

    def regions(self) -> list[Region]:
        """The section as a study gives it."""
        parts = zip(self.section.polygons, self.section.materials, strict=True)
        return [
            Region(material=self._materials[soil], polygon=tuple(map(tuple, ring)))
            for ring, soil in parts
        ]

    def fill(self, fill: Fill, key: str) -> list[str]:
        """Add one fill, and give any notes on it."""
        name = material_named(fill.material, self._materials)
        if name not in self._materials:
            fix = suggest(name, self._materials)
            raise StudyError(f"there is no material {name!r}", fix, f"{key}.material")
        above_bed, within = self._room_for(self._outline(fill, key), replacing=fill.replace)
        added = without_hairs(within, _HAIR)
        if fill.polygon is None and len(added.geoms) > 1:  # the others lie in hollows past its toe
            added = max(added.geoms, key=lambda part: part.bounds[3])
        if added.is_empty:
            if fill.polygon is None:  # a design may well try a berm of no width
                return [f"The berm {key} lies within the slope, and adds no soil."]
            raise StudyError("no part of it is in the air", "Check its corners.", f"{key}.polygon")

        soil = self._materials.index(name)
        pieces = self._without(added) if fill.replace else self._pieces()
        alike = [area for area, own in pieces if own == soil and area.dwithin(added, _HAIR)]
        others = [(area, own) for area, own in pieces if not any(area is each for each in alike)]
        merged = shapely.union_all([added, *alike], grid_size=self._grid)
        self._rebuild([*others, (merged, soil)], key, "Let it rest on the ground all along.")
        if above_bed.area > 1.001 * within.area:
            return [f"{key} reaches past the side of the section, and is cut off there."]
        return []

    def _room_for(
        self, wanted: shapely.Geometry, *, replacing: bool
    ) -> tuple[shapely.Geometry, shapely.Geometry]:
        """The part of a fill that lies above its bed, and the part of that between the sides."""
        section = self.section
        if not wanted.area:
            return shapely.MultiPolygon(), shapely.MultiPolygon()
        left, bottom, right, top = wanted.bounds
        floor = min(bottom, section.bounds[1]) - 1
        bed = section.base if replacing else section.ground
        above_bed = self._less(wanted, area_under(bed, left, right, floor))

        # Beyond a side there is no air, but more of the same ground.
        first = section.ground[0, 0] if _has_side(section, 0) else left - 1
        last = section.ground[-1, 0] if _has_side(section, -1) else right + 1
        between_sides = shapely.box(first, floor, last, top + 1)
        return above_bed, above_bed.intersection(between_sides, grid_size=self._grid)

    def _outline(self, fill: Fill, key: str) -> shapely.Geometry:
        if fill.polygon is not None:
            return _simple_polygon(fill.polygon, f"{key}.polygon")
        with errors_under(key):
            corners = berm_outline(fill, self.section)
        _check_size(corners, key)
        return shapely.Polygon(corners)

    def cut(self, polygon: Sequence[Point], key: str) -> None:
        """Remove the soil inside one polygon."""
        shape = _simple_polygon(polygon, key)
        left = self._without(shape)
        before = sum(area.area for area, _ in self._pieces())
        after = sum(area.area for area, _ in left)
        if before - after < _HAIR * shape.length:
            raise StudyError("there is no soil inside it", "Check its corners.", key)
        if not left:
            raise StudyError("it removes all the soil", "Check its corners.", key)
        self._rebuild(left, key, "Let it reach the air above, and leave the soil in one piece.")

    def _pieces(self) -> list[tuple[shapely.Geometry, int]]:
        shapes = map(shapely.Polygon, self.section.polygons)
        return list(zip(shapes, self.section.materials, strict=True))

    def _without(self, removed: shapely.Geometry) -> list[tuple[shapely.Geometry, int]]:
        """What is left of each region. One that is not reached keeps its corners exactly."""
        pieces = []
        for area, soil in self._pieces():
            left = self._less(area, removed) if area.intersects(removed) else area
            if not left.is_empty:
                pieces.append((left, soil))
        return pieces

    def _less(self, area: shapely.Geometry, removed: shapely.Geometry) -> shapely.MultiPolygon:
        return without_hairs(area.difference(removed, grid_size=self._grid), _HAIR)

    def _rebuild(self, pieces: list[tuple[shapely.Geometry, int]], key: str, fix: str) -> None:
        rings, soils = [], []
        for area, soil in pieces:
            for ring in solid_rings(area):
                rings.append(np.array(ring))
                soils.append(soil)
        labels = [f"the {self._materials[soil]}" for soil in soils]
        try:
            self.section, _ = build_section(rings, soils, labels=labels)
        except StudyError as error:
            raise StudyError(f"it leaves no valid section: {error.problem}", fix, key) from None


def _check_size(corners: Sequence[Point], key: str) -> None:
    if len(corners) > CORNER_LIMIT or not np.all(np.abs(corners) <= COORDINATE_LIMIT):
        fix = f"Give at most {CORNER_LIMIT:,} corners, in metres."
        raise StudyError("it is too large", fix, key)


def _simple_polygon(corners: Sequence[Point], key: str) -> shapely.Polygon:
    if len(set(corners)) < 3:
        raise StudyError("it is not a polygon", "Give at least three different corners.", key)
    _check_size(corners, key)
    polygon = shapely.Polygon(corners)
    if not polygon.is_valid:
        raise StudyError("its edges cross, or it has no area", "List its corners in order.", key)
    return polygon
