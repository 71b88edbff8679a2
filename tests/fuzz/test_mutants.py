"""Whatever is done to a file, it is read to finite numbers or is refused by name.

``pytest tests/fuzz -m slow -rP`` prints the counts. A mutant that fails is kept, and is named.
"""

import itertools
import os
from collections import Counter

import numpy as np
import pytest

from fuzz.guard import MOST_KEPT, Guard, leak, outcome_of
from slipfield import StudyError

from .seeds import PARSERS, Parser, extremes_of, mutants_of, seeds_of

QUICK = [name for name, parser in PARSERS.items() if not parser.is_costly]
SAMPLE = 10


def outcomes(guard, folder, parser, files, most_kept=MOST_KEPT):
    """How many of the files are read, and how many are refused. None may do anything else."""
    counts, faults = Counter(), []
    held = guard.held
    for number, (suffix, data) in enumerate(files):
        file = folder / f"mutant-{number}{suffix}"
        file.write_bytes(data)
        kind, message = guard.read(PARSERS[parser].reader, file)
        counts[kind] += 1
        if kind == "fault":
            faults.append(f"{file}\n{message}")
        else:
            file.unlink()
        assert len(faults) < 5, "\n\n".join(faults)
    assert not faults, "\n\n".join(faults)
    assert guard.held - held < most_kept, "The reader leaks memory."
    return counts


def check_seeds(guard, folder, parser):
    for name, data in seeds_of(parser).items():
        (folder / name).write_bytes(data)
        assert guard.read(PARSERS[parser].reader, folder / name) == ("read", "")


@pytest.mark.parametrize("parser", QUICK)
def test_a_sample_of_mutants(guard, tmp_path, parser):
    check_seeds(guard, tmp_path, parser)
    outcomes(guard, tmp_path, parser, mutants_of(parser, SAMPLE))


@pytest.mark.slow
@pytest.mark.parametrize("parser", PARSERS)
def test_every_mutant(guard, tmp_path, parser):
    check_seeds(guard, tmp_path, parser)
    files = mutants_of(parser, PARSERS[parser].mutants)
    if parser in QUICK:
        files = itertools.chain(files, extremes_of(parser))
    counts = outcomes(guard, tmp_path, parser, files)
    seeds = len(seeds_of(parser))
    print(f"{parser}: {seeds} seeds, {counts['read']} read, {counts['refused']} refused")
    # Mutants that all failed the first check, or all passed, would show little.
    assert min(counts["read"], counts["refused"]) > 0.1 * counts.total()


def refuse(file):
    raise StudyError("it is wrong", "Mend it.")


@pytest.mark.parametrize(
    ("reader", "words"),
    [
        (lambda file: {}["key"], "KeyError"),
        (lambda file: [1 / (np.ones(1) / 0)], "divide by zero"),
        (lambda file: [[1.0], np.array([np.nan])], "not finite"),
        (refuse, "not named"),
    ],
)
def test_each_kind_of_fault_is_seen(tmp_path, reader, words):
    kind, message = outcome_of(reader, tmp_path / "mutant.csv")
    assert kind == "fault" and words in message


@pytest.mark.slow
@pytest.mark.parametrize(
    ("reader", "argument", "limits", "words"),
    [
        (sum, range(10**13), {"seconds": 3}, "hangs"),
        (list, range(10**7), {"memory": 2e8}, "fills the memory"),
        (os._exit, 1, {}, "ends the process"),
    ],
)
def test_the_guard_ends_a_reader_and_starts_another(tmp_path, reader, argument, limits, words):
    guard = Guard(**limits)
    try:
        kind, message = guard.read(reader, argument)
        assert kind == "fault" and words in message
        (tmp_path / "g.txt").write_text("r - s", encoding="utf-8")
        assert guard.read("formula", tmp_path / "g.txt").kind == "read"
    finally:
        guard.close()


@pytest.mark.slow
def test_a_leak_is_seen_though_no_one_file_fills_the_memory(guard, tmp_path, monkeypatch):
    monkeypatch.setitem(PARSERS, "leaky", Parser(leak, 0, dict))
    outcomes(guard, tmp_path, "leaky", [(".txt", b"")])  # which makes its imports
    with pytest.raises(AssertionError, match="leaks"):
        outcomes(guard, tmp_path, "leaky", [(".txt", b"")] * 10, most_kept=50_000_000)
    guard.close()
