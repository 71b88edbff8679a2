"""Import real D-Stability and GeoStudio models, and compare each stored result with Slipfield's.

    python reproduce.py FOLDER [--searches] [--write]

The files are not part of Slipfield. docs/validation/imports.md names the public repositories that
hold them. Any other .stix and .gsz files in the folder are taken too. It prints the tables of
that page.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import slipfield as sf

sys.path.insert(0, str(Path(__file__).parents[1]))

from reproduction import DOCS, fill_mark

TOLERANCE = {"bishop": 0.01, "uplift_van": 0.01}
OTHER_METHODS, SEARCH, BETA = 0.02, 0.01, 0.1
KINDS = {
    "surfaces": "FS on the stored surface | Within 1 % for Bishop and Uplift-Van, and 2 % for the "
    "other methods",
    "searches": "FS from Slipfield's search | No more than 1 % above the stored FS",
    "β": "FORM's β on a given surface | Within 0.1",
}


def calculations(file, searches):
    """Each stored result with its name, and ours on its surface and from the search."""
    for tables in sf.installed("study_reader")[file.suffix.lower()].studies(file):
        if isinstance(tables, sf.StudyError):
            print(f"{file.name}: {tables}", file=sys.stderr)
            continue
        study = sf.load(tables)
        record = study.extras["imported"]
        for thing in record.left_out:
            print(f"{file.name}: {record.part}: left out {thing}", file=sys.stderr)
        for analysis, following in zip(study.analysis, [*study.analysis[1:], None], strict=True):
            stored, given = record.stored.get(analysis.name), analysis.solver
            if not stored or not (given.circle or getattr(given, "surface", None)):
                continue
            if stored.beta is not None and stored.searched:
                continue  # a β from importance sampling with a search is not that of one surface
            names = [analysis.name]
            if stored.searched and searches:
                names.append(following.name)
            results = sf.run(study, only=names, workers=1).analyses
            name = analysis.name.removesuffix(", stored surface")
            yield " / ".join(dict.fromkeys([record.part, name])), stored, results


class Comparison:
    """The tables of the page, a row at a time, and how many of each kind agree."""

    def __init__(self):
        self.tally = Counter()
        self.factors = [
            "| File | Calculation | Method | Stored FS | On its surface | Searched |",
            "| --- | --- | --- | ---: | ---: | ---: |",
        ]
        self.betas = [
            "| File | Calculation | Method | Stored β | FORM's β |",
            "| --- | --- | --- | ---: | ---: |",
        ]

    def add(self, file, name, stored, results):
        on_surface, *searched = results
        start = f"| {file.stem} | {name.removesuffix(' / Stored surface')} | {on_surface.solver} |"
        if stored.beta is not None:
            beta = float("nan") if on_surface.beta is None else on_surface.beta
            self.tally["β", abs(beta - stored.beta) <= BETA] += 1
            self.betas.append(f"{start} {stored.beta:.3f} | {beta:.3f} |")
            return
        limit = TOLERANCE.get(on_surface.solver, OTHER_METHODS)
        given = self._cell("surfaces", on_surface.fs, stored.fs, -limit, limit)
        found = self._cell("searches", searched[0].fs, stored.fs, -1, SEARCH) if searched else ""
        self.factors.append(f"{start} {stored.fs:.3f} | {given} | {found} |")

    def _cell(self, kind, fs, stored, least, most):
        """An FS with its difference from the stored one, in bold if that is out of range."""
        if fs is None:
            self.tally[kind, False] += 1
            return "**none**"
        error = fs / stored - 1
        agrees = least <= error <= most
        self.tally[kind, agrees] += 1
        figure = f"{fs:.3f} ({100 * error:+.1f} %)"
        return figure if agrees else f"**{figure}**"

    def counts(self):
        lines = ["| Comparison | Counts as agreement | Agree |", "| --- | --- | ---: |"]
        for kind, words in KINDS.items():
            agree = self.tally[kind, True]
            lines.append(f"| {words} | {agree} of {agree + self.tally[kind, False]} |")
        return lines


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("paths", nargs="+", type=Path, help="a folder of models, or models")
    parser.add_argument("--searches", action="store_true", help="also make each search")
    parser.add_argument("--write", action="store_true", help="also put the tables on the page")
    options = parser.parse_args()
    if options.write and not options.searches:
        parser.error("the page shows the searches too, so --write needs --searches")
    files = []
    for path in options.paths:
        files += sorted(path.iterdir()) if path.is_dir() else [path]
    models = [file for file in files if file.suffix.lower() in (".stix", ".gsz")]
    if not models:
        parser.error("there are no .stix or .gsz files in that folder")
    comparison = Comparison()
    for file in models:
        for name, stored, results in calculations(file, options.searches):
            comparison.add(file, name, stored, results)
    tables = {"factors": comparison.factors, "betas": comparison.betas}
    for mark, lines in (tables | {"counts": comparison.counts()}).items():
        print(*lines, "", sep="\n")
        if options.write:
            fill_mark(DOCS / "imports.md", mark, "\n".join(lines))


if __name__ == "__main__":
    main()
