"""What a result records of its slides, picked out and put into words."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from slipfield import AnalysisResult, Json
from slipfield_geometry._slides import LARGE_DEPTH, LARGE_FALL
from slipfield_results._details import UNFINISHED, options_of
from slipfield_results._rounding import rounded

Entry: TypeAlias = Mapping[str, Json]
"""One slide, or one stretch of ground that heaves, as a solver lists it."""

MUCH_SMALLER = 0.1
"""A slide is much smaller than another if it moves less than this share of the other's soil."""
_KINDS = {"slides": "Slide", "left_out": "Left out", "heave": "Heave"}
# These two are judgements. Any less, and one slide would be shown as two.
_SAME_FS = 0.02  # a solver may list its slides from a rougher search or mesh
_NEARLY = 0.05  # a search for large slides may end just short of their least depth
_MOST_SAID = 5


def entries(result: AnalysisResult, key: str) -> list[Entry]:
    """The solver's ``slides``, ``left_out`` or ``heave``, each with its FS and its place.

    Another solver may mean something else by the same key, and then there are none.
    """
    found = result.solver_details.get(key)
    needed = {"fs", "x"} if key == "heave" else {"fs", "x", "depth", "volume"}
    if key not in _KINDS or not isinstance(found, list):
        return []
    return [each for each in found if isinstance(each, Mapping) and needed <= each.keys()]


def labelled(result: AnalysisResult) -> list[tuple[str, str, Entry]]:
    """Each entry's kind, its label and itself. One slide alone is in the other figures already."""
    if not (_has_other_slides(result) or entries(result, "left_out") or entries(result, "heave")):
        return []
    found = []
    for kind, name in _KINDS.items():
        for count, entry in enumerate(entries(result, kind), 1):
            found.append((kind, f"{name} {count}", entry))
    return found


def _has_other_slides(result: AnalysisResult) -> bool:
    """Whether the solver lists a slide besides the one whose FS the result gives."""
    slides = entries(result, "slides")
    return len(slides) > 1 or any(not _gives_fs(result, slide) for slide in slides)


def _gives_fs(result: AnalysisResult, slide: Entry) -> bool:
    """It may not: soil that floats has an FS of 0, whatever that of the slides."""
    if result.fs is None or slide["fs"] is None:
        return result.fs is slide["fs"]
    return math.isclose(result.fs, slide["fs"], rel_tol=_SAME_FS)


def large_slide(result: AnalysisResult) -> Entry | None:
    """The large slide of least FS, unless the result's own FS is already that of a large slide."""
    slides = [slide for slide in entries(result, "slides") if slide["fs"] is not None]
    if not slides:
        return None
    weakest_large = next(slide for slide in slides if _is_large(slide, slides))
    if weakest_large is slides[0] and _gives_fs(result, weakest_large):
        return None
    return weakest_large


def _is_large(slide: Entry, slides: list[Entry]) -> bool:
    """Whether it is near the largest in volume, or takes in much of the slope.

    The second keeps a vast and safe slide from hiding one through the toe.
    """
    if slide["volume"] >= MUCH_SMALLER * max(each["volume"] for each in slides):
        return True
    if "outline" not in slide:
        return False
    # A result has no section of its own, so the slope's height is the most that a slide descends.
    outlines = [each["outline"] for each in slides if "outline" in each]
    height = max(abs(outline[0][1] - outline[-1][1]) for outline in outlines)
    levels = [y for _, y in slide["outline"]]
    deep = slide["depth"] >= LARGE_DEPTH * height * (1 - _NEARLY)
    return height > 0 and deep and max(levels) - min(levels) >= LARGE_FALL * height


def unit_of_volume(entry: Entry) -> str:
    """Volumes are per metre of crest, unless the entry says otherwise."""
    return entry.get("unit", "m³/m")


def two_figures(value: float) -> str:
    """A size to two significant figures, with no exponent."""
    if value < 0.001:
        return "< 0.001"
    return f"{float(format(value, '.2g')):,.12g}"


def place(ends: Sequence[float]) -> str:
    """Where something lies along the section."""
    left, right = (f"{round(x, 1) + 0:.12g}" for x in ends)
    return f"x = {left} m" if left == right else f"x = {left} to {right} m"


def size(entry: Entry) -> str:
    """A slide's volume and depth."""
    volume, depth = two_figures(entry["volume"]), two_figures(entry["depth"])
    return f"{volume} {unit_of_volume(entry)}, {depth} m deep"


def factor(entry: Entry) -> str:
    """An entry's FS, which is stored as None if it is not finite."""
    return "no FS" if entry["fs"] is None else f"FS {rounded(entry['fs'], 'fs')}"


def sentences(result: AnalysisResult, study: Mapping[str, Json]) -> Iterator[str]:
    """Which slides count, which there are, what is left out, and pf against depth."""
    limits = slide_limits(result, study)
    if limits:
        yield f"Only slides within these limits count as failure: {', '.join(limits)}."
    if _has_other_slides(result):
        slides, large = entries(result, "slides"), large_slide(result)
        # The list may be cut short, but never so as to lose the large slide.
        kept = slides[:_MOST_SAID] + [each for each in slides[_MOST_SAID:] if each is large]
        yield f"The slides at mean values: {_listed(list(map(_slide, kept)), len(slides))}."
    left_out = _not_warned_of(result, "left_out")
    if left_out:
        said = list(map(_slide, left_out[:_MOST_SAID]))
        yield f"The limits leave out: {_listed(said, len(left_out))}."
    heave = _not_warned_of(result, "heave")
    if heave:
        said = [f"{factor(each)} at {place(each['x'])}" for each in heave[:_MOST_SAID]]
        lifted = _listed(said, len(heave))
        yield f"The water lifts the ground, which FS against sliding leaves out: {lifted}."
    depths = result.details.get("pf_by_depth", ())
    if len(depths) > 1:
        yield f"pf by the least depth of slide: {'; '.join(map(_at_depth, depths))}."


def slide_limits(result: AnalysisResult, study: Mapping[str, Json]) -> list[str]:
    """The options by which the engineer has narrowed what counts as failure, each in words."""
    solver = options_of(study, result, "solver")
    found = []
    depth = solver.get("min_depth")
    if depth and isinstance(depth, int | float):
        found.append(f"at least {depth:g} m deep")
    for key, verb in (("entry_x", "entering"), ("exit_x", "leaving")):
        match solver.get(key):
            case [int() | float(), int() | float()] as ends:
                found.append(f"{verb} the ground at {place(ends)}")
    match solver.get("lowest_y"):
        case [int() | float() as low, int() | float() as high]:
            found.append(f"lowest at y = {low:g} to {high:g} m")
    match solver.get("volume"):
        case [int() | float() as least, int() | float() as most]:
            found.append(f"of {least:,.12g} to {most:,.12g} m³")
        case [int() | float() as least, "inf"] if least:
            found.append(f"of at least {least:,.12g} m³")
    if solver.get("towards") in ("left", "right"):
        found.append(f"moving to the {solver['towards']}")
    return found


def _not_warned_of(result: AnalysisResult, key: str) -> list[Entry]:
    """The entries of one kind, unless the solver marks every one as named in its warnings."""
    listed = entries(result, key)
    return [] if all(each.get("in_warnings") for each in listed) else listed


def is_unfinished(row: Entry) -> bool:
    """Whether the analysis at one depth of ``pf_by_depth`` gave no sound answer."""
    return row.get("status") in UNFINISHED


def _slide(entry: Entry) -> str:
    return f"{factor(entry)} for {size(entry)}, at {place(entry['x'])}"


def _listed(said: list[str], count: int) -> str:
    more = [f"and {count - len(said)} more"] if count > len(said) else []
    return "; ".join([*said, *more])


def _at_depth(row: Entry) -> str:
    if is_unfinished(row):
        pf = "no answer"
    elif row["pf"]:
        pf = rounded(row["pf"], "pf")
    elif row["pf_interval"]:
        pf = f"< {rounded(row['pf_interval'][1], 'pf')}"
    else:
        pf = "none found"
    return f"{pf} from {row['min_depth']:g} m" if row["min_depth"] else f"{pf} for any"
