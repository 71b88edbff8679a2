"""Beams and joints: their lines on every section, and what a mechanism does to them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from slipfield import Json, Model, Section, Snapshot
from slipfield_drawing._style import BLUE, INK, MUTED, RED
from slipfield_report._canvas import WIDTH, Picture, Sheet
from slipfield_report._subject import Subject
from slipfield_report.section._frame import Frame
from slipfield_report.text._tables import Table, table
from slipfield_report.text._words import coordinates, label, metres, number

_BEAM, _JOINT = "#23303f", "#8a2a8f"
_DASHES = (0, (4, 1.5, 1, 1.5))
_MOST_BEAMS = 4  # in one figure
_IN_VIEW = 3  # times the greatest value: a capacity beyond this would flatten the diagram
_ACTIONS = {
    "moment": "Bending moment (kN·m/m)",
    "shear": "Shear force (kN/m)",
    "axial": "Axial force (kN/m)",
}


def draw_structures(sheet: Sheet, place: Frame, model: Model, section: Section) -> None:
    """The beams, and the parts of the joints that are in the soil."""
    for beam in model.beams:
        (line,) = place.axes.plot(*beam.points.T, c=_BEAM, lw=3.4, solid_capstyle="butt", zorder=6)
        sheet.key(line, "Beam")
    if not model.joints:
        return
    soil = shapely.union_all([shapely.Polygon(polygon) for polygon in section.polygons])
    near_soil = soil.buffer(0.005 * place.inch.min())
    buried = shapely.MultiLineString([joint.points for joint in model.joints]) & near_soil
    lines = [shapely.get_coordinates(part) for part in shapely.get_parts(buried)]
    joints = LineCollection(lines, colors=_JOINT, lw=1.2, linestyles=[_DASHES], zorder=6.1)
    place.axes.add_collection(joints, autolim=False)
    sheet.key(Line2D([], [], c=_JOINT, lw=1.2, ls=_DASHES), "Joint")


def _listed(subject: Subject, key: str) -> tuple[Snapshot | None, list[Mapping[str, Json]]]:
    """The analysis's first snapshot, and its mechanism's beams or joints."""
    snapshots = subject.result.snapshots
    if not snapshots or not snapshots[0].mechanism:
        return None, []
    return snapshots[0], snapshots[0].mechanism.details.get(key) or []


def _name_of(part: Mapping[str, Json]) -> str:
    is_named = part["label"] not in ("", "beam", "joint")
    return f"{part['name']} ({label(part['label'])})" if is_named else str(part["name"])


def structure_tables(subject: Subject) -> Iterator[Table]:
    """The greatest forces in each beam, and how much of each joint moves."""
    snapshot, beams = _listed(subject, "beams")
    if snapshot and beams:
        rows = [
            [
                _name_of(beam),
                *(number(float(np.abs(beam[action]).max()), 3) for action in _ACTIONS),
                beam["limit"],
                coordinates(beam["point"]),
            ]
            for beam in beams
        ]
        headings = ["Beam", *_ACTIONS.values(), "Limited by", "At x, y (m)"]
        note = "Each force is the greatest along the beam, at collapse."
        yield table(f"Forces in the beams: {snapshot.title.lower()}", headings, rows, note)
    snapshot, joints = _listed(subject, "joints")
    moving = [joint for joint in joints if joint["sliding"] or joint.get("open")]
    if snapshot and moving:
        rows = [
            [_name_of(joint), *(_length(joint.get(key)) for key in ("length", "sliding", "open"))]
            for joint in moving
        ]
        headings = ["Joint", "Length (m)", "Sliding (m)", "Open (m)"]
        note = "Nothing slides along a joint that is not listed."
        yield table(f"Movement on the joints: {snapshot.title.lower()}", headings, rows, note)


def _length(value: float | None) -> str:
    return "" if value is None else metres(value, 1)


def beam_picture(subject: Subject) -> Picture | None:
    """The moment, the shear and the axial force down each beam, beside its capacities."""
    snapshot, beams = _listed(subject, "beams")
    if not snapshot or not beams:
        return None
    # A capacity is drawn only if it is known here: it is not random, and no method has changed it.
    model, fixed = subject.model, {}
    if model and snapshot.model is None:
        fixed = {name: mean for name, mean in model.means.items() if name not in model.random}
    sheet = Sheet()
    for beam in beams[:_MOST_BEAMS]:
        _draw_diagrams(sheet, beam, fixed)
    return sheet.picture(
        f"Forces in the beams: {snapshot.title.lower()}",
        "They are at collapse, and are scaled so as to compare with the capacities as given.",
        "Where a beam does not yield they are one set in equilibrium, and not service forces.",
        f"The first {_MOST_BEAMS} beams are drawn." if len(beams) > _MOST_BEAMS else "",
    )


def _draw_diagrams(sheet: Sheet, beam: Mapping[str, Json], means: Mapping[str, float]) -> None:
    """A row of three diagrams, with the beam's upper end at the top."""
    points = np.array(beam["points"])
    line = shapely.LineString(points if points[0, 1] >= points[-1, 1] else points[::-1])
    along = line.project(shapely.points(points))
    top, width = sheet.height + 0.28, (WIDTH - 1.25) / 3
    for column, (action, heading) in enumerate(_ACTIONS.items()):
        axes = sheet.axes(0.62 + column * (width + 0.22), top, width, 1.9, 0.44)
        values = np.array(beam[action])
        axes.fill_betweenx(along, values, fc=f"{BLUE}33", lw=0)
        axes.plot(values, along, c=BLUE)
        axes.axvline(0, c=INK, lw=0.8)
        capacity = means.get(f"{beam['name']}.{action}_capacity", np.inf)
        if capacity <= _IN_VIEW * np.abs(values).max():
            for side in (-1, 1):
                sheet.key(axes.axvline(side * capacity, c=MUTED, ls="--", lw=0.9), "Capacity")
        if beam["limit"] == action:
            depth = line.project(shapely.Point(beam["point"]))
            value = values[np.abs(along - depth).argmin()]
            sheet.key(axes.plot(value, depth, "o", c=RED, clip_on=False)[0], "Where it yields")
        axes.set(xlabel=heading, ylim=(line.length, 0))
        axes.locator_params(nbins=4, steps=[1, 2, 5, 10])
        axes.grid(True)
        if column:
            axes.tick_params(labelleft=False)
        else:
            axes.set(title=_name_of(beam), ylabel="From its top (m)")
