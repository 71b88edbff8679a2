"""The answer in a few sentences. Only like is ranged with like: heave is not sliding."""

from __future__ import annotations

from collections.abc import Iterator

from slipfield import AnalysisResult
from slipfield_report.text._names import names_of, who
from slipfield_report.text._words import (
    factor,
    from_to,
    number,
    probability,
    quantity,
    short_key,
    unit_of,
)
from slipfield_results import Results, _slides
from slipfield_results._details import (
    against,
    design_changes,
    is_code_check,
    options_of,
    upper_bound,
)

_MOST_EVENTS = 4
"""Past so many ways of failing, the table says it better than sentences."""


def headline(results: Results) -> list[str]:
    """The sentences, from the analyses that ran to their end."""
    done = [result for result in results.analyses if result.status in ("ok", "no_failure")]
    if not done:
        return ["No analysis ran to its end, so there is no final answer."]
    if done[0].case is not None:  # their table says it, and a range over remedies says nothing
        return list(_of_mesh(done))
    return [
        *_of_designs(results, done),
        *_of_each_event(results, done),
        *_of_mesh(done),
        *_of_each_fs(done),
    ]


def _of_designs(results: Results, done: list[AnalysisResult]) -> Iterator[str]:
    """The value that each design was asked for. A check to a code has its verdict instead."""
    found: dict[tuple[str, str], list[float]] = {}
    for result in done:
        if "solved" in result.details and not is_code_check(result):
            for key, value in design_changes(result).items():
                found.setdefault((result.name, key), []).append(value)
    for (name, key), values in list(found.items())[:_MOST_EVENTS]:
        ends = from_to([number(min(values)), number(max(values))])
        setting = f"{short_key(key)} = {quantity(ends, unit_of(key))}"
        points = sum(result.name == name for result in results.analyses)
        where = ", over the sweep" if done[0].sweep else ""
        if len(values) < points:
            where = f", but at only {len(values):,} of the sweep's {points:,} points"
        yield f"“{name}” meets its target with {setting}{where}."


def _of_each_event(results: Results, done: list[AnalysisResult]) -> Iterator[str]:
    """A sentence on the pf of each thing that the analyses count as failure."""
    as_given = [result for result in done if not design_changes(result)]
    if done[0].sweep:
        opening = "Over the sweep, the"
    elif len(as_given) < len(done):
        opening = "For the slope as given, the"
    else:
        opening = "The"
    events: dict[str, list[AnalysisResult]] = {}
    event_of: dict[str, str] = {}  # by name, so that a swept limit is still one event
    for result in as_given:
        if result.pf is None and not upper_bound(result):
            continue
        if result.name not in event_of:
            event_of[result.name] = _event(results, result)
        events.setdefault(event_of[result.name], []).append(result)
    for alike in list(events.values())[:_MOST_EVENTS]:
        yield from _of_pf(alike, opening, _event_in_words(alike, alone=len(events) == 1))


def _is_judged_by_fs(result: AnalysisResult) -> bool:
    return result.limit_state in ("factor_of_safety", "")


def _event(results: Results, result: AnalysisResult) -> str:
    """A text that two analyses share if they count the same thing as failure."""
    if _is_judged_by_fs(result):
        return against(result)
    return f"{against(result)} {options_of(results.study, result, 'limit_state')}"


def _event_in_words(alike: list[AnalysisResult], alone: bool) -> str:
    if not _is_judged_by_fs(alike[0]):
        return "failure" if alone else f"failure in “{names_of(alike)}”"
    mode = against(alike[0])
    return "failure" if alone and mode == "sliding" else mode


def _of_pf(alike: list[AnalysisResult], opening: str, event: str) -> Iterator[str]:
    subject = f"probability of {event}"
    estimates = sorted((each for each in alike if each.pf), key=lambda each: each.pf or 0)
    if not estimates:
        bound = max(filter(None, map(upper_bound, alike)), default=None)
        if bound:
            start = "Nothing failed: the" if event == "failure" else "The"
            yield f"{start} {subject} is below {probability(bound)}, with 95 % confidence."
        return
    least, most = estimates[0], estimates[-1]
    low, high = probability(least.pf), probability(most.pf)
    some_never_failed = len(estimates) < len(alike)
    if low == high and not some_never_failed:
        yield f"{opening} {subject} is {_with_odds(most.pf or 0)}."
    elif most.sweep or some_never_failed:
        yield (
            f"{opening} highest estimate of the {subject} is {_with_odds(most.pf or 0)}, "
            f"from {who(most)}."
        )
    else:
        yield (
            f"The analyses put the {subject} between {low} ({least.name}) and {high} ({most.name})."
        )


def _with_odds(pf: float) -> str:
    """pf, and the same as one in so many where that helps."""
    if not 1e-9 < pf < 0.4:
        return probability(pf)
    figures = 1 if pf > 0.105 else 2  # under 1 in 10, a second figure would be a decimal
    one_in = float(f"{1 / pf:.{figures}g}")
    return f"{probability(pf)}, or about 1\xa0in\xa0{one_in:,.0f}"


def _of_mesh(done: list[AnalysisResult]) -> Iterator[str]:
    """A pf that is in doubt must not stand alone, pages above its warning."""
    # The check of the mesh leaves a sentence if it is content, and a warning if it is not.
    checked = [result for result in done if "mesh_check" in result.details]
    doubted = [result for result in checked if "mesh_summary" not in result.details]
    if doubted:
        yield f"The mesh of {names_of(doubted)} is probably too coarse for pf: see the warnings."


def _of_each_fs(done: list[AnalysisResult]) -> Iterator[str]:
    """The range of FS against sliding, and then against anything else."""
    modes: dict[str, list[AnalysisResult]] = {"sliding": []}
    for result in done:
        if result.fs is not None:
            modes.setdefault(against(result), []).append(result)
    sliding = modes.pop("sliding")
    if sliding:
        yield _range_of_fs(sliding, " against sliding" if modes else "")
        yield from _of_updated(sliding)
        yield from _of_weakest(sliding)
    for mode, alike in modes.items():
        yield _range_of_fs(alike, f" against {mode}")


def _range_of_fs(alike: list[AnalysisResult], mode: str) -> str:
    ranked = sorted(alike, key=lambda result: result.fs or 0)
    weakest, strongest = ranked[0], ranked[-1]
    low, high = factor(weakest.fs), factor(strongest.fs)
    opening = "For the slope as given, the" if all(map(design_changes, alike)) else "The"
    if low == high:
        return f"{opening} factor of safety{mode} at mean values is {low}."
    if weakest.differences != strongest.differences:  # they are of two slopes, so say whose
        low, high = f"{low} ({weakest.name})", f"{high} ({strongest.name})"
    return f"{opening} factor of safety{mode} at mean values ranges from {low} to {high}."


def _of_updated(sliding: list[AnalysisResult]) -> Iterator[str]:
    """What the slope has shown may disprove the stated means, so their FS must not stand alone."""
    updated = [result.details.get("fs_posterior") for result in sliding]
    known = sorted(fs for fs in updated if fs is not None)
    if known:
        ends = from_to([factor(known[0]), factor(known[-1])])
        yield f"With the means updated by what the slope has shown, it is {ends}."


def _of_weakest(sliding: list[AnalysisResult]) -> Iterator[str]:
    weakest = min(sliding, key=lambda result: result.fs or 0)
    if (weakest.fs or 0) < 1:
        yield "Below 1, the slope does not stand."
    large = _slides.large_slide(weakest)
    if large:
        # Another analysis may give a large slide a lower FS, so the sentence says whose this is.
        whose = f" in {who(weakest)}" if len(sliding) > 1 else ""
        least = factor(large["fs"])
        yield f"Beside that {factor(weakest.fs)}, the least of a large slide{whose} is {least}."
