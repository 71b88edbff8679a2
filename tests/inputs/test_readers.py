"""Sections from spreadsheets and drawings."""

import math
import re
import sys
import zipfile

import ezdxf
import numpy as np
import openpyxl
import pytest
import shapely
from ezdxf.xclip import XClip

from slipfield import StudyError
from slipfield_files._archive import member_name
from slipfield_geometry._regions import build_section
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


@pytest.mark.parametrize("column", "ABC")
@pytest.mark.parametrize("stored", ["<v />", "<v>0</v>"], ids=["openpyxl", "xlsxwriter"])
def test_a_formula_without_a_saved_value_is_refused_where_it_is_needed(tmp_path, column, stored):
    def save(cell, value, kind=""):
        book = openpyxl.Workbook()
        for row in [("material", "x", "y", "remark"), *ROWS]:
            book.active.append(row)
        book.active[cell] = "=B2+60"
        book.save(tmp_path / "plain.xlsx")
        with zipfile.ZipFile(tmp_path / "plain.xlsx") as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                edited = f"{kind}><f>B2+60</f>{value}</c>".encode()
                new.writestr(name, re.sub(rb"><f>.*?</c>", edited, old.read(name)))
        return read(path)[0]

    path = tmp_path / "section.xlsx"
    with pytest.raises(StudyError, match=f"cell {column}4 has no saved value"):
        save(f"{column}4", stored)
    assert save("D12", stored) == save("B4", "<v>60</v>") == EXPECTED
    assert save(f"{column}12", "<v></v>", ' t="str"') == EXPECTED


BANK = ((0, 20), (20, 20), (14, 23), (0, 23))


@pytest.fixture
def slope(drawing):
    """A drawing that has the two usual regions."""
    for layer, points in EXPECTED:
        draw(drawing[0].modelspace(), layer, points)
    return drawing


def areas(found):
    names = {name for name, _ in found}
    return {n: sum(shapely.Polygon(p).area for name, p in found if name == n) for n in names}


@pytest.mark.parametrize("layers", [None, {"clay": "clay", "fill": "fill"}])
@pytest.mark.parametrize("how", ["invisible", "invisible block", "frozen", "nested"])
def test_what_is_not_shown_is_not_soil(slope, how, layers):
    document, save = slope
    document.layers.add("old").freeze()
    draw(document.blocks.new("bank"), "fill", BANK, invisible=int(how == "invisible"))
    document.blocks.new("outer").add_blockref("bank", (0, 0), {"layer": "fill"})
    attributes = {"invisible": 1} if how == "invisible block" else {}
    attributes |= {"layer": "old"} if how in ("frozen", "nested") else {}
    document.modelspace().add_blockref("outer" if how == "nested" else "bank", (0, 0), attributes)
    found, notes = save(layers=layers)
    assert found == EXPECTED and "hidden polyline on 'fill'" in notes


def test_a_layer_that_is_off_does_not_hide_the_other_layers_of_a_block(slope):
    document, save = slope
    document.layers.add("blocks").off()
    draw(block := document.blocks.new("bank"), "fill", BANK)
    draw(block, "0", CLAY)
    document.modelspace().add_blockref("bank", (0, 0), {"layer": "blocks"})
    assert save()[0] == [*EXPECTED, ("fill", BANK)]


@pytest.mark.parametrize("seed", range(8))
def test_loose_lines_that_close_a_loop_are_soil_and_others_are_refused(slope, seed):
    document, save = slope
    rng, space = np.random.default_rng(seed), document.modelspace()
    layer = ("fill", "peat")[seed % 2]
    layers = {name: name for name in ("clay", "fill", "peat")} if layer == "peat" else None
    for side in rng.permutation(4):
        ends = rng.permutation([BANK[side - 1], BANK[side]]) + rng.uniform(-1e-3, 1e-3, (2, 2))
        if rng.random() < 0.5:
            last = space.add_line(*ends, dxfattribs={"layer": layer})
        else:
            last = space.add_lwpolyline(ends, dxfattribs={"layer": layer})
    space.add_line((1, 1), (5, 5), dxfattribs={"layer": "clay"})
    found, notes = save(layers=layers)
    assert found[:2] == EXPECTED and areas(found[2:]) == {layer: pytest.approx(51, rel=2e-3)}
    assert "were joined" in notes and "1 × line on 'clay'" in notes
    space.delete_entity(last)
    with pytest.raises(StudyError, match=f"on layer '{layer}' is not closed"):
        save(layers=layers)


def test_an_mpolygon_is_a_region_and_its_hole_can_hold_a_lens(drawing):
    document, save = drawing
    lens, space = [(10, 3), (20, 3), (20, 5), (10, 5)], document.modelspace()
    for layer, rings in (("clay", [CLAY, lens]), ("fill", [FILL]), ("sand", [lens])):
        polygon = space.add_mpolygon(dxfattribs={"layer": layer})
        for ring in rings:
            polygon.paths.add_polyline_path(ring)
    found = save()[0]
    assert areas(found) == pytest.approx({"clay": 610, "fill": 285, "sand": 20})
    build_section([np.array(points) for _, points in found], list(range(len(found))))


def test_a_hatch_is_soil_unless_it_has_an_outline(slope):
    document, save = slope
    for ring in (FILL, BANK):
        assert save()[0] == EXPECTED
        document.modelspace().add_hatch(dxfattribs={"layer": "fill"}).paths.add_polyline_path(ring)
    found, notes = save()
    assert areas(found[2:]) == {"fill": pytest.approx(51)} and "hatches on layer 'fill'" in notes


def test_soil_that_cannot_be_seen_into_is_refused(slope):
    document, save = slope
    space, layers = document.modelspace(), {"clay": "clay", "fill": "fill"}
    document.add_xref_def("survey.dwg", "survey")
    reference = space.add_blockref("survey", (0, 0), {"layer": "other"})
    with pytest.raises(StudyError, match=r"'survey'.*external reference"):
        save()
    assert "external reference on 'other'" in save(layers=layers)[1]
    document.layers.add("x").dxf.unprotected_set("name", "survey|fill")
    with pytest.raises(StudyError, match="external reference"):
        save(layers=layers)
    space.delete_entity(reference)
    draw(document.blocks.new("bank"), "fill", BANK)
    XClip(bank := space.add_blockref("bank", (0, 0))).set_block_clipping_path([(0, 0), (9, 30)])
    with pytest.raises(StudyError, match="clipped block"):
        save()
    space.delete_entity(bank)
    space.add_polyface(dxfattribs={"layer": "fill"}).append_face(BANK)
    with pytest.raises(StudyError, match="mesh on layer 'fill' cannot be read"):
        save()


def test_a_drawing_without_a_header_says_that_metres_are_assumed(slope, tmp_path):
    slope[1]()
    text = (path := tmp_path / "section.dxf").read_text("utf-8")
    path.write_text("0\nSECTION\n2\nENTITIES" + text.partition("\nENTITIES")[2], "utf-8")
    found, notes = read(path)
    assert found == EXPECTED and "states no unit" in notes


@pytest.mark.parametrize("radius", [0.5, 30, 800])
def test_chords_keep_within_two_millimetres_of_an_arc(drawing, radius):
    document, save = drawing
    draw(document.modelspace(), "clay", [(-radius, 0, 1), (radius, 0)])
    points = np.array(save()[0][0][1])
    for some in (points, (points[1:] + points[:-1]) / 2):
        assert np.abs(np.hypot(*some.T) - radius).max() < 0.0021


def test_a_smoothed_polyline_is_read_without_its_frame(drawing):
    document, save = drawing
    line = document.modelspace().add_polyline2d(CLAY, close=True, dxfattribs={"layer": "clay"})
    line.insert_vertices(2, [(99, 99)], {"flags": 16})
    assert save()[0] == [("clay", CLAY)]


@pytest.mark.parametrize("name", ["Löss.gef", "Łódź.gef", "粘土/node.csv"])
def test_a_members_name_is_read_however_its_archive_holds_it(name):
    unmarked = zipfile.ZipInfo(name.encode().decode("cp437"))
    # As Python 3.12 and later give a name that has an extra field for its Unicode.
    with_extra_field = zipfile.ZipInfo(name.encode("cp437", "replace").decode("cp437"))
    with_extra_field.filename = name
    assert member_name(unmarked) == member_name(with_extra_field) == name
