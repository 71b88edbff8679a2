"""The details and the warnings that a section's solver and a terrain's are both given."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from slipfield import Batch, Json, Model, Status
from slipfield_fe.reduction._prepared import Prepared
from slipfield_ground._lines import beam_at

VERDICTS_A_SOLVE = {"splitting": 2.5, "viscoplastic": 20}
"""How many verdicts take as long as one FS, on the reference slope."""


class Details(dict[str, Json]):
    """What is known of a solver at once. Given the mean values, it adds what takes solves."""

    def __init__(self, known: dict[str, Json], more: Callable[[Batch], dict[str, Json]]) -> None:
        super().__init__(known)
        self._more = more

    def __call__(self, means: Batch) -> dict[str, Json]:
        return {**self, **self._more(means)}


def compare_with_finer(solver: Prepared, finer: Prepared, ratio: float) -> None:
    """Record the mesh's error in FS, from a solver whose elements are ``ratio`` times smaller."""
    coarse, fine = solver.at_means(), finer.at_means()
    if not all(found.status == Status.OK and 0 < found.fs < np.inf for found in (coarse, fine)):
        solver.warnings.append("The mesh error is unknown: one of the two meshes gave no FS.")
        return
    limit = fine.fs - (coarse.fs - fine.fs) / (ratio - 1)
    if limit <= 0:
        solver.warnings.append(
            f"The mesh error is unknown, and large: FS falls from {coarse.fs:.3f} to "
            f"{fine.fs:.3f} on a mesh {ratio:g} times finer. Use a smaller element_size."
        )
        return
    error = coarse.fs / limit - 1
    solver.details["mesh_error"] = {"fs_finer": fine.fs, "fs_limit": limit, "relative": error}
    solver.warnings.append(
        f"The mesh error in FS is about {100 * error:+.1f} %: the mean slope gives "
        f"{coarse.fs:.3f} on this mesh and {fine.fs:.3f} on one {ratio:g} times finer."
    )


def bound_dilation(solver: Prepared, exact: str = 'algorithm = "viscoplastic"') -> None:
    """Give the two figures between which non-associated flow leaves FS."""
    low, high = solver.at_means(), solver.at_means(associated=True)
    sentences = [
        "The dilation angle is allowed for by Davis's reduction, which gives a low estimate of FS."
    ]
    if low.status == high.status == Status.OK:
        solver.details["dilation"] = {"fs_davis": low.fs, "fs_associated": high.fs}
        sentences.append(
            f"At mean values FS lies between {low.fs:.3f}, by Davis, and {high.fs:.3f}, with "
            "associated flow."
        )
    sentences.append(f"{exact} follows the dilation angle itself.")
    solver.warnings.append(" ".join(sentences))


def assumptions(model: Model) -> Iterator[str]:
    """Warnings of what the study gives that finite elements treat in a way of their own."""
    unfaced = [bar for bar in model.bars if beam_at(model, bar.ends[0]) is None]
    if any(bar.direction != "horizontal" for bar in unfaced):
        yield (
            "Bars have no facing or bearing plates, so soil may fail between them or around "
            "their ends, and FS can be below that of a method of slices. Give them a facing."
        )
    if any(bar.direction == "tangent" for bar in model.bars):
        yield (
            "Finite elements do not turn a bar along the slip: its force acts along the bar, or "
            "level in one that is nearly upright, which is usually the lower FS."
        )
    for name in sorted(model.random | model.spatial):
        if name.endswith((".youngs_modulus", ".poisson_ratio")):
            yield f"The variation of {name} has no effect: collapse does not depend on stiffness."
