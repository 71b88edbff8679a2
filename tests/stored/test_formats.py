"""Results that a release has stored must always open whole.

Each folder and archive beside this file was written by ``slipfield run``, from the study that its
``results.json`` records. Never edit or regenerate one: add a folder for a new format.
"""

import json
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import attrs
import numpy as np
import pytest

import slipfield as sf
from report_page import Page

FIRST = Path(__file__).with_name("format-1")
SECOND = Path(__file__).with_name("format-2")
THIRD = Path(__file__).with_name("format-3")


def holds(value, stored):
    """Whether an object has all that its JSON has."""
    if attrs.has(type(value)):
        keys = stored.keys() - {"format_version", "samples_file"}
        return all(holds(getattr(value, key), stored[key]) for key in keys)
    if isinstance(value, tuple):
        return len(value) == len(stored) and all(map(holds, value, stored))
    return value == stored


def test_every_figure_and_array_comes_back():
    results = sf.load_results(FIRST)
    stored = json.loads((FIRST / "results.json").read_bytes())
    assert holds(results, stored)
    assert (len(results.analyses), len(results.crossings)) == (6, 1)
    for result, row in zip(results.analyses, stored["analyses"], strict=True):
        with np.load(FIRST / row["samples_file"]) as arrays:
            np.testing.assert_equal(dict(result.arrays), dict(arrays))
    sampled = results.select("RFEM")[1]
    assert np.mean(sampled.arrays["fs"] < 1) == sampled.pf == 9 / 64


def test_the_slope_and_its_drawings_come_back():
    results = sf.load_results(FIRST)
    model, field, plane = results.model, results[0].snapshots[0], results[1].snapshots[0]
    assert (model.section.height, model.water.level(16.0)) == (10, 6.5)
    assert model.ground_loads[0].ends[:, 0].tolist() == [5, 12]
    assert field.mechanism.displacement.shape == field.cells.mesh.points.shape
    assert field.values["cohesion"].shape == field.mechanism.intensity.shape == (len(field.cells),)
    assert plane.mechanism.surfaces


def test_its_study_still_loads():
    assert sf.load(sf.load_results(FIRST).study).slope.angle == pytest.approx(55)


def test_its_report_is_rebuilt(tmp_path):
    folder = shutil.copytree(FIRST, tmp_path / "stored")
    command = [sys.executable, "-m", "slipfield", "report", folder]
    subprocess.run(command, check=True, capture_output=True)
    text = Page(folder / "report.html").text
    assert "could not be drawn" not in text
    assert all(words in text for words in ("0.141", "cross at", "The section"))
    assert (folder / "results.json").read_bytes() == (FIRST / "results.json").read_bytes()
    assert list(folder.glob("vtu/*.vtu"))


def test_the_second_format_brings_back_bars_loads_and_sketches():
    results = sf.load_results(SECOND)
    assert holds(results, json.loads((SECOND / "results.json").read_bytes()))
    assert np.mean(results[0].arrays["fs"] < 1) == results[0].pf == 9 / 32
    model, mechanism = results.model, results[0].snapshots[0].mechanism
    ((bar,), (load,)) = model.bars, model.point_loads
    assert (bar.label, bar.ends.tolist(), bar.passive) == ("nail", [[19, 7], [4, 5]], True)
    assert (load.input, load.point.tolist()) == ("line_loads.0.force", [12, 10])
    assert [(each.outward, each.downward) for each in model.body_loads] == [(1, 0), (0, 1)]
    assert [sketch.kind for sketch in model.sketches] == ["head", "crack"]
    assert mechanism.details["bars"][0]["force"] == 40
    assert sf.load(results.study).materials["clay"].strength.pop == 50


def test_the_report_of_the_second_format_is_rebuilt(tmp_path):
    folder = shutil.copytree(SECOND, tmp_path / "stored")
    sf.OutputFolder(folder).rebuild()
    text = Page(folder / "report.html").text
    assert "could not be drawn" not in text
    assert all(words in text for words in ("0.281", "Nail 1", "SHANSEP"))


def test_the_third_format_brings_back_each_case_with_its_slope(tmp_path):
    results = sf.load_results(THIRD)
    assert holds(results, json.loads((THIRD / "results.json").read_bytes()))
    as_is, berm = results["As it is", "Bishop"], results["Berm", "Bishop"]
    assert (as_is.meets, berm.meets, as_is.model) == (False, True, None)
    assert (results.model.section.ground_level(42), berm.model.section.ground_level(42)) == (0, 3)
    assert sf.load(berm.study).extras["fill"][0].width == 9

    folder = shutil.copytree(THIRD, tmp_path / "stored")
    sf.OutputFolder(folder).rebuild()
    text = Page(folder / "report.html").text
    assert "could not be drawn" not in text
    assert all(words in text for words in ("As it is", "A berm of rockfill"))


@pytest.mark.parametrize("version", [1, 2])
def test_the_results_of_each_released_method_open_whole_and_are_reported(version, tmp_path):
    """A method's details grow from release to release, and the report must not count on that."""
    with tarfile.open(FIRST.with_name(f"format-{version}-each-method.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    results = sf.load_results(tmp_path)
    assert holds(results, json.loads((tmp_path / "results.json").read_bytes()))
    assert len(sf.load(results.study).analysis) == len(results.analyses)

    sf.OutputFolder(tmp_path).rebuild()
    text = Page(tmp_path / "report.html").text
    assert "could not be drawn" not in text
    assert "Design values, DA3" in text
    assert all(result.name in text for result in results.analyses)
