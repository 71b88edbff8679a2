"""Sections from spreadsheets and drawings."""

import math
import sys

import ezdxf
import numpy as np
import openpyxl
import pytest
import shapely

from slipfield import StudyError
from slipfield._sections.geometry import build_section
from slipfield_sections import slipfield_section_readers

CLAY = ((0, 0), (60, 0), (60, 10.5), (0, 10.5))
FILL = ((0, 10.5), (40, 10.5), (20, 20), (0, 20))
EXPECTED = [("clay", CLAY), ("fill", FILL)]
ROWS = [(name, x, y) for name, polygon in EXPECTED for x, y in polygon]


def read(path, **options):
    regions, notes = slipfield_section_readers()[path.suffix](path, **options)
    return [(region.material, region.polygon) for region in regions], " ".join(notes)


@pytest.fixture
def table(tmp_path):
    def write(header, rows, **options):
        path = tmp_path / "section.csv"
        path.write_text("\n".join([header, *(",".join(map(str, r)) for r in rows)]), "utf-8")
        return read(path, **options)[0]

    return write


@pytest.fixture
def drawing(tmp_path):
    document = ezdxf.new()

    def save(fmt="asc", **options):
        document.saveas(tmp_path / "section.dxf", fmt=fmt)
        return read(tmp_path / "section.dxf", **options)

    return document, save


def draw(space, layer, points, close=True, **attributes):
    space.add_lwpolyline(points, "xyb", close=close, dxfattribs={"layer": layer, **attributes})


def test_one_row_a_corner(table):
    assert table("Material,Chainage (m),Elevation (m AOD)", ROWS) == EXPECTED


def test_names_fill_down_as_from_merged_cells(table):
    rows = [(name * (i % 4 == 0), x, y) for i, (name, x, y) in enumerate(ROWS)]
    assert table("material,x,y", rows) == EXPECTED


def test_two_regions_of_one_material(table):
    rows = [(i // 4, "clay", x, y) for i, (_, x, y) in enumerate(ROWS)]
    assert table("region,material,x,y", rows) == [("clay", CLAY), ("clay", FILL)]
    closed = [("clay", *point) for point in (*CLAY, CLAY[0], *FILL)]
    assert table("material,x,y", closed) == [("clay", (*CLAY, CLAY[0])), ("clay", FILL)]


def test_units_scale_and_layers(table):
    rows = [(name, 1000 * x, 1000 * y) for name, x, y in ROWS]
    assert table("material,x [mm],y [mm]", rows) == EXPECTED
    found = table("layer,x,y", rows, scale=0.001, layers={"FILL": "sand"})
    assert found == [("clay", CLAY), ("sand", FILL)]


@pytest.mark.parametrize(
    ("header", "rows", "options", "words"),
    [
        ("x,y", CLAY, {}, "no column names the materials"),
        ("material,x,y", [("", 0, 0), *ROWS], {}, "line 2 has no material"),
        ("material,x,y", [*ROWS, ("fil", 0, 0)], {}, "line 10: this region of 'fil'"),
        ("region,x,y", ROWS + ROWS, {}, "line 10: region 'clay' starts again"),
        ("material,x,y,z", [(*row, row[1]) for row in ROWS], {}, "which plane"),
        ("material,x (ft),y (ft)", ROWS, {"scale": 2}, "Leave out one"),
        ("material,x,y", ROWS, {"layers": {"rock": "clay"}}, "no region is on layer 'rock'"),
        ("material,x,y", ROWS, {"sheet": "A"}, "no sheets"),
    ],
)
def test_bad_tables(table, header, rows, options, words):
    with pytest.raises(StudyError, match=words):
        table(header, rows, **options)


def test_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "section.xlsx"
    book.active.append(["Cover sheet"])
    first = book.create_sheet("A-A")
    for row in [["Section A-A"], [], [None, "Material", "X", "Y"], *([None, *r] for r in ROWS)]:
        first.append(row)
    first["D6"] = "10,5"
    book.save(path)
    assert read(path)[0] == EXPECTED
    book.copy_worksheet(first)
    book.save(path)
    assert read(path, sheet="a-a")[0] == EXPECTED
    with pytest.raises(StudyError, match="'A-A', 'A-A Copy' each hold"):
        read(path)
    with pytest.raises(StudyError, match="no sheet named 'B'"):
        read(path, sheet="B")
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(StudyError, match="damaged"):
        read(path)


@pytest.mark.parametrize(("module", "name"), [("openpyxl", "a.xlsx"), ("ezdxf", "a.dxf")])
def test_a_missing_extra_names_the_command(tmp_path, monkeypatch, module, name):
    (tmp_path / name).write_bytes(b"PK\x03\x04")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(StudyError, match=f'pip install "{module}'):
        read(tmp_path / name)


@pytest.mark.parametrize("fmt", ["asc", "bin"])
def test_closed_polylines_of_each_kind(drawing, fmt):
    document, save = drawing
    space = document.modelspace()
    space.add_polyline2d(CLAY, close=True, dxfattribs={"layer": "clay"})
    space.add_polyline3d([*FILL, FILL[0]], dxfattribs={"layer": "fill"})
    draw(space, "water", [(0, 15), (30, 10), (60, 10)], close=False)
    document.layers.add("old").freeze()
    draw(space, "old", CLAY)
    draw(document.paperspace(), "frame", CLAY)
    found, notes = save(fmt)
    assert found == EXPECTED
    assert "open polyline on 'water'" in notes and "hidden polyline on 'old'" in notes


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_drawing_saved_by_an_editor(drawing, tmp_path, encoding):
    document, save = drawing
    draw(document.modelspace(), "Löss", CLAY)
    save()
    path = tmp_path / "section.dxf"
    path.write_text(path.read_text("utf-8").replace("\n", " \n"), encoding, newline="\r\n")
    assert read(path)[0] == [("Löss", CLAY)]


def test_an_old_drawing_escapes_its_layer_names(tmp_path):
    document = ezdxf.new("R12")
    document.modelspace().add_polyline2d(CLAY, close=True, dxfattribs={"layer": "Глина"})
    document.saveas(tmp_path / "old.dxf")
    assert read(tmp_path / "old.dxf", scale=1)[0] == [("Глина", CLAY)]


def test_layers_choose_and_rename(drawing):
    document, save = drawing
    for layer, points in (("G-CLAY", CLAY), ("G-FILL", FILL), ("Frame", CLAY)):
        draw(document.modelspace(), layer, points)
    found, notes = save(layers={"g-clay": "clay", "G-FILL": "fill"})
    assert found == EXPECTED
    assert "'Frame'" in notes


def test_mirrored_polylines_and_nested_blocks(drawing):
    document, save = drawing
    space = document.modelspace()
    draw(space, "clay", [(-x, y) for x, y in CLAY], extrusion=(0, 0, -1))
    draw(document.blocks.new("inner", (1, 1)), "0", [(1 - x / 2, y - 9) for x, y in FILL])
    document.blocks.new("outer").add_blockref("inner", (0, 0), {"xscale": -2, "rotation": 90})
    space.add_blockref("outer", (0, 10), {"layer": "fill", "rotation": -90})
    assert save()[0] == EXPECTED


def test_arcs_that_neighbours_split_differently_still_join(drawing):
    document, save = drawing
    space = document.modelspace()
    draw(space, "clay", [(0, 0), (60, 0), (60, 20), (40, 20, -1), (20, 20), (0, 20)])
    bulges = math.tan(math.radians(53 / 4)), math.tan(math.radians(127 / 4))
    split = 30 - 10 * math.cos(math.radians(53)), 20 - 10 * math.sin(math.radians(53))
    draw(space, "peat", [(20, 20, bulges[0]), (*split, bulges[1]), (40, 20)])
    section, _ = build_section([np.array(points) for _, points in save()[0]], [0, 1])
    assert shapely.Polygon(section.polygons[1]).area == pytest.approx(50 * math.pi, rel=1e-3)
    assert section.height == 0


def test_units_of_a_drawing(drawing):
    document, save = drawing
    draw(document.modelspace(), "clay", np.multiply(CLAY, 1000))
    document.units = 4
    found, notes = save()
    assert found == [("clay", CLAY)] and "millimetres" in notes
    document.units = 0
    with pytest.raises(StudyError, match=r"states no unit.*60000 m wide"):
        save()
    assert save(scale=0.001)[0] == [("clay", CLAY)]


def test_metres_drawn_on_a_millimetre_template_are_refused(drawing):
    document, save = drawing
    draw(document.modelspace(), "clay", CLAY)
    document.units = 4
    with pytest.raises(StudyError, match=r"0\.06 m wide.*Give scale"):
        save()


def test_a_section_drawn_in_elevation(drawing):
    document, save = drawing
    draw(document.modelspace(), "clay", CLAY, extrusion=(0, -1, 0))
    assert save()[0] == [("clay", CLAY)]
    draw(document.modelspace(), "fill", FILL)
    with pytest.raises(StudyError, match="x-y plane"):
        save()


def test_bad_drawings(drawing, tmp_path):
    document, save = drawing
    space = document.modelspace()
    space.add_line((0, 0), (1, 1))
    with pytest.raises(StudyError, match=r"no closed polyline.*1 × line"):
        save()
    draw(space, "clay", CLAY)
    draw(space, "clay", FILL, close=False)
    with pytest.raises(StudyError, match=r"\(0, 10.5\) to \(0, 20\) on layer 'clay' is not closed"):
        save()
    document.blocks.new("loop").add_blockref("loop", (0, 0))
    space.add_blockref("loop", (0, 0))
    with pytest.raises(StudyError, match="holds itself"):
        save()
    path = tmp_path / "section.dxf"
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(StudyError, match="damaged"):
        read(path)
