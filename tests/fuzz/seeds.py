"""The small, sound files from which mutants are made. All are written here."""

import io
import random
import struct
from collections.abc import Callable
from functools import cache
from pathlib import PurePath
from typing import NamedTuple
from xml.sax.saxutils import escape

import numpy as np

import slipfield as sf

from ..importing import model_files, test_geostudio_transient
from ..importing.model_files import full_levee, full_project, project, solved, tags, xz
from ..site.site_cases import WRITERS, cone_in_clay
from .mutations import extremes, mutant, zipped
from .readers import EAST, NORTH


class Parser(NamedTuple):
    """One format, the name of its reader, and how many mutants the whole run makes of it."""

    reader: str
    mutants: int
    write: Callable[[], dict[str, str | bytes]]
    """Gives its seeds, by the names of their files."""
    is_costly: bool = False
    """Whether one file takes tenths of a second. It then has only its mutants, in the whole run."""


def table(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def workbook(**sheets):
    """The least that makes an xlsx file. A cell that is a pair is a formula and its value."""
    main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    package = "http://schemas.openxmlformats.org/package/2006"

    def cell(address, value):
        if isinstance(value, str):
            return f'<c r="{address}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        content = tags(f=value[0], v=value[1]) if isinstance(value, tuple) else tags(v=value)
        return f'<c r="{address}">{content}</c>'

    members, listed, related = {}, "", ""
    for number, (name, rows) in enumerate(sheets.items(), 1):
        data = ""
        for line, row in enumerate(rows, 1):
            cells = (cell(f"{'ABCDEFGH'[place]}{line}", value) for place, value in enumerate(row))
            data += f'<row r="{line}">{"".join(cells)}</row>'
        members[f"xl/{number}.xml"] = f"<worksheet {main}>{tags(sheetData=data)}</worksheet>"
        listed += f'<sheet name="{name}" sheetId="{number}" r:id="s{number}"/>'
        related += f'<Relationship Id="s{number}" Type="{links}/worksheet" Target="{number}.xml"/>'
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"
    override = f'<Override PartName="/xl/workbook.xml" ContentType="{kind}"/>'
    book = f'<workbook {main} xmlns:r="{links}">{tags(sheets=listed)}</workbook>'
    return zipped(
        {
            "[Content_Types].xml": f'<Types xmlns="{package}/content-types">{override}</Types>',
            "xl/workbook.xml": book,
            "xl/_rels/workbook.xml.rels": (
                f'<Relationships xmlns="{package}/relationships">{related}</Relationships>'
            ),
            **members,
        }
    )


# Soundings

DEPTHS = np.arange(1, 15) * 0.25
CONE = cone_in_clay(DEPTHS, 20 + 5 * DEPTHS).round(2)


def sounding(suffix):
    return WRITERS[suffix]("A", CONE)


def gef():
    columns = "#COLUMNINFO= 5, degrees, tilt, 8\n#COLUMNINFO= 6, m, depth, 11\n#COLUMNSEPARATOR"
    header, _, body = sounding("gef").replace("#COLUMNSEPARATOR", columns).partition("#EOH=\n")
    rows = [
        f"{line};12;{0.98 * depth:.3f};!" for line, depth in zip(body.split(), DEPTHS, strict=True)
    ]
    leaning = f"{header}#RECORDSEPARATOR= !\n#EOH=\n" + "\n".join(rows)
    return {"a.gef": sounding("gef"), "leaning.gef": leaning}


def sounding_tables():
    titled = [["Ground level: 3.5 m"], ["Kote", "qc", "Rf"], ["m NAP", "MPa", "%"]]
    titled += [[3.5 - depth, qc / 1000, 2.5] for depth, qc, *_ in CONE]
    aligned = ["Depth       qc        fs   tilt"]
    for depth, qc, fs, _ in CONE:
        friction = "" if depth == 1 else f"{fs:.1f}"
        aligned.append(f"{depth:5.2f} {qc:8.1f} {friction:>9} {3:6}")
    return {
        "a.csv": sounding("csv"),
        "levels.csv": table(titled, ";").replace(".", ","),
        "aligned.txt": "\n".join(aligned),
    }


PLACES = [["id", "x", "y", "elevation"], ["A", 7, 8, 9]]


def sounding_workbook():
    rows = [["Depth (m)", "qc (kPa)"], *CONE[:6, :2].tolist(), [("A7+1", 2.5), 600]]
    return {"a.xlsx": workbook(places=PLACES, A=rows)}


def sounding_archive():
    members = {"in/A.cpt": sounding("cpt"), "where.csv": table(PLACES), "notes.txt": "In May."}
    return {"a.zip": zipped(members)}


# Other programs' models

SLIP = [(10, 16), (17, 7), (27, 5), (38, 10)]
NODES = [(x, y) for x in (0, 20, 40, 60) for y in (0, 10)]


def stix():
    tabled = model_files.levee(kind="Probabilistic")
    points = [{"EffectiveStress": stress, "Su": 5 + stress / 4} for stress in (0, 50, 200)]
    tabled["soils.json"]["Soils"][1] |= {
        "ShearStrengthModelTypeBelowPhreaticLevel": "SuTable",
        "SuTable": {"SuTablePoints": points, "StrengthIncreaseExponent": 0.8},
    }
    tabled["calculationsettings/a.json"] |= {
        "AnalysisType": "Spencer",
        "Spencer": {"SlipPlane": xz(SLIP)},
    }
    meshed = model_files.levee(kind="Design")
    nodes = [{"Point": xz([node])[0], "TotalPorePressure": 90 - 10 * node[1]} for node in NODES]
    meshed["watermeshes/flood.json"] = {"Id": "m", "Elements": [{"WaterMeshNodes": nodes}]}
    flood = meshed["scenarios/scenario.json"]["Stages"][-1]
    flood |= {"WaterDefinitionType": "WaterMesh", "WaterMeshId": "m"}
    return {
        "bishop.stix": zipped(full_levee(2, "BishopBruteForce")),
        "uplift.stix": zipped(full_levee(1, "UpliftVanParticleSwarm")),
        "tabled.stix": zipped(tabled),
        "meshed.stix": zipped(meshed),
    }


def gsz():
    header = "ply\nformat binary_little_endian 1.0\n"
    header += f"element node {len(NODES)}\n" + "property double x\n" * 3 + "end_header\n"
    pressures = [[number, 90 - 10 * y] for number, (_, y) in enumerate(NODES, 1)]
    stored = {
        "bank/Mesh.ply": header.encode() + b"".join(struct.pack("<3d", *n, 0) for n in NODES),
        "bank/001/node.csv": table([["Node", "PoreWaterPressure"], *pressures]),
    }
    arc = [
        (26 + 17 * np.sin(angle), 22 - 17 * np.cos(angle)) for angle in (-1.21, -0.5, 0.2, 0.787)
    ]
    function = "".join(
        f'<Point X="{suction}" Y="{k}"/>'
        for suction, k in ((0.01, 2e-6), (5, 1e-6), (20, 1e-7), (100, 1e-9))
    )
    functions = tags(Hydraulic=tags(KFns=tags(KFn=tags(ID=1, Points=function))))
    before, _, after = full_project("Parent").rpartition("SatOnly")
    steady = f"{before}SatUnsat{after}".replace('KSat="2e-6"', 'KFnNum="1"')
    steady = steady.replace("</GSIData>", tags(Functions=tags(Material=functions)) + "</GSIData>")
    transient = project(water="Parent", flow="Transient", method="Bishop")
    return {
        "lines.gsz": zipped({"m.xml": full_project("PiezoSurface"), **solved(SLIP, 1.5)}),
        "ru.gsz": zipped({"m.xml": full_project("Ru")}),
        "steady.gsz": zipped({"m.xml": steady}),
        "stored.gsz": zipped({"m.xml": transient, **solved(arc, 1.5), **stored}),
    }


def transient_gsz():
    stored = solved(SLIP, 1.5) | test_geostudio_transient.stored()
    return {"a.gsz": zipped({"m.xml": test_geostudio_transient.model("2"), **stored})}


# Drawings


def entity(kind, layer, *groups):
    """An entity's codes and values. A group is a code and a number, a text or a point."""
    subclass = {"LWPOLYLINE": "AcDbPolyline"}.get(kind, f"AcDb{kind.title()}")
    pairs = [(0, kind), (100, "AcDbEntity"), (8, layer), (100, subclass)]
    for code, value in groups:
        values = value if isinstance(value, tuple | list) else [value]
        pairs += [(code + 10 * axis, each) for axis, each in enumerate(values)]
    return "".join(f"{code}\n{value}\n" for code, value in pairs)


def polyline(layer, points, *more, closed=0):
    corners = [(10, point) for point in points]
    return entity("LWPOLYLINE", layer, (90, len(points)), (70, closed), *corners, *more)


def drawing(*entities, block=""):
    def section(name, content):
        return f"0\nSECTION\n2\n{name}\n{content}0\nENDSEC\n"

    text = section(
        "HEADER", "9\n$ACADVER\n1\nAC1015\n9\n$DWGCODEPAGE\n3\nANSI_1252\n9\n$INSUNITS\n70\n6\n"
    )
    if block:
        text += section("BLOCKS", f"0\nBLOCK\n2\npart\n70\n0\n10\n0\n20\n0\n{block}0\nENDBLK\n")
    return text + section("ENTITIES", "".join(entities)) + "0\nEOF\n"


GROUND = [(0, 16), (20, 16), (32, 10), (60, 10)]
CLAY, BANK = model_files.CLAY, model_files.FILL
WATER = [(0, 14), (32, 10), (60, 10)]


def section_drawings():
    from ezdxf.addons import r12writer

    path = [(91, 1), (92, 3), (72, 0), (73, 1), (93, 4), *((10, point) for point in BANK), (97, 0)]
    hatch = entity(
        "HATCH", "fill", (210, (0, 0, 1)), (2, "SOLID"), (70, 1), (71, 0), *path, (75, 0)
    )
    placing = [(2, "part"), (10, (0, 0)), (41, 1), (42, 1), (50, 0), (70, 1), (71, 1), (44, 0)]
    knots = [(40, knot) for knot in (0, 0, 0, 1, 1, 1)]
    controls = [(10, point) for point in ((0, 8, 0), (30, 4, 0), (60, 8, 0))]
    binary = io.BytesIO()
    with r12writer(binary, fmt="bin") as writer:
        writer.add_polyline_2d(CLAY, closed=True, layer="clay")
        writer.add_polyline_2d(BANK, closed=True, layer="fill")
    return {
        "outlines.dxf": drawing(
            entity("INSERT", "clay", *placing),
            hatch,
            polyline("water", WATER),
            entity("CIRCLE", "fill", (10, (9, 5)), (40, 1)),
            block=polyline("0", CLAY, closed=1),
        ),
        "lines.dxf": drawing(
            polyline("ground", GROUND),
            entity("SPLINE", "0", (70, 8), (71, 2), (72, 6), (73, 3), *knots, *controls),
            entity("LINE", "base", (10, (0, 0)), (11, (60, 0))),
            entity("TEXT", "notes", (10, (5, 13)), (40, 1), (1, "Fill"), (210, (0, 0, 1))),
            entity("MTEXT", "notes", (10, (5, 2)), (1, "Clay (firm)")),
        ),
        "arcs.dxf": drawing(
            polyline("clay", CLAY[:1], (42, 0.05), *((10, each) for each in CLAY[1:]), closed=1),
            entity("ARC", "fill", (10, (20, 10)), (40, 5), (50, 0), (51, 180)),
            entity("LINE", "fill", (10, (15, 10)), (11, (25, 10))),
            entity(
                "ELLIPSE", "fill", (10, (40, 5)), (11, (3, 0)), (40, 0.5), (41, 0), (42, 2 * np.pi)
            ),
        ),
        "binary.dxf": binary.getvalue(),
    }


def section_tables():
    corners = [["clay", *point] for point in CLAY] + [["fill", *point] for point in BANK]
    lines = {
        "ground": GROUND,
        "clay": [(0, 10), (32, 10)],
        "base": [(0, 0), (60, 0)],
        "water": WATER,
    }
    tops = [[name, *point] for name, line in lines.items() for point in line]
    return {
        "corners.csv": table([["material", "x", "y"], *corners]),
        "tops.txt": table([["Stratum", "Chainage (m)", "Level (m AOD)"], *tops], "\t"),
        "corners.xlsx": workbook(section=[["material", "x", "y"], *corners]),
    }


# Terrain

LEVELS = np.array([[110, 110, 105, 100], [111, 111, 106, 101], [112, 112, 107, 102]])
POINTS = [
    [EAST + 20 * i, NORTH + 21 * j, int(level)] for (j, i), level in np.ndenumerate(LEVELS[:2])
]
FACES = [face for i in range(3) for face in ((i, i + 1, i + 5), (i, i + 5, i + 4))]
WKT = (
    'PROJCS["A",GEOGCS["B",DATUM["NAD27"]],UNIT["m",1.0]],VERTCS["C",VDATUM["D"],UNIT["ft",0.3048]]'
)


def ascii_grids():
    header = f"ncols 4\nnrows 3\nxllcorner {EAST}\nyllcorner {NORTH}\n"
    holed = np.kron(LEVELS, [[1, 1], [1, 1]]) + 0.5
    holed[2, 3] = holed[0, 0] = -9999
    other = "NCOLS 8\nNROWS 6\nXLLCENTER 10\nYLLCENTER 20\nDX 5\nDY 4\nNODATA_VALUE -9999\n"
    return {
        "a.asc": f"{header}cellsize 20\n{table(LEVELS, ' ')}",
        "b.asc": other + table(holed, " "),
    }


def geotiffs():
    import rasterio

    seeds = {}
    for kind, options in (("int16", {}), ("float32", {"compress": "deflate", "nodata": -9999})):
        placing = rasterio.Affine(20, 0, EAST, 0, -20, NORTH)
        shape = {"width": 4, "height": 3, "count": 1, "dtype": kind, **options}
        with rasterio.MemoryFile() as memory:
            with memory.open("GTiff", crs="EPSG:32632", transform=placing, **shape) as file:
                file.write(LEVELS.astype(kind), 1)
                file.scales, file.offsets = [0.5], [10]
            seeds[f"{kind}.tif"] = memory.read()
    return seeds


def surveyed_points():
    square = [[EAST + 20 * i, NORTH + 20 * j, level] for (j, i), level in np.ndenumerate(LEVELS)]
    return {
        "a.csv": table([["Easting (m)", "Northing (m)", "Elevation (ft)"], *POINTS]),
        "square.xyz": table(square, " "),
    }


def landxml():
    points = "".join(f'<P id="{i}">{n} {e} {z}</P>' for i, (e, n, z) in enumerate(POINTS))
    faces = "".join(tags(F=f"{a} {b} {c}") for a, b, c in FACES)
    surface = f'<Surface name="A">{tags(Definition=tags(Pnts=points, Faces=faces))}</Surface>'
    return {"a.xml": tags(LandXML=tags(Units='<Metric linearUnit="meter"/>', Surfaces=surface))}


def stl():
    faces = np.array(POINTS)[FACES]
    loops = "".join(
        f"outer loop\n{table((['vertex', *p] for p in f), ' ')}endloop\n" for f in faces
    )
    facets = b"".join(struct.pack("<12fH", 0, 0, 0, *face.ravel(), 0) for face in faces)
    return {
        "text.stl": f"solid a\n{loops}endsolid\n",
        "binary.stl": bytes(80) + struct.pack("<I", len(faces)) + facets,
    }


def terrain_drawings():
    faces = [
        entity("3DFACE", "0", *((10 + i, POINTS[each]) for i, each in enumerate([*face, face[2]])))
        for face in FACES
    ]
    indices = [(90, each) for face in FACES for each in (3, *face)]
    vertices = [(10, point) for point in POINTS]
    mesh = entity(
        "MESH", "0", (71, 2), (91, 0), (92, 8), *vertices, (93, 24), *indices, (94, 0), (95, 0)
    )
    spots = [entity("POINT", "spots", vertex) for vertex in vertices]
    return {
        "faces.dxf": drawing(*faces),
        "mesh.dxf": drawing(mesh.replace("AcDbMesh", "AcDbSubDMesh")),
        "spots.dxf": drawing(*spots, polyline("road", [POINTS[0][:2], POINTS[5][:2]])),
    }


def contours():
    square = [(EAST, NORTH), (EAST + 60, NORTH), (EAST + 60, NORTH + 60), (EAST, NORTH + 60)]
    top = entity("CIRCLE", "0", (10, (EAST + 30, NORTH + 30, 110)), (40, 5))
    return {"a.dxf": drawing(polyline("0", square, (38, 100), closed=1), top)}


# Records and series

TIMES = (np.arange(20) * 0.02).round(2)
SHAKING = (0.4 * np.sin(40 * TIMES) * np.exp(-9 * TIMES)).round(5)


def peer():
    header = (
        "A DATABASE\nNowhere, 1/1/2000, Station 1, 90\nACCELERATION TIME SERIES IN UNITS OF G\n"
    )
    values = table(np.char.mod("%14.6E", SHAKING.reshape(-1, 5)), "")
    return {
        "a.AT2": f"{header}NPTS=  20, DT= .0200 SEC\n{values}",
        "old.txt": f"{header}  20  0.0200  NPTS, DT\n{values}",
    }


def esm():
    header = "SAMPLING_INTERVAL_S: 0.02\nNDATA: 20\nSTREAM: HNE\nUNITS: cm/s^2\nDATA_TYPE: ACC\n"
    return {"a.ASC": header + table((980 * SHAKING[:, None]).round(3))}


def two_columns():
    rows = np.column_stack([TIMES, SHAKING]).tolist()
    return {
        "a.csv": "NPTS = 20\nTime (s),Acceleration (g)\n" + table(rows),
        "counted.txt": "Nowhere 2000, acceleration in m/s2\n20 0.02\n" + table(rows, "  "),
    }


DEPTHS_OF_RAIN = [0, 4, 12.5, 3, 0, 0, 1]


def rain():
    days = list(enumerate(DEPTHS_OF_RAIN, 13))
    totals = enumerate(np.cumsum(DEPTHS_OF_RAIN))
    return {
        "daily.csv": table([["Date", "Rain (mm)"], *([f"{d}/03/2024", mm] for d, mm in days)]),
        "hourly.csv": table(
            [["Datum", "Zeit", "Regen (mm/h)"], *(["01.03.2024", f"{h}:00", mm] for h, mm in days)],
            ";",
        ),
        "totals.csv": table([["Time (h)", "Cumulative rain (mm)"], *totals]),
    }


def levels():
    zoned = [[f"2024-03-01T{hour:02}:00+01:00", 4 + hour / 10] for hour in range(7)]
    return {
        "zoned.csv": table([["Timestamp", "Level (m)"], *zoned]),
        "typed.txt": "Days  Level\n0  4\n2  8\n2  7\n9  4\n",
        "serial.xlsx": workbook(gauge=[["Date", "Level"], [45_000, 4], [45_001.5, 6], [45_003, 5]]),
    }


# Tables of points, and studies

LATTICE = [[x, y, 20 + x / 10 + y] for x in (0, 10, 20, 30) for y in (0, 5, 10)]


def grids():
    scattered = [[x + y / 7, y + x / 70, value] for x, y, value in LATTICE]
    return {
        "lattice.csv": table([["x", "y", "cu (kPa)"], *LATTICE[:-1], ["Mean", "", 25]]),
        "scattered.txt": table([["x", "y", "value"], *np.round(scattered, 2)], " "),
    }


def piezometers():
    rows = [[x, y, 4.5] for x, y, _ in LATTICE]
    return {"a.csv": table([["Chainage", "Tip level (m)", "Total head (m)"], *rows], ";")}


def studies():
    """The bundled examples, but for those that read other files."""
    examples = sorted(sf.installed("example").items())
    own = [(name, path) for name, path in examples if path.parent.name == "slipfield_examples"]
    return {f"{name}.toml": path.read_text(encoding="utf-8") for name, path in own}


def texts(*values):
    return lambda: {f"{number}.txt": value for number, value in enumerate(values)}


PARSERS = {
    "sounding, GEF": Parser("soundings", 1500, gef),
    "sounding, BRO-XML": Parser("soundings", 600, lambda: {"a.xml": sounding("xml")}),
    "sounding, AGS4": Parser("soundings", 1000, lambda: {"a.ags": sounding("ags")}),
    "sounding, SGF": Parser("soundings", 800, lambda: {"a.cpt": sounding("cpt")}),
    "sounding, table": Parser("soundings", 1200, sounding_tables),
    "sounding, workbook": Parser("soundings", 400, sounding_workbook),
    "sounding, archive": Parser("soundings", 300, sounding_archive),
    "model, stix": Parser("model", 600, stix),
    "model, gsz": Parser("model", 800, gsz),
    "model, transient gsz": Parser("model", 40, transient_gsz, is_costly=True),
    "terrain, ASCII grid": Parser("raster", 800, ascii_grids),
    "terrain, GeoTIFF": Parser("raster", 500, geotiffs),
    "terrain, projection": Parser(
        "projection", 300, lambda: {"a.prj": WKT, "old.prj": "Units METERS\nZunits FEET\n"}
    ),
    "terrain, points": Parser("survey", 600, surveyed_points),
    "terrain, LandXML": Parser("survey", 500, landxml),
    "terrain, STL": Parser("survey", 600, stl),
    "terrain, DXF faces": Parser("survey", 600, terrain_drawings),
    "terrain, DXF contours": Parser("survey", 60, contours, is_costly=True),
    "record, PEER": Parser("record", 1000, peer),
    "record, ESM": Parser("record", 800, esm),
    "record, two columns": Parser("record", 1200, two_columns),
    "series, rain": Parser("rain", 900, rain),
    "series, levels": Parser("levels", 600, levels),
    "table, grid": Parser("grid", 300, grids),
    "table, piezometers": Parser("piezometers", 400, piezometers),
    "section, table": Parser("section", 750, section_tables),
    "section, DXF": Parser("section", 1200, section_drawings),
    "study": Parser("study", 1500, studies),
    "formula": Parser(
        "formula",
        2000,
        texts(
            "fs / model_factor - 1.05",
            "min(r, 2e3, `soft clay.cohesion`) - sqrt(s**2 + 3**-2) * tan(radians(30)) / pi",
        ),
    ),
    "arithmetic": Parser("arithmetic", 1000, texts("0.6 * (flood - 1) / 2 + -3")),
    "measure": Parser("measure", 500, texts("36 h", "1.5e2 days")),
    "date": Parser(
        "date", 1500, texts("2024-03-01T06:30+01:00", "31/12/2024 24:00", "1 Mar 2024 6h30")
    ),
}


@cache
def seeds_of(parser):
    """The content of each of a parser's seeds, by its file's name."""
    written = PARSERS[parser].write().items()
    return {name: each.encode() if isinstance(each, str) else each for name, each in written}


def mutants_of(parser, count):
    """The suffix and the content of a parser's first mutants. Each depends only on its number."""
    seeds = list(seeds_of(parser).items())
    for number in range(count):
        name, data = seeds[number % len(seeds)]
        suffix = PurePath(name).suffix
        yield suffix, mutant(data, suffix.lower(), random.Random(f"{parser} {number}"))


def extremes_of(parser):
    """The same for its seeds with one number at a time at an extreme."""
    seen = set()
    for name, data in seeds_of(parser).items():
        yield from ((PurePath(name).suffix, each) for each in extremes(data, seen))
