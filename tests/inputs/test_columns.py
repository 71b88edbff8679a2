"""Named columns with dimensions: the reader that every table goes through."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slipfield as sf
from slipfield import StudyError
from slipfield_files import Column, read_columns
from slipfield_files._points import read_points
from slipfield_files._units import unit_factor
from slipfield_files.tables._sheets import Sheet
from slipfield_files.tables._tables import find_table
from slipfield_files.tables._titles import title_values

PIEZOMETERS = [
    Column("x", "length", aliases=["chainage"]),
    Column("y", "level", fallbacks=["elevation", "level"]),
    Column("u", "water pressure", aliases=["pore pressure"], gaps=True),
]
UNITS = [
    ("length", "ft", 0.3048),
    ("pressure", "MN / m²", 1000),
    ("pressure", "kp/cm^2", 98.0665),
    ("ratio", "%", 0.01),
    ("angle", "(Grad)", 1),
    ("unit weight", "t/m³", 9.80665),
    ("force", "kN", 1),
    ("line load", "kN/m", 1),
    ("time", "days", 86400),
    ("speed", "mm/h", 1 / 3.6e6),
    ("acceleration", "cm/s^2", 1 / 980.665),
]


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text, "utf-8")
        return tmp_path / "table.csv"

    return write


def rows_of(table):
    return np.column_stack(list(table.columns.values()))


@pytest.mark.parametrize(("dimension", "unit", "factor"), UNITS)
def test_a_unit_serves_its_own_dimension_and_no_other(dimension, unit, factor):
    assert unit_factor(unit, dimension, "a") == pytest.approx(factor)
    for other in {each for each, _, _ in UNITS} - {dimension}:
        with pytest.raises(StudyError, match=f"of a measures {dimension}, and not {other}"):
            unit_factor(unit, other, "a")


@pytest.mark.parametrize(
    ("unit", "factor"), [("m", 9.81), ("ft H2O", 2.99), ("mWS", 9.81), ("cm wk", 0.0981)]
)
def test_only_a_water_pressure_may_be_a_head(unit, factor):
    assert unit_factor(unit, "water pressure", "u") == pytest.approx(factor, 1e-4)
    with pytest.raises(StudyError, match="and not pressure"):
        unit_factor(unit, "pressure", "qc")


@pytest.mark.parametrize(
    ("kind", "units"),
    [
        ("level", ["m AOD", "mNAP", "m t.o.v. NAP", "m ü. NN", "m.o.h.", "m NGF", "m a.s.l."]),
        ("depth", ["m bgl", "m-mv", "m u. GOK", "m below ground level", "mbsf"]),
    ],
)
def test_levels_are_not_depths(kind, units):
    for unit in units:
        assert unit_factor(unit, kind, "y") == unit_factor(unit, "length", "y") == 1
        for other in {"level", "depth", "water pressure"} - {kind}:
            with pytest.raises(StudyError, match=f"measures {kind}"):
                unit_factor(unit, other, "y")


@pytest.mark.parametrize("unit", ["kPa x 100", "m *1000", "furlongs"])
def test_a_scaled_unit_is_not_taken_for_the_plain_one(unit):
    with pytest.raises(StudyError, match="is not known"):
        unit_factor(unit, "any", "a")


@pytest.mark.parametrize(
    ("text", "chosen"),
    [
        ("Chainage;Élévation;Pore-pressure u (kPa)\n1;2;9,81\n3;4,5;", None),
        ("x,y,level,u\nm,m AOD,m,m\n---,---,---,---\n1,2,0,1\n3,4.5,0,-", None),
        ("m,cm,m\nx,y,u\n1,200,1\n3,450,", None),
        ("x (m),x (ft),y,u\n1,3.281,2,9.81\n3,9.843,4.5,", None),
        ("  x  Pore pressure    y\n  1           9.81    2\n  3                 4.5", None),
        ("BH,x,y,u\nA,1,2,9.81\nA Total,1,2,9.81\nB,3,4.5,", None),
        ("x,y,u,P7 (MPa)\n1,2,0,0.00981\n3,4.5,0,", {"u": "p7"}),
        ("x,y,P7\n1,2,1\n3,4.5,", {"U": "P7 (m)"}),
        ("x,y (m),u\n1,200,9.81\n3,450,", {"y": "(cm)"}),
        ("Title\na,b,c\nm,m,bar\n1,2,0.0981\n3,4.5,", {"x": 1, "y": "2", "u": 3}),
        ("1\t2\t1\n3\t4,5", {"x": 1, "y": 2, "u": "3 (m)"}),
        ("1,0 2,0 9,81\n3,0 4,5 n/a", {"x": 1, "y": 2, "u": 3}),
    ],
)
def test_forms_of_one_table(file, text, chosen):
    pasted = find_table(Sheet.from_text(text), PIEZOMETERS, chosen=chosen)
    for table in (pasted, read_columns(file(text), PIEZOMETERS, chosen=chosen)):
        np.testing.assert_allclose(rows_of(table), [[1, 2, 9.81], [3, 4.5, np.nan]])


@pytest.mark.parametrize(
    ("text", "chosen", "words"),
    [
        ("x,y (m bgl),u\n1,2,3", None, r"'y \(m bgl\)': .* measures depth, and not level"),
        ("x,y,u\nm,m,%\n1,2,3", None, "measures ratio, and not water pressure"),
        ("x,y,u\nm,m,stones\n1,2,3", None, "'stones' of u is not known"),
        ("x (m),x (ft),y,u\n1,1,2,3\n2,2,2,3", None, "both give x, and differ"),
        ("x y u\n10.5 2.25 3\n11.5 4", None, "line 3 has 2 cells for 3 headings"),
        ("x,y,u\n1,2,3\nx,y,u\n1,2,3", None, "line 3 repeats the headings"),
        ("A title\nx,y,P7\n1,2,3", None, "headings seem to be 'x', 'y', 'P7'"),
        ("x,y,u\n1,2,3", {"u": "P7"}, "no table has the column that is given for u"),
        ("x,y,u\n1,2,3", {"uu": 3}, "Did you mean 'u'"),
    ],
)
def test_doubtful_tables_are_refused(file, text, chosen, words):
    with pytest.raises(StudyError, match=words):
        read_columns(file(text), PIEZOMETERS, chosen=chosen)


def test_what_is_not_used_is_named(file):
    text = "BH,x,y,level,u,,empty\nA,1,2,3,4,5,\nB,1,2,3,4,5,\nMean value:,1,2,3,4,5,"
    assert read_columns(file(text), PIEZOMETERS).notes == (
        "Rows that sum up others are left out: line 4 ('Mean value:').",
        "Columns that are not used: 'BH', 'level', 'column 6'.",
    )
    stresses = read_columns(file("kind,x,y,u\ntotal,1,2,3\ntotal,2,2,3"), PIEZOMETERS)
    assert len(stresses.lines) == 2


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    blanks=st.lists(st.tuples(*[st.booleans()] * 3), min_size=1, max_size=6),
    side=st.sampled_from(["<", ">", "^", "ragged"]),
    width=st.integers(7, 14),
    seed=st.integers(0, 99),
)
def test_a_blank_between_spaces_moves_nothing(blanks, side, width, seed):
    rng = np.random.default_rng(seed)
    values = (10 ** rng.uniform(-1, 2.9, (len(blanks), 4))).round(1)
    values[:, 1:][np.array(blanks)] = np.nan
    rows = [list("abcd"), *([f"{v:g}".replace("nan", "") for v in row] for row in values)]
    form = "{} " if side == "ragged" else f"{{:{side}{width}}}"
    text = "\n".join("".join(map(form.format, row)) for row in rows)
    columns = [Column(name, "any", gaps=True) for name in "abcd"]
    try:
        table = find_table(Sheet.from_text(text), columns)
    except StudyError as error:
        assert side == "ragged" and "do not line up" in error.problem
    else:
        np.testing.assert_array_equal(rows_of(table), values)


def test_a_cell_shown_as_a_percentage_is_converted_once(tmp_path):
    book = openpyxl.Workbook()
    for row in [["a (%)", "b"], [0.035, 0.035], [3.5, 0.035]]:
        book.active.append(row)
    book.active["A2"].number_format = book.active["B2"].number_format = "0.0%"
    book.save(tmp_path / "book.xlsx")
    table = read_columns(tmp_path / "book.xlsx", [Column("a", "ratio"), Column("b", "ratio")])
    np.testing.assert_allclose(rows_of(table), 0.035)


@pytest.mark.parametrize(
    "title", ["Level: 3,5 m NAP", '"level (cm)",350,,', "Elevation\t3.5\tm", "Y = +3.50"]
)
def test_a_title_may_state_a_number(title):
    assert title_values(["Level of risk: 2", "u: 4 %", title], PIEZOMETERS) == {"y": 3.5}


@pytest.mark.parametrize(
    "headings", ["x,y,value", "x,level,cu (kPa)", "Chainage,z,su", "Abstand,Höhe (m ü. NN),Wert"]
)
def test_points_by_their_usual_headings(file, headings):
    found = read_points(file(f"{headings}\n1,2,3\n4,5,6"))
    assert (found.points.tolist(), found.values.tolist()) == ([[1, 2], [4, 5]], [3, 6])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,depth,value\n1,2,3", "'depth' gives depths, and levels are needed"),
        ("x,z (m bgl),value\n1,2,3", "gives depths"),
        ("x,y,cu,phi\n1,2,3,4", "'cu' and 'phi' both give value"),
        ("x,y,cu (%)\n1,2,3", "measures ratio, and not pressure"),
        ("x,y,value\n" + "1,2,3\n" * 5 + "5,10,15", "line 7 is the sum"),
    ],
)
def test_doubtful_points_are_refused(file, text, words):
    with pytest.raises(StudyError, match=words):
        read_points(file(text))


@pytest.mark.parametrize("key", ["grid", "measurements"])
def test_a_study_takes_a_table_only_in_the_unit_of_its_property(file, key):
    def notes(heading):
        rows = "".join(f"A,{x},{y},40\n" for x in (-50, 90) for y in (-10, 20))
        cohesion = {key: str(file(f"BH,x,y,{heading}\n{rows}"))}
        if key == "measurements":
            cohesion |= {
                "distribution": "lognormal",
                "mean": 40,
                "cov": 0.2,
                "correlation_length": 5,
            }
        study = {
            "slope": {"height": 10, "gradient": 2, "depth_ratio": 1.5},
            "materials": {"clay": {"unit_weight": 20, "friction_angle": 0, "cohesion": cohesion}},
            "analysis": [{"solver": "bishop"}],
        }
        return sf.run(study).notes

    assert "table.csv: Columns that are not used: 'BH'." in notes("value (kPa)")
    for heading in ("value (ft)", "phi"):
        with pytest.raises(StudyError, match=f"cohesion.{key}: .* unlike clay.cohesion"):
            notes(heading)


@pytest.mark.parametrize(
    "unit", ["m below sea level", "m bsl", "ft below MSL", "m -NAP", "m below LAT"]
)
@pytest.mark.parametrize("dimension", ["depth", "level"])
def test_a_length_below_a_datum_is_neither_a_depth_nor_a_level(unit, dimension):
    with pytest.raises(StudyError, match="is not known"):
        unit_factor(unit, dimension, "y")


def test_a_column_of_mercury_is_no_head_of_water():
    assert unit_factor("mm Hg", "water pressure", "u") == pytest.approx(101.325 / 760, rel=1e-4)
