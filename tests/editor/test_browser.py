"""The editor, as an engineer uses it, in a real Chromium."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import psutil
import pytest
import shapely

import slipfield as sf
from slipfield_editor._subject import Subject, study_of
from slipfield_report.text._figures import figures_of

from .editor_cases import STUDY, bishop, box_of, editing

MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"


def test_from_nothing_to_a_probability_that_the_command_line_repeats(sheet, server, file):
    file.unlink()
    page = sheet.open(server).page
    sheet.press("Draw from nothing")
    sheet.draw("Soil", (0, 0), (60, 0), (60, 8), (36, 8), (20, 16), (0, 16))
    dry = sheet.fs()
    sheet.draw("Layer", (0, 11), (60, 5))
    sheet.fill("materials.soil_2.cohesion", "8,5")
    sheet.fill("materials.soil_2.friction_angle", "13")
    sheet.draw("Water", (0, 13), (34, 6), (60, 7))
    wet, drawn = sheet.fs(), sheet.tables()
    assert {region["material"] for region in drawn["regions"]} == {"soil_1", "soil_2"}
    assert drawn["water"]["table"] == [[0, 13], [34, 6], [60, 7]]
    assert dry > wet == pytest.approx(bishop(drawn), abs=6e-4)

    sheet.drag((36, 8), (28, 9), release=False)
    assert sheet.fs() < wet and page.locator(".slip").count() == 1
    page.mouse.up()
    assert sheet.fs() == pytest.approx(bishop(sheet.tables()), abs=6e-4)
    page.keyboard.press("Control+z")
    assert (sheet.fs(), sheet.tables()) == (wet, drawn)
    page.keyboard.press("Control+y")

    sheet.press("Soils")
    key = "materials.soil_2.cohesion"
    sheet.choose(f"Kind of {key}", "lognormal")
    sheet.fill(f"{key}.cov", "0.9")
    sheet.choose(f"Add to {key}", "correlation length")
    sheet.fill(f"{key}.correlation_length across", "30")
    sheet.press("Analyses")
    sheet.press("Add to analysis")
    assert sheet.tables()["analysis"][1]["method"] == "auto"
    sheet.choose("Kind of analysis.1.method", "monte_carlo")
    sheet.choose("Add to analysis.1.method", "samples")
    sheet.fill("analysis.1.method.samples", "100")
    assert sheet.tables()["analysis"][1]["field"] == "las"
    headings, *rows = sheet.run()
    last = page.locator("#pictures option", has_text="cohesion").last
    page.locator("#pictures").select_option(last.get_attribute("value"))
    assert page.locator(".shading path").count() > 1
    with page.expect_popup() as report:
        page.get_by_role("link", name="Open the report").click()
    report.value.get_by_text("Analysis 2").first.wait_for()

    assert not file.exists()
    sheet.save()
    command = [sys.executable, "-m", "slipfield", "run", file, "--out", file.parent / "again"]
    subprocess.run([*command, "--workers", "1"], check=True, capture_output=True)
    again = sf.load_results(file.parent / "again")
    for result, row in zip(again.analyses, rows, strict=True):
        figures = figures_of(result)
        assert row == [result.name, *(figures[heading] for heading in headings[1:])]
    assert {"FS", "pf"} < set(headings)
    assert 0 < again[1].pf < 1 and again[1].reused == 0


def test_the_mechanism_follows_on_release(sheet, server, file):
    sheet.open(server, elements=True).drag((36, 8), (33, 8))
    quick = sheet.fs()
    sheet.sees("#fe", "FS")
    assert float(sheet.page.locator("#fe").text_content()[3:]) == pytest.approx(quick, rel=0.1)
    assert sheet.page.locator(".shading path").count() > 1


@pytest.mark.parametrize("solver", ['"fe2d"', '{ type = "fe2d", element_size = 1 }'])
def test_the_mechanism_is_on_the_mesh_of_the_sweeps_first_point(sheet, server, file, solver):
    slope, _ = STUDY.split("[[analysis]]")
    sweep = '[sweep]\n"analysis.0.solver.element_size" = [5, 2]\n'
    file.write_text(f"{slope}[[analysis]]\nsolver = {solver}\n{sweep}", encoding="utf-8")
    ask = "async () => (await import('./answers/subject.js')).elementsRequest()"
    request = sheet.open(server).page.evaluate(ask)
    study = study_of(sheet.tables(), Subject(**request))
    assert study.analysis[-1].solver.element_size == 5


def test_shared_corners_move_together_and_can_be_added_and_removed(sheet, server, file):
    def whole():
        polygons = [region["polygon"] for region in sheet.tables()["regions"]]
        assert sheet.fs() and shapely.coverage_is_valid(list(map(shapely.Polygon, polygons)))
        return polygons

    sheet.open(server).drag((36, 8), (38, 7))  # the toe lies on an edge of the clay
    assert all([38, 7] in polygon for polygon in whole())
    sheet.page.mouse.dblclick(*sheet.pixels((19, 7.5)))
    sheet.drag((19, 7.5), (19, 5))
    assert all([19, 5] in polygon for polygon in whole())
    sheet.page.keyboard.press("Delete")
    assert [len(polygon) for polygon in whole()] == [5, 4]


def test_loads_and_bars_are_drawn_and_deleted(sheet, server, file):
    plain = sheet.open(server).fs()
    sheet.draw("Surcharge", (19, 16), (10, 16))
    loaded = sheet.fs()
    sheet.draw("Bar", (28, 12), (8, 9))
    assert plain > loaded < sheet.fs()
    sheet.page.mouse.click(*sheet.pixels((18, 10.5)))
    sheet.page.keyboard.press("Delete")
    assert sheet.fs() == loaded
    sheet.draw("Line load", (5, 17))
    assert sheet.tables()["line_loads"][0]["point"] == [5, 16]
    sheet.save()
    assert file.read_text("utf-8").startswith(STUDY + "\n[[surcharges]]\nx = [10, 19]\n")


def test_the_keyboard_alone_and_pasted_coordinates(sheet, server, file):
    page = sheet.open(server).page
    page.get_by_role("button", name="Water").first.press("Enter")
    for text in ("0, 12", "36 7,5", ""):
        page.keyboard.type(f"{text}\n")
    assert sheet.tables()["water"]["table"] == [[0, 12], [36, 7.5]]
    sheet.fill("water.table", "x\ty\r\n0\t11,5\r\n60\t6")
    assert sheet.tables()["water"]["table"] == [[0, 11.5], [60, 6]]
    sheet.fill("water.table", "0;1,250")
    sheet.sees("#form .error", "could mean 1.25 or 1250")
    sheet.fill("water.table", "0;11")
    page.locator("#snap").select_option("0.5")
    page.locator("#drawing").focus()
    for key in ("Tab", "Tab", "ArrowDown", "Shift+ArrowLeft", "Insert"):
        page.keyboard.press(key)
    assert sheet.tables()["regions"][0]["polygon"][1:3] == [[55, -0.5], [57.5, 3.75]]
    before = sheet.pixels((0, 0))
    page.keyboard.press("+")
    assert sheet.pixels((0, 0)) != before
    page.keyboard.press("Control+s")
    assert sheet.tables() == tomllib.loads(file.read_text("utf-8"))


def test_a_simple_slope_keeps_its_form_until_it_is_turned_into_polygons(sheet, server, file):
    file.write_bytes(Path(sf.installed("example")["side-by-side"]).read_bytes())
    sheet.open(server).fs()
    sheet.drag((40, 10), (45, 10))
    fs = sheet.fs()
    assert sheet.tables()["slope"]["gradient"] == 2.5
    sheet.press("Section")
    sheet.press("Turn into polygons")
    assert sheet.fs() == pytest.approx(fs, abs=2e-3) and "slope" not in sheet.tables()


def test_an_error_shows_where_it_is_in_the_words_of_the_command_line(sheet, server, file):
    def refusal():
        with pytest.raises(sf.StudyError) as caught:
            sf.run(sheet.tables())
        return str(caught.value)

    sheet.open(server).drag((20, 16), (-2, 12))  # the polygon crosses itself
    assert sheet.fs() is None
    sheet.sees("#messages", refusal())
    assert sheet.count(".faulty") == sheet.count(".fault") == 1
    sheet.press("Undo")
    sheet.fill("materials.clay.cohesion", "-1")
    sheet.sees('[data-key="materials.clay.cohesion"] .error', refusal())
    sheet.press("Run the study")
    sheet.sees("#results", refusal())


def test_a_strangers_plugin_has_a_form_and_an_unknown_table_is_kept(sheet, server, file):
    before = sheet.open(server).fs()
    sheet.choose("Add to materials.clay", "strength")
    sheet.choose("Kind of materials.clay.strength", "stress_ratio")
    sheet.fill("materials.clay.strength.ratio", "0.2")
    assert sheet.fs() < before
    sheet.save()
    unknown = "\n[lava]  # of a plugin that is not here\nheat = 1_200\n"
    file.write_text(STUDY + unknown, "utf-8")
    sheet.sees("#messages", "lava: this key is not known")
    sheet.fill("materials.fill.cohesion", "7")
    sheet.save()
    assert file.read_text("utf-8") == STUDY.replace("= 6", "= 7") + unknown


def test_a_change_on_disk_is_noticed_and_unsaved_work_outlasts_a_reload(sheet, server, file):
    sheet.open(server).fill("materials.fill.cohesion", "9")
    file.write_text(theirs := STUDY.replace("= 40", "= 45"), "utf-8")
    sheet.open(server).press("Save")
    sheet.sees("#banner", "has changed on disk")
    assert sheet.tables()["materials"]["fill"]["cohesion"] == 9
    sheet.press("Save mine as a copy")
    sheet.sees("#banner", "study-copy.toml")
    assert file.read_text("utf-8") == theirs and sheet.tables() == tomllib.loads(theirs)
    assert file.with_stem("study-copy").read_text("utf-8") == STUDY.replace("= 6", "= 9")


def test_a_run_shows_its_progress_and_can_be_cancelled(sheet, server, file):
    cohesion = '{ distribution = "lognormal", mean = 20, cov = 0.5 }'
    method = 'method = { type = "monte_carlo", samples = 1_000_000 }\n'
    file.write_text(STUDY.replace("= 40", f"= {cohesion}") + method, "utf-8")
    sheet.open(server).press("Run the study")
    sheet.sees("#pf", "pf 0.")
    sheet.press("Cancel the run")
    sheet.sees("#results table", "Partial")
    assert 0 < sf.load_results(file.parent / "study-results")[0].evaluations < 1_000_000


def test_pf_against_depth_is_asked_for_and_the_slides_are_shown(sheet, server, file):
    clay = '{ distribution = "lognormal", mean = 40, cov = 0.2 }'
    sand = STUDY.replace("= 6", "= 0").replace("= 40", f"= {clay}")
    file.write_text(sand + 'method = { type = "form", look_elsewhere = false }\n', "utf-8")
    page = sheet.open(server).page
    sheet.press("Analyses")
    sheet.choose("Add to analysis.0", "pf by depth")
    assert sheet.tables()["analysis"][0]["pf_by_depth"] is True
    sheet.press("Run the study")
    sheet.sees("#results table", "Large-slide FS")
    sheet.sees("#results", "pf by the least depth of slide")
    skin = box_of(page.locator(".slip"))
    large = page.locator("#pictures option", has_text="Slide").last
    page.locator("#pictures").select_option(large.get_attribute("value"))
    assert box_of(page.locator(".slip")) != skin


def test_markup_in_a_name_stays_text(sheet, server, file):
    page = sheet.open(server).page
    sheet.fill("Name of materials.clay", MARKUP)
    sheet.press("Analyses")
    sheet.fill("analysis.0.name", MARKUP)
    assert sheet.fs()
    sheet.press("Run the study")
    for place in ("#legend", "#results table"):
        sheet.sees(place, MARKUP)
    sheet.press("Soils")
    sheet.fill(f"materials.{MARKUP}.cohesion", "-1")
    sheet.sees("#messages", MARKUP)
    assert page.locator("img").count() == 0


def test_a_fast_drag_leaves_no_backlog(sheet, server, file):
    page, held = sheet.open(server).page, []
    sheet.fs()
    page.route("**/api/preview", lambda route: route.continue_() if held else held.append(route))
    asked = []
    page.on("request", lambda request: request.url.endswith("preview") and asked.append(request))
    sheet.drag((36, 8), (35, 8), release=False)
    page.mouse.move(*sheet.pixels((28, 8)), steps=40)
    held[0].continue_()
    assert sheet.fs() == pytest.approx(bishop(sheet.tables()), abs=6e-4)
    assert len(asked) == 2


def test_a_stopped_server_is_reported_and_loses_nothing(sheet, tmp_path):
    with editing(tmp_path) as editor:
        sheet.open(editor, elements=True).page.get_by_role("button", name="A road cutting").click()
        sheet.fill("materials.sand.cohesion", "4")
        sheet.sees("#fe", "FS")
        helpers = psutil.Process(editor.process.pid).children()
    sheet.press("Save")
    sheet.sees("#banner", "The editor has stopped")
    with editing(tmp_path, "study.toml", port=editor.port) as again:
        sheet.open(again).save()
    assert sf.load(tmp_path / "study.toml").materials["sand"].cohesion == 4
    left = helpers
    for _ in range(120):  # a busy machine may take a while to end them
        left = [each for each in psutil.wait_procs(left, timeout=0.5)[1] if is_alive(each)]
    assert helpers and not left


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_the_server_answers_only_its_own_page(sheet, server, file):
    page, save = sheet.open(server).page, f"{server.path}api/save"
    opened = server.ask("open")["file"]
    body = json.dumps({"text": opened["text"], "stamp": opened["stamp"], "tables": {}})
    for path in ("/", "/api/save", "/wrong/api/save", f"{server.path[:-2]}/api/save"):
        assert page.evaluate("p => fetch(p, {method: 'POST'}).then(r => r.status)", path) == 403
    for headers in ({"Host": "other.test"}, {"Origin": "http://other.test"}, {"Origin": "null"}):
        assert server.request("POST", save, body, **headers)[0] == 403
    assert server.request("POST", save, **{"Content-Length": "9000000"})[0] == 413
    assert server.request("POST", save, **{"Transfer-Encoding": "chunked"})[0] == 411
    assert server.request("GET", save)[0] in (404, 405)
    assert [server.request("POST", save, bad)[0] for bad in ("[", "[]", "{}")] == [400] * 3
    assert server.request("POST", f"{server.path}api/close", "{}")[0] == 404
    assert server.request("GET", f"{server.path}../_server.py")[0] == 404
    assert "default-src 'self'" in server.request("GET", server.path)[1]["Content-Security-Policy"]
    assert file.read_text("utf-8") == STUDY
    sockets = psutil.Process(server.process.pid).net_connections()
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


def test_it_keeps_to_the_folder_of_the_study(sheet, server, file):
    grid = "x,y,value\n" + "".join(f"{x},{y},40\n" for x in (0, 60) for y in (0, 8))
    for folder in (file.parent, file.parent.parent):
        (folder / "cu.csv").write_text(grid, "utf-8")
    names = ["../cu.csv", "..\\cu.csv", str(file.parent.parent / "cu.csv")]
    if os.name != "nt":
        (file.parent / "link.csv").symlink_to(names[-1])
        names.append("link.csv")
    usual = sheet.open(server).fs()
    sheet.choose("Kind of materials.clay.cohesion", "grid")
    for name in names:
        sheet.fill("materials.clay.cohesion.grid", name)
        assert sheet.fs() is None
        sheet.sees('[data-key="materials.clay.cohesion.grid"]', "only files in the study's folder")
        refused = server.ask("run", text="", tables=sheet.tables())
        assert "study's folder" in refused["error"]["message"]
    sheet.fill("materials.clay.cohesion.grid", "cu.csv")
    assert sheet.fs() == pytest.approx(usual, rel=0.01)
    assert "no study" in server.ask("read", file="../other.toml")["error"]["message"]
    assert "no model" in server.ask("model", name="../cu.csv")["error"]["message"]


SLOW_TO_COMPILE = """
import time
from pathlib import Path

import attrs
from numba.extending import overload

import slipfield as sf

def wait(): ...

@overload(wait)
def until_seen():
    while not Path("seen").exists():
        time.sleep(0.05)
    return lambda: None

@attrs.frozen
class Slow:
    def prepare(self, model):
        sf.kernel(lambda: wait(), cache=False)()
        return sf.installed("solver")["bishop"]().prepare(model)

@sf.hookimpl
def slipfield_solvers():
    return {"slow": Slow}
"""


@pytest.mark.slow
def test_a_solver_that_is_being_compiled_says_so(sheet, tmp_path, monkeypatch):
    (record := tmp_path / "slow-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: slow\nVersion: 1\n", "utf-8")
    (record / "entry_points.txt").write_text("[slipfield]\nslow = slow\n", "utf-8")
    (tmp_path / "slow.py").write_text(SLOW_TO_COMPILE, "utf-8")
    (tmp_path / "study.toml").write_text(STUDY.replace("bishop", "slow"), "utf-8")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with editing(tmp_path, "study.toml") as editor:
        usual = sheet.open(editor).fs()
        sheet.choose("The solver that follows the drawing", "A")
        sheet.sees("#fs", "compiling")
        (tmp_path / "seen").touch()
        assert sheet.fs() == usual
