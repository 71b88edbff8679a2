"""The least file that shows each kind of fault that a parser has had."""

import math
import struct

import pytest

from ..importing.model_files import full_levee
from .mutations import unzipped, zipped
from .seeds import CLAY, PLACES, drawing, entity, polyline, seeds_of, workbook

RUN = 300_000
"""Over so many letters, a pattern that tries each start and each end takes many minutes."""


def edited(parser, name, old, new):
    """A seed with one piece of its text, or of its members' texts, replaced."""
    data = seeds_of(parser)[name]
    old, new = (each.encode() if isinstance(each, str) else each for each in (old, new))
    assert old in data
    if data.startswith(b"PK"):
        return zipped({key: each.replace(old, new) for key, each in unzipped(data).items()})
    return data.replace(old, new, 1)


def of(parser, name, old, new):
    return name, lambda: edited(parser, name, old, new)


def drawn(*entities, block=""):
    return "a.dxf", lambda: drawing(polyline("clay", CLAY, closed=1), *entities, block=block)


def text(name, content):
    return name, lambda: content


def windy():
    documents = full_levee(2, "BishopBruteForce")
    documents["loads/flood.json"]["Trees"][0]["RootZoneWidth"] = 0
    return zipped(documents)


ARRAY = [(2, "part"), (70, 400), (71, 600), (44, 1), (45, 1)]
NODE = struct.pack("<3d", 20, 0, 0)
TOPS = "material,x,y\nclay,0,0\nclay,9,0\nclay,0,5\n"

CASES = {
    # Numbers that overflowed, or that sent a library into a loop without end
    "huge cell": ("grid", *of("table, grid", "lattice.csv", "20.0", "1e308"), "line 2: strength"),
    "huge reading": ("soundings", *of("sounding, GEF", "a.gef", "0.0159", "1e308"), None),
    "far point": ("survey", *of("terrain, points", "square.xyz", "451200", "1e90"), "too far out"),
    "lost point": ("survey", *of("terrain, points", "square.xyz", "451200", "4e305"), "line 1"),
    "far vertex": ("survey", *of("terrain, STL", "text.stl", "451200", "1e308"), "too far out"),
    "huge cells": ("raster", *of("terrain, ASCII grid", "a.asc", "ze 20", "ze 1e308"), "too far"),
    "far corner": ("section", *text("a.csv", TOPS + "clay,0,1e90\n"), "too far out"),
    "far arc": ("section", *drawn(entity("CIRCLE", "clay", (40, 1e18))), "circle on layer"),
    "huge sample": ("record", *of("record, ESM", "a.ASC", "\n0.0", "\n1e308"), "holds the value"),
    "tiny interval": ("rain", *text("a.csv", "t (s),Rain (mm)\n1e-320,1\n5,0\n"), "by time 0"),
    "huge constant": ("arithmetic", *text("a.txt", "1e999 * flood"), "too large"),
    "huge weight": ("model", *of("model, stix", "tabled.stix", ": 19,", ": 1e308,"), "Volumetric"),
    # Hangs
    "long rule": ("grid", *text("a.txt", f"x y value\n0 0 1\n{'-' * RUN}x\n"), "line"),
    "long digits": (
        "record",
        *of("record, PEER", "a.AT2", "SEC\n", f"SEC\n{'1' * RUN}x"),
        "line 5",
    ),
    "long title": ("record", *of("record, PEER", "a.AT2", "A DATABASE", "1 " + "1" * RUN), None),
    "blank lines": ("survey", *of("terrain, STL", "text.stl", "\n", "\n" * RUN), None),
    "far row": ("levels", *of("series, levels", "serial.xlsx", 'r="4"', 'r="999999999"'), "past"),
    "vast array": ("section", *drawn(entity("INSERT", "0", *ARRAY), block="0\nPOINT\n"), "200,000"),
    # Other exceptions, and what was printed or warned of
    "lower case": ("section", *drawn(entity("polyline", "clay")), "unknown polyline"),
    "nameless block": ("section", *drawn(entity("INSERT", "clay")), "is missing"),
    "unopened block": (
        "section",
        *of("section, DXF", "outlines.dxf", "0\nBLOCK\n", "0\nPOINT\n"),
        "is missing",
    ),
    "no normal": (
        "section",
        *drawn(entity("TEXT", "0", (1, "clay"), (210, (0, 0, 1e-320)))),
        "text on layer",
    ),
    "missing corner": ("survey", *of("terrain, DXF faces", "mesh.dxf", "90\n5", "90\n50"), "mesh"),
    "one drop": ("section", *text("a.csv", TOPS + "water,1,1\nwater,1,1\n"), "only one point"),
    "flat mesh": ("model", *of("model, stix", "meshed.stix", '10}, "Total', '0}, "Total'), "area"),
    "no roots": ("model", "a.stix", windy, None),
    "tight soil": ("model", *of("model, gsz", "steady.gsz", 'Y="2e-06"', 'Y="0"'), None),
    "lost node": (
        "model",
        *of("model, gsz", "stored.gsz", NODE, struct.pack("<3d", math.nan, 0, 0)),
        "its mesh",
    ),
    "nameless member": ("soundings", "a.zip", lambda: zipped({"\0a": "x"}), "no sounding in"),
    "only places": ("soundings", "a.xlsx", lambda: workbook(places=PLACES), "no sounding in"),
    "last day": ("date", *text("a.txt", "9999-12-31 24:00"), "not a date"),
    "far zone": ("date", *text("a.txt", "2024-03-01T06:00+99:00"), "not a date"),
    "keyword": ("arithmetic", *text("a.txt", "1if a else 2"), "other than arithmetic"),
    # What was misread in silence
    "node zero": ("model", *of("model, gsz", "stored.gsz", "\n1,90", "\n0,90"), "names a node"),
    "geometry zero": (
        "model",
        *of("model, gsz", "ru.gsz", "<Kind>", "<GeometryId>0</GeometryId><Kind>"),
        "Geometry 0",
    ),
    "repeated id": (
        "survey",
        *of("terrain, LandXML", "a.xml", "</Pnts>", '<P id="1">0 0 1</P></Pnts>'),
        "same id",
    ),
    "lost hole": ("soundings", *of("sounding, GEF", "a.gef", "13, 0.0", "13, 1.5m"), "pre-drilled"),
}


@pytest.mark.parametrize("case", CASES)
def test_it_is_read_or_refused_for_its_cause(guard, tmp_path, case):
    reader, name, write, words = CASES[case]
    content = write()
    file = tmp_path / f"mended-{name}"
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    kind, message = guard.read(reader, file)
    assert kind == ("refused" if words else "read"), message
    assert (words or "") in message.replace(str(tmp_path), "")


@pytest.mark.parametrize(("written", "metres"), [("3.048E-1", 0.3048), (".3048", 0.3048), ("1", 1)])
def test_a_projections_unit_is_read_whole(written, metres):
    from slipfield_terrain.formats._projection import frame_of

    assert frame_of(f'PROJCS["A",UNIT["B",{written}]]').unit == metres


def test_a_terrain_that_is_drawn_in_yards_is_not_read_as_metres(tmp_path):
    from slipfield_terrain.formats._files import read_surface

    (tmp_path / "a.dxf").write_bytes(edited("terrain, DXF faces", "faces.dxf", "70\n6", "70\n10"))
    assert read_surface(tmp_path / "a.dxf", None).frame.unit == pytest.approx(0.9144)
