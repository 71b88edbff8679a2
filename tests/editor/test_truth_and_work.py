"""What the page shows is true, and nothing that is typed or drawn is lost."""

import os
import tomllib

import pytest

import slipfield as sf

from .editor_cases import STUDY, Sheet, bishop, box_of, editing, example

COHESION = "materials.clay.cohesion"


def is_dimmed(sheet, selector="#fs"):
    return "stale" in sheet.page.locator(selector).get_attribute("class").split()


def test_a_failed_check_leads_and_its_report_is_of_this_run(sheet, server, file):
    weak = STUDY.replace("= 40", "= 30") + 'method = { type = "eurocode7", approach = "DA3" }\n'
    file.write_text(weak, "utf-8")
    sheet.open(server).fill("materials.fill.cohesion", "6.125")
    assert sheet.fs() > 1
    headings, row = sheet.run()
    assert (headings[1], row[1]) == ("Verdict", "Not satisfied")
    verdict = sheet.page.locator("#results .verdict")
    assert "does not satisfy" in verdict.text_content()
    assert box_of(verdict)["y"] < box_of(sheet.page.locator("#results table"))["y"] < 700

    other = {**tomllib.loads(STUDY), "title": "From the terminal"}
    sf.run(other, out=file.parent / "study-results", workers=1)
    sheet.reload().press("Close the results")
    link = sheet.page.get_by_role("link", name="Open the report").get_attribute("href")
    report = server.request("GET", server.path + link)[2].decode()
    assert "6.125" in report and "From the terminal" not in report
    sheet.fill("materials.fill.cohesion", "7")
    sheet.press("Show the results")
    sheet.sees("#results", "earlier version")


def test_an_fs_just_short_of_one_is_never_rounded_up(sheet, server, file):
    tables = tomllib.loads(example("side-by-side"))
    tables["materials"]["clay"]["cohesion"] = 50
    cohesion = 50 * 0.9998 / bishop(tables)  # undrained, so FS is in proportion to it
    file.write_text(example("side-by-side"), "utf-8")
    sheet.open(server).fill(f"{COHESION}.mean", str(cohesion))
    assert sheet.figure() == "FS 0.999"
    sheet.sees("#slides", "FS 0.999")


def test_a_figure_is_dimmed_until_it_is_of_the_solver_beside_it(sheet, server, file):
    file.write_text(STUDY + '[[analysis]]\nname = "B"\nsolver = "ordinary"\n', "utf-8")
    first, held = sheet.open(server).fs(), []
    with sheet.page.route("**/api/preview", lambda route: held.append(route)):
        with sheet.page.expect_request("**/api/preview"):
            sheet.fill(COHESION, "41")
        sheet.choose("The solver that follows the drawing", "B")
        with sheet.page.expect_request("**/api/preview"):
            held[0].continue_()  # Bishop's answer, which comes too late
        assert is_dimmed(sheet) and sheet.count("g.stale .slip") == 1
    assert sheet.fs() < first and not is_dimmed(sheet)


def test_an_imported_model_opens_on_its_own_analysis_and_its_limits(sheet, server, file):
    own = '{ type = "spencer", min_depth = 3, entry_x = [2, 12] }'
    imported = "\n[imported]\nstored = { A = { fs = 0.831 } }\n"
    file.write_text(STUDY.replace("= 6", "= 0").replace('"bishop"', own) + imported, "utf-8")
    assert sheet.open(server).figure() == f"FS {sf.rounded(sf.run(file, workers=1)[0].fs, 'fs')}"
    assert sheet.page.locator("#solver option:checked").text_content() == "A"
    sheet.sees("#stored", "FS 0.831")
    sheet.sees("#messages", "at least 3 m deep, entering the ground at x = 2 to 12 m")
    assert sheet.count(".limit") == sheet.count(".least-depth") == 1
    sheet.drag((12, 16), (15, 16))
    assert sheet.tables()["analysis"][0]["solver"]["entry_x"] == [2, 15]


def test_rejected_text_stays_and_blocks_saving_and_running(sheet, server, file):
    sheet.open(server).fill(COHESION, "30 kPa")
    sheet.fill("materials.fill.cohesion", "7")
    sheet.fill("Name of materials.clay", "mud")
    sheet.tab("Water")
    sheet.reload()
    for action in ("Save", "Run the study"):
        sheet.press(action)
        sheet.sees("#banner", "Mend the marked box")
        assert sheet.box("materials.mud.cohesion").input_value() == "30 kPa"
        sheet.sees('[data-key="materials.mud.cohesion"] .error', "is not a plain number")
    assert sheet.fs() and is_dimmed(sheet)
    assert file.read_text("utf-8") == STUDY and sheet.page.locator("#results").is_hidden()
    sheet.box("materials.mud.cohesion").fill("30")
    sheet.keys("Control+s")
    sheet.settle()
    assert sf.load(file).materials["mud"].cohesion == 30 and sheet.count("#banner div") == 0


NAMED = """\
[variables]
level = { distribution = "normal", mean = 7, std = 0.2 }  # gauge

# Tipped
[materials.fill]
unit_weight = 19
cohesion = { distribution = "lognormal", mean = 6, cov = 0.2 }  # laboratory
friction_angle = 28

# Vane tests
[materials.clay]
unit_weight = 18
cohesion = { distribution = "lognormal", mean = 40, cov = 0.2 }
friction_angle = 0

[strata]
ground = [[0, 16], [20, 16], [36, 8], [60, 8]]
base = 0
layers = [{ material = "fill" }, { material = "clay", top = 8 }]

[water]
table = [[0, "level + 2"], [60, "level"]]

[[correlations]]
between = ["fill.cohesion", "clay.cohesion"]
rho = 0.3

[sweep]
"materials.clay.unit_weight" = [18, 19]  # bounds

# For the tender
[[analysis]]
name = "First"
solver = "bishop"  # quick

# For the checker
[[analysis]]
name = "Second"
solver = "bishop"
set = { materials.fill.unit_weight = 20 }
limit_state = { type = "expression", g = "fs - level / clay.cohesion" }

[[cases]]
name = "Only"
analyses = ["Second"]
"""


def test_renaming_keeps_every_comment_and_every_mention(sheet, server, file):
    file.write_text(NAMED, "utf-8")
    before = sheet.open(server).fs()
    renamed = {"materials.fill": "bank", "materials.clay": "mud", "variables.level": "river"}
    for key, name in renamed.items():
        sheet.fill(f"Name of {key}", name)
    sheet.tab("Analyses")
    sheet.press("Remove analysis.0")
    sheet.fill("analysis.0.name", "Check")
    sheet.save()
    first = '# For the tender\n[[analysis]]\nname = "First"\nsolver = "bishop"  # quick\n\n'
    expected = NAMED.replace(first, "").replace("Second", "Check")
    for key, name in renamed.items():
        expected = expected.replace(key.partition(".")[2], name)
    dotted, nested = (
        "materials.bank.unit_weight = 20",
        "materials = { bank = { unit_weight = 20 } }",
    )
    assert file.read_text("utf-8") == expected.replace(dotted, nested)
    assert before and sheet.fs() == before and sheet.count("#messages .error") == 0


def test_a_mention_of_a_position_follows_its_entry(sheet, server, file):
    loads = "".join(f"[[surcharges]]\nx = [{x}, {x + 4}]\npressure = 10\n" for x in (2, 12))
    file.write_text(f'{STUDY}set = {{ "surcharges.1.pressure" = 30 }}\n{loads}', "utf-8")
    sheet.open(server).tab("Loads")
    sheet.press("Remove surcharges.0")
    assert sheet.tables()["analysis"][0]["set"] == {"surcharges.0.pressure": 30}


def test_two_tabs_each_keep_their_work(sheet, server, file):
    other = Sheet(sheet.page.context.new_page()).open(server)
    sheet.open(server).fill(COHESION, "41")
    other.fill(COHESION, "42")
    other.page.close()
    sheet.page.wait_for_function("navigator.locks.query().then(({ held }) => held.length == 1)")
    assert sheet.reload().box(COHESION).input_value() == "41"
    sheet.press("Take them up (Undo brings these back)")
    assert sheet.settle().box(COHESION).input_value() == "42"
    sheet.press("Undo")
    assert sheet.settle().box(COHESION).input_value() == "41"


SEAM = STUDY.replace("[60, 0], [60, 8], [0, 8]]", "[60, 0], [60, 7.5], [0, 7.5]]") + (
    '[[regions]]\nmaterial = "fill"\npolygon = [[0, 7.5], [60, 7.5], [60, 8], [0, 8]]\n'
)


def test_corners_that_pass_do_not_fuse_and_a_held_key_is_one_step(sheet, server, file):
    file.write_text(SEAM, "utf-8")
    before = sheet.open(server).tables()
    sheet.page.locator("#snap").select_option("0.5")
    sheet.click((60, 7.5))
    sheet.keys("ArrowUp", "ArrowDown")
    assert sheet.tables() == before
    for _ in range(30):
        sheet.page.keyboard.down("ArrowRight")
    assert [75, 7.5] in sheet.tables()["regions"][0]["polygon"]
    sheet.press("Undo")
    assert sheet.tables() == before and sheet.page.locator("#undo").is_disabled()


@pytest.mark.parametrize("x", [0, pytest.param(60, marks=pytest.mark.slow)])
def test_a_seam_that_was_pinched_shut_opens_again_after_other_work(sheet, server, file, x):
    file.write_text(SEAM, "utf-8")
    before = sheet.open(server).tables()["regions"]
    sheet.page.locator("#snap").select_option("0.5")
    sheet.click((x, 7.5))
    sheet.keys("ArrowUp")
    assert sheet.tables()["regions"][2]["polygon"].count([x, 8]) == 2
    sheet.tab("Soils")
    sheet.fill(COHESION, "41")
    sheet.reload().page.locator("#snap").select_option("0.5")
    sheet.click((x, 8))
    sheet.keys("ArrowDown")
    assert sheet.tables()["regions"] == before


@pytest.mark.slow
@pytest.mark.parametrize("name", ["staged-embankment", "levee-flood", "dam-earthquake", "hillside"])
def test_an_example_is_still_valid_with_every_name_changed(sheet, server, file, name):
    file.unlink()
    server.ask("example", name=name)
    tables = sheet.open(server).tables()
    for table in ("materials", "variables"):
        for number, old in enumerate(tables.get(table, ())):
            sheet.fill(f"Name of {table}.{old}", f"{table[0]}{number}")
    sheet.save()
    assert "m0" in sf.load(file).materials
    assert sheet.figure() != "no FS" and sheet.count(".error") == 0


def test_delete_and_undo_take_only_what_is_meant(sheet, server, file):
    sheet.open(server).click((60, 0))
    sheet.keys("Delete", "Delete")
    assert [len(region["polygon"]) for region in sheet.tables()["regions"]] == [3, 4]
    sheet.click((0, 0))
    sheet.keys("Delete")
    sheet.sees("#banner", "needs this corner")
    sheet.press("Undo")

    sheet.draw("Bar", (24, 14), (12, 14))
    sheet.draw("Bar", (30, 11), (12, 11))
    both = sheet.tables()
    sheet.click((18, 14))
    sheet.keys("Delete")
    sheet.click((18, 11))
    sheet.keys("Control+z", "Delete")
    assert sheet.tables() == both

    sheet.press("Water", "#tools")
    sheet.click((5, 5), (20, 2), (40, 2))
    sheet.keys("Backspace", "Control+z")
    sheet.click((55, 4))
    sheet.keys("Enter")
    assert sheet.tables() == {**both, "water": {"table": [[5, 5], [55, 4]]}}


@pytest.mark.slow
def test_the_page_outlives_a_damaged_file(sheet, server, file):
    file.write_text(STUDY + "[oops", "utf-8")
    sheet.page.goto(server.address)
    sheet.sees("#banner", "study.toml")
    file.write_text(STUDY, "utf-8")
    sheet.sees("#legend", "clay")

    sheet.open(server).fill(COHESION, "41")
    file.write_text(STUDY + "[oops", "utf-8")
    assert sheet.reload().box(COHESION).input_value() == "41"
    sheet.sees("#banner", "as it last was")


def test_a_damaged_model_leaves_the_other_starts(sheet, server, file):
    file.unlink()
    (model := file.with_name("damaged.stix")).write_bytes(b"PK no more")
    sheet.open(server).press("damaged.stix")
    sheet.sees("dialog .error", "damaged.stix")
    model.unlink()
    sheet.press("Draw from nothing")
    assert sheet.page.locator("#point").is_visible()


@pytest.mark.slow
def test_work_on_an_unnamed_study_outlasts_a_restart(sheet, tmp_path):
    with editing(tmp_path) as editor:
        sheet.open(editor).page.get_by_role("button", name="A road cutting").click()
        sheet.fill("materials.sand.cohesion", "4")
    later = Sheet(sheet.page.context.new_page())
    sheet.page.close()
    with editing(tmp_path, port=editor.port) as again:
        later.open(again).sees("#banner", "study.toml")
        later.save()
    assert os.listdir(tmp_path) == ["study.toml"]  # noqa: PTH208
    assert sf.load(tmp_path / "study.toml").materials["sand"].cohesion == 4


@pytest.mark.skipif(os.name == "nt", reason="Links need privileges on Windows")
@pytest.mark.parametrize("soundings", ["cones", "cones/*.gef"])
def test_a_link_among_soundings_is_not_followed(server, soundings, tmp_path):
    (outside := tmp_path / "elsewhere.gef").write_text("", "utf-8")
    (server.folder / "cones").mkdir(exist_ok=True)
    (server.folder / "cones" / f"{tmp_path.name}.gef").symlink_to(outside)
    tables = {**tomllib.loads(STUDY), "site": {"soundings": [soundings]}}
    found = server.ask("preview", tables=tables, analysis={"solver": "bishop"}, thorough=True)
    assert "only files in the study's folder" in found["error"]["message"]
    assert found["error"]["key"] == "site.soundings.0"


@pytest.mark.parametrize("is_new", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_half_drawn_shape_outlasts_a_reload(sheet, server, file, is_new):
    if is_new:
        file.unlink()
    sheet.open(server).press("Draw from nothing" if is_new else "Soil")
    sheet.paste("36, 8\n50, 8")
    sheet.reload().paste("40, 12")
    sheet.keys("Enter")
    assert sheet.tables()["regions"][-1]["polygon"] == [[36, 8], [50, 8], [40, 12]]
    assert not sheet.reload().count("circle.draft")


def test_a_variable_may_be_named_like_a_key_and_may_be_zero(sheet, server, file):
    variables = {"head": 0, "pressure_head": 1, "angle": 2, "gradient": 3, "type": 4, "material": 5}
    lines = "".join(f"{name} = {value}\n" for name, value in variables.items())
    file.write_text(f'{STUDY}[water]\ntable = [[30, "head"]]\n[variables]\n{lines}', "utf-8")
    sheet.open(server).page.locator("#snap").select_option("1")
    sheet.drag((30, 0), (30, 3))
    assert sheet.tables()["water"]["table"] == [[30, "head"]]
    sheet.tab("Soils")
    changed = {"angle": 7, "type": 8, "material": 9}
    for name, value in changed.items():
        sheet.fill(f"variables.{name}", str(value))
    assert sheet.tables()["variables"] == variables | changed | {"head": 3}
