"""Polygons of materials, checked and joined into one cross-section."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from slipfield import Array, Section, StudyError
from slipfield_geometry._limits import COORDINATE_LIMIT, CORNER_LIMIT, REGION_LIMIT
from slipfield_geometry._messages import Names, place
from slipfield_geometry._polygons import Ring
from slipfield_geometry._tables import Point
from slipfield_geometry.mending._faults import check_outline, check_simple, outline_of
from slipfield_geometry.mending._nesting import carved, enclosures
from slipfield_geometry.mending._outline import moves_to_upright, split_outline
from slipfield_geometry.mending._snapping import moved, snap, without_repeats

_SNAP = 0.005
"""How far in m a corner may move to meet another. It closes what rounding to 1 cm leaves open."""
_SNAP_SHARE = 5e-4
"""The same, of the section's size. It takes over below 10 m, for laboratory models."""
_MOST_AREA_CHANGE = 0.25
"""Snapping that changes a region's area by more than this share has crushed it."""
_STEEP_END = 20
"""Rise over run. An end this steep, 87°, may have been meant as a vertical side."""
_HIGHEST = 3000
"""In m. A higher section is more likely to be drawn in millimetres than to be a mountain."""


class _Mended(NamedTuple):
    """Regions that fit together exactly."""

    rings: list[Ring]
    regions: list[int]
    """The given region that each ring is from."""
    outline: Ring
    notes: list[str]


def build_section(
    polygons: Sequence[Array],
    materials: Sequence[int],
    *,
    open_right: bool = False,
    may_overhang: bool = False,
    labels: Sequence[str] | None = None,
    key: str = "regions",
) -> tuple[Section, list[str]]:
    """Check some regions and join them into one section. It needs no study.

    Parameters
    ----------
    polygons
        Each region's corners (k, 2) in m, either way round.
    materials
        Each region's material, as an index.
    open_right
        Whether a vertical right-hand side is a free face, and not the side of the model.
    may_overhang
        Whether the ground may overhang, as jointed rock does. In soil that is a mistake.
    labels
        What messages call each region. By default it is its key.
    key
        The study's key for all the regions.

    Returns
    -------
    tuple
        The section, and notes on what was mended.
    """
    names = Names(labels or [f"{key}.{index}" for index in range(len(polygons))], key)
    mended = _mend(_given_rings(polygons, names), open_right, may_overhang, names)
    ground, base = split_outline(mended.outline, open_right)
    section = Section(
        polygons=tuple(map(np.array, mended.rings)),
        materials=tuple(materials[region] for region in mended.regions),
        ground=ground,
        base=base,
    )
    return section, _repeats(polygons, names) + mended.notes + _doubts(section, open_right)


def check_same_outline(sections: Sequence[Section], stations: Sequence[float]) -> None:
    """Refuse an extrusion whose sections differ in more than their materials."""
    first, *others = [
        shapely.LineString(np.vstack([section.base, section.ground[::-1], section.base[0]]))
        for section in sections
    ]
    tolerance = 1e-3 * _tolerance(np.vstack(sections[0].polygons))
    for index, outline in enumerate(others, 1):
        for one, other in ((outline, first), (first, outline)):
            distances = shapely.distance(shapely.points(one.coords), other)
            if distances.max() > tolerance:
                raise StudyError(
                    f"the outline from z = {stations[index]:g} to {stations[index + 1]:g} differs "
                    f"from the one at z = 0, by {distances.max():.3g} m at "
                    f"{place(one.coords[int(distances.argmax())])}",
                    "Only the materials may change along the crest: fill one outline at every z.",
                    "regions",
                    absolute=True,
                )


def _tolerance(corners: Array) -> float:
    """The furthest that snapping moves a corner, in m."""
    return min(_SNAP, _SNAP_SHARE * float(np.ptp(corners, axis=0).max()))


def _given_rings(polygons: Sequence[Array], names: Names) -> list[Ring]:
    """The polygons, within the limits, anticlockwise and with no corner twice in a row."""
    if not len(polygons):
        raise names.fault("there are no regions", "Give at least one, at every z.")
    count = sum(map(len, polygons))
    if len(polygons) > REGION_LIMIT or count > CORNER_LIMIT:
        raise names.fault(
            f"there are {len(polygons):,} regions with {count:,} corners",
            f"Simplify them to at most {REGION_LIMIT:,} regions and {CORNER_LIMIT:,} corners.",
        )
    return [_given_ring(polygon, index, names) for index, polygon in enumerate(polygons)]


def _given_ring(polygon: Array, region: int, names: Names) -> Ring:
    corners = np.reshape(polygon, (-1, 2)) + 0.0  # as floats, and with -0 as 0
    within_limit = (np.abs(corners) <= COORDINATE_LIMIT).all(axis=1)
    if not within_limit.all():
        fix = f"Give coordinates in metres, no larger than {COORDINATE_LIMIT:,.0f}."
        raise names.fault(f"{{}} has a corner at {place(corners[~within_limit][0])}", fix, region)
    ring = without_repeats([(x, y) for x, y in corners.tolist()])
    if len(ring) < 3 or not shapely.Polygon(ring).area:
        check_simple(ring, region, names)
    x, y = (np.array(ring) - ring[0]).T
    is_anticlockwise = x @ np.roll(y, -1) >= y @ np.roll(x, -1)  # by the shoelace formula
    return ring if is_anticlockwise else ring[::-1]


def _mend(given: Sequence[Ring], open_right: bool, may_overhang: bool, names: Names) -> _Mended:
    """The regions, joined with the widest tolerance that spoils none of them."""
    corners = np.vstack(given)
    noise = 1e-9 * np.ptp(corners, axis=0).max() + 16 * np.spacing(np.abs(corners).max())
    widest = _tolerance(corners)
    faults: list[StudyError] = []
    # A lesser tolerance spares a real detail that the widest one would crush.
    for tolerance in (widest, widest / 10, widest / 100, noise):
        try:
            mended = _mend_within(given, tolerance, noise, open_right, may_overhang, names)
        except StudyError as fault:
            faults.append(fault)
            continue
        if mended is not None:
            return mended
    if faults:
        raise faults[0]
    thinnest = int(np.argmin([shapely.Polygon(ring).area for ring in given]))
    problem = f"{{}}, at {place(given[thinnest][0])}, is too thin"
    raise names.fault(problem, "Remove it, or make it thicker.", thinnest)


def _mend_within(
    given: Sequence[Ring],
    tolerance: float,
    noise: float,
    open_right: bool,
    may_overhang: bool,
    names: Names,
) -> _Mended | None:
    """The regions joined with one tolerance, or None if that spoils one of them."""
    try:
        rings, snapped = snap(given, tolerance, noise)
    except StudyError as error:
        raise names.fault(error.problem, error.fix) from None
    if not _are_intact(given, rings, names):
        return None

    regions = list(range(len(rings)))
    lenses = enclosures(rings)
    notes = [_note_on_lenses(host, inner, names) for host, inner in lenses.items()]
    if lenses:
        pieces = carved(rings, lenses)
        regions = [region for region, _ in pieces]
        given = [ring for _, ring in pieces]
        filled = lenses.keys() - set(regions)
        if filled:
            raise names.fault("{} is filled by the regions inside it", "Remove it.", min(filled))
        names = Names([names.labels[region] for region in regions], names.key)
        rings, _ = snap(given, noise, noise)  # the cuts have made new corners

    to_upright = moves_to_upright(outline_of(rings, names), tolerance, open_right)
    rings = moved(rings, to_upright)
    if not _are_intact(given, rings, names):
        return None
    outline = outline_of(rings, names)
    check_outline(rings, outline, tolerance, names, may_overhang)
    notes += _note_on_moves(snapped, noise, "Snapped {} to a neighbouring corner or edge")
    notes += _note_on_moves(
        to_upright, noise, "Moved {} to make a nearly vertical side or face vertical"
    )
    return _Mended(rings, regions, outline, notes)


def _are_intact(given: Sequence[Ring], rings: Sequence[Ring], names: Names) -> bool:
    """Whether mending kept every region whole. One that was faulty as given is refused."""
    for index, (before, after) in enumerate(zip(given, rings, strict=True)):
        area = shapely.Polygon(before).area
        shape = shapely.Polygon(after if len(after) >= 3 else None)
        if not shape.is_valid or abs(shape.area - area) > _MOST_AREA_CHANGE * area:
            check_simple(before, index, names)
            return False
    return True


def _note_on_lenses(host: int, lenses: list[int], names: Names) -> str:
    listed = ", ".join(names.labels[lens] for lens in lenses)
    verb = "lies" if len(lenses) == 1 else "lie"
    return f"{listed} {verb} inside {names.labels[host]}, which is left out there."


def _note_on_moves(moves: dict[Point, Point], noise: float, wording: str) -> list[str]:
    """A note in which ``{}`` stands for the points that moved, or none if none really did."""
    shifts = [(math.dist(old, new), old, new) for old, new in moves.items()]
    shifts = [shift for shift in shifts if shift[0] > noise]
    if not shifts:
        return []
    distance, old, new = max(shifts)
    what = wording.format("1 point" if len(shifts) == 1 else f"{len(shifts)} points")
    return [f"{what}; the largest move was {distance * 1e3:.3g} mm, {place(old)} to {place(new)}."]


def _repeats(polygons: Sequence[Array], names: Names) -> list[str]:
    """A note on the first corner that is given twice in a row, if any is."""
    for label, polygon in zip(names.labels, map(np.asarray, polygons), strict=True):
        repeated = polygon[1:][(polygon[1:] == polygon[:-1]).all(axis=1)]
        if len(repeated):
            return [f"Dropped repeated corners, the first at {place(repeated[0])} in {label}."]
    return []


def _doubts(section: Section, open_right: bool) -> list[str]:
    """Notes on what is valid but may well not be meant."""
    notes = []
    ground, base = section.ground, section.base
    ends = [(0, 1)] if open_right else [(0, 1), (-1, -2)]
    for end, next_in in ends:
        run, rise = np.abs(ground[next_in] - ground[end])
        meets_base = (ground[end] == base[end]).all()
        if meets_base and run < rise / _STEEP_END:
            notes.append(
                f"The steep end from {place(ground[end])} to {place(ground[next_in])} is taken as "
                "a free face. If it is the side of the model, make it vertical."
            )
    if not section.height:
        notes.append(
            "The ground is level, since a vertical end is a plane of symmetry. For a vertical cut, "
            "give some ground in front of its toe."
        )
    _, bottom, _, top = section.bounds
    if top - bottom > _HIGHEST:
        height = f"{top - bottom:,.0f} m"
        notes.append(f"The section is {height} high. Check that it is drawn in metres.")
    return notes
