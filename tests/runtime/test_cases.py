"""Running cases: their order, their verdicts, their files and what is refused."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from runtime_parts import STUDY_FILE, Strip, formula, random, slope

import slipfield as sf

MEANS = {"name": "Means", "solver": Strip()}
QUAKE = {"name": "Quake", "set": {"seismic.kh": 0.2}}


def with_cases(*cases, **tables):
    """FS is 1.25 less kh, and β at kh = 0 is 0.61."""
    study = slope(analysis={"method": "form"}, **tables)
    return study | {"analysis": [MEANS, *study["analysis"]], "cases": list(cases)}


def test_only_the_listed_cases_run_their_own_analyses_at_each_point():
    sweep = {"materials.clay.cohesion.mean": [50, 60]}
    results = sf.run(with_cases(QUAKE | {"analyses": ["means"]}, {"name": "As is"}, sweep=sweep))
    order = [("Quake", "Means"), ("As is", "Means"), ("As is", "A")]
    assert [(result.case, result.name) for result in results.analyses] == order * 2
    assert [result.fs for result in results.select("Means", "Quake")] == pytest.approx([1.05, 1.3])
    assert [row[:2] for row in results.case_table().rows] == [
        [case, mean] for mean in ("50", "60") for case in ("Quake", "As is")
    ]


@pytest.mark.parametrize(
    ("required", "meets", "verdict"),
    [
        ({}, [None, None], None),
        ({"required_fs": 1.25}, [True, True], "meets"),
        ({"required_fs": 1.2501}, [False, False], "FAILS"),
        ({"required_beta": 0.5}, [None, True], "meets"),
        ({"required_fs": 1.2, "required_beta": 0.7}, [True, False], "FAILS"),
        ({"required_fs": 1.2, "required_beta": 0.5, "analyses": ["Means"]}, [True], "not shown"),
    ],
)
def test_verdicts(required, meets, verdict):
    results = sf.run(with_cases({"name": "C", **required}))
    assert [result.meets for result in results.analyses] == meets
    table = results.case_table()
    assert dict(zip(table.headings, table.rows[0], strict=True)).get("Verdict") == verdict
    assert table.meets == [verdict and verdict == "meets"]
    assert [each.satisfied for each in results.summary().verdicts] == table.meets * bool(verdict)


@pytest.mark.parametrize(("beta", "verdict"), [(1.5, "meets"), (3, "not shown")])
def test_no_failure_meets_a_beta_only_as_far_as_its_bound_reaches(beta, verdict):
    sampled = {"type": "monte_carlo", "samples": 200}
    tables = formula("x", sampled, x=random(50, 0.1))
    results = sf.run(tables | {"cases": [{"name": "C", "required_beta": beta}]})
    assert (results[0].meets, results.case_table().rows[0][-1]) == (verdict == "meets", verdict)


@pytest.mark.parametrize("method", ["deterministic", {"type": "monte_carlo", "samples": 20}])
@pytest.mark.parametrize(("fs", "verdict"), [(np.inf, "meets"), (np.nan, "not shown")])
def test_a_slope_without_a_mechanism_meets_any_fs_and_an_unsolved_one_none(method, fs, verdict):
    class Constant:
        cells = sf.Cells(centres=np.ones((1, 2)), sizes=np.ones((1, 2)), materials=np.zeros(1, int))

        def prepare(self, model):
            return self

        def solve(self, batch):
            return sf.Response(fs=np.full(batch.size, fs))

    analysis = {"solver": Constant(), "method": method}
    results = sf.run(slope(analysis=analysis, cases=[{"name": "C", "required_fs": 1.3}]))
    assert results.case_table().rows[0][-1] == verdict
    assert results.summary().rows[0][2] == ("infinite" if fs == np.inf else "-")


def test_an_analysis_that_fails_meets_nothing():
    class Broken:
        def run(self, problem):
            raise RuntimeError("broken")

    tables = slope(analysis={"method": Broken()}, cases=[{"name": "C", "required_fs": 1}])
    results = sf.run(tables)
    assert (results[0].meets, results.case_table().rows[0][-1]) == (False, "not shown")


@pytest.mark.parametrize(("updated", "meets"), [({"fs_posterior": 1.1}, False), ({}, None)])
def test_an_observation_takes_the_place_of_the_stated_means(updated, meets):
    class Updating:
        def run(self, problem):
            return sf.Estimate(details={"posterior": {}, **updated})

    tables = slope(analysis={"method": Updating()}, cases=[{"name": "C", "required_fs": 1.2}])
    assert sf.run(tables)[0].meets is meets


def test_only_chooses_cases_and_analyses():
    tables = with_cases({"name": "As is"}, QUAKE | {"analyses": ["Means"]})

    def chosen(*only):
        return [(result.case, result.name) for result in sf.run(tables, only=only).analyses]

    assert chosen("quake") == [("Quake", "Means")]
    assert chosen("A") == chosen("As is", "A") == [("As is", "A")]
    with pytest.raises(sf.StudyError, match="none of the chosen cases runs"):
        chosen("Quake", "A")
    with pytest.raises(sf.StudyError, match="Did you mean 'Quake'"):
        chosen("Quack")


def test_set_on_the_command_line_edits_the_file_or_a_case():
    tables = with_cases({"name": "As is"}, QUAKE)
    changes = {"materials.clay.cohesion.mean": 60, "cases.Quake.set.seismic.kh": 0.1}
    results = sf.run(sf.load(tables, changes), only="Means")
    assert [result.fs for result in results.analyses] == pytest.approx([1.5, 1.4])


def test_a_variable_or_a_material_may_be_written_for_one_case():
    limit = {"type": "expression", "g": "fs - needed"}
    case = {"name": "C", "set": {"analysis.A.limit_state": limit, "slope.material": "sand"}}
    tables = with_cases({"name": "As is"}, case, variables={"needed": 1.1})
    tables["materials"]["sand"] = tables["materials"]["clay"]
    tables["slope"]["material"] = "clay"
    assert sf.run(tables).notes == ()
    with pytest.raises(sf.StudyError, match=r"variables\.needed: no case uses it"):
        sf.run(tables | {"cases": [{"name": "As is"}]})


def test_a_sweep_of_one_case_does_not_run_the_others_again():
    tables = slope(analysis={"solver": Strip(log="log"), "method": "deterministic"})
    cases = [{"name": "As is"}, QUAKE]
    sf.run(tables | {"cases": cases})
    once = Path("log").read_text(encoding="utf-8").count("solve")
    Path("log").unlink()
    results = sf.run(tables | {"cases": cases, "sweep": {"cases.Quake.set.seismic.kh": [0.1, 0.3]}})
    assert [result.fs for result in results.analyses] == pytest.approx([1.25, 1.15, 1.25, 0.95])
    assert Path("log").read_text(encoding="utf-8").count("solve") < 2 * once


def test_each_slope_is_prepared_once_however_many_cases_there_are():
    quakes = [{"name": f"kh {kh}", "set": {"seismic.kh": kh / 100}} for kh in range(1, 13)]
    spreads = [{"name": f"cov {n}", "set": {"materials.clay.cohesion.cov": n / 10}} for n in (1, 2)]
    sf.run(slope(analysis={"solver": Strip(log="log")}, cases=[*spreads, *quakes]), workers=1)
    assert Path("log").read_text(encoding="utf-8").count("prepare") == 13


def test_a_case_that_is_added_leaves_the_stored_samples_of_the_others_in_use():
    quake = {"name": "Quake", "set": {"seismic.kh": random(0.1, 0.3)}}
    tables = slope(analysis={"solver": Strip(delay=0.003)}, cases=[{"name": "As is"}, quake])
    before = sf.run(tables, out="out", workers=1)
    tables["cases"].append({"name": "Weak", "set": {"materials.clay.cohesion.mean": 40}})
    after = sf.run(tables, out="out", workers=1)
    assert [result.reused for result in after.analyses] == [200, 200, 0]
    assert np.array_equal(before[1].arrays["fs"], after[1].arrays["fs"])


SWEPT = {"sweep": {"seismic.kh": [0.0, 0.2]}}
BERM = {"material": "clay", "level": 14, "width": 5, "gradient": 2}
TRIM = [[0, 18], [30, 18], [30, 22], [0, 22]]
WORKS = {"name": "C", "fill": [BERM], "cut": [TRIM]}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (slope(analysis={"set": {"seismic.kh": 0.1}}, **SWEPT), r"0\.set\.seismic\.kh: the sweep"),
        (slope(analysis={"set": {"seismic": {"kh": 0.1}}}, **SWEPT), "the sweep changes it too"),
        (slope(cases=[QUAKE], **SWEPT), r"cases\.0\.set\.seismic\.kh: the sweep changes it too"),
        (slope(cases=[{"name": "C", "remove": ["seismic"]}], **SWEPT), "the sweep changes seismic"),
        (slope(analysis={"set": {"seismic.kh": 0.1}}, cases=[QUAKE]), "the case changes it too"),
        (
            slope(
                analysis={"set": {"materials.clay.cohesion.std": 5}},
                sweep={"materials.clay.cohesion.cov": [0.1]},
            ),
            "the sweep changes materials.clay.cohesion.cov too",
        ),
        (
            slope(
                analysis={"set": {"materials.clay.cohesion.mean": 5}},
                sweep={"materials.clay.cohesion": [random(50, 0.1)]},
            ),
            "the sweep changes materials.clay.cohesion too",
        ),
        (
            slope(cases=[{"name": "C", "set": {"seismic.kh": 0.1, "seismic": {"kh": 0.2}}}]),
            "would undo the setting of seismic.kh",
        ),
        (slope(cases=[WORKS], sweep={"fill": [[BERM]]}), "place of the case's own fill"),
        (slope(cases=[WORKS], sweep={"Cut": [[TRIM]]}), "place of the case's own cut"),
        (slope(cases=[WORKS], analysis={"set": {"fill": [BERM]}}), r"set\.fill: the case changes"),
        (slope(cases=[WORKS], analysis={"set": {"cut": []}}), r"set\.cut: the case changes"),
        (slope(cases=[QUAKE, QUAKE]), r"cases\.1\.name: 'Quake' is taken"),
        (slope(cases=[{"name": " "}]), "is blank"),
        (slope(cases=[{"required_fs": 1.3}]), r"cases\.0\.name: this key is missing"),
        (slope(cases=[{"name": "C", "analyses": ["B"]}]), r"cases\.0\.analyses: there is no"),
        (slope(cases=[{"name": "C", "analyses": []}]), "the list is empty"),
        (slope(cases=[{"name": "C", "set": {"sweep.seed": [1]}}]), "a case cannot change"),
        (slope(cases=[{"name": "C", "remove": ["watr"]}]), "Did you mean 'water'"),
        (
            slope(cases=[{"name": "C", "set": {"materials.caly.cohesion": 5}}]),
            "Did you mean 'clay'",
        ),
        (
            slope(cases=[{"name": "C"}, {"name": "D", "set": {"seismic.kh": "a lot"}}]),
            r"cases\.1\.set\.seismic\.kh: .* \(in the case 'D'\)",
        ),
        (
            slope(cases=[{"name": "C"}, {"name": "D", "cut": [[[0, 50], [9, 50], [9, 60]]]}]),
            r"cases\.1\.cut\.0: there is no soil",
        ),
    ],
)
def test_what_is_refused_before_anything_runs(tables, message):
    with pytest.raises(sf.StudyError, match=message):
        sf.Run(sf.load(tables))


@pytest.mark.parametrize(
    "key",
    ["fill.0.width", "surcharges[0].pressure", "beams.*.line", "joints.0", "seepage.heads.0.head"],
)
def test_an_item_of_a_list_that_is_left_out_is_refused_as_that(key):
    with pytest.raises(sf.StudyError, match="the list has no item"):
        sf.load(slope(), {key: 1})
    with pytest.raises(sf.StudyError, match="the list has no item"):
        sf.Problem(sf.load(slope())).vary({key: 1})


CASES = """
[[cases]]
name = "As is"
required_fs = 1.2
[[cases]]
name = "=Quake <b>"
required_fs = 1.2
set = { "seismic.kh" = 0.2 }
cut = [[[0, 18], [30, 18], [30, 22], [0, 22]]]
"""
RELEASED_COLUMNS = (
    "name,status,fs,pf,pf_lower,pf_upper,beta,fs_mean,fs_std,evaluations,seconds,solver,field,"
    "method,design,warnings"
)


def test_the_terminal_and_the_files(cli):
    Path("study.toml").write_text(STUDY_FILE + CASES, encoding="utf-8")
    status, printed, _ = cli("run", "study.toml", "--out", "out", "--workers", "1")
    lines = printed.splitlines()
    assert status == 0
    assert lines[1].split() == ["Case", "A", "Required", "Verdict"]
    assert (lines[3].split()[-1], lines[4].split()[-1]) == ("meets", "FAILS")
    assert "seismic.kh = 0.2." in printed

    text = Path("out/summary.csv").read_text(encoding="utf-8-sig")
    assert text.startswith(RELEASED_COLUMNS)
    rows = [(row["case"], row["meets"]) for row in csv.DictReader(text.splitlines())]
    assert rows == [("As is", "True"), ("'=Quake <b>", "False")]

    stored = json.loads(Path("out/results.json").read_bytes())
    assert stored["format_version"] == 3
    assert [(row["case"], row["meets"]) for row in stored["analyses"]][1] == ("=Quake <b>", False)
    results = sf.load_results("out")
    as_is, quake = results.analyses
    assert (results.model.section.height, as_is.model, quake.model.section.height) == (10, None, 8)
    assert {each.name: each.mean for each in quake.inputs}["seismic.kh"] == 0.2
    assert sf.run(quake.study, workers=1)[0].fs == quake.fs
    assert len(sf.load(results.study).cases) == 2
    assert "<b>" not in results._repr_html_()


def test_results_without_cases_keep_the_format_that_earlier_releases_open():
    sf.run(slope(), out="out")
    stored = json.loads(Path("out/results.json").read_bytes())
    (row,) = stored["analyses"]
    assert (stored["format_version"], row["case"], row["meets"]) == (2, None, None)
    with np.load("out/drawings.npz") as drawings:
        index = drawings["index"].tobytes().decode()
    # The release that began format 2 refuses a drawing with any of these keys.
    later = ("terrain", "area_loads", "beams", "joints", "times")
    assert [key for key in later if f'"{key}"' in index] == []
