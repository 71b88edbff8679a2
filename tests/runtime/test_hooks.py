"""Every hook is documented and has a test. Here are those that no other file tries."""

import contextlib
import inspect
import json
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated

import attrs
import numpy as np
import pytest
import typer
from runtime_parts import random, slope

import ground_parts
import slipfield as sf
from fe_cases import wedge
from slipfield._plugins.registry import Origin
from terrain_cases import bank, resolved, write_bank

ROOT = Path(__file__).parents[2]
HOOKS = {name: hook.spec for name, hook in vars(sf.registry().manager.hook).items() if hook.spec}


@pytest.fixture(scope="module")
def sources():
    return "\n".join(file.read_text("utf-8") for file in (ROOT / "tests").rglob("*.py"))


@pytest.mark.parametrize("name", HOOKS)
def test_a_hook_has_a_docstring_a_row_in_the_manual_and_a_test(sources, name):
    page = (ROOT / "docs/reference/hooks.md").read_text("utf-8")
    assert inspect.getdoc(HOOKS[name].function)
    assert f"| `{name}({', '.join(HOOKS[name].argnames)})` |" in page
    assert re.search(rf"def {name}\(|\b{name}=", sources), "Implement it in a test."


def test_the_manual_names_no_hook_that_has_gone():
    page = (ROOT / "docs/reference/hooks.md").read_text("utf-8")
    assert set(re.findall(r"^\| `(slipfield_\w+)\(", page, re.MULTILINE)) == set(HOOKS)


@pytest.fixture
def plug(own_registry):
    def add(**hooks):
        marked = {name: sf.hookimpl(function) for name, function in hooks.items()}
        own_registry.add(SimpleNamespace(**marked), Origin("stranger", "stranger", "1"))

    return add


@attrs.frozen
class Shifted:
    mean: float

    def from_normal(self, z):
        return self.mean + z

    def to_normal(self, x):
        return x - self.mean

    def moments(self):
        return self.mean, 1.0


@attrs.frozen
class BelowTwo:
    def evaluate(self, values):
        return values["fs"] - 2


def test_a_distribution_a_correlation_and_a_limit_state(plug):
    plug(
        slipfield_distributions=lambda: {"shifted": Shifted},
        slipfield_correlations=lambda: {"white": lambda lags: 1.0 * ~lags.any(axis=-1)},
        slipfield_limit_states=lambda: {"below_two": BelowTwo},
    )
    cohesion = {"distribution": "shifted", "mean": 50, "correlation_length": 900}
    analysis = {"field": "exact", "limit_state": "below_two"}
    result = sf.run(slope({"cohesion": cohesion | {"correlation": "white"}}, analysis))[0]
    assert result.pf == 1
    assert result.arrays["fs"].std() == pytest.approx(1 / 40 / np.sqrt(8), rel=0.15)


def test_what_a_follow_up_has_found_outlasts_its_failure(plug):
    def follow_up(problem, result):
        yield attrs.evolve(result, details={"normals": np.int64(problem.dimension)})
        raise RuntimeError("no more")

    plug(slipfield_follow_up=follow_up)
    result = sf.run(slope())[0]
    assert (result.status, list(result.details)) == ("ok", ["normals"])
    assert type(result.details["normals"]) is int
    assert result.warnings[-1].endswith("was not finished: RuntimeError: no more")


def test_a_follow_up_that_fails_stops_no_other(own_registry):
    def careful(result):
        yield attrs.evolve(result, warnings=(*result.warnings, "Checked."))

    for name, function in {"faulty": lambda: 1 / 0, "careful": careful}.items():
        plugin = SimpleNamespace(slipfield_follow_up=sf.hookimpl(function))
        own_registry.add(plugin, Origin(name, name, "1"))
    *_, failure, check = sf.run(slope())[0].warnings
    assert "ZeroDivisionError" in failure
    assert check == "Checked."


def press_ctrl_c(*_):
    signal.raise_signal(signal.SIGINT)


def test_a_result_whose_checks_are_interrupted_is_partial(monkeypatch):
    """The solver's details come after the method, and before the warning on the size of slides."""
    monkeypatch.setattr("runtime_parts.PreparedStrip.details", press_ctrl_c, raising=False)
    results = sf.run(slope())
    assert (results.partial, results[0].status) == (True, "partial")
    assert results[0].pf is not None
    assert results[0].warnings[-1].startswith("Interrupted after the method had finished")


def test_a_result_whose_figures_are_interrupted_is_whole(monkeypatch):
    monkeypatch.setattr("runtime_parts.Matrix.illustrate", press_ctrl_c, raising=False)
    soil = {"cohesion": random(50, 0.3, correlation_length=10)}
    result = sf.run(slope(soil, {"field": "exact"}))[0]
    assert (result.status, result.snapshots) == ("ok", ())


def test_an_interruption_that_a_follow_up_disguises_is_still_one(plug):
    def follow_up():
        try:
            press_ctrl_c()
        except KeyboardInterrupt:
            raise RuntimeError("stopped") from None

    plug(slipfield_follow_up=follow_up)
    assert sf.run(slope())[0].status == "partial"


def test_a_solver_that_crashes_is_not_recommended_and_hides_no_refusal(plug):
    class Crashing:
        honours = frozenset({"water"})

        def check(self, model):
            raise IndexError

    plug(slipfield_solvers=lambda: {"crashing": Crashing})
    with pytest.raises(sf.StudyError, match="cannot take account of water") as refusal:
        sf.run(slope(water={"table": [[0, 5], [100, 5]]}))
    assert "bishop" in refusal.value.fix
    assert "crashing" not in refusal.value.fix


def test_readers_of_a_study_a_section_and_a_grid(plug):
    def grid(path):
        value = float(path.read_text("utf-8"))
        numbers = dict.fromkeys(("mean", "minimum", "maximum", "digest"), value)
        return SimpleNamespace(**numbers, average=lambda cells: np.full(len(cells), value))

    corners = [(0, 0), (30, 0), (30, 5), (20, 5), (10, 10), (0, 10)]
    plug(
        slipfield_study_readers=lambda: {".json": lambda path: json.loads(path.read_bytes())},
        slipfield_section_readers=lambda: {
            ".shape": lambda path: ((sf.Region(material="clay", polygon=corners),), ["Read."])
        },
        slipfield_grid_readers=lambda: {".one": grid},
    )
    tables = slope({"cohesion": {"grid": "c.one"}}, {"solver": "strip", "method": "deterministic"})
    del tables["slope"]
    Path("study.JSON").write_text(json.dumps(tables | {"section": {"file": "a.shape"}}), "utf-8")
    Path("a.shape").touch()
    Path("c.one").write_text("80", "utf-8")
    results = sf.run("study.JSON")
    assert (results[0].fs, results.model.section.height, results.notes) == (2, 5, ("Read.",))


def test_a_study_file_with_any_other_suffix_is_toml(study_file):
    assert sf.load(study_file.rename("study.txt")).title == "Strip"


def test_a_plugin_may_build_the_section_and_the_ground_and_adapt_a_function(plug):
    low = sf.Problem(sf.load(slope(), {"slope.height": 4})).model
    plug(
        slipfield_build_ground=lambda model: attrs.evolve(model, water_weight=12.0),
        slipfield_adapt_function=lambda kind: BelowTwo() if kind == "limit_state" else None,
    )
    first = sf.hookimpl(tryfirst=True)
    sections = SimpleNamespace(slipfield_build_sections=first(lambda: (low.sections, (), ())))
    sf.registry().add(sections, Origin("sections", "stranger", "1"))
    problem = sf.Problem(sf.load(slope(analysis={"limit_state": lambda fs: fs})))
    assert (problem.model.section.height, problem.model.water_weight) == (4, 12)
    assert problem.evaluate_at().g == [1.25 - 2]


def test_a_plugin_may_write_out_a_section_for_a_variant():
    def slipfield_inline_section(study):
        regions = [{"material": "clay", "polygon": [[0, 0], [9, 0], [3, 3], [0, 3]]}]
        return attrs.evolve(study, regions=regions, extras={}), ["Written out."]

    plugin = SimpleNamespace(
        slipfield_inline_section=sf.hookimpl(tryfirst=True)(slipfield_inline_section)
    )
    sf.registry().add(plugin, Origin("inliner", "stranger", "1"))
    strata = {"ground": [[0, 5], [10, 0]], "base": -2, "layers": [{"material": "clay"}]}
    analysis = {"method": "deterministic", "set": {"regions.0.polygon.3": [0, 4]}}
    results = sf.run(slope(analysis=analysis, slope=None, strata=strata))
    assert (results[0].model.section.height, results.notes) == (4, ("Written out.",))


def test_an_executor_and_a_display_of_progress(plug):
    seen = []

    class Recording(ThreadPoolExecutor):
        def submit(self, *task):
            seen.append("task")
            return super().submit(*task)

    display = SimpleNamespace(begin=seen.append, update=lambda done, total, pf: seen.append(done))
    plug(
        slipfield_executor=lambda address: Recording(1) if address == "mine://" else None,
        slipfield_progress=lambda analyses: contextlib.nullcontext(display),
    )
    result = sf.run(slope(), scheduler="mine://", progress=True)[0]
    assert result.pf == sf.run(slope())[0].pf
    assert seen[:2] == ["A", "task"] and seen[-1] == 200


def test_a_field_may_add_arrays_to_the_result(plug, monkeypatch):
    illustrate = lambda self, problem, name: {name: np.ones(self.dimension)}  # noqa: E731
    monkeypatch.setattr("runtime_parts.Matrix.illustrate", illustrate, raising=False)
    tables = slope({"cohesion": random(50, 0.3, correlation_length=9)}, {"field": "exact"})
    assert sf.run(tables)[0].arrays["clay.cohesion"].shape == (8,)


def test_a_command(plug, cli, study_file):
    def height(study: Path, scale: Annotated[float, typer.Option()] = 1):
        """Print the slope's height."""
        print(scale * sf.load(study).slope.height)

    plug(slipfield_commands=lambda: {"height": height, "check": lambda: 1 / 0})
    assert cli("height", study_file, "--scale", 2) == (0, "20.0\n", "")
    assert "--scale" in cli("height", "-h")[1]
    assert "Print the slope's height" in cli("plugins", "height")[1]
    for arguments, words in [(["height", "none.toml"], "no such file"), (["hieght"], "'height'?")]:
        status, _, err = cli(*arguments)
        assert (status, words in err) == (2, True)
    assert cli("check", study_file)[0] == 0


def test_installed_commands_are_listed_although_other_plugins_are_broken(tmp_path):
    hook = "import slipfield\n@slipfield.hookimpl\ndef slipfield_commands():\n    return "
    modules = {
        "sound": hook + "{'greet': greet}\ndef greet():\n    'Say hello.'\n    print('Hello')",
        "failing": hook + "1 / 0",
        "unloadable": "import nothing_here\n" + hook + "{}",
        "ill_typed": hook + "{'odd': odd}\ndef odd(value: complex): ...",
    }
    for name, code in modules.items():
        Path(f"{name}.py").write_text(code, "utf-8")
    (record := Path("stranger-1.dist-info")).mkdir()
    (record / "METADATA").write_text("Name: stranger\nVersion: 1\n", "utf-8")
    entries = "".join(f"{name} = {name}\n" for name in [*modules, "absent"])
    (record / "entry_points.txt").write_text(f"[slipfield]\n{entries}", "utf-8")

    def said(*arguments):
        return subprocess.check_output([sys.executable, "-m", "slipfield", *arguments], text=True)

    assert re.search(r"greet +Say hello", said("--help"))
    assert said("greet") == "Hello\n"


def test_the_schema_and_the_listing_show_a_strangers_ground(own_registry, cli):
    own_registry.add(ground_parts, Origin("ground_parts", "ground-parts", "1"))
    schema = json.loads(cli("schema")[1])
    listing, definitions = cli("plugins")[1], schema["definitions"]
    offered = {"StrengthModel": "root", "PorePressure": "wetting", "Load": "post"}
    for protocol, name in (offered | {"Reinforcement": "strip"}).items():
        assert name in definitions[protocol]["anyOf"][0]["enum"]
        assert re.search(rf"{sf.PROTOCOLS[getattr(sf, protocol)]} +{name} +ground-parts", listing)
    assert schema["properties"]["frost"]["description"] == "Frozen ground"
    assert "salinity" in definitions["Material"]["properties"]
    assert re.search(r"table +frost +ground-parts 1 +Frozen ground", listing)
    assert re.search(r"frost.depth +required +Below the ground", cli("plugins", "frost")[1])
    assert "Of its pore water" in cli("plugins", "materials.salinity")[1]


@attrs.frozen
class Seam:
    """A joint with cohesion alone."""

    bond: sf.Property

    def joint(self, model, name):
        return sf.JointLine(name=name, points=np.array([[25.0, 0], [8, 10]]))

    def joint_strength(self, at):
        return at["bond"], np.zeros((1, 1))


@attrs.frozen
class Dowel:
    """A beam across that joint, which holds nothing but shear."""

    def beam(self, model, name):
        return sf.BeamLine(name=name, points=np.array([[16.5 + 2, 5 + 3.4], [16.5 - 2, 5 - 3.4]]))

    def capacities(self, at):
        return {"shear": np.full((1, 1), 100.0)}


@pytest.mark.parametrize("solver", ["fe2d", {"type": "janbu", "search": "noncircular"}])
def test_a_plugins_beam_and_joint_hold_a_wedge(plug, solver):
    plug(slipfield_beams=lambda: {"dowel": Dowel}, slipfield_joints=lambda: {"seam": Seam})
    tables = wedge({"type": "seam", "bond": 40}, beams=[{"type": "dowel"}])
    problem = sf.Problem(sf.load(tables | {"analysis": [{"solver": solver}]}))
    length = np.hypot(17, 10)
    expected = (40 * length + 100) / (1500 * 10 / length)
    assert problem.evaluate_at().fs[0] == pytest.approx(expected, rel=0.01)


def test_an_adapted_solver_judges_and_the_studys_own_gives_the_fs(plug):
    soil = {"unit_weight": 20, "cohesion": 15, "friction_angle": 22}
    tables = {"slope": {"height": 10, "gradient": 2}, "materials": {"soil": soil}}
    on_g = {"solver": "bishop", "limit_state": {"type": "expression", "g": "fs - 1"}}
    study = sf.load(tables | {"analysis": [on_g, {"solver": "ordinary"}]})
    bishop, ordinary = sf.run(study, workers=1).analyses

    def adapt(analysis):
        is_asked = type(analysis.limit_state) is type(study.analysis[0].limit_state)
        return study.analysis[1].solver if is_asked else None

    plug(slipfield_adapt_solver=adapt)
    adapted = sf.run(study, workers=1)[0]
    assert adapted.fs == bishop.fs > ordinary.fs
    assert adapted.details["g"] == pytest.approx(ordinary.fs - 1)


def test_a_plugin_can_build_the_terrain(plug, tmp_path):
    def terrain(name, level):
        ground = write_bank(tmp_path, level, name)
        return {"ground": ground, "base": 80, "layers": [{"material": "soil"}]}

    lower = resolved(terrain("lower.asc", lambda east, north: bank(east, north) - 5)).model.terrain
    plug(slipfield_build_terrain=lambda: (lower, ["It has settled."]))
    built = resolved(terrain("bank.asc", bank))
    assert built.model.terrain is lower
    assert "It has settled." in built.notes


def test_samples_follow_a_table_that_a_plugin_reads_to_change_a_field(plug):
    def shifted(field, study):
        mean = np.full(field.dimension, study.extras["shift"])
        parts = {name: getattr(field, name) for name in ("dimension", "apply", "transpose")}
        return SimpleNamespace(mean=mean, **parts)

    plug(slipfield_tables=lambda: {"shift": float}, slipfield_adapt_field=shifted)
    soil = {"cohesion": random(50, 0.3, correlation_length=10)}
    tables = slope(soil, {"solver": "strip", "field": "exact"})
    swept = sf.run(tables | {"sweep": {"shift": [0.0, -1.0]}}, workers=1)
    assert swept[0].pf < swept[1].pf
    resumed = [sf.run(tables | {"shift": shift}, out="out", workers=1)[0] for shift in (0, -1)]
    assert [result.pf for result in resumed] == [swept[0].pf, swept[1].pf]
