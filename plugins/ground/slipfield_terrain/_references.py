"""Leaving out of a cut section whatever names a key that only the terrain's study has."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from slipfield import Json
from slipfield._studies.keys import flatten

_NO_KEYS = ("name", "solver", "analyses")
"""What an analysis or a case holds that cannot name a key of the study."""


def drop_references(tables: dict[str, Json], keys: Iterable[str]) -> list[str]:
    """Remove from the tables each entry that names one of the keys, and say which those were."""
    lost = set(keys)
    dropped: list[str] = []

    def drop_from(table: str) -> list[Json]:
        """Remove the entries of one table, and give their names."""
        entries = tables.get(table, [])
        gone = [entry for entry in entries if _refers_to(entry, lost)]
        tables[table] = [entry for entry in entries if entry not in gone]
        dropped.extend(f"{entry.get('name', 'an entry')} in {table}" for entry in gone)
        return [entry.get("name") for entry in gone]

    analyses = drop_from("analysis")
    if analyses:
        lost.add("analysis")  # since the later ones now have other numbers
        analyses += drop_from("analysis")
    drop_from("cases")
    drop_from("correlations")
    for case in [case for case in tables["cases"] if case.get("analyses")]:
        case["analyses"] = [name for name in case["analyses"] if name not in analyses]
        if not case["analyses"]:
            tables["cases"].remove(case)
            dropped.append(f"{case['name']} in cases")

    sweep = flatten(tables.get("sweep", {}))
    tables["sweep"] = {key: values for key, values in sweep.items() if not _names(key, lost)}
    return dropped + [f"the sweep of {key}" for key in sweep if key not in tables["sweep"]]


def _refers_to(entry: Mapping[str, Json], keys: set[str]) -> bool:
    """Whether an analysis, a case or a correlation names one of the keys."""
    return _names([value for key, value in entry.items() if key not in _NO_KEYS], keys)


def _names(node: Json, keys: set[str]) -> bool:
    return not keys.isdisjoint(_words_in(node))


def _words_in(node: Json) -> Iterator[str]:
    """The parts of every key and every text in some tables, as those of dotted keys."""
    if isinstance(node, str):
        yield from (word.strip() for word in node.replace(",", ".").split("."))
    elif isinstance(node, Mapping):
        yield from _words_in([*node, *node.values()])
    elif isinstance(node, list):
        for item in node:
            yield from _words_in(item)
