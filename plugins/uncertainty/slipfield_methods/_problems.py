"""What the methods ask about a problem and its analysis."""

from __future__ import annotations

from slipfield import Cells, Estimate, Problem, StudyError, capability, registry

# A method keeps some of its failures, for the modes and for the checks of size and mesh. 128 give a
# share of a half to ±9 points. Fewer are kept of a large field, so that they take about 16 MB.
_FEWEST_KEPT, _MOST_KEPT = 32, 128
_KEPT_NUMBERS = 2_000_000


def require_randomness(problem: Problem) -> None:
    """Refuse a problem in which nothing is uncertain."""
    if problem.dimension == 0:
        raise StudyError(
            "nothing that this analysis uses is random, so there is no probability to find",
            'Give an input a distribution, or use method = "deterministic".',
        )


def require_smooth(problem: Problem) -> None:
    """Refuse a limit state that jumps, of which a gradient at one point would say nothing."""
    steps = capability(problem.analysis.limit_state, "steps")
    if steps:
        raise StudyError(
            f"this method needs a smooth limit state, and {steps} makes g jump",
            "Use auto, monte_carlo or subset.",
        )


def run_again(problem: Problem) -> Estimate:
    """The estimate of the analysis's own method for a variant, which it may refuse."""
    method = problem.analysis.method
    check = capability(method, "check")
    if check:
        check(problem)
    estimate = method.run(problem)
    if estimate.status == "partial":
        raise KeyboardInterrupt
    return estimate


def has_field(problem: Problem) -> bool:
    """Whether a random input varies in space."""
    return any(item.field is not None for item in problem.inputs)


def is_formula(problem: Problem) -> bool:
    """Whether g needs no solver, and so costs next to nothing."""
    return problem.solver is None


def failures_to_keep(problem: Problem) -> int:
    """How many failures a method keeps, each standing for an equal part of pf."""
    return min(max(_KEPT_NUMBERS // problem.dimension, _FEWEST_KEPT), _MOST_KEPT)


def fs_limit(problem: Problem) -> float | None:
    """The FS below which the slope fails, if failure is no more than that."""
    return capability(problem.analysis.limit_state, "fs_limit")


def method_name(method: object) -> str:
    """What a study calls a method."""
    for offer in registry().offers("method"):
        if offer.value is type(method):
            return offer.name
    return type(method).__name__


def field_cells(problem: Problem, name: str) -> Cells:
    """The cells in which an input has values: those of its material, or all if it has none."""
    assert problem.solver is not None
    cells = problem.solver.cells
    material = problem.declared[name].material
    if material is None:
        return cells
    return cells.select(cells.materials == problem.model.materials.index(material))
