import math
from pathlib import Path

import attrs
import numpy as np
import pytest
from runtime_parts import STUDY_FILE, Strip, formula, random, slope

import slipfield as sf

BOX = [[0, 0], [20, 0], [10, 10], [0, 10]]
C = "materials.clay.cohesion"
SAND = {"unit_weight": 18, "cohesion": 0, "friction_angle": 30}
BOTH = {"between": ["clay.cohesion", "clay.unit_weight"], "rho": 0.5}


def regions(**more):
    return {"slope": None, "regions": [{"material": "clay", "polygon": BOX, **more}]}


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"slope.hieght": 3}, "slope.hieght", "Did you mean 'height'"),
        ({"analyses": []}, "analyses", "Did you mean 'analysis'"),
        ({"slope.height": "10"}, "slope.height", "Give a number"),
        ({"slope.height": True}, "slope.height", "Give a number"),
        ({"slope.height": math.nan}, "slope.height", "finite"),
        ({"slope.height": 10**400}, "slope.height", "too large"),
        ({"slope": {"gradient": 2}}, "slope.height", "missing"),
        ({"seed": 1.5}, "seed", "whole number"),
        ({f"{C}.std": -1}, f"{C}.std", "out of range"),
        ({f"{C}.covv": 1}, f"{C}.covv", "Did you mean 'cov'"),
        ({f"{C}.corelation_length": 1}, f"{C}.corelation_length", "'correlation_length'"),
        ({f"{C}.distribution": "lognorm"}, f"{C}.distribution", "Did you mean 'lognormal'"),
        ({C: {"mean": 3, "cov": 0.1}}, f"{C}.distribution", "missing"),
        ({C: random(-5, 0.1, "normal")}, C, "mean of -5 is out of range"),
        ({C: {"grid": "none.csv"}}, f"{C}.grid", "no file"),
        ({f"{C}.correlation_length": 0}, f"{C}.correlation_length", "greater than 0"),
        ({f"{C}.correlation_length": [1]}, f"{C}.correlation_length", "[x, y]"),
        ({f"{C}.correlation": "markoff"}, f"{C}.correlation", "Did you mean 'markov'"),
        ({f"{C}.correlation": "gaussian"}, f"{C}.correlation_length", "needs it"),
        (
            {"seismic.kh": random(0.1, 0.1, correlation_length=2)},
            "seismic.kh.correlation_length",
            "soil",
        ),
        ({"analysis.0.solver": "stirp"}, "analysis.0.solver", "Did you mean 'strip'"),
        ({"analysis.0.solver": 3}, "analysis.0.solver", "not a solver"),
        ({"analysis.0.solver": None}, "analysis.0.solver", "missing"),
        ({"analysis.0.method": {"samples": 3}}, "analysis.0.method.type", "monte_carlo"),
        ({"analysis.0.method.sampling": "sobel"}, "analysis.0.method.sampling", "'sobol'"),
        ({"analysis.0.field": "exact"}, "analysis.0.field", "nothing to vary"),
        ({"analysis": {"name": "A"}}, "analysis", "[[analysis]]"),
        ({"analysis": []}, "analysis", "no analysis"),
        ({"analysis": [{"name": "A", "solver": "strip"}] * 2}, "analysis.1.name", "taken"),
        ({"materials.sand": SAND}, "slope.material", "several"),
        ({"slope.material": "caly"}, "slope.material", "Did you mean 'clay'"),
        ({"regions": [{"material": "clay", "polygon": BOX}]}, "regions", "only one"),
        (regions(polygon=[[0, 0], [1, 1, 1]]), "regions.0.polygon.1", "list of 2"),
        (regions(z=[0, 5]), "regions.0.z", "[extrusion]"),
        ({**regions(z=[0, 50]), "extrusion.length": 9}, "regions.0.z", "0 to 9"),
        ({**regions(z=[0, 5]), "extrusion.length": 9}, "regions", "no soil from z = 5 to 9"),
        ({"water.table": [[0, 5], [9, 4], [3, 3]]}, "water.table", "double back"),
        (
            {"water.table": [[0, 5]]},
            "analysis.0.solver",
            "cannot take account of water. Use bishop",
        ),
        ({"variables.x": 3}, "variables.x", "no limit state uses it"),
        ({"correlations": [BOTH]}, "correlations.0.between", "not random"),
        ({"supports": [{"force": 1}] * 1001}, "supports", "limit is 1,000"),
        ({"cases": [{"name": str(n)} for n in range(1001)]}, "cases", "limit is 1,000"),
        ({"sweep": {"slope.height": [5, -1]}}, "slope.height", "at slope.height = -1"),
        ({"sweep": {"slope.heigth": [5]}}, "slope.heigth", "Did you mean"),
        ({"sweep": {"slope.height": []}}, 'sweep."slope.height"', "no values"),
        ({"sweep": {"seed, slope.height": [1]}}, 'sweep."seed, slope.height"', "list of lists"),
        ({"sweep": {"analysis.B.method": ["form"]}}, "analysis.B.method", "no item 'B'"),
        ({"sweep": {"seed": [1] * 999, "slope.height": [1] * 999}}, "sweep", "limit is 100,000"),
    ],
)
def test_bad_input_names_its_key_and_fix(changes, key, words):
    with pytest.raises(sf.StudyError) as refusal:
        sf.run(sf.load(slope(), changes), out="out")
    assert refusal.value.key == key
    assert words in str(refusal.value)
    assert not Path("out").exists()


def test_an_error_names_the_file(study_file):
    study_file.write_text(STUDY_FILE.replace("cov = 0.5", "cov = -1"), encoding="utf-8")
    with pytest.raises(sf.StudyError, match=r"^study\.toml: materials\.clay\.cohesion\.cov: -1"):
        sf.load(study_file)


def test_an_impossible_matrix_names_its_entries():
    tables = formula("a + b + c + d + e", **dict.fromkeys("abcde", random(1, 0.1)))
    pairs = {"ab": 0.9, "bc": 0.9, "ac": -0.9, "de": 0.5}
    tables["correlations"] = [{"between": list(p), "rho": rho} for p, rho in pairs.items()]
    with pytest.raises(
        sf.StudyError, match=r"a with b \(0.9\); b with c \(0.9\); a with c \(-0.9\)\."
    ):
        sf.load(tables)


def test_letter_case_is_forgiven(study_file):
    study = sf.load(study_file)
    text = STUDY_FILE.replace("height", "Height").replace("lognormal", "LogNormal")
    study_file.write_text(text.replace("[slope]", "[SLOPE]").replace("strip", "Strip"), "utf-8")
    assert sf.load(study_file) == study


def test_objects_take_what_a_file_would_and_are_checked_alike():
    clay = sf.Material(unit_weight=20, friction_angle=0, cohesion=random(50, 0.3))
    method = {"type": "monte_carlo", "samples": 200}
    study = sf.Study(
        slope={"height": 10, "gradient": 2, "depth_ratio": 2},
        materials={"clay": clay},
        analysis=[sf.Analysis(name="A", solver="strip", method=method)],
    )
    assert study == sf.load(slope())
    assert sf.Region(material="a", polygon=np.array(BOX)).polygon[1] == (20.0, 0.0)
    with pytest.raises(sf.StudyError, match="height"):
        sf.Slope(height="10", gradient=2)
    with pytest.raises(sf.StudyError, match=r"variables\.x"):
        sf.run(attrs.evolve(study, variables={"x": 1}))


def test_a_change_replaces_its_alternative():
    problem = sf.Problem(sf.load(slope())).vary({f"{C}.std": 5, "slope.angle": 45})
    assert problem.inputs[0].std == 5
    assert problem.study.slope.gradient is None
    assert problem.vary({"analysis.A.solver.delay": 1e-9}).analysis.solver == Strip(delay=1e-9)


def test_files_are_found_beside_the_study(tmp_path):
    (job := tmp_path / "job").mkdir()
    rows = "".join(f"clay,{x},{y}\n" for x, y in BOX)
    (job / "section.csv").write_text(f"material,x,y\n{rows}", encoding="utf-8")
    (job / "cu.csv").write_text("x,y,value\n0,0,60\n20,0,60\n0,9,60\n20,9,60\n", encoding="utf-8")
    (job / "s.toml").write_text(
        '[section]\nfile = "section.csv"\n[[analysis]]\nsolver = "strip"\n[materials.clay]\n'
        'unit_weight = 20\nfriction_angle = 0\ncohesion = { grid = "cu.csv" }\n',
        encoding="utf-8",
    )
    results = sf.run(job / "s.toml")
    assert results[0].fs == pytest.approx(1.5)
    assert sorted(results.study["regions"][0]["polygon"]) == sorted(BOX)


def test_the_stored_study_loads_again(study_file):
    study = sf.load(study_file, {f"{C}.correlation_length": [math.inf, 2]})
    sf.run(study, out="out")
    assert sf.load(sf.load_results("out").study) == study


def test_a_toe_on_the_firm_base_gets_a_note():
    study = sf.load(slope(), {"slope.depth_ratio": 1, "slope.toe_width": 5})
    assert "toe_width has no effect" in sf.run(study).notes[0]
