"""The hooks that a plugin may implement."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import pluggy

from slipfield._types import Array

if TYPE_CHECKING:
    from concurrent.futures import Executor
    from pathlib import Path

    from slipfield._contracts.batch import Cells
    from slipfield._contracts.model import Model
    from slipfield._outputs.results import ReportSection, Results
    from slipfield._studies.study import Region, Study

hookspec = pluggy.HookspecMarker("slipfield")
hookimpl = pluggy.HookimplMarker("slipfield")
"""Marks a function as a plugin's implementation of the hook with the same name."""


@hookspec
def slipfield_solvers() -> Mapping[str, type]:
    """Options classes that follow :class:`Solver`, by the name that a study uses."""
    raise NotImplementedError


@hookspec
def slipfield_fields() -> Mapping[str, type]:
    """Options classes that follow :class:`RandomFieldGenerator`, by name."""
    raise NotImplementedError


@hookspec
def slipfield_methods() -> Mapping[str, type]:
    """Options classes that follow :class:`ReliabilityMethod`, by name."""
    raise NotImplementedError


@hookspec
def slipfield_limit_states() -> Mapping[str, type]:
    """Options classes that follow :class:`LimitState`, by name."""
    raise NotImplementedError


@hookspec
def slipfield_distributions() -> Mapping[str, type]:
    """Options classes that follow :class:`Distribution`, by name."""
    raise NotImplementedError


@hookspec
def slipfield_correlations() -> Mapping[str, Callable[[Array], Array]]:
    """Correlation models by name: functions from lags (..., d), in units of θ, to (...)."""
    raise NotImplementedError


@hookspec
def slipfield_section_readers() -> Mapping[
    str, Callable[..., tuple[tuple[Region, ...], list[str]]]
]:
    """Readers of a study's ``[section]`` file, by its lower-case suffix, such as ``".csv"``.

    Each takes the path and, as keywords, whichever of ``sheet``, ``scale`` and ``layers`` the
    study gives. It returns the regions and notes for the user, or raises :class:`StudyError`.
    """
    raise NotImplementedError


@hookspec
def slipfield_write_outputs(results: Results, directory: Path) -> None:
    """Write files for these results, such as a report, into an empty ``directory``.

    It is called after a run has stored its results, and by ``slipfield report``. The files then
    move to the output folder, where they overwrite nothing of the user's.
    """
    raise NotImplementedError


@hookspec
def slipfield_draw_section(
    study: Study, model: Model, cells: Mapping[str, Cells], directory: Path
) -> None:
    """Draw the section for ``slipfield check``, into a ``directory`` as for the other outputs.

    ``cells`` holds the cells of each analysis that has a solver, by the analysis's name.
    """
    raise NotImplementedError


@hookspec
def slipfield_report_sections(results: Results) -> Sequence[ReportSection]:
    """Sections to add to the report, whose writer gathers them with :func:`report_sections`."""
    raise NotImplementedError


@hookspec
def slipfield_examples() -> Mapping[str, Path]:
    """Study files for ``slipfield example``, by name."""
    raise NotImplementedError


@hookspec
def slipfield_executor(address: str) -> Executor | None:
    """An executor for ``--scheduler ADDRESS``, or None if the address is not for this plugin.

    Its ``workers`` attribute, if it has one, tells how many tasks it can run at once.
    """
    raise NotImplementedError
