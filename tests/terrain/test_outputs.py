"""What a run on a terrain gives: its maps, its report, and a section cut from it."""

import json
import tomllib

import numpy as np
import pytest
import tomlkit

import slipfield as sf
from report_page import Page
from slipfield._studies.resolved import Resolved
from slipfield_ground._probe import state_at_means
from slipfield_terrain._section import write_section
from slipfield_terrain.formats._files import read_surface
from terrain_cases import EAST, NORTH, SOIL, Bowls, bank, resolved, write_bank

PROJECTION = 'PROJCS["UTM 32",GEOGCS["WGS 84",UNIT["degree",0.01745]],UNIT["metre",1]]'
FIELD = {"distribution": "lognormal", "mean": 10, "cov": 0.3, "correlation_length": [20, 5]}
YARD = np.add([[5, 2], [15, 2], [15, 20], [5, 20]], [EAST, NORTH]).tolist()
NAME = "</script> Bowls"


def tables(folder):
    def uneven(east, north):
        return bank(east, north) + np.sin((north - NORTH) / 7)

    layers = [{"material": "soil"}, {"material": "rock", "top": 98}]
    (folder / "ground.prj").write_text(PROJECTION, encoding="utf-8")
    return {
        "terrain": {"ground": write_bank(folder, uneven), "layers": layers, "water": {"depth": 4}},
        "materials": {"soil": {**SOIL, "cohesion": FIELD}, "rock": {**SOIL, "cohesion": 50}},
        "surcharges": [{"area": YARD, "pressure": 10}],
    }


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("terrain")
    method = {"type": "monte_carlo", "samples": 400}
    analysis = {"name": NAME, "solver": Bowls(map=True), "field": "las", "method": method}
    sf.run({**tables(folder), "analysis": [analysis]}, out=folder / "out", workers=1)
    return folder


def test_maps_lie_on_the_grid_of_the_ground(folder):
    ground = read_surface(folder / "ground.asc", None)
    for kind in ("fs", "pf"):
        written = read_surface(folder / "out" / "maps" / f"000-script-bowls-{kind}.asc", None)
        assert (written.corner, written.spacing) == (ground.corner, ground.spacing)
        assert written.frame == ground.frame
        stored = sf.load_results(folder / "out")[0].arrays[f"{kind}_map"]
        assert written.levels == pytest.approx(stored, rel=1e-4, nan_ok=True)


def test_the_map_of_pf_shares_it_between_the_slides(folder):
    result = sf.load_results(folder / "out")[0]
    chances = result.arrays["pf_map"]
    assert chances[12, 30] + chances[32, 30] == pytest.approx(result.pf)
    assert min(chances[12, 30], chances[32, 30]) > 0
    assert chances[12, 37] == chances[12, 30]
    assert chances[12, 40] == chances[24, 30] == 0


def test_a_warning_says_that_the_small_slide_fails(folder):
    (warning,) = [w for w in sf.load_results(folder / "out")[0].warnings if "comes mostly" in w]
    assert "about 25 m³" in warning and "380 m³" in warning  # half of π r² times the depth


def test_the_report_draws_the_terrain_and_loads_nothing(folder):
    page = Page(folder / "out" / "report.html")
    assert {"The terrain", "Map of the least FS", "Map of pf", "Mean values"} <= page.figures.keys()
    assert "could not be drawn" not in page.text
    assert f"{NORTH + 20:.0f}" in page.labels("Map of pf")
    links = [given[key] for _, given in page.tags for key in ("src", "href") if key in given]
    assert all(link.startswith(("data:", "#")) for link in links)
    scenes = json.loads(page.html.split('application/json">')[1].split("</script>")[0])
    assert scenes[0]["name"] == f"{NAME}: slide, mean values"


def test_the_report_is_rebuilt_from_what_is_stored(folder):
    before = (folder / "out" / "report.html").read_bytes()
    sf.OutputFolder(folder / "out").rebuild()
    assert (folder / "out" / "report.html").read_bytes() == before


def written(folder, **more):
    study = {**tables(folder), "analysis": [{"name": "A", "solver": "fe3d"}], **more}
    (folder / "study.toml").write_text(tomlkit.dumps(study), encoding="utf-8")
    return folder / "study.toml"


def test_a_section_has_the_ground_along_its_line(tmp_path):
    start, end = np.array([2.0, 3]), np.array([50.0, 39])
    ends = tuple(tuple(np.add(each, [EAST, NORTH])) for each in (start, end))
    sweep = {"terrain.water.depth": [3, 4], "materials.rock.cohesion": [40, 50]}
    notes = write_section(written(tmp_path, sweep=sweep), tmp_path / "cut" / "a.toml", ends, None)
    assert "the sweep of terrain.water.depth" in notes[1]

    section = Resolved(sf.load(tmp_path / "cut" / "a.toml"))
    along, level = np.random.default_rng(0).uniform([0, 90], [60, 99], (100, 2)).T
    x, z = (start + along[:, None] * [0.8, 0.6]).T
    found = state_at_means(section.model, np.column_stack([along, level]))
    whole = resolved(**tables(tmp_path)).model
    expected = state_at_means(whole, np.column_stack([x, level, z]))
    assert found.effective_stress == pytest.approx(expected.effective_stress, abs=0.4)
    assert (found.materials == expected.materials).all()
    assert section.study.surcharges[0].x == pytest.approx((3 / 0.8, 13 / 0.8), abs=1e-3)
    assert type(section.study.analysis[0].solver) is sf.installed("solver")["fe2d"]


def test_a_section_sees_bedding_and_measurements_from_its_own_side(tmp_path):
    measured = {"x": [EAST + 20], "y": [NORTH + 13], "z": [105], "value": [12]}
    bedded = {"type": "anisotropic", "friction_angle": 30, "bedding_angle": 25}
    bedded |= {"cohesion": 40, "bedding_cohesion": 5, "bedding_friction_angle": 20}
    materials = {
        "soil": {**SOIL, "cohesion": {**FIELD, "measurements": measured}},
        "rock": {"unit_weight": 22, "strength": bedded},
    }
    westwards = ((EAST + 60, NORTH + 10), (EAST, NORTH + 10))
    write_section(written(tmp_path, materials=materials), tmp_path / "a.toml", westwards, None)
    cut = tomllib.loads((tmp_path / "a.toml").read_text(encoding="utf-8"))["materials"]
    assert cut["rock"]["strength"]["bedding_angle"] == -25
    expected = {"x": [40], "y": [105], "z": [3], "value": [12]}
    assert cut["soil"]["cohesion"]["measurements"] == expected


def test_a_section_leaves_out_what_names_a_load_that_it_misses(tmp_path):
    permanent = {"type": "eurocode7", "permanent_surcharges": [0]}
    analysis = [
        {"name": "A", "solver": "fe3d"},
        {"name": "B", "solver": "fe3d", "method": permanent},
    ]
    beside_the_yard = ((EAST, NORTH + 30), (EAST + 60, NORTH + 30))
    cases = [{"name": "Both", "analyses": ["A", "B"]}, {"name": "One", "analyses": ["B"]}]
    study = written(tmp_path, analysis=analysis, cases=cases)
    assert "B in analysis" in write_section(study, tmp_path / "a.toml", beside_the_yard, None)[-1]
    cut = sf.load(tmp_path / "a.toml")
    assert [each.name for each in (*cut.analysis, *cut.cases)] == ["A", "Both"]


def test_a_section_through_a_slide_runs_its_way(folder):
    write_section(written(folder), folder / "slide.toml", None, folder / "out")
    text = (folder / "slide.toml").read_text(encoding="utf-8")
    assert text.count(f"north {NORTH + 11.75}") + text.count(f"north {NORTH + 12.25}") == 2
    ground = tomllib.loads(text)["strata"]["ground"]
    assert ground[0][1] - ground[-1][1] == pytest.approx(10)


def test_a_section_keeps_to_the_survey_and_overwrites_nothing(tmp_path):
    study = written(tmp_path)
    with pytest.raises(sf.StudyError, match="the ground is not known"):
        write_section(study, tmp_path / "a.toml", ((EAST, NORTH), (EAST + 70, NORTH)), None)
    with pytest.raises(sf.StudyError, match="this file exists"):
        write_section(study, study, None, None)
