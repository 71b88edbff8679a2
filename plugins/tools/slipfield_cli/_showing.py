"""A run's results in the terminal."""

from __future__ import annotations

from slipfield_cli._terminal import say, show_table
from slipfield_results import OutputFolder, Results

# What a user will scroll through. The files hold the rest.
_MOST_ROWS = 200
_MOST_LINES = 40
_MOST_DIFFERENCES = 4


def show(results: Results) -> None:
    """Print the comparison, what it says, and its warnings."""
    headings, rows, statements, cautions, verdicts = results.summary()
    if results.title:
        say(results.title, "bold")
    cases = results.case_table()
    if cases:
        show_table(cases.headings, cases.rows[:_MOST_ROWS])
        say()
    for verdict in verdicts[:_MOST_LINES]:
        say(verdict.text, "bold green" if verdict.satisfied else "bold red")
    if cases and verdicts:
        say()
    figures = range(headings.index("Analysis") + 1, len(headings) - 1)
    show_table(headings, rows[:_MOST_ROWS], figures=figures)
    if len(rows) > _MOST_ROWS:
        say(f"... and {len(rows) - _MOST_ROWS:,} more rows in summary.csv.")
    resumed = sum(result.reused for result in results.analyses)
    if resumed:
        statements.append(f"{resumed:,} evaluations came from an earlier run into this folder.")
    say_some(_differences(results))
    say_some(statements)
    say_some(cautions, "! ", "yellow")
    say()


def _differences(results: Results) -> list[str]:
    """What each case changes: all that its analyses have in common, at the first point."""
    of_case: dict[str, list[str]] = {}
    for result in results.analyses:
        if result.case and result.sweep == results.analyses[0].sweep:
            common = of_case.get(result.case, result.differences)
            of_case[result.case] = [text for text in common if text in result.differences]
    return [f"{case}: {_abridged(texts)}" for case, texts in of_case.items() if texts]


def _abridged(sentences: list[str]) -> str:
    left = len(sentences) - _MOST_DIFFERENCES
    more = [f"There are {left:,} more changes."] if left > 1 else sentences[_MOST_DIFFERENCES:]
    return " ".join([*sentences[:_MOST_DIFFERENCES], *more])


def say_some(lines: list[str], mark: str = "", style: str = "") -> None:
    """Print a paragraph of sentences, each after ``mark``, and cut it short if it is long."""
    if lines:
        say()
    for line in lines[:_MOST_LINES]:
        say(f"{mark}{line}", style)
    if len(lines) > _MOST_LINES:
        say(f"... and {len(lines) - _MOST_LINES:,} more in results.json.", style)


def say_kept(folder: OutputFolder) -> None:
    """Say where earlier files were moved to, if any were."""
    if folder.archived:
        say(f"The folder's earlier files are kept in {folder.archived}")
