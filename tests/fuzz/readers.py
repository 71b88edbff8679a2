"""Each parser as a user reaches it. A reader returns the numbers that must all be finite."""

import tomllib

import numpy as np

import slipfield as sf
from slipfield._studies.resolved import Resolved
from slipfield_earthquakes.records._files import read_record
from slipfield_files._dates import in_utc, read_date
from slipfield_files._measures import measure
from slipfield_formulas._parser import parse_arithmetic, parse_formula
from slipfield_import._toml import as_toml
from slipfield_site.formats._files import read_soundings
from slipfield_site.soundings._readings import interpret, transformation

SOIL = {"unit_weight": 18, "cohesion": 20, "friction_angle": 10}
SLOPE = {"slope": {"height": 5, "gradient": 2, "depth_ratio": 2}, "materials": {"clay": SOIL}}
EAST, NORTH = 451_200, 5_210_300
SMALL_GRID = "ncols 2\nnrows 2\nxllcorner 1000\nyllcorner 2000\ncellsize 10\n3 1\n4 2\n"


def _checked(study):
    """A study as ``slipfield check`` completes it, short of preparing its solvers."""
    resolved = Resolved(study)
    assert isinstance(resolved.notes, list)  # which reads the last files, and makes the last checks
    return resolved


def _beside(file, tables, solver="bishop"):
    """A study of some tables, as if they stood in a file of the same name as the one they read."""
    try:
        return _checked(sf.load({**tables, "analysis": [{"solver": solver}]}))
    except sf.StudyError as error:
        raise error.under(file=str(file.with_suffix(".toml"))) from None


def _of_model(model):
    polygons = [polygon for section in model.sections for polygon in section.polygons]
    return [list(model.means.values()), *polygons]


def soundings(file):
    numbers = []
    for each in read_soundings([file]).soundings:
        readings, _ = interpret(each, 1.0, transformation("robertson_cabal"), None)
        readings.derived(transformation("nkt"))
        place = [value for value in (each.x, each.y, each.ground_level) if value is not None]
        numbers += [place, each.predrilled, each.depth, each.qc, readings.total_stress]
        numbers.append(readings.qt[each.depth >= each.predrilled])
        # In these, NaN says that nothing was measured.
        numbers += [own[~np.isnan(own)] for own in (each.fs, each.u2, each.qt, each.area_ratio)]
    return numbers


def model(file):
    """Each study that ``slipfield import --leave-out`` would write."""
    numbers = []
    for tables in sf.installed("study_reader")[file.suffix].studies(file):
        try:
            if isinstance(tables, sf.StudyError):
                raise tables
            written = as_toml(tables).encode().decode()
            numbers += _of_model(_checked(sf.load(tomllib.loads(written))).model)
        except sf.StudyError as error:
            raise error.under(file=str(file)) from None
    return numbers


def _terrain(file, **keys):
    tables = {"terrain": {"ground": file, **keys}, "materials": {"clay": SOIL}}
    found = _beside(file, tables, "bishop3d").model.terrain
    return [found.surfaces, found.origin, found.spacing, found.unit]


def raster(file):
    return _terrain(file)


def survey(file):
    """In a window, since a point that has moved far away would earn a grid of 500,000 nodes."""
    return _terrain(file, cell_size=4, window=[[EAST - 99, NORTH - 99], [EAST + 99, NORTH + 99]])


def projection(file):
    file.with_suffix(".asc").write_text(SMALL_GRID, encoding="utf-8")
    return _terrain(file.with_suffix(".asc"))


def record(file):
    found = read_record(file)
    return [found.times, found.accelerations]


def _seepage(file, **keys):
    soil = {"permeability": 1e-6, "specific_storage": 1e-3, "drainable_porosity": 0.2}
    soil["unsaturated"] = {"type": "van_genuchten", "alpha": 1, "n": 1.6}
    seepage = {"times": [3600], "heads": [{"head": 4, "line": [[0, 0], [0, 10]]}], **keys}
    tables = {**SLOPE, "materials": {"clay": SOIL | soil}, "seepage": seepage}
    try:  # the flow is not solved
        study = Resolved(sf.load({**tables, "analysis": [{"solver": "bishop"}]})).study
    except sf.StudyError as error:
        raise error.under(file=str(file.with_suffix(".toml"))) from None
    return study.extras["seepage"]


def rain(file):
    return [_seepage(file, rain={"file": file}).rain.series]


def levels(file):
    heads = [{"head": {"file": file}, "line": [[0, 0], [0, 10]]}]
    return [_seepage(file, heads=heads).heads[0].head.series]


def piezometers(file):
    water = {"table": [[0, 4], [30, 4]], "pressures": {"file": file}}
    return [_beside(file, {**SLOPE, "water": water}).study.water.pressures]


def grid(file):
    materials = {"clay": {**SOIL, "cohesion": {"grid": file}}}
    (found,) = _beside(file, {**SLOPE, "materials": materials}).grids.values()
    centres = np.array([[5.0, 2], [15, 4], [25, 3]])
    cells = sf.Cells(centres=centres, sizes=np.full((3, 2), 2.0), materials=np.zeros(3, int))
    return [found.points, found.values, found.average(cells) if len(found.values) < 30 else []]


def section(file):
    tables = {"section": {"file": file}, "materials": {"fill": SOIL, "clay": SOIL}}
    found = _beside(file, tables)
    return [*_of_model(found.model), found.study.water.table if found.study.water else []]


def study(file):
    resolved = Resolved(sf.load(file))
    if "seepage" in resolved.study.extras:  # building its model would solve the flow
        return [list(resolved.means.values())]
    assert isinstance(resolved.notes, list)
    return _of_model(resolved.model)


def _of_text(read):
    """A reader of one value in a study, which the core would name."""

    def reader(file):
        try:
            return read(sf.decode_text(file.read_bytes(), str(file)))
        except sf.StudyError as error:
            raise error.under(file=str(file)) from None

    return reader


def _constants(formula):
    formula.evaluate(lambda name: np.array([0.0, 2.5, -1e300]))
    return [step for step in formula.steps if isinstance(step, float)]


READERS = {
    **{each.__name__: each for each in (soundings, model, raster, survey, projection, record)},
    **{each.__name__: each for each in (rain, levels, piezometers, grid, section, study)},
    "formula": _of_text(lambda text: _constants(parse_formula(text))),
    "arithmetic": _of_text(lambda text: _constants(parse_arithmetic(text))),
    "measure": _of_text(lambda text: [measure(text, "time")]),
    "date": _of_text(lambda text: [in_utc(read_date(text)).toordinal()]),
}
