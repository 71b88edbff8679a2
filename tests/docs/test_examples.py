"""What the manual, the README and the docstrings show must work as it is shown."""

import doctest
import importlib
import re
import shlex
import sys
import tomllib
import types
from pathlib import Path

import attrs
import pytest
import typer

import slipfield as sf
from slipfield_cli import _app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FRAGMENT, NOT_A_STUDY, NEEDS_MORE = "# Part of a study", "# In pyproject.toml", "# Needs "
STRENGTH = {"distribution": "lognormal", "mean": 50, "cov": 0.5, "correlation_length": 10}
WHOLE = {
    "slope": {"height": 10, "gradient": 2},
    "materials": {"clay": {"unit_weight": 20, "friction_angle": 0, "cohesion": STRENGTH}},
    "analysis": {"name": "RFEM", "solver": "fe2d"},
}


def blocks(page, languages):
    fenced = re.findall(r"^ *```(\w*)\n(.*?)^ *```$", page.read_text("utf-8"), re.M | re.S)
    return [text for language, text in fenced if language in languages.split()]


def name_of(path):
    return path.relative_to(ROOT).as_posix()


def pages_with(languages):
    return pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, languages)], ids=name_of)


def merged(base, part):
    if base is STRENGTH or not (isinstance(base, dict) and isinstance(part, dict)):
        return part
    return base | {key: merged(base.get(key), value) for key, value in part.items()}


def completed(fragment):
    """A fragment within a whole study. Its keys may be a study's or an analysis's."""
    if fragment.keys() <= {"solver", "field", "method", "limit_state"}:
        fragment = {"analysis": fragment}
    tables = merged(WHOLE, fragment)
    analyses = tables["analysis"] if isinstance(tables["analysis"], list) else [tables["analysis"]]
    return tables | {"analysis": [{"name": "unnamed"} | analysis for analysis in analyses]}


@pytest.fixture(autouse=True)
def in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@pages_with("toml")
def test_toml_blocks_load(page):
    for text in blocks(page, "toml"):
        tables = tomllib.loads(text)
        if FRAGMENT in text and "sweep" not in tables:
            whole = completed(tables)  # only its keys are checked: its files are not shown
            own = {key: whole.pop(key) for key in attrs.fields_dict(sf.Study) if key in whole}
            assert sf.Study(**own, extras=whole).analysis
        elif NOT_A_STUDY not in text:
            assert sf.load(completed(tables) if FRAGMENT in text else tables).analysis


@pages_with("python pycon")
def test_python_blocks_run(page, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", script := types.ModuleType("__main__"))
    names = vars(script)
    for text in blocks(page, "python pycon"):
        if text.startswith(">>>"):
            example = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(example).failed, capsys.readouterr().out
        else:
            code = compile(text, page.name, "exec", dont_inherit=True)
            if not text.startswith(NEEDS_MORE):
                exec(code, names)
    assert not re.search(r"\b(failed|not.converged|None)\b", capsys.readouterr().out)


@pages_with("console sh bash")
def test_commands_exist(page):
    group = typer.main.get_command(_app.app)
    commands = {name: group.get_command(None, name) for name in group.list_commands(None)}
    for line in "".join(blocks(page, "console sh bash")).splitlines():
        if not line.startswith(("slipfield ", "python ")):
            continue
        program, *words = shlex.split(line, comments=True)
        assert all((ROOT / w).exists() for w in words if w.startswith(("examples/", "tests/")))
        if program == "slipfield" and not words[0].startswith("-"):
            flags = {flag for option in commands[words[0]].params for flag in option.opts}
            assert {word for word in words if word.startswith("--")} <= flags, line
            if words[0] == "example" and words[1:]:
                assert words[1] in sf.installed("example")


SOURCES = [file for folder in ("core", "plugins") for file in sorted((ROOT / folder).rglob("*.py"))]


@pytest.mark.parametrize("file", [f for f in SOURCES if b">>> " in f.read_bytes()], ids=name_of)
def test_docstring_examples(file):
    path = file.relative_to(ROOT).with_suffix("").parts
    within_package = path[1:] if path[0] == "core" else path[2:]
    name = ".".join(within_package).removesuffix(".__init__")
    outcome = doctest.testmod(importlib.import_module(name))
    assert outcome.attempted and not outcome.failed


LONG_EXAMPLES = (
    "curved-cutting",
    "dam-earthquake",
    "hillside",
    "layered-road-cutting",
    "nailed-cut",
    "surveyed-levee",
    "site-investigation",
    "railway-storm",
    "levee-flood",
    "staged-embankment",
)


def few_samples(method, key):
    """The changes that cut each Monte Carlo run, nested ones included, to a few realisations."""
    if not isinstance(method, dict):
        return {}
    if method["type"] == "design":  # it must still see failures at its target
        is_sampled = "samples" in method.get("reliability", {})
        return {f"{key}.reliability.samples": 20_000} if is_sampled else {}
    fewest = 200 if method["type"] == "next_sounding" else 20
    own = {f"{key}.samples": fewest} if "samples" in method else {}
    own |= few_samples(method.get("method"), f"{key}.method")
    return own | few_samples(method.get("reliability"), f"{key}.reliability")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name in LONG_EXAMPLES))
        for name in sf.installed("example")
    ],
)
def test_bundled_examples_run(name):
    file, changes = sf.installed("example")[name], {}
    for index, analysis in enumerate(tomllib.loads(file.read_text("utf-8"))["analysis"]):
        changes |= few_samples(analysis.get("method"), f"analysis.{index}.method")
        if isinstance(solver := analysis.get("solver"), dict) and solver["type"] == "fe3d":
            changes[f"analysis.{index}.solver.element_size"] = 2 * solver["element_size"]
    results = sf.run(sf.load(file, changes), workers=1)
    assert results.title
    for result in results.analyses:
        assert result.status == "ok", (result.name, result.warnings)
        assert result.fs is not None or result.pf is not None


def test_the_tutorial_gives_the_figures_that_it_shows():
    page = ROOT / "docs" / "tutorial.md"
    Path("cutting.toml").write_text(blocks(page, "toml")[0], encoding="utf-8")
    results = sf.run("cutting.toml", out="cutting-results", workers=1)
    rows = [re.split(r"  +", line) for line in blocks(page, "text")[0].splitlines()]
    shown = {row[0]: row[1:3] for row in rows}
    for result in results.analyses:
        fs, pf = shown[result.name]
        assert result.fs == pytest.approx(float(fs), abs=0.003)
        # auto's samples follow from its earlier solves, so another processor may draw others.
        low, high = result.pf_interval or (0, 0)
        assert result.pf == (None if pf == "-" else pytest.approx(float(pf), 0.05, high - low))
    assert not results["Eurocode 7"].details["satisfied"]
    assert results.title in Path("cutting-results/report.html").read_text("utf-8")
