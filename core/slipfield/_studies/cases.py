"""A study's cases, and the changes that a case or an analysis's ``set`` makes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from slipfield._errors import StudyError, errors_under, suggest
from slipfield._studies.checks import check_sizes
from slipfield._studies.declarations import spelling
from slipfield._studies.keys import Address, Changes, address, dotted_items, overwrites, value_at
from slipfield._studies.study import Case, Study
from slipfield._studies.sweep import FIXED_KEYS, MOST_KEYS

_WHOLE = ("distribution", "type")
"""A table with one of these keys is one value, and is not merged with the study's."""


def check_cases(study: Study) -> None:
    """Refuse cases that are too many, cannot be told apart, or name what is not there."""
    check_sizes(study)  # a variant is checked too, but has no cases left to count
    names: set[str] = set()
    for index, case in enumerate(study.cases):
        with errors_under(f"cases.{index}"):
            if case.name in names:
                raise StudyError(f"{case.name!r} is taken", "Give each case its own name.", "name")
            names.add(case.name)
            analyses_of(case, study)
            changes_of(case, study)


def case_position(study: Study, case: str | int) -> int:
    """The position of a case that is chosen by name or position."""
    return position_among([item.name for item in study.cases], case, "case")


def position_among(names: Sequence[str], chosen: str | int, kind: str) -> int:
    """The position of an analysis or a case, which is its ``kind``, from its name or position."""
    if isinstance(chosen, int) and -len(names) <= chosen < len(names):
        return chosen % len(names)
    name = spelling(chosen, names)
    if name is None:
        raise StudyError(f"there is no {kind} {chosen!r}", suggest(str(chosen), names))
    return names.index(name)


def analyses_of(case: Case, study: Study) -> list[int]:
    """The positions of the analyses that a case runs, in the study's order."""
    names = [analysis.name for analysis in study.analysis]
    if case.analyses is None:
        return list(range(len(names)))
    with errors_under("analyses"):
        return sorted({position_among(names, name, "analysis") for name in case.analyses})


def changes_of(case: Case, study: Study) -> list[tuple[str, object]]:
    """What a case removes, and then what it sets."""
    with errors_under("set"):
        settings = changes_in(case.set, study)
    for table, keys in (("remove", case.remove), ("set", settings)):
        for key in keys:
            if FIXED_KEYS.fullmatch(key.strip()) or address(key, ())[0] == "cases":
                fix = "Give the key of a value. The key analyses chooses what a case runs."
                raise StudyError(f"a case cannot change {key!r}", fix, table)
    # The last item of a list goes first, so that each position is the one in the study as written.
    removed = sorted(set(case.remove), key=_in_numerical_order, reverse=True)
    return [*((key, None) for key in removed), *settings.items()]


def _in_numerical_order(key: str) -> list[str]:
    return [step.zfill(10) for step in address(key, ())]


def changes_in(table: Mapping[str, object] | None, study: Study) -> dict[str, object]:
    """The changes that a ``set`` makes to a study, by dotted key. It may not set a key twice."""
    items = list(dotted_items(table or {}, whole=_WHOLE))
    if len(items) > MOST_KEYS:
        raise StudyError(f"it has {len(items):,} keys", f"The limit is {MOST_KEYS:,}.")
    analyses = [analysis.name for analysis in study.analysis]
    earlier: dict[Address, str] = {}
    for key, value in items:
        place = address(key, analyses)
        for other_place, other in earlier.items():
            # None leaves out one of a pair, such as cov, beside the other that takes its place.
            if overwrites(place, other_place) and value is not None:
                raise StudyError(f"it would undo the setting of {other}", "Remove one.", key)
        if value is not None:
            earlier[place] = key
    return _new_materials(items, study) | dict(items)


def _new_materials(items: list[tuple[str, object]], study: Study) -> dict[str, object]:
    """An empty table for each material that the changes define, for them to fill.

    Only a definition gives the unit weight of an unknown material. Any other key of one is more
    likely a slip of spelling, and is refused as that.
    """
    tables: dict[str, object] = {}
    for key, _ in items:
        place = address(key, ())
        is_a_weight = place[0] == "materials" and place[2:3] == ("unit_weight",)
        if is_a_weight and spelling(place[1], study.materials) is None:
            name = f"materials.{place[1]}"
            if value_at(study, key) is None:  # the name may be the start of one with dots in it
                tables[name] = {}
    return tables


def check_no_clash(later: Changes, earlier: Changes, study: Study, *, of_sweep: bool) -> None:
    """Refuse a change that would undo an earlier one.

    Parameters
    ----------
    later, earlier
        The changes, in the order in which they are made.
    study
        The study that they change.
    of_sweep
        Whether the earlier ones are a sweep's, and not a case's. Its values label the results, so
        no part of one may change. An analysis may adjust a part of a table that a case gives.
    """
    analyses = [analysis.name for analysis in study.analysis]
    earlier_at = {other: address(other, analyses) for other in earlier}
    for key in later:
        place = address(key, analyses)
        for other, other_place in earlier_at.items():
            within = ".".join(place[len(other_place) :])
            inside = overwrites(other_place, place) and value_at(earlier[other], within) is not None
            if overwrites(place, other_place) or (inside and of_sweep):
                who = "the sweep" if of_sweep else "the case"
                what = "it" if key == other else other
                raise StudyError(f"{who} changes {what} too", "Change it in only one of them.", key)
