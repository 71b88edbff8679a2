"""The built-in commands. Each imports what it needs, so that ``--help`` is quick."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import slipfield
from slipfield_cli._kinds import KINDS
from slipfield_cli._terminal import say

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file (TOML).")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The output folder; STUDY-results here if left out."),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="How many cores to use; all if left out.")
]
Only = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="Only this analysis or case. It can be repeated."),
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a dotted key. It can be repeated."),
]
Plugins = Annotated[
    list[str] | None,
    typer.Option(metavar="MODULE_OR_FILE", help="Load a plugin that is not installed."),
]


def _load_plugins(sources: list[str] | None) -> None:
    for source in sources or ():
        slipfield.add_plugin(source)


def run(
    study: StudyFile,
    out: Out = None,
    json: Annotated[
        bool, typer.Option("--json", help="Print results.json and nothing else.")
    ] = False,
    workers: Workers = None,
    only: Only = None,
    changes: Changes = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    plugin: Plugins = None,
) -> None:
    """Run a study's analyses and write the report."""
    from slipfield_cli import _runs

    with _runs.stdout_kept_clean(json) as emit:
        _load_plugins(plugin)
        status = _runs.run(study, out, emit, workers, only, changes or [], scheduler)
    raise typer.Exit(status)


def check(
    study: StudyFile,
    out: Out = None,
    workers: Workers = None,
    only: Only = None,
    changes: Changes = None,
    plugin: Plugins = None,
) -> None:
    """Check a study and draw its section, without analysing."""
    from slipfield_cli import _check

    _load_plugins(plugin)
    raise typer.Exit(_check.check(study, out, workers, only, changes or []))


def report(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="A run's output folder.")],
    plugin: Plugins = None,
) -> None:
    """Rebuild the report from stored results."""
    from slipfield_cli import _runs

    _load_plugins(plugin)
    _runs.report(directory)


def realisations(
    study: StudyFile,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .csv or .npz file to write.")],
    count: Annotated[int, typer.Option(metavar="N", help="How many realisations.")] = 1,
    start: Annotated[int, typer.Option(metavar="N", help="The first one's number, from 0.")] = 0,
    analysis: Annotated[
        str | None, typer.Option(metavar="NAME", help="The first with a field if left out.")
    ] = None,
    case: Annotated[
        str | None, typer.Option(metavar="NAME", help="Draw them in this case.")
    ] = None,
    changes: Changes = None,
    plugin: Plugins = None,
) -> None:
    """Write realisations of a study's random fields, with their cells."""
    import slipfield_results
    from slipfield_cli._arguments import parse_changes

    _load_plugins(plugin)
    loaded = slipfield.load(study, parse_changes(changes or []))
    drawn = slipfield_results.realisations(loaded, count, start=start, analysis=analysis, case=case)
    drawn.save(out)
    say(f"Wrote {out}: {', '.join(drawn.values)} in {len(drawn.cells):,} cells.")


def plugins(
    name: Annotated[str | None, typer.Argument(help="Show this one's options.")] = None,
    plugin: Plugins = None,
) -> None:
    """List what is installed, or one plugin's options."""
    from slipfield_cli import _listings

    _load_plugins(plugin)
    if name:
        _listings.show_plugin(name)
    else:
        _listings.list_plugins()


def example(
    name: Annotated[str | None, typer.Argument(help="Write this one out.")] = None,
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="A folder to write into, or a .toml file.")
    ] = Path(),
    plugin: Plugins = None,
) -> None:
    """List the bundled studies, or write one out."""
    from slipfield_cli import _listings

    _load_plugins(plugin)
    if name:
        _listings.write_example(name, out)
    else:
        _listings.list_examples()


def schema(plugin: Plugins = None) -> None:
    """Print the study file's JSON Schema, for editors."""
    import json

    from slipfield_cli._schema import study_schema

    _load_plugins(plugin)
    print(json.dumps(study_schema(), indent=1))


def new_plugin(
    name: Annotated[str, typer.Argument(help="The name that studies will use for it.")],
    kind: Annotated[str, typer.Option(help=f"One of: {', '.join(KINDS)}.")] = "solver",
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to put the package.")] = Path(),
) -> None:
    """Write a working plugin package with its tests."""
    from slipfield_cli._scaffold import write_plugin

    package = write_plugin(name, kind.lower().replace("-", "_"), out)
    say(f'Wrote {package}\nInstall it with: python -m pip install -e "{package.resolve()}"')


COMMANDS: dict[str, Callable[..., None]] = {
    "run": run,
    "check": check,
    "report": report,
    "realisations": realisations,
    "plugins": plugins,
    "example": example,
    "schema": schema,
    "new-plugin": new_plugin,
}
