"""Run a folder's study files, store their figures, and write a validation page from the store."""

from __future__ import annotations

import argparse
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import slipfield
from slipfield_methods import MonteCarlo

DOCS = Path(__file__).parents[2] / "docs" / "validation"
Row = dict[str, Any]
_FIGURES = ("name", "fs", "pf", "pf_interval", "beta", "design_point", "evaluations")


@attrs.frozen
class Stored:
    """One study's stored run. A swept key is known by its last word, such as ``cov``.

    Where two keys end alike, the first one has the name.
    """

    command: str
    """The command that repeats the run."""
    rows: list[Row]
    crossings: list[Row]

    def select(self, name: str | None = None, /, **swept: Any) -> list[Row]:
        """The results of one analysis, or of all, at the points with these swept values."""
        return [r for r in self.rows if name in (None, r["name"]) and swept.items() <= r.items()]

    def one(self, name: str | None = None, /, **swept: Any) -> Row:
        """The only result that matches."""
        (row,) = self.select(name, **swept)
        return row

    def values(self, key: str) -> list[Any]:
        """A swept key's values, in the study's order."""
        return list(dict.fromkeys(row[key] for row in self.rows))

    def rises(self, name: str, other: str, key: str, **swept: Any) -> Row | None:
        """The first crossing along ``key`` above which ``name`` gives the higher pf."""
        wanted = {"higher_above": name, "higher_below": other, "key": key, **swept}
        return next((row for row in self.crossings if wanted.items() <= row.items()), None)


def reproduce(
    folder: Path, write_page: Callable[[dict[str, Stored]], None], *, sampled: str = "fe2d"
) -> None:
    """The command line. ``--samples`` applies to Monte Carlo on the solver named ``sampled``."""
    names = sorted(file.stem for file in folder.glob("*.toml"))
    parser = argparse.ArgumentParser(description=write_page.__doc__)
    parser.add_argument("--page-only", action="store_true", help="use the stored results")
    parser.add_argument("--study", action="append", choices=names, help="run only this study")
    parser.add_argument("--samples", type=int, help=f"realisations a point, with {sampled}")
    parser.add_argument("--workers", type=int, help="cores to use; all of them by default")
    options = parser.parse_args()
    store = folder / "results.json"
    for name in () if options.page_only else options.study or names:
        found = _run(folder / f"{name}.toml", sampled, options.samples, options.workers)
        kept = {key: run for key, run in (_read(store) | {name: found}).items() if key in names}
        text = json.dumps(dict(sorted(kept.items())), ensure_ascii=False, allow_nan=False)
        store.write_text(text.replace('{"name"', '\n{"name"') + "\n", "utf-8", newline="\n")
    stored = _read(store)
    if missing := [name for name in names if name not in stored]:
        parser.exit(1, f"The page still needs a run of {', '.join(missing)}.\n")
    write_page({name: Stored(**run) for name, run in stored.items()})


def reproduce_whole(
    folder: Path, compute: Callable[[], Any], write_page: Callable[[Any], None]
) -> None:
    """The command line of a page whose figures all come from one function."""
    parser = argparse.ArgumentParser(description=f"Write the validation page {folder.name}.md.")
    parser.add_argument("--page-only", action="store_true", help="use the stored results")
    store = folder / "results.json"
    if not parser.parse_args().page_only:
        store.write_text(json.dumps(compute()) + "\n", "utf-8", newline="\n")
    write_page(_read(store))


def _read(store: Path) -> dict[str, Any]:
    return json.loads(store.read_text(encoding="utf-8")) if store.exists() else {}


def _run(file: Path, sampled: str, samples: int | None, workers: int | None) -> dict[str, Any]:
    changes = {
        f"analysis.{index}.method.samples": samples
        for index, analysis in enumerate(slipfield.load(file).analysis)
        if samples
        and isinstance(analysis.method, MonteCarlo)
        and type(analysis.solver).__name__.lower() == sampled
    }
    results = slipfield.run(slipfield.load(file, changes), workers=workers, progress=True)
    for result in results.analyses:
        if result.status != "ok":
            raise SystemExit(f"{file.name}: {result.name} at {result.sweep}: {result.warnings}")
    words = [f"slipfield run examples/validation/{file.parent.name}/{file.name}"]
    words += [f"--set {key}={value}" for key, value in changes.items()]
    crossings = [
        attrs.asdict(crossing, filter=attrs.filters.exclude("sweep"))
        | {"key": _last_word(crossing.key), **_swept(crossing.sweep)}
        for crossing in results.crossings
    ]
    rows = [_row(result) for result in results.analyses]
    return _rounded({"command": " ".join(words), "rows": rows, "crossings": crossings})


def _row(result: slipfield.AnalysisResult) -> Row:
    row = {key: getattr(result, key) for key in _FIGURES} | _swept(result.sweep)
    if result.sweep:
        del row["design_point"]
    else:
        row |= {key: result.solver_details.get(key) for key in ("elements", "mesh_error")}
    return {key: value for key, value in row.items() if value is not None}


def _last_word(key: str) -> str:
    return key.rpartition(".")[2]


def _swept(point: Any) -> Row:
    return {_last_word(key): value for key, value in reversed(point.items())}


def _rounded(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _rounded(value) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [_rounded(value) for value in node]
    return float(f"{node:.7g}") if isinstance(node, float) else node


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table whose first column is on the left and the others on the right."""
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, rule, *rows))


def pf_text(row: Row, digits: int = 3) -> str:
    """A result's pf, with its 95 % interval if it was sampled."""
    text = f"{row['pf']:.{digits}f}"
    if "pf_interval" not in row:
        return text
    low, high = row["pf_interval"]
    return f"{text} ({low:.{digits}f} to {high:.{digits}f})"


def crossing_text(crossing: Row, scale: float = 1, digits: int = 2) -> str:
    """A crossing divided by ``scale``, with its 95 % interval. An end beyond the sweep is "…"."""
    ends = (crossing["value"], *crossing["interval"])
    return "{} ({} to {})".format(*("…" if x is None else f"{x / scale:.{digits}f}" for x in ends))


def side(row: Row, other: Row) -> int:
    """1 if ``row`` has the higher pf beyond both 95 % intervals, -1 if the lower, and else 0."""
    (low, high), (bottom, top) = (r.get("pf_interval", [r["pf"]] * 2) for r in (row, other))
    return (low > top) - (high < bottom)


def plot_pf(axes: Axes, x: Sequence[float], rows: Sequence[Row], **style: Any) -> None:
    """pf against x, with its 95 % interval as a band."""
    marker = "o" if "pf_interval" in rows[0] else ""
    (line,) = axes.plot(x, [row["pf"] for row in rows], **{"marker": marker, "ms": 3, **style})
    if marker:
        low, high = np.transpose([row["pf_interval"] for row in rows])
        axes.fill_between(x, low, high, color=line.get_color(), alpha=0.15, linewidth=0)


def log_axis(axes: Axes, ticks: Sequence[float]) -> None:
    """Make the horizontal axis logarithmic, with plain numbers at these ticks."""
    axes.set_xscale("log")
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()


@contextmanager
def figure(name: str, width: float = 6, height: float = 3.6) -> Iterator[Figure]:
    """A figure of this size in inches, saved among the validation pages' figures."""
    drawing = Figure(figsize=(width, height), layout="constrained")
    yield drawing
    (DOCS / "figures").mkdir(parents=True, exist_ok=True)
    drawing.savefig(DOCS / "figures" / f"{name}.png", dpi=100)


def fill_page(folder: Path, runs: dict[str, Stored], **values: Any) -> None:
    """Write the folder's page from its template, where ``{run[NAME]}`` is a study's command."""
    template = (folder / "page.md.in").read_text(encoding="utf-8")
    page = template.format(run={name: run.command for name, run in runs.items()}, **values)
    page = re.sub(r"(?<=\| )-(?=\d)", "−", page)
    (DOCS / f"{folder.name}.md").write_text(page, encoding="utf-8", newline="\n")


def fill_mark(page: Path, name: str, text: str) -> None:
    """Rewrite the part of a page between ``<!-- name -->`` and the next ``<!-- end -->``."""
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    whole, count = pattern.subn(lambda m: f"{m[1]}\n{text}\n\n{m[2]}", page.read_text("utf-8"))
    if count != 1:
        raise SystemExit(f"{page.name} has no place marked <!-- {name} -->")
    page.write_text(whole, "utf-8", newline="\n")
