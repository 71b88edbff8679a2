"""Run checks against published models, and write the validation page from the stored results.

Without a choice of checks it runs them all, stores the results and rewrites the page. With one it
only prints, unless --store is given. Its exit status is 1 if a check is missed, unless the page
already explains that miss.
"""

from __future__ import annotations

import argparse
import json
import math
import sys
import time
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import attrs

import slipfield

HERE = Path(__file__).parent
RESULTS = HERE / "results.json"
PAGE = HERE.parents[2] / "docs" / "validation" / "models.md"
FILES = {
    "slide2": "Slide2's verification manual",
    "rs2": "RS2's verification manual",
    "papers": "Papers, textbooks and SLOPE/W's manual",
    "groundwater": "Slide2's groundwater manual",
}
Found = dict[str, Any]


@attrs.frozen
class Check:
    """One published answer for one model."""

    name: str
    """The model's name and the check's place among its checks, such as ``vp002:3``."""
    file: str
    model: dict[str, Any]
    published: dict[str, Any]

    @property
    def solver(self) -> dict[str, Any]:
        """The solver's table."""
        given = self.published["solver"]
        return {"type": given} if isinstance(given, str) else given

    def study(self) -> dict[str, Any]:
        """The tables of the study."""
        dropped = ("source", "needs", "checks", *self.published.get("without", ()))
        tables = {key: table for key, table in self.model.items() if key not in dropped}
        return tables | self.published.get("with", {}) | {"analysis": [{"solver": self.solver}]}

    def run(self) -> Found:
        """Slipfield's value of each thing that was published."""
        try:
            if "fs" in self.published:
                result = slipfield.Problem(slipfield.load(self.study())).evaluate_at()
                solved = result.status[0] == slipfield.Status.OK
                return {"fs": round(float(result.fs[0]), 4)} if solved else {"error": "unsolved"}
            (analysis,) = slipfield.run(self.study(), workers=1).analyses
        except slipfield.StudyError as error:
            return {"error": str(error)}
        if analysis.status != "ok":
            return {"error": " ".join(analysis.warnings)}
        details = analysis.solver_details
        heads = [round(head, 3) for head in details.get("heads", ())]
        return {"flow": float(f"{details['flow']:.4g}"), "heads": heads}

    def comparisons(self, found: Found) -> Iterator[tuple[str, str, str, bool]]:
        """Slipfield's value, the published one, their difference, and whether that is tolerable."""
        given = self.published
        if "error" in found:
            yield found["error"], "", "", False
            return
        for key, form in (("fs", "{:.3f}"), ("flow", "{:.3e} m²/s")):
            if key in given:
                off = found[key] / given[key] - 1
                shown = form.format(found[key]), f"{given[key]:.5g}", f"{100 * off:+.1f} %"
                yield *shown, abs(off) <= given["tolerance"]
        if "heads" in given:
            pairs = list(zip(found["heads"], given["heads"], strict=True))
            ours, theirs = max(pairs, key=lambda pair: abs(pair[0] - pair[1]))
            shown = f"{ours:.3f} m", f"{theirs:g}", f"{ours - theirs:+.3f} m"
            yield *shown, abs(ours - theirs) <= given["head_tolerance"]

    def met(self, found: Found) -> bool:
        """Whether every value is within its tolerance."""
        return all(within for *_, within in self.comparisons(found))

    def is_explained(self, found: Found, before: Found) -> bool:
        """Whether a miss has a stated cause, and is the same as the one that was stored."""
        if "cause" not in self.published or "fs" not in found or "fs" not in before:
            return False
        return math.isclose(found["fs"], before["fs"], rel_tol=0.01)

    def description(self) -> str:
        """The solver, and what is special to this check."""
        words = {"circle": "given circle", "surface": "given surface", "lowest_y": "depth limited"}
        said = [f"`{self.solver['type']}`"]
        for key, value in self.solver.items():
            if key not in ("type", "probes"):
                plain = f"towards {value}" if key == "towards" else value
                flag = key if value else f"not {key}"
                said.append(words.get(key, flag if isinstance(value, bool) else plain))
        said += [f"no {key.replace('_', ' ')}" for key in self.published.get("without", ())]
        for table in self.published.get("with", {}).values():
            said += [f"{key} = {value:g}" for key, value in table.items()]
        return ", ".join(said)


def checks() -> dict[str, Check]:
    """Every check, by its name."""
    found = {}
    for file in FILES:
        for name, model in tomllib.loads((HERE / f"{file}.toml").read_text("utf-8")).items():
            for number, published in enumerate(model["checks"], 1):
                found[f"{name}:{number}"] = Check(f"{name}:{number}", file, model, published)
    return found


def stored() -> dict[str, Found]:
    """The stored result of each check."""
    return json.loads(RESULTS.read_text("utf-8")) if RESULTS.exists() else {}


def page(results: dict[str, Found]) -> str:
    """The validation page."""
    rows, solvers, sources = defaultdict(list), defaultdict(list), defaultdict(list)
    for name, check in checks().items():
        found, model = results[name], name.partition(":")[0]
        solvers[check.solver["type"]].append((check, found))
        sources[check.model["source"]] += [f"`{model}`"] * name.endswith(":1")
        for ours, theirs, off, within in check.comparisons(found):
            in_metres = off.endswith("m")
            limit = check.published["head_tolerance" if in_metres else "tolerance"]
            cells = [
                f"`{name}`",
                check.description(),
                ours,
                theirs,
                off if within else f"**{off}**",
            ]
            cells += [f"{limit:g} m" if in_metres else f"{100 * limit:g} %", check.published["by"]]
            rows[check.file].append(
                f"| {' | '.join(cells)} |".replace(" -", " −").replace("*-", "*−")
            )
    summary = []
    for solver, pairs in sorted(solvers.items()):
        off = sorted(100 * (f["fs"] / c.published["fs"] - 1) for c, f in pairs if "fs" in f)
        spread = [
            f"{off[i]:+.1f} %".replace("-", "−") if off else "" for i in (0, len(off) // 2, -1)
        ]
        cells = [f"`{solver}`", str(len(pairs)), str(sum(c.met(f) for c, f in pairs)), *spread]
        summary.append(f"| {' | '.join(cells)} |")
    missed = [check for name, check in checks().items() if not check.met(results[name])]
    causes = [f"`{c.name}`: {c.published.get('cause', 'The cause is not known.')}" for c in missed]
    header = (
        "| Check | Analysis | Slipfield | Published | Difference | Tolerance | Published by |\n"
        "| --- | --- | ---: | ---: | ---: | ---: | --- |\n"
    )
    tables = [f"### {title}\n\n{header}" + "\n".join(rows[file]) for file, title in FILES.items()]
    values = {
        "models": sum(map(len, sources.values())),
        "count": len(results),
        "met": len(results) - len(missed),
        "summary": "\n".join(summary),
        "exceptions": "\n\n".join(causes) or "There are none.",
        "tables": "\n\n".join(tables),
        "sources": "\n".join(f"| {', '.join(names)} | {by} |" for by, names in sources.items()),
    }
    return (HERE / "page.md.in").read_text("utf-8").format(**values)


def chosen(options: argparse.Namespace) -> Iterator[Check]:
    """The checks that meet every condition on the command line."""
    before = stored()
    for name, check in checks().items():
        labels = {
            "name": [name, name.partition(":")[0]],
            "solver": [check.solver["type"]],
            "need": check.model.get("needs", ["none"]),
        }
        wanted = all(
            not (patterns := getattr(options, key))
            or any(fnmatchcase(label, pattern) for label in own for pattern in patterns)
            for key, own in labels.items()
        )
        if wanted and not (options.missed and name in before and check.met(before[name])):
            yield check


def main() -> int:
    """The command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", nargs="*", help="models or checks, such as vp002, vp002:3 or 'gw*'")
    parser.add_argument("--solver", nargs="+", help="such as bishop fe2d")
    parser.add_argument("--need", nargs="+", help="such as pile 'tension_crack*', or none")
    parser.add_argument("--missed", action="store_true", help="those that the stored run missed")
    parser.add_argument("--store", action="store_true", help="keep the results, for the page")
    parser.add_argument("--page-only", action="store_true", help="use the stored results")
    options = parser.parse_args()
    results, before = stored(), stored()
    missed = []
    everything = not (options.name or options.solver or options.need or options.missed)
    if not (todo := [] if options.page_only else list(chosen(options))) and not options.page_only:
        parser.error("no check matches")
    for check in todo:
        start, found = time.process_time(), check.run()
        results[check.name] = found
        missed += [check.name] * (not check.met(found))
        values = "; ".join(" ".join(shown) for *shown, _ in check.comparisons(found))
        words = ["ok  " if check.met(found) else "MISS", f"{check.name:14}", check.description()]
        print(*words, values, f"({time.process_time() - start:.1f} s)", flush=True)
    if todo:
        print(f"{len(todo) - len(missed)} of {len(todo)} met.", *missed)
    if todo and (everything or options.store):
        lines = [f'"{name}": {json.dumps(results[name])}' for name in checks() if name in results]
        RESULTS.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8", newline="\n")
    if (everything or options.store) and results.keys() == checks().keys():
        PAGE.write_text(page(results), "utf-8", newline="\n")
    is_explained = (checks()[n].is_explained(results[n], before.get(n, {})) for n in missed)
    return 0 if all(is_explained) else 1


if __name__ == "__main__":
    sys.exit(main())
